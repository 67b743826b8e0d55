"""Draws from the prior, and simulated repeats of the test under the prior or the posterior."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from bayes_ssr.common import limits, validate
from bayes_ssr.common.cautions import Caution, warn
from bayes_ssr.common.errors import InputError, NotApplicableError, within_memory
from bayes_ssr.common.numerics.arrays import Array, quiet
from bayes_ssr.inference import datatree
from bayes_ssr.inference.cautions.priors import require_scatter
from bayes_ssr.inference.posterior import Posterior, require_posterior
from bayes_ssr.model import StressStrength
from bayes_ssr.model.likelihood.objective import Objective
from bayes_ssr.model.simulation.replicates import draw_data, representable
from bayes_ssr.model.stress_strength import require_model
from bayes_ssr.samples import Complete, Sample
from bayes_ssr.samples.base import rewrap, wrappers
from bayes_ssr.samples.designs import (
    design_of,
    one_row_a_unit,
)


@quiet
def prior_parameters(
    model: StressStrength, count: int, rng: np.random.Generator
) -> dict[str, Array]:
    """Draws from each prior, cut to the parameter's range."""
    problem, values = model._problem, {}
    for name, (lower, upper) in Objective(problem.likelihood, problem.priors).bounds.items():
        low = -np.inf if lower is None else lower
        high = np.inf if upper is None else upper[0]
        try:
            values[name] = problem.priors[name].draw(rng, count, low, high)
        except InputError as error:
            raise InputError(f"Prior on {name}: {error}") from None
    return values


@quiet
@within_memory("Use fewer draws")
def _prior_draws(model: StressStrength, count: int, rng: np.random.Generator) -> dict[str, Array]:
    count = validate.whole("draws", count, 1, limits.DRAWS)
    specification, values = model._problem.specification, prior_parameters(model, count, rng)
    quantities = specification.evaluate(values).values()
    lost = int(np.isnan(quantities["R"]).sum())
    if lost:
        text = (
            f"{lost:,} of {count:,} prior draws lie beyond what a float can hold; R is NaN there."
        )
        warn(Caution("overflow", text))
    return quantities | values | specification.derived(values)


def implied_prior(
    model: StressStrength, *, draws: int = 4000, seed: int | None = None
) -> pd.DataFrame:
    """Draw from the priors, and compute the R that each draw implies.

    Vague priors on the parameters usually put R near 0 or 1, not evenly between them.

    Parameters
    ----------
    model : StressStrength
        Its priors must be proper.
    draws : int
    seed : int, optional

    Returns
    -------
    pandas.DataFrame
        One row a draw, one column for each quantity and parameter.

    Examples
    --------
    >>> model = StressStrength(strength=[52, 55, 57, 58, 61], stress=30, family="normal")
    >>> list(implied_prior(model, seed=1))
    ['R', 'Pf', 'mu_strength', 'sigma_strength']
    """
    rng = np.random.default_rng(validate.seed(seed))
    return pd.DataFrame(_prior_draws(require_model(model, "implied_prior"), draws, rng))


def prior_predictive(
    model: StressStrength, *, draws: int = 1000, seed: int | None = None
) -> xr.DataTree:
    """Simulate the test, with its own design, at parameters drawn from the priors.

    Parameters
    ----------
    model : StressStrength
    draws : int
    seed : int, optional

    Returns
    -------
    xarray.DataTree
        With the groups ``prior`` and ``prior_predictive``, and the others of
        `posterior_predictive`.
    """
    rng = np.random.default_rng(validate.seed(seed))
    values = _prior_draws(require_model(model, "prior_predictive"), draws, rng)
    return _repeats(model, {name: column[None] for name, column in values.items()}, "prior", rng)


def posterior_predictive(
    post: Posterior, *, censor: bool = True, seed: int | None = None
) -> xr.DataTree:
    """Simulate the test, with its own design, at each posterior draw.

    Parameters
    ----------
    post : Posterior
    censor : bool
        If False, every unit is followed until it fails, as ``arviz.plot_ppc_censored`` assumes.
    seed : int, optional

    Returns
    -------
    xarray.DataTree
        ``posterior_predictive`` and ``observed_data`` hold ``value``: what the test records,
        which for a survivor is its censoring value. ``censoring`` holds the ``lower`` and
        ``upper`` end of each simulated unit's true value, equal if it was observed.
        ``constant_data`` holds the same of the data, and their status. Lots are new ones.

    Raises
    ------
    EstimationError
        If the data do not show their scatter, so that the parameters are undefined.

    Examples
    --------
    >>> import bayes_ssr as ssr
    >>> model = StressStrength(strength=[52, 55, 57, 58, 61], stress=30, family="normal")
    >>> repeats = posterior_predictive(ssr.sample(model, "exact", seed=1), seed=1)
    >>> dict(repeats["posterior_predictive"].sizes)
    {'chain': 4, 'draw': 1000, 'observation': 5}
    """
    draws = require_posterior(post, "posterior_predictive")._draws
    if not datatree.defines_parameters(post.model._problem):
        require_scatter(post.model._problem, "fitted distribution to simulate the test from")
    rng = np.random.default_rng(validate.seed(seed))
    values = {name: draws[name] for name in draws.names}
    return _repeats(post.model, values, "posterior", rng, censor)


@within_memory("Use fewer draws")
def _repeats(
    model: StressStrength,
    values: Mapping[str, Array],
    group: str,
    rng: np.random.Generator,
    censor: bool = True,
) -> xr.DataTree:
    problem, shape, count = model._problem, values["R"].shape, values["R"].size
    specification = problem.specification
    if not all(sample._has_values for sample in problem.samples.values()):
        raise NotApplicableError("A Summary has no values to repeat. Use simulate for a new one.")
    lay_out = one_row_a_unit if censor else datatree.by_unit
    samples = {role: lay_out(sample) for role, sample in problem.samples.items()}
    rows = sum(map(len, samples.values()))
    validate.whole("Draws times observations", count * rows, 1, limits.STORED_VALUES)
    designs = {
        role: design_of(sample if censor else _uncensored(sample), specification.roles[role].bounds)
        for role, sample in samples.items()
    }
    columns = {name: values[name].reshape(-1, 1) for name in model.parameters}
    data = draw_data(specification, designs, columns, count, rng)
    lost = count - int(representable(specification, data).sum())
    if lost:
        text = (
            f"{lost:,} of {count:,} simulated tests hold a value that overflows or rounds onto the "
            f"edge of the support, because the {group} allows very extreme parameters."
        )
        warn(Caution("overflow", text))
    ends = [datatree.ends_of(terms) for terms in data.values()]
    value = np.hstack([terms.value for terms in data.values()]).reshape(*shape, -1)
    lower = np.hstack([low for low, _ in ends]).reshape(*shape, -1)
    upper = np.hstack([high for _, high in ends]).reshape(*shape, -1)
    observed = datatree.terms_by_role(problem, samples)
    groups = datatree.observed_groups(observed) | {
        group: values,
        f"{group}_predictive": {"value": value},
        "censoring": {"lower": lower, "upper": upper},
    }
    # LOO-PIT needs each row's repeat to depend on no other row.
    apart = all(design.innermost.independent_rows for design in designs.values())
    apart = apart and not specification.copula and datatree.dependent_units(problem) is None
    if group == "posterior" and censor and apart:
        table = datatree.log_likelihood(problem, values, observed)
        if table:
            groups["log_likelihood"] = table
    return datatree.tree_of(groups, observed)


def _uncensored(sample: Sample) -> Sample:
    """A sample with the same rows and conditions, whose design is to test each unit to failure."""
    if not sample._traits.random_sample:
        return sample
    return rewrap(wrappers(sample), Complete(sample._terms().value[0]))
