"""Batches of simulated data sets."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from bayes_ssr.common.errors import NotApplicableError
from bayes_ssr.common.numerics.arrays import NUMPY, Array, LogPair, Value, quiet
from bayes_ssr.model.likelihood.pointwise import RowDistribution, as_observed, displaced
from bayes_ssr.model.parameters import LOT_SIGMA, Population
from bayes_ssr.model.specification import ROLES, Specification
from bayes_ssr.quantities.derived import levels_of_one_link
from bayes_ssr.samples.designs import (
    Design,
    Source,
)
from bayes_ssr.samples.specimen_designs import conditions_of
from bayes_ssr.samples.terms import PLAIN, Conditions, Terms


def source(
    role: Population,
    values: Mapping[str, Value],
    change_time: float | None,
    count: int,
    conditions: Conditions = PLAIN,
) -> Source:
    """What a test would record, at parameters that are numbers or (count, 1) columns.

    With `conditions`, the quantiles are those of each row; otherwise of the family itself.
    """
    family = role.parametric(values)
    untruncated = RowDistribution(NUMPY, role, change_time, values, replace(conditions, entry=None))

    def quantile(log_p: Array, log_q: Array) -> Array:
        entry = conditions.entry
        if entry is not None:
            truncated = entry > -np.inf
            below = np.where(truncated, untruncated.log_term("cdf", entry, entry), -np.inf)
            above = np.where(truncated, untruncated.log_term("survival", entry, entry), 0.0)
            log_p, log_q = np.logaddexp(below, log_p + above), log_q + above
        if conditions.log_size is not None:
            log_p, log_q = levels_of_one_link(log_p, log_q, conditions.log_size)
        t = family.quantile(log_p, log_q)
        if conditions:
            t = t - displaced(0.0, role, conditions, values)
        life = family.transform.to_value(t)
        return as_observed(life, change_time, role.acceleration(values))

    def of_rows(rows: Array) -> Source:
        return source(role, values, change_time, count, conditions.map(lambda c: c[..., rows]))

    return Source(quantile, role.bounds, count, of_rows)


@quiet
def draw_data(
    specification: Specification,
    designs: Mapping[str, Design],
    values: Mapping[str, Value],
    count: int,
    rng: np.random.Generator,
) -> dict[str, Terms]:
    """`count` data sets for each role. Each has lots of its own."""
    data, levels = {}, _paired_levels(specification, designs, values, count, rng)
    for name, design in designs.items():
        role = specification.roles[name]
        conditions = conditions_of(design, role.bounds)
        if conditions.lot is not None:
            effects = rng.standard_normal((count, int(np.max(conditions.lot)) + 1))
            offset = role.value_of(LOT_SIGMA, values) * effects[:, np.asarray(conditions.lot)]
            conditions = replace(conditions, offset=offset)
        change_time = getattr(design, "change_time", None)
        units = source(role, values, change_time, count, conditions)
        data[name] = design.draw(rng, _at_levels(units, levels[name]) if levels else units)
    return data


def _paired_levels(
    specification: Specification,
    designs: Mapping[str, Design],
    values: Mapping[str, Value],
    count: int,
    rng: np.random.Generator,
) -> dict[str, LogPair]:
    """Under a copula, the probability level of each member of each pair."""
    if specification.copula is None:
        return {}
    sizes = {design.n for design in designs.values()}
    if len(sizes) > 1 or not all(design.innermost.pairable for design in designs.values()):
        raise NotApplicableError(
            "Pairs need the same number of stresses as strengths, each complete or right censored."
        )
    drawn = specification.copula.draw(rng, (count, sizes.pop()), specification.dependence(values))
    return dict(zip(ROLES, drawn, strict=True))


def _at_levels(units: Source, levels: LogPair) -> Source:
    """A source that gives the units at these levels, whichever a design asks for."""
    drawn = units.quantile(*map(np.asarray, levels))
    return units._replace(quantile=lambda log_p, log_q: drawn)


def representable(specification: Specification, data: Mapping[str, Terms]) -> Array:
    """Which data sets hold no value that has overflowed or rounded onto the support's edge."""
    inside = []
    for name, terms in data.items():
        low, high = specification.roles[name].bounds
        every = terms.with_earlier()
        inside.append(((every.value > low) & (every.top < high)).all(axis=1))
    return np.all(inside, axis=0)
