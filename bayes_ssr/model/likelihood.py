"""A structure with data: one observed data set, or a batch of simulated ones."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from bayes_ssr.families.hazard import HazardFamily
from bayes_ssr.model.arm import Arm, Summary
from bayes_ssr.model.pointwise import log_rows
from bayes_ssr.model.structure import ACCELERATION, Structure
from bayes_ssr.numerics.arrays import NUMPY, Array, blocks, quiet
from bayes_ssr.samples.terms import Terms


class Likelihood:
    """The log-likelihood, with starting values and natural units read off the data."""

    def __init__(self, structure: Structure, data: Mapping[str, Terms]) -> None:
        self.structure, self.data = structure, dict(data)
        self.arms = {name: Arm(role, data[name]) for name, role in structure.roles.items()}
        self.size = len(next(iter(self.data.values())).value)
        self.rows = sum(terms.value.shape[1] for terms in self.data.values())

    def take(self, rows: Array | slice) -> "Likelihood":
        return Likelihood(self.structure, {role: t.take(rows) for role, t in self.data.items()})

    @quiet
    def __call__(self, values: Mapping[str, Array], rows: Array) -> Array:
        return sum(arm.loglik(values, rows) for arm in self.arms.values())  # type: ignore[return-value]

    @quiet
    def pointwise(
        self, role: str, values: Mapping[str, Array], terms: Terms | None = None
    ) -> Array:
        """Each row's term, as (draws, rows), for the first data set or for `terms`."""
        terms = self.data[role] if terms is None else terms
        weights = {kind: weight[0] for kind, weight in terms.weights.items()}
        table = np.empty((len(next(iter(values.values()))), terms.value.shape[1]))
        for block in blocks(*table.shape):
            at = {name: column[block, None] for name, column in values.items()}
            table[block] = log_rows(
                NUMPY,
                self.arms[role].role,
                terms.value[0],
                terms.top[0],
                weights,
                terms.change_time,
                at,
            )
        return table

    @cached_property
    def summaries(self) -> dict[str, Summary]:
        """As the arms', with a width borrowed or assumed where a sample has none."""
        found = {}
        for name, arm in self.arms.items():
            own = arm.summary
            width = own.width
            for other in self.peers(name):
                width = np.where(np.isnan(width), self.arms[other].summary.width, width)
            guess: Any = 0.5
            if arm.role.family.support == "real":
                guess = np.where(own.centre == 0, 1.0, 0.2 * np.abs(own.centre))
            found[name] = own._replace(width=np.where(np.isnan(width), guess, width))
        return found

    def peers(self, role: str) -> list[str]:
        """The roles measured on the same line as this one, itself included."""
        support = self.arms[role].role.family.support
        return [name for name, arm in self.arms.items() if arm.role.family.support == support]

    def widest(self, role: str) -> Array:
        return np.max([self.summaries[name].width for name in self.peers(role)], axis=0)

    @cached_property
    def units(self) -> dict[str, Array]:
        """A sizeable move in each parameter, or in its logarithm if it is positive."""
        return {
            name: self.widest(p.roles[0]) if p.kind == "location" else np.ones(self.size)
            for name, p in self.structure.parameters.items()
        }

    @cached_property
    @quiet
    def start(self) -> dict[str, Array]:
        guesses = {
            name: arm.role.family._start(*self.summaries[name][:2])
            for name, arm in self.arms.items()
        }
        start = {}
        for name, parameter in self.structure.parameters.items():
            each = [
                guesses[role].get(parameter.local, np.ones(self.size)) for role in parameter.roles
            ]
            # The smallest shape or the largest spread: too broad a start is the safe mistake.
            combine: Any = {"shape": np.min, "spread": np.max}.get(parameter.kind, np.mean)
            start[name] = combine(each, axis=0)
        return self.with_multipliers(start)

    @quiet
    def with_multipliers(self, values: Mapping[str, Array]) -> dict[str, Array]:
        """The same, with each role's own multiplier at or near its best given the rest."""
        found, rows = dict(values), np.arange(self.size)
        columns = {name: value[:, None] for name, value in values.items()}
        for name, arm in self.arms.items():
            family = arm.role.family
            if not isinstance(family, HazardFamily):
                continue
            slot = f"{family.multiplier}_{name}"
            if slot not in found:
                continue
            if arm.hazard:
                log_total, _, exponent = arm.split(columns, rows)
                excess = log_total - np.log(np.maximum(arm.observed, 0.5))[:, None]
                u = arm.reference[:, None]
            else:
                parameters = arm.role.fill(columns)
                centre = self.summaries[name].centre[:, None]
                excess = family.log_cumulative(NUMPY, centre, **parameters) + 0.5
                exponent, u = family.exponent(parameters), family.to_u(NUMPY, columns[slot])
            found[slot] = family.from_u(u - excess / exponent)[:, 0]
        return found

    @cached_property
    @quiet
    def ceilings(self) -> dict[str, Array]:
        """On a bounded support, the acceleration that would carry a value out of it."""
        limit = np.full(self.size, np.inf)
        for arm in self.arms.values():
            if (change := arm.terms.change_time) is not None:
                past = np.maximum(arm.terms.top.max(axis=1) - change, 1e-12)
                limit = np.minimum(limit, (arm.role.bounds[1] - change) / past)
        return {ACCELERATION: limit} if np.isfinite(limit).any() else {}

    @cached_property
    def failures_after_step(self) -> Array:
        return sum(
            (
                (terms.failures * (terms.top > terms.change_time)).sum(axis=1)
                for terms in self.data.values()
                if terms.change_time is not None
            ),
            np.zeros(self.size),
        )
