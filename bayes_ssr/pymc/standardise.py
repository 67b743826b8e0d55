"""A map under which the posterior is close to a standard normal, for the samplers to move in.

The mode and curvature give its linear part. With few failures that is not enough: a location,
scale or power bends away, and widens or narrows, as the shape or spread beside it changes. Two
more points on that ridge measure both effects.
"""

from typing import Any

import numpy as np

from bayes_ssr.common.errors import EstimationError
from bayes_ssr.likelihood.objective import Objective
from bayes_ssr.numerics.arrays import Array, Namespace, quiet
from bayes_ssr.numerics.optimize import maximize
from bayes_ssr.specification.parameters import ACCELERATION

_LEADS = ("shape", "spread")  # The ridge of a power beside a scale straightens out by itself.
_PROBE = 1.5  # standard deviations either side of the mode
_FARTHEST_PROBE = 0.5  # in logs; from farther off, a straight guess misses a narrow ridge
_LOOSE = 1e-3


def place(xp: Namespace, z: Any, linear: Any, leaders: Any, curves: Any) -> tuple[Any, Any]:
    """The coordinates at `z`, and the log Jacobian up to a constant."""
    centre, slope, bend, width, widening = (curves[i] for i in range(5))
    move, lead = ((matrix * z[..., None, :]).sum(axis=-1) for matrix in (linear, leaders))
    curved = slope * (xp.expm1(bend * lead) / bend - lead) + width * z * xp.expm1(widening * lead)
    return centre + move + curved, (widening * lead).sum(axis=-1)


@quiet
def standardise(objective: Objective) -> dict[str, Array]:
    """The arguments of `place` for one data set."""
    collapsed = Objective(objective.likelihood, objective.priors)
    start = collapsed.complete(collapsed.mode(tolerance=_LOOSE).point)
    mode = objective.mode(start, tolerance=_LOOSE)
    if not np.isfinite(mode.value[0]):
        raise EstimationError(
            "The posterior density is zero at every point tried, so sampling cannot start. "
            "Check that the priors and any fixed values suit the unit of the data."
        )
    centre, size, pairs = mode.point[0], len(objective.names), _followers(objective)
    # Triangular with the followers last, so that none of their z moves a leader.
    order = np.argsort([j in pairs for j in range(size)], kind="stable")
    linear, leaders = np.zeros((size, size)), np.zeros((size, size))
    linear[np.ix_(order, order)] = np.linalg.qr(mode.basis[0][order].T, mode="r").T
    curves = np.array([centre, np.zeros(size), np.ones(size), np.diag(linear), np.zeros(size)])
    for follower, leader in pairs.items():
        leaders[follower] = linear[leader]
        curves[[1, 2, 4], follower] = _measure(objective, centre, linear, follower, leader)
    return {"linear": linear, "leaders": leaders, "curves": curves}


def _followers(objective: Objective) -> dict[int, int]:
    """For each role with a free shape or spread, the column that follows it, and its own."""
    pairs = {}
    for role in objective.specification.roles.values():
        free = [objective.parameters[n] for n in role.free if n != ACCELERATION]
        free.sort(key=lambda parameter: parameter.kind not in _LEADS)
        if [p.kind in _LEADS for p in free] == [True, False] and free[1].roles == (role.name,):
            leader, follower = (objective.names.index(parameter.name) for parameter in free)
            pairs[follower] = leader
    return pairs


def _measure(
    objective: Objective, centre: Array, linear: Array, follower: int, leader: int
) -> Array:
    """The ridge's slope, the rate at which that slope grows, and the rate at which it widens."""
    deviation = np.linalg.norm(linear[leader])
    step = min(_PROBE * deviation, _FARTHEST_PROBE)
    probes = np.tile(centre, (2, 1))
    probes[:, leader] += [step, -step]

    def conditional(rows: Array, points: Array) -> Array:
        full = np.repeat(probes[rows, None], points.shape[1], axis=1)
        full[..., follower] = points[..., 0]
        return objective(np.zeros(len(rows), dtype=int), full)

    guess = (linear[follower] @ linear[leader]) / deviation**2 * np.array([[step], [-step]])
    unit, basis = (
        np.full((2, 1), objective.units[0, follower]),
        np.full((2, 1, 1), linear[follower, follower]),
    )
    best = maximize(conditional, centre[follower] + guess, unit, basis, tolerance=_LOOSE)
    ahead, behind = best.point[:, 0] - centre[follower]
    ratios = np.array([-ahead / behind, np.sqrt(np.abs(best.basis[0] / best.basis[1])).item()])
    bend, widening = np.clip(np.nan_to_num(np.log(ratios) / step), -1, 1)
    bend = bend if abs(bend) > 1e-3 else 1e-3
    found = np.array([(ahead - behind) * bend / (2 * np.sinh(bend * step)), bend, widening])
    return found if best.converged.all() else np.array([0.0, 1.0, 0.0])
