"""Batches of simulated data sets."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayes_ssr.likelihood.pointwise import as_observed
from bayes_ssr.model.stress_strength import StressStrength, problem_of
from bayes_ssr.numerics.arrays import Array, quiet
from bayes_ssr.samples.designs import Design, Source, design_of
from bayes_ssr.samples.terms import Terms
from bayes_ssr.specification.parameters import Population, Specification


def designs_of(model: StressStrength) -> dict[str, Design]:
    roles = problem_of(model).specification.roles
    return {
        name: design_of(sample, roles[name].bounds)
        for name, sample in problem_of(model).samples.items()
    }


def source(
    role: Population, values: Mapping[str, Any], change_time: float | None, count: int
) -> Source:
    """The role's population at parameters that are numbers or (count, 1) columns."""
    distribution = role.distribution(values)

    def quantile(log_p: Array, log_q: Array) -> Array:
        life = distribution.transform.to_value(distribution.quantile(log_p, log_q))
        return as_observed(life, change_time, role.acceleration(values))

    return Source(quantile, role.bounds, count)


@quiet
def draw_data(
    specification: Specification,
    designs: Mapping[str, Design],
    values: Mapping[str, Any],
    count: int,
    rng: np.random.Generator,
) -> dict[str, Terms]:
    return {
        name: design.draw(
            rng,
            source(specification.roles[name], values, getattr(design, "change_time", None), count),
        )
        for name, design in designs.items()
    }


def representable(specification: Specification, data: Mapping[str, Terms]) -> Array:
    """Which data sets hold no value that has overflowed or rounded onto the support's edge."""
    inside = [
        (
            (terms.value > specification.roles[name].bounds[0])
            & (terms.top < specification.roles[name].bounds[1])
        ).all(axis=1)
        for name, terms in data.items()
    ]
    return np.all(inside, axis=0)
