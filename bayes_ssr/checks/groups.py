"""Which specimens were tested alike, and what their lots and conditions explain with no family."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bayes_ssr.common.numerics.arrays import Array
from bayes_ssr.samples.terms import Terms


def numbered(terms: Terms, *columns: object) -> Array:
    """For each row, its combination of those columns that are not None, numbered from 0."""
    rows = terms.value.shape[1]
    given = [np.broadcast_to(np.asarray(each), rows) for each in columns if each is not None]
    if not given:
        return np.zeros(rows, dtype=int)
    return np.unique(np.column_stack(given), axis=0, return_inverse=True)[1].ravel()


def cells_of(terms: Terms) -> Array:
    """The same number for rows of one lot, one size and the same conditions."""
    conditions = terms.conditions
    return numbered(terms, conditions.lot, conditions.log_size, *conditions.covariates.values())


@dataclass(frozen=True)
class Groups:
    """A linear model for some rows: a mean for each group, and a slope for each column."""

    group: Array
    columns: Array
    units: Array

    @classmethod
    def of(cls, terms: Terms, rows: Array, units: Array) -> Self:
        """A mean for each cell; or, if cells are seldom repeated, for each lot, with slopes."""
        conditions = terms.conditions
        group, columns = cells_of(terms)[rows], np.empty((len(rows), 0))
        slopes = [
            c for c in (conditions.log_size, *conditions.covariates.values()) if c is not None
        ]
        if slopes and len(np.unique(group)) > units.sum() / 2:
            group = numbered(terms, conditions.lot)[rows]
            columns = np.column_stack([np.asarray(column)[rows] for column in slopes])
            columns = columns / np.maximum(np.abs(columns).max(axis=0), 1e-300)
        return cls(np.unique(group, return_inverse=True)[1], columns, units)

    @classmethod
    def by(cls, labels: Array, units: Array) -> Self:
        """A mean for each label, and nothing else."""
        return cls(np.unique(labels, return_inverse=True)[1], np.empty((len(labels), 0)), units)

    @property
    def freedom(self) -> float:
        """The degrees of freedom that the model leaves."""
        return float(self.units.sum() - len(np.unique(self.group)) - self.columns.shape[1])

    def design(self) -> Array:
        """The model as a matrix, with a column for each mean and each slope."""
        return np.hstack([self.group[:, None] == np.arange(self.group.max() + 1), self.columns])

    def about_means(self, values: Array) -> Array:
        means = np.bincount(self.group, self.units * values) / np.bincount(self.group, self.units)
        return values - means[self.group]

    def residuals(self, values: Array) -> Array:
        """By least squares."""
        left = self.about_means(values)
        if not self.columns.size:
            return left
        columns = np.column_stack([self.about_means(column) for column in self.columns.T])
        root = np.sqrt(self.units)
        return left - columns @ np.linalg.lstsq(columns * root[:, None], left * root)[0]

    def deviation(self, values: Array) -> float:
        """Of the residuals; NaN if the model leaves them no freedom."""
        squares = self.units @ self.residuals(values) ** 2
        return float(np.sqrt(squares / self.freedom)) if self.freedom > 0 else np.nan
