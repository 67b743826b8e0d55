"""How many specimens it takes to demonstrate a reliability."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayes_ssr.classical.fit import Fit
from bayes_ssr.common import checks, display, limits
from bayes_ssr.common.display import Card, Displayed
from bayes_ssr.common.errors import EstimationError, InputError, warn
from bayes_ssr.common.progress import Progress
from bayes_ssr.likelihood.joint import Likelihood
from bayes_ssr.likelihood.replicates import draw_data, representable
from bayes_ssr.model import StressStrength
from bayes_ssr.model.stress_strength import problem_of, require_model
from bayes_ssr.numerics.arrays import blocks
from bayes_ssr.results.base import typical_parameters
from bayes_ssr.results.posterior import SampledPosterior
from bayes_ssr.studies.methods import posterior_draws
from bayes_ssr.studies.named_designs import NamedDesign
from bayes_ssr.studies.scenario import Scenario, settings_of

_FEWEST = 3
_MOST_SPECIMENS = 100_000
_DRAWS_IN_TAIL = 20


@dataclass(frozen=True, repr=False)
class TestPlan(Displayed):
    """The result of `plan_test`.

    Attributes
    ----------
    n : int
        The number of specimens.
    probability, probability_mcse : float
        The simulated chance that a test of that size succeeds, and its Monte Carlo error.
    target, credibility : float
        What it is to demonstrate.
    curve : dict
        That chance at every size tried.
    seed : int
    """

    __test__ = False  # pytest would collect it by its name

    n: int
    probability: float
    probability_mcse: float
    target: float
    credibility: float
    curve: dict[int, float]
    seed: int
    _sizes: str

    def _card(self) -> Card:
        return Card(
            f"Test {self._sizes} to demonstrate R >= {self.target:.15g} at "
            f"{display.percent(self.credibility)} credibility",
            facts=[
                (
                    "Chance",
                    f"{self.probability:.0%} (Monte Carlo error {self.probability_mcse:.1%}, seed "
                    f"{self.seed})",
                ),
                ("By size", ", ".join(f"{n}: {chance:.0%}" for n, chance in self.curve.items())),
            ],
        )


def plan_test(
    source: SampledPosterior | Fit | StressStrength,
    parameters: Mapping[str, float] | None = None,
    *,
    target: float,
    credibility: float = 0.95,
    probability: float = 0.8,
    n_stress: int | None = None,
    design: str | Mapping[str, Any] = "complete",
    max_n: int = 1000,
    replicates: int = 500,
    seed: int | None = None,
) -> TestPlan:
    """Find the number of specimens that demonstrates a target with a chosen probability.

    Each simulated test is analysed on its own, by the exact method with the model's priors.
    It succeeds if the lower bound of R reaches the target.

    Parameters
    ----------
    source : Posterior, Fit or StressStrength
        What is believed now. A posterior gives each simulated test its own true parameters, so
        the probability allows for today's uncertainty. A fit gives its estimates; a model
        needs `parameters`.
    parameters : mapping, optional
        True values to assume instead.
    target : float
        The required R.
    credibility : float
        The level of the one-sided bound.
    probability : float
        The wanted chance of success.
    n_stress : int, optional
        Hold the stress sample at this size. By default both samples have size n.
    design : str or mapping
        As for `study`.
    max_n : int
    replicates : int
        Simulated tests for each size.
    seed : int, optional

    Returns
    -------
    TestPlan

    Raises
    ------
    EstimationError
        If no size up to `max_n` is enough.
    """
    for label, value in (
        ("target", target),
        ("credibility", credibility),
        ("probability", probability),
    ):
        checks.probability(label, value)
    max_n = checks.whole("max_n", max_n, _FEWEST, _MOST_SPECIMENS)
    replicates, seed = (
        checks.whole("replicates", replicates, 20, limits.RESAMPLES),
        checks.seed(seed),
    )
    draws = checks.whole(
        "The draws needed for this credibility",
        round(_DRAWS_IN_TAIL / min(1 - credibility, 0.05)),
        1,
        limits.DRAWS,
    )
    model = require_model(
        source.model if isinstance(source, SampledPosterior | Fit) else source, "plan_test"
    )
    if n_stress is not None:
        n_stress = checks.whole("n_stress", n_stress, 1, _MOST_SPECIMENS)
        if problem_of(model).specification.known:
            raise InputError(
                "n_stress is for a model in which both roles are measured. Leave it out."
            )
    typical, truths = _beliefs(source, model, parameters, replicates, np.random.default_rng(seed))
    attainable = float(
        (problem_of(model).specification.evaluate(truths, ["R"]).values()["R"] > target).mean()
    )
    if attainable < probability:
        raise EstimationError(
            f"No number of specimens can give a chance of {probability:.0%} of demonstrating "
            f"R >= {target:g}: on what is believed now, the true R exceeds it with probability "
            f"{attainable:.0%}. Lower the target, or raise the strength (see strength_factor)."
        )
    named, curve, failed = NamedDesign.parse(design), {}, {}

    with Progress("Planning", 2 * np.log2(max_n) * replicates) as progress:

        @functools.cache
        def enough(n: int) -> bool:
            scenario = Scenario.of(
                settings_of(model), typical, {"strength": n, "stress": n_stress or n}, named
            )
            specification, rng, bounds = (
                scenario.specification,
                np.random.default_rng([seed, n]),
                [],
            )
            for block in blocks(replicates, max(n, n_stress or 0, draws), 100_000):
                count = block.stop - block.start
                values = scenario.truth | {
                    name: column[block, None] for name, column in truths.items()
                }
                data = draw_data(specification, scenario.designs, values, count, rng)
                if (usable := representable(specification, data)).any():
                    likelihood = Likelihood(specification, data).take(usable)
                    pf = posterior_draws(likelihood, scenario.priors, ["Pf"], draws, rng)["Pf"]
                    bounds += np.quantile(pf, credibility, axis=1, method="weibull").tolist()
                progress.advance(count)
            failed[n] = replicates - int(np.isfinite(bounds).sum())
            curve[n] = float((np.array(bounds) <= 1 - target).sum() / replicates)
            return curve[n] >= probability

        low, high = _FEWEST - 1, min(8, max_n)
        while not enough(high):
            if high == max_n:
                raise EstimationError(
                    f"Even {max_n:,} specimens succeed with probability {curve[high]:.0%} only. "
                    "Raise max_n or n_stress, or lower the target."
                )
            low, high = high, min(2 * high, max_n)
        while high - low > max(1, high // 50):  # Finer than 2% would only chase Monte Carlo error.
            middle = (low + high) // 2
            low, high = (low, middle) if enough(middle) else (middle, high)
    if failed[high]:
        warn(
            f"{failed[high]} of {replicates} simulated tests could not be fitted, and count as "
            "unsuccessful."
        )
    sizes = " and ".join(
        f"{n_stress if n_stress and r == 'stress' else high} {r}"
        for r in problem_of(model).specification.roles
    )
    error = float(np.sqrt(curve[high] * (1 - curve[high]) / replicates))
    return TestPlan(
        high,
        curve[high],
        error,
        target,
        credibility,
        dict(sorted(curve.items())),
        seed,
        f"{sizes} specimens",
    )


def _beliefs(
    source: Any, model: StressStrength, parameters: Any, count: int, rng: np.random.Generator
) -> tuple[dict[str, float], dict[str, Any]]:
    """Typical parameters, which place a design's limits, and the truth of each simulated test."""
    if parameters is None and isinstance(source, SampledPosterior):
        picks = rng.integers(source.draws().size, size=count)
        return typical_parameters(source), {
            name: source.draws(name)[picks] for name in model.parameters
        }
    truth = problem_of(model).specification.truth(
        typical_parameters(source) if parameters is None and isinstance(source, Fit) else parameters
    )
    return truth, {name: np.full(count, value) for name, value in truth.items()}
