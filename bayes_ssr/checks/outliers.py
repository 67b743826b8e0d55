"""The value that stands out most from a fitted sample, and how surprising it is."""

from typing import NamedTuple

import numpy as np
from scipy import special

from bayes_ssr.checks.family_fit import RoleFit
from bayes_ssr.checks.groups import Groups, cells_of, numbered
from bayes_ssr.common.numerics.arrays import Array, normal_score, quiet
from bayes_ssr.model.likelihood.pointwise import equivalent_terms
from bayes_ssr.samples import Sample

# With lots or conditions, two tests share the level. They leave a part of it unused, since such
# samples meet more checks than others do.
_SHARE_WITHIN_CELLS, _SHARE_OVERALL = 0.5, 0.1
_LEAST_DISTINCT = 4  # in a cell that is tested alone; with fewer, rounding makes outliers


class Scores(NamedTuple):
    """The rows that were observed exactly, on a scale where the model makes them normal."""

    score: Array
    value: Array
    units: Array
    rows: Array
    lot: Array  # as far as the model has lots
    complete: bool


class Outlier(NamedTuple):
    """The most extreme value, with the chance that any is so extreme."""

    p_value: float
    value: float
    in_its_cell: bool = False


@quiet
def scores_under(fitted: RoleFit) -> Scores | None:
    """None if the family has no estimate, or if the values are not independent draws."""
    population = fitted.batch.specification.roles[fitted.role]
    if not population.free or np.isnan(fitted.loglik):
        return None
    if not population.effects.traits.separate_rows:
        return None
    estimates = {name: float(value[0]) for name, value in fitted.maxima.values().items()}
    observed = fitted.batch.likelihood.data[fitted.role]
    terms = equivalent_terms(population, observed, estimates)
    rows = np.flatnonzero(terms.weight("density")[0] > 0)
    units, complete = terms.weight("density")[0, rows], set(terms.weights) == {"density"}
    lot = numbered(observed, observed.conditions.lot)[rows]
    on_line = population.transform.from_value(terms.value[0, rows])
    if complete and lot.any():  # A skewed family would stretch the scores of a high or low lot.
        on_line = Groups.by(lot, units).about_means(on_line) + np.average(on_line, weights=units)
    in_one_lot = population.in_one_lot(estimates)
    tails = (in_one_lot.log_tail(on_line, upper) for upper in (False, True))
    return Scores(normal_score(*tails), observed.value[0, rows], units, rows, lot, complete)


@quiet
def most_extreme(scores: Scores, sample: Sample, role: str, named: bool) -> Outlier | None:
    """By the maximum normed residual; None if too little is known of the mean and the scatter.

    With lots or conditions each cell is also tested alone, as CMH-17 tests each batch. That test
    looks to the dangerous side, and takes the values as they are unless a family was `named`.
    """
    lots = Groups.by(scores.lot, scores.units)
    if lots.freedom < 2 or (lots.group.any() and not scores.complete):
        return None
    if scores.complete:
        residual = lots.about_means(scores.score)
        sizes = np.bincount(lots.group, scores.units)[lots.group]
        each = _two_sided(residual, sizes, scores.units @ residual**2, lots.freedom)
    else:  # Censoring hides the mean and the scatter, so trust the fit for them.
        each = 2 * special.ndtr(-np.abs(scores.score))
    p_value = sample.n_units * float(each.min())
    found = Outlier(p_value, float(scores.value[each.argmin()]))
    if scores.complete and (own := _within_cells(scores, sample, role, named)):
        found = min(found._replace(p_value=p_value / _SHARE_OVERALL), own)
    return found._replace(p_value=min(1.0, found.p_value))


def _within_cells(scores: Scores, sample: Sample, role: str, named: bool) -> Outlier | None:
    terms, units = sample._terms(), scores.units
    cells = Groups.by(cells_of(terms)[scores.rows], units)
    distinct = np.unique(np.column_stack([cells.group, scores.value]), axis=0)[:, 0].astype(int)
    tested = np.bincount(distinct)[cells.group] >= _LEAST_DISTINCT
    if not (cells.group.any() and tested.any()):
        return None
    undistorted = terms.conditions.entry is None and terms.change_time is None
    as_they_are = not named and undistorted and sample._traits.random_sample
    residual = cells.about_means(scores.value if as_they_are else scores.score)
    sizes = np.bincount(cells.group, units)[cells.group]
    squares = np.bincount(cells.group, units * residual**2)[cells.group]
    dangerous = residual < 0 if role == "strength" else residual > 0
    each = np.where(tested & dangerous, _two_sided(residual, sizes, squares, sizes - 1) / 2, 1.0)
    p_value = units[tested].sum() * each.min() / _SHARE_WITHIN_CELLS
    return Outlier(float(p_value), float(scores.value[each.argmin()]), in_its_cell=True)


def _two_sided(residual: Array, sizes: Array, squares: Array, freedom: Array | float) -> Array:
    """The share of the squares that one normal value takes is beta distributed."""
    share = residual**2 / (1 - 1 / sizes) / squares
    share = np.minimum(np.nan_to_num(share, posinf=0.0), 1.0)
    return special.betaincc(0.5, (freedom - 1) / 2, share)
