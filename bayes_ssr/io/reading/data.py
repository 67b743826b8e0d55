"""Read samples from files as engineers save them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from bayes_ssr.common.cautions import Caution, collected, warn
from bayes_ssr.common.errors import EntryError, InputError
from bayes_ssr.common.units import is_unit, same_unit
from bayes_ssr.datasets import Dataset
from bayes_ssr.io.reading import observations, specimens
from bayes_ssr.io.reading.assigning import assign
from bayes_ssr.io.reading.cell_values import key_of
from bayes_ssr.io.reading.designs import plain_sample
from bayes_ssr.io.reading.headers import MEASURED, is_called
from bayes_ssr.io.reading.locating import find_header
from bayes_ssr.io.reading.modes import for_modes, mode_column
from bayes_ssr.io.reading.number_formats import apply_formats
from bayes_ssr.io.reading.numbers import decimal_mark
from bayes_ssr.io.reading.options import Options
from bayes_ssr.io.reading.pairs import warn_if_paired
from bayes_ssr.io.reading.sheets import Source, open_source
from bayes_ssr.io.reading.splitting import Part, split
from bayes_ssr.io.reading.summary_rows import drop_summary_rows
from bayes_ssr.io.reading.table import Table, check_prose, read_table
from bayes_ssr.io.reading.unread import check_unread, is_unit_column
from bayes_ssr.io.reading.vocabulary import text_of
from bayes_ssr.model.specification import ROLES
from bayes_ssr.samples import Interval, Sample
from bayes_ssr.samples.base import Notes, Provenance, innermost, with_notes

type Names = str | Iterable[str]
type Rows = int | str | Iterable[int | str]


def read_data(
    source: object = None,
    *,
    strength: object = None,
    stress: object = None,
    sheet: str | int | None = None,
    columns: Mapping[str, str] | None = None,
    labels: Mapping[str, object] | None = None,
    records: str | bool | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    ignore: Names | None = None,
    where: Mapping[str, object] | None = None,
    mode: Names | None = None,
    lots: bool | None = None,
    at: Mapping[str, float | str] | None = None,
    forms: Mapping[str, str] | None = None,
    paired: bool | None = None,
    record_k: int | None = None,
    group_size: int | None = None,
    set_size: int | None = None,
    skip_rows: int | None = None,
    drop_rows: Rows | None = None,
    keep_rows: Rows | None = None,
    hidden_rows: str | None = None,
    number_formats: str | None = None,
) -> Dataset:
    """Read strength and stress from CSV, TSV, text, xlsx, or a pandas or polars DataFrame.

    A table is long (``role`` and ``value``), wide (``strength`` and ``stress``) or for one role.
    Every column and row is used, or plainly cannot matter, or raises an error that names it and
    the argument that settles it. See docs/files.md.

    Parameters
    ----------
    source : path-like, open file or DataFrame, optional
        A table with both roles; "-" is standard input.
    strength, stress : path-like, open file or DataFrame, optional
        Instead, a file for each role. A role that is not given is None in the result.
    sheet : str or int, optional
        A worksheet's name, or its number from 1. Needed only if several hold data.
    columns : mapping, optional
        The headers to use, such as ``{"strength": "Burst", "count": "Pieces"}``.
    labels : mapping, optional
        What cells call the roles or the statuses ("failed", "censored", "left", "interval"), such
        as ``{"strength": "A", "stress": "B"}`` or ``{"failed": 2}``. Each may be a list.
    records : {"upper", "lower"} or bool, optional
        Read the values as records; True means upper.
    decimal : {".", ","}, optional
    delimiter : str, optional
    encoding : str, optional
        These three are detected unless given.
    ignore : str or list of str, optional
        Columns to pass over, whatever they hold.
    where : mapping, optional
        Keep only the rows with these values, such as ``{"condition": "wet"}``.
    mode : str or list of str, optional
        Count only these failure modes; units that failed otherwise are survivors.
    lots : bool, optional
        True returns `Lots` for a lot or batch column, and False pools the lots. By default they
        are pooled with a warning, and `assess` and `design_value` still use them.
    at : mapping, optional
        The value in use of condition columns, which gives `Covariates`; for a length, area or
        volume, the size of the part, which gives `Sized`.
    forms : mapping, optional
        How a condition acts, as for `Covariates`.
    paired : bool, optional
        Whether the rows of a wide table are pairs. Either answer ends the warning about them.
    record_k : int, optional
        The k of k-records.
    group_size : int, optional
        Each value is the first failure in a group of this size.
    set_size : int, optional
        The size of the sets that a rank column refers to.
    skip_rows : int, optional
        Lines to pass over at the top.
    drop_rows, keep_rows : int, str or list, optional
        Rows that are, or are not, to be left out: numbers as in the messages, or ``"10-12"``.
    hidden_rows : {"skip", "read"}, optional
        What to do with a workbook's rows that are hidden or struck through.
    number_formats : {"shown", "stored"}, optional
        Whether a workbook's 45% is 45 or 0.45. "stored" disregards every number format.

    Returns
    -------
    Dataset
        Its description says what was read and what was passed over.

    Examples
    --------
    >>> import io
    >>> table = io.StringIO("Hours,Mode,Qty\\n120,wear,1\\n340,crack,2\\n500,suspended,9\\n")
    >>> read_data(strength=table, mode="crack").strength
    <Censored: 12 values, 10 censored>
    """
    options = Options.checked(locals())
    sources = {r: s for r, s in (("strength", strength), ("stress", stress)) if s is not None}
    if (source is None) != bool(sources):
        raise InputError(
            "Give one table with both roles, or strength= and stress= files, but not both."
        )
    return read_sources(list(sources.items()) or [(None, source)], options)


@dataclass
class _File:
    """One source on its way to samples."""

    source: Source
    table: Table
    only: str | None
    parts: list[Part] = field(default_factory=list)
    mark: str = "."


def read_sources(
    sources: Sequence[tuple[str | None, object]], options: Options, prefer_lots: bool = False
) -> Dataset:
    """Each source is for one role, or for both if that is None.

    The samples keep the cautions of the reading, so that every result of theirs does too.
    """
    with collected() as cautions:
        dataset = _read(sources, options, prefer_lots, cautions)
    warn(*cautions)
    return dataset


def _read(
    sources: Sequence[tuple[str | None, object]],
    options: Options,
    prefer_lots: bool,
    cautions: list[Caution],
) -> Dataset:
    files = []
    for only, given in sources:
        source = open_source(given, options)
        table = read_table(find_header(source.sheets, options, only), options)
        files.append(_File(source, table, only))
    _require_named_columns(files, options)
    for file in files:
        _split(file, options)
    parts = [part for file in files for part in file.parts]
    _require_options_used(parts, options)
    unit = _common_unit(parts)

    samples, origins = {}, {}
    about_sample: dict[str, list[Caution]] = {}
    for file in files:
        for part in file.parts:
            with collected() as about_sample[part.role]:
                samples[part.role], rows, lots = _sample(file, part, options, prefer_lots)
            origins[part.role] = (file, part.main, rows, lots)
        if not any(samples[part.role].n_censored for part in file.parts):
            check_prose(file.table, options)
        mains = [part.main for part in file.parts]
        if options.paired is None and len({main.position for main in mains}) == 2:
            warn_if_paired(*mains)

    name = " and ".join(file.table.name for file in files)
    counts = [f"{role}: {_described(sample)}" for role, sample in samples.items()]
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
        own = about_sample[role]
        # Pooling its lots is the last thing that is said of a sample.
        about_lots = own[-1] if provenance[role].lots else None
        notes_of_role = Notes(
            unit, provenance[role], cautions=(*cautions, *own), about_lots=about_lots
        )
        noted[role] = with_notes(sample, notes_of_role)
    warn(*(caution for own in about_sample.values() for caution in own))
    return Dataset(noted.get("strength"), noted.get("stress"), description, name, unit, provenance)


def _require_named_columns(files: list[_File], options: Options) -> None:
    """A misspelt name must not leave a column to be read in some other way."""
    roles = {role for file in files for role in ([file.only] if file.only else ROLES)}
    unneeded = tuple(set(ROLES) - roles)
    named = [title for key, title in options.columns.items() if not key.startswith(unneeded)]
    tables = [file.table for file in files]
    every = [column for table in tables for column in table.columns + table.ignored]
    for wanted in (*named, *options.ignore, *options.where, *options.at):
        # A field takes a column by its whole header; the other options also by a word of it.
        whole = any(is_called(c.title or str(c.position + 1), wanted) for c in every)
        found = wanted not in named and any(table.find(wanted) for table in tables)
        if not found and not (whole and wanted in (*named, *options.ignore)):
            has = ", ".join(column.label for column in every)
            raise InputError(
                f"{' and '.join(table.name for table in tables)}: no header named {wanted!r} was "
                f"found, or more than one. The columns are {has[:400]}."
            )


def _split(file: _File, options: Options) -> None:
    table, roles = file.table, [file.only] if file.only else ROLES
    drop_summary_rows(table, options)
    layout = assign(table, options, file.only)
    file.parts = split(table, layout, options, roles)
    if missing := [role for role in roles if role not in [part.role for part in file.parts]]:
        raise InputError(
            f"{table.name} has no {missing[0]} values. Add them, or give each role its own source "
            "with --strength and --stress (strength= and stress= in Python)."
        )
    keys = [
        (part, key) for part in file.parts for key in part.fields if key in (*MEASURED, "entry")
    ]
    measured = [part.fields[key] for part, key in keys]
    if table.header.sheet.is_worksheet:
        measured = apply_formats(measured, options.number_formats, alone=bool(file.only))
        for (part, key), column in zip(keys, measured, strict=True):
            part.fields[key] = column
    file.mark = options.decimal or decimal_mark(measured, table.header.sheet.delimiter)


def _require_options_used(parts: list[Part], options: Options) -> None:
    """Refuse an option that no column answers to, and leave a role alone that it is not about."""
    present = {key for part in parts for key in part.fields}
    present |= {"mode" for part in parts if mode_column(part, options)}
    needs = {
        "lot": options.lots and "--lots",
        "mode": options.mode and "--mode",
        "rank": options.set_size and "--set-size",
    }
    for key, flag in needs.items():
        if flag and key not in present:
            raise InputError(
                f"{parts[0].main.source}: {flag} needs a {key} column, and none was found. Name it "
                f"with --column {key}=NAME (columns= in Python)."
            )
    in_lots = {part.role: part for part in parts if "lot" in part.fields}
    if len(in_lots) == 2 and not specimens.varies(in_lots["stress"].fields["lot"]):
        del in_lots["stress"].fields["lot"]  # The column is there for the strengths.
    for name, in_use in options.at.items():
        having = [part for part in parts if name in part.conditions]
        if not having:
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
        for column in (part.fields[key] for key in (*MEASURED, "entry") if key in part.fields):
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
    file: _File, part: Part, options: Options, prefer_lots: bool
) -> tuple[Sample, Sequence[int], list[str] | None]:
    """The sample, the file's row of each of its values, and any lots that it pools."""
    notes, mark = file.table.notes, file.mark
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


@contextmanager
def naming_rows(*datasets: Dataset) -> Iterator[None]:
    """Turn an error about a position in a role's sample into one about a row of its file."""
    try:
        yield
    except EntryError as error:
        for dataset in datasets:
            if (origin := dataset.provenance.get(error.subject)) and origin.place:
                raise InputError(
                    f"{origin.place}, row {origin.rows[error.position]}, column "
                    f"{origin.column!r}: the {error.subject} value {error.problem}"
                ) from None
        raise
