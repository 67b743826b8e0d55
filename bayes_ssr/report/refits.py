"""The report's checks: of the sampler, of the fit, of the priors and of the method."""

import dataclasses
from collections.abc import Callable, Iterator
from functools import partial

from bayes_ssr import plots, priors
from bayes_ssr.checks.goodness import goodness_of_fit
from bayes_ssr.checks.reversal import prior_reversal
from bayes_ssr.checks.sensitivity import power_scaling
from bayes_ssr.common import display
from bayes_ssr.common.cautions import collected
from bayes_ssr.common.errors import SSRError
from bayes_ssr.inference.classical.estimators import mle
from bayes_ssr.inference.posterior import Posterior
from bayes_ssr.inference.sampling import quickest_method, sample
from bayes_ssr.model import StressStrength
from bayes_ssr.plots.answers import prior_panels
from bayes_ssr.plots.fitted import varied_parameters
from bayes_ssr.report import page
from bayes_ssr.report.subject import PANEL, Subject
from bayes_ssr.studies.comparison import Comparison

_MOST_ROWS_TO_REFIT = 5_000
_MOST_PANELS = 8


def _if_small(subject: Subject, *parts: Callable[[Subject], str]) -> Iterator[str]:
    if subject.problem.likelihood.rows > _MOST_ROWS_TO_REFIT:
        note = f"Checks that refit the model are left out above {_MOST_ROWS_TO_REFIT:,} rows."
        yield page.paragraph(note, "note")
    else:
        yield from (subject.attempt(partial(part, subject)) for part in parts)


def diagnostics(subject: Subject) -> Iterator[str]:
    post = subject.post
    yield page.paragraph(f"Sampling: {post.diagnostics}.")
    if subject.unmeasured:
        roles = " and ".join(subject.unmeasured)
        yield page.paragraph(
            f"The {roles} data show too little scatter to test a family by.", "note"
        )
    else:
        yield from _if_small(subject, _goodness)
    if post.method != "exact":
        trace = "The chains should overlap and show no trend."
        yield page.gallery(
            [
                subject.attempt(lambda: page.picture(plots.trace(post, columns=1), trace)),
                subject.attempt(lambda: page.picture(plots.rank(post, columns=1), "Their ranks.")),
            ]
        )
    if not varied_parameters(post):
        return
    caption = "The draws two at a time, with their correlation r."
    caption += " Any divergences are orange." * (post.method == "nuts")
    yield subject.attempt(lambda: page.picture(plots.pair(post), caption))


def _goodness(subject: Subject) -> str:
    with collected():  # They are about its intervals, which come later.
        fit = mle(subject.post.model, allow_limit=True)
    found = goodness_of_fit(fit, resamples=500, seed=subject.post.seed)
    rows = [[role, f"{r.ks_p_value:.3f}", f"{r.ad_p_value:.3f}"] for role, r in found.iterrows()]
    note = "By 500 simulated tests. A small p speaks against the family; a large one proves little."
    note += " The candidates' fit p above also weighs the most extreme value." * bool(
        subject.assessment
    )
    header = ["role", "Kolmogorov-Smirnov p", "Anderson-Darling p"]
    table = page.table([header, *rows])
    return page.heading("Goodness of fit", 3) + table + page.paragraph(note, "note")


def sensitivity(subject: Subject) -> Iterator[str]:
    if subject.unmeasured:
        yield page.paragraph(
            f"Other priors are not tried. The {' and '.join(subject.unmeasured)} data show too "
            "little of their scatter, so the answer draws on counting the units, which needs no "
            "prior on the parameters. Only knowledge of the scatter, from other tests, can earn "
            "full credit for a margin between the test and the load."
        )
        return
    yield from _if_small(subject, _reversal, _other_priors, _power_scaling)
    yield page.paragraph("A prior that is flat under its posterior has little influence.", "note")
    yield page.gallery(
        subject.picture(
            partial(plots.prior_posterior, subject.post, [name]),
            f"The prior on {name}" + (" that the others imply." if name == "R" else "."),
            (PANEL[0], 2.3),
        )
        for name in prior_panels(subject.post)[:_MOST_PANELS]
    )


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


def _variants(subject: Subject) -> dict[str, dict[str, priors.Prior]]:
    chosen, current = subject.problem.chosen_priors, subject.post.model.priors
    variants = {
        label: chosen | {n: p for n, old in current.items() if (p := _stretched(old, factor))}
        for label, factor in (("twice as wide", 2.0), ("half as wide", 0.5))
    }
    changed = {label: variant for label, variant in variants.items() if variant != chosen}
    return changed | ({"the defaults": {}} if chosen else {})


def _other_priors(subject: Subject) -> str:
    post, name, level = subject.post, subject.followed, display.percent(subject.ci_prob)

    def cells(fit: Posterior) -> list[str]:
        side = subject.ci_prob if name == "Pf" else 1 - subject.ci_prob
        bound = fit._draws.quantiles(name, [side]).texts()
        return [*bound, *fit._figures(name, subject.ci_prob, "eti").cells()]

    rows = [["Priors", f"{level} bound on {name}", "mean", f"{level} equal-tailed"]]
    rows.append(["as fitted", *cells(post)])
    notes = [
        "The first row is the fit above. The others are refits, so they also differ from it by "
        "Monte Carlo error. A prior with no width to change, such as jeffreys, or with hard ends "
        "stays as it is; so do inverse gamma and PreliZ priors."
    ]
    for label, chosen in _variants(subject).items():
        try:
            with collected():  # They would be about another model than the report's.
                rows.append([label, *cells(_refit(post.model.replace(priors=chosen), post.seed))])
        except SSRError as error:
            notes.append(f"Priors {label} give no answer. {error}")
    below = "".join(page.paragraph(note, "note") for note in notes)
    return page.heading("Under other priors", 3) + page.table(rows) + below


def _refit(model: StressStrength, seed: int | None) -> Posterior:
    return sample(model, quickest_method(model), seed=seed, progress=False)


def _stretched(prior: priors.Prior, factor: float) -> priors.Prior | None:
    """The same kind of prior, with about the same centre and `factor` times the width."""
    if isinstance(prior, priors.Normal | priors.LogNormal):
        return type(prior)(prior.mu, prior.sigma * factor)
    if isinstance(prior, priors.Exponential):
        prior = priors.Gamma(1, prior.rate)
    if isinstance(prior, priors.Gamma):
        return priors.Gamma(prior.shape / factor**2, prior.rate / factor**2)
    if isinstance(prior, priors.HalfNormal | priors.HalfStudentT):
        return dataclasses.replace(prior, sigma=prior.sigma * factor)
    return None


def _power_scaling(subject: Subject) -> str:
    rows = [
        [name, f"{row.prior:.3f}", f"{row.likelihood:.3f}", row.diagnosis]
        for name, row in power_scaling(subject.post).iterrows()
    ]
    table = page.table([["", "prior", "likelihood", "diagnosis"], *rows])
    return page.heading("Power-scaling", 3) + table


def methods(subject: Subject) -> Iterator[str]:
    if subject.unmeasured:
        yield page.paragraph("The likelihood methods need a measured scatter.", "note")
    else:
        yield from _if_small(subject, _compared)


def _compared(subject: Subject) -> str:
    comparison = Comparison(subject.post, subject.ci_prob, 1000, subject.post.seed)
    card, table = comparison.card(subject.followed), comparison.table(subject.followed)
    picture = subject.picture(
        partial(plots.forest, table),
        "Methods that agree add confidence in the arithmetic, not in the family. The two bayes "
        "rows are the fit above: its shortest interval, and its equal-tailed one.",
        (5.2, 0.9 + 0.3 * len(table)),
    )
    notes = "".join(page.paragraph(f"{label}: {text}", "note") for label, text in card.facts)
    return picture + page.table(card.table) + notes
