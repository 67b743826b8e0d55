"""One model's posterior: the guarded fit of a batch of one, by the grid or by Markov chains."""

from dataclasses import dataclass, field

import numpy as np

from bayes_ssr.common import limits, validate
from bayes_ssr.common.cautions import Caution
from bayes_ssr.common.errors import EstimationError, InputError, NotApplicableError, within_memory
from bayes_ssr.common.numerics.arrays import Array
from bayes_ssr.common.progress import waiting
from bayes_ssr.inference.cautions.fit import about_fit, about_outcome
from bayes_ssr.inference.cautions.priors import about_priors, about_thresholds
from bayes_ssr.inference.diagnostics import Diagnostics, check_chains, diagnose
from bayes_ssr.inference.draws import Draws
from bayes_ssr.inference.grid.exact import ExactDraws, depth_of
from bayes_ssr.inference.posterior import Posterior
from bayes_ssr.inference.posteriors import GridError, Sampler, fit_posteriors
from bayes_ssr.model.batch import Batch
from bayes_ssr.model.likelihood.objective import Objective
from bayes_ssr.model.problem import Problem
from bayes_ssr.model.stress_strength import StressStrength, require_model

METHODS = ("nuts", "metropolis", "exact")
_MANY_ROWS, _MANY_DRAWS = 5_000, 20_000
_TARGET_ACCEPTS = (0.85, 0.99)  # the second is tried if the first diverges


@within_memory("Use fewer draws or chains")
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
        NUTS compiles once for each model structure. "exact" gives evenly spread draws from a grid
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

    Examples
    --------
    >>> import bayes_ssr as ssr
    >>> strengths = [512, 498, 530, 541, 487, 505, 523, 519, 476, 534]
    >>> model = ssr.StressStrength(strength=strengths, stress=430, family="weibull")
    >>> post = ssr.sample(model, "exact", seed=1)
    >>> round(post.lower_bound("R"), 2)
    0.96
    >>> post.demonstrates(0.999).passed
    False
    """
    require_model(model, "sample")
    asked = Chains.checked(method, draws, tune, chains, target_accept, progress)
    post = draw_posterior(model, asked, validate.seed(seed))
    post._warn()
    return post


@dataclass
class Chains:
    """How a posterior is to be drawn. A sampler leaves its `statistics` and `values` here."""

    method: str
    draws: int = 1000  # in each chain
    tune: int = 400
    chains: int = 4
    target_accepts: tuple[float, ...] = _TARGET_ACCEPTS
    progress: bool = True
    statistics: dict[str, Array] = field(default_factory=dict)
    values: dict[str, Array] = field(default_factory=dict)

    @classmethod
    def checked(
        cls,
        method: str,
        draws: int | None = None,
        tune: int | None = None,
        chains: int = 4,
        target_accept: float | None = None,
        progress: bool = True,
    ) -> "Chains":
        validate.choice("sampling method", method, METHODS)
        usual_draws, usual_tune = (5000, 1000) if method == "metropolis" else (1000, 400)
        chains = validate.whole("chains", chains, 1, limits.CHAINS)
        most = limits.DRAWS // chains
        draws = validate.whole("draws", usual_draws if draws is None else draws, 1, most)
        tune = validate.whole(
            "tune", usual_tune if tune is None else tune, int(method == "nuts"), most
        )
        if target_accept is None:
            return cls(method, draws, tune, chains, progress=progress)
        if method != "nuts":
            raise InputError(
                f"target_accept is a setting of NUTS, not of {method!r}. Leave it out."
            )
        accept = validate.probability("target_accept", target_accept)
        return cls(method, draws, tune, chains, (accept,), progress)

    def sampler(self, seed: int, thinned_to: int | None = None) -> Sampler | None:
        """What `fit_posteriors` takes for this method."""

        def run(fitted: Batch) -> ExactDraws:
            assert isinstance(fitted, Problem)
            values = self.values = self._run(fitted, seed)
            total = self.chains * self.draws
            kept = np.linspace(0, total - 1, thinned_to or total).round().astype(int)
            joined = {name: chains.reshape(1, -1)[:, kept] for name, chains in values.items()}
            return ExactDraws(joined, np.zeros(1), np.ones(1, dtype=bool), even=False)

        return None if self.method == "exact" else run

    @property
    def failure(self) -> EstimationError | None:
        """If the chains that were run last did not converge."""
        if not self.statistics:
            return None
        divergences = int(np.sum(self.statistics.get("diverging", 0)))
        cautions = diagnose(self.values, divergences, offer_exact=False)[1]
        return EstimationError(" ".join(cautions)) if cautions else None

    def _run(self, problem: Problem, seed: int) -> dict[str, Array]:
        from bayes_ssr.pymc.samplers import mcmc

        target, sizes = mcmc.Target(problem), (self.draws, self.tune, self.chains)
        if self.method == "metropolis":
            values, self.statistics = mcmc.metropolis(target, *sizes, seed, self.progress)
            return values
        for accept in self.target_accepts:
            values, self.statistics = mcmc.nuts(target, *sizes, seed, accept, self.progress)
            if not self.statistics["diverging"].any():
                break
        return values


def draw_posterior(model: StressStrength, asked: Chains, seed: int) -> Posterior:
    """`sample`, with the cautions kept in the result and not issued."""
    problem, shape = model._problem, (asked.chains, asked.draws)
    count, rng = asked.chains * asked.draws, np.random.default_rng(seed)
    slow_grid = asked.method == "exact" and problem.likelihood.rows > _MANY_ROWS
    with waiting("Evaluating the grid", asked.progress and slow_grid):
        posteriors = fit_posteriors(problem, count, rng, asked.sampler(seed))
    if isinstance(error := posteriors.refusals[0], GridError):
        raise GridError(" ".join([str(error), *about_priors(model)]))
    posteriors.require_answer()
    slow_integrals = bool(model.quantities) or count > _MANY_DRAWS
    with waiting("Integrating the quantities", asked.progress and slow_integrals):
        outcome = posteriors.evaluate()

    values = {name: table.reshape(shape) for name, table in posteriors.values.items()}
    logs = {name: (p.reshape(shape), q.reshape(shape)) for name, (p, q) in outcome.logs.items()}
    draws = Draws(values, logs, asked.statistics, even=posteriors.even)
    diagnostics = Diagnostics(True, None, count, grid_error=float(posteriors.error[0]))
    cautions: list[Caution] = []
    if asked.statistics:
        not_sampled = _not_sampled(problem)
        diagnostics, cautions = check_chains(draws, _grid_covers(problem), not_sampled)

    # What needs the parameters of an unseen role is undefined, as its own caution says.
    explained = list(logs) if problem.rules.any_unseen[0] else []
    cautions += about_priors(model) + about_outcome(outcome, "draws", explained)
    if not problem.rules.any_unseen[0]:
        r, pf = map(_rough_median, logs["R"])
        cautions += about_fit(
            model, draws.typical(), r, pf, lambda: draws.bound("Pf", 0.95), by_priors=True
        )
        cautions += about_thresholds(problem, values, logs["R"][1])
    return Posterior(model, asked.method, cautions, draws, seed, diagnostics)


def _not_sampled(problem: Problem) -> list[str]:
    """The parameters that a rule for few failures leaves undefined, or takes as 1."""
    fitted = problem.as_fitted.specification.parameters.values()
    sampled = {(each.local, role) for each in fitted for role in each.roles}
    return [
        name
        for name, each in problem.specification.parameters.items()
        if not any((each.local, role) in sampled for role in each.roles)
    ]


def _rough_median(logs: Array) -> float:
    """It only feeds cautions, and that of all the draws would cost a tenth of an exact fit."""
    some = np.sort(logs[:, :250], axis=None)
    return float(np.exp(some[len(some) // 2]))


def quickest_method(model: StressStrength) -> str:
    """The exact method where it applies, and NUTS elsewhere."""
    return "exact" if _grid_covers(model._problem) else "nuts"


def _grid_covers(problem: Problem) -> bool:
    if problem.rules.no_family[0]:
        return True
    try:
        depth_of(Objective(problem.as_fitted.likelihood, problem.as_fitted.priors))
    except NotApplicableError:
        return False
    return True
