"""What was known before the test: earlier data, and a supplier's summary."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from bayes_ssr.common import limits, validate
from bayes_ssr.common.cautions import distinct
from bayes_ssr.common.errors import InputError, NotApplicableError
from bayes_ssr.samples.base import (
    KEEPS_TRAITS,
    Notes,
    Sample,
    Wrapper,
    find,
    with_notes,
    without,
)
from bayes_ssr.samples.columns import in_one_unit, labelled
from bayes_ssr.samples.covariates import Covariates
from bayes_ssr.samples.observed import as_sample
from bayes_ssr.samples.specimens import Sized
from bayes_ssr.samples.terms import OWN_LEVEL, Earlier, Terms

SHARES = ("all", "scatter")


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Borrowed(Wrapper):
    """A new sample, together with earlier data on the same product.

    That the product has not changed is your assumption, and a few new specimens can hardly check
    it. So every verdict also gives the answer without the earlier data, the weight at which it
    turns, and whether the new data look weaker or more scattered.

    Parameters
    ----------
    sample : Sample or array_like
        The new data, of any kind.
    earlier : Sample or array_like
        The earlier data, of any kind, or a `Summary` of them.
    weight : float
        What one earlier specimen is worth, from 0 to 1, against a new one.
    share : {"all", "scatter"}
        With "scatter" the earlier data get a level of their own, the parameter
        ``effect_earlier``, and say only how much the specimens scatter.

    Notes
    -----
    This is a power prior: the posterior is prior x L(earlier)^weight x L(new).

    The lots of the two samples are different lots, whatever their labels. If only one sample has
    `Lots`, the other is one more lot, and the weight is on each specimen within its lot. A sample
    without the other's conditions or sizes is taken to be like the part in use.

    Examples
    --------
    >>> Borrowed([502, 489, 511], Summary(n=40, mean=505, sd=12), weight=0.5)
    <Borrowed: 3 values; earlier, a summary of 40 values (mean 505, SD 12), at weight 0.5>
    """

    _declared = KEEPS_TRAITS._replace(pairable=False, gamma_totals=False)
    _assumption = (
        "The earlier {role} data still describe the product, to the extent that they are borrowed. "
        "A few new values can hardly show a change."
    )

    earlier: Sample
    weight: float
    share: str

    def __init__(
        self,
        sample: Sample | ArrayLike,
        earlier: Sample | ArrayLike,
        weight: float = 1.0,
        share: str = "all",
    ) -> None:
        new, old = _in_one_unit(sample, earlier)
        if find(new, Borrowed) or find(old, Borrowed):
            raise InputError(
                "This sample is already Borrowed. Join all the earlier data in one sample, as "
                "Lots if they may differ."
            )
        self._set(
            sample=new,
            earlier=old,
            weight=_checked_weight(weight),
            share=validate.choice("share", share, SHARES),
        )
        _require_same_part(new, old)
        self._terms().with_earlier()  # It refuses two tests whose steps differ.

    def reweighted(self, weight: float) -> "Borrowed":
        """Make the same sample with another weight on the earlier data.

        Parameters
        ----------
        weight : float

        Returns
        -------
        Borrowed
        """
        other = copy.copy(self)
        other._set(weight=_checked_weight(weight))
        return other

    @property
    def _notes(self) -> Notes:
        own = self.sample._notes
        return own._replace(cautions=tuple(distinct(own.cautions + self.earlier._notes.cautions)))

    @property
    def _parts(self) -> list[Sample]:
        return [self.sample, self.earlier]

    def _with_parts(self, parts: Sequence[Sample]) -> Sample:
        other = copy.copy(self)
        other._set(sample=parts[0], earlier=parts[1])
        return other

    @property
    def _sized(self) -> Sized | None:
        """The sizes that say what the family and R describe."""
        return find(self.sample, Sized) or find(self.earlier, Sized)

    def _terms(self, support: tuple[float, float] = (-np.inf, np.inf)) -> Terms:
        new, old = (self._in_common_sizes(part, support) for part in self._parts)
        if new.conditions.lot is not None or old.conditions.lot is not None:
            new, old = _in_lots(new), _in_lots(old)
        if self.share == "scatter":
            covariates = {**old.conditions.covariates, OWN_LEVEL: np.ones(len(self.earlier))}
            old = replace(old, conditions=replace(old.conditions, covariates=covariates))
        return replace(new, earlier=Earlier(old, self.weight, self.earlier._traits.random_sample))

    def _in_common_sizes(self, part: Sample, support: tuple[float, float]) -> Terms:
        terms, common, own = part._terms(support), self._sized, find(part, Sized)
        if common is None:
            return terms
        sizes = np.full(len(part), common.at) if own is None else own.sizes
        log_size = np.log(sizes / common.reference)
        return replace(terms, conditions=replace(terms.conditions, log_size=log_size))

    def _describe(self) -> str:
        how = "for their scatter only, " if self.share == "scatter" else ""
        earlier = f"earlier, {self.earlier._describe()}, {how}at weight {self.weight:g}"
        return f"{self.sample._describe()}; {earlier}"


def borrowed_last(sample: Sample) -> Sample:
    """The same, with any wrapper that was put around a `Borrowed` around its new data instead."""
    borrowed = find(sample, Borrowed)
    if borrowed is None or borrowed is sample:
        return sample
    return Borrowed(without(sample, Borrowed), borrowed.earlier, borrowed.weight, borrowed.share)


def _checked_weight(given: object) -> float:
    weight = validate.number("The weight of the earlier data", given)
    if not 0 <= weight <= 1:
        raise InputError(
            f"The weight of the earlier data must lie from 0 to 1, not {given!r}. At 1 an earlier "
            "specimen counts as much as a new one."
        )
    return weight


def _in_one_unit(new: object, old: object) -> tuple[Sample, Sample]:
    given = {"the new sample": new, "the earlier sample": old}
    first, second = (as_sample(name, each) for name, each in in_one_unit(given, as_sample).items())
    typed = as_sample("the new sample", new)._notes.unit_was_typed
    notes = first._notes._replace(unit=first.unit or second.unit, unit_was_typed=typed)
    return with_notes(first, notes), second


def _in_lots(terms: Terms) -> Terms:
    """A sample that names no lots is one lot."""
    if terms.conditions.lot is not None:
        return terms
    lot = np.zeros(terms.value.shape[1], dtype=int)
    return replace(terms, conditions=replace(terms.conditions, lot=lot))


def _require_same_part(new: Sample, old: Sample) -> None:
    """Both samples must be carried to the same conditions of use, and to the same size."""
    ours, theirs = find(new, Covariates), find(old, Covariates)
    if ours and theirs:
        for name in ours.at.keys() & theirs.at.keys():
            if (ours.at[name], ours.forms[name]) != (theirs.at[name], theirs.forms[name]):
                raise InputError(
                    f"The new and the earlier data give {name} a different value in use, or a "
                    "different form. Give both the same at and forms."
                )
    own, other = find(new, Sized), find(old, Sized)
    if own and other and own.at != other.at:
        raise InputError(
            f"The new data are for a part of size {own.at:g}, and the earlier data for one of size "
            f"{other.at:g}. Give both the same at."
        )
    if (own or other) and not (new._has_values and old._has_values):
        raise NotApplicableError(
            "A Summary cannot be carried to another size, which takes the values themselves. Give "
            "those, or leave the sizes out."
        )


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Summary(Sample):
    """A normal sample that is known only by its size, mean and standard deviation.

    These three say all that the values would, if the family is normal, and so it serves no other
    family. Nothing in them can check that the values are normal.

    Parameters
    ----------
    n : int
        The number of values, at least 2.
    mean : float
    sd : float
        The sample standard deviation, with the divisor n - 1.

    Notes
    -----
    The normal likelihood is that of n / 2 values at each of mean +- sd sqrt((n - 1) / n).

    Examples
    --------
    >>> Summary(n=30, mean=415.2, sd=21.7)
    <Summary: a summary of 30 values (mean 415.2, SD 21.7)>
    """

    _assumption = (
        "The {role} values behind the summary are a random sample from a normal distribution. "
        "The summary cannot show whether they are."
    )
    _why_no_loo = "LOO does not apply to a Summary, which has no values to leave out."

    n: int
    mean: float
    sd: float

    @labelled("mean", "sd")
    def __init__(self, n: int, mean: float, sd: float) -> None:
        self._set(
            n=validate.whole("Summary n", n, 2, limits.UNITS),
            mean=validate.number("Summary mean", mean),
            sd=validate.positive("Summary sd", sd),
        )

    @property
    def _has_values(self) -> bool:
        return False

    def _terms(self, support: tuple[float, float] = (-np.inf, np.inf)) -> Terms:
        return Terms.of_summaries(self.n, np.array([self.mean]), np.array([self.sd]))

    def _describe(self) -> str:
        return f"a summary of {self.n} values (mean {self.mean:g}, SD {self.sd:g})"

    def _coverage_designs(self) -> list[str]:
        return ["complete"]

    def _default_design(self) -> dict[str, object]:
        return {"kind": "complete"}
