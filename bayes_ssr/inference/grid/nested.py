"""The nested grid: the log posterior at its nodes, for a batch of data sets."""

from typing import NamedTuple

import numpy as np

from bayes_ssr.common.numerics.arrays import Array, logsumexp
from bayes_ssr.common.numerics.optimize import Optimum, maximize
from bayes_ssr.inference.grid.axis import Axis, evenly_spaced
from bayes_ssr.inference.grid.plan import Plan
from bayes_ssr.model.likelihood.objective import Objective

_WIDEST_REACH = 3.8  # sinh(3.8) is 22 standard errors
_MOST_RESTARTS = 30
_SCAN, _FEW_VALUES = np.linspace(-2.4, 2.4, 49), 200
# The least range, in u, of the kinds whose tails are long however many specimens there are.
_LONG_TAILS = {"lot_spread": (-4.1, 3.7), "threshold": (-3.5, 3.5)}


class Nodes(NamedTuple):
    """Nodes of the axes above, one to a row, with the mode of the parameters that are left."""

    rows: Array  # the data set of each node
    free: dict[str, Array]  # the coordinates of the axes above
    names: list[str]
    point: Array
    basis: Array  # basis @ basis.T is the covariance of the normal approximation

    def only(self, names: list[str]) -> "Nodes":
        """Keep these parameters, with a lower triangular basis in their order."""
        keep = [self.names.index(name) for name in names]
        basis = self.basis[:, keep]
        if len(keep) == 1:
            basis = np.sqrt((basis**2).sum(axis=2, keepdims=True))
        elif keep:
            basis = np.linalg.qr(np.nan_to_num(basis).mT, mode="r").mT
            basis = basis * np.where(np.diagonal(basis, axis1=1, axis2=2) < 0, -1, 1)[:, None]
        return self._replace(names=names, point=self.point[:, keep], basis=basis)

    @property
    def widths(self) -> Array:
        """Each parameter's standard error given those before it."""
        return np.diagonal(self.basis, axis1=1, axis2=2)


def fewest_failures(objective: Objective) -> Array:
    """The failures of the poorer sample, which decide how heavy the posterior's tails are."""
    return np.min([part.failures for part in objective.likelihood.by_role.values()], axis=0)


def rough_mode(objective: Objective) -> Optimum:
    """A centre for the grid. Within a standard error will do if the posterior is near normal."""
    likelihood = objective.likelihood
    # The start of a multiplier costs a pass over the data, and a collapsed one needs none.
    start = (
        likelihood.guesses
        if len(objective.collapsed) == len(likelihood.by_role)
        else likelihood.start
    )
    if fewest_failures(objective).min() < 10:
        return objective.mode(start, tolerance=1e-2)
    return _scanned(objective, start) or objective.mode(start, tolerance=1.0)


def _scanned(objective: Objective, start: dict[str, Array]) -> Optimum | None:
    """For one parameter and few data, one look along a line is quicker than Newton's steps."""
    likelihood = objective.likelihood
    if len(objective.names) != 1 or likelihood.size * likelihood.rows > _FEW_VALUES:
        return None
    unit, rows = objective.units, np.arange(likelihood.size)
    points = objective.coordinates(start) + unit * _SCAN
    heights = objective(rows, points[..., None])
    mass = np.exp(heights - logsumexp(heights)[:, None])
    mean = (mass * points).sum(axis=1, keepdims=True)
    width = np.sqrt((mass * (points - mean) ** 2).sum(axis=1, keepdims=True))
    found = (mass[:, 0] + mass[:, -1] < 1e-4) & (mass.max(axis=1) < 0.6)
    return (
        Optimum(mean, heights.max(axis=1), width[..., None], found, ~found) if found.all() else None
    )


def first_ranges(objective: Objective) -> dict[str, Array]:
    """For each parameter, the two ends of its axis in u, as (data sets, 2)."""
    usual = np.arcsinh(6 + 35 / np.maximum(fewest_failures(objective), 1))
    ends = np.minimum(usual, _WIDEST_REACH)[:, None] * np.array([-1.0, 1.0])
    ranges = {}
    for name in objective.names:
        low, high = _LONG_TAILS.get(objective.parameters[name].kind, (0.0, 0.0))
        ranges[name] = np.clip(ends, [-np.inf, high], [low, np.inf]) if high else ends.copy()
    return ranges


class Grid:
    """`size` nodes an axis for the data sets in `rows`, laid out from the posterior's `mode`."""

    def __init__(
        self,
        objective: Objective,
        plan: Plan,
        mode: Optimum,
        rows: Array,
        size: int,
        ranges: dict[str, Array],
    ) -> None:
        self.objective, self.plan, self.rows = objective, plan, rows
        self.size, self.ranges = size, ranges
        self.axes: dict[str, Axis] = {}
        self.blocks: dict[str, Nodes] = {}  # each role's block, at the nodes of its axes
        self.log_rates: dict[str, Array] = {}  # of each collapsed multiplier's gamma, likewise
        improper = any(not prior.proper for prior in (objective.priors or {}).values())
        self._widenings = 3 if improper else 0
        start = Nodes(rows, {}, objective.names, mode.point[rows], mode.basis[rows])
        self._floors = _threshold_floors(objective, start)
        for name, floor in self._floors.items():
            ranges[name][rows, 0] = np.maximum(ranges[name][rows, 0], floor)
        self._integrate(plan.common, None, start)

    def _integrate(self, chain: list[str], role: str | None, given: Nodes) -> Array:
        """The log integral over a role's axes, or over the common ones and all below them."""
        plan = self.plan
        roles = [role] if role else list(plan.own)
        if not chain and not role:
            return np.sum([self._integrate(plan.own[r], r, given) for r in roles], axis=0)
        if not chain and role:
            return self._below_the_axes(role, given)
        name, below = chain[0], chain[1:]
        rest = below + [n for r in roles for n in ([] if role else plan.own[r]) + plan.block[r]]
        given = given.only([name, *rest])
        if given.free:
            given = self._settle(given, roles)[0]
        u = evenly_spaced(self.ranges[name][self.rows], self.size)
        axis = self.axes[name] = Axis(u, given.point[:, 0], given.basis[:, 0, 0])
        nodes = axis.nodes
        free = given.free | {name: nodes}
        if rest:
            slope = given.basis[:, None, 1:, 0] / given.basis[:, None, :1, 0]
            guess = given.point[:, None, 1:] + slope * (nodes - given.point[:, :1])[..., None]
            above = {n: np.repeat(v, self.size, axis=0) for n, v in given.free.items()}
            deeper = Nodes(
                np.repeat(given.rows, self.size),
                above | {name: nodes.reshape(-1, 1)},
                rest,
                guess.reshape(-1, len(rest)),
                np.repeat(given.basis[:, 1:, 1:], self.size, axis=0),
            )
            value = self._integrate(below, role, deeper).reshape(nodes.shape)
            value += self.objective.partial(free, given.rows, (), [name])
        else:
            value = self.objective.partial(free, given.rows, roles, [name], self.log_rates)
        value = value + axis.log_slopes
        axis.log_density = np.where(np.isnan(value), -np.inf, value)
        return logsumexp(axis.log_density)

    def _below_the_axes(self, role: str, given: Nodes) -> Array:
        """The role's log-likelihood, with any block integrated out by Laplace's method."""
        if not self.plan.block[role]:
            return self.objective.partial(given.free, given.rows, [role], (), self.log_rates)[:, 0]
        self.blocks[role], height = self._settle(given.only(self.plan.block[role]), [role])
        return height + np.log(self.blocks[role].widths).sum(axis=1)

    def _settle(self, given: Nodes, roles: list[str]) -> tuple[Nodes, Array]:
        """Move each guess to the conditional mode; also the log density there."""

        def conditional(nodes: Array, points: Array) -> Array:
            free = {name: value[nodes] for name, value in given.free.items()}
            free |= {name: points[..., j] for j, name in enumerate(given.names)}
            return self.objective.partial(free, given.rows[nodes], roles, given.names)

        def search(nodes: Array, point: Array, basis: Array) -> Optimum:
            units = self.objective.units[given.rows[nodes]][:, columns]
            units = np.maximum(units, np.sqrt((basis**2).sum(axis=2)))
            return maximize(
                lambda rows, points: conditional(nodes[rows], points),
                point,
                units,
                basis,
                tolerance=1e-2,
                most_steps=25,
            )

        columns = [self.objective.names.index(name) for name in given.names]
        best = search(np.arange(len(given.rows)), given.point, given.basis)
        # Where a ridge bends sharply, a guess along its tangent may fall off a cliff. The mode at
        # a neighbouring node is then a better one.
        for _ in range(_MOST_RESTARTS):
            lost, neighbours = _lost_beside_found(best, given.rows)
            if not lost.size:
                break
            again = search(lost, best.point[neighbours], best.basis[neighbours])
            best.merge(lost[again.converged], again, np.flatnonzero(again.converged))
            if not again.converged.any():
                break
        # Far out in a spread, a location is so wide that it looks flat in its usual unit. Under a
        # flat prior such nodes have weight, so go on in the wider unit that was reached.
        for _ in range(self._widenings):
            if (flat := np.flatnonzero(best.unbounded)).size:
                wider = search(flat, best.point[flat], best.basis[flat])
                best.merge(flat, wider, np.arange(flat.size))
        return given._replace(point=best.point, basis=best.basis).only(given.names), best.value

    def masses(self) -> dict[str, Array]:
        """For each axis, the probability at each of its nodes and those of the axes above."""
        found: dict[str, Array] = {}
        for role in self.plan.own:
            mass = np.ones(len(self.rows))
            for name in self.plan.axes(role):
                if name not in found:
                    log_density = self.axes[name].log_density
                    given = np.exp(log_density - logsumexp(log_density)[:, None])
                    found[name] = np.where(np.isnan(given), 0.0, given) * mass.reshape(-1, 1)
                mass = found[name]
        return found

    def adjust_ranges(self, most_at_edge: float) -> Array:
        """Fit each range to its mass for the next attempt; say whether this one held it all."""
        contained = np.ones(len(self.rows), dtype=bool)
        for name, mass in self.masses().items():
            marginal = mass.reshape(len(self.rows), -1, self.size).sum(axis=1)
            if name in self._floors:  # What lies past the floor cannot be told from it.
                marginal[self.axes[name].u[:, 0] <= self._floors[name], 0] = 0.0
            self.ranges[name][self.rows], held = fit_range(
                self.axes[name].u, marginal, most_at_edge
            )
            contained &= held
        return contained


def _lost_beside_found(best: Optimum, rows: Array) -> tuple[Array, Array]:
    """The nodes whose search failed, if one next to them in the same data set did not; and that."""
    lost = np.flatnonzero(~best.converged & ~best.unbounded)
    before, after = np.maximum(lost - 1, 0), np.minimum(lost + 1, len(rows) - 1)
    neighbours = np.where(best.converged[before] & (rows[before] == rows[lost]), before, after)
    usable = best.converged[neighbours] & (rows[neighbours] == rows[lost])
    return lost[usable], neighbours[usable]


def _threshold_floors(objective: Objective, mode: Nodes) -> dict[str, Array]:
    """The u at which each threshold is so near its ceiling that their gap has few digits left."""
    floors = {}
    for column, name in enumerate(objective.names):
        ceiling = objective.bounds[name][1]
        if objective.parameters[name].kind == "threshold" and ceiling is not None:
            least = np.log(1e-12 * np.abs(ceiling[mode.rows]))
            width = np.linalg.norm(mode.basis[:, column], axis=1)
            floors[name] = np.minimum(np.arcsinh((least - mode.point[:, column]) / width), -1.0)
    return floors


def fit_range(u: Array, mass: Array, most_at_edge: float) -> tuple[Array, Array]:
    """New ends for axes (sets, nodes): trimmed where empty, and longer where mass spills over.

    Also says which axes held their mass as they were.
    """
    tails = np.cumsum(np.stack([mass, mass[:, ::-1]], axis=1), axis=2)
    # What lies beyond an end, if the density goes on falling as it does over the last interval.
    falls = np.log(tails[:, :, 1] / tails[:, :, 0] - 1)
    spilled = tails[:, :, 0] / np.fmax(falls, 1.0) > most_at_edge
    empty = np.minimum((tails[:, :, 1:] < most_at_edge / 100).sum(axis=2), u.shape[1] // 2)
    inwards = empty * (u[:, 1:2] - u[:, :1]) - spilled
    return u[:, [0, -1]] + inwards * np.array([1.0, -1.0]), ~spilled.any(axis=1)
