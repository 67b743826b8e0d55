"""Judge each column that is not read: it is harmless, it earns a warning, or it stops the read."""

import re

import numpy as np

from bayes_ssr.common.units import is_unit
from bayes_ssr.io.reading.column import Column
from bayes_ssr.io.reading.doubts import Reading, warn_if_varied
from bayes_ssr.io.reading.headers import is_bookkeeping, meaning_of
from bayes_ssr.io.reading.observations import Observations
from bayes_ssr.io.reading.splitting import Part
from bayes_ssr.io.reading.unread_numbers import check_numbers
from bayes_ssr.io.reading.unread_words import check_words
from bayes_ssr.io.reading.vocabulary import SAYS_CENSORING

_UNIT_TITLE = re.compile(
    r"(?:(?:value|strength|stress|load|time|life) )?(?:units?|uom)|einheit|unite|unidad"
)


def is_unit_column(column: Column) -> bool:
    cells = [] if column.is_numeric else [str(cell) for cell in column.few(12) or () if cell != ""]
    if not cells or not all(map(is_unit, cells)):
        return False
    if _UNIT_TITLE.fullmatch(column.name):
        return True
    # Under any other header, letters and initials may only look like units.
    is_spelled = any(len(cell) > 1 and not cell.isupper() for cell in cells)
    return len(cells) > 1 and is_spelled and not is_bookkeeping(column.name)


def check_unread(part: Part, rows: Observations) -> None:
    """`rows` has one observation for each row of the part."""
    reading = Reading(part, rows.values, rows.survived)
    explained = _clock_readings(reading)
    for column in part.unread:
        if column.position in part.chosen_by:
            warn_if_varied(column, reading)
        elif column in explained or is_unit_column(column) or _repeats_status(column, reading):
            continue
        elif column.is_numeric and len(column.numbers):
            check_numbers(column, reading)
        else:
            check_words(column, reading)


def _repeats_status(column: Column, reading: Reading) -> bool:
    """Whether the column only tells the survivors from the failures once more."""
    survived = reading.survived
    if not survived.any() or survived.all() or len(column.few(2) or ()) != 2:
        return False
    if column.is_numeric and not (column.is_flags or SAYS_CENSORING.search(column.name)):
        return False  # Counts may fall that way by chance.
    first = np.array([cell == column.cells[0] for cell in column.cells])
    return bool((first == (survived == survived[0])).all())


def _clock_readings(reading: Reading) -> list[Column]:
    """A start and an end whose difference is the value that was read."""
    ends = {m.field: c for c in reading.part.unread if (m := meaning_of(c.name))}
    if "lower" in ends and "upper" in ends:
        elapsed = ends["upper"].rough - ends["lower"].rough
        if np.allclose(elapsed, reading.values, rtol=1e-3):
            return [ends["lower"], ends["upper"]]
    return []
