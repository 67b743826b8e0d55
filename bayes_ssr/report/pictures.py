"""The report's plots of the answer and of the fit."""

from collections.abc import Iterator
from functools import partial

from bayes_ssr import plots
from bayes_ssr.decisions.borrowing import borrowed_in
from bayes_ssr.plots.curves import conditions_of
from bayes_ssr.quantities import Fuzzy, OutOf, Repeated
from bayes_ssr.report import page
from bayes_ssr.report.subject import Subject

_MOST_COMPONENTS = 7


def section(subject: Subject) -> Iterator[str]:
    yield page.gallery(_pictures(subject))


def _pictures(subject: Subject) -> Iterator[str]:
    post, level, require = subject.post, subject.ci_prob, subject.require
    name = None if subject.name == "R" else subject.name
    hatched = "" if require is None else " Any hatched part misses the requirement."
    yield subject.picture(
        partial(plots.posterior, post, name, level, "eti", require=require),
        f"What the data say about {name or 'the reliability'}.{hatched}",
    )
    if borrowed_in(subject.given):
        yield subject.picture(
            partial(plots.borrowing, subject.result, level, require=require, name=subject.name),
            "How far the answer rests on the earlier data.",
        )
    measured = [role for role in subject.problem.samples if role not in subject.unmeasured]
    for role in subject.unmeasured:
        yield subject.picture(
            partial(plots.cdf, post, level, role=role),
            f"What counting the units shows of {role}. The steps are a bound, and no estimate: "
            "the truth may lie anywhere on their shaded side.",
        )
    if measured:
        yield subject.picture(
            partial(plots.densities, post, level),
            "The distributions over the data. The area of their overlap is not Pf.",
        )
    for role in (role for role in measured if subject.problem.samples[role]._has_values):
        yield subject.picture(
            partial(plots.probability, post, None, level, role=role),
            "Points that curve away from the fit speak against the family.",
        )
        yield subject.picture(
            partial(plots.cdf, post, level, role=role),
            f"The fitted distribution of {role} against the data.",
        )
    for condition in conditions_of((post._one_scatter or post).model._problem):
        yield subject.picture(
            partial(plots.condition, post, condition, None, level, quantity=name, require=require),
            f"The answer against {condition}, with any other conditions as in use.",
        )
    quantities = post.model.quantities
    if loads := {q._label: q.n for q in quantities if isinstance(q, Repeated)}:
        required = partial(plots.repeated, require=require, name=name)
        curve = required if name in loads else plots.repeated
        yield subject.picture(
            partial(curve, post, max(10, *loads.values()), level),
            "One unit against more and more loads.",
        )
    if systems := [q.k for q in quantities if isinstance(q, OutOf)]:
        yield subject.picture(
            partial(plots.out_of, post, min(max(systems), _MOST_COMPONENTS), level),
            "Systems that need s of k components to survive.",
        )
    if memberships := [q.membership for q in quantities if isinstance(q, Fuzzy)]:
        yield subject.picture(
            partial(plots.fuzzy, post, None, memberships[0], level),
            "Fuzzy reliability against its constant.",
        )
