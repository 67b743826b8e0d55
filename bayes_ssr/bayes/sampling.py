"""The entry point for every way of sampling the posterior."""

from collections.abc import Mapping

import numpy as np

from bayes_ssr import checks, limits
from bayes_ssr.bayes.diagnostics import Diagnostics, diagnose
from bayes_ssr.bayes.exact import depth_of, exact_draws
from bayes_ssr.bayes.posterior import Posterior
from bayes_ssr.bayes.propriety import require_proper
from bayes_ssr.errors import (
    ConvergenceWarning,
    EstimationError,
    InputError,
    NotApplicableError,
    SSRWarning,
    warn,
)
from bayes_ssr.model import StressStrength, cautions
from bayes_ssr.model.coverage import about_coverage
from bayes_ssr.model.draws import Draws
from bayes_ssr.model.specification import require_model
from bayes_ssr.model.surface import Surface
from bayes_ssr.numerics.arrays import Array, normal_score
from bayes_ssr.progress import waiting

METHODS = ("nuts", "metropolis", "exact")
_MANY_ROWS = 5_000
_TARGET_ACCEPTS = (0.85, 0.99)  # the second is tried if the first diverges


def sample(
    model: StressStrength,
    method: str = "nuts",
    *,
    draws: int | None = None,
    tune: int | None = None,
    chains: int = 4,
    seed: int | None = None,
    target_accept: float | None = None,
    progress: bool = True,
) -> Posterior:
    """Draw from the posterior, and check the draws.

    Parameters
    ----------
    model : StressStrength
    method : {"nuts", "metropolis", "exact"}
        NUTS compiles once for each model structure. "exact" gives independent draws from a grid
        in milliseconds, wherever that grid has at most three dimensions.
    draws : int, optional
        Draws in each chain: 1,000, or 5,000 for Metropolis.
    tune : int, optional
        Tuning steps in each chain: 400, or 1,000 for Metropolis. Exact draws need none.
    chains : int
    seed : int, optional
        The same seed gives the same draws. If left out, one is chosen and recorded.
    target_accept : float, optional
        For NUTS. By default 0.85, with one more run at 0.99 if any transition diverges.
    progress : bool
        Whether to show progress when sampling takes long.

    Returns
    -------
    Posterior

    Raises
    ------
    ImproperPosteriorError
        If a Jeffreys prior leaves no posterior.
    NotApplicableError
        If the exact method does not cover the model.

    Warns
    -----
    SSRWarning
        If sampling did not converge, or there is another reason to doubt the answer.
    """
    require_model(model, "sample")
    checks.choice("sampling method", method, METHODS)
    slow = method == "metropolis"
    chains = checks.whole("chains", chains, 1, limits.CHAINS)
    most = limits.DRAWS // chains
    draws = checks.whole("draws", (5000 if slow else 1000) if draws is None else draws, 1, most)
    tune = checks.whole(
        "tune", (1000 if slow else 400) if tune is None else tune, int(method == "nuts"), most
    )
    seed = checks.seed(seed)
    if target_accept is not None and method != "nuts":
        raise InputError(f"target_accept is a setting of NUTS, not of {method!r}. Leave it out.")
    accepts = (
        _TARGET_ACCEPTS
        if target_accept is None
        else [checks.probability("target_accept", target_accept)]
    )
    require_proper(model._likelihood, model._priors)

    statistics: Mapping[str, Array] = {}
    if method == "exact":
        with waiting("Evaluating the grid", progress and model._likelihood.rows > _MANY_ROWS):
            values, error = _exact(model, chains, draws, seed)
    else:
        from bayes_ssr.bayes import mcmc

        target = mcmc.Target(Surface(model._likelihood, model._priors, collapse=False))
        if slow:
            values, statistics = mcmc.metropolis(target, draws, tune, chains, seed, progress)
        else:
            for accept in accepts:
                values, statistics = mcmc.nuts(target, draws, tune, chains, seed, accept, progress)
                if not statistics["diverging"].any():
                    break
    _require_representable(model, values)

    with waiting(
        "Integrating the quantities", progress and bool(model.quantities or chains * draws > 20_000)
    ):
        outcome = model._structure.evaluate(values)
    found = Draws(values, outcome.logs)
    if method == "exact":
        diagnostics, problems = (
            Diagnostics(True, None, chains * draws, grid_error=error),
            list[str](),
        )
    else:
        index = np.clip(normal_score(*outcome.logs["R"]), -1e300, 1e300)
        watched = values | ({"R": index} if np.ptp(index) > 0 else {})
        diagnostics, problems = diagnose(watched, int(np.sum(statistics.get("diverging", 0))))
    r, pf = np.exp(np.median(outcome.logs["R"], axis=(1, 2)))
    doubts = cautions.about_priors(model)
    if not doubts and not model._chosen_priors:
        doubts += about_coverage(model, "bayes")
    doubts += cautions.about_outcome(outcome, "draws") + cautions.about_fit(
        model, found.typical(), r, pf
    )
    for message in problems + doubts:
        warn(message, ConvergenceWarning if message in problems else SSRWarning)
    return Posterior(model, found, statistics, method, seed, diagnostics, problems + doubts)


def quickest_method(model: StressStrength) -> str:
    """The exact method where it applies, and NUTS elsewhere."""
    try:
        depth_of(Surface(model._likelihood, model._priors))
    except NotApplicableError:
        return "nuts"
    return "exact"


def _exact(
    model: StressStrength, chains: int, draws: int, seed: int
) -> tuple[dict[str, Array], float]:
    drawn = exact_draws(
        model._likelihood, model._priors, chains * draws, np.random.default_rng(seed)
    )
    if not drawn.accepted[0]:
        raise EstimationError(
            "The exact method's grid failed its error check: this posterior is too irregular for "
            "it, as happens when the data say almost nothing about a parameter. Use more "
            "informative priors, or method='nuts'. " + " ".join(cautions.about_priors(model))
        )
    return {n: v.reshape(chains, draws) for n, v in drawn.values.items()}, float(drawn.error[0])


def _require_representable(model: StressStrength, values: Mapping[str, Array]) -> None:
    for name, draws in values.items():
        if not ((draws > model._structure.parameters[name].lower) & (draws < np.inf)).all():
            raise EstimationError(
                f"The posterior of {name} reaches beyond what a float can hold, so the data and "
                "its prior say almost nothing about it. Give it a more informative prior, or "
                "measure in a unit that brings the values nearer 1."
            )
