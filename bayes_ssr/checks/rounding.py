"""The step to which a sample was rounded, read from its ties.

A test of fit takes ties for evidence against every continuous family, unless the data that it
simulates are rounded in the same way. Where the step is coarse the values are really intervals.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bayes_ssr.checks.groups import Groups
from bayes_ssr.common.numerics.arrays import Array, quiet
from bayes_ssr.samples import Interval, Sample
from bayes_ssr.samples.base import Notes, innermost, rewrap, with_notes, wrappers
from bayes_ssr.samples.terms import Terms
from bayes_ssr.samples.units import units_in

_SLACK = 0.06  # of a step: values converted from another unit lie only near their lattice
_WITHIN_CELL = (-0.375, -0.125, 0.125, 0.375)  # in steps
_MANY_VALUES, _MANY_UNITS = 6, 10


@dataclass(frozen=True)
class Rounding:
    """Values lie at `origin` plus whole steps, and keep at most `digits` significant digits."""

    step: float
    origin: float
    digits: int | None
    of_survivors: bool  # False if they were stopped at a level off the lattice
    support: tuple[float, float]

    @quiet
    def apply(self, terms: Terms) -> Terms:
        """Simulated data as they would have been recorded."""
        x = terms.value
        rounded = self.origin + self.step * np.rint((x - self.origin) / self.step)
        if self.digits:
            steps = self.steps_at(x)
            rounded = np.where(steps > self.step, steps * np.rint(x / steps), rounded)
        rows = terms.weight("density") > 0
        if self.of_survivors:
            rows = rows | (terms.weight("survival") > 0)
        return self._moved(terms, rows, rounded)

    @quiet
    def spread(self, terms: Terms) -> list[Terms]:
        """Copies that together spread each measured value evenly over what it may have been."""
        rows, steps = terms.weight("density") > 0, self.steps_at(terms.value)
        return [self._moved(terms, rows, terms.value + part * steps) for part in _WITHIN_CELL]

    def steps_at(self, x: Array) -> Array | float:
        return np.maximum(self.step, _last_place(x, self.digits)) if self.digits else self.step

    def _moved(self, terms: Terms, rows: Array, value: Array) -> Terms:
        rows = rows & (value > self.support[0]) & (value < self.support[1])
        upper = None if terms.upper is None else np.where(rows, value, terms.upper)
        return replace(terms, value=np.where(rows, value, terms.value), upper=upper)


@quiet
def rounding_of(terms: Terms, support: tuple[float, float]) -> Rounding | None:
    """The rounding of the first data set; None if it has no ties, or they follow no pattern."""
    units = terms.weight("density")[0]
    values = np.unique(terms.value[0][units > 0])
    if len(values) < 2 or len(values) == units.sum():
        return None
    # A few values lie on some lattice by chance, as 498, 505 and 512 do, unless they keep
    # recurring. Any two do.
    telling = len(values) >= _MANY_VALUES or (len(values) > 2 and units.sum() >= _MANY_UNITS)
    step = (_lattice_step(values) if telling else None) or _round_step(values)
    if step is None:
        return None
    survivors = (terms.value[0][terms.weight("survival")[0] > 0] - values[0]) / step
    on_lattice = bool((np.abs(survivors - np.rint(survivors)) <= _SLACK).all())
    return Rounding(step, float(values[0]), _significant_digits(values, step), on_lattice, support)


class Heaping(NamedTuple):
    """The step to which each row was rounded, the usual one, and the values' deviation."""

    steps: Array
    step: float
    deviation: float


@quiet
def heaping_of(sample: Sample) -> Heaping | None:
    """None unless measured values tie, on a step that is a third of their deviation or more.

    The deviation is what lots and conditions leave unexplained, since that is what a fit must
    read from the values.
    """
    if not innermost(sample)._traits.random_sample:
        return None
    terms = sample._terms()
    if (rounding := rounding_of(terms, (-np.inf, np.inf))) is None:
        return None
    rows = np.flatnonzero(terms.weight("density")[0])
    values, units = terms.value[0, rows], terms.weight("density")[0, rows]
    deviation = Groups.of(terms, rows, units).deviation(values)
    steps = np.broadcast_to(rounding.steps_at(terms.value[0]), len(sample))
    step = float(np.average(steps[rows], weights=units))
    return Heaping(steps, step, deviation) if step >= deviation / 3 else None


def as_intervals(sample: Sample) -> Sample | None:
    """The same sample with each measured value as the interval that rounds to it.

    None if it is not heaped. Units that were withdrawn at a failure get a row of their own.
    """
    if (heaping := heaping_of(sample)) is None:
        return None
    units = units_in(sample._terms())
    half = np.where(units.exact, heaping.steps[units.row] / 2, 0.0)
    low, high = units.low - half, units.high + half
    if units.high.min() >= 0:  # A reading of 0 must not shut out the positive families.
        low = np.where(units.exact, np.maximum(low, 0.0), low)
    counts = None if sample._counts is None and (units.number == 1).all() else units.number
    intervals = rewrap(wrappers(sample), Interval(low, high, counts), units.row)
    return with_notes(intervals, _for_rows(sample._notes, units.row, len(sample)))


def _for_rows(notes: Notes, rows: Array, had: int) -> Notes:
    """So that an error still names the right row of the file."""
    if len(rows) == had:
        return notes
    origin = notes.provenance
    if origin is not None and len(origin.rows):
        lots = None if origin.lots is None else [origin.lots[row] for row in rows]
        origin = replace(origin, rows=[origin.rows[row] for row in rows], lots=lots)
    return notes._replace(provenance=origin, row_index=None)


def _lattice_step(values: Array) -> float | None:
    """The largest step of which every gap is a whole multiple."""
    gaps = np.diff(values)
    gaps = np.sort(gaps[gaps > 1e-12 * np.abs(values).max()])
    for divisor in range(1, 11 if gaps.size else 0):
        first = gaps[0] / divisor
        # The short gaps fix the step well enough to count the steps in the long ones.
        short = gaps[gaps < 3.5 * gaps[0]]
        multiples = np.rint(gaps / (short.sum() / np.rint(short / first).sum()))
        step = gaps.sum() / multiples.sum()
        if (np.abs(gaps / step - multiples) <= _SLACK).all():
            return float(step)
    return None


def _round_step(values: Array) -> float | None:
    """The largest of 1, 2, 2.5 or 5 times a power of ten that divides every gap."""
    # Two clusters are not two neighbouring marks on a gauge, so their marks must start from 0.
    marks = values - values[0] if len(values) > 2 else values
    places = _last_place(np.abs(values).max(), np.arange(1, 9))
    steps = np.outer(places, [5, 2.5, 2, 1]).ravel()
    steps = steps[steps <= 1.001 * np.ptp(values)]
    return next((float(step) for step in steps if _multiples_of(marks, step)), None)


def _significant_digits(values: Array, step: float) -> int | None:
    """Their number, if it makes the large values coarser than the lattice, as in 98.5 and 103."""
    values = values[values != 0]
    for digits in range(1, 7):
        places = _last_place(values, digits)
        if _multiples_of(values, places):
            return digits if (places > 1.5 * step).sum() >= 3 else None
    return None


def _last_place(x: Array, digits: Array | int) -> Array:
    return 10.0 ** (np.floor(np.log10(np.abs(x))) - digits + 1)


def _multiples_of(values: Array, steps: Array) -> bool:
    return bool((np.abs(values / steps - np.rint(values / steps)) < 1e-6).all())
