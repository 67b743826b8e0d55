"""The array namespace on PyTensor."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from bayes_ssr.numerics.arrays import Namespace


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
        return pt.switch(z < -1, pt.log(pt.erfcx(-left) / 2) - left**2, pt.log1p(-pt.erfc(right) / 2))

    def patch(self, rare: Any, usual: Any, formula: Callable[[], Any]) -> Any:
        return pt.switch(rare, formula(), usual)

    def with_numeric_slope(self, function: Callable[[Any], Any], at: Any, step: Any) -> Any:
        at = pt.as_tensor_variable(at)
        frozen, step = disconnected_grad(at), disconnected_grad(pt.as_tensor_variable(step))
        slope = (function(frozen + step) - function(frozen - step)) / (2 * step)
        return function(frozen) + (at - frozen) * disconnected_grad(slope)

    def preliz_logpdf(self, distribution: Any, x: Any) -> Any:
        return pm.logp(distribution.to_pymc(), x)


TENSORS = _Tensors()
