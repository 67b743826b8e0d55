"""The checks behind a design value, each with a name by which it can be overridden."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np
from scipy import special

from bayes_ssr.checks.family_fit import RoleFit
from bayes_ssr.checks.rules import RULES, Case, Outcome, outcomes, p_words
from bayes_ssr.common import validate
from bayes_ssr.common.errors import InputError
from bayes_ssr.common.numerics.arrays import quiet
from bayes_ssr.decisions.design_values.request import Request, Specimens
from bayes_ssr.samples import Sample

# Each check by name, with the code of the caution that it gives when it fails.
CODES = {
    "sample_size": "few_specimens",
    **{rule.name: rule.code for rule in RULES},
    "beyond_limit": "against_count",
    "impossible_values": "impossible_values",
    "priors": "prior_decides",
    "prior_conflict": "prior_conflict",
    "conditions": "conditions",
}
NAMES = tuple(CODES)
LEVEL = 0.05  # that of CMH-17, for the fit and for the count
# Weight below 0 is real if it is this part of the share beyond the value; and a value is barely
# positive if it is under this part of the median.
_REAL_WEIGHT, _BARELY_POSITIVE = 0.01, 0.2


class Check(NamedTuple):
    """One check behind a design value.

    Attributes
    ----------
    name : str
    status : {"passed", "failed", "overridden", "not run"}
        "overridden" is a failure that was accepted, and "not run" one that the data do not allow.
    detail : str
    p_value : float
        NaN if the check is not a test.
    """

    name: str
    status: str
    detail: str
    p_value: float = np.nan


def as_check(name: str, outcome: Outcome) -> Check:
    status = "not run" if outcome.passed is None else "passed" if outcome.passed else "failed"
    return Check(name, status, outcome.text, float(outcome.p_value))


def of_sample(case: Case, names: Collection[str]) -> list[Check]:
    """From the table that verdicts use too."""
    return [as_check(rule.name, outcome) for rule, outcome in outcomes(case, names).items()]


def names_to_override(given: str | Iterable[str] | None) -> set[str]:
    if not isinstance(given, str | Iterable | None):
        raise InputError(f"override must be the name of a check or a list of them, not {given!r}.")
    names = [given] if isinstance(given, str) else list(given or ())
    chosen = {validate.choice("check to override:", name, (*NAMES, "all")) for name in names}
    return set(NAMES) if "all" in chosen else chosen


def sample_size(units: int, lots: int | None, request: Request, by_anova: bool) -> Check:
    """Against the least that a qualification programme usually tests."""
    fewest, fewest_lots = (55, 5) if request.content >= 0.99 else (18, 5 if by_anova else 3)
    if request.confidence is None:
        fewest, fewest_lots = 3, 3
    have, want = f"{units:,} specimens", f"{fewest}"
    if lots is not None:
        have, want = f"{have} from {lots} lots", f"{want} from {fewest_lots} lots"
    outcome = Outcome(
        units >= fewest and (lots is None or lots >= fewest_lots),
        f"{have}; the usual least is {want}.",
        "The value allows for that, but so few can hardly check its assumptions.",
    )
    return as_check("sample_size", outcome)


def beyond_limit(specimens: Specimens, value: float, request: Request) -> Check:
    """Whether more specimens lie on the unsafe side of the value than its content allows."""
    specimens, limit = specimens.oriented(request.sign), request.sign * value
    beyond = specimens.units[specimens.high < limit].sum()
    units = specimens.units.sum()
    p_value = special.betainc(beyond, units - beyond + 1, 1 - request.content) if beyond else 1.0
    where = "below" if request.side == "lower" else "above"
    outcome = Outcome(
        p_value > LEVEL,
        f"Specimens {where} the value: {beyond:,.0f} of {units:,.0f}.",
        f"That is too many ({p_words(p_value)}): the data contradict it. Do not use it.",
        p_value,
    )
    return as_check("beyond_limit", outcome)


def impossible_values(
    sample: Sample, value: float, fit: RoleFit | None, request: Request
) -> Check | None:
    """It is shown only when it fails, since it has no bearing on most values."""
    reason = why_impossible(sample, value, fit, request)
    advice = (
        "If a value below 0 is impossible, use a family of positive values, such as weibull or "
        "lognormal."
    )
    return as_check("impossible_values", Outcome(False, reason, advice)) if reason else None


@quiet
def why_impossible(sample: Sample, value: float, fit: RoleFit | None, request: Request) -> str:
    """How a value from this fit leans on negative values, where the data have none; or nothing."""
    lowest = sample._terms().value.min()
    if request.side == "upper" or lowest < 0:
        return ""
    if fit is None:
        return "No specimen is negative, but the value is." * bool(value < 0)
    population = fit.batch.specification.roles[fit.role]
    if population.bounds[0] >= 0:
        return ""
    weight, median = 0.0, float(np.median(sample._terms().value))
    if population.free and np.isfinite(fit.loglik):
        fitted = population.distribution({k: v[:, None] for k, v in fit.maxima.values().items()})
        weight = np.exp(fitted.log_tail_at(np.zeros((1, 1)), False)).item()
        median = population.transform.to_value(fitted.at_score(np.zeros((1, 1)))).item()
    start = f"No specimen is negative, but the {population.family.name} family"
    if weight > _REAL_WEIGHT * (1 - request.content):
        return f"{start} puts {100 * weight:.2g}% of the population below 0."
    if value < _BARELY_POSITIVE * median:
        where = "below 0" if value < 0 else "nearly to 0"
        return f"{start} allows negative values, and that brings its value {where}."
    return ""
