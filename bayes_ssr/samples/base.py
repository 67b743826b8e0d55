"""The base class of the samples, what a kind declares of itself, and where a sample came from."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from bayes_ssr.common.cautions import Caution
from bayes_ssr.common.errors import NotApplicableError
from bayes_ssr.common.numerics.arrays import Array
from bayes_ssr.samples.terms import Terms

if TYPE_CHECKING:
    from pandas import Index


@dataclass(frozen=True)
class Provenance:
    """The origin of one sample.

    Attributes
    ----------
    name : str
        The file as the user named it, "the DataFrame", or the name of a bundled data set.
    sha256 : str or None
        The checksum of the file's bytes; None for a data frame.
    description : str
        What was read and what was passed over, or a bundled data set's credit.
    place, column, rows
        The file and worksheet, the header of the values, and the row of each value.
    lots : sequence of str, optional
        The lot of each value, where the file names lots and the sample pools them.
    """

    name: str
    sha256: str | None
    description: str
    place: str = field(default="", compare=False, repr=False)
    column: str = field(default="", compare=False, repr=False)
    rows: Sequence[int] = field(default=(), compare=False, repr=False)
    lots: Sequence[str] | None = field(default=None, compare=False, repr=False)


class Traits(NamedTuple):
    """What a kind of sample says of itself, so that nothing need ask which class it is.

    Whatever a kind does not declare is False. A wrapped sample has a trait only if every layer
    of it does.
    """

    # The units were picked with no regard to their values, and the terms count them. Whatever
    # else sets a unit apart from the part is in the terms' conditions.
    random_sample: bool = False
    # The test ran until a number of failures that was set beforehand.
    set_failures: bool = False
    # Each row is about units of its own, so the rows may differ in lot, condition, size or entry.
    separate_rows: bool = False
    # Given the parameters, no unit says anything of another, so one can be left out alone.
    independent_units: bool = False
    # A row without a count is one unit, measured or right censored, that may have a partner.
    pairable: bool = False
    # If the number of failures was set, the running totals of the cumulative hazard are the
    # arrival times of a Poisson process. Exact intervals, pivots and the UMVUE rest on that.
    gamma_totals: bool = False

    def shared_with(self, *others: "Traits") -> "Traits":
        """The traits that these and all the others have."""
        return Traits(*map(all, zip(self, *others, strict=True)))


# For a wrapper that only says how each unit differs from the part: it takes no trait away.
KEEPS_TRAITS = Traits(
    random_sample=True,
    set_failures=True,
    separate_rows=True,
    independent_units=True,
    pairable=True,
    gamma_totals=True,
)


class Notes(NamedTuple):
    """What travels with a sample without being part of it: equal samples may differ in these."""

    unit: str = ""
    provenance: Provenance | None = None
    row_index: "Index | None" = None  # of the Series that gave the values; other columns follow it
    unit_was_typed: bool = False  # the values were durations or quantities, not plain numbers
    cautions: tuple[Caution, ...] = ()  # from reading it
    about_lots: Caution | None = None  # the one of those that says its file's lots are pooled


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Sample(ABC):
    """Base class of the samples.

    Attributes
    ----------
    n_units : int
        Units tested, or the number of records.
    n_censored : int
        Units whose value was not observed exactly.
    unit : str
        The unit of measurement, if the data named one. It labels plots and reports.
    provenance : Provenance or None
        The file that it was read from, if any.
    """

    _declared: ClassVar[Traits] = Traits()
    # What a report says that this kind takes for granted, with {role} for the role.
    _assumption: ClassVar[str] = ""
    # Why leave-one-out cross-validation is refused, for a kind without independent units.
    _why_no_loo: ClassVar[str] = (
        "LOO does not apply: this kind of sample does not declare that its units are independent. "
        "Compare mle(model).aic."
    )
    # Whether failures are found at inspections, even if a data set happens to show no interval.
    _inspected: ClassVar[bool] = False

    @property
    def _traits(self) -> Traits:
        return self._declared

    @property
    def _has_values(self) -> bool:
        """Whether its rows are what was measured, to be plotted and tested, and no stand-ins."""
        return True

    @property
    def _parts(self) -> "list[Sample]":
        """The tests that it consists of: its own, and then any earlier one."""
        return [self]

    def _with_parts(self, parts: "Sequence[Sample]") -> "Sample":
        return parts[0]

    def _map_parts(self, change: "Callable[[Sample], Sample]") -> "Sample":
        return self._with_parts([change(part) for part in self._parts])

    @property
    def unit(self) -> str:
        return self._notes.unit

    @property
    def provenance(self) -> Provenance | None:
        return self._notes.provenance

    @property
    def _notes(self) -> Notes:
        return vars(self).get("_own_notes", Notes())

    def _set(self, **values: object) -> None:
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
        values = counted(self.n_units, "value")
        return f"{values}, {self.n_censored} censored" if self.n_censored else values

    @property
    def _counts(self) -> Array | None:
        """The units in each row, if the sample is grouped."""
        return self._arguments().get("counts")

    @property
    def _stopped_at_a_failure(self) -> bool:
        """Whether the test ran to a set number of failures, as far as the data show."""
        return self._declared.set_failures or not self.n_censored

    def _check_support(self, role: str, support: tuple[float, float], outside: str) -> None:
        """Raise for what the family cannot explain and the terms would not show."""
        return None

    def _with_withdrawn_units(self) -> "tuple[Sample, Array | slice]":
        """The same data with rows for any withdrawn units, and the origin of each row."""
        return self, slice(None)

    def _coverage_designs(self) -> list[str]:
        """The designs, of those whose coverage was measured, that stand for this sample."""
        return []

    def _default_design(self) -> dict[str, object]:
        """The named design of a new test of another size, where the user names none."""
        if not self._declared.random_sample:
            raise NotApplicableError(
                f"A {type(self).__name__} sample does not say how a test of another size would be "
                "run. Name a design, such as 'complete'."
            )
        return {"kind": "complete"}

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
        return _same(ours, theirs)

    def __hash__(self) -> int:
        return hash((type(self), len(self)))

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._describe()}>"


def counted(number: int, noun: str) -> str:
    """The number, and the noun in the singular or the plural."""
    return f"1 {noun}" if number == 1 else f"{number} {noun}s"


def _same(ours: object, theirs: object) -> bool:
    if isinstance(ours, Mapping) and isinstance(theirs, Mapping):
        return ours.keys() == theirs.keys() and all(_same(v, theirs[k]) for k, v in ours.items())
    if isinstance(ours, np.ndarray) and isinstance(theirs, np.ndarray):
        return np.array_equal(ours, theirs)
    return type(ours) is type(theirs) and ours == theirs


def set_notes(sample: Sample, notes: Notes) -> None:
    """For a sample that is being built; `with_notes` is for any other."""
    if isinstance(sample, Wrapper):
        sample._set(sample=with_notes(sample.sample, notes))
    else:
        sample._set(_own_notes=notes)


def with_notes[S: Sample](sample: S, notes: Notes) -> S:
    noted = copy.copy(sample)
    set_notes(noted, notes)
    return noted


def with_unit[S: Sample](sample: S, unit: str) -> S:
    """The same sample, labelled with its unit of measurement."""
    return with_notes(sample, sample._notes._replace(unit=unit))


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Wrapper(Sample):
    """A sample together with one more fact about how it was tested. Wrappers nest."""

    sample: Sample

    @property
    def _traits(self) -> Traits:
        return self._declared.shared_with(self.sample._traits)

    @property
    def _has_values(self) -> bool:
        return self.sample._has_values

    @property
    def _notes(self) -> Notes:
        return self.sample._notes

    @property
    def n_units(self) -> int:
        return self.sample.n_units

    @property
    def n_censored(self) -> int:
        return self.sample.n_censored

    def __len__(self) -> int:
        return len(self.sample)

    @property
    def _counts(self) -> Array | None:
        return self.sample._counts

    def _coverage_designs(self) -> list[str]:
        return self.sample._coverage_designs()

    def _default_design(self) -> dict[str, object]:
        return super()._default_design() | self.sample._default_design()

    def _around(self, sample: Sample, rows: Array | slice) -> "Wrapper":
        """This wrapper around another sample, whose rows correspond to these of ours."""
        other = copy.copy(self)
        by_row = {k: v[rows] for k, v in self._arguments().items() if isinstance(v, np.ndarray)}
        other._set(sample=sample, **by_row)
        return other


def wrappers(sample: Sample) -> list[Wrapper]:
    """Those around a sample, from the outermost in."""
    return [sample, *wrappers(sample.sample)] if isinstance(sample, Wrapper) else []


def innermost(sample: Sample) -> Sample:
    """The observed values and their censoring, without any wrapper."""
    return innermost(sample.sample) if isinstance(sample, Wrapper) else sample


def layers(sample: Sample) -> list[Sample]:
    """The wrappers from the outermost in, and then the observed values."""
    return [*wrappers(sample), innermost(sample)]


def find[S: Sample](sample: Sample, kind: type[S]) -> S | None:
    """The wrapper or the inner sample of this kind, if there is one."""
    return next((layer for layer in layers(sample) if isinstance(layer, kind)), None)


def rewrap(around: Sequence[Wrapper], sample: Sample, rows: Array | slice = slice(None)) -> Sample:
    """Put the wrappers, outermost first, around a sample that has these of their rows."""
    for wrapper in reversed(around):
        sample = wrapper._around(sample, rows)
    return sample


def without(sample: Sample, kind: type[Wrapper]) -> Sample:
    """The sample with any wrapper of this kind taken off."""
    kept = [wrapper for wrapper in wrappers(sample) if not isinstance(wrapper, kind)]
    return rewrap(kept, innermost(sample))
