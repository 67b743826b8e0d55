"""Draws from the prior, and simulated repeats of the test under the prior or the posterior."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayes_ssr.common import checks, limits
from bayes_ssr.common.errors import InputError, warn
from bayes_ssr.likelihood.objective import Objective
from bayes_ssr.likelihood.replicates import designs_of, draw_data, representable
from bayes_ssr.model import StressStrength
from bayes_ssr.model.stress_strength import problem_of, require_model
from bayes_ssr.numerics.arrays import Array, quiet
from bayes_ssr.results import datatree
from bayes_ssr.results.base import draws_of
from bayes_ssr.results.posterior import SampledPosterior, require_posterior
from bayes_ssr.samples.base import terms_of
from bayes_ssr.samples.designs import one_row_a_unit


@quiet
def _prior_draws(model: StressStrength, count: int, rng: np.random.Generator) -> dict[str, Array]:
    count = checks.whole("draws", count, 1, limits.DRAWS)
    values = {}
    for name, (lower, upper) in Objective(
        problem_of(model).likelihood, problem_of(model).priors
    ).bounds.items():
        ends = -np.inf if lower is None else lower, np.inf if upper is None else upper[0]
        try:
            values[name] = problem_of(model).priors[name].draw(rng, count, *ends)
        except InputError as error:
            raise InputError(f"Prior on {name}: {error}") from None
    quantities = problem_of(model).specification.evaluate(values).values()
    if lost := int(np.isnan(quantities["R"]).sum()):
        warn(f"{lost:,} of {count:,} prior draws lie beyond what a float can hold; R is NaN there.")
    return quantities | values


def implied_prior(model: StressStrength, *, draws: int = 4000, seed: int | None = None) -> Any:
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
    """
    rng = np.random.default_rng(checks.seed(seed))
    return pd.DataFrame(_prior_draws(require_model(model, "implied_prior"), draws, rng))


def prior_predictive(model: StressStrength, *, draws: int = 1000, seed: int | None = None) -> Any:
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
    rng = np.random.default_rng(checks.seed(seed))
    values = _prior_draws(require_model(model, "prior_predictive"), draws, rng)
    return _repeats(model, {name: column[None] for name, column in values.items()}, "prior", rng)


def posterior_predictive(post: SampledPosterior, *, seed: int | None = None) -> Any:
    """Simulate the test, with its own design, at each posterior draw.

    Parameters
    ----------
    post : Posterior
    seed : int, optional

    Returns
    -------
    xarray.DataTree
        ``posterior_predictive`` and ``observed_data`` hold ``value``: what the test records,
        which for a survivor is its censoring value. ``censoring`` holds the ``lower`` and
        ``upper`` end of each simulated unit's true value, equal if it was observed.
    """
    draws = draws_of(require_posterior(post, "posterior_predictive"))
    rng = np.random.default_rng(checks.seed(seed))
    return _repeats(post.model, {name: draws[name] for name in draws.names}, "posterior", rng)


def _repeats(
    model: StressStrength, values: Mapping[str, Array], group: str, rng: np.random.Generator
) -> Any:
    specification, designs, shape = (
        problem_of(model).specification,
        designs_of(model),
        values["R"].shape,
    )
    count = values["R"].size
    checks.whole(
        "Draws times observations",
        count * sum(d.n for d in designs.values()),
        1,
        limits.STORED_VALUES,
    )
    columns = {name: values[name].reshape(-1, 1) for name in model.parameters}
    data = draw_data(specification, designs, columns, count, rng)
    if lost := count - int(representable(specification, data).sum()):
        warn(
            f"{lost:,} of {count:,} simulated tests hold a value that overflows or rounds onto the "
            f"edge of the support, because the {group} allows very extreme parameters."
        )
    ends = []
    for terms in data.values():
        hidden = terms.weight("density") == 0
        lower = np.where(hidden & (terms.weight("cdf") > 0), -np.inf, terms.value)
        ends.append(
            [
                terms.value,
                lower,
                np.where(hidden & (terms.weight("survival") > 0), np.inf, terms.top),
            ]
        )
    value, lower, upper = (
        np.hstack(parts).reshape(*shape, -1) for parts in zip(*ends, strict=True)
    )
    observed = {
        r: terms_of(one_row_a_unit(s), specification.roles[r].bounds)
        for r, s in problem_of(model).samples.items()
    }
    coords = datatree.observation_coords(observed)
    return xr.DataTree.from_dict(
        {
            group: datatree.by_draw(values),
            f"{group}_predictive": datatree.by_draw({"value": value}, **coords),
            "censoring": datatree.by_draw({"lower": lower, "upper": upper}, **coords),
            "observed_data": datatree.observed(observed),
        }
    )
