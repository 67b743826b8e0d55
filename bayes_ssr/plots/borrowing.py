"""The bound against the weight that earlier data are given."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayes_ssr.common import display, validate
from bayes_ssr.common.errors import InputError
from bayes_ssr.common.progress import Progress
from bayes_ssr.decisions.assessment.result import Assessment
from bayes_ssr.inference.posterior import Posterior
from bayes_ssr.inference.requirement import Requirement
from bayes_ssr.plots import style

_WEIGHTS = (0.0, 0.02, 0.06, 0.1, 0.15, 0.22, 0.3, 0.45, 0.6, 0.8, 1.0)


def borrowing(
    result: Posterior | Assessment,
    ci_prob: float | None = None,
    *,
    require: float | None = None,
    name: str = "R",
    ax: Axes | None = None,
) -> Figure:
    """Plot the bound on the chance of failure against the weight of the earlier data.

    Each point is a refit. At a weight of 0 the new data stand alone.

    Parameters
    ----------
    result : Posterior or Assessment
        Of a model with a `Borrowed` sample.
    ci_prob : float, optional
        The level of the bound: 0.95, or that of the assessment.
    require : float, optional
        A required reliability. Its limit is drawn, with the weight at which the verdict turns.
    name : str
        R, or another reliability such as ``R_2_4``.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.figure.Figure
    """
    if not isinstance(result, Posterior | Assessment):
        raise InputError(
            f"plots.borrowing takes the result of sample or assess, not {type(result).__name__}."
        )
    level = getattr(result, "ci_prob", 0.95) if ci_prob is None else ci_prob
    validate.choice("reliability", name, result._reliabilities)
    requirement = Requirement.checked(name, 0.5 if require is None else require, level)
    refits = result._borrowing
    turns = [] if require is None else refits.turns(requirement)
    weights = sorted({*_WEIGHTS, refits.weight, *turns})
    bounds = {}
    with Progress("Weights", len(weights)) as progress:
        for weight in weights:
            bounds[weight] = max(refits.at(weight, requirement).complement, 1e-300)
            progress.advance()

    ax = style.panel(ax)
    ax.plot(weights, list(bounds.values()), color=style.BLUE)
    if not np.isnan(bounds[0.0]):
        ax.plot(0, bounds[0.0], "o", color=style.BLUE, mfc="white", label="the new data alone")
    ax.plot(refits.weight, bounds[refits.weight], "o", color=style.BLUE, label="the weight given")
    if require is not None:
        ax.axhline(1 - require, color=style.VERMILION, linestyle="--", label="it passes below this")
    for turn in turns:
        ax.axvline(turn, color=style.GREY, linestyle=":", label=f"the verdict turns at {turn:.2g}")
    chance = "Pf" if name == "R" else f"1 - {style.plain(name)}"
    ax.set_yscale("log")
    ax.set(
        xlabel="weight of the earlier data",
        ylabel=f"{display.percent(level)} upper bound on {chance}",
        xlim=(-0.03, 1.03),
    )
    style.log_axis(ax.yaxis)
    ax.grid(alpha=0.25)
    style.legend_above(ax)
    return style.figure_of(ax)
