"""A sample as the named columns of data that a PyMC model holds, and their likelihood.

No column follows from another, so `pm.set_data` cannot leave two of them in contradiction.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from bayes_ssr.common.numerics.arrays import Array, Namespace, Value
from bayes_ssr.samples import Censored, Interval, Sample
from bayes_ssr.samples.base import innermost
from bayes_ssr.samples.terms import Conditions, Terms

# The entries that are numbers and not columns: a step, and the weight of earlier data.
CHANGE_TIME, POWER = "change_time", "power"
_WEIGHT, _REGRESSOR = "weight_", "regressor_"
_KINDS = {
    "censored": ("density", "survival"),
    "interval": ("density", "survival", "cdf", "between"),
}

type Columns = Mapping[str, Value]


@dataclass(frozen=True)
class Coding:
    """How columns stand for the terms of a likelihood.

    A censored sample has `value` and `failed`, and an interval sample `lower` and `upper`; each
    of their rows has one kind of term. Any other has a density at every `value`, and a column
    of weights for each further kind.
    """

    form: Literal["censored", "interval", "weighted"]
    kinds: tuple[str, ...]
    support: tuple[float, float]

    def recorded(self, xp: Namespace, columns: Columns) -> Value:
        """The one number that stands for each row: for an interval, its first closed end."""
        if self.form != "interval":
            return columns["value"]
        lower, upper = columns["lower"], columns["upper"]
        return xp.where(lower <= self.support[0], upper, lower)

    def flags(self, columns: Columns) -> dict[str, Value]:
        """For each kind of term, the rows that have it. Not for the weighted form."""
        if self.form == "censored":
            found = {"density": columns["failed"] > 0, "survival": columns["failed"] <= 0}
        else:
            lower, upper = columns["lower"], columns["upper"]
            censored = lower < upper
            open_below = lower <= self.support[0]
            open_above = upper >= self.support[1]
            found = {
                "density": ~censored,
                "survival": censored & ~open_below & open_above,
                "cdf": censored & open_below,
                "between": censored & ~open_below & ~open_above,
            }
        return {kind: found[kind] for kind in self.kinds}

    def weights(self, columns: Columns) -> dict[str, Value]:
        """The weights of the weighted form, for one unit of each row."""
        return {kind: 1.0 if kind == "density" else columns[_WEIGHT + kind] for kind in self.kinds}


def conditions_in(columns: Columns, offset: Value | None = None) -> Conditions:
    """Each row's conditions, given the effect of its lot."""
    covariates = {
        name.removeprefix(_REGRESSOR): column
        for name, column in columns.items()
        if name.startswith(_REGRESSOR)
    }
    own = {
        name: columns[name]
        for name in vars(Conditions())
        if name in columns and name not in ("lot", "offset")
    }
    return Conditions(covariates=covariates, offset=offset, **own)


class DataColumns(NamedTuple):
    """A sample's columns, and how to read them."""

    coding: Coding
    columns: dict[str, Array]


def tables_of(name: str, sample: Sample, support: tuple[float, float]) -> dict[str, DataColumns]:
    """By the name of its observed variable: the sample's own table, and that of earlier data."""
    terms = sample._terms(support)
    tables = {name: table_of(sample, support)}
    if terms.earlier:
        old = terms.earlier.terms
        if old.conditions.lot is not None:
            lot = np.asarray(terms.with_earlier().conditions.lot)[len(sample) :]
            old = replace(old, conditions=replace(old.conditions, lot=lot))
        coding, columns = _table(innermost(sample._parts[1]), old, support)
        columns[POWER] = np.array(terms.earlier.weight)
        tables[f"{name}_earlier"] = DataColumns(coding, columns)
    return tables


def table_of(sample: Sample, support: tuple[float, float]) -> DataColumns:
    """A row for each row of the sample, able to take any other sample of its kind."""
    return _table(innermost(sample), sample._terms(support), support)


def _table(inner: Sample, terms: Terms, support: tuple[float, float]) -> DataColumns:
    counts = getattr(inner, "counts", None)
    if isinstance(inner, Censored):
        coding = Coding("censored", _KINDS["censored"], support)
        columns = {"value": inner.values, "failed": inner.failed}
    elif isinstance(inner, Interval):
        coding = Coding("interval", _KINDS["interval"], support)
        columns = {"lower": inner.lower, "upper": inner.upper}
    else:
        coding = Coding("weighted", tuple(terms.weights), support)
        units = terms.weight("density")
        counts = None if (units == 1).all() else units[0]
        columns = {"value": terms.value[0]}
        for kind, weight in terms.weights.items():
            if kind != "density":
                columns[_WEIGHT + kind] = (weight / units)[0]
    if counts is not None:
        columns["counts"] = counts
    for name, column in terms.conditions.columns().items():
        prefix = _REGRESSOR if name in terms.conditions.covariates else ""
        columns[prefix + name] = np.asarray(column)
    if terms.change_time is not None:
        columns[CHANGE_TIME] = np.asarray(terms.change_time)
    return DataColumns(coding, {name: np.array(column, float) for name, column in columns.items()})


def compact(table: DataColumns, keep_rows: bool = False) -> DataColumns:
    """The same likelihood with less to compute: only the kinds that occur, and ties merged."""
    coding, columns = table
    if coding.form == "weighted":
        return table
    kinds = tuple(kind for kind, rows in coding.flags(columns).items() if np.any(rows))
    coding = replace(coding, kinds=kinds)
    if keep_rows:
        return DataColumns(coding, columns)
    numbers = {name: entry for name, entry in columns.items() if not entry.ndim}
    names = [name for name in columns if name not in ("counts", *numbers)]
    rows, index = np.unique(
        np.column_stack([columns[n] for n in names]), return_inverse=True, axis=0
    )
    merged = dict(zip(names, rows.T, strict=True))
    merged["counts"] = np.bincount(index, columns.get("counts")).astype(float)
    return DataColumns(coding, merged | numbers)
