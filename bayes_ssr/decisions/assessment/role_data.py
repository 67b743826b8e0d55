"""What the candidates of one role are fitted to."""

from typing import NamedTuple

from bayes_ssr.checks.rounding import as_intervals
from bayes_ssr.decisions.assessment.dangerous_part import dangerous_part
from bayes_ssr.model.batch import Batch
from bayes_ssr.model.problem import Problem
from bayes_ssr.samples import Sample
from bayes_ssr.samples.units import sample_of, units_in


class RoleData(NamedTuple):
    """All of some data, their dangerous part, and how they differ from what was given."""

    role: str
    whole: Batch
    part: Batch
    as_intervals: bool = False  # heaped values were made intervals
    idle: int = 0  # so many loads of 0 were left out
    own_scatter: bool = False  # they are only the specimens nearest the conditions of use

    @classmethod
    def of(cls, source: Batch, role: str) -> "RoleData":
        whole = source.alone(role, source.settings_for(role))
        if not isinstance(whole, Problem):  # Simulated values are neither rounded nor idle.
            return cls(role, whole, dangerous_part(whole))
        given = whole.samples[role]
        unheaped = given._map_parts(lambda part: as_intervals(part) or part)
        sample = unheaped._map_parts(_without_idle) if role == "stress" else unheaped
        heaped, idle = unheaped != given, _units(unheaped) - _units(sample)
        if heaped or idle:
            whole = whole.with_samples({role: sample})
        return cls(role, whole, dangerous_part(whole), heaped, idle)


def _without_idle(loads: Sample) -> Sample:
    """A load of 0 among positive ones says nothing of their tail, and fits no positive family.

    To leave it out is to take it that there is always some load, which errs on the safe side.
    """
    terms = loads._terms()
    idle = (terms.value[0] == 0) & (terms.weight("density")[0] > 0)
    if not (idle.any() and loads._traits.random_sample):
        return loads
    if terms.value.min() < 0 or len(set(terms.top[0, ~idle])) < 2:
        return loads
    return sample_of(units_in(terms, ~idle), like=loads)


def _units(sample: Sample) -> int:
    return sum(part.n_units for part in sample._parts)
