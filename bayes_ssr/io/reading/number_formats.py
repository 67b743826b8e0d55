"""A workbook's number formats, which can show a bound, a unit or a percentage."""

import functools
import operator
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from bayes_ssr.common.units import is_unit, same_unit
from bayes_ssr.io.reading.column import Column
from bayes_ssr.io.reading.vocabulary import Cell

_TOKEN = re.compile(r'"[^"]*"|\\.|[_*].|\[[^\]]*\]|General|[eE][-+]|.', re.IGNORECASE | re.DOTALL)
_COMPARE = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
_REMEDY = "--number-formats stored (number_formats= in Python)"


class Look(NamedTuple):
    """What a format adds to the digits."""

    side: int = 0  # 1 for "15+" or ">15", -1 for "<15"
    text: str = ""
    factor: float = 1.0  # shown over stored: 100 for a percentage


class Formatted(float):
    """A stored number that the user sees with something added."""

    look: Look


class Bound(float):
    """A number that the true value lies above (side 1) or below (side -1)."""

    side: int


def as_shown(value: float, number_format: str) -> Cell:
    """The cell for a stored number: itself, a `Formatted`, or text that is shown in its place."""
    sections = _sections(number_format)
    if any(condition for condition, _ in sections):
        holds = (look for c, look in sections if not c or _COMPARE[c[0]](value, c[1]))
        look = next(holds, Look())
    else:
        place = 1 if value < 0 else 2 if value == 0 else 0
        look = sections[place if place < len(sections) else 0][1]
    if isinstance(look, str):
        return look if any(map(str.isalpha, look)) else value
    if look == Look():
        return value
    formatted = Formatted(value)
    formatted.look = look
    return formatted


@functools.lru_cache(1024)
def _sections(number_format: str) -> list[tuple[tuple[str, float] | None, Look | str]]:
    sections: list[list[str]] = [[]]
    for token in _TOKEN.findall(number_format):
        if token == ";":
            sections.append([])
        else:
            sections[-1].append(token)
    found = []
    for tokens in sections:
        test = re.search(r"\[(<>|[<>]=?|=)\s*(-?\d+\.?\d*)\]", "".join(tokens))
        found.append(
            (test and (test[1], float(test[2])), _look([t for t in tokens if t[0] not in "[_*"]))
        )
    return found


def _look(tokens: list[str]) -> Look | str:
    def literal(part: list[str]) -> str:
        return "".join(t.strip('"').removeprefix("\\") for t in part if t not in ".,").strip("() ")

    digits = [
        i for i, t in enumerate(tokens) if t in ("0", "#", "?", "@") or t.lower() == "general"
    ]
    if not digits:
        return literal(tokens)
    before, after = literal(tokens[: digits[0]]).strip("+- "), literal(tokens[digits[-1] + 1 :])
    thousands = "".join(tokens[digits[-1] + 1 :])
    factor = 100.0 ** tokens.count("%") / 1000.0 ** (len(thousands) - len(thousands.lstrip(",")))
    side = -1 if before.startswith(("<", "≤")) else 1 if before.startswith((">", "≥")) else 0
    text = f"{before.lstrip('<>=≤≥ ')} {after.strip('+ ')}".strip()
    return Look(side or int(after.startswith("+") or after.endswith("+")), text, factor)


def apply_formats(columns: Sequence[Column], choice: str | None, alone: bool) -> list[Column]:
    """The columns of measurements as the user sees them.

    `alone` says that the other role comes from elsewhere, so that 45% could mean 45 or 0.45.
    """
    if choice == "stored" or not any(Formatted in set(map(type, c.cells)) for c in columns):
        return list(columns)
    looks = [
        (column, position, getattr(cell, "look", Look()))
        for column in columns
        for position, cell in enumerate(column.cells)
        if cell != ""
    ]
    scaled = [entry for entry in looks if entry[2].factor != 1]
    if scaled and not choice and (alone or len({look.factor for *_, look in looks}) > 1):
        column, position, look = scaled[0]
        stored = float(column.cells[position])
        raise column.error(
            position,
            f"the cell holds {stored:g} but shows {stored * look.factor:g}{look.text}. Say which "
            f"is meant with --number-formats shown or {_REMEDY}.",
        )
    return [_applied(column, choice == "shown") for column in columns]


def _applied(column: Column, scale: bool) -> Column:
    looks = {p: getattr(c, "look", Look()) for p, c in enumerate(column.cells) if c != ""}
    texts = {p: look.text if scale or look.factor == 1 else "" for p, look in looks.items()}
    unit = column.unit or next(iter(texts.values()), "")
    for position, text in texts.items():
        fits = same_unit(text, unit) and (column.unit or bool(text) == bool(unit))
        if not fits or (text and not column.unit and not is_unit(text) and not scale):
            others = f"others are in {unit}" if unit and unit != text else "that is not understood"
            raise column.error(
                position,
                f"its number format shows {column.shown(position)} "
                f"{f'with {text!r}' if text else 'with no unit'}, and {others}. Give every cell "
                f"the same unit, or read the numbers as they are with {_REMEDY}.",
            )
    cells = list(column.cells)
    for position, look in looks.items():
        if look != Look():
            cells[position] = value = float(cells[position]) * (look.factor if scale else 1)
            if look.side:
                cells[position] = bound = Bound(value)
                bound.side = look.side
    return replace(column, cells=cells, unit=unit)
