"""The probabilities a model reports, each in closed form where there is one."""

import re
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayes_ssr import checks, limits
from bayes_ssr.errors import InputError
from bayes_ssr.families.base import LogPair
from bayes_ssr.families.hazard import HazardFamily
from bayes_ssr.families.inverse_lomax import InverseLomax
from bayes_ssr.numerics.arrays import NUMPY, Array, Namespace, quiet
from bayes_ssr.numerics.quadrature import DRAFT, Accuracy
from bayes_ssr.quantities import integrals
from bayes_ssr.quantities.laws import FamilyLaw, Law, RankedLaw

_MEMBERSHIPS = ("exponential", "inverse_square", "published")
_RESERVED = ("R", "Pf", "chain", "draw", "strength", "stress", "value", "observation")
_MANY = 500  # from this many parameter sets on, a double integral takes the quicker rule


@dataclass(frozen=True)
class Pair:
    """The two laws, and the names of the parameters that they have in common."""

    strength: Law
    stress: Law
    common: set[str]

    def alike(self) -> tuple[Any, dict[str, Any], dict[str, Any]] | None:
        """The family and both parameter sets, if the laws differ in nothing else."""
        a, b = self.strength, self.stress
        if not (isinstance(a, FamilyLaw) and isinstance(b, FamilyLaw)):
            return None
        same = a.family == b.family and a.chart == b.chart
        return (a.family, a.parameters, b.parameters) if same else None

    def take(self, rows: Array) -> "Pair":
        return Pair(self.strength.take(rows), self.stress.take(rows), self.common)


class Quantity(ABC):
    """A probability that depends on the two laws."""

    @property
    @abstractmethod
    def _label(self) -> str:
        """Its name in results."""

    @abstractmethod
    def _closed_form(self, xp: Namespace, pair: Pair) -> LogPair | None:
        """Its logarithm and that of its complement, or None if it must be integrated."""

    @abstractmethod
    def _integrate(self, pair: Pair, count: int, accuracy: Accuracy) -> tuple[Array, Array, Array]:
        """The same two by quadrature, and whether they are accurate."""

    def _check(self, pair: Pair) -> None:
        """Raise if the quantity has no meaning for laws of this kind."""
        return None

    @quiet
    def _evaluate(self, pair: Pair, count: int, accuracy: Accuracy) -> tuple[Array, Array, Array]:
        closed = self._closed_form(NUMPY, pair)
        if closed is None:
            return self._integrate(pair, count, accuracy)
        log_p, log_q = (np.broadcast_to(part, (count, 1))[:, 0].copy() for part in closed)
        accurate = np.ones(count, dtype=bool)
        if (lost := np.flatnonzero(np.isnan(log_p + log_q))).size:
            log_p[lost], log_q[lost], accurate[lost] = self._integrate(
                pair.take(lost), lost.size, accuracy
            )
        return log_p, log_q, accurate


@dataclass(frozen=True)
class Reliability(Quantity):
    """R = P(stress < strength); Pf is its complement."""

    @property
    def _label(self) -> str:
        return "R"

    def _closed_form(self, xp: Namespace, pair: Pair) -> LogPair | None:
        alike = pair.alike()
        return alike[0]._closed_form(xp, *alike[1:], pair.common) if alike else None

    def _integrate(self, pair: Pair, count: int, accuracy: Accuracy) -> tuple[Array, Array, Array]:
        return integrals.log_reliability(pair.strength, pair.stress, count, accuracy)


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
        deciding = RankedLaw(pair.strength, self.s, self.k)
        return integrals.log_reliability(deciding, pair.stress, count, accuracy)


@dataclass(frozen=True)
class Fuzzy(Quantity):
    """Fuzzy reliability: E[membership; stress < strength], which discounts narrow survivals.

    Parameters
    ----------
    k : float
        The constant of the membership function. It carries the data's unit.
    membership : {"exponential", "inverse_square", "published"}
        "exponential" is ``1 - exp(-k (strength - stress))``. "inverse_square" is
        ``max(0, 1 - k / stress**2)``, for a positive stress. "published" is equation 8 of
        Tolba et al. (2022), for inverse Lomax with a shared scale; it is undefined (NaN) where
        the powers sum to 2 or less, or its value is negative.
    name : str
        Its name in results.
    """

    k: float
    membership: str = "exponential"
    name: str = "R_F"

    def __post_init__(self) -> None:
        checks.choice("membership", self.membership, _MEMBERSHIPS)
        # At k = 0 the other two memberships are 1, and R_F is R.
        if self.membership == "exponential" or checks.number("Fuzzy: k", self.k) != 0:
            checks.positive("Fuzzy: k", self.k)
        object.__setattr__(self, "k", float(self.k))
        plain = isinstance(self.name, str) and re.fullmatch(r"[A-Za-z][\w.]{0,63}", self.name)
        if not plain or self.name in _RESERVED:
            raise InputError(
                f"{self.name!r} cannot name a fuzzy reliability. Start with a letter, use letters, "
                f"digits, '_' and '.', and avoid {', '.join(_RESERVED)}."
            )

    @property
    def _label(self) -> str:
        return self.name

    def _check(self, pair: Pair) -> None:
        alike = pair.alike()
        if self.membership == "published" and not (
            alike
            and isinstance(alike[0], InverseLomax)
            and "scale" in pair.common
            and not pair.stress.chart.shift
        ):
            raise InputError(
                "The 'published' membership is a formula for inverse_lomax with shared='scale' "
                "and no shift. Use 'exponential' or 'inverse_square' for this model."
            )
        if self.membership == "inverse_square":
            stress = pair.stress
            if isinstance(stress, FamilyLaw):
                signed = stress.chart.support.bounds[0] + stress.chart.shift < 0
            else:
                signed = bool(stress.log_tail_at(0.0, upper=False) > -np.inf)
            if signed:
                raise InputError(
                    "The 'inverse_square' membership needs a stress that is always positive. "
                    "Use a positive family for stress, or the 'exponential' membership."
                )

    def _closed_form(self, xp: Namespace, pair: Pair) -> LogPair | None:
        alike = pair.alike()
        if self.membership != "published" or not alike:
            return None
        family, strength, stress = alike
        total = strength["power"] + stress["power"]
        loss = 2 * self.k / (strength["scale"] ** 2 * total * (total - 1) * (total - 2))
        log_r = family._closed_form(xp, strength, stress, pair.common)[0]
        value = xp.where((total > 2) & (loss <= 1), log_r + xp.log1p(-loss), np.nan)
        return value, xp.log1mexp(value)

    def _integrate(self, pair: Pair, count: int, accuracy: Accuracy) -> tuple[Array, Array, Array]:
        if self.membership == "published":  # Only its undefined values come here.
            return np.full(count, np.nan), np.full(count, np.nan), np.ones(count, dtype=bool)
        integral = integrals.log_fuzzy_inverse_square
        if self.membership == "exponential":
            integral, accuracy = (
                integrals.log_fuzzy_exponential,
                DRAFT if count > _MANY else accuracy,
            )
        value, accurate = integral(pair.strength, pair.stress, self.k, count, accuracy)
        return value, NUMPY.log1mexp(value), accurate
