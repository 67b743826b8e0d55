"""The samples and distributions that go into a PyMC model, and the checks of their arguments."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pytensor.tensor import TensorVariable

from bayes_ssr import families
from bayes_ssr.common import validate
from bayes_ssr.common.errors import InputError, NotApplicableError
from bayes_ssr.families import Family
from bayes_ssr.model.fitted_sample import check_sample
from bayes_ssr.model.likelihood.pointwise import is_series
from bayes_ssr.model.parameters import ACCELERATION, DEPENDENCE, LOT_SIGMA, Parameter, Population
from bayes_ssr.model.problem import check_pairs
from bayes_ssr.model.specification import Specification
from bayes_ssr.pymc.columns import tables_of
from bayes_ssr.pymc.observation import Observation, PairedWith, add_sample
from bayes_ssr.pymc.tensors import as_double
from bayes_ssr.pymc.variables import Unit, variable
from bayes_ssr.quantities import copulas
from bayes_ssr.quantities.distributions import Constant
from bayes_ssr.samples import Sample
from bayes_ssr.samples.borrowed import borrowed_last
from bayes_ssr.samples.effects import Effects, effects_of
from bayes_ssr.samples.observed import as_sample

_KINDS = {ACCELERATION: ACCELERATION, LOT_SIGMA: "lot_spread"}

type _Family = str | Family | type[Family]
type Given = ArrayLike | TensorVariable


def observe(
    name: str,
    sample: Sample | ArrayLike,
    family: _Family,
    *,
    shift: float = 0.0,
    dims: str | None = None,
    paired_with: TensorVariable | None = None,
    copula: str | None = None,
    dependence: Given | None = None,
    **parameters: Given,
) -> TensorVariable:
    """Add a sample to the open PyMC model, as an observed variable.

    Its log probability has a term for each row, with that row's censoring, counts and
    conditions. Its columns become ``pm.Data``, named ``<name>_value``, ``<name>_failed`` and so on.

    Parameters
    ----------
    name : str
    sample : Sample or array_like
        Of any kind. `Lots` also adds the free variable ``<name>_lot_score``, and `Borrowed` the
        observed variable ``<name>_earlier``, with its weight as ``<name>_earlier_power``.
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
    open_model("observe")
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
    sample = borrowed_last(as_sample(name, sample))
    terms = sample._terms()
    stepped = terms.change_time is not None
    population = _population(name, family, shift, effects_of(sample), stepped)
    values = _values(population, parameters)
    for local, value in values.items():
        if value.type.shape not in ((), (1,), (None,), (len(sample),)):
            raise InputError(
                f"{name}: {local} has the shape {value.type.shape}, but there are {len(sample)} "
                "rows. Give one value, or one for each row."
            )
        if terms.earlier and False in value.broadcastable:
            raise NotApplicableError(
                f"{name}: the earlier data have rows of their own, so {local} cannot vary by row. "
                "Give each sample its conditions with Covariates."
            )
        if is_series(terms) and False in value.broadcastable:
            raise NotApplicableError(
                f"{name}: a series of records comes from one population, so {local} cannot vary "
                "by row. Observe each series on its own, or use Ranked(records=...)."
            )
    check_sample(population, sample, {})
    pairing = None
    if any(given is not None for given in (paired_with, copula, dependence)):
        partner = getattr(op_of(paired_with), "recipe", None)
        if paired_with is None or type(partner) is not Observation or copula is None:
            raise InputError(
                "Pairs need a copula, its dependence, and paired_with: the result of observe for "
                "the other member, which is itself observed without them."
            )
        check_pairs({paired_with.name: partner.sample, name: sample})
        pairing = PairedWith(
            paired_with, copulas.resolve(copula), as_dependence(copula, dependence)
        )
    tables = tables_of(name, sample, population.bounds)
    return add_sample(name, sample, tables, population, values, dims, pairing=pairing)


def distribution(
    family: _Family, *, shift: float = 0.0, relative_size: float = 1.0, **parameters: Given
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
    size = validate.positive("relative_size", relative_size)
    effects = Effects(lots=LOT_SIGMA in parameters, size=size)
    population = _population("distribution", family, shift, effects, stepped=False)
    return variable(Unit(population), _values(population, parameters))


def _population(
    name: str, family: _Family, shift: float, effects: Effects, stepped: bool
) -> Population:
    """One role on its own, with each slot holding its own local name."""
    specification = Specification(
        family=families.resolve(family),
        shift=shift,
        known={"stress": Constant(0.0)},
        stepped=["strength"] if stepped else [],
        effects={"strength": effects},
    )
    own = specification.roles["strength"]
    return replace(own, name=name, slots={local: local for local in own.slots})


def _values(population: Population, given: Mapping[str, Given]) -> dict[str, TensorVariable]:
    """A tensor for each parameter, with any that is plain numbers checked."""
    family = population.family
    for local in given:
        validate.choice(f"parameter of {family.name} here:", local, population.slots)
    missing = [local for local in population.slots if local not in given]
    if missing:
        raise InputError(f"{population.name}: {family.name} needs {' and '.join(missing)} too.")
    values = {}
    for local, value in given.items():
        if not isinstance(value, TensorVariable):
            value = as_numbers(local, value)
        if isinstance(value, np.ndarray):
            kind = family.kind(local) if local in family.parameters else _KINDS.get(local, "real")
            Parameter(local, local, kind, ()).checked(local, float(value.min(initial=1.0)))
        values[local] = as_double(value)
    return values


def open_model(caller: str) -> pm.Model:
    model = pm.Model.get_context(error_if_none=False)
    if model is None:
        raise InputError(f"{caller} adds to a PyMC model. Call it inside `with pm.Model():`.")
    return model


def as_numbers(what: str, given: object) -> TensorVariable | np.ndarray:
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


def op_of(given: object) -> object:
    return given.owner.op if isinstance(given, TensorVariable) and given.owner else None


def as_dependence(copula: str | None, given: object) -> TensorVariable:
    if given is None:
        raise InputError(f"The {copula} copula needs its parameter: give dependence=...")
    if isinstance(given, TensorVariable):
        return as_double(given)
    return as_double(copulas.resolve(copula).checked(DEPENDENCE, given))
