"""The model as an ordinary PyMC model, to inspect or extend."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions import transforms

from bayes_ssr.likelihood.objective import Objective
from bayes_ssr.likelihood.pointwise import log_rows
from bayes_ssr.likelihood.replicates import designs_of, source
from bayes_ssr.model import StressStrength
from bayes_ssr.model.propriety import require_proper
from bayes_ssr.model.stress_strength import problem_of, require_model
from bayes_ssr.numerics.arrays import Array
from bayes_ssr.pymc.quantity_op import IntegratedQuantity
from bayes_ssr.pymc.tensors import TENSORS
from bayes_ssr.quantities.base import closed_form_of


def to_pymc(model: StressStrength) -> Any:
    """Build the model in PyMC.

    Each parameter is a named random variable, each sample an observed variable whose
    log-probability includes its censored terms, and each quantity a deterministic node. There
    are no potentials, so PyMC's pointwise log-likelihood and log prior are complete.

    Parameters
    ----------
    model : StressStrength

    Returns
    -------
    pymc.Model
    """
    require_model(model, "to_pymc")
    require_proper(problem_of(model).likelihood, problem_of(model).priors)
    objective = Objective(problem_of(model).likelihood, problem_of(model).priors, collapse=False)
    start = objective.complete(objective.mode(tolerance=1e-2).point)
    specification = problem_of(model).specification
    with pm.Model(model=None) as built:
        values = {name: _prior(model, objective, name, start[name][0]) for name in model.parameters}
        for role in specification.roles:
            _observe(model, role, values)
        pair = specification.pair(values)
        for name, quantity in specification.quantities.items():
            logs = closed_form_of(quantity, TENSORS, pair)
            if logs is None:
                logs = IntegratedQuantity(specification, name)(pt.stack(list(values.values())))
            pm.Deterministic(name, pt.exp(logs[0]))
            if name == "R":
                pm.Deterministic("Pf", pt.exp(logs[1]))
    return built


def _prior(model: StressStrength, objective: Objective, name: str, start: float) -> Any:
    prior = problem_of(model).priors[name]
    lower, uppers = objective.bounds[name]
    upper = None if uppers is None else float(uppers[0])
    low, high = -np.inf if lower is None else lower, np.inf if upper is None else upper
    transform = None
    if (low, high) == (0, np.inf):
        transform = transforms.log
    elif (lower, upper) != (None, None):
        transform = transforms.Interval(lower, upper)

    def logp(value: Any) -> Any:
        density = prior.logpdf(TENSORS, value)
        return pt.switch((value >= low) & (value <= high), density, -np.inf)

    return pm.CustomDist(
        name,
        logp=logp,
        random=lambda rng=None, size=None: prior.draw(rng, size, low, high),
        support_point=lambda rv, size: pt.full_like(rv, start),
        default_transform=transform,
    )


def _observe(model: StressStrength, name: str, values: dict[str, Any]) -> None:
    role, terms = (
        problem_of(model).specification.roles[name],
        problem_of(model).likelihood.data[name],
    )
    weights = {kind: np.array(weight[0]) for kind, weight in terms.weights.items()}

    def logp(value: Any, *parameters: Any) -> Any:
        at = dict(zip(role.free, parameters, strict=True))
        return log_rows(TENSORS, role, value, terms.top[0], weights, terms.change_time, at)

    pm.CustomDist(
        name,
        *(values[slot] for slot in role.free),
        logp=logp,
        random=_simulator(model, name),
        observed=np.array(terms.value[0]),
    )


def _simulator(model: StressStrength, name: str) -> Callable[..., Array]:
    role, terms = (
        problem_of(model).specification.roles[name],
        problem_of(model).likelihood.data[name],
    )

    def random(*parameters: Any, rng: np.random.Generator, size: Any = None) -> Array:
        design = designs_of(model)[name]
        if design.n != terms.value.shape[1]:
            raise NotImplementedError("With counts, use bayes_ssr.posterior_predictive.")
        at = {slot: np.ravel(value)[0] for slot, value in zip(role.free, parameters, strict=True)}
        with np.errstate(all="ignore"):
            return design.draw(rng, source(role, at, terms.change_time, 1)).value[0]

    return random
