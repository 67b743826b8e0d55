"""The families that may describe one role, and which of them the data cannot rule out.

All of it works on a batch of data sets. The attributes in the singular, such as `support`, are
those of the first, for the user who has only one.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from bayes_ssr import families as family_registry
from bayes_ssr.checks.family_fit import REJECTED_AT, RoleFit
from bayes_ssr.common import validate
from bayes_ssr.common.errors import EntryError, EstimationError, InputError, NotApplicableError
from bayes_ssr.common.numerics.arrays import NUMPY, Array, quiet
from bayes_ssr.common.numerics.quadrature import FULL, Accuracy
from bayes_ssr.common.progress import waiting
from bayes_ssr.decisions.assessment.dangerous_part import PartFit, dangerous_part
from bayes_ssr.decisions.assessment.own_scatter import nearest_to_use
from bayes_ssr.decisions.assessment.role_data import RoleData
from bayes_ssr.families.line import LineFamily
from bayes_ssr.inference.posterior import Posterior
from bayes_ssr.inference.posteriors import GridError, Posteriors, fit_posteriors
from bayes_ssr.inference.sampling import Chains, draw_posterior
from bayes_ssr.model import StressStrength
from bayes_ssr.model.batch import Batch
from bayes_ssr.model.parameters import ACCELERATION, LOT_SIGMA, Population, effect_names
from bayes_ssr.model.problem import Problem
from bayes_ssr.model.simulation.replicates import representable
from bayes_ssr.model.specification import ROLES
from bayes_ssr.priors.parsing import scaled

# No family with a threshold is among them: its answer would come from the threshold's prior.
USUAL = {
    "strength": ("weibull", "lognormal", "normal", "gamma"),
    "stress": ("gumbel", "lognormal", "normal", "gamma", "weibull"),
}
# One rival beats the true family by this ratio of likelihoods at most about 0.3% of the time.
RULED_OUT_AT = 50.0
# The log-likelihood of the dangerous part that a fit to the whole sample may give up.
_INJUSTICE = 3.0
_FEWEST_TO_VOUCH = 8  # failures
CHAINS = 4
_FEWEST_ROUGH_DRAWS, _MOST_ROUGH_DRAWS = 128, 1000


@dataclass(frozen=True)
class Sampling:
    """How the posteriors of an assessment are drawn."""

    seed: int = 0
    draws: int = 1000  # in each chain
    may_compile: bool = True  # whether NUTS may step in where the exact method cannot serve
    accuracy: Accuracy = FULL

    @property
    def count(self) -> int:
        return CHAINS * self.draws

    @property
    def rough_count(self) -> int:
        """The draws that rank the pairings, before the least favourable is drawn in full."""
        return min(max(self.count // 16, _FEWEST_ROUGH_DRAWS), _MOST_ROUGH_DRAWS)

    def posterior(self, problem: Problem, worth_compiling: bool = True) -> Posterior:
        """As `sample` gives it."""
        model = StressStrength._around(problem)
        try:
            return draw_posterior(model, Chains("exact", self.draws), self.seed)
        except (NotApplicableError, EstimationError):
            if not (self.may_compile and worth_compiling):
                raise
        return draw_posterior(model, Chains("nuts", self.draws), self.seed)


@dataclass(frozen=True)
class Choices:
    """What the user has said: the candidates, and whatever is known about one of them.

    `named` has, for each role of a user's own model, its family with the fixed values and priors
    that belong to it. `shared` are that model's shared parameters.
    """

    families: Mapping[str, Sequence[LineFamily]]
    shift: Mapping[str, float] = field(default_factory=dict)
    named: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    shared: tuple[str, ...] = ()

    @classmethod
    def of_model(cls, model: Batch, families: object = None) -> "Choices":
        """The model's own families join the usual ones, unless `families` lists the candidates."""
        specification = model.specification
        if specification.copula is not None:
            raise NotApplicableError(
                "The assessment takes the two roles to be independent, and this model has a "
                "copula. Fit each family that you find plausible with sample, and take the worst "
                "bound; plan a test with method='mle' or 'nuts'."
            )
        chosen = {}
        for role, family in specification.families.items():
            listed = families.get(role) if isinstance(families, Mapping) else families
            if listed is None:
                listed = [*USUAL[role], family.as_given]
            chosen[role] = families_for(role, listed)
        named = {role: model.settings_for(role) for role in chosen}
        shift = {role: own["shift"] for role, own in named.items()}
        return cls(chosen, shift, named, specification.shared)

    def is_named(self, role: str, family: LineFamily) -> bool:
        return role in self.named and self.named[role]["family"] == family.as_given

    def settings(
        self, role: str, family: LineFamily, data: Batch, with_knowledge: bool
    ) -> dict[str, Any]:
        """For one candidate. The acceleration belongs to the test, so it holds for every family.

        So does the spread between lots, where only the user can give it.
        """
        population, named = data.specification.roles[role], self.is_named(role, family)
        usable = {ACCELERATION} & set(population.slots)
        if with_knowledge and named:
            usable |= {*family.parameters, *effect_names(population.effects)}
        settings: dict[str, Any] = {"family": family.as_given, "shift": self.shift.get(role, 0.0)}
        for key in ("fixed", "priors"):
            known = self.named.get(role, {}).get(key, {})
            settings[key] = {name: value for name, value in known.items() if name in usable}
            if with_knowledge and not named and LOT_SIGMA in known and _is_one_lot(data, role):
                factor = self._onto_line(role, family, data)
                spread = known[LOT_SIGMA]
                settings[key][LOT_SIGMA] = (
                    spread * factor if key == "fixed" else scaled(spread, factor)
                )
        return settings

    def _onto_line(self, role: str, family: LineFamily, data: Batch) -> float:
        """The length on this family's line of a unit step on the named one's, among the data."""
        lines = family.line, family_registry.resolve(self.named[role]["family"]).line
        centre = np.median(data.likelihood.data[role].value) - self.shift.get(role, 0.0)
        own, named = (line.log_slope(NUMPY, line.to_line(NUMPY, centre)) for line in lines)
        return float(np.exp(own - named))


def _is_one_lot(data: Batch, role: str) -> bool:
    lots = [part.conditions.lot for part in data.likelihood.data[role].parts]
    return all(lot is not None and not np.any(lot) for lot in lots)


def families_for(role: str, given: object) -> list[LineFamily]:
    """The candidates that `families=` means: a family, a list of them, or either by role."""
    if isinstance(given, Mapping):
        for key in given:
            validate.choice("role in families:", key, ROLES)
        given = given.get(role)
    if given is None:
        given = USUAL[role]
    entries = list(given) if isinstance(given, list | tuple | set) else [given]
    if isinstance(given, set):
        entries.sort(key=str)
    if not entries:
        raise InputError(f"families is empty for {role}. Name one, or leave it out for the usual.")
    found: list[LineFamily] = []
    for family in map(family_registry.resolve, entries):
        if all(family.as_given != other.as_given for other in found):
            found.append(family)
    return found


class Candidate:
    """One family for one role.

    Families are compared by their `part_fit`, to the dangerous part of the data. A family's bound
    comes from the whole sample, unless that fit does the dangerous part an injustice. `fit` is to
    the data that give the bound. Both have every parameter of the family free, so that a wrong
    fixed value cannot rule out the right family. `batch` also has what the user knows about it.
    """

    def __init__(
        self, data: RoleData, family: LineFamily, choices: Choices, sampling: Sampling
    ) -> None:
        self.role, self.own_scatter, self.data = data.role, data.own_scatter, data
        self.family, self.name, self.sampling = family, family.name, sampling
        self.is_named = choices.is_named(self.role, family)
        self.settings = choices.settings(self.role, family, data.whole, with_knowledge=True)
        self._free = choices.settings(self.role, family, data.whole, with_knowledge=False)
        self.supports = np.full(data.whole.size, np.nan)

        self.whole_fit: RoleFit | None = None
        self._whole_possible = np.zeros(data.whole.size, dtype=bool)
        try:
            whole, self._whole_possible = self._under_family(data.whole)
            self.whole_fit = RoleFit(whole)
        except EntryError as error:  # Only a harmless value may lie outside the family's support.
            if data.part is data.whole:
                raise
            outside, whole = error, data.whole
        if self.whole_fit is not None and data.part is data.whole:
            self.part_fit, self.possible = self.whole_fit, self._whole_possible
            return
        try:
            part, self.possible = self._under_family(data.part)
        except EntryError:
            raise outside from None
        self.part_fit = PartFit(part, whole)

    def _under_family(self, data: Batch) -> tuple[Batch, Array]:
        """Also which data sets lie within the family's support.

        Another stands in for a simulated one that does not, so that the batch keeps its size, and
        its results are never read.
        """
        free = data.alone(self.role, self._free)
        possible = representable(free.specification, free.likelihood.data)
        return free.take(np.where(possible, np.arange(data.size), possible.argmax())), possible

    @cached_property
    @quiet
    def from_part_in(self) -> Array:
        """For each data set, whether the bound comes from its dangerous part alone."""
        if self.whole_fit is None or self.whole_fit is self.part_fit:
            return ~self._whole_possible & self.possible
        likelihood, sets = self.part_fit.batch.likelihood, np.arange(len(self.possible))
        estimates = self.whole_fit.estimates
        shortfall = self.part_fit.logliks - likelihood(estimates, sets)[:, 0] if estimates else 0.0
        return ~self._whole_possible | (shortfall > _INJUSTICE)

    @property
    def from_part(self) -> bool:
        return bool(self.from_part_in[0])

    @property
    def takes_data_as_given(self) -> bool:
        return not (self.from_part or self.own_scatter or self.data.as_intervals or self.data.idle)

    @property
    def fit(self) -> RoleFit:
        return self.part_fit if self.whole_fit is None or self.from_part else self.whole_fit

    @cached_property
    def batch(self) -> Batch:
        batch, sets = self.fit.batch, self.from_part_in
        if self.whole_fit is not None and sets.any() and not sets.all():
            part, whole = (fit.batch.likelihood.data for fit in (self.part_fit, self.whole_fit))
            batch = batch.with_data({self.role: part[self.role].where(sets, whole[self.role])})
        return batch if self.settings == self._free else batch.alone(self.role, self.settings)

    @property
    def population(self) -> Population:
        return self.batch.specification.roles[self.role]

    @property
    def can_vouch(self) -> bool:
        """Whether its fit says that the family suits the part. A handful of values fits any."""
        failures = self.part_fit.batch.likelihood.by_role[self.role].failures
        return not self.own_scatter or failures.mean() >= _FEWEST_TO_VOUCH

    def rejected_in(self, among: Array) -> Array:
        """Which of the marked data sets the test of fit rejects it for.

        A misfit of the whole sample is forgiven if the dangerous part is seen to fit.
        """
        by_part, rejected = among & self.from_part_in, np.zeros(len(among), dtype=bool)
        if self.whole_fit is not None and (among & ~by_part).any():
            rejected = among & ~by_part & (self.whole_fit.p_values <= REJECTED_AT)
        if (rejected | by_part).any():
            p_values = self.part_fit.p_values
            rejected = (rejected & ~(p_values > REJECTED_AT)) | (
                by_part & (p_values <= REJECTED_AT)
            )
        return rejected

    @property
    def plausible_in(self) -> Array:
        """For each data set. A family that the data cannot measure is not ruled out."""
        return self.possible & ~(self.supports < 1 / RULED_OUT_AT)

    @property
    def support(self) -> float:
        """Its relative likelihood: the maximum of its own against the best candidate's."""
        return float(self.supports[0])

    @property
    def plausible(self) -> bool:
        return bool(self.plausible_in[0])

    @property
    def label(self) -> str:
        """As in "weibull strength". Where no scatter is seen, every family gives one answer."""
        unseen = self.batch.rules.no_family[0]
        label = f"{'distribution-free' if unseen else self.name} {self.role}"
        return f"{label} ({self.fitted_to})" if self.fitted_to else label

    @property
    def fitted_to(self) -> str:
        """The data that give its bound, in a few words; none if they are the whole sample."""
        words = ["own scatter"] * self.own_scatter
        if self.from_part:
            words.append("lower tail" if self.role == "strength" else "upper tail")
        return ", ".join(words)

    def tested_fit(self, level: float = REJECTED_AT) -> RoleFit:
        """The one whose test of fit decides, as in `rejected_in`."""
        forgiven = self.fit.p_value <= level and self.part_fit.p_value > level
        return self.part_fit if forgiven else self.fit

    @property
    def rough_p_value(self) -> float:
        """Of that test, for a table. One that is ruled out is not worth a second."""
        p_value = self.fit.rough_p_value
        if p_value <= REJECTED_AT and self.plausible:
            return float(np.fmax(p_value, self.part_fit.rough_p_value))
        return p_value

    @cached_property
    def model(self) -> StressStrength:
        """This role alone. For the user's own data only."""
        assert isinstance(self.batch, Problem)
        return StressStrength._around(self.batch)

    @cached_property
    def posteriors(self) -> Posteriors:
        """A few draws for each data set. Each role has its own stream of random numbers."""
        sampling, count = self.sampling, self.sampling.rough_count
        rng = np.random.default_rng([sampling.seed, ROLES.index(self.role)])
        may_compile = isinstance(self.batch, Problem) and sampling.may_compile and self.plausible
        try:
            found = fit_posteriors(self.batch, count, rng)
            if not (may_compile and isinstance(found.refusals[0], GridError)):
                return found
        except NotApplicableError:
            if not may_compile:
                raise
        chains = Chains("nuts", max(sampling.draws, count))
        found = fit_posteriors(self.batch, count, rng, chains.sampler(sampling.seed, count))
        # Chains that did not converge must not set a pairing aside, so it is then fitted in full.
        found.refusals[0] = found.refusals[0] or chains.failure
        return found

    @property
    def draws(self) -> dict[str, Array]:
        """Of this role's parameters."""
        return {name: table[0] for name, table in self.posteriors.require_answer().values.items()}


@dataclass
class Candidates:
    """One role's candidates, and the reason why any other family could not be fitted."""

    data: RoleData
    fitted: list[Candidate]
    left_out: dict[str, str] = field(default_factory=dict)

    @property
    def role(self) -> str:
        return self.data.role

    def support_beside(self, candidate: Candidate) -> Array:
        """The relative likelihood that one more family would have among these."""
        return _supports([*(each for each in self if not each.own_scatter), candidate])[-1]

    def __iter__(self) -> Iterator[Candidate]:
        return iter(self.fitted)

    @property
    def plausible(self) -> list[Candidate]:
        """The best supported first."""
        kept = [candidate for candidate in self if candidate.plausible]
        return sorted(kept, key=lambda each: (each.own_scatter, -np.nan_to_num(each.support)))

    @property
    def fits(self) -> bool:
        """False if the test of fit rejects every plausible family."""
        return bool(self.fit_in(np.ones(1, dtype=bool))[0])

    def fit_in(self, among: Array) -> Array:
        """The same for each data set that is marked in `among`; False for the others.

        One family that fits is enough, so the likeliest are tested first.
        """
        doubtful = among.copy()
        for candidate in sorted(
            self, key=lambda each: (each.own_scatter, -np.nansum(each.supports))
        ):
            if candidate.can_vouch and (tested := doubtful & candidate.plausible_in).any():
                doubtful &= ~tested | candidate.rejected_in(tested)
        return among & ~doubtful


def fit_candidates(
    source: Batch, role: str, choices: Choices, sampling: Sampling, own_scatter: bool = True
) -> Candidates:
    """Fit each family to one role of every data set, and measure its relative likelihood.

    With `own_scatter`, each is also fitted to the specimens nearest the conditions of use alone.
    """
    with waiting(f"Fitting the candidates for {role}"):
        data = RoleData.of(source, role)
        found = _compared(data, choices, sampling)
        if own_scatter and data.whole.specification.effects[role].coefficients:
            best = max(found, key=lambda candidate: np.nansum(candidate.supports))
            if near := nearest_to_use(data.whole, best.fit):
                data = data._replace(whole=near, part=dangerous_part(near), own_scatter=True)
                found.fitted += _compared(data, choices, sampling).fitted
    return found


def _compared(data: RoleData, choices: Choices, sampling: Sampling) -> Candidates:
    found, errors = Candidates(data, []), []
    for family in choices.families[data.role]:
        try:
            candidate = Candidate(data, family, choices, sampling)
        except InputError as error:
            found.left_out[family.name] = str(error)
            errors.append(error)
            continue
        if candidate.possible.any():
            found.fitted.append(candidate)
    if errors and not found.fitted:
        raise errors[0]
    if not found.fitted:
        raise EstimationError(f"No candidate can take these {data.role} values.")
    for candidate, supports in zip(found, _supports(found.fitted), strict=True):
        candidate.supports = supports
    return found


def _supports(candidates: Sequence[Candidate]) -> Array:
    """The relative likelihoods of candidates for the same data."""
    logliks = [np.where(each.possible, each.part_fit.logliks, np.nan) for each in candidates]
    sizes = [len(each.part_fit.batch.specification.parameters) for each in candidates]
    return relative_likelihoods(np.array(logliks), sizes)


@quiet
def relative_likelihoods(logliks: Array, sizes: Sequence[int]) -> Array:
    """Each family's maximised likelihood against the best, as (families, data sets).

    For family i with k_i parameters it is exp(l_i - max_j(l_j - max(k_j - k_i, 0))): a rival with
    more parameters gives up one unit of log-likelihood for each. Unlike a marginal likelihood it
    depends on no prior, and so on no unit. NaN stands for no finite maximum.
    """
    extra = np.maximum(np.subtract.outer(sizes, sizes), 0)  # of the row's family over the column's
    best = np.fmax.reduce(logliks[:, None] - extra[..., None], axis=0)
    return np.exp(logliks - best)
