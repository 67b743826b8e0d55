"""A random sample as its units, for the methods that count them and assume no family."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayes_ssr.common.numerics.arrays import Array
from bayes_ssr.samples.base import Sample, rewrap, with_notes, wrappers
from bayes_ssr.samples.effects import Effects
from bayes_ssr.samples.observed import of_ends
from bayes_ssr.samples.terms import Terms


class Units(NamedTuple):
    """Groups of like units: their least and greatest possible value, their number and their row."""

    low: Array
    high: Array
    number: Array
    row: Array

    @property
    def exact(self) -> Array:
        return self.low == self.high

    def oriented(self, sign: float) -> "Units":
        """Mirrored if `sign` is negative, so that the low side is the unsafe one."""
        return self if sign > 0 else self._replace(low=-self.high, high=-self.low)


def units_in(terms: Terms, rows: Array | bool = True) -> Units:
    """Those in the marked rows of the first data set, in the order of the rows."""
    groups = []
    for kind, weight in terms.weights.items():
        row = np.flatnonzero(rows & (weight[0] > 0))
        low = np.full(len(row), -np.inf) if kind == "cdf" else terms.value[0, row]
        high = terms.top[0, row] if kind == "between" else terms.value[0, row]
        if kind == "survival":
            high = np.full(len(row), np.inf)
        groups.append(Units(low, high, weight[0, row], row))
    joined = Units(*map(np.concatenate, zip(*groups, strict=True)))
    order = np.argsort(joined.row, kind="stable")
    return Units(*(column[order] for column in joined))


def sample_of(units: Units, like: Sample) -> Sample:
    """A sample of these units, with the wrappers and the notes of another that has their rows."""
    counts = None if (units.number == 1).all() else units.number
    notes = like._notes._replace(row_index=None)
    if notes.provenance:  # What it says row by row no longer lines up.
        notes = notes._replace(provenance=replace(notes.provenance, rows=(), lots=None))
    observed = with_notes(of_ends(units.low, units.high, counts), notes)
    return rewrap(wrappers(like), observed, units.row)


def like_the_part(terms: Terms, effects: Effects, any_size: bool = False) -> Array:
    """The rows that are a random sample of the part, at the conditions of use. Lots may differ."""
    conditions = terms.conditions
    rows = np.full(terms.value.shape[1], effects.traits.random_sample)
    for column in conditions.covariates.values():
        rows &= np.asarray(column) == 0
    if conditions.entry is not None:
        rows &= np.isneginf(conditions.entry)
    if conditions.log_size is not None and not any_size:
        rows &= np.isclose(conditions.log_size, np.log(effects.size), rtol=0, atol=1e-12)
    return rows
