"""The user's own data under a model: a batch of one, checked."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from bayes_ssr.common.cautions import Caution, collected, distinct
from bayes_ssr.common.errors import InputError, NotApplicableError
from bayes_ssr.common.pairing import in_order_of, index_of
from bayes_ssr.model.batch import PLACEHOLDER, Batch, Settings, choose_priors
from bayes_ssr.model.fitted_sample import check_sample, informative, within_support
from bayes_ssr.model.likelihood.joint import Likelihood
from bayes_ssr.model.specification import ROLES, SETTINGS, Specification
from bayes_ssr.priors.base import BatchPrior
from bayes_ssr.quantities.distributions import known_distribution
from bayes_ssr.samples import Covariates, Lots, Sample, StepStress
from bayes_ssr.samples.base import find, without, wrappers
from bayes_ssr.samples.columns import in_one_unit
from bayes_ssr.samples.designs import Design
from bayes_ssr.samples.effects import effects_of
from bayes_ssr.samples.observed import as_sample
from bayes_ssr.samples.specimen_designs import designs_of_samples
from bayes_ssr.samples.terms import OWN_LEVEL, Terms
from bayes_ssr.samples.units import sample_of, units_in

_MOST_FAILURES, _MOST_ROWS = 2_000, 5_000  # that a test of fit looks at


class Problem(Batch):
    """A batch of one, with the samples that it came from. `StressStrength` is its public face.

    `samples` are as they are fitted, and `arguments` has them as they were given. `cautions` are
    those from reading the data and building the model, which every result keeps.
    """

    def __init__(self, roles: Mapping[str, object], settings: Settings) -> None:
        settings = dict.fromkeys(SETTINGS) | dict(settings)
        if settings["copula"] is not None:  # Pairs are matched by their labels, if they have any.
            stress = in_order_of(index_of(roles["strength"]), "stress", roles["stress"])
            roles = {**roles, "stress": stress}
        with collected() as about_units:
            roles = in_one_unit(roles, as_sample)
        known = {role: d for role in ROLES if (d := known_distribution(role, roles[role]))}
        if len(known) == 2:
            raise InputError(
                "Neither strength nor stress is data, so there is nothing to estimate. "
                "Use failure_probability(strength=..., stress=...) for two known distributions."
            )
        given = {role: as_sample(role, roles[role]) for role in ROLES if role not in known}
        self.samples, about_lots = {}, []
        for role, sample in given.items():
            self.samples[role], cautions = informative(role, sample, settings)
            about_lots += cautions
        specification = Specification(
            **{key: value for key, value in settings.items() if key != "priors"},
            known=known,
            stepped=[role for role, s in self.samples.items() if find(s, StepStress)],
            effects={role: effects_of(sample) for role, sample in self.samples.items()},
        )
        if specification.copula:
            check_pairs(self.samples)
        terms = {}
        for role, population in specification.roles.items():
            if specification.copula:  # Each row is half of a pair, so none can be left out.
                check_sample(population, self.samples[role], specification.fixed)
            self.samples[role] = within_support(population, self.samples[role], specification.fixed)
            terms[role] = self.samples[role]._terms(population.bounds)
        chosen = choose_priors(specification, settings["priors"])
        super().__init__(Likelihood(specification, terms), chosen, {})
        self.own_cautions = about_units + about_lots
        self.own_cautions += _about_settings(specification, settings["priors"])
        from_reading = [c for sample in self.samples.values() for c in sample._notes.cautions]
        self.cautions = distinct([*from_reading, *self.own_cautions])
        # Copies, so that later changes to the caller's mappings cannot reach the model.
        self.arguments: dict[str, Any] = {
            **roles,
            **given,
            **{k: dict(v) if isinstance(v, Mapping) else v for k, v in settings.items()},
            "shared": specification.shared,
            "quantities": list(specification.quantities.values())[1:],
        }

    @cached_property
    def designs(self) -> dict[str, Design]:
        supports = {name: role.bounds for name, role in self.specification.roles.items()}
        return designs_of_samples(self.samples, supports)

    @cached_property
    def priors_in_use(self) -> dict[str, BatchPrior]:
        """The ordinary priors, but for any default that a rule for few failures replaces."""
        fitted = self.as_fitted.priors
        return {name: fitted.get(name, prior) for name, prior in self.priors.items()}

    def with_settings(self, roles: Collection[str], settings: Settings) -> Self:
        left_out = {role: PLACEHOLDER for role in self.samples if role not in roles}
        return type(self)({role: self.arguments[role] for role in ROLES} | left_out, settings)

    def with_data(self, changed: Mapping[str, Terms]) -> Self:
        samples = {}
        for role, terms in changed.items():
            parts = zip(terms.parts, self.samples[role]._parts, strict=True)
            samples[role] = self.samples[role]._with_parts([_as_sample(*each) for each in parts])
        return self.with_samples(samples)

    def with_roles_of(self, parts: Mapping[str, Batch], settings: Settings) -> Self:
        roles = {role: self.arguments[role] for role in ROLES}
        for role, part in parts.items():
            assert isinstance(part, Problem)
            roles[role] = part.arguments[role]
        return type(self)(roles, settings)

    def with_samples(self, changed: Mapping[str, Sample]) -> Self:
        """The same model for other samples, less what it says of effects that they lack."""
        settings = self.settings
        fitted = {role: informative(role, sample, settings)[0] for role, sample in changed.items()}
        roles = {role: self.arguments[role] for role in ROLES} | dict(changed)
        effects = {role: effects_of(sample) for role, sample in fitted.items()}
        return type(self)(roles, self._settings_with(effects))

    def separate_tests(self) -> list[Self]:
        ((role, sample),) = self.samples.items()
        parts = [part for part in sample._parts if part._has_values]
        return [self if part is sample else self.with_samples({role: part}) for part in parts]

    def for_test_of_fit(self) -> Self:
        """A random part of a very large sample, which is all of a smaller one."""
        ((role, sample),) = self.samples.items()
        terms = self.likelihood.data[role]
        share = min(_MOST_FAILURES / max(terms.failures.sum(), 1), _MOST_ROWS / len(sample))
        traits = sample._traits
        if share > 0.9 or wrappers(sample) or traits.set_failures or not traits.random_sample:
            return self
        rng = np.random.default_rng(0)
        kept = {
            kind: rng.binomial(weight.astype(np.int64), share).astype(float)
            for kind, weight in terms.weights.items()
        }
        return self.with_data({role: replace(terms, weights=kept)})

    def same_as(self, other: "Problem") -> bool:
        def identity(problem: Problem) -> tuple[object, ...]:
            own = problem.specification
            settings = own.roles, own.known, own.quantities, own.fixed, own.copula
            return problem.samples, problem.chosen_priors, *settings

        return identity(self) == identity(other)

    def data_facts(self) -> list[tuple[str, str]]:
        """Labelled lines that say what each role is, and what is shared or fixed."""
        specification, facts = self.specification, []
        for role in ROLES:
            if role in specification.known:
                facts.append((role.title(), str(specification.known[role])))
                continue
            population = specification.roles[role]
            shift = f" above {population.shift:g}" if population.shift else ""
            text = f"{population.family.name}{shift}; {self.samples[role]._describe()}"
            facts.append((role.title(), text))
        if specification.copula:
            facts.append(("Pairs", f"{specification.copula.name} copula"))
        if specification.shared:
            facts.append(("Shared", ", ".join(specification.shared)))
        if specification.fixed:
            fixed = ", ".join(f"{name} = {value:g}" for name, value in specification.fixed.items())
            facts.append(("Fixed", fixed))
        return facts

    def prior_texts(self) -> dict[str, str]:
        return {name: prior.text() for name, prior in self.priors_in_use.items()}

    def priors_text(self) -> str:
        parameters, unseen = self.specification.parameters, self.rules.unseen
        used = [
            f"{name} ~ {text}"
            for name, text in self.prior_texts().items()
            if any(unseen[role][0] < 1 for role in parameters[name].roles)
        ]
        return "; ".join(used) or "none are used"


def _as_sample(terms: Terms, like: Sample) -> Sample:
    """Terms that have the rows of a sample, in those of its wrappers that they still show."""
    if not like._traits.random_sample:  # No rule changes such a one.
        return like
    if not set(terms.conditions.covariates) - {OWN_LEVEL}:
        like = without(like, Covariates)
    if terms.conditions.lot is None:
        like = without(like, Lots)
    return sample_of(units_in(terms), like)


def _about_settings(
    specification: Specification, priors: Mapping[str, object] | None
) -> Iterator[Caution]:
    for name, role in specification.roles.items():
        pair = role.family.confounded
        if pair and all(role.slots[local] == f"{local}_{name}" for local in pair):
            yield Caution(
                "redundant_parameter",
                f"No data can tell {' from '.join(pair)} in {role.family.name}, so the family is "
                "no wider than the one that it is made from. Use that one, or fix one of the two.",
            )
    in_use = {key for p in specification.parameters.values() for key in (p.name, p.local)}
    if unused := [key for key in priors or () if key not in in_use]:
        text = f"The prior on {', '.join(unused)} is not used, because its value is fixed."
        yield Caution("unused_prior", text)


def check_pairs(samples: Mapping[str, Sample]) -> None:
    """Row by row, the two samples must be the two members of one pair."""
    for role, sample in samples.items():
        if not sample._traits.pairable or sample._counts is not None:
            raise NotApplicableError(
                f"A copula needs a row for each pair, but {role} is {sample._describe()}. It takes "
                "complete or right-censored samples with no counts, lots or truncation."
            )
    strength, stress = samples.values()
    if len(strength) != len(stress) or len(strength) < 3:
        raise InputError(
            f"A copula needs at least three pairs, but there are {len(strength)} strengths and "
            f"{len(stress)} stresses. Give both members of each pair, in the same order."
        )
    first, second = (sample._notes.row_index for sample in samples.values())
    if first is not None and second is not None and not first.equals(second):
        raise InputError(
            "Strength and stress come from Series with different indexes, so their rows may not "
            "be pairs. Put both in one order."
        )
