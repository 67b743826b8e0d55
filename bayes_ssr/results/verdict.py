"""Engineering decisions read off a posterior."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bayes_ssr.common import display
from bayes_ssr.common.display import Card, Displayed
from bayes_ssr.common.errors import EstimationError
from bayes_ssr.numerics.arrays import Array, normal_score
from bayes_ssr.numerics.quadrature import FULL
from bayes_ssr.quantities.integrals import log_reliability
from bayes_ssr.specification.parameters import Specification

_LARGEST_LOG_FACTOR = 64.0


@dataclass(frozen=True, repr=False)
class Verdict(Displayed):
    """Whether the data demonstrate a requirement. It is true exactly when it passed.

    Attributes
    ----------
    passed : bool
        Whether `lower_bound` reaches `target`.
    name : str
        The quantity required.
    target, credibility : float
        The requirement: at least `target`, with this posterior probability.
    lower_bound : float
        The one-sided bound at that credibility.
    probability : float
        The share of draws above the target.
    marginal : bool
        True if that share is within two Monte Carlo errors of `credibility`, so that another
        seed could reverse the verdict.
    """

    passed: bool
    name: str
    target: float
    credibility: float
    lower_bound: float
    probability: float
    marginal: bool

    def __bool__(self) -> bool:
        return self.passed

    def _card(self) -> Card:
        share = f"{min(max(self.probability, 0.001), 0.999):.1%}"
        prefix = (
            "over " if self.probability > 0.999 else "under " if self.probability < 0.001 else ""
        )
        return Card(
            f"{'PASS' if self.passed else 'FAIL'}: {self.name} >= {self.target:.15g} is "
            f"{'' if self.passed else 'not '}demonstrated at {display.percent(self.credibility)} "
            f"credibility. The lower bound is {display.probability(self.lower_bound)}, and the "
            f"requirement is met with probability {prefix}{share}."
            + " This is within Monte Carlo error of the limit: use more draws."
            * self.marginal
        )


def strength_factor(
    specification: Specification, parameters: Mapping[str, Array], target: float, credibility: float
) -> float:
    """The c at which the lower bound of P(stress < c * strength) equals the target."""
    from scipy.optimize import brentq

    columns = {name: draws.reshape(-1, 1) for name, draws in parameters.items()}
    pair, count = specification.pair(columns), len(next(iter(columns.values())))
    wanted = normal_score(np.log(target), np.log1p(-target))

    def surplus(log_factor: float) -> float:
        log_r, log_pf, _ = log_reliability(
            pair.strength.scaled(np.exp(log_factor)), pair.stress, count, FULL
        )
        index = np.clip(normal_score(log_r, log_pf), -1e3, 1e3)
        return float(np.quantile(index, 1 - credibility) - wanted)

    passes = surplus(0.0) > 0
    near, far = 0.0, -0.25 if passes else 0.25
    while (surplus(far) > 0) == passes:
        near, far = far, 2 * far
        if abs(far) > _LARGEST_LOG_FACTOR:
            raise EstimationError(
                f"No factor on strength brings the lower bound of R to {target:g}. Scaling cannot "
                "change the chance that a normal or Gumbel strength or stress is negative, nor "
                "outrun a posterior this wide. Use a positive family, or add data."
            )
    return float(np.exp(brentq(surplus, near, far, xtol=1e-8)))
