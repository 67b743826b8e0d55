"""A posterior as the plain DataTree that ArviZ reads."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import xarray as xr

from bayes_ssr.common import limits
from bayes_ssr.model import StressStrength
from bayes_ssr.model.stress_strength import problem_of
from bayes_ssr.numerics.arrays import NUMPY, Array, quiet
from bayes_ssr.samples.terms import Terms

_SAMPLE_DIMS = ("chain", "draw")


def by_draw(arrays: Mapping[str, Array], **coords: Any) -> Any:
    """A dataset of (chain, draw) or (chain, draw, observation) arrays."""
    chains, draws = next(iter(arrays.values())).shape[:2]
    dims = (*_SAMPLE_DIMS, "observation")
    return xr.Dataset(
        {name: (dims[: array.ndim], array) for name, array in arrays.items()},
        coords={"chain": np.arange(chains), "draw": np.arange(draws), **coords},
        attrs={"sample_dims": list(_SAMPLE_DIMS)},
    )


def observation_coords(data: Mapping[str, Terms]) -> dict[str, Any]:
    """Both roles lie along one dimension, so that LOO and power-scaling see the whole model."""
    roles = np.repeat(list(data), [terms.value.shape[1] for terms in data.values()])
    return {"observation": np.arange(len(roles)), "role": ("observation", roles)}


def observed(data: Mapping[str, Terms]) -> Any:
    values = np.concatenate([terms.value[0] for terms in data.values()])
    return xr.Dataset({"value": ("observation", values)}, coords=observation_coords(data))


def pointwise(
    model: StressStrength, parameters: Mapping[str, Array], data: Mapping[str, Terms]
) -> Any:
    """The log-likelihood of each row of `data`, or None if the table would be too large."""
    shape = next(iter(parameters.values())).shape
    if np.prod(shape) * sum(terms.value.size for terms in data.values()) > limits.STORED_VALUES:
        return None
    flat = {name: draws.ravel() for name, draws in parameters.items()}
    table = np.hstack(
        [problem_of(model).likelihood.pointwise(role, flat, terms) for role, terms in data.items()]
    )
    return by_draw({"value": table.reshape(*shape, -1)}, **observation_coords(data))


@quiet
def build(
    model: StressStrength,
    draws: Mapping[str, Array],
    statistics: Mapping[str, Array],
    attrs: Mapping[str, Any],
) -> Any:
    parameters = {name: draws[name] for name in model.parameters}
    log_prior = {
        name: np.asarray(prior.logpdf(NUMPY, parameters[name]))
        for name, prior in problem_of(model).priors.items()
    }
    groups = {
        "/": xr.Dataset(attrs=attrs),
        "posterior": by_draw(draws),
        "sample_stats": by_draw(statistics) if statistics else None,
        "log_likelihood": pointwise(model, parameters, problem_of(model).likelihood.data),
        "log_prior": by_draw(log_prior),
        "observed_data": observed(problem_of(model).likelihood.data),
    }
    return xr.DataTree.from_dict({name: g for name, g in groups.items() if g is not None})


@contextmanager
def quiet_arviz() -> Iterator[None]:
    """ArviZ's use of names that xarray has deprecated is nothing a user can act on."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", category=FutureWarning, module="arviz")
        yield
