"""The small array namespace that formulas are written against.

The same lines run on NumPy and, through a subclass in `pymc`, on PyTensor. Every branch of a
`where` is kept finite, because a masked NaN would still poison a gradient.
"""

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

if TYPE_CHECKING:
    from pytensor.tensor import TensorVariable

Array = NDArray[Any]  # of floats, integers or flags
type Value = Array | float | TensorVariable  # what a formula takes and returns
type LogPair = tuple[Value, Value]  # log p and log(1 - p), each computed directly
LOG_SQRT_2PI = 0.9189385332046727
_LOG_HALF = -0.6931471805599453
_LOG_EPSILON = -36.0  # below this, log1p(x), expm1(x) and x are the same float


def quiet[**P, T](function: Callable[P, T]) -> Callable[P, T]:
    """Run without floating-point warnings: in log space, overflow to -inf is an answer."""

    @functools.wraps(function)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> T:
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    return wrapper


class Namespace:
    """Element-wise functions; `xp` in a family's formulas is one of these."""

    log: Any = staticmethod(np.log)
    exp: Any = staticmethod(np.exp)
    log1p: Any = staticmethod(np.log1p)
    expm1: Any = staticmethod(np.expm1)
    sqrt: Any = staticmethod(np.sqrt)
    abs: Any = staticmethod(np.abs)
    where: Any = staticmethod(np.where)
    minimum: Any = staticmethod(np.minimum)
    maximum: Any = staticmethod(np.maximum)
    gammaln: Any = staticmethod(special.gammaln)
    gammainc: Any = staticmethod(special.gammainc)
    gammaincc: Any = staticmethod(special.gammaincc)
    log_ndtr: Any = staticmethod(special.log_ndtr)

    def softplus(self, z: Any) -> Any:
        """log(1 + exp(z))."""
        return np.maximum(z, 0) + np.log1p(np.exp(-np.abs(z)))

    def log_softplus(self, z: Any) -> Any:
        """log(log(1 + exp(z)))."""
        floored = self.maximum(z, _LOG_EPSILON)
        return self.log(self.softplus(floored)) + (z - floored)

    def log1mexp(self, z: Any) -> Any:
        """log(1 - exp(z)) for z <= 0."""
        near = self.log(-self.expm1(self.maximum(z, _LOG_HALF - 1)))
        return self.where(z > _LOG_HALF, near, self.log1p(-self.exp(self.minimum(z, -0.5))))

    def log1mexp_of_log(self, log_h: Any) -> Any:
        """log(1 - exp(-h)) from log(h), still right when h underflows."""
        h = self.exp(self.minimum(self.maximum(log_h, _LOG_EPSILON), 700.0))
        return self.where(log_h < _LOG_EPSILON, log_h, self.log1mexp(-h))

    def patch(self, rare: Any, usual: Any, formula: Callable[[], Any]) -> Any:
        """`usual`, with `formula()` where `rare` holds; NumPy skips it if that is nowhere."""
        return np.where(rare, formula(), usual) if np.any(rare) else usual

    def with_slopes(
        self,
        function: Callable[[Any, Any], Any],
        x: Any,
        a: Any,
        x_slope: Callable[[Any], Any],
        a_step: Any,
    ) -> Any:
        """`function(x, a)`, for one whose own graph would be slow to differentiate.

        A differentiating namespace uses `x_slope(value)`, and central differences in `a`.
        """
        return function(x, a)


NUMPY = Namespace()


def log_neg_log(log_p: Array, log_q: Array) -> Array:
    """log(-log p), given log p and log(1 - p), accurate at both ends."""
    return np.where(log_q < _LOG_EPSILON, log_q, np.log(-log_p))


def inverse_log_softplus(log_h: Array) -> Array:
    """The z with log(log(1 + exp(z))) equal to `log_h`."""
    return np.exp(log_h) + NUMPY.log1mexp_of_log(log_h)


def normal_score(log_p: Array, log_q: Array) -> Array:
    """The standard normal quantile of p, from whichever of log p and log(1 - p) is smaller."""
    score = special.ndtri_exp(np.minimum(log_p, log_q))
    return np.where(log_p < log_q, score, -score)


def logsumexp(values: Array, axis: int = -1) -> Array:
    """Several times faster than SciPy's on the small arrays used here."""
    peak = values.max(axis=axis, keepdims=True)
    peak = np.where(np.isfinite(peak), peak, 0.0)
    return np.log(np.exp(values - peak).sum(axis=axis)) + peak.squeeze(axis)


def blocks(count: int, cost_each: int, budget: int = 60_000) -> list[slice]:
    """Split `count` items so that each block's temporaries stay in the processor's cache."""
    size = max(1, budget // max(1, cost_each))
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]
