"""The one form to which every kind of sample reduces."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayes_ssr.numerics.arrays import Array


@dataclass(frozen=True)
class Terms:
    """Weights on log f, log S, log F and log P(value < X <= upper) at each value.

    Every array has shape (data sets, rows), so one observed sample and thousands of simulated
    ones take the same path. `weights` holds only the kinds that occur, out of "density",
    "survival", "cdf" and "between".
    """

    value: Array
    weights: dict[str, Array]
    upper: Array | None = None
    change_time: float | None = None

    @classmethod
    def of(cls, value: Array, upper: Array | None = None, **weights: Any) -> "Terms":
        """Build from anything that broadcasts to the values."""
        value = np.atleast_2d(value)
        kept = {
            kind: np.broadcast_to(np.asarray(weight, dtype=float), value.shape)
            for kind, weight in weights.items()
            if np.any(weight)
        }
        return cls(value, kept, np.atleast_2d(upper) if "between" in kept else None)

    @classmethod
    def of_intervals(
        cls, lower: Array, upper: Array, counts: Any, support: tuple[float, float]
    ) -> "Terms":
        """Sort intervals into observed, right censored, left censored and closed ones."""
        observed = lower == upper
        left = ~observed & (lower <= support[0])
        right = ~observed & ~left & (upper >= support[1])
        between = ~(observed | left | right)
        value = np.where(left, upper, lower)
        return cls.of(
            value,
            np.where(between, upper, value),
            density=counts * observed,
            survival=counts * right,
            cdf=counts * left,
            between=counts * between,
        )

    @classmethod
    def of_records(cls, values: Array, kind: str) -> "Terms":
        """Each record but the last is divided by the tail that it leaves for the next."""
        tail = np.append(np.full(values.shape[-1] - 1, -1.0), 0.0)
        return cls.of(values, density=1, **{"survival" if kind == "upper" else "cdf": tail})

    def weight(self, kind: str) -> Array:
        """The weights of one kind, zero where it does not occur."""
        return self.weights.get(kind, np.broadcast_to(0.0, self.value.shape))

    @property
    def failures(self) -> Array:
        """Units known to have failed, for each row: at its value, before it or in its interval."""
        return self.weight("density") + self.weight("between") + np.maximum(self.weight("cdf"), 0)

    @property
    def top(self) -> Array:
        """The larger end of each row."""
        return self.value if self.upper is None else self.upper

    def take(self, rows: Array | slice) -> "Terms":
        """Keep some of the data sets."""
        return replace(
            self,
            value=self.value[rows],
            weights={kind: weight[rows] for kind, weight in self.weights.items()},
            upper=None if self.upper is None else self.upper[rows],
        )
