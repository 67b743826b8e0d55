"""Whether a sample can come from the family it is given."""

from collections.abc import Mapping

import numpy as np

from bayes_ssr.common.errors import InputError, NotApplicableError
from bayes_ssr.likelihood.pointwise import at_normal_use
from bayes_ssr.numerics.arrays import NUMPY
from bayes_ssr.samples import Censored, Complete, Interval, Lots, Sample, StepStress, Truncated
from bayes_ssr.samples.base import describe, find, innermost, notes_of, terms_of
from bayes_ssr.samples.columns import reject
from bayes_ssr.samples.effects import require_unconfounded
from bayes_ssr.specification.parameters import ACCELERATION, Population


def check_sample(role: Population, sample: Sample, fixed: Mapping[str, float]) -> None:
    """Raise an error that names the role, the position and the value at fault."""
    low, high = role.bounds
    allowed = f"values above {low:g}" if high == np.inf else f"values between {low:g} and {high:g}"
    outside = (
        f"is outside the support of {role.family.name}, which takes {allowed}. "
        "Correct it, or choose a family or a shift that covers it."
    )
    if isinstance(inner := innermost(sample), Interval):
        # An open lower end is often written as 0, even when there is a threshold above 0.
        bad = np.isfinite(inner.lower) & (inner.lower < min(low, 0.0))
        reject(role.name, bad, inner.lower, outside)
        reject(role.name, np.isfinite(inner.upper) & (inner.upper > high), inner.upper, outside)
        everything = (inner.lower <= low) & (inner.upper >= high)
        reject(
            role.name,
            everything,
            inner.lower,
            "opens an interval that spans the whole support. Remove the row.",
        )
    terms = terms_of(sample, role.bounds)
    values = terms.value[0]
    reject(role.name, (values <= low) | (values >= high), values, outside)

    require_unconfounded(role.name, sample)
    if step := find(sample, StepStress):
        if not low < step.change_time < high:
            raise InputError(f"{role.name}: the change time {step.change_time:g} {outside}")
        lives = at_normal_use(NUMPY, terms.top[0], step.change_time, fixed.get(ACCELERATION, 1.0))
        reject(
            role.name,
            np.asarray(lives >= high),
            terms.top[0],
            f"at the fixed acceleration {outside}",
        )

    observed = terms.weight("density")[0]
    if observed.sum() > 1 and observed.all() and np.ptp(values) == 0:
        raise InputError(
            f"{role.name}: all values are equal ({values[0]:.15g}), so their spread cannot be "
            f"estimated. If it has no scatter, pass the constant {role.name}={values[0]:.15g}; "
            "if the values are rounded, give them as an Interval sample."
        )


def check_pairs(samples: Mapping[str, Sample]) -> None:
    """Row by row, the two samples must be the two members of one pair."""
    for role, sample in samples.items():
        inner = innermost(sample)
        simple = isinstance(inner, Complete | Censored) and inner.counts is None
        if not simple or find(sample, Lots) or find(sample, Truncated):
            raise NotApplicableError(
                f"A copula needs a row for each pair, but {role} is {describe(sample)}. It takes "
                "complete or right-censored samples with no counts, lots or truncation."
            )
    strength, stress = samples.values()
    if len(strength) != len(stress) or len(strength) < 3:
        raise InputError(
            f"A copula needs at least three pairs, but there are {len(strength)} strengths and "
            f"{len(stress)} stresses. Give both members of each pair, in the same order."
        )
    first, second = (notes_of(sample).row_index for sample in samples.values())
    if first is not None and second is not None and not first.equals(second):
        raise InputError(
            "Strength and stress come from Series with different indexes, so their rows may not "
            "be pairs. Put both in one order."
        )
