"""The designs of ranked samples, and of specimens under conditions of their own."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from bayes_ssr.common.errors import NotApplicableError
from bayes_ssr.common.numerics.arrays import Array
from bayes_ssr.samples.base import Sample, Wrapper, innermost, rewrap, wrappers
from bayes_ssr.samples.borrowed import Summary
from bayes_ssr.samples.designs import (
    FEW,
    Design,
    GroupedCensoringDesign,
    GroupedDesign,
    GroupedTypeTwoDesign,
    Source,
    StepDesign,
    cannot_be_simulated,
    design_of,
    one_row_a_unit,
)
from bayes_ssr.samples.ordered import Ranked
from bayes_ssr.samples.specimens import without_step
from bayes_ssr.samples.terms import PLAIN, Conditions, Terms


@dataclass(frozen=True, eq=False)
class RankedDesign(Design):
    """One unit of each rank, from a set of `set_size` or from a series of `records`."""

    ranks: Array
    set_size: Array | None
    records: str | None = None

    independent_rows = unlike_units = True

    def draw(self, rng: np.random.Generator, source: Source) -> Terms:
        shape = (source.sets, self.n)
        below = rng.standard_gamma(self.ranks, shape)
        if self.set_size is None:
            values = source.beyond(below, self.records == "upper")
        else:
            logit = np.log(below / rng.standard_gamma(self.set_size - self.ranks + 1, shape))
            values = source.quantile(special.log_expit(logit), special.log_expit(-logit))
        return Terms.of_ranks(values, self.ranks, self.set_size, self.records)

    def sample(self, terms: Terms) -> Sample:
        return Ranked(terms.value[0], self.ranks, self.set_size, records=self.records)


@dataclass(frozen=True, eq=False)
class SummaryDesign(Design):
    """A complete test of which only the mean and the deviation are kept."""

    def draw(self, rng: np.random.Generator, source: Source) -> Terms:
        values = self._units(rng, source)
        return Terms.of_summaries(self.n, values.mean(axis=1), values.std(axis=1, ddof=1))

    def sample(self, terms: Terms) -> Sample:
        low, high = terms.value[0]
        return Summary(self.n, (low + high) / 2, (high - low) / 2 * np.sqrt(self.n / (self.n - 1)))


@dataclass(frozen=True, eq=False)
class ConditionedDesign(Design):
    """Any design with one unit in each row, inside the wrappers of the sample `like`.

    Only the wrappers of `like` matter, not its values. The source already allows for them.
    """

    inner: Design
    like: Sample

    @property
    def innermost(self) -> Design:
        return self.inner.innermost

    def with_own_limits(self, observed: Sample) -> Design:
        return replace(self, inner=self.inner.with_own_limits(observed))

    def draw(self, rng: np.random.Generator, source: Source) -> Terms:
        like = self.like._terms(source.support)
        drawn = self.inner.draw(rng, source)
        return replace(drawn, conditions=like.conditions, earlier=like.earlier)

    def sample(self, terms: Terms) -> Sample:
        return rewrap(wrappers(self.like), self.inner.sample(terms))


@dataclass(frozen=True, eq=False)
class GroupedConditionedDesign(ConditionedDesign):
    """The same for a sample with counts: each crowd under like conditions is drawn as counts."""

    inner: GroupedDesign
    support: tuple[float, float]

    def draw(self, rng: np.random.Generator, source: Source) -> Terms:
        assert source.of_rows is not None
        like = self.like._terms(source.support)
        conditions, counts = like.conditions, self.inner.counts
        first, stratum = _strata(_table(conditions))
        crowded = np.bincount(stratum, counts) > FEW
        singles = np.repeat(np.arange(len(counts)), (counts * ~crowded[stratum]).astype(int))
        parts, rows = [], []
        if singles.size:
            parts.append(self.inner.one_by_one(singles).draw(rng, source.of_rows(singles)))
            rows.append(singles)
        for at in np.flatnonzero(crowded):
            parts.append(self.inner.only(stratum == at).draw(rng, source.of_rows(first[[at]])))
            rows.append(np.full(parts[-1].value.shape[1], first[at]))
        kinds, origin = dict.fromkeys(k for part in parts for k in part.weights), np.hstack(rows)
        joined = Terms.of(
            np.hstack([part.value for part in parts]),
            np.hstack([part.top for part in parts]),
            **{kind: np.hstack([part.weight(kind) for part in parts]) for kind in kinds},
        )
        conditions = conditions.map(lambda column: column[origin])
        return replace(joined, conditions=conditions, earlier=like.earlier)

    def sample(self, terms: Terms) -> Sample:
        ours = self.like._terms(self.support).conditions
        first, stratum = _strata(np.vstack([_table(ours), _table(terms.conditions)]))
        occupied = np.any([weight[0] > 0 for weight in terms.weights.values()], axis=0)
        rows = first[stratum[len(self.like) :]][occupied]
        return rewrap(wrappers(self.like), self.inner.sample(terms), rows)


def _table(conditions: Conditions) -> Array:
    return np.column_stack([np.asarray(column) for column in conditions.columns().values()])


def _strata(table: Array) -> tuple[Array, Array]:
    """The first row with each combination of conditions, and the combination of every row."""
    _, first, stratum = np.unique(table, axis=0, return_index=True, return_inverse=True)
    return first, stratum.ravel()


def designs_of_samples(
    samples: Mapping[str, Sample], supports: Mapping[str, tuple[float, float]]
) -> dict[str, Design]:
    """The design that each role's sample shows, whatever its kind."""
    return {role: design_of(sample, supports[role]) for role, sample in samples.items()}


def _like(design: Design) -> Sample | None:
    if isinstance(design, ConditionedDesign):
        return design.like
    inner = getattr(design, "inner", None)
    return None if inner is None else _like(inner)


def conditions_of(design: Design, support: tuple[float, float]) -> Conditions:
    like = _like(design)
    return PLAIN if like is None else like._terms(support).conditions


@design_of.register
def _(sample: Ranked, support: tuple[float, float]) -> Design:
    return RankedDesign(len(sample), sample.ranks, sample.set_size, sample.records)


@design_of.register
def _(sample: Summary, support: tuple[float, float]) -> Design:
    return SummaryDesign(sample.n)


@design_of.register
def _(sample: Wrapper, support: tuple[float, float]) -> Design:
    for wrapper in wrappers(sample):
        # Otherwise the conditions do not hold all that it does to the test.
        if not wrapper._declared.random_sample:
            raise cannot_be_simulated(wrapper)
    design = _conditioned(without_step(sample), support)
    change_time = sample._terms(support).change_time
    return design if change_time is None else StepDesign(design.n, design, change_time)


def _conditioned(like: Sample, support: tuple[float, float]) -> Design:
    observed, conditions = innermost(like), like._terms(support).conditions
    unlike = bool(conditions) and len(_strata(_table(conditions))[0]) > 1
    inner = design_of(observed, support)
    if conditions and not observed._has_values:
        raise cannot_be_simulated(observed)
    if unlike and not inner.unlike_units:
        raise NotApplicableError(
            "A progressive test of unlike specimens cannot be simulated, because the data do not "
            "say which would have been withdrawn. Give it as a Censored sample."
        )
    if isinstance(inner, GroupedDesign):
        stratum = _strata(_table(conditions))[1] if conditions else None
        if stratum is None or np.bincount(stratum, inner.counts).max() <= FEW:
            return _conditioned(one_row_a_unit(like), support)
        if isinstance(inner, GroupedTypeTwoDesign) and unlike:
            # Crowds are drawn apart, so none can wait for a failure in another.
            inner = GroupedCensoringDesign(inner.n, inner.like, inner.counts)
        return GroupedConditionedDesign(inner.n + FEW, inner, like, support)
    if conditions.entry is not None:  # A common stopping value could fall before a unit entered.
        inner = inner.with_own_limits(observed)
    return ConditionedDesign(inner.n, inner, like)
