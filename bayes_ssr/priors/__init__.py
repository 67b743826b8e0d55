"""Prior distributions, as objects or as strings such as ``"gamma(2, 1)"``.

A prior that reaches outside its parameter's range, such as a normal prior on a scale, is
truncated to that range.
"""

from bayes_ssr.priors.elicitation import between
from bayes_ssr.priors.kinds import (
    Exponential,
    Gamma,
    HalfNormal,
    InverseGamma,
    Jeffreys,
    LogNormal,
    Normal,
    Prior,
    Uniform,
)

__all__ = [
    "Exponential",
    "Gamma",
    "HalfNormal",
    "InverseGamma",
    "Jeffreys",
    "LogNormal",
    "Normal",
    "Prior",
    "Uniform",
    "between",
]
