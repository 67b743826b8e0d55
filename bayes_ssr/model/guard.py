"""Data sets that have no posterior, or only one that a wide default prior would decide."""

import itertools
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from bayes_ssr import priors as prior_kinds
from bayes_ssr.common.errors import EstimationError, ImproperPosteriorError, SSRError
from bayes_ssr.common.numerics.arrays import Array, quiet
from bayes_ssr.common.numerics.optimize import maximize
from bayes_ssr.model.likelihood.joint import Likelihood
from bayes_ssr.model.likelihood.objective import Objective
from bayes_ssr.model.likelihood.one_sample import SampleLikelihood
from bayes_ssr.model.parameters import ACCELERATION, LOT_SIGMA, Parameter
from bayes_ssr.priors.base import BatchPrior
from bayes_ssr.samples.covariates import rank_about_mean
from bayes_ssr.samples.terms import OWN_LEVEL

_WALK = (1.0, 2.0, 4.0, 6.0, 8.0, 10.0, 12.0, 14.0, 17.0, 20.0, 24.0)  # e-folds from the start
_LEAST_DECAY = 0.1  # of the log density, for each e-fold in the second half of the walk


type _Refusals = Iterator[tuple[Array, SSRError]]  # the data sets, and the reason


def refusals(likelihood: Likelihood, priors: Mapping[str, BatchPrior]) -> list[SSRError | None]:
    """For each data set, the first reason to refuse it; None if there is none."""
    found: list[SSRError | None] = [None] * likelihood.size
    for check in (_unseen_lots, _unseen_effects, _unseen_support, _improper):
        for refused, error in check(likelihood, priors):
            for index in np.flatnonzero(refused):
                found[index] = found[index] or error
    return found


def _left_to_defaults(
    part: SampleLikelihood, names: Iterable[str], priors: Mapping[str, BatchPrior]
) -> dict[str, str]:
    """Of these local names, those that are free and have no chosen prior, with their full names."""
    slots = {local: part.role.slots.get(local) for local in names}
    return {
        k: slot for k, slot in slots.items() if isinstance(slot, str) and priors[slot].is_default
    }


def _unseen_lots(likelihood: Likelihood, priors: Mapping[str, BatchPrior]) -> _Refusals:
    for role, part in likelihood.by_role.items():
        for name in _left_to_defaults(part, [LOT_SIGMA], priors).values():
            error = EstimationError(
                f"With fewer than two {role} failures, the data cannot show how much lots differ, "
                f"and survivors from one lot are not independent. Fix {name} or give it a "
                "prior; or leave the lots out (--no-lots), and the answer is for these lots only."
            )
            yield part.failures < 2, error


def _unseen_effects(likelihood: Likelihood, priors: Mapping[str, BatchPrior]) -> _Refusals:
    """Survivors bound the effect of a condition from one side.

    A wide prior then puts nearly all its weight on a huge effect, which would pass any design
    whose use lies on that side.
    """
    for role, part in likelihood.by_role.items():
        covariates = part.terms.conditions.covariates
        # The level of earlier data has no bearing on the part, however little they show of it.
        unknown = _left_to_defaults(part, [c for c in covariates if c != OWN_LEVEL], priors)
        if not unknown:
            continue
        table = np.column_stack([covariates[local] for local in unknown])
        error = EstimationError(
            f"The {role} failures cannot show how the conditions of use differ from the "
            f"tested ones: there are too few conditions with a failure, so the effect "
            f"would rest on the default prior alone. Fix {', '.join(unknown.values())}, or give a "
            "prior that you believe; or analyse only the specimens tested at the conditions of use."
        )
        yield np.array([not _reach_use(table[failed > 0]) for failed in part.terms.failures]), error


def _reach_use(tested: Array) -> bool:
    """Whether the conditions of use, where every column is 0, are a combination of these."""
    with_use = np.vstack([tested, np.zeros(tested.shape[1])])
    return len(tested) > 0 and rank_about_mean(with_use) == rank_about_mean(tested)


def _unseen_support(likelihood: Likelihood, priors: Mapping[str, BatchPrior]) -> _Refusals:
    """Default priors alone may not place the end of a support, beyond which Pf is 0."""
    for role, part in likelihood.by_role.items():
        family, terms = part.role.family, part.terms
        if not family.moving_support:
            continue
        unknown = list(_left_to_defaults(part, family.parameters, priors).values())
        rows = zip(terms.top, terms.failures, strict=True)
        distinct = np.array([len(np.unique(values[failed > 0])) for values, failed in rows])
        for count in range(len(unknown)):
            error = EstimationError(
                f"{family.name} needs failures at {len(unknown)} or more different values to "
                f"place the end of its support, and the {role} sample has {count}. Use a family "
                f"such as weibull or gumbel, with a shift if you know one, or fix "
                f"{' and '.join(unknown)}, or give them priors that you believe."
            )
            yield distinct == count, error


def _improper(likelihood: Likelihood, priors: Mapping[str, BatchPrior]) -> _Refusals:
    for (name, cause), affected in causes(likelihood, priors).items():
        example = "a normal one"
        if likelihood.specification.parameters[name].lower == 0:
            example = f"lognormal({np.log(likelihood.start[name][0]):.2g}, 2)"
        error = ImproperPosteriorError(
            f"The {priors[name].text()} prior on {name} makes the posterior improper, because "
            f"{cause}. Give {name} a proper prior, such as {example}, leave it to the default, "
            "or fix it."
        )
        yield affected, error


@quiet
def causes(
    likelihood: Likelihood, priors: Mapping[str, BatchPrior]
) -> dict[tuple[str, str], Array]:
    """For each (parameter, cause), the data sets whose posterior it makes improper."""
    improper = [name for name, batched in priors.items() if not batched.proper]
    if not improper:
        return {}
    parameters, by_role = likelihood.specification.parameters, likelihood.by_role
    # The default prior on a power is flat over hundreds of e-folds. A posterior that only its far
    # cut-off makes proper would be decided by that arbitrary cut-off.
    flat = BatchPrior.of(prior_kinds.Jeffreys(), likelihood.size)
    lenient = {
        name: flat if batched.is_default and parameters[name].kind == "power" else batched
        for name, batched in priors.items()
    }
    objective = Objective(likelihood, lenient)
    found: dict[tuple[str, str], Array] = {}
    for name in improper:
        found |= _too_few_failures(objective, priors, name)
    for name in improper:
        parameter = parameters[name]
        for rising in (False, True) if name in objective.names else ():
            note = by_role[parameter.roles[0]].role.family.limit_note(parameter.local, rising)
            pace = " fast enough" * (_growth(priors[name], rising) > 0)
            cause = f"the likelihood does not fall off{pace} as {name} {_end(parameter, rising)}"
            cause += f" ({note})" * bool(note)
            found[name, cause] = _decay(objective, name, rising) < _LEAST_DECAY
        # A prior that grows can outrun even a proper prior on a parameter that moves with it.
        if max(_growth(priors[name], rising) for rising in (False, True)) > 0:
            for other, rising in itertools.product(objective.names, (False, True)):
                if other not in improper and {*parameters[other].roles} & {*parameter.roles}:
                    cause = f"its density rises as {other} {_end(parameters[other], rising)}"
                    found[name, cause] = _decay(objective, other, rising) < -_LEAST_DECAY
    return found


def _end(parameter: Parameter, rising: bool) -> str:
    return "grows" if rising else "falls" if parameter.lower else "goes to 0"


def _growth(batched: BatchPrior, rising: bool) -> float:
    """The slope of an improper prior's log density, for each e-fold towards one end."""
    prior = batched.prior
    if isinstance(prior, prior_kinds.Gamma):
        return (-np.inf if prior.rate else prior.shape) if rising else -prior.shape
    if isinstance(prior, prior_kinds.InverseGamma):
        return -prior.shape if rising else (-np.inf if prior.scale else prior.shape)
    return 0.0


def _too_few_failures(
    objective: Objective, priors: Mapping[str, BatchPrior], name: str
) -> dict[tuple[str, str], Array]:
    """What a walk along a ridge cannot show: a flat multiplier, or a ridge that widens."""
    likelihood, parameter = objective.likelihood, objective.parameters[name]
    failures = np.sum([likelihood.by_role[role].failures for role in parameter.roles], axis=0)
    found, prior = {}, priors[name]
    if name == ACCELERATION and _growth(prior, rising=False) >= 0:
        found[name, "no failure follows the step"] = likelihood.failures_after_step == 0
    is_flat_at_0 = name in objective.collapsed.values() and _growth(prior, rising=False) == 0
    if is_flat_at_0 or isinstance(prior.prior, prior_kinds.Jeffreys):
        roles = " or ".join(parameter.roles)
        found[name, f"there is no failure in the {roles} sample"] = failures == 0
    rivals = [
        other
        for other, batched in priors.items()
        if not batched.proper and set(objective.parameters[other].roles) <= set(parameter.roles)
    ]
    if len(rivals) > 1:
        # Each failure takes one power of the scatter, and a prior that favours scatter adds some.
        is_scatter = parameter.kind in ("spread", "shape")
        extra = max(_growth(prior, rising=parameter.kind == "spread"), 0) * is_scatter
        cause = "too few failures for the" if extra else "fewer failures than"
        found[name, f"there are {cause} improper priors ({', '.join(rivals)})"] = (
            failures <= len(rivals) - 1 + extra
        )
    return found


def _decay(objective: Objective, name: str, rising: bool) -> Array:
    """How fast the log density falls, for each e-fold, far out along the posterior's ridge."""
    parameters, sign = objective.parameters, 1.0 if rising else -1.0
    # An independent role is left out: if it ran away too, it would hide this one's slope.
    tied = any(len(parameter.roles) == 2 for parameter in parameters.values())
    roles = list(objective.likelihood.by_role) if tied else list(parameters[name].roles)
    moving = [n for n in objective.names if n != name and parameters[n].roles[0] in roles]
    column, columns = objective.names.index(name), [objective.names.index(n) for n in moving]
    start, units = objective.coordinates(objective.likelihood.start), objective.units
    is_location = parameters[name].kind == "location" and all(
        bound is None for bound in objective.bounds[name]
    )
    heights, rest, basis = {}, start[:, columns], None
    for distance in _WALK:
        held = start[:, column] + sign * units[:, column] * (
            np.exp(distance) if is_location else distance
        )

        def others(rows: Array, points: Array, held: Array = held) -> Array:
            free = {n: points[..., j] for j, n in enumerate(moving)}
            free[name] = np.broadcast_to(held[rows, None], points.shape[:2])
            return objective.partial(free, rows, roles, free)

        best = maximize(others, rest, units[:, columns], basis, tolerance=1e-3, most_steps=30)
        rest, basis = best.point, best.basis
        heights[distance] = best.value + is_location * distance
    return (heights[12.0] - heights[24.0]) / 12
