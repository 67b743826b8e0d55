"""Kolmogorov-Smirnov and Anderson-Darling tests, calibrated by the parametric bootstrap."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayes_ssr.classical.bootstrap import refits
from bayes_ssr.classical.fit import Fit, estimator_of, maxima_of
from bayes_ssr.common import checks, limits
from bayes_ssr.common.errors import EstimationError, InputError, NotApplicableError, warn
from bayes_ssr.likelihood.pointwise import log_term
from bayes_ssr.model.stress_strength import problem_of
from bayes_ssr.numerics.arrays import NUMPY, Array, quiet
from bayes_ssr.results.base import typical_parameters
from bayes_ssr.samples import Interval, Records, Sample
from bayes_ssr.samples.base import terms_of
from bayes_ssr.samples.step_stress import without_step
from bayes_ssr.samples.terms import Terms
from bayes_ssr.specification.parameters import Population

_LEVELS = 200


def goodness_of_fit(fit: Fit, *, resamples: int = 1000, seed: int | None = None) -> Any:
    """Test whether each sample is consistent with its fitted distribution.

    Censored samples are compared through their Kaplan-Meier curve, records through their
    cumulative hazards, and intervals by spreading each unit over its own. The p-values
    come from refitting simulated data of the same design, so they allow for both the design
    and the estimated parameters.

    Parameters
    ----------
    fit : Fit
    resamples : int
    seed : int, optional

    Returns
    -------
    pandas.DataFrame
        One row a role: ``ks``, ``ks_p_value``, ``ad``, ``ad_p_value``, ``failed_refits`` and
        ``ks_plain_p_value``. The last is the textbook p-value that papers print. It treats the
        fitted parameters as known and so is too high; it exists only for complete samples.
    """
    import pandas as pd

    from bayes_ssr.common.frames import for_display

    if not isinstance(fit, Fit):
        raise InputError(
            f"goodness_of_fit takes the result of mle(model), not {type(fit).__name__}."
        )
    resamples, seed = checks.whole("resamples", resamples, 20, limits.RESAMPLES), checks.seed(seed)
    model, roles = fit.model, problem_of(fit.model).specification.roles
    samples = {role: without_step(sample) for role, sample in problem_of(model).samples.items()}
    if any(isinstance(sample, Records) and len(sample) < 2 for sample in samples.values()):
        raise NotApplicableError("One record cannot be tested for fit. At least two are needed.")

    def distances(data: Mapping[str, Terms], values: Mapping[str, Array]) -> Array:
        columns = {name: value[:, None] for name, value in values.items()}
        return np.array([_distances(roles[r], samples[r], data[r], columns) for r in roles])

    observed = distances(problem_of(model).likelihood.data, maxima_of(fit).values())
    exceeded, usable = np.zeros((len(roles), 2)), 0
    for simulated, maxima in refits(
        model, typical_parameters(fit), estimator_of(fit).fitter, resamples, seed
    ):
        kept = maxima.optimum.converged
        exceeded += (distances(simulated.data, maxima.values())[..., kept] >= observed - 1e-9).sum(
            axis=2
        )
        usable += int(kept.sum())
    if usable < resamples / 2:
        raise EstimationError(
            "Most refits gave no estimate, so the test cannot be calibrated. Look at plots.pp "
            "instead."
        )
    if usable < resamples:
        warn(f"{resamples - usable:,} of {resamples:,} refits gave no estimate and are left out.")
    p_values = (exceeded + 1) / (usable + 1)
    table = pd.DataFrame(
        {
            "ks": observed[:, 0, 0],
            "ks_p_value": p_values[:, 0],
            "ad": observed[:, 1, 0],
            "ad_p_value": p_values[:, 1],
            "ks_plain_p_value": [
                _plain_p_value(samples[r], d) for r, d in zip(roles, observed[:, 0, 0], strict=True)
            ],
            "failed_refits": resamples - usable,
        },
        index=pd.Index(list(roles), name="role"),
    )
    table.attrs = {"resamples": resamples, "seed": seed}
    return for_display(table)


def _plain_p_value(sample: Sample, distance: float) -> float:
    """Exact for small samples without ties, otherwise asymptotic, as R's ks.test has it."""
    from scipy import stats

    if sample.n_censored or isinstance(sample, Records):
        return np.nan
    n = sample.n_units
    if n < 100 and len(np.unique(terms_of(sample).value)) == n:
        return float(stats.kstwo.sf(distance, n))
    return float(stats.kstwobign.sf(distance * np.sqrt(n)))


@quiet
def _distances(
    role: Population, sample: Sample, terms: Terms, values: Mapping[str, Array]
) -> Array:
    """The two statistics for each data set."""

    def tails(x: Array) -> list[Array]:
        return [
            log_term(NUMPY, role, kind, x, x, terms.change_time, values)
            for kind in ("cdf", "survival")
        ]

    (log_p, log_q), failures, survivors = (
        tails(terms.value),
        terms.failures,
        terms.weight("survival"),
    )
    if isinstance(sample, Records):
        # Given the last record's cumulative hazard, those before it are uniform below it.
        hazard = -(log_q if sample.kind == "upper" else log_p)
        share = hazard[:, :-1] / hazard[:, -1:]
        return _step_distances(
            np.log(share), np.log1p(-share), np.ones(share.shape), np.zeros(share.shape)
        )
    if isinstance(sample, Interval):
        low = np.where(terms.weight("cdf") > 0, 0.0, np.exp(log_p))
        high = np.where(survivors > 0, 1.0, np.exp(tails(terms.top)[0]))
        return _spread_distances(low, high, failures + survivors)
    return _step_distances(log_p, log_q, failures, survivors)


def _step_distances(log_p: Array, log_q: Array, failures: Array, survivors: Array) -> Array:
    """Between the uniform distribution and the Kaplan-Meier curve, as far as that reaches."""
    order = np.lexsort((failures == 0, log_p - log_q), axis=1)
    log_p, log_q, failures, survivors = (
        np.take_along_axis(part, order, axis=1) for part in (log_p, log_q, failures, survivors)
    )
    at_risk = np.cumsum((failures + survivors)[:, ::-1], axis=1)[:, ::-1]
    after = 1 - np.cumprod(1 - failures / at_risk, axis=1)
    before, p = np.hstack([np.zeros((len(after), 1)), after[:, :-1]]), np.exp(log_p)
    ks = np.maximum(np.abs(after - p), np.abs(before - p)).max(axis=1)
    # The integral of (c - u)^2 / (u (1 - u)) over each stretch on which the curve equals c.
    level = after[:, :-1]
    inner = (level**2 * np.diff(log_p) - (1 - level) ** 2 * np.diff(log_q)).sum(axis=1)
    end = np.where(after[:, -1] == 1, -log_p[:, -1] - 1, -p[:, -1])
    return np.array([ks, at_risk[:, 0] * (inner - log_q[:, 0] + end)])


def _spread_distances(low: Array, high: Array, counts: Array) -> Array:
    """The same, with each unit spread evenly over the probabilities that its interval spans."""
    levels, total = (np.arange(_LEVELS) + 0.5) / _LEVELS, counts.sum(axis=1)
    width = np.maximum(high - low, 1e-300)
    gaps = np.stack(
        [(np.clip((u - low) / width, 0, 1) * counts).sum(axis=1) / total - u for u in levels],
        axis=1,
    )
    return np.array(
        [np.abs(gaps).max(axis=1), total * (gaps**2 / (levels * (1 - levels))).mean(axis=1)]
    )
