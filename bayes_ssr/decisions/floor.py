"""The best that may be claimed for a reliability when no family fits the data."""

import numpy as np

from bayes_ssr.inference.cautions.distribution_free import count
from bayes_ssr.inference.distribution_free import MOST_STEPS
from bayes_ssr.inference.posterior import Posterior
from bayes_ssr.inference.posteriors import without_families
from bayes_ssr.inference.requirement import lower_bounds

_DRAWS = 2000
_FEW_STEPS = 50  # where every pair of steps is visited; fewer steps only lower the bound
_ROUNDING = 1e-9  # in the logarithm of a chance of failure


def floor_of(post: Posterior, name: str, level: float) -> float:
    """The lower bound that assumes no family; 1, which limits nothing, if units cannot be counted.

    That of R is the count's. Any other comes from step distributions, whose seed is fixed so that
    a saved posterior gives the same.
    """
    counted = count(post.model, hopeful=False)
    if counted is None:
        return 1.0
    of_r = 1 - counted.upper_bound(level)
    if name == "R":
        return of_r
    problem = post.model._problem
    most_steps = (
        MOST_STEPS if problem.specification.quantities[name]._by_order_alone else _FEW_STEPS
    )
    posteriors = without_families(problem, _DRAWS, np.random.default_rng(0), most_steps)
    logs = posteriors.evaluate(["R", name]).logs
    bound = float(lower_bounds(logs[name], level, even=True)[0][0])
    # The count and the steps differ a little, which must not put repeated loads above a single one.
    never_above_r = (logs[name][1] >= logs["R"][1] - _ROUNDING).all()
    return min(bound, of_r) if never_above_r else bound
