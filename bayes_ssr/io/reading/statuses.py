"""Read how each unit ended: from a column of statuses, or from one of failure modes."""

import re
from collections.abc import Mapping
from enum import IntEnum

import numpy as np

from bayes_ssr.common.errors import InputError
from bayes_ssr.common.numerics.arrays import Array
from bayes_ssr.io.reading import headers, vocabulary
from bayes_ssr.io.reading.cell_values import key_of
from bayes_ssr.io.reading.column import Column
from bayes_ssr.io.reading.vocabulary import Cell, text_of, words

type Labels = Mapping[str, tuple[str, ...]]


class Status(IntEnum):
    FAILED = 0  # at its value, or within its interval
    EXACT = 1
    CENSORED = 2  # on the right, unless the row shows otherwise
    RIGHT = 3
    LEFT = 4
    INTERVAL = 5


_BY_LABEL = {
    "failed": Status.FAILED,
    "censored": Status.CENSORED,
    "left": Status.LEFT,
    "interval": Status.INTERVAL,
}
_SIDES = {
    Status.RIGHT: re.compile(r"(?:right|r)(?: ?cens\w*)?|cens\w* right|rc|s|rechts(?:zensiert)?"),
    Status.LEFT: re.compile(r"(?:left|l)(?: ?cens\w*)?|cens\w* left|lc|links(?:zensiert)?"),
    Status.INTERVAL: re.compile(
        r"(?:interval|int|i)(?: ?cens\w*)?|cens\w* interval|ic|intervall\w*"
    ),
    Status.EXACT: re.compile(r"exact(?: failure)?|e"),
}
_YES: tuple[Cell, ...] = (1.0, "yes", "y", "true", "t", "ja", "oui", "wahr", "si", "sí", "vrai")
_NO: tuple[Cell, ...] = (0.0, "no", "n", "false", "nein", "non", "falsch", "faux")
# Beside "suspended", C could be "complete" and R "ruptured"; beside "failed", "complete" could
# mean that the unit completed its test, and U that it was unbroken.
_UNCLEAR_BESIDE = {
    "c": ("s",),
    "r": ("s", "c"),
    "u": ("f",),
    "e": ("f",),
    "complete": ("f", "fail", "failed", "failure"),
}
_UNRECORDED = re.compile(
    r"not (?:known|recorded|determined|specified)|no (?:output|signal|power|\d+)"
)
_BELOW = re.compile(r"(?:is )?left cens\w*|below (?:lod|loq|detection(?: limit)?)")
_TICKS = ("x", "*", "+", "✓")
_LEGEND = re.compile(r"(\w+)\s*[=:]\s*([^\W\d][^,;/=:]*?)\s*(?=[,;/]|\w+\s*[=:]|$)")


def status_of_word(cell: Cell) -> Status | None:
    """What a word says by itself, in a column that is known to hold statuses."""
    spelled = words(cell)
    if status := next((s for s, pattern in _SIDES.items() if pattern.fullmatch(spelled)), None):
        return status
    if vocabulary.FAILED.fullmatch(spelled) or spelled == "u":
        return Status.FAILED
    if spelled == "c" or re.fullmatch(r"cens\w*|zensiert", spelled):
        return Status.CENSORED
    survived = vocabulary.SURVIVED.fullmatch(spelled) or vocabulary.STILL_GOING.fullmatch(spelled)
    return Status.RIGHT if survived else None


def speaks_of_status(column: Column) -> bool:
    """Whether the cells are statuses beyond doubt, whatever the header is."""
    cells = None if column.is_numeric else column.few(12)
    found = {words(cell): status_of_word(cell) for cell in cells or () if words(cell)}
    if not found or None in found.values():
        return False
    failed = {word for word, status in found.items() if status in (Status.FAILED, Status.EXACT)}
    titles = (vocabulary.MAY_BE_STATUS, vocabulary.SAYS_CENSORING)
    is_mixed = 0 < len(failed) < len(found) or (
        Status.INTERVAL in found.values() and len(found) > 1
    )
    if is_mixed and any(title.search(column.name) for title in titles):
        return True
    if any(len(word) < 3 for word in found) or len(failed) == len(found):
        return False
    if failed:
        return True
    plain = all(vocabulary.SURVIVED.search(word) for word in found)
    return (plain and not headers.is_bookkeeping(column.name)) or Status.INTERVAL in found.values()


def labelled(labels: Labels) -> dict[Cell, Status]:
    """The statuses that the user has given to cells. "blank" stands for an empty one."""
    return {
        key_of("" if text.casefold() == "blank" else text): _BY_LABEL[kind]
        for kind, texts in labels.items()
        if kind in _BY_LABEL
        for text in texts
    }


def legend_of(column: Column) -> dict[Cell, Status]:
    """The codes that a header explains, as in "Status (1 = failed, 2 = suspended)"."""
    if _BELOW.fullmatch(column.name):
        return dict.fromkeys(_YES, Status.LEFT) | dict.fromkeys(_NO, Status.FAILED)
    pairs = ((code, status_of_word(word)) for code, word in _LEGEND.findall(column.unit))
    return {key_of(code): status for code, status in pairs if status is not None}


def statuses(column: Column, field: str, labels: Labels) -> Array:
    """Words speak for themselves. 1 and yes answer the header, which is that of `field`."""
    keys = {cell: key_of(cell) for cell in column.distinct[:100]}
    present = set(keys.values())
    told = {k: s for k, s in (legend_of(column) | labelled(labels)).items() if k in present}
    meaning = {key: s for key in present if (s := status_of_word(key)) is not None}
    for word, others in _UNCLEAR_BESIDE.items():
        if present & set(others):
            meaning.pop(word, None)
    if field == "status" and not present & {"r", "i"}:
        meaning.pop("l", None)  # It could be a leak, or live.
    if field != "status" and "none" in present:
        meaning["none"] = Status.FAILED
    if not told:
        meaning |= _flags(column, field, present)
    elif len(rest := present - set(told) - set(meaning) - {""}) == 1:
        kinds = set(told.values()) | {meaning[key] for key in meaning if key not in told}
        if len(kinds) == 1:  # Of two codes, one has been explained.
            meaning[rest.pop()] = (
                Status.FAILED
                if kinds == {Status.CENSORED} or kinds == {Status.RIGHT}
                else Status.CENSORED
            )
    meaning |= told
    unmarked = [
        key for key in present if not words(key) and key not in meaning and key not in _TICKS
    ]
    marked = {meaning.get(key) for key in present if key not in unmarked}
    if (
        marked
        and marked <= {Status.CENSORED, Status.RIGHT}
        and not (field == "status" and present & set(_NO))
    ):
        meaning |= dict.fromkeys(unmarked, Status.FAILED)  # Only the survivors are marked.
    known = {cell: int(meaning[key]) for cell, key in keys.items() if key in meaning}
    if len(known) < len(column.distinct):
        position = next(p for p, cell in enumerate(column.cells) if cell not in known)
        cell = column.cells[position]
        what = (
            f"{column.shown(position)} is an unknown status"
            if cell != ""
            else "the status is empty"
        )
        may_count = field == "status" and column.is_whole and column.numbers.max() > 2
        tally = (
            f" If it counts failures, use --column failures={column.argument}, with --column "
            "tested=NAME for a go/no-go table."
        )
        raise column.error(
            position,
            f"{what}. Use 1/0, yes/no, F/S, or failed/censored/left/right/interval; or say what "
            f"it means, as with --label censored={text_of(cell) or 'blank'!r} or --label "
            f"failed=... (labels= in Python).{tally * bool(may_count)} If the column names failure "
            f"modes, use --column mode={column.argument}; if it is no status, --ignore "
            f"{column.argument}.",
        )
    return np.fromiter(map(known.__getitem__, column.cells), int, len(column))


def _flags(column: Column, field: str, present: set[Cell]) -> dict[Cell, Status]:
    if field == "censoring" and any(isinstance(key, float) for key in present):
        raise undirected(column)
    yes, no = (Status.FAILED, Status.CENSORED)[:: 1 if field == "status" else -1]
    flags = dict.fromkeys(_YES, yes) | dict.fromkeys(_NO, no)
    if field != "status":
        flags |= dict.fromkeys(_TICKS, yes)
    return flags | ({"f": no} if "t" in present else {})  # T/F, not failed/suspended


def undirected(column: Column) -> InputError:
    """The error for codes that may be statuses, in one direction or the other."""
    name, codes = column.argument, ", ".join(text_of(c) or "blank" for c in column.distinct[:5])
    if _BELOW.fullmatch(column.name):
        return InputError(
            f"{column.place}: this is a second status. Write left in the first one, or the values "
            f"as <15, and pass over this column with --ignore {name} (ignore= in Python)."
        )
    return InputError(
        f"{column.place}: this looks like a censoring status ({codes}). If it is, name it with "
        f"--column status={name} (1 means failed) or --column censored={name} (1 means censored), "
        f"and explain any other code with --label censored=CODE. If not, use --ignore {name}. In "
        "Python these are columns=, labels= and ignore=."
    )


def survivors_among_modes(column: Column, labels: Labels, values: Array, is_told: bool) -> Array:
    """The rows whose mode of failure says that there was none.

    Unless the table `is_told` its survivors in another way, a cell that might say so is refused.
    """
    told = labelled(labels)
    survived, doubtful = set(), set()
    # Where "failure" is one of the reasons, the others are something else.
    names_failure = any(words(cell) in ("failure", "failed") for cell in column.few(12) or ())
    for cell in column.distinct:
        spelled, key = words(cell), key_of(cell)
        if key in told:
            survived |= {cell} if told[key] == Status.CENSORED else set()
        elif vocabulary.SURVIVED.fullmatch(spelled) or spelled in ("right censored", "none"):
            # A vehicle's suspension can fail, and a failure may have no recorded cause.
            if not (is_told and spelled in ("none", "suspension")):
                survived.add(cell)
        elif vocabulary.STILL_GOING.fullmatch(spelled):
            survived |= set() if is_told else {cell}
        elif (
            key == 0
            or spelled in vocabulary.MISSING
            or _may_have_survived(spelled, column)
            or (names_failure and not vocabulary.FAILED.search(spelled))
        ):
            doubtful.add(cell)
    found = np.array([cell in survived for cell in column.cells], dtype=bool)
    if not is_told:
        if survived:
            doubtful = {cell for cell in doubtful if words(cell) not in vocabulary.MISSING}
        elif (last := outlasting(column, values)) is not None and key_of(last) not in told:
            doubtful.add(last)
        if cell_in := [cell for cell in column.distinct if cell in doubtful]:
            code = text_of(cell_in[0]) or "blank"
            column.reject(
                np.array([cell == cell_in[0] for cell in column.cells]),
                f"in a column of failure modes may mean a survivor. Say with --label "
                f"censored={code!r} or --label failed={code!r} (labels= in Python).",
            )
    return found


def _may_have_survived(spelled: str, column: Column) -> bool:
    if spelled in ("s", "c", "right"):  # unless the modes are lettered, or are sides
        others = {words(cell) for cell in column.distinct}
        return not others & ({"left"} if spelled == "right" else {"b"} if spelled == "c" else set())
    return bool(
        vocabulary.SURVIVED.search(spelled)
        or vocabulary.STILL_GOING.search(spelled)
        or vocabulary.CUT_SHORT.search(spelled)
        or (vocabulary.NO_FAULT.search(spelled) and not _UNRECORDED.fullmatch(spelled))
        or vocabulary.MAY_HAVE_SURVIVED.fullmatch(spelled)
    )


def outlasting(column: Column, values: Array) -> Cell | None:
    """The label of the units tied at the largest value, if that is as when a test is stopped."""
    top = np.flatnonzero(values == values.max()).tolist()
    labels = {column.cells[position] for position in top}
    if len(top) < 2 or len(top) == len(values) or len(labels) > 1:
        return None
    label = labels.pop()
    is_only_tie = len(top) > 2 and len(np.unique(values)) == len(values) - len(top) + 1
    count = column.cells.count(label)
    return label if count == len(top) or (is_only_tie and count < len(values)) else None


def is_flag(cell: Cell) -> bool:
    return key_of(cell) in _YES + _NO
