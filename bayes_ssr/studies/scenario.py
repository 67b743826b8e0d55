"""One simulated world: a model's settings, true parameters, sizes and a design."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bayes_ssr.common.errors import EstimationError, InputError
from bayes_ssr.likelihood.replicates import representable
from bayes_ssr.model import StressStrength
from bayes_ssr.model.problem import choose_priors
from bayes_ssr.model.stress_strength import problem_of
from bayes_ssr.priors import Prior
from bayes_ssr.quantities.distributions import known_distribution
from bayes_ssr.samples.designs import Design
from bayes_ssr.samples.terms import Terms
from bayes_ssr.specification.parameters import ACCELERATION, ROLES, SETTINGS, Specification
from bayes_ssr.studies.named_designs import NamedDesign


def settings_of(model: StressStrength) -> dict[str, Any]:
    """The model's arguments without its data; a known role stays."""
    return {
        key: problem_of(model).arguments[key]
        for key in (*SETTINGS, *problem_of(model).specification.known)
    }


@dataclass(frozen=True)
class Scenario:
    settings: dict[str, Any]
    specification: Specification
    priors: dict[str, Prior]
    truth: dict[str, float]
    designs: dict[str, Design]

    @classmethod
    def of(
        cls,
        settings: Mapping[str, Any],
        parameters: Any,
        sizes: Mapping[str, int],
        named: NamedDesign,
    ) -> "Scenario":
        known: dict[str, Any] = {
            role: known_distribution(role, settings[role]) for role in ROLES if role in settings
        }
        if len(known) > 1 or None in known.values():
            raise InputError(
                "At most one role can be given here, as a constant or a known distribution."
            )
        stepped = [role for role in named.stepped if role not in known]

        def relevant(entries: Any) -> Any:
            # One grid may hold designs with a step and without.
            if stepped or not isinstance(entries, Mapping):
                return entries
            return {name: value for name, value in entries.items() if name != ACCELERATION}

        kept = {
            key: relevant(value) if key in ("fixed", "priors") else value
            for key, value in settings.items()
        }
        specification = Specification(
            **{key: kept.get(key) for key in SETTINGS if key != "priors"},
            known=known,
            stepped=stepped,
        )
        truth = specification.truth(relevant(parameters))
        priors = choose_priors(specification, kept.get("priors"))
        return cls(kept, specification, priors, truth, named.build(specification, truth, sizes))

    def model(self, data: Mapping[str, Terms]) -> StressStrength:
        """The model of the first data set."""
        return StressStrength(**self.settings, **as_samples(self.specification, self.designs, data))


def as_samples(
    specification: Specification, designs: Mapping[str, Design], data: Mapping[str, Terms]
) -> dict[str, Any]:
    if not representable(specification, data)[0]:
        raise EstimationError(
            "At these parameters a simulated value overflows, or rounds onto the edge of the "
            "support. Choose less extreme parameters, or fewer records."
        )
    return {role: design.sample(data[role]) for role, design in designs.items()}
