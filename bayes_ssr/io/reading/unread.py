"""Judge each column that is not read: it is harmless, it earns a warning, or it stops the read."""

import re

import numpy as np

from bayes_ssr.common.errors import InputError, warn
from bayes_ssr.common.units import is_unit
from bayes_ssr.io.reading import headers, statuses, vocabulary
from bayes_ssr.io.reading.cell_values import key_of
from bayes_ssr.io.reading.claims import STATUS_FIELDS
from bayes_ssr.io.reading.column import Column
from bayes_ssr.io.reading.observations import Observations
from bayes_ssr.io.reading.splitting import Part
from bayes_ssr.io.reading.vocabulary import HINTS, text_of, words

_FEW_WORDS = 4  # no more than these might be a status in words that we do not know
_REMARKS = 5000  # different cells of a column of text that are searched one by one


def is_unit_column(column: Column) -> bool:
    titled = re.fullmatch(
        r"(?:(?:value|strength|stress|load|time|life) )?(?:units?|uom)", column.name
    )
    cells = None if column.is_numeric else column.few(12)
    return bool(titled and cells and all(is_unit(str(c)) for c in cells or () if c != ""))


def check_unread(part: Part, rows: Observations) -> None:
    """`rows` has one observation for each row of the part."""
    is_told = bool({*STATUS_FIELDS, "mode", "failures"} & set(part.fields)) or bool(
        (rows.lower != rows.upper).any()
    )
    for column in part.unread:
        if column.position in part.chosen_by:
            _warn_if_varied(column, part)
        elif is_unit_column(column) or _repeats_status(column, rows):
            continue
        elif column.is_numeric:
            _check_numbers(column, part, rows, is_told)
        else:
            _check_words(column, part, rows, is_told)


def _refusal(column: Column, suspicion: str, flag: str) -> InputError:
    return InputError(
        f"{column.place} is not read, but {suspicion}. If so, {flag}; if not, pass over it with "
        f"--ignore {column.argument}. In Python these options are arguments of read_data."
    )


def _repeats_status(column: Column, rows: Observations) -> bool:
    """Whether the column only tells the survivors from the failures once more."""
    if not rows.survived.any() or rows.survived.all() or len(column.few(2) or ()) != 2:
        return False
    first = np.array([cell == column.cells[0] for cell in column.cells])
    return bool((first == (rows.survived == rows.survived[0])).all())


def _warn_if_varied(column: Column, part: Part) -> None:
    """Specimens tested under different conditions are not one population."""
    levels = list(dict.fromkeys(map(key_of, column.distinct[:1000])))
    if len(levels) < 2:
        return
    if column.is_numeric:
        spread, example = f"{column.numbers.min():g} to {column.numbers.max():g}", "VALUE"
    else:
        named = [text_of(cell) for cell in column.distinct if cell != ""]
        spread, example = ", ".join(named[:6]) + ", ..." * (len(named) > 6), "NAME"
    name = column.name if re.fullmatch(r"\w+", column.name) else column.argument
    warn(
        f"{column.place} varies ({spread}), and the {part.role} values are pooled over it. Keep "
        f"one condition with --where {name}={example}, model its effect with --at "
        f"{name}={example}, or accept the pooling with --ignore {name} (where=, at= and ignore= in "
        "Python)."
    )


def _check_words(column: Column, part: Part, rows: Observations, is_told: bool) -> None:
    name = column.name
    is_note, is_label = vocabulary.NOTE.search(name), headers.is_bookkeeping(name)
    if is_note or not is_label or column.few(_REMARKS):
        _check_remarks(column, rows, bool(is_label and not is_note))
    cells = column.few(50)
    if is_label or cells is None:
        return
    spelled = {words(cell) for cell in cells}
    if len(cells) == 1:
        passes = any(
            p.fullmatch(*spelled) for p in (vocabulary.MAY_HAVE_SURVIVED, vocabulary.STILL_GOING)
        )
        is_mark = spelled <= {"s", "c"} and vocabulary.MAY_BE_STATUS.search(name)
        if not is_told and (is_mark or (passes and part.main.is_levels)):
            raise statuses.undirected(column)
        return
    if all(re.match(r"\d+[-/:.]\d+", text_of(cell)) for cell in cells if cell != ""):
        return  # dates and times of day
    if not is_told and statuses.outlasting(column, rows.values) is not None:
        raise statuses.undirected(column)
    said = {statuses.status_of_word(word) for word in spelled if word}
    if None not in said and len(said) > 1 and not (is_told and max(map(len, spelled)) == 1):
        raise statuses.undirected(column)
    if is_note or (len(cells) == len(column) and len(column) > _FEW_WORDS):
        return
    is_lettered = all(re.search(r"\d", w) for w in spelled) or (
        all(len(word) == 1 for word in spelled) and {"a", "b"} <= spelled
    )
    is_known = vocabulary.CONDITION.search(name) or vocabulary.SIZE.search(name)
    if not is_told and not (is_known or is_lettered):
        has_status_word = any(
            len(word) > 1 and (statuses.status_of_word(word) is not None or word in ("ok", "pass"))
            for word in spelled
        )
        if has_status_word or (len(cells) <= _FEW_WORDS and len(cells) < len(column)):
            raise statuses.undirected(column)
    if name in ("valid", "validity", "include", "included", "use", "exclude", "excluded"):
        raise _refusal(
            column, "it may say which rows count", f"keep them with --where {name}=VALUE"
        )
    if (len(cells) < len(column) and "" not in cells) or is_known:
        _warn_if_varied(column, part)


def _check_remarks(column: Column, rows: Observations, is_label: bool) -> None:
    """Stop at a remark that a unit survived, or that its result does not count."""
    remarks = column.distinct
    if len(remarks) > _REMARKS:
        stems = re.compile(
            r"cens|susp|surviv|run|not? |unbro|unfail|still|stop|valid|clud|discard", re.I
        )
        remarks = [cell for cell in remarks if isinstance(cell, str) and stems.search(cell)]
    for cell in remarks:
        spelled = words(cell)
        survived = vocabulary.SURVIVED.search(spelled) and not re.search("not cens", spelled)
        if is_label and (len(column.distinct) == 1 or "suspension" in spelled):
            continue  # the name of a part
        if survived:
            column.reject(
                np.array([other == cell for other in column.cells]) & ~rows.survived,
                "may say that the unit survived, but it is read as a failure. Mark a survivor as "
                f"15+ or in a status column, or pass over the column with --ignore "
                f"{column.argument} (ignore= in Python).",
            )
        elif vocabulary.NOT_VALID.search(spelled):
            position = column.cells.index(cell)
            raise column.error(
                position,
                f"{column.shown(position)} may say that the row does not count. Leave it out with "
                f"--drop-rows {column.rows[position]}, or keep it with --ignore {column.argument} "
                "(drop_rows= or ignore= in Python).",
            )


def _check_numbers(column: Column, part: Part, rows: Observations, is_told: bool) -> None:
    name, main, named = column.name, part.main, column.argument
    is_constant = len(column.levels) <= 1 and len(column.numbers) == len(column)
    if re.fullmatch(rf"{re.escape(main.name)} (?:\d+|[a-z])|{re.escape(main.name)}", name):
        if main.name and (column.unit == main.unit or not column.unit):
            raise _refusal(
                column, f"it may hold more {part.role} values", "put them all in one column"
            )
    if re.search(r"\b(?:proof|screen)", name) and _may_be_entry(column, part, rows):
        raise _refusal(
            column, "every specimen may have had to survive it", f"use --column entry={named}"
        )
    if (
        HINTS["rank"].fullmatch(name)
        and column.is_whole
        and column.is_levels
        and not _follows(column, rows)
    ):
        raise _refusal(column, "it may hold the ranks of a ranked set sample", "give --set-size")
    if _is_tally(column) and not is_constant and not {"count", "failures"} & set(part.fields):
        if column.is_flags:
            raise statuses.undirected(column)
        raise _refusal(column, "it may count units", _naming_counts(column))
    if is_constant:
        _check_constant(column, part, rows, is_told)
        return
    if headers.is_bookkeeping(name) or (column.is_numbering and not _is_condition(column)):
        return
    if vocabulary.SAYS_CENSORING.search(name) and not (is_told and _is_property(column)):
        if column.is_whole and len(column.levels) <= _FEW_WORDS:
            raise statuses.undirected(column)
        if re.search(r"cens|surviv|suspen|run ?out", name) and not is_told:
            raise _refusal(column, "it may hold survivors", "put them with the failures, as 15+")
    if _is_condition(column):
        if not is_told and statuses.outlasting(column, rows.values) is not None and column.is_flags:
            raise statuses.undirected(column)
        is_size = vocabulary.SIZE.fullmatch(name)
        if not is_size or column.numbers.max() > 1.1 * column.numbers.min():
            _warn_if_varied(column, part)
    elif not _is_property(column) and not headers.is_load(name):
        _check_unknown_numbers(column, part, rows, is_told)


def _is_tally(column: Column) -> bool:
    """Whether the header speaks of a number of units, though the table could not be read so."""
    meaning = headers.meaning_of(column.name)
    fields = (
        "count",
        "number",
        "failures",
        "suspensions",
        "survivors",
        "passed",
        "tested",
        "at_risk",
    )
    if not meaning or meaning.field not in fields or (is_unit(column.unit) and column.unit != "%"):
        return False
    is_serial = column.name in ("no", "nr", "num", "obs", "number") and len(column.levels) == len(
        column
    )
    return not (meaning.field == "number" and (column.is_numbering or is_serial))


def _naming_counts(column: Column) -> str:
    meaning = headers.meaning_of(column.name)
    field = meaning.field if meaning and meaning.field in headers.NAMEABLE else "count"
    return f"name it with --column {field}={column.argument}"


def _follows(column: Column, rows: Observations) -> bool:
    """Whether the numbers rise with the values, as ranks within the whole sample do."""
    return bool((np.diff(column.rough[np.argsort(rows.values, kind="stable")]) >= 0).all())


def _is_condition(column: Column) -> bool:
    name = column.name
    if headers.is_load(name):
        return column.is_levels or (
            not vocabulary.AT_FAILURE.search(name) and name in ("stress", "load")
        )
    if vocabulary.SIZE.fullmatch(name):
        return "length" in name or column.is_levels
    is_heat = re.fullmatch(r"(?:°|deg ?)[CFK]", column.unit)
    return bool(vocabulary.CONDITION.search(name) or is_heat) and not (
        name == "age" and not column.is_levels
    )


def _is_property(column: Column) -> bool:
    patterns = (vocabulary.DIMENSION, vocabulary.PROPERTY, vocabulary.SIZE)
    meaning = headers.meaning_of(column.name)
    is_strength = meaning is not None and meaning[:2] == ("strength", "value")
    return is_strength or column.unit == "%" or any(p.search(column.name) for p in patterns)


def _check_constant(column: Column, part: Part, rows: Observations, is_told: bool) -> None:
    level = column.levels[0]
    if _is_tally(column) and level > 1 and not {"count", "failures"} & set(part.fields):
        is_sample_size = level == len(column) and "freq" not in column.name
        if not is_sample_size and (_is_grouped(part, rows) or "freq" not in column.name):
            raise _refusal(column, "it may count units", _naming_counts(column))
    if is_told or headers.is_bookkeeping(column.name):
        return
    if HINTS["censoring"].fullmatch(column.name) and level != 0:
        warn(
            f"{column.place} is {level:g} in every row, which was taken to mean a failure. If every "
            f"unit survived, use --column censored={column.argument} (columns= in Python)."
        )
    elif (
        level == rows.values.max() and (rows.values == level).sum() > 1 and not _is_property(column)
    ):
        raise _refusal(column, "it may be where the test was stopped", "mark the survivors, as 15+")


def _is_grouped(part: Part, rows: Observations) -> bool:
    """Whether the rows look like classes or inspections, each of which might hold many units."""
    return "value" not in part.fields or part.main.is_evenly_spaced


def _check_unknown_numbers(column: Column, part: Part, rows: Observations, is_told: bool) -> None:
    named, values = column.argument, rows.values
    has_unit = is_unit(column.unit)
    is_coded = not has_unit and set(column.levels.tolist()[:4]) <= {-1, 0, 1, 2}
    if is_coded and not is_told:
        raise statuses.undirected(column)
    if _may_be_counts(column, part, rows) and not (is_coded and column.is_flags):
        raise _refusal(
            column, "its small whole numbers may count units", f"use --column count={named}"
        )
    if "entry" not in part.fields and not is_coded and _may_be_entry(column, part, rows):
        raise _refusal(
            column,
            "it never exceeds the values, so it may say when each unit entered observation",
            f"use --column entry={named} (or lower= and upper=, for the ends of an interval)",
        )
    ties = column.rough == values
    if not is_told and ties.any() and not ties.all() and not (column.rough < values).any():
        raise _refusal(
            column,
            "it is never below the values and sometimes equals them, so it may be the end of an "
            "interval or of the test",
            f"use --column lower={part.main.argument} --column upper={named}, or mark survivors",
        )
    if column.is_levels and len(column.levels) <= 12:
        _warn_if_varied(column, part)


def _may_be_counts(column: Column, part: Part, rows: Observations) -> bool:
    if {"count", "failures", "removed"} & set(part.fields) or is_unit(column.unit):
        return False
    counts = column.numbers
    if _is_grouped(part, rows) and column.is_whole and column.title:
        return True
    if not column.is_whole or (vocabulary.ELAPSED.search(column.name) and column.name != "times"):
        return False
    if len(column.levels) == len(counts):  # Counts that never tie are rare in a list of specimens.
        steps = np.diff(rows.values)
        is_sorted = (steps >= 0).all() or (steps <= 0).all()
        is_index = column.position == 0 and (not column.title or (np.diff(counts) > 0).all())
        if is_index or (len(counts) > 5 and not is_sorted):
            return False
    return bool(
        counts.min() <= 10 or (np.median(counts) <= 200 and counts.max() >= 3 * counts.min())
    )


def _may_be_entry(column: Column, part: Part, rows: Observations) -> bool:
    """Entry times lie below the values, and matter unless they are tiny beside them."""
    if column.unit and part.main.unit and column.unit != part.main.unit:
        return False
    entry, values = column.rough, rows.values
    if (entry > values).any() or (entry < 0).any() or (entry == values).all():
        return False
    if column.position == 0 and column.is_whole and len(column.levels) == len(column):
        if not column.title or (np.diff(column.numbers) > 0).all():
            return False
    return bool(column.numbers.max() >= 0.1 * np.median(values))
