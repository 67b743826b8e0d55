"""Sampler diagnostics, drawn by ArviZ."""

from collections.abc import Sequence
from typing import Any

import arviz_plots
import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from bayes_ssr.common import checks
from bayes_ssr.plots import style
from bayes_ssr.results import datatree
from bayes_ssr.results.base import draws_of
from bayes_ssr.results.posterior import SampledPosterior, require_posterior


def _draw(
    plot: Any, post: SampledPosterior, names: Sequence[str] | str | None, size: Any, **options: Any
) -> tuple[Figure, list[str]]:
    """Run an ArviZ plot, on the logarithms of any variable whose tail would flatten it."""
    draws = draws_of(require_posterior(post, "This plot"))
    if names is None:
        names = ["Pf" if post.mean("Pf") < style.SMALL_PF else "R", *post.model.parameters]
    shown = {}
    for name in [names] if isinstance(names, str) else names:
        values = draws[checks.choice("parameter or quantity", name, draws.names)]
        if name == "Pf" and values.mean() < style.SMALL_PF:
            shown["log10 Pf"] = draws.logs["Pf"][0] / np.log(10)
        elif name in post.model.parameters and style.is_wide(values):
            shown[f"log10 {name}"] = np.log10(values)
        else:
            shown[name] = values
    groups = {"posterior": datatree.by_draw(shown)}
    if "diverging" in draws_of(post).statistics:
        groups["sample_stats"] = datatree.by_draw(
            {"diverging": draws_of(post).statistics["diverging"]}
        )
    settings = {
        "axes.prop_cycle": plt.cycler(color=style.PALETTE),
        "axes.spines.top": False,
        "axes.spines.right": False,
    }
    with datatree.quiet_arviz(), plt.ioff(), plt.rc_context(settings):  # type: ignore[arg-type]
        layout = {"figsize": size(len(shown)), "layout": "constrained"}
        drawn = plot(
            xr.DataTree.from_dict(groups), backend="matplotlib", figure_kwargs=layout, **options
        )
    made = drawn.viz["figure"].item()
    plt.close(made)
    return made, list(shown)


def _three_across(count: int) -> tuple[float, float]:
    return 3.2 * min(count, 3), 2.3 * -(-count // 3)


def trace(post: SampledPosterior, names: Sequence[str] | None = None) -> Figure:
    """Plot each chain's path. Healthy chains overlap and show no trend.

    Parameters
    ----------
    post : Posterior
    names : list of str, optional
        By default R, or Pf when it is small, and the parameters.

    Returns
    -------
    matplotlib.figure.Figure
    """
    visuals = {"trace": {"linewidth": 0.4, "alpha": 0.7}}
    made, shown = _draw(
        arviz_plots.plot_trace, post, names, _three_across, col_wrap=3, visuals=visuals
    )
    for ax, name in zip(made.axes, shown, strict=False):
        ax.set(title="", xlabel="draw", ylabel=name)
    return made


def rank(post: SampledPosterior, names: Sequence[str] | None = None) -> Figure:
    """Plot how each chain's ranks depart from uniform. Healthy chains stay near zero.

    Parameters
    ----------
    post : Posterior
    names : list of str, optional

    Returns
    -------
    matplotlib.figure.Figure
    """
    made, shown = _draw(arviz_plots.plot_rank, post, names, _three_across, col_wrap=3)
    for ax, _ in zip(made.axes, shown, strict=False):
        ax.set(xlabel="fractional rank", ylabel="ECDF minus uniform")
    return made


def pair(post: SampledPosterior, names: Sequence[str] | None = None) -> Figure:
    """Plot the draws two variables at a time, with any divergences marked.

    Parameters
    ----------
    post : Posterior
    names : list of str, optional

    Returns
    -------
    matplotlib.figure.Figure
    """
    diverged = "diverging" in getattr(post, "_statistics", {})
    visuals = {
        "scatter": {"size": 4, "alpha": 0.25, "color": style.BLUE},
        "divergence": diverged and {"color": style.VERMILION, "size": 18},
    }
    return _draw(
        arviz_plots.plot_pair, post, names, lambda count: (1.6 * count + 0.8,) * 2, visuals=visuals
    )[0]
