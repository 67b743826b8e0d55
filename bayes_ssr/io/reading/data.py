"""Read samples from files as engineers save them."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from bayes_ssr.common import checks
from bayes_ssr.common.errors import EntryError, InputError
from bayes_ssr.common.provenance import Provenance
from bayes_ssr.datasets import Dataset
from bayes_ssr.io.reading import cell_values, headers
from bayes_ssr.io.reading.cell_values import Cells
from bayes_ssr.io.reading.layout import MEASURED, Table, find_table
from bayes_ssr.io.reading.sheets import sheets_of
from bayes_ssr.numerics.arrays import Array
from bayes_ssr.samples import Censored, Complete, Interval, Progressive, Records, Sample
from bayes_ssr.samples.base import describe
from bayes_ssr.specification.parameters import ROLES

_FIELD_OF_ARGUMENT = {"removed": "removed", "counts": "count", "lower": "lower", "upper": "upper"}


def read_data(
    source: Any = None,
    *,
    strength: Any = None,
    stress: Any = None,
    sheet: str | int | None = None,
    columns: Mapping[str, str] | None = None,
    labels: Mapping[str, str] | None = None,
    records: str | bool | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
) -> Dataset:
    """Read strength and stress from CSV, TSV, text, xlsx or a DataFrame.

    A table is long (``role`` and ``value``, and optionally ``status``, ``censored``,
    ``removed``, ``count``, or ``lower`` and ``upper``) or wide (``strength`` and ``stress``).
    Whatever is ambiguous raises an error that names the row and column. See docs/files.md.

    Parameters
    ----------
    source : path-like, open file or DataFrame, optional
        A table with both roles; "-" is standard input.
    strength, stress : path-like, open file or DataFrame, optional
        Instead, a file for each role. A role that is not given is None in the result.
    sheet : str or int, optional
        A worksheet's name, or its number from 1. Needed only if several hold data.
    columns : mapping, optional
        The headers to use, such as ``{"strength": "Burst", "stress": "Service"}``.
    labels : mapping, optional
        What the role column calls the roles, such as ``{"strength": "A", "stress": "B"}``.
    records : {"upper", "lower"} or bool, optional
        Read the values as records; True means upper.
    decimal : {".", ","}, optional
    delimiter : str, optional
    encoding : str, optional
        These three are detected unless given.

    Returns
    -------
    Dataset
        Its description says what was read and what was passed over.
    """
    sources: dict[str | None, Any] = {
        r: s for r, s in (("strength", strength), ("stress", stress)) if s is not None
    }
    if (source is None) != bool(sources):
        raise InputError(
            "Give one table with both roles, or strength= and stress= files, but not both."
        )
    named = {
        checks.choice("column", key, headers.NAMEABLE): str(title)
        for key, title in checks.mapping("columns", columns, '{"strength": "Burst"}').items()
    }
    labels = checks.mapping("labels", labels, '{"strength": "A"}')
    for role in labels:
        checks.choice("role in labels:", role, ROLES)
    if decimal is not None:
        checks.choice("decimal mark", decimal, ".,")
    kind = (
        None
        if not records
        else checks.choice(
            "kind of record", "upper" if records is True else records, ("upper", "lower")
        )
    )

    tables, samples, origins = [], {}, {}
    for only, given in (sources or {None: source}).items():
        table = find_table(sheets_of(given, sheet, encoding, delimiter), named, labels, only)
        tables.append(table)
        if only and (other := next((role for role in table.roles if role != only), None)):
            table.notes.append(f"its {other} values not used")
            del table.roles[other]
        measured = [
            c for fields in table.roles.values() for k, c in fields.items() if k in MEASURED
        ]
        mark = decimal or cell_values.decimal_mark(measured, table.delimiter)
        for role in [only] if only else ROLES:
            if role not in table.roles:
                raise InputError(
                    f"{table.name} has no {role} values. Add them, or give each role its own "
                    "source with --strength and --stress (strength= and stress= in Python)."
                )
            samples[role], origins[role] = _sample(role, table.roles[role], mark, kind)
    _require_one_unit(tables)
    counts = "; ".join(f"{role}: {describe(sample)}" for role, sample in samples.items())
    notes = "".join(f"; {note}" for table in tables for note in table.notes)
    name = " and ".join(table.name for table in tables)
    return Dataset(
        samples.get("strength"),
        samples.get("stress"),
        f"Read {name} ({counts}{notes})",
        name,
        next((unit for table in tables for unit, _ in table.units.values()), ""),
        {
            role: Provenance(
                name, None, f"Read {name} ({counts}{notes})", c.source, c.title, c.rows
            )
            for role, c in origins.items()
        },
    )


def _require_one_unit(tables: list[Table]) -> None:
    units = [entry for table in tables for entry in table.units.values()]
    for unit, place in units[1:]:
        if not headers.same_unit(units[0][0], unit):
            raise InputError(
                f"{place} is in {unit}, but {units[0][1]} is in {units[0][0]}. Strength and stress "
                "must be in the same unit: convert one, or correct its header."
            )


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


def _sample(
    role: str, fields: dict[str, Cells], mark: str, records: str | None
) -> tuple[Sample, Cells]:
    """The sample, and the cells of its values in the sample's order."""
    main = fields.get("value") or fields["lower"]
    # A column that is blank for a whole role says nothing about it.
    given = {
        kind: column for kind, column in fields.items() if any(cell != "" for cell in column.cells)
    }
    lower, upper = _ends(role, fields, given, mark)
    counts, removed = (
        _tallies(given[kind], mark) if kind in given else None for kind in ("count", "removed")
    )
    failed, right = lower == upper, np.isposinf(upper) & np.isfinite(lower)
    if removed is not None and not removed.any():
        removed = None
    if (records or removed is not None) and (
        not failed.all() or counts is not None or (records and removed is not None)
    ):
        raise main.error(
            int(np.argmin(failed)),
            f"{'records' if records else 'a sample with removals'} cannot also be censored, "
            "grouped or of another design. Describe the design in one way.",
        )
    try:
        if records:
            return Records(lower, records), main
        if removed is not None:
            Progressive(np.zeros(len(lower)), removed)  # Checks the removals in the file's order.
            order = np.argsort(lower, kind="stable")
            return Progressive(lower[order], removed[order]), main._replace(
                rows=np.take(main.rows, order).tolist()
            )
        if failed.all():
            return Complete(lower, counts), main
        return (
            Censored(lower, failed, counts)
            if (failed | right).all()
            else Interval(lower, upper, counts)
        ), main
    except EntryError as error:
        column = fields.get(_FIELD_OF_ARGUMENT.get(error.subject.split()[-1], ""), main)
        raise column.error(error.position, f"for {role}, {error.problem}") from None


def _tallies(column: Cells, mark: str) -> Array:
    values, sides = cell_values.numbers(column, mark)
    if sides.any():
        position = int(np.argmax(sides != 0))
        raise column.error(position, f"{column.shown(position)} is not an exact number. Give one.")
    return values


def _ends(
    role: str, fields: dict[str, Cells], given: dict[str, Cells], mark: str
) -> tuple[Array, Array]:
    """Each row as an interval: equal ends for a failure, no upper end for a survivor."""
    statuses = [
        (given[kind], cell_values.failures(given[kind], kind == "status"))
        for kind in ("status", "censored")
        if kind in given
    ]
    if "lower" in given or "upper" in given or "value" not in fields:
        lower, upper = _interval_ends(fields, mark)
        marked = lower != upper
    else:
        values, sides = cell_values.numbers(fields["value"], mark)
        if not np.isfinite(values).all():
            position = int(np.argmin(np.isfinite(values)))
            raise fields["value"].error(
                position, f"{fields['value'].shown(position)} is infinite. Correct it."
            )
        survived = (sides > 0) | (~statuses[0][1] & (sides == 0) if statuses else False)
        lower, upper, marked = (
            np.where(sides < 0, -np.inf, values),
            np.where(survived, np.inf, values),
            sides < 0,
        )
    for column, failed in statuses:
        conflict = (failed == np.isposinf(upper)) & ~(marked & np.isfinite(upper))
        if conflict.any():
            position = int(np.argmax(conflict))
            raise column.error(
                position,
                f"{column.shown(position)} contradicts the rest of this {role} row. Correct one.",
            )
    return lower, upper


def _interval_ends(fields: dict[str, Cells], mark: str) -> tuple[Array, Array]:
    present = fields.get("lower") or fields["upper"]
    if "lower" not in fields or "upper" not in fields:
        raise present.error(0, "an interval needs both a lower and an upper column. Add the other.")
    ends = []
    for kind, open_end in (("lower", -np.inf), ("upper", np.inf), ("value", np.nan)):
        if kind in fields:
            values, sides = cell_values.numbers(fields[kind], mark, open_end)
            if sides.any():
                raise fields[kind].error(
                    int(np.argmax(sides != 0)),
                    "beside lower and upper, leave an open end empty instead.",
                )
            ends.append(values)
    lower, upper, *value = ends
    if value:
        observed = ~np.isnan(value[0])
        both = (
            observed
            & (np.isfinite(lower) | np.isfinite(upper))
            & ((lower != value[0]) | (upper != value[0]))
        )
        if both.any():
            raise present.error(
                int(np.argmax(both)), "the row has both a value and an interval. Keep one."
            )
        lower, upper = np.where(observed, value[0], lower), np.where(observed, value[0], upper)
    return lower, upper
