"""One self-contained HTML page about a posterior or an assessment."""

import os
from collections.abc import Sequence

from bayes_ssr.common import validate
from bayes_ssr.common.cautions import collected
from bayes_ssr.common.errors import InputError
from bayes_ssr.common.progress import Progress
from bayes_ssr.decisions.asked import Decision
from bayes_ssr.decisions.assessment.result import Assessment
from bayes_ssr.inference.intervals import KINDS
from bayes_ssr.inference.posterior import Posterior
from bayes_ssr.inference.requirement import Requirement
from bayes_ssr.io.writing import writable, write_text
from bayes_ssr.report import answer, assumptions, page, pictures, record, refits, sensitivity
from bayes_ssr.report.subject import Subject

_DEFAULT_TITLE = "Stress-strength reliability"


def report(
    result: Posterior | Assessment,
    path: str | os.PathLike[str],
    require: float | None = None,
    ci_prob: float = 0.95,
    ci_kind: str = "hdi",
    *,
    title: str | None = None,
    name: str = "R",
    decision: Decision | None = None,
    command: str | None = None,
    read: Sequence[str] = (),
) -> None:
    """Write the page.

    The command line gives its `decision` in place of `require` and `name`. `command` is the shell
    line that repeats the run, and `read` is what it read.
    """
    writable(path)
    if title is not None and not isinstance(title, str):
        raise InputError(f"title must be text, not {title!r}.")
    validate.probability("ci_prob", ci_prob)
    validate.choice("ci_kind", ci_kind, KINDS)
    names = result._reliabilities if isinstance(result, Assessment) else result._draws.reliabilities
    validate.choice("reliability", name, names)
    if require is not None:
        asked = Requirement(name, validate.probability("require", require), ci_prob)
        with collected():  # They stand on the page.
            decision = result._decide([asked])
    if decision is not None:
        name = decision.deciding.name
    subject = Subject(result, name, decision, ci_prob, ci_kind, (title or "").strip() or None)
    parts = [record.byline(subject)]
    contents = {
        "The answer": answer.section(subject),
        "What was analysed": record.inputs(subject, read),
        "Plots": pictures.section(subject),
        "Diagnostics": refits.diagnostics(subject),
        "Sensitivity to the priors": sensitivity.section(subject),
        "Methods side by side": refits.methods(subject),
        "Assumptions": assumptions.section(subject),
        "To repeat it": record.repeat(subject, command),
    }
    with Progress("Report", len(contents)) as progress:
        for heading, section in contents.items():
            parts += [page.heading(heading), *section]
            progress.advance()
    write_text(path, page.document(subject.title or _DEFAULT_TITLE, parts))
