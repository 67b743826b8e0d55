"""A model as plain data, and back. Nothing in that data is ever run as code."""

from collections.abc import Iterable, Mapping
from typing import NotRequired, TypedDict

import numpy as np

from bayes_ssr import families
from bayes_ssr.common import validate
from bayes_ssr.common.display import Json
from bayes_ssr.common.errors import NotApplicableError
from bayes_ssr.common.numerics.arrays import Array
from bayes_ssr.model.specification import Specification
from bayes_ssr.model.stress_strength import StressStrength
from bayes_ssr.priors import Prior
from bayes_ssr.quantities.registry import (
    build_known,
    build_quantity,
    describe_known,
    describe_quantity,
)
from bayes_ssr.samples import KINDS, Sample, is_registered
from bayes_ssr.samples.base import Notes, Provenance, innermost, with_notes, wrappers


class Settings(TypedDict):
    """All of a model but its samples."""

    family: dict[str, str]
    shared: list[str]
    fixed: dict[str, float]
    shift: dict[str, float]
    priors: dict[str, str]
    quantities: list[Json]
    known: dict[str, Mapping[str, object]]
    copula: NotRequired[str]


def describe_settings(specification: Specification, priors: Mapping[str, Prior]) -> Settings:
    extra = list(specification.quantities.values())[1:]
    settings: Settings = {
        "family": {role: families.describe_family(f) for role, f in specification.families.items()},
        "shared": list(specification.shared),
        "fixed": specification.fixed,
        "shift": {name: role.shift for name, role in specification.roles.items()},
        "priors": {name: str(prior) for name, prior in priors.items()},
        "quantities": [describe_quantity(quantity) for quantity in extra],
        "known": {role: describe_known(role, d) for role, d in specification.known.items()},
    }
    if specification.copula:
        settings["copula"] = specification.copula.name
    return settings


def describe_sample(sample: Sample) -> tuple[Json, dict[str, Array]]:
    """Its settings as plain data, and the columns of the values that it holds."""
    if not is_registered(sample):
        raise NotApplicableError(
            f"{sample!r} is a kind of sample of your own, whose code cannot be stored. Store "
            "post.idata with to_netcdf instead."
        )
    inner = innermost(sample)
    arguments = inner._arguments()
    columns = {k: v.astype(float) for k, v in arguments.items() if isinstance(v, np.ndarray)}
    settings: Json = {"type": type(inner).__name__}
    settings |= {key: value for key, value in arguments.items() if key not in columns}
    around = [
        {"type": type(wrapper).__name__}
        | {key: _plain(value) for key, value in wrapper._arguments().items() if key != "sample"}
        for wrapper in wrappers(sample)
    ]
    extras: dict[str, object] = {"wrappers": around, "unit": sample.unit}
    if source := sample.provenance:
        extras["provenance"] = {k: getattr(source, k) for k in ("name", "sha256", "description")}
    return settings | {key: value for key, value in extras.items() if value}, columns


def _plain(value: object) -> object:
    if isinstance(value, Sample):
        settings, columns = describe_sample(value)
        return {"settings": settings, "columns": _plain(columns)}
    if isinstance(value, Mapping):
        return {key: _plain(entry) for key, entry in value.items()}
    return value.tolist() if isinstance(value, np.ndarray) else value


def build_sample(settings: Mapping[str, object], columns: Mapping[str, object]) -> Sample:
    """The inverse of `describe_sample`. Version 1 wrote a step as the key ``change_time``."""
    own = dict(settings)
    around, unit = own.pop("wrappers", []), own.pop("unit", "")
    source = own.pop("provenance", None)
    if "change_time" in own:
        around = [{"type": "StepStress", "change_time": own.pop("change_time")}]
    sample = _build(own | dict(columns))
    for wrapper in reversed(around if isinstance(around, list) else [around]):
        sample = _build(wrapper | {"sample": sample})
    origin = Provenance(**source) if isinstance(source, Mapping) else None
    return with_notes(sample, Notes(str(unit), origin))


def _build(arguments: dict[str, object]) -> Sample:
    if isinstance(earlier := arguments.get("earlier"), Mapping):
        arguments["earlier"] = build_sample(**earlier)
    return KINDS[validate.choice("kind of sample", arguments.pop("type"), KINDS)](**arguments)


def build_model(
    settings: Settings, samples: Mapping[str, Sample], custom: Iterable[object]
) -> StressStrength:
    """The inverse of `describe_settings`, given any user-defined families that it names."""
    custom = list(custom)
    known = {role: build_known(role, entry) for role, entry in settings["known"].items()}
    roles = {**samples, **known}
    return StressStrength(
        strength=roles["strength"],
        stress=roles["stress"],
        family={role: families.build_family(f, custom) for role, f in settings["family"].items()},
        quantities=[build_quantity(entry) for entry in settings["quantities"]],
        shared=settings["shared"],
        fixed=settings["fixed"],
        shift=settings["shift"],
        priors=settings["priors"],
        copula=settings.get("copula"),
    )
