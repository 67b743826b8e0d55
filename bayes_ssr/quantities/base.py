"""The probabilities a model reports, each in closed form where there is one."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from bayes_ssr.families.line import LineFamily
from bayes_ssr.numerics.arrays import NUMPY, Array, LogPair, Namespace, Parameters, quiet
from bayes_ssr.numerics.quadrature import Accuracy
from bayes_ssr.quantities import integrals
from bayes_ssr.quantities.distributions import Distribution, Parametric


@dataclass(frozen=True)
class Pair:
    """The two distributions, and the names of the parameters that they have in common."""

    strength: Distribution
    stress: Distribution
    common: set[str]

    def alike(self) -> tuple[LineFamily, Parameters, Parameters] | None:
        """The family and both parameter sets, if the distributions differ in nothing else."""
        a, b = self.strength, self.stress
        if not (isinstance(a, Parametric) and isinstance(b, Parametric)):
            return None
        same = a.family == b.family and a.transform == b.transform
        return (a.family, a.parameters, b.parameters) if same else None

    def take(self, rows: Array) -> "Pair":
        return Pair(self.strength.take(rows), self.stress.take(rows), self.common)


class Quantity(ABC):
    """A probability that depends on the two distributions."""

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
        """Raise if the quantity has no meaning for distributions of this kind."""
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
        return alike[0].closed_form(xp, *alike[1:], pair.common) if alike else None

    def _integrate(self, pair: Pair, count: int, accuracy: Accuracy) -> tuple[Array, Array, Array]:
        return integrals.log_reliability(pair.strength, pair.stress, count, accuracy)


def label_of(quantity: Quantity) -> str:
    """Its name in results."""
    return quantity._label


def check_quantity(quantity: Quantity, pair: Pair) -> None:
    """Raise if the quantity has no meaning for distributions of this kind."""
    quantity._check(pair)


def closed_form_of(quantity: Quantity, xp: Namespace, pair: Pair) -> LogPair | None:
    """log p and log(1 - p) as formulas, or None if they must be integrated."""
    return quantity._closed_form(xp, pair)


def evaluate_quantity(
    quantity: Quantity, pair: Pair, count: int, accuracy: Accuracy
) -> tuple[Array, Array, Array]:
    """log p, log(1 - p) and whether they are accurate, for `count` parameter sets."""
    return quantity._evaluate(pair, count, accuracy)
