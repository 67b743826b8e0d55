"""The result of an assessment: the least favourable figures, and those of every candidate."""

import dataclasses
import math
from functools import cached_property, partial
from os import PathLike
from typing import TYPE_CHECKING

from bayes_ssr.checks.evidence import (
    about_earlier_data,
    about_samples,
    against_pass,
    fixed_values_misfit,
)
from bayes_ssr.checks.family_fit import p_value_words
from bayes_ssr.checks.prior_conflict import against_priors
from bayes_ssr.common import display, validate
from bayes_ssr.common.cautions import Caution, as_json, distinct, warn
from bayes_ssr.common.display import Card, Displayed, Json
from bayes_ssr.common.errors import EstimationError, InputError, NotApplicableError
from bayes_ssr.decisions import margins
from bayes_ssr.decisions.asked import Decision, decide
from bayes_ssr.decisions.assessment.candidates import RULED_OUT_AT, Candidate, Candidates
from bayes_ssr.decisions.assessment.explanation import (
    Row,
    as_text,
    how_fitted,
    rows_of,
    what_would_settle,
)
from bayes_ssr.decisions.assessment.heavier_loads import HeavierLoads
from bayes_ssr.decisions.assessment.pairings import Pairing, Pairings
from bayes_ssr.decisions.borrowing import Borrowing, borrowed_in, of_pairings
from bayes_ssr.decisions.floor import floor_of
from bayes_ssr.decisions.verdict import Verdict, bound_words, judge
from bayes_ssr.inference.cautions.distribution_free import count, describe_count
from bayes_ssr.inference.cautions.fit import beside_bound
from bayes_ssr.inference.intervals import Figures
from bayes_ssr.inference.posterior import Posterior
from bayes_ssr.inference.requirement import Requirement
from bayes_ssr.inference.result import bound_text
from bayes_ssr.model import StressStrength
from bayes_ssr.model.problem import Problem
from bayes_ssr.quantities.base import Reliability
from bayes_ssr.samples import Lots
from bayes_ssr.samples.base import find

if TYPE_CHECKING:
    from pandas import DataFrame


_RULE = (
    f"a family is ruled out if its support is under 1/{RULED_OUT_AT:g}. A tail heavier than any "
    "candidate's, as from a rare flaw, is not allowed for"
)


class Assessment(Displayed):
    """The least favourable answer among the families that the data allow, made by `assess`.

    Attributes
    ----------
    governing : Posterior
        The posterior that sets the bound.
    table : pandas.DataFrame
        What each candidate would give.
    fits : bool
        False if the test of fit rejects every plausible family of a role. Nothing passes then.
    ci_prob : float
    seed : int
        The seed used, even if none was given.
    warnings : list of Caution
    """

    def __init__(self, pairings: Pairings, ci_prob: float, inherited: list[Caution]) -> None:
        self._pairings, self.ci_prob, self.seed = pairings, ci_prob, pairings.sampling.seed
        self._governing = pairings.worst("R", ci_prob)
        assert isinstance(pairings.source, Problem)
        # The data as they were given. A candidate may be fitted to a part of them.
        self._given = StressStrength._around(pairings.source)
        self.fits = all(candidates.fits for candidates in self.candidates.values())
        own_scatter = [r for r, each in self.candidates.items() if any(c.own_scatter for c in each)]
        self._about_data = [
            *inherited,
            *(caution for each in self.candidates.values() for caution in _about(each)),
            *against_priors(pairings.with_most_priors(self._governing)),
            *about_samples(pairings.source.samples, own_scatter),
            *about_earlier_data(self.governing.model),
            *fixed_values_misfit(self.governing.model),
        ]
        cautions = self._posterior("R", ci_prob).warnings
        bound = max(self.governing._draws.bound("Pf", ci_prob), self._floor_of_pf(ci_prob))
        self.warnings = beside_bound(cautions, bound)
        self.governing.warnings = list(self.warnings)

    @property
    def candidates(self) -> dict[str, Candidates]:
        """For each role that has data, its fitted families."""
        return self._pairings.candidates

    @property
    def governing(self) -> Posterior:
        """The posterior that sets the bound: ``sample(governing.model, "exact", seed=seed)``.

        If the specimens nearest the conditions of use govern, its model has only those. Its slopes
        and `plots.condition` then come from the same families with one scatter for all.
        """
        return self._governing.posterior

    def governs(self, candidate: Candidate) -> bool:
        """Say whether one of `candidates` belongs to the governing model.

        Parameters
        ----------
        candidate : Candidate

        Returns
        -------
        bool
        """
        return self._governing.candidates[candidate.role] is candidate

    def lower_bound(self, name: str = "R", ci_prob: float | None = None) -> float:
        """Compute the lowest of the plausible families' lower bounds.

        If no family fits, it is no higher than the distribution-free bound.

        Parameters
        ----------
        name : str
            R, or another reliability.
        ci_prob : float, optional
            By default that of the assessment.

        Returns
        -------
        float
        """
        level = self._level(ci_prob)
        post = self._posterior(name, level)
        bound = post.lower_bound(name, level)
        return bound if self.fits else min(bound, floor_of(post, name, level))

    def upper_bound(self, name: str = "Pf", ci_prob: float | None = None) -> float:
        """Compute the highest of the plausible families' upper bounds on Pf.

        If no family fits, it is no lower than the distribution-free bound.

        Parameters
        ----------
        name : {"Pf"}
        ci_prob : float, optional
            By default that of the assessment.

        Returns
        -------
        float
        """
        if name != "Pf":
            raise InputError(
                f"An assessment bounds Pf from above, not {name!r}. Use lower_bound for a "
                "reliability, and governing for any other figure."
            )
        level = self._level(ci_prob)
        bound = self._worst("R", level).posterior.upper_bound("Pf", level)
        return max(bound, self._floor_of_pf(level))

    def distribution_free(self, ci_prob: float | None = None) -> float | None:
        """Compute the upper bound on Pf that counting gives, with no family at all.

        Parameters
        ----------
        ci_prob : float, optional
            By default that of the assessment.

        Returns
        -------
        float or None
            None where the specimens are no random sample of the part in service, as with
            records, a step or other test conditions. A censored value counts at its worst, and
            a lot as one specimen.
        """
        found = count(self._given, hopeful=False)
        return None if found is None else found.upper_bound(self._level(ci_prob))

    def demonstrates(
        self, target: float, credibility: float | None = None, name: str = "R"
    ) -> Verdict:
        """State whether the data demonstrate a reliability under every plausible family.

        Parameters
        ----------
        target : float
            The least acceptable value.
        credibility : float, optional
            The posterior probability with which it must hold; by default that of the assessment.
        name : str
            R, or another reliability such as ``R_2_4``.

        Returns
        -------
        Verdict
            It never passes if no family fits. A PASS for R has a caution if the repeated loads or
            systems fail the same target.
        """
        return self._decide([self._requirement(name, target, credibility)]).verdict

    def strength_factor(
        self, target: float, credibility: float | None = None, name: str = "R"
    ) -> float:
        """Find the factor on every strength at which all plausible families would just pass.

        Parameters
        ----------
        target : float
            The least acceptable value.
        credibility : float, optional
            By default that of the assessment.
        name : str
            R, or another reliability such as ``R_2_4``.

        Returns
        -------
        float
            Above 1 if strength must rise; below 1 if there is margin.
        """
        requirement = self._requirement(name, target, credibility)
        if not self.fits:
            raise EstimationError("No family fits these data, so there is no factor to give.")
        return self._pairings.strength_factor(requirement)

    def largest_load(
        self, target: float, credibility: float | None = None, name: str = "R"
    ) -> float:
        """Find the largest constant stress that would pass under every plausible strength family.

        Parameters
        ----------
        target : float
            The least acceptable value.
        credibility : float, optional
            By default that of the assessment.
        name : str
            As for `Posterior.largest_load`.

        Returns
        -------
        float
        """
        requirement = self._requirement(name, target, credibility)
        if "strength" not in self.candidates:
            raise NotApplicableError("Strength is known here, so take its quantile at 1 - target.")
        if not self.candidates["strength"].fits:
            raise EstimationError(
                "No family fits the strength sample, so there is no load to give."
            )
        quantity = (Reliability(), *self._pairings.extra_quantities)[
            self._pairings.names.index(name)
        ]
        alone = (each.model._problem for each in self.candidates["strength"].plausible)
        posteriors = map(self._pairings.sampling.posterior, alone)
        return min(margins.largest_load(post, requirement, quantity) for post in posteriors)

    def tipping_weight(
        self, target: float, credibility: float | None = None, name: str = "R"
    ) -> float | None:
        """Find the least weight on the earlier data at which every plausible family passes.

        Parameters
        ----------
        target : float
            The least acceptable value.
        credibility : float, optional
            By default that of the assessment.
        name : str
            R, or another reliability such as ``R_2_4``.

        Returns
        -------
        float or None
            0 if the new data pass alone, and None if no weight up to 1 passes.
        """
        return self._borrowing.tipping_weight(self._requirement(name, target, credibility))

    def report(
        self,
        path: str | PathLike[str],
        require: float | None = None,
        *,
        title: str | None = None,
        name: str = "R",
    ) -> None:
        """Write a self-contained HTML report.

        Parameters
        ----------
        path : path-like
        require : float, optional
            A required reliability, on which the report states a pass or fail.
        title : str, optional
            What was analysed, as the page's heading.
        name : str
            The reliability that is required, and that the page is about.
        """
        from bayes_ssr.report import report

        report(self, path, require, self.ci_prob, title=title, name=name)

    @property
    def table(self) -> "DataFrame":
        """A row for each candidate, as a DataFrame.

        ``support`` is its maximised likelihood against the best. ``fit`` is the p-value of its
        test of fit, from a few resamples that may stop at 0.02. ``Pf`` is the posterior median
        and ``bound`` the upper bound, with the other role's family held at the governing one.
        ``fitted_to`` is empty unless that bound comes from a part of the sample.
        """
        import pandas as pd

        from bayes_ssr.common.frames import for_display

        return for_display(pd.DataFrame(self._rows), range(len(self._rows)), ("Pf", "bound"))

    def to_dict(self) -> Json:
        """Collect the answer as plain data, as the command line's ``--json`` prints it.

        Returns
        -------
        dict
        """
        model = self.governing.model
        return {
            "method": "assess",
            "ci_prob": self.ci_prob,
            "quantities": {
                "Pf": {"upper_bound": self.upper_bound()},
                **{name: {"lower_bound": self.lower_bound(name)} for name in self._reliabilities},
            },
            "fits": self.fits,
            "governing": {
                "family": {role: family.name for role, family in model.family.items()},
                "shared": list(model.shared),
                **self.governing.to_dict(self.ci_prob),
            },
            "candidates": [row._asdict() for row in self._rows],
            "left_out": {role: each.left_out for role, each in self.candidates.items()},
            "distribution_free": self.distribution_free(),
            "frechet": self._heavier_loads and self._heavier_loads.to_dict(self.ci_prob),
            "seed": self.seed,
            **as_json(self.warnings),
        }

    def _level(self, given: float | None, what: str = "ci_prob") -> float:
        return self.ci_prob if given is None else float(validate.probability(what, given))

    @property
    def _reliabilities(self) -> list[str]:
        return [name for name in self._pairings.names if self._pairings.plausible(name)]

    def _worst(self, name: str, level: float) -> Pairing:
        validate.choice("reliability", name, self._pairings.names)
        return self._pairings.worst(name, level)

    def _posterior(self, name: str, level: float) -> Posterior:
        """The one that governs a reliability, with the cautions to save and to judge it by."""
        worst = self._worst(name, level)
        post = worst.posterior
        post.warnings = distinct([*self._about_data, *post.warnings])
        own_scatter = any(each.own_scatter for each in worst.candidates.values())
        if own_scatter and post._one_scatter is None:
            one_scatter = self._pairings.with_one_scatter(worst)
            if one_scatter is not None:
                post._complete_from(one_scatter)
        return post

    @property
    def _as_tested(self) -> StressStrength:
        """The governing families, with the data as they were given where they can take them."""
        try:
            problem = self.governing.model._problem.with_samples(self._given._problem.samples)
        except InputError:
            return self.governing.model
        return StressStrength._around(problem)

    def _requirement(self, name: str, target: float, credibility: float | None) -> Requirement:
        validate.choice("reliability", name, self._pairings.names)
        return Requirement.checked(name, target, self._level(credibility, "credibility"))

    def _decide(self, asked: list[Requirement]) -> Decision:
        lower_bound = partial(self.lower_bound, ci_prob=asked[0].credibility)
        return decide(asked, self._pairings.extra_quantities, self._judge, lower_bound)

    def _judge(self, requirement: Requirement) -> Verdict:
        name, target, level = requirement
        post = self._posterior(name, level)
        verdict, fresh = judge(post, requirement), post._draws.about_bound(name, level)
        notes = [("Governs", self._worst(name, level).label)] if self.fits else []
        if verdict and (unconverged := self._pairings.unconverged):
            verdict = dataclasses.replace(verdict, passed=False, marginal=False)
            fresh.append(_not_converged(unconverged[0]))
        elif verdict:
            fresh += against_pass(self._given, name, target)
            if self._heavier_loads:
                notes.append(("Frechet", self._heavier_loads.beside_pass(requirement)))
        elif self.fits:
            unlike = any(caution.code == "unequal_scatter" for caution in self.warnings)
            notes.append(("To settle", what_would_settle(self._pairings, requirement, unlike)))
        if name == "R" and (counting := self._by_counting(target, level)):
            notes.append(("Counting", counting))
        warn(*fresh)
        cautions = (*self.warnings, *verdict.warnings, *fresh)
        verdict = dataclasses.replace(verdict, warnings=cautions, notes=tuple(notes))
        borrows = borrowed_in(self._given._problem)
        return self._borrowing.beside(verdict, self.governing.model) if borrows else verdict

    @cached_property
    def _heavier_loads(self) -> HeavierLoads | None:
        return HeavierLoads.beside(self._pairings) if self.fits else None

    @cached_property
    def _borrowing(self) -> Borrowing:
        return of_pairings(self._pairings)

    def _floor_of_pf(self, level: float) -> float:
        return 0.0 if self.fits else 1 - floor_of(self._posterior("R", level), "R", level)

    def _by_counting(self, target: float, level: float) -> str:
        bound = self.distribution_free(level)
        if bound is None:
            return ""
        if bound <= 1 - target:
            return f"The count alone demonstrates it, with no family: Pf is at most {bound:.2g}."
        needed = math.ceil(math.log1p(-level) / math.log(target))
        return (
            f"With no family Pf is at most {bound:.2g}{self._how_counted}. To demonstrate the "
            f"requirement so takes {needed:,} independent trials with no failure."
        )

    @property
    def _how_counted(self) -> str:
        problem = self._given._problem
        text = ", from the new data alone" if borrowed_in(problem) else ""
        if any(find(sample._parts[0], Lots) for sample in problem.samples.values()):
            text += ", with each lot as one trial"
        return text

    @cached_property
    def _rows(self) -> list[Row]:
        return rows_of(self._pairings, self.ci_prob)

    def _card(self, ci_prob: float | None = None) -> Card:
        level, model = self._level(ci_prob), self.governing.model
        worst = self._worst("R", level)
        figures = Figures([self.lower_bound("R", level)], [self.upper_bound("Pf", level)])
        bound = bound_text(figures, level, "probability")
        scope = "under every plausible family"
        if any(each.left_out for each in self.candidates.values()):
            scope += " that could be tried"
        lead = [("Bound", f"{bound}, {scope}"), ("Governs", worst.label)]
        if not self.fits:
            lead = [("No fit", "No family fits these data, so nothing can pass")]
            if self.distribution_free(level) is not None:
                lead.append(("Bound", f"{bound}, by the worse of the count and the families"))
        for name in self._reliabilities[1:]:
            text, own = (
                f"at least {bound_words(self.lower_bound(name, level))}",
                self._worst(name, level),
            )
            if self.fits and own is not worst:
                text += f", where {own.label} governs"
            lead.append((name, text))

        problem, given = model._problem, self._given
        facts = [("Fitted to", text)] if (text := how_fitted(worst)) else []
        if self._heavier_loads:
            facts.append(("Frechet", self._heavier_loads.words(self._reliabilities, level)))
        if (found := count(given, hopeful=False)) is not None:
            most, seen = found.upper_bound(level), describe_count(given, found, hopeful=False)
            text = f"with no family, Pf is at most {most:.2g}{self._how_counted}: {seen}"
            facts.append(("Counting", text))
        samples = {role.title(): s._describe() for role, s in given._problem.samples.items()}
        facts += [(label, samples.get(label, text)) for label, text in problem.data_facts()]
        if any(model.shift.values()):
            facts.append(("Shift", ", ".join(f"{r} {x:g}" for r, x in model.shift.items() if x)))
        facts += [
            ("Rule", _RULE),
            ("Priors", problem.priors_text()),
            ("Sampling", f"{self._pairings.sampling.count:,} draws, seed {self.seed}"),
        ]
        title = "Assessment of R = P(stress < strength) over the families that the data allow"
        return Card(title, as_text(self._rows, self.ci_prob), facts, self.warnings, lead)


def _not_converged(pairing: Pairing) -> Caution:
    return Caution(
        "not_converged",
        f"There is no PASS, because the sampler did not converge for {pairing.label}, so the true "
        "bound may be lower than the one shown. Ask for more draws, or name the families and give "
        "them priors.",
    )


def _about(candidates: Candidates) -> list[Caution]:
    """Warnings that no family fits a role, or that some could not be tried."""
    found, role = [], candidates.role
    if not candidates.fits:
        tested = [each for each in candidates.plausible if each.can_vouch]
        best = max(tested, key=lambda candidate: candidate.fit.p_value)
        found.append(
            Caution(
                "no_family_fits",
                f"No family fits the {role} sample: the best, {best.name}, has a goodness of fit "
                f"of {p_value_words(best.fit.p_value)}. So there is no PASS. Look in plots.tails "
                "for outliers or a second population, such as another failure mode or lot, or "
                "offer other families.",
            )
        )
    if candidates.left_out:
        names = display.listed(list(candidates.left_out))
        reason = next(iter(candidates.left_out.values()))
        found.append(
            Caution(
                "family_left_out",
                f"For {role}, the bound leaves out {names}, which could not be tried. {reason}",
            )
        )
    return found
