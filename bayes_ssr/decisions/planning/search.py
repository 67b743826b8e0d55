"""The search for the smallest test of one design that succeeds often enough."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from bayes_ssr.common import display
from bayes_ssr.common.cautions import Caution, warn
from bayes_ssr.common.display import Card, Displayed
from bayes_ssr.common.errors import InputError
from bayes_ssr.common.progress import Progress
from bayes_ssr.decisions.planning.trials import ASSESS, Trials
from bayes_ssr.model.simulation.named_designs import NamedDesign
from bayes_ssr.model.simulation.role_plans import RolePlan

FEWEST = 3


_ANALYSES = {
    "exact": "the exact posterior, with the model's priors",
    ASSESS: "the assessment, in which every plausible family must pass",
    "mle": "maximum likelihood, with the corrected profile bound",
}
_EARLIER = (
    "The plan counts on the earlier data, at their weight. So small a test may not show that the "
    "process has changed since."
)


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
    _borrows: bool = False

    def _card(self) -> Card:
        error = f"Monte Carlo error {self.probability_mcse:.1%}, seed {self.seed}"
        facts = [("Chance", f"{self.probability:.0%} ({error})")]
        if self.failure_free:
            facts.append(("Passes", "only if every specimen survives"))
        if self._borrows:
            facts.append(("Earlier", _EARLIER))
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


def lots_of(named: NamedDesign) -> tuple[str | None, int | None, int | None]:
    """The first role that is tested in lots; and their size or their number, whichever is set."""
    for role, plan in named.plans.items():
        if isinstance(plan, RolePlan) and (plan.specimens.lot_size or plan.specimens.lots):
            return role, plan.specimens.lot_size, plan.specimens.lots
    return None, None, None


@dataclass
class SizeSearch:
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
        _, lot_size, lots = lots_of(self.named)
        if step := lot_size or lots:  # Whole lots are added, or one more specimen to each.
            count = _least(lambda k: self._enough(k * step), 2, 4, self.max_n // step)
            return count and count * step
        return self._failure_free() or _least(self._enough, FEWEST, 8, self.max_n)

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
        n, (_, _, lots) = max(self.curve), lots_of(self.named)
        remedy = (
            f"More specimens cannot make up for only {lots} lots: test more lots"
            if lots
            else "Raise max_n" + " or n_stress" * (self.trials.n_stress is not None)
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
                Caution(
                    "failed_refits",
                    f"{self.failed[n]} of {trials.replicates} simulated tests could not be "
                    "fitted, and count as unsuccessful.",
                )
            )
        counts = {r: (trials.n_stress or n) if r == "stress" else n for r in self.named.plans}
        text = " and ".join(f"{count} {role}" for role, count in counts.items()) + " specimens"
        role, lot_size, lots = lots_of(self.named)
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
            _borrows=any(
                isinstance(plan, RolePlan) and plan.specimens.borrowed is not None
                for plan in self.named.plans.values()
            ),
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
