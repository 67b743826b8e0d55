"""The one table of checks on a sample, from which verdicts and design values both draw.

The levels are chosen together, so that under a tenth of sound fits fail any check.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayes_ssr.checks.earlier_data import CHANGED_AT, Change, change_in
from bayes_ssr.checks.family_fit import REJECTED_AT, RoleFit, p_value_words
from bayes_ssr.checks.outliers import Scores, most_extreme, scores_under
from bayes_ssr.checks.rounding import heaping_of
from bayes_ssr.checks.scatter import compare_scatter, groupings
from bayes_ssr.checks.serial import serial_correlation
from bayes_ssr.common import display
from bayes_ssr.common.cautions import Caution, silenced
from bayes_ssr.common.numerics.arrays import Array
from bayes_ssr.model.parameters import Population
from bayes_ssr.samples import Borrowed, Covariates, Lots, Sample
from bayes_ssr.samples.base import find
from bayes_ssr.samples.columns import as_label
from bayes_ssr.samples.effects import effects_of
from bayes_ssr.samples.units import like_the_part

OUTLIER_AT, SCATTER_AT, LOTS_AT = 0.05, 0.02, 0.025
# Loads often come as a record in time. Strengths seldom do, and have more checks to share with.
SERIAL_AT = {"stress": 0.008, "strength": 0.001}
_MOST_UNITS_RANKED = 100_000


@dataclass(frozen=True)
class Case:
    """A sample to be checked, and what was made of it."""

    sample: Sample
    role: str
    fit: RoleFit | None = None
    named: bool = False  # the fit's family was chosen beforehand, and not for fitting best
    fit_level: float = REJECTED_AT
    pooled: bool = False  # the sample has lots, and the answer ignores them
    as_intervals: bool = False  # if its values are heaped, the answer takes them as intervals
    own_scatter: bool = False  # the answer allows the conditions of use a scatter of their own

    @property
    def population(self) -> Population | None:
        """That of a named family."""
        return self.fit.batch.specification.roles[self.role] if self.fit and self.named else None

    @cached_property
    def scores(self) -> Scores | None:
        return scores_under(self.fit) if self.fit else None


class Outcome(NamedTuple):
    """What a test found. `passed` is None if the data do not allow it."""

    passed: bool | None
    detail: str
    advice: str = ""  # for a failure
    p_value: float = np.nan

    @property
    def failed(self) -> bool:
        return self.passed is not None and not self.passed

    @property
    def text(self) -> str:
        return f"{self.detail} {self.advice}".strip() if self.failed else self.detail


class Rule(NamedTuple):
    """A check by name, and the code of its caution. Its test gives None where it has no bearing."""

    name: str
    code: str
    test: Callable[[Case], Outcome | None]
    beside_verdicts: bool = True


def p_words(p_value: float) -> str:
    return "p < 0.001" if p_value <= 0.001 else f"p = {display.number(round(p_value, 3))}"


def _fit(case: Case) -> Outcome | None:
    if case.fit is None:
        return None
    specification, p_value = case.fit.batch.specification, case.fit.p_value
    name = specification.families[case.role].name
    if np.isnan(p_value):
        return Outcome(None, "There are too few failures to test a family.")
    if p_value > case.fit_level:
        return Outcome(True, f"The data do not reject {name} ({p_words(p_value)}).", "", p_value)
    if not case.named:
        detail = f"The data reject every plausible family ({p_words(p_value)})."
        advice = "Look for a second failure mode or a mixture of lots before you use any value."
        return Outcome(False, detail, advice, p_value)
    fixed = f", with {', '.join(specification.fixed)} fixed," if specification.fixed else ""
    return Outcome(
        False,
        f"The {name} family{fixed} does not fit the {case.role} sample (goodness of fit by "
        f"Anderson-Darling and the most extreme value, {p_value_words(p_value)}), so its tail "
        "may be far out.",
        "Look for outliers or a second population in plots.probability, or name no family, so "
        "that others are tried.",
        p_value,
    )


def _outliers(case: Case) -> Outcome | None:
    if case.fit is None:
        return None
    found = case.scores and most_extreme(case.scores, case.sample, case.role, case.named)
    if not found:
        return Outcome(None, "Too few values were observed exactly, or censoring hides the lots.")
    passed = found.p_value > OUTLIER_AT
    said = "is an outlier" + " among the specimens tested like it" * found.in_its_cell
    said = "is the most extreme, and no outlier" if passed else said
    detail = f"{found.value:g} {said} ({p_words(found.p_value)})."
    advice = "It is kept. Remove it only for a cause found in the test."
    return Outcome(passed, detail, advice, found.p_value)


def _serial(case: Case) -> Outcome | None:
    if (found := serial_correlation(case.sample)) is None:
        return None
    figures = f"correlation {found.correlation:.2f}, {p_words(found.p_value)}"
    if found.p_value > SERIAL_AT[case.role]:
        return Outcome(True, f"No value follows the one before it ({figures}).", "", found.p_value)
    advice = {
        "stress": "Take the maximum of each period that is long enough to be independent of the "
        "next, such as a day, a storm or a year, and analyse those maxima.",
        "strength": "Look for a drift in production or in the test, or for lots that were not "
        "named, and give those as lots.",
    }
    detail = (
        f"In the order given, each {case.role} value follows the one before it ({figures}). So "
        "they tell less than as many independent values would, and the answer is too confident."
    )
    return Outcome(False, detail, advice[case.role], found.p_value)


def _heaped(case: Case) -> Outcome | None:
    if (found := heaping_of(case.sample)) is None:
        return None
    half = f"{found.step / 2:.3g}"
    advice = (
        "Taken as exact, they can make the answer too confident. Give each as the interval that "
        f"rounds to it: Interval(values - {half}, values + {half}), or in a file as the two "
        "columns lower and upper."
    )
    if case.as_intervals:
        advice = f"So each was analysed as an interval, from {half} below it to {half} above."
    return Outcome(
        False,
        f"The {case.role} values are rounded to a step of {found.step:.3g}, which is coarse beside "
        f"their standard deviation of {found.deviation:.2g}.",
        advice,
    )


def _equal_scatter(case: Case) -> Outcome | None:
    groups = groupings(case.sample._terms(), with_lots=not case.pooled)
    if not groups:
        return None
    found = compare_scatter(case.sample, groups, case.role, case.population)
    if found is None:
        return Outcome(None, "It needs two groups of three failures, with no truncation or step.")
    widest, narrowest = (
        _label(case.sample, found.across, row) for row in (found.widest, found.narrowest)
    )
    extent = f"it is {found.ratio:.1f} times as wide for {widest} as for {narrowest}"
    outcome = scatter_outcome(case.role, found.across, found.p_value, extent)
    if case.own_scatter and found.across == "conditions":
        advice = "The bound allows for that, by the specimens tested nearest the conditions of use."
        return outcome._replace(advice=advice)
    return outcome


def scatter_outcome(role: str, across: str, p_value: float, extent: str) -> Outcome:
    if not p_value <= SCATTER_AT:
        detail = f"The scatter is alike across {across} ({p_words(p_value)})."
        return Outcome(True, detail, "", p_value)
    remedy = {
        "conditions": "If you can, analyse the specimens tested at the conditions of use alone.",
        "lots": "Look for the cause, since the next lot may be as wide.",
    }
    return Outcome(
        False,
        f"The scatter of {role} differs between {across} ({p_words(p_value)}): {extent}.",
        f"One scatter for all {across} is too hopeful for the widest. {remedy[across]}",
        p_value,
    )


def _label(sample: Sample, across: str, row: int) -> str:
    """The lot or the conditions of one row, in the user's words."""
    lots, covariates = find(sample, Lots), find(sample, Covariates)
    columns = dict(covariates.conditions) if covariates else {}
    if lots and across == "lots":
        columns = {"lot": lots.labels}
    return " and ".join(f"{name} {as_label(column[row])}" for name, column in columns.items())


def _earlier_data(case: Case) -> Outcome | None:
    if case.fit is None or (change := change_in(case.fit)) is None:
        return None
    return change_outcome(change, case.role, case.sample)


def change_outcome(change: Change, role: str, sample: Sample) -> Outcome:
    """A weaker level is no conflict with earlier data that give only their scatter."""
    worse = "weaker" if role == "strength" else "higher"
    tests = {worse: change.weaker, "more scattered": change.more_scattered}
    made = {word: p_value for word, p_value in tests.items() if not np.isnan(p_value)}
    if not made:
        return Outcome(None, f"The new {role} data are too few to compare with the earlier ones.")
    seen = {word: p_value for word, p_value in made.items() if p_value <= CHANGED_AT}
    findings = [f"{word} ({p_words(p_value)})" for word, p_value in (seen or made).items()]
    if not seen:
        detail = f"The new {role} data do not look {' or '.join(findings)} than the earlier ones."
        if "more scattered" not in made:
            detail += " Their scatter could not be compared."
        return Outcome(
            True, f"{detail} A small test can miss a real change.", "", min(made.values())
        )
    detail = f"The new {role} data look {' and '.join(findings)} than the earlier ones."
    if "more scattered" in seen:
        detail += f" They scatter {change.scatter_ratio:.1f} times as much."
    scatter_only = isinstance(sample, Borrowed) and sample.share == "scatter"
    advice = "Something may have changed since then, so rely on the answer without them."
    return Outcome(
        scatter_only and "more scattered" not in seen, detail, advice, min(seen.values())
    )


def _lots_alike(case: Case) -> Outcome | None:
    """The k-sample Anderson-Darling test, on scores if the specimens differ in other ways too."""
    terms = case.sample._terms()
    if not case.pooled or terms.conditions.lot is None:
        return None
    rows = np.flatnonzero(like_the_part(terms, effects_of(case.sample)))
    values, units = terms.value[0, rows], terms.weight("density")[0, rows]
    complete = not any(w[0, rows].any() for kind, w in terms.weights.items() if kind != "density")
    if len(rows) < len(case.sample) and (scores := case.scores):
        rows, values, units, complete = scores.rows, scores.score, scores.units, scores.complete
    lot = np.asarray(terms.conditions.lot)[rows]
    testable = len(np.unique(lot)) > 1 and np.ptp(values) > 0
    if not (complete and testable and 3 < units.sum() <= _MOST_UNITS_RANKED):
        return Outcome(None, "The lots are pooled, and these cannot be compared.")
    p_value = _k_sample_p_value(values, units.astype(int), lot)
    passed, shown = p_value > LOTS_AT, "p > 0.25" if p_value >= 0.25 else p_words(p_value)
    return Outcome(
        passed,
        f"The pooled lots {'look alike' if passed else 'differ'} ({shown}).",
        "The value may be far too optimistic. Use the default method, without pooling.",
        p_value,
    )


def _k_sample_p_value(values: Array, units: Array, lot: Array) -> float:
    from scipy import stats

    groups = [np.repeat(values[lot == k], units[lot == k]) for k in np.unique(lot)]
    with silenced(UserWarning, "p-value|Parameter"):  # SciPy's table ends at 0.001 and 0.25.
        return float(stats.anderson_ksamp(groups).pvalue)


RULES = (
    Rule("fit", "misfit", _fit),
    # Beside a verdict, the test of fit already looks at the most dangerous value.
    Rule("outliers", "outlier", _outliers, beside_verdicts=False),
    Rule("serial", "serial", _serial),
    Rule("heaped", "heaped", _heaped),
    Rule("lots_alike", "pooled", _lots_alike),
    Rule("equal_scatter", "unequal_scatter", _equal_scatter),
    Rule("earlier_data", "prior_conflict", _earlier_data),
)


def outcomes(case: Case, names: Collection[str]) -> dict[Rule, Outcome]:
    """Of those rules with these names that bear on the case."""
    found = {rule: rule.test(case) for rule in RULES if rule.name in names}
    return {rule: outcome for rule, outcome in found.items() if outcome is not None}


def cautions(case: Case, names: Collection[str] | None = None) -> list[Caution]:
    """One for each of these rules that fails; by default, of those that stand beside a verdict."""
    found = outcomes(case, names or [rule.name for rule in RULES if rule.beside_verdicts])
    return [Caution(rule.code, outcome.text) for rule, outcome in found.items() if outcome.failed]
