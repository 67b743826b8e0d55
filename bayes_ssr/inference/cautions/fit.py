"""Reasons to doubt an answer that no estimator can see from inside the model."""

import contextlib
from collections.abc import Callable, Collection, Iterable, Mapping

import numpy as np

from bayes_ssr.common.cautions import Caution, collected
from bayes_ssr.common.errors import EstimationError
from bayes_ssr.common.numerics.arrays import quiet
from bayes_ssr.inference.cautions.distribution_free import contradiction
from bayes_ssr.inference.cautions.specimens import about_specimens
from bayes_ssr.model.specification import Outcome
from bayes_ssr.model.stress_strength import StressStrength
from bayes_ssr.quantities.integrals import failure_region

# Expected values of the sample out where the failures happen. Most analyses are below the first,
# so that is only noted; a verdict says whether the family decides it.
_BEYOND, _FAR_BEYOND = 0.05, 1e-9
_VERY_SMALL = 1e-6  # a bound on Pf; one above it is a figure, and must be read as one


def about_fit(
    model: StressStrength,
    typical: Mapping[str, float],
    r: float,
    pf: float,
    bound_on_pf: Callable[[], float],
    by_priors: bool = False,
) -> list[Caution]:
    """Checks of a fit with these typical parameters and this R and Pf.

    `bound_on_pf` gives the estimator's 95% bound, which may be costly and is seldom needed.
    """
    found = contradiction(model, r, pf, by_priors) + about_specimens(model._problem)
    if pf < _FAR_BEYOND and (tails := _tails_beyond(model, typical, _FAR_BEYOND)):
        far_tail = Caution(
            "far_tail",
            f"Pf rests on {tails[0]} far beyond the data: failures would occur near "
            f"{tails[1]:.4g}. No family can be checked out there, so read this Pf as very "
            "small and not as a figure.",
        )
        with contextlib.suppress(EstimationError), collected():
            found += beside_bound([far_tail], bound_on_pf())
    return found


def beside_bound(cautions: Iterable[Caution], bound_on_pf: float) -> list[Caution]:
    """Those that are true of this bound: only a very small one may be called very small."""
    return [each for each in cautions if each.code != "far_tail" or bound_on_pf < _VERY_SMALL]


def beyond_the_data(model: StressStrength, typical: Mapping[str, float]) -> list[str]:
    """A note, where the answer is an extrapolation."""
    if not (tails := _tails_beyond(model, typical, _BEYOND)):
        return []
    return [f"Pf is extrapolated along {tails[0]}, to about {tails[1]:.4g}"]


@quiet
def _tails_beyond(
    model: StressStrength, typical: Mapping[str, float], expected: float
) -> tuple[str, float] | None:
    """The tails that hold fewer values than this where failures happen, and where that is."""
    problem = model._problem
    pair = problem.specification.pair(typical)
    x, far = failure_region(pair.strength, pair.stress)[:1], []
    for role, sample in problem.samples.items():
        upper, terms = role == "stress", problem.likelihood.data[role]
        # Records reach much further than their number suggests, so look at the extreme value too.
        extreme = terms.top.max() if upper else terms.value.min()
        there, reached = getattr(pair, role).log_tail_at(np.append(x, extreme), upper)
        if sample.n_units * np.exp(there) < expected and there < reached - np.log(10):
            far.append(f"the {'upper' if upper else 'lower'} tail of {role}")
    return (" and ".join(far), float(x[0])) if far else None


def about_outcome(outcome: Outcome, draws: str, explained: Collection[str] = ()) -> list[Caution]:
    """Quantities that are undefined, or were not integrated to the promised accuracy."""
    found = []
    for name, (log_p, _) in outcome.logs.items():
        if (share := np.isnan(log_p).mean()) and name != "Pf" and name not in explained:
            where = f"for {share:.2%} of the {draws}" if draws else "at the estimates"
            found.append(
                Caution(
                    "undefined",
                    f"{name} is undefined {where}: the published formula needs the powers to sum "
                    "to more than 2 and gives no probability where it is negative. "
                    + ("Its figures describe only the rest. " if draws and share < 1 else "")
                    + "The 'exponential' and 'inverse_square' memberships are always defined.",
                )
            )
    for name, count in outcome.inaccurate.items():
        where = f"for {count} of the {draws}" if draws else "at the estimates"
        found.append(
            Caution(
                "integration",
                f"The integral for {name} did not reach its usual accuracy {where}, so trust only "
                "its leading digits. A tail of one distribution is not computed precisely enough.",
            )
        )
    return found
