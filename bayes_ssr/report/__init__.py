"""One self-contained HTML page about a posterior."""

import os

from bayes_ssr.common.progress import Progress
from bayes_ssr.io.writing import writable, write_text
from bayes_ssr.report.page import document, heading
from bayes_ssr.report.sections import Sections
from bayes_ssr.results.posterior import SampledPosterior


def report(
    post: SampledPosterior,
    path: str | os.PathLike[str],
    require: float | None,
    ci_prob: float,
    ci_kind: str,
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
    write_text(path, document("Stress-strength reliability", parts))
