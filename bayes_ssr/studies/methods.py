"""Each method of a study, applied to a batch of simulated data sets."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from bayes_ssr.classical.bounds import bounds
from bayes_ssr.classical.estimators import MLE, MPS, mle, mps
from bayes_ssr.classical.fit import fit_figures
from bayes_ssr.classical.maxima import Maxima
from bayes_ssr.classical.pivotal import pivotal
from bayes_ssr.classical.requirements import require_known_shape
from bayes_ssr.classical.umvue import umvue
from bayes_ssr.common import checks
from bayes_ssr.common.errors import NotApplicableError, SSRError, SSRWarning
from bayes_ssr.grid.exact import exact_draws
from bayes_ssr.likelihood.joint import Likelihood
from bayes_ssr.model import propriety
from bayes_ssr.model.default_priors import batch_priors
from bayes_ssr.numerics.arrays import Array, quiet
from bayes_ssr.numerics.quadrature import DRAFT
from bayes_ssr.priors import Prior
from bayes_ssr.results import intervals
from bayes_ssr.results.base import figures_of
from bayes_ssr.sampling import dispatch
from bayes_ssr.studies.scenario import Scenario

_DRAWN = ("hdi", "eti")
# The intervals of each estimator, its default first.
_INTERVALS: dict[str, tuple[str, ...]] = {
    "mle": (*MLE.intervals, "wald-diagonal"),
    "mps": MPS.intervals,
    "umvue": ("exact",),
    **dict.fromkeys(("cc", "rc", "fc", *dispatch.METHODS), _DRAWN),
}


def parse_method(given: Any) -> tuple[str, str]:
    """ "mle" or "mle:wald" as an estimator and an interval."""
    estimator, _, interval = given.partition(":") if isinstance(given, str) else (given, "", "")
    offered = _INTERVALS[checks.choice("method", estimator, _INTERVALS)]
    return estimator, checks.choice(f"interval of {estimator}:", interval or offered[0], offered)


@quiet
def posterior_draws(
    likelihood: Likelihood,
    priors: dict[str, Prior],
    names: Sequence[str],
    draws: int,
    rng: np.random.Generator,
) -> dict[str, Array]:
    """Exact draws as (data sets, draws), NaN for a data set with no trustworthy posterior."""
    batched = batch_priors(likelihood, priors)
    found = np.full((len(names), likelihood.size, draws), np.nan)
    proper = ~np.any(
        [np.zeros(likelihood.size, bool), *propriety.causes(likelihood, batched).values()], axis=0
    )
    if proper.any():
        if not proper.all():
            likelihood = likelihood.take(proper)
            batched = batch_priors(likelihood, priors)
        drawn = exact_draws(likelihood, batched, draws, rng)
        values = {name: value[drawn.accepted] for name, value in drawn.values.items()}
        quantities = [name for name in names if name not in values]
        values |= likelihood.specification.evaluate(values, quantities, DRAFT).values()
        found[:, np.flatnonzero(proper)[drawn.accepted]] = [values[name] for name in names]
    return dict(zip(names, found, strict=True))


@dataclass
class Batch:
    """Simulated data, with the fits that several intervals can share."""

    scenario: Scenario
    likelihood: Likelihood
    names: Sequence[str]
    ci_prob: float
    draws: int
    resamples: int
    entropy: list[int]
    _fits: dict[str, Any] = field(default_factory=dict)

    def apply(self, method: str) -> dict[str, Array]:
        """Estimate, lower and upper end as (3, data sets) for each name; NaN where it failed."""
        estimator, interval = parse_method(method)
        # Seeded by name, so that a method's results do not depend on which others are run.
        rng = np.random.default_rng([*self.entropy, *estimator.encode()])
        if estimator == "exact":
            return self._exact(interval, rng)
        if estimator in ("mle", "mps") and not interval.startswith("boot"):
            return self._classical(estimator, interval)
        return self._one_at_a_time(estimator, interval, rng)

    def _exact(self, kind: str, rng: np.random.Generator) -> dict[str, Array]:
        if "exact" not in self._fits:
            self._fits["exact"] = posterior_draws(
                self.likelihood, self.scenario.priors, self.names, self.draws, rng
            )
        return {
            name: np.vstack([draws.mean(axis=1), intervals.from_draws(draws, self.ci_prob, kind).T])
            for name, draws in self._fits["exact"].items()
        }

    @quiet
    def _classical(self, estimator: str, interval: str) -> dict[str, Array]:
        if interval == "exact":  # If it applies to the most censored data set, it applies to all.
            row = int(np.argmin(sum(part.observed for part in self.likelihood.by_role.values())))
            model = self.scenario.model(self.likelihood.take(slice(row, row + 1)).data)
            require_known_shape(model, "The exact interval")
        if estimator not in self._fits:
            self._fits[estimator] = (MLE if estimator == "mle" else MPS).fitter(self.likelihood)
        maxima = self._fits[estimator]
        # As `mle` itself does, give no answer where the maximum is at infinity.
        maxima = Maxima(maxima.objective, replace(maxima.optimum, converged=maxima.finite), DRAFT)
        if interval == "wald-diagonal":
            maxima, interval = _diagonal(maxima), "wald"
        levels, found = [(1 - self.ci_prob) / 2, (1 + self.ci_prob) / 2], {}
        for name in self.names:
            ends = bounds(maxima, name, interval, levels, tolerance=1e-3)[0]
            estimate = maxima.link(name).inverse(maxima.centre(name))
            found[name] = np.where(maxima.finite, np.vstack([estimate, ends.T]), np.nan)
        return found

    def _one_at_a_time(
        self, estimator: str, interval: str, rng: np.random.Generator
    ) -> dict[str, Array]:
        found = {name: np.full((3, self.likelihood.size), np.nan) for name in self.names}
        for row, seed in enumerate(rng.integers(2**31, size=self.likelihood.size).tolist()):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", SSRWarning)
                try:
                    model = self.scenario.model(self.likelihood.take(slice(row, row + 1)).data)
                    answer = self._answer(model, estimator, interval, seed)
                except NotApplicableError:
                    raise
                except SSRError:
                    continue  # It stays NaN, which the table counts as a failed fit.
                for name in self.names:
                    found[name][:, row] = answer(name)
        return found

    def _answer(self, model: Any, estimator: str, interval: str, seed: int) -> Any:
        if estimator in dispatch.METHODS:
            post = dispatch.draw_posterior(model, estimator, seed=seed, progress=False)
            usable = post.diagnostics.converged
            return lambda name: (
                figures_of(post, name, self.ci_prob, interval).values if usable else np.nan
            )
        if interval in _DRAWN:
            pivots = pivotal(model, estimator, draws=self.draws, seed=seed)
            return lambda name: figures_of(pivots, name, self.ci_prob, interval).values
        fit = {"mle": mle, "mps": mps, "umvue": umvue}[estimator](model)
        options: dict[str, Any] = {"resamples": self.resamples, "seed": seed}
        return lambda name: (
            fit_figures(fit, name, self.ci_prob, interval, **options).values
            if name in fit.estimates
            else np.nan
        )


def _diagonal(maxima: Maxima) -> Maxima:
    """Only the diagonal of the information matrix, as two of the papers use it."""
    basis, size = maxima.optimum.basis.copy(), maxima.optimum.basis.shape[1]
    inverse = np.linalg.inv(basis[maxima.finite])
    basis[maxima.finite] = np.eye(size) / np.linalg.norm(inverse, axis=1)[:, None]
    return replace(maxima, optimum=replace(maxima.optimum, basis=basis))
