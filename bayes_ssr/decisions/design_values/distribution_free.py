"""Tolerance limits that assume no family: an order statistic, or Hanson and Koopmans' rule."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from bayes_ssr.common.numerics.arrays import Array, quiet
from bayes_ssr.decisions.design_values.request import Request, Specimens, specimens_in_use
from bayes_ssr.inference.posteriors import fit_posteriors
from bayes_ssr.inference.requirement import Requirement, lower_bounds
from bayes_ssr.model.problem import Problem

# The tanh-sinh rule on (0, 1), which copes with the steep ends of a quantile function.
_STEPS = np.linspace(-3, 3, 61)
_LEVELS = special.expit(np.pi * np.sinh(_STEPS))
_WEIGHTS = 0.1 * np.pi * np.cosh(_STEPS) * _LEVELS * (1 - _LEVELS)
_MOST_RANKS_TRIED = 60
_DRAWS, _FARTHEST = 4000, 100  # for a search, which reaches so many times the largest value


class FreeLimit(NamedTuple):
    """A limit, and the rule that gave it in words."""

    value: float
    rule: str


def units_needed(request: Request) -> int:
    """The smallest sample whose most extreme value is the limit: 29 for B-basis, 299 for A."""
    if request.confidence is None:
        return math.ceil(request.content / (1 - request.content) - 1e-9)
    return math.ceil(math.log1p(-request.confidence) / math.log(request.content) - 1e-9)


def distribution_free_limit(specimens: Specimens, request: Request) -> FreeLimit | None:
    """The order statistic where there are enough units, else Hanson-Koopmans; or None."""
    specimens = specimens.oriented(request.sign)
    return order_statistic(specimens, request) or _hanson_koopmans(specimens, request)


def limit_with_unseen_scatter(
    problem: Problem, request: Request, extrapolate: bool = True
) -> FreeLimit | None:
    """For a sample that does not show its scatter, or hardly does; None if it supports no limit.

    With nearly tied failures it is the last load at which their posterior would pass, so that it
    moves over to the family's limit as they draw apart.
    """
    role = request.role
    # No order statistic can give earlier data their weight.
    by_draws = problem.rules.unseen[role][0] < 1 or problem.likelihood.data[role].earlier
    if by_draws and request.confidence is not None:
        return _last_load_to_pass(problem.alone(role, problem.settings_for(role)), request)
    sample = problem.samples[role]
    specimens = specimens_in_use(sample)
    # Specimens of one lot are not independent, and with no scatter seen nothing can check that.
    if specimens is None or specimens.lot is not None:
        return None
    if extrapolate:
        return distribution_free_limit(specimens, request)
    return order_statistic(specimens.oriented(request.sign), request)


@quiet
def _last_load_to_pass(problem: Problem, request: Request) -> FreeLimit | None:
    """By bisection, on draws whose seed is fixed. `problem` has data in one role."""
    posteriors = fit_posteriors(problem, _DRAWS, np.random.default_rng(0)).require_answer()
    parts, upper = posteriors.distributions(0, request.role), request.side == "upper"
    requirement = Requirement("R", request.content, request.confidence or 0.5)

    def passes(load: float) -> bool:
        at = np.full((1, 1), load)
        unsafe = sum(weight * np.exp(part.log_tail_at(at, upper)).T for weight, part in parts)
        logs = np.log1p(-unsafe), np.log(unsafe)
        return bool(
            requirement.met_by(lower_bounds(logs, requirement.credibility, even=True)[0][0])
        )

    values = problem.likelihood.data[request.role].top
    unsafe_end = float(values.max() if request.side == "lower" else values.min())
    safe_end = unsafe_end - request.sign * _FARTHEST * float(np.abs(values).max())
    if not passes(safe_end):
        return None
    for _ in range(60):
        middle = (safe_end + unsafe_end) / 2
        safe_end, unsafe_end = (middle, unsafe_end) if passes(middle) else (safe_end, middle)
    return FreeLimit(safe_end, "the last load that would pass, with some weight on no family")


def order_statistic(specimens: Specimens, request: Request) -> FreeLimit | None:
    """The highest value with so few failures below it that the binomial test is passed.

    A unit that survived a lower value is left out of the count, and one that may have failed
    below it counts as having done so. Both err on the safe side.
    """
    values, index = np.unique(specimens.low, return_inverse=True)
    survived = specimens.high == np.inf
    failed_below, gone = (
        np.append(0.0, np.cumsum(np.bincount(index, specimens.units * which))[:-1])
        for which in (~survived, survived)
    )
    units = specimens.units.sum() - gone
    if request.confidence is None:
        enough = (failed_below + 1) / (units + 1) <= 1 - request.content + 1e-12
    else:
        chance = special.betainc(units - failed_below, failed_below + 1, request.content)
        enough = chance <= 1 - request.confidence
    if not (enough := enough & np.isfinite(values)).any():
        return None
    last = np.flatnonzero(enough)[-1]
    end = "lowest" if request.side == "lower" else "highest"
    rule = f"order statistic {failed_below[last] + 1:,.0f} of {units[last]:,.0f}, from the {end}"
    return FreeLimit(request.sign * float(values[last]), rule)


def _hanson_koopmans(specimens: Specimens, request: Request) -> FreeLimit | None:
    """Extrapolate from the j-th value through the first, on a log scale if all are positive."""
    order = np.lexsort((~specimens.exact, specimens.low))
    values, exact = specimens.low[order], specimens.exact[order]
    ranks = np.cumsum(specimens.units[order])
    # Ranks are known only as far as the first censored unit.
    known = int(ranks[np.cumprod(exact) > 0].max(initial=0))
    if request.confidence is None or known < 2:
        return None
    n = int(ranks[-1])
    rank, factor = hanson_koopmans_factor(n, known, request.content, request.confidence)
    first, other = request.sign * values[[0, int(np.searchsorted(ranks, rank))]]
    if first == other or not factor > 1:
        return None
    if (request.sign * values[exact]).min() > 0:
        with np.errstate(over="ignore"):
            value = other * (first / other) ** factor
    else:
        value = other + factor * (first - other)
    rule = f"Hanson-Koopmans, from order statistics 1 and {rank} of {n} with factor {factor:.4g}"
    return FreeLimit(float(value), rule)


@quiet
def hanson_koopmans_factor(
    n: int, highest_rank: int, content: float, confidence: float
) -> tuple[int, float]:
    """The rank j to pair with the first, and the z of the limit x_j + z (x_1 - x_j).

    As in CMH-17, A-basis uses the whole range. For a smaller content j follows Vangel (1994): the
    one whose limit is nearest the true percentile when a normal sample falls as expected.

    References
    ----------
    Kloppenborg, the vignette "Extended Hanson-Koopmans" and the page on ``hk_ext`` of the R package
    cmstatr.
    """
    ranks = np.unique(np.linspace(2, highest_rank, _MOST_RANKS_TRIED).round())
    ranks = ranks[-1:] if content >= 0.99 else ranks
    factors = _factors(n, ranks, 1 - content, confidence)
    first, others = _expected_score(n, np.ones(1)), _expected_score(n, ranks)
    best = np.abs(others + factors * (first - others) + special.ndtri(content)).argmin()
    return int(ranks[best]), float(factors[best])


def _factors(n: int, ranks: Array, share: float, confidence: float) -> Array:
    """The limit is tightest when log F is linear, and then it is V W^z on the scale of F.

    V, the j-th of n uniform values, is beta(j, n - j + 1), and W, the ratio of the first to it,
    is independently beta(1, j - 1).
    """
    j = ranks[:, None]
    above = special.betaincc(j, n - j + 1, share)
    log_ratio = np.log(share / special.betainccinv(j, n - j + 1, above * _LEVELS))
    log_factor, step = np.zeros(j.shape), 16.0
    for _ in range(45):
        too_high = above * np.abs(np.expm1(log_ratio / np.exp(log_factor))) ** (j - 1)
        log_factor += np.where(too_high @ _WEIGHTS[:, None] > 1 - confidence, step, -step)
        step /= 2
    return np.exp(log_factor[:, 0])


def _expected_score(n: int, ranks: Array) -> Array:
    """The mean of each order statistic of n standard normal values."""
    j = ranks[:, None]
    levels = special.betaincinv(j, n - j + 1, _LEVELS)
    return special.ndtri(np.clip(levels, 1e-300, 1 - 1e-16)) @ _WEIGHTS
