"""Write files so that an interruption leaves the old one whole."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from bayes_ssr.common.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame

_FORMULA_STARTS = ("=", "+", "-", "@")


def writable(path: str | os.PathLike[str]) -> Path:
    """The file that `path` names, checked so that no long computation ends unable to write."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"A file name is needed, not {path!r}.")
    target = Path(path).expanduser().resolve()
    if not target.parent.is_dir():
        raise InputError(f"Cannot write {path}: its folder does not exist. Create it first.")
    if target.exists() and not target.is_file():
        raise InputError(f"Cannot write {path}: it is a folder or a device. Give a file name.")
    if not os.access(target.parent, os.W_OK):
        raise InputError(f"Cannot write {path}: its folder is read-only. Choose another.")
    return target


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch file, which takes the place of `path` if the block finishes."""
    target = writable(path)
    scratch = target.with_name(f".{secrets.token_hex(6)}.partial")
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Any earlier file there is unchanged."
        ) from error
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: str | os.PathLike[str], text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def write_csv(path: str | os.PathLike[str], table: "DataFrame") -> None:
    """Write a DataFrame. Text that a spreadsheet would run as a formula gets a leading quote."""

    def as_text(cell: object) -> object:
        risky = isinstance(cell, str) and (
            cell.lstrip().startswith(_FORMULA_STARTS) or cell.startswith(("\t", "\r"))
        )
        return f"'{cell}" if risky else cell

    write_text(path, table.map(as_text).rename(columns=as_text).to_csv(index=False))
