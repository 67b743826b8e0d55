"""A study's folder, from which an interrupted run resumes."""

import json
import os
from pathlib import Path
from typing import Any

from bayes_ssr.common.errors import InputError, warn
from bayes_ssr.io.writing import write_csv, write_text
from bayes_ssr.studies.cells import Sums

FORMAT_VERSION = 1


class Folder:
    """Holds study.json, a file in cells/ for each finished block, and results.csv."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).expanduser()
        self.stored: dict[str, Any] | None = None
        manifest = self.path / "study.json"
        if manifest.exists():
            self.stored = _read_manifest(manifest)
        elif (self.path / "results.csv").exists() or any(self.path.glob("cells/*")):
            raise InputError(
                f"{self.path} already holds results of something else. Use another folder."
            )

    def claim(self, seed: int, cells: list[dict[str, Any]]) -> None:
        """Record the settings, or check that they are those already there."""
        text = json.dumps({"format_version": FORMAT_VERSION, "seed": seed, "cells": cells})
        if self.stored is not None and (difference := _difference(self.stored, json.loads(text))):
            raise InputError(
                f"{self.path} holds a study with other settings (the difference: {difference}). "
                "Use a new folder, or the earlier settings to resume. Nothing there was changed."
            )
        try:
            (self.path / "cells").mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot create the folder {self.path}: {error.strerror}.") from None
        if self.stored is None:
            write_text(self.path / "study.json", text)

    def _file(self, cell: int, block: int) -> Path:
        return self.path / "cells" / f"{cell:05d}-{block:05d}.json"

    def read(self, cell: int, block: int, options: dict[str, Any]) -> Sums | None:
        file = self._file(cell, block)
        if not file.exists():
            return None
        try:
            stored = json.loads(file.read_text(encoding="utf-8"))
            return {
                method: {
                    name: [float(stored[method][name][j]) for j in range(9)]
                    for name in options["estimands"]
                }
                for method in options["methods"]
            }
        except (ValueError, LookupError, TypeError):
            warn(f"{file} is damaged, so that block is run again.")
            return None

    def write(self, cell: int, block: int, sums: Sums) -> None:
        write_text(self._file(cell, block), json.dumps(sums))

    def finish(self, table: Any) -> None:
        write_csv(self.path / "results.csv", table)


def _read_manifest(file: Path) -> dict[str, Any]:
    try:
        stored = json.loads(file.read_text(encoding="utf-8"))
        if stored["format_version"] <= FORMAT_VERSION:
            return {"seed": int(stored["seed"]), "cells": [dict(cell) for cell in stored["cells"]]}
    except (ValueError, KeyError, TypeError, OSError):
        raise InputError(f"{file} is damaged, or is not a study's. Use another folder.") from None
    raise InputError(f"{file.parent} was written by a newer bayes-ssr. Upgrade to resume it.")


def _difference(stored: dict[str, Any], wanted: dict[str, Any]) -> str:
    if stored["seed"] != wanted["seed"]:
        return f"seed {stored['seed']}, not {wanted['seed']}"
    if len(stored["cells"]) != len(wanted["cells"]):
        return f"{len(stored['cells'])} cells, not {len(wanted['cells'])}"
    for old, new in zip(stored["cells"], wanted["cells"], strict=True):
        for key in new:
            if old.get(key) != new[key]:
                return f"{key} {old.get(key)}, not {new[key]}"
    return ""
