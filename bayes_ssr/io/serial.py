"""A model as plain data, and back. Nothing in that data is ever run as code."""

import dataclasses
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from bayes_ssr import families
from bayes_ssr.common import checks
from bayes_ssr.common.errors import InputError
from bayes_ssr.common.provenance import Provenance
from bayes_ssr.model.stress_strength import StressStrength
from bayes_ssr.numerics.arrays import Array
from bayes_ssr.priors import Prior
from bayes_ssr.quantities import Fuzzy, OutOf
from bayes_ssr.quantities.base import Quantity
from bayes_ssr.quantities.distributions import Constant
from bayes_ssr.samples import KINDS, Sample
from bayes_ssr.samples.base import Notes, arguments_of, innermost, with_notes, wrappers
from bayes_ssr.specification.parameters import Specification

_QUANTITIES: dict[str, Any] = {"out_of": OutOf, "fuzzy": Fuzzy}


def describe_settings(specification: Specification, priors: Mapping[str, Prior]) -> dict[str, Any]:
    kinds = {kind: name for name, kind in _QUANTITIES.items()}
    extra: list[Any] = list(specification.quantities.values())[1:]
    return {
        "family": {
            role: f.name if families.BUILT_IN.get(f.name) == f else f"custom:{f.name}"
            for role, f in specification.families.items()
        },
        "shared": list(specification.shared),
        "fixed": specification.fixed,
        "shift": {name: role.shift for name, role in specification.roles.items()},
        "priors": {name: str(prior) for name, prior in priors.items()},
        "quantities": [{"kind": kinds[type(q)], **dataclasses.asdict(q)} for q in extra],
        "known": {
            role: _describe_known(distribution)
            for role, distribution in specification.known.items()
        },
    }


def _describe_known(distribution: Any) -> dict[str, Any]:
    if isinstance(distribution, Constant):
        return {"constant": distribution.value}
    from scipy import stats

    frozen, name = distribution.frozen, distribution.frozen.dist.name
    named = getattr(stats, name, None)
    if type(named) is not type(frozen.dist):
        raise InputError(
            f"The known distribution {name!r} is not one of scipy.stats, so it cannot "
            "be stored by name. Store post.idata with to_netcdf instead."
        )
    return {"scipy": name, **distribution.arguments}


def build_known(role: str, entry: Mapping[str, Any]) -> Any:
    """A constant, or a SciPy distribution by name with its arguments by keyword."""
    if "constant" in entry:
        for key in entry:
            checks.choice(f"key of a constant {role}:", key, ["constant"])
        return checks.number(f"The constant {role}", entry["constant"])
    from scipy import stats

    continuous = {n: d for n, d in vars(stats).items() if isinstance(d, stats.rv_continuous)}
    kind = continuous[checks.choice("SciPy distribution", entry["scipy"], continuous)]
    arguments = {k: checks.number(f"{role}: {k}", v) for k, v in entry.items() if k != "scipy"}
    try:
        return kind(**arguments)
    except TypeError:
        shapes = f"{kind.shapes}, " if kind.shapes else ""
        raise InputError(f"{role}: {kind.name} takes the keys {shapes}loc and scale.") from None


def build_quantity(given: Any) -> Quantity:
    entry = checks.mapping("A quantity", given, '{kind = "out_of", s = 2, k = 4}')
    name = checks.choice("kind of quantity", entry.pop("kind", None), _QUANTITIES)
    fields = dataclasses.fields(_QUANTITIES[name])
    for key in entry:
        checks.choice(f"key of a {name} quantity:", key, [field.name for field in fields])
    if missing := [
        f.name for f in fields if f.default is dataclasses.MISSING and f.name not in entry
    ]:
        raise InputError(f"A {name} quantity needs {' and '.join(missing)}.")
    return _QUANTITIES[name](**entry)


def describe_sample(sample: Sample) -> tuple[dict[str, Any], dict[str, Array]]:
    """Its settings as plain data, and the columns of the values that it holds."""
    inner = innermost(sample)
    arguments = arguments_of(inner)
    columns = {k: v.astype(float) for k, v in arguments.items() if isinstance(v, np.ndarray)}
    settings = {"type": type(inner).__name__}
    settings |= {key: value for key, value in arguments.items() if key not in columns}
    around = [
        {"type": type(wrapper).__name__}
        | {key: _plain(value) for key, value in arguments_of(wrapper).items() if key != "sample"}
        for wrapper in wrappers(sample)
    ]
    extras: dict[str, object] = {"wrappers": around, "unit": sample.unit}
    if source := sample.provenance:
        extras["provenance"] = {k: getattr(source, k) for k in ("name", "sha256", "description")}
    return settings | {key: value for key, value in extras.items() if value}, columns


def _plain(value: object) -> object:
    if isinstance(value, Mapping):
        return {key: _plain(entry) for key, entry in value.items()}
    return value.tolist() if isinstance(value, np.ndarray) else value


def build_sample(settings: Mapping[str, Any], columns: Mapping[str, object]) -> Sample:
    """The inverse of `describe_sample`. Version 1 wrote a step as the key ``change_time``."""
    own = dict(settings)
    around, unit = own.pop("wrappers", []), own.pop("unit", "")
    source = own.pop("provenance", None)
    if "change_time" in own:
        around = [{"type": "StepStress", "change_time": own.pop("change_time")}]
    sample = _build(own | dict(columns))
    for wrapper in reversed(around):
        sample = _build(wrapper | {"sample": sample})
    return with_notes(sample, Notes(unit, source and Provenance(**source)))


def _build(arguments: dict[str, object]) -> Sample:
    return KINDS[checks.choice("kind of sample", arguments.pop("type"), KINDS)](**arguments)


def build_model(
    settings: Mapping[str, Any], samples: Mapping[str, Any], custom: Iterable[Any]
) -> StressStrength:
    """The inverse of `describe_settings`, given any user-defined families that it names."""
    supplied = {f"custom:{family.name}": family for family in map(families.resolve, custom)}
    for name in settings["family"].values():
        if name.startswith("custom:") and name not in supplied:
            raise InputError(
                f"This model uses the user-defined family {name.removeprefix('custom:')!r}, whose "
                "code is not stored. Pass it: load(path, families=[YourFamily])."
            )
    return StressStrength(
        **samples,
        **{role: build_known(role, entry) for role, entry in settings["known"].items()},
        family={role: supplied.get(name, name) for role, name in settings["family"].items()},
        quantities=[build_quantity(entry) for entry in settings["quantities"]],
        **{key: settings[key] for key in ("shared", "fixed", "shift", "priors")},
    )
