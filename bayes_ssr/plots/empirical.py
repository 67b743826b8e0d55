"""Where each kind of sample stands on a plot: its own estimate of the distribution."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from bayes_ssr.common.numerics.arrays import NUMPY, Array, quiet
from bayes_ssr.model.likelihood.pointwise import equivalent_terms
from bayes_ssr.model.problem import Problem
from bayes_ssr.samples import Records
from bayes_ssr.samples.base import find
from bayes_ssr.samples.empirical import kaplan_meier, turnbull
from bayes_ssr.samples.terms import Terms

MOST_POINTS = 2000
NO_VALUES = "a summary, with no values"
_KEPT_AT_EACH_END = 200


class Empirical(NamedTuple):
    """The distinct failure values, the estimated CDF after each, and their plotting positions.

    `terms` is the whole sample, carried to the distribution that R is about.
    """

    values: Array
    cdf: Array
    log_p: Array
    log_q: Array
    label: str
    terms: Terms
    records: str | None = None  # "upper" or "lower", if the values are a series of records

    @property
    def is_stepped(self) -> bool:
        """Whether the estimate is known between its points too."""
        return self.label in ("empirical", "Kaplan-Meier")

    @property
    def is_records(self) -> bool:
        return self.records is not None

    @property
    def reach(self) -> Array:
        """The least and the greatest value that the test recorded, survivors included."""
        ends = np.concatenate([self.terms.value[0], self.terms.top[0]])
        return np.array([ends[np.isfinite(ends)].min(), ends[np.isfinite(ends)].max()])


@quiet
def empirical(problem: Problem, role: str, parameters: Mapping[str, float]) -> Empirical:
    """The `parameters` serve to undo a step, conditions, sizes, truncation and ranks.

    With survivors it is Kaplan and Meier's estimate: S is the product of 1 - failed / at risk over
    the failure values so far. With intervals it is Turnbull's.

    References
    ----------
    .. [1] SciPy reference, ``scipy.stats.ecdf``, for complete and right-censored data.
    """
    population = problem.specification.roles[role]
    terms = equivalent_terms(population, problem.likelihood.data[role], parameters)
    return _estimate(problem, role, terms)


@quiet
def as_tested(problem: Problem, role: str) -> Empirical:
    """The values as they were recorded, for when there is no fit to carry them elsewhere."""
    terms = problem.likelihood.data[role]
    weights = {kind: np.broadcast_to(w, terms.value.shape) for kind, w in terms.weights.items()}
    return _estimate(problem, role, Terms(terms.value, weights, terms.upper))


def _estimate(problem: Problem, role: str, terms: Terms) -> Empirical:
    if not problem.samples[role]._has_values:
        none = np.empty(0)
        return Empirical(none, none, none, none, NO_VALUES, terms)
    records = find(problem.samples[role], Records)
    if records is not None:
        return _from_records(records, terms)
    if "cdf" in terms.weights or "between" in terms.weights:
        values, cdf, position = _from_intervals(terms)
        label = "Turnbull"
    else:
        values, cdf, position = _from_failures(terms)
        label = "Kaplan-Meier" if "survival" in terms.weights else "empirical"
    keep = spread_out(len(values))
    log_p, log_q = np.log(position[keep]), np.log1p(-position[keep])
    return Empirical(values[keep], cdf[keep], log_p, log_q, label, terms)


def spread_out(count: int) -> Array:
    """Which of so many sorted points to draw: all, or both tails whole and some between."""
    if count <= MOST_POINTS:
        return np.arange(count)
    ends = np.arange(_KEPT_AT_EACH_END)
    between = np.linspace(0, count - 1, MOST_POINTS - 2 * _KEPT_AT_EACH_END).astype(int)
    return np.unique(np.concatenate([ends, between, count - 1 - ends]))


def _from_records(records: Records, terms: Terms) -> Empirical:
    """k times the j-th record's cumulative hazard is gamma(j). Each stands at its median."""
    hazard = special.gammaincinv(np.arange(1, len(records) + 1), 0.5) / records.k
    log_p, log_q = NUMPY.log1mexp(-hazard), -hazard
    if records.kind == "lower":
        log_p, log_q = log_q, log_p
    noun = f"{records.k}-records" if records.k > 1 else "records"
    label = f"{records.kind} {noun}"
    return Empirical(terms.value[0], np.exp(log_p), log_p, log_q, label, terms, records.kind)


def _from_failures(terms: Terms) -> tuple[Array, Array, Array]:
    """Each failure stands halfway up its Kaplan-Meier step: (i - 1/2) / n with no censoring."""
    counts = np.concatenate([terms.weight("density")[0], terms.weight("survival")[0]])
    failed = np.arange(len(counts)) < len(counts) // 2
    present = counts > 0
    values, log_survival = kaplan_meier(
        np.tile(terms.value[0], 2)[present], failed[present], counts[present]
    )
    cdf = -np.expm1(log_survival)
    return values, cdf, cdf - np.diff(cdf, prepend=0) / 2


def _from_intervals(terms: Terms) -> tuple[Array, Array, Array]:
    """Turnbull's estimate at the upper ends, kept half a unit away from 0 and 1."""
    counts = terms.failures[0] + terms.weight("survival")[0]
    lower = np.where(terms.weight("cdf")[0] > 0, -np.inf, terms.value[0])
    upper = np.where(terms.weight("survival")[0] > 0, np.inf, terms.top[0])
    values, cdf = turnbull(lower, upper, counts)
    half = 0.5 / counts.sum()
    return values, cdf, np.clip(cdf, half, 1 - half)
