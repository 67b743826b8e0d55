"""Whether each value, in the order given, follows the one before it."""

from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from bayes_ssr.checks.groups import Groups
from bayes_ssr.common.numerics.arrays import Array, quiet
from bayes_ssr.samples import Sample
from bayes_ssr.samples.base import innermost

_LEAST_FREEDOM, _MOST_ROWS = 9, 2_000
# Any unsorted series, however persistent, falls about as often as it rises, and turns often.
_SORTED_SHARE, _SORTED_TURNS = 0.25, 6


class Serial(NamedTuple):
    """The correlation of neighbours, and the chance of one so high among independent values."""

    correlation: float
    p_value: float


@quiet
def serial_correlation(sample: Sample) -> Serial | None:
    """Of the normal scores of what lots and conditions leave unexplained.

    None where the order can say nothing: the values are few, sorted or grouped, or their design
    orders them. Survivors are passed over, and an interval stands at its middle.
    """
    terms = sample._terms()
    units = (terms.weight("density") + terms.weight("between"))[0]
    entry = terms.conditions.entry
    if not innermost(sample)._traits.random_sample or (units > 1).any():
        return None
    if entry is not None and len(np.unique(entry)) > 1:  # Late entries explain high values.
        return None
    rows = np.flatnonzero(units)[:_MOST_ROWS]
    if len(rows) <= _LEAST_FREEDOM:
        return None
    values, groups = (terms.value + terms.top)[0, rows] / 2, Groups.of(terms, rows, units[rows])
    if _is_sorted(values, np.zeros(len(rows))) or _is_sorted(values, groups.group):
        return None
    explained = linalg.orth(groups.design())
    if len(rows) - explained.shape[1] < _LEAST_FREEDOM:
        return None
    # Conditions may add to a value or multiply it. Either explanation will do.
    scales = [values, np.log(values)] if values.min() > 0 else [values]
    found = [_lag_one(_scores(groups.residuals(each)), explained) for each in scales]
    least = max(found, key=lambda each: each.p_value)
    return least if np.isfinite(least.p_value) else None


def _is_sorted(values: Array, group: Array) -> bool:
    """Within the groups: mostly one way, as in several sorted runs, or in a few runs either way."""
    order = np.argsort(group, kind="stable")
    steps = np.sign(np.diff(values[order]))[np.diff(group[order]) == 0]
    steps = steps[steps != 0]
    against = min((steps > 0).sum(), (steps < 0).sum())
    turns, most_turns = np.count_nonzero(np.diff(steps)), min(_SORTED_TURNS, len(steps) / 4)
    return bool(against <= _SORTED_SHARE * len(steps) or turns <= most_turns)


def _scores(values: Array) -> Array:
    """The normal scores of their ranks, with ties at their mean rank."""
    _, index, counts = np.unique(values, return_inverse=True, return_counts=True)
    return special.ndtri((np.cumsum(counts) - counts / 2) / len(values))[index]


def _lag_one(scores: Array, explained: Array) -> Serial:
    """With the exact mean and variance for normal residuals, as in Durbin and Watson's test.

    The correlation is r'Ar / r'r, where A averages each row's neighbours and r = M scores is
    what is left by the orthonormal columns `explained`. Its moments follow from the traces of MA
    and of its square.
    """
    left = scores - explained @ (explained.T @ scores)
    correlation = left[1:] @ left[:-1] / (left @ left)
    padded = np.pad(explained, [(1, 1), (0, 0)])
    neighbours = (padded[2:] + padded[:-2]) / 2
    inner, freedom = explained.T @ neighbours, len(scores) - explained.shape[1]
    first = -np.trace(inner)
    second = (len(scores) - 1) / 2 - 2 * (neighbours**2).sum() + (inner**2).sum()
    variance = 2 * (freedom * second - first**2) / (freedom**2 * (freedom + 2))
    p_value = special.ndtr((first / freedom - correlation) / np.sqrt(variance))
    return Serial(float(correlation), float(p_value))
