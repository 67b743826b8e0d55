"""Design values from one sample: A- and B-basis, other tolerance limits, characteristic values."""

import contextlib
import dataclasses
import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from bayes_ssr import families as known_families
from bayes_ssr.checks.rules import Case
from bayes_ssr.common import validate
from bayes_ssr.common.cautions import Caution, as_json, collected, warn
from bayes_ssr.common.display import Card, Displayed
from bayes_ssr.common.errors import InputError, NotApplicableError, SSRError
from bayes_ssr.common.progress import waiting
from bayes_ssr.datasets import with_file_lots
from bayes_ssr.decisions.design_values import checks, en1990, methods
from bayes_ssr.decisions.design_values.checks import CODES, NAMES, Check, names_to_override
from bayes_ssr.decisions.design_values.distribution_free import distribution_free_limit
from bayes_ssr.decisions.design_values.methods import FamilyValue, Finding
from bayes_ssr.decisions.design_values.request import Request, specimens_in_use
from bayes_ssr.families import Family
from bayes_ssr.model import StressStrength
from bayes_ssr.model.fitted_sample import informative
from bayes_ssr.model.stress_strength import require_model
from bayes_ssr.samples import Borrowed, Lots, Sample
from bayes_ssr.samples.base import find, with_notes, without, wrappers
from bayes_ssr.samples.borrowed import borrowed_last
from bayes_ssr.samples.observed import as_sample

if TYPE_CHECKING:
    from pandas import DataFrame

METHODS = ("posterior", "en1990", "distribution_free", "anova")
_MANY_ROWS = 5_000


class DesignValue(Displayed):
    """A design value with the checks behind it, made by `design_value`. ``float()`` takes it.

    Attributes
    ----------
    value : float
        In the unit of the data.
    name : str
        "B-basis value", "Characteristic value", and so on. With "en1990" and a family that the
        standard does not cover, it is "Prediction limit".
    content : float
    confidence : float or None
        None for a characteristic value.
    side, method : str
    family : str or None
        The family that gives the value; None if it rests on none.
    error : float
        An estimate of the quadrature's error, in the unit of the value.
    distribution_free : float or None
        The limit that assumes no family, where the data allow one. It pools any lots.
    floored_value : float or None
        For "en1990", the value with the coefficient of variation taken as at least 0.10. None if
        the scatter is known, or the family is neither normal nor lognormal.
    without_earlier : float or None
        For a `Borrowed` sample, the value from the new data alone, if they give one.
    set_aside : dict
        The reason for each family that is no candidate, because it leans on negative values.
    checks : dict
        For each check by name, its ``status`` ("passed", "failed", "overridden" or "not run"),
        ``detail`` and ``p_value``.
    warnings : list of Caution
        Any from reading the data, one for each check that failed and was not overridden, and
        one if EN 1990 may ask for another value.
    """

    def __init__(
        self,
        sample: Sample,
        request: Request,
        method: str,
        finding: Finding,
        checked: list[Check],
        shift: float,
    ) -> None:
        self._sample, self._request, self._shift = sample, request, shift
        self._how, self._priors, self._compared = finding.how, finding.priors, finding.candidates
        self.floored_value, self.set_aside = finding.floored, finding.set_aside
        self.value, self.family, self.error = finding.value, finding.family, finding.error
        self.content, self.confidence, self.side = request
        self.name, self.method, self._meaning = request.name, method, request.meaning
        self.without_earlier: float | None = None
        self._about_standard: list[Caution] = []
        if method == "en1990":
            self._about_standard = en1990.about_value(self.family, self.value, self.floored_value)
            if self.family in en1990.FAMILIES:
                self._meaning += " (EN 1990, Annex D)"
            else:
                self.name = "Prediction limit"
        specimens = specimens_in_use(sample)
        self._free = distribution_free_limit(specimens, request) if specimens else None
        self.distribution_free = self._free.value if self._free else None
        self.checks = {c.name: c for c in sorted(checked, key=lambda c: NAMES.index(c.name))}
        self._failures = [
            Caution(CODES[check.name], f"The check {check.name!r} failed. {check.detail}")
            for check in self.checks.values()
            if check.status == "failed"
        ]
        self.warnings = [*sample._notes.cautions, *self._failures, *self._about_standard]

    def __float__(self) -> float:
        return self.value

    @cached_property
    def _candidates(self) -> list[FamilyValue]:
        """For a named family they are only for comparison, and so wait until they are asked for."""
        if self._compared or not self._priors:
            return self._compared
        try:
            found = methods.with_no_family_named(self._sample, self._request, None, self._shift)
        except SSRError:
            return []
        return found.candidates

    @property
    def table(self) -> "DataFrame":
        """What each of the candidate families would give.

        Its columns are ``support`` (the likelihood relative to the best), ``plausible`` and
        ``value``, which is NaN for a family that the data rule out. One that was set aside has no
        support either.
        """
        import pandas as pd

        from bayes_ssr.common.frames import for_display

        table = pd.DataFrame(self._candidates, columns=list(FamilyValue._fields))
        return for_display(table.set_index("family"))

    def to_dict(self) -> dict[str, object]:
        """Collect the answer as plain data, as ``bayes-ssr basis --json`` prints it.

        Returns
        -------
        dict
        """
        sample = self._sample
        return {
            "name": self.name,
            "value": self.value,
            "unit": sample.unit,
            **self._request._asdict(),
            "method": self.method,
            "family": self.family,
            "description": self._how,
            "error": self.error,
            "priors": self._priors,
            "distribution_free": self._free._asdict() if self._free else None,
            "floored_value": self.floored_value,
            "without_earlier": self.without_earlier,
            "set_aside": self.set_aside,
            "candidates": [candidate._asdict() for candidate in self._candidates],
            "checks": {
                name: {"status": status, "detail": detail, "p_value": p_value}
                for name, status, detail, p_value in self.checks.values()
            },
            "data": {"n": sample.n_units, "censored": sample.n_censored},
            **as_json(self.warnings),
        }

    def _card(self) -> Card:
        def amount(value: float) -> str:
            return f"{value:.6g} {self._sample.unit}".strip()

        failed = ", ".join(name for name, c in self.checks.items() if c.status == "failed")
        title = f"{self.name} {amount(self.value)}: {self._meaning}."
        facts = [("Method", self._how), ("Data", self._sample._describe())]
        if self.floored_value is not None:
            floor = f"with the coefficient of variation at least {en1990.LEAST_VARIATION:.2f}"
            facts.append(("Floored", f"{amount(self.floored_value)}, {floor}"))
        if isinstance(self._sample, Borrowed):
            alone = "no value" if self.without_earlier is None else amount(self.without_earlier)
            facts.append(("Alone", f"{alone} without the earlier data"))
        facts += [("Set aside", reason) for reason in self.set_aside.values()]
        if self._free and self.family:
            pooled = ", with the lots pooled" if find(self._sample, Lots) else ""
            facts.append(("No family", f"{amount(self._free.value)}: {self._free.rule}{pooled}"))
        if priors := self._priors:
            facts.append(("Priors", "; ".join(f"{key} ~ {text}" for key, text in priors.items())))
        facts += [(c.name, f"{_status(c)}: {c.detail}") for c in self.checks.values()]
        table = [
            (
                candidate.family,
                _support(candidate.support),
                amount(candidate.value) if candidate.plausible else _why_not(candidate),
            )
            for candidate in self._candidates
        ]
        header = [("family", "support", "value")] if table else []
        return Card(title + f" Checks that FAILED: {failed}." * bool(failed), header + table, facts)


def _support(support: float) -> str:
    return "" if math.isnan(support) else f"{support:.3f}" if support >= 0.001 else "<0.001"


def _why_not(candidate: FamilyValue) -> str:
    return "set aside" if math.isnan(candidate.support) else "ruled out"


def _status(check: Check) -> str:
    return "FAILED" if check.status == "failed" else check.status


def design_value(
    strengths: Sample | ArrayLike,
    family: str | Family | type[Family] | None = None,
    content: float | None = None,
    confidence: float = 0.95,
    side: str = "lower",
    *,
    method: str = "posterior",
    families: Sequence[str | Family] | None = None,
    fixed: Mapping[str, float] | None = None,
    priors: Mapping[str, object] | None = None,
    shift: float = 0.0,
    pool_lots: bool = False,
    override: str | Iterable[str] | None = None,
) -> DesignValue:
    """Compute a tolerance limit or a characteristic value, by quadrature and so with no seed.

    Parameters
    ----------
    strengths : array_like or Sample
        Of any kind: censored, in lots, under conditions. The value is for a new unit like the
        part, from a new lot, at the conditions of use.
    family : str or Family, optional
        If left out, the least favourable of the families that the data cannot rule out. For
        "en1990" the candidates are the standard's two, normal and lognormal.
    content : float, optional
        The share of the population on the safe side: by default 0.90, which is B-basis, and 0.95
        for "en1990". A-basis is 0.99.
    confidence : float
        The probability with which that holds. It has no part in "en1990".
    side : {"lower", "upper"}
        An upper limit is for loads, and takes the candidates usual for them.
    method : {"posterior", "en1990", "distribution_free", "anova"}
        The posterior bound of the percentile, which is the exact tolerance limit for complete
        data; the characteristic value of EN 1990 Annex D, a percentile of the predictive
        distribution; an order statistic, or Hanson-Koopmans for a small sample; or the method of
        CMH-17 for normal or lognormal lots.
    families : list, optional
        The candidates, when no `family` is named.
    fixed, priors : mapping, optional
        For a named family, as in `StressStrength`. Other priors are 1 / sigma where the data
        allow it, and the defaults elsewhere.
    shift : float
        A known threshold.
    pool_lots : bool
        Treat all lots as one, and check that they are alike.
    override : str or list of str, optional
        Checks whose failure you accept, by name, or "all". They are still run and shown:
        "sample_size", "fit", "outliers", "serial", "heaped", "lots_alike", "equal_scatter",
        "earlier_data", "beyond_limit", "impossible_values", "priors" and "conditions".

    Returns
    -------
    DesignValue

    Raises
    ------
    EstimationError
        If the data support no such limit, as with a few survivors and no failure.

    Warns
    -----
    SSRWarning
        For each check that fails and is not overridden, and if EN 1990 may ask for another value.

    Examples
    --------
    >>> strengths = [137, 139, 151, 141, 144, 143, 131, 147, 149, 135]
    >>> result = design_value(strengths, "normal", override="sample_size")
    >>> round(result.value, 1)
    126.7
    >>> result.checks["outliers"].status
    'passed'
    """
    request = _request(method, content, confidence, side)
    overridden = names_to_override(override)
    if isinstance(strengths, int | float | str):
        raise InputError(f"design_value takes a sample or a list of values, not {strengths!r}.")
    whole = borrowed_last(as_sample("strengths", with_file_lots(strengths)))
    whole = with_notes(whole, whole._notes._replace(unit_was_typed=False))  # It meets no load.
    sample = whole._map_parts(lambda part: without(part, Lots)) if pool_lots else whole
    settings = {"family": family, "families": families, "fixed": fixed, "priors": priors}
    _refuse_unused(method, settings | {"shift": shift or None, "pool_lots": pool_lots or None})
    one_lot = informative(request.role, sample, settings)[1]
    sample = with_notes(sample, sample._notes._replace(cautions=(*whole._notes.cautions, *one_lot)))
    if family is None:  # A named family's model warns of it.
        warn(*one_lot)

    with waiting("Integrating", len(sample) > _MANY_ROWS or bool(wrappers(sample))):
        if method == "distribution_free":
            finding = methods.without_family(whole, request)
        elif method == "anova":
            finding = methods.by_anova(whole, _anova_family(family), request)
        elif family is None:
            finding = methods.with_no_family_named(sample, request, families, shift)
        else:
            problem = methods.one_role(
                request, sample, family, fixed=fixed, priors=priors, shift=shift
            )
            require_model(StressStrength._around(problem), "design_value")
            warn(*problem.own_cautions)
            finding = methods.under_one_family(problem, request)
        found = _checks(finding, whole, request, pool_lots or method == "distribution_free")
    checked = [
        c._replace(status="overridden") if c.name in overridden and c.status == "failed" else c
        for c in found
    ]
    result = DesignValue(sample, request, method, finding, checked, shift)
    if isinstance(sample, Borrowed):
        with collected(), contextlib.suppress(SSRError):  # The new data may be too few.
            result.without_earlier = design_value(
                sample.sample,
                family,
                content,
                confidence,
                side,
                method=method,
                families=families,
                fixed=fixed,
                priors=priors,
                shift=shift,
            ).value
    warn(*result._failures, *result._about_standard)
    return result


def _checks(finding: Finding, whole: Sample, request: Request, pooled: bool) -> list[Check]:
    """Those of the method, of the sample, and of the value against the specimens."""
    case, found = dataclasses.replace(finding.case, fit_level=checks.LEVEL), list(finding.checks)
    if pooled and len(case.sample) == len(whole):  # The checks see the lots that the fit ignored.
        case = dataclasses.replace(case, sample=whole, pooled=True)
    elif pooled:  # The fit has only some of the rows.
        found += checks.of_sample(Case(whole, request.role, pooled=True), ["lots_alike"])
    found += checks.of_sample(case, set(NAMES) - set(finding.skip))
    if specimens := specimens_in_use(whole):
        found.append(checks.beyond_limit(specimens, finding.value, request))
    if impossible := checks.impossible_values(whole, finding.value, finding.fit, request):
        found.append(impossible)
    return found


def _request(method: str, content: float | None, confidence: float, side: str) -> Request:
    predictive = validate.choice("method", method, METHODS) == "en1990"
    content = validate.probability(
        "content", (0.95 if predictive else 0.9) if content is None else content
    )
    if content < 0.5:
        raise InputError(
            f"content is the share on the safe side, so {content:g} would leave most units beyond "
            f"the limit. For that percentile give content={1 - content:g}."
        )
    if predictive and confidence != 0.95:
        raise InputError("A characteristic value has no confidence level. Leave it out.")
    level = None if predictive else validate.probability("confidence", confidence)
    return Request(content, level, validate.choice("side", side, ("lower", "upper")))


def _refuse_unused(method: str, settings: Mapping[str, object]) -> None:
    if method in ("distribution_free", "anova"):
        used, whose = ["family" if method == "anova" else "pool_lots"], f"The {method} method"
    elif settings["family"] is None:
        used, whose = ["families", "shift", "pool_lots"], "With no family named, the design value"
    else:
        used, whose = [key for key in settings if key != "families"], "A named family"
    if unused := [key for key, value in settings.items() if value is not None and key not in used]:
        raise InputError(f"{whose} takes no {' or '.join(unused)}. Leave that out.")


def _anova_family(given: object) -> str:
    name = "normal" if given is None else known_families.resolve(given).name
    if name not in ("normal", "lognormal"):
        raise NotApplicableError(
            f"The ANOVA method is for normal or lognormal lots, not {name}. Leave `method` out."
        )
    return name
