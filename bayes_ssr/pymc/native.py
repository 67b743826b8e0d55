"""Compile a PyMC model with one free vector and one data vector for nutpie.

`nutpie.compile_pymc_model` does this for any model, but its general wrapper takes Numba several
seconds in every process, which is most of a first fit. The one here takes a fraction of one.
It fills nutpie's own record of a compiled model, so nutpie is held to one minor version.
"""

import dataclasses
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
import pymc as pm
import pytensor
from numba import types
from nutpie.compile_pymc import CompiledPyMCModel

from bayes_ssr.numerics.arrays import Array

_FLOATS = types.CPointer(types.float64)
_LOGP = types.int64(types.uint64, _FLOATS, _FLOATS, _FLOATS, _FLOATS)
_EXPAND = types.int64(types.uint64, types.uint64, _FLOATS, _FLOATS, _FLOATS)
_DIVERGED = 3  # nutpie rejects the step on a positive status, and goes on.


def simplified(graph: Any) -> Any:
    """The graph as nutpie leaves it before differentiating."""
    return pytensor.graph.rewrite_graph(graph, include=("canonicalize", "stabilize"))


def compile_model(model: Any) -> CompiledPyMCModel:
    """The model's log density and gradient, ready for `with_inputs`."""
    (z,) = model.value_vars
    (size,) = z.type.shape
    logp = simplified(model.logp())
    function = pm.compile([z], [logp, pytensor.grad(logp, z)], mode="NUMBA")
    return CompiledPyMCModel(
        compiled_logp_func=numba.cfunc(_LOGP)(_pointer_form(function.vm.jit_fn)),
        compiled_expand_func=numba.cfunc(_EXPAND)(_copy_draw),
        initial_point_func=lambda seed: np.random.default_rng(seed).uniform(-1, 1, size),
        user_data=np.empty(0),
        shared_data={},
        shared_var_keys={},
        n_expanded=size,
        shape_info=([z.name], [slice(0, size)], [(size,)]),
        logp_func=function,
        expand_func=None,
        dims={},
        _n_dim=size,
        _shapes={z.name: (size,)},
        _coords={},
    )


def with_inputs(compiled: CompiledPyMCModel, inputs: Array) -> CompiledPyMCModel:
    """The same code on another data vector, which it is given behind its length."""
    return dataclasses.replace(compiled, user_data=np.append(float(len(inputs)), inputs))


def _pointer_form(function: Any) -> Callable[..., int]:
    def logp(size: Any, z: Any, gradient: Any, value: Any, data: Any) -> int:
        try:
            inputs = numba.carray(data, int(data[0]) + 1)[1:]
            found, slopes = function(numba.carray(z, size), inputs)
        except Exception:
            return _DIVERGED
        value[0] = found[()]
        finite = np.isfinite(value[0])
        for j in range(size):  # Assigning a whole array would compile Numba's string formatting.
            gradient[j] = slopes[j]
            finite &= np.isfinite(slopes[j])
        return 0 if finite else _DIVERGED

    return logp


def _copy_draw(size: Any, _: Any, z: Any, draw: Any, data: Any) -> int:
    for j in range(size):
        draw[j] = z[j]
    return 0
