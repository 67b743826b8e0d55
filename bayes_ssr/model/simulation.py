"""Batches of simulated data sets."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayes_ssr.model.pointwise import as_observed
from bayes_ssr.model.specification import StressStrength
from bayes_ssr.model.structure import Role, Structure
from bayes_ssr.numerics.arrays import Array, quiet
from bayes_ssr.samples.designs import Design, Source, design_of
from bayes_ssr.samples.terms import Terms


def designs_of(model: StressStrength) -> dict[str, Design]:
    roles = model._structure.roles
    return {name: design_of(sample, roles[name].bounds) for name, sample in model._samples.items()}


def source(role: Role, values: Mapping[str, Any], change_time: float | None, count: int) -> Source:
    """The role's population at parameters that are numbers or (count, 1) columns."""
    law = role.law(values)

    def quantile(log_p: Array, log_q: Array) -> Array:
        life = law.chart.to_value(law.quantile(log_p, log_q))
        return as_observed(life, change_time, role.acceleration(values))

    return Source(quantile, role.bounds, count)


@quiet
def draw_data(
    structure: Structure,
    designs: Mapping[str, Design],
    values: Mapping[str, Any],
    count: int,
    rng: np.random.Generator,
) -> dict[str, Terms]:
    return {
        name: design.draw(
            rng, source(structure.roles[name], values, getattr(design, "change_time", None), count)
        )
        for name, design in designs.items()
    }


def representable(structure: Structure, data: Mapping[str, Terms]) -> Array:
    """Which data sets hold no value that has overflowed or rounded onto the support's edge."""
    inside = [
        (
            (terms.value > structure.roles[name].bounds[0])
            & (terms.top < structure.roles[name].bounds[1])
        ).all(axis=1)
        for name, terms in data.items()
    ]
    return np.all(inside, axis=0)
