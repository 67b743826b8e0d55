"""The model files of the five papers, which go by their names from any folder."""

import os
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]


def shipped_models() -> dict[str, Path]:
    """By name. A wheel holds them inside the package, and the repository beside it."""
    inside = _PACKAGE / "models"
    folder = inside if inside.is_dir() else _PACKAGE.parent / "models"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def shipped_model(given: str | os.PathLike[str]) -> Path | None:
    """The shipped model of that name, unless the user has a file of the same name."""
    if not isinstance(given, str) or os.path.isfile(given):
        return None
    return shipped_models().get(given.removesuffix(".toml"))
