"""Find the header: in which worksheet or at which delimiter, and below how many other rows."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from bayes_ssr.common.errors import InputError
from bayes_ssr.common.units import is_unit
from bayes_ssr.io.reading import headers, vocabulary
from bayes_ssr.io.reading.cell_values import GROUPED, is_number
from bayes_ssr.io.reading.headers import HINTED, MEASURED
from bayes_ssr.io.reading.options import Options, among
from bayes_ssr.io.reading.rows import Row, Sheet, is_filled
from bayes_ssr.io.reading.vocabulary import ROLE_WORDS, Cell, text_of, words
from bayes_ssr.model.specification import ROLES

_HEADER_WITHIN = 100  # rows from the top
# How surely a row is a header: by its place above numbers, by a hint, or by a proper name.
_BY_SHAPE, _BY_HINT, _BY_NAME = range(3)


@dataclass(frozen=True)
class Header:
    sheet: Sheet
    number: int
    cells: list[Cell]
    above: list[Row]
    below: list[Row]  # the first few
    sureness: int = _BY_SHAPE
    measured: tuple[int, ...] = ()  # the positions of the columns named as values
    is_bare: bool = False  # a list of numbers, whatever stands above it

    @cached_property
    def data(self) -> list[list[Cell]]:
        return [cells for _, cells in self.below if any(map(is_number, cells))]


def find_header(sheets: list[Sheet], options: Options, only: str | None) -> Header:
    """`only` is the role of a source that need not hold the other."""
    found: list[Header] = []
    tops, problem = [], None
    for sheet in sheets:
        try:
            top = top_rows(sheet, options)
        except InputError as error:
            if sheet.is_worksheet:
                raise
            problem = problem or error  # A quotation mark may be right at another delimiter.
            continue
        is_last_resort = sheet.delimiter == " " and len(sheets) > 1
        tops += [top] if top and not is_last_resort else []
        header = _by_names(sheet, top, options, only) or _by_shape(sheet, top)
        as_list = next((other for other in found if other.is_bare), None)
        if header and sheet.delimiter and _is_split(header, len(sheets) == 1, as_list):
            _require_no_decimal_commas(header, as_list)
            return _checked(_aligned(header))
        if header and sheet.delimiter and not header.sureness:
            header = None
        if not is_last_resort and (best := (only and _bare_list(sheet, top, options)) or header):
            found.append(best)
    if problem and not any(header.is_bare for header in found):
        raise problem
    if not tops:
        raise InputError(f"{sheets[0].name} is empty. It needs a header row and data.")
    if not found:
        widest = max((top[0] for top in tops), key=lambda row: len(row[1]))
        raise no_header(sheets[0].name, widest, options, only)
    surest = [h for h in found if h.sureness == max(other.sureness for other in found)]
    if len(surest) > 1 and sheets[0].is_worksheet:
        names = " and ".join(header.sheet.name for header in surest)
        raise InputError(f"Both {names} hold data. Choose one with --sheet (sheet= in Python).")
    return _checked(surest[0])


def no_header(name: str, row: Row, options: Options, only: str | None) -> InputError:
    named = options.columns.values()
    wanted = f" named {', '.join(map(repr, named))}" if named else ""
    needs, flags = (
        ("a value column", "--column value=NAME")
        if only
        else (
            "the columns strength and stress, or role and value",
            "--column strength=NAME --column stress=NAME",
        )
    )
    alone = (
        " Lines above a list of numbers can be passed over with --skip-rows N."
        if only
        else " A file of one role goes with --strength or --stress."
    )
    where = f"row {row[0]}" if row[0] > 0 else "it"
    return InputError(
        f"{name}: no header{wanted} was found; {where} has "
        f"{', '.join(repr(text_of(cell)[:30]) for cell in row[1][:12])}. It needs {needs}. Rename "
        f"them, or name them with {flags} (columns= in Python).{alone}"
    )


def top_rows(sheet: Sheet, options: Options) -> list[Row]:
    rows = (
        row
        for row in sheet.rows()
        if is_filled(row) and not 0 < row[0] <= options.skip_rows
        if not among(row[0], options.drop_rows)
    )
    return list(itertools.islice(rows, _HEADER_WITHIN))


def _filled(cells: list[Cell]) -> list[Cell]:
    return [cell for cell in cells if cell != ""]


def _at(sheet: Sheet, top: list[Row], index: int) -> Header:
    return Header(sheet, *top[index], above=top[:index], below=top[index + 1 :])


def _named(header: Header, options: Options, only: str | None) -> Header | None:
    """The header with its columns of values, if its titles are those of a table that we need."""
    if len(header.cells) > 2000 or any(len(str(cell)) > 300 for cell in header.cells):
        return None
    titles = [text_of(cell) for cell in header.cells]
    meanings = {}
    for position, title in enumerate(titles):
        name = headers.name_and_unit(title)[0]
        meaning = headers.named_meaning(title, options.columns) or headers.meaning_of(name)
        if not meaning and (headers.is_life(name) or headers.is_load(name)):
            meaning = headers.Meaning("", "value", HINTED)
        if meaning:
            meanings[position] = meaning
    absent = (
        n for n in options.columns.values() if not any(headers.is_called(t, n) for t in titles)
    )
    if not only and any(absent):
        return None
    for sureness in (_BY_NAME, _BY_HINT):
        sure = {p: m for p, m in meanings.items() if m.rank < HINTED or sureness == _BY_HINT}
        keys = {meaning[:2] for meaning in sure.values()}
        roles = {r for r, f in keys if f == "value" or {(r, "lower"), (r, "upper")} <= keys}
        if roles and (only or ("", "role") in keys or roles >= set(ROLES)):
            measured = tuple(p for p, meaning in sure.items() if meaning.field in MEASURED)
            return replace(header, sureness=sureness, measured=measured)
    return None


def _run(header: Header) -> int:
    """How many rows of numbers follow, after any row of units."""
    has_number = (any(map(is_number, cells)) for _, cells in header.below)
    rows = [(found, len(list(run))) for found, run in itertools.groupby(has_number)]
    if rows and not rows[0][0] and all(is_units(c) for _, c in header.below[: rows[0][1]]):
        del rows[0]
    return rows[0][1] if rows and rows[0][0] else 0


def is_units(cells: Sequence[Cell]) -> bool:
    """Whether a row holds nothing but units, dashes and remarks in brackets."""
    return all(
        isinstance(cell, str) and (is_unit(cell) or re.fullmatch(r"\W*|[(\[].*[)\]]", cell))
        for cell in cells
    )


def _by_names(sheet: Sheet, top: list[Row], options: Options, only: str | None) -> Header | None:
    """The last row that reads as a header before numbers begin: a title may read as one too."""
    header, begun = None, False
    for index, (_, cells) in enumerate(top):
        if header and not begun:
            under = [cells[p] for p in header.measured if p < len(cells) and cells[p] != ""]
            begun = bool(under) and all(map(is_number, under))
            if begun and not _may_be_preamble(header):
                break
        if sheet.delimiter == " " and begun:
            break
        if header and is_units(cells) and _run(header):
            continue  # "cycles" under "Life".
        other = None if _is_like_next(top, index) else _named(_at(sheet, top, index), options, only)
        if other and not (begun and header and (other.cells == header.cells or _run(other) < 3)):
            header, begun = other, False
    if header and _may_be_preamble(header) and (shaped := _by_shape(sheet, top)):
        wider = len(_filled(shaped.cells)) > 1 and not is_units(shaped.cells)
        if shaped.number > header.number and wider and _run(shaped) > _run(header):
            return shaped
    return header


def _is_like_next(top: list[Row], index: int) -> bool:
    """Whether a row such as "load,100" has numbers just where a neighbour has them."""
    kinds = [list(map(is_number, cells)) for _, cells in top[max(0, index - 1) : index + 2]]
    own = kinds[min(1, index)]
    return any(own) and kinds.count(own) > 1 and not all(own)


def _may_be_preamble(header: Header) -> bool:
    """Whether the row could be a title, or a setting such as "Load cell, 10 kN"."""
    filled = [text_of(cell) for cell in _filled(header.cells)]
    if len(filled) == 1:
        return any(len(_filled(cells)) > 1 for _, cells in header.below)
    is_setting = any(text[0].isdigit() or text.endswith(":") for text in filled)
    return is_setting or (
        len(filled) == 2 and words(filled[0]) in ("test", "title", "method", "type")
    )


def _by_shape(sheet: Sheet, top: list[Row]) -> Header | None:
    """The row of text, two or more cells wide, that has the longest run of numbers below it."""
    rows = [
        _at(sheet, top, index)
        for index, (_, cells) in enumerate(top)
        if len(cells) > 1 and not any(map(is_number, cells))
    ]
    return max(filter(_run, rows), key=_run, default=None)


def _is_split(header: Header, is_chosen: bool, as_list: Header | None) -> bool:
    """Whether the delimiter parts the header and the data alike."""
    data = header.data
    if len(header.cells) < 2 or not any(len(cells) > 1 for cells in data):
        return False
    if as_list and all(len(cells) < 2 for number, cells in header.below if number > as_list.number):
        return False  # Only the prose above a list is split.
    if header.sheet.delimiter == "," and not is_chosen:
        return not all("|" in "".join(map(str, cells)) for cells in (header.cells, *data))
    if header.sheet.delimiter != " " or is_chosen:
        return True
    if _are_titles(header.cells):
        return True
    # "1 200" under "Breaking load" is one number, unless the rows are numbered.
    joined = (" ".join(map(str, cells)).rstrip("+") for cells in data)
    grouped = (
        is_number(t) and (" " not in t or any(g.fullmatch(t) for g in GROUPED.values()))
        for t in joined
    )
    return not all(grouped) or (len(data) > 2 and _count_up([cells[0] for cells in data]))


def _are_titles(cells: list[Cell]) -> bool:
    """Whether these words each head a column, and are not one title such as "Failure load"."""
    whole = " ".join(map(words, cells))
    keys = {meaning[:2] if (meaning := headers.meaning_of(words(c))) else None for c in cells}
    if {(role, "value") for role in ROLES} <= keys:
        return True
    is_one = headers.meaning_of(whole) or headers.is_life(whole)
    return not is_one and None not in keys and ("", "count") in keys


def _count_up(cells: list[Cell]) -> bool:
    return any(cells == [str(n + first) for n in range(len(cells))] for first in (0, 1))


def _aligned(header: Header) -> Header:
    """Allow for a header that lacks a title for R's row names, or has NumPy's "#" before it."""
    widths = {len(cells) for cells in header.data}
    is_numbered = len(header.data) > 2 and _count_up([cells[0] for cells in header.data])
    if header.sheet.delimiter in " \t" and is_numbered and widths == {len(header.cells) + 1}:
        measured = tuple(position + 1 for position in header.measured)
        return replace(header, cells=["", *header.cells], measured=measured)
    if header.sheet.delimiter != " " or max(widths) >= len(header.cells):
        return header
    if header.cells[0] == "#" and max(widths) == len(header.cells) - 1:
        measured = tuple(position - 1 for position in header.measured)
        return replace(header, cells=header.cells[1:], measured=measured)
    if vocabulary.NOTE.fullmatch(words(header.cells[-1])) and max(widths) == len(header.cells) - 1:
        return header
    raise InputError(
        f"{header.sheet.name}, row {header.number}: the header has {len(header.cells)} words over "
        f"{max(widths)} columns, and with spaces between them it cannot be told which is which. "
        "Use commas or tabs, or put quotes round a title with spaces."
    )


def is_prose(cells: list[Cell]) -> bool:
    """Whether a line is plainly words, and not a value that was mistyped or is missing."""
    first = text_of(_filled(cells)[0])
    spelled = words(first)
    if spelled in vocabulary.OPEN_END - {""} or re.fullmatch(
        r"\w?[\d.,]+\w?\+?|#[A-Z/0]+[!?]?", first
    ):
        return False
    if any(p.fullmatch(spelled) for p in (vocabulary.SURVIVED, vocabulary.FAILED)):
        return False
    return not re.match(r"[-+<>~≈.\s]*\d", first) or bool(re.match(r"\d{4}-\d\d-\d\d", first))


def _bare_list(sheet: Sheet, top: list[Row], options: Options) -> Header | None:
    """A file of one role may be a list of numbers, with or without lines of text on top."""
    lone = [len(_filled(cells)) == 1 and is_number(_filled(cells)[0]) for _, cells in top]
    if not any(lone):
        return None
    start = lone.index(True)
    position = top[start][1].index(_filled(top[start][1])[0])
    if position and start and any(map(is_number, top[start - 1][1][position : position + 1])):
        return None  # A table that labels only the first row of each group.
    values = [cells for _, cells in top[start:] if not is_prose(cells)]
    if any(len(_filled(cells)) > 1 for cells in values):
        return None
    with_flags = (re.fullmatch(r"\d+,[01]", str(_filled(cells)[0])) for cells in values)
    if not (options.decimal or start) and all(with_flags):
        return None  # Decimal commas, or a value and a status?
    for index, (_, cells) in enumerate(top[:start]):
        is_title = not index and vocabulary.FAILED.fullmatch(words(_filled(cells)[0]))  # "Burst"
        # "12 bolts were pulled" is prose if there are 12, or if more prose follows.
        counted = re.match(r"(\d+) [^\W\d]+", text_of(_filled(cells)[0]))
        is_remark = counted and (int(counted[1]) == len(values) or is_prose(top[start - 1][1]))
        if not (is_title or is_remark or is_prose(cells) or is_units(cells)):
            return None
    if not start:
        titles: list[Cell] = [*[""] * position, "1"]
        return Header(sheet, top[0][0] - 1, titles, [], top, _BY_SHAPE, (position,), True)
    index = start - 2 if start > 1 and is_units(top[start - 1][1]) else start - 1
    header = _at(sheet, top, index)
    title = " ".join(map(text_of, _filled(header.cells)))
    if len(_filled(header.cells)) > 1 and _named(header, options, "strength"):
        return None  # A table whose first rows have only one cell filled.
    header = replace(header, cells=[*[""] * position, title], measured=(position,), is_bare=True)
    named = _named(header, options, "strength")
    is_odd_word = not named and index and len(title.split()) == 1
    if is_odd_word and _named(_at(sheet, top, index - 1), options, "strength"):
        return None  # One odd word below a proper header is a value gone wrong.
    return named or header


def _checked(header: Header) -> Header:
    """Stop where data might be taken for titles."""
    name = header.sheet.name
    skip = f"--skip-rows {header.number - 1} (skip_rows= in Python)"
    for number, cells in header.above:
        filled = _filled(cells)
        numbers_only = all(is_number(cell) or words(cell) in ROLE_WORDS for cell in filled)
        like_data = (
            header.sureness == _BY_SHAPE
            and not header.is_bare
            and number == header.number - 1
            and list(map(is_number, cells)) == list(map(is_number, header.data[0]))
        )
        if any(map(is_number, filled)) and (numbers_only or like_data):
            raise InputError(
                f"{name}, row {number}: data stand above the header. Move the header up, or pass "
                f"over the rows above it with {skip}."
            )
    return header


def _require_no_decimal_commas(header: Header, as_list: Header | None) -> None:
    """Under "Strength, MPa", 412,5 may be one number. `as_list` is the text read in that way."""
    if header.sheet.delimiter != "," or len(header.cells) != 2 or as_list is None:
        return
    first, second = map(text_of, header.cells)
    meaning = headers.meaning_of(headers.name_and_unit(second)[0])
    is_spaced = ", " in text_of(as_list.cells[-1]) and not any(
        ", " in str(r[0]) for r in as_list.data
    )
    doubtful = (is_unit(second) and (is_spaced or not meaning)) or (is_spaced and not meaning)
    halves = all(str(cell).lstrip("-").isdigit() for row in header.data for cell in row)
    if doubtful and halves and (is_spaced or len(second) > 1):
        if len(header.data) > 2 and _count_up([cells[0] for cells in header.data]):
            return
        raise InputError(
            f"{header.sheet.name}, row {header.number}: {first!r} and {second!r} could be two "
            "headers, or one line above numbers with decimal commas. Say which with --delimiter , "
            "or --delimiter tab (delimiter= in Python)."
        )
