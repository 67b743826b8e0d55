"""The ways to a design value. Each returns the value with what its checks need."""

import contextlib
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bayes_ssr.checks.family_fit import RoleFit
from bayes_ssr.checks.prior_conflict import conflict_caution, conflicts, without_conflicts
from bayes_ssr.checks.rules import Case, Outcome, scatter_outcome
from bayes_ssr.common import display
from bayes_ssr.common.errors import EstimationError, InputError, NotApplicableError, SSRError
from bayes_ssr.decisions.assessment.candidates import (
    Candidates,
    Choices,
    Sampling,
    families_for,
    fit_candidates,
)
from bayes_ssr.decisions.design_values import checks, en1990
from bayes_ssr.decisions.design_values.anova import anova_limit, levene_p_value
from bayes_ssr.decisions.design_values.checks import Check
from bayes_ssr.decisions.design_values.distribution_free import (
    distribution_free_limit,
    limit_with_unseen_scatter,
    units_needed,
)
from bayes_ssr.decisions.design_values.posterior import Limit, posterior_limit
from bayes_ssr.decisions.design_values.request import Request, Specimens, specimens_in_use
from bayes_ssr.inference.cautions.priors import about_priors, unseen_roles
from bayes_ssr.inference.cautions.specimens import about_specimens
from bayes_ssr.model import StressStrength
from bayes_ssr.model.batch import PLACEHOLDER
from bayes_ssr.model.problem import Problem
from bayes_ssr.model.specification import ROLES
from bayes_ssr.samples import Borrowed, Complete, Lots, Sample
from bayes_ssr.samples.base import counted, find


class FamilyValue(NamedTuple):
    """What one candidate gives; NaN for one that the data rule out, or that was set aside."""

    family: str
    support: float
    plausible: bool
    value: float


@dataclass
class Finding:
    """A value, how it was found, and the checks that belong to its method.

    `case` is what the table of checks on a sample is to look at, leaving out the rules in `skip`.
    """

    value: float
    how: str
    checks: list[Check]
    case: Case
    family: str | None = None
    error: float = 0.0
    priors: dict[str, str] = field(default_factory=dict)
    candidates: list[FamilyValue] = field(default_factory=list)
    set_aside: dict[str, str] = field(default_factory=dict)  # the reason, by family
    floored: float | None = None  # for EN 1990
    fit: RoleFit | None = None  # that of `family`
    skip: tuple[str, ...] = ()


def one_role(request: Request, sample: Sample, family: object, **settings: object) -> Problem:
    """The sample as a model in which only its role has data."""
    roles = dict.fromkeys(ROLES, PLACEHOLDER) | {request.role: sample}
    return Problem(roles, {"family": family, **settings})


def candidates_for(request: Request, sample: Sample, families: object, shift: float) -> Candidates:
    role = request.role
    choices = Choices({role: families_for(role, families)}, {role: shift})
    return fit_candidates(
        one_role(request, sample, "normal"), role, choices, Sampling(), own_scatter=False
    )


def under_one_family(problem: Problem, request: Request) -> Finding:
    if unseen_roles(problem):
        return _with_no_scatter([problem], request)
    fit = RoleFit(problem)
    case = Case(problem.samples[request.role], request.role, fit, named=True)
    return _from_limit(problem, posterior_limit(problem, request), fit, case, request)


def with_no_family_named(
    sample: Sample, request: Request, families: object, shift: float
) -> Finding:
    """A family whose value leans on impossible values is set aside, and the rest compared anew."""
    if families is None and request.confidence is None:
        families = en1990.FAMILIES
    candidates = candidates_for(request, sample, families, shift)
    finding = under_plausible_families(candidates, sample, request)
    values = {each.family: each.value for each in finding.candidates}
    reasons = {
        each.name: checks.why_impossible(sample, values.get(each.name, np.nan), each.fit, request)
        for each in candidates
    }
    set_aside = {name: reason for name, reason in reasons.items() if reason}
    others = [each.family.as_given for each in candidates if each.name not in set_aside]
    if not (set_aside and others and finding.candidates):
        return finding
    candidates = candidates_for(request, sample, others, shift)
    finding = under_plausible_families(candidates, sample, request)
    finding.set_aside = set_aside
    finding.candidates += [FamilyValue(name, np.nan, False, np.nan) for name in set_aside]
    return finding


def under_plausible_families(candidates: Candidates, sample: Sample, request: Request) -> Finding:
    """The least favourable value of the families that the data cannot rule out."""
    plausible = candidates.plausible
    problems = {candidate.name: candidate.model._problem for candidate in plausible}
    if unseen := [problem for problem in problems.values() if unseen_roles(problem)]:
        return _with_no_scatter(unseen, request)
    limits = {name: posterior_limit(problem, request) for name, problem in problems.items()}
    governing = min(plausible, key=lambda candidate: request.sign * limits[candidate.name].value)
    # The likeliest family is tested first, and one that fits is enough.
    fits = (each.tested_fit(checks.LEVEL) for each in plausible)
    fitting = next((fit for fit in fits if not fit.p_value <= checks.LEVEL), None)
    tested = fitting or plausible[0].fit
    case = _as_given(sample, tested, request)
    name = governing.name
    finding = _from_limit(problems[name], limits[name], governing.fit, case, request)
    of_fit = Case(sample, request.role, tested, fit_level=checks.LEVEL)
    finding.checks += checks.of_sample(of_fit, ["fit"])
    finding.skip = ("fit",)
    finding.how = f"{name}, the least favourable of the plausible families"
    if governing.data.idle:
        finding.how += f", without the {counted(governing.data.idle, 'value')} of 0"
    if governing.from_part:
        finding.how += f", fitted to the {governing.fitted_to}: the rest does not follow it"
    finding.candidates = [
        FamilyValue(c.name, c.support, c.plausible, limits[c.name].value if c.plausible else np.nan)
        for c in candidates
    ]
    if finding.floored is not None:
        floored = [en1990.floored_value(limits[c.name].value, c.fit, request) for c in plausible]
        finding.floored = request.sign * min(request.sign * x for x in floored if x is not None)
    specimens = specimens_in_use(sample)
    free = distribution_free_limit(specimens, request) if specimens and not fitting else None
    if free and request.sign * free.value < request.sign * finding.value:
        how = f"no family fits, and the distribution-free limit is safer: {free.rule}"
        return Finding(
            free.value, how, finding.checks, case, candidates=finding.candidates, skip=finding.skip
        )
    return finding


def _as_given(sample: Sample, fit: RoleFit, request: Request) -> Case:
    """For the checks of single values, which a fit to intervals or to a part would hide."""
    problem = fit.batch
    assert isinstance(problem, Problem)
    with contextlib.suppress(InputError):  # A harmless value may lie outside the family.
        if problem.arguments[request.role] is not sample:
            problem = problem.with_samples({request.role: sample})
            fit = RoleFit(problem)
    return Case(problem.samples[request.role], request.role, fit, as_intervals=True)


def _from_limit(
    problem: Problem, limit: Limit, fit: RoleFit, case: Case, request: Request
) -> Finding:
    found = [_size(case.sample, request)]
    if doubts := about_priors(StressStrength._around(problem)):
        found.append(Check("priors", "failed", " ".join(doubts)))
    if conflicts(problem):
        found.append(Check("prior_conflict", "failed", _about_conflict(problem, request)))
    if doubts := about_specimens(problem):
        found.append(Check("conditions", "failed", " ".join(doubts)))
    name = problem.specification.families[request.role].name
    bare = {key.removesuffix(f"_{request.role}"): p.text() for key, p in limit.priors.items()}
    finding = Finding(limit.value, name, found, case, name, limit.error, bare, fit=fit)
    if request.confidence is None:
        finding.floored = en1990.floored_value(limit.value, fit, request)
    return finding


def _about_conflict(problem: Problem, request: Request) -> str:
    without = ""
    with contextlib.suppress(SSRError):
        if not unseen_roles(other := without_conflicts(problem)):
            without = f"the value is {display.number(posterior_limit(other, request).value)}"
    return conflict_caution(problem, without)


def _size(sample: Sample, request: Request) -> Check:
    """Earlier specimens count at their weight, unless they give only their scatter."""
    units, lots = sample.n_units, [find(sample, Lots)]
    if isinstance(sample, Borrowed) and sample.share == "all" and sample.weight:
        units += int(sample.weight * sample.earlier.n_units)
        lots.append(find(sample.earlier, Lots))
    count = sum(each.n_lots if each else 1 for each in lots) if any(lots) else None
    return checks.sample_size(units, count, request, False)


def _with_no_scatter(problems: list[Problem], request: Request) -> Finding:
    """Survivors say nothing of scatter, so no family can claim more than counting them does."""
    sample = problems[0].samples[request.role]
    failed = sample._terms().failures.any()
    cause = "the failures do not show the scatter" if failed else "no unit failed"
    limits = [limit_with_unseen_scatter(problem, request) for problem in problems]
    if None in limits:
        remedy = (
            f"Test {units_needed(request):,} units like the part to one level, test some to failure"
            if request.side == "lower"
            else "Observe some values exactly"
        )
        raise EstimationError(
            f"{cause.capitalize()}, and these survivors alone support no such limit "
            f"({sample._describe()}). {remedy}, or name a family and give its scatter from what "
            "you know, as in fixed={'shape': 10} or --fixed shape=10."
        )
    limit = min(filter(None, limits), key=lambda each: request.sign * each.value)
    how = f"{cause}, so no family can add to the distribution-free limit: {limit.rule}"
    return Finding(limit.value, how, [_size(sample, request)], Case(sample, request.role))


def without_family(sample: Sample, request: Request) -> Finding:
    specimens = _require_specimens(sample, "The distribution-free limit")
    if (limit := distribution_free_limit(specimens, request)) is None:
        raise EstimationError(
            f"There is no distribution-free limit from {sample._describe()}. It needs "
            f"{units_needed(request):,} units known to lie beyond it"
            + (", or two distinct values before any censored one" if request.confidence else "")
            + ". Test more, or leave `method` out."
        )
    lots = None if specimens.lot is None else len(np.unique(specimens.lot))
    found = [checks.sample_size(int(specimens.units.sum()), lots, request, False)]
    case = Case(sample, request.role)
    if specimens.exact.all() and np.ptp(specimens.low) > 0:
        in_use = _as_sample(specimens)
        case = Case(in_use, request.role, RoleFit(one_role(request, in_use, "normal")))
    return Finding(limit.value, limit.rule, found, case, skip=("fit", "equal_scatter"))


def by_anova(sample: Sample, family: str, request: Request) -> Finding:
    if not find(sample, Lots):
        raise NotApplicableError(
            "The ANOVA method needs lots. Give Lots(values, labels), or a file with a lot column."
        )
    specimens = _require_specimens(sample, "The ANOVA method")
    if not specimens.exact.all() or request.confidence is None:
        raise NotApplicableError(
            "The ANOVA method needs uncensored values. Leave `method` out: the default takes "
            "censored lots too."
        )
    population = one_role(request, sample, family).specification.roles[request.role]
    on_line, lot = population.transform.from_value(specimens.low), np.asarray(specimens.lot)
    limit = request.sign * anova_limit(
        request.sign * on_line, specimens.units, lot, request.content, request.confidence
    )
    units, lots = int(specimens.units.sum()), len(np.unique(lot))
    scatter = Outcome(None, "It needs lots of three or more.")
    if np.median(np.bincount(np.unique(lot, return_inverse=True)[1], specimens.units)) >= 3:
        p_value = levene_p_value(on_line, specimens.units, lot)
        scatter = scatter_outcome(request.role, "lots", p_value, "so says Levene's test")
    found = [checks.sample_size(units, lots, request, True)]
    found.append(checks.as_check("equal_scatter", scatter))
    in_use = _as_sample(specimens)
    fit = RoleFit(one_role(request, in_use, family))
    value = float(population.transform.to_value(np.asarray(limit)))
    how, case = f"the ANOVA method of CMH-17, {family}", Case(in_use, request.role, fit, named=True)
    return Finding(value, how, found, case, family, fit=fit, skip=("equal_scatter",))


def _require_specimens(sample: Sample, what: str) -> Specimens:
    if find(sample, Borrowed):
        raise NotApplicableError(
            f"{what} cannot give earlier data a weight. Leave `method` out, or leave them out."
        )
    if (specimens := specimens_in_use(sample)) is None:
        raise NotApplicableError(
            f"{what} needs a random sample of specimens like the part, tested at the conditions "
            f"of use, which this is not ({sample._describe()}). Leave `method` out."
        )
    return specimens


def _as_sample(specimens: Specimens) -> Sample:
    values = Complete(specimens.low, specimens.units)
    try:
        return values if specimens.lot is None else Lots(values, specimens.lot)
    except InputError:  # One lot is left at these conditions, or one specimen of each.
        return values
