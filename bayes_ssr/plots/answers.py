"""Plots of the posterior of R, of another quantity or of a parameter."""

import contextlib
import math
from collections.abc import Sequence

import numpy as np
from arviz_stats.base import array_stats
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayes_ssr.checks.predictive import implied_prior
from bayes_ssr.common import display, validate
from bayes_ssr.common.cautions import collected, warn
from bayes_ssr.common.errors import InputError, NotApplicableError, SSRError
from bayes_ssr.common.numerics.arrays import NUMPY, Array, quiet
from bayes_ssr.inference.cautions.priors import unseen_roles
from bayes_ssr.inference.classical.estimators import mle
from bayes_ssr.inference.intervals import Figures
from bayes_ssr.inference.posterior import Posterior, require_posterior
from bayes_ssr.model.problem import Problem
from bayes_ssr.plots import style
from bayes_ssr.plots.fitted import require_defined, varied_parameters
from bayes_ssr.plots.style import MEANINGS, name_label, parameter_unit, with_unit
from bayes_ssr.priors.base import BatchPrior

_LOG_10 = np.log(10)
_INTERVAL_WORDS = {"hdi": "HDI", "eti": "equal-tailed"}


def followed(post: Posterior, require: float | None = None) -> str:
    """R; or Pf, if that or the requirement on it is so small that R would hide it."""
    allowed = 1.0 if require is None else 1 - require
    return "Pf" if _is_small(min(post.mean("Pf"), allowed)) else "R"


def _is_small(chance_of_failure: float) -> bool:
    return chance_of_failure < style.SMALL_PF * (1 - 1e-9)


def _density(values: Array) -> tuple[Array, Array]:
    """ArviZ's estimate, over all but the outermost draws."""
    finite = values[np.isfinite(values)]
    low, high = np.quantile(finite, [0.001, 0.999]) if finite.size else (0, 0)
    if low == high:
        raise InputError(
            "These draws do not vary, or are undefined, so they have no density to plot."
        )
    grid, density, _ = array_stats.kde(finite[(finite >= low) & (finite <= high)])
    return grid, density


@quiet
def posterior(
    post: Posterior,
    name: str | None = None,
    ci_prob: float = 0.95,
    ci_kind: str = "hdi",
    *,
    require: float | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Plot a posterior density with its interval, the MLE and any requirement.

    Parameters
    ----------
    post : Posterior
    name : str, optional
        By default R, or Pf on a log axis when it or the requirement on it is below 0.01. Another
        reliability that is required to be above 0.99 is likewise shown as its complement.
    ci_prob : float
    ci_kind : {"hdi", "eti"}
    require : float, optional
        A required reliability. It is drawn with the one-sided bound that has to reach it, and
        the values that miss it are hatched.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import bayes_ssr as ssr
    >>> model = ssr.StressStrength(strength=[52, 55, 57, 58, 61], stress=30, family="normal")
    >>> figure = posterior(ssr.sample(model, "exact", seed=1), require=0.999)
    >>> figure.axes[0].get_xlabel()
    'Pf = P(stress ≥ strength)'
    """
    draws = require_posterior(post, "plots.posterior")._draws
    if require is not None:
        validate.probability("require", require)
    name = name or followed(post, require)
    require_defined(post, name)
    warn(*draws.about_undefined(name))
    if require is not None and name not in ("Pf", *draws.reliabilities):
        raise InputError(f"require is a reliability, so it has no place on a plot of {name}.")
    figures, values = post._figures(name, ci_prob, ci_kind), draws.ordered(name)[0]
    estimate, label_of_axis = _mle(post, name), MEANINGS.get(name) or name_label(post, name)
    failure = "Pf" if name == "Pf" else None  # the name of the chance of failure, if that is shown
    if name == "Pf":
        logged, log_failure = followed(post, require) == "Pf", draws.logs["Pf"][0]
    elif name != "R" and require is not None and _is_small(1 - require):
        logged, log_failure = True, draws.logs[name][1]
        failure = label_of_axis = f"1 - {name}"
        mean, lower, upper = figures.complement().values
        figures, values = (
            Figures([mean, upper, lower], [1 - mean, 1 - upper, 1 - lower]),
            np.sort(np.exp(log_failure), axis=None),
        )
        estimate = 1 - estimate if estimate is not None and estimate < 1 - 1e-13 else None
    else:
        logged = name in draws.parameters and style.is_wide(values)
    # A log axis cannot hold what lies below the smallest float, so there we plot the logarithms.
    underflows = logged and failure is not None and values[0] < 1e-300
    if underflows:
        shown = log_failure.ravel() / _LOG_10
    elif logged:
        shown = np.log10(values)
    else:
        shown = values
    grid, density = _density(shown)
    density = density * np.isfinite(shown).mean()
    x = 10**grid if logged and not underflows else grid
    ax = style.panel(ax)

    def place(value: float) -> float:
        return float(np.log10(value)) if underflows else value

    def mark(value: float, label: str, colour: str, line: str, width: float = 1.5) -> None:
        if np.isfinite(place(value)):
            ax.axvline(place(value), color=colour, linestyle=line, linewidth=width, label=label)

    mean, lower, upper = figures.values
    texts = figures.texts()
    ax.plot(x, density, color=style.BLUE)
    label = f"{display.percent(ci_prob)} {_INTERVAL_WORDS[ci_kind]} ({texts[1]}, {texts[2]})"
    inside = (x >= place(lower)) & (x <= place(upper))
    ax.fill_between(x, density, where=inside, color=style.BLUE, alpha=0.2, lw=0, label=label)
    if not (draws.open_ended and name in draws.logs):  # Then only the bound has meaning.
        mark(mean, f"mean {texts[0]}", style.BLUE, "-", 1)
    if estimate is not None:
        text = display.number if name in draws.parameters else display.probability
        mark(estimate, f"MLE {text(estimate)}", style.VERMILION, "--")
    if require is not None:
        bound = draws.quantiles(name, [ci_prob if name == "Pf" else 1 - ci_prob])
        if failure:
            limit, bound = 1 - require, bound if name == "Pf" else bound.complement()
            wanted, missed = f"{failure} ≤ {limit:.6g}", x > place(limit)
        else:
            limit = require
            wanted, missed = f"{name} ≥ {limit:.15g}", x < limit
        label = f"{display.percent(ci_prob)} bound {bound.texts()[0]}"
        mark(bound.values[0], label, style.BLUE, ":", 2)
        mark(limit, style.plain(f"required: {wanted}"), "black", "-")
        ax.fill_between(x, density, where=missed, fc="none", ec=(style.GREY, 0.5), hatch="//", lw=0)
    if underflows:
        style.decades(ax.xaxis)
    elif logged:
        style.log_axis(ax.xaxis)
    else:
        ax.locator_params(axis="x", nbins=6)
    nil = np.isneginf(shown).mean()
    if nil:  # as when the load lies below a threshold
        note = f"{failure or name} is exactly 0 in {nil:.1%} of the draws"
        ax.text(0.02, 0.97, note, transform=ax.transAxes, va="top", fontsize="small")
    ax.set(
        xlabel=label_of_axis,
        ylabel="posterior " + _density_words(logged, parameter_unit(post, name)),
        ylim=(0, 1.15 * density.max()),
    )
    style.legend_above(ax)
    return style.figure_of(ax)


def _mle(post: Posterior, name: str) -> float | None:
    if not post._has_model or unseen_roles(post.model._problem):
        return None
    with contextlib.suppress(SSRError), collected():
        return mle(post.model).estimates[name]
    return None


def _density_words(logged: bool, unit: str) -> str:
    per_unit = unit and f"per {unit}"
    return "density per decade" if logged else style.plain(with_unit("density", per_unit))


@quiet
def prior_posterior(
    post: Posterior,
    names: Sequence[str] | None = None,
    seed: int | None = 0,
    *,
    ax: style.GivenAxes = None,
) -> Figure:
    """Plot each prior against its posterior, and the prior on R that they imply.

    Parameters
    ----------
    post : Posterior
    names : list of str, optional
        By default R, if the priors imply one on it, and the parameters that are defined.
    seed : int, optional
        For the prior draws of R.
    ax : matplotlib.axes.Axes or list of them, optional
        Where to draw, one for each name.

    Returns
    -------
    matplotlib.figure.Figure
    """
    own_names = require_posterior(post, "plots.prior_posterior").model._problem.specification.names
    if names is None:
        names = prior_panels(post)
        if not names:
            raise NotApplicableError(
                "There is no prior to plot: the data do not show how much the units scatter, so "
                "the answer uses no family and no parameters. Use plots.posterior."
            )
    shown = [names] if isinstance(names, str) else names
    if not len(shown):
        raise InputError("names is empty. Name a parameter or a quantity, or leave it out.")
    columns = min(len(shown), 3)
    size = (3.2 * columns, 2.4 * math.ceil(len(shown) / columns) + 0.3)
    axes = style.panels(ax, len(shown), size, ", or choose fewer names", columns)
    for panel, name in zip(axes, shown, strict=True):
        require_defined(post, name)
        values = post._draws.ordered(name)[0]
        model = post.model if name in own_names else (post._one_scatter or post).model
        problem = model._problem
        if name in problem.priors:
            lower = problem.specification.parameters[name].lower
            logged = _parameter_panel(panel, problem.priors_in_use[name], values, lower)
        elif problem.rules.any_applies[0]:
            raise NotApplicableError(
                f"There is no prior on {name} to plot, because with data like these the answer "
                "does not come from the ordinary priors. Use plots.posterior."
            )
        else:
            with collected():
                prior = implied_prior(model, draws=1000, seed=seed)[name].dropna().to_numpy()
            _probability_panel(panel, prior, values)
            logged = False
        ylabel = _density_words(logged, parameter_unit(post, name))
        panel.set(xlabel=name_label(post, name), ylabel=ylabel, ylim=(0, None))
        style.legend_above(panel)
    return style.figure_of(axes[0])


def prior_panels(post: Posterior) -> list[str]:
    """The names that `prior_posterior` shows by default."""
    parameters = varied_parameters(post)
    return ["R", *parameters] if implies_prior_on_r(post.model._problem) else parameters


def implies_prior_on_r(problem: Problem) -> bool:
    """Not if a prior is improper, or if a rule for few failures changes the model."""
    proper = all(prior.proper for prior in problem.priors.values())
    return proper and not problem.rules.any_applies[0]


def _probability_panel(ax: Axes, prior: Array, values: Array) -> None:
    bins = np.linspace(0, 1, 41).tolist()
    for draws, label, colour, line in (
        (np.clip(prior, 0, 1), "prior", style.ORANGE, "--"),
        (values, "posterior", style.BLUE, "-"),
    ):
        ax.hist(draws, bins, density=True, histtype="step", ec=colour, ls=line, lw=1.5, label=label)


def _parameter_panel(ax: Axes, prior: BatchPrior, values: Array, lower: float) -> bool:
    """Returns whether the axis is logarithmic."""
    logged = style.is_wide(values)
    grid, density = _density(np.log10(values) if logged else values)
    span = np.linspace(grid[0] - 0.4 * np.ptp(grid), grid[-1] + 0.4 * np.ptp(grid), 300)
    x = 10**span if logged else span[span > lower + 0.02 * np.ptp(grid)]
    x = x[(x > prior.bounds[0]) & (x < prior.bounds[1])]
    height = np.exp(prior.logpdf(NUMPY, x))
    if logged:
        height = height * (x * _LOG_10)
    label = "prior"
    if not prior.proper:
        height = height * 0.3 * density.max() / height.max()
        label = "prior (not to scale)"
    elif lower > prior.bounds[0]:
        height /= 1 - prior.cdf(lower)
    ax.plot(x, height, color=style.ORANGE, linestyle="--", label=label)
    ax.plot(10**grid if logged else grid, density, color=style.BLUE, label="posterior")
    if logged:
        style.log_axis(ax.xaxis)
    else:
        ax.locator_params(axis="x", nbins=4)
    return logged
