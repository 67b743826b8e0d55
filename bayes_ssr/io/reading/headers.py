"""Work out what each column of a header row holds."""

import re
import unicodedata
from collections.abc import Mapping
from typing import NamedTuple

from bayes_ssr.common.errors import InputError
from bayes_ssr.io.reading.sheets import Cell
from bayes_ssr.specification.parameters import ROLES

ROLE_WORDS = {
    **dict.fromkeys(("strength", "strengths", "resistance", "capacity"), "strength"),
    **dict.fromkeys(("stress", "stresses", "load", "loads", "demand"), "stress"),
}
_FIELD_WORDS = {
    "role": ("role", "roles"),
    "value": ("value", "values"),
    "status": ("status", "state", "failed", "is failed", "failure", "event", "f s"),
    "censored": (
        "censored",
        "is censored",
        "right censored",
        "suspended",
        "survived",
        "runout",
        "run out",
    ),
    "removed": ("removed", "removals", "withdrawn"),
    "count": ("count", "counts", "qty", "quantity"),
    "lower": ("lower", "lower bound", "left"),
    "upper": ("upper", "upper bound", "right"),
}
# Taken, in this order, only when no column has the proper name.
_STAND_INS = {
    "role": ("type", "group", "variable", "kind", "sample"),
    "value": ("measurement", "time", "life", "lifetime", "hours", "cycles"),
}
_FIELDS = {word: field for field, words in _FIELD_WORDS.items() for word in words}
NAMEABLE = (*ROLES, *_FIELD_WORDS, *(f"{r}_{f}" for r in ROLES for f in list(_FIELD_WORDS)[2:]))
UNIT = re.compile(
    r"[kmgµμu]?(pa|n|nm|v|a|w|j|g|m|s|hz|bar)|[kp]si|lbf?|lbs|kips?|kgf|tons?|tonnes?|h|hrs?|hours?|min"
    r"|days?|years?|cycles?|°?[cfk]|%|k?n/mm?[2²]",
    re.IGNORECASE,
)


class Column(NamedTuple):
    position: int
    title: str
    unit: str


# The columns by (role, field); the role is "" in a long table.
Columns = dict[tuple[str, str], Column]


def words(text: Cell) -> str:
    """Lower case, with any punctuation or spacing as single spaces."""
    text = f"{text:g}" if isinstance(text, float) else unicodedata.normalize("NFKC", text)
    return " ".join(re.findall(r"[^\W_]+", text.casefold()))


def name_and_unit(title: str) -> tuple[str, str]:
    title = unicodedata.normalize("NFKC", title)
    if bracketed := re.fullmatch(r"(.+?)\s*[(\[{](.*)[)\]}]\W*", title, re.DOTALL):
        title, unit = bracketed[1], bracketed[2].strip()
    elif (
        trailing := re.fullmatch(r"(.+?)(?:\s+in\s+|[\s_/,.-]+)([^\s_]+)", title)
    ) and UNIT.fullmatch(trailing[2]):
        title, unit = (title, "") if words(title) in _FIELDS else (trailing[1], trailing[2])
    else:
        unit = ""
    spaced = words(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]{2})", " ", title))
    return (words(title) if words(title) in (*_FIELDS, *ROLE_WORDS) else spaced), unit


def _meaning(name: str) -> tuple[str, str, int] | None:
    """Role, field and rank; where two columns mean the same, the lower rank is taken."""
    if name in _FIELDS:
        return "", _FIELDS[name], 0
    for field, stand_ins in _STAND_INS.items():
        if name in stand_ins:
            return "", field, 1 + stand_ins.index(name)
    parts = name.split()
    for role_word, rest in ((parts[:1], parts[1:]), (parts[-1:], parts[:-1])):
        role, field = ROLE_WORDS.get("".join(role_word)), _FIELDS.get(" ".join(rest), "")
        if role and (not rest or field not in ("", "role")):
            # "Failure load" is a name for the values, not for their status.
            return role, "value" if rest in ([], ["failure"]) else field, 0
    # "Tensile strength", "peak load".
    return (
        (ROLE_WORDS[parts[-1]], "value", 0)
        if 1 < len(parts) < 4 and parts[-1] in ROLE_WORDS
        else None
    )


def match(
    place: str, cells: list[Cell], named: Mapping[str, str], only: str | None
) -> Columns | None:
    """The columns if this row is a header, of a table for both roles or for the role `only`."""
    claims: dict[tuple[str, str], list[tuple[int, Column]]] = {}
    for position, cell in enumerate(cells):
        title = f"{cell:g}" if isinstance(cell, float) else cell
        name, unit = name_and_unit(title)
        meaning = _meaning(name)
        for key, wanted in named.items():
            if title and (title == wanted or words(wanted) in (words(title), name)):
                role, field, _ = _meaning(key.replace("_", " "))  # type: ignore[misc]
                meaning = (role, field, -2 if title == wanted else -1)
        if meaning:
            claims.setdefault(meaning[:2], []).append((meaning[2], Column(position, title, unit)))

    def holds_values(role: str) -> bool:
        return (role, "value") in claims or {(role, "lower"), (role, "upper")} <= set(claims)

    wide = [role for role in ROLES if holds_values(role)]
    long = (
        ("", "role") in claims
        and holds_values("")
        and (min(claims["", "role"])[0] <= 0 or not (wide or only))
    )
    if long:
        claims = {key: found for key, found in claims.items() if not key[0]}
    elif len(wide) == 2:
        claims = _attach_to_roles(place, claims)
    elif only and (wide or holds_values("")):
        # A strength may well be headed "load", so in a file for one role the name is not checked.
        merged: dict[tuple[str, str], list[tuple[int, Column]]] = {}
        for (role, field), found in claims.items():
            if field != "role" and role in ("", *wide):
                merged.setdefault((only, field), []).extend(found)
        claims = merged
    else:
        return None

    columns = {}
    for (role, field), found in claims.items():
        (rank, column), *others = sorted(found)
        if others and others[0][0] == rank:
            key = f"{role}_{field}".removesuffix("_value").lstrip("_")
            raise InputError(
                f"{place}: the columns {column.title!r} and {others[0][1].title!r} could both be "
                f"{key}. Rename one, or choose with --column {key}=NAME (columns= in Python)."
            )
        columns[role, field] = column
    return columns


def _attach_to_roles(
    place: str, claims: dict[tuple[str, str], list[tuple[int, Column]]]
) -> dict[tuple[str, str], list[tuple[int, Column]]]:
    """In a wide table a plain `status` belongs to the role on its left, if that is beyond doubt."""
    attached = {key: found for key, found in claims.items() if key[0]}
    starts = sorted(
        (min(c.position for key, f in attached.items() if key[0] == r for _, c in f), r)
        for r in ROLES
    )
    for (role, field), found in claims.items():
        if role or field in ("role", "value"):
            continue
        owners = [[r for start, r in starts if start < column.position][-1:] for _, column in found]
        for owner, claim in zip(owners, found, strict=True):
            if not owner or [starts[0][1]] not in owners:
                raise InputError(
                    f"{place}, column {claim[1].title!r}: it could belong to strength or to "
                    f"stress. Head it strength_{field} or stress_{field}."
                )
            attached.setdefault((owner[0], field), []).append(claim)
    return attached


def same_unit(first: str, second: str) -> bool:
    """Letter case is ignored, except where it makes milli of mega."""
    a, b = ("".join(unicodedata.normalize("NFKC", unit).split()) for unit in (first, second))
    milli_and_mega = (
        {a[:1], b[:1]} == {"m", "M"} and a[1:] == b[1:] and not a[1:].islower() and len(a) > 1
    )
    return not (a and b) or (a.casefold() == b.casefold() and not (milli_and_mega and a[1:] != "M"))
