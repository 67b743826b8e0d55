"""A role that is written out in a model file: values, a sample, a constant or a distribution."""

from collections.abc import Mapping

from bayes_ssr.common import validate
from bayes_ssr.common.errors import InputError
from bayes_ssr.io.reading.options import Options
from bayes_ssr.io.reading.vocabulary import SIZE, words
from bayes_ssr.io.serial import build_sample
from bayes_ssr.quantities.registry import build_known
from bayes_ssr.samples import Sample
from bayes_ssr.samples.observed import as_sample

# By the key that tells them apart: the kind, the keys that it needs, and those that it may have.
_KINDS = {
    "ranks": ("Ranked", ("values", "ranks"), ("set_size", "records")),
    "failed": ("Censored", ("values", "failed"), ("counts",)),
    "removed": ("Progressive", ("values", "removed"), ("group_size",)),
    "lower": ("Interval", ("lower", "upper"), ("counts",)),
    "records": ("Records", ("values", "records"), ("k",)),
    **dict.fromkeys(("mean", "sd"), ("Summary", ("n", "mean", "sd"), ())),
    "values": ("Complete", ("values",), ("counts",)),
}
_OF_SPECIMENS = ("entry", "lots", "conditions", "unit")


def is_known(given: object) -> bool:
    """Whether a role is a constant or a distribution, and not data."""
    if isinstance(given, Mapping):
        return bool({"scipy", "constant"} & set(given))
    return isinstance(given, int | float)


def inline_role(role: str, given: object, options: Options) -> object:
    if isinstance(given, list):
        return as_sample(role, given)
    if not isinstance(given, Mapping):
        return validate.number(f"{role}, if it is not a list, a table or a file name,", given)
    if is_known(given):
        return build_known(role, given)
    kind, needed, optional = next(
        (k for key, k in _KINDS.items() if key in given), _KINDS["values"]
    )
    for key in given:
        validate.choice(f"key of {role}:", key, (*needed, *optional, *_OF_SPECIMENS))
    if missing := [key for key in needed if key not in given]:
        raise InputError(f"{role} needs the key {missing[0]}.")
    try:
        return _sample(kind, given, options)
    except InputError as error:
        raise InputError(f"{role}: {error}") from None


def conditions_of(given: object) -> dict[str, object]:
    """The columns of conditions of an inline sample."""
    stated = given.get("conditions") if isinstance(given, Mapping) else None
    return validate.mapping("conditions", stated, "{temperature = [20, 20, 80, 80]}")


def _sample(kind: str, given: Mapping[str, object], options: Options) -> Sample:
    columns = {key: value for key, value in given.items() if key not in _OF_SPECIMENS}
    if kind == "Records":
        columns["kind"] = columns.pop("records")
    around: list[dict[str, object]] = []  # from the innermost out, as for a data file
    if "entry" in given:
        around.append({"type": "Truncated", "entry": given["entry"]})
    conditions = conditions_of(given)
    for name in list(conditions):
        if name not in options.at:
            raise InputError(f"{name} needs its value in use: at = {{{name} = ...}} in [data].")
        if SIZE.fullmatch(words(name)) and name not in options.forms:
            size = _typed(options.at[name])
            around.append({"type": "Sized", "sizes": conditions.pop(name), "at": size})
    if conditions:
        at = {name: _typed(options.at[name]) for name in conditions}
        forms = {name: form for name, form in options.forms.items() if name in conditions}
        around.append({"type": "Covariates", "conditions": conditions, "at": at, "forms": forms})
    if "lots" in given and options.lots is not False:
        around.append({"type": "Lots", "labels": given["lots"]})
    settings = {"type": kind, "wrappers": around[::-1], "unit": str(given.get("unit", ""))}
    return build_sample(settings, columns)


def _typed(value: str | float) -> str | float:
    """The command line gives numbers as text."""
    try:
        return float(value)
    except ValueError:
        return value
