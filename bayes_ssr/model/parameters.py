"""A parameter, and one role's population: its family with the parameters that it uses."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from bayes_ssr.common import validate
from bayes_ssr.common.errors import InputError
from bayes_ssr.common.numerics.arrays import Array, Value
from bayes_ssr.families.hazard import HazardFamily
from bayes_ssr.families.line import LineFamily
from bayes_ssr.quantities.derived import across_lots, weakest_link
from bayes_ssr.quantities.distributions import Distribution, Parametric, Transform
from bayes_ssr.samples.effects import Effects

ACCELERATION = "acceleration"
LOT_SIGMA = "lot_sigma"
DEPENDENCE = "dependence"
SIGNED_KINDS = ("location", "threshold", "real", "coefficient")


@dataclass(frozen=True)
class Parameter:
    """A parameter of the model; `local` is its name without the role."""

    name: str
    local: str
    kind: str
    roles: tuple[str, ...]
    limits: tuple[float, float] | None = None  # where its kind does not settle them

    @property
    def lower(self) -> float:
        if self.limits:
            return self.limits[0]
        return -np.inf if self.kind in SIGNED_KINDS else 0.0

    @property
    def upper(self) -> float:
        return self.limits[1] if self.limits else np.inf

    def allows(self, values: Array | float) -> Array:
        """Which values it can take. Lots may not differ at all."""
        at_zero = np.equal(values, 0) & (self.kind == "lot_spread")
        return (np.greater(values, self.lower) | at_zero) & np.less(values, self.upper)

    def checked(self, what: str, given: object) -> float:
        if not self.allows(value := validate.number(what, given)):
            below = f" and below {self.upper:g}" * (self.upper < np.inf)
            raise InputError(f"{what} must be above {self.lower:g}{below}, not {given!r}.")
        return value


def effect_names(effects: Effects) -> set[str]:
    """The local names of the parameters that lots and conditions add."""
    return {*effects.coefficients, *([LOT_SIGMA] if effects.lots else [])}


@dataclass(frozen=True)
class Population:
    """A role that has data.

    `slots` has an entry for each parameter that the role uses, by its local name: the name of
    the model's parameter, or a fixed value.
    """

    name: str
    family: LineFamily
    slots: dict[str, str | float]
    shift: float
    effects: Effects = field(default_factory=Effects)

    @property
    def transform(self) -> Transform:
        return Transform(self.family.line, self.shift)

    @property
    def bounds(self) -> tuple[float, float]:
        low, high = self.family.line.bounds
        return low + self.shift, high + self.shift

    @property
    def can_be_displaced(self) -> bool:
        """Whether the family has a location or a scale for lots and conditions to move."""
        kinds = set(map(self.family.kind, self.family.parameters))
        return bool(kinds & {"location", "scale", "threshold"})

    @property
    def free(self) -> list[str]:
        return [slot for slot in self.slots.values() if isinstance(slot, str)]

    @property
    def _level(self) -> str | None:
        """The family's parameter that slides it along the line: a location, a scale or a power."""
        family = self.family
        if isinstance(family, HazardFamily):
            return family.multiplier
        sliding = [name for name in family.parameters if family.kind(name) in ("location", "scale")]
        return sliding[0] if sliding else None

    @property
    def own_level(self) -> str | None:
        """The full name of the level, if it is free and the other role does not share it."""
        name = f"{self._level}_{self.name}"
        return name if name in self.free else None

    @property
    def scatter_parameters(self) -> list[str]:
        """The full names of the family's other free parameters."""
        slots = [self.slots[local] for local in self.family.parameters if local != self._level]
        return [slot for slot in slots if isinstance(slot, str)]

    def value_of(self, local: str, values: Mapping[str, Value]) -> Value:
        slot = self.slots[local]
        return values[slot] if isinstance(slot, str) else slot

    def fill(self, values: Mapping[str, Value], leaving: str = "") -> dict[str, Value]:
        """The family's own parameters, by their local names."""
        wanted = (local for local in self.family.parameters if local != leaving)
        return {local: self.value_of(local, values) for local in wanted}

    def acceleration(self, values: Mapping[str, Value]) -> Value:
        return self.value_of(ACCELERATION, values) if ACCELERATION in self.slots else 1.0

    def parametric(self, values: Mapping[str, Value]) -> Parametric:
        """The family itself: a unit of the reference size from an average lot, in use."""
        return Parametric(self.family, self.fill(values), self.transform)

    def in_one_lot(self, values: Mapping[str, Value]) -> Distribution:
        """The part, in use, from an average lot."""
        return weakest_link(self.parametric(values), self.effects.size)

    def distribution(self, values: Mapping[str, Value]) -> Distribution:
        """What R is about: the part, in use, from a new lot."""
        part = self.in_one_lot(values)
        return across_lots(part, self.value_of(LOT_SIGMA, values)) if self.effects.lots else part
