"""The Gaussian copula: that of a bivariate normal distribution."""

import numpy as np
from scipy import special

from bayes_ssr.copulas.base import MOST_TAU, Copula
from bayes_ssr.numerics.arrays import (
    LOG_SQRT_2PI,
    NUMPY,
    Array,
    LogPair,
    Namespace,
    Tensor,
    Value,
    normal_score,
)

# The tanh-sinh rule on (0, 1), whose nodes crowd towards both ends.
_STEPS = np.linspace(-3.1, 3.1, 161)
_NODES = special.expit(np.pi * np.sinh(_STEPS))
_WEIGHTS = (_STEPS[1] - _STEPS[0]) * np.pi * np.cosh(_STEPS) * _NODES * _NODES[::-1]


def _score(xp: Namespace, u: LogPair) -> Tensor:
    """The normal score of a level."""
    if xp is NUMPY:
        return normal_score(*u)
    # PyTensor cannot invert a log probability: take Hastings' approximation, then Newton's steps.
    lower = u[0] < u[1]
    nearer = xp.where(lower, u[0], u[1])
    root = xp.sqrt(-2 * nearer)
    z = (2.30753 + 0.27061 * root) / (1 + root * (0.99229 + 0.04481 * root)) - root
    for _ in range(3):
        reached = xp.log_ndtr(z)
        z = z - (reached - nearer) * xp.exp(reached + z**2 / 2 + LOG_SQRT_2PI)
    return xp.where(lower, z, -z)


class Gaussian(Copula):
    """`dependence` is the correlation of the two normal scores."""

    name = "gaussian"
    bounds = (-1.0, 1.0)

    def _residual(self, xp: Namespace, a: Tensor, b: Tensor, rho: Value) -> Tensor:
        return (b - rho * a) / xp.sqrt((1 - rho) * (1 + rho))

    def log_density(self, xp: Namespace, u: LogPair, v: LogPair, dependence: Value) -> Tensor:
        b = _score(xp, v)
        residual = self._residual(xp, _score(xp, u), b, dependence)
        return (b**2 - residual**2 - xp.log1p(-dependence) - xp.log1p(dependence)) / 2

    def log_conditional(self, xp: Namespace, u: LogPair, v: LogPair, dependence: Value) -> LogPair:
        residual = self._residual(xp, _score(xp, u), _score(xp, v), dependence)
        return xp.log_ndtr(residual), xp.log_ndtr(-residual)

    def log_quadrant(
        self, xp: Namespace, u: LogPair, v: LogPair, dependence: Value, u_above: bool, v_above: bool
    ) -> Tensor:
        """The quadrant's derivative in the correlation is the density at its corner (Plackett).

        So integrate that from a correlation where the quadrant is known: from 0, or else from -1,
        so that nothing is subtracted. The variable is w = sqrt((1 + r) / (1 - r)).
        """
        u, v = (u[1], u[0]) if u_above else u, (v[1], v[0]) if v_above else v
        rho = dependence if u_above == v_above else -dependence
        a, b = _score(xp, u), _score(xp, v)
        overlap = a + b > 1e-12
        # At a correlation of -1 it is u - (1 - v), taken in the tail where both are smaller.
        outer, inner = xp.where(a < b, u[0], v[0]), xp.where(a < b, v[1], u[1])
        opposed = outer + xp.log1mexp(xp.where(overlap, inner - outer, -1.0))
        known = xp.where(rho >= 0, u[0] + v[0], xp.where(overlap, opposed, -1e300))

        first = xp.where(rho >= 0, 1.0, 0.0)
        length = xp.sqrt((1 + rho) / (1 - rho)) - first
        plus, minus = (a + b) ** 2 / 8, (a - b) ** 2 / 8
        w = first[..., None] + length[..., None] * _NODES
        exponent = -plus[..., None] / w**2 - minus[..., None] * w**2
        peak = xp.maximum(exponent.max(axis=-1), known + plus + minus)
        terms = xp.exp(exponent - peak[..., None]) / (1 + w**2) * _WEIGHTS
        peak = peak - plus - minus
        return peak + xp.log(xp.exp(known - peak) + terms.sum(axis=-1) * length / np.pi)

    def conditional_quantile(self, u: LogPair, w: LogPair, dependence: Value) -> LogPair:
        z = dependence * normal_score(*u) + np.sqrt(1 - dependence**2) * normal_score(*w)
        return special.log_ndtr(z), special.log_ndtr(-z)

    def tau(self, dependence: Value) -> Array:
        return np.asarray(2 / np.pi * np.arcsin(dependence))

    def start(self, tau: Value) -> Array:
        return np.asarray(np.sin(np.pi / 2 * np.clip(tau, -MOST_TAU, MOST_TAU)))
