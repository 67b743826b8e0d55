"""The model a user builds."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np

from bayes_ssr import checks
from bayes_ssr import priors as prior_kinds
from bayes_ssr.display import Card, Displayed
from bayes_ssr.errors import InputError, warn
from bayes_ssr.families import Family
from bayes_ssr.model.data_checks import check_sample
from bayes_ssr.model.default_priors import Attached, attach
from bayes_ssr.model.likelihood import Likelihood
from bayes_ssr.model.structure import ROLES, SETTINGS, Structure
from bayes_ssr.priors.kinds import Flat
from bayes_ssr.priors.parsing import resolve
from bayes_ssr.quantities.kinds import Quantity
from bayes_ssr.quantities.laws import known_law
from bayes_ssr.samples import Complete, Sample, StepStress
from bayes_ssr.samples.entries import column


class StressStrength(Displayed):
    """A stress-strength model of R = P(stress < strength). Immutable, and checked when built.

    Parameters
    ----------
    strength, stress : array_like, Sample, frozen SciPy distribution or float
        Data (a list, array or Series is a complete sample), a known distribution or a
        constant. At least one must be data. The two are taken to be independent.
    family : str, Family or mapping
        One family for both roles, or ``{"strength": ..., "stress": ...}``.
    shared : str or list of str, optional
        Parameters with one value in both roles. An unshared parameter is named
        ``shape_strength`` or ``shape_stress``, a shared one ``shape``.
    fixed : mapping, optional
        Known parameter values. Here and in `priors` a bare name means both roles.
    priors : mapping, optional
        Strings such as ``"gamma(2, 1)"``, objects from `bayes_ssr.priors`, or PreliZ
        distributions. Other parameters get weak defaults.
    quantities : list of OutOf or Fuzzy, optional
        What to report besides R and Pf.
    shift : float or mapping, optional
        A known threshold: the family describes ``value - shift``.

    Examples
    --------
    >>> model = StressStrength(strength=[9, 11, 14], stress=[4, 6, 10], family="weibull")
    >>> model.parameters
    ('shape_strength', 'scale_strength', 'shape_stress', 'scale_stress')
    """

    _structure: Structure
    _likelihood: Likelihood
    _chosen_priors: dict[str, prior_kinds.Prior]
    _arguments: dict[str, Any]

    def __init__(
        self,
        *,
        strength: Any,
        stress: Any,
        family: Any = None,
        shared: str | Sequence[str] | None = None,
        fixed: Mapping[str, float] | None = None,
        priors: Mapping[str, Any] | None = None,
        quantities: Sequence[Quantity] | None = None,
        shift: float | Mapping[str, float] | None = None,
    ) -> None:
        given = {"strength": strength, "stress": stress}
        known = {role: law for role in ROLES if (law := known_law(role, given[role]))}
        if len(known) == 2:
            raise InputError(
                "Neither strength nor stress is data, so there is nothing to estimate. "
                "Use failure_probability(strength=..., stress=...) for two known distributions."
            )
        samples = {role: _as_sample(role, given[role]) for role in ROLES if role not in known}
        structure = Structure(
            family=family,
            shared=shared,
            fixed=fixed,
            shift=shift,
            quantities=quantities,
            known=known,
            stepped=[role for role, sample in samples.items() if isinstance(sample, StepStress)],
        )
        for role, sample in samples.items():
            check_sample(structure.roles[role], sample, structure.fixed)
        terms = {role: s._terms(structure.roles[role].bounds) for role, s in samples.items()}
        settings = {
            "family": family,
            "shared": structure.shared,
            "fixed": fixed,
            "priors": priors,
            "quantities": list(structure.quantities.values())[1:],
            "shift": shift,
        }
        # Copies, so that later changes to the caller's mappings cannot reach the model.
        settings = {k: dict(v) if isinstance(v, Mapping) else v for k, v in settings.items()}
        vars(self).update(
            _structure=structure,
            _likelihood=Likelihood(structure, terms),
            _chosen_priors=choose_priors(structure, priors),
            _arguments=given | samples | settings,
        )

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"A model cannot change. Make a variant: model.replace({name}=...).")

    def replace(self, **changes: Any) -> "StressStrength":
        """Make a variant of the model.

        Parameters
        ----------
        **changes
            Any of the constructor's arguments. Each replaces the old one whole.

        Returns
        -------
        StressStrength
        """
        for key in changes:
            checks.choice("argument", key, (*ROLES, *SETTINGS))
        return StressStrength(**(self._arguments | changes))

    @property
    def strength(self) -> Any:
        """The strength sample, known distribution or constant."""
        return self._arguments["strength"]

    @property
    def stress(self) -> Any:
        """The stress sample, known distribution or constant."""
        return self._arguments["stress"]

    @property
    def family(self) -> Mapping[str, Family]:
        """The family of each role that has data."""
        return MappingProxyType(self._structure.families)

    @property
    def shared(self) -> tuple[str, ...]:
        """The shared parameters."""
        return self._structure.shared

    @property
    def fixed(self) -> Mapping[str, float]:
        """The fixed values, by full parameter name."""
        return MappingProxyType(self._structure.fixed)

    @property
    def shift(self) -> Mapping[str, float]:
        """The threshold of each role that has data."""
        return MappingProxyType({name: r.shift for name, r in self._structure.roles.items()})

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the parameters to estimate."""
        return tuple(self._structure.parameters)

    @property
    def quantities(self) -> tuple[Quantity, ...]:
        """What is reported besides R and Pf."""
        return tuple(self._arguments["quantities"])

    @property
    def priors(self) -> Mapping[str, prior_kinds.Prior]:
        """The prior of every parameter, defaults included."""
        return MappingProxyType({name: prior.first() for name, prior in self._priors.items()})

    def loglik(self, parameters: Mapping[str, float]) -> float:
        """Evaluate the log-likelihood, without the constants of combinatorial designs.

        Parameters
        ----------
        parameters : mapping
            A value for every parameter.

        Returns
        -------
        float
        """
        values = {n: np.full((1, 1), v) for n, v in self._structure.truth(parameters).items()}
        total = self._likelihood(values, np.zeros(1, dtype=int)).item()
        return -np.inf if np.isnan(total) else total

    def evaluate(self, parameters: Mapping[str, float]) -> dict[str, float]:
        """Compute R, Pf and the other quantities at given parameter values.

        Parameters
        ----------
        parameters : mapping
            A value for every parameter.

        Returns
        -------
        dict
        """
        outcome = self._structure.evaluate(self._structure.truth(parameters))
        return {name: float(value) for name, value in outcome.values().items()}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, StressStrength):
            return NotImplemented
        names = ("_samples", "family", "shared", "fixed", "shift", "quantities", "_chosen_priors")
        same_known = self._structure.known == other._structure.known
        return same_known and all(getattr(self, name) == getattr(other, name) for name in names)

    def __hash__(self) -> int:
        return hash(self.parameters)

    @cached_property
    def _priors(self) -> dict[str, Attached]:
        return attach(self._likelihood, self._chosen_priors)

    @property
    def _samples(self) -> dict[str, Sample]:
        return {role: self._arguments[role] for role in self._structure.roles}

    def _data_facts(self) -> list[tuple[str, str]]:
        facts = []
        for role in ROLES:
            if role in self._structure.known:
                facts.append((role.title(), str(self._structure.known[role])))
                continue
            shift = f" above {self.shift[role]:g}" if self.shift[role] else ""
            text = f"{self.family[role].name}{shift}; {self._samples[role]._describe()}"
            facts.append((role.title(), text))
        if self.shared:
            facts.append(("Shared", ", ".join(self.shared)))
        if self.fixed:
            facts.append(("Fixed", ", ".join(f"{n} = {v:g}" for n, v in self.fixed.items())))
        return facts

    def _prior_texts(self) -> dict[str, str]:
        return {
            name: prior.first()._text(".3g") + " (default)"
            if prior.is_default
            else prior.prior._text(".6g")
            for name, prior in self._priors.items()
        }

    def _priors_text(self) -> str:
        return "; ".join(f"{name} ~ {text}" for name, text in self._prior_texts().items())

    def _card(self) -> Card:
        facts = [*self._data_facts(), ("Reports", ", ".join(self._structure.probabilities))]
        table = [("parameter", "prior"), *self._prior_texts().items()]
        return Card("Stress-strength model of R = P(stress < strength)", table, facts)


def _as_sample(role: str, given: Any) -> Sample:
    if isinstance(given, Sample):
        return given
    return Complete(column(role, given))


def choose_priors(structure: Structure, given: Any) -> dict[str, prior_kinds.Prior]:
    """The user's priors by full parameter name, checked."""
    addressed = structure.address("priors", given, '{"shape": "gamma(2, 1)"}')
    in_use = {key for p in structure.parameters.values() for key in (p.name, p.local)}
    if unused := [key for key in given or () if key not in in_use]:
        warn(f"The prior on {', '.join(unused)} is not used, because its value is fixed.")
    chosen = {}
    for name, parameter in structure.parameters.items():
        if name not in addressed:
            continue
        try:
            prior = resolve(addressed[name])
        except InputError as error:
            raise InputError(f"Prior on {name}: {error}") from None
        if not prior._proper:
            prior = Flat() if parameter.kind == "location" else prior_kinds.Jeffreys()
        if isinstance(prior, prior_kinds.Uniform) and prior.upper <= parameter.lower:
            raise InputError(f"{name} is positive, but its prior {prior} is not. Move the prior.")
        chosen[name] = prior
    return chosen


def require_model(given: Any, caller: str) -> StressStrength:
    """Return `given` if it is a model with something to estimate."""
    if not isinstance(given, StressStrength):
        raise InputError(
            f"{caller} takes a StressStrength model, not {type(given).__name__}. "
            "Build one with StressStrength(strength=..., stress=..., family=...)."
        )
    if not given.parameters:
        raise InputError(
            "Every parameter is fixed, so nothing is estimated. Use model.evaluate({})."
        )
    return given
