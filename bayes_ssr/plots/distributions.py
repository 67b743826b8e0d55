"""Stress and strength on one axis: densities, hazards, and the tails of candidate families."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from bayes_ssr.common import display, validate
from bayes_ssr.common.errors import InputError
from bayes_ssr.common.numerics.arrays import Array, quiet
from bayes_ssr.decisions.assessment.candidates import Candidate
from bayes_ssr.decisions.assessment.result import Assessment
from bayes_ssr.inference.cautions.priors import unseen_roles
from bayes_ssr.model.specification import ROLES
from bayes_ssr.plots import style
from bayes_ssr.plots.empirical import NO_VALUES, Empirical, spread_out
from bayes_ssr.plots.fitted import (
    UNMEASURED,
    Fitted,
    Fitting,
    bound_words,
    log_tails,
    step_bound,
    thinned,
    values_at,
)
from bayes_ssr.plots.style import rate_label
from bayes_ssr.quantities.distributions import Constant, Distribution

_RUG_ROW = 0.045  # the height of each role's row of marks, as a share of the densities' height
_RUG_MARKERS = {"density": "|", "survival": "4", "cdf": "3"}  # the last two point right and left
_SIDES = {"strength": "below", "stress": "above"}
_DECADES_BELOW_BOUND = 8


def _scattered(ax: Axes, fitted: Fitted) -> Iterator[tuple[str, Distribution]]:
    """The roles that have a density. The others get their entry in the legend here."""
    for role in ROLES:
        distribution = getattr(fitted.pair, role)
        if isinstance(distribution, Constant):
            colour, line = style.ROLE_COLOURS[role], style.ROLE_LINES[role]
            ax.axvline(distribution.value, color=colour, linestyle=line, label=f"{role} (constant)")
        elif role in fitted.unmeasured:
            ax.plot([], [], " ", label=f"{role}: {UNMEASURED}")
        else:
            yield role, distribution


def _label(fitted: Fitted, role: str, ci_prob: float) -> str:
    known = role in fitted.problem.specification.known
    return role + (" (known)" if known else fitted.band_words(ci_prob))


@quiet
def densities(
    result: Fitting, ci_prob: float = 0.95, *, data: bool = True, ax: Axes | None = None
) -> Figure:
    """Plot the densities of stress and strength, with credible bands, over the data.

    Their overlap is left unshaded: its area is not Pf. Below the axis each failure is a tick,
    each survivor an arrow to the right and each interval a line. The histograms allow for
    survivors; records and intervals have none.

    Parameters
    ----------
    result : Posterior or Fit
    ci_prob : float
    data : bool
        Whether to draw the data.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.figure.Figure
    """
    validate.probability("ci_prob", ci_prob)
    fitted = Fitted.of(result)
    ax = style.panel(ax)
    samples = {role: fitted.data(role) for role in fitted.problem.samples} if data else {}
    ends = [fitted.extent(role, -2.7, 0, 2.7) for role in ROLES]
    x, wide = style.span(np.concatenate([*ends, *(s.reach for s in samples.values())]), 150)
    # Each role has points of its own too, in case it is far narrower than the gap between them.
    own = [_spaced(np.clip(e, x[0], x[-1]), 80, wide) for e in ends]
    x = np.unique(np.concatenate([x, *own]))
    top = 0.0
    for role, distribution in _scattered(ax, fitted):
        curves = np.atleast_2d(np.exp(distribution.log_density_at(x)))
        curves = curves * x * np.log(10) if wide else curves
        colour, label = style.ROLE_COLOURS[role], _label(fitted, role, ci_prob)
        middle = style.band(ax, x, curves, ci_prob, colour, label, style.ROLE_LINES[role])
        # A density may be unbounded at a threshold, so the band must not set the height alone.
        upper = style.middle_and_ends(curves, ci_prob)[2]
        top = max(top, min(np.nanmax(upper), 2 * np.nanmax(middle[np.isfinite(middle)])))
        if role in samples:
            top = max(top, _histogram(ax, samples[role], wide, colour))
    if not top:
        top = 1.0
        ax.set_yticks([])
    for row, (role, sample) in enumerate(samples.items()):
        _rug(ax, sample, -(row + 0.7) * _RUG_ROW * top, style.ROLE_COLOURS[role])
    rug_rows = len(samples) + 0.4 if data else 0.0
    ax.set(
        xlabel=fitted.value_label(*ROLES),
        ylabel="density per decade" if wide else rate_label(fitted.problem, "density"),
        ylim=(-rug_rows * _RUG_ROW * top, 1.05 * top),
    )
    ax.axhline(0, color=style.GREY, linewidth=0.5)
    if wide:
        style.log_axis(ax.xaxis)
    style.legend_above(ax)
    return style.figure_of(ax)


def _spaced(values: Array, count: int, wide: bool) -> Array:
    low, high = values[0], values[-1]
    return np.geomspace(low, high, count) if wide else np.linspace(low, high, count)


def _histogram(ax: Axes, data: Empirical, wide: bool, colour: str) -> float:
    """Bars of the Kaplan-Meier steps, so that survivors count. Returns the tallest."""
    if not data.is_stepped or len(data.values) < 5 or (wide and data.values[0] <= 0):
        return 0.0
    bins = min(int(np.sqrt(len(data.values))) + 1, 30)
    edges = _spaced(data.values, bins + 1, wide)
    mass = np.histogram(data.values, edges, weights=np.diff(data.cdf, prepend=0))[0]
    heights = mass / np.diff(np.log10(edges) if wide else edges)
    ax.stairs(heights, edges, fill=True, facecolor=(colour, 0.07), edgecolor=(colour, 0.5), lw=0.8)
    return float(heights.max())


def _rug(ax: Axes, data: Empirical, height: float, colour: str) -> None:
    if data.label == NO_VALUES:
        return
    terms = data.terms
    for kind, marker in _RUG_MARKERS.items():
        if kind == "density" or not data.is_records:
            x = np.unique(terms.value[terms.weight(kind) > 0])
            x = x[spread_out(len(x))]
            ax.plot(x, np.full(len(x), height), marker, color=colour, markersize=7, mew=0.8)
    closed = np.flatnonzero(terms.weight("between")[0])
    if closed.size:
        closed = closed[spread_out(len(closed))]
        lower, upper = terms.value[0, closed], terms.top[0, closed]
        ax.hlines(np.full(len(closed), height), lower, upper, colour, linewidth=3, alpha=0.3)


@quiet
def hazard(result: Fitting, ci_prob: float = 0.95, *, ax: Axes | None = None) -> Figure:
    """Plot the hazard rate f / S of stress and of strength, with credible bands.

    Each curve runs from the 0.5% to the 99% point of its distribution.

    Parameters
    ----------
    result : Posterior or Fit
    ci_prob : float
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.figure.Figure
    """
    validate.probability("ci_prob", ci_prob)
    fitted = Fitted.of(result)
    ax = style.panel(ax)
    ends = {role: fitted.extent(role, -2.58, 0, 2.33) for role in ROLES}
    whole, wide = style.span(np.concatenate(list(ends.values())))
    medians = []
    for role, distribution in _scattered(ax, fitted):
        x = _spaced(np.clip(ends[role], whole[0], whole[-1]), 150, wide)
        curves = np.exp(distribution.log_density_at(x) - log_tails(distribution, x, upper=True))
        colour, label = style.ROLE_COLOURS[role], _label(fitted, role, ci_prob)
        medians.append(style.band(ax, x, curves, ci_prob, colour, label, style.ROLE_LINES[role]))
    if not medians:
        fitted.require_measured("hazard rate to plot")
    ax.set(
        xlabel=fitted.value_label(*ROLES),
        ylabel=rate_label(fitted.problem, "hazard rate"),
    )
    if wide:
        style.log_axis(ax.xaxis)
        style.log_axis(ax.yaxis)
    else:
        highest = max(np.max(median[np.isfinite(median)], initial=0) for median in medians)
        ax.set_ylim(0, min(ax.get_ylim()[1], 2 * highest))
    style.legend_above(ax)
    return style.figure_of(ax)


@quiet
def tails(assessment: Assessment, ci_prob: float = 0.95, *, ax: Axes | None = None) -> Figure:
    """Plot each candidate family's tail over the data: low strengths and high stresses.

    Families that agree over the data part beyond them, and Pf is decided where the two tails
    meet. The curves are posterior medians. Those that govern are heavy and have a band; those
    that the data rule out are dotted. Where the data do not show their scatter, one bound that
    assumes no family takes the place of the curves.

    Parameters
    ----------
    assessment : Assessment
    ci_prob : float
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.figure.Figure
    """
    if not isinstance(assessment, Assessment):
        raise InputError(
            f"plots.tails takes the result of assess(...), not {type(assessment).__name__}. "
            "For one family, use plots.probability."
        )
    validate.probability("ci_prob", ci_prob)
    fitted = Fitted.of(assessment.governing)
    ax = style.panel(ax, (6.4, 4.6))
    known = fitted.problem.specification.known
    data = {role: fitted.data(role) for role in assessment.candidates}
    ends = [sample.reach for sample in data.values()]
    ends += [values_at(distribution, -1, 3) for distribution in known.values()]
    x, wide = _across(np.concatenate(ends))
    names = dict.fromkeys(c.name for listed in assessment.candidates.values() for c in listed)
    colours = {name: style.PALETTE[number % 7] for number, name in enumerate(names)}
    legend: list[list[Line2D]] = []
    medians: dict[str, list[Array]] = {role: [] for role in ROLES}
    for role in reversed(ROLES):  # Stress lies on the left.
        first = len(ax.lines)
        if role in known:
            medians[role].append(_draw_known(ax, role, known[role], x))
        else:
            _draw_shares(ax, role, data[role], measured=role not in fitted.unmeasured)
            # Only the candidates that were fitted to the specimens which are shown.
            own_scatter = assessment._governing.candidates[role].own_scatter
            unseen = [c for c in assessment.candidates[role] if unseen_roles(c.model._problem)]
            if unseen:
                medians[role].append(_draw_bound(ax, unseen[0], x, ci_prob))
            for candidate in assessment.candidates[role]:
                if candidate in unseen or candidate.own_scatter != own_scatter:
                    continue
                governs = assessment.governs(candidate)
                curve = _draw_candidate(ax, candidate, x, governs, colours[candidate.name], ci_prob)
                if candidate.plausible:
                    medians[role].append(curve)
        legend.append(list(ax.lines[first:]))
    # Low enough to show where the most hopeful plausible tails meet, and all of the data.
    meeting = np.minimum(*(np.min(medians[role], axis=0) for role in ROLES)).max()
    floor = assessment.upper_bound("Pf", ci_prob) / 10**_DECADES_BELOW_BOUND
    units = max(sample.n_units for sample in fitted.problem.samples.values())
    scattered = [role for role in reversed(ROLES) if not isinstance(known.get(role), Constant)]
    ax.set_yscale("log")
    ax.set(
        xlabel=fitted.value_label(*ROLES),
        ylabel=", ".join(f"P({role} {_SIDES[role]})" for role in scattered),
        xlim=(x[0], x[-1]),
        ylim=(min(max(meeting / 30, floor, 1e-300), 0.1 / units), 1.3),
    )
    style.log_axis(ax.yaxis)
    if wide:
        style.log_axis(ax.xaxis)
    ax.grid(alpha=0.25)
    style.legend_above(ax, handles=_in_columns(legend))
    return style.figure_of(ax)


def _in_columns(columns: list[list[Line2D]]) -> list[Line2D]:
    """The entries of a legend, with blanks that keep each list in a column of its own."""
    rows = max(map(len, columns))
    blank = Line2D([], [], linestyle="none", label=" ")
    entries = []
    for lines in columns:
        entries += lines + [blank] * (rows - len(lines))
    return entries


def _draw_shares(ax: Axes, role: str, data: Empirical, measured: bool) -> None:
    """The share of the sample that lies beyond each failure, on the role's dangerous side."""
    height = np.exp(data.log_q if role == "stress" else data.log_p)
    fill = "white" if role == "stress" else "black"
    words = f"share {_SIDES[role]}" if len(height) else "no failure"
    if data.label == NO_VALUES:
        words = NO_VALUES
    if not measured:
        words += f", {UNMEASURED}"
    ax.plot(data.values, height, "ko", mfc=fill, ms=4, zorder=4, label=f"{role}: {words}")


def _across(ends: Array) -> tuple[Array, bool]:
    """Points that cover the data with a margin, and whether they need a log axis."""
    x, wide = style.span(ends)
    if wide:
        return np.geomspace(x[0] / 1.3, x[-1] * 1.3, 150), wide
    margin = 0.05 * (np.ptp(x) or abs(x[0]) or 1)
    return np.linspace(x[0] - margin, x[-1] + margin, 150), wide


def _draw_known(ax: Axes, role: str, distribution: Distribution, x: Array) -> Array:
    tail = np.exp(log_tails(distribution, x, upper=role == "stress"))[0]
    if isinstance(distribution, Constant):
        label = f"{role}: {display.number(distribution.value)}"
        ax.axvline(distribution.value, color="black", linestyle="--", label=label)
    else:
        ax.plot(x, tail, color="black", linestyle="--", label=f"{role} (known)")
    return tail


def _draw_bound(ax: Axes, candidate: Candidate, x: Array, ci_prob: float) -> Array:
    points, bound = step_bound(candidate.model._problem, candidate.role, x, ci_prob)
    colour = style.ROLE_COLOURS[candidate.role]
    ax.plot(points, bound, color=colour, linewidth=2.4, label=bound_words(ci_prob))
    return np.interp(x, points, bound)


def _draw_candidate(
    ax: Axes, candidate: Candidate, x: Array, governs: bool, colour: str, ci_prob: float
) -> Array:
    count = 150 if candidate.population.effects.lots and not governs else 400
    distribution = candidate.population.distribution(thinned(candidate.draws, count))
    curves = np.exp(log_tails(distribution, x, upper=candidate.role == "stress"))
    low, middle, high = np.maximum(style.middle_and_ends(curves, ci_prob), 1e-305)
    label = style.plain(candidate.name) + f" ({candidate.fitted_to})" * bool(candidate.fitted_to)
    if governs:
        label += ": governs"
    elif not candidate.plausible:
        label += ": ruled out"
    ax.plot(
        x,
        middle,
        "-" if candidate.plausible else ":",
        color=colour,
        linewidth=2.4 if governs else 1.2,
        label=label,
    )
    if governs:
        ax.fill_between(x, low, high, color=colour, alpha=0.13, linewidth=0)
    return middle
