"""What one column holds, judged by its header and its content together."""

from typing import NamedTuple

import numpy as np

from bayes_ssr.common.units import is_unit
from bayes_ssr.io.reading import headers, statuses
from bayes_ssr.io.reading.cell_values import key_of
from bayes_ssr.io.reading.column import Column
from bayes_ssr.io.reading.headers import HINTED, NAMED, PROPER, Meaning
from bayes_ssr.io.reading.options import Options
from bayes_ssr.io.reading.vocabulary import (
    HINTS,
    KIND_OF_FAILURE,
    ROLE_WORDS,
    SURVIVED,
    WAY_OF_FAILING,
    Cell,
    words,
)
from bayes_ssr.model.specification import ROLES

STATUS_FIELDS = ("status", "censored", "censoring")  # 1 means failed, censored, or either
TALLY_FIELDS = ("failures", "suspensions", "survivors", "passed", "tested", "at_risk")
_BREAKS = ("failure", "fracture", "break")


class Claim(NamedTuple):
    role: str
    field: str
    rank: int
    column: Column


def role_of(cell: Cell, options: Options) -> str | None:
    """The role that a cell of the role column names."""
    for role in ROLES:
        for label in options.labels.get(role, ()):
            is_text = isinstance(key_of(label), str)
            if key_of(cell) == key_of(label) or (is_text and words(cell) == words(label)):
                return role
    return ROLE_WORDS.get(words(cell))


def names_both_roles(column: Column, options: Options) -> bool:
    return {role_of(cell, options) for cell in column.few(12) or ()} == set(ROLES)


def claim_of(column: Column, options: Options) -> Claim | None:
    if named := headers.named_meaning(column.title, options.columns):
        return Claim(*named, column)
    if not column.title and (number := str(column.position + 1)) in options.columns.values():
        named = headers.named_meaning(number, options.columns)
        return named and Claim(named.role, named.field, NAMED, column)
    meaning = headers.meaning_of(column.name)
    if not column.is_numeric and names_both_roles(column, options):
        is_proper = meaning is not None and meaning[1:] == ("role", PROPER)
        return Claim("", "role", NAMED if is_proper else PROPER, column)
    if _names_modes(column):
        return Claim("", "mode", HINTED, column)
    if meaning and meaning.rank == PROPER:
        return Claim(*_as_tally(meaning, column), column)
    if meaning and meaning.field == "mode" and column.extent:
        return Claim(*meaning, column)
    if meaning and meaning.rank == HINTED:
        field = _borne_out(meaning.field, column) if column.extent else ""
        meaning = meaning._replace(field=field) if field else None
    if (not meaning or meaning.field in ("role", "lot")) and _holds_statuses(column, options):
        role = next((ROLE_WORDS[word] for word in column.name.split() if word in ROLE_WORDS), "")
        return Claim(role, "status", HINTED + 1, column)
    return meaning and Claim(*meaning, column)


def _names_modes(column: Column) -> bool:
    """Whether a column that might have been a status says how each unit failed."""
    if column.name not in (*_BREAKS, "status", "state", "event", "outcome", "result"):
        return False
    cells = [words(cell) for cell in column.few(50) or ()]
    are_all_ways = all(WAY_OF_FAILING.search(cell) or KIND_OF_FAILURE.match(cell) for cell in cells)
    is_about_failing = column.name in _BREAKS or are_all_ways or any(map(SURVIVED.fullmatch, cells))
    return is_about_failing and any(map(WAY_OF_FAILING.search, cells))


def _as_tally(meaning: Meaning, column: Column) -> Meaning:
    """Under "failed" or "survived", numbers past 1 are numbers of units and not flags."""
    if meaning.field not in STATUS_FIELDS or not column.is_whole or column.is_flags:
        return meaning
    tallies = (field for field in TALLY_FIELDS if HINTS[field].fullmatch(column.name))
    field = meaning.field if statuses.legend_of(column) else next(tallies, meaning.field)
    return meaning._replace(field=field)


def _holds_statuses(column: Column, options: Options) -> bool:
    if statuses.speaks_of_status(column) or statuses.legend_of(column):
        return True
    if headers.is_bookkeeping(column.name) or any(
        k.endswith(("status", "censored")) for k in options.columns
    ):
        return False
    told, cells = statuses.labelled(options.labels), column.few(5)
    return bool(told and cells) and set(told) <= set(map(key_of, cells or ()))


def _borne_out(field: str, column: Column) -> str:
    """The field that the content supports, or "" if it supports none."""
    counts = (
        column.is_numeric and column.is_whole and not (is_unit(column.unit) and column.unit != "n")
    )
    if field in STATUS_FIELDS:
        if column.is_numeric:
            tally = _as_tally(Meaning("", field, HINTED), column).field
            is_coded = column.is_flags or (field == "censoring" and len(column.levels) < 5)
            # A constant under a doubtful header is far likelier to mean "all failed".
            is_open = field == "censoring" and len(column.distinct) == 1
            return tally if tally != field else field if is_coded and not is_open else ""
        cells = [cell for cell in column.few(12) or () if cell != ""]
        said = [statuses.status_of_word(c) is not None or statuses.is_flag(c) for c in cells]
        return field if any(said) or field != "status" else ""
    if field == "count":
        # A frequency that never changes is more likely that of the testing machine.
        is_setting = "freq" in column.name and len(column.levels) == 1 and column.levels[0] > 1
        return field if counts and not is_setting else ""
    if field == "number":
        return field if counts and not _numbers_rows(column) else ""
    if field in TALLY_FIELDS:
        return field if counts else ""
    if field == "lot":  # Measurements under "Lot 1" are not the names of lots.
        return "" if column.is_numeric and len(column.levels) == len(column) > 2 else field
    if field == "entry":
        is_numbering = column.name == "entry" and column.is_numbering and column.numbers.min() <= 1
        return field if column.is_numeric and not is_numbering else ""
    return field if column.is_numeric else ""


def _numbers_rows(column: Column) -> bool:
    """Whether "No." or "n" is a specimen's number, and not a number of specimens."""
    if column.is_numbering:
        return True
    rising = len(column.numbers) > 1 and bool((np.diff(column.numbers) > 0).all())
    return rising and column.name in ("no", "nr", "number", "num", "obs")
