"""A posterior as the plain DataTree that ArviZ reads.

ArviZ takes each observation for one independent unit, so the samples are laid out a unit to a
row, and the groups that would mislead it are left out where units are not independent.
"""

import functools
import io
import pickle
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager

import numpy as np
import pandas as pd
import xarray as xr
from xarray.core import indexing

from bayes_ssr.common import limits
from bayes_ssr.common.cautions import silenced
from bayes_ssr.common.numerics.arrays import NUMPY, Array, quiet
from bayes_ssr.model import StressStrength
from bayes_ssr.model.likelihood.lots import sample_likelihood
from bayes_ssr.model.parameters import DEPENDENCE, Parameter
from bayes_ssr.model.problem import Problem
from bayes_ssr.model.simulation.replicates import draw_data
from bayes_ssr.priors import Gamma, InverseGamma
from bayes_ssr.priors.base import BatchPrior
from bayes_ssr.samples import Sample
from bayes_ssr.samples.base import innermost, layers, rewrap, wrappers
from bayes_ssr.samples.designs import (
    design_of,
    one_row_a_unit,
)
from bayes_ssr.samples.terms import Terms

_DIMS = ("chain", "draw", "observation")
_MOST_UNITS = 1_000_000  # Past this, rows keep their counts.
_TIE_BREAK = 5e-10

type Group = Mapping[str, Array]


class TreeTemplate:
    """The copies share their arrays and indexes, and nothing else.

    `DataTree.copy` aligns every node again, twice. Unpickling does not. The bytes never leave
    this object.
    """

    def __init__(self, tree: xr.DataTree) -> None:
        shared: list[object] = []

        class Writer(pickle.Pickler):
            def persistent_id(self, part: object) -> int | None:
                if not isinstance(part, np.ndarray | pd.Index):
                    return None
                shared.append(part)
                return len(shared) - 1

        class Reader(pickle.Unpickler):
            def persistent_load(self, position: int) -> object:
                return shared[position]

        written = io.BytesIO()
        Writer(written).dump(tree)
        self._bytes, self._reader = written.getvalue(), Reader

    def copy(self) -> xr.DataTree:
        return self._reader(io.BytesIO(self._bytes)).load()


class _Deferred(xr.backends.BackendArray):
    """A table that is computed when first read, as one in a file is loaded."""

    def __init__(self, shape: tuple[int, ...], compute: Callable[[], Array]) -> None:
        self.shape, self.dtype, self.compute = shape, np.dtype(float), compute

    @functools.cached_property
    def values(self) -> Array:
        return self.compute().reshape(self.shape)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Array:
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, self.values.__getitem__)


def _deferred(shape: tuple[int, ...], compute: Callable[[], Array]) -> indexing.MemoryCachedArray:
    """What xarray takes in place of an array, and wraps as it does a file's."""
    lazy = indexing.LazilyIndexedArray(_Deferred(shape, compute))
    return indexing.MemoryCachedArray(indexing.CopyOnWriteArray(lazy))


def by_draw(arrays: Group) -> xr.Dataset:
    """A dataset of (chain, draw) arrays."""
    return _dataset(arrays, _DIMS[:2])


def _dataset(arrays: Group, dims: tuple[str, ...]) -> xr.Dataset:
    shape = next(iter(arrays.values())).shape
    return xr.Dataset(
        {name: (dims, array) for name, array in arrays.items()},
        coords={dim: np.arange(size) for dim, size in zip(dims, shape, strict=True)},
        attrs={"sample_dims": list(_DIMS[:2])} if "draw" in dims else None,
    )


def tree_of(groups: Mapping[str, Group], data: Mapping[str, Terms]) -> xr.DataTree:
    """Groups whose arrays run by draw, by row of the data, or by both.

    Both roles lie along one dimension, so that LOO sees the whole model.
    """
    layout = tuple(
        (name, tuple(arrays), next(iter(arrays.values())).shape) for name, arrays in groups.items()
    )
    tree = _empty_tree(layout, tuple((role, t.value.shape[1]) for role, t in data.items())).copy()
    for name, arrays in groups.items():
        variables = tree.children[name].variables
        for variable, array in arrays.items():
            variables[variable].data = array
    return tree


@functools.lru_cache(maxsize=4)
def _empty_tree(
    layout: tuple[tuple[str, tuple[str, ...], tuple[int, ...]], ...],
    rows: tuple[tuple[str, int], ...],
) -> TreeTemplate:
    """Building a tree takes as long as an exact fit, and copying one a fraction of that."""
    roles, groups = np.repeat([role for role, _ in rows], [count for _, count in rows]), {}
    roles.setflags(write=False)
    for name, variables, shape in layout:
        dims = _DIMS[2:] if len(shape) == 1 else _DIMS[: len(shape)]
        if len(shape) == 3 and shape[2] != len(roles):
            dims = (*_DIMS[:2], "pair")
        groups[name] = _dataset(dict.fromkeys(variables, np.broadcast_to(0.0, shape)), dims)
        if _DIMS[2] in dims:
            groups[name].coords["role"] = _DIMS[2], roles
    return TreeTemplate(xr.DataTree.from_dict(groups))


def ends_of(terms: Terms) -> tuple[Array, Array]:
    """The ends of each unit's true value, which are equal if it was observed."""
    hidden = terms.weight("density") == 0
    lower = np.where(hidden & (terms.weight("cdf") > 0), -np.inf, terms.value)
    return lower, np.where(hidden & (terms.weight("survival") > 0), np.inf, terms.top)


def observed_groups(data: Mapping[str, Terms]) -> dict[str, Group]:
    """The recorded values, and how each is censored.

    ArviZ's Kaplan-Meier curve takes its status from the constant that is named like the values.
    That is left out where the curve could not be right, and ArviZ then warns.
    """
    every = list(data.values())
    lower, upper = np.hstack([np.vstack(ends_of(terms)) for terms in every])
    constants = {"lower": lower, "upper": upper}
    if all(map(_suits_kaplan_meier, every)):
        constants["value"] = (lower == upper).astype(int)
    values = np.concatenate([terms.value[0] for terms in every])
    return {"observed_data": {"value": values}, "constant_data": constants}


def _suits_kaplan_meier(terms: Terms) -> bool:
    """Whether each row is one unit that was watched from the start, and failed or survived."""
    failed, survived = terms.weight("density"), terms.weight("survival")
    right_censored = set(terms.weights) <= {"density", "survival"}
    one_each = (failed + survived == 1) & (survived >= 0)
    return right_censored and terms.conditions.entry is None and bool(one_each.all())


def by_unit(sample: Sample) -> Sample:
    """A row for each unit, whether it was counted with others or withdrawn at a failure."""
    units, rows = innermost(sample)._with_withdrawn_units()
    if units is not innermost(sample):
        sample = rewrap(wrappers(sample), units, rows)
    return one_row_a_unit(sample)


def terms_by_role(problem: Problem, samples: Mapping[str, Sample]) -> dict[str, Terms]:
    roles, own = problem.specification.roles, problem.samples
    return {
        role: problem.likelihood.data[role] if s is own[role] else s._terms(roles[role].bounds)
        for role, s in samples.items()
    }


def dependent_units(problem: Problem) -> Sample | None:
    """The layer of a sample, if any, whose units cannot be left out one at a time."""
    for sample in problem.samples.values():
        for layer in layers(sample):
            if not layer._declared.independent_units:
                return layer
    return None


def defines_parameters(problem: Problem) -> bool:
    """False if a role's answer assumes no family, which leaves its parameters NaN."""
    return all(share[0] < 1 for share in problem.rules.unseen.values())


def log_prior(problem: Problem, draws: Mapping[str, Array]) -> Group:
    """What each prior claims to know, which is what ArviZ's power-scaling should scale."""
    parameters = problem.specification.parameters
    found = {
        name: _knowledge(prior, parameters[name], draws[name])
        for name, prior in problem.priors_in_use.items()
        if not np.isnan(draws[name]).all()
    }
    found |= log_power_priors(problem, draws)
    if found:
        found[next(iter(found))] += tie_break(np.sum(list(found.values()), axis=0))
    return found


def log_power_priors(problem: Problem, draws: Mapping[str, Array]) -> dict[str, Array]:
    """The weighted log-likelihood of each role's earlier data, which is a part of the prior."""
    found = {}
    for role, terms in problem.likelihood.data.items():
        population = problem.specification.roles[role]
        if terms.earlier and population.free and problem.rules.unseen[role][0] < 1:
            values = {name: draws[name].reshape(1, -1) for name in population.free}
            part = sample_likelihood(population, terms.earlier.weighted)
            total = part.loglik(values, np.zeros(1, dtype=int))
            found[f"earlier_{role}"] = total.reshape(draws[population.free[0]].shape)
    return found


def tie_break(log_density: Array) -> Array:
    """ArviZ's power-scaling raises an error on a level tail. A ramp too low to matter mends it."""
    ordered = np.sort(log_density, axis=None)
    level = min(np.ptp(ordered[:5]), np.ptp(ordered[-5:])) < _TIE_BREAK
    return np.linspace(0, _TIE_BREAK * level, ordered.size).reshape(log_density.shape)


def _knowledge(prior: BatchPrior, parameter: Parameter, values: Array) -> Array:
    """The log density on a scale where a flat prior knows nothing, and that has no hard end.

    That is log x for a positive parameter. An end that the prior sets is moved to infinity in the
    same way, since no power changes a uniform density, however hard the data press on its end.
    """
    if prior.is_default and parameter.kind == DEPENDENCE:  # It is even in Kendall's tau.
        return np.zeros(values.shape)
    # These defaults are a power of x that was chosen for coverage. Only their cut-off is a claim.
    if prior.is_default and isinstance(prior.prior, InverseGamma):
        return -prior.numbers[1, 0] / values
    if prior.is_default and isinstance(prior.prior, Gamma) and parameter.kind == "power":
        return -prior.numbers[1, 0] * values

    density, (low, high) = np.asarray(prior.logpdf(NUMPY, values)), prior.bounds
    tiny = np.finfo(float).tiny  # A draw may round onto an end.
    if low > parameter.lower or parameter.lower == 0:
        density = density + np.log(np.maximum(values - max(low, parameter.lower), tiny))
    if high < parameter.upper:
        density = density + np.log(np.maximum(high - values, tiny))
    return density


def log_likelihood(
    problem: Problem, draws: Mapping[str, Array], data: Mapping[str, Terms], pairs: bool = False
) -> Group | None:
    """The term of each row of `data`, or of each pair; None if the table would be too large."""
    rows = sum(terms.value.shape[1] for terms in data.values())
    shape = (*next(iter(draws.values())).shape, rows // 2 if pairs else rows)
    if np.prod(shape) > limits.STORED_VALUES:
        return None
    return {"value": _deferred(shape, functools.partial(_pointwise, problem, draws, data, pairs))}


def _pointwise(
    problem: Problem, draws: Mapping[str, Array], data: Mapping[str, Terms], pairs: bool
) -> Array:
    flat = {name: draws[name].ravel() for name in problem.specification.parameters}
    tables = [problem.likelihood.pointwise(role, flat, terms) for role, terms in data.items()]
    return np.sum(tables, axis=0) if pairs else np.hstack(tables)


def _unit_repeats(
    problem: Problem, draws: Mapping[str, Array], units: Mapping[str, Sample], seed: int
) -> Array:
    """What the test would record of each unit, were that one unit tested again."""
    specification = problem.specification
    designs = {}
    for role, sample in units.items():
        design = design_of(sample, specification.roles[role].bounds)
        designs[role] = design.with_own_limits(innermost(sample))
    columns = {name: draws[name].reshape(-1, 1) for name in specification.parameters}
    count, rng = next(iter(columns.values())).size, np.random.default_rng([seed, 1])
    data = draw_data(specification, designs, columns, count, rng)
    return np.hstack([terms.value for terms in data.values()])


@quiet
def build(
    model: StressStrength,
    draws: Mapping[str, Array],
    statistics: Mapping[str, Array],
    attrs: Mapping[str, str | int | None],
) -> xr.DataTree:
    """Every group that can be had. The seed in `attrs` also fixes the predictive draws."""
    problem, seed = model._problem, int(attrs.get("seed") or 0)
    groups: dict[str, Group] = {"posterior": draws}
    if priors := log_prior(problem, draws):
        groups["log_prior"] = priors
    if statistics:
        groups["sample_stats"] = statistics
    crowded = any(s.n_units > max(_MOST_UNITS, len(s)) for s in problem.samples.values())
    with_values = {role: s for role, s in problem.samples.items() if s._has_values}
    units = {role: s if crowded else by_unit(s) for role, s in with_values.items()}
    data, pairs = terms_by_role(problem, units), problem.specification.copula is not None
    table = None
    if not crowded and dependent_units(problem) is None and defines_parameters(problem):
        table = log_likelihood(problem, draws, data, pairs)
    if table:
        groups["log_likelihood"] = table
    if table and not pairs:
        repeats = functools.partial(_unit_repeats, problem, draws, units, seed)
        groups["posterior_predictive"] = {"value": _deferred(table["value"].shape, repeats)}
    tree = tree_of(groups | observed_groups(data) if data else groups, data)
    tree.attrs = {name: value for name, value in attrs.items() if value is not None}
    return tree


def assemble(groups: Mapping[str, xr.Dataset], attrs: Mapping[str, object]) -> xr.DataTree:
    """netCDF has no way to hold an attribute that is None."""
    root = xr.Dataset(attrs={name: value for name, value in attrs.items() if value is not None})
    return xr.DataTree.from_dict({"/": root, **groups})


def quiet_arviz() -> AbstractContextManager[None]:
    """ArviZ's use of names that xarray has deprecated is nothing a user can act on."""
    return silenced(FutureWarning, module="arviz")
