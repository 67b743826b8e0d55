"""The form to which text, worksheets and data frames are all brought: numbered rows of cells."""

import numbers
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from bayes_ssr.io.reading.vocabulary import Cell

_NOT_NUMBERS = (bool, np.timedelta64)

type Row = tuple[int, list[Cell]]  # the row's number as the user sees it, and its cells


@dataclass(frozen=True)
class Sheet:
    """One way to read a source: a worksheet, or the text split at one delimiter."""

    name: str
    rows: Callable[[], Iterator[Row]]
    delimiter: str = ""
    is_worksheet: bool = False
    # Rows that someone has hidden or struck through, known once they have been read.
    set_aside: dict[int, str] = field(default_factory=dict)
    merged: dict[int, list[range]] = field(default_factory=dict)  # the rows, by column from 0
    comments: dict[int, str] = field(default_factory=dict)  # those attached to cells, by row
    # A quicker way to the columns below a row, given their number. It may decline.
    columns: Callable[[int, int], list[list[Cell]] | None] | None = None


def cell_of(value: object) -> Cell:
    if isinstance(value, str):
        return str(value).strip()
    # The plain types come first, since the test for an abstract one is slow.
    if isinstance(value, (float, int, numbers.Real)) and not isinstance(value, _NOT_NUMBERS):
        return "" if value != value else float(value)
    return "" if value is None or str(value) in ("<NA>", "NaT") else str(value).strip()


def is_filled(row: Row) -> bool:
    return row[1].count("") < len(row[1])
