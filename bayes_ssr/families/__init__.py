"""The families of distributions, chosen by name or passed as an object."""

import difflib
import re
from collections.abc import Iterable, Mapping

from bayes_ssr.common.errors import InputError
from bayes_ssr.families.base import Family
from bayes_ssr.families.burr import Burr12, InverseLomax, Kumaraswamy, LogLogistic, Lomax, UnitBurr3
from bayes_ssr.families.extreme_value import (
    Exponential,
    GeneralisedExtremeValue,
    Gumbel,
    Rayleigh,
    Weibull,
    Weibull3,
)
from bayes_ssr.families.gamma import Gamma
from bayes_ssr.families.line import LineFamily
from bayes_ssr.families.normal import BirnbaumSaunders, LogNormal, Normal
from bayes_ssr.families.transformed import Exponentiated, Transformed, invert
from bayes_ssr.families.user import UserFamily

BUILT_IN: dict[str, LineFamily] = {
    family.name: family
    for family in (
        Burr12(),
        UnitBurr3(),
        InverseLomax(),
        Exponential(),
        Weibull(),
        Gamma(),
        LogLogistic(),
        Normal(),
        LogNormal(),
        Gumbel(),
        Rayleigh(),
        Lomax(),
        Kumaraswamy(),
        BirnbaumSaunders(),
        Weibull3(),
        GeneralisedExtremeValue(),
    )
}
_TRANSFORMS = {"exponentiated_": Exponentiated, "inverse_": invert}
_MOST_TRANSFORMS = 4
_OTHER_NAMES = dict.fromkeys(("frechet", "fréchet"), "inverse_weibull")
_CUSTOM = "custom:"


def resolve(given: object) -> LineFamily:
    """The family meant by a name, a `Family` subclass or an instance of one."""
    if isinstance(given, type) and issubclass(given, Family):
        name = given.__name__
        try:
            given = given()
        except TypeError as error:
            raise InputError(
                f"The family {name} takes arguments ({error}). Pass an instance of it."
            ) from None
    if isinstance(given, Family):
        return given if isinstance(given, LineFamily) else UserFamily(given)
    name = re.sub(r"[\s-]+", "_", given.strip().lower()) if isinstance(given, str) else ""
    if found := _by_name(_OTHER_NAMES.get(name, name), BUILT_IN):
        return found
    names = [prefix + base for prefix in ("", *_TRANSFORMS) for base in BUILT_IN]
    close = difflib.get_close_matches(name, names, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    raise InputError(
        f"Unknown family {given!r}.{hint} "
        f"Valid: {', '.join(BUILT_IN)}. Up to {_MOST_TRANSFORMS} of the prefixes "
        f"{' and '.join(_TRANSFORMS)} may stand before a name."
    )


def _by_name(name: str, bases: Mapping[str, LineFamily], depth: int = 0) -> LineFamily | None:
    if name in bases:
        return bases[name]
    for prefix, transform in _TRANSFORMS.items():
        if name.startswith(prefix) and depth < _MOST_TRANSFORMS:
            base = _by_name(name.removeprefix(prefix), bases, depth + 1)
            return base and transform(base)
    return None


def exponentiated(family: str | Family | type[Family]) -> Family:
    """The family whose distribution function is that of `family` raised to a power.

    The new parameter is called ``power``, or ``exponent`` if the family has a ``power`` already.

    Parameters
    ----------
    family : str or Family
        A name, or a family of your own.

    Examples
    --------
    >>> exponentiated("weibull")
    exponentiated_weibull(shape, scale, power)
    """
    return Exponentiated(resolve(family))


def inverse(family: str | Family | type[Family]) -> Family:
    """The family of 1 / X, where X follows `family`.

    The parameters keep their names. A scale stays in the unit of the data, so X has the scale
    1 / scale; likewise X has the location -mu.

    Parameters
    ----------
    family : str or Family
        A name, or a family of your own, on the positive numbers.

    Examples
    --------
    >>> inverse(exponentiated("weibull"))
    inverse_exponentiated_weibull(shape, scale, power)
    """
    return invert(resolve(family))


def untransformed(family: LineFamily) -> LineFamily:
    """The family under any transformations."""
    return untransformed(family.base) if isinstance(family, Transformed) else family


def describe_family(family: LineFamily) -> str:
    """The name under which it is stored. That of a user's family is marked, as its code is not."""
    base = untransformed(family)
    return family.name if BUILT_IN.get(base.name) == base else _CUSTOM + family.name


def build_family(stored: str, custom: Iterable[object] = ()) -> LineFamily:
    """The inverse of `describe_family`, given the user's families, with or without transforms."""
    if not stored.startswith(_CUSTOM):
        return resolve(stored)
    name = stored.removeprefix(_CUSTOM)
    supplied = [resolve(family) for family in custom]
    bases = [untransformed(family) for family in supplied]
    available = {family.name: family for family in bases + supplied}
    if found := _by_name(name, available):
        return found
    raise InputError(
        f"This model uses the user-defined family {name!r}, whose code is not stored. "
        "Pass it: load(path, families=[YourFamily])."
    )
