"""How many specimens, from how many lots, it takes to demonstrate a reliability."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from bayes_ssr.common import limits, validate
from bayes_ssr.common.errors import EstimationError, InputError, within_memory
from bayes_ssr.common.numerics.arrays import Array
from bayes_ssr.common.progress import Progress
from bayes_ssr.decisions.assessment.candidates import Choices, families_for
from bayes_ssr.decisions.assessment.result import Assessment
from bayes_ssr.decisions.planning.search import FEWEST, SizeSearch, TestPlan, lots_of
from bayes_ssr.decisions.planning.trials import ASSESS, Trials
from bayes_ssr.inference.classical.fit import Fit
from bayes_ssr.inference.posterior import Posterior
from bayes_ssr.inference.replicates import parse_method
from bayes_ssr.inference.requirement import Requirement
from bayes_ssr.inference.sampling import quickest_method
from bayes_ssr.model import StressStrength
from bayes_ssr.model.simulation.named_designs import NamedDesign
from bayes_ssr.model.simulation.role_plans import RolePlan
from bayes_ssr.model.simulation.scenario import known_roles, settings_of
from bayes_ssr.model.stress_strength import require_model

_MOST_SPECIMENS = 100_000
_DRAWS_IN_TAIL = 20


@within_memory("Lower max_n, or the credibility")
def plan_test(
    source: Posterior | Assessment | Fit | StressStrength,
    parameters: Mapping[str, float] | None = None,
    *,
    target: float,
    credibility: float = 0.95,
    probability: float = 0.8,
    n_stress: int | None = None,
    design: str | Mapping[str, object] | None = None,
    max_n: int = 1000,
    replicates: int = 500,
    seed: int | None = None,
    name: str = "R",
    method: str | None = None,
    families: object = None,
    lot_sizes: Sequence[int] | None = None,
    lot_cost: float | None = None,
) -> TestPlan:
    """Find the number of specimens that demonstrates a target with a chosen probability.

    Each simulated test is analysed on its own, by the code of `sample` or `assess` and with the
    model's priors and fixed values. It succeeds if that verdict would be a PASS.

    Parameters
    ----------
    source : Posterior, Assessment, Fit or StressStrength
        What is believed now. A posterior, or an assessment's governing one, gives each simulated
        test its own true parameters, so the probability allows for today's uncertainty. A fit
        gives its estimates; a model needs `parameters`.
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
    design : str or mapping, optional
        As for `study`: by default complete, with the model's lots and conditions. "proof" loads
        each specimen to the constant stress and no further.
    max_n : int
    replicates : int
        Simulated tests for each size.
    seed : int, optional
    name : str
        R, or another reliability such as ``R_2_4``.
    method : str, optional
        "assess", or any method of `study`. The default is "assess" for an assessment; otherwise
        "exact", or "mle" for a model that the exact method cannot serve.
    families : optional
        The candidates of "assess", as for `assess`.
    lot_sizes : sequence of int, optional
        For a test in lots, the specimens a lot to compare. By default 2, the design's own number
        and twice that.
    lot_cost : float, optional
        What one more lot costs, in specimens. Given this or `lot_sizes`, the plan is the cheapest
        of those compared; otherwise it keeps the design's lot size.

    Returns
    -------
    TestPlan

    Raises
    ------
    EstimationError
        If no size up to `max_n` is enough.

    Examples
    --------
    >>> model = StressStrength(strength=[610, 655, 690, 720], stress=400, family="weibull")
    >>> plan_test(model, {"shape": 16, "scale": 700}, target=0.99, design="proof", seed=1).n
    299
    """
    choices = None
    validate.probability("credibility", credibility)
    if isinstance(source, Assessment):
        method = method or ASSESS
        choices = _choices_of(source, families)
        # Parameters that the user gives are for the test as it was run, with all its conditions.
        source = source._posterior(name, credibility) if parameters is None else source._as_tested
    model = require_model(
        source.model if isinstance(source, Posterior | Fit) else source, "plan_test"
    )
    problem, seed = model._problem, validate.seed(seed)
    validate.choice("reliability", name, problem.specification.quantities)
    requirement = Requirement.checked(name, target, credibility)
    validate.probability("probability", probability)
    max_n = validate.whole("max_n", max_n, FEWEST, _MOST_SPECIMENS)
    replicates = validate.whole("replicates", replicates, 20, limits.RESAMPLES)
    draws = round(_DRAWS_IN_TAIL / min(1 - credibility, 0.05))
    validate.whole("The draws needed for this credibility", draws, 1, limits.DRAWS)
    if n_stress is not None:
        n_stress = validate.whole("n_stress", n_stress, 1, _MOST_SPECIMENS)
        if problem.specification.known or problem.specification.copula:
            raise InputError("n_stress is for a model with two separate samples. Leave it out.")
    method, settings = _method(model, method, families), settings_of(model)
    choices = (choices or Choices.of_model(problem, families)) if method == ASSESS else None
    named = NamedDesign.parse(design, known_roles(settings), problem.samples)
    typical, truths = _beliefs(source, model, parameters, replicates, np.random.default_rng(seed))
    trials = Trials(
        settings, typical, truths, replicates, requirement, method, choices, n_stress, draws, seed
    )
    _require_attainable(trials, named, max_n, probability)

    options = _lot_options(named, lot_sizes, lot_cost)
    with Progress("Planning", 2 * np.log2(max_n) * replicates * len(options)) as progress:
        searches = {
            size: SizeSearch(trials, option, probability, max_n, progress)
            for size, option in options.items()
        }
        found = {size: n for size, search in searches.items() if (n := search.least())}
    own = lots_of(named)[1]
    if not found:
        raise EstimationError(searches.get(own, next(iter(searches.values()))).shortfall())
    if lot_sizes is not None or lot_cost is not None or own not in found:
        own = min(found, key=lambda size: found[size] * (1 + (lot_cost or 0) / (size or 1)))
    plan = searches[own].plan(found[own])
    needed = {size: found[size] // size if size in found else None for size in options if size}
    return replace(plan, lots_needed=needed)


def _choices_of(result: Assessment, families: object) -> Choices:
    """Each test is assessed as today's data were, with all that the user said of the families."""
    choices = result._pairings.choices
    if families is None:
        return choices
    return replace(
        choices, families={role: families_for(role, families) for role in choices.families}
    )


def _method(model: StressStrength, method: str | None, families: object) -> str:
    if method is None and families is None:
        return "exact" if quickest_method(model) == "exact" else "mle"
    if method not in (None, ASSESS):
        if families is not None:
            raise InputError("families is for method='assess'. Leave one of them out.")
        return "exact" if parse_method(method)[0] == "exact" else str(method)
    return ASSESS


def _beliefs(
    source: object,
    model: StressStrength,
    parameters: Mapping[str, float] | None,
    count: int,
    rng: np.random.Generator,
) -> tuple[dict[str, float], dict[str, Array]]:
    """Typical parameters, which place a design's limits, and the truth of each simulated test."""
    if parameters is None and isinstance(source, Posterior):
        if source._no_family_fits:
            raise EstimationError(
                "No family fits these data, so there is none to simulate a test from. Look for a "
                "second population in them, or plan from a model and parameters of your own."
            )
        if np.isnan(list(source._typical().values())).any():
            raise EstimationError(
                "These data do not show how much the units scatter, so there is no distribution "
                "to simulate a test from. Give the parameters that you expect."
            )
        picks = rng.integers(source.draws().size, size=count)
        return source._typical(), {n: source.draws(n)[picks] for n in model.parameters}
    given = source._typical() if parameters is None and isinstance(source, Fit) else parameters
    # They are checked with the design, which may add parameters to the model's.
    return validate.mapping("parameters", given, '{"shape": 2, "scale_strength": 10}'), {}


def _require_attainable(trials: Trials, named: NamedDesign, max_n: int, wanted: float) -> None:
    scenario, (name, target, _) = trials.scenario(named, max_n), trials.requirement
    true = scenario.specification.evaluate({**scenario.truth, **trials.truths}, [name]).values()
    if (attainable := float((true[name] > target).mean())) < wanted:
        raise EstimationError(
            f"No number of specimens can give a chance of {wanted:.0%} of demonstrating "
            f"{name} >= {target:g}: on what is believed now, the true {name} exceeds it with "
            f"probability {attainable:.0%}. Lower the target, or raise the strength (see "
            "strength_factor)."
        )


def _lot_options(
    named: NamedDesign, lot_sizes: Sequence[int] | None, lot_cost: float | None
) -> dict[int | None, NamedDesign]:
    """The design at each lot size that is to be compared; under None, if it has no lot size."""
    role, own, _ = lots_of(named)
    if role is None or (own is None and lot_sizes is None):
        if lot_sizes is not None or lot_cost is not None:
            raise InputError(
                "lot_sizes and lot_cost need a model with Lots, or a design with a lot_size."
            )
        return {None: named}
    if lot_cost is not None and validate.number("lot_cost", lot_cost) < 0:
        raise InputError(f"lot_cost cannot be negative, as {lot_cost!r} is.")
    given = [2, own, 2 * own] if lot_sizes is None and own else np.ravel(lot_sizes or []).tolist()
    sizes = sorted({validate.whole("A lot size", size, 2, _MOST_SPECIMENS) for size in given})
    if not sizes:
        raise InputError("lot_sizes is empty. Give at least one, or leave it out.")
    plan = named.plans[role]
    assert isinstance(plan, RolePlan)
    resized = {size: plan.specimens.changed({"lot_size": size}) for size in sizes}
    return {
        size: replace(named, plans={**named.plans, role: replace(plan, specimens=specimens)})
        for size, specimens in resized.items()
    }
