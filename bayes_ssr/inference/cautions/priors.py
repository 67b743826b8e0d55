"""Where the data leave the answer to a prior, or to a rule for few failures."""

from collections.abc import Mapping

import numpy as np

from bayes_ssr.common import display
from bayes_ssr.common.cautions import Caution
from bayes_ssr.common.errors import UnseenScatterError
from bayes_ssr.common.numerics.arrays import Array, quiet
from bayes_ssr.families import untransformed
from bayes_ssr.families.user import UserFamily
from bayes_ssr.model import StressStrength
from bayes_ssr.model.default_priors import loose_exponent
from bayes_ssr.model.few_failures import measured, others
from bayes_ssr.model.parameters import ACCELERATION
from bayes_ssr.model.problem import Problem
from bayes_ssr.priors import Gamma, InverseGamma


def unseen_roles(problem: Problem) -> list[str]:
    """Those whose data do not show their scatter, or hardly do."""
    return [role for role, share in problem.rules.unseen.items() if share[0] > 0]


def beliefs(problem: Problem) -> list[str]:
    """The parameters whose priors are in use and could be wrong.

    A built-in family's defaults are placed by the data. A user's family can only declare the kind
    of each parameter, so its defaults may lie anywhere, unless they are mere powers.
    """
    found, specification = [], problem.specification
    for name, parameter in specification.parameters.items():
        if name in problem.chosen_priors:
            is_belief = problem.chosen_priors[name]._proper
        else:
            family = untransformed(specification.families[parameter.roles[0]])
            is_own = isinstance(family, UserFamily) and parameter.local in family.parameters
            is_belief = is_own and not isinstance(problem.priors[name].prior, Gamma | InverseGamma)
        if is_belief and any(problem.rules.unseen[role][0] < 1 for role in parameter.roles):
            found.append(name)
    return found


def require_scatter(problem: Problem, what: str) -> None:
    """Refuse a figure that needs the family to hold."""
    roles = problem.specification.roles
    names = [name for role in unseen_roles(problem) for name in roles[role].scatter_parameters]
    if names:
        raise UnseenScatterError(
            f"There is no {what}: the data do not show how much the units scatter, so they say "
            f"nothing of other loads. Fix {' and '.join(names)} from what you know."
        )


def about_priors(model: StressStrength) -> list[Caution]:
    problem = model._problem
    likelihood, specification = problem.likelihood, problem.specification
    texts = [_about_failures(problem, role) for role in problem.samples]
    found = [Caution("few_failures", text) for text in texts if text]
    for role, staircase in problem.rules.staircase.items():
        if staircase[0]:
            (name,) = specification.roles[role].scatter_parameters
            text = (
                f"The {role} sample is a staircase test, which says little about the scatter. The "
                f"answer rests on a prior that takes the scatter to be about the size of the step, "
                f"to within a factor of 5. If the step was not chosen so, give {name} a prior."
            )
            found.append(Caution("staircase", text))
    for name, parameter in specification.parameters.items():
        lowest = min(likelihood.summaries[role].lowest[0] for role in parameter.roles)
        cause = specification.families[parameter.roles[0]].unsuited(parameter.local, lowest)
        if cause and any(problem.rules.unseen[role][0] < 1 for role in parameter.roles):
            text = (
                f"The data do not determine {name}, because {cause}. It rests on its prior, and "
                "the family may fit badly. Change the unit, or use a family with a scale."
            )
            found.append(Caution("prior_decides", text))
    if ACCELERATION in specification.parameters:
        found += _about_step(problem)
    return found


def _about_failures(problem: Problem, role: str) -> str:
    """Empty if the sample has enough."""
    part, rules = problem.likelihood.by_role[role], problem.rules
    population, unseen = part.role, rules.unseen[role][0]
    own = [name for name in (*population.scatter_parameters, population.own_level) if name]
    own = [name for name in own if name.endswith(f"_{role}")]
    if not unseen and set(part.terms.weights) == {"density"} and part.observed[0] > len(own):
        return ""

    distinct = len(np.unique(part.terms.top[0][part.terms.failures[0] > 0][:1000]))
    if unseen:
        return _without_family(problem, role, _state(problem, role, distinct))
    if rules.one_more_failure[role][0] and others(part)[0] == 0:
        return (
            f"The {role} sample {_state(problem, role, distinct)}, so the data bound it from one "
            "side only, and the margin rests on the scatter that was given or shared. Rely on the "
            "one-sided bound alone. It counts one unit as having failed just where it was last "
            "seen, which makes it the classical one (Weibayes, for a Weibull)."
        )
    if own and not (distinct and others(part)[0]):
        return (
            f"The {role} sample {_state(problem, role, distinct)}, so the data bound it from one "
            f"side only and the answer rests on the prior of {' and '.join(own)}. Rely on the "
            "one-sided bound alone."
        )
    if distinct < len(own):
        return (
            f"The {role} sample has failures at only one value, too few for {' and '.join(own)}, "
            "so the answer rests on their priors. Set or fix one of them from what you know."
        )
    return ""


def _state(problem: Problem, role: str, distinct: int) -> str:
    terms = problem.likelihood.data[role]
    if not distinct:
        return "has no failure"
    if not measured(terms)[0]:
        return "has no measured value"
    step = terms.change_time
    if step is not None and not terms.failures[terms.top <= step].any():
        return "has no failure before the step"
    return "has failures at only one value" + (", or nearly" if distinct > 1 else "")


def _without_family(problem: Problem, role: str, state: str) -> str:
    population, share = problem.specification.roles[role], problem.rules.unseen[role][0]
    if share < 1:
        sentences = [
            f"The {role} sample {state}, so it hardly shows how much the units scatter.",
            f"The answer gives a weight of {share:.0%} to the distribution-free one, which assumes "
            "no family, and the rest to the fit. Rely on the bounds alone.",
        ]
    else:
        sentences = [
            f"The {role} sample {state}, so it cannot show how much the units scatter.",
            f"The answer is therefore distribution-free: it assumes no family for {role}, and the "
            "parameters are undefined. Rely on the bounds alone, not on the means.",
        ]
    conditions = problem.likelihood.data[role].conditions
    if conditions.lot is not None:
        sentences.append("Each lot counts as one unit.")
    if conditions.covariates or conditions.entry is not None:
        sentences.append("Only units like the part, at the conditions of use, are counted.")
    unused = [name for name in population.free if name in problem.chosen_priors]
    if unused and share == 1:
        sentences.append(f"Your prior on {display.listed(unused)} plays no part in it.")
    scatter = display.listed(population.scatter_parameters)
    sentences.append(
        f"To gain credit for a margin, name a family and fix its scatter ({scatter}) at a value "
        "that you know."
    )
    return " ".join(sentences)


def _about_step(problem: Problem) -> list[Caution]:
    likelihood = problem.likelihood
    stepped = problem.specification.parameters[ACCELERATION].roles
    after = likelihood.failures_after_step[0]
    if not after:
        cause = "No failure follows the step"
    elif after == sum(likelihood.by_role[role].failures[0] for role in stepped):
        cause = "No failure comes before the step"
    else:
        return []
    effect = "it is mostly its prior"
    if problem.rules.no_acceleration[0] or set(stepped) <= set(unseen_roles(problem)):
        effect = "the test gets no credit for it"
    text = (
        f"{cause}, so acceleration is not estimable from the data and {effect}. Fix it, or give it "
        "a prior that you believe."
    )
    return [Caution("acceleration", text)]


_CONFIDENCE = 0.95
_TILT = 0.5  # the prior is multiplied, and divided, by this power of the gap or the exponent
_DECIDES = 3.0  # the ratio of the two bounds on Pf that follow
_UNLEARNT = 0.4  # the posterior's width as a share of the prior's
_SMALL_PF = 0.05  # above this the failures lie among the data, and the threshold hardly matters


@quiet
def about_thresholds(problem: Problem, values: Mapping[str, Array], log_pf: Array) -> list[Caution]:
    """For posterior draws of the parameters, and log Pf at each."""
    specification = problem.specification
    moving = [family.name for family in specification.families.values() if family.moving_support]
    exponents = [name for role in specification.roles.values() if (name := loose_exponent(role))]
    if not moving and not exponents:
        return []
    order = np.argsort(np.ravel(log_pf))
    pf = np.exp(np.ravel(log_pf)[order])
    bound = _bound(pf, np.ones(len(pf)))
    if bound == 0 and moving:
        nil = np.floor(1000 * np.mean(pf == 0)) / 1000
        return [_no_overlap(f"in {nil:.1%} of the draws", moving[0])]
    kinds = {n: "threshold" for n, p in specification.parameters.items() if p.kind == "threshold"}
    found = []
    for name, kind in (kinds | dict.fromkeys(exponents, "exponent")).items():
        draws, ceiling = np.ravel(values[name])[order], problem.likelihood.ceilings.get(name)
        if kind == "exponent":
            cause = _when_tilted(pf, draws)
        elif _is_unlearnt(problem, name, draws):
            cause = "the data narrow it very little"
        else:
            cause = "" if ceiling is None else _when_tilted(pf, ceiling[0] - draws)
        if cause and bound < _SMALL_PF:
            found.append(
                Caution(
                    "prior_decides",
                    f"The prior on {name} decides this answer: {cause}. Give the {kind} a prior "
                    "that you believe, or fix it, and compare the answer of a family with no "
                    f"{kind}.",
                )
            )
    return found


def _when_tilted(pf: Array, factor: Array) -> str:
    """What tilting the prior by a power of this factor does to the bound, if that is much."""
    tilted = [_bound(pf, factor**power) for power in (-_TILT, _TILT)]
    if max(tilted) <= _DECIDES * min(tilted):
        return ""
    return (
        f"a modest tilt of it moves the {_CONFIDENCE:.0%} upper bound on Pf between "
        f"{min(tilted):.2g} and {max(tilted):.2g}"
    )


def about_no_overlap(problem: Problem, pf: float) -> list[Caution]:
    """For a point estimate of Pf."""
    moving = [f.name for f in problem.specification.families.values() if f.moving_support]
    return [_no_overlap("at the estimates", moving[0])] if moving and pf == 0 else []


def _no_overlap(where: str, family: str) -> Caution:
    return Caution(
        "no_overlap",
        f"Pf is exactly 0 {where}, "
        f"because the fitted {family} ends short of the other role. That rests wholly on there "
        "being such an end, a threshold, and on where it is put, which the data cannot confirm. "
        "Compare the answer of a family with no such end.",
    )


def _bound(pf: Array, weights: Array) -> float:
    """The upper bound from draws in rising order."""
    mass = np.cumsum(np.where(np.isfinite(weights), weights, 0.0))
    return float(pf[np.searchsorted(mass, _CONFIDENCE * mass[-1])])


def _is_unlearnt(problem: Problem, name: str, draws: Array) -> bool:
    """Whether the posterior is nearly as wide as the part of the prior that the data allow."""
    prior, parameter = problem.priors[name], problem.specification.parameters[name]
    if not prior.proper:
        return False
    ceiling = problem.likelihood.ceilings.get(name, [np.inf])[0]
    allowed = prior.draw(np.random.default_rng(0), 1000, parameter.lower, ceiling)
    before, after = (np.ptp(np.quantile(x, [0.05, 0.95])) for x in (allowed, draws))
    return bool(after > _UNLEARNT * before)
