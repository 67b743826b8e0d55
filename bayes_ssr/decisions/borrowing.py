"""How far a verdict rests on earlier data: the answer at every weight, and where it turns."""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from bayes_ssr.checks.earlier_data import change_in
from bayes_ssr.checks.evidence import role_fits
from bayes_ssr.checks.rules import change_outcome
from bayes_ssr.common.cautions import collected
from bayes_ssr.common.errors import NotApplicableError, SSRError
from bayes_ssr.common.progress import waiting
from bayes_ssr.decisions.verdict import Verdict, bound_words
from bayes_ssr.inference.posterior import Posterior
from bayes_ssr.inference.requirement import Requirement, bound_of, index_of
from bayes_ssr.inference.sampling import Chains, draw_posterior, quickest_method
from bayes_ssr.model import StressStrength
from bayes_ssr.model.problem import Problem
from bayes_ssr.samples import Borrowed
from bayes_ssr.samples.borrowed import borrowed_last

# The bound need not be monotone in the weight, so these are all tried, from the least.
_WEIGHTS = (0.0, 0.02, 0.06, 0.15, 0.3, 0.6, 1.0)
_MOST_STEPS, _NEAR_ENOUGH = 8, 2e-3  # the latter in weight, or in the reliability index


class Answer(NamedTuple):
    """A lower bound with its complement, and the verdict. The bound is NaN for a `refusal`."""

    bound: float
    complement: float
    passed: bool
    refusal: str = ""

    def margin(self, requirement: Requirement) -> float:
        """How far the bound lies above the target, as a reliability index."""
        index = index_of(np.array([self.bound]), np.array([self.complement]))[0]
        return float(index - special.ndtri(requirement.target))


type Judge = Callable[[Requirement], Answer]  # of one fit


def borrowed_in(problem: Problem) -> dict[str, Borrowed]:
    """By role, as they were given: one of weight 0 too."""
    given = {role: borrowed_last(problem.arguments[role]) for role in problem.samples}
    return {role: sample for role, sample in given.items() if isinstance(sample, Borrowed)}


class Borrowing:
    """One model, refitted at other weights. If both roles borrow, both take each weight."""

    def __init__(self, problem: Problem, own: Judge, refit: Callable[[Problem], Judge]) -> None:
        self.problem, self.samples, self._refit = problem, borrowed_in(problem), refit
        if not self.samples:
            raise NotApplicableError(
                "This model has no earlier data, so there is no weight to vary. Give them as "
                "Borrowed(new, earlier)."
            )
        given = {sample.weight for sample in self.samples.values()}
        self.weight = max(given)
        self._judges = {self.weight: own} if len(given) == 1 else {}
        self._answers: dict[tuple[float, Requirement], Answer] = {}

    def at(self, weight: float, requirement: Requirement) -> Answer:
        if (weight, requirement) not in self._answers:
            try:
                with collected():  # They would be about another model than the user's.
                    answer = self._judge(weight)(requirement)
            except SSRError as error:
                answer = Answer(np.nan, np.nan, False, str(error))
            self._answers[weight, requirement] = answer
        return self._answers[weight, requirement]

    def _judge(self, weight: float) -> Judge:
        if weight not in self._judges:
            changed = {role: sample.reweighted(weight) for role, sample in self.samples.items()}
            self._judges[weight] = self._refit(self.problem.with_samples(changed))
        return self._judges[weight]

    def tipping_weight(self, requirement: Requirement) -> float | None:
        """The least weight at which it passes."""
        return 0.0 if self.at(0.0, requirement).passed else self.turning_weight(requirement)

    def turning_weight(self, requirement: Requirement) -> float | None:
        """The least weight at which the verdict differs from that without the earlier data."""
        alone, low = self.at(0.0, requirement).passed, 0.0
        with waiting("Trying other weights on the earlier data"):
            for high in sorted({*_WEIGHTS, self.weight}):
                answer = self.at(high, requirement)
                if answer.passed != alone and not answer.refusal:
                    return self._narrowed(low, high, requirement)
                low = high
        return None

    def _narrowed(self, low: float, high: float, requirement: Requirement) -> float:
        """By the secant, kept well inside the bracket since the bound may jump."""
        turned = self.at(high, requirement).passed
        for _ in range(_MOST_STEPS):
            before, after = (self.at(end, requirement).margin(requirement) for end in (low, high))
            if high - low < _NEAR_ENOUGH or abs(after) < _NEAR_ENOUGH:
                break
            share = before / (before - after) if before * after < 0 else 0.5
            weight = low + (high - low) * float(np.clip(share, 0.1, 0.9))
            if self.at(weight, requirement).passed == turned:
                high = weight
            else:
                low = weight
        return high

    def beside(self, verdict: Verdict, model: StressStrength) -> Verdict:
        """The verdict with what it rests on. The samples are compared under `model`."""
        requirement = Requirement(verdict.name, verdict.target, verdict.credibility)
        alone, turning = self.at(0.0, requirement), self.turning_weight(requirement)
        notes = [("Alone", _alone_words(alone)), ("Weight", self._weight_words(alone, turning))]
        changes = {}
        for role, fit in role_fits(model).items():
            if change := change_in(fit):
                changes[role] = change._asdict()
                notes.append(
                    (f"New {role}", change_outcome(change, role, self.samples[role]).detail)
                )
        record = {
            "weight": self.weight,
            "without": {"passed": alone.passed, "lower_bound": alone.bound},
            "tipping_weight": 0.0 if alone.passed else turning,
            "change": changes,
        }
        return dataclasses.replace(verdict, notes=(*notes, *verdict.notes), borrowing=record)

    def _weight_words(self, alone: Answer, turning: float | None) -> str:
        given = f"The earlier data have a weight of {self.weight:g}."
        if turning is None:
            return f"{given} It {_outcome(alone.passed)} at every weight from 0 to 1."
        where = f"a weight of {turning:.2g}" if turning > 2 * _NEAR_ENOUGH else "the least weight"
        return f"{given} The verdict turns to a {'FAIL' if alone.passed else 'PASS'} at {where}."


def _outcome(passed: bool) -> str:
    return "passes" if passed else "fails"


def _alone_words(alone: Answer) -> str:
    if alone.refusal:
        return f"Without the earlier data there is no answer. {alone.refusal}"
    return (
        f"Without the earlier data it {_outcome(alone.passed)}: the lower bound is "
        f"{bound_words(alone.bound)}."
    )


def of_posterior(post: Posterior) -> Borrowing:
    """Refits are by the exact method where it serves, and with the posterior's own seed."""

    def judge_of(fit: Posterior) -> Judge:
        def answer(requirement: Requirement) -> Answer:
            passed = requirement.met_in(fit._draws) and not post._no_family_fits
            bound, complement = bound_of(fit._draws, requirement.name, requirement.credibility)
            return Answer(float(bound[0]), float(complement[0]), passed)

        return answer

    def refit(problem: Problem) -> Judge:
        model = StressStrength._around(problem)
        chains = Chains(quickest_method(model), progress=False)
        return judge_of(draw_posterior(model, chains, post.seed or 0))

    return Borrowing(post.model._problem, judge_of(post), refit)


def of_bounds(model: StressStrength, bound: Callable[[StressStrength, str], float]) -> Borrowing:
    """For a method that gives a confidence bound on each reliability of a model."""

    def refit(problem: Problem) -> Judge:
        def answer(requirement: Requirement) -> Answer:
            found = bound(StressStrength._around(problem), requirement.name)
            return Answer(found, 1 - found, bool(requirement.met_by(found)))

        return answer

    return Borrowing(model._problem, refit(model._problem), refit)
