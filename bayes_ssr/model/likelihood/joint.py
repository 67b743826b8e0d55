"""A specification with data: one observed data set, or a batch of simulated ones."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from bayes_ssr.common.numerics.arrays import NUMPY, Array, blocks, quiet
from bayes_ssr.families.hazard import HazardFamily
from bayes_ssr.model.likelihood.lots import sample_likelihood
from bayes_ssr.model.likelihood.one_sample import Summary
from bayes_ssr.model.likelihood.pairs import StressGivenStrength
from bayes_ssr.model.likelihood.pointwise import log_rows
from bayes_ssr.model.parameters import ACCELERATION, DEPENDENCE, LOT_SIGMA
from bayes_ssr.model.specification import Specification
from bayes_ssr.samples.terms import Terms


class Likelihood:
    """The log-likelihood, with starting values and natural units read off the data.

    `data` has the rows of each role's own test. The terms in `by_role` have any earlier rows too.
    """

    def __init__(self, specification: Specification, data: Mapping[str, Terms]) -> None:
        self.specification, self.data = specification, dict(data)
        self.by_role = {
            name: sample_likelihood(role, data[name].with_earlier())
            for name, role in specification.roles.items()
        }
        if specification.copula:
            self.by_role["strength"].hazard = None
            self.by_role["stress"] = StressGivenStrength(specification, self.data)
        self.size = len(next(iter(self.data.values())).value)
        self.rows = sum(terms.value.shape[1] for terms in self.data.values())

    def take(self, rows: Array | slice) -> "Likelihood":
        return Likelihood(self.specification, {role: t.take(rows) for role, t in self.data.items()})

    @quiet
    def __call__(self, values: Mapping[str, Array], rows: Array) -> Array:
        first, *others = (part.loglik(values, rows) for part in self.by_role.values())
        return sum(others, first)

    @quiet
    def pointwise(
        self, role: str, values: Mapping[str, Array], terms: Terms | None = None
    ) -> Array:
        """Each row's term, as (draws, rows), for the first data set or for `terms`.

        Rows of one lot are not independent, so they have no terms of their own: see `loglik`.
        """
        terms = self.data[role] if terms is None else terms
        weights = {kind: weight[0] for kind, weight in terms.weights.items()}
        table = np.empty((len(next(iter(values.values()))), terms.value.shape[1]))
        for block in blocks(*table.shape):
            at = {name: column[block, None] for name, column in values.items()}
            table[block] = log_rows(
                NUMPY,
                self.by_role[role].role,
                terms.value[0],
                terms.top[0],
                weights,
                terms.change_time,
                at,
                terms.conditions,
            )
            if isinstance(part := self.by_role[role], StressGivenStrength):
                table[block] += part.dependence_terms(at, slice(1))[..., 0].T
        return table

    @cached_property
    def summaries(self) -> dict[str, Summary]:
        """Each sample's, with a width borrowed or assumed where a sample has none."""
        found = {}
        for name, part in self.by_role.items():
            own = part.summary
            width = own.width
            for other in self.peers(name):
                width = np.where(np.isnan(width), self.by_role[other].summary.width, width)
            guess: Array | float = 0.5
            if part.role.family.support == "real":
                guess = np.where(own.centre == 0, 1.0, 0.2 * np.abs(own.centre))
            found[name] = own._replace(width=np.where(np.isnan(width), guess, width))
        return found

    def peers(self, role: str) -> list[str]:
        """The role itself, and the other if they share a parameter and lie on the same line."""
        if not self.specification.shared:
            return [role]
        support = self.by_role[role].role.family.support
        return [name for name, part in self.by_role.items() if part.role.family.support == support]

    def widest(self, role: str) -> Array:
        return np.max([self.summaries[name].width for name in self.peers(role)], axis=0)

    @cached_property
    def units(self) -> dict[str, Array]:
        """A sizeable move in each parameter, or in its logarithm if it is positive."""
        found = {}
        for name, parameter in self.specification.parameters.items():
            role, found[name] = parameter.roles[0], np.ones(self.size)
            if parameter.kind in ("location", "threshold"):
                found[name] = self.widest(role)
                if parameter.kind == "threshold":  # It is a value, not a point on the line.
                    line = self.by_role[role].role.family.line
                    found[name] = found[name] / np.exp(
                        line.log_slope(NUMPY, self.summaries[role].centre)
                    )
            elif parameter.kind == "coefficient":
                column = self.by_role[role].terms.conditions.covariates[parameter.local]
                found[name] = self.summaries[role].width / np.std(column)
        return found

    @cached_property
    @quiet
    def guesses(self) -> dict[str, Array]:
        """Rough values of the parameters, from each sample's centre and width."""
        guesses = {
            name: part.role.family.start_within(*self.summaries[name])
            for name, part in self.by_role.items()
        }
        start = {}
        for name, parameter in self.specification.parameters.items():
            each = [
                guesses[role].get(parameter.local, np.ones(self.size)) for role in parameter.roles
            ]
            # The smallest shape or the largest spread: too broad a start is the safe mistake.
            if parameter.kind in ("shape", "threshold"):
                start[name] = np.min(each, axis=0)
            else:
                start[name] = np.max(each, 0) if parameter.kind == "spread" else np.mean(each, 0)
        for name, part in self.by_role.items():
            start |= part.least_squares
            if (lot_sigma := f"{LOT_SIGMA}_{name}") in start:
                start[lot_sigma] = 0.5 * self.summaries[name].width
        if (copula := self.specification.copula) and DEPENDENCE in start:
            start[DEPENDENCE] = np.asarray(copula.start(self._rank_correlation()))
        return start

    @cached_property
    def start(self) -> dict[str, Array]:
        """The guesses, with each multiplier made to suit the rest."""
        return self.with_multipliers(self.guesses)

    def _rank_correlation(self) -> Array:
        """Roughly Kendall's tau of the pairs, from the correlation of their ranks."""
        first, second = (
            terms.value.argsort(axis=1).argsort(axis=1) - (terms.value.shape[1] - 1) / 2
            for terms in self.data.values()
        )
        return 2 / np.pi * np.arcsin(0.95 * (first * second).sum(axis=1) / (first**2).sum(axis=1))

    @quiet
    def with_multipliers(self, values: Mapping[str, Array]) -> dict[str, Array]:
        """The same, with each role's own multiplier at or near its best given the rest."""
        found, rows = dict(values), np.arange(self.size)
        columns = {name: value[:, None] for name, value in values.items()}
        for name, part in self.by_role.items():
            family = part.role.family
            if not isinstance(family, HazardFamily):
                continue
            slot = f"{family.multiplier}_{name}"
            if slot not in found:
                continue
            if part.hazard:
                log_total, _, exponent = part.split(columns, rows)
                excess = log_total - np.log(np.maximum(part.observed, 0.5))[:, None]
                u = part.reference[:, None]
            else:
                parameters = part.role.fill(columns)
                centre = self.summaries[name].centre[:, None]
                excess = family.log_cumulative(NUMPY, centre, **parameters) + 0.5
                exponent, u = (
                    family.exponent(parameters),
                    np.asarray(family.to_u(NUMPY, columns[slot])),
                )
            found[slot] = family.from_u(u - excess / exponent)[:, 0]
        return found

    @cached_property
    @quiet
    def ceilings(self) -> dict[str, Array]:
        """The values that some parameters must stay below, for the data to be possible.

        A threshold lies below every failure. On a bounded support, too large an acceleration
        would carry a value out of it.
        """
        limit = np.full(self.size, np.inf)
        for part in self.by_role.values():
            if (change := part.terms.change_time) is not None:
                past = np.maximum(part.terms.top.max(axis=1) - change, 1e-12)
                limit = np.minimum(limit, (part.role.bounds[1] - change) / past)
        found = {ACCELERATION: limit}
        for name, parameter in self.specification.parameters.items():
            if parameter.kind == "threshold":
                found[name] = np.min([self._first_failure(r) for r in parameter.roles], axis=0)
            elif parameter.upper < np.inf:
                found[name] = np.full(self.size, parameter.upper)
        return {name: limit for name, limit in found.items() if np.isfinite(limit).any()}

    def _first_failure(self, role: str) -> Array:
        """Among the rows whose place against a threshold no other parameter can move."""
        terms, population = self.by_role[role].terms, self.specification.roles[role]
        fixed = (terms.failures > 0) & (terms.conditions.lot is None)
        for column in terms.conditions.covariates.values():
            fixed = fixed & (column == 0)
        if terms.change_time is not None:
            fixed = fixed & (terms.top <= terms.change_time)
        first = np.where(fixed, terms.top, np.inf).min(axis=1, keepdims=True)
        # Ties there mean rounding, and would make the likelihood too steep to integrate. Without
        # them a hair is left, so that the gap to the threshold never rounds to 0.
        tied = (terms.weight("density") * (terms.top == first)).sum(axis=1) > 1
        steps = np.diff(np.sort(terms.top, axis=1), axis=1)
        step = np.where(steps > 0, steps, np.inf).min(axis=1, initial=np.inf)
        return (
            first[:, 0]
            - np.where(step < np.inf, np.where(tied, 0.5, 1e-5) * step, 0.0)
            - population.shift
        )

    @cached_property
    def failures_after_step(self) -> Array:
        return sum(
            (
                (terms.failures * (terms.top > terms.change_time)).sum(axis=1)
                for terms in (part.terms for part in self.by_role.values())
                if terms.change_time is not None
            ),
            np.zeros(self.size),
        )
