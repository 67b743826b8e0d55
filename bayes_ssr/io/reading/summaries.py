"""Read a table of n, mean and SD as a `Summary`."""

import re
from dataclasses import replace

from bayes_ssr.common.cautions import warn
from bayes_ssr.common.errors import InputError
from bayes_ssr.common.units import is_unit, same_unit
from bayes_ssr.io.reading import headers
from bayes_ssr.io.reading.assigning import Fields, Layout
from bayes_ssr.io.reading.cell_values import key_of
from bayes_ssr.io.reading.claims import role_of
from bayes_ssr.io.reading.column import Column
from bayes_ssr.io.reading.numbers import exact_numbers, tallies
from bayes_ssr.io.reading.options import Options
from bayes_ssr.io.reading.specimens import one_lot
from bayes_ssr.io.reading.splitting import Part
from bayes_ssr.io.reading.summary_tables import statistic_of
from bayes_ssr.io.reading.table import Table
from bayes_ssr.io.reading.vocabulary import HINTS, MISSING, SURVIVED, Cell, text_of, words
from bayes_ssr.model.specification import ROLES
from bayes_ssr.samples import Summary

# For each statistic: its field, and what to say where it is missing.
_NEEDED = {
    "n": ("count", "the number of specimens. Give it under the heading n"),
    "mean": ("value", "the plain mean of the values. Give it under the heading mean"),
    "sd": (
        "sd",
        "the standard deviation of the specimens. Give it under the heading SD: it is a standard "
        "error times the square root of n, the square root of a variance, or a CV times the mean",
    ),
}
_SYMBOL = re.compile(r"[xs\u03bc\u03c3]|sd|n 1|sample|1 (?:sd|\u03c3)|")  # in brackets, and no unit


def summary_layout(table: Table, options: Options, only: str | None) -> Layout:
    fields: Fields = {}
    for statistic, (field, remedy) in _NEEDED.items():
        found = [c for c in table.columns if statistic_of(c.title) == statistic and c.extent]
        if len(found) > 1:
            raise InputError(
                f"{table.name}: both {found[0].label} and {found[1].label} could be the "
                f"{statistic} of its summary. Pass over one with --ignore (ignore= in Python)."
            )
        if not found:
            odd = [c.label for c in table.columns if statistic_of(c.title) == f"odd {statistic}"]
            lack = f"{odd[0]} is not" if odd else "it lacks"
            raise InputError(f"{table.name} is a summary, but {lack} {remedy}.")
        fields[field] = found[0]
    mean, sd = fields["value"], fields["sd"]
    if not (mean.unit == "s" or is_unit(mean.unit)) and _SYMBOL.fullmatch(words(mean.unit)):
        fields["value"] = mean = replace(mean, unit="")
    if sd.unit != "%" and _SYMBOL.fullmatch(words(sd.unit)):
        fields["sd"] = replace(sd, unit="")
    elif not same_unit(sd.unit, mean.unit) or ("%" in sd.unit and "%" not in mean.unit):
        raise InputError(f"{sd.place} is in {sd.unit}. Give the SD in the unit of the mean.")

    role_column = None
    for column in table.columns:
        roles = [_role_named(cell, options) for cell in column.cells]
        if HINTS["lot"].fullmatch(column.name):
            fields["lot"] = column
        elif set(roles) == set(ROLES):
            fields["name"], role_column = column, replace(column, cells=roles)
        elif any(roles) or any(is_unit(_unit_named(cell)) for cell in column.cells):
            fields.setdefault("name", column)
    return Layout(
        dict.fromkeys(ROLES if role_column else [only or "strength"], fields), role_column
    )


def _role_named(cell: Cell, options: Options) -> str:
    meaning = headers.meaning_of(headers.name_and_unit(text_of(cell))[0])
    return role_of(cell, options) or (meaning.role if meaning else "")


def _unit_named(cell: Cell) -> str:
    """That of "Burst pressure (bar)", but not of "Supplier A" or "Grade (C)"."""
    name, unit = headers.name_and_unit(text_of(cell))
    is_measured = name == "value" or headers.meaning_of(name) or headers.is_life(name)
    return unit if len(unit) > 1 or (unit and is_measured and unit == "N") else ""


def require_one_summary(part: Part, table: Table) -> None:
    """A role has one row, which may name the unit too."""
    mean = part.main
    if len(mean) > 1:
        labels = [c for c in table.columns if not statistic_of(c.title) or not c.is_numeric]
        telling = next((c for c in labels if len(set(map(key_of, c.cells))) > 1), mean)
        example = f"{telling.title or telling.position + 1}={text_of(telling.cells[0])}"
        raise InputError(
            f"{table.name} has {len(mean)} summaries by n, mean and SD, and {part.role} can take "
            f"only one. Pick it, as with --where {example!r} (where= in Python). If its rows are "
            "specimens, name their values with --column value=NAME."
        )
    if "name" in part.fields and is_unit(unit := _unit_named(part.fields["name"].cells[0])):
        if not same_unit(unit, mean.unit):
            raise InputError(f"{mean.place} is in {mean.unit}, but its summary is in {unit}.")
        part.fields["value"] = replace(mean, unit=unit)


def summary_of(part: Part, mark: str, options: Options) -> Summary:
    fields = part.fields
    for column in filter(_tells_of_survivors, part.unread):
        raise column.error(
            0,
            "a mean and an SD cannot describe a test with survivors. Give each specimen's own "
            f"value; or, if none survived, use --ignore {column.argument} (ignore= in Python).",
        )
    for name in part.conditions:
        raise InputError(
            f"--at {name}: {part.main.source} is a summary, which cannot be carried to other "
            "conditions or sizes. That takes each specimen's own value."
        )
    if options.records or options.group_size > 1:
        raise InputError(
            f"{part.main.source} is a summary of a plain sample, so it cannot be read as records "
            "or as first failures."
        )
    n = tallies(fields["count"], mark)
    mean, sd = (exact_numbers(fields[field], mark) for field in ("value", "sd"))
    fields["count"].reject(n < 2, "is too few specimens to have a standard deviation.")
    fields["sd"].reject(sd <= 0, "is not a standard deviation, which is above 0.")
    if "lot" in fields and options.lots is None and words(fields["lot"].cells[0]) not in MISSING:
        warn(one_lot(fields["lot"], part.role))
    return Summary(int(n[0]), float(mean[0]), float(sd[0]))


def _tells_of_survivors(column: Column) -> bool:
    cell = column.cells[0]
    is_none = key_of(cell) == 0 or words(cell) in {*MISSING, "no"}
    return bool(SURVIVED.search(words(cell)) or (SURVIVED.search(column.name) and not is_none))
