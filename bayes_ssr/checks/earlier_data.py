"""Whether new data look worse than the earlier data that they borrow: weaker, or more scattered.

For loads, read "higher" for "weaker". Both tests are exact for complete normal samples.
"""

import weakref
from typing import NamedTuple

import numpy as np
from scipy import special

from bayes_ssr.checks.family_fit import RoleFit
from bayes_ssr.common.errors import SSRError
from bayes_ssr.common.numerics.arrays import Array, quiet
from bayes_ssr.model.few_failures import measured
from bayes_ssr.model.likelihood.lots import LotLikelihood
from bayes_ssr.model.likelihood.objective import Objective
from bayes_ssr.model.parameters import LOT_SIGMA
from bayes_ssr.model.problem import Problem
from bayes_ssr.samples import Borrowed, Sample
from bayes_ssr.samples.terms import OWN_LEVEL

CHANGED_AT = 0.025  # for each of the two one-sided tests


class Change(NamedTuple):
    """One-sided p-values, NaN where the data allow no test; and new scatter over the earlier."""

    weaker: float
    more_scattered: float
    scatter_ratio: float


_CHANGES: weakref.WeakKeyDictionary[Problem, Change] = weakref.WeakKeyDictionary()


def change_in(fit: RoleFit) -> Change | None:
    """Under the fit's family, and whatever the weight. None if its sample borrows nothing."""
    problem = fit.batch
    if not isinstance(problem, Problem):
        return None
    if not isinstance(sample := problem.samples[fit.role], Borrowed):
        return None
    if problem not in _CHANGES:
        models = _Models(problem, fit.role, sample)
        _CHANGES[problem] = Change(models.weaker(), *models.more_scattered())
    return _CHANGES[problem]


class _Models:
    """The two samples, fitted together and apart."""

    def __init__(self, problem: Problem, role: str, sample: Borrowed) -> None:
        self.problem, self.role, self.sample = problem, role, sample
        self.apart = [self._fit(part) for part in sample._parts]

    def _fit(self, sample: Sample) -> RoleFit | None:
        try:
            return RoleFit(self.problem.with_samples({self.role: sample}))
        except SSRError:  # As for a single value, or a family that has no level to set free.
            return None

    def _together(self, share: str) -> RoleFit | None:
        return self._fit(Borrowed(self.sample.sample, self.sample.earlier, 1.0, share))

    @quiet
    def weaker(self) -> float:
        """By the likelihood ratio of a level for each sample, read as Student's t."""
        common, own_levels = self._together("all"), self._together("scatter")
        if common is None or not common.batch.likelihood.by_role[self.role].failures[0]:
            return np.nan
        if own_levels is None:
            return self._weaker_apart(common)
        height, values = _summit(own_levels)
        gain = max(height - _summit(common)[0], 0.0)
        part = own_levels.batch.likelihood.by_role[self.role]
        count, fitted = float(part.failures[0]), 1 + len(part.terms.conditions.covariates)
        if isinstance(part, LotLikelihood) and f"{LOT_SIGMA}_{self.role}" in values:
            count, fitted = part.n_lots, 2  # A level is only as sure as its lots are many.
        if count <= fitted:
            return np.nan
        t = np.sqrt(np.expm1(2 * gain / count) * (count - fitted))
        earlier_is_higher = np.sign(values[f"{OWN_LEVEL}_{self.role}"][0])
        return float(special.stdtr(count - fitted, -t * earlier_is_higher * self._safe_side))

    def _weaker_apart(self, common: RoleFit) -> float:
        """For a family with no location or scale, each sample has all its own parameters."""
        new, old = self.apart
        if new is None or old is None:
            return np.nan
        gain = max(new.loglik + old.loglik - common.loglik, 0.0)
        half = special.chdtrc(len(new.batch.specification.parameters), 2 * gain) / 2
        fall = self._safe_side * (_at_scores(old, 0.0) - _at_scores(new, 0.0)).item()
        return float(half if fall > 0 else 1 - half) if np.isfinite(fall) else np.nan

    @property
    def _safe_side(self) -> float:
        return 1.0 if self.role == "strength" else -1.0

    @quiet
    def more_scattered(self) -> tuple[float, float]:
        """By the F test, on the widths of the family that is fitted to each sample."""
        variances, freedoms = [], []
        for fit in self.apart:
            if fit is None or not fit.batch.specification.roles[self.role].scatter_parameters:
                return np.nan, np.nan
            terms = fit.batch.likelihood.data[self.role]
            count = float(measured(terms)[0])
            freedoms.append(count - 1 - len(terms.conditions.covariates))
            if freedoms[-1] < 1:
                return np.nan, np.nan
            variances.append(np.ptp(_at_scores(fit, -1.0, 1.0)) ** 2 * count / freedoms[-1])
        ratio = variances[0] / variances[1]
        return float(special.fdtrc(*freedoms, ratio)), float(np.sqrt(ratio))


def _summit(fit: RoleFit) -> tuple[float, dict[str, Array]]:
    """The highest log-likelihood and its parameters, even if it is only reached in a limit."""
    objective = Objective(fit.batch.likelihood)
    best = objective.mode(tolerance=1e-6)
    return float(best.value[0]), objective.complete(best.point)


def _at_scores(fit: RoleFit, *scores: float) -> Array:
    """Quantiles of the fitted family within a lot, on the line."""
    family = fit.batch.specification.roles[fit.role].parametric(fit.estimates)
    return np.ravel(family.at_score(np.array(scores)))
