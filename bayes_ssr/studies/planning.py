"""How many specimens, from how many lots, it takes to demonstrate a reliability."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from bayes_ssr.assessment.result import FamilyAssessment
from bayes_ssr.classical.fit import Fit
from bayes_ssr.common import checks, display, limits
from bayes_ssr.common.display import Card, Displayed
from bayes_ssr.common.errors import EstimationError, InputError, NotApplicableError, warn
from bayes_ssr.common.memory import within_memory
from bayes_ssr.common.progress import Progress
from bayes_ssr.model import StressStrength
from bayes_ssr.model.stress_strength import problem_of, require_model
from bayes_ssr.numerics.arrays import Array
from bayes_ssr.results.base import typical_parameters
from bayes_ssr.results.posterior import SampledPosterior
from bayes_ssr.sampling.dispatch import quickest_method
from bayes_ssr.studies.methods import parse_method
from bayes_ssr.studies.named_designs import NamedDesign
from bayes_ssr.studies.role_plans import RolePlan
from bayes_ssr.studies.scenario import known_roles, settings_of
from bayes_ssr.studies.trials import ASSESS, Requirement, Trials

_FEWEST = 3
_MOST_SPECIMENS = 100_000
_DRAWS_IN_TAIL = 20
_ANALYSES = {
    "exact": "the exact posterior, with the model's priors",
    ASSESS: "the assessment, in which every plausible family must pass",
    "mle": "maximum likelihood, with the corrected profile bound",
}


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
    method : str
        How each simulated test was analysed.
    lots, lot_size : int or None
        For a test in lots, how the specimens are spread.
    lots_needed : dict
        For each lot size that was compared, the lots that it takes; None if `max_n` is too few.
    failure_free : bool
        Whether the test succeeds only if every specimen survives.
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
    method: str = "exact"
    lots: int | None = None
    lot_size: int | None = None
    lots_needed: dict[int, int | None] = field(default_factory=dict)
    failure_free: bool = False
    _name: str = "R"

    def _card(self) -> Card:
        error = f"Monte Carlo error {self.probability_mcse:.1%}, seed {self.seed}"
        facts = [("Chance", f"{self.probability:.0%} ({error})")]
        if self.failure_free:
            facts.append(("Passes", "only if every specimen survives"))
        facts += [
            ("By size", ", ".join(f"{n}: {chance:.0%}" for n, chance in self.curve.items())),
            ("Analysis", _ANALYSES.get(self.method, self.method)),
        ]
        table = [
            [str(size), *((str(lots), str(lots * size)) if lots else ("too many", ""))]
            for size, lots in self.lots_needed.items()
        ]
        return Card(
            f"Test {self._sizes} to demonstrate {self._name} >= {self.target:.15g} at "
            f"{display.percent(self.credibility)} credibility",
            [["specimens a lot", "lots", "specimens"], *table] if table else [],
            facts,
        )


@within_memory("Lower max_n, or the credibility")
def plan_test(
    source: SampledPosterior | FamilyAssessment | Fit | StressStrength,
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

    Each simulated test is analysed on its own. It succeeds if the lower bound of R reaches the
    target.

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
    if isinstance(source, FamilyAssessment):
        source, method, families = _assessed(source, method, families, parameters is None)
    model = require_model(
        source.model if isinstance(source, SampledPosterior | Fit) else source, "plan_test"
    )
    problem, seed = problem_of(model), checks.seed(seed)
    requirement = Requirement(
        checks.choice("reliability", name, problem.specification.quantities),
        checks.probability("target", target),
        checks.probability("credibility", credibility),
    )
    checks.probability("probability", probability)
    max_n = checks.whole("max_n", max_n, _FEWEST, _MOST_SPECIMENS)
    replicates = checks.whole("replicates", replicates, 20, limits.RESAMPLES)
    draws = round(_DRAWS_IN_TAIL / min(1 - credibility, 0.05))
    checks.whole("The draws needed for this credibility", draws, 1, limits.DRAWS)
    if n_stress is not None:
        n_stress = checks.whole("n_stress", n_stress, 1, _MOST_SPECIMENS)
        if problem.specification.known or problem.specification.copula:
            raise InputError("n_stress is for a model with two separate samples. Leave it out.")
    method, settings = _method(model, method, families), settings_of(model)
    named = NamedDesign.parse(design, known_roles(settings), problem.samples)
    typical, truths = _beliefs(source, model, parameters, replicates, np.random.default_rng(seed))
    trials = Trials(
        settings, typical, truths, replicates, requirement, method, families, n_stress, draws, seed
    )
    _require_attainable(trials, named, max_n, probability)

    options = _lot_options(named, lot_sizes, lot_cost)
    with Progress("Planning", 2 * np.log2(max_n) * replicates * len(options)) as progress:
        searches = {
            size: _Search(trials, option, probability, max_n, progress)
            for size, option in options.items()
        }
        found = {size: n for size, search in searches.items() if (n := search.least())}
    own = _lots_of(named)[1]
    if not found:
        raise EstimationError(searches.get(own, next(iter(searches.values()))).shortfall())
    if lot_sizes is not None or lot_cost is not None or own not in found:
        own = min(found, key=lambda size: found[size] * (1 + (lot_cost or 0) / (size or 1)))
    plan = searches[own].plan(found[own])
    needed = {size: found[size] // size if size in found else None for size in options if size}
    return replace(plan, lots_needed=needed)


def _assessed(
    result: FamilyAssessment, method: str | None, families: object, believed: bool
) -> tuple[SampledPosterior, str, object]:
    """An assessment's least favourable posterior is the truth, and its rule the analysis."""
    if believed and not result.fits:
        raise EstimationError(
            "No family fits these data, so there is none to simulate a test from. Look for a "
            "second population in them, or plan from a model and parameters of your own."
        )
    if method in (None, ASSESS) and families is None:
        families = {
            role: [candidate.family.as_given for candidate in candidates]
            for role, candidates in result.candidates.items()
        }
    return result.governing, method or ASSESS, families


def _method(model: StressStrength, method: str | None, families: object) -> str:
    if method is None and families is None:
        return "exact" if quickest_method(model) == "exact" else "mle"
    if method not in (None, ASSESS):
        if families is not None:
            raise InputError("families is for method='assess'. Leave one of them out.")
        return "exact" if parse_method(method)[0] == "exact" else str(method)
    if problem_of(model).specification.copula:
        raise NotApplicableError("The assessment takes no pairs. Use method='mle' or 'nuts'.")
    return ASSESS


def _beliefs(
    source: object,
    model: StressStrength,
    parameters: Mapping[str, float] | None,
    count: int,
    rng: np.random.Generator,
) -> tuple[dict[str, float], dict[str, Array]]:
    """Typical parameters, which place a design's limits, and the truth of each simulated test."""
    if parameters is None and isinstance(source, SampledPosterior):
        picks = rng.integers(source.draws().size, size=count)
        return typical_parameters(source), {n: source.draws(n)[picks] for n in model.parameters}
    given = (
        typical_parameters(source) if parameters is None and isinstance(source, Fit) else parameters
    )
    # They are checked with the design, which may add parameters to the model's.
    return checks.mapping("parameters", given, '{"shape": 2, "scale_strength": 10}'), {}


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


def _lots_of(named: NamedDesign) -> tuple[str | None, int | None, int | None]:
    """The first role that is tested in lots; and their size or their number, whichever is set."""
    for role, plan in named.plans.items():
        if isinstance(plan, RolePlan) and (plan.specimens.lot_size or plan.specimens.lots):
            return role, plan.specimens.lot_size, plan.specimens.lots
    return None, None, None


def _lot_options(
    named: NamedDesign, lot_sizes: Sequence[int] | None, lot_cost: float | None
) -> dict[int | None, NamedDesign]:
    """The design at each lot size that is to be compared; under None, if it has no lot size."""
    role, own, _ = _lots_of(named)
    if role is None or (own is None and lot_sizes is None):
        if lot_sizes is not None or lot_cost is not None:
            raise InputError(
                "lot_sizes and lot_cost need a model with Lots, or a design with a lot_size."
            )
        return {None: named}
    if lot_cost is not None and checks.number("lot_cost", lot_cost) < 0:
        raise InputError(f"lot_cost cannot be negative, as {lot_cost!r} is.")
    given = [2, own, 2 * own] if lot_sizes is None and own else np.ravel(lot_sizes or []).tolist()
    sizes = sorted({checks.whole("A lot size", size, 2, _MOST_SPECIMENS) for size in given})
    if not sizes:
        raise InputError("lot_sizes is empty. Give at least one, or leave it out.")
    plan = named.plans[role]
    assert isinstance(plan, RolePlan)
    resized = {size: plan.specimens.changed({"lot_size": size}) for size in sizes}
    return {
        size: replace(named, plans={**named.plans, role: replace(plan, specimens=specimens)})
        for size, specimens in resized.items()
    }


@dataclass
class _Search:
    """The least size of one design that succeeds often enough."""

    trials: Trials
    named: NamedDesign
    wanted: float
    max_n: int
    progress: Progress
    curve: dict[int, float] = field(default_factory=dict)
    failed: dict[int, int] = field(default_factory=dict)
    exact_error: float | None = None  # set when the plan allows no failure

    def least(self) -> int | None:
        _, lot_size, lots = _lots_of(self.named)
        if step := lot_size or lots:  # Whole lots are added, or one more specimen to each.
            count = _least(lambda k: self._enough(k * step), 2, 4, self.max_n // step)
            return count and count * step
        return self._failure_free() or _least(self._enough, _FEWEST, 8, self.max_n)

    def _enough(self, n: int) -> bool:
        try:
            scenario = self.trials.scenario(self.named, n)
        except InputError:  # It is valid at max_n, so these are too few for its conditions.
            self.curve[n] = 0.0
            return False
        self.curve[n], self.failed[n] = self.trials.run(scenario, n, self.progress)
        return self.curve[n] >= self.wanted

    def _failure_free(self) -> int | None:
        """The fewest survivors that would pass, if so many are likely enough all to survive.

        No smaller test can do: its likeliest outcome is also no failure, and that does not pass.
        """
        trials, scenario = self.trials, self.trials.scenario(self.named, self.max_n)
        if (load := trials.proof_load(scenario)) is None:
            return None
        likely = max(self.wanted, 0.5)
        too_many = _least(
            lambda n: trials.all_survive(scenario, load, n).mean() < likely, 1, 1, self.max_n, 0
        )
        most = self.max_n if too_many is None else too_many - 1
        n = _least(lambda n: trials.survivors_pass(scenario, load, n), 1, most, most, 0)
        if n is not None:
            chances = trials.all_survive(scenario, load, n)
            self.curve = (
                {n - 1: 0.0, n: float(chances.mean())} if n > 1 else {n: float(chances.mean())}
            )
            self.exact_error = float(chances.std() / np.sqrt(chances.size))
        return n

    def shortfall(self) -> str:
        if not self.curve:
            return f"max_n = {self.max_n:,} is too few for two lots. Raise it."
        n, (_, _, lots) = max(self.curve), _lots_of(self.named)
        remedy = (
            f"More specimens cannot make up for only {lots} lots: test more lots"
            if lots
            else "Raise max_n or n_stress"
        )
        unfitted = self.failed.get(n, 0) / self.trials.replicates
        note = f", and {unfitted:.0%} of the tests could not be fitted" if unfitted > 0.05 else ""
        return (
            f"Even {n:,} specimens succeed with probability {self.curve[n]:.0%} only{note}. "
            f"{remedy}, or lower the target."
        )

    def plan(self, n: int) -> TestPlan:
        trials, chance = self.trials, self.curve[n]
        if self.failed.get(n):
            warn(
                f"{self.failed[n]} of {trials.replicates} simulated tests could not be fitted, and "
                "count as unsuccessful."
            )
        counts = {r: (trials.n_stress or n) if r == "stress" else n for r in self.named.plans}
        text = " and ".join(f"{count} {role}" for role, count in counts.items()) + " specimens"
        role, lot_size, lots = _lots_of(self.named)
        if role is not None:
            lots = lots or round(counts[role] / (lot_size or 1))
            lot_size = lot_size or counts[role] // lots
            text += f", in {lots} lots of {lot_size},"
        simulated = float(np.sqrt(chance * (1 - chance) / trials.replicates))
        return TestPlan(
            n,
            chance,
            simulated if self.exact_error is None else self.exact_error,
            trials.requirement.target,
            trials.requirement.credibility,
            dict(sorted(self.curve.items())),
            trials.seed,
            text,
            trials.method,
            lots,
            lot_size,
            failure_free=self.exact_error is not None,
            _name=trials.requirement.name,
        )


def _least(
    enough: Callable[[int], bool], fewest: int, first: int, most: int, slack: float = 0.02
) -> int | None:
    """By doubling and then halving. Finer than the `slack` would only chase Monte Carlo error."""
    if most < fewest:
        return None
    low, high = fewest - 1, min(first, most)
    while not enough(high):
        if high == most:
            return None
        low, high = high, min(2 * high, most)
    while high - low > max(1, int(high * slack)):
        middle = (low + high) // 2
        low, high = (low, middle) if enough(middle) else (middle, high)
    return high
