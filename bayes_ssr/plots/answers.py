"""Plots of the posterior of R and of the quantities built on it."""

import contextlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from arviz_stats.base import array_stats
from matplotlib import ticker
from matplotlib.figure import Figure

from bayes_ssr.checking.predictive import implied_prior
from bayes_ssr.classical.estimators import mle
from bayes_ssr.common import checks, display
from bayes_ssr.common.errors import EstimationError, InputError, collected_warnings, warn
from bayes_ssr.model.stress_strength import problem_of
from bayes_ssr.numerics.arrays import NUMPY, Array, quiet
from bayes_ssr.numerics.quadrature import DRAFT
from bayes_ssr.plots import style
from bayes_ssr.quantities import Fuzzy, OutOf
from bayes_ssr.quantities.base import Quantity, Reliability, check_quantity, evaluate_quantity
from bayes_ssr.results.base import draws_of, figures_of
from bayes_ssr.results.posterior import SampledPosterior, require_posterior

_LOG_10 = np.log(10)


def _density(values: Array) -> tuple[Array, Array]:
    """ArviZ's estimate, over all but the outermost draws."""
    finite = values[np.isfinite(values)]
    if not finite.size or np.ptp(finite) == 0:
        raise InputError(
            "These draws do not vary, or are undefined, so they have no density to plot."
        )
    low, high = np.quantile(finite, [0.001, 0.999])
    grid, density, _ = array_stats.kde(finite[(finite >= low) & (finite <= high)])
    return grid, density


def _decades(ax: Any, low: float, high: float) -> None:
    """Label an axis of log10 values as powers of ten; they may lie below the smallest float."""
    if high - low < 2.5:
        ticks = [e + np.log10(m) for e in range(int(low) - 1, int(high) + 2) for m in (1, 2, 5)]
        ticks = [tick for tick in ticks if low <= tick <= high]
        ax.set_xticks(ticks if len(ticks) > 1 else np.linspace(low, high, 4))
        ax.xaxis.set_major_formatter(lambda value, _: f"{10.0**value:.3g}")
    else:
        ax.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=True))
        ax.xaxis.set_major_formatter(lambda value, _: f"$10^{{{value:.0f}}}$")


@quiet
def posterior(
    post: SampledPosterior, name: str | None = None, ci_prob: float = 0.95, ci_kind: str = "hdi"
) -> Figure:
    """Plot a posterior density with its interval and the MLE.

    Parameters
    ----------
    post : Posterior
    name : str, optional
        By default R, or Pf on a log axis when it is below 0.01.
    ci_prob : float
    ci_kind : {"hdi", "eti"}

    Returns
    -------
    matplotlib.figure.Figure
    """
    small = require_posterior(post, "plots.posterior").mean("Pf") < style.SMALL_PF
    name = name or ("Pf" if small else "R")
    draws_of(post).warn_if_undefined(name)
    figures, values = figures_of(post, name, ci_prob, ci_kind), draws_of(post).ordered(name)[0]
    logged = small if name == "Pf" else name in post.model.parameters and style.is_wide(values)
    underflows = name == "Pf" and values[0] < 1e-300
    if underflows:
        logs = draws_of(post).logs["Pf"][0].ravel() / _LOG_10
        grid, density = _density(logs)
    else:
        grid, density = _density(np.log10(values) if logged else values)

    def place(value: float) -> float:
        return float(np.log10(value)) if underflows else value

    x = 10**grid if logged and not underflows else grid
    made, (ax,) = style.figure()
    mean, lower, upper = map(place, figures.values)
    texts = figures.texts()
    ax.plot(x, density, color=style.BLUE)
    label = f"{display.percent(ci_prob)} {ci_kind.upper()} ({texts[1]}, {texts[2]})"
    ax.fill_between(
        x,
        density,
        where=(x >= lower) & (x <= upper),
        color=style.BLUE,
        alpha=0.2,
        linewidth=0,
        label=label,
    )
    if np.isfinite(mean):
        ax.axvline(mean, color=style.BLUE, linewidth=1, label=f"mean {texts[0]}")
    with contextlib.suppress(EstimationError), collected_warnings():
        estimate = mle(post.model).estimates[name]
        if np.isfinite(place(estimate)):
            text = (
                display.number(estimate)
                if name in post.model.parameters
                else display.probability(estimate)
            )
            ax.axvline(place(estimate), color=style.VERMILION, linestyle="--", label=f"MLE {text}")
    if underflows:
        _decades(ax, *ax.get_xlim())
    elif logged:
        style.log_axis(ax.xaxis)
    meaning = {"R": "R = P(stress < strength)", "Pf": "Pf = P(stress ≥ strength)"}.get(name, name)
    ax.set(
        xlabel=meaning,
        ylabel="posterior density" + " per decade" * bool(logged),
        ylim=(0, 1.3 * density.max()),
    )
    made.legend(loc="outside upper center", ncols=3, frameon=False, fontsize="small")
    return made


@quiet
def prior_posterior(
    post: SampledPosterior, names: Sequence[str] | None = None, seed: int | None = 0
) -> Figure:
    """Plot each prior against its posterior, and the prior on R that they imply.

    Parameters
    ----------
    post : Posterior
    names : list of str, optional
        By default R, if every prior is proper, and the parameters.
    seed : int, optional
        For the prior draws of R.

    Returns
    -------
    matplotlib.figure.Figure
    """
    model = require_posterior(post, "plots.prior_posterior").model
    proper = all(prior.proper for prior in problem_of(model).priors.values())
    names = (
        [*["R"] * proper, *model.parameters]
        if names is None
        else [names]
        if isinstance(names, str)
        else list(names)
    )
    columns = min(len(names), 3)
    rows = -(-len(names) // columns)
    made, axes = style.figure(columns, rows, (3.2 * columns, 2.4 * rows + 0.3))
    for ax, name in zip(axes, names, strict=False):
        values = draws_of(post).ordered(name)[0]
        if name in model.parameters:
            _parameter_panel(
                ax,
                problem_of(model).priors[name],
                values,
                problem_of(model).specification.parameters[name].lower,
            )
        else:
            with collected_warnings():
                prior = implied_prior(model, seed=seed)[name].dropna()
            bins = np.linspace(0, 1, 41)
            ax.hist(
                np.clip(prior, 0, 1),
                bins,
                density=True,
                histtype="step",
                color=style.ORANGE,
                linestyle="--",
                linewidth=1.5,
                label="prior",
            )
            ax.hist(
                values,
                bins,
                density=True,
                histtype="step",
                color=style.BLUE,
                linewidth=1.5,
                label="posterior",
            )
            ax.set_ylabel("density")
        ax.set(xlabel=name, ylim=(0, None))
    for ax in axes[len(names) :]:
        ax.remove()
    made.legend(
        *axes[len(names) - 1].get_legend_handles_labels(),
        loc="outside upper center",
        ncols=2,
        frameon=False,
    )
    return made


def _parameter_panel(ax: Any, prior: Any, values: Array, lower: float) -> None:
    logged = style.is_wide(values)
    grid, density = _density(np.log10(values) if logged else values)
    span = np.linspace(grid[0] - 0.4 * np.ptp(grid), grid[-1] + 0.4 * np.ptp(grid), 300)
    x = 10**span if logged else span[span > lower + 0.02 * np.ptp(grid)]
    x = x[(x > prior.bounds[0]) & (x < prior.bounds[1])]
    height = np.exp(prior.logpdf(NUMPY, x)) * (x * _LOG_10 if logged else 1)
    if not prior.proper:
        height *= 0.3 * density.max() / height.max()
        ax.set_title("improper prior: height arbitrary", fontsize="small")
    elif lower > prior.bounds[0]:
        height /= 1 - prior.cdf(lower)
    ax.plot(x, height, color=style.ORANGE, linestyle="--", label="prior")
    ax.plot(10**grid if logged else grid, density, color=style.BLUE, label="posterior")
    ax.set_ylabel("density per decade" if logged else "density")
    if logged:
        style.log_axis(ax.xaxis)
    else:
        ax.locator_params(axis="x", nbins=5)


def _curves(result: Any, quantities: Sequence[Quantity], count: int) -> Array:
    """log p and log(1 - p) of each quantity, as (2, parameter sets, quantities)."""
    sets, _ = style.parameter_sets(result, count)
    pair = problem_of(result.model).specification.pair(
        {name: values[:, None] for name, values in sets.items()}
    )
    size = len(next(iter(sets.values())))
    for quantity in quantities:
        check_quantity(quantity, pair)
    return np.stack(
        [evaluate_quantity(quantity, pair, size, DRAFT)[:2] for quantity in quantities], axis=2
    )


@quiet
def fuzzy(
    result: Any,
    k: Sequence[float] | None = None,
    membership: str = "exponential",
    ci_prob: float = 0.95,
) -> Figure:
    """Plot the fuzzy reliability R_F against its constant k, with R for comparison.

    Parameters
    ----------
    result : Posterior or Fit
    k : list of float, optional
        By default, a range that suits the unit of the data.
    membership : {"exponential", "inverse_square", "published"}
    ci_prob : float

    Returns
    -------
    matplotlib.figure.Figure
    """
    checks.probability("ci_prob", ci_prob)
    typical = style.parameter_sets(result, 1)[1]
    if k is None:
        pair = problem_of(result.model).specification.pair(typical)
        own, load = (
            distribution.transform.to_value(distribution.at_score(np.array([-0.7, 0, 0.7])))
            for distribution in (pair.strength, pair.stress)
        )
        natural = (
            1 / max(own[2] - load[0], np.ptp(own), np.ptp(load))
            if membership == "exponential"
            else load[1] ** 2 / 30
        )
        k = (natural * np.logspace(-1.5, 2, 15)).tolist()
    quantities = [Fuzzy(checks.positive("k", value), membership) for value in sorted(k)]
    curves = np.exp(_curves(result, [Reliability(), *quantities], 300)[0])
    if (undefined := np.isnan(curves).any(axis=0)).any():
        warn(
            f"R_F is undefined for some draws at {undefined.sum()} of the values of k, which are "
            "left blank."
        )
    made, (ax,) = style.figure()
    banded = f", with {display.percent(ci_prob)} band" * (len(curves) > 1)
    style.band(ax, np.sort(k), curves[:, 1:], ci_prob, style.BLUE, f"R_F{banded}")
    ax.axhline(np.median(curves[:, 0]), color=style.GREY, linestyle="--", label="R")
    ax.set(
        xlabel=f"k of the {membership} membership",
        ylabel="fuzzy reliability R_F",
        xscale="log",
        ylim=(0, None),
    )
    ax.legend(frameon=False)
    return made


def out_of(result: Any, k: int = 5, ci_prob: float = 0.95) -> Figure:
    """Plot the reliability of every s-out-of-k system up to `k` components.

    Parameters
    ----------
    result : Posterior or Fit
    k : int
        At most 20.
    ci_prob : float

    Returns
    -------
    matplotlib.figure.Figure
    """
    k = checks.whole("k", k, 1, 20)
    checks.probability("ci_prob", ci_prob)
    lines = [_curves(result, [OutOf(s, n) for n in range(s, k + 1)], 400) for s in range(1, k + 1)]
    small = np.median(lines[0][1][:, 0]) < np.log(style.SMALL_PF)
    made, (ax,) = style.figure()
    for s, logs in enumerate(lines, start=1):
        low, middle, high = np.quantile(
            np.exp(logs[int(small)]), [(1 - ci_prob) / 2, 0.5, (1 + ci_prob) / 2], axis=0
        )
        ax.errorbar(
            np.arange(s, k + 1) + 0.25 * (s - 1) / k,
            middle,
            [middle - low, high - middle],
            color=style.PALETTE[(s - 1) % 7],
            marker=style.MARKERS[(s - 1 + (s - 1) // 7) % 7],
            elinewidth=0.8,
            label=f"s = {s}",
        )
    ax.set(
        xlabel="components, k",
        xticks=range(1, k + 1),
        ylabel="1 - R_s_k" if small else "R_s_k",
        yscale="log" if small else "linear",
    )
    if len(lines[0][0]) > 1:
        ax.set_title(f"medians with {display.percent(ci_prob)} intervals", fontsize="medium")
    made.legend(
        loc="outside right center", frameon=False, title="survivors\nneeded", ncols=1 + (k > 10)
    )
    return made
