"""Test designs by name, before their size and the true parameters are known."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayes_ssr.common import checks, limits
from bayes_ssr.common.errors import InputError
from bayes_ssr.likelihood.replicates import source
from bayes_ssr.numerics.arrays import Array, quiet
from bayes_ssr.samples import designs
from bayes_ssr.specification.parameters import ROLES, Population, Specification

_SCHEMES = ("I", "II", "III", "IV")
_STEP_OPTIONS = ("change_time", "before_step", "step_roles")
_OPTIONS = {
    "complete": (),
    "censored": ("observed", "limit"),
    "type2": ("observed",),
    "progressive": ("scheme", "observed"),
    "upper_records": (),
    "lower_records": (),
    "interval": ("inspections",),
    "step_stress": (),
}
_ALIASES = {"records": "upper_records", "type1": "censored"}


@dataclass(frozen=True)
class NamedDesign:
    """A kind of design with its options. docs/studies.md lists them."""

    kind: str
    options: dict[str, Any]
    label: str

    @classmethod
    def parse(cls, given: Any) -> "NamedDesign":
        if isinstance(given, str):
            scheme = given.lower().removeprefix("scheme").strip("_- ").upper()
            given = (
                {"kind": "progressive", "scheme": scheme} if scheme in _SCHEMES else {"kind": given}
            )
        options = checks.mapping("A design", given, '{"kind": "progressive", "scheme": "II"}')
        kind = checks.choice("design", options.pop("kind", None), [*_OPTIONS, *_ALIASES, *_SCHEMES])
        if kind in _SCHEMES:
            kind, options["scheme"] = "progressive", kind
        kind = _ALIASES.get(kind, kind)
        for key, value in options.items():
            checks.choice(
                f"option of the {kind} design:", key, [*_OPTIONS[kind], *_STEP_OPTIONS, "label"]
            )
            if key in ("observed", "before_step"):
                checks.probability(key, value)
            elif key in ("limit", "change_time"):
                checks.number(key, value)
            elif key == "inspections":
                checks.whole(key, value, 2, 1000)
            elif key == "scheme":
                checks.choice("removal scheme", value, _SCHEMES)
            elif key == "step_roles":
                for role in [value] if isinstance(value, str) else value:
                    checks.choice("role in step_roles:", role, ROLES)
        for first, second in (("observed", "limit"), ("change_time", "before_step")):
            if first in options and second in options:
                raise InputError(f"A design takes {first} or {second}, not both.")
        label = options.pop("label", None)
        described = ", ".join(f"{key}={value}" for key, value in options.items())
        return cls(kind, options, str(label or (f"{kind}({described})" if described else kind)))

    @property
    def stepped(self) -> list[str]:
        if self.kind != "step_stress" and not set(self.options) & set(_STEP_OPTIONS):
            return []
        roles = self.options.get("step_roles", ROLES)
        return [role for role in ROLES if role in ([roles] if isinstance(roles, str) else roles)]

    def build(
        self, specification: Specification, truth: Mapping[str, float], sizes: Mapping[str, int]
    ) -> dict[str, designs.Design]:
        return {
            name: self._design(role, truth, sizes[name])
            for name, role in specification.roles.items()
        }

    @quiet
    def _design(self, role: Population, truth: Mapping[str, float], n: int) -> designs.Design:
        def quantiles(levels: Any, change_time: float | None) -> Array:
            p = np.atleast_1d(np.asarray(levels, dtype=float))
            return source(role, truth, change_time, 1).quantile(np.log(p), np.log1p(-p))

        options, change = self.options, None
        if role.name in self.stepped:
            change = float(
                options.get("change_time", quantiles(options.get("before_step", 0.5), None)[0])
            )
        for value in (change, options.get("limit")):
            if value is not None and not role.bounds[0] < value < role.bounds[1]:
                raise InputError(
                    f"In the design {self.label}, {value:g} is outside the support of {role.name}."
                )
        share = options.get("observed", 0.5 if self.kind == "progressive" else 0.7)
        failures = max(1, int(share * n + 0.5))
        design: designs.Design = designs.CompleteDesign(n)
        if self.kind == "censored":
            design = designs.TypeOneDesign(n, options.get("limit", quantiles(share, change)[0]))
        elif self.kind == "type2":
            design = designs.TypeTwoDesign(n, failures)
        elif self.kind == "progressive":
            removed = removals(options.get("scheme", "IV"), n, failures)
            design = designs.ProgressiveDesign(len(removed), removed)
        elif self.kind.endswith("records"):
            design = designs.RecordsDesign(n, self.kind.removesuffix("_records"))
        elif self.kind == "interval":
            count = options.get("inspections", 7)
            times = quantiles(np.arange(1, count + 1) / (count + 1), change)
            design = designs.CommonInspectionDesign(n, times, np.zeros(count + 1, dtype=bool))
        return design if change is None else designs.StepDesign(design.n, design, change)


def removals(scheme: str, n: int, failures: int) -> Array:
    """I: none. II: all at the last failure. III: all at the first. IV: spread evenly."""
    if scheme == "I":
        return np.zeros(n)
    spare, position = n - failures, np.arange(failures)
    if scheme == "IV":
        return spare // failures + (position < spare % failures) * 1.0
    return spare * (position == (failures - 1 if scheme == "II" else 0)) * 1.0


def sizes_by_role(given: Any) -> dict[str, int]:
    """One size for both roles, or a (strength, stress) pair."""
    if isinstance(given, Mapping):
        given = [given.get(role) for role in ROLES]
    pair = list(given) if isinstance(given, list | tuple) else [given, given]
    if len(pair) != 2:
        raise InputError(f"A size is one number or a (strength, stress) pair, not {given!r}.")
    return {
        role: checks.whole("A sample size", n, 1, limits.ROWS)
        for role, n in zip(ROLES, pair, strict=True)
    }
