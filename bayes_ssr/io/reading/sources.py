"""Get the bytes of a path, an open file or standard input, and the text in them."""

import codecs
import os
import re
import sys
from pathlib import Path

from bayes_ssr.common import limits
from bayes_ssr.common.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(source: object, most: int) -> tuple[str, bytes]:
    """The name and content of a path, an open file, or standard input for "-"."""
    name = str(getattr(source, "name", "the data") if hasattr(source, "read") else source)
    name = os.fsdecode(source) if isinstance(source, os.PathLike) else name
    if not (hasattr(source, "read") or isinstance(source, str | os.PathLike)):
        raise InputError(
            f"Give a file name, an open file or a DataFrame, not {type(source).__name__}."
        )
    try:
        if hasattr(source, "read"):
            content = source.read(most + 1)
        elif name == "-":
            name, content = "standard input", getattr(sys.stdin, "buffer", sys.stdin).read(most + 1)
        else:
            path = Path(name).expanduser()
            if path.stat().st_size > most:
                raise too_large(name, most)
            with path.open("rb") as stream:
                content = stream.read(most + 1)
    except OSError as error:
        raise InputError(f"Cannot read {name}: {error.strerror}. Check the path.") from None
    except ValueError as error:  # a closed file, or one opened as text in the wrong encoding
        raise InputError(f"Cannot read {name}: {error}. Pass its path instead.") from None
    if len(content) > most:
        raise too_large(name, most)
    return name, content.encode() if isinstance(content, str) else content


def too_large(name: str, most: int) -> InputError:
    return InputError(
        f"{name} is larger than the limit of {most // 10**6:,} MB. Keep only the columns that are "
        "needed, or group equal values with a count column."
    )


def decode(name: str, content: bytes, encoding: str | None = None) -> str:
    """By the byte-order mark, else UTF-16 or UTF-8 if it looks so, else the Windows code page."""
    marked = next((codec for mark, codec in _MARKS if content.startswith(mark)), None)
    head = content[:2000]
    if not (encoding or marked) and head.count(0) > len(head) // 4:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    known = encoding or marked
    for codec in [known] if known else ["utf-8", "cp1252", "latin-1"]:
        try:
            text = content.decode(codec).replace("\ufeff", "")
        except UnicodeError:
            continue
        except LookupError:
            raise InputError(
                f"Unknown encoding {encoding!r}. Try utf-8, utf-16 or cp1252."
            ) from None
        if "\0" not in text:
            return re.sub("\r+\n|\r", "\n", text.removesuffix("\x1a")) if "\r" in text else text
    raise InputError(f"{name} is not text in a known encoding. Save it as UTF-8 CSV or as xlsx.")


def too_many_rows(name: str) -> InputError:
    return InputError(
        f"{name} has more than the limit of {limits.ROWS:,} rows. Group equal values with a count "
        "column."
    )
