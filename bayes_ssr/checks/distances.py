"""How far each data set of a batch lies from its fitted distribution."""

from collections.abc import Mapping

import numpy as np

from bayes_ssr.checks.rounding import Rounding
from bayes_ssr.common.numerics.arrays import Array, blocks, quiet
from bayes_ssr.model.likelihood.pointwise import equivalent_terms
from bayes_ssr.model.parameters import Population
from bayes_ssr.samples.terms import RECORD_TAILS, Terms

KS, AD, EXTREME = range(3)  # the rows that `distances` returns
_LEVELS = (np.arange(200) + 0.5) / 200


@quiet
def distances(
    population: Population,
    terms: Terms,
    estimates: Mapping[str, Array],
    intervals: bool,
    rounding: Rounding | None = None,
) -> Array:
    """Three statistics for each data set; the larger, the worse the fit.

    They are those of Kolmogorov-Smirnov and of Anderson-Darling, and minus the log of the
    tail beyond the weakest strength or the highest stress. The first two barely notice one
    stray specimen, and that one matters most to Pf. `intervals` says whether the test finds
    failures at inspections, which a simulated data set may happen not to show.
    """
    columns = {name: value[:, None] for name, value in estimates.items()}
    copies = [terms] if rounding is None else rounding.spread(terms)
    plain = _side_by_side([equivalent_terms(population, copy, columns) for copy in copies])
    distribution = population.distribution(columns)
    log_p = distribution.log_tail_at(plain.value, False)
    log_q = distribution.log_tail_at(plain.value, True)
    for kind, tail in RECORD_TAILS.items():
        if (plain.weight(tail) < 0).any():
            return _record_distances(-(log_q if kind == "upper" else log_p))

    failures, survivors, before = plain.failures, plain.weight("survival"), plain.weight("cdf") > 0
    log_top = log_p if plain.upper is None else distribution.log_tail_at(plain.upper, False)
    if not intervals:
        overall = _step_distances(log_p, log_q, failures, survivors)
    else:
        low = np.where(before, 0.0, np.exp(log_p))
        high = np.where(survivors > 0, 1.0, np.exp(log_top))
        overall = _spread_distances(low, high, failures + survivors)
    if population.name == "strength":
        beyond = np.where(failures > 0, log_top, 0.0)
    else:
        beyond = np.where(before | (failures + survivors == 0), 0.0, log_q)
    return np.vstack([overall, -beyond.min(axis=1)])


def has_intervals(terms: Terms) -> bool:
    """Whether some unit is known only to have failed before a value, or between two."""
    return bool((terms.failures > terms.weight("density")).any())


def _side_by_side(copies: list[Terms]) -> Terms:
    """One sample in which each copy holds an equal share of every unit."""
    if len(copies) == 1:
        return copies[0]
    weights = {k: np.tile(w / len(copies), len(copies)) for k, w in copies[0].weights.items()}
    upper = None if copies[0].upper is None else np.hstack([copy.top for copy in copies])
    return Terms(np.hstack([copy.value for copy in copies]), weights, upper)


def _record_distances(hazard: Array) -> Array:
    """Given the last record's cumulative hazard, those before it are uniform below it."""
    share = hazard[:, :-1] / hazard[:, -1:]
    ones, zeros = np.ones(share.shape), np.zeros(share.shape)
    return np.vstack([_step_distances(np.log(share), np.log1p(-share), ones, zeros), zeros[:, 0]])


def _step_distances(log_p: Array, log_q: Array, failures: Array, survivors: Array) -> Array:
    """Between the uniform distribution and the Kaplan-Meier curve, as far as that reaches."""
    order = np.lexsort((failures == 0, log_p - log_q), axis=1)
    log_p = np.take_along_axis(log_p, order, axis=1)
    log_q = np.take_along_axis(log_q, order, axis=1)
    failures = np.take_along_axis(failures, order, axis=1)
    survivors = np.take_along_axis(survivors, order, axis=1)
    at_risk = np.cumsum((failures + survivors)[:, ::-1], axis=1)[:, ::-1]
    after = 1 - np.cumprod(1 - failures / np.maximum(at_risk, 1e-300), axis=1)
    before, p = np.hstack([np.zeros((len(after), 1)), after[:, :-1]]), np.exp(log_p)
    ks = np.maximum(np.abs(after - p), np.abs(before - p)).max(axis=1)
    # The integral of (c - u)^2 / (u (1 - u)) over each stretch on which the curve equals c.
    level = after[:, :-1]
    inner = (level**2 * np.diff(log_p) - (1 - level) ** 2 * np.diff(log_q)).sum(axis=1)
    end = np.where(after[:, -1] == 1, -log_p[:, -1] - 1, -p[:, -1])
    return np.array([ks, at_risk[:, 0] * (inner - log_q[:, 0] + end)])


def _spread_distances(low: Array, high: Array, counts: Array) -> Array:
    """The same, with each unit spread evenly over the probabilities that its interval spans."""
    total, width = counts.sum(axis=1), np.maximum(high - low, 1e-300)
    gaps = np.empty((len(_LEVELS), len(low)))
    for block in blocks(len(_LEVELS), low.size):
        levels = _LEVELS[block, None]
        below = np.clip((levels[..., None] - low) / width, 0, 1)
        gaps[block] = (below * counts).sum(axis=2) / total - levels
    variance = (_LEVELS * (1 - _LEVELS))[:, None]
    return np.array([np.abs(gaps).max(axis=0), total * (gaps**2 / variance).mean(axis=0)])
