"""How a planned test's units are spread over lots, conditions, sizes and entries."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from bayes_ssr.common import limits, validate
from bayes_ssr.common.errors import InputError
from bayes_ssr.common.numerics.arrays import Array
from bayes_ssr.samples import Borrowed, Complete, Covariates, Lots, Sample, Sized, Truncated
from bayes_ssr.samples.base import find

OPTIONS = (
    *("lots", "lot_size", "covariates", "at", "forms"),
    *("specimen_sizes", "part_size", "entry", "truncated"),
)
# The names of the columns that are not covariates. A covariate's name cannot be empty.
_LOT, _SIZE, _ENTRY = ("", "lot"), ("", "size"), ("", "entry")
type _Column = str | tuple[str, str]


@dataclass(frozen=True)
class SpecimenPlan:
    """A table of the kinds of specimen, which are tested in proportion to their `shares`."""

    columns: dict[_Column, Array] = field(default_factory=dict)
    shares: Array = field(default_factory=lambda: np.ones(1))
    lots: int | None = None
    lot_size: int | None = None
    at: Mapping[str, float | str] = field(default_factory=dict)
    forms: Mapping[str, str] = field(default_factory=dict)
    part_size: float | None = None
    reference: float | None = None
    truncated: float | None = None  # the share of the population that is below the entry
    borrowed: Borrowed | None = None  # every test is analysed with its earlier data

    def __bool__(self) -> bool:
        return bool(self.columns or self.lots or self.lot_size or self.truncated or self.borrowed)

    @classmethod
    def like(cls, sample: Sample | None) -> "SpecimenPlan":
        """More of the specimens that a sample has."""
        if sample is None:
            return cls()
        plan = cls(borrowed=find(sample, Borrowed))
        columns: dict[_Column, Array] = {}
        if lots := find(sample, Lots):
            columns[_LOT] = lots.labels
            lot_size = max(2, round(sample.n_units / lots.n_lots))
            plan = replace(plan, lots=1) if lots.n_lots == 1 else replace(plan, lot_size=lot_size)
        if covariates := find(sample, Covariates):
            columns.update(covariates.conditions.items())
            plan = replace(plan, at=covariates.at, forms=covariates.forms)
        if sized := find(sample, Sized):
            columns[_SIZE] = sized.sizes
            plan = replace(plan, part_size=sized.at, reference=sized.reference)
        if truncated := find(sample, Truncated):
            columns[_ENTRY] = truncated.entry
        if not columns:
            return plan
        codes = np.column_stack([np.unique(c, return_inverse=True)[1] for c in columns.values()])
        _, first, kind = np.unique(codes, axis=0, return_index=True, return_inverse=True)
        shares = np.bincount(kind.ravel(), sample._counts)
        return replace(plan, columns={n: c[first] for n, c in columns.items()}, shares=shares)

    def changed(self, options: Mapping[str, object]) -> "SpecimenPlan":
        """With a design's options in place of what it had. Every combination is tested."""
        plan = self
        if "lots" in options:
            plan = replace(plan, lots=_several("lots", options), lot_size=None)
        if "lot_size" in options:
            plan = replace(plan, lots=None, lot_size=_several("lot_size", options))
        levels = validate.mapping("covariates", options.get("covariates"), '{"heat": [20, 80]}')
        for name, given in levels.items():
            plan = plan._crossed(name, _levels(f"The levels of {name}", given))
        plan = replace(
            plan,
            at={**plan.at, **validate.mapping("at", options.get("at"), '{"heat": 60}')},
            forms={
                **plan.forms,
                **validate.mapping("forms", options.get("forms"), '{"heat": "linear"}'),
            },
        )
        if "specimen_sizes" in options:
            sizes = _numbers("specimen_sizes", options["specimen_sizes"])
            plan = replace(plan._crossed(_SIZE, sizes), reference=plan.reference or sizes.min())
        if "part_size" in options:
            plan = replace(plan, part_size=validate.positive("part_size", options["part_size"]))
        if "entry" in options:
            plan = plan._crossed(_ENTRY, _numbers("entry", options["entry"]))
        if "truncated" in options:
            plan = replace(plan, truncated=validate.probability("truncated", options["truncated"]))
        if (_SIZE in plan.columns) != (plan.part_size is not None):
            raise InputError("A design needs both specimen_sizes and part_size, or neither.")
        if (plan.at or plan.forms) and not any(isinstance(name, str) for name in plan.columns):
            raise InputError('at and forms need covariates, such as {"heat": [20, 80]}.')
        return plan

    def _crossed(self, name: _Column, levels: Array) -> "SpecimenPlan":
        kinds = len(self.shares)
        validate.whole("The number of kinds of specimen", kinds * len(levels), 1, limits.ROWS)
        rows = np.repeat(np.arange(kinds), len(levels))
        columns = {key: column[rows] for key, column in self.columns.items()}
        columns[name] = np.tile(levels, kinds)
        return replace(self, columns=columns, shares=self.shares[rows])

    def describe(self) -> dict[str, object]:
        """As plain data."""
        table = {str(name): column.astype(str).tolist() for name, column in self.columns.items()}
        described = vars(self) | {"columns": table, "shares": self.shares.tolist()}
        del described["borrowed"]
        if borrowed := self.borrowed:
            described["borrowed"] = f"{borrowed._describe()} ({borrowed._terms().digest()})"
        return described

    def lots_in(self, n: int) -> int:
        """How many lots so many specimens come from; 1 if the plan has none."""
        if self.lots == 1 or not (self.lots or self.lot_size):
            return 1
        lots = self.lots or round(n / (self.lot_size or 1))
        if not 2 <= lots < n:
            asked = f"{self.lots} lots" if self.lots else f"lots of {self.lot_size}"
            raise InputError(
                f"{n} specimens are too few for {asked}: it takes two lots or more, and more "
                "specimens than lots. Raise the size."
            )
        return lots

    def template(self, n: int, entry: float | None = None) -> Sample:
        """A sample of `n` placeholder values, in the wrappers that the test's data will have."""
        lot = np.arange(n) * self.lots_in(n) // n
        rows = self._allot(lot)
        columns = {name: column[rows] for name, column in self.columns.items()}
        if entry is not None:
            columns[_ENTRY] = np.full(n, entry)
        sample: Sample = Complete(np.maximum(columns.get(_ENTRY, np.zeros(n)), 0) * 2 + 1)
        if _ENTRY in columns:
            sample = Truncated(sample, columns[_ENTRY])
        if self.part_size is not None:
            sample = Sized(sample, columns[_SIZE], self.part_size, reference=self.reference)
        if conditions := {name: c for name, c in columns.items() if isinstance(name, str)}:
            sample = Covariates(sample, conditions, self.at, forms=self.forms)
        if self.lots or self.lot_size:
            sample = Lots(sample, lot)
        return self.borrowed._around(sample, slice(None)) if self.borrowed else sample

    def _allot(self, lot: Array) -> Array:
        """The kind of each unit, by systematic sampling of the table.

        Each lot copies one of the table's lots, in turn. Lots that are too small to hold every
        kind start at different places, so that between them they do.
        """
        own = np.unique(self.columns.get(_LOT, np.zeros(len(self.shares))), return_inverse=True)[1]
        totals, sizes = np.bincount(own, self.shares), np.bincount(lot)
        copied, turn = lot % len(totals), lot // len(totals)
        place = np.arange(len(lot)) - (np.cumsum(sizes) - sizes)[lot]
        start = (0.5 + turn * (np.sqrt(5) - 1) / 2) % 1
        position = np.cumsum(totals)[copied] - totals[copied] * (1 - (place + start) / sizes[lot])
        return np.searchsorted(np.cumsum(self.shares), position)


def _several(name: str, options: Mapping[str, object]) -> int:
    return validate.whole(name, options[name], 2, limits.ROWS)


def _levels(what: str, given: object) -> Array:
    listed = list(given) if isinstance(given, list | tuple) else [given]
    if listed and all(isinstance(level, str) for level in listed):
        return np.array(listed)
    return _numbers(what, given)


def _numbers(what: str, given: object) -> Array:
    listed = list(given) if isinstance(given, list | tuple) else [given]
    if not listed:
        raise InputError(f"{what} is empty. Give at least one value.")
    return np.array([validate.number(what, level) for level in listed])
