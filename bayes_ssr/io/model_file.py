"""Model files: TOML that names the data, the model and any simulation grids. It is only data."""

import os
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from bayes_ssr import datasets
from bayes_ssr.common import limits, validate
from bayes_ssr.common.errors import EntryError, InputError
from bayes_ssr.io.reading.data import naming_rows, read_sources
from bayes_ssr.io.reading.earlier import EARLIER_KEYS, by_role, file_of, read_earlier, with_earlier
from bayes_ssr.io.reading.inline import conditions_of, inline_role, is_known
from bayes_ssr.io.reading.options import OPTION_NAMES, Options
from bayes_ssr.io.reading.sources import decode, read_bytes
from bayes_ssr.io.shipped_models import shipped_model, shipped_models
from bayes_ssr.model import StressStrength
from bayes_ssr.model.parameters import LOT_SIGMA
from bayes_ssr.model.specification import ROLES, SETTINGS
from bayes_ssr.quantities.registry import build_quantity
from bayes_ssr.samples import Complete, Lots, Progressive, Ranked, Records, Sample, StepStress
from bayes_ssr.samples.base import find, with_notes
from bayes_ssr.samples.specimens import without_step

FORMAT_VERSION = 3  # Each version only added keys, so the earlier ones are read as they are.
_DATA_KEYS = ("dataset", "file", *ROLES, "change_time", *EARLIER_KEYS, *OPTION_NAMES)
_ONLY_FOR_FILES = ("ignore", "where", "mode", "set_size", "skip_rows", "drop_rows", "keep_rows")

# Keyword arguments as the user wrote them, of any type: the function that takes them checks them.
type Unchecked = dict[str, Any]


@dataclass
class Inputs:
    """Each role as a sample, a constant or a known distribution, and the data sets behind them."""

    roles: dict[str, object]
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

    data: dict[str, object] = field(default_factory=dict)
    settings: Unchecked = field(default_factory=dict)
    grids: list[Unchecked] = field(default_factory=list)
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
        strength, stress = (inputs.roles[role] for role in ROLES)
        with inputs.naming_rows():
            return StressStrength(strength=strength, stress=stress, **self.settings)

    def read(self, needed: tuple[str, ...] = ROLES, prefer_lots: bool = False) -> Inputs:
        """The data of the `needed` roles. With `prefer_lots`, a column of lots is used."""
        data = self.data
        paired = True if self.settings.get("copula") else data.get("paired")
        options = Options.checked(data | {"paired": paired})
        places, missing = (
            ("dataset" in data) + ("file" in data),
            [r for r in needed if r not in data],
        )
        if places != bool(missing) and (missing or needed == ROLES):
            raise InputError(
                "The data must come from exactly one place: a dataset, a file, or both of strength "
                "and stress."
            )
        named = (name for key in ("fixed", "priors") for name in self._names_in(key))
        prefer_lots |= any(name.startswith(LOT_SIGMA) for name in named)
        earlier = read_earlier(data | {"earlier": self._earlier() or None}, prefer_lots, needed)
        written = {r: data[r] for r in needed if r in data and not isinstance(data[r], str)}
        roles = {role: inline_role(role, given, options) for role, given in written.items()}
        read = []
        if "dataset" in data:
            read.append(
                datasets.load(validate.choice("data set", data["dataset"], datasets.names()))
            )
            roles |= {role: getattr(read[0], role) for role in missing}
        roles = {role: _redesigned(role, given, options) for role, given in roles.items()}

        names = {role: data.get(role, data.get("file")) for role in needed if role not in roles}
        sources: list[tuple[str | None, object]] = [(r, self._path(n)) for r, n in names.items()]
        if "file" in data and len(missing) == 2:
            sources = [(None, sources[0][1])]
        inline_conditions = {name for given in written.values() for name in conditions_of(given)}
        has_lots = any(isinstance(s, Sample) and find(s, Lots) for s in roles.values())
        rest = options.without(inline_conditions, lots=has_lots)
        if sources:
            read.insert(0, read_sources(sources, rest, prefer_lots, earlier))
            roles |= {role: getattr(read[0], role) for role in names}
        else:
            _require_no_file_options(rest, {n for old in earlier.values() for n in old.answered})
        read += [old.dataset for old in earlier.values() if old.dataset]
        roles = with_earlier({role: roles[role] for role in needed}, earlier)
        return Inputs(_with_steps(roles, data.get("change_time")), read)

    def files(self) -> list[str | Path]:
        """Every data file that it names."""
        names = [self.data.get(key) for key in ("file", *ROLES)]
        names += map(file_of, by_role(self.data.get("earlier")).values())
        return [self._path(name) for name in names if isinstance(name, str)]

    def _names_in(self, setting: str) -> list[str]:
        given = self.settings.get(setting)
        return list(given) if isinstance(given, Mapping) else []

    def _earlier(self) -> dict[str, object]:
        """Each role's earlier data, with any file found from the model file's folder."""
        found = by_role(self.data.get("earlier"))
        for role, given in found.items():
            if (name := file_of(given)) is not None:
                own = given if isinstance(given, Mapping) else {}
                found[role] = {**own, "file": self._path(name)}
        return found

    def _path(self, given: object) -> str | Path:
        if not isinstance(given, str) or "\0" in given:
            raise InputError(f"A file name must be text in quotes, not {given!r}.")
        path = given if os.path.exists(self.folder / given) else given.replace("\\", "/")
        return given if given == "-" else self.folder / Path(path).expanduser()


def _require_no_file_options(options: Options, answered: set[str]) -> None:
    """For new data that are in no file. The earlier data may have `answered` some options."""
    for key in (*_ONLY_FOR_FILES, "at", "lots"):
        flag, given = f"--{key.replace('_', '-')}", getattr(options, key)
        names = set(given) if key in ("ignore", "where", "at") else {flag}
        if given and not names <= answered:
            raise InputError(
                f"{flag} ({key} in a model file) is about the columns of a data file, and these "
                "data have no such column. Leave it out."
            )


def _with_steps(roles: dict[str, object], steps: object) -> dict[str, object]:
    samples = {role: given for role, given in roles.items() if isinstance(given, Sample)}
    times = steps if isinstance(steps, Mapping) else dict.fromkeys(samples, steps)
    for role, change_time in times.items():
        if role not in ROLES or role in roles:
            validate.choice("role in change_time:", role, samples)
            if change_time is not None:
                time = validate.number("change_time", change_time)
                roles[role] = samples[role]._map_parts(partial(_with_step, change_time=time))
    return roles


def _with_step(sample: Sample, change_time: float) -> Sample:
    return StepStress(without_step(sample), change_time)


def _redesigned(role: str, sample: object, options: Options) -> object:
    """A bundled or inline sample, as the records or first failures that the options say it is."""
    kind, k, size = options.records, options.record_k, options.group_size
    if not isinstance(sample, Sample) or not (kind or size > 1):
        return sample
    if kind and isinstance(sample, Ranked) and sample.records == kind:
        return sample
    is_plain = isinstance(sample, Complete) and sample.counts is None
    other: Sample | None = None
    try:
        if isinstance(sample, Records) and sample.kind == kind and size == 1:
            other = Records(sample.values, sample.kind, k if k > 1 else sample.k)
        elif isinstance(sample, Progressive) and not kind:
            other = Progressive(sample.values, sample.removed, size)
        elif isinstance(sample, Complete) and is_plain and not kind:
            other = Progressive(sorted(sample.values), [0] * len(sample), size)
        elif isinstance(sample, Complete) and is_plain and kind and size == 1:
            other = Records(sample.values, kind, k)
    except EntryError as error:
        raise EntryError(role, error.position, error.problem) from None
    if other is None:
        design = f"first failures in groups of {size}" if size > 1 else f"{kind} records"
        raise InputError(f"{role} cannot be read as {design}: it is {sample._describe()}.")
    return with_notes(other, sample._notes)


@contextmanager
def naming_file(name: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if type(error) is InputError or isinstance(error, EntryError):
            raise InputError(f"{name}: {error}") from None
        raise


def _settings(table: Mapping[str, object]) -> Unchecked:
    settings = {key: table[key] for key in SETTINGS if key in table}
    if "quantities" in settings:
        entries = settings["quantities"]
        settings["quantities"] = [
            build_quantity(q) for q in (entries if isinstance(entries, list) else [entries])
        ]
    return settings


def read_recipe(path: str | os.PathLike[str]) -> Recipe:
    """A model file, or a shipped model by its name."""
    path = shipped_model(path) or path
    if isinstance(path, str) and path != "-" and not (Path(path).suffix or os.path.exists(path)):
        validate.choice("model file or shipped model", path, shipped_models())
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
            validate.whole("format_version", table.get("format_version", 1), 1, 2**62)
            > FORMAT_VERSION
        ):
            raise InputError("It is written for a newer bayes-ssr. Upgrade to read it.")
        for key in table:
            validate.choice(
                "key", key, ["format_version", "description", "data", *SETTINGS, "study"]
            )
        data = table.get("data")
        if isinstance(data, str):
            data = {"dataset" if data in datasets.names() else "file": data}
        data = validate.mapping("data", data, '{file = "tests.csv"}')
        for key in data:
            validate.choice("key in [data]:", key, _DATA_KEYS)
        studies = table.get("study", [])
        grids = [
            validate.mapping("study", g, "[[study]]")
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
    path : path-like or str
        A TOML file as described in docs/files.md; data files are found relative to it. Or the
        name of one of the papers' models, which ``bayes-ssr models`` lists.

    Returns
    -------
    StressStrength

    Examples
    --------
    >>> read_model("multicomponent_burr12").shared
    ('shape',)
    """
    recipe = read_recipe(path)
    with naming_file(path):
        return recipe.build()[0]


def read_grids(path: str | os.PathLike[str]) -> list[Unchecked]:
    """Each ``[[study]]`` of a model file, with the model's settings that it does not override."""
    recipe = read_recipe(path)
    known = {
        role: inline_role(role, recipe.data[role], Options.checked({}))
        for role in ROLES
        if is_known(recipe.data.get(role))
    }
    return [grid | known for grid in recipe.grids or [recipe.settings]]
