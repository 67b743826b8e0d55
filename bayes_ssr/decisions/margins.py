"""How far a posterior is from a requirement: the factor on strength, and the largest load."""

from collections.abc import Callable

import numpy as np
from scipy import special

from bayes_ssr.common import validate
from bayes_ssr.common.cautions import warn
from bayes_ssr.common.errors import EstimationError, NotApplicableError
from bayes_ssr.common.numerics.arrays import Array, normal_score, quiet
from bayes_ssr.common.numerics.lattice import smoothing_window
from bayes_ssr.common.numerics.quadrature import DRAFT, FULL, Accuracy
from bayes_ssr.decisions.design_values.distribution_free import limit_with_unseen_scatter
from bayes_ssr.decisions.design_values.request import Request
from bayes_ssr.families.normal import Normal
from bayes_ssr.inference import intervals
from bayes_ssr.inference.cautions.priors import require_scatter, unseen_roles
from bayes_ssr.inference.posterior import Posterior
from bayes_ssr.inference.requirement import Requirement, index_of, lower_bounds
from bayes_ssr.quantities.base import Pair, Quantity, Reliability
from bayes_ssr.quantities.distributions import Constant, Parametric, Transform

_LARGEST_LOG_FACTOR = 64.0
_PILOT_DRAWS = 200


@quiet
def strength_factor(post: Posterior, requirement: Requirement) -> float:
    """The factor on every strength at which the reliability's lower bound equals the target."""
    name, target, credibility = requirement
    problem, draws = post.model._problem, post._draws
    quantity = _quantity(post, name)
    _require_fit(post, "factor")
    require_scatter(problem, "strength factor")
    if "strength" not in quantity._monotone_in:
        raise EstimationError(
            f"There is no strength factor for {name}, whose formula does not hold for strengths "
            "that have been scaled. Use the 'exponential' or 'inverse_square' membership."
        )
    pair = problem.specification.pair({n: v.reshape(-1, 1) for n, v in draws.parameters.items()})
    every, tail = np.arange(draws["R"].size), 1 - credibility

    def logs_of(rows: Array, log_factor: float, accuracy: Accuracy) -> tuple[Array, Array]:
        scaled = pair.take(rows).with_strength_times(np.exp(log_factor))
        return quantity._evaluate(scaled, rows.size, accuracy)[:2]

    def surplus(log_p: Array, log_q: Array, even: bool) -> float:
        """How far the bound's reliability index lies above the target's."""
        bound = lower_bounds((log_p[None], log_q[None]), credibility, even)
        return float(index_of(*bound)[0] - special.ndtri(target))

    # A few draws find the factor roughly. Near it only the worst draws can set the bound.
    pilot = every[:: max(1, every.size // _PILOT_DRAWS)]
    rough = _rising_root(lambda x: surplus(*logs_of(pilot, x, DRAFT), False), 0.0, 0.25, 2e-3)
    start, step, worst = 0.0, _LARGEST_LOG_FACTOR, every
    if not np.isnan(rough):
        window = smoothing_window(every.size, tail) if draws.even else None
        needed = 3 * tail * every.size if window is None else 1.25 * window.ranks.stop
        start, step = rough, 0.02
        worst = np.argsort(normal_score(*logs_of(every, rough, DRAFT)))[: int(needed) + 100]

    def at_bound(log_factor: float) -> float:
        log_p, log_q = np.zeros(every.size), np.full(every.size, -np.inf)
        log_p[worst], log_q[worst] = logs_of(worst, log_factor, FULL)
        return surplus(log_p, log_q, draws.even)

    log_factor = _rising_root(at_bound, start, step, 1e-6)
    if np.isnan(log_factor):
        raise EstimationError(
            f"No factor on strength brings the lower bound of {name} to {target:g}. Scaling cannot "
            "change the chance that a normal or Gumbel strength or stress is negative, nor "
            "outrun a posterior this wide. Use a positive family, or add data."
        )
    return float(np.exp(log_factor))


@quiet
def largest_load(
    post: Posterior, requirement: Requirement, quantity: Quantity | None = None
) -> float:
    """The constant stress at which the requirement just holds.

    A draw passes every load up to its own quantile of strength at the chance of failure that one
    unit is allowed, so the answer is the lower bound of that quantile. `quantity` is for a
    reliability that the posterior's own model does not hold.
    """
    name, target, credibility = requirement
    if not post._has_model:
        raise NotApplicableError(
            "This posterior holds no model of strength. Add the quantile of strength to your PyMC "
            "model as a Deterministic, and take its lower_bound."
        )
    log_fails, log_survives = _needed_of_one_unit(quantity or _quantity(post, name), target)
    _require_fit(post, "load")
    problem, draws = post.model._problem, post._draws
    if "strength" in unseen_roles(problem):
        request = Request(float(np.exp(log_survives[0])), credibility, "lower")
        limit = limit_with_unseen_scatter(problem, request, extrapolate=False)
        if limit is not None:
            return limit.value
        require_scatter(problem, "load at which so few specimens would pass")

    warn(*draws.about_tail(1 - credibility))
    columns = {name: values.reshape(-1, 1) for name, values in draws.parameters.items()}
    strength = problem.specification.pair(columns).strength
    on_line = strength.quantile(log_fails, log_survives)
    rising = np.sort(np.broadcast_to(on_line, (draws["R"].size, 1)), axis=None)
    (bound,), _ = intervals.quantiles(rising, None, [1 - credibility], draws.even)
    return float(strength.transform.to_value(np.asarray(bound)))


def _needed_of_one_unit(quantity: Quantity, target: float) -> tuple[Array, Array]:
    """The logs of one unit's chances to fail and to survive, when the quantity equals `target`.

    Against a constant load a quantity depends on nothing else, so any family serves to find them.
    """
    if isinstance(quantity, Reliability):
        return np.log1p([-target]), np.log([target])
    if not quantity._by_order_alone:
        raise NotApplicableError(
            f"There is no largest load for {quantity._label}, which is no chance of survival. Fit "
            "the model against each constant stress that you have in mind."
        )
    standard = Parametric(Normal(), {"mu": 0.0, "sigma": 1.0}, Transform())

    def surplus(index: float) -> float:
        logs = quantity._evaluate(Pair(standard, Constant(-index), set()), 1, FULL)[:2]
        return float(index_of(*np.exp(logs))[0] - special.ndtri(target))

    index = _rising_root(surplus, special.ndtri(target), 0.25, 1e-12)
    return special.log_ndtr([-index]), special.log_ndtr([index])


def _quantity(post: Posterior, name: str) -> Quantity:
    quantities = post.model._problem.specification.quantities
    return quantities[validate.choice("reliability", name, quantities)]


def _require_fit(post: Posterior, what: str) -> None:
    if post._no_family_fits:
        raise EstimationError(f"No family fits these data, so there is no {what} to give.")


def _rising_root(
    function: Callable[[float], float], start: float, step: float, tolerance: float
) -> float:
    """Bracket the root with ever longer steps, and close in on it; NaN if it is out of reach.

    This is the Illinois method. Importing SciPy's solvers would take longer than the whole fit.
    """
    near, near_value = start, function(start)
    step = -step if near_value > 0 else step
    while ((far_value := function(far := near + step)) > 0) == (near_value > 0):
        near, near_value, step = far, far_value, 3 * step
        if abs(near) >= _LARGEST_LOG_FACTOR:
            return np.nan
    while abs(far - near) > tolerance and abs(far_value) > tolerance:
        inner = far - far_value * (far - near) / (far_value - near_value)
        value = function(inner)
        if (value > 0) == (far_value > 0):
            near_value /= 2
        else:
            near, near_value = far, far_value
        far, far_value = inner, value
    return far
