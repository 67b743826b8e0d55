"""R, Pf and fuzzy reliabilities of any two laws, integrated over a normal score."""

import numpy as np

from bayes_ssr.numerics.arrays import NUMPY, Array, quiet
from bayes_ssr.numerics.quadrature import Accuracy, log_expectation
from bayes_ssr.quantities.distributions import Distribution

_FUZZY_LOG_FLOOR = np.log(1e-4)  # below this a fuzzy reliability has absolute accuracy


def log_beyond(
    over: Distribution, other: Distribution, upper: bool, count: int, accuracy: Accuracy
) -> tuple[Array, Array]:
    """log P(other is above `over`), or below it, integrating over the score of `over`."""

    def log_g(rows: Array, z: Array) -> Array:
        t = other.transform.convert(over.take(rows).at_score(z), over.transform)
        return other.take(rows).log_tail(t, upper)

    return log_expectation(log_g, count, accuracy)


@quiet
def log_reliability(
    strength: Distribution, stress: Distribution, count: int, accuracy: Accuracy
) -> tuple[Array, Array, Array]:
    """log R, log Pf and whether each is accurate.

    Whichever of R and Pf the medians show to be at most 3/4 is integrated, so that the other
    loses nothing by being its complement. The integral runs over the narrower law, which
    makes the tail of the wider one a smooth integrand.
    """
    scores = np.array([-2.0, 0.0, 2.0])
    own = np.broadcast_to(strength.at_score(scores), (count, 3))
    load = np.broadcast_to(
        strength.transform.convert(stress.at_score(scores), stress.transform), (count, 3)
    )
    safe = own[:, 1] > load[:, 1]
    own_gaps, load_gaps = np.diff(own), np.diff(load)
    over_stress = np.where(safe, load_gaps[:, 1] < own_gaps[:, 0], load_gaps[:, 0] < own_gaps[:, 1])

    smaller, accurate = np.empty(count), np.empty(count, dtype=bool)
    for is_safe in (True, False):
        for stress_is_narrower in (True, False):
            rows = np.flatnonzero((safe == is_safe) & (over_stress == stress_is_narrower))
            if rows.size:
                over, other = (stress, strength) if stress_is_narrower else (strength, stress)
                smaller[rows], accurate[rows] = log_beyond(
                    over.take(rows),
                    other.take(rows),
                    is_safe != stress_is_narrower,
                    rows.size,
                    accuracy,
                )
    larger = NUMPY.log1mexp(smaller)
    return np.where(safe, larger, smaller), np.where(safe, smaller, larger), accurate


@quiet
def failure_region(strength: Distribution, stress: Distribution) -> Array:
    """A few values near which failures occur, the likeliest first, for one pair of laws."""
    scores = np.linspace(0, 12, 49)
    x = np.concatenate(
        [
            distribution.transform.to_value(distribution.at_score(z))
            for distribution, z in ((strength, -scores), (stress, scores))
        ]
    )
    # Just below x, so that a constant stress counts as reaching its own value.
    both = strength.log_tail_at(x, upper=False) + stress.log_tail_at(
        np.nextafter(x, -np.inf), upper=True
    )
    return x[np.argsort(-both)[:7]]


@quiet
def log_fuzzy_exponential(
    strength: Distribution, stress: Distribution, k: float, count: int, accuracy: Accuracy
) -> tuple[Array, Array]:
    """log E[1 - exp(-k (strength - stress)); stress < strength], and whether it is accurate."""
    accurate = np.ones(count, dtype=bool)

    def given_stress(rows: Array, z: Array) -> Array:
        shape = (len(rows), z.shape[-1])
        load = np.broadcast_to(stress.take(rows).at_score(z), shape)
        t = strength.transform.convert(load, stress.transform)
        log_survives = strength.take(rows).log_tail(t, upper=True)
        log_weight = (log_survives - 0.5 * z**2).ravel()
        live = np.flatnonzero(log_weight > -40)
        owner = np.repeat(rows, shape[1])[live]
        floor, level = t.reshape(-1, 1)[live], stress.transform.to_value(load).reshape(-1, 1)[live]

        def log_membership(inner: Array, score: Array) -> Array:
            value = strength.transform.to_value(
                strength.take(owner[inner]).above(floor[inner], score)
            )
            margin = np.where(value == np.inf, np.inf, np.maximum(value - level[inner], 0))
            return np.log(-np.expm1(-k * margin))

        mean = np.full(log_weight.shape, -np.inf)
        mean[live], reached = log_expectation(
            log_membership, live.size, accuracy, _FUZZY_LOG_FLOOR - log_weight[live]
        )
        accurate[owner[~reached]] = False
        return log_survives + mean.reshape(shape)

    value, reached = log_expectation(given_stress, count, accuracy, _FUZZY_LOG_FLOOR)
    return value, reached & accurate


@quiet
def log_fuzzy_inverse_square(
    strength: Distribution, stress: Distribution, k: float, count: int, accuracy: Accuracy
) -> tuple[Array, Array]:
    """log E[max(0, 1 - k / stress^2); stress < strength], and whether it is accurate."""
    # Integrating only above sqrt(k), where the membership starts, leaves no kink.
    start = stress.transform.from_value(np.full((count, 1), np.sqrt(k)))
    log_share = stress.log_tail(start, upper=True)[:, 0]
    live = np.flatnonzero(log_share > -np.inf)

    def log_g(inner: Array, z: Array) -> Array:
        rows = live[inner]
        load = stress.take(rows).above(start[rows], z)
        membership = np.maximum(1 - k / stress.transform.to_value(load) ** 2, 0) if k else 1.0
        t = strength.transform.convert(load, stress.transform)
        return np.log(membership) + strength.take(rows).log_tail(t, upper=True)

    mean, accurate = np.zeros(count), np.ones(count, dtype=bool)
    mean[live], accurate[live] = log_expectation(
        log_g, live.size, accuracy, _FUZZY_LOG_FLOOR - log_share[live]
    )
    return log_share + mean, accurate
