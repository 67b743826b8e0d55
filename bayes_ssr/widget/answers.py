"""From a choice to its answer on the screen, with nothing slow in the way of a control.

One thread fits and draws, and another runs the costly checks. Each passes over any question that
a later one has overtaken.
"""

import asyncio
import contextlib
import dataclasses
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import NamedTuple

from bayes_ssr.checks.reversal import prior_reversal
from bayes_ssr.common import display
from bayes_ssr.common.cautions import collected, distinct
from bayes_ssr.common.errors import EstimationError, SSRError
from bayes_ssr.common.progress import Progress
from bayes_ssr.decisions.verdict import judge
from bayes_ssr.inference.posterior import Posterior
from bayes_ssr.inference.requirement import Requirement, bound_of
from bayes_ssr.inference.sampling import quickest_method, sample
from bayes_ssr.model import StressStrength
from bayes_ssr.plots.style import unit_of
from bayes_ssr.widget.picture import Picture, failure_name, prior_log_pf
from bayes_ssr.widget.view import View

_REST = 0.3  # seconds without a change, after which the costly checks run
_WAITS = (
    "The grid cannot serve this model, so it waits for the button. The first fit of a kind has to "
    "compile."
)
_STATUS = {"exact": "Refitting...", "nuts": "Sampling..."}


@dataclass(frozen=True)
class Question:
    """What the controls ask at one moment. If they are invalid, `refusal` says why."""

    model: StressStrength
    requirement: Requirement
    draws: int
    method: str
    refusal: str
    notes: list[str]
    code: Callable[[str], str]  # given the method that served
    overtaken: threading.Event = field(default_factory=threading.Event)


class Answer(NamedTuple):
    """A posterior, or the reason that there is none."""

    posterior: Posterior | None
    message: str = ""
    nuts_may_serve: bool = False


class Answers:
    """Answers the latest question in a view. `fitted` is told of its posterior.

    Hold `lock` to change anything that the view or `fitted` touches.
    """

    def __init__(
        self, start: StressStrength, seed: int, view: View, fitted: Callable[[Posterior], None]
    ) -> None:
        self.lock = threading.RLock()
        self._start, self._seed, self._view, self._fitted = start, seed, view, fitted
        self._fits, self._checks = ThreadPoolExecutor(1), ThreadPoolExecutor(1)
        self.question: Question
        self._pending: Future[Answer]
        self._overtaken = threading.Event()
        # Only the thread that fits uses these.
        self._last: Posterior | None = None
        self._start_fit: Posterior | None = None
        self._picture: Picture | None = None
        self._drawn: Posterior | None = None

    def withdraw(self, method: str) -> None:
        """Dim the old answer. Keep the lock from here until the next question has been asked."""
        self._overtaken.set()
        self._view.dim(_STATUS[method])

    def ask(self, question: Question) -> None:
        self.question, self._overtaken = question, question.overtaken
        self._pending = self._fits.submit(self._answer, question, in_jupyter())

    def latest(self) -> Answer:
        """Wait for the answer to what the controls ask now."""
        while True:
            pending = self._pending
            answer = pending.result()
            with self.lock:
                if pending is self._pending:
                    return answer

    def check(self) -> None:
        """Run the checks now, and wait for them."""
        post = self.latest().posterior
        if post is not None:
            self._check(self.question, post)

    def _answer(self, question: Question, then_check: bool) -> Answer:
        if question.overtaken.is_set():
            return Answer(None)
        try:
            with collected():  # The posterior keeps them.
                answer = self._fit(question)
                self._show(question, answer)
        except Exception as error:  # A thread has no traceback to show, as for a user's family.
            self._show(question, Answer(None, f"{type(error).__name__}: {error}"))
            raise
        if answer.posterior is not None and then_check:
            self._checks.submit(self._check_at_rest, question, answer.posterior)
        return answer

    def _fit(self, question: Question) -> Answer:
        model, last = question.model, self._last
        if question.refusal:
            return Answer(None, question.refusal)
        if last and last.model == model and last._draws["R"].shape[1] == question.draws:
            return Answer(last)
        if question.method == "exact" and quickest_method(model) != "exact":
            return Answer(None, _WAITS, nuts_may_serve=True)
        try:
            self._last = self._sample(model, question.method, question.draws)
        except SSRError as error:
            return Answer(None, str(error), nuts_may_serve=isinstance(error, EstimationError))
        if model == self._start:
            self._start_fit = self._last
        elif self._start_fit is None and question.method == "nuts":
            with contextlib.suppress(SSRError):  # The starting model may have no posterior.
                method = quickest_method(self._start)
                self._start_fit = self._sample(self._start, method, question.draws)
        return Answer(self._last)

    def _sample(self, model: StressStrength, method: str, draws: int) -> Posterior:
        return sample(model, method, draws=draws, seed=self._seed, progress=False)

    def _show(self, question: Question, answer: Answer) -> None:
        """An overtaken answer is shown too, but stays dim, so that the picture follows a drag."""
        post, requirement = answer.posterior, question.requirement
        png = b"" if post is None else self._draw(post, requirement)
        code = question.code(post.method if post else quickest_method(question.model))
        with self.lock:
            if post is None:
                self._view.show_message(answer.message, answer.nuts_may_serve)
            else:
                notes = [*self._bounds(post, requirement), *question.notes]
                case = _case(post.model, requirement.name)
                self._view.show_answer(judge(post, requirement), case, notes, png)
            self._view.show_code("" if question.refusal else code)
            if not question.overtaken.is_set():
                self._view.undim()
                self._view.say("" if post is None else "Not checked yet...")
                if post is not None:
                    self._fitted(post)

    def _draw(self, post: Posterior, requirement: Requirement) -> bytes:
        name, target, ci_prob = requirement
        if self._picture is None or self._picture.name != name:
            self._picture, self._drawn = Picture(self._start_fit or post, name, ci_prob), None
        if self._drawn is not post:
            if self._start_fit is not None:
                self._picture.set_reference(self._start_fit)
            self._picture.set_fit(post, prior_log_pf(post.model, name, self._seed))
            self._drawn = post
        return self._picture.png(target)

    def _bounds(self, post: Posterior, requirement: Requirement) -> list[str]:
        lines = [f"{bound_words(post, requirement)}."]
        if self._start_fit is not None and self._start != post.model:
            lines.append(f"The starting model: {bound_words(self._start_fit, requirement)}.")
        return lines

    def _check_at_rest(self, question: Question, post: Posterior) -> None:
        if question.overtaken.wait(_REST):
            return
        try:
            with Progress("", 0, enabled=False):  # Its lines would land under some other cell.
                self._check(question, post)
        except Exception as error:  # The verdict must not look as if it had passed them.
            self._if_current(question, self._view.say, f"The checks failed: {error}")

    def _check(self, question: Question, post: Posterior) -> None:
        """The cheapest first, and each shown as soon as it is known."""
        view, (name, target, ci_prob) = self._view, question.requirement
        with collected():  # The verdict keeps them.
            first = judge(post, question.requirement)
            doubts = tuple(distinct([*first.warnings, *post.evidence()]))
            doubted = dataclasses.replace(first, warnings=doubts)
            if not self._if_current(question, view.show_verdict, doubted):
                return
            verdict = post.demonstrates(target, ci_prob, name)
            if not self._if_current(question, view.show_checked, verdict):
                return
            reversal = prior_reversal(post, target, ci_prob, name)
        self._if_current(question, view.show_reversal, reversal.sentence)

    def _if_current[T](self, question: Question, show: Callable[[T], None], found: T) -> bool:
        with self.lock:
            if question.overtaken.is_set():
                return False
            show(found)
            return True


def in_jupyter() -> bool:
    """A kernel runs cells and controls in an event loop, and a script does not."""
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return False
    return True


def bound_words(post: Posterior, requirement: Requirement) -> str:
    name, _, ci_prob = requirement
    bound, level = bound_of(post._draws, name, ci_prob), display.percent(ci_prob)
    reliability, failure = (float(each[0]) for each in bound)
    if reliability == 0:
        return f"Nothing keeps {name} above 0 with {level} probability"
    return (
        f"{name} is at least {display.probability(reliability, failure)} ({failure_name(name)} at "
        f"most {display.probability(failure, reliability)}) with {level} probability"
    )


def _case(model: StressStrength, name: str) -> str:
    """What the verdict is about: the data and their conditions of use, the load, the quantity."""
    problem = model._problem
    facts = [f"{label}: {text}." for label, text in problem.data_facts()]
    if unit := unit_of(problem):
        facts.append(f"Unit: {unit}.")
    if name != "R":
        facts.append(f"{name} is {problem.specification.quantities[name]._meaning()}.")
    return " ".join(facts)
