"""One fit as a sampler sees it: a structure, which is compiled, and the numbers fed to it.

Nothing here imports PyMC, and nothing builds a graph, so a refit costs only its sampling.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayes_ssr.common.numerics.arrays import NUMPY, Array, Namespace, Tensor, quiet
from bayes_ssr.families import BUILT_IN
from bayes_ssr.model.likelihood.lots import LotLikelihood
from bayes_ssr.model.likelihood.objective import Objective, constrain
from bayes_ssr.model.parameters import DEPENDENCE, LOT_SIGMA, Population
from bayes_ssr.model.problem import Problem
from bayes_ssr.pymc.columns import compact, tables_of
from bayes_ssr.pymc.samplers.standardise import (
    BY_LOT,
    LotMap,
    RidgeMap,
    by_lot,
    fit_lot_map,
    moves_of,
    sides_of,
    standardise,
)

_PROBES = 4  # points at which compiled code is checked against NumPy


class Placed(NamedTuple):
    """What a standard point stands for."""

    point: Tensor  # the unconstrained coordinates
    values: dict[str, Tensor]  # the parameters
    scores: dict[str, Tensor]  # by role, each lot's effect over lot_sigma
    log_jacobian: Tensor  # from z to `point` and `scores`
    log_slopes: Tensor  # from `point` to `values`


def model_numbers(problem: Problem) -> dict[str, float]:
    """The hyperparameters and the fixed values, under the names that they have as inputs."""
    numbers = {
        f"{name} prior {j}": float(number)
        for name, prior in problem.priors.items()
        for j, number in enumerate(prior.numbers[:, 0])
    }
    for role in problem.specification.roles.values():
        fixed = {local: slot for local, slot in role.slots.items() if not isinstance(slot, str)}
        numbers |= {f"{role.name} {local}": value for local, value in fixed.items()}
    if DEPENDENCE in problem.specification.fixed:
        numbers[DEPENDENCE] = problem.specification.fixed[DEPENDENCE]
    return numbers


class Target:
    """The posterior of one data set, in standard coordinates z: the parameters, then the lots."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.specification = problem, problem.specification
        self.objective = objective = Objective(problem.likelihood, problem.priors, collapse=False)
        self.lots = {
            role: part
            for role, part in problem.likelihood.by_role.items()
            if isinstance(part, LotLikelihood)
        }
        self._steps = {role: bool(sides_of(part).any()) for role, part in self.lots.items()}
        self.size = len(objective.names) + sum(part.n_lots for part in self.lots.values())
        paired = self.specification.copula is not None
        self.tables = {
            variable: compact(table, keep_rows=paired)
            for name, role in self.specification.roles.items()
            for variable, table in tables_of(name, problem.samples[name], role.bounds).items()
        }
        ridge = standardise(objective)
        numbers = model_numbers(problem)
        for name, (lower, upper) in objective.bounds.items():
            if lower:
                numbers[f"{name} lower"] = lower
            if upper is not None:
                numbers[f"{name} upper"] = upper[0]
        # The shapes of the first belong to the structure; the second have any number of rows.
        self.fixed_size = {name: np.asarray(number) for name, number in numbers.items()}
        self.fixed_size |= {f"ridge {name}": array for name, array in ridge._asdict().items()}
        self.any_length: dict[str, Array] = {}
        for role, table in self.tables.items():
            for name, array in table.columns.items():
                inputs = self.any_length if array.ndim else self.fixed_size
                inputs[f"{role}_{name}"] = array
        for role, part in self.lots.items():
            for name, array in fit_lot_map(objective, part, ridge)._asdict().items():
                inputs = self.any_length if name in BY_LOT else self.fixed_size
                inputs[f"{role} lots {name}"] = array

    @cached_property
    def packed(self) -> Array:
        """Every input in one vector: the number of rows of each that has any, then the entries."""
        rows = [float(len(array)) for array in self.any_length.values()]
        arrays = (*self.fixed_size.values(), *self.any_length.values())
        return np.concatenate([rows, *(array.ravel() for array in arrays)])

    def unpack(self, packed: Tensor) -> dict[str, Tensor]:
        """The inverse of `packed`, for any target with this structure."""
        inputs, start = {}, len(self.any_length)
        for name, array in self.fixed_size.items():
            entries = packed[start : start + array.size]
            inputs[name] = entries.reshape(array.shape) if array.ndim else packed[start]
            start += array.size
        for j, (name, array) in enumerate(self.any_length.items()):
            rows = packed[j].astype("int64")
            stop = start + rows * int(np.prod(array.shape[1:]))
            entries = packed[start:stop]
            inputs[name] = entries.reshape((rows, *array.shape[1:])) if array.ndim > 1 else entries
            start = stop
        return inputs

    def structure(self) -> str:
        """Equal for two targets only if they differ in nothing but `packed`."""
        roles = [
            (name, _formulas(role), role.shift, _free_slots(role))
            for name, role in self.specification.roles.items()
        ]
        tables = [(name, table.coding) for name, table in self.tables.items()]
        priors = [
            (name, type(prior.prior) if len(prior.numbers) and prior.proper else prior.prior)
            for name, prior in self.problem.priors.items()
        ]
        ranges = [
            (p.kind, self.objective.bounds[n][0] is None)
            for n, p in self.specification.parameters.items()
        ]
        shapes = [(name, array.shape) for name, array in self.fixed_size.items()]
        shapes += [(name, array.shape[1:]) for name, array in self.any_length.items()]
        return repr((roles, tables, self.specification.copula, priors, ranges, shapes, self._steps))

    def place(self, xp: Namespace, z: Tensor, inputs: Mapping[str, Tensor]) -> Placed:
        """The transform from standard coordinates, for NumPy and PyTensor alike."""
        names, roles = self.objective.names, self.specification.roles
        ridge = RidgeMap(*(inputs[f"ridge {name}"] for name in RidgeMap._fields))
        maps = {
            role: LotMap(*(inputs[f"{role} lots {name}"] for name in LotMap._fields))
            for role in self.lots
        }

        def natural(name: str, point: Tensor) -> tuple[Tensor, Tensor]:
            lower = inputs.get(f"{name} lower", self.objective.bounds[name][0])
            return constrain(xp, point[..., names.index(name)], lower, inputs.get(f"{name} upper"))

        own, rest = z[..., : len(names)], z[..., len(names) :]
        point, log_jacobian = ridge.place(xp, own)
        change = point - ridge.centre
        sigmas = {}
        for role, lots in maps.items():
            slot = roles[role].slots[LOT_SIGMA]
            if slot in names:
                step, log_slope = lots.lengthen(xp, change[..., names.index(slot)])
                point = point + step[..., None] * np.eye(len(names))[names.index(slot)]
                log_jacobian = log_jacobian + log_slope
                sigma = natural(slot, point)[0]
            else:
                sigma = inputs[f"{role} {LOT_SIGMA}"]
            sigmas[role] = sigma[..., None]
            if self.fixed_size[f"{role} lots within"].size:
                step, log_width = lots.widen(xp, own, change, sigmas[role])
                point = point + step
                log_jacobian = log_jacobian + log_width
        pairs = {name: natural(name, point) for name in names}
        values = {name: value for name, (value, _) in pairs.items()}
        scores = {}
        for role, lots in maps.items():
            count = lots.centre.shape[0]
            moves = moves_of(xp, self.objective, role, values)
            scores[role], log_width = lots.scores(
                xp, rest[..., :count], change, moves, sigmas[role], self._steps[role]
            )
            rest = rest[..., count:]
            log_jacobian = log_jacobian + log_width
        log_slopes = sum(log_slope for _, log_slope in pairs.values())
        return Placed(point, values, scores, log_jacobian, log_slopes)

    @quiet
    def parameters(self, z: Array) -> dict[str, Array]:
        """The parameters at draws of z, as (chains, draws)."""
        chains = [self.place(NUMPY, chain, self.fixed_size | self.any_length).values for chain in z]
        return {name: np.stack([chain[name] for chain in chains]) for name in self.objective.names}

    @cached_property
    @quiet
    def probes(self) -> tuple[Array, Array]:
        """A few points z, and the log density at each by the NumPy likelihood, up to a constant."""
        z = np.random.default_rng(0).uniform(-1, 1, (_PROBES, self.size))
        placed = self.place(NUMPY, z, self.fixed_size | self.any_length)
        objective, first = self.objective, np.zeros(_PROBES, dtype=int)
        if not self.lots:
            return z, objective(first, placed.point[:, None])[:, 0] + placed.log_jacobian
        plain = [role for role in self.specification.roles if role not in self.lots]
        free = objective.split(placed.point[:, None])
        total = objective.partial(free, first, plain, objective.names)[:, 0] + placed.log_jacobian
        columns = {name: value[:, None] for name, value in placed.values.items()}
        for role, part in self.lots.items():
            scores = placed.scores[role]
            effects = part.role.value_of(LOT_SIGMA, columns) * scores
            total += (by_lot(part, columns, effects) - 0.5 * scores**2).sum(axis=1)
        return z, total


def _free_slots(role: Population) -> dict[str, str]:
    return {local: slot for local, slot in role.slots.items() if isinstance(slot, str)}


def _formulas(role: Population) -> str:
    """A built-in family's name. Any other is known by what its code computes at this moment."""
    if BUILT_IN.get(role.family.name) is role.family:
        return role.family.name
    from bayes_ssr.pymc.tensors import fingerprint  # It loads PyMC.

    return fingerprint(role.family)
