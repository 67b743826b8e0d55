"""Turn the options of a command into the same recipe that a model file gives."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from bayes_ssr import datasets
from bayes_ssr.common import validate
from bayes_ssr.common.errors import InputError
from bayes_ssr.io.model_file import Recipe, read_recipe
from bayes_ssr.io.reading.earlier import by_role
from bayes_ssr.io.reading.inline import is_known
from bayes_ssr.io.shipped_models import shipped_model, shipped_models
from bayes_ssr.io.writing import writable
from bayes_ssr.model.specification import ROLES
from bayes_ssr.quantities import Fuzzy, OutOf, Repeated, System
from bayes_ssr.quantities.base import Quantity

type Given = Mapping[str, object]  # a command's options, by name

# Options that are keys of a model file's [data], under the same name.
_AS_THEY_ARE = (
    *("sheet", "decimal", "delimiter", "encoding", "ignore", "mode", "lots"),
    *("skip_rows", "drop_rows", "keep_rows", "hidden_rows", "number_formats"),
    *("record_k", "group_size", "set_size", "weight", "borrow"),
)


def is_model_file(source: str | None) -> bool:
    return source is not None and (source.lower().endswith(".toml") or bool(shipped_model(source)))


def recipe_from(options: Given) -> Recipe:
    """The recipe of a command's options. Those that the command lacks count as not given."""
    source = _text(options, "source")
    recipe = read_recipe(source) if source and is_model_file(source) else Recipe()
    if source is None and not all(options.get(role) for role in ROLES):
        raise InputError(
            "Give a data file, a model file or a data set, or both --strength and --stress."
        )
    if source is not None and not is_model_file(source):
        bundled = source in datasets.names() and not os.path.isfile(source)
        if not bundled and re.fullmatch(r"\w+", source) and not os.path.exists(source):
            validate.choice(
                "file, data set or model", source, [*datasets.names(), *shipped_models()]
            )
        recipe.data["dataset" if bundled else "file"] = source
    _set_data(recipe, options)
    _set_model(recipe, options)
    _require_free_outputs(options, [*filter(None, [source]), *recipe.files()])
    return recipe


def _require_free_outputs(options: Given, inputs: Iterable[str | Path]) -> None:
    taken = set(map(os.path.realpath, inputs))
    for flag in ("save", "report"):
        if (name := _text(options, flag)) is not None:
            if (path := str(writable(name))) in taken:
                raise InputError(
                    f"--{flag} would overwrite {name}, which this run uses. Choose another name."
                )
            taken.add(path)


def _text(options: Given, flag: str) -> str | None:
    return None if options.get(flag) is None else str(options[flag])


def _texts(options: Given, flag: str) -> list[str]:
    """The values of a flag that may be repeated."""
    given = options.get(flag)
    return list(map(str, given)) if isinstance(given, tuple) else []


def comma_separated(entries: Iterable[str]) -> list[str]:
    return [name.strip() for entry in entries for name in entry.split(",") if name.strip()]


def _set_data(recipe: Recipe, options: Given) -> None:
    data = recipe.data
    for role in ROLES:
        if (text := _text(options, role)) is not None:
            data[role] = _role(text, recipe.folder)
    if (name := _text(options, "earlier")) is not None:
        role = _text(options, "role") or "strength"
        data["earlier"] = by_role(data.get("earlier")) | {role: _file(name, recipe.folder)}
    data |= {key: options[key] for key in _AS_THEY_ARE if options.get(key) not in (None, ())}
    for flag, key, parse in (
        ("column", "columns", _pairs),
        ("at", "at", _pairs),
        ("form", "forms", _pairs),
        ("label", "labels", _lists),
        ("where", "where", _lists),
    ):
        if entries := _texts(options, flag):
            data[key] = {**validate.mapping(key, data.get(key), "{...}"), **parse(flag, entries)}
    upper, lower = options.get("records"), options.get("lower_records")
    if upper and lower:
        raise InputError("Give --records or --lower-records, not both.")
    if upper or lower:
        data["records"] = "upper" if upper else "lower"
    if times := _texts(options, "change_time"):
        data["change_time"] = _by_role("change-time", times)


def _set_model(recipe: Recipe, options: Given) -> None:
    settings = recipe.settings
    family = options.get("family") or settings.get("family")
    if own := {role: name for role in ROLES if (name := options.get(f"{role}_family"))}:
        with_data = [r for r in ROLES if not is_known(recipe.data.get(r))]
        family = (family if isinstance(family, dict) else dict.fromkeys(with_data, family)) | own
    if family is not None:
        settings["family"] = family
    if shared := _texts(options, "shared"):
        settings["shared"] = comma_separated(shared)
    known = _pairs("fixed", _texts(options, "fixed"))
    fixed = {name: _number("fixed", value) for name, value in known.items()}
    for key, given in (("fixed", fixed), ("priors", _pairs("prior", _texts(options, "prior")))):
        if given:
            # A bare name on the command line must also override the file's entries for each role.
            earlier = settings[key] if isinstance(settings.get(key), dict) else {}
            others = {n: v for n, v in earlier.items() if n.rsplit("_", 1)[0] not in given}
            settings[key] = others | given
    if shifts := _texts(options, "shift"):
        settings["shift"] = _by_role("shift", shifts)
    if copula := options.get("copula"):
        settings["copula"] = copula
    added = _quantities(options)
    replaced = [quantity._label for quantity in added]
    kept = [q for q in settings.get("quantities", []) if q._label not in replaced]
    settings["quantities"] = kept + added


def _role(text: str, folder: Path) -> object:
    """A file, a constant, or a SciPy distribution with its arguments by name."""
    if not os.path.exists(text):
        if call := re.fullmatch(r"(\w+)\((.*)\)", text.strip()):
            arguments = _pairs(
                f"strength or --stress {call[1]}(...)", filter(None, call[2].split(","))
            )
            numbers = {name: _number(call[1], value) for name, value in arguments.items()}
            return {**numbers, "scipy": call[1]}
        try:
            return float(text)
        except ValueError:
            pass  # A file that does not exist, which the reader will say.
    return _file(text, folder)


def _file(text: str, folder: Path) -> str:
    """A name on the command line is not relative to the `folder` of a model file."""
    return text if text == "-" or folder == Path() else os.path.abspath(text)


def _pairs(flag: str, entries: Iterable[str]) -> dict[str, str]:
    pairs = {}
    for entry in entries:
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


def _by_role(flag: str, entries: list[str]) -> float | dict[str, float]:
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


def _quantities(options: Given) -> list[Quantity]:
    ks, systems = _texts(options, "fuzzy"), _texts(options, "system")
    forms = [
        text.partition(":")[0].strip().lower() if ":" in text else "system" for text in systems
    ]
    return [
        *map(_out_of, _texts(options, "out_of")),
        *(
            _system(text, f"R_{form}{j if forms.count(form) > 1 else ''}")
            for j, (text, form) in enumerate(zip(systems, forms, strict=True), 1)
        ),
        *(Repeated(int(n)) for n in _texts(options, "loads")),
        *(
            Fuzzy(float(k), str(options["membership"]), "R_F" if len(ks) == 1 else f"R_F{j}")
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
