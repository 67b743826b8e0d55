"""Confidence bounds that need no resampling, and what the exact methods need of a model."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from bayes_ssr.common.errors import NotApplicableError
from bayes_ssr.common.numerics.arrays import Array, quiet
from bayes_ssr.families.hazard import HazardFamily
from bayes_ssr.inference.classical.maxima import Maxima
from bayes_ssr.inference.classical.profile import profile_bounds
from bayes_ssr.model import StressStrength
from bayes_ssr.model.parameters import ACCELERATION
from bayes_ssr.samples.base import innermost

# Values as (data sets, levels), and for a probability their complements.
Ends = tuple[Array, Array | None]
_INSTEAD = "Use mle with its default interval, a bootstrap, or the posterior."


@quiet
def bounds(
    maxima: Maxima, name: str, method: str, levels: Sequence[float], tolerance: float = 1e-6
) -> Ends:
    """The bounds below which the truth lies with each confidence in `levels`."""
    if method == "exact":
        return _exact(maxima, name, np.asarray(levels))
    link, scores = maxima.link(name), special.ndtri(levels)
    if method in ("profile", "rstar"):
        ends = profile_bounds(maxima, name, scores, method == "rstar", tolerance)
        return link.inverse(ends), special.ndtr(-ends) if link.is_probability else None
    centre, error = maxima.linked(name)
    centre, error = centre[:, None], error[:, None]
    if method == "wald":
        margin = scores * error * link.slope(centre[:, 0])[:, None]
        complements = special.ndtr(-centre) - margin if link.is_probability else None
        return link.inverse(centre) + margin, complements
    if not link.is_probability:
        return link.inverse(centre + scores * error), None
    log_p, log_q = special.log_ndtr(centre), special.log_ndtr(-centre)
    slope = np.exp(-0.5 * centre**2 - log_p - log_q) / np.sqrt(2 * np.pi)
    logit = log_p - log_q + scores * error * slope
    return special.expit(logit), special.expit(-logit)


def _exact(maxima: Maxima, name: str, levels: Array) -> Ends:
    """With only the multipliers unknown, each hazard factor over its estimate is gamma(d) / d.

    Notes
    -----
    The ratio of the two roles' factors then has an F distribution.

    References
    ----------
    .. [1] Abd-Elfattah, A. M. and Abu-Moussa, M. H. (2013). Estimation of stress-strength parameter
       for Burr type XII distribution based on progressive Type-II censoring. Section 2.
    """
    likelihood = maxima.objective.likelihood
    specification = likelihood.specification
    values = {name: value[:, None] for name, value in maxima.values().items()}
    unknown = {part.role.free[0]: part for part in likelihood.by_role.values() if part.role.free}
    moved = name if name in unknown else list(unknown)[-1]
    part, both = unknown[moved], np.concatenate([levels, 1 - levels])
    d = part.observed[:, None]
    if name in unknown or len(unknown) == 1:
        log_factor = np.log(special.gammaincinv(d, both) / d)
    else:
        pair = specification.pair(values)
        by_order = name in ("R", "Pf") or specification.quantities[name]._by_order_alone
        if not by_order or not pair.alike() or not pair.common.issuperset(part.hazard.others):
            raise NotApplicableError(
                f"There is no exact interval for {name} here: it must depend only on the ratio of "
                "the two hazards, as R and R_s_k do for one family with one known shape. "
                "Use method='rstar'."
            )
        other = likelihood.by_role["strength"].observed[:, None]
        log_factor = np.log(special.fdtri(2 * d, 2 * other, both))
    exponent = part.hazard.exponent(part.role.fill(values))
    u = part.hazard.to_u(np, values[moved]) + log_factor / exponent
    values[moved] = part.hazard.from_u(u)
    if name in unknown:
        ends, complements = values[name], None
    else:
        ends, complements = np.exp(specification.evaluate(values, [name]).logs[name])
    # The quantity may fall as the factor rises; then each level takes its mirror image.
    key = ends if complements is None else np.log(ends) - np.log(complements)
    count = len(levels)
    rises = (key[:, :count] - key[:, count:]) * (levels - 0.5) >= 0

    def pick(table: Array) -> Array:
        return np.where(rises, table[:, :count], table[:, count:])

    return pick(ends), None if complements is None else pick(complements)


def require_gamma_totals(model: StressStrength, method: str) -> None:
    """Each sample's summed hazard must have a gamma distribution with a fixed shape."""
    problem = model._problem
    for role, part in problem.likelihood.by_role.items():
        family, sample = part.role.family, problem.samples[role]
        reason = ""
        if problem.specification.copula is not None:
            reason = "it needs independent samples, and these are pairs"
        elif not part.role.free:
            continue
        elif part.terms.conditions or not sample._traits.gamma_totals:
            reason = (
                f"it takes no lots, conditions, sizes, truncation, ranks, summaries or earlier "
                f"data, and {role} is {sample._describe()}"
            )
        elif not isinstance(family, HazardFamily):
            reason = f"{family.name} has no parameter that only multiplies its hazard"
        elif not part.hazard:
            designs = "complete, Type II, progressive and upper-record"
            designs = designs if family.tail == "survival" else "complete and lower-record"
            reason = (
                f"for {family.name} it takes only {designs} samples, and {role} is none of these"
            )
        elif not innermost(sample)._stopped_at_a_failure:
            reason = f"the number of failures in the {role} sample was not fixed in advance"
        elif ACCELERATION in part.role.free:
            reason = "the acceleration is unknown"
        elif f"{family.multiplier}_{role}" not in part.role.free:
            reason = f"{family.multiplier} is shared or fixed"
        if reason:
            raise NotApplicableError(f"{method} does not apply: {reason}. {_INSTEAD}")


def require_known_shape(model: StressStrength, method: str) -> None:
    require_gamma_totals(model, method)
    for part in model._problem.likelihood.by_role.values():
        if len(part.role.free) > 1:
            other = next(n for n in part.hazard.others if isinstance(part.role.slots[n], str))
            raise NotApplicableError(
                f"{method} does not apply: it needs a known {other}, as in fixed={{'{other}': 1}}. "
                f"With {other} unknown, use pivotal, or mle with its default interval."
            )
