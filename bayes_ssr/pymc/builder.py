"""The model as an ordinary PyMC model: the one that a user is shown and the samplers sample."""

from collections.abc import Mapping

import numpy as np
import pymc as pm
from pytensor.tensor import TensorVariable

from bayes_ssr.common.cautions import Caution, warn
from bayes_ssr.model import StressStrength
from bayes_ssr.model.guard import refusals
from bayes_ssr.model.likelihood.objective import Objective
from bayes_ssr.model.parameters import DEPENDENCE
from bayes_ssr.model.problem import Problem
from bayes_ssr.model.specification import ROLES
from bayes_ssr.model.stress_strength import require_model
from bayes_ssr.pymc.columns import DataColumns, tables_of
from bayes_ssr.pymc.nodes import reliability
from bayes_ssr.pymc.observation import PairedWith, add_sample
from bayes_ssr.pymc.priors import add_prior
from bayes_ssr.pymc.samplers.target import model_numbers
from bayes_ssr.pymc.tensors import TENSORS, as_double


def to_pymc(model: StressStrength) -> pm.Model:
    """Build the model in PyMC, from the pieces in `bayes_ssr.pymc`.

    Each parameter is a random variable with PyMC's own distribution for its prior, each sample
    an observed variable whose columns are ``pm.Data``, and each quantity a deterministic node.
    There are no potentials, so PyMC's pointwise log-likelihood and log prior are complete.

    Parameters
    ----------
    model : StressStrength

    Returns
    -------
    pymc.Model

    Examples
    --------
    >>> built = to_pymc(StressStrength(strength=[9, 11, 14], stress=6.0, family="weibull"))
    >>> [variable.name for variable in built.basic_RVs + built.deterministics]
    ['shape_strength', 'scale_strength', 'strength', 'R', 'Pf']
    """
    problem = require_model(model, "to_pymc")._problem
    if (refusal := refusals(problem.likelihood, problem.priors)[0]) is not None:
        raise refusal
    problem = _as_sampled(problem)
    specification = problem.specification
    tables: dict[str, DataColumns] = {}
    for name, role in specification.roles.items():
        tables |= tables_of(name, problem.samples[name], role.bounds)
    with build(problem, tables, for_sampler=False) as built:
        strength, stress = (built[r] if r in tables else specification.known[r] for r in ROLES)
        reliability(strength=strength, stress=stress, quantities=model.quantities)
    return built


def _as_sampled(problem: Problem) -> Problem:
    """The model that `sample` draws from, or else the ordinary one with a caution."""
    rules = problem.rules
    if unseen := [role for role, share in rules.unseen.items() if share[0] > 0]:
        text = (
            f"The {' and '.join(unseen)} data have too few failures to show how much the units "
            "scatter. This model has the ordinary default priors, which then decide its answer, "
            "and can make it far too hopeful. Set priors that you believe, or use sample, which "
            "gives the distribution-free bound."
        )
        warn(Caution("few_failures", text))
        return problem
    if counted := [role for role, applies in rules.one_more_failure.items() if applies[0]]:
        text = (
            f"With so few {' and '.join(counted)} failures, this model counts one more unit as "
            "having failed just where it was last seen, under a flat prior, as sample does. Give "
            "the location or the scale a prior of your own to have the data as they are."
        )
        warn(Caution("few_failures", text))
    return problem.as_fitted


def build(problem: Problem, tables: Mapping[str, DataColumns], for_sampler: bool) -> pm.Model:
    """The priors and the samples.

    For our own samplers the hyperparameters and fixed values are data too, so that compiled code
    can be reused. Their transform keeps each parameter in its range, so that they need no checks
    of it, no starting values, and no constant for a prior that the range cuts.
    """
    limits: dict[str, tuple[float, float]] = {}
    start: dict[str, float] = {}
    if not for_sampler:
        objective = Objective(problem.likelihood, problem.priors, collapse=False)
        mode = objective.complete(objective.mode(tolerance=1e-2).point)
        for name, (lower, upper) in objective.bounds.items():
            limits[name] = (
                -np.inf if lower is None else lower,
                np.inf if upper is None else upper[0],
            )
            start[name] = float(mode[name][0])
    with pm.Model(model=None) as built:
        numbers = {
            name: pm.Data(name, np.float64(number)) if for_sampler else as_double(number)
            for name, number in model_numbers(problem).items()
        }
        values: dict[str, TensorVariable] = {}
        for name, prior in problem.priors.items():
            own = [numbers[f"{name} prior {j}"] for j in range(len(prior.numbers))]
            values[name] = add_prior(TENSORS, name, prior, own, limits.get(name), start.get(name))
        for name, role in problem.specification.roles.items():
            given = {
                local: values[slot] if isinstance(slot, str) else numbers[f"{name} {local}"]
                for local, slot in role.slots.items()
            }
            sample = problem.samples[name]
            copula = problem.specification.copula
            pairing = None
            if name == "stress" and copula:
                pairing = PairedWith(built["strength"], copula, (numbers | values)[DEPENDENCE])
            add_sample(name, sample, tables, role, given, checked=not for_sampler, pairing=pairing)
    return built
