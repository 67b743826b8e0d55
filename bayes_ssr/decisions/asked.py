"""Which of a model's reliabilities a requirement covers, and which of them decides.

Every method comes here with its own way to judge one reliability.
"""

import dataclasses
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

from bayes_ssr.common import display, validate
from bayes_ssr.common.cautions import Caution, collected, warn
from bayes_ssr.common.display import Card, Json
from bayes_ssr.decisions.verdict import Verdict, bound_words
from bayes_ssr.inference.requirement import Requirement
from bayes_ssr.quantities.base import Quantity
from bayes_ssr.quantities.repeated import Repeated


def covered(quantities: Iterable[Quantity]) -> list[str]:
    """What a requirement with no name is set on: R, and every other chance of survival.

    A fuzzy reliability also weighs the margin, so it is on a scale of its own.
    """
    return ["R", *(each._label for each in quantities if each._by_order_alone)]


def requirements(
    targets: Mapping[str | None, float], quantities: Iterable[Quantity], credibility: float
) -> list[Requirement]:
    """The target under None is for all that it covers and that have none of their own."""
    quantities = list(quantities)
    names = ["R", *(each._label for each in quantities)]
    wanted = dict.fromkeys(covered(quantities), targets[None]) if None in targets else {}
    for name, target in targets.items():
        if name is not None:
            wanted[validate.choice("reliability", name, names)] = target
    return [
        Requirement.checked(name, wanted[name], credibility) for name in names if name in wanted
    ]


@dataclass
class Decision:
    """The verdicts on all that was required. It passes only if each does."""

    each: list[Verdict]
    factors: dict[str, float] = field(default_factory=dict)  # on strength, where there is one

    @property
    def deciding(self) -> Verdict:
        """The one whose chance of failure goes furthest past what it is allowed, or nearest."""

        def shortfall(verdict: Verdict) -> tuple[bool, float]:
            bound = 0.0 if math.isnan(verdict.lower_bound) else verdict.lower_bound
            return not verdict.passed, (1 - bound) / (1 - verdict.target)

        return max(self.each, key=shortfall)

    @property
    def verdict(self) -> Verdict:
        """The deciding one, with what the others gave. A PASS rests on them all."""
        deciding = self.deciding
        if len(self.each) == 1:
            return deciding
        others = [each for each in self.each if each is not deciding]
        role = "the least favourable" if deciding else "the furthest from its target"
        notes = [
            ("Decides", f"{deciding.name}, {role} of the {len(self.each)} that must each pass"),
            *((each.name, _in_brief(each)) for each in others),
            *deciding.notes,
        ]
        resting_on = [deciding, *others] if deciding else [deciding]
        doubts: list[Caution] = []
        for each in resting_on:
            said = {caution.code for caution in doubts}
            doubts += [caution for caution in each.warnings if caution.code not in said]
        return dataclasses.replace(
            deciding,
            marginal=any(each.marginal for each in resting_on),
            warnings=tuple(doubts),
            notes=tuple(notes),
        )

    def find_factors(self, strength_factor: Callable[[float, float, str], float]) -> None:
        """Raises EstimationError, and keeps none, if one of the reliabilities has none."""
        self.factors = {
            each.name: strength_factor(each.target, each.credibility, each.name)
            for each in self.each
        }

    @property
    def factor(self) -> float | None:
        """The least on every strength at which all pass. It need not be the deciding one's."""
        return max(self.factors.values(), default=None)

    def factor_words(self) -> str:
        name = max(self.factors, key=self.factors.__getitem__)
        text = f"{self.factors[name]:.4g} on every strength would just meet the requirement"
        return text if list(self.factors) == ["R"] else f"{text} on {name}"

    def card(self) -> Card:
        card = self.verdict._card()
        if self.factors:
            card.facts = [*card.facts, ("Factor", self.factor_words())]
        return card

    def to_dict(self, with_factors: bool) -> Json:
        def factor(value: float | None) -> Json:
            return {"strength_factor": value} if with_factors else {}

        found = self.verdict._to_dict() | factor(self.factor)
        if len(self.each) > 1:
            keys = ("name", "target", "passed", "lower_bound")
            found["each"] = [
                {key: getattr(each, key) for key in keys} | factor(self.factors.get(each.name))
                for each in self.each
            ]
        return found


def decide(
    asked: list[Requirement],
    quantities: Iterable[Quantity],
    judge: Callable[[Requirement], Verdict],
    lower_bound: Callable[[str], float],
) -> Decision:
    """Judge each requirement. `lower_bound` is asked only of reliabilities that have none."""
    named = {requirement.name for requirement in asked}
    quantities = list(quantities)
    unjudged = [name for name in covered(quantities) if name not in named]
    verdicts = [_beside_the_others(judge(each), unjudged, lower_bound) for each in asked]
    if all(verdicts) and (caution := _not_together([q for q in quantities if q._label in named])):
        warn(caution)
        verdicts = [dataclasses.replace(v, warnings=(caution, *v.warnings)) for v in verdicts]
    return Decision(verdicts)


def _not_together(judged: list[Quantity]) -> Caution | None:
    """Someone who requires both a system and repeated loads may mean the one under the other."""
    systems = [each._label for each in judged if each._mixture]
    loads = [each._label for each in judged if isinstance(each, Repeated)]
    if not systems or not loads:
        return None
    return Caution(
        "other_quantity",
        f"Each passes by itself: {systems[0]} is for one load, and {loads[0]} for one unit. The "
        "system under all those loads is not judged, and can be far less reliable. To judge it, "
        "give as the stress the largest load of each period of service.",
    )


def _beside_the_others(
    verdict: Verdict, others: list[str], lower_bound: Callable[[str], float]
) -> Verdict:
    """Caution a PASS for R if one of the `others`, which were not judged, would fail."""
    if not verdict or verdict.name != "R":
        return verdict
    requirement = Requirement("R", verdict.target, verdict.credibility)
    with collected():  # No verdict rests on these bounds.
        bounds = {name: lower_bound(name) for name in others}
    failing = [name for name, bound in bounds.items() if not requirement.met_by(bound)]
    if not failing:
        return verdict
    shown = [f"{name} (lower bound {bound_words(bounds[name])})" for name in failing]
    caution = Caution(
        "other_quantity",
        f"This PASS is for R alone: one unit under one load. The same {verdict.target:.15g} is "
        f"not demonstrated for {display.listed(shown)}. If that is what must hold in service, "
        "set the requirement on it by its name.",
    )
    warn(caution)
    return dataclasses.replace(verdict, warnings=(caution, *verdict.warnings))


def _in_brief(verdict: Verdict) -> str:
    outcome = "passes" if verdict else "fails"
    if not verdict and verdict.lower_bound >= verdict.target:
        outcome = "fails for the reason in the warnings"
    bound = bound_words(verdict.lower_bound)
    return f"{outcome}: its lower bound is {bound}, and {verdict.target:.15g} is required"
