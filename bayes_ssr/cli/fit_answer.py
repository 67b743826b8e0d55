"""One run of `bayes-ssr fit`: what it was asked, and the answer that it gathers."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from bayes_ssr.cli.options import FitOptions
from bayes_ssr.cli.output import print_json
from bayes_ssr.common.cautions import Caution, as_json, collected, warn
from bayes_ssr.common.display import Card, Json
from bayes_ssr.common.errors import EstimationError
from bayes_ssr.decisions.asked import Decision
from bayes_ssr.decisions.assessment.result import Assessment
from bayes_ssr.inference.cautions.fit import beside_bound
from bayes_ssr.inference.posterior import Posterior
from bayes_ssr.inference.requirement import Requirement
from bayes_ssr.model import StressStrength


@dataclass
class Answer:
    """`data` is filled in for --json and `cards` for people, since either may be costly."""

    options: FitOptions
    method: str
    seed: int
    command: str
    title: str | None
    read: Sequence[str]
    asked: list[Requirement]
    data: Json = field(default_factory=dict)
    cards: list[Card] = field(default_factory=list)
    decision: Decision | None = None
    bound_on_pf: Callable[[], float] = lambda: 1.0  # the one printed, which may be costly to find

    @property
    def as_json(self) -> bool:
        return self.options["as_json"]

    @property
    def passed(self) -> bool:
        return self.decision is not None and self.decision.deciding.passed

    def add_decision(self, decision: Decision, with_factors: bool = False) -> None:
        self.decision, self.data["requirement"] = decision, decision.to_dict(with_factors)
        self.cards.append(decision.card())
        warn(*decision.verdict.warnings)

    def conclude(self, result: Posterior | Assessment) -> None:
        """State the verdict and write the report, if they were asked for."""
        level, name = self.options["ci_prob"], "R"
        self.bound_on_pf = lambda: result.upper_bound("Pf", level)
        if self.asked:
            with collected():  # The doubts about one that passes do not bear on a FAIL.
                decision = result._decide(self.asked)
            try:
                if not isinstance(result, Assessment) or result.fits:
                    decision.find_factors(result.strength_factor)
            except EstimationError as error:
                warn(Caution("no_answer", str(error)))
            self.add_decision(decision, with_factors=True)
            name = decision.deciding.name
        if isinstance(result, Assessment) and (path := self.options["save"]):
            # Each reliability has its own governing posterior, and another's might pass.
            result._posterior(name, level).save(path)
        if (path := self.options["report"]) is not None:
            from bayes_ssr.report import report

            report(
                result,
                path,
                ci_prob=level,
                ci_kind=self.options["interval"] or "hdi",
                title=self.title,
                decision=self.decision,
                command=self.command,
                read=self.read,
            )

    def _true_of_the_bounds(self, warnings: list[Caution]) -> list[Caution]:
        """A fit judges whether Pf is very small by its usual bound, and another may be printed."""
        if not any(caution.code == "far_tail" for caution in warnings):
            return warnings
        if self.decision is not None:
            warnings = beside_bound(warnings, 1 - self.decision.deciding.lower_bound)
        with collected():
            return beside_bound(warnings, self.bound_on_pf())

    def print(self, model: StressStrength, warnings: list[Caution]) -> None:
        """The answer goes to standard output, and the warnings to standard error."""
        warnings = self._true_of_the_bounds(warnings)
        beside_verdict = () if self.decision is None else self.decision.verdict.warnings
        # In a terminal, those that stand beside the verdict would appear twice in a row.
        one_screen = not self.as_json and sys.stdout.isatty() and sys.stderr.isatty()
        apart = [text for text in warnings if not (one_screen and text in beside_verdict)]
        warn(*apart)
        if self.as_json:
            samples = {
                role: {"family": model.family[role].name, "n": s.n_units, "censored": s.n_censored}
                for role, s in model._problem.samples.items()
            }
            about = {
                "method": self.method,
                "data": samples,
                "read": self.read,
                **as_json(warnings),
            }
            print_json(self.data | about | ({"title": t} if (t := self.options["title"]) else {}))
            return
        for card in self.cards[: -1 if self.decision is not None else None]:
            card.warnings = []
        first = self.cards[0]
        first.facts = [*first.facts, *(("Data", text) for text in self.read)]
        if apart:
            text = f"{len(apart)}, on standard error: read them before you rely on this"
            first.facts.append(("Warnings", text))
        heading = [Card(title)] if (title := self.options["title"]) else []
        print("\n\n".join(card.text() for card in [*heading, *self.cards]))
