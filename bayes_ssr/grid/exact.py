"""Independent posterior draws from an adaptive grid, for a batch of data sets. No PyMC.

Conjugate multipliers are integrated out. What is left forms a tree: the parameters common to
both roles, then each role's own, which are independent given those. The grid is accepted when
its density matches the true one at the draws to within the Monte Carlo error.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bayes_ssr.common.errors import NotApplicableError
from bayes_ssr.grid.axis import Axis, Position, interpolate
from bayes_ssr.likelihood.joint import Likelihood
from bayes_ssr.likelihood.objective import Objective
from bayes_ssr.numerics.arrays import Array, blocks, logsumexp, quiet
from bayes_ssr.numerics.optimize import maximize
from bayes_ssr.priors.base import BatchPrior
from bayes_ssr.specification.parameters import ACCELERATION

_DEEPEST = 3
_SIZES = {  # nodes an axis in each attempt, by the depth of the tree
    0: (1,),
    1: (33, 65, 129, 257, 513, 1025),
    2: (25, 41, 65, 105, 169, 257),
    3: (19, 29, 43, 63, 91),
}
_WORST_ERROR = 0.03  # accepted from the finest grid; about 0.012 in total variation
_ORDER = {ACCELERATION: 0, "shape": 1, "spread": 1, "power": 3}


class ExactDraws(NamedTuple):
    """Draws as (data sets, draws). `error` is the spread of log(true / grid density) at them."""

    values: dict[str, Array]
    error: Array
    accepted: Array


def _branches(objective: Objective) -> tuple[list[str], dict[str, list[str]]]:
    """The common parameters, and each role's own; a location goes below its spread."""
    names = sorted(objective.names, key=lambda name: _ORDER.get(objective.parameters[name].kind, 2))
    own = {
        role: [name for name in names if objective.parameters[name].roles == (role,)]
        for role in objective.likelihood.by_role
    }
    return [name for name in names if len(objective.parameters[name].roles) == 2], own


def depth_of(objective: Objective) -> int:
    """The dimensions of the largest grid; raises if there are too many."""
    common, own = _branches(objective)
    longest = common + max(own.values(), key=len)
    if len(longest) > _DEEPEST:
        raise NotApplicableError(
            f"The exact method needs a grid over {', '.join(longest)} here, and it handles at most "
            f"{_DEEPEST} parameters at once. Use method='nuts'."
        )
    return len(longest)


@quiet
def exact_draws(
    likelihood: Likelihood, priors: Mapping[str, BatchPrior], count: int, rng: np.random.Generator
) -> ExactDraws:
    """Draw `count` times from each data set's posterior."""
    objective = Objective(likelihood, priors)
    depth = depth_of(objective)
    mode = objective.mode(tolerance=1e-2)
    fewest = np.min([part.failures for part in likelihood.by_role.values()], axis=0)
    reach = np.clip(np.arcsinh(6 + 35 / np.maximum(fewest, 1)), 0, 3.8)
    ranges = {name: np.outer(reach, [-1, 1]) for name in objective.names}
    tolerance = max(0.6 / np.sqrt(count), 3e-3)
    probes = 24 if fewest.min() > 2000 else 64
    total = max(count, probes)

    values = {name: np.full((likelihood.size, count), np.nan) for name in objective.parameters}
    error, contained = np.full(likelihood.size, np.inf), np.zeros(likelihood.size, dtype=bool)
    pending = np.flatnonzero(np.isfinite(mode.value))
    for size in _SIZES[depth]:
        for block in blocks(len(pending), size**depth + total, budget=250_000):
            rows = pending[block]
            grid = _Grid(objective, rows, size, ranges)
            grid.build(mode.point[rows], mode.basis[rows])
            drawn, error[rows] = grid.draw(total, probes, rng)
            contained[rows] = grid.adjust_ranges(0.05 / total)
            for name, draws in drawn.items():
                values[name][rows] = draws[:, :count]
        pending = pending[~((error[pending] < tolerance) & contained[pending])]
        if not pending.size:
            break
    return ExactDraws(values, error, contained & (error < max(tolerance, _WORST_ERROR)))


class _Given(NamedTuple):
    """Nodes of the axes above, one to a row, with a guess at the mode of what is left."""

    rows: Array
    free: dict[str, Array]
    names: list[str]
    point: Array
    basis: Array

    def only(self, names: list[str]) -> "_Given":
        """Keep these parameters, with a triangular basis in their order."""
        keep = [self.names.index(name) for name in names]
        basis = self.basis[:, keep]
        if len(keep) == 1:
            basis = np.linalg.norm(basis, axis=2, keepdims=True)
        elif keep:
            basis = np.linalg.qr(np.nan_to_num(basis).mT, mode="r").mT
        return self._replace(names=names, point=self.point[:, keep], basis=basis)


@dataclass
class _Grid:
    objective: Objective
    rows: Array
    size: int
    ranges: dict[str, Array]
    axes: dict[str, Axis] = field(default_factory=dict)
    log_rates: dict[str, Array] = field(default_factory=dict)

    def build(self, point: Array, basis: Array) -> None:
        self.common, self.own = _branches(self.objective)
        given = _Given(self.rows, {}, self.objective.names, point, basis)
        self._integrate(self.common, None, given)

    def _integrate(self, chain: list[str], role: str | None, given: _Given) -> Array:
        """The log integral over a role's chain, or over the common one and all below it."""
        roles = [role] if role else list(self.own)
        if not chain and not role:
            return np.sum([self._integrate(self.own[r], r, given) for r in roles], axis=0)
        if not chain:
            return self.objective.partial(given.free, given.rows, roles, (), self.log_rates)[:, 0]
        name, below = chain[0], chain[1:]
        rest = below if role else below + [n for own in self.own.values() for n in own]
        given = given.only([name, *rest])
        if given.free:
            given = self._settle(given, roles)
        low, high = self.ranges[name][self.rows].T
        u = np.linspace(low, high, self.size, axis=1)
        axis = self.axes[name] = Axis(u, given.point[:, 0], np.abs(given.basis[:, 0, 0]))
        nodes = axis.nodes
        if rest:
            slope = given.basis[:, None, 1:, 0] / given.basis[:, None, :1, 0]
            guess = given.point[:, None, 1:] + slope * (nodes - given.point[:, :1])[..., None]
            free = {n: np.repeat(v, self.size, axis=0) for n, v in given.free.items()}
            deeper = _Given(
                np.repeat(given.rows, self.size),
                free | {name: nodes.reshape(-1, 1)},
                rest,
                guess.reshape(-1, len(rest)),
                np.repeat(given.basis[:, 1:, 1:], self.size, axis=0),
            )
            value = self._integrate(below, role, deeper).reshape(nodes.shape)
            value += self.objective.partial({name: nodes}, given.rows, (), [name])
        else:
            free = given.free | {name: nodes}
            value = self.objective.partial(free, given.rows, roles, [name], self.log_rates)
        value = value + axis.log_slopes
        axis.log_density = np.where(np.isnan(value), -np.inf, value)
        return logsumexp(axis.log_density)

    def _settle(self, given: _Given, roles: list[str]) -> _Given:
        """Move the guess to the conditional mode."""

        def conditional(rows: Array, points: Array) -> Array:
            free = {name: value[rows] for name, value in given.free.items()}
            free |= {name: points[..., j] for j, name in enumerate(given.names)}
            return self.objective.partial(free, given.rows[rows], roles, given.names)

        columns = [self.objective.names.index(name) for name in given.names]
        units = self.objective.units[given.rows][:, columns]
        units = np.maximum(units, np.linalg.norm(given.basis, axis=2))
        best = maximize(conditional, given.point, units, given.basis, tolerance=1e-2, most_steps=25)
        return given._replace(point=best.point, basis=best.basis).only(given.names)

    def _chains(self) -> list[list[str]]:
        return [self.common + own for own in self.own.values()]

    def draw(
        self, count: int, probes: int, rng: np.random.Generator
    ) -> tuple[dict[str, Array], Array]:
        objective, free, log_density = self.objective, {}, np.zeros((len(self.rows), probes))
        positions: dict[str, Position] = {}
        for chain in self._chains():
            for depth, name in enumerate(chain):
                if name not in free:
                    above = [positions[parent] for parent in chain[:depth]]
                    free[name], positions[name], own = self.axes[name].draw(
                        above, count, probes, rng
                    )
                    log_density += own
        true_rates: dict[str, Array] = {}
        probed = {name: draws[:, :probes] for name, draws in free.items()}
        truth = objective.partial(probed, self.rows, self.own, objective.names, true_rates)
        variance = np.var(truth - log_density, axis=1)

        values = objective.natural(free, self.rows)
        for role, chain in zip(self.own, self._chains(), strict=True):
            if role in objective.collapsed:
                shape = objective.gamma_shape(role)[self.rows, None]
                table = self.log_rates[role]
                table = np.broadcast_to(
                    table, (len(table), len(self.rows) * self.size ** len(chain) // len(table))
                )
                log_rate = interpolate(table.ravel(), [positions[name] for name in chain])
                variance += (shape * (log_rate[:, :probes] - true_rates[role]) ** 2).mean(axis=1)
                factor = np.log(
                    rng.standard_gamma(
                        shape.item() if shape.size == 1 else shape, (len(self.rows), count)
                    )
                )
                values[objective.collapsed[role]] = objective.multiplier(
                    role, factor - log_rate, values, self.rows
                )
        return values, np.where(np.isnan(variance), np.inf, np.sqrt(variance))

    def adjust_ranges(self, most_at_edge: float) -> Array:
        """Fit each range to its mass for the next attempt; say whether this one held it all."""
        contained = np.ones(len(self.rows), dtype=bool)
        seen: dict[str, Array] = {}
        for chain in self._chains():
            mass = np.ones((len(self.rows), 1))
            for name in chain:
                if name not in seen:
                    axis = self.axes[name]
                    given = np.exp(axis.log_density - logsumexp(axis.log_density)[:, None])
                    seen[name] = np.nan_to_num(given) * mass.reshape(-1, 1)
                    marginal = seen[name].reshape(len(self.rows), -1, self.size).sum(axis=1)
                    for side, (order, sign) in enumerate(
                        ((slice(None), -1), (slice(None, None, -1), 1))
                    ):
                        tail, u = np.cumsum(marginal[:, order], axis=1), axis.u[:, order]
                        spilled = tail[:, 0] > most_at_edge
                        empty = np.clip(
                            (tail < most_at_edge / 100).sum(axis=1) - 1, 0, self.size // 2
                        )
                        trimmed = u[np.arange(len(u)), empty]
                        self.ranges[name][self.rows, side] = trimmed + sign * spilled
                        contained &= ~spilled
                mass = seen[name]
        return contained
