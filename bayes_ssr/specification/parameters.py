"""A model without its data: which parameters exist, who uses them, and what is reported."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bayes_ssr import families
from bayes_ssr.common import checks
from bayes_ssr.common.errors import InputError
from bayes_ssr.families.line import LineFamily
from bayes_ssr.numerics.arrays import Array, quiet
from bayes_ssr.numerics.quadrature import FULL, Accuracy
from bayes_ssr.quantities.base import (
    Pair,
    Quantity,
    Reliability,
    check_quantity,
    evaluate_quantity,
    label_of,
)
from bayes_ssr.quantities.distributions import Distribution, Parametric, Transform

ROLES = ("strength", "stress")
ACCELERATION = "acceleration"
SETTINGS = (
    "family",
    "shared",
    "fixed",
    "priors",
    "quantities",
    "shift",
)  # a model besides its data


@dataclass(frozen=True)
class Parameter:
    """A parameter of the model; `local` is its name in the family."""

    name: str
    local: str
    kind: str
    roles: tuple[str, ...]

    @property
    def lower(self) -> float:
        return -np.inf if self.kind == "location" else 0.0


@dataclass(frozen=True)
class Population:
    """A role that has data. Each slot holds a model parameter's name, or a fixed value."""

    name: str
    family: LineFamily
    slots: dict[str, str | float]
    shift: float

    @property
    def transform(self) -> Transform:
        return Transform(self.family.line, self.shift)

    @property
    def bounds(self) -> tuple[float, float]:
        low, high = self.family.line.bounds
        return low + self.shift, high + self.shift

    @property
    def free(self) -> list[str]:
        return [slot for slot in self.slots.values() if isinstance(slot, str)]

    def fill(self, values: Mapping[str, Any], leaving: str = "") -> dict[str, Any]:
        """The family's parameters by their local names."""
        return {
            local: values[slot] if isinstance(slot, str) else slot
            for local, slot in self.slots.items()
            if local not in (ACCELERATION, leaving)
        }

    def acceleration(self, values: Mapping[str, Any]) -> Any:
        slot = self.slots.get(ACCELERATION, 1.0)
        return values[slot] if isinstance(slot, str) else slot

    def distribution(self, values: Mapping[str, Any]) -> Parametric:
        return Parametric(self.family, self.fill(values), self.transform)


@dataclass
class Outcome:
    """Quantities at many parameter sets: log p and log(1 - p) by name."""

    logs: dict[str, tuple[Array, Array]] = field(default_factory=dict)
    inaccurate: dict[str, int] = field(default_factory=dict)

    def values(self) -> dict[str, Array]:
        return {name: np.exp(log_p) for name, (log_p, _) in self.logs.items()}


class Specification:
    """Resolves families, sharing, fixed values and quantities into named parameters."""

    def __init__(
        self,
        *,
        family: Any,
        shared: Any = None,
        fixed: Any = None,
        shift: Any = None,
        quantities: Any = None,
        known: Mapping[str, Distribution] | None = None,
        stepped: Iterable[str] = (),
    ) -> None:
        self.known = dict(known or {})
        with_data = [role for role in ROLES if role not in self.known]
        self.families = {
            role: families.resolve(given)
            for role, given in _by_role("family", family, with_data, required=True).items()
        }
        self.shared = self._shared(shared)
        self.declared = self._declare(tuple(stepped))
        self.fixed = {
            name: (checks.positive if self.declared[name].lower == 0 else checks.number)(
                f"The fixed value of {name}", value
            )
            for name, value in self.address("fixed", fixed, '{"shape": 1}').items()
        }
        self.parameters = {n: p for n, p in self.declared.items() if n not in self.fixed}
        shifts = _by_role("shift", shift, with_data, required=False)
        self.roles = {
            role: Population(
                role,
                self.families[role],
                {
                    p.local: self.fixed.get(name, name)
                    for name, p in self.declared.items()
                    if role in p.roles
                },
                checks.number(f"The shift of {role}", shifts.get(role, 0.0)),
            )
            for role in with_data
        }
        self.quantities = self._quantities(quantities)

    def _shared(self, given: Any) -> tuple[str, ...]:
        names = [given] if isinstance(given, str) else [] if given is None else given
        if not isinstance(names, list | tuple | set):
            raise InputError(f"shared must be a parameter's name or a list of them, not {given!r}.")
        if names and self.known:
            raise InputError(
                f"Nothing can be shared: {next(iter(self.known))} is known and has no parameters."
            )
        first, second = (self.families.get(role) for role in ROLES)
        if first is None or second is None:
            return ()
        both = [
            name
            for name in first.parameters
            if name in second.parameters
            and (first.kind(name) == "location") == (second.kind(name) == "location")
        ]
        chosen = {checks.choice("shared parameter", n, both) for n in names if n != ACCELERATION}
        return tuple(name for name in both if name in chosen)

    def _declare(self, stepped: tuple[str, ...]) -> dict[str, Parameter]:
        declared = [
            Parameter(name, name, self.families["strength"].kind(name), ROLES)
            for name in self.shared
        ]
        if stepped:
            declared.append(Parameter(ACCELERATION, ACCELERATION, ACCELERATION, stepped))
        for role, family in self.families.items():
            declared += [
                Parameter(f"{name}_{role}", name, family.kind(name), (role,))
                for name in family.parameters
                if name not in self.shared
            ]
        return {parameter.name: parameter for parameter in declared}

    def _quantities(self, given: Any) -> dict[str, Quantity]:
        extra = [given] if isinstance(given, Quantity) else [] if given is None else given
        if not isinstance(extra, list | tuple) or not all(isinstance(q, Quantity) for q in extra):
            raise InputError(
                f"quantities must be a list of OutOf(s, k) and Fuzzy(k), not {given!r}. "
                "R and Pf are always reported."
            )
        found: dict[str, Quantity] = {"R": Reliability()}
        pair = self.pair(dict.fromkeys(self.parameters, 1.0))
        for quantity in extra:
            if label_of(quantity) in found or label_of(quantity) in self.declared:
                raise InputError(
                    f"Two results would be named {label_of(quantity)}. List each quantity once, "
                    "and give each Fuzzy its own name."
                )
            check_quantity(quantity, pair)
            found[label_of(quantity)] = quantity
        return found

    def address(self, what: str, given: Any, example: str) -> dict[str, Any]:
        """Values by full parameter name. A bare name means both roles; a full name overrides it."""
        entries = checks.mapping(what, given, example)
        valid = dict.fromkeys([*(p.local for p in self.declared.values()), *self.declared])
        for key in entries:
            checks.choice(f"parameter in {what}:", key, valid)
        return {
            name: entries.get(name, entries.get(parameter.local))
            for name, parameter in self.declared.items()
            if name in entries or parameter.local in entries
        }

    def truth(self, given: Any) -> dict[str, float]:
        """A value for every free parameter, checked."""
        values = self.address("parameters", given, '{"shape": 2, "scale_strength": 10}')
        if missing := [name for name in self.parameters if name not in values]:
            raise InputError(f"parameters has no value for {', '.join(missing)}. Give them all.")
        for name, fixed in self.fixed.items():
            if name in given and values[name] != fixed:
                raise InputError(f"{name} is fixed at {fixed:g}, so it cannot be {values[name]}.")
        return {
            name: (checks.positive if parameter.lower == 0 else checks.number)(name, values[name])
            for name, parameter in self.parameters.items()
        }

    @property
    def probabilities(self) -> list[str]:
        return ["R", "Pf", *list(self.quantities)[1:]]

    @property
    def names(self) -> list[str]:
        """Everything that is estimated."""
        return [*self.probabilities, *self.parameters]

    @property
    def common(self) -> set[str]:
        """Local names whose value is the same in both roles, by sharing or by fixing."""
        if self.known:
            return set()
        first, second = (role.slots for role in self.roles.values())
        return {local for local, slot in first.items() if second.get(local) == slot}

    def pair(self, values: Mapping[str, Any]) -> Pair:
        distributions = self.known | {
            name: role.distribution(values) for name, role in self.roles.items()
        }
        return Pair(distributions["strength"], distributions["stress"], self.common)

    @quiet
    def evaluate(
        self,
        values: Mapping[str, Any],
        names: Iterable[str] | None = None,
        accuracy: Accuracy = FULL,
    ) -> Outcome:
        """Quantities at parameter arrays of any common shape; NaN where a parameter is."""
        shape = np.broadcast_shapes(*(np.shape(values[name]) for name in self.parameters))
        flat = {name: np.broadcast_to(values[name], shape).ravel() for name in self.parameters}
        usable = np.ones(int(np.prod(shape)), dtype=bool)
        for name, column in flat.items():
            usable &= (column > self.parameters[name].lower) & (column < np.inf)
        keep = slice(None) if usable.all() else usable
        pair = self.pair({name: column[keep, None] for name, column in flat.items()})
        wanted = self.probabilities if names is None else list(names)
        outcome, found = Outcome(), {}
        for name in dict.fromkeys("R" if name == "Pf" else name for name in wanted):
            logs = np.full((2, usable.size), np.nan)
            logs[0, keep], logs[1, keep], accurate = evaluate_quantity(
                self.quantities[name], pair, int(usable.sum()), accuracy
            )
            found[name] = (logs[0].reshape(shape), logs[1].reshape(shape))
            if not accurate.all():
                outcome.inaccurate[name] = int((~accurate).sum())
        for name in wanted:
            outcome.logs[name] = (found["R"][1], found["R"][0]) if name == "Pf" else found[name]
        return outcome


def _by_role(what: str, given: Any, roles: list[str], required: bool) -> dict[str, Any]:
    """One setting for every role that has data, or a mapping with one for each."""
    if isinstance(given, Mapping):
        for role in given:
            if role in ROLES and role not in roles:
                raise InputError(f"{role} is known, not data, so it takes no {what}. Remove it.")
            checks.choice(f"role in {what}:", role, roles)
        found = {role: given[role] for role in roles if given.get(role) is not None}
    else:
        found = {} if given is None else dict.fromkeys(roles, given)
    if required and (missing := [role for role in roles if role not in found]):
        raise InputError(
            f"No {what} is given for {' or '.join(missing)}. "
            f"Choose from: {', '.join(families.BUILT_IN)}."
        )
    return found
