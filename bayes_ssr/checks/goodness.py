"""Kolmogorov-Smirnov and Anderson-Darling tests, calibrated by the parametric bootstrap."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from bayes_ssr.checks.distances import AD, KS, distances
from bayes_ssr.checks.family_fit import simulated_fits
from bayes_ssr.checks.rounding import Rounding, rounding_of
from bayes_ssr.common import limits, validate
from bayes_ssr.common.cautions import Caution, warn
from bayes_ssr.common.errors import EstimationError, InputError, NotApplicableError
from bayes_ssr.common.numerics.arrays import Array, blocks
from bayes_ssr.common.progress import Progress
from bayes_ssr.inference.classical.fit import Fit
from bayes_ssr.samples import Sample
from bayes_ssr.samples.base import innermost
from bayes_ssr.samples.terms import Terms

if TYPE_CHECKING:
    from pandas import DataFrame

_VALUES_AT_ONCE = 100_000


def goodness_of_fit(fit: Fit, *, resamples: int = 1000, seed: int | None = None) -> "DataFrame":
    """Test whether each sample is consistent with its fitted distribution.

    Censored samples are compared through their Kaplan-Meier curve, records through their
    cumulative hazards, and intervals by spreading each unit over its own. The p-values
    come from refitting simulated data of the same design, so they allow for both the design
    and the estimated parameters. If ties show that the values were rounded, the simulated ones
    are rounded alike.

    Parameters
    ----------
    fit : Fit
    resamples : int
    seed : int, optional

    Returns
    -------
    pandas.DataFrame
        One row a role: ``ks``, ``ks_p_value``, ``ad``, ``ad_p_value``, ``failed_refits``,
        ``rounding`` (the step allowed for, or 0) and ``ks_plain_p_value``.
        The last is the textbook p-value that papers print. It treats the
        fitted parameters as known and so is too high; it exists only for complete samples.

    Notes
    -----
    For the empirical distribution function G and the fitted F, ``ks`` is the largest gap between
    them, and ``ad`` is n times the integral of (G - F)^2 / (F (1 - F)) dF. If b of B refits lie at
    least as far from their own fit, the p-value is (b + 1) / (B + 1).

    References
    ----------
    .. [1] SciPy's documentation of ``scipy.stats.goodness_of_fit``.

    Examples
    --------
    >>> import bayes_ssr as ssr
    >>> strengths = [512, 498, 530, 541, 487, 505, 523, 519, 476, 534]
    >>> model = ssr.StressStrength(strength=strengths, stress=430, family="weibull")
    >>> table = ssr.goodness_of_fit(ssr.mle(model), resamples=200, seed=1)
    >>> list(table.index)
    ['strength']
    """
    import pandas as pd

    from bayes_ssr.common.frames import for_display

    if not isinstance(fit, Fit):
        raise InputError(
            f"goodness_of_fit takes the result of mle(model), not {type(fit).__name__}."
        )
    resamples = validate.whole("resamples", resamples, 20, limits.RESAMPLES)
    seed = validate.seed(seed)
    problem = fit.model._problem
    roles, samples, data = problem.specification.roles, problem.samples, problem.likelihood.data
    if not all(sample._has_values for sample in samples.values()):
        raise NotApplicableError("A Summary cannot be tested for fit. That takes the values.")
    rows = sum(design.n for design in problem.designs.values())
    if any(len(sample) < 2 and not sample._traits.separate_rows for sample in samples.values()):
        raise NotApplicableError("One record cannot be tested for fit. At least two are needed.")
    roundings = {role: rounding_of(data[role], roles[role].bounds) for role in roles}
    inspected = {role: innermost(samples[role])._inspected for role in roles}

    def statistics(
        data: Mapping[str, Terms], values: Mapping[str, Array], allow: Mapping[str, Rounding | None]
    ) -> Array:
        """As (roles, the two statistics, data sets)."""
        found = [distances(roles[r], data[r], values, inspected[r], allow.get(r)) for r in roles]
        return np.array(found)[:, [KS, AD]]

    estimates, rng = fit._maxima.values(), np.random.default_rng(seed)
    textbook, observed = statistics(data, estimates, {}), statistics(data, estimates, roundings)
    exceeded, usable = np.zeros((len(roles), 2)), 0
    with Progress("Testing the fit", resamples) as progress:
        for block in blocks(resamples, rows, _VALUES_AT_ONCE):
            count = block.stop - block.start
            truth = {name: np.repeat(value, count) for name, value in estimates.items()}
            refitted = simulated_fits(
                problem.specification, problem.designs, truth, roundings, rng, fit._estimator.fitter
            )
            if refitted:
                simulated, maxima = refitted
                kept = maxima.optimum.converged
                null = statistics(simulated.data, maxima.values(), roundings)[..., kept]
                exceeded += (null >= observed - 1e-9).sum(axis=2)
                usable += int(kept.sum())
            progress.advance(count)
    if usable < resamples / 2:
        raise EstimationError(
            "Most refits gave no estimate, so the test cannot be calibrated. Look at plots.pp "
            "instead."
        )
    if usable < resamples:
        text = f"{resamples - usable:,} of {resamples:,} refits gave no estimate and are left out."
        warn(Caution("failed_refits", text))
    p_values = (exceeded + 1) / (usable + 1)
    table = pd.DataFrame(
        {
            "ks": textbook[:, 0, 0],
            "ks_p_value": p_values[:, 0],
            "ad": textbook[:, 1, 0],
            "ad_p_value": p_values[:, 1],
            "ks_plain_p_value": [
                _plain_p_value(samples[r], d) for r, d in zip(roles, textbook[:, 0, 0], strict=True)
            ],
            "failed_refits": resamples - usable,
            "rounding": [found.step if found else 0.0 for found in roundings.values()],
        },
        index=pd.Index(list(roles), name="role"),
    )
    table.attrs = {"resamples": resamples, "seed": seed}
    return for_display(table)


def _plain_p_value(sample: Sample, distance: float) -> float:
    """Exact for small samples without ties, otherwise asymptotic, as R's ks.test has it."""
    from scipy import stats

    if sample.n_censored or not sample._traits.random_sample or sample._terms().conditions:
        return np.nan
    n = sample.n_units
    if n < 100 and len(np.unique(sample._terms().value)) == n:
        return float(stats.kstwo.sf(distance, n))
    return float(stats.kstwobign.sf(distance * np.sqrt(n)))
