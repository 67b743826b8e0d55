"""The one rule by which anything passes: a lower bound that reaches the target."""

from typing import NamedTuple

import numpy as np

from bayes_ssr.common import validate
from bayes_ssr.common.numerics.arrays import Array, normal_score, quiet
from bayes_ssr.inference import intervals
from bayes_ssr.inference.draws import Draws

_LARGEST_INDEX = 40.0  # beyond which a float cannot hold Pf


class Requirement(NamedTuple):
    """The reliability `name` must be at least `target`, with this credibility or confidence."""

    name: str
    target: float
    credibility: float

    @classmethod
    def checked(cls, name: str, target: float, credibility: float) -> "Requirement":
        return cls(
            name,
            validate.probability("target", target),
            validate.probability("credibility", credibility),
        )

    def met_by(self, lower_bounds: Array | float) -> Array:
        """Which data sets pass. One with no answer, whose bound is NaN, does not."""
        return np.greater_equal(lower_bounds, self.target)

    def met_in(self, draws: Draws) -> bool:
        """Whether one posterior passes."""
        validate.choice("reliability", self.name, draws.reliabilities)
        return bool(self.met_by(bound_of(draws, self.name, self.credibility)[0][0]))


def bound_of(draws: Draws, name: str, credibility: float) -> tuple[Array, Array]:
    """`lower_bounds` for one posterior, whose chains make one data set."""
    log_p, log_q = draws.logs[name]
    return lower_bounds((log_p.reshape(1, -1), log_q.reshape(1, -1)), credibility, draws.even)


def lower_bounds(logs: tuple[Array, Array], credibility: float, even: bool) -> tuple[Array, Array]:
    """The bound that a verdict reads, and its complement, from draws as (data sets, draws).

    A draw at which the reliability is undefined demonstrates nothing, so it counts as 0.
    """
    reliability = np.nan_to_num(np.exp(logs[0]), nan=0.0)
    complement = np.nan_to_num(np.exp(logs[1]), nan=1.0)
    ordered = intervals.sort_pair(reliability, complement)
    bounds, complements = intervals.quantiles(*ordered, [1 - credibility], even)
    return bounds[:, 0], np.asarray(complements)[:, 0]


@quiet
def index_of(bounds: Array, complements: Array) -> Array:
    """Bounds as reliability indices, which keep their digits however small Pf is."""
    index = normal_score(np.log(bounds), np.log(complements))
    return np.clip(index, -_LARGEST_INDEX, _LARGEST_INDEX)
