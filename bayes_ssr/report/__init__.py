"""One self-contained HTML page about a posterior."""

import os
from collections.abc import Sequence

from bayes_ssr.common.progress import Progress
from bayes_ssr.io.writing import writable, write_text
from bayes_ssr.report.page import document, heading, paragraph
from bayes_ssr.report.sections import Sections
from bayes_ssr.results.posterior import SampledPosterior


def report(
    post: SampledPosterior,
    path: str | os.PathLike[str],
    require: float | None = None,
    ci_prob: float = 0.95,
    ci_kind: str = "hdi",
    *,
    title: str | None = None,
    command: str | None = None,
    read: Sequence[str] = (),
) -> None:
    writable(path)
    sections = Sections(post, require, ci_prob, ci_kind)
    contents = {
        "The answer": sections.answer,
        "Plots": sections.pictures,
        "Diagnostics": sections.diagnostics,
        "Sensitivity to the priors": sections.sensitivity,
        "Methods side by side": sections.methods,
        "Assumptions": sections.assumptions,
    }
    parts: list[str] = []
    with Progress("Report", len(contents)) as progress:
        for title, section in contents.items():
            parts += [heading(title), *section()]
            progress.advance()
    parts += [paragraph(line, "note") for line in (*read, command) if line]
    write_text(path, document(title or "Stress-strength reliability", parts))
