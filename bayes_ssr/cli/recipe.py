"""Turn the options of a command into the same recipe that a model file gives."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from bayes_ssr import datasets
from bayes_ssr.common import checks
from bayes_ssr.common.errors import InputError
from bayes_ssr.io.model_file import Recipe, read_recipe
from bayes_ssr.io.shipped_models import shipped_model, shipped_models
from bayes_ssr.quantities import Fuzzy, OutOf, Repeated, System
from bayes_ssr.quantities.base import Quantity, label_of
from bayes_ssr.specification.parameters import ROLES

# Options that are keys of a model file's [data], under the same name.
_AS_THEY_ARE = (
    *("sheet", "decimal", "delimiter", "encoding", "ignore", "mode", "lots"),
    *("skip_rows", "drop_rows", "keep_rows", "hidden_rows", "number_formats"),
    *("record_k", "group_size", "set_size"),
)


def is_model_file(source: str | None) -> bool:
    return source is not None and (source.lower().endswith(".toml") or bool(shipped_model(source)))


def recipe_from(options: Mapping[str, Any]) -> Recipe:
    """The recipe of a command's options. Those that the command lacks count as not given."""
    options = defaultdict(lambda: None, options)
    source = options["source"]
    recipe = read_recipe(source) if is_model_file(source) else Recipe()
    if source is None and not (options["strength"] and options["stress"]):
        raise InputError(
            "Give a data file, a model file or a data set, or both --strength and --stress."
        )
    if source is not None and not is_model_file(source):
        bundled = source in datasets.names() and not os.path.isfile(source)
        if not bundled and re.fullmatch(r"\w+", source) and not os.path.exists(source):
            checks.choice("file, data set or model", source, [*datasets.names(), *shipped_models()])
        recipe.data["dataset" if bundled else "file"] = source
    _set_data(recipe, options)
    _set_model(recipe, options)
    return recipe


def _set_data(recipe: Recipe, options: Mapping[str, Any]) -> None:
    data = recipe.data
    for role in ROLES:
        if options[role] is not None:
            data[role] = _role(options[role], recipe.folder)
    data |= {key: options[key] for key in _AS_THEY_ARE if options[key] not in (None, ())}
    for flag, key in (("column", "columns"), ("at", "at"), ("form", "forms")):
        if options[flag]:
            data[key] = checks.mapping(key, data.get(key), "{...}") | _pairs(flag, options[flag])
    for flag, key in (("label", "labels"), ("where", "where")):
        if options[flag]:
            data[key] = checks.mapping(key, data.get(key), "{...}") | _lists(flag, options[flag])
    if options["records"] and options["lower_records"]:
        raise InputError("Give --records or --lower-records, not both.")
    if options["records"] or options["lower_records"]:
        data["records"] = "upper" if options["records"] else "lower"
    if options["change_time"]:
        data["change_time"] = _by_role("change-time", options["change_time"])


def _set_model(recipe: Recipe, options: Mapping[str, Any]) -> None:
    settings = recipe.settings
    family = options["family"] or settings.get("family")
    if own := {role: options[f"{role}_family"] for role in ROLES if options[f"{role}_family"]}:
        with_data = [r for r in ROLES if options[r] is None or isinstance(recipe.data[r], str)]
        family = (family if isinstance(family, dict) else dict.fromkeys(with_data, family)) | own
    if family is not None:
        settings["family"] = family
    if options["shared"]:
        settings["shared"] = [
            name.strip() for entry in options["shared"] for name in entry.split(",")
        ]
    fixed = {
        name: _number("fixed", value) for name, value in _pairs("fixed", options["fixed"]).items()
    }
    for key, given in (("fixed", fixed), ("priors", _pairs("prior", options["prior"]))):
        if given:
            # A bare name on the command line must also override the file's entries for each role.
            earlier = settings[key] if isinstance(settings.get(key), dict) else {}
            settings[key] = {
                n: v for n, v in earlier.items() if n.rsplit("_", 1)[0] not in given
            } | given
    if options["shift"]:
        settings["shift"] = _by_role("shift", options["shift"])
    if options["copula"]:
        settings["copula"] = options["copula"]
    added = _quantities(options)
    kept = [
        q
        for q in settings.get("quantities", [])
        if label_of(q) not in [label_of(new) for new in added]
    ]
    settings["quantities"] = kept + added


def _role(text: str, folder: Path) -> Any:
    """A file, a constant, or a SciPy distribution with its arguments by name."""
    if not os.path.exists(text):
        if call := re.fullmatch(r"(\w+)\((.*)\)", text.strip()):
            arguments = _pairs(
                f"strength or --stress {call[1]}(...)", filter(None, call[2].split(","))
            )
            return {name: _number(call[1], value) for name, value in arguments.items()} | {
                "scipy": call[1]
            }
        try:
            return float(text)
        except ValueError:
            pass  # A file that does not exist, which the reader will say.
    return text if text == "-" or folder == Path() else os.path.abspath(text)


def _pairs(flag: str, entries: Iterable[str] | None) -> dict[str, str]:
    pairs = {}
    for entry in entries or ():
        name, equals, value = (part.strip() for part in entry.partition("="))
        if not (name and equals and value):
            raise InputError(f"--{flag} takes NAME=VALUE, not {entry!r}.")
        if name in pairs:
            raise InputError(f"--{flag} names {name} twice. Keep one.")
        pairs[name] = value
    return pairs


def _number(flag: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"--{flag}: {text!r} is not a number. Use a decimal point.") from None


def _by_role(flag: str, entries: tuple[str, ...]) -> float | dict[str, float]:
    if len(entries) == 1 and "=" not in entries[0]:
        return _number(flag, entries[0])
    return {role: _number(flag, value) for role, value in _pairs(flag, entries).items()}


def _out_of(text: str) -> OutOf:
    if not (match := re.fullmatch(r"\s*(\d{1,18})\s*,\s*(\d{1,18})\s*", text)):
        raise InputError(f"--out-of takes two whole numbers, such as 2,4, not {text!r}.")
    return OutOf(int(match[1]), int(match[2]))


def _lists(flag: str, entries: Iterable[str]) -> dict[str, list[str]]:
    """As `_pairs`, where a name may come several times."""
    lists: dict[str, list[str]] = {}
    for entry in entries:
        for name, value in _pairs(flag, [entry]).items():
            lists.setdefault(name, []).append(value)
    return lists


def _quantities(options: Mapping[str, Any]) -> list[Quantity]:
    ks, systems = options["fuzzy"] or (), options["system"] or ()
    forms = [
        text.partition(":")[0].strip().lower() if ":" in text else "system" for text in systems
    ]
    return [
        *map(_out_of, options["out_of"] or ()),
        *(
            _system(text, f"R_{form}{j if forms.count(form) > 1 else ''}")
            for j, (text, form) in enumerate(zip(systems, forms, strict=True), 1)
        ),
        *map(Repeated, options["loads"] or ()),
        *(
            Fuzzy(k, options["membership"], "R_F" if len(ks) == 1 else f"R_F{j}")
            for j, k in enumerate(ks, 1)
        ),
    ]


def _system(text: str, name: str) -> System:
    spelled, whole = text.replace(" ", "").lower(), r"\d{1,9}"
    if short := re.fullmatch(rf"(series|parallel):({whole})", spelled):
        return (System.series if short[1] == "series" else System.parallel)(int(short[2]), name)
    if row := re.fullmatch(rf"consecutive:({whole}),({whole})(?:,([fg]))?(,circular)?", spelled):
        return System.consecutive(int(row[1]), int(row[2]), row[3] or "F", bool(row[4]), name)
    paths = re.sub(r"\],\[", ";", spelled).strip("[]")  # as in Python, too
    if not re.fullmatch(rf"{whole}(?:[,;]{whole})*", paths):
        raise InputError(
            "--system takes minimal path sets such as '1,4;2,5;1,3,5', or series:N, parallel:N or "
            f"consecutive:K,N, not {text!r}."
        )
    return System([[int(part) for part in path.split(",")] for path in paths.split(";")], name)
