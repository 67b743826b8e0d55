"""Find the table in a source, and split its columns by role."""

import itertools
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from bayes_ssr.common import limits
from bayes_ssr.common.errors import InputError, warn
from bayes_ssr.io.reading import headers
from bayes_ssr.io.reading.cell_values import STATUS_WORDS, Cells, is_number
from bayes_ssr.io.reading.headers import Column, Columns
from bayes_ssr.io.reading.sheets import Cell, Row, Sheet, too_many_rows
from bayes_ssr.specification.parameters import ROLES

MEASURED = ("value", "lower", "upper")  # the fields that hold measurements
_HEADER_WITHIN = 100  # rows from the top
_SPREADSHEET_ERROR = re.compile(r"#[A-Z#]")


@dataclass
class Table:
    """The cells of each role by field, their units, and notes on what was passed over."""

    name: str
    delimiter: str
    roles: dict[str, dict[str, Cells]] = field(default_factory=dict)
    units: dict[str, tuple[str, str]] = field(default_factory=dict)  # unit, and where it stands
    notes: list[str] = field(default_factory=list)


@dataclass
class _Header:
    sheet: Sheet
    number: int
    cells: list[Cell]
    columns: Columns
    titles: int  # rows of text above it

    @property
    def numeric(self) -> list[int]:
        return [c.position for (_, kind), c in self.columns.items() if kind in MEASURED]


def find_table(
    sheets: list[Sheet], named: Mapping[str, str], labels: Mapping[str, str], only: str | None
) -> Table:
    found, problems = [], []
    for sheet in sheets:
        try:
            if header := _find_header(sheet, named, only):
                found.append(header)
        except InputError as error:
            problems.append(error)
    if problems and (sheets[0].is_worksheet or not found):
        raise problems[0]
    if len(found) > 1 and sheets[0].is_worksheet:
        names = " and ".join(header.sheet.name for header in found)
        raise InputError(f"Both {names} hold data. Choose one with --sheet (sheet= in Python).")
    if found:
        # Between delimiters: the one that explains most columns, and then makes the most.
        return _read(
            max(found, key=lambda h: (len(h.columns), len(h.cells) * (h.sheet.delimiter != " "))),
            labels,
        )
    top = [row for sheet in sheets for row in _top(sheet)[:1]]
    if not top:
        raise InputError(f"{sheets[0].name} is empty. It needs a header row and data.")
    if only and not named and (header := _lone_column(sheets, only)):
        return _read(header, labels)
    number, cells = max(top, key=lambda row: len(row[1]))
    wanted = f" named {', '.join(map(repr, named.values()))}" if named else ""
    needs = "a value column" if only else "the columns strength and stress, or role and value"
    raise InputError(
        f"{sheets[0].name}: no header{wanted} was found; row {number} has "
        f"{', '.join(repr(str(cell)[:30]) for cell in cells[:12])}. It needs {needs}. Rename "
        "them, or name them with --column strength=NAME --column stress=NAME (columns= in "
        "Python)."
    )


def _filled(row: Row) -> bool:
    return row[1].count("") < len(row[1])


def _top(sheet: Sheet) -> list[Row]:
    return list(itertools.islice(filter(_filled, sheet.rows()), _HEADER_WITHIN))


def _find_header(sheet: Sheet, named: Mapping[str, str], only: str | None) -> _Header | None:
    """The last row that reads as a header before numbers begin: a title may read as one too."""
    header, top = None, _top(sheet)
    for titles, (number, cells) in enumerate(top):
        if header:
            under = [cells[p] for p in header.numeric if p < len(cells) and cells[p] != ""]
            if under and all(map(is_number, under)):
                break
        if len(cells) > 2000 or any(len(str(cell)) > 300 for cell in cells):
            continue
        columns = headers.match(f"{sheet.name}, row {number}", cells, named, only)
        titled = [headers.words(c.title) for c in (columns or {}).values()]
        if columns and (
            only or all(any(t.startswith(headers.words(n)) for t in titled) for n in named.values())
        ):
            header = _Header(sheet, number, cells, columns, titles)
    for number, cells in top[: header.titles] if header else ():
        filled = [cell for cell in cells if cell != ""]
        if any(map(is_number, filled)) and all(
            is_number(c) or headers.words(c) in headers.ROLE_WORDS for c in filled
        ):
            raise InputError(
                f"{sheet.name}, row {number}: data stand above the header. Move the header up."
            )
    return header


def _lone_column(sheets: list[Sheet], role: str) -> _Header | None:
    """A file of one role may be a bare list of numbers, with or without a line of text on top."""
    filled = [(sheet, top) for sheet in sheets if (top := _top(sheet))]
    (sheet, top), column = filled[0], {(role, "value"): Column(0, "1", "")}
    if (sheet.is_worksheet and len(filled) > 1) or any(_filled((0, cells[1:])) for _, cells in top):
        return None
    if all(re.fullmatch(r"\d+,[01]", str(cells[0])) for _, cells in top):
        return None  # Decimal commas, or a value and a status?
    number, cells = top[0]
    if is_number(cells[0]):
        return _Header(sheet, number - 1, ["1"], column, 0)
    # A first line that starts like a number is a mistyped value, and one with commas a header.
    if not re.fullmatch(r"[^\W\d][^,;]*", str(cells[0])) or headers.words(cells[0]) in (
        "na",
        "n a",
        "nan",
        "inf",
    ):
        return None
    name = str(cells[0])
    return _Header(
        sheet, number, cells, {(role, "value"): Column(0, name, headers.name_and_unit(name)[1])}, 0
    )


def _read(header: _Header, labels: Mapping[str, str]) -> Table:
    sheet, columns = header.sheet, dict(header.columns)
    table = Table(sheet.name, sheet.delimiter)
    numbers, body = _body(header, table)
    used = [column.position for column in columns.values()]
    if body and all(
        not cell or headers.UNIT.fullmatch(str(cell).strip("()[] "))
        for cell in (body[0][p] for p in used)
    ):
        units = {key: str(body[0][c.position]).strip("()[] ") for key, c in columns.items()}
        if any(units.values()):
            columns = {key: c._replace(unit=units[key] or c.unit) for key, c in columns.items()}
            table.notes.append(f"row {numbers[0]} taken as units")
            numbers, body = numbers[1:], body[1:]
    if header.titles:
        table.notes.append(f"{header.titles} title row{'s' * (header.titles > 1)} skipped")
    _check_unused(header, numbers, body, table)

    def cells(column: Column, rows: list[int] | range) -> Cells:
        return Cells(
            sheet.name,
            column.title,
            [numbers[i] for i in rows],
            [body[i][column.position] for i in rows],
        )

    if ("", "role") in columns:
        rows_of = _rows_by_role(cells(columns.pop(("", "role")), range(len(body))), labels)
        columns = {(role, key[1]): column for role in rows_of for key, column in columns.items()}
    else:
        if sheet.delimiter == " ":
            _require_aligned(header, numbers, body)
        rows_of = {}
        for role in dict.fromkeys(key[0] for key in columns):
            own = [c.position for key, c in columns.items() if key[0] == role]
            last = next(
                (i for i in reversed(range(len(body))) if any(body[i][p] != "" for p in own)), -1
            )
            rows_of[role] = list(range(last + 1))
    for (role, kind), column in columns.items():
        if rows_of[role]:
            table.roles.setdefault(role, {})[kind] = cells(column, rows_of[role])
            if kind in MEASURED and column.unit:
                table.units[f"{role} {kind}"] = (
                    column.unit,
                    f"{sheet.name}, row {header.number}, column {column.title!r}",
                )
    return table


def _body(header: _Header, table: Table) -> tuple[list[int], list[tuple[Cell, ...]]]:
    """The rows of data, each as wide as the header."""
    width = max(position for position, cell in enumerate(header.cells) if cell != "") + 1
    numbers, body, comments = [], [], 0
    for number, cells in filter(_filled, header.sheet.rows()):
        if number <= header.number:
            continue
        first = cells[0]
        if (
            isinstance(first, str)
            and first.startswith("#")
            and not _SPREADSHEET_ERROR.match(first)
            and not re.match(r"#\d", first)
            and not any(is_number(cells[p]) for p in header.numeric if p < len(cells))
        ):
            comments += 1
            continue
        if len(cells) != width:
            for position in range(width, len(cells)):
                if cells[position] != "":
                    raise InputError(
                        f"{table.name}, row {number}, column {position + 1}: {cells[position]!r} "
                        "has no header. If it is part of a number, put quotes round numbers that "
                        "hold a comma; otherwise give the column a header."
                    )
            cells = cells[:width] + [""] * (width - len(cells))
        numbers.append(number)
        body.append(tuple(cells))  # The garbage collector would rescan a list, again and again.
        if len(body) > limits.ROWS:
            raise too_many_rows(table.name)
    if comments:
        table.notes.append(f"{comments} comment row{'s' * (comments > 1)} skipped")
    return numbers, body


def _require_aligned(header: _Header, numbers: list[int], body: list[tuple[Cell, ...]]) -> None:
    for number, cells in zip(numbers, body, strict=True):
        if cells[-1] == "" and len({role for role, _ in header.columns}) > 1:
            raise InputError(
                f"{header.sheet.name}, row {number}: a value is missing, and with spaces between "
                "the columns it cannot be told which. Use commas or tabs, or a role column."
            )


def _check_unused(
    header: _Header, numbers: list[int], body: list[tuple[Cell, ...]], table: Table
) -> None:
    """Name the columns that are not read, and stop at any that would change the answer."""
    used, ignored = {column.position for column in header.columns.values()}, []
    for position, title in enumerate(header.cells[: len(body[0]) if body else 0]):
        if position in used or not (distinct := {row[position] for row in body} - {""}):
            continue
        ignored.append(repr(title) if title != "" else f"number {position + 1}")
        place = f"{table.name}, row {header.number}, column {ignored[-1]}"
        spelled = {headers.words(cell) for cell in distinct} if len(distinct) < 10 else {""}
        if (
            len(spelled) > 1
            and all(headers.UNIT.fullmatch(str(c)) for c in distinct)
            and headers.words(title) in ("unit", "units")
        ):
            raise InputError(
                f"{place}: the values are in different units "
                f"({', '.join(sorted(map(str, distinct)))}). Convert them to one."
            )
        says_censoring = re.search(r"cens|status|fail|surviv|suspen", headers.words(title))
        remedy = (
            "If it is, name it with --column status=NAME (1 means failed) or --column "
            "censored=NAME (1 means censored); columns= in Python."
        )
        if len(spelled) > 1 and (
            spelled <= set(STATUS_WORDS) or (says_censoring and len(spelled) == 2)
        ):
            raise InputError(
                f"{place}: this looks like a censoring status. {remedy} If not, remove it."
            )
        if spelled in ({"0", "1"}, {"yes", "no"}, {"true", "false"}):
            warn(f"{place} is not read, though it could be a censoring status. {remedy}")
    if ignored:
        table.notes.append(f"columns not used: {', '.join(ignored)}")


def _rows_by_role(column: Cells, labels: Mapping[str, str]) -> dict[str, list[int]]:
    meaning = headers.ROLE_WORDS | {
        headers.words(str(label)): role for role, label in labels.items()
    }
    known = {cell: meaning.get(headers.words(cell)) for cell in set(column.cells)}
    rows: dict[str, list[int]] = {role: [] for role in ROLES}
    for position, cell in enumerate(column.cells):
        if (role := known[cell]) is None:
            raise column.error(
                position,
                f"{column.shown(position)} is not a role. Use strength or stress, or say what your "
                "labels mean with --label strength=A --label stress=B (labels= in Python).",
            )
        rows[role].append(position)
    return rows
