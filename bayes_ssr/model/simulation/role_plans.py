"""One role's test, before its size and the true parameters are known."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from bayes_ssr.common.errors import InputError, NotApplicableError
from bayes_ssr.common.numerics.arrays import Array, quiet
from bayes_ssr.model.parameters import Population
from bayes_ssr.model.simulation.replicates import source
from bayes_ssr.model.simulation.specimen_plans import SpecimenPlan
from bayes_ssr.samples import Censored, Progressive, Ranked, Records, Sample, designs
from bayes_ssr.samples.base import wrappers
from bayes_ssr.samples.effects import Effects, effects_of, require_unconfounded
from bayes_ssr.samples.specimen_designs import ConditionedDesign, RankedDesign
from bayes_ssr.samples.terms import PLAIN, Conditions

_RECORDED_AS: dict[str, type[Sample]] = {
    "progressive": Progressive,
    "upper_records": Records,
    "lower_records": Records,
    "ranked": Ranked,
}
_MIXED_FROM = 200  # quantiles of each of this many units stand for a test of unlike ones


@dataclass(frozen=True)
class RolePlan:
    """A kind of test and its options, with their defaults. docs/studies.md explains them."""

    kind: str = "complete"
    observed: float | None = None
    limit: float | None = None
    scheme: str = "IV"
    removed: tuple[int, ...] = ()
    group_size: int = 1
    k: int = 1
    inspections: int = 7
    set_size: int = 3
    ranks: str | tuple[int, ...] = "balanced"
    records: str | None = None
    stepped: bool = False
    change_time: float | None = None
    before_step: float = 0.5
    specimens: SpecimenPlan = field(default_factory=SpecimenPlan)

    def effects(self, n: int) -> Effects:
        traits = _RECORDED_AS.get(self.kind, Censored)._declared
        if not self.specimens:
            return Effects(traits=traits)
        # Only the template's wrappers count: its values are placeholders.
        template = self.specimens.template(self._rows(n))
        around = [wrapper._declared for wrapper in wrappers(template)]
        return replace(effects_of(template), traits=traits.shared_with(*around))

    @quiet
    def design(self, role: Population, truth: Mapping[str, float], n: int) -> designs.Design:
        like, conditions = None, PLAIN
        if self.specimens:
            share = self.specimens.truncated
            entry = None if share is None else _quantiles(role, truth, np.array([share]))[0]
            like = self.specimens.template(self._rows(n), entry)
            require_unconfounded(role.name, like)
            conditions = like._terms(role.bounds).conditions
            self._require_simulable(conditions)
        change = self.change_time
        if self.stepped and change is None:
            change = _quantiles(role, truth, np.array([self.before_step]), None, conditions)[0]
        change = change if self.stepped else None
        for value in (change, self.limit):
            if value is not None and not role.bounds[0] < value < role.bounds[1]:
                raise InputError(f"A design's {value:g} is outside the support of {role.name}.")

        def quantiles(*levels: float) -> Array:
            return _quantiles(role, truth, np.array(levels), change, conditions)

        design: designs.Design
        if self.kind in ("censored", "proof"):
            limit = quantiles(self._share)[0] if self.limit is None else self.limit
            if conditions.entry is not None and limit <= np.max(conditions.entry):
                raise InputError(
                    f"The test would stop at {limit:g}, before every unit has entered."
                )
            design = designs.TypeOneDesign(n, limit)
        elif self.kind == "interval":
            times = quantiles(*np.arange(1, self.inspections + 1) / (self.inspections + 1))
            design = designs.CommonInspectionDesign(n, times, np.zeros(len(times) + 1, dtype=bool))
        else:
            design = self._by_order(n)
        design = design if like is None else ConditionedDesign(design.n, design, like)
        return design if change is None else designs.StepDesign(design.n, design, float(change))

    def _by_order(self, n: int) -> designs.Design:
        """The designs that do not depend on the population."""
        if self.kind == "type2":
            return designs.TypeTwoDesign(n, self._failures(n))
        if self.kind == "progressive":
            removed = self._removals(n)
            return designs.ProgressiveDesign(len(removed), removed, self.group_size)
        if self.kind.endswith("records"):
            return designs.RecordsDesign(n, self.kind.removesuffix("_records"), self.k)
        if self.kind == "ranked":
            size = None if self.records else np.full(n, self.set_size)
            return RankedDesign(n, np.resize(self._cycle(), n), size, self.records)
        return designs.CompleteDesign(n)

    def _cycle(self) -> Array:
        """The ranks that are measured in turn."""
        if self.ranks == "median":
            return np.array([(self.set_size + 1) // 2, self.set_size // 2 + 1])
        return np.arange(1, self.set_size + 1) if self.ranks == "balanced" else np.array(self.ranks)

    @property
    def _share(self) -> float:
        return self.observed or (0.5 if self.kind == "progressive" else 0.7)

    def _failures(self, n: int) -> int:
        return max(1, int(self._share * n + 0.5))

    def _removals(self, n: int) -> Array:
        if not self.removed:
            return removals(self.scheme, n, self._failures(n))
        units = len(self.removed) + sum(self.removed)
        if units != n:
            raise InputError(
                f"The failures and removals of this design add up to {units}, not to the size {n}. "
                "Give each size a grid of its own, or use a scheme."
            )
        return np.array(self.removed, dtype=float)

    def _rows(self, n: int) -> int:
        return len(self._removals(n)) if self.kind == "progressive" else n

    def _require_simulable(self, conditions: Conditions) -> None:
        varying = [n for n, c in conditions.columns().items() if (c != np.ravel(c)[0]).any()]
        in_order = self.kind == "progressive" or self.kind.endswith("records")
        if (in_order and varying) or (self.kind == "type2" and "entry" in varying):
            raise NotApplicableError(
                f"A {self.kind} test needs units that are alike, and these differ in lot, "
                "condition, size or entry. Use the complete, censored, interval or ranked design."
            )


@dataclass(frozen=True)
class OwnPlan:
    """The very test that a sample shows, at its own size."""

    sample: Sample

    @property
    def stepped(self) -> bool:
        return self.sample._terms().change_time is not None

    def effects(self, n: int) -> Effects:
        return effects_of(self.sample)

    def design(self, role: Population, truth: Mapping[str, float], n: int) -> designs.Design:
        return designs.design_of(self.sample, role.bounds)

    def describe(self) -> str:
        return f"{self.sample._describe()} ({self.sample._terms().digest()})"


def _quantiles(
    role: Population,
    truth: Mapping[str, float],
    levels: Array,
    change_time: float | None = None,
    conditions: Conditions = PLAIN,
) -> Array:
    """Of the family; or, with `conditions`, of all the units on test taken together."""
    if not conditions:
        return source(role, truth, change_time, 1).quantile(np.log(levels), np.log1p(-levels))
    count = len(np.ravel(next(iter(conditions.columns().values()))))
    some = np.linspace(0, count - 1, min(count, _MIXED_FROM)).astype(int)
    p = (np.arange(_MIXED_FROM)[:, None] + 0.5) / _MIXED_FROM
    units = source(role, truth, change_time, len(p), conditions.map(lambda column: column[some]))
    return np.quantile(units.quantile(np.log(p), np.log1p(-p)), levels)


def removals(scheme: str, n: int, failures: int) -> Array:
    """I: none. II: all at the last failure. III: all at the first. IV: spread evenly."""
    if scheme == "I":
        return np.zeros(n)
    spare, position = n - failures, np.arange(failures)
    if scheme == "IV":
        return spare // failures + (position < spare % failures) * 1.0
    return spare * (position == (failures - 1 if scheme == "II" else 0)) * 1.0
