"""A model without its data: which parameters exist, who uses them, and what is reported."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from bayes_ssr import families
from bayes_ssr.common import validate
from bayes_ssr.common.errors import InputError, NotApplicableError
from bayes_ssr.common.numerics.arrays import Array, Value, quiet
from bayes_ssr.common.numerics.quadrature import FULL, Accuracy
from bayes_ssr.families.line import LineFamily
from bayes_ssr.model.parameters import (
    ACCELERATION,
    DEPENDENCE,
    LOT_SIGMA,
    SIGNED_KINDS,
    Parameter,
    Population,
)
from bayes_ssr.quantities import copulas
from bayes_ssr.quantities.base import Pair, Quantity, Reliability, check_quantity
from bayes_ssr.quantities.derived import log_lot_share
from bayes_ssr.quantities.distributions import Constant, Distribution
from bayes_ssr.samples.effects import Effects
from bayes_ssr.samples.terms import OWN_LEVEL

ROLES = ("strength", "stress")
# A model besides its data.
SETTINGS = ("family", "shared", "fixed", "priors", "quantities", "shift", "copula")
TAU = "tau"  # Kendall's, of paired samples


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
        family: object,
        shared: object = None,
        fixed: object = None,
        shift: object = None,
        quantities: object = None,
        copula: object = None,
        known: Mapping[str, Distribution] | None = None,
        stepped: Iterable[str] = (),
        effects: Mapping[str, Effects] | None = None,
    ) -> None:
        self.known = dict(known or {})
        with_data = [role for role in ROLES if role not in self.known]
        self.families = {
            role: families.resolve(given)
            for role, given in _by_role("family", family, with_data, required=True).items()
        }
        self.effects = {role: (effects or {}).get(role, Effects()) for role in with_data}
        self.copula = None if copula is None else copulas.resolve(copula)
        if self.copula and self.known:
            raise NotApplicableError(
                f"A copula ties two measured samples together, but {next(iter(self.known))} is "
                "known. Leave the copula out."
            )
        self.shared = self._shared(shared)
        self.declared = self._declare(tuple(stepped))
        self.fixed = {
            name: self.declared[name].checked(f"The fixed value of {name}", value)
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
                    if role in p.roles and name != DEPENDENCE
                },
                validate.number(f"The shift of {role}", shifts.get(role, 0.0)),
                self.effects[role],
            )
            for role in with_data
        }
        # Reported beside the reliabilities: for each share of variance between lots, its role.
        self.lot_shares = {
            f"lot_share_{role}": role for role in with_data if self.effects[role].lots
        }
        self.quantities = self._quantities(quantities)

    def _shared(self, given: object) -> tuple[str, ...]:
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
            and (first.kind(name) in SIGNED_KINDS) == (second.kind(name) in SIGNED_KINDS)
        ]
        chosen = {validate.choice("shared parameter", n, both) for n in names if n != ACCELERATION}
        return tuple(name for name in both if name in chosen)

    def _declare(self, stepped: tuple[str, ...]) -> dict[str, Parameter]:
        declared = [
            _of_family(self.families["strength"], name, name, ROLES) for name in self.shared
        ]
        if stepped:
            declared.append(Parameter(ACCELERATION, ACCELERATION, ACCELERATION, stepped))
        for role, family in self.families.items():
            declared += [
                _of_family(family, name, f"{name}_{role}", (role,))
                for name in family.parameters
                if name not in self.shared
            ]
            declared += self._declare_effects(role)
        if self.copula:
            declared.append(
                Parameter(DEPENDENCE, DEPENDENCE, DEPENDENCE, ROLES, self.copula.bounds)
            )
        return {parameter.name: parameter for parameter in declared}

    def _declare_effects(self, role: str) -> list[Parameter]:
        family, effects = self.families[role], self.effects[role]
        kinds = dict.fromkeys(effects.coefficients, "coefficient")
        kinds |= {LOT_SIGMA: "lot_spread"} if effects.lots else {}
        if kinds and not Population(role, family, {}, 0.0).can_be_displaced:
            what = "earlier data that give only their scatter" * (OWN_LEVEL in kinds)
            raise NotApplicableError(
                f"{role}: {what or 'lots and conditions'} move a location or a scale, and "
                f"{family.name} has neither. Use a family that has one, such as weibull, lognormal "
                "or normal."
            )
        if clash := set(kinds) & set(family.parameters):
            raise InputError(f"{family.name} has a parameter named {clash.pop()}. Rename it.")
        return [Parameter(f"{local}_{role}", local, kind, (role,)) for local, kind in kinds.items()]

    def _quantities(self, given: object) -> dict[str, Quantity]:
        extra = [given] if isinstance(given, Quantity) else [] if given is None else given
        if not isinstance(extra, list | tuple) or not all(isinstance(q, Quantity) for q in extra):
            raise InputError(
                f"quantities must be a list such as [OutOf(2, 4), Repeated(365)], not {given!r}. "
                "R and Pf are always reported."
            )
        found: dict[str, Quantity] = {"R": Reliability()}
        pair = self.pair(dict.fromkeys(self.parameters, 1.0))
        for quantity in extra:
            if quantity._label in (
                *found,
                *self.declared,
                *self.lot_shares,
                *self.derived_names,
            ):
                raise InputError(
                    f"Two results would be named {quantity._label}. List each quantity once, "
                    "and give each its own name."
                )
            check_quantity(quantity, pair)
            found[quantity._label] = quantity
        return found

    def address(self, what: str, given: object, example: str) -> dict[str, object]:
        """Values by full parameter name. A bare name means both roles; a full name overrides it."""
        entries = validate.mapping(what, given, example)
        valid = dict.fromkeys([*(p.local for p in self.declared.values()), *self.declared])
        for key in entries:
            validate.choice(f"parameter in {what}:", key, valid)
        return {
            name: entries.get(name, entries.get(parameter.local))
            for name, parameter in self.declared.items()
            if name in entries or parameter.local in entries
        }

    def truth(self, given: object) -> dict[str, float]:
        """A value for every free parameter, checked."""
        values = self.address("parameters", given, '{"shape": 2, "scale_strength": 10}')
        if missing := [name for name in self.parameters if name not in values]:
            raise InputError(f"parameters has no value for {', '.join(missing)}. Give them all.")
        for name, fixed in self.fixed.items():
            if isinstance(given, Mapping) and name in given and values[name] != fixed:
                raise InputError(f"{name} is fixed at {fixed:g}, so it cannot be {values[name]}.")
        return {
            name: parameter.checked(name, values[name])
            for name, parameter in self.parameters.items()
        }

    @property
    def probabilities(self) -> list[str]:
        return ["R", "Pf", *list(self.quantities)[1:], *self.lot_shares]

    @property
    def names(self) -> list[str]:
        """Everything that is estimated."""
        return [*self.probabilities, *self.parameters, *self.derived_names]

    @property
    def derived_names(self) -> list[str]:
        """What is reported that is neither a probability nor a parameter."""
        return [TAU] if DEPENDENCE in self.parameters else []

    def derived(self, values: Mapping[str, Value]) -> dict[str, Array]:
        """Those, at any parameter values."""
        if self.copula is None or DEPENDENCE not in self.parameters:
            return {}
        return {TAU: np.asarray(self.copula.tau(np.asarray(values[DEPENDENCE])))}

    def dependence(self, values: Mapping[str, Value]) -> Value:
        """The copula's parameter, whether it is free or fixed."""
        return values[DEPENDENCE] if DEPENDENCE in self.parameters else self.fixed[DEPENDENCE]

    @property
    def common(self) -> set[str]:
        """Local names whose value is the same in both roles, by sharing or by fixing."""
        if self.known:
            return set()
        first, second = (role.slots for role in self.roles.values())
        return {local for local, slot in first.items() if second.get(local) == slot}

    def alone(self, role: str, effects: Effects) -> "Specification":
        """One role by itself, with these effects, for a check that needs no R."""
        population = self.roles[role]
        other = ROLES[1 - ROLES.index(role)]
        return Specification(
            family=population.family,
            fixed={k: v for k, v in population.slots.items() if not isinstance(v, str)},
            shift=population.shift,
            known={other: Constant(0.0)},
            stepped=[role] * (ACCELERATION in population.slots),
            effects={role: effects},
        )

    def pair(self, values: Mapping[str, Value]) -> Pair:
        distributions = self.known | {
            name: role.distribution(values) for name, role in self.roles.items()
        }
        strength, stress = (distributions[role] for role in ROLES)
        if self.copula is None:
            return Pair(strength, stress, self.common)
        return Pair(strength, stress, self.common, self.copula, self.dependence(values))

    @quiet
    def evaluate(
        self,
        values: Mapping[str, Value],
        names: Iterable[str] | None = None,
        accuracy: Accuracy = FULL,
        factor: float = 1.0,
    ) -> Outcome:
        """Quantities at parameter arrays of any common shape; NaN where a parameter is.

        Every strength is multiplied by `factor`.
        """
        shape = np.broadcast_shapes(*(np.shape(values[name]) for name in self.parameters))
        flat = {name: np.broadcast_to(values[name], shape).ravel() for name in self.parameters}
        usable = np.ones(int(np.prod(shape)), dtype=bool)
        for name, column in flat.items():
            usable &= self.parameters[name].allows(column)
        keep = slice(None) if usable.all() else usable
        columns = {name: column[keep, None] for name, column in flat.items()}
        pair, count = self.pair(columns).with_strength_times(factor), int(usable.sum())
        wanted = self.probabilities if names is None else list(names)
        outcome, found = Outcome(), {}
        for name in dict.fromkeys("R" if name == "Pf" else name for name in wanted):
            logs = np.full((2, usable.size), np.nan)
            accurate = np.ones(count, dtype=bool)
            if count and name in self.lot_shares:
                role = self.roles[self.lot_shares[name]]
                logs[:, keep] = log_lot_share(
                    role.in_one_lot(columns), role.value_of(LOT_SIGMA, columns), count
                )
            elif count:
                logs[0, keep], logs[1, keep], accurate = self.quantities[name]._evaluate(
                    pair, count, accuracy
                )
            found[name] = (logs[0].reshape(shape), logs[1].reshape(shape))
            if not accurate.all():
                outcome.inaccurate[name] = int((~accurate).sum())
        for name in wanted:
            outcome.logs[name] = (found["R"][1], found["R"][0]) if name == "Pf" else found[name]
        return outcome


def _of_family(family: LineFamily, local: str, name: str, roles: tuple[str, ...]) -> Parameter:
    kind = family.kind(local)
    positive_threshold = kind == "threshold" and family.support != "real"
    return Parameter(name, local, kind, roles, (0.0, np.inf) if positive_threshold else None)


def _by_role(what: str, given: object, roles: list[str], required: bool) -> dict[str, object]:
    """One setting for every role that has data, or a mapping with one for each."""
    if isinstance(given, Mapping):
        for role in given:
            if role in ROLES and role not in roles:
                raise InputError(f"{role} is known, not data, so it takes no {what}. Remove it.")
            validate.choice(f"role in {what}:", role, roles)
        found = {role: given[role] for role in roles if given.get(role) is not None}
    else:
        found = {} if given is None else dict.fromkeys(roles, given)
    if required and (missing := [role for role in roles if role not in found]):
        raise InputError(
            f"No {what} is given for {' or '.join(missing)}. "
            f"Choose from: {', '.join(families.BUILT_IN)}."
        )
    return found
