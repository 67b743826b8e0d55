"""PreliZ distributions as PyMC ones.

PreliZ's own `to_pymc` adds a variable to any model that is open, and knows only PyMC's classes.
"""

from collections.abc import Callable
from typing import Any

import pymc as pm
import pytensor.tensor as pt

from bayes_ssr.common.errors import NotApplicableError

_DERIVED: dict[str, Callable[[Any], Any]] = {
    "BetaScaled": lambda d: d.lower + (d.upper - d.lower) * pm.Beta.dist(d.alpha, d.beta),
    "BetaPrime": lambda d: pt.reciprocal(pm.Beta.dist(d.beta, d.alpha)) - 1,
    "Frechet": lambda d: d.sigma * pt.reciprocal(pm.Weibull.dist(d.alpha, 1.0)),
    "LogLogistic": lambda d: d.alpha * pt.exp(pm.Logistic.dist(0.0, 1 / d.beta)),
}


def in_pymc(distribution: Any) -> Any:
    """A random variable that belongs to no model, for `pm.logp`."""
    kind = type(distribution).__name__
    if kind in _DERIVED:
        return _DERIVED[kind](distribution)
    if not hasattr(pm, kind):
        raise NotApplicableError(
            f"PyMC has no counterpart of the PreliZ {kind} prior. "
            "Use method='exact', or another prior."
        )
    return getattr(pm, kind).dist(**distribution.params_dict)
