"""What all the plots share: colours, figures and axes that keep heavy tails readable."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib import ticker
from matplotlib.figure import Figure

from bayes_ssr.classical.fit import Fit
from bayes_ssr.common.errors import InputError
from bayes_ssr.numerics.arrays import Array
from bayes_ssr.results.base import typical_parameters
from bayes_ssr.results.posterior import SampledPosterior

# Okabe and Ito's palette, which is safe for colour-blind readers.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, GREY = (
    "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#555555",
)  # fmt: skip
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, GREY)
MARKERS = "os^Dv<>"
ROLE_COLOURS = {"strength": BLUE, "stress": VERMILION}
SMALL_PF = 0.01  # below this, Pf on a log axis says more than R


def figure(
    columns: int = 1, rows: int = 1, size: tuple[float, float] = (6.4, 3.8), **options: Any
) -> tuple[Figure, Any]:
    """A figure that pyplot no longer holds, so that it appears only when it is asked to."""
    with plt.ioff():
        made, axes = plt.subplots(
            rows, columns, figsize=size, layout="constrained", squeeze=False, **options
        )
    plt.close(made)
    for ax in axes.flat:
        ax.spines[["top", "right"]].set_visible(False)
    return made, axes.ravel()


def plain(text: Any) -> str:
    """Text that Matplotlib will not read as mathematics."""
    return str(text).replace("$", r"\$")


def is_wide(values: Array) -> bool:
    """Whether the values are positive and span enough decades to need a log axis."""
    return bool(np.min(values) > 0 and np.max(values) / 100 > np.min(values))


def log_axis(axis: Any) -> None:
    """Make an axis logarithmic, with labels that do not collide."""
    getattr(axis.axes, f"set_{axis.axis_name}scale")("log")
    low, high = axis.get_view_interval()
    if high < 30 * low:
        axis.set_major_locator(
            ticker.LogLocator(subs=(1, 2, 5)) if high > 4 * low else ticker.MaxNLocator(5)
        )
        axis.set_major_formatter(ticker.FormatStrFormatter("%g"))
    axis.set_minor_formatter(ticker.NullFormatter())


def parameter_sets(result: Any, count: int) -> tuple[dict[str, Array], dict[str, float]]:
    """Up to `count` evenly spaced draws, or the one estimate of a fit; and a typical set."""
    if isinstance(result, Fit):
        return {
            name: np.array([v]) for name, v in typical_parameters(result).items()
        }, typical_parameters(result)
    if not isinstance(result, SampledPosterior):
        raise InputError(f"This plot takes a Posterior or a Fit, not {type(result).__name__}.")
    total = result.draws().size
    picks = np.linspace(0, total - 1, min(count, total)).astype(int)
    return {
        name: result.draws(name)[picks] for name in result.model.parameters
    }, typical_parameters(result)


def band(
    ax: Any, x: Array, curves: Array, ci_prob: float, colour: str, label: str, **style: Any
) -> None:
    """The pointwise median of curves (draws, x), with their equal-tailed band."""
    low, middle, high = np.quantile(curves, [(1 - ci_prob) / 2, 0.5, (1 + ci_prob) / 2], axis=0)
    ax.plot(x, middle, color=colour, label=label, **style)
    if len(curves) > 1:
        ax.fill_between(x, low, high, color=colour, alpha=0.2, linewidth=0)
