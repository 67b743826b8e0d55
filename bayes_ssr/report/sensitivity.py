"""How far the answer rests on the priors: one conclusion, and then the figures that it sums up."""

import dataclasses
import math
from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np

from bayes_ssr import plots, priors
from bayes_ssr.checks.reversal import prior_reversal
from bayes_ssr.checks.sensitivity import power_scaling
from bayes_ssr.common import display
from bayes_ssr.common.cautions import Caution, collected
from bayes_ssr.common.errors import SSRError
from bayes_ssr.decisions.borrowing import borrowed_in
from bayes_ssr.inference.intervals import Figures
from bayes_ssr.inference.posterior import Posterior
from bayes_ssr.inference.requirement import Requirement
from bayes_ssr.inference.sampling import quickest_method, sample
from bayes_ssr.plots.answers import prior_panels
from bayes_ssr.report import page
from bayes_ssr.report.refits import if_small
from bayes_ssr.report.subject import PANEL, Subject

_MOST_PANELS = 8
_MOVED = 1.5  # the ratio of the odds at two bounds, from which the priors matter
_MOVED_FAR_OUT = 0.02  # of the log odds, where that is more: 1e-30 is as good as 4e-30
_LEFT_TO_PRIORS = {"prior_decides", "staircase", "acceleration"}  # codes of cautions


def section(subject: Subject) -> Iterator[str]:
    if subject.unmeasured:
        yield page.paragraph(
            f"Other priors are not tried. The {' and '.join(subject.unmeasured)} data show too "
            "little of their scatter, so the answer draws on counting the units, which needs no "
            "prior on the parameters. Only knowledge of the scatter, from other tests, can earn "
            "full credit for a margin between the test and the load."
        )
        return
    yield from if_small(subject, _influence, _reversal)
    yield page.gallery(
        subject.picture(
            partial(plots.prior_posterior, subject.post, [name]),
            f"The prior on {name}" + (" that the others imply." if name == "R" else "."),
            (PANEL[0], 2.3),
        )
        for name in prior_panels(subject.post)[:_MOST_PANELS]
    )


def _influence(subject: Subject) -> str:
    """The conclusion is drawn from both tables, so that it can contradict neither."""
    fits, refusals = _refits(subject)
    try:
        scaling = power_scaling(subject.post)
    except SSRError as error:
        responds, scaled = False, page.paragraph(f"Not shown. {error}", "note")
    else:
        responds = scaling.diagnosis.get(subject.name, "").startswith("The prior")
        rows = [[name, f"{r.prior:.3f}", f"{r.likelihood:.3f}"] for name, r in scaling.iterrows()]
        scaled = page.table([["", "prior", "likelihood"], *rows]) + page.paragraph(
            "How far each posterior moves when the priors, or the data, get a little more weight. "
            "Above 0.05 it responds, though for a small Pf that may be in its far tail alone.",
            "note",
        )
    return (
        page.paragraph(_conclusion(subject, fits, responds), "answer")
        + page.heading("Under other priors", 3)
        + _table(subject, fits, refusals)
        + page.heading("Power-scaling", 3)
        + scaled
    )


def _conclusion(subject: Subject, fits: Mapping[str, Posterior], responds: bool) -> str:
    odds = [_log_odds_at_bound(subject, fit) for fit in fits.values()]
    moved = max(odds) - min(odds) > max(math.log(_MOVED), _MOVED_FAR_OUT * abs(max(odds)))
    turning = _turning(subject, fits)
    codes = {said.code for said in subject.said if isinstance(said, Caution)}
    if "prior_conflict" in codes:
        sentences = ["The data contradict a prior: see the warning at the top."]
    elif moved or turning or codes & _LEFT_TO_PRIORS:
        sentences = ["The priors matter to this answer."]
    elif responds:
        source = "earlier data" if borrowed_in(subject.given) else "priors"
        sentences = [f"The {source} matter to this answer."]
    else:
        sentences = ["The data decide this answer; the priors have little influence."]

    if len(fits) > 1:
        ordered = sorted(fits.values(), key=lambda fit: _bound(subject, fit).values[0])
        low, high = (_bound(subject, fit).texts()[0] for fit in (ordered[0], ordered[-1]))
        reach = "stays as it is" if low == high else f"runs from {low} to {high}"
        sentences.append(f"Under the priors below, the bound on {subject.followed} {reach}.")
    if turning:
        sentences.append(f"The verdict turns under {display.listed(turning)}.")
    if borrowed_in(subject.given):
        sentences.append("Earlier data are a prior too: see the plot against their weight.")
    elif responds and not moved:
        sentences.append("Power-scaling finds that it depends on their form more than their width.")
    if subject.assessment is not None:
        sentences.append("These figures are for the governing family.")
    return " ".join(sentences)


def _log_odds_at_bound(subject: Subject, fit: Posterior) -> float:
    log_r, log_pf = fit._draws.logs[subject.name]
    odds = np.nan_to_num(log_pf - log_r, nan=np.inf)  # An undefined draw demonstrates nothing.
    return float(np.quantile(np.clip(odds, -690, 690), subject.ci_prob))


def _turning(subject: Subject, fits: Mapping[str, Posterior]) -> list[str]:
    """The rows whose verdict is not that of the fit itself."""
    if subject.require is None or subject.post._no_family_fits:
        return []
    requirement = Requirement.checked(subject.name, subject.require, subject.ci_prob)
    passed = requirement.met_in(subject.post._draws)
    return [f'"{label}"' for label, fit in fits.items() if requirement.met_in(fit._draws) != passed]


def _bound(subject: Subject, fit: Posterior) -> Figures:
    side = subject.ci_prob if subject.followed == "Pf" else 1 - subject.ci_prob
    return fit._draws.quantiles(subject.followed, [side])


def _table(subject: Subject, fits: Mapping[str, Posterior], refusals: list[str]) -> str:
    name, level = subject.followed, display.percent(subject.ci_prob)
    rows = [["Priors", f"{level} bound on {name}", "mean", f"{level} equal-tailed"]]
    for label, fit in fits.items():
        figures = fit._figures(name, subject.ci_prob, "eti")
        rows.append([label, *_bound(subject, fit).texts(), *figures.cells()])
    note = (
        "The first row is the fit above. The others are refits, so they also differ from it by "
        "Monte Carlo error. A prior with a peak keeps its centre, and one that falls away from 0 "
        "reaches twice or half as far. A prior with no width to change, such as jeffreys, or with "
        "hard ends stays as it is; so do inverse gamma and PreliZ priors."
    )
    return page.table(rows) + "".join(page.paragraph(text, "note") for text in (note, *refusals))


def _refits(subject: Subject) -> tuple[dict[str, Posterior], list[str]]:
    """The fit itself and those under other priors; then why any gave no answer."""
    post = subject.post
    fits, refusals = {"as fitted": post}, []
    for label, chosen in _variants(subject).items():
        try:
            with collected():  # They would be about another model than the report's.
                model = post.model.replace(priors=chosen)
                fits[label] = sample(model, quickest_method(model), seed=post.seed, progress=False)
        except SSRError as error:
            refusals.append(f"Priors {label} give no answer. {error}")
    return fits, refusals


def _variants(subject: Subject) -> dict[str, dict[str, priors.Prior]]:
    chosen, current = subject.problem.chosen_priors, subject.post.model.priors
    variants = {
        label: chosen | {n: p for n, old in current.items() if (p := _stretched(old, factor))}
        for label, factor in (("twice as wide", 2.0), ("half as wide", 0.5))
    }
    changed = {label: variant for label, variant in variants.items() if variant != chosen}
    return changed | ({"the defaults": {}} if chosen else {})


def _stretched(prior: priors.Prior, factor: float) -> priors.Prior | None:
    """The same kind of prior, `factor` times as wide.

    A gamma cannot just keep its mean: a smaller shape would pile its weight up at 0, which is
    another belief and no vaguer one.
    """
    if isinstance(
        prior, priors.Normal | priors.LogNormal | priors.HalfNormal | priors.HalfStudentT
    ):
        return dataclasses.replace(prior, sigma=prior.sigma * factor)
    if isinstance(prior, priors.Exponential):
        return priors.Exponential(prior.rate / factor)
    if not (isinstance(prior, priors.Gamma) and prior._proper):
        return None
    if prior.shape <= 1:
        return priors.Gamma(prior.shape, prior.rate / factor)
    low, median, high = np.asarray(prior._quantile(np.array([0.05, 0.5, 0.95])))
    low, high = (median * (end / median) ** factor for end in (low, high))
    return priors.between(low, high, kind="gamma")


def _reversal(subject: Subject) -> str:
    """An assessment in which no family fits fails under any prior."""
    if subject.require is None or subject.post._no_family_fits:
        return ""
    card = prior_reversal(
        subject.post, subject.require, subject.ci_prob, subject.name, every_parameter=True
    )._card()
    scope = " This is for the governing family." * (subject.assessment is not None)
    return (
        page.heading("What would reverse the verdict", 3)
        + page.paragraph(card.title + scope)
        + page.facts(card.facts)
    )
