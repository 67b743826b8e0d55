"""Find the least favourable of the plausible models, for each data set of a batch.

The roles are independent, so a few draws of each family's posterior serve every pairing. They set
most pairings aside. Only one that may be the worst is fitted in full, as `sample` would fit it.
"""

import itertools
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bayes_ssr.common.errors import InputError, SSRError
from bayes_ssr.common.numerics.arrays import Array
from bayes_ssr.common.numerics.lattice import smoothing_window
from bayes_ssr.common.numerics.quadrature import DRAFT
from bayes_ssr.common.progress import waiting
from bayes_ssr.decisions.assessment.candidates import (
    Candidate,
    Candidates,
    Choices,
    Sampling,
    fit_candidates,
)
from bayes_ssr.inference.posterior import Posterior
from bayes_ssr.inference.posteriors import Posteriors, fit_posteriors
from bayes_ssr.inference.requirement import Requirement, bound_of, index_of, lower_bounds
from bayes_ssr.model.batch import Batch
from bayes_ssr.model.parameters import ACCELERATION
from bayes_ssr.model.problem import Problem
from bayes_ssr.model.specification import Specification
from bayes_ssr.quantities.base import Quantity, Reliability
from bayes_ssr.quantities.distributions import Constant

# The margin of a rough bound, in standard errors of as many independent draws. Evenly spread
# draws err by a third as much, or less.
_MARGIN, _MARGIN_IF_EVEN = 3.5, 1.5
_FIRST = np.zeros(1, dtype=int)


class Lowest(NamedTuple):
    """For each data set: the lowest bound, NaN if there is none, and the pairing that gives it."""

    bounds: Array
    pairings: list["Pairing"]


class Pairing:
    """A family for each role that has data."""

    def __init__(
        self, among: "Pairings", candidates: Mapping[str, Candidate], shared: Sequence[str] = ()
    ) -> None:
        self.among, self.candidates, self.shared = among, dict(candidates), tuple(shared)
        self.plausible_in = np.all([each.plausible_in for each in candidates.values()], axis=0)
        self.plausible = bool(self.plausible_in[0])
        self._rough: dict[tuple[str, float, bytes], tuple[Array, Array]] = {}

    @property
    def label(self) -> str:
        words = " with ".join(each.label for each in self.candidates.values())
        return f"{words}, sharing {' and '.join(self.shared)}" if self.shared else words

    @cached_property
    def _settings(self) -> dict[str, Any]:
        """Those of its candidates together, without the quantities."""
        settings: dict[str, Any] = {"family": {}, "shift": {}, "fixed": {}, "priors": {}}
        for role, candidate in self.candidates.items():
            settings["family"][role] = candidate.settings["family"]
            if candidate.settings["shift"]:
                settings["shift"][role] = candidate.settings["shift"]
            for key in ("fixed", "priors"):
                for local, value in candidate.settings[key].items():
                    name = local if local in (*self.shared, ACCELERATION) else f"{local}_{role}"
                    settings[key][name] = value
        return {key: value or None for key, value in settings.items()} | {"shared": self.shared}

    @cached_property
    def specification(self) -> Specification:
        """With those of the quantities that have a meaning under these families."""
        source = self.among.source
        roles = {role: each.population.effects for role, each in self.candidates.items()}
        found = source.specification_with(roles, self._settings)
        for quantity in self.among.extra_quantities:
            wanted = [*list(found.quantities.values())[1:], quantity]
            try:
                found = source.specification_with(roles, self._settings | {"quantities": wanted})
            except InputError:
                if quantity._label in found.names:  # Not a matter of the families.
                    raise
        return found

    @cached_property
    def batch(self) -> Batch:
        quantities = list(self.specification.quantities.values())[1:]
        settings = self._settings | {"quantities": quantities}
        parts = {role: each.batch for role, each in self.candidates.items()}
        return self.among.source.with_roles_of(parts, settings)

    @cached_property
    def posterior(self) -> Posterior:
        """For the user's own data only."""
        assert isinstance(self.batch, Problem)
        return self.among.sampling.posterior(self.batch, worth_compiling=self.plausible)

    @property
    def _has_own_draws(self) -> bool:
        """Whether its candidates' draws cannot stand for it, or need not."""
        stepped = [
            ACCELERATION in c.batch.specification.parameters for c in self.candidates.values()
        ]
        return bool(self.shared) or sum(stepped) == 2 or "posterior" in vars(self)

    def defines(self, name: str) -> bool:
        return name == "R" or name in self.specification.quantities

    def bounds(self, name: str, level: float, sets: Array = _FIRST) -> tuple[Array, Array]:
        """The lower bound and its complement, from the full fit; NaN where that is refused."""
        sampling = self.among.sampling
        if isinstance(self.batch, Problem):
            return bound_of(self.posterior._draws, name, level)
        rng = np.random.default_rng(sampling.seed)
        posteriors = fit_posteriors(self.batch.take(sets), sampling.count, rng)
        logs = posteriors.evaluate([name], sampling.accuracy, self.among.factor).logs[name]
        bounds, complements = lower_bounds(logs, level, posteriors.even)
        return np.where(posteriors.answered, bounds, np.nan), complements

    def index_range(
        self, name: str, level: float, sets: Array = _FIRST, factor: float = 1.0
    ) -> tuple[Array, Array]:
        """How low and how high the bound may be, as a reliability index, from the few draws.

        Every strength is multiplied by `factor`.
        """
        low, high = np.full(len(sets), -np.inf), np.full(len(sets), np.inf)
        count = self.among.sampling.rough_count
        if self._has_own_draws or smoothing_window(count, level) is None:
            return low, high
        posteriors, logs = self._rough_draws(name, sets, factor)
        score = special.ndtri(level)
        index = index_of(*lower_bounds(logs, level, posteriors.even))
        inner = index_of(*lower_bounds(logs, special.ndtr(score - 1), even=False))
        # A quantile's standard error, in units of the spread that the draws have near it.
        error = np.sqrt(2 * np.pi * level * (1 - level) / count) * np.exp(score**2 / 2)
        margin = (_MARGIN_IF_EVEN if posteriors.even else _MARGIN) * error * abs(inner - index)
        answered = posteriors.answered
        low[answered], high[answered] = (index - margin)[answered], (index + margin)[answered]
        return low, high

    def rough_index(self, name: str, level: float, factor: float) -> float:
        """The middle of that range; -inf where the few draws cannot say."""
        (low,), (high,) = self.index_range(name, level, factor=factor)
        return float((low + high) / 2 if np.isfinite(low) else low)

    def rough_pf(self, level: float) -> float:
        """The upper bound on Pf for a table: from the few draws, unless all are as cheap."""
        specification = self.specification
        constant = any(isinstance(role, Constant) for role in specification.known.values())
        no_integral = constant and not specification.lot_shares
        if self._has_own_draws or no_integral:
            return self.posterior._draws.bound("Pf", level)
        posteriors, logs = self._rough_draws("R", _FIRST, 1.0)
        return float(lower_bounds(logs, level, posteriors.require_answer().even)[1][0])

    def passes(self, requirement: Requirement) -> bool:
        """By itself, for the first data set."""
        name, _, level = requirement
        low, high = (special.ndtr(end[0]) for end in self.index_range(name, level))
        if requirement.met_by(low) == requirement.met_by(high):
            return bool(requirement.met_by(low))
        return bool(requirement.met_by(self.bounds(name, level)[0][0]))

    def _rough_draws(
        self, name: str, sets: Array, factor: float
    ) -> tuple[Posteriors, tuple[Array, Array]]:
        by_role = [each.posteriors.take(sets) for each in self.candidates.values()]
        posteriors = Posteriors.joined(self.specification, by_role)
        key = (name, factor, sets.tobytes())
        if key not in self._rough:
            factor *= self.among.factor
            self._rough[key] = posteriors.evaluate([name], DRAFT, factor).logs[name]
        return posteriors, self._rough[key]


class Pairings:
    """Every way to give each role one of its candidates.

    `named` is the one that is the user's own model, if there is one. With a `factor`, a simulated
    batch is judged as if every strength had been that many times as large.
    """

    def __init__(
        self,
        source: Batch,
        candidates: Mapping[str, Candidates],
        choices: Choices,
        quantities: Sequence[Quantity],
        sampling: Sampling,
        factor: float = 1.0,
    ) -> None:
        self.source, self.candidates, self.choices = source, dict(candidates), choices
        self.extra_quantities, self.sampling, self.factor = list(quantities), sampling, factor
        self.names = [quantity._label for quantity in (Reliability(), *quantities)]
        self.every = [
            Pairing(self, dict(zip(candidates, chosen, strict=True)))
            for chosen in itertools.product(*candidates.values())
        ]
        self.named = next(
            (each for each in self.every if all(c.is_named for c in each.candidates.values())), None
        )
        if self.named is not None and choices.shared:
            # Sharing is one more candidate. It can only lower the bound, since the same families
            # with nothing shared stay in.
            self.named = Pairing(self, self.named.candidates, choices.shared)
            self.every.append(self.named)
        self._worst: dict[tuple[str, float], Pairing] = {}

    @classmethod
    def of(
        cls, source: Batch, choices: Choices, quantities: Sequence[Quantity], sampling: Sampling
    ) -> "Pairings":
        """The families of `source` itself play no part."""
        roles = source.specification.roles
        candidates = {role: fit_candidates(source, role, choices, sampling) for role in roles}
        return cls(source, candidates, choices, quantities, sampling)

    def with_candidates(self, candidates: Mapping[str, Candidates]) -> "Pairings":
        choices = replace(self.choices, shared=())
        return Pairings(self.source, candidates, choices, self.extra_quantities, self.sampling)

    def with_families(self, chosen: Mapping[str, Candidate]) -> Pairing:
        return next(each for each in self.every if each.candidates == chosen)

    def with_one_scatter(self, pairing: Pairing) -> Posterior | None:
        """For a pairing with an own scatter: its families, fitted under every condition."""
        names = [each.name for each in pairing.candidates.values()]
        for other in self.every:
            pooled = [each.name for each in other.candidates.values() if not each.own_scatter]
            if pooled == names and isinstance(other.batch, Problem):
                with suppress(SSRError):  # No bound rests on it.
                    return self.sampling.posterior(other.batch)
        return None

    def with_most_priors(self, governing: Pairing) -> Problem:
        """The plausible model with most of the user's priors, the governing one if it has as many.

        A hopeful prior can keep the very family that it is on from governing.
        """

        def rank(each: Pairing) -> tuple[int, bool]:
            count = sum(len(c.settings["priors"]) for c in each.candidates.values())
            return count, bool(count and each.shared)

        problem = max([governing, *self.plausible()], key=rank).batch
        assert isinstance(problem, Problem)
        return problem

    def plausible(self, name: str = "R") -> list[Pairing]:
        """In any of the data sets."""
        return [each for each in self.every if each.plausible_in.any() and each.defines(name)]

    def worst(self, name: str, level: float) -> Pairing:
        """The plausible pairing whose lower bound is lowest, for the first data set."""
        if (name, level) not in self._worst:
            with waiting("Comparing the families"):
                self._worst[name, level] = self.lowest(name, level).pairings[0]
        return self._worst[name, level]

    @property
    def unconverged(self) -> list[Pairing]:
        """The plausible ones that fell back to NUTS in vain. Their true bound may be any lower."""
        fitted = [each for each in self.every if each.plausible and "posterior" in vars(each)]
        return [each for each in fitted if not each.posterior.diagnostics.converged]

    def passes(self, requirement: Requirement, bounds: Array) -> Array:
        """Whether the lowest bound meets the requirement, and some family fits each role."""
        passed = requirement.met_by(bounds) & (not self.unconverged)
        for candidates in self.candidates.values():
            passed = candidates.fit_in(passed)
        return passed

    def lowest(self, name: str, level: float, target: float | None = None) -> Lowest:
        """The lowest of the plausible pairings' lower bounds.

        Given a `target`, the work on a data set stops once its side of that target is clear, and
        its bound is then only one that lies on the same side.
        """
        rivals, size = self.plausible(name), self.source.size
        if not rivals:
            raise InputError(f"{name} is defined for none of the plausible families.")
        floor, ceiling = (-np.inf, np.inf) if target is None else (special.ndtri(target),) * 2

        # Until a pairing is fitted in full, `index` is the least that its bound may be.
        index, fitted = np.full((len(rivals), size), np.inf), np.zeros((len(rivals), size), bool)
        bounds, failing = np.full(index.shape, np.nan), np.zeros(size, dtype=bool)
        for row, pairing in enumerate(rivals):
            sets = np.flatnonzero(pairing.plausible_in & ~failing)
            if sets.size:
                index[row, sets], high = pairing.index_range(name, level, sets)
                bounds[row, sets] = special.ndtr(index[row, sets])
                failing[sets] = high < floor

        every = np.arange(size)
        while True:
            rows = index.argmin(axis=0)
            unsettled = ~failing & ~fitted[rows, every] & (index[rows, every] < ceiling)
            if not unsettled.any():
                return Lowest(bounds[rows, every], [rivals[row] for row in rows])
            for row in np.unique(rows[unsettled]):
                sets = np.flatnonzero(unsettled & (rows == row))
                bounds[row, sets], complements = rivals[row].bounds(name, level, sets)
                # One that has no answer counts as the worst.
                index[row, sets] = np.nan_to_num(
                    index_of(bounds[row, sets], complements), nan=-np.inf
                )
                fitted[row, sets], failing[sets] = True, index[row, sets] < floor

    def strength_factor(self, requirement: Requirement) -> float:
        """The largest of the plausible pairings' factors.

        Further out in the tails, another pairing than the present worst may need the most.
        """
        name, target, level = requirement
        worst = self.worst(name, level)
        factor = worst.posterior.strength_factor(target, level, name)
        others = [each for each in self.plausible(name) if each is not worst]
        while others:
            # A rival whose rough bound passes needs no more, to within that bound's error.
            rough = np.array([each.rough_index(name, level, factor) for each in others])
            if rough.min() >= special.ndtri(target):
                break
            rival = others.pop(int(rough.argmin()))
            factor = max(factor, rival.posterior.strength_factor(target, level, name))
        return factor
