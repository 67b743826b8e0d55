"""Test designs: how a sample of each kind comes about, so that new ones can be simulated."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bayes_ssr.common import limits
from bayes_ssr.common.errors import InputError, NotApplicableError
from bayes_ssr.numerics.arrays import NUMPY, Array
from bayes_ssr.samples import Censored, Complete, Interval, Progressive, Records, Sample, StepStress
from bayes_ssr.samples.base import arguments_of
from bayes_ssr.samples.empirical import kaplan_meier
from bayes_ssr.samples.terms import Terms


class Source(NamedTuple):
    """A population as the test would observe it, for `sets` data sets at once."""

    quantile: Callable[[Array, Array], Array]  # from log p and log(1 - p), each (sets, n)
    support: tuple[float, float]
    sets: int

    def beyond(self, hazard: Array, upper: bool = True) -> Array:
        """The values whose upper tail, or lower tail, is exp(-hazard)."""
        logs = NUMPY.log1mexp(-hazard), -hazard
        return self.quantile(*(logs if upper else logs[::-1]))


@dataclass(frozen=True, eq=False)
class Design(ABC):
    """A way of testing that yields `n` rows of data."""

    n: int

    @abstractmethod
    def draw(self, rng: np.random.Generator, source: Source) -> Terms: ...

    @abstractmethod
    def sample(self, terms: Terms) -> Sample:
        """The first data set as a sample."""

    def _hazards(self, rng: np.random.Generator, source: Source) -> Array:
        return rng.standard_exponential((source.sets, self.n))

    def _units(self, rng: np.random.Generator, source: Source) -> Array:
        return source.beyond(self._hazards(rng, source))


@dataclass(frozen=True, eq=False)
class CompleteDesign(Design):
    def draw(self, rng: np.random.Generator, source: Source) -> Terms:
        return Terms.of(self._units(rng, source), density=1)

    def sample(self, terms: Terms) -> Sample:
        return Complete(terms.value[0])


@dataclass(frozen=True, eq=False)
class _CensoringDesign(Design):
    @abstractmethod
    def _limits(self, rng: np.random.Generator, lives: Array) -> Array:
        """Where each unit is taken off the test if it has not failed."""

    def draw(self, rng: np.random.Generator, source: Source) -> Terms:
        lives = self._units(rng, source)
        limit = self._limits(rng, lives)
        failed = lives <= limit
        return Terms.of(np.minimum(lives, limit), density=failed, survival=~failed)

    def sample(self, terms: Terms) -> Sample:
        return Censored(terms.value[0], terms.weight("density")[0])


@dataclass(frozen=True, eq=False)
class TypeOneDesign(_CensoringDesign):
    """The test stops at `limit`."""

    limit: float

    def _limits(self, rng: np.random.Generator, lives: Array) -> Array:
        return np.asarray(self.limit)


@dataclass(frozen=True, eq=False)
class TypeTwoDesign(_CensoringDesign):
    """The test stops at the last of `failures` failures."""

    failures: int

    def _limits(self, rng: np.random.Generator, lives: Array) -> Array:
        return np.sort(lives, axis=1)[:, self.failures - 1, None]


@dataclass(frozen=True, eq=False)
class RandomCensoringDesign(_CensoringDesign):
    """Survivors keep their limits; a failed unit's is drawn from those it might have had."""

    values: Array
    failed: Array

    def _limits(self, rng: np.random.Generator, lives: Array) -> Array:
        times, log_survival = kaplan_meier(self.values, ~self.failed, np.ones(self.n))
        reached = np.append(0.0, log_survival)[np.searchsorted(times, self.values)]
        drawn = np.searchsorted(-log_survival, rng.standard_exponential(lives.shape) - reached)
        return np.where(self.failed, np.append(times, np.inf)[drawn], self.values)


@dataclass(frozen=True, eq=False)
class ProgressiveDesign(Design):
    """Groups of `k` units leave at their first failure, and take `removed` more groups along."""

    removed: Array
    k: float = 1

    def draw(self, rng: np.random.Generator, source: Source) -> Terms:
        leaving = self.k * (1 + self.removed)
        at_risk = np.cumsum(leaving[::-1])[::-1]
        hazards = np.cumsum(self._hazards(rng, source) / at_risk, axis=1)
        return Terms.of(source.beyond(hazards), density=1, survival=leaving - 1)

    def sample(self, terms: Terms) -> Sample:
        return Progressive(terms.value[0], self.removed)


@dataclass(frozen=True, eq=False)
class RecordsDesign(Design):
    """The successive values of the `k`-th largest, or smallest, so far."""

    kind: str
    k: float = 1

    def draw(self, rng: np.random.Generator, source: Source) -> Terms:
        hazards = np.cumsum(self._hazards(rng, source), axis=1) / self.k
        return Terms.of_records(source.beyond(hazards, self.kind == "upper"), self.kind)

    def sample(self, terms: Terms) -> Sample:
        return Records(terms.value[0], self.kind)


@dataclass(frozen=True, eq=False)
class _InspectionDesign(Design):
    @abstractmethod
    def _ends(self, lives: Array) -> tuple[Array, Array]: ...

    def draw(self, rng: np.random.Generator, source: Source) -> Terms:
        return Terms.of_intervals(*self._ends(self._units(rng, source)), 1.0, source.support)

    def sample(self, terms: Terms) -> Sample:
        lower = np.where(terms.weight("cdf") > 0, -np.inf, terms.value)
        return Interval(lower[0], np.where(terms.weight("survival") > 0, np.inf, terms.top)[0])


@dataclass(frozen=True, eq=False)
class CommonInspectionDesign(_InspectionDesign):
    """All units are inspected at `times`; in the cells marked `exact` they are measured."""

    times: Array
    exact: Array

    def _ends(self, lives: Array) -> tuple[Array, Array]:
        cell = np.searchsorted(self.times, lives)
        edges = np.concatenate([[-np.inf], self.times, [np.inf]])
        exact = self.exact[cell]
        return np.where(exact, lives, edges[cell]), np.where(exact, lives, edges[cell + 1])


@dataclass(frozen=True, eq=False)
class OwnInspectionDesign(_InspectionDesign):
    """Each unit is inspected every `period` from `anchor`: once if that is inf, always if 0."""

    anchor: Array
    period: Array

    def _ends(self, lives: Array) -> tuple[Array, Array]:
        upper = self.anchor + np.ceil((lives - self.anchor) / self.period) * self.period
        cases, early = [self.period == 0, np.isinf(self.period)], lives <= self.anchor
        return (
            np.select(cases, [lives, np.where(early, -np.inf, self.anchor)], upper - self.period),
            np.select(cases, [lives, np.where(early, self.anchor, np.inf)], upper),
        )


@dataclass(frozen=True, eq=False)
class StepDesign(Design):
    """Any design, observed under a step; the source is already on the observed scale."""

    inner: Design
    change_time: float

    def draw(self, rng: np.random.Generator, source: Source) -> Terms:
        return replace(self.inner.draw(rng, source), change_time=self.change_time)

    def sample(self, terms: Terms) -> Sample:
        return StepStress(self.inner.sample(terms), self.change_time)


@functools.singledispatch
def one_row_a_unit(sample: Sample) -> Sample:
    """The same sample with its counts written out. A wrapper registers its own version."""
    arguments = arguments_of(sample)
    if (counts := arguments.pop("counts", None)) is None:
        return sample
    if counts.sum() > limits.ROWS:
        raise InputError(
            f"This needs one row for each of {int(counts.sum()):,} units, past the limit of "
            f"{limits.ROWS:,}. With so many, the likelihood intervals are accurate: use those."
        )
    return type(sample)(**{k: np.repeat(v, counts.astype(int)) for k, v in arguments.items()})


@one_row_a_unit.register
def _(sample: StepStress) -> Sample:
    return StepStress(one_row_a_unit(sample.sample), sample.change_time)


def stopped_at_last_failure(sample: Censored) -> bool:
    """Whether the sample looks Type II censored."""
    failures = sample.values[sample.failed]
    return bool(failures.size and (sample.values[~sample.failed] == failures.max()).all())


@functools.singledispatch
def design_of(sample: Sample, support: tuple[float, float]) -> Design:
    """The design that a sample shows. Each kind registers how it is read."""
    raise NotApplicableError(
        f"A {type(sample).__name__} sample cannot be simulated. Use the posterior, or mle with "
        "its default interval."
    )


@design_of.register
def _(sample: Complete, support: tuple[float, float]) -> Design:
    return CompleteDesign(len(one_row_a_unit(sample)))


@design_of.register
def _(sample: Censored, support: tuple[float, float]) -> Design:
    units = one_row_a_unit(sample)
    assert isinstance(units, Censored)
    if stopped_at_last_failure(units):
        return TypeTwoDesign(len(units), int(units.failed.sum()))
    return RandomCensoringDesign(len(units), units.values, units.failed)


@design_of.register
def _(sample: Progressive, support: tuple[float, float]) -> Design:
    return ProgressiveDesign(len(sample), sample.removed)


@design_of.register
def _(sample: Records, support: tuple[float, float]) -> Design:
    return RecordsDesign(len(sample), sample.kind)


@design_of.register
def _(sample: Interval, support: tuple[float, float]) -> Design:
    units = one_row_a_unit(sample)
    assert isinstance(units, Interval)
    return _inspection_design(units, support)


@design_of.register
def _(sample: StepStress, support: tuple[float, float]) -> Design:
    inner = design_of(sample.sample, support)
    return StepDesign(inner.n, inner, sample.change_time)


def _inspection_design(sample: Interval, support: tuple[float, float]) -> Design:
    exact = sample.lower == sample.upper
    lower = np.where(sample.lower <= support[0], -np.inf, sample.lower)
    upper = np.where(sample.upper >= support[1], np.inf, sample.upper)
    ends = np.concatenate([lower[~exact], upper[~exact]])
    times = np.unique(ends[np.isfinite(ends)])
    cell = np.searchsorted(times, upper)
    hidden = np.isin(np.arange(len(times) + 1), cell[~exact])
    one_cell_each = (np.append(-np.inf, times)[cell] == lower)[~exact].all()
    if one_cell_each and not hidden[np.searchsorted(times, lower[exact], side="right")].any():
        widths = (upper - lower)[~exact]
        rounded = np.isfinite(widths).all() and np.allclose(widths, widths[:1], rtol=1e-6, atol=0)
        if exact.any() or not rounded:
            return CommonInspectionDesign(len(sample), times, ~hidden & exact.any())
    return OwnInspectionDesign(len(sample), np.where(np.isinf(lower), upper, lower), upper - lower)
