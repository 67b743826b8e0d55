"""The sample that a model fits: the one that it was given, checked, less what says nothing."""

from collections.abc import Mapping

import numpy as np

from bayes_ssr.common.cautions import Caution
from bayes_ssr.common.errors import EntryError, InputError, NotApplicableError
from bayes_ssr.common.numerics.arrays import NUMPY, Array
from bayes_ssr.families.line import LineFamily
from bayes_ssr.model.likelihood.pointwise import at_normal_use
from bayes_ssr.model.parameters import ACCELERATION, LOT_SIGMA, Population
from bayes_ssr.samples import Borrowed, Lots, Sample
from bayes_ssr.samples.base import find, innermost, without
from bayes_ssr.samples.borrowed import borrowed_last
from bayes_ssr.samples.columns import reject
from bayes_ssr.samples.effects import require_unconfounded
from bayes_ssr.samples.units import sample_of, units_in

LOT_PRIOR_WORDS = (
    "a prior on lot_sigma, with a named family (in the data's units for the normal; for Weibull "
    "or lognormal in logs, where 0.03 is 3%)"
)


def informative(
    role: str, sample: Sample, settings: Mapping[str, object]
) -> tuple[Sample, list[Caution]]:
    """Without earlier data of weight 0, and without lots whose spread nothing gives."""
    sample = borrowed_last(sample)
    if isinstance(sample, Borrowed) and sample.weight == 0:
        sample = sample.sample
    lots = [found for part in sample._parts if (found := find(part, Lots))]
    if not lots or max(each.n_lots for each in lots) > 1 or _gives_lot_spread(role, settings):
        return sample, []
    text = (
        f"Every {role} value is from the one lot {str(lots[0].labels[0])!r}, so the answer holds "
        "for that lot only, and the next lot may be far worse. Test other lots, or give the spread "
        f"between lots: from earlier data in lots, or as {LOT_PRIOR_WORDS}."
    )
    if isinstance(sample, Borrowed):
        text = (
            f"Neither the new nor the earlier {role} data have more than one lot, so they cannot "
            "show how much lots differ, and the next lot may be far worse. Test other lots, or "
            f"give the spread as {LOT_PRIOR_WORDS}."
        )
    return sample._map_parts(lambda part: without(part, Lots)), [Caution("one_lot", text)]


def _gives_lot_spread(role: str, settings: Mapping[str, object]) -> bool:
    given = (settings.get(key) for key in ("fixed", "priors"))
    named = {name for entries in given if isinstance(entries, Mapping) for name in entries}
    return bool(named & {LOT_SIGMA, f"{LOT_SIGMA}_{role}"})


def within_support(role: Population, sample: Sample, fixed: Mapping[str, float]) -> Sample:
    """The sample, checked, without any unit that is known only to exceed the family's least value.

    The likelihood of such a unit is exactly 1, as for a survivor of no load at all.
    """
    kept = sample._map_parts(lambda part: _without_vacuous(part, role.bounds[0])[0])
    try:
        check_sample(role, kept, fixed)
    except EntryError as error:  # Name the position that it has in the user's own sample.
        part = sample._parts[0 if error.subject == role.name else -1]
        rows = _without_vacuous(part, role.bounds[0])[1]
        raise EntryError(error.subject, int(rows[error.position]), error.problem) from None
    return kept


def _without_vacuous(sample: Sample, least: float) -> tuple[Sample, Array]:
    """Also the rows that are left. A survivor of a negative load is more likely a slip."""
    terms = sample._terms()
    at_or_below = (terms.value[0] <= least) & (terms.value[0] >= min(least, 0.0))
    vacuous = at_or_below & (terms.failures[0] == 0)
    if not vacuous.any() or vacuous.all() or not sample._traits.random_sample:
        return sample, np.arange(len(vacuous))
    return sample_of(units_in(terms, ~vacuous), like=sample), np.flatnonzero(~vacuous)


def check_sample(role: Population, sample: Sample, fixed: Mapping[str, float]) -> None:
    """Raise an error that names the role, the position and the value at fault."""
    subjects = (role.name, f"earlier {role.name}")
    for subject, part in zip(subjects, sample._parts, strict=False):
        _require_values(subject, part, role.family)
        _check_values(subject, role, part, fixed)
    if len(sample._parts) == 1:
        require_unconfounded(role.name, sample)

    terms = sample._terms(role.bounds).with_earlier()
    observed, values = terms.weight("density")[0], terms.value[0]
    if observed.sum() > 1 and observed.all() and np.ptp(values) == 0:
        raise InputError(
            f"{role.name}: all values are equal ({values[0]:.15g}), so their spread cannot be "
            "estimated. If they are rounded, give the range that each stands for: as an Interval "
            "sample, or in a file's columns lower and upper. If it truly has no scatter, pass the "
            f"constant {role.name}={values[0]:.15g}."
        )


def _require_values(subject: str, sample: Sample, family: LineFamily) -> None:
    if not sample._has_values and family.name != "normal":
        raise NotApplicableError(
            f"The {subject} data are a summary by n, mean and SD, which serves only the normal "
            "family. Any other needs the values themselves."
        )


def _check_values(
    subject: str, role: Population, sample: Sample, fixed: Mapping[str, float]
) -> None:
    low, high = role.bounds
    allowed = f"values above {low:g}" if high == np.inf else f"values between {low:g} and {high:g}"
    outside = (
        f"is outside the support of {role.family.name}, which takes {allowed}. "
        "Correct it, or choose a family or a shift that covers it."
    )
    innermost(sample)._check_support(subject, role.bounds, outside)
    terms = sample._terms(role.bounds)
    values = terms.value[0]
    reject(subject, (values <= low) | (values >= high), values, outside)
    if terms.change_time is not None:
        if not low < terms.change_time < high:
            raise InputError(f"{subject}: the change time {terms.change_time:g} {outside}")
        lives = at_normal_use(NUMPY, terms.top[0], terms.change_time, fixed.get(ACCELERATION, 1.0))
        problem = f"at the fixed acceleration {outside}"
        reject(subject, np.asarray(lives >= high), terms.top[0], problem)
