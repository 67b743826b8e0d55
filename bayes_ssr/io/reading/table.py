"""Read the rows below a header into columns, and say which rows were passed over."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from bayes_ssr.common import limits
from bayes_ssr.common.cautions import Caution, warn
from bayes_ssr.common.errors import InputError
from bayes_ssr.common.units import is_unit
from bayes_ssr.io.reading import headers, vocabulary
from bayes_ssr.io.reading.cell_values import is_number
from bayes_ssr.io.reading.column import Column
from bayes_ssr.io.reading.locating import Header, is_prose, is_units
from bayes_ssr.io.reading.options import Options, among
from bayes_ssr.io.reading.sources import too_many_rows
from bayes_ssr.io.reading.vocabulary import Cell, text_of, words

type Body = tuple[Sequence[int], list[list[Cell]]]  # the numbers of the rows, and the columns

_LABELS = ("status", "censored", "censoring", "mode", "lot")
_NOT_A_COMMENT = re.compile(r"#[A-Z#\d]")  # a spreadsheet's error, or a specimen's number


@dataclass
class Table:
    header: Header
    columns: list[Column]  # all of one length, without those that the user has said to ignore
    ignored: list[Column] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    prose: list[str] = field(default_factory=list)  # titles and comments
    footnotes: dict[int, str] = field(default_factory=dict)  # by row; a cell's comment is one too

    @property
    def name(self) -> str:
        return self.header.sheet.name

    @property
    def rows(self) -> Sequence[int]:
        return self.columns[0].rows if self.columns else ()

    def drop(self, positions: set[int]) -> None:
        if positions:
            size = len(self.rows)
            at_end = min(positions) == size - len(positions)
            kept = (
                range(min(positions)) if at_end else [p for p in range(size) if p not in positions]
            )
            self.columns = [column.take(kept) for column in self.columns]

    def ignore(self, names: Sequence[str]) -> None:
        for wanted in names:
            alike = [c for c in self.columns if headers.is_called(c.title, wanted)]
            for column in filter(None, [found] if (found := self.find(wanted)) else alike):
                if column in self.columns:
                    self.columns.remove(column)
                    self.ignored.append(column)

    def find(self, wanted: str) -> Column | None:
        """The column that the user means: by its header, its number or a word of its header."""
        for matches in (
            lambda c: c.title == wanted,
            lambda c: headers.is_called(c.title, wanted),
            lambda c: str(c.position + 1) == wanted,
            lambda c: f" {words(wanted)} " in f" {c.name} ",
        ):
            if len(found := list(filter(matches, self.columns + self.ignored))) == 1:
                return found[0]
        return None


def counted(number: float, noun: str) -> str:
    return f"{number:,.0f} {noun}{'s' * (number != 1)}"


def read_table(header: Header, options: Options) -> Table:
    table = Table(header, [])
    table.prose = [" ".join(map(text_of, cells)) for _, cells in header.above]
    table.prose += [text_of(header.cells[-1])] if header.is_bare else []
    numbers, columns = _plain_body(header, options) or _body(table, options)
    for position, cells in enumerate(columns):
        title = text_of(header.cells[position])
        name, unit = headers.name_and_unit(title)
        table.columns.append(
            Column(table.name, position, title, name, unit, header.number, numbers, cells)
        )
    table.footnotes |= {n: text for n, text in header.sheet.comments.items() if n in numbers}
    _fill_merged(table)
    _drop_set_aside(table, options)
    _take_units(table)
    if header.above:
        table.notes.append(f"{counted(len(header.above), 'title row')} skipped")
    if options.skip_rows and header.number >= 0:
        table.notes.append(f"the first {counted(options.skip_rows, 'row')} skipped as asked")
    _drop_footnotes(table)
    table.ignore(options.ignore)
    return table


def _width(header: Header) -> int:
    return max(position for position, cell in enumerate(header.cells) if cell != "") + 1


def _plain_body(header: Header, options: Options) -> Body | None:
    if options.drop_rows or not header.sheet.columns or not header.below:
        return None
    start = header.below[0][0] - 1
    if not (columns := header.sheet.columns(start, _width(header))):
        return None
    if len(columns[0]) > limits.ROWS:
        raise too_many_rows(header.sheet.name)
    return range(start + 1, start + 1 + len(columns[0])), columns


def _body(table: Table, options: Options) -> Body:
    """The rows of data, each as wide as the header."""
    header, width, unwanted = table.header, _width(table.header), options.drop_rows
    numbers, body, comments, dropped, start = [], [], 0, 0, header.number
    for number, cells in header.sheet.rows():
        if number <= start or cells.count("") == len(cells):
            continue
        if unwanted and among(number, unwanted):
            dropped += 1
            continue
        first = cells[0]
        if isinstance(first, str) and first[:1] == "#" and _is_comment(header, cells):
            comments += 1
            table.prose.append(" ".join(map(text_of, cells)))
            continue
        if len(cells) != width:
            if header.is_bare and is_prose(cells):  # such as "Mean, 425.25"
                cells = [*[""] * (width - 1), " ".join(map(text_of, cells)).strip()]
            _require_headed(table.name, number, cells, width)
            cells = cells[:width] + [""] * (width - len(cells))
        numbers.append(number)
        body.append(tuple(cells))  # The garbage collector would rescan a list, again and again.
        if len(body) > limits.ROWS:
            raise too_many_rows(table.name)
    if comments:
        table.notes.append(f"{counted(comments, 'comment row')} skipped")
    if dropped:
        table.notes.append(f"{counted(dropped, 'row')} left out as asked")
    return numbers, [[row[position] for row in body] for position in range(width)]


def _is_comment(header: Header, cells: list[Cell]) -> bool:
    measured = header.measured or range(len(cells))
    return not _NOT_A_COMMENT.match(str(cells[0])) and not any(
        is_number(cells[position]) for position in measured if position < len(cells)
    )


def _require_headed(name: str, number: int, cells: list[Cell], width: int) -> None:
    for position in range(width, len(cells)):
        if cells[position] != "":
            raise InputError(
                f"{name}, row {number}, column {position + 1}: {cells[position]!r} has no header. "
                "If it is part of a number, put quotes round numbers that hold a comma; otherwise "
                f"give the column a header, or leave the row out with --drop-rows {number}."
            )


def _fill_merged(table: Table) -> None:
    """A label that is merged down several rows is that of each. A measurement is not."""
    merged = table.header.sheet.merged
    at = {row: position for position, row in enumerate(table.rows)} if merged else {}
    for index, column in enumerate(table.columns):
        spans = [rows for rows in merged.get(column.position, ()) if rows[0] in at]
        meaning = headers.meaning_of(column.name)
        is_label = meaning.field in _LABELS if meaning else vocabulary.CONDITION.search(column.name)
        if spans and (is_label or not column.is_numeric):
            cells = list(column.cells)
            for rows in spans:
                for position in (at[row] for row in rows if row in at):
                    cells[position] = cells[at[rows[0]]]
            table.columns[index] = replace(column, cells=cells)


def _drop_set_aside(table: Table, options: Options) -> None:
    reasons = table.header.sheet.set_aside
    found = [
        position
        for position, row in enumerate(table.rows if reasons else ())
        if row in reasons and not among(row, options.keep_rows)
        if any(is_number(column.cells[position]) for column in table.columns)
    ]
    if not found:
        return
    row = table.rows[found[0]]
    if options.hidden_rows is None:
        more = f", like {counted(len(found) - 1, 'other')}" if len(found) > 1 else ""
        raise InputError(
            f"{table.name}, row {row}: the row is {reasons[row]}{more}, so it may not be meant to "
            "count. Say with --hidden-rows skip or --hidden-rows read (hidden_rows= in Python)."
        )
    done = "left out" if options.hidden_rows == "skip" else "read"
    table.notes.append(f"{counted(len(found), f'{reasons[row]} row')} {done}")
    table.drop(set(found) if options.hidden_rows == "skip" else set())


def _take_units(table: Table) -> None:
    """Rows of units or dashes below the header. Over a column of text, any remark may stand."""
    while len(table.rows) > 1:
        first = [column.cells[0] for column in table.columns]
        if any(map(is_number, first)):
            return
        over_numbers = [str(c.cells[0]) for c in table.columns if any(map(is_number, c.cells[1:5]))]
        says_unit = any(is_unit(cell) or re.match(r"[(\[]", cell) for cell in over_numbers)
        is_rule = all(re.fullmatch(r"[-=_:+\u2013\u2014 ]*", str(cell)) for cell in first)
        measured = table.header.measured
        deciding = [first[p] for p in measured if p < len(first)] if measured else over_numbers
        if not (is_rule or (says_unit and is_units(deciding))):
            return
        table.notes.append(f"row {table.rows[0]} taken as {'a rule' if is_rule else 'units'}")
        for index, column in enumerate(table.columns):
            unit = str(column.cells[0]).strip("()[] ")
            unit = unit if re.search(r"[\w%]", unit.replace("_", "")) else column.unit
            table.columns[index] = replace(column.take(range(1, len(column))), unit=unit)


def _drop_footnotes(table: Table) -> None:
    """Sentences below the table, each alone in its row."""
    found: set[int] = set()
    for position in reversed(range(len(table.rows))):
        cells = [cell for column in table.columns if (cell := column.cells[position]) != ""]
        if not cells or any(map(is_number, cells)) or not is_prose(cells):
            break
        if len(words(cells[0]).split()) < 3:
            break
        found.add(position)
        table.footnotes[table.rows[position]] = " ".join(map(text_of, cells))
    if found and len(found) < len(table.rows):
        table.notes.append(f"{counted(len(found), 'line')} of text below the table skipped")
        table.drop(found)


def check_prose(table: Table, options: Options) -> None:
    """For a table in which no survivor was found: a remark may say that there are some."""
    for row, line in table.footnotes.items():
        is_settled = among(row, options.keep_rows + options.drop_rows)
        if vocabulary.SURVIVED.search(words(line)) and not is_settled:
            raise InputError(
                f"{table.name}, row {row}: {line.strip()[:80]!r} may say that units survived, but "
                "every value is read as a failure. Give each survivor, as 15+ or with a status; if "
                f"there is none, use --keep-rows {row} (keep_rows= in Python)."
            )
    for line in table.prose:
        if vocabulary.SURVIVED.search(words(line)):
            warn(
                Caution(
                    "unread_survivors",
                    f"{table.name}: every value was read as a failure, but a line that was passed "
                    f"over says {line.strip()[:80]!r}. Mark any survivor, as 15+ or in a status "
                    "column.",
                )
            )
            return
