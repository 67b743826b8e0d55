"""Read numbers and statuses from cells, and refuse to guess."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayes_ssr.common.errors import InputError
from bayes_ssr.io.reading.headers import words
from bayes_ssr.io.reading.sheets import Cell
from bayes_ssr.numerics.arrays import Array

_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_CENSORED = re.compile(r"(>=?|≥|<=?|≤)?\s*(.*?)\s*(\+)?", re.DOTALL)
_NUMERIC = re.compile(r"[-+]?[\d.,' ]*\d[\d.,]*([eE][-+]?\d+)?", re.ASCII)
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # a decimal mark, or a thousands separator?
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{other}' ]\d{{3}})+(\{mark}\d*)?")
    for mark, other in (".,", ",.")
}
_FAILED = ("f", "fail", "failed", "failure", "observed", "exact", "broken", "uncensored")
_SURVIVED = (
    "s",
    "c",
    "censored",
    "right censored",
    "suspended",
    "suspension",
    "survived",
    "survivor",
    "runout",
    "run out",
)
STATUS_WORDS = dict.fromkeys(_FAILED, True) | dict.fromkeys(_SURVIVED, False)
_FLAGS = dict.fromkeys(("1", "1 0", "1 00", "yes", "y", "true", "t"), True) | dict.fromkeys(
    ("0", "0 0", "0 00", "no", "n", "false"), False
)


class Cells(NamedTuple):
    """Part of a column, with what it takes to say where a cell is."""

    source: str
    title: str
    rows: Sequence[int]
    cells: Sequence[Cell]

    def error(self, position: int, problem: str) -> InputError:
        return InputError(
            f"{self.source}, row {self.rows[position]}, column {self.title!r}: {problem}"
        )

    def shown(self, position: int) -> str:
        cell = self.cells[position]
        return (
            f"{cell:g}"
            if isinstance(cell, float)
            else repr(cell if len(cell) < 40 else cell[:37] + "...")
        )


def _split(cell: str) -> tuple[str, int]:
    """The digits, and 1 if the value is only known to lie above them, -1 if below."""
    text = unicodedata.normalize("NFKC", cell) if not re.search("[²³¹⁰-⁹¼-¾]", cell) else cell
    text = text.replace("\u2212", "-").replace("\u2019", "'")
    before, digits, after = _CENSORED.fullmatch(text).groups()  # type: ignore[union-attr]
    if before and after:
        return text, 0
    return digits, (-1 if before in ("<", "<=", "≤") else 1) if before or after else 0


def is_number(cell: Cell) -> bool:
    return isinstance(cell, float) or (
        len(cell) < 100 and bool(_NUMERIC.fullmatch(_split(cell)[0]))
    )


def decimal_mark(columns: Sequence[Cells], delimiter: str) -> str:
    """The decimal mark of a table, which its numbers must agree on and leave in no doubt."""
    if not any(_may_hold_marks(column, delimiter) for column in columns):
        return "."
    texts = (
        (c, i, cell) for c in columns for i, cell in enumerate(c.cells) if isinstance(cell, str)
    )
    proof: dict[str, tuple[Cells, int]] = {}
    doubt: dict[str, tuple[Cells, int]] = {}
    groups, whole = False, False
    for column, position, cell in texts:
        digits = _split(cell[:100])[0]
        marks = re.findall("[.,]", digits) if _NUMERIC.fullmatch(digits) else None
        if not marks:
            whole |= marks is not None
        elif _EITHER.fullmatch(digits):
            doubt.setdefault(marks[0], (column, position))
        elif len(marks) == 1:
            proof.setdefault(marks[0], (column, position))
        elif mark := next((m for m in ".," if _GROUPED[m].fullmatch(digits)), None):
            proof.setdefault(mark, (column, position))
            groups = True
    if len(proof) == 2:
        (column, position), (other, at) = sorted(
            proof.values(), key=lambda seen: -seen[0].rows[seen[1]]
        )
        raise column.error(
            position,
            f"{column.shown(position)} has another decimal mark than {other.shown(at)} in row "
            f"{other.rows[at]}. Use one throughout.",
        )
    mark = next(iter(proof), ".")
    unsure = doubt.get("," if mark == "." else ".") if not groups else None
    if not proof and delimiter == ";" and whole:
        unsure = unsure or doubt.get(".")
    if unsure:
        column, position = unsure
        digits = _split(str(column.cells[position]))[0]
        raise column.error(
            position,
            f"{column.shown(position)} is ambiguous: it could be {re.sub('[.,]', '', digits)} or "
            f"{digits.replace(',', '.')}. Remove thousands separators, or name the decimal mark "
            "with --decimal . or --decimal , (decimal= in Python).",
        )
    return mark


def _may_hold_marks(column: Cells, delimiter: str) -> bool:
    text = "".join(cell for cell in column.cells if isinstance(cell, str))
    return "," in text or (delimiter == ";" and "." in text)


def numbers(column: Cells, mark: str, empty: float | None = None) -> tuple[Array, Array]:
    """The values, and their sides as `_split` gives them. A blank is `empty`, if that is given."""
    cells, sides = column.cells, np.zeros(len(column.cells), dtype=int)
    if mark == "." and not re.search(
        r"[^-+.\deE]", "".join(c for c in cells if isinstance(c, str)), re.ASCII
    ):
        try:
            return np.array(cells, dtype=float), sides
        except ValueError:
            pass  # The loop below reads or names the cell.
    values = np.empty(len(cells))
    for position, cell in enumerate(cells):
        if isinstance(cell, float):
            values[position] = cell
        elif empty is not None and cell.casefold().lstrip("+-") in ("", "inf", "infinity", "∞"):
            values[position] = empty
        elif not cell:
            raise column.error(
                position, "the cell is empty, a gap among the numbers. Fill it or remove it."
            )
        else:
            digits, sides[position] = (
                (cell, 0)
                if cell[0].isdigit() and cell[-1].isdigit() and cell.isascii()
                else _split(cell[:100])
            )
            if _GROUPED[mark].fullmatch(digits):
                digits = re.sub(rf"[^-\d{mark}]", "", digits)
            stray = mark == "," and "." in digits
            if (
                stray
                or len(cell) > 100
                or not _PLAIN.fullmatch(digits := digits.replace(mark, "."))
            ):
                hint = (
                    "Open and save the workbook, so that it is calculated."
                    if cell[0] == "="
                    else ("Correct or remove it; write a survivor as 15+ or >15.")
                )
                raise column.error(position, f"{column.shown(position)} is not a number. {hint}")
            values[position] = float(digits)
    return values, sides


def failures(column: Cells, yes_means_failed: bool) -> Array:
    """Whether each unit failed. Words speak for themselves; 1 and yes answer the column's title."""
    spelled = {cell: words(cell) for cell in set(column.cells)}
    flags = _FLAGS | ({"f": False} if "t" in spelled.values() else {})  # T/F, not failed/suspended
    meaning = STATUS_WORDS | {word: flag == yes_means_failed for word, flag in flags.items()}
    if column.cells and "c" in spelled.values() and "s" in spelled.values():
        del meaning["c"]  # Beside "suspended" it would be "complete".
    known = {
        cell: meaning[w]
        for cell, w in spelled.items()
        if w in meaning and not str(cell).startswith(("-", "."))
    }
    for position, cell in enumerate(column.cells if len(known) < len(spelled) else ()):
        if cell not in known:
            what = (
                f"{column.shown(position)} is an unknown status"
                if cell != ""
                else "the status is empty"
            )
            raise column.error(
                position, f"{what}. Use 1/0, yes/no, F/S, or failed/censored/suspended."
            )
    return np.array([known[cell] for cell in column.cells], dtype=bool)
