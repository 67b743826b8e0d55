"""The Mann-Whitney estimate of R, which assumes no family."""

import numpy as np
from scipy import special

from bayes_ssr.common.errors import NotApplicableError
from bayes_ssr.model.stress_strength import StressStrength, problem_of
from bayes_ssr.numerics.arrays import Array
from bayes_ssr.results.intervals import Estimate
from bayes_ssr.samples.terms import Terms


def mann_whitney(model: StressStrength, ci_prob: float) -> Estimate:
    """The share of pairs in which strength wins, ties counting half, with a Wilson interval."""
    data = problem_of(model).likelihood.data
    if len(data) < 2 or any(
        set(terms.weights) != {"density"} or terms.change_time is not None
        for terms in data.values()
    ):
        raise NotApplicableError(
            "The Mann-Whitney estimate needs two complete samples with no step. "
            "For other designs use goodness_of_fit to check the family."
        )
    return _count(_ends(data["strength"], False), _ends(data["stress"], False), ci_prob)


def extremes(model: StressStrength, ci_prob: float) -> tuple[Estimate, Estimate] | None:
    """The estimate with every censored value at its worst for R, and then at its best.

    None for records, a step or a known role, which give no two samples to count.
    """
    data = problem_of(model).likelihood.data
    if len(data) < 2 or any(
        terms.change_time is not None or any((w < 0).any() for w in terms.weights.values())
        for terms in data.values()
    ):
        return None

    def counted(best: bool) -> Estimate:
        return _count(_ends(data["strength"], best), _ends(data["stress"], not best), ci_prob)

    worst = counted(False)
    return worst, worst if all(set(t.weights) == {"density"} for t in data.values()) else counted(
        True
    )


def _ends(terms: Terms, high: bool) -> tuple[Array, Array]:
    """The highest or lowest value that each unit can have, in order, and the units at each."""
    open_end, infinity = ("survival", np.inf) if high else ("cdf", -np.inf)
    known = (terms.top if high else terms.value)[0]
    values = np.concatenate(
        [np.full(len(known), infinity) if kind == open_end else known for kind in terms.weights]
    )
    counts, order = np.concatenate([w[0] for w in terms.weights.values()]), np.argsort(values)
    return values[order], counts[order]


def _count(strength: tuple[Array, Array], stress: tuple[Array, Array], ci_prob: float) -> Estimate:
    """The effective sample size comes from DeLong's variance.

    It is kept between the smaller sample's size, which no distribution can undercut, and its value
    for identical distributions, because that variance collapses when the samples barely overlap.
    """
    (own, own_counts), (load, load_counts) = strength, stress
    n, m = own_counts.sum(), load_counts.sum()
    wins, losses = _share_below(own, load, load_counts), 1 - _share_below(load, own, own_counts)
    r = float(wins @ own_counts / n)
    variance = sum(
        (shares - r) ** 2 @ counts / (size * max(size - 1, 1))
        for shares, counts, size in ((wins, own_counts, n), (losses, load_counts, m))
    )
    effective = min(r * (1 - r) / variance, 3 * n * m / (n + m + 1)) if variance > 1e-20 else 0
    pull = special.ndtri((1 + ci_prob) / 2) ** 2 / max(effective, min(n, m))
    half = np.sqrt(pull * r * (1 - r) + pull**2 / 4)
    lower = r * r / (r + pull / 2 + half)  # Wilson's roots, in forms that end exactly at 0 and 1
    return Estimate(r, float(lower), float(1 - (1 - r) ** 2 / (1 - r + pull / 2 + half)))


def _share_below(points: Array, values: Array, counts: Array) -> Array:
    below = np.append(0.0, np.cumsum(counts))
    strictly, or_tied = np.searchsorted(values, points), np.searchsorted(values, points, "right")
    return (below[strictly] + below[or_tied]) / (2 * below[-1])
