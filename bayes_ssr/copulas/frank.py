"""The Frank copula, with dependence of either sign that fades in both tails."""

import numpy as np
from scipy import special

from bayes_ssr.copulas.base import MOST_TAU, Copula
from bayes_ssr.numerics.arrays import NUMPY, Array, LogPair, Namespace, Tensor, Value


def _log_exprel(xp: Namespace, z: Value) -> Tensor:
    """log((exp(z) - 1) / z). Written with it, no formula here is 0 / 0 at independence."""
    slight = xp.abs(z) < 1e-3
    size = xp.where(slight, 1.0, xp.abs(z))
    usual = xp.maximum(z, 0.0) + xp.log(-xp.expm1(-size) / size)
    return xp.where(slight, z / 2 + z**2 / 24, usual)


def _log_rise(xp: Namespace, log_p: Tensor, theta: Value) -> Tensor:
    """log((1 - exp(-theta p)) / theta)."""
    return log_p + _log_exprel(xp, -theta * xp.exp(log_p))


class Frank(Copula):
    """exp(-theta C) - 1 = (exp(-theta u) - 1)(exp(-theta v) - 1) / (exp(-theta) - 1)."""

    name = "frank"
    bounds = (-np.inf, np.inf)

    def _weights(self, xp: Namespace, u: LogPair, v: LogPair, theta: Value) -> LogPair:
        """The logs of two terms that are in proportion to P(V <= v | u) and P(V > v | u)."""
        below = _log_rise(xp, v[0], theta) - theta * xp.exp(u[0])
        return below, _log_rise(xp, v[1], theta) - theta * xp.exp(v[0])

    def log_density(self, xp: Namespace, u: LogPair, v: LogPair, dependence: Value) -> Tensor:
        total = xp.log_add(*self._weights(xp, u, v, dependence))
        return _log_exprel(xp, -dependence) - dependence * (xp.exp(u[0]) + xp.exp(v[0])) - 2 * total

    def log_conditional(self, xp: Namespace, u: LogPair, v: LogPair, dependence: Value) -> LogPair:
        below, above = self._weights(xp, u, v, dependence)
        return xp.from_log_odds(below - above)

    def log_quadrant(
        self, xp: Namespace, u: LogPair, v: LogPair, dependence: Value, u_above: bool, v_above: bool
    ) -> Tensor:
        # Turning one level round gives the same copula with the opposite dependence.
        u, v = (u[1], u[0]) if u_above else u, (v[1], v[0]) if v_above else v
        theta = dependence if u_above == v_above else -dependence
        whole = _log_exprel(xp, -theta)
        exponent = xp.log_add(*self._weights(xp, u, v, theta)) - whole  # -theta C
        rises = _log_rise(xp, u[0], theta) + _log_rise(xp, v[0], theta)
        return rises - whole - _log_exprel(xp, exponent)

    def conditional_quantile(self, u: LogPair, w: LogPair, dependence: Value) -> LogPair:
        def lower(u: LogPair, w: LogPair) -> Array:
            rest = w[1] - dependence * np.exp(u[0])
            total = np.logaddexp(w[0], rest)
            exponent = np.logaddexp(w[0] - dependence, rest) - total  # -theta v
            return w[0] - total + _log_exprel(NUMPY, -dependence) - _log_exprel(NUMPY, exponent)

        # Turning both levels round leaves the copula as it is.
        return NUMPY.from_log_odds(lower(u, w) - lower((u[1], u[0]), (w[1], w[0])))

    def tau(self, dependence: Value) -> Array:
        size = np.maximum(np.abs(dependence), 0.1)
        debye = special.spence(np.exp(-size)) / size  # the mean of t / (exp(t) - 1) up to size
        series = dependence / 9 - dependence**3 / 900 + dependence**5 / 52920
        return np.where(size > 0.1, np.sign(dependence) * (1 - 4 * (1 - debye) / size), series)

    def start(self, tau: Value) -> Array:
        table = np.sinh(np.linspace(-5.2, 5.2, 105))
        return np.asarray(np.interp(np.clip(tau, -MOST_TAU, MOST_TAU), self.tau(table), table))
