"""Model files: TOML that names the data, the model and any simulation grids. It is only data."""

import os
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bayes_ssr import datasets
from bayes_ssr.common import checks, limits
from bayes_ssr.common.errors import EntryError, InputError
from bayes_ssr.io.reading.data import naming_rows, read_data
from bayes_ssr.io.reading.sheets import decode, read_bytes
from bayes_ssr.io.serial import build_known, build_quantity, build_sample
from bayes_ssr.model import StressStrength
from bayes_ssr.samples import Complete, Records, Sample, StepStress
from bayes_ssr.samples.base import describe
from bayes_ssr.samples.columns import column
from bayes_ssr.samples.step_stress import without_step
from bayes_ssr.specification.parameters import ROLES, SETTINGS

FORMAT_VERSION = 1
_READING = ("sheet", "columns", "labels", "decimal", "delimiter", "encoding")
_DATA_KEYS = ("dataset", "file", *ROLES, "records", "change_time", *_READING)
# Inline samples, by the key that tells them apart.
_INLINE = {
    "failed": ("Censored", ("values", "failed", "counts")),
    "removed": ("Progressive", ("values", "removed")),
    "lower": ("Interval", ("lower", "upper", "counts")),
    "values": ("Complete", ("values", "counts")),
}


@dataclass
class Inputs:
    """Each role as a sample, a constant or a known distribution, and the data sets behind them."""

    roles: dict[str, Any]
    datasets: list[datasets.Dataset]

    @property
    def statements(self) -> list[str]:
        """What was read and passed over, or the credit of a bundled data set."""
        origins = (origin for d in self.datasets for origin in d.provenance.values())
        return list(dict.fromkeys(origin.description for origin in origins))

    def naming_rows(self) -> AbstractContextManager[None]:
        """Within this block, an error about one of the values names its file and row."""
        return naming_rows(*self.datasets)


@dataclass
class Recipe:
    """What a model file or the command line says: where the data are, and the model's settings."""

    data: dict[str, Any] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    grids: list[dict[str, Any]] = field(default_factory=list)
    folder: Path = Path()
    description: str = ""

    def build(self) -> tuple[StressStrength, list[str]]:
        """The model, and statements of what was read."""
        inputs = self.read()
        return self.model(inputs), inputs.statements

    def model(self, inputs: Inputs) -> StressStrength:
        """The model of data that have been read."""
        if self.settings.get("family") is None:
            raise InputError(
                "Choose a family, such as --family weibull. See bayes-ssr fit --help for all."
            )
        with inputs.naming_rows():
            return StressStrength(**inputs.roles, **self.settings)

    def read(self, needed: tuple[str, ...] = ROLES, prefer_lots: bool = False) -> Inputs:
        """The data of the `needed` roles. With `prefer_lots`, a column of lots is used."""
        roles, read = self._roles(needed)
        records, steps = self.data.get("records"), self.data.get("change_time")
        if not isinstance(steps, Mapping):
            steps = {role: steps for role in roles if isinstance(roles[role], Sample)}
        with naming_rows(*read):
            for role, sample in roles.items():
                if records and isinstance(sample, Sample):
                    roles[role] = _as_records(role, sample, "upper" if records is True else records)
            for role, change_time in steps.items():
                checks.choice(
                    "role in change_time:", role, [r for r in roles if isinstance(roles[r], Sample)]
                )
                if change_time is not None:
                    roles[role] = StepStress(without_step(roles[role]), change_time)
        return Inputs(roles, read)

    def _path(self, given: Any) -> str | Path:
        if not isinstance(given, str) or "\0" in given:
            raise InputError(f"A file name must be text in quotes, not {given!r}.")
        path = given.replace("\\", "/") if not (self.folder / given).exists() else given
        return given if given == "-" else self.folder / Path(path).expanduser()

    def _roles(self, needed: tuple[str, ...]) -> tuple[dict[str, Any], list[datasets.Dataset]]:
        data, read = self.data, []
        options = {key: data[key] for key in _READING if key in data}
        files: dict[str, Any] = {
            role: self._path(data[role]) for role in needed if isinstance(data.get(role), str)
        }
        roles = {
            role: _inline(role, data[role]) for role in needed if role in data and role not in files
        }
        missing = [role for role in needed if role not in data]
        if ("dataset" in data) + ("file" in data) != bool(missing):
            raise InputError(
                "The data must come from exactly one place: a dataset, a file, or both of strength "
                "and stress."
            )
        if "dataset" in data:
            read.append(datasets.load(data["dataset"]))
        elif len(missing) == 2:
            read.append(read_data(self._path(data["file"]), **options))
        elif missing:
            files[missing.pop()] = self._path(data["file"])
        roles |= {role: getattr(read[0], role) for role in missing}
        if files:
            read.insert(0, read_data(**files, **options))
            roles |= {role: getattr(read[0], role) for role in files}
        return roles, read


def _as_records(role: str, sample: Sample, kind: str) -> Sample:
    if isinstance(sample, Records) and sample.kind == kind:
        return sample
    if not isinstance(sample, Complete) or sample.counts is not None:
        raise InputError(f"{role} cannot be read as {kind} records: it is {describe(sample)}.")
    try:
        return Records(sample.values, kind)
    except EntryError as error:
        raise EntryError(role, error.position, error.problem) from None


def _inline(role: str, given: Any) -> Any:
    if isinstance(given, list):
        return Complete(column(role, given))
    if not isinstance(given, Mapping):
        return checks.number(f"{role}, if it is not a list, a table or a file name,", given)
    if "scipy" in given or "constant" in given:
        return build_known(role, given)
    kind, keys = next((entry for key, entry in _INLINE.items() if key in given), _INLINE["values"])
    for key in given:
        checks.choice(f"key of {role}:", key, keys)
    if missing := [key for key in keys if key not in given and key != "counts"]:
        raise InputError(f"{role} needs the key {missing[0]}.")
    try:
        return build_sample({"type": kind}, given)
    except InputError as error:
        raise InputError(f"{role}: {error}") from None


@contextmanager
def naming_file(name: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if type(error) is InputError or isinstance(error, EntryError):
            raise InputError(f"{name}: {error}") from None
        raise


def _settings(table: Mapping[str, Any]) -> dict[str, Any]:
    settings = {key: table[key] for key in SETTINGS if key in table}
    if "quantities" in settings:
        entries = settings["quantities"]
        settings["quantities"] = [
            build_quantity(q) for q in (entries if isinstance(entries, list) else [entries])
        ]
    return settings


def read_recipe(path: str | os.PathLike[str]) -> Recipe:
    name, content = read_bytes(path, limits.MODEL_FILE_BYTES)
    try:
        table = tomllib.loads(decode(name, content))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{name} is not valid TOML: {error}. Text needs straight quotes, and numbers a "
            "decimal point."
        ) from None
    with naming_file(name):
        if (
            checks.whole("format_version", table.get("format_version", 1), 1, 2**62)
            > FORMAT_VERSION
        ):
            raise InputError("It is written for a newer bayes-ssr. Upgrade to read it.")
        for key in table:
            checks.choice("key", key, ["format_version", "description", "data", *SETTINGS, "study"])
        data = table.get("data")
        if isinstance(data, str):
            data = {"dataset" if data in datasets.names() else "file": data}
        data = checks.mapping("data", data, '{file = "tests.csv"}')
        for key in data:
            checks.choice("key in [data]:", key, _DATA_KEYS)
        studies = table.get("study", [])
        grids = [
            checks.mapping("study", g, "[[study]]")
            for g in (studies if isinstance(studies, list) else [studies])
        ]
        settings = _settings(table)
        return Recipe(
            data,
            settings,
            [settings | grid | _settings(grid) for grid in grids],
            Path(path).parent,
            str(table.get("description", "")),
        )


def read_model(path: str | os.PathLike[str]) -> StressStrength:
    """Build the model that a model file describes.

    Parameters
    ----------
    path : path-like
        A TOML file as described in docs/files.md. Data files are found relative to it.

    Returns
    -------
    StressStrength
    """
    recipe = read_recipe(path)
    with naming_file(path):
        return recipe.build()[0]


def read_grids(path: str | os.PathLike[str]) -> list[dict[str, Any]]:
    """Each ``[[study]]`` of a model file, with the model's settings that it does not override."""
    recipe = read_recipe(path)
    known = {
        role: _inline(role, given)
        for role, given in recipe.data.items()
        if role in ROLES
        and (
            isinstance(given, int | float)
            or (isinstance(given, dict) and {"scipy", "constant"} & set(given))
        )
    }
    return [grid | known for grid in recipe.grids or [recipe.settings]]
