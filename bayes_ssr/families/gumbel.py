"""The Gumbel family of maxima."""

from typing import Any

from bayes_ssr.families.hazard import HazardFamily
from bayes_ssr.numerics.arrays import Array, Namespace


class Gumbel(HazardFamily):
    """F = exp(-exp(-(x - mu) / sigma))."""

    name = "gumbel"
    support = "real"
    parameters = {"mu": "location", "sigma": "spread"}
    multiplier = "mu"
    tail = "cdf"

    def log_cumulative(self, xp: Namespace, t: Any, mu: Any, sigma: Any) -> Any:
        return (mu - t) / sigma

    def log_rate(self, xp: Namespace, t: Any, mu: Any, sigma: Any) -> Any:
        return self.log_cumulative(xp, t, mu, sigma) - xp.log(sigma)

    def invert(self, log_cumulative: Array, mu: Any, sigma: Any) -> Array:
        return mu - sigma * log_cumulative

    def exponent(self, parameters: dict[str, Any]) -> Any:
        return 1 / parameters["sigma"]

    def start(self, centre: Array, width: Array) -> dict[str, Array]:
        return {"mu": centre - 0.45 * width, "sigma": width / 1.283}
