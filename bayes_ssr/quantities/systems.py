"""The reliability of systems of identical components under one stress."""

from dataclasses import dataclass

import numpy as np

from bayes_ssr.common import checks, limits
from bayes_ssr.common.errors import InputError
from bayes_ssr.families.hazard import HazardFamily
from bayes_ssr.numerics.arrays import NUMPY, Array, LogPair, Namespace
from bayes_ssr.numerics.quadrature import Accuracy
from bayes_ssr.quantities import integrals
from bayes_ssr.quantities.base import Pair, Quantity
from bayes_ssr.quantities.distributions import OrderStatistic


@dataclass(frozen=True)
class OutOf(Quantity):
    """The reliability of an s-out-of-k system, reported as ``R_s_k``.

    It is the probability that at least `s` of `k` independent components withstand one
    common stress.

    Parameters
    ----------
    s : int
        Components that must survive.
    k : int
        Components in the system.
    """

    s: int
    k: int

    def __post_init__(self) -> None:
        for name in ("s", "k"):
            value = checks.whole(f"OutOf: {name}", getattr(self, name), 1, limits.COMPONENTS)
            object.__setattr__(self, name, value)
        if self.s > self.k:
            raise InputError(
                f"OutOf({self.s}, {self.k}) has s > k: {self.s} survivors cannot come from "
                f"{self.k} components. The order is OutOf(s, k)."
            )

    @property
    def _label(self) -> str:
        return f"R_{self.s}_{self.k}"

    def _closed_form(self, xp: Namespace, pair: Pair) -> LogPair | None:
        alike = pair.alike()
        if not alike or not isinstance(alike[0], HazardFamily):
            return None
        family, log_ratio = alike[0], alike[0].log_ratio(xp, *alike[1:], pair.common)
        if log_ratio is None or (xp is not NUMPY and self.k > 50):
            return None  # A graph with a term for each of many components compiles too slowly.
        # prod(j / (j + ratio)) is a moment of the beta law of the deciding component's tail.
        first = self.s if family.tail == "survival" else self.k - self.s + 1
        product = -sum(xp.softplus(log_ratio - np.log(j)) for j in range(first, self.k + 1))
        rest = xp.log1mexp(product)
        return (rest, product) if family.tail == "survival" else (product, rest)

    def _integrate(self, pair: Pair, count: int, accuracy: Accuracy) -> tuple[Array, Array, Array]:
        deciding = OrderStatistic(pair.strength, self.s, self.k)
        return integrals.log_reliability(deciding, pair.stress, count, accuracy)
