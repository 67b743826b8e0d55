"""The Clayton copula, whose dependence is strongest among low values."""

import numpy as np

from bayes_ssr.copulas.base import MOST_TAU, PositiveCopula, from_log_hazard, log_expm1_of_log
from bayes_ssr.numerics.arrays import NUMPY, Array, LogPair, Namespace, Tensor, Value


class Clayton(PositiveCopula):
    """C = (u^-theta + v^-theta - 1)^(-1 / theta), with `dependence` as theta."""

    name = "clayton"
    bounds = (0.0, np.inf)

    def _log_power(self, xp: Namespace, u: LogPair, theta: Value) -> Tensor:
        """log(-log(u^theta))."""
        return xp.log(theta) + xp.log_neg_log(*u)

    def log_deficit(self, xp: Namespace, u: LogPair, v: LogPair, dependence: Value) -> Tensor:
        # C / u = (1 + u^theta (v^-theta - 1))^(-1 / theta)
        log_term = dependence * u[0] + log_expm1_of_log(xp, self._log_power(xp, v, dependence))
        return xp.log_softplus(log_term) - xp.log(dependence)

    def log_excess(self, xp: Namespace, u: LogPair, v: LogPair, dependence: Value) -> Tensor:
        # C / (u v) = (1 + a b / (u^theta + a v^theta))^(1 / theta), with a = 1 - u^theta
        log_a, log_b = (xp.log1mexp_of_log(self._log_power(xp, w, dependence)) for w in (u, v))
        below = xp.log_add(dependence * u[0], log_a + dependence * v[0])
        return xp.log_softplus(log_a + log_b - below) - xp.log(dependence)

    def log_density(self, xp: Namespace, u: LogPair, v: LogPair, dependence: Value) -> Tensor:
        deficit = xp.exp(self.log_deficit(xp, u, v, dependence))
        tilt = dependence * u[0] - (1 + dependence) * v[0]
        return xp.log1p(dependence) + tilt - (1 + 2 * dependence) * deficit

    def log_conditional(self, xp: Namespace, u: LogPair, v: LogPair, dependence: Value) -> LogPair:
        return from_log_hazard(xp, xp.log1p(dependence) + self.log_deficit(xp, u, v, dependence))

    def conditional_quantile(self, u: LogPair, w: LogPair, dependence: Value) -> LogPair:
        scaled = self._log_power(NUMPY, w, dependence) - np.log1p(dependence)
        log_term = log_expm1_of_log(NUMPY, scaled) - dependence * u[0]
        return from_log_hazard(NUMPY, NUMPY.log_softplus(log_term) - np.log(dependence))

    def tau(self, dependence: Value) -> Array:
        return np.asarray(dependence / (dependence + 2))

    def start(self, tau: Value) -> Array:
        tau = np.clip(tau, 0.05, MOST_TAU)
        return np.asarray(2 * tau / (1 - tau))
