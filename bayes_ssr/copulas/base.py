"""What every copula provides.

A level u is always passed as the pair (log u, log(1 - u)), so that both tails keep their digits.
All the copulas here are symmetric in u and v, and have one parameter, `dependence`.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from bayes_ssr.common import checks
from bayes_ssr.common.errors import InputError
from bayes_ssr.numerics.arrays import NUMPY, Array, LogPair, Namespace, Tensor, Value, quiet

MOST_TAU = 0.95  # of a starting value


@dataclass(frozen=True)
class Copula(ABC):
    """The joint distribution of the two levels U = F(X) and V = G(Y)."""

    name: ClassVar[str]
    bounds: ClassVar[tuple[float, float]]  # of `dependence`, both excluded

    @abstractmethod
    def log_density(self, xp: Namespace, u: LogPair, v: LogPair, dependence: Value) -> Tensor:
        """What a pair of observed values adds to the log densities of its two margins."""

    @abstractmethod
    def log_conditional(self, xp: Namespace, u: LogPair, v: LogPair, dependence: Value) -> LogPair:
        """log P(V <= v | U = u) and log P(V > v | U = u)."""

    @abstractmethod
    def log_quadrant(
        self, xp: Namespace, u: LogPair, v: LogPair, dependence: Value, u_above: bool, v_above: bool
    ) -> Tensor:
        """The log probability that U and V are each above, or else below, their levels."""

    @abstractmethod
    def conditional_quantile(self, u: LogPair, w: LogPair, dependence: Value) -> LogPair:
        """The v at which P(V <= v | U = u) is w."""

    @abstractmethod
    def tau(self, dependence: Value) -> Array:
        """Kendall's tau."""

    @abstractmethod
    def start(self, tau: Value) -> Array:
        """A dependence well inside the bounds that has about this tau, or the nearest it can."""

    @quiet
    def draw(
        self, rng: np.random.Generator, shape: int | tuple[int, ...], dependence: Value
    ) -> tuple[LogPair, LogPair]:
        """Random levels u and v; `dependence` broadcasts against `shape`."""
        u, w = (NUMPY.from_log_odds(rng.logistic(size=shape)) for _ in range(2))
        return u, self.conditional_quantile(u, w, dependence)

    def checked(self, what: str, given: object) -> float:
        """A value that `dependence` can take."""
        value, (low, high) = checks.number(what, given), self.bounds
        if not low < value < high:
            allowed = f"above {low:g}" if high == np.inf else f"between {low:g} and {high:g}"
            raise InputError(f"{what} must be {allowed} for the {self.name} copula, not {given!r}.")
        return value


class PositiveCopula(Copula):
    """A copula with C(u, v) >= u v, whose quadrants follow from two ratios with no cancellation."""

    @abstractmethod
    def log_deficit(self, xp: Namespace, u: LogPair, v: LogPair, dependence: Value) -> Tensor:
        """log(-log(C / u))."""

    @abstractmethod
    def log_excess(self, xp: Namespace, u: LogPair, v: LogPair, dependence: Value) -> Tensor:
        """log(log(C / (u v)))."""

    def log_quadrant(
        self, xp: Namespace, u: LogPair, v: LogPair, dependence: Value, u_above: bool, v_above: bool
    ) -> Tensor:
        if u_above and not v_above:
            return self.log_quadrant(xp, v, u, dependence, False, True)
        deficit = self.log_deficit(xp, u, v, dependence)
        if v_above and not u_above:  # u - C
            return u[0] + xp.log1mexp_of_log(deficit)
        log_joint = u[0] - xp.exp(deficit)
        if not u_above:
            return log_joint
        # (1 - u)(1 - v) + (C - u v)
        extra = log_joint + xp.log1mexp_of_log(self.log_excess(xp, u, v, dependence))
        return xp.log_add(u[1] + v[1], extra)


def from_log_hazard(xp: Namespace, log_hazard: Value) -> LogPair:
    """The level p with log(-log p) equal to `log_hazard`."""
    return -xp.exp(log_hazard), xp.log1mexp_of_log(log_hazard)


def log_expm1_of_log(xp: Namespace, log_h: Value) -> Tensor:
    """log(exp(h) - 1) from log(h)."""
    return xp.exp(log_h) + xp.log1mexp_of_log(log_h)
