"""Reasons to doubt an answer that no estimator can see from inside the model."""

from collections.abc import Mapping

import numpy as np

from bayes_ssr.cautions.distribution_free import contradiction
from bayes_ssr.cautions.specimens import about_specimens
from bayes_ssr.model.stress_strength import StressStrength, problem_of
from bayes_ssr.numerics.arrays import quiet
from bayes_ssr.quantities.integrals import failure_region
from bayes_ssr.specification.parameters import ACCELERATION, Outcome

_FAR_BEYOND = 0.05  # expected values of the sample out where the failures happen


def about_fit(
    model: StressStrength, typical: Mapping[str, float], r: float, pf: float
) -> list[str]:
    """Checks of a fit with these typical parameters and this R and Pf."""
    found = contradiction(model, r, pf) + about_specimens(problem_of(model))
    return found + (_extrapolation(model, typical) if pf < 0.02 else [])


@quiet
def _extrapolation(model: StressStrength, typical: Mapping[str, float]) -> list[str]:
    pair = problem_of(model).specification.pair(typical)
    x, far = failure_region(pair.strength, pair.stress)[:1], []
    for role, sample in problem_of(model).samples.items():
        distribution, upper, terms = (
            getattr(pair, role),
            role == "stress",
            problem_of(model).likelihood.data[role],
        )
        # Records reach much further than their number suggests, so look at the extreme value too.
        extreme = terms.top.max() if upper else terms.value.min()
        there, reached = distribution.log_tail_at(np.append(x, extreme), upper)
        if sample.n_units * np.exp(there) < _FAR_BEYOND and there < reached - np.log(10):
            far.append(f"{'upper' if upper else 'lower'} tail of {role}")
    if not far:
        return []
    return [
        f"Pf rests on the {' and the '.join(far)} far beyond the data: failures would occur near "
        f"{x[0]:.4g}. The intervals assume that the family still holds there, which "
        "these data cannot check. Compare the answers of several families."
    ]


def about_priors(model: StressStrength) -> list[str]:
    """Where the data leave the posterior to the prior."""
    found, likelihood = [], problem_of(model).likelihood
    for role, part in likelihood.by_role.items():
        own = [name for name in part.role.free if name.endswith(f"_{role}")]
        failed = part.terms.failures[0] > 0
        distinct = len(np.unique(part.terms.top[0][failed][:1000]))
        if own and not distinct:
            found.append(
                f"The {role} sample has no failure, so the data bound it from one side only and "
                f"the answer rests on the priors of {' and '.join(own)}. Rely on the one-sided "
                "bound alone, and set those priors, or fix the shape, from what you know."
            )
        elif distinct < len(own) and failed.sum() < 1000:
            found.append(
                f"The {role} sample has failures at only one value, too few for "
                f"{' and '.join(own)}, so the answer rests on their priors. Set or fix one of "
                "them from what you know."
            )
    for name, parameter in problem_of(model).specification.parameters.items():
        lowest = min(likelihood.summaries[role].lowest[0] for role in parameter.roles)
        if (
            cause := problem_of(model)
            .specification.families[parameter.roles[0]]
            .unsuited(parameter.local, lowest)
        ):
            found.append(
                f"The data do not determine {name}, because {cause}. It rests on its prior, and "
                "the family may fit badly. Change the unit, or use a family with a scale."
            )
    if ACCELERATION in model.parameters and not likelihood.failures_after_step[0]:
        found.append(
            "No failure follows the step, so acceleration is not estimable from the data and its "
            "posterior is mostly its prior. Fix it, or give it a prior that you believe."
        )
    return found


def about_outcome(outcome: Outcome, draws: str) -> list[str]:
    """Quantities that are undefined, or were not integrated to the promised accuracy."""
    found = []
    for name, (log_p, _) in outcome.logs.items():
        if (share := np.isnan(log_p).mean()) and name != "Pf":
            where = f"for {share:.2%} of the {draws}" if draws else "at the estimates"
            found.append(
                f"{name} is undefined {where}: the published formula needs the powers to sum to "
                "more than 2 and gives no probability where it is negative. "
                + ("Its figures describe only the rest. " if draws and share < 1 else "")
                + "The 'exponential' and 'inverse_square' memberships are always defined."
            )
    for name, count in outcome.inaccurate.items():
        where = f"for {count} of the {draws}" if draws else "at the estimates"
        found.append(
            f"The integral for {name} did not reach its usual accuracy {where}, so trust only its "
            "leading digits. A tail of one distribution is not computed precisely enough."
        )
    return found
