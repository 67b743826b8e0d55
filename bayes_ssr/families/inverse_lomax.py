"""The inverse Lomax family."""

import numpy as np

from bayes_ssr.families.hazard import HazardFamily
from bayes_ssr.numerics.arrays import (
    Array,
    Namespace,
    Tensor,
    Value,
    inverse_log_softplus,
)


class InverseLomax(HazardFamily):
    """F = (1 + scale / x)^-power."""

    name = "inverse_lomax"
    parameters = {"scale": "scale", "power": "power"}
    multiplier = "power"
    tail = "cdf"

    def cumulative(self, xp: Namespace, t: Tensor, scale: Value, power: Value) -> Tensor:
        return power * xp.softplus(xp.log(scale) - t)

    def log_cumulative(self, xp: Namespace, t: Tensor, scale: Value, power: Value) -> Tensor:
        return xp.log(power) + xp.log_softplus(xp.log(scale) - t)

    def log_rate(self, xp: Namespace, t: Tensor, scale: Value, power: Value) -> Tensor:
        return xp.log(power) - xp.softplus(t - xp.log(scale))

    def invert(self, log_cumulative: Array, scale: Value, power: Value) -> Array:
        return np.log(scale) - inverse_log_softplus(log_cumulative - np.log(power))

    def limit_note(self, parameter: str, rising: bool) -> str:
        if parameter == "scale" and not rising:
            return "inverse_lomax tends to the inverse exponential distribution there"
        return ""
