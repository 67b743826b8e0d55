"""A model with one data set or many, as the estimators see it."""

from collections.abc import Collection, Mapping
from functools import cached_property
from typing import Any, Self

from bayes_ssr.common.errors import InputError
from bayes_ssr.common.numerics.arrays import Array
from bayes_ssr.model.default_priors import batch_priors, staircase_prior
from bayes_ssr.model.few_failures import Rules, rules_for, with_one_more_failure
from bayes_ssr.model.likelihood.joint import Likelihood
from bayes_ssr.model.parameters import ACCELERATION, effect_names
from bayes_ssr.model.specification import Specification
from bayes_ssr.priors import Jeffreys, Prior, Uniform
from bayes_ssr.priors.base import BatchPrior
from bayes_ssr.priors.parsing import for_range, resolve
from bayes_ssr.quantities.distributions import Constant
from bayes_ssr.samples.designs import Design
from bayes_ssr.samples.effects import Effects
from bayes_ssr.samples.terms import Terms

type Settings = Mapping[str, Any]  # keyword arguments of StressStrength, which checks them

# Stands in for the other role when one is fitted alone. No posterior depends on its value.
PLACEHOLDER = 1.0


class Batch:
    """Data sets that share a specification, the user's priors and a design.

    A study's replicates or a plan's simulated tests are a large batch, and the user's own data a
    batch of one, a `Problem`. Fits and decisions take either.
    """

    def __init__(
        self,
        likelihood: Likelihood,
        chosen_priors: Mapping[str, Prior],
        designs: Mapping[str, Design],
    ) -> None:
        self.likelihood, self.specification = likelihood, likelihood.specification
        self.chosen_priors, self._designs = dict(chosen_priors), designs
        self.size = likelihood.size

    @property
    def designs(self) -> Mapping[str, Design]:
        """How each role's data came about, so that the test can be simulated."""
        return self._designs

    @cached_property
    def priors(self) -> dict[str, BatchPrior]:
        """The prior of every parameter: the chosen one, or else the ordinary default."""
        return batch_priors(self.likelihood, self.chosen_priors)

    @cached_property
    def rules(self) -> Rules:
        """The rules for few failures that apply to each data set."""
        return rules_for(self.likelihood, self.chosen_priors)

    @cached_property
    def as_fitted(self) -> Self:
        """What the parameters are drawn from, once the rules for few failures are applied.

        The first data set decides, so a batch must hold one of `rules.groups()`. A role with an
        unseen scatter is left out, unless that leaves none.
        """
        rules, fitted = self.rules, self
        seen = [role for role, share in rules.unseen.items() if share[0] < 1]
        if not seen:
            return self
        if len(seen) < len(rules.unseen):
            fitted = self.alone(seen[0], self.settings_for(seen[0]))
        if rules.no_acceleration[0] and "strength" in seen:
            fixed = fitted.specification.fixed | {ACCELERATION: 1.0}
            fitted = fitted.with_settings(seen, fitted.settings | {"fixed": fixed})

        counted = [role for role in seen if rules.one_more_failure[role][0]]
        staircases = [role for role in seen if rules.staircase[role][0]]
        if not (counted or staircases):
            return fitted
        parts, data = fitted.likelihood.by_role, fitted.likelihood.data
        fitted = fitted.with_data(
            {role: with_one_more_failure(data[role], role) for role in counted}
        )
        for role in counted:
            level = fitted.specification.parameters[str(parts[role].role.own_level)]
            flat = for_range(Jeffreys(), level.lower)
            fitted.priors[level.name] = BatchPrior.of(flat, self.size, is_default=True)
        for role in staircases:
            (name,) = parts[role].role.scatter_parameters
            fitted.priors[name] = staircase_prior(
                parts[role], fitted.specification.parameters[name]
            )
        return fitted

    @property
    def settings(self) -> dict[str, Any]:
        """All but the data and the known roles, with every parameter under its full name."""
        specification = self.specification
        return {
            "family": {role: family.as_given for role, family in specification.families.items()},
            "shared": specification.shared,
            "fixed": specification.fixed,
            "priors": self.chosen_priors,
            "quantities": list(specification.quantities.values())[1:],
            "shift": {role: population.shift for role, population in specification.roles.items()},
            "copula": specification.copula,
        }

    def settings_for(self, role: str) -> dict[str, Any]:
        """One role's family, shift, fixed values and chosen priors, under their local names."""
        declared, population = self.specification.declared, self.specification.roles[role]

        def own[T](values: Mapping[str, T]) -> dict[str, T]:
            return {
                declared[name].local: value
                for name, value in values.items()
                if declared[name].local in population.slots and role in declared[name].roles
            }

        return {
            "family": population.family.as_given,
            "shift": population.shift,
            "fixed": own(self.specification.fixed),
            "priors": own(self.chosen_priors),
        }

    def alone(self, role: str, settings: Settings) -> Self:
        """One role's data by themselves, under these settings."""
        return self.with_settings([role], settings)

    def with_settings(self, roles: Collection[str], settings: Settings) -> Self:
        """The data of these roles under other settings. None of the present ones is kept."""
        return self.with_roles_of(dict.fromkeys(roles, self), settings)

    def specification_with(self, roles: Mapping[str, Effects], settings: Settings) -> Specification:
        """For data in these roles, which have these effects."""
        given = self.specification
        left_out = {role: Constant(PLACEHOLDER) for role in given.roles if role not in roles}
        return Specification(
            **{key: value for key, value in settings.items() if key != "priors"},
            known=given.known | left_out,
            stepped=[role for role in roles if ACCELERATION in given.roles[role].slots],
            effects=roles,
        )

    def with_data(self, changed: Mapping[str, Terms]) -> Self:
        """The same model for other data, which may lack some of the rows and of the effects."""
        data = self.likelihood.data | {
            r: terms.without_empty_rows() for r, terms in changed.items()
        }
        effects = {role: self.specification.effects[role].shown_by(data[role]) for role in data}
        found = self._of(data, effects, self._settings_with(effects))
        if effects != self.specification.effects:
            found._designs = {}  # They are not those of the test any more.
        return found

    def with_roles_of(self, parts: Mapping[str, "Batch"], settings: Settings) -> Self:
        """Each role's data from another batch, under these settings."""
        data = {role: part.likelihood.data[role] for role, part in parts.items()}
        effects = {role: part.specification.effects[role] for role, part in parts.items()}
        return self._of(data, effects, settings)

    def _of(
        self, data: Mapping[str, Terms], effects: Mapping[str, Effects], settings: Settings
    ) -> Self:
        specification = self.specification_with(effects, settings)
        chosen = choose_priors(specification, settings.get("priors"))
        return type(self)(Likelihood(specification, data), chosen, self.designs)

    def take(self, sets: Array) -> "Batch":
        """The data sets with these numbers."""
        if sets.tolist() == list(range(self.size)):
            return self
        return Batch(self.likelihood.take(sets), self.chosen_priors, self.designs)

    def _settings_with(self, effects: Mapping[str, Effects]) -> dict[str, Any]:
        """`settings`, without a prior or a value for any parameter that these effects lack."""
        gone = set()
        for role, after in effects.items():
            lost = effect_names(self.specification.effects[role]) - effect_names(after)
            gone |= {f"{local}_{role}" for local in lost}
        settings = self.settings
        for key in ("fixed", "priors"):
            settings[key] = {n: value for n, value in settings[key].items() if n not in gone}
        return settings

    def separate_tests(self) -> list[Self]:
        """For one role: its test and any earlier one, each by itself, if it has values to check."""
        return [self]

    def for_test_of_fit(self) -> Self:
        """As much of the data as a test of fit looks at."""
        return self


def choose_priors(
    specification: Specification, given: Mapping[str, object] | None
) -> dict[str, Prior]:
    """The user's priors by full parameter name, checked."""
    addressed = specification.address("priors", given, '{"shape": "gamma(2, 1)"}')
    chosen = {}
    for name, parameter in specification.parameters.items():
        if name not in addressed:
            continue
        try:
            prior = for_range(resolve(addressed[name]), parameter.lower)
        except InputError as error:
            raise InputError(f"Prior on {name}: {error}") from None
        if isinstance(prior, Uniform) and prior.upper <= parameter.lower:
            raise InputError(f"{name} is positive, but its prior {prior} is not. Move the prior.")
        chosen[name] = prior
    return chosen
