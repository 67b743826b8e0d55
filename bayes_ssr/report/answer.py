"""The top of the report: the verdict, the evidence against it, and the figures."""

from collections.abc import Iterator
from functools import partial

from bayes_ssr import plots
from bayes_ssr.common import display
from bayes_ssr.common.cautions import collected, distinct
from bayes_ssr.decisions.asked import Decision
from bayes_ssr.inference.cautions.fit import beside_bound
from bayes_ssr.inference.intervals import Figures
from bayes_ssr.inference.posterior import Posterior
from bayes_ssr.plots.style import parameter_unit, with_unit
from bayes_ssr.report import page
from bayes_ssr.report.subject import Subject


def section(subject: Subject) -> Iterator[str]:
    with collected() as issued:
        card = subject.result._card(subject.ci_prob)
    decision, result = subject.decision, subject.result
    doubts = result._cautions(subject.ci_prob) if isinstance(result, Posterior) else result.warnings
    doubts = [*doubts, *issued]
    if decision is not None:
        verdict = decision.verdict
        yield page.paragraph(verdict._card().title, "pass" if verdict else "fail")
        doubts = beside_bound([*verdict.warnings, *doubts], 1 - verdict.lower_bound)
    if subject.assessment is None:
        yield subject.attempt(lambda: page.paragraph(_in_words(subject), "answer"))
    else:
        yield page.paragraph(" ".join(f"{label}: {text}." for label, text in card.lead), "answer")
    subject.said += doubts
    yield from (page.paragraph(f"Warning: {message}", "warning") for message in distinct(doubts))
    if decision is not None:
        yield page.facts(fact for fact in verdict.notes if fact not in card.lead)
        yield subject.attempt(partial(_margin, subject, decision))
    if (assessment := subject.assessment) is not None:
        yield page.heading("The candidate families", 3)
        repeated = {"Priors", "Sampling", *(label for label, _ in subject.problem.data_facts())}
        yield page.table(card.table)
        yield page.facts(fact for fact in card.facts if fact[0] not in repeated)
        caption = "Families that agree over the data part beyond them, where Pf is decided."
        if subject.unmeasured:
            caption = "Data that do not show their scatter give a bound, and no family's curve."
        yield subject.picture(
            partial(plots.tails, assessment, subject.ci_prob), caption, (5.2, 4.6)
        )
        yield page.heading("The governing model", 3)
        note = "From here on the report is about the least favourable model that is not ruled out."
        if subject.name != "R":
            note = f"{note} That is judged for {subject.name}, and the table above for R."
        if subject.problem.rules.no_family[0]:
            note = "From here on the report is about the answer that assumes no family."
        yield page.paragraph(note + " It does not fit either." * (not assessment.fits), "note")
        yield subject.attempt(lambda: page.paragraph(_in_words(subject)))
    figures = subject.attempt(lambda: _figures(subject))
    aside = "Means and parameters. With so few failures, rely on the bound and not on these"
    yield page.folded(aside, figures, printed=False) if subject.bound_only else figures


def _in_words(subject: Subject) -> str:
    """The one-sided bound first, since a requirement is judged by it."""
    post, level = subject.post, subject.ci_prob
    bound = post._bound_text(level)
    if (name := subject.name) != "R":
        meaning = subject.problem.specification.quantities[name]._meaning()
        (least,) = post._draws.quantiles(name, [1 - level]).texts()
        return (
            f"{name} is {meaning}. It is at least {least} with {display.percent(level)} "
            f"probability. For one unit under one load, {bound}."
        )
    if subject.bound_only or post._no_family_fits:
        return f"{bound}."
    r, lower, upper = post._figures("R", level, "eti").texts()
    interval = f"its {display.percent(level)} equal-tailed interval is {lower} to {upper}"
    if subject.ci_kind == "hdi":
        interval += " (highest-density: {1} to {2})".format(*post._figures("R", level).texts())
    pf = post.mean("Pf")
    odds = f", about 1 unit in {float(f'{1 / pf:.2g}'):,.0f}" if 1e-15 < pf < 0.2 else ""
    return (
        f"{bound}. The mean probability that strength exceeds stress is R = {r}, and {interval}. "
        f"The mean chance of failure is Pf = {display.probability(pf, post.mean('R'))}{odds}."
    )


def _margin(subject: Subject, decision: Decision) -> str:
    if not decision.factors:
        decision.find_factors(subject.result.strength_factor)
    factor = max(decision.factors.values())
    change = "would have to rise" if factor > 1 else "could fall"
    text = f"{decision.factor_words()}: strength {change} by {100 * abs(factor - 1):,.1f}%."
    return page.facts([("Strength factor", text)])


def _figures(subject: Subject) -> str:
    post = subject.post
    header, *rows = post._card(subject.ci_prob).table
    rows = [[with_unit(name, parameter_unit(post, name)), *cells] for name, *cells in rows]
    median, interval = Figures(post.reliability_index(subject.ci_prob)).cells()
    note = f"The reliability index has median {median} and equal-tailed interval {interval}."
    note += "".join(f" {q._label} is {q._meaning()}." for q in post.model.quantities)
    return page.table([header, *rows]) + page.paragraph(note, "note")
