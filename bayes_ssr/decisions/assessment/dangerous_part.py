"""A sample with its harmless fifth censored: the strongest specimens, or the lowest loads.

A few specimens that are too strong, or loads that are too low, do no harm. Yet they would rule
out the family with the heaviest dangerous tail, and so let a bad design pass.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bayes_ssr.checks.family_fit import RoleFit, design_in
from bayes_ssr.checks.groups import Groups
from bayes_ssr.common.numerics.arrays import Array, quiet
from bayes_ssr.model.batch import Batch
from bayes_ssr.model.few_failures import SAFE, UNSAFE
from bayes_ssr.samples import Sample
from bayes_ssr.samples.designs import Design, Source
from bayes_ssr.samples.terms import Terms

HARMLESS_SHARE = 0.2


def dangerous_part(batch: Batch) -> Batch:
    """Of a batch that has data in one role. It is the batch itself if nothing is censored."""
    ((role, terms),) = batch.likelihood.data.items()
    part = terms
    if batch.specification.effects[role].traits.random_sample:
        part = censored(terms, role)
    if terms.earlier and terms.earlier.random_sample:
        old = censored(terms.earlier.terms, role)
        if old is not terms.earlier.terms:
            part = replace(part, earlier=terms.earlier._replace(terms=old))
    return batch if part is terms else batch.with_data({role: part})


@quiet
def censored(terms: Terms, role: str) -> Terms:
    """Each harmless unit becomes one that is known only to lie on the safe side of a cut."""
    units = sum(terms.weights.values(), np.zeros(terms.value.shape))
    cut = _cuts(terms, units, role)
    # With the loads mirrored, the safe side is the high one.
    near, far, edge = terms.value, terms.top, cut
    if role == "stress":
        near, far, edge = -far, -near, -cut
    slack = 1e-9 * np.abs(edge)
    beyond = (units > 0) & (far > edge + slack)
    # A unit that may lie anywhere on the unsafe side of a harmless value cannot be censored, and
    # to censor only its neighbours would bias the fit.
    unbiased = ~(beyond & (terms.weight(UNSAFE[role]) > 0)).any(axis=1, keepdims=True)
    harmless = beyond & (near >= edge - slack) & unbiased
    if not harmless.any():
        return terms
    weights = {kind: np.where(harmless, 0.0, weight) for kind, weight in terms.weights.items()}
    weights[SAFE[role]] = np.where(harmless, units, terms.weight(SAFE[role]))
    part = Terms.of(
        np.where(harmless, cut, terms.value), np.where(harmless, cut, terms.top), **weights
    )
    return replace(terms, value=part.value, weights=part.weights, upper=part.upper)


def _cuts(terms: Terms, units: Array, role: str) -> Array:
    """For each row, the value that four fifths of such units do not pass on the safe side."""
    sign, ends = (1.0, terms.top) if role == "strength" else (-1.0, terms.value)
    if terms.conditions.lot is None and not _has_slopes(terms):
        cut = np.broadcast_to(sign * _quantile(sign * ends, units), ends.shape)
    else:
        cut = np.array([_cuts_by_row(terms, *each, sign) for each in zip(ends, units, strict=True)])
    if terms.conditions.entry is not None and role == "strength":
        cut = np.maximum(cut, terms.conditions.entry)
    return cut


def _has_slopes(terms: Terms) -> bool:
    return bool(terms.conditions.covariates) or terms.conditions.log_size is not None


def _cuts_by_row(terms: Terms, values: Array, units: Array, sign: float) -> Array:
    """In one data set, a unit is harmless for its own lot, size and conditions."""
    positive = values.min() > 0
    line = np.log(values) if positive else values
    # A row of padding has no units, and its weight only keeps its group's mean defined.
    residuals = Groups.of(terms, np.arange(len(values)), np.maximum(units, 1e-9)).residuals(line)
    move = sign * _quantile(sign * residuals[None], units[None])[0] - residuals
    return values * np.exp(move) if positive else values + move


def _quantile(values: Array, units: Array) -> Array:
    """For each data set, the least value with no more than the harmless share above it."""
    order = np.argsort(values, axis=1)
    reached = np.cumsum(np.take_along_axis(units, order, axis=1), axis=1)
    rank = (reached < (1 - HARMLESS_SHARE) * reached[:, -1:] - 1e-9).sum(axis=1, keepdims=True)
    return np.take_along_axis(values, np.take_along_axis(order, rank, axis=1), axis=1)


@dataclass(frozen=True, eq=False)
class _CensoredAfterwards(Design):
    """The whole test, of which only the dangerous part is kept."""

    inner: Design
    role: str

    @property
    def change_time(self) -> float | None:
        return getattr(self.inner, "change_time", None)

    def draw(self, rng: np.random.Generator, source: Source) -> Terms:
        return censored(self.inner.draw(rng, source), self.role)

    def sample(self, terms: Terms) -> Sample:
        raise NotImplementedError("Only a test of fit draws from this design.")


class PartFit(RoleFit):
    """The fit to the dangerous part of `whole`, whose test of fit censors its resamples alike."""

    def __init__(self, part: Batch, whole: Batch) -> None:
        super().__init__(part)
        self._whole = whole

    @cached_property
    def design(self) -> Design:
        design = design_in(self._whole, self.role)
        return _CensoredAfterwards(design.n, design, self.role)
