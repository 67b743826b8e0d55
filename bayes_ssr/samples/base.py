"""The base class of the samples, and what the estimators ask of one."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from bayes_ssr.samples.terms import Terms


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Sample(ABC):
    """Base class of the samples.

    Attributes
    ----------
    n_units : int
        Units tested, or the number of records.
    n_censored : int
        Units whose value was not observed exactly.
    """

    def _set(self, **values: Any) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, value)

    @abstractmethod
    def _terms(self, support: tuple[float, float] = (-np.inf, np.inf)) -> Terms:
        """The likelihood terms, for a family with this support."""

    def _arguments(self) -> dict[str, Any]:
        """The constructor's arguments, without those left unset."""
        every = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: value for name, value in every.items() if value is not None}

    def _describe(self) -> str:
        censored = f", {self.n_censored} censored" if self.n_censored else ""
        return f"{self.n_units} value{'s' * (self.n_units != 1)}{censored}"

    @property
    def n_units(self) -> int:
        return int(sum(np.maximum(w, 0).sum() for w in self._terms().weights.values()))

    @property
    def n_censored(self) -> int:
        return self.n_units - int(self._terms().weight("density").sum())

    def __len__(self) -> int:
        return int(self._terms().value.shape[1])

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sample) or type(other) is not type(self):
            return NotImplemented
        ours, theirs = self._arguments(), other._arguments()
        return ours.keys() == theirs.keys() and all(
            np.array_equal(value, theirs[name])
            if isinstance(value, np.ndarray)
            else value == theirs[name]
            for name, value in ours.items()
        )

    def __hash__(self) -> int:
        return hash((type(self), len(self)))

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._describe()}>"


def terms_of(sample: Sample, support: tuple[float, float] = (-np.inf, np.inf)) -> Terms:
    """The sample's likelihood terms, for a family with this support."""
    return sample._terms(support)


def arguments_of(sample: Sample) -> dict[str, Any]:
    """The arguments that would build the sample again."""
    return sample._arguments()


def describe(sample: Sample) -> str:
    """Its size and design, in a few words."""
    return sample._describe()
