"""The largest constant load that a posterior would pass."""

import numpy as np

from bayes_ssr.analysis.basis.order_statistics import order_statistic
from bayes_ssr.analysis.basis.request import Request
from bayes_ssr.analysis.basis.specimens import specimens_in_use
from bayes_ssr.cautions.defaults import held_scatter, require_scatter
from bayes_ssr.common import checks
from bayes_ssr.common.errors import NotApplicableError
from bayes_ssr.model import StressStrength
from bayes_ssr.model.stress_strength import problem_of
from bayes_ssr.numerics.arrays import quiet
from bayes_ssr.results.base import draws_of, has_model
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
    if not has_model(post):
        raise NotApplicableError(
            "This posterior holds no model of strength. Add the quantile of strength to your PyMC "
            "model as a Deterministic, and take its lower_bound."
        )
    if (counted := _by_counting(post.model, target, credibility)) is not None:
        return counted
    columns = {name: draws.reshape(-1, 1) for name, draws in draws_of(post).parameters.items()}
    strength = problem_of(post.model).specification.pair(columns).strength
    on_line = strength.quantile(np.log1p([-target]), np.log([target]))
    loads = np.broadcast_to(strength.transform.to_value(on_line), (len(post.draws()), 1))
    return Draws({"load": loads}, {}).bound("load", 1 - credibility)


def _by_counting(model: StressStrength, target: float, credibility: float) -> float | None:
    """Where the strengths show no scatter, the highest level that enough of them survived."""
    problem = problem_of(model)
    parameters = problem.specification.parameters
    if not any("strength" in parameters[name].roles for name in held_scatter(problem)):
        return None
    specimens = specimens_in_use(problem.samples["strength"])
    if specimens and (limit := order_statistic(specimens, Request(target, credibility, "lower"))):
        return limit.value
    require_scatter(problem, "load at which so few specimens would pass")
    return None
