"""Draws of one role's distribution that assume no family, for data that show no scatter.

The gaps between failures get Dirichlet weights, 1 for each gap and the number of survivors for
the last, and each gap's weight is put at its unsafe end. Each draw is then a step distribution,
from which any quantity that rises with strength and falls with stress follows, against any load.

With Y(t) units known to withstand t, and d_j failures among Y_j units at each value below t,

    S(t) = product of Beta(Y_j - d_j + 1, d_j), times Beta(Y(t), c(t) + 1),

where c(t) counts the failures whose value is not known and may lie below t. Against a constant
load that is Clopper and Pearson's bound; with staggered survivors it is the lower limit of the
beta product confidence procedure.

References
----------
Fay and Brittain (2022), "Beta product confidence procedure confidence intervals and discrete
data", a vignette of the R package bpcp, on the method of Fay, Brittain and Proschan (2013).
"""

import numpy as np
from scipy import special

from bayes_ssr.common.numerics.arrays import NUMPY, Array, quiet
from bayes_ssr.common.numerics.lattice import EvenLevels
from bayes_ssr.model.few_failures import tied
from bayes_ssr.model.parameters import ACCELERATION, LOT_SIGMA, Population
from bayes_ssr.quantities.distributions import Transform
from bayes_ssr.quantities.steps import Steps
from bayes_ssr.samples.terms import Terms
from bayes_ssr.samples.units import Units, like_the_part, units_in

MOST_STEPS = 500
_EVEN_DIMENSIONS = 3  # later failures, which are rare here, take independent random numbers
_SCORES = np.linspace(-6.25, 6.25, 251)  # at which a beta distribution's quantiles are tabulated


@quiet
def draw_steps(
    role: Population, terms: Terms, levels: EvenLevels, most_steps: int = MOST_STEPS
) -> Steps:
    """For the first data set of `terms`. With no unit to count, all the weight is unsafe."""
    units, links_in_part = _independent_units(role, terms)
    # A unit withstood the load at which it was last seen intact, but not the one that broke it.
    lowest = np.nextafter(units.low, np.where(units.exact, -np.inf, np.inf))
    lowest[np.isneginf(units.low)] = -np.inf
    points = np.unique(lowest[np.isfinite(lowest)])
    if len(points) > most_steps:
        points = points[np.linspace(0, len(points) - 1, most_steps).astype(int)]

    # Each unit belongs to the last point that it is known to reach, or to place 0 if to none.
    place = np.searchsorted(points, lowest, side="right")
    failed_unseen = ~units.exact & (units.high < np.inf)
    every, exact, unseen = (
        np.bincount(place, units.number * which, len(points) + 1)
        for which in (True, units.exact, failed_unseen)
    )
    withstand, may_have_failed = np.cumsum(every[::-1])[::-1][1:], np.cumsum(unseen)

    hazard = np.full((levels.count, len(points) + 1), np.inf)
    passed, level, dimensions = np.zeros(levels.count), levels.next(1)[0], 1
    for step in range(len(points)):
        hazard[:, step] = passed + _beta_hazard(withstand[step], may_have_failed[step] + 1, level)
        if failures := exact[step + 1]:
            passed = passed + _beta_hazard(withstand[step] - failures + 1, failures, level)
            dimensions += 1
            even = dimensions <= _EVEN_DIMENSIONS
            level = levels.next(1)[0] if even else levels.rng.uniform(1e-9, 1, levels.count)
    log_safe = -links_in_part * np.maximum.accumulate(hazard, axis=1)
    log_unsafe = NUMPY.log1mexp(log_safe)
    if role.name == "strength":
        return Steps(points, log_unsafe, log_safe, Transform())
    return Steps(-points[::-1], log_safe[:, ::-1], log_unsafe[:, ::-1], Transform())


def _beta_hazard(survivors: float, failures: float, level: Array) -> Array:
    """The quantiles of -log Beta(survivors, failures)."""
    if failures == 1:
        return -np.log1p(-level) / survivors
    failed = special.betaincinv(failures, survivors, special.ndtr(_SCORES))
    table = np.log(-np.log1p(-np.minimum(failed, 1 - 1e-16)))
    return np.exp(np.interp(special.ndtri(level), _SCORES, table))


def countable_rows(role: Population, terms: Terms) -> Array:
    """The rows that speak for the part with no family to carry them there.

    A strength specimen of any size does, since a weakest link needs no family.
    """
    return like_the_part(terms, role.effects, any_size=role.name == "strength")


def _independent_units(role: Population, terms: Terms) -> tuple[Units, float]:
    """The units that can be counted, mirrored for the stress; and the part's size in such units."""
    units = units_in(terms, countable_rows(role, terms))
    if terms.change_time is not None:
        units = _at_normal_use(units, role, terms.change_time)
    units = units.oriented(1 if role.name == "strength" else -1)
    if not len(units.number):
        return units, 1.0
    if terms.conditions.lot is not None and role.slots[LOT_SIGMA] != 0:
        units = _worst_of_each_lot(units, np.asarray(terms.conditions.lot)[units.row])

    count, survived, links_in_part = units.number, units.high == np.inf, 1.0
    if terms.conditions.log_size is not None:
        # A survivor is as many survivors of the smallest size as would fit into it.
        size = np.exp(np.asarray(terms.conditions.log_size))[units.row]
        count = np.where(survived, count * size / size.min(), count)
        links_in_part = role.effects.size / size.min()
    if survived.any():
        # A unit that failed its one trial far above every survivor says nothing of lower loads.
        safest = units.low[survived].max()
        beyond = np.isneginf(units.low) & (units.high > safest)
        gap = (units.high - safest) / np.maximum(abs(units.high), abs(safest))
        count = np.where(beyond, count * tied(gap), count)
    return units._replace(number=count), links_in_part


def _at_normal_use(units: Units, role: Population, change_time: float) -> Units:
    """An acceleration that is not fixed is taken only to be at least 1."""
    acceleration = role.slots[ACCELERATION]
    least, most = (1.0, np.inf) if isinstance(acceleration, str) else (acceleration, acceleration)
    if role.name == "strength":
        most = least  # The upper end only marks a unit as a failure.
    low = np.where(
        units.low > change_time, change_time + least * (units.low - change_time), units.low
    )
    high = np.where(
        units.high > change_time, change_time + most * (units.high - change_time), units.high
    )
    return units._replace(low=low, high=high)


def _worst_of_each_lot(units: Units, lot: Array) -> Units:
    """However many specimens a lot gave, it may be worth no more than one."""
    order = np.lexsort((units.high, units.low, lot))
    worst = order[np.unique(lot[order], return_index=True)[1]]
    worth = np.minimum(units.number[worst], 1.0)  # An earlier specimen may be worth less.
    return Units(units.low[worst], units.high[worst], worth, units.row[worst])
