"""A reliability against a setting: the number of loads, a system's size, a test condition."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from bayes_ssr.common import display, validate
from bayes_ssr.common.cautions import Caution, warn
from bayes_ssr.common.errors import InputError, NotApplicableError
from bayes_ssr.common.numerics.arrays import NUMPY, Array, quiet
from bayes_ssr.common.numerics.quadrature import DRAFT
from bayes_ssr.inference.posterior import Posterior
from bayes_ssr.model.problem import Problem
from bayes_ssr.plots import style
from bayes_ssr.plots.empirical import spread_out
from bayes_ssr.plots.fitted import UNMEASURED, Fitted, Fitting, values_at
from bayes_ssr.plots.style import MEANINGS, unit_of, with_unit
from bayes_ssr.quantities import Fuzzy, OutOf, Repeated
from bayes_ssr.quantities.base import (
    Pair,
    Quantity,
    Reliability,
    check_quantity,
)
from bayes_ssr.quantities.distributions import Distribution, Transform
from bayes_ssr.samples import Covariates
from bayes_ssr.samples.base import find
from bayes_ssr.samples.columns import column
from bayes_ssr.samples.covariates import regressors

_OWN_SCATTER = "own scatter, which governs"
_DECADES_SHOWN = 12  # below the largest Pf; a band may run on past them
_ONE_SIDED = f"{UNMEASURED}: rely on the unfavourable end alone"


@quiet
def repeated(
    result: Fitting,
    n: int | Sequence[int] | None = None,
    ci_prob: float = 0.95,
    *,
    require: float | None = None,
    name: str | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Plot Pf against the number of independent loads that one unit meets.

    A unit keeps its strength from one load to the next, so Pf rises more slowly than 1 - R^n,
    which is drawn for comparison.

    Parameters
    ----------
    result : Posterior or Fit
    n : int or list of int, optional
        The most loads, or every number to compute. By default up to 10,000, or to the model's
        own `Repeated` if that is more.
    ci_prob : float
    require : float, optional
        A required reliability, to draw as a line.
    name : str, optional
        The one that is required: R, or one of the model's `Repeated`. Its one-sided bound, which
        has to lie below the line, is then marked.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.figure.Figure
    """
    validate.probability("ci_prob", ci_prob)
    fitted = Fitted.of(result, 300)
    if fitted.problem.specification.copula:
        raise NotApplicableError(
            "With a copula each unit has one stress of its own, so there are no repeated loads to "
            "plot. Use plots.posterior."
        )
    named = {q._label: q.n for q in result.model.quantities if isinstance(q, Repeated)}
    own, named = list(named.values()), {"R": 1} | named
    if name is not None:
        validate.choice("reliability under repeated loads", name, named)
    if isinstance(n, Iterable):
        loads = np.unique(column("n", n)).tolist()
    else:
        most = Repeated(max([10_000, *own]) if n is None else n).n
        loads = np.unique(np.geomspace(1, most, 17).round()).tolist()
    logs = _logs_of(fitted, [Reliability(), *map(Repeated, loads)])
    pf = np.exp(logs[1, :, 1:])
    x = np.array(loads)
    ax = style.panel(ax)
    style.band(ax, x, pf, ci_prob, style.BLUE, "one unit" + fitted.band_words(ci_prob))
    renewed = np.exp(NUMPY.log1mexp(np.median(logs[0, :, 0]) * x))
    ax.plot(x, renewed, color=style.GREY, linestyle="--", linewidth=1, label="1 - Rⁿ")
    for number in own:
        if x[0] <= number <= x[-1]:
            ax.axvline(number, color=style.VERMILION, linestyle=":", label=f"{number:,} loads")
    if name is not None:
        bound = 1 - result.lower_bound(name, ci_prob=ci_prob)
        label = f"{display.percent(ci_prob)} bound for {name}"
        ax.plot(named[name], bound, "v", color=style.VERMILION, label=style.plain(label))
    _draw_requirement(ax, require, "Pf", as_pf=True)
    _pf_axis(ax, np.hstack([pf, np.full((len(pf), 1), renewed[-1])]), require)
    style.log_axis(ax.xaxis)
    ax.set(xlabel="number of loads, n", ylabel="Pf within n loads")
    if fitted.unmeasured:
        ax.text(0.98, 0.03, _ONE_SIDED, ha="right", transform=ax.transAxes, fontsize="small")
    style.legend_above(ax)
    return style.figure_of(ax)


@quiet
def fuzzy(
    result: Fitting,
    k: Sequence[float] | None = None,
    membership: str = "exponential",
    ci_prob: float = 0.95,
    *,
    ax: Axes | None = None,
) -> Figure:
    """Plot the fuzzy reliability R_F against its constant k, with R for comparison.

    Parameters
    ----------
    result : Posterior or Fit
    k : list of float, optional
        By default, a range that suits the unit of the data.
    membership : str
        As for `Fuzzy`.
    ci_prob : float
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.figure.Figure
    """
    validate.probability("ci_prob", ci_prob)
    fitted = Fitted.of(result, 300)
    on_margin = membership == "exponential"
    fitted.require_measured("fuzzy reliability to plot")
    if k is None:
        central = fitted.central
        own = values_at(central.strength, -0.7, 0, 0.7)
        load = values_at(central.stress, -0.7, 0, 0.7)
        margin = max(own[2] - load[0], np.ptp(own), np.ptp(load))
        typical = 1 / margin if on_margin else load[1] ** 2 / 30
        k = (typical * np.logspace(-1.5, 2, 15)).tolist()
    quantities = [Fuzzy(validate.positive("k", value), membership) for value in sorted(k)]
    curves = np.exp(_logs_of(fitted, [Reliability(), *quantities])[0])
    undefined = np.isnan(curves).any(axis=0)
    if undefined.any():
        warn(
            Caution(
                "undefined",
                f"R_F is undefined for some draws at {undefined.sum()} of the values of k, which "
                "are left blank.",
            )
        )
    ax = style.panel(ax)
    style.band(
        ax, np.sort(k), curves[:, 1:], ci_prob, style.BLUE, "R_F" + fitted.band_words(ci_prob)
    )
    ax.axhline(np.median(curves[:, 0]), color=style.GREY, linestyle="--", label="R")
    unit = unit_of(fitted.problem)
    if unit:
        unit = f"per {unit}" if on_margin else f"{unit} squared"
    ax.set(
        xlabel=style.plain(with_unit(f"k of the {membership} membership", unit)),
        ylabel="fuzzy reliability R_F",
        xscale="log",
        ylim=(0, None),
    )
    style.legend_above(ax)
    return style.figure_of(ax)


@quiet
def out_of(result: Fitting, k: int = 5, ci_prob: float = 0.95, *, ax: Axes | None = None) -> Figure:
    """Plot the reliability of every s-out-of-k system up to `k` components.

    Parameters
    ----------
    result : Posterior or Fit
    k : int
        At most 20.
    ci_prob : float
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.figure.Figure
    """
    k = validate.whole("k", k, 1, 20)
    fitted = Fitted.of(result)
    validate.probability("ci_prob", ci_prob)
    lines = [_logs_of(fitted, [OutOf(s, n) for n in range(s, k + 1)]) for s in range(1, k + 1)]
    small = np.median(lines[0][1][:, 0]) < np.log(style.SMALL_PF)
    ax = style.panel(ax)
    for s, (log_works, log_fails) in enumerate(lines, start=1):
        curves = np.exp(log_fails if small else log_works)
        low, middle, high = style.middle_and_ends(curves, ci_prob)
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
    if fitted.count > 1:
        title = f"medians with {display.percent(ci_prob)} intervals"
        ax.set_title(title + f"\n{_ONE_SIDED}" * bool(fitted.unmeasured), fontsize="medium")
    ax.legend(
        loc="center left",
        bbox_to_anchor=(1, 0.5),
        frameon=False,
        fontsize="small",
        title="survivors\nneeded",
        ncols=2 if k > 10 else 1,
    )
    return style.figure_of(ax)


@dataclass(frozen=True)
class _Moved(Distribution):
    """A distribution moved along its line, as a change of conditions moves it."""

    start: Distribution
    move: Array  # a column
    transform: Transform

    @property
    def cheap_quantile(self) -> bool:
        return self.start.cheap_quantile

    def log_tail(self, t: Array, upper: bool) -> Array:
        return self.start.log_tail(t - self.move, upper)

    def quantile(self, log_p: Array, log_q: Array) -> Array:
        return self.start.quantile(log_p, log_q) + self.move

    def take(self, rows: Array) -> "_Moved":
        return _Moved(self.start.take(rows), self.move[rows], self.transform)


@quiet
def condition(
    result: Fitting,
    name: str | None = None,
    values: ArrayLike | None = None,
    ci_prob: float = 0.95,
    *,
    quantity: str | None = None,
    require: float | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Plot R against one condition of a `Covariates` sample, with the others as in use.

    The tested values are marked, and the curve is an extrapolation outside them. It has one
    scatter for all conditions. If an assessment's "own scatter" governs, that is drawn beside it.

    Parameters
    ----------
    result : Posterior or Fit
    name : str, optional
        The condition; by default the first.
    values : array_like, optional
        Where to compute R. By default from the tested values to that in use, or at every level.
    ci_prob : float
    quantity : str, optional
        By default R, or Pf on a log axis when in use it is below 0.01. Another of the model's
        reliabilities, such as ``R_365``, is shown as itself or its complement by the same rule.
    require : float, optional
        The value required of that reliability, to draw as a line.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.figure.Figure
    """
    validate.probability("ci_prob", ci_prob)
    one_scatter = result._one_scatter if isinstance(result, Posterior) else None
    fitted = Fitted.of(one_scatter or result, 300)
    name, samples = _tested_under(fitted, name)
    fitted.require_measured(f"curve against {name}")
    first = next(iter(samples.values()))
    tested = np.unique(np.concatenate([sample.conditions[name] for sample in samples.values()]))
    in_use = first.at[name]
    levels = first.forms[name] == "categorical"
    if levels:
        known = set.intersection(*(set(s.conditions[name].tolist()) for s in samples.values()))
        wanted = sorted(known) if values is None else np.ravel(values).tolist()
        x = np.array([validate.choice(f"level of {name}:", str(v), sorted(known)) for v in wanted])
    elif values is None:
        ends = np.r_[tested, in_use]
        x = np.union1d(np.linspace(ends.min(), ends.max(), 21), [in_use])
    else:
        x = np.unique(column("values", values))
    reliabilities = fitted.problem.specification.quantities
    asked = validate.choice("quantity", quantity or "R", [*reliabilities, "Pf"])
    reliability = reliabilities["R" if asked == "Pf" else asked]
    cases = [(reliability, pair) for pair in _pairs_at(fitted, samples, name, x)]
    log_r, log_pf = _logs_of_cases(fitted, cases)
    pf_in_use = np.exp(np.median(_logs_of(fitted, [reliability])[1]))
    as_pf = quantity == "Pf" if quantity in MEANINGS else bool(pf_in_use < style.SMALL_PF)
    shown = reliability._label
    if as_pf:
        shown = "Pf" if shown == "R" else f"1 - {shown}"
    curves = np.exp(log_pf if as_pf else log_r)
    ax = style.panel(ax)
    if levels:
        _levels(ax, x, curves, ci_prob, str(in_use))
    else:
        label = "median" + fitted.band_words(ci_prob) if fitted.count > 1 else "estimate"
        style.band(ax, x, curves, ci_prob, style.BLUE, label)
        marks = tested[spread_out(len(tested))]
        foot = ax.get_xaxis_transform()
        ax.plot(marks, np.full(len(marks), 0.02), "^", c=style.GREY, transform=foot, label="tested")
        ax.axvline(float(in_use), color=style.VERMILION, ls="--", label=f"in use: {in_use:g}")
    if isinstance(result, Posterior) and one_scatter is not None:
        own = _own_scatter(result, reliability._label, as_pf, ci_prob)
        places = np.flatnonzero(x == in_use) if levels else np.array([in_use])
        middle, reach = np.full(len(places), own[1]), np.diff(own)[:, None]
        ax.errorbar(places, middle, reach, fmt="sk", capsize=5, label=_OWN_SCATTER)
        curves = np.c_[curves, np.full(len(curves), own[2])]  # so that the axis holds its top
    _draw_requirement(ax, require, shown, as_pf)
    if as_pf:
        _pf_axis(ax, curves, require, 1e6 * pf_in_use)
    ax.set(xlabel=style.plain(name), ylabel=MEANINGS.get(shown, shown))
    style.legend_above(ax)
    return style.figure_of(ax)


def conditions_of(problem: Problem) -> dict[str, dict[str, Covariates]]:
    """For each condition, the sample of each role that was tested under it."""
    found: dict[str, dict[str, Covariates]] = {}
    for role, sample in problem.samples.items():
        covariates = find(sample, Covariates)
        if covariates is not None:
            for name in covariates.conditions:
                found.setdefault(name, {})[role] = covariates
    return found


def _tested_under(fitted: Fitted, name: str | None) -> tuple[str, dict[str, Covariates]]:
    found = conditions_of(fitted.problem)
    if not found:
        raise NotApplicableError(
            "This model has no conditions to plot against. Give them with Covariates(sample, "
            "{'temperature': [...]}, at={'temperature': 130})."
        )
    name = validate.choice("condition", next(iter(found)) if name is None else name, found)
    return name, found[name]


def _pairs_at(fitted: Fitted, samples: dict[str, Covariates], name: str, x: Array) -> list[Pair]:
    """The two distributions at each of these values of one condition."""
    pair = fitted.pair
    pairs = [pair] * len(x)
    for role, sample in samples.items():
        population = fitted.problem.specification.roles[role]
        start = getattr(pair, role)
        move = np.zeros((fitted.count, len(x)))
        for local, regressor in regressors(sample, {name: x}).items():
            move += np.asarray(population.value_of(local, fitted.columns)) * regressor
        if not np.isfinite(move).all():
            raise InputError(f"The {sample.forms[name]} form has no value at some of these {name}.")
        moved = [_Moved(start, move[:, [j]], start.transform) for j in range(len(x))]
        pairs = [
            replace(p, strength=m) if role == "strength" else replace(p, stress=m)
            for p, m in zip(pairs, moved, strict=True)
        ]
    return pairs


def _levels(ax: Axes, levels: Array, curves: Array, ci_prob: float, in_use: str) -> None:
    low, middle, high = style.middle_and_ends(curves, ci_prob)
    label = f"median, {display.percent(ci_prob)} interval" if len(curves) > 1 else "estimate"
    ax.errorbar(
        range(len(levels)),
        middle,
        [middle - low, high - middle],
        fmt="o",
        c=style.BLUE,
        label=label,
    )
    names = [f"{level}\n(in use)" if level == in_use else level for level in levels.tolist()]
    rotation = 90 if len(levels) > 8 else 0
    ax.set_xticks(range(len(levels)), [style.plain(name) for name in names], rotation=rotation)
    ax.set_xlim(-0.5, len(levels) - 0.5)


def _own_scatter(post: Posterior, name: str, as_pf: bool, ci_prob: float) -> Array:
    """The low end, the median and the high end, as the verdict reads them."""
    found = post._draws.quantiles(name, [(1 - ci_prob) / 2, 0.5, (1 + ci_prob) / 2])
    return np.sort(np.array(found.complements if as_pf else found.values))


def _logs_of_cases(fitted: Fitted, cases: Iterable[tuple[Quantity, Pair]]) -> Array:
    """log p and log(1 - p) in each case, as (2, parameter sets, cases)."""
    found = []
    for quantity, pair in cases:
        check_quantity(quantity, pair)
        found.append(quantity._evaluate(pair, fitted.count, DRAFT)[:2])
    return np.stack(found, axis=2)


def _logs_of(fitted: Fitted, quantities: Sequence[Quantity]) -> Array:
    for quantity in quantities:
        if not set(fitted.unmeasured) <= set(quantity._monotone_in):
            fitted.require_measured(f"{quantity._label} to plot")
    parts = [
        np.log(weight) + _logs_of_cases(fitted, ((quantity, pair) for quantity in quantities))
        for weight, pair in fitted.weighted_pairs
    ]
    return np.minimum(np.logaddexp.reduce(parts), 0.0)


def _draw_requirement(ax: Axes, require: float | None, shown: str, as_pf: bool) -> None:
    if require is None:
        return
    validate.probability("require", require)
    limit = 1 - require if as_pf else require
    wanted = f"{shown} ≤ {limit:.6g}" if as_pf else f"{shown} ≥ {limit:.15g}"
    ax.axhline(limit, color="black", linewidth=1.2, label=f"required: {wanted}")


def _pf_axis(ax: Axes, pf: Array, require: float | None, lowest_shown: float = 1.0) -> None:
    """A log axis that a band's far end does not squeeze."""
    low, _, high = style.middle_and_ends(pf, 0.95)
    wanted = [] if require is None else [1 - require]
    top = max(high.max(), *wanted, 1e-290)
    floor = max(min(top, lowest_shown) / 10**_DECADES_SHOWN, 1e-300)
    bottom = min([max(low.min(), floor), *wanted])
    margin = max(top / bottom, 3) ** 0.05
    ax.set_yscale("log")
    ax.set_ylim(bottom / margin, min(top * margin, 1.2))
    style.log_axis(ax.yaxis)
