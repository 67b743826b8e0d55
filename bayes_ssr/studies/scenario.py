"""One simulated world: a model's settings, true parameters, sizes and a design."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bayes_ssr.errors import EstimationError, InputError
from bayes_ssr.model import StressStrength
from bayes_ssr.model.simulation import representable
from bayes_ssr.model.specification import choose_priors
from bayes_ssr.model.structure import ACCELERATION, ROLES, SETTINGS, Structure
from bayes_ssr.priors import Prior
from bayes_ssr.quantities.laws import known_law
from bayes_ssr.samples.designs import Design
from bayes_ssr.samples.terms import Terms
from bayes_ssr.studies.layouts import Layout


def settings_of(model: StressStrength) -> dict[str, Any]:
    """The model's arguments without its data; a known role stays."""
    return {key: model._arguments[key] for key in (*SETTINGS, *model._structure.known)}


@dataclass(frozen=True)
class Scenario:
    settings: dict[str, Any]
    structure: Structure
    priors: dict[str, Prior]
    truth: dict[str, float]
    designs: dict[str, Design]

    @classmethod
    def of(
        cls, settings: Mapping[str, Any], parameters: Any, sizes: Mapping[str, int], layout: Layout
    ) -> "Scenario":
        known: dict[str, Any] = {
            role: known_law(role, settings[role]) for role in ROLES if role in settings
        }
        if len(known) > 1 or None in known.values():
            raise InputError(
                "At most one role can be given here, as a constant or a known distribution."
            )
        stepped = [role for role in layout.stepped if role not in known]

        def relevant(entries: Any) -> Any:
            # One grid may hold designs with a step and without.
            if stepped or not isinstance(entries, Mapping):
                return entries
            return {name: value for name, value in entries.items() if name != ACCELERATION}

        kept = {
            key: relevant(value) if key in ("fixed", "priors") else value
            for key, value in settings.items()
        }
        structure = Structure(
            **{key: kept.get(key) for key in SETTINGS if key != "priors"},
            known=known,
            stepped=stepped,
        )
        truth = structure.truth(relevant(parameters))
        priors = choose_priors(structure, kept.get("priors"))
        return cls(kept, structure, priors, truth, layout.build(structure, truth, sizes))

    def model(self, data: Mapping[str, Terms]) -> StressStrength:
        """The model of the first data set."""
        return StressStrength(**self.settings, **as_samples(self.structure, self.designs, data))


def as_samples(
    structure: Structure, designs: Mapping[str, Design], data: Mapping[str, Terms]
) -> dict[str, Any]:
    if not representable(structure, data)[0]:
        raise EstimationError(
            "At these parameters a simulated value overflows, or rounds onto the edge of the "
            "support. Choose less extreme parameters, or fewer records."
        )
    return {role: design.sample(data[role]) for role, design in designs.items()}
