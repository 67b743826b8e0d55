"""The Weibull family and its special case, the exponential."""

import numpy as np

from bayes_ssr.families.hazard import HazardFamily
from bayes_ssr.numerics.arrays import (
    Array,
    Namespace,
    Parameters,
    Tensor,
    Value,
)


class Weibull(HazardFamily):
    """S = exp(-(x / scale)^shape)."""

    name = "weibull"
    parameters = {"shape": "shape", "scale": "scale"}
    multiplier = "scale"

    def log_cumulative(self, xp: Namespace, t: Tensor, scale: Value, shape: Value = 1.0) -> Tensor:
        return shape * (t - xp.log(scale))

    def log_rate(self, xp: Namespace, t: Tensor, scale: Value, shape: Value = 1.0) -> Tensor:
        return xp.log(shape) + self.log_cumulative(xp, t, scale, shape)

    def invert(self, log_cumulative: Array, scale: Value, shape: Value = 1.0) -> Array:
        return np.log(scale) + log_cumulative / shape

    def exponent(self, parameters: Parameters) -> Value:
        return -parameters.get("shape", 1.0)

    def start(self, centre: Array, width: Array) -> dict[str, Array]:
        # log x has mean log(scale) - 0.577 / shape and standard deviation 1.283 / shape.
        return {"shape": 1.283 / width, "scale": np.exp(centre + 0.45 * width)}


class Exponential(Weibull):
    """S = exp(-x / scale)."""

    name = "exponential"
    parameters = {"scale": "scale"}
