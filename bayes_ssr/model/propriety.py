"""Detect the improper posteriors that a Jeffreys prior can give."""

from collections.abc import Mapping

import numpy as np

from bayes_ssr import priors as prior_kinds
from bayes_ssr.common.errors import ImproperPosteriorError
from bayes_ssr.likelihood.joint import Likelihood
from bayes_ssr.likelihood.objective import Objective
from bayes_ssr.model.specimen_priors import require_determined
from bayes_ssr.model.threshold_priors import require_failures
from bayes_ssr.numerics.arrays import Array, quiet
from bayes_ssr.numerics.optimize import maximize
from bayes_ssr.priors.base import BatchPrior
from bayes_ssr.specification.parameters import ACCELERATION

_WALK = (1.0, 2.0, 4.0, 6.0, 8.0, 10.0, 12.0, 14.0, 17.0, 20.0, 24.0)  # e-folds from the start
_LEAST_DECAY = 0.1  # of the log density, for each e-fold in the second half of the walk


@quiet
def causes(
    likelihood: Likelihood, priors: Mapping[str, BatchPrior]
) -> dict[tuple[str, str], Array]:
    """For each (parameter, cause), the data sets whose posterior it makes improper."""
    improper = [name for name, batched in priors.items() if not batched.proper]
    if not improper:
        return {}
    parameters, by_role = likelihood.specification.parameters, likelihood.by_role
    found = {}
    for name in improper:
        roles = parameters[name].roles
        failures = sum(by_role[role].failures for role in roles)
        if name == ACCELERATION:
            found[name, "no failure follows the step"] = likelihood.failures_after_step == 0
        found[name, f"there is no failure in the {' or '.join(roles)} sample"] = failures == 0
        rivals = [other for other in improper if set(parameters[other].roles) <= set(roles)]
        found[name, f"there are fewer failures than improper priors ({', '.join(rivals)})"] = (
            failures < len(rivals)
        )

    # The default prior on a power is flat over hundreds of e-folds. A posterior that only its far
    # cut-off makes proper would be decided by that arbitrary cut-off.
    flat = BatchPrior.of(prior_kinds.Jeffreys(), likelihood.size)
    lenient = {
        name: flat if batched.is_default and parameters[name].kind == "power" else batched
        for name, batched in priors.items()
    }
    objective = Objective(likelihood, lenient)
    for name in improper:
        if name in objective.names:
            family = by_role[parameters[name].roles[0]].role.family
            for rising in (False, True):
                end = "grows" if rising else "falls" if parameters[name].lower else "goes to 0"
                note = family.limit_note(parameters[name].local, rising)
                cause = f"the likelihood does not fall off as {name} {end}" + f" ({note})" * bool(
                    note
                )
                found[name, cause] = _levels_off(objective, name, 1.0 if rising else -1.0)
    return found


def _levels_off(objective: Objective, name: str, sign: float) -> Array:
    """Walk out along the ridge of the posterior, and see whether its density decays."""
    column = objective.names.index(name)
    start, units = objective.coordinates(objective.likelihood.start), objective.units
    rest, rest_units = np.delete(start, column, axis=1), np.delete(units, column, axis=1)
    is_location = objective.parameters[name].kind == "location"
    heights, basis = {}, None
    for distance in _WALK:
        held = start[:, column] + sign * units[:, column] * (
            np.exp(distance) if is_location else distance
        )

        def others(rows: Array, points: Array, held: Array = held) -> Array:
            fixed = np.broadcast_to(held[rows, None, None], (*points.shape[:2], 1))
            return objective(
                rows, np.concatenate([points[..., :column], fixed, points[..., column:]], 2)
            )

        best = maximize(others, rest, rest_units, basis, tolerance=1e-3, most_steps=30)
        rest, basis = best.point, best.basis
        heights[distance] = best.value + is_location * distance
    return heights[24.0] > heights[12.0] - 12 * _LEAST_DECAY


def require_proper(likelihood: Likelihood, priors: Mapping[str, BatchPrior]) -> None:
    require_determined(likelihood, priors)
    require_failures(likelihood, priors)
    for (name, cause), affected in causes(likelihood, priors).items():
        if affected.any():
            parameter = likelihood.specification.parameters[name]
            centre = likelihood.start[name][0]
            example = (
                f"lognormal({np.log(centre):.2g}, 2)" if parameter.lower == 0 else "a normal one"
            )
            raise ImproperPosteriorError(
                f"The jeffreys prior on {name} makes the posterior improper, because {cause}. "
                f"Give {name} a proper prior, such as {example}, leave it to the default, or fix "
                "it."
            )
