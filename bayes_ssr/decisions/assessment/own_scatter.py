"""The specimens that show the scatter at the conditions of use, if it differs from the others'.

A small test cannot rule out that it differs. So beside the model in which all conditions share
one scatter, an assessment also fits these specimens by themselves.
"""

from dataclasses import replace

import numpy as np

from bayes_ssr.checks.family_fit import RoleFit
from bayes_ssr.checks.groups import numbered
from bayes_ssr.common.numerics.arrays import Array
from bayes_ssr.model.batch import Batch
from bayes_ssr.model.likelihood.pointwise import displaced
from bayes_ssr.samples.terms import OWN_LEVEL, Conditions, Terms

# Measured values: enough if they were tested at the very conditions of use; or else, and as a
# share of them all.
_ENOUGH_IN_USE, _ENOUGH_NEARBY, _SHARE_NEARBY = 3, 5, 0.25


def nearest_to_use(batch: Batch, pooled: RoleFit) -> Batch | None:
    """Of a batch with data in one role: the nearest specimens, as a sample with no conditions.

    Those that were not tested at the conditions of use are carried there by the slopes of the
    `pooled` fit. None if the sample has no conditions, or too few values to set any apart.
    """
    ((role, terms),) = batch.likelihood.data.items()
    if not set(batch.specification.effects[role].coefficients) - {OWN_LEVEL}:
        return None
    if not batch.specification.effects[role].traits.random_sample:
        return None
    kept = [_nearest_rows(part) for part in terms.parts]
    if all(rows.all() for rows in kept):
        return None
    carried = []
    for part, rows in zip(terms.parts, kept, strict=True):
        if (moved := _carried(part, rows, pooled)) is None:
            return None
        carried.append(moved)
    if not any(map(_shows_lots, carried)):
        carried = [replace(t, conditions=replace(t.conditions, lot=None)) for t in carried]
    earlier = terms.earlier and terms.earlier._replace(terms=carried[-1])
    return batch.with_data({role: replace(carried[0], earlier=earlier)})


def _columns(terms: Terms) -> dict[str, Array]:
    covariates = terms.conditions.covariates
    return {name: np.asarray(column) for name, column in covariates.items() if name != OWN_LEVEL}


def _nearest_rows(terms: Terms) -> Array:
    """Whole groups of like conditions, from the nearest outwards, until they are enough."""
    measured = (terms.weight("density") + terms.weight("between")).mean(axis=0)
    columns = list(_columns(terms).values())
    if not columns:
        return np.ones(len(measured), dtype=bool)
    distance = np.sum([(column / np.ptp(column)) ** 2 for column in columns], axis=0)
    if measured[distance == 0].sum() >= _ENOUGH_IN_USE:
        return distance == 0
    group = numbered(terms, distance.round(9), *columns)  # The nearest has the lowest number.
    enough = max(_ENOUGH_NEARBY, _SHARE_NEARBY * measured.sum())
    return group <= (np.cumsum(np.bincount(group, measured)) < enough).sum()


def _carried(terms: Terms, rows: Array, pooled: RoleFit) -> Terms | None:
    """These rows at the conditions of use; the others keep their place, but have no weight."""
    columns, conditions = _columns(terms), terms.conditions
    own_level = {name: c for name, c in conditions.covariates.items() if name == OWN_LEVEL}
    weights = {kind: weight * rows for kind, weight in terms.weights.items()}
    kept = replace(terms, weights=weights, conditions=replace(conditions, covariates=own_level))
    if not any(column[rows].any() for column in columns.values()):
        return kept
    if conditions.entry is not None or terms.change_time is not None:
        return None  # The entry, or the step, would have to move with each value.
    population = pooled.batch.specification.roles[pooled.role]
    move = displaced(0.0, population, Conditions(covariates=columns), pooled.estimates) * rows
    if len(terms.value) < pooled.batch.size:  # Earlier data are the same in every data set.
        move = np.nanmedian(move, axis=0)
    move = np.nan_to_num(move)  # With no estimate there is no failure, and so no family is used.

    def in_use(x: Array) -> Array:
        moved = population.transform.to_value(population.transform.from_value(x) + move)
        return np.where(np.isfinite(moved), moved, x)

    upper = None if terms.upper is None else in_use(terms.upper)
    return replace(kept, value=in_use(terms.value), upper=upper)


def _shows_lots(terms: Terms) -> bool:
    """Whether the rows that have weight are from several lots, and not one from each."""
    if terms.conditions.lot is None:
        return False
    units = sum(terms.weights.values(), np.zeros(terms.value.shape))[0]
    sizes = np.bincount(np.asarray(terms.conditions.lot), units)
    return bool((sizes > 0).sum() > 1 and sizes.max() > 1)
