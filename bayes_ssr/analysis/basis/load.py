"""The largest constant load that a posterior would pass."""

import numpy as np

from bayes_ssr.common import checks
from bayes_ssr.common.errors import NotApplicableError
from bayes_ssr.model.stress_strength import problem_of
from bayes_ssr.numerics.arrays import quiet
from bayes_ssr.results.base import draws_of
from bayes_ssr.results.draws import Draws
from bayes_ssr.results.posterior import SampledPosterior


@quiet
def largest_load(post: SampledPosterior, target: float, credibility: float) -> float:
    """The constant stress at which R >= `target` holds with probability `credibility`.

    A draw passes every load up to its own quantile of strength at 1 - `target`, so the answer is
    the lower bound of that quantile.
    """
    checks.probability("target", target)
    checks.probability("credibility", credibility)
    if post.model is None:
        raise NotApplicableError(
            "This posterior holds no model of strength. Add the quantile of strength to your PyMC "
            "model as a Deterministic, and take its lower_bound."
        )
    columns = {name: draws.reshape(-1, 1) for name, draws in draws_of(post).parameters.items()}
    strength = problem_of(post.model).specification.pair(columns).strength
    on_line = strength.quantile(np.log1p([-target]), np.log([target]))
    loads = np.broadcast_to(strength.transform.to_value(on_line), (len(post.draws()), 1))
    return Draws({"load": loads}, {}).bound("load", 1 - credibility)
