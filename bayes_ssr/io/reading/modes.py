"""Failure modes: count only the chosen ones, or say that several are pooled."""

import re
from dataclasses import replace

import numpy as np

from bayes_ssr.common.cautions import Caution, warn
from bayes_ssr.common.errors import InputError
from bayes_ssr.io.reading.cell_values import key_of
from bayes_ssr.io.reading.column import Column
from bayes_ssr.io.reading.observations import Observations
from bayes_ssr.io.reading.options import Options
from bayes_ssr.io.reading.splitting import Part
from bayes_ssr.io.reading.unread_words import names_modes
from bayes_ssr.io.reading.vocabulary import KIND_OF_FAILURE, MISSING, Cell, text_of, words

_UNRECORDED = MISSING | {"blank", "unknown", "not known", "not recorded"}
_PLACES = {"top", "middle", "bottom", "edge", "centre", "center"}  # where specimens are cut, too
_JOINT = re.compile(r"\s*[/+&,;]\s*|\s+and\s+")


def mode_column(part: Part, options: Options) -> Column | None:
    """The column that is headed as the modes, or else one whose words are modes."""
    if "mode" in part.fields:
        return part.fields["mode"]
    if status := part.fields.get("status"):
        labelled = set(map(key_of, options.labels.get("failed", ())))
        kinds: set[Cell] = set()
        for cell in status.few(50) or ():
            if kind := KIND_OF_FAILURE.match(words(cell)):
                kinds.add(kind[0])
            elif key_of(cell) in labelled:
                kinds.add(key_of(cell))
        if len(kinds) > 1:
            return status
    for column in part.unread:
        if column.few(50) and names_modes(column) and set(map(words, column.distinct)) - _PLACES:
            return column
    return None


def for_modes(found: Observations, part: Part, options: Options, notes: list[str]) -> Observations:
    """Failures by any mode but the chosen ones, as survivors of those."""
    if not (column := mode_column(part, options)):
        return found
    failing = dict.fromkeys(column.cells[p] for p in found.positions[~found.survived].tolist())
    modes_of = _modes_of(list(failing))
    names = {key_of(mode): mode for modes in modes_of.values() for mode in modes}
    listed = ", ".join(list(names.values())[:12]) + ", ..." * (len(names) > 12)
    if not options.mode:
        if len(names) > 1:
            notes.append(f"{part.role} failures by every mode counted: {listed}")
        recorded = [name for name in names.values() if words(name) not in _UNRECORDED]
        if len(recorded) > 1:
            warn(_pooled(column, part.role, listed))
        return found
    chosen = set(map(key_of, options.mode))
    for name in options.mode:
        if key_of(name) not in {*names, *map(key_of, failing)}:
            raise InputError(
                f"{column.place}: no {part.role} unit failed by {name!r}. The modes are {listed}."
            )
    others = {cell for cell in failing if chosen.isdisjoint(map(key_of, [cell, *modes_of[cell]]))}
    other = np.array([cell in others for cell in column.cells])[found.positions] & ~found.survived
    column.take(found.positions.tolist()).reject(
        other & (found.lower != found.upper),
        "is another mode, at a time that is not known exactly, so it is not known how long the "
        "unit survived the chosen mode. Analyse all modes together.",
    )
    notes.append(f"failures by other modes than {' or '.join(options.mode)} taken as survivors")
    return replace(found, upper=np.where(other, np.inf, found.upper))


def _modes_of(cells: list[Cell]) -> dict[Cell, list[str]]:
    """The modes that each cell names. Beside "LAT", "LAT/LGM" is two; "I/O board" is one."""
    alone = set(map(key_of, cells)) - {""}
    found = {}
    for cell in cells:
        parts = _JOINT.split(text_of(cell))
        is_joint = all(parts) and words(cell) not in MISSING and alone & set(map(key_of, parts))
        found[cell] = parts if is_joint else [text_of(cell) or "blank"]
    return found


def _pooled(column: Column, role: str, listed: str) -> Caution:
    return Caution(
        "pooled",
        f"{column.place} names several failure modes ({listed}), and the {role} values are fitted "
        "as if there were one. The rarer mode may have the longer tail, and so break the weakest "
        "parts: the pooled bound may be far too hopeful. Run again with --mode NAME for each mode "
        "in turn (mode= in Python), and add their Pf. A design value for all modes lies below the "
        "lowest of theirs.",
    )
