"""Whether the scatter is the same under all conditions and in all lots, censored or not.

It is a likelihood ratio test in a location-scale family. Each cell, which is one lot under one
set of conditions, has a location of its own, so no effect of theirs can pass for scatter. For
complete normal data it is Bartlett's test.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from bayes_ssr import families
from bayes_ssr.checks.groups import Groups, cells_of, numbered
from bayes_ssr.checks.rounding import rounding_of
from bayes_ssr.common.numerics.arrays import NUMPY, Array, quiet
from bayes_ssr.families.line import LineFamily
from bayes_ssr.model.parameters import Population
from bayes_ssr.quantities.distributions import Transform
from bayes_ssr.samples import Sample
from bayes_ssr.samples.base import innermost
from bayes_ssr.samples.terms import Terms
from bayes_ssr.samples.units import Units, units_in

# Each is a location-scale family on its line. Gamma lies between the first three.
_USUAL = {
    "strength": ("normal", "lognormal", "weibull"),
    "stress": ("normal", "lognormal", "weibull", "gumbel"),
}
_LOCATION_SCALE = (*_USUAL["stress"], "loglogistic")
_LOG_SCALES = np.linspace(-5, 5, 61)  # about the deviation within cells
_FINE_LOG_SCALES = np.linspace(-5, 5, 4001)
_REACH, _HALVINGS = 15.0, 26  # of the search for a location: in scales beyond the values
_HOPELESS = 1e4  # a log-likelihood so far below the best need not be known more closely
_MOST_UNITS = 1_000


class Scatter(NamedTuple):
    """How unequal the scatter is across "conditions" or "lots", with a row of each extreme."""

    p_value: float
    across: str
    ratio: float
    widest: int
    narrowest: int


def groupings(terms: Terms, with_lots: bool = True) -> dict[str, Array]:
    """Each row's conditions and its lot, as far as the rows differ in them."""
    found = {"conditions": numbered(terms, *terms.conditions.covariates.values())}
    if with_lots:
        found["lots"] = numbered(terms, terms.conditions.lot)
    return {across: group for across, group in found.items() if group.any()}


@quiet
def compare_scatter(
    sample: Sample, groups: dict[str, Array], role: str, named: Population | None
) -> Scatter | None:
    """Under the named family; or else under the usual one that makes the scatter most alike.

    None unless two groups have three failures each, tested alike.
    """
    terms = sample._terms()
    distorted = terms.conditions.entry is not None or terms.change_time is not None
    if distorted or not innermost(sample)._traits.random_sample:
        return None
    shift, names = 0.0, _USUAL[role]
    if named is not None:
        shift = named.shift
        names = (named.family.name,) if named.family.name in _LOCATION_SCALE else names
    units = _units(terms)
    found: list[Scatter] = []
    for family in map(families.resolve, names):
        transform = Transform(family.line, shift)
        low, high = transform.from_value(units.low), transform.from_value(units.high)
        if (high > -np.inf).all():  # Otherwise the family cannot have given these values.
            found += _under(family, units._replace(low=low, high=high), terms, groups)
    return max(found, default=None)


def _units(terms: Terms) -> Units:
    """A random part of a large sample. Rounded values are intervals, or ties would be evidence."""
    units = units_in(terms)
    if rounding := rounding_of(terms, (-np.inf, np.inf)):
        half = np.where(units.exact, rounding.steps_at(units.low) / 2, 0.0)
        units = units._replace(low=units.low - half, high=units.high + half)
    share = min(1.0, _MOST_UNITS / max(terms.failures.sum(), len(units.row)))
    number = np.random.default_rng(0).binomial(units.number.astype(np.int64), share)
    return Units(*(column[number > 0] for column in units._replace(number=number * 1.0)))


def _under(
    family: LineFamily, units: Units, terms: Terms, groups: dict[str, Array]
) -> Sequence[Scatter]:
    """The grouping that differs most, if any can be tested. `units` are on the family's line."""
    cell = cells_of(terms)[units.row]
    located = np.isfinite(units.high - units.low)
    freedom = np.bincount(cell, units.number * located) - 1
    telling = np.flatnonzero(freedom > 0)
    if len(telling) < 2:
        return []
    kept = np.flatnonzero(freedom[cell] > 0)
    kept = kept[np.argsort(cell[kept], kind="stable")]
    units, cell = Units(*(column[kept] for column in units)), np.searchsorted(telling, cell[kept])
    table = _log_likelihoods(family, units, cell)
    rows = units.row[np.searchsorted(cell, np.arange(len(telling)))]
    tests = [
        test
        for across, group in groups.items()
        if (test := _ratio_test(table, freedom[telling], group[rows], rows, across))
    ]
    return [min(tests)._replace(p_value=min(1.0, len(tests) * min(tests).p_value))] if tests else []


def _log_likelihoods(family: LineFamily, units: Units, cell: Array) -> Array:
    """For each scale and each cell, with the cell's location integrated out. Cells are in order.

    The integral is the maximum times the scale, but for a constant: exactly so for complete
    normal data and for right-censored Weibull data.
    """
    located = np.isfinite(units.high - units.low)
    middle = (units.low + units.high)[located] / 2
    within = Groups.by(cell[located], units.number[located])
    deviation = np.hypot(within.deviation(middle), np.median((units.high - units.low)[located]) / 4)
    scale = deviation * np.exp(_LOG_SCALES)[:, None]
    starts = np.flatnonzero(np.diff(cell, prepend=-1))

    def at(location: Array) -> Array:
        low, high = ((end - location[:, cell]) / scale for end in (units.low, units.high))
        each = _standard_terms(family, low, high, units.exact) - units.exact * np.log(scale)
        return np.add.reduceat(units.number * each, starts, axis=1)

    ends = np.where(np.isfinite(units.low), units.low, units.high)
    ends = np.where(np.isfinite(ends), ends, np.nan)  # A survivor at 0 says nothing.
    below = np.fmin.reduceat(ends, starts) - _REACH * scale
    above = np.fmax.reduceat(ends, starts) + _REACH * scale
    for _ in range(_HALVINGS):  # The log-likelihood is concave in the location.
        location = (below + above) / 2
        rising = at(location + 1e-4 * scale) > at(location)
        below, above = np.where(rising, location, below), np.where(rising, above, location)
    table = at(location) + np.log(scale)
    return np.fmax(table - np.fmax.reduce(table), -_HOPELESS)


def _standard_terms(family: LineFamily, low: Array, high: Array, exact: Array) -> Array:
    """The log density or log probability of each unit, at location 0 and scale 1 on the line."""
    standard = {name: float(family.kind(name) != "location") for name in family.parameters}
    density = np.asarray(family.line_logpdf(NUMPY, low, **standard))
    if exact.all():
        return density
    # Mirror the upper half, so that the difference is taken in the tail where it keeps its digits.
    upper = low > 0
    outer, inner = (
        np.where(
            upper,
            family.line_logsf(NUMPY, above, **standard),
            family.line_logcdf(NUMPY, below, **standard),
        )
        for above, below in ((low, high), (high, low))
    )
    return np.where(exact, density, outer + np.log(-np.expm1(inner - outer)))


def _ratio_test(
    table: Array, freedom: Array, group: Array, rows: Array, across: str
) -> Scatter | None:
    """A scale for each group against one for all. The arrays have an entry for each cell."""
    from scipy.interpolate import CubicSpline

    member = group[:, None] == np.unique(group)
    member = member[:, freedom @ member >= 2]
    if (count := member.shape[1]) < 2:
        return None
    curves = CubicSpline(_LOG_SCALES, table @ member)(_FINE_LOG_SCALES)
    statistic = 2 * (curves.max(axis=0).sum() - curves.sum(axis=1).max())
    each = freedom @ member
    bartlett = 1 + ((1 / each).sum() - 1 / each.sum()) / (3 * (count - 1))
    p_value = special.chdtrc(count - 1, max(statistic, 0.0) / bartlett)
    log_scales, row = _FINE_LOG_SCALES[curves.argmax(axis=0)], rows[member.argmax(axis=0)]
    widest, narrowest = int(row[log_scales.argmax()]), int(row[log_scales.argmin()])
    return Scatter(float(p_value), across, float(np.exp(np.ptp(log_scales))), widest, narrowest)
