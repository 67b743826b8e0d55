"""How far a verdict rests on earlier data: the answer at every weight, and where it turns."""

import dataclasses
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from bayes_ssr.checks.earlier_data import change_in
from bayes_ssr.checks.evidence import role_fits
from bayes_ssr.checks.rules import change_outcome
from bayes_ssr.common.cautions import collected
from bayes_ssr.common.errors import NotApplicableError, SSRError
from bayes_ssr.common.progress import waiting
from bayes_ssr.decisions.assessment.pairings import Pairings
from bayes_ssr.decisions.verdict import Verdict, bound_words
from bayes_ssr.inference.draws import Draws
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
_TRYING = "Trying other weights on the earlier data"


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
            self._judges[weight] = self._refit(self._model_at(weight))
        return self._judges[weight]

    def _model_at(self, weight: float) -> Problem:
        changed = {role: sample.reweighted(weight) for role, sample in self.samples.items()}
        return self.problem.with_samples(changed)

    def tipping_weight(self, requirement: Requirement) -> float | None:
        """The least weight at which it passes."""
        if self.at(0.0, requirement).passed:
            return 0.0
        with waiting(_TRYING):
            return next(self._turns(requirement), None)

    def turns(self, requirement: Requirement) -> list[float]:
        """The weights at which the verdict changes, from the least."""
        with waiting(_TRYING):
            return list(self._turns(requirement))

    def _turns(self, requirement: Requirement) -> Iterator[float]:
        """A weight at which there is no answer is passed over, unless it is 0."""
        low = 0.0
        for high in sorted({*_WEIGHTS, self.weight}):
            answer = self.at(high, requirement)
            if answer.refusal:
                continue
            if answer.passed != self.at(low, requirement).passed:
                yield self._narrowed(low, high, requirement)
            low = high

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
        alone, turns = self.at(0.0, requirement), self.turns(requirement)
        notes = [("Alone", self._alone_words(alone)), ("Weight", self._weight_words(alone, turns))]
        changes = {}
        for role, fit in role_fits(model).items():
            if change := change_in(fit):
                changes[role] = change._asdict()
                outcome = change_outcome(change, role, self.samples[role])
                if not outcome.failed:  # One that did is among the verdict's warnings.
                    notes.append(("New data", outcome.detail))
        record = {
            "weight": self.weight,
            "without": {"passed": alone.passed, "lower_bound": alone.bound},
            "tipping_weight": self.tipping_weight(requirement),
            "change": changes,
        }
        return dataclasses.replace(
            verdict, notes=(*_joined(notes), *verdict.notes), borrowing=record
        )

    def _alone_words(self, alone: Answer) -> str:
        if alone.refusal:
            return f"Without the earlier data there is no answer. {alone.refusal}"
        text = (
            f"Without the earlier data it {_outcome(alone.passed)}: the lower bound is "
            f"{bound_words(alone.bound)}."
        )
        if self._brings_lots:
            text += " That is for the new lot only, since it cannot show how lots differ."
        return text

    def _weight_words(self, alone: Answer, turns: list[float]) -> str:
        given = f"The earlier data have a weight of {self.weight:g}."
        if not turns:
            return f"{given} It {_outcome(alone.passed)} at every weight from 0 to 1."
        changes = []
        for number, weight in enumerate(turns):
            outcome = "FAIL" if alone.passed == (number % 2 == 0) else "PASS"
            where = (
                f"a weight of {weight:.2g}" if weight > 2 * _NEAR_ENOUGH else "any weight over 0"
            )
            changes.append(f"to a {outcome} at {where}")
        text = f"{given} The verdict turns {', and back '.join(changes)}."
        if turns[0] <= 2 * _NEAR_ENOUGH:
            text += "".join(self._change_of_model())
        return text

    def _change_of_model(self) -> Iterator[str]:
        """What the earlier data bring in full, however small their weight."""
        if not all(part._has_values for each in self.samples.values() for part in each._parts):
            yield " A summary at any weight takes the family to be normal, which may be the cause."
        if self._brings_lots:
            yield " Earlier lots at any weight add the spread between lots."

    @property
    def _brings_lots(self) -> bool:
        before, after = (each.specification.effects for each in (self.problem, self._model_at(0.0)))
        return any(before[role].lots and not after[role].lots for role in before)


def _joined(notes: list[tuple[str, str]]) -> list[tuple[str, str]]:
    """One for each label, since JSON holds them by label."""
    labels = dict.fromkeys(label for label, _ in notes)
    return [(label, " ".join(text for own, text in notes if own == label)) for label in labels]


def _outcome(passed: bool) -> str:
    return "passes" if passed else "fails"


def of_posterior(post: Posterior) -> Borrowing:
    """Refits are by the exact method where it serves, and with the posterior's own seed."""
    may_pass = not post._no_family_fits
    refit = partial(_resampled, post.seed or 0, may_pass)
    return Borrowing(post.model._problem, partial(_by_draws, post._draws, may_pass), refit)


def _resampled(seed: int, may_pass: bool, problem: Problem) -> Judge:
    model = StressStrength._around(problem)
    post = draw_posterior(model, Chains(quickest_method(model), progress=False), seed)
    return partial(_by_draws, post._draws, may_pass)


def _by_draws(draws: Draws, may_pass: bool, requirement: Requirement) -> Answer:
    bound, complement = bound_of(draws, requirement.name, requirement.credibility)
    return Answer(float(bound[0]), float(complement[0]), may_pass and requirement.met_in(draws))


def of_bounds(model: StressStrength, bound: Callable[[StressStrength, str], float]) -> Borrowing:
    """For a method that gives a confidence bound on each reliability of a model."""

    def answer(problem: Problem, requirement: Requirement) -> Answer:
        found = bound(StressStrength._around(problem), requirement.name)
        return Answer(found, 1 - found, bool(requirement.met_by(found)))

    own = partial(answer, model._problem)
    return Borrowing(model._problem, own, lambda problem: partial(answer, problem))


def of_pairings(own: Pairings) -> Borrowing:
    """At each weight the candidates are compared anew."""
    assert isinstance(own.source, Problem)
    return Borrowing(own.source, partial(_by_pairings, own), partial(_reassessed, own))


def _reassessed(like: Pairings, problem: Problem) -> Judge:
    pairings = Pairings.of(problem, like.choices, like.extra_quantities, like.sampling)
    return partial(_by_pairings, pairings)


def _by_pairings(pairings: Pairings, requirement: Requirement) -> Answer:
    name, _, level = requirement
    bound, complement = pairings.worst(name, level).bounds(name, level)
    passed = bool(pairings.passes(requirement, bound)[0])
    return Answer(float(bound[0]), float(complement[0]), passed)
