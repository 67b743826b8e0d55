"""The failure probability of two known distributions."""

from typing import Any

import numpy as np

from bayes_ssr.common.errors import ConvergenceWarning, EstimationError, InputError, warn
from bayes_ssr.numerics.arrays import quiet
from bayes_ssr.numerics.quadrature import FULL
from bayes_ssr.quantities.distributions import Distribution, Known, known_distribution
from bayes_ssr.quantities.integrals import failure_region, log_beyond, log_reliability


@quiet
def failure_probability(*, strength: Any, stress: Any) -> float:
    """Compute Pf = P(strength <= stress) for two known, independent distributions.

    Parameters
    ----------
    strength, stress : frozen SciPy distribution or float
        Continuous distributions; a number is a constant.

    Returns
    -------
    float
        Pf, to a relative error of 1e-6 down to 1e-15 and usually far below.

    Warns
    -----
    ConvergenceWarning
        If that accuracy was not reached, or Pf is too small for a float.

    Examples
    --------
    >>> from scipy import stats
    >>> f"{failure_probability(strength=stats.norm(10, 1), stress=stats.norm(2, 1)):.6g}"
    '7.70863e-09'
    """
    own, load = _law("strength", strength), _law("stress", stress)
    _, (log_pf,), (accurate,) = log_reliability(own, load, 1, FULL)
    if np.isnan(log_pf):
        raise EstimationError(
            "SciPy returned NaN in the tails of one of these distributions, so Pf cannot be "
            "integrated. Check its parameters, or use a family with well-defined tails."
        )
    value = float(np.exp(log_pf))
    if isinstance(own, Known) and isinstance(load, Known):
        if own.frozen.support()[0] >= load.frozen.support()[1]:
            return 0.0
        # The two orders of integration call different methods of SciPy's, so they check those.
        orders = [log_beyond(load, own, False, 1, FULL), log_beyond(own, load, True, 1, FULL)]
        accurate &= value == 0 or all(abs(other[0] - log_pf) < 1e-6 for other, _ in orders)
        accurate &= value == 0 or _tails_have_digits(own, load)
        if value < 1e-300:
            warn(
                "Pf is below 1e-300, or past the tails that SciPy can compute, though not 0.",
                ConvergenceWarning,
            )
    if not accurate:
        warn(
            f"Pf = {value:.3g} could not be confirmed to 1e-6 relative: the tails of these "
            "distributions are not computed precisely enough. Trust its leading digits at most.",
            ConvergenceWarning,
        )
    return value


def _tails_have_digits(strength: Known, stress: Known) -> bool:
    """Whether each tail's slope is its density where failures occur. Some are only 1 - cdf."""
    x = failure_region(strength, stress)
    for distribution, upper in ((strength, False), (stress, True)):
        log_tail = distribution.log_tail_at(x, upper)
        step = 1e-3 * np.exp(log_tail - distribution.log_density_at(x))
        change = np.abs(
            distribution.log_tail_at(x + step, upper) - distribution.log_tail_at(x - step, upper)
        )
        misses = np.abs(change / 2e-3 - 1)[
            (log_tail < -10) & np.isfinite(step) & (step > 1e-10 * np.abs(x))
        ]
        if misses.size and not np.median(misses) < 1e-3:
            return False
    return True


def _law(role: str, given: Any) -> Distribution:
    distribution = known_distribution(role, given)
    if distribution is None:
        raise InputError(
            f"{role} must be a frozen SciPy distribution or a number. "
            "To estimate Pf from data, build a StressStrength model."
        )
    return distribution
