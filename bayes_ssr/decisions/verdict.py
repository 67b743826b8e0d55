"""A pass or a fail, the reasons to doubt it, and the words that give it."""

from dataclasses import dataclass, field, replace

import numpy as np

from bayes_ssr.common import display
from bayes_ssr.common.cautions import Caution, as_json, distinct
from bayes_ssr.common.display import Card, Displayed, Json
from bayes_ssr.decisions.floor import floor_of
from bayes_ssr.inference.cautions.fit import beside_bound
from bayes_ssr.inference.posterior import Posterior
from bayes_ssr.inference.requirement import Requirement

_DOUBTED = "Do not rely on this before you have read the warnings."
# How many independent draws an evenly spread one is worth, at the least, for a bound.
_WORTH_OF_EVEN = {1: 300, 2: 16}  # by the number of samples


@dataclass(frozen=True, repr=False)
class Verdict(Displayed):
    """Whether the data demonstrate a requirement. It is true exactly when it passed.

    Attributes
    ----------
    passed : bool
        Whether `lower_bound` reaches `target`. If an assessment found that no family fits, neither
        it nor its governing posterior passes.
    name : str
        The quantity required.
    target, credibility : float
        The requirement: at least `target`, with this posterior probability.
    lower_bound : float
        The one-sided bound at that credibility.
    probability : float
        The share of draws above the target; NaN if no family fits.
    marginal : bool
        True if the bound is within two Monte Carlo errors of the target, so that another
        seed could reverse the verdict.
    warnings : tuple of Caution
        The evidence against the model, and every other reason to doubt this verdict. They never
        change `passed`.
    notes : tuple of (str, str)
        Labelled facts that stand beside it, such as the family that governs an assessment.
    borrowing : dict or None
        With earlier data: their ``weight``, the verdict ``without`` them, the ``tipping_weight``,
        and by role the p-values of a ``change`` for the worse. The notes say it in words.
    """

    passed: bool
    name: str
    target: float
    credibility: float
    lower_bound: float
    probability: float
    marginal: bool
    warnings: tuple[Caution, ...] = ()
    notes: tuple[tuple[str, str], ...] = ()
    borrowing: Json | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        true_of_bound = beside_bound(distinct(self.warnings), 1 - self.lower_bound)
        object.__setattr__(self, "warnings", tuple(true_of_bound))

    def __bool__(self) -> bool:
        return self.passed

    def _to_dict(self) -> Json:
        return vars(self) | as_json(self.warnings) | {"notes": dict(self.notes)}

    def _card(self) -> Card:
        sentences = [self._headline("credibility")]
        if np.isnan(self.probability):
            sentences.append("No family fits the data.")
        else:
            sentences.append(
                f"The lower bound is {bound_words(self.lower_bound)}, and the requirement "
                f"is met with probability {self._share()}."
            )
        if self.marginal:
            sentences.append("This is within Monte Carlo error of the limit: use more draws.")
        return self._card_with(sentences)

    def _headline(self, sense: str) -> str:
        outcome, negation = ("PASS", "") if self.passed else ("FAIL", "not ")
        return (
            f"{outcome}: {self.name} >= {self.target:.15g} is {negation}demonstrated at "
            f"{display.percent(self.credibility)} {sense}."
        )

    def _card_with(self, sentences: list[str]) -> Card:
        if self.passed and self.warnings:
            sentences = [*sentences, _DOUBTED]
        return Card(" ".join(sentences), facts=self.notes, warnings=self.warnings)

    def _share(self) -> str:
        if 0.001 <= self.probability <= 0.999:
            return f"{self.probability:.1%}"
        return "over 99.9%" if self.probability > 0.5 else "under 0.1%"


class ConfidenceVerdict(Verdict):
    """One that rests on a confidence bound, and so has no probability of its own."""

    def _to_dict(self) -> Json:
        keys = ["passed", "name", "target", "lower_bound", *["borrowing"] * bool(self.borrowing)]
        return {key: getattr(self, key) for key in keys} | as_json(self.warnings)

    def _card(self) -> Card:
        bound = f"The lower bound is {bound_words(self.lower_bound)}."
        return self._card_with([self._headline("confidence"), bound])


def bound_words(bound: float) -> str:
    """A bound that assumes no family can be exactly 0."""
    return "0" if bound == 0 else display.probability(bound)


def judge(post: Posterior, requirement: Requirement) -> Verdict:
    """From the draws alone, with the cautions of the fit and none of the costly checks."""
    name, target, credibility = requirement
    draws = post._draws
    passed = requirement.met_in(draws)
    share = float((draws[name] > target).mean())
    verdict = Verdict(
        passed=passed,
        name=name,
        target=target,
        credibility=credibility,
        lower_bound=draws.quantiles(name, [1 - credibility]).values[0],
        probability=share,
        marginal=_is_marginal(post, requirement),
        warnings=(*post.warnings, *draws.about_bound(name, credibility)),
    )
    if not post._no_family_fits:
        return verdict
    bound = min(verdict.lower_bound, floor_of(post, name, credibility))
    return replace(verdict, passed=False, lower_bound=bound, probability=np.nan, marginal=False)


def _is_marginal(post: Posterior, requirement: Requirement) -> bool:
    """Whether a level two Monte Carlo errors away would give the other verdict."""
    level, effective = requirement.credibility, max(post.diagnostics.min_ess, 1)
    if post._draws.even and post._has_model:
        effective *= _WORTH_OF_EVEN[len(post.model._problem.samples)]
    error = 2 * np.sqrt(level * (1 - level) / effective)
    nearby = np.clip([level - error, level + error], 1e-9, 1 - 1e-9).tolist()
    lenient, strict = (requirement._replace(credibility=each) for each in nearby)
    return lenient.met_in(post._draws) != strict.met_in(post._draws)
