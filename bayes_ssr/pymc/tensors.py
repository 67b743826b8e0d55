"""The array namespace on PyTensor."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.compile.builders import OpFromGraph
from pytensor.gradient import DisconnectedType

from bayes_ssr.numerics.arrays import Namespace
from bayes_ssr.pymc.priors import in_pymc


def _held(value: Any) -> Any:
    """`value`, as a constant to differentiation.

    nutpie simplifies a graph before it differentiates, which removes PyTensor's
    `disconnected_grad`. This operation stays until the graph is compiled.
    """
    inner = value.type()
    return OpFromGraph(
        [inner],
        [inner.copy()],
        inline=True,
        connection_pattern=[[False]],
        pullback=lambda *_: [DisconnectedType()()],
    )(value)


class _Tensors(Namespace):
    log = staticmethod(pt.log)
    exp = staticmethod(pt.exp)
    log1p = staticmethod(pt.log1p)
    expm1 = staticmethod(pt.expm1)
    sqrt = staticmethod(pt.sqrt)
    abs = staticmethod(pt.abs)
    where = staticmethod(pt.switch)
    minimum = staticmethod(pt.minimum)
    maximum = staticmethod(pt.maximum)
    gammaln = staticmethod(pt.gammaln)
    gammainc = staticmethod(pt.gammainc)
    gammaincc = staticmethod(pt.gammaincc)

    def softplus(self, z: Any) -> Any:
        return pt.softplus(z)

    def log_ndtr(self, z: Any) -> Any:
        left, right = pt.minimum(z, -0.5) * np.sqrt(0.5), pt.maximum(z, -1.5) * np.sqrt(0.5)
        return pt.switch(
            z < -1, pt.log(pt.erfcx(-left) / 2) - left**2, pt.log1p(-pt.erfc(right) / 2)
        )

    def patch(self, rare: Any, usual: Any, formula: Callable[[], Any]) -> Any:
        return pt.switch(rare, formula(), usual)

    def with_slopes(
        self,
        function: Callable[[Any, Any], Any],
        x: Any,
        a: Any,
        x_slope: Callable[[Any], Any],
        a_step: Any,
    ) -> Any:
        x, a = pt.as_tensor_variable(x), pt.as_tensor_variable(a)
        offsets = np.array([-1.0, 0.0, 1.0]).reshape(3, *[1] * max(x.ndim, a.ndim))
        values = _held(function(x, a + a_step * offsets))
        a_slope = (values[2] - values[0]) / (2 * a_step)
        # Each added term is zero, and has the slope as its derivative.
        return values[1] + sum(
            (at - _held(at)) * _held(slope) for at, slope in ((x, x_slope(values[1])), (a, a_slope))
        )

    def preliz_logpdf(self, distribution: Any, x: Any) -> Any:
        return pm.logp(in_pymc(distribution), x)


TENSORS = _Tensors()
