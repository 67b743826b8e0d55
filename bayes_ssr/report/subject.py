"""What a report is about, and how each of its parts is made without risk to the others."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from matplotlib.figure import Figure

from bayes_ssr.common.cautions import collected
from bayes_ssr.common.errors import SSRError
from bayes_ssr.decisions.asked import Decision
from bayes_ssr.decisions.assessment.result import Assessment
from bayes_ssr.inference.cautions.priors import unseen_roles
from bayes_ssr.inference.posterior import Posterior
from bayes_ssr.model.problem import Problem
from bayes_ssr.plots import style
from bayes_ssr.plots.answers import followed
from bayes_ssr.report import page

PANEL = (4.4, 3.5)  # inches: two fit across A4, and one can be read on a phone
_SAME_START = 60  # characters that make two warnings one, though their figures differ


@dataclass
class Subject:
    result: Posterior | Assessment
    name: str  # the reliability that the page is about: the one that decides, among several
    decision: Decision | None
    ci_prob: float
    ci_kind: str
    title: str | None
    made: datetime = field(default_factory=lambda: datetime.now().astimezone())
    said: list[str] = field(default_factory=list)  # the warnings already on the page

    @property
    def require(self) -> float | None:
        return None if self.decision is None else self.decision.deciding.target

    @property
    def assessment(self) -> Assessment | None:
        return self.result if isinstance(self.result, Assessment) else None

    @property
    def post(self) -> Posterior:
        """The posterior itself, or the one that governs an assessment."""
        if isinstance(self.result, Assessment):
            return self.result._posterior(self.name, self.ci_prob)
        return self.result

    @property
    def problem(self) -> Problem:
        return self.post.model._problem

    @property
    def given(self) -> Problem:
        """For the data as they were given. An assessment's governing model may have only a part."""
        return self.assessment._given._problem if self.assessment else self.problem

    @property
    def unmeasured(self) -> list[str]:
        """The roles whose data cannot show their scatter."""
        return unseen_roles(self.problem)

    @property
    def bound_only(self) -> bool:
        """Whether the data limit the reliability from one side only, so that no mean is theirs."""
        return self.post._draws.open_ended

    @property
    def followed(self) -> str:
        return followed(self.post, self.require) if self.name == "R" else self.name

    def unsaid(self, messages: Sequence[str]) -> list[str]:
        """Those of the warnings that the page does not have yet, as it now will."""
        fresh = [m for m in messages if not any(old[:_SAME_START] in m for old in self.said)]
        self.said += fresh
        return fresh

    def attempt(self, part: Callable[[], str]) -> str:
        """One part of the page, with its new warnings; or the reason that it cannot be made."""
        with collected() as messages:
            try:
                made = part()
            except SSRError as error:
                made = page.paragraph(f"Not shown. {error}", "note")
        return made + "".join(page.paragraph(text, "note") for text in self.unsaid(messages))

    def picture(
        self, draw: Callable[..., Figure], caption: str, size: tuple[float, float] = PANEL
    ) -> str:
        """`draw` is a plot that still needs its `ax`."""
        return self.attempt(lambda: page.picture(draw(ax=style.panel(None, size)), caption))
