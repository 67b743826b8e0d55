"""Plots of the fitted distributions, and of how well they match the data."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from scipy import special

from bayes_ssr.common import checks, display
from bayes_ssr.likelihood.pointwise import at_normal_use
from bayes_ssr.model import StressStrength
from bayes_ssr.model.stress_strength import problem_of
from bayes_ssr.numerics.arrays import NUMPY, Array, quiet
from bayes_ssr.plots import style
from bayes_ssr.quantities.distributions import Constant
from bayes_ssr.samples import Interval, Records
from bayes_ssr.samples.empirical import kaplan_meier, turnbull
from bayes_ssr.samples.step_stress import without_step

_CURVES = 400
_MOST_POINTS = 2000


class _Empirical(NamedTuple):
    """Values at normal use, the estimated CDF after each, and their plotting positions."""

    values: Array
    cdf: Array
    log_p: Array
    log_q: Array
    label: str


def _empirical(model: StressStrength, role: str, typical: Mapping[str, float]) -> _Empirical:
    sample, terms = (
        without_step(problem_of(model).samples[role]),
        problem_of(model).likelihood.data[role],
    )
    acceleration = problem_of(model).specification.roles[role].acceleration(typical)

    def lives(observed: Array) -> Array:
        return at_normal_use(NUMPY, observed, terms.change_time, acceleration)

    if isinstance(sample, Records):
        # The j-th record's cumulative hazard is gamma(j); place the record at its median.
        hazard = special.gammaincinv(np.arange(1, len(sample) + 1), 0.5)
        log_p, log_q = (NUMPY.log1mexp(-hazard), -hazard)[:: 1 if sample.kind == "upper" else -1]
        return _Empirical(
            lives(sample.values), np.exp(log_p), log_p, log_q, f"{sample.kind} records"
        )
    if isinstance(sample, Interval):
        counts = np.ones(len(sample)) if sample.counts is None else sample.counts
        values, cdf = turnbull(lives(sample.lower), lives(sample.upper), counts)
        half = 0.5 / sample.n_units
        middle, label = np.clip(cdf, half, 1 - half), "Turnbull"
    else:
        counts = np.concatenate([terms.weight("density")[0], terms.weight("survival")[0]])
        failed, present = np.arange(len(counts)) < len(sample), counts > 0
        values, log_survival = kaplan_meier(
            np.tile(lives(terms.value[0]), 2)[present], failed[present], counts[present]
        )
        cdf = -np.expm1(log_survival)
        middle, label = (
            cdf - np.diff(cdf, prepend=0) / 2,
            "Kaplan-Meier" if sample.n_censored else "empirical",
        )
    keep = np.unique(np.linspace(0, len(values) - 1, min(len(values), _MOST_POINTS)).astype(int))
    return _Empirical(values[keep], cdf[keep], np.log(middle[keep]), np.log1p(-middle[keep]), label)


def _axis_values(ends: Array) -> tuple[Array, bool]:
    low, high = np.clip([ends.min(), ends.max()], -1e300, 1e300)
    wide = bool(low >= 0 and high > 20 * np.median(ends))  # a heavy right tail
    return (
        np.geomspace(max(low, high * 1e-30), high, 300) if wide else np.linspace(low, high, 300)
    ), wide


def _value_label(model: StressStrength, role: str) -> str:
    return role + " at normal use" * (
        problem_of(model).likelihood.data[role].change_time is not None
    )


def _panels(result: Any, count: int) -> tuple[Figure, Any, dict[str, Array], dict[str, float]]:
    sets, typical = style.parameter_sets(result, count)
    roles = problem_of(result.model).specification.roles
    made, axes = style.figure(len(roles), size=(3.9 * len(roles), 3.6))
    for ax, (name, role) in zip(axes, roles.items(), strict=True):
        ax.set_title(f"{name}: {style.plain(role.family.name)}", fontsize="medium")
    return (
        made,
        zip(axes, roles.values(), strict=True),
        {n: v[:, None] for n, v in sets.items()},
        typical,
    )


@quiet
def densities(result: Any, ci_prob: float = 0.95) -> Figure:
    """Plot the densities of stress and strength with credible bands.

    Their overlap is left unshaded: its area is not Pf.

    Parameters
    ----------
    result : Posterior or Fit
    ci_prob : float

    Returns
    -------
    matplotlib.figure.Figure
    """
    checks.probability("ci_prob", ci_prob)
    sets, typical = style.parameter_sets(result, _CURVES)
    specification = problem_of(result.model).specification
    central, pair = (
        specification.pair(typical),
        specification.pair({n: v[:, None] for n, v in sets.items()}),
    )
    ends = [
        distribution.transform.to_value(distribution.at_score(np.array([-2.7, 0, 2.7])))
        for distribution in (central.strength, central.stress)
    ]
    wide = _axis_values(np.concatenate(ends))[1]
    # Each role has points of its own too, in case it is far narrower than the gap between them.
    spaced: Any = np.geomspace if wide else np.linspace
    x = _axis_values(np.concatenate(ends))[0]
    x = np.unique(np.concatenate([x, *(spaced(*np.clip(e[::2], x[0], x[-1]), 150) for e in ends)]))
    made, (ax,) = style.figure()
    for (role, colour), line in zip(style.ROLE_COLOURS.items(), ("-", "--"), strict=True):
        distribution = getattr(pair, role)
        if isinstance(distribution, Constant):
            ax.axvline(distribution.value, color=colour, linestyle=line, label=f"{role} (constant)")
        else:
            curves = np.atleast_2d(np.exp(distribution.log_density_at(x))) * (
                x * np.log(10) if wide else 1
            )
            style.band(ax, x, curves, ci_prob, colour, role, linestyle=line)
    stepped = any(
        terms.change_time is not None for terms in problem_of(result.model).likelihood.data.values()
    )
    ax.set(
        xlabel="value" + " at normal use" * stepped,
        ylabel="density per decade" if wide else "density",
        ylim=(0, None),
    )
    if wide:
        style.log_axis(ax.xaxis)
    ax.legend(
        frameon=False,
        title=f"{display.percent(ci_prob)} bands" if len(next(iter(sets.values()))) > 1 else None,
    )
    return made


@quiet
def cdf(result: Any, ci_prob: float = 0.95) -> Figure:
    """Plot each fitted CDF against the empirical, Kaplan-Meier or Turnbull one.

    Records stand at their median ranks, and values after a step at their normal-use equivalent.

    Parameters
    ----------
    result : Posterior or Fit
    ci_prob : float

    Returns
    -------
    matplotlib.figure.Figure
    """
    checks.probability("ci_prob", ci_prob)
    made, panels, sets, typical = _panels(result, _CURVES)
    for ax, role in panels:
        data, central = _empirical(result.model, role.name, typical), role.distribution(typical)
        terms = problem_of(result.model).likelihood.data[role.name]
        last = at_normal_use(NUMPY, terms.top.max(), terms.change_time, role.acceleration(typical))
        x, wide = _axis_values(
            np.r_[
                data.values,
                last,
                central.transform.to_value(central.at_score(np.array([-2.0, 1.5]))),
            ]
        )
        curves = np.atleast_2d(np.exp(role.distribution(sets).log_tail_at(x, upper=False)))
        label = f"fitted, {display.percent(ci_prob)} band" if len(curves) > 1 else "fitted"
        style.band(ax, x, curves, ci_prob, style.ROLE_COLOURS[role.name], label)
        if data.label in ("empirical", "Kaplan-Meier"):
            heights = np.r_[0, data.cdf]
            ax.step(
                np.r_[x[0], data.values, last],
                np.r_[heights, heights[-1]],
                where="post",
                color="black",
                linewidth=1,
                label=data.label,
            )
        else:
            ax.plot(data.values, data.cdf, "o", color="black", markersize=4, label=data.label)
        ax.set(
            xlabel=_value_label(result.model, role.name),
            ylabel="cumulative probability",
            ylim=(-0.02, 1.02),
        )
        if wide:
            style.log_axis(ax.xaxis)
        ax.legend(frameon=False, fontsize="small", loc="upper left")
    return made


def _points(ax: Any, x: Array, curves: Array, ci_prob: float, colour: str, label: str) -> None:
    low, middle, high = np.quantile(curves, [(1 - ci_prob) / 2, 0.5, (1 + ci_prob) / 2], axis=0)
    ax.plot(x, middle, "o", color=colour, markersize=4, label=label)
    if len(curves) > 1:
        ax.vlines(
            x,
            low,
            high,
            color=colour,
            alpha=0.35,
            linewidth=1,
            label=f"{display.percent(ci_prob)} interval of the fit",
        )


def _chance(ax: Any, count: int, ci_prob: float, offset: float = 0.0) -> None:
    """Shade where each of so many sorted uniform values falls, so that scatter can be judged.

    `offset` is that of the plotting positions.
    """
    rank = np.unique(np.linspace(1, count, min(count, _MOST_POINTS)).round())
    tails = np.array([[1 - ci_prob], [1 + ci_prob]]) / 2
    ax.fill_between(
        (rank - offset) / (count + 1 - 2 * offset),
        *special.betaincinv(rank, count + 1 - rank, tails),
        color=style.GREY,
        alpha=0.12,
        linewidth=0,
        label=f"{display.percent(ci_prob)} scatter by chance",
    )


@quiet
def pp(result: Any, ci_prob: float = 0.95) -> Figure:
    """Plot fitted against empirical probabilities. A good fit follows the diagonal.

    For records, it plots each cumulative hazard as a share of the last, which is uniform.
    For records and complete data, a grey band shows how far each point strays by chance when the
    parameters are known. The bars show only the uncertainty of the parameters.

    Parameters
    ----------
    result : Posterior or Fit
    ci_prob : float

    Returns
    -------
    matplotlib.figure.Figure
    """
    checks.probability("ci_prob", ci_prob)
    made, panels, sets, typical = _panels(result, _CURVES)
    for ax, role in panels:
        data, distribution = _empirical(result.model, role.name, typical), role.distribution(sets)
        if data.label.endswith("records"):
            hazard = np.atleast_2d(
                distribution.log_tail_at(data.values, upper=data.label.startswith("upper"))
            )
            x, curves = (
                np.arange(1, len(data.values)) / len(data.values),
                hazard[:, :-1] / hazard[:, -1:],
            )
            ax.set(xlabel="expected share of the last hazard", ylabel="fitted share")
            _chance(ax, len(x), ci_prob)
        else:
            x, curves = (
                np.exp(data.log_p),
                np.atleast_2d(np.exp(distribution.log_tail_at(data.values, upper=False))),
            )
            ax.set(xlabel=f"{data.label} probability", ylabel="fitted probability")
            if data.label == "empirical":
                _chance(
                    ax, problem_of(result.model).samples[role.name].n_units, ci_prob, offset=0.5
                )
        ax.axline((0, 0), slope=1, color=style.GREY, linewidth=1)
        _points(ax, x, curves, ci_prob, style.ROLE_COLOURS[role.name], "data")
        ax.set(xlim=(0, 1.02), ylim=(0, 1.02))
        ax.legend(frameon=False, fontsize="small", loc="upper left")
    return made


@quiet
def qq(result: Any, ci_prob: float = 0.95) -> Figure:
    """Plot fitted quantiles against the observed values. A good fit follows the diagonal.

    Parameters
    ----------
    result : Posterior or Fit
    ci_prob : float

    Returns
    -------
    matplotlib.figure.Figure
    """
    checks.probability("ci_prob", ci_prob)
    made, panels, sets, typical = _panels(result, _CURVES)
    for ax, role in panels:
        data, distribution = _empirical(result.model, role.name, typical), role.distribution(sets)
        ax.set(xlabel=f"observed {_value_label(result.model, role.name)}", ylabel="fitted quantile")
        if not data.values.size:
            ax.text(0.5, 0.5, "no failures to plot", ha="center", transform=ax.transAxes)
            continue
        curves = np.atleast_2d(
            np.minimum(
                distribution.transform.to_value(distribution.quantile(data.log_p, data.log_q)),
                1e300,
            )
        )
        _points(ax, data.values, curves, ci_prob, style.ROLE_COLOURS[role.name], "data")
        both = np.concatenate([data.values, np.median(curves, axis=0)])
        ax.plot(*[[both.min(), both.max()]] * 2, color=style.GREY, linewidth=1)
        if style.is_wide(both) or (both.min() > 0 and curves.max() > 20 * both.max()):
            style.log_axis(ax.xaxis)
            style.log_axis(ax.yaxis)
        ax.legend(frameon=False, fontsize="small", loc="upper left")
    return made
