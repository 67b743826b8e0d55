"""Copulas, which join the distributions of a paired stress and strength."""

from bayes_ssr.common import checks
from bayes_ssr.copulas.base import Copula
from bayes_ssr.copulas.clayton import Clayton
from bayes_ssr.copulas.frank import Frank
from bayes_ssr.copulas.gaussian import Gaussian
from bayes_ssr.copulas.gumbel import Gumbel

__all__ = ["BUILT_IN", "Copula", "resolve"]

BUILT_IN: dict[str, Copula] = {c.name: c for c in (Gaussian(), Clayton(), Gumbel(), Frank())}


def resolve(given: object) -> Copula:
    """The copula with this name, in any letter case."""
    if isinstance(given, Copula):
        return given
    name = given.strip().lower() if isinstance(given, str) else given
    return BUILT_IN[checks.choice("copula", name, BUILT_IN)]
