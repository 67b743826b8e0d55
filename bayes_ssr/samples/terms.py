"""The one form to which every kind of sample reduces."""

import hashlib
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bayes_ssr.common.errors import NotApplicableError
from bayes_ssr.common.numerics.arrays import Array, Value

# For each direction of record, the tail that a record leaves for the next.
RECORD_TAILS = {"upper": "survival", "lower": "cdf"}
# The coefficient that gives earlier data a level of their own.
OWN_LEVEL = "effect_earlier"


@dataclass(frozen=True)
class Conditions:
    """How each row's unit differs from the one that R is about. None means that it does not.

    Every column broadcasts against the rows' values.
    """

    entry: Value | None = None  # the value it had to exceed to be in the sample, or -inf
    log_size: Value | None = None  # against the size that the family describes
    covariates: Mapping[str, Value] = field(default_factory=dict)  # by coefficient; 0 in use
    lot: Value | None = None  # numbered from 0
    offset: Value | None = None  # the effect of its lot, where that is given and not integrated

    def __bool__(self) -> bool:
        return bool(self.columns())

    def columns(self) -> dict[str, Value]:
        """The columns that are set, each covariate under the name of its coefficient."""
        own = {k: v for k, v in vars(self).items() if k != "covariates" and v is not None}
        return own | dict(self.covariates)

    def map(self, change: Callable[[Array], Value]) -> "Conditions":
        """The same change to every column: a selection of rows, say."""
        if not self:
            return self
        changed = {name: change(np.asarray(column)) for name, column in self.columns().items()}
        covariates = {name: changed.pop(name) for name in self.covariates}
        return Conditions(covariates=covariates, **changed)

    def followed_by(self, other: "Conditions", rows: tuple[int, int]) -> "Conditions":
        """For the `rows` of two samples, one after the other. They have no lot in common."""
        ours, theirs = self.columns(), other.columns()
        if "lot" in theirs:
            theirs["lot"] = theirs["lot"] + np.max(ours["lot"]) + 1
        columns = {}
        for name in ours | theirs:
            unset = -np.inf if name == "entry" else 0.0
            first = np.broadcast_to(ours.get(name, unset), rows[0])
            columns[name] = np.append(first, np.broadcast_to(theirs.get(name, unset), rows[1]))
        covariates = {name: columns.pop(name) for name in {**self.covariates, **other.covariates}}
        return Conditions(covariates=covariates, **columns)


PLAIN = Conditions()


def _spread(weight: ArrayLike, shape: tuple[int, ...]) -> Array:
    """A view saves memory on a large table, but takes longer than filling a small one."""
    if math.prod(shape) < 10_000:
        return np.full(shape, weight, dtype=float)
    return np.broadcast_to(np.asarray(weight, dtype=float), shape)


class Earlier(NamedTuple):
    """Earlier data, as one data set for all of a batch, or as one for each."""

    terms: "Terms"
    weight: float
    random_sample: bool

    @property
    def weighted(self) -> "Terms":
        weights = {kind: self.weight * units for kind, units in self.terms.weights.items()}
        return replace(self.terms, weights=weights)


@dataclass(frozen=True)
class Terms:
    """Weights on log f, log S, log F and log P(value < X <= upper) at each value.

    Every array has shape (data sets, rows), so one observed sample and thousands of simulated
    ones take the same path. `weights` holds only the kinds that occur, out of "density",
    "survival", "cdf" and "between"; and, for the r-th record of a series, "survival_hazard" or
    "cdf_hazard", which weigh log(-log S) and log(-log F). The `conditions` are set by the test
    and are the same for every data set, so their columns have shape (rows,).

    Any `earlier` data ride along. Only the likelihood joins them on, so a test is simulated,
    counted and plotted without them.
    """

    value: Array
    weights: dict[str, Array]
    upper: Array | None = None
    change_time: float | None = None
    conditions: Conditions = PLAIN
    earlier: Earlier | None = None

    @classmethod
    def of(cls, value: Array, upper: Array | None = None, **weights: ArrayLike) -> "Terms":
        """Build from anything that broadcasts to the values."""
        value = np.atleast_2d(value)
        kept = {
            kind: _spread(weight, value.shape) for kind, weight in weights.items() if np.any(weight)
        }
        closed = upper is not None and "between" in kept
        return cls(value, kept, np.atleast_2d(np.asarray(upper)) if closed else None)

    @classmethod
    def of_intervals(
        cls, lower: Array, upper: Array, counts: Array | float, support: tuple[float, float]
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
    def of_records(cls, values: Array, kind: str, k: float = 1) -> "Terms":
        """Each k-record contributes its hazard, and the last one its tail k times."""
        tail = np.append(np.full(values.shape[-1] - 1, -1.0), k - 1)
        return cls.of(values, None, density=1, **{RECORD_TAILS[kind]: tail})

    @classmethod
    def of_ranks(
        cls, values: Array, ranks: Array, set_size: Array | None, records: str | None = None
    ) -> "Terms":
        """Each value is the r-th smallest of its own set, or the r-th record of its own series."""
        if records is not None or set_size is None:
            hazard = {f"{RECORD_TAILS[records or 'upper']}_hazard": ranks - 1}
            return cls.of(values, None, density=1, **hazard)
        return cls.of(values, density=1, cdf=ranks - 1, survival=set_size - ranks)

    @classmethod
    def of_summaries(cls, n: int, mean: Array, sd: Array) -> "Terms":
        """Two values whose normal likelihood is that of n with each mean and deviation."""
        distance = sd * np.sqrt((n - 1) / n)
        return cls.of(np.column_stack([mean - distance, mean + distance]), density=n / 2)

    def with_earlier(self) -> "Terms":
        """These rows, and then those of any earlier data at their weight."""
        if self.earlier is None:
            return self
        old = self.earlier.weighted
        if old.change_time != self.change_time:
            raise NotApplicableError(
                "Earlier data can be borrowed only from a test with the same step, or where "
                "neither test has one. Give the parameters priors from the earlier test instead."
            )
        rows = self.value.shape[1], old.value.shape[1]

        def joined(ours: Array, theirs: Array) -> Array:
            return np.hstack([ours, np.broadcast_to(theirs, (len(ours), rows[1]))])

        weights = {
            kind: joined(self.weight(kind), old.weight(kind)) for kind in self.weights | old.weights
        }
        upper = joined(self.top, old.top) if "between" in weights else None
        conditions = self.conditions.followed_by(old.conditions, rows)
        return Terms(joined(self.value, old.value), weights, upper, self.change_time, conditions)

    def weight(self, kind: str) -> Array:
        """The weights of one kind, zero where it does not occur."""
        found = self.weights.get(kind)
        return _spread(0.0, self.value.shape) if found is None else found

    @property
    def failures(self) -> Array:
        """Units known to have failed, for each row: at its value, before it or in its interval."""
        observed = self.weight("density")
        # Beside a density, a weight on log F belongs to a rank or a record, not to a unit.
        return observed + self.weight("between") + np.where(observed > 0, 0, self.weight("cdf"))

    @property
    def top(self) -> Array:
        """The larger end of each row."""
        return self.value if self.upper is None else self.upper

    @property
    def parts(self) -> "list[Terms]":
        """Those of the test itself, and then of any earlier one."""
        return [self, self.earlier.terms] if self.earlier else [self]

    def without_empty_rows(self) -> "Terms":
        """Less the rows that have no weight in any data set. The lots are numbered anew."""
        rows = np.any([weight.any(axis=0) for weight in self.weights.values()], axis=0)
        conditions = self.conditions.map(lambda column: column[rows])
        if conditions.lot is not None:
            conditions = replace(conditions, lot=np.unique(conditions.lot, return_inverse=True)[1])
        return Terms(
            self.value[:, rows],
            {kind: weight[:, rows] for kind, weight in self.weights.items() if weight.any()},
            self.top[:, rows] if self.weight("between").any() else None,
            self.change_time,
            conditions,
            self.earlier and self.earlier._replace(terms=self.earlier.terms.without_empty_rows()),
        )

    def where(self, sets: Array, other: "Terms") -> "Terms":
        """These terms in the data sets that are marked, and elsewhere `other`, of the same rows."""

        def chosen(ours: Array, theirs: Array) -> Array:
            return np.where(sets[:, None], ours, theirs)

        kinds = self.weights | other.weights
        mixed = Terms.of(
            chosen(self.value, other.value),
            chosen(self.top, other.top),
            **{kind: chosen(self.weight(kind), other.weight(kind)) for kind in kinds},
        )
        earlier = self.earlier
        if earlier and other.earlier:
            earlier = earlier._replace(terms=earlier.terms.where(sets, other.earlier.terms))
        return replace(
            mixed, change_time=self.change_time, conditions=self.conditions, earlier=earlier
        )

    def digest(self) -> str:
        """A short text that changes whenever any number does."""
        every = self.with_earlier()
        conditions = every.conditions.columns().values()
        columns = (every.value, every.top, *every.weights.values(), *conditions)
        as_bytes = b"".join(np.asarray(column, float).tobytes() for column in columns)
        return hashlib.sha256(as_bytes).hexdigest()[:12]

    def take(self, rows: Array | slice) -> "Terms":
        """Keep some of the data sets."""
        earlier = self.earlier
        if earlier is not None and len(earlier.terms.value) > 1:
            earlier = earlier._replace(terms=earlier.terms.take(rows))
        return replace(
            self,
            earlier=earlier,
            value=self.value[rows],
            weights={kind: weight[rows] for kind, weight in self.weights.items()},
            upper=None if self.upper is None else self.upper[rows],
        )
