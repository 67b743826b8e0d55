"""The steps from sources to their samples, in order."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from bayes_ssr.common.cautions import Caution, collected, warn
from bayes_ssr.common.errors import InputError
from bayes_ssr.common.units import is_unit, same_unit
from bayes_ssr.datasets import Dataset
from bayes_ssr.io.reading import observations, specimens, summaries
from bayes_ssr.io.reading.assigning import assign
from bayes_ssr.io.reading.cell_values import is_number, key_of
from bayes_ssr.io.reading.designs import plain_sample
from bayes_ssr.io.reading.headers import MEASURED, is_called
from bayes_ssr.io.reading.locating import find_header, top_rows
from bayes_ssr.io.reading.modes import for_modes, mode_column
from bayes_ssr.io.reading.number_formats import apply_formats
from bayes_ssr.io.reading.numbers import decimal_mark
from bayes_ssr.io.reading.options import Options
from bayes_ssr.io.reading.pairs import warn_if_paired
from bayes_ssr.io.reading.sheets import Source, open_source
from bayes_ssr.io.reading.splitting import Part, split
from bayes_ssr.io.reading.summary_rows import drop_summary_rows
from bayes_ssr.io.reading.summary_tables import summary_table
from bayes_ssr.io.reading.table import Table, check_prose, read_table
from bayes_ssr.io.reading.unread import check_unread, is_unit_column
from bayes_ssr.io.reading.vocabulary import text_of
from bayes_ssr.model.specification import ROLES
from bayes_ssr.samples import Interval, Sample
from bayes_ssr.samples.base import Notes, Provenance, innermost, with_notes

_IN_THE_UNIT = (*MEASURED, "entry", "sd")  # the fields that are in the unit of the values


@dataclass
class File:
    """One source on its way to samples."""

    source: Source
    table: Table
    only: str | None
    is_summary: bool = False
    is_earlier: bool = False
    parts: list[Part] = field(default_factory=list)
    mark: str = "."


def open_file(only: str | None, given: object, options: Options) -> File:
    """The source is for `only` one role, or for both if that is None."""
    source = open_source(given, options)
    sheets = source.sheets
    found = [table for sheet in sheets if (table := summary_table(sheet, options))]
    if not found:
        return File(source, read_table(find_header(sheets, options, only), options), only)
    of_summaries = [table.header.sheet for table in found]
    others = [sheet for sheet in sheets if sheet.is_worksheet and sheet is not of_summaries[0]]
    if not any(is_number(c) for s in others for _, cells in top_rows(s, options) for c in cells):
        return File(source, found[0], only, is_summary=True)
    # Another worksheet may hold the specimens themselves.
    if rest := [sheet for sheet in others if sheet not in of_summaries]:
        with suppress(InputError):
            if (header := find_header(rest, options, only)).sureness:
                return File(source, read_table(header, options), only)
    raise InputError(
        f"{found[0].name} holds a summary, and other sheets hold numbers too. Choose one with "
        "--sheet (sheet= in Python)."
    )


def dataset_of(
    files: list[File], options: Options, prefer_lots: bool, optional: Collection[str] = ()
) -> Dataset:
    """The samples keep the cautions of the reading, so that every result of theirs does too.

    The `optional` columns and flags may be meant for other data, so these files need not use them.
    """
    with collected() as cautions:
        dataset = _read(files, options, prefer_lots, optional, cautions)
    warn(*cautions)
    return dataset


def _read(
    files: list[File],
    options: Options,
    prefer_lots: bool,
    optional: Collection[str],
    cautions: list[Caution],
) -> Dataset:
    _require_named_columns(files, options, optional)
    for file in files:
        _split(file, options)
    parts = [part for file in files for part in file.parts]
    _require_options_used(parts, options, optional)
    _settle_conditions(parts, options, optional)
    unit = _common_unit(parts)

    samples, origins = {}, {}
    about_sample: dict[str, list[Caution]] = {}
    about_lots: dict[str, Caution | None] = {}
    for file in files:
        for part in file.parts:
            with collected() as own:
                samples[part.role], rows, lots = _sample(file, part, options, prefer_lots)
            # Pooling its lots is the last thing that is said of a sample.
            about_lots[part.role] = own[-1] if lots else None
            # Whether the answer is for one lot is a matter of the new data.
            about_sample[part.role] = [c for c in own if c.code != "one_lot" or not file.is_earlier]
            origins[part.role] = (file, part.main, rows, lots)
        if not any(samples[part.role].n_censored for part in file.parts):
            check_prose(file.table, options)
        mains = [part.main for part in file.parts]
        if options.paired is None and len({main.position for main in mains}) == 2:
            warn_if_paired(*mains)

    name = " and ".join(file.table.name for file in files)
    age = "earlier " if files[0].is_earlier else ""
    counts = [f"{age}{role}: {_described(sample)}" for role, sample in samples.items()]
    notes = [note for file in files for note in dict.fromkeys(file.table.notes)]
    description = f"Read {name} ({'; '.join(counts + notes)})"
    provenance = {
        role: Provenance(
            file.source.name, file.source.sha256, description, main.source, main.title, rows, lots
        )
        for role, (file, main, rows, lots) in origins.items()
    }
    noted = {}
    for role, sample in samples.items():
        notes_of_role = Notes(
            unit,
            provenance[role],
            cautions=(*cautions, *about_sample[role]),
            about_lots=about_lots[role],
        )
        noted[role] = with_notes(sample, notes_of_role)
    warn(*(caution for own in about_sample.values() for caution in own))
    by_name = {age + role: origin for role, origin in provenance.items()}
    return Dataset(noted.get("strength"), noted.get("stress"), description, name, unit, by_name)


def has_column(file: File, wanted: str, options: Options) -> bool:
    """A field takes a column by its whole header; the other options also by a word of it."""
    table, named = file.table, options.columns.values()
    if wanted not in named and table.find(wanted):
        return True
    titles = (column.title or str(column.position + 1) for column in table.columns + table.ignored)
    return wanted in (*named, *options.ignore) and any(is_called(t, wanted) for t in titles)


def _require_named_columns(files: list[File], options: Options, optional: Collection[str]) -> None:
    """A misspelt name must not leave a column to be read in some other way."""
    roles = {role for file in files for role in ([file.only] if file.only else ROLES)}
    unneeded = tuple(set(ROLES) - roles)
    named = [title for key, title in options.columns.items() if not key.startswith(unneeded)]
    tables = [file.table for file in files]
    for wanted in (*named, *options.ignore, *options.where, *options.at):
        if wanted not in optional and not any(has_column(f, wanted, options) for f in files):
            has = ", ".join(c.label for table in tables for c in table.columns + table.ignored)
            raise InputError(
                f"{' and '.join(table.name for table in tables)}: no header named {wanted!r} was "
                f"found, or more than one. The columns are {has[:400]}."
            )


def _split(file: File, options: Options) -> None:
    table, roles = file.table, [file.only] if file.only else ROLES
    if file.is_summary:
        layout = summaries.summary_layout(table, options, file.only)
    else:
        drop_summary_rows(table, options)
        layout = assign(table, options, file.only)
    file.parts = split(table, layout, options, roles)
    if missing := [role for role in roles if role not in [part.role for part in file.parts]]:
        raise InputError(
            f"{table.name} has no {missing[0]} values. Add them, or give each role its own source "
            "with --strength and --stress (strength= and stress= in Python)."
        )
    for part in file.parts if file.is_summary else ():
        summaries.require_one_summary(part, table)
    keys = [(part, key) for part in file.parts for key in part.fields if key in _IN_THE_UNIT]
    measured = [part.fields[key] for part, key in keys]
    if table.header.sheet.is_worksheet:
        measured = apply_formats(measured, options.number_formats, alone=bool(file.only))
        for (part, key), column in zip(keys, measured, strict=True):
            part.fields[key] = column
    file.mark = options.decimal or decimal_mark(measured, table.header.sheet.delimiter)


def _require_options_used(parts: list[Part], options: Options, optional: Collection[str]) -> None:
    """Refuse an option that no column answers to, and leave a role alone that it is not about."""
    present = {key for part in parts for key in part.fields if "sd" not in part.fields}
    present |= {"mode" for part in parts if mode_column(part, options)}
    needs = {
        "lot": options.lots and "--lots",
        "mode": options.mode and "--mode",
        "rank": options.set_size and "--set-size",
    }
    for key, flag in needs.items():
        if flag and key not in present and flag not in optional:
            raise InputError(
                f"{parts[0].main.source}: {flag} needs a {key} column, and none was found. Name it "
                f"with --column {key}=NAME (columns= in Python)."
            )
    if options.mode and "mode" not in present:
        text = (
            f"{parts[0].main.source} has no column of failure modes, so all its failures count as "
            f"{' or '.join(options.mode)}. If some were by another mode, add such a column."
        )
        warn(Caution("pooled", text))
    in_lots = {part.role: part for part in parts if "lot" in part.fields}
    if len(in_lots) == 2 and not specimens.varies(in_lots["stress"].fields["lot"]):
        del in_lots["stress"].fields["lot"]  # The column is there for the strengths.


def _settle_conditions(parts: list[Part], options: Options, optional: Collection[str]) -> None:
    """Keep each condition only for the roles that it can act on."""
    for name, in_use in options.at.items():
        having = [part for part in parts if name in part.conditions]
        if not having and name in optional:
            text = (
                f"{parts[0].main.source} has no column {name!r}, so its values are taken to have "
                f"been measured at {text_of(in_use)}. If they were not, add such a column."
            )
            warn(Caution("other_conditions", text))
        elif not having:
            raise InputError(f"--at {name}: the column is empty for the values that are read.")
        fixed = [part for part in having if not specimens.varies(part.conditions[name])]
        for part in having:
            column = part.conditions[name]
            if specimens.is_size(name, column, part, options):
                if part.role == "stress" and len(having) > 1:
                    del part.conditions[name]  # Loads have no weakest link.
            elif part in fixed and (
                len(fixed) < len(having) or key_of(column.cells[0]) == key_of(in_use)
            ):
                del part.conditions[name]
                if key_of(column.cells[0]) != key_of(in_use):
                    warn(
                        Caution(
                            "other_conditions",
                            f"{column.place} is {text_of(column.cells[0])} for every {part.role} "
                            f"value, so they are used as they are, and not at {text_of(in_use)}.",
                        )
                    )


def _common_unit(parts: list[Part]) -> str:
    """The unit that the headers, number formats and any column of units agree on."""
    found = []
    for part in parts:
        for column in (part.fields[key] for key in _IN_THE_UNIT if key in part.fields):
            is_own_unit = is_unit(column.title) and len(column.title) > 2  # "Hours"
            found.append((column.unit or (column.title.lower() if is_own_unit else ""), column))
    stated = [
        (text_of(cell), column)
        for part in parts
        for column in filter(is_unit_column, part.unread)
        for cell in column.distinct
    ]
    units = [(unit, column) for unit, column in stated + found if unit]
    for unit, column in units[1:]:
        first, beside = units[0]
        if same_unit(first, unit):
            continue
        if is_unit_column(column):
            raise InputError(
                f"{column.place}: the values are in different units ({first}, {unit}). Convert "
                "them to one."
            )
        raise InputError(
            f"{column.place} is in {unit}, but {beside.place} is in {first}. Strength and stress "
            "must be in the same unit: convert one, or correct its header."
        )
    return units[0][0] if units else ""


def _sample(
    file: File, part: Part, options: Options, prefer_lots: bool
) -> tuple[Sample, Sequence[int], list[str] | None]:
    """The sample, the file's row of each of its values, and any lots that it pools."""
    notes, mark = file.table.notes, file.mark
    if file.is_summary:
        return summaries.summary_of(part, mark, options), part.main.rows, None
    rows = observations.by_row(part, mark, options)
    check_unread(part, rows)
    found = observations.with_tallies(part, rows, mark, options, notes)
    found = observations.without_empty_rows(found, part, notes)
    observations.require_seen_failures(part, found, options)
    found = for_modes(found, part, options, notes)
    sample, positions = plain_sample(part, found, mark, options)
    in_order = np.array_equal(positions, rows.positions)
    kept = range(len(positions)) if in_order else positions.tolist()
    sample = specimens.with_entry(sample, part, kept, mark)
    sample = specimens.with_conditions(
        sample, part, kept, options, file.table.header.sheet.delimiter
    )
    sample, lots = specimens.with_lots(sample, part, kept, options.lots, prefer_lots)
    if "lot" in part.fields and (len(set(lots or ())) > 1 or options.lots is False):
        notes.append(f"lots in {part.fields['lot'].label} pooled")
    return sample, part.main.take(kept).rows, lots


def _described(sample: Sample) -> str:
    """As `describe`, with the kinds of censoring counted apart unless all of it is on the right."""
    inner = innermost(sample)
    if not isinstance(inner, Interval):
        return sample._describe()
    terms = inner._terms()
    kinds = {"cdf": "left", "between": "interval", "survival": "right"}
    apart = ", ".join(
        f"{terms.weights[kind].sum():.0f} {side}-censored"
        for kind, side in kinds.items()
        if kind in terms.weights
    )
    return sample._describe().replace(f"{inner.n_censored} censored", apart, 1)
