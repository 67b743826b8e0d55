"""Tell numbers from text in single cells."""

import math
import re
import unicodedata

from bayes_ssr.io.reading.vocabulary import Cell

_CENSORED = re.compile(r"(>=?|≥|<=?|≤)?\s*(.*?)\s*(\+)?", re.DOTALL)
NUMERIC = re.compile(r"[-+]?[\d.,' ]*\d[\d.,]*([eE][-+]?\d+)?", re.ASCII)
# By decimal mark: a number with separators between its thousands.
GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{other}' ]\d{{3}})+(\{mark}\d*)?")
    for mark, other in (".,", ",.")
}


def digits_and_side(cell: str) -> tuple[str, int]:
    """The digits, and 1 if the value is only known to lie above them, -1 if below."""
    text = unicodedata.normalize("NFKC", cell) if not re.search("[²³¹⁰-⁹¼-¾]", cell) else cell
    text = text.replace("\u2212", "-").replace("\u2019", "'")
    parts = _CENSORED.fullmatch(text)
    if parts is None or (parts[1] and parts[3]):
        return text, 0
    return parts[2], (-1 if parts[1] in ("<", "<=", "≤") else 1) if parts[1] or parts[3] else 0


def is_number(cell: Cell) -> bool:
    return isinstance(cell, float) or (
        len(cell) < 100 and bool(NUMERIC.fullmatch(digits_and_side(cell)[0]))
    )


def roughly(cell: Cell) -> float:
    """The number, or NaN. It guesses at separators, so it serves only to judge a column."""
    if isinstance(cell, float):
        return cell
    if not cell or cell[0].isalpha():
        return math.nan
    try:
        return float(cell.strip("<>+").replace(",", "."))
    except ValueError:
        digits = digits_and_side(cell[:100])[0]
    for mark, grouped in GROUPED.items():
        if grouped.fullmatch(digits):
            digits = re.sub(rf"[^-\d{mark}]", "", digits)
            break
    try:
        return float(digits.replace(",", "."))
    except ValueError:
        return math.nan


def key_of(cell: Cell) -> Cell:
    """What two labels share if they are the same label: 1 and 1.0, or Dry and dry."""
    number = roughly(cell)
    return " ".join(str(cell).casefold().split()) if math.isnan(number) else float(number)
