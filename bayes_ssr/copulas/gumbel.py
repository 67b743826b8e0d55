"""The Gumbel copula, whose dependence is strongest among high values."""

import numpy as np

from bayes_ssr.copulas.base import MOST_TAU, PositiveCopula, from_log_hazard, log_expm1_of_log
from bayes_ssr.numerics.arrays import NUMPY, Array, LogPair, Namespace, Tensor, Value


class Gumbel(PositiveCopula):
    """C = exp(-s), where s^theta = x^theta + y^theta, x = -log u and y = -log v."""

    name = "gumbel"
    bounds = (1.0, np.inf)

    def _log_stretch(self, xp: Namespace, log_x: Tensor, log_y: Tensor, theta: Value) -> Tensor:
        """log(log(s / x))."""
        return xp.log_softplus(theta * (log_y - log_x)) - xp.log(theta)

    def log_deficit(self, xp: Namespace, u: LogPair, v: LogPair, dependence: Value) -> Tensor:
        log_x, log_y = xp.log_neg_log(*u), xp.log_neg_log(*v)
        return log_x + log_expm1_of_log(xp, self._log_stretch(xp, log_x, log_y, dependence))

    def log_excess(self, xp: Namespace, u: LogPair, v: LogPair, dependence: Value) -> Tensor:
        # x + y - s, as the smaller of x and y less what it adds to the larger.
        log_x, log_y = xp.log_neg_log(*u), xp.log_neg_log(*v)
        large, small = xp.where(log_x > log_y, log_x, log_y), xp.where(log_x > log_y, log_y, log_x)
        added = large + log_expm1_of_log(xp, self._log_stretch(xp, large, small, dependence))
        return small + xp.log1mexp(xp.minimum(added - small, -1e-17))

    def log_density(self, xp: Namespace, u: LogPair, v: LogPair, dependence: Value) -> Tensor:
        log_x, log_y = xp.log_neg_log(*u), xp.log_neg_log(*v)
        log_s = xp.log_add(dependence * log_x, dependence * log_y) / dependence
        s, shares = xp.exp(log_s), log_x + log_y - 2 * log_s
        bend = xp.log_add(xp.log(dependence - 1), log_s) - log_s
        return (dependence - 1) * shares + bend - (s + u[0] + v[0])

    def log_conditional(self, xp: Namespace, u: LogPair, v: LogPair, dependence: Value) -> LogPair:
        # -log P = s - x + (theta - 1) log(s / x)
        log_x, log_y = xp.log_neg_log(*u), xp.log_neg_log(*v)
        stretch = self._log_stretch(xp, log_x, log_y, dependence)
        deficit = log_x + log_expm1_of_log(xp, stretch)
        return from_log_hazard(xp, xp.log_add(deficit, xp.log(dependence - 1) + stretch))

    def conditional_quantile(self, u: LogPair, w: LogPair, dependence: Value) -> LogPair:
        x, target, slope = -u[0], -w[0], dependence - 1
        # Newton's method for log(s / x), from above the root of a convex function.
        stretch = np.minimum(np.log1p(target / x), target / (x + slope))
        for _ in range(12):
            grown = x * np.expm1(stretch)
            stretch = stretch - (grown + slope * stretch - target) / (x + grown + slope)
        log_ratio = log_expm1_of_log(NUMPY, np.log(dependence * stretch)) / dependence
        return from_log_hazard(NUMPY, np.log(x) + log_ratio)

    def tau(self, dependence: Value) -> Array:
        return np.asarray(1 - 1 / dependence)

    def start(self, tau: Value) -> Array:
        return np.asarray(1 / (1 - np.clip(tau, 0.05, MOST_TAU)))
