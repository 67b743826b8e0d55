"""Reasons to doubt what a model assumes of its lots, conditions and sizes."""

from dataclasses import replace

import numpy as np
from scipy import special

from bayes_ssr.common.cautions import Caution
from bayes_ssr.common.numerics.arrays import Array, quiet
from bayes_ssr.model.likelihood.joint import Likelihood
from bayes_ssr.model.likelihood.objective import Objective
from bayes_ssr.model.problem import Problem
from bayes_ssr.samples import Covariates, Sized
from bayes_ssr.samples.base import find
from bayes_ssr.samples.covariates import rank_about_mean
from bayes_ssr.samples.terms import Terms

_FEW_LOTS = 10  # below this, likelihood bounds were measured to be too narrow
_MOST_SIZES = 8  # with more, the rival to the weakest link is a free power of the size
_LEVEL = 0.05


def about_specimens(problem: Problem) -> list[Caution]:
    """For every estimator. Plain samples cost nothing here."""
    found = []
    for role, sample in problem.samples.items():
        if covariates := find(sample, Covariates):
            found += _extrapolation(role, covariates)
        if sized := find(sample, Sized):
            found += _size_effect(problem, role, sized)
        if role == "strength" and problem.specification.roles[role].effects.lots:
            found += _systems_from_lots(problem)
    return found


def _systems_from_lots(problem: Problem) -> list[Caution]:
    quantities = problem.specification.quantities
    systems = [name for name, quantity in quantities.items() if quantity._mixture]
    if not systems:
        return []
    text = (
        f"{' and '.join(systems)}: each component is taken from a lot of its own. Components from "
        "one lot tend to be weak together, so redundancy gains them less than this."
    )
    return [Caution("system_lots", text)]


def about_likelihood_bounds(problem: Problem) -> list[Caution]:
    """For maximum likelihood, which understates the scatter between a few lots."""
    found = []
    for role, terms in problem.likelihood.data.items():
        lot = terms.conditions.lot
        if lot is None or f"lot_sigma_{role}" not in problem.specification.parameters:
            continue
        lots = int(np.max(lot)) + 1
        if lots < _FEW_LOTS:
            text = (
                f"With only {lots} lots of {role}, likelihood intervals are too narrow, most of "
                "all when lot_sigma is estimated near 0. Base a verdict on the posterior."
            )
            found.append(Caution("few_lots", text))
    return found


def _extrapolation(role: str, sample: Covariates) -> list[Caution]:
    outside = []
    for name, column in sample.conditions.items():
        at = sample.at[name]
        if not isinstance(at, str) and not column.min() <= at <= column.max():
            tested = f"{column.min():g} to {column.max():g}"
            outside.append(f"{name} {at:g} is outside the tested {tested}")
    if not outside and _is_untested_combination(sample):
        outside = [f"no specimens were tested near this combination of {' and '.join(sample.at)}"]
    if not outside:
        return []
    text = (
        f"R is extrapolated from the {role} tests: {'; '.join(outside)}. The intervals assume that "
        "the form of the effect, and the way of failing, still hold there, which these data cannot "
        "check."
    )
    return [Caution("conditions", text)]


def _is_untested_combination(sample: Covariates) -> bool:
    """Whether the conditions of use have more leverage than any that were tested."""
    table = np.column_stack(list(sample._terms().conditions.covariates.values()))
    standard = (np.vstack([table, 0 * table[0]]) - table.mean(axis=0)) / table.std(axis=0)
    leverage = (standard @ np.linalg.pinv(standard[:-1].T @ standard[:-1]) * standard).sum(axis=1)
    return bool(leverage[-1] > 1.5 * leverage[:-1].max())


def _size_effect(problem: Problem, role: str, sample: Sized) -> list[Caution]:
    if np.ptp(sample.sizes) == 0:
        if sample.at == sample.sizes[0]:
            return []
        text = (
            f"All {role} specimens have size {sample.sizes[0]:g}, so these data cannot check "
            f"the weakest-link scaling to size {sample.at:g}. Test a second size."
        )
        return [Caution("size_effect", text)]
    p_value = weakest_link_p_value(problem, role, sample.sizes)
    if not p_value < _LEVEL:
        return []
    text = (
        f"The {role} specimens do not obey weakest-link scaling between their sizes (likelihood "
        f"ratio test, p = {p_value:.2g}), so the answer for size {sample.at:g} is in doubt. Use "
        "the specimens nearest to that size, or give the size to Covariates as an inverse power."
    )
    return [Caution("size_effect", text)]


@quiet
def weakest_link_p_value(problem: Problem, role: str, sizes: Array) -> float:
    """Against a model in which each size is free to lie elsewhere; NaN if there is no such test."""
    terms = replace(problem.likelihood.data[role], earlier=None)
    population = problem.specification.roles[role]
    distinct, own = np.unique(sizes), terms.conditions.covariates
    rivals = {f"size_{j}": (sizes == size) * 1.0 for j, size in enumerate(distinct[1:])}
    if len(distinct) > _MOST_SIZES:
        rivals = {"size": np.log(sizes / distinct[0])}
    added = rank_about_mean(np.column_stack([*own.values(), *rivals.values()])) - len(own)
    if not (added and terms.failures.any() and population.can_be_displaced):
        return np.nan

    def height(terms: Terms) -> tuple[float, int]:
        effects = replace(population.effects, coefficients=tuple(terms.conditions.covariates))
        alone = problem.specification.alone(role, effects)
        best = Objective(Likelihood(alone, {role: terms})).mode(tolerance=1e-6)
        return float(best.value[0]), len(alone.parameters)

    freed = replace(terms, conditions=replace(terms.conditions, covariates={**own, **rivals}))
    (null, _), (rival, count) = height(terms), height(freed)
    # As for a regression, on the F scale: chi-square would reject too often in a small test.
    failures = float(terms.failures.sum())
    left = failures - count + 1
    ratio = np.expm1(2 * max(rival - null, 0.0) / failures) * left / added
    return float(special.fdtrc(added, left, ratio)) if left > 0 else np.nan
