"""The pieces that go into a PyMC model, ours or a user's: samples, distributions and R."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pytensor.graph.basic import equal_computations
from pytensor.tensor import TensorVariable
from pytensor.tensor.random.op import RNGConsumerOp

from bayes_ssr import copulas, families
from bayes_ssr.common import checks
from bayes_ssr.common.errors import InputError, NotApplicableError
from bayes_ssr.families import Family
from bayes_ssr.model.data_checks import check_pairs, check_sample
from bayes_ssr.numerics.arrays import LogPair
from bayes_ssr.pymc.columns import table_of
from bayes_ssr.pymc.observation import Pairing, add_sample
from bayes_ssr.pymc.pairs import PARTNER, PairedObservation
from bayes_ssr.pymc.quantity_op import integrated
from bayes_ssr.pymc.tensors import TENSORS, as_double
from bayes_ssr.pymc.variables import FamilyRV, Observation, Unit, variable
from bayes_ssr.quantities.base import Quantity, closed_form_of
from bayes_ssr.quantities.distributions import Constant, Distribution, known_distribution
from bayes_ssr.samples import Records, Sample, StepStress
from bayes_ssr.samples.base import find
from bayes_ssr.samples.effects import Effects, effects_of
from bayes_ssr.samples.observed import as_sample
from bayes_ssr.specification.parameters import ROLES, Specification
from bayes_ssr.specification.population import (
    ACCELERATION,
    DEPENDENCE,
    LOT_SIGMA,
    SIGNED_KINDS,
    Parameter,
    Population,
)

_KINDS = {ACCELERATION: ACCELERATION, LOT_SIGMA: "lot_spread"}

type _Given = ArrayLike | TensorVariable
type _Family = str | Family | type[Family]


def observe(
    name: str,
    sample: Sample | ArrayLike,
    family: _Family,
    *,
    shift: float = 0.0,
    dims: str | None = None,
    paired_with: TensorVariable | None = None,
    copula: str | None = None,
    dependence: _Given | None = None,
    **parameters: _Given,
) -> TensorVariable:
    """Add a sample to the open PyMC model, as an observed variable.

    Its log probability has a term for each row, with that row's censoring, counts and
    conditions. Its columns become ``pm.Data``, named ``<name>_value``, ``<name>_failed`` and so on.

    Parameters
    ----------
    name : str
    sample : Sample or array_like
        Of any kind. `Lots` also adds the free variable ``<name>_lot_score``.
    family : str or Family
    shift : float
        A known threshold: the family describes ``value - shift``.
    dims : str, optional
        The dimension of the rows; by default ``<name>_row``.
    paired_with : TensorVariable, optional
        An earlier result of `observe`, whose rows are the other members of these rows' pairs.
    copula : str, optional
        What ties the pairs: "gaussian", "clayton", "gumbel" or "frank".
    dependence : float or tensor, optional
        The copula's parameter.
    **parameters : float, array_like or tensor
        Each of the family's parameters, as one value or one for each row. `StepStress` adds
        ``acceleration``, `Lots` adds ``lot_sigma``, and `Covariates` its slopes and effects.

    Returns
    -------
    TensorVariable

    Examples
    --------
    >>> import pymc as pm, bayes_ssr as ssr
    >>> with pm.Model() as model:
    ...     lives = ssr.Censored([61, 74, 90], failed=[1, 1, 0])
    ...     _ = observe("life", lives, "weibull", shape=3, scale=pm.LogNormal("scale", 4, 1))
    >>> [data.name for data in model.data_vars]
    ['life_value', 'life_failed']
    """
    _open_model("observe")
    if not isinstance(name, str):
        raise InputError("observe takes a name first: observe('strength', sample, family, ...).")
    if isinstance(dims, tuple | list) and len(dims) == 1:
        (dims,) = dims
    if not isinstance(dims, str | None):
        raise InputError(f"dims names the one dimension of the rows, so it cannot be {dims!r}.")
    if isinstance(sample, TensorVariable):
        raise InputError(
            f"{name} must be values or a Sample, not a tensor. observe makes the pm.Data itself."
        )
    sample = as_sample(name, sample)
    stepped = find(sample, StepStress) is not None
    population = _population(name, family, shift, effects_of(sample), stepped)
    values = _values(population, parameters)
    for local, value in values.items():
        if value.type.shape not in ((), (1,), (None,), (len(sample),)):
            raise InputError(
                f"{name}: {local} has the shape {value.type.shape}, but there are {len(sample)} "
                "rows. Give one value, or one for each row."
            )
        if find(sample, Records) and False in value.broadcastable:
            raise NotApplicableError(
                f"{name}: a series of records comes from one population, so {local} cannot vary "
                "by row. Observe each series on its own, or use Ranked(records=...)."
            )
    check_sample(population, sample, {})
    pairing = None
    if any(given is not None for given in (paired_with, copula, dependence)):
        partner = getattr(_op(paired_with), "recipe", None)
        if paired_with is None or type(partner) is not Observation or copula is None:
            raise InputError(
                "Pairs need a copula, its dependence, and paired_with: the result of observe for "
                "the other member, which is itself observed without them."
            )
        check_pairs({paired_with.name: partner.sample, name: sample})
        pairing = Pairing(paired_with, copulas.resolve(copula), _dependence(copula, dependence))
    table = table_of(sample, population.bounds)
    return add_sample(name, sample, table, population, values, dims, pairing=pairing)


def distribution(
    family: _Family, *, shift: float = 0.0, relative_size: float = 1.0, **parameters: _Given
) -> TensorVariable:
    """Make a family into a PyMC distribution, as ``pm.Weibull.dist`` would.

    It is a role for `reliability`, and ``pm.logp``, ``pm.logcdf``, ``pm.draw`` and
    ``pm.Censored`` take it too. It needs no open model.

    Parameters
    ----------
    family : str or Family
    shift : float
        A known threshold: the family describes ``value - shift``.
    relative_size : float
        For a weakest-link part: its size over the size that the parameters describe.
    **parameters : float, array_like or tensor
        Each of the family's parameters. With ``lot_sigma``, it is a unit from a new lot.

    Returns
    -------
    TensorVariable

    Examples
    --------
    >>> import pymc as pm
    >>> f"{pm.logcdf(distribution('exponential', scale=2), 1).eval():.5f}"
    '-0.93275'
    """
    size = checks.positive("relative_size", relative_size)
    effects = Effects(lots=LOT_SIGMA in parameters, size=size)
    population = _population("distribution", family, shift, effects, stepped=False)
    return variable(Unit(population), _values(population, parameters))


def reliability(
    *,
    strength: object,
    stress: object,
    quantities: Sequence[Quantity] | None = None,
    copula: str | None = None,
    dependence: _Given | None = None,
    dims: str | Sequence[str] | None = None,
) -> dict[str, TensorVariable]:
    """Add R = P(stress < strength) and Pf to the open PyMC model, as deterministic nodes.

    A closed form is used where there is one, and has an exact gradient. Otherwise the node calls
    the package's quadrature, and its gradient is by differences.

    Parameters
    ----------
    strength, stress : tensor, SciPy distribution or float
        A result of `distribution`, a known distribution or a constant. A result of `observe`
        whose parameters do not vary by row stands for its own population. Any other tensor of the
        model is a level without scatter.
    quantities : list of Quantity, optional
        Further nodes, such as ``OutOf(2, 4)``.
    copula : str, optional
    dependence : float or tensor, optional
        If the two are not independent. Results of `observe` that are pairs bring their own.
    dims : str or list of str, optional
        The nodes' dimensions, if the parameters or a constant are arrays.

    Returns
    -------
    dict
        The nodes by name.

    Examples
    --------
    >>> import pymc as pm
    >>> with pm.Model():
    ...     nodes = reliability(strength=distribution("exponential", scale=2), stress=1.0)
    >>> f"{nodes['R'].eval():.5f}"
    '0.60653'
    """
    model = _open_model("reliability")
    if model.name_for("R") in model.named_vars:
        raise InputError(
            "This model already has a variable named R. For several conditions, give the "
            "parameters as arrays; or call reliability inside `with pm.Model(name=...)`."
        )
    units, known, levels = {}, {}, {}
    for role, given in zip(ROLES, (strength, stress), strict=True):
        if isinstance(given, TensorVariable) and isinstance(_op(given), FamilyRV):
            units[role] = _unit_of(role, given, model)
        else:
            known[role], level = _known(role, given, model)
            levels |= {} if level is None else {role: level}
    if not units:
        raise InputError(
            "Neither role is a result of ssr.pymc.distribution, so R does not depend on the model. "
            "Use failure_probability(strength=..., stress=...) for two known distributions."
        )
    if copula is None and dependence is None:
        copula, dependence = _copula_between(strength, stress)
    elif copula is None:
        raise InputError("dependence is the parameter of a copula. Name one, as copula='gaussian'.")
    specification = Specification(
        copula=copula,
        family={role: unit.population.family for role, (unit, _) in units.items()},
        shared=_in_common(units),
        shift={role: unit.population.shift for role, (unit, _) in units.items()},
        effects={role: unit.population.effects for role, (unit, _) in units.items()},
        quantities=quantities,
        known=known,
    )
    values = {
        name: _dependence(copula, dependence)
        if name == DEPENDENCE
        else units[parameter.roles[0]][1][parameter.local]
        for name, parameter in specification.parameters.items()
    }
    nodes = {}
    for name in (name for name in specification.probabilities if name != "Pf"):
        logs = _against_level(units, levels) if name == "R" else None
        if logs is None and name in specification.quantities and not levels:
            pair = specification.pair(values)
            logs = closed_form_of(specification.quantities[name], TENSORS, pair)
        if logs is None:
            logs = integrated(specification, name, values | levels)
        for label, log_p in zip((name, "Pf") if name == "R" else (name,), logs, strict=False):
            nodes[label] = pm.Deterministic(label, pt.exp(log_p), dims=dims if log_p.ndim else None)
    return nodes


def _open_model(caller: str) -> pm.Model:
    model = pm.Model.get_context(error_if_none=False)
    if model is None:
        raise InputError(f"{caller} adds to a PyMC model. Call it inside `with pm.Model():`.")
    return model


def _population(
    name: str, family: _Family, shift: float, effects: Effects, stepped: bool
) -> Population:
    """One role on its own, with each slot holding its own local name."""
    specification = Specification(
        family=families.resolve(family),
        shift=shift,
        known={"stress": Constant(0.0)},
        stepped=["strength"] * stepped,
        effects={"strength": effects},
    )
    own = specification.roles["strength"]
    return replace(own, name=name, slots={local: local for local in own.slots})


def _values(population: Population, given: Mapping[str, _Given]) -> dict[str, TensorVariable]:
    """A tensor for each parameter, with any that is plain numbers checked."""
    family = population.family
    for local in given:
        checks.choice(f"parameter of {family.name} here:", local, population.slots)
    if missing := [local for local in population.slots if local not in given]:
        raise InputError(f"{population.name}: {family.name} needs {' and '.join(missing)} too.")
    values = {}
    for local, value in given.items():
        if not isinstance(value, TensorVariable):
            value = _numbers(local, value)
        if isinstance(value, np.ndarray):
            kind = family.kind(local) if local in family.parameters else _KINDS.get(local, "real")
            Parameter(local, local, kind, ()).checked(local, float(value.min(initial=1.0)))
        values[local] = as_double(value)
    return values


def _numbers(what: str, given: object) -> TensorVariable | np.ndarray:
    """Finite numbers as an array, or a list that holds tensors as one tensor."""
    if isinstance(given, list | tuple) and any(isinstance(x, TensorVariable) for x in given):
        return pt.stack([as_double(entry) for entry in given])
    try:
        array = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        array = np.asarray(np.nan)
    if not np.isfinite(array).all():
        raise InputError(f"{what} must be finite numbers or a tensor, not {given!r}.")
    return array


def _op(given: object) -> object:
    return given.owner.op if isinstance(given, TensorVariable) and given.owner else None


def _dependence(copula: str | None, given: object) -> TensorVariable:
    if given is None:
        raise InputError(f"The {copula} copula needs its parameter: give dependence=...")
    if isinstance(given, TensorVariable):
        return as_double(given)
    return as_double(copulas.resolve(copula).checked(DEPENDENCE, given))


def _copula_between(*roles: object) -> tuple[str | None, TensorVariable | None]:
    """The copula and its parameter, if one role was observed in pairs with the other."""
    for role, other in (roles, roles[::-1]):
        recipe = getattr(_op(role), "recipe", None)
        if isinstance(role, TensorVariable) and isinstance(recipe, PairedObservation):
            inputs = role.owner.op.named(role.owner.inputs)
            if inputs[PARTNER] is other:
                return recipe.copula.name, inputs[DEPENDENCE]
    return None, None


type _Role = tuple[Unit, dict[str, TensorVariable]]


def _unit_of(role: str, given: TensorVariable, model: pm.Model) -> _Role:
    """The population behind a distribution or an observed sample, and its parameters."""
    population, inputs = given.owner.op.recipe.population, given.owner.op.named(given.owner.inputs)
    used = [*population.family.parameters, *[LOT_SIGMA] * population.effects.lots]
    values = {local: inputs[local] for local in used}
    if given in model.observed_RVs and (by_row := [n for n, v in values.items() if v.ndim]):
        raise InputError(
            f"{role}: the {by_row[0]} of {given.name} varies by row, so it is no one population. "
            "Pass ssr.pymc.distribution(...) with the parameters in service."
        )
    effects = replace(population.effects, coefficients=())
    return Unit(replace(population, slots={n: n for n in used}, effects=effects)), values


def _known(role: str, given: object, model: pm.Model) -> tuple[Distribution, TensorVariable | None]:
    """A role without parameters, and its level if it has no scatter."""
    if isinstance(given, TensorVariable):
        if isinstance(_op(given), RNGConsumerOp) and given not in model.free_RVs:
            raise InputError(
                f"{role} is one of PyMC's own distributions, whose tails R cannot rely on. Use "
                "ssr.pymc.distribution(family, ...) with the same parameters."
            )
        return Constant(1.0), as_double(given)
    if isinstance(given, Sample):
        raise InputError(f"{role} is data. Add it with ssr.pymc.observe, and pass the result.")
    known = given if isinstance(given, Distribution) else known_distribution(role, given)
    if isinstance(known, Constant):
        return known, as_double(known.value)
    if known is None:
        level = as_double(_numbers(f"{role}, unless it is a distribution,", given))
        return Constant(1.0), level
    return known, None


def _in_common(units: Mapping[str, _Role]) -> Collection[str]:
    """The parameters that are one tensor in both roles, which closed forms depend on."""
    if len(units) < 2:
        return ()
    (first, ours), (second, theirs) = ((u.population.family, v) for u, v in units.values())
    return [
        name
        for name in first.parameters
        if name in second.parameters
        and (first.kind(name) in SIGNED_KINDS) == (second.kind(name) in SIGNED_KINDS)
        and equal_computations([ours[name]], [theirs[name]])
    ]


def _against_level(
    units: Mapping[str, _Role], levels: Mapping[str, TensorVariable]
) -> LogPair | None:
    """Against a constant, R and Pf are the two tails of the other role."""
    if not levels:
        return None
    ((role, (unit, values)),), (level,) = units.items(), levels.values()
    if not unit.has_formulas(values):
        return None
    above, below = (unit.log_term(kind, level, values) for kind in ("survival", "cdf"))
    return (above, below) if role == "strength" else (below, above)
