"""Specimens that are not alike, or not tested like the part: lots, sizes, entries, a step."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from bayes_ssr.common import validate
from bayes_ssr.common.errors import InputError, NotApplicableError
from bayes_ssr.common.numerics.arrays import Array
from bayes_ssr.samples.base import KEEPS_TRAITS, Sample, Traits, Wrapper, counted, find, without
from bayes_ssr.samples.columns import labelled, labels_by_row, numbers_by_row, reject
from bayes_ssr.samples.observed import as_sample
from bayes_ssr.samples.terms import Terms


def inner_sample(kind: type[Wrapper], given: object) -> Sample:
    """What a wrapper of this kind is to wrap."""
    sample = _with_values(kind, given)
    if find(sample, kind):
        raise InputError(f"This sample is already {kind.__name__}. Wrap it only once.")
    return sample


def _with_values(kind: type[Wrapper], given: object) -> Sample:
    sample = as_sample(f"{kind.__name__} values", given)
    if not sample._has_values:
        raise NotApplicableError(
            f"{kind.__name__} needs the values themselves, and this is {sample._describe()}."
        )
    return sample


def require_one_population(what: str, sample: Sample, column: Array) -> None:
    if not sample._traits.separate_rows and len(np.unique(column)) > 1:
        raise NotApplicableError(
            f"A series of records, or any sample whose rows are not separate units, comes from one "
            f"population, so its {what} cannot vary. Use Ranked(records=...) for records that "
            "each end a series of their own."
        )


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Lots(Wrapper):
    """Specimens that come in lots, batches or heats.

    Each lot moves the location, or the logarithm of the scale, by a normal amount with the
    standard deviation ``lot_sigma``. R, verdicts and design values are for a new unit from a new
    lot, and results report ``lot_share``, the share of the variance that lies between lots.

    Parameters
    ----------
    sample : Sample or array_like
    labels : array_like
        The lot of each row: names or numbers. A single lot needs the spread between lots from a
        prior, a fixed value or `Borrowed`; otherwise the answer is for that lot only, with a
        caution.

    Notes
    -----
    A lot contributes the integral, over its normal effect, of the product of its specimens'
    likelihoods. For the normal family that is the one-way random-effects model.

    References
    ----------
    .. [1] MathWorks. ANOVA with random effects.
       https://ww2.mathworks.cn/help/stats/anova-with-random-effects.html

    Examples
    --------
    >>> Lots([51, 53, 50, 47, 46, 49], labels=["A", "A", "A", "B", "B", "B"])
    <Lots: 6 values, from 2 lots>
    """

    _declared = Traits(random_sample=True, set_failures=True, separate_rows=True, gamma_totals=True)
    _assumption = (
        "The lots of {role} are a random sample of those to come. They differ by a normal effect "
        "on the location or the log scale, and have the same scatter within. R is for a new unit "
        "from a new lot."
    )
    _why_no_loo = (
        "LOO does not apply to lots: specimens of one lot are not exchangeable with the rest, and "
        "leaving one out says nothing of a new lot. Compare mle(model).aic, which integrates over "
        "the lots, or use assess."
    )

    labels: Array

    @labelled("sample")
    def __init__(self, sample: Sample | ArrayLike, labels: ArrayLike) -> None:
        inner = inner_sample(Lots, sample)
        self._set(sample=inner, labels=labels_by_row("Lots labels", labels, inner))
        require_one_population("lot", inner, self.labels)
        if 1 < self.n_lots == inner.n_units:
            raise InputError(
                "Every lot has one specimen, so the scatter between lots cannot be told from that "
                "within them. Leave Lots out: such specimens are already independent."
            )

    @cached_property
    def _numbers(self) -> Array:
        return np.unique(self.labels, return_inverse=True)[1]

    @property
    def n_lots(self) -> int:
        """The number of lots."""
        return int(self._numbers.max()) + 1

    def _around(self, sample: Sample, rows: Array | slice) -> Wrapper:
        other = super()._around(sample, rows)
        vars(other).pop("_numbers", None)
        return other

    def _terms(self, support: tuple[float, float] = (-np.inf, np.inf)) -> Terms:
        terms = self.sample._terms(support)
        return replace(terms, conditions=replace(terms.conditions, lot=self._numbers))

    def _describe(self) -> str:
        return f"{self.sample._describe()}, from {counted(self.n_lots, 'lot')}"


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Sized(Wrapper):
    """Specimens of another length, area or volume than the part, which fail at their weakest link.

    A unit L times as large survives with probability S^L. Where several sizes were tested, every
    fit checks that they obey this.

    Parameters
    ----------
    sample : Sample or array_like
    sizes : float or array_like
        The size of each specimen, or one for all.
    at : float
        The size of the part, in the same unit. R is for this size.
    reference : float, optional
        The size that the family and its parameters describe; by default the smallest tested, so
        that the answer does not depend on the unit of size. For a Weibull family it changes only
        the meaning of the scale.

    Notes
    -----
    The unit is a series system of L like links, whose hazards add: log S_L(x) = L log S(x).

    References
    ----------
    .. [1] Towell, A. The R package serieshaz.
       https://cran.r-project.org/web/packages/serieshaz/readme/README.html

    Examples
    --------
    >>> Sized([4.1, 4.6, 3.2, 3.4], sizes=[10, 10, 50, 50], at=300)
    <Sized: 4 values, of size 10 to 50, for a part of size 300>
    """

    _declared = KEEPS_TRAITS
    _assumption = (
        "A part fails at its weakest link, and has the same kind and density of flaws as the "
        "{role} specimens. R is for the part's size."
    )

    sizes: Array
    at: float
    reference: float

    @labelled("sample")
    def __init__(
        self,
        sample: Sample | ArrayLike,
        sizes: ArrayLike,
        at: float,
        *,
        reference: float | None = None,
    ) -> None:
        inner = inner_sample(Sized, sample)
        checked = numbers_by_row("Sized sizes", sizes, inner)
        reject("Sized sizes", checked <= 0, checked, "is not a size. Sizes are above 0.")
        require_one_population("size", inner, checked)
        self._set(
            sample=inner,
            sizes=checked,
            at=validate.positive("at, the size of the part,", at),
            reference=validate.positive(
                "reference", checked.min() if reference is None else reference
            ),
        )

    def _terms(self, support: tuple[float, float] = (-np.inf, np.inf)) -> Terms:
        terms = self.sample._terms(support)
        log_size = np.log(self.sizes / self.reference)
        return replace(terms, conditions=replace(terms.conditions, log_size=log_size))

    def _describe(self) -> str:
        tested = " to ".join(
            f"{size:g}" for size in np.unique([self.sizes.min(), self.sizes.max()])
        )
        return f"{self.sample._describe()}, of size {tested}, for a part of size {self.at:g}"


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Truncated(Wrapper):
    """A left-truncated sample: each unit is in it only because it exceeded its entry.

    The entry is the age at which observation began, or a proof load that every specimen had
    survived. R is for the whole population, including the units that would not have entered.

    Parameters
    ----------
    sample : Sample or array_like
    entry : float or array_like
        For each row, or one for all. None means that the unit was not truncated, as does 0 for
        a positive family.

    Notes
    -----
    Each unit's likelihood is divided by S(entry), the chance that it entered.

    References
    ----------
    .. [1] The R package longevity, ``np_elife``, on censoring with truncation.
       https://rdrr.io/cran/longevity/man/np_elife.html

    Examples
    --------
    >>> Truncated([412, 455, 468, 490], entry=400)
    <Truncated: 4 values, left truncated>
    """

    _declared = Traits(
        random_sample=True,
        set_failures=True,
        separate_rows=True,
        independent_units=True,
        gamma_totals=True,
    )
    _assumption = (
        "Each {role} specimen was seen only because it exceeded its entry, which did it no harm "
        "and says nothing more about it. R is for the whole population, including the units that "
        "would not have entered."
    )

    entry: Array

    @labelled("sample", "entry")
    def __init__(self, sample: Sample | ArrayLike, entry: ArrayLike) -> None:
        inner = inner_sample(Truncated, sample)
        checked = numbers_by_row("Truncated entry", entry, inner, open_end=-np.inf)
        require_one_population("entry", inner, checked)
        terms = inner._terms()
        exact = (terms.weight("density") > 0)[0]
        if "between" in terms.weights or "cdf" in terms.weights:
            # Found at inspections: a unit may have entered part of the way through its interval.
            late = np.where(exact, checked > terms.top[0], checked >= terms.top[0])
            late &= exact | (terms.weight("survival")[0] == 0)
        else:
            late = checked > terms.value[0]
        problem = "is past that unit's own value, so it could not have entered. Correct the row."
        reject("Truncated entry", late, checked, problem)
        self._set(sample=inner, entry=checked)

    def _terms(self, support: tuple[float, float] = (-np.inf, np.inf)) -> Terms:
        terms, entered = self.sample._terms(support), self.entry > support[0]
        if not entered.any():
            return terms
        entry = np.where(entered, self.entry, -np.inf)
        return replace(terms, conditions=replace(terms.conditions, entry=entry))

    def _describe(self) -> str:
        return f"{self.sample._describe()}, left truncated"


@dataclass(frozen=True, init=False, repr=False, eq=False)
class StepStress(Wrapper):
    """A sample from a partially accelerated step-stress test.

    A value w after the change counts as ``change_time + acceleration * (w - change_time)``
    of normal use. The model gains the parameter ``acceleration``.

    Parameters
    ----------
    sample : Sample or array_like
        The values as observed, of any other kind.
    change_time : float
        When the test switched from normal to accelerated use.

    References
    ----------
    .. [1] Al-Bossly, A. and Abu-Zinadah, H. (2024). Estimations of stress-strength reliability of
       Burr XII distribution under accelerated life test model. doi:10.18576/amis/180221
    """

    _declared = KEEPS_TRAITS
    _assumption = (
        "After the step, time runs faster for {role} by one constant factor. R is for normal use."
    )

    change_time: float

    @labelled("sample", "change_time")
    def __init__(self, sample: Sample | ArrayLike, change_time: float) -> None:
        inner = _with_values(StepStress, sample)
        step = find(inner, StepStress)
        if step and step.change_time != change_time:
            raise InputError("A StepStress sample has one step. Pass the sample it wraps.")
        self._set(
            sample=without_step(inner), change_time=validate.number("change_time", change_time)
        )

    def _terms(self, support: tuple[float, float] = (-np.inf, np.inf)) -> Terms:
        return replace(self.sample._terms(support), change_time=self.change_time)

    def _describe(self) -> str:
        return f"{self.sample._describe()}, step at {self.change_time:g}"

    def _coverage_designs(self) -> list[str]:
        inner = self.sample._coverage_designs()
        return [*inner, "step_stress"] if inner else []


def without_step(sample: Sample) -> Sample:
    """The sample as it was observed, whether or not the test had a step."""
    return without(sample, StepStress)
