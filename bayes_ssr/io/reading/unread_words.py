"""Could a column of text that is not read be a status, or say that a row does not count?"""

import itertools
import re

import numpy as np

from bayes_ssr.io.reading import headers, statuses, vocabulary
from bayes_ssr.io.reading.column import Column
from bayes_ssr.io.reading.doubts import FEW_CODES, Reading, refusal, warn_if_varied
from bayes_ssr.io.reading.vocabulary import text_of, words

_REMARKS = 5000  # in a column with more different cells, only those with one of the stems are read
_STEMS = re.compile(
    r"cens|susp|surviv|run|not? |unbro|unfail|still|stop|halt|abort|intact|valid|clud|discard"
    r"|progress|ongoing",
    re.I,
)
_BOUNDS = {">", ">=", "≥", "<", "<=", "≤", "+", "→", "->"}
_ENDED = re.compile(r"fail|broke|crack|death|remov|replac|return|\bend")
_DAMAGE = re.compile(r"leak\w*|breakdown|break|damaged?")
_SEVERAL = re.compile(
    r"[x\u00d7] ?\d+|\d+ ?(?:[x\u00d7]|units|pcs|pieces|items|specimens|samples|off)"
)
_FRACTION = re.compile(r"(\d+) ?(?:/|of|out of) ?(\d+)")
_CLASS = re.compile(r"[(\[]?(\d+(?:\.\d+)?) ?(?:-|\u2013|to|, ) ?(\d+(?:\.\d+)?)[)\]]?")
_DATE_OR_TIME = re.compile(r"\d+[-/:. ]+(?:\d|[A-Za-z]{3})|[A-Za-z]{3,9}\.? \d+,? \d{4}")


def check_words(column: Column, reading: Reading) -> None:
    is_note = bool(vocabulary.NOTE.search(column.name)) and not re.search("type|kind", column.name)
    is_label = headers.is_bookkeeping(column.name)
    if is_note or not is_label or column.few(_REMARKS):
        _check_remarks(column, reading, is_label and not is_note)
    if not reading.has_status:
        _check_marks(column, is_note or is_label)
    if not is_label:
        _check_numbers_in_text(column, reading, is_note)
    cells = column.few(50)
    is_yes_no = cells and len(cells) == 2 and all(statuses.is_flag(c) for c in cells if c != "")
    is_settled = reading.has_status and not statuses.legend_of(column)
    if is_yes_no and not (is_settled or headers.is_only_a_label(column.name)):
        raise statuses.undirected(column)
    if is_label or cells is None:
        return
    if len(cells) == 1:
        _check_constant(column, reading)
    elif not all(_DATE_OR_TIME.match(text_of(cell)) for cell in cells if cell != ""):
        if _may_be_status(column, reading, is_note):
            raise statuses.undirected(column)
        if vocabulary.VALIDITY.fullmatch(column.name):
            remedy = f"keep them with --where {column.argument}=VALUE"
            raise refusal(column, "it may say which rows count", remedy)
        makes_groups = len(cells) < len(column) and "" not in cells
        if not (is_note or names_modes(column)) and (makes_groups or _is_condition(column)):
            warn_if_varied(column, reading)


def _check_marks(column: Column, seems_harmless: bool) -> None:
    """Content that tells failures from survivors, under a header that does not."""
    if vocabulary.DATE.search(column.name) and _ENDED.search(column.name):
        undated = [cell for cell in column.distinct[:_REMARKS] if words(cell) in vocabulary.MISSING]
        if undated and len(undated) < len(column.distinct):
            suspicion = "the units with no date there may not have failed"
            raise refusal(column, suspicion, "mark them, as 15+ or in a status column")
    cells = column.few(FEW_CODES) or []
    if len(cells) < 2 or not seems_harmless:
        return
    spelled = {words(cell) for cell in cells}
    failed = {word for word in spelled if len(word) > 2 and vocabulary.FAILED.fullmatch(word)}
    is_opposed = len(spelled) == 2 and len(failed - {"complete"}) == 1 and "" not in spelled
    is_tagged = spelled == {"f", "s"} and not headers.is_only_a_label(column.name)
    is_tagged &= bool(vocabulary.IDENTIFIER.fullmatch(column.name))
    if _BOUNDS & set(cells) or is_opposed or is_tagged:
        raise statuses.undirected(column)


def _check_numbers_in_text(column: Column, reading: Reading, is_note: bool) -> None:
    """Cells such as 2/10, 20-45 and x3 hold the data of a go/no-go or a grouped table."""

    def pairs(pattern: re.Pattern[str]) -> list[tuple[float, float]]:
        found = (pattern.fullmatch(text_of(cell)) for cell in column.cells[:100])
        return [(float(match[1]), float(match[2])) for match in found if match]

    cells = {text_of(cell).lower() for cell in column.few(50) or ()}
    may_count = (is_note or vocabulary.SAYS_COUNTING.search(column.name)) and not reading.has_counts
    if may_count and len(cells) > 1 and any(map(_SEVERAL.fullmatch, cells)):
        raise refusal(column, "it may count units", "put the numbers in a count column")
    fractions, classes = pairs(_FRACTION), pairs(_CLASS)
    is_tally = vocabulary.SAYS_CENSORING.search(column.name) or reading.is_grouped
    if len(fractions) == len(column) and is_tally and all(a <= b for a, b in fractions):
        remedy = "give the numbers failed and tested a column each"
        raise refusal(column, "it may give the failures among those tested", remedy)
    adjoin = all(a < b and 0 <= c - b <= 1 for (a, b), (c, _) in itertools.pairwise(classes))
    if len(classes) > max(1, len(column) - 3) and adjoin and "value" in reading.part.fields:
        remedy = "give their ends in lower and upper columns, beside a count column"
        raise refusal(column, "it may give the intervals in which units were counted", remedy)


def names_modes(column: Column) -> bool:
    """Whether it only says how or where each specimen broke."""
    is_mode = all(vocabulary.WAY_OF_FAILING.fullmatch(words(cell)) for cell in column.distinct)
    return is_mode and not _is_condition(column) and not re.search("test|load", column.name)


def _is_condition(column: Column) -> bool:
    name = column.name
    is_kind = re.fullmatch(r"\w+ (?:type|kind|class)", name)
    return bool(vocabulary.CONDITION.search(name) or vocabulary.SIZE.search(name) or is_kind)


def _check_constant(column: Column, reading: Reading) -> None:
    """The same "Pass" in every row, at a few set loads, is a proof test with no failure."""
    word = words(column.cells[0])
    passed = vocabulary.MAY_HAVE_SURVIVED.fullmatch(word) or vocabulary.STILL_GOING.fullmatch(word)
    is_mark = word in ("s", "c") and vocabulary.MAY_BE_STATUS.search(column.name)
    is_denied = word in ("no", "n", "none") and _DAMAGE.fullmatch(column.name)
    is_plain = is_mark or is_denied or word in ("running", "working", "operating", "in service")
    if not reading.has_status and (is_plain or (passed and reading.part.main.is_levels)):
        raise statuses.undirected(column)


def _may_be_status(column: Column, reading: Reading, is_note: bool) -> bool:
    cells = column.distinct
    spelled = {words(cell) for cell in cells}
    said = {statuses.status_of_word(word) for word in spelled if word}
    if None not in said and len(said) > 1:
        return not (reading.has_status and max(map(len, spelled)) == 1)
    if reading.has_status:
        return False
    if statuses.outlasting(column, reading.values) is not None:
        return True
    if is_note or names_modes(column):
        return False
    if any(len(w) > 2 and (statuses.status_of_word(w) is not None or w == "pass") for w in spelled):
        return True
    is_lettered = all(re.search(r"\d", word) for word in spelled) or (
        all(len(word) == 1 for word in spelled) and {"a", "b"} <= spelled
    )
    is_few = len(cells) <= FEW_CODES and len(cells) < len(column)
    says_censoring = vocabulary.SAYS_CENSORING.search(column.name)
    if says_censoring and (is_few or spelled & vocabulary.MISSING):
        return True
    return is_few and not (is_lettered or _is_condition(column))


def _check_remarks(column: Column, reading: Reading, is_label: bool) -> None:
    """Stop at a remark that a unit survived, or that its result does not count."""
    remarks = column.distinct
    if len(remarks) > _REMARKS:
        remarks = [cell for cell in remarks if isinstance(cell, str) and _STEMS.search(cell)]
    failed = (
        {column.cells[p] for p in np.flatnonzero(~reading.survived).tolist()} if remarks else ()
    )
    for cell in remarks:
        spelled = words(cell)
        if is_label and (len(column.distinct) == 1 or "suspension" in spelled):
            continue  # the name of a part
        says_so = vocabulary.SURVIVED.search(spelled) and "not cens" not in spelled
        hints = not (is_label or reading.has_status) and vocabulary.CUT_SHORT.search(spelled)
        if (says_so or hints) and cell in failed:
            column.reject(
                np.array([other == cell for other in column.cells]) & ~reading.survived,
                "may say that the unit survived, but it is read as a failure. Mark a survivor as "
                "15+ or in a status column, or pass over the column with --ignore "
                f"{column.argument} (ignore= in Python).",
            )
        if vocabulary.NOT_VALID.search(spelled):
            position = column.cells.index(cell)
            raise column.error(
                position,
                f"{column.shown(position)} may say that the row does not count. Leave it out with "
                f"--drop-rows {column.rows[position]}, or keep it with --ignore {column.argument} "
                "(drop_rows= or ignore= in Python).",
            )
