"""The report's checks: of the sampler, of the fit and of the method."""

from collections.abc import Callable, Iterator
from functools import partial

from bayes_ssr import plots
from bayes_ssr.checks.goodness import goodness_of_fit
from bayes_ssr.common.cautions import collected
from bayes_ssr.inference.classical.estimators import mle
from bayes_ssr.plots.fitted import varied_parameters
from bayes_ssr.report import page
from bayes_ssr.report.subject import Subject
from bayes_ssr.studies.comparison import Comparison

_MOST_ROWS_TO_REFIT = 5_000


def if_small(subject: Subject, *parts: Callable[[Subject], str]) -> Iterator[str]:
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
        yield from if_small(subject, _goodness)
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


def methods(subject: Subject) -> Iterator[str]:
    if subject.unmeasured:
        yield page.paragraph("The likelihood methods need a measured scatter.", "note")
    else:
        yield from if_small(subject, _compared)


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
