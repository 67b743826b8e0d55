"""Checks of arguments, each with a message that names the cause and a remedy."""

import difflib
import math
import numbers
import secrets
from collections.abc import Iterable, Mapping
from typing import Any

from bayes_ssr.common.errors import InputError


def choice(what: str, given: Any, valid: Iterable[str]) -> str:
    """Return `given` if it is one of the `valid` names; otherwise list them."""
    names = list(valid)
    if isinstance(given, str) and given in names:
        return given
    close = difflib.get_close_matches(str(given).lower(), names, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    raise InputError(f"Unknown {what} {given!r}.{hint} Valid: {', '.join(names) or 'none'}.")


def number(what: str, given: Any) -> float:
    """Return a finite number."""
    if isinstance(given, numbers.Real) and not isinstance(given, bool):
        try:
            if math.isfinite(given):
                return float(given)
        except OverflowError:
            pass
    raise InputError(f"{what} must be a finite number, not {given!r}.")


def positive(what: str, given: Any) -> float:
    """Return a finite number above zero."""
    if number(what, given) <= 0:
        raise InputError(f"{what} must be above 0, not {given!r}.")
    return float(given)


def probability(what: str, given: Any) -> float:
    """Return a number strictly between 0 and 1."""
    if not 0 < number(what, given) < 1:
        raise InputError(f"{what} must lie between 0 and 1 (0.95 for 95%), not {given!r}.")
    return float(given)


def whole(what: str, given: Any, least: int, most: int) -> int:
    """Return a whole number within the limits."""
    if number(what, given) != int(given) or given < least:
        raise InputError(f"{what} must be a whole number of at least {least}, not {given!r}.")
    if given > most:
        raise InputError(f"{what} is {int(given):,}, past the limit of {most:,}. Ask for fewer.")
    return int(given)


def mapping(what: str, given: Any, example: str) -> dict[Any, Any]:
    """Return a copy of a mapping; None is the empty one."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise InputError(f"{what} must be a mapping such as {example}, not {given!r}.")
    return dict(given)


def seed(given: Any) -> int:
    """Return the seed, or a fresh one that the result records so that it can be repeated."""
    return secrets.randbelow(2**31) if given is None else whole("seed", given, 0, 2**63 - 1)
