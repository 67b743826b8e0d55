"""The verdict under a model that the user named, with the evidence against that model."""

import dataclasses
from functools import cached_property

import numpy as np

from bayes_ssr.checks.evidence import against_model, against_pass
from bayes_ssr.checks.prior_conflict import pass_rests_on_conflict
from bayes_ssr.common import display
from bayes_ssr.common.cautions import Caution, warn
from bayes_ssr.common.errors import EstimationError, InputError
from bayes_ssr.decisions.assessment.candidates import Candidate, Choices, Sampling
from bayes_ssr.decisions.assessment.pairings import Pairing, Pairings
from bayes_ssr.decisions.borrowing import borrowed_in
from bayes_ssr.decisions.verdict import ConfidenceVerdict, Verdict, judge
from bayes_ssr.inference.posterior import Posterior
from bayes_ssr.inference.requirement import Requirement
from bayes_ssr.inference.result import Result


def verdict_of_posterior(post: Posterior, requirement: Requirement) -> Verdict:
    """On one reliability, with the costly checks."""
    verdict = judge(post, requirement)
    doubts = post.evidence()
    if verdict and post._has_model:
        doubts += _against_pass(post, requirement)
    warn(*post._draws.about_bound(requirement.name, requirement.credibility))
    if verdict:
        warn(*doubts)
    verdict = dataclasses.replace(verdict, warnings=(*verdict.warnings, *doubts))
    borrows = post._has_model and borrowed_in(post.model._problem)
    return post._borrowing.beside(verdict, post.model) if borrows else verdict


def verdict_of_bound(
    fit: Result, requirement: Requirement, bound: float, about_bound: list[Caution]
) -> Verdict:
    """From a confidence bound, with the same evidence as a posterior's."""
    passed = bool(requirement.met_by(bound))
    doubts = [*fit.warnings, *about_bound, *against_model(fit.model)]
    if passed:
        doubts += _against_pass(fit, requirement)
    return ConfidenceVerdict(passed, *requirement, bound, np.nan, False, tuple(doubts))


def _against_pass(result: Result, requirement: Requirement) -> list[Caution]:
    found = against_pass(result.model, requirement.name, requirement.target)
    if result.model._problem.rules.no_family[0]:
        return found
    # They are kept with the result, since a widget asks again at every move of its slider.
    kept = vars(result).setdefault("_alternatives", {})
    if requirement.name not in kept:
        kept[requirement.name] = _Alternatives(result, requirement.name)
    return found + kept[requirement.name].against_pass(requirement)


class _Alternatives:
    """The plausible models besides the one that a user named, for one reliability."""

    def __init__(self, result: Result, name: str) -> None:
        self.problem, self.name = result.model._problem, name
        self.posterior = result if isinstance(result, Posterior) else None
        self.sampling = Sampling(getattr(result, "seed", None) or 0, may_compile=False)

    @cached_property
    def pairings(self) -> Pairings:
        asked = [self.problem.specification.quantities[self.name]] if self.name != "R" else []
        pairings = Pairings.of(self.problem, Choices.of_model(self.problem), asked, self.sampling)
        named = pairings.named
        if (
            self.posterior
            and named
            and all(c.takes_data_as_given for c in named.candidates.values())
        ):
            named.posterior = self.posterior
        return pairings

    def against_pass(self, requirement: Requirement) -> list[Caution]:
        """Why this PASS should not be taken at its word, if there is a reason."""
        try:
            pairings, named = self.pairings, self.pairings.named
            worst = pairings.worst(self.name, requirement.credibility)
        except (InputError, EstimationError):
            named = None
        if named is None:
            text = (
                "This PASS holds under the named family only: the exact method cannot try others "
                "on this model. Fit those that you find plausible, and take the worst bound."
            )
            return [Caution("family_unchecked", text)]

        texts = [self._ruled_out(each) for each in named.candidates.values() if not each.plausible]
        holds = judge(worst.posterior, requirement).passed
        if holds and texts and all(each.fits for each in pairings.candidates.values()):
            which = f" for {self.name}" if len(self.problem.specification.quantities) > 1 else ""
            texts[-1] += f" The PASS also holds{which} under the families that they allow."
        ruled_out = [Caution("family_ruled_out", text) for text in texts]
        if holds or (self.posterior and pass_rests_on_conflict(self.problem, requirement)):
            return ruled_out
        return [Caution("other_family", self._reversal(named, worst, requirement)), *ruled_out]

    def _ruled_out(self, named: Candidate) -> str:
        best = self.pairings.candidates[named.role].plausible[0]
        ratio = f"{1 / named.support:,.0f}" if named.support > 1e-6 else "over a million"
        return (
            f"The data rule out the {named.name} family for {named.role}: without their harmless "
            f"fifth they are {ratio} times as likely under {best.name}."
        )

    def _reversal(self, named: Pairing, worst: Pairing, requirement: Requirement) -> str:
        figures = worst.posterior._draws.quantiles(self.name, [1 - requirement.credibility])
        bound = f"{self.name} is at least {figures.texts()[0]}"
        if self.name == "R":
            bound += f" (Pf at most {figures.complement().texts()[0]})"
        resting, alternative = [], worst.label
        if any(each.name != named.candidates[r].name for r, each in worst.candidates.items()):
            resting.append("the family")
        resting += dict.fromkeys(filter(None, map(_taken_for_granted, worst.candidates.values())))
        if named.shared and not worst.shared:
            alternative += " and nothing shared"
            apart = self.pairings.with_families(named.candidates)
            if not resting or not apart.passes(requirement):
                resting.append(f"sharing {display.listed(named.shared)}")
        if not resting:
            return f"The posterior of the same model would reverse this PASS: {bound}."
        return (
            f"A plausible alternative would reverse this PASS. The data cannot rule out "
            f"{alternative}, and then they show only that {bound}. The PASS rests on "
            f"{' and on '.join(resting)}, and stands if you have reasons beyond these data. "
            "Otherwise use assess, or name no family on the command line."
        )


def _taken_for_granted(rival: Candidate) -> str:
    """What a fit to the data as they were given assumes, and this one does not."""
    if rival.own_scatter:
        return "one scatter for all the conditions"
    if rival.from_part or rival.data.idle:
        return f"the harmless {rival.role} values following the same curve as the dangerous ones"
    return "taking rounded values as exact" if rival.data.as_intervals else ""
