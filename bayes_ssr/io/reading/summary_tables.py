"""Find a table that gives only n, the mean and the SD: across, or down as labels and values."""

import functools
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import dropwhile, takewhile

from bayes_ssr.common.errors import InputError
from bayes_ssr.common.units import is_unit
from bayes_ssr.io.reading import headers
from bayes_ssr.io.reading.cell_values import is_number, roughly
from bayes_ssr.io.reading.column import Column
from bayes_ssr.io.reading.locating import Header, top_rows
from bayes_ssr.io.reading.options import Options
from bayes_ssr.io.reading.rows import Row, Sheet
from bayes_ssr.io.reading.table import Table, read_table
from bayes_ssr.io.reading.vocabulary import HINTS, ROLE_WORDS, STATISTICS, Cell, text_of, words

_MOST_COLUMNS = 200
_SYMBOLS = {"x\u0304": "mean", "\u03bc": "mean", "\u00b5": "mean", "mu": "mean"}
_SYMBOLS |= {"m": "mean", "s": "sd", "\u03c3": "sd"}
_SIZE = re.compile(
    r"(?:(?:sample|valid|total) )?(?:n|count)|size|observations|qty|quantity"
    r"|(?:(?:number|num|no|n) (?:of )?)?(?:measurements|readings|data points)"
)
_NOT_A_SIZE = re.compile(r"no|nr|total|weights?|units|results|values|freq.*")
_OTHER_SPREAD = re.compile(r"\b(?:se|s e|var|varianz|stderr|standardfehler)\b")
_ALTERED = re.compile(r"\b(?:log\w*|ln|geo\w*|trim\w*|pop\w*|rel|relative|lower|upper|stdev p)\b")
_FURTHER = re.compile(
    r"\b(?:mode|range|skew\w*|kurt\w*|confidence|ci|q[123]|quartile|percent\w*|basis|[lu]sl|spec\w*"
    r" limit|nominal|specified|characteristic|required|target|cpk?)\b"
)


@functools.lru_cache(4096)
def statistic_of(title: str) -> str:
    """One of "n", "mean" and "sd"; "odd mean" or "odd sd" for their kin; "other"; or ""."""
    name = headers.name_and_unit(title)[0]
    if name in ROLE_WORDS and title.endswith(("_n", " n")):  # and not newtons
        return "n"
    spelled = " ".join(word for word in name.split() if word not in ROLE_WORDS)
    symbol = _SYMBOLS.get(re.split(r"[\s(\[:=]", title.lower())[0] if " " not in spelled else "")
    is_mean = symbol == "mean" or STATISTICS["mean"].search(spelled)
    is_altered = _ALTERED.search(words(title)) or re.match(r"percent|[2-9]", spelled)
    if STATISTICS["other"].search(spelled) or _OTHER_SPREAD.search(spelled):
        return "odd sd"
    if symbol == "sd" or STATISTICS["sd"].search(spelled):
        return "odd sd" if is_altered or is_mean else "sd"
    if is_mean:
        return "odd mean" if is_altered else "mean"
    sizes = (_SIZE, HINTS["count"], HINTS["number"], HINTS["tested"])
    if any(size.fullmatch(spelled) for size in sizes) and not _NOT_A_SIZE.fullmatch(spelled):
        return "other" if "*" in title else "n"  # N* counts the missing values.
    further = (_FURTHER, *(STATISTICS[key] for key in ("min", "max", "median", "total")))
    return "other" if any(pattern.search(spelled) for pattern in further) else ""


def summary_table(sheet: Sheet, options: Options) -> Table | None:
    """The table, with a row for each summary, unless the sheet has none or lists specimens.

    Two of the three statistics make a summary, so that a slip in the third is not read as values.
    """
    top: list[Row] = []
    with suppress(InputError):  # The search for an ordinary header says what is wrong.
        top = top_rows(sheet, options)
    top = [row for row in top if all(len(str(cell)) < 300 for cell in row[1])]
    if any(len(cells) > _MOST_COLUMNS for _, cells in top):
        return None
    for index, (number, cells) in enumerate(top):
        if not _has_number(cells) and len(_places(cells)) > 1:
            return _across(Header(sheet, number, cells, top[:index], top[index + 1 :]), options)
    return _down(sheet, top, options)


def _has_number(cells: Sequence[Cell]) -> bool:
    return any(map(is_number, cells))


def _places(titles: Sequence[Cell]) -> dict[str, int]:
    """Where n, the mean and the SD, or their kin, first stand among the titles."""
    kinds = [statistic_of(text_of(title)).removeprefix("odd ") for title in titles]
    return {kind: kinds.index(kind) for kind in ("n", "mean", "sd") if kind in kinds}


def _label(cells: list[Cell]) -> str:
    """The text before a row's first number, or its first cell if it has no number."""
    first = next((position for position, cell in enumerate(cells) if is_number(cell)), 1)
    return " ".join(text_of(cell) for cell in cells[:first] if cell not in ("", "=", ":"))


def _at(cells: list[Cell], positions: Iterable[int]) -> list[Cell]:
    return [cells[position] if position < len(cells) else "" for position in positions]


def _across(header: Header, options: Options) -> Table | None:
    places = _places(header.cells)

    def is_summary(cells: list[Cell]) -> bool:
        figures = [c for c in _at(cells, places.values()) if re.search(r"\d", text_of(c))]
        return len(figures) >= len(places) - 1

    below = (cells for _, cells in header.below)
    run = list(takewhile(_has_number, dropwhile(lambda cells: not _has_number(cells), below)))
    summaries = list(filter(is_summary, run))
    several = len(summaries) > 1
    if not summaries or (several and len(places) < 3):
        return None
    others = [cells for _, cells in header.above + header.below if cells not in summaries]
    if _lists_specimens(others, _at(summaries[0], [places["n"]] if "n" in places else [])):
        return None
    table = read_table(header, options)
    for column in table.columns:
        meaning = headers.meaning_of(column.name)
        is_value = meaning is not None and meaning[1:] == ("value", headers.PROPER)
        if several and is_value and column.is_numeric and not statistic_of(column.title):
            return None  # Each row is a specimen, with figures of its own beside its value.
    return None if _is_overruled(table, options) else table


def _down(sheet: Sheet, top: list[Row], options: Options) -> Table | None:
    """Each row becomes a column."""
    numeric = [cells for _, cells in top if _has_number(cells)]
    places = _places(list(map(_label, numeric)))
    others = [cells for _, cells in top if not statistic_of(_label(cells))]
    sizes = list(filter(is_number, numeric[places["n"]])) if "n" in places else []
    if len(places) < 2 or _lists_specimens(others, sizes):
        return None
    letters = [label for label in map(_label, numeric) if len(label) == 1]
    if len(set(letters)) < len(letters):  # N and S may be sides, and S and M sizes.
        return None
    if sheet.delimiter == " ":  # A label of several words must not push its number aside.
        top = [(n, [_label(cells), *filter(_is_entry, cells[1:])]) for n, cells in top]
        numeric = [cells for _, cells in top if _has_number(cells)]
    leading = numeric[places.get("mean", places.get("sd", 0))]
    positions = [position for position, cell in enumerate(leading) if is_number(cell)]
    table = Table(Header(sheet, 0, [], [], []), [])
    for number, cells in top:
        entries, title = _at(cells, positions), _label(cells)
        name, unit = headers.name_and_unit(title)
        beside = (str(cell).strip("()[]") for cell in cells[1:] if cell not in entries)
        unit = unit or next(filter(is_unit, beside), "")
        if any(entry != "" for entry in entries):
            rows = [number] * len(entries)
            column = Column(sheet.name, len(table.columns), title, name, unit, 0, rows, entries)
            table.columns.append(column)
        else:
            table.prose.append(" ".join(map(text_of, cells)))
    table.ignore(options.ignore)
    return None if _is_overruled(table, options) else table


def _is_entry(cell: Cell) -> bool:
    return is_number(cell) or is_unit(str(cell))


def _is_overruled(table: Table, options: Options) -> bool:
    """Whether the user has named a column of values, or has passed over the statistics."""
    titles = [column.title for column in table.columns]
    named = (headers.named_meaning(title, options.columns) for title in titles)
    if any(meaning and meaning.field == "value" for meaning in named):
        return True
    return bool(table.ignored) and len(_places(titles)) < 3


def _lists_specimens(rows: list[list[Cell]], sizes: list[Cell]) -> bool:
    """Whether the rows beside a summary are specimens, and not facts such as "Temperature, 23".

    Specimens have no names, or numbered or repeated ones, or are as many as the summary counts.
    """
    # A row that is split at the wrong delimiter still shows its numbers.
    labels = [
        _label(cells)
        for cells in rows
        if _has_number(cells) or re.search(r"[,;|\t] ?-?\d", " ".join(map(str, cells)))
    ]
    names = Counter(headers.name_and_unit(label)[0] for label in labels)
    identifiers = sum(n for name, n in names.items() if n > 1 or re.search(r"\d|^.{0,2}$", name))
    return identifiers > 1 or len(labels) >= min(map(roughly, sizes), default=2) > 1
