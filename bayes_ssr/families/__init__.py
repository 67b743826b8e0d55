"""The families of distributions, chosen by name or passed as an object."""

import re

from bayes_ssr.common import checks
from bayes_ssr.common.errors import InputError
from bayes_ssr.families.base import PARAMETER_KINDS, Family
from bayes_ssr.families.burr import Burr12, UnitBurr3
from bayes_ssr.families.gamma import Gamma
from bayes_ssr.families.gumbel import Gumbel
from bayes_ssr.families.inverse_lomax import InverseLomax
from bayes_ssr.families.line import LineFamily, UserFamily
from bayes_ssr.families.loglogistic import LogLogistic
from bayes_ssr.families.normal import LogNormal, Normal
from bayes_ssr.families.support import SUPPORTS
from bayes_ssr.families.weibull import Exponential, Weibull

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
    )
}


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
    if not isinstance(given, Family):
        spelled = re.sub(r"[\s-]+", "_", given.strip().lower()) if isinstance(given, str) else ""
        return BUILT_IN[
            checks.choice("family", spelled if spelled in BUILT_IN else given, BUILT_IN)
        ]
    if isinstance(given, LineFamily):
        return given
    kind = type(given)
    missing = [name for name in ("name", "parameters") if not getattr(given, name, None)]
    if kind.logpdf is Family.logpdf:
        missing.append("logpdf")
    if kind.logsf is Family.logsf and kind.logcdf is Family.logcdf:
        missing.append("logsf or logcdf")
    if missing:
        raise InputError(f"The family {kind.__name__} must define {', '.join(missing)}.")
    checks.choice("support", given.support, SUPPORTS)
    declared = checks.mapping("parameters", given.parameters, '{"scale": "scale"}')
    for name, parameter_kind in declared.items():
        checks.choice(f"kind for the parameter {name}:", parameter_kind, PARAMETER_KINDS)
        if name in ("acceleration", "xp", "x", "t") or not str(name).isidentifier():
            raise InputError(f"{name!r} cannot name a parameter of {given.name}. Rename it.")
    return UserFamily(given)
