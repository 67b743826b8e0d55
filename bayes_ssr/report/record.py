"""The parts that let a report be filed: its sources, its data, and how to repeat it."""

import platform
from collections.abc import Iterator, Sequence
from importlib import metadata

import numpy as np

from bayes_ssr.plots.fitted import used_priors
from bayes_ssr.plots.style import unit_of, with_unit
from bayes_ssr.report import code, page
from bayes_ssr.report.subject import Subject
from bayes_ssr.samples import Sample
from bayes_ssr.samples.base import Provenance, layers
from bayes_ssr.samples.borrowed import borrowed_last
from bayes_ssr.version import __version__

_MOST_ROWS_LISTED = 10_000
_MOST_ROWS_PRINTED = 200
_LIBRARIES = ("numpy", "scipy", "pymc", "nutpie", "arviz", "matplotlib")
_TITLES = {"values": "value", "counts": "count", "labels": "lot", "sizes": "size", "ranks": "rank"}
_OF_ANY_FAMILY = ("quantities", "shift")
_MEASURED = ("values", "lower", "upper", "entry")


def _sources(subject: Subject) -> list[Provenance]:
    samples = (part for sample in subject.given.samples.values() for part in sample._parts)
    return list(dict.fromkeys(s.provenance for s in samples if s.provenance is not None))


def byline(subject: Subject) -> str:
    names = " and ".join(dict.fromkeys(source.name for source in _sources(subject)))
    kind = "Stress-strength reliability" if subject.title else ""
    return page.paragraph(
        " · ".join(filter(None, [kind, names, f"{subject.made:%Y-%m-%d}"])), "note"
    )


def inputs(subject: Subject, read: Sequence[str]) -> Iterator[str]:
    problem, sources = subject.problem, _sources(subject)
    facts = []
    for name, checksum in dict.fromkeys((source.name, source.sha256) for source in sources):
        facts.append(("Source", name))
        if checksum:
            facts.append(("SHA-256", checksum))
    statements = [*read, *(source.description for source in sources)]
    facts += [
        ("Data", text)
        for number, text in enumerate(statements)
        if not any(text in earlier for earlier in statements[:number])
    ]
    if unnamed := [role for role, sample in problem.samples.items() if sample.provenance is None]:
        facts.append(("Source", f"no file is on record for {' or '.join(unnamed)}: see the rows"))
    facts += [("Unit", unit_of(problem) or "not named in the data"), *problem.data_facts()]
    facts += [("Prior", f"{name} ~ {prior.text()}") for name, prior in used_priors(problem).items()]
    yield page.facts(facts)
    for role in problem.samples:
        parts = borrowed_last(subject.given.arguments[role])._parts
        for which, sample in zip((role, f"earlier {role}"), parts, strict=False):
            if sample._has_values:
                yield _listing(f"The {which} data", sample, unit_of(problem))


def _listing(title: str, sample: Sample, unit: str) -> str:
    rows = page.listing(columns_of(sample, unit))
    if len(sample) > _MOST_ROWS_LISTED:
        cut = f"Only the first {_MOST_ROWS_LISTED:,} of {len(sample):,} rows are listed."
        rows = page.paragraph(cut, "note") + rows
    summary = f"{title}: {sample._describe()}"
    return page.folded(summary, rows, printed=len(sample) <= _MOST_ROWS_PRINTED)


def columns_of(sample: Sample, unit: str) -> dict[str, Sequence[str]]:
    """Everything that the sample holds for each row, as text."""
    found: dict[str, Sequence[str]] = {}
    for layer in reversed(layers(sample)):
        for name, given in layer._arguments().items():
            title = with_unit(_TITLES.get(name, name), unit if name in _MEASURED else "")
            for key, entries in (given if name == "conditions" else {title: given}).items():
                if isinstance(entries, np.ndarray):
                    cells = [_cell(entry) for entry in entries[:_MOST_ROWS_LISTED].tolist()]
                    found[f"{key} (condition)" if key in found else key] = cells
    return found


def _cell(entry: object) -> str:
    if isinstance(entry, bool):
        return "yes" if entry else "no"
    if isinstance(entry, float):
        return f"{entry:.15g}" if np.isfinite(entry) else "none"
    return str(entry)


def repeat(subject: Subject, command: str | None) -> Iterator[str]:
    if command is not None:
        yield page.code(command)
    else:
        script = _script(subject)
        short = len(script) < 3000
        yield page.folded("Python that gives these results", page.code(script), printed=short)
    versions = [f"bayes-ssr {__version__}", f"Python {platform.python_version()}"]
    versions += [f"{name} {version}" for name in _LIBRARIES if (version := _version(name))]
    yield page.facts(
        [
            ("Made", subject.made.isoformat(sep=" ", timespec="minutes")),
            ("Method", f"{subject.post.method}, with seed {subject.result.seed}"),
            ("Versions", ", ".join(versions)),
        ]
    )


def _version(name: str) -> str | None:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return None


def _script(subject: Subject) -> str:
    post, assessment = subject.post, subject.assessment
    model = post.model if assessment is None else assessment._given
    settings = {"strength": "strength", "stress": "stress"} | code.settings_code(model)
    settings |= {k: v for k, v in code.settings_code(post.model).items() if k in _OF_ANY_FAMILY}
    chains, draws = post._draws["R"].shape
    lines = code.roles_code(model)
    lines.append("model = " + code.call("ssr.StressStrength", **settings))
    seed = str(subject.result.seed)
    if assessment is None:
        sizes = {"draws": str(draws), "chains": str(chains), "seed": seed}
        lines.append("result = " + code.call("ssr.sample", "model", f'"{post.method}"', **sizes))
        if post.method != "exact":
            lines[-1] += "  # and any tune or target_accept"
    else:
        offered = assessment._pairings.choices.families
        families = {role: [each.as_given for each in listed] for role, listed in offered.items()}
        chosen = {"families": code.literal(families), "ci_prob": str(assessment.ci_prob)}
        chosen |= {"draws": str(draws), "seed": seed}
        lines.append("result = " + code.call("ssr.assess", "model", **chosen))
    level = subject.ci_prob if assessment is None else None
    options = {"require": subject.require, "ci_prob": level, "title": subject.title}
    options["name"] = None if subject.name == "R" else subject.name
    given = {key: code.literal(value) for key, value in options.items() if value is not None}
    return "\n".join([*lines, code.call("result.report", '"report.html"', **given)])
