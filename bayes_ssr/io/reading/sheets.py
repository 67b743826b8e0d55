"""Open a source of any kind."""

import functools
import hashlib
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from bayes_ssr.common import limits
from bayes_ssr.common.errors import InputError
from bayes_ssr.io.reading.delimited import plain_columns, text_rows
from bayes_ssr.io.reading.options import Options
from bayes_ssr.io.reading.rows import Row, Sheet, cell_of
from bayes_ssr.io.reading.sources import decode, read_bytes, too_many_rows
from bayes_ssr.io.reading.workbooks import worksheets

if TYPE_CHECKING:
    from pandas import DataFrame

_DELIMITERS = ("\t", ";", ",", "|", " ")
_NOT_TABLES = {
    (b"\xd0\xcf\x11\xe0",): "is an old or password-protected Excel file. Save it as xlsx or CSV.",
    (b"\x89HDF\r\n", b"CDF\x01", b"CDF\x02"): (
        "is a netCDF file, such as a saved result, and not a table of data. Open a saved result "
        "in Python with bayes_ssr.load; to fit again, give the data file or the model file."
    ),
    (b"\x1f\x8b",): "is compressed. Unpack it first.",
}


class Source(NamedTuple):
    name: str
    sha256: str | None
    sheets: list[Sheet]


def is_frame(source: object) -> bool:
    return any(hasattr(source, method) for method in ("itertuples", "iter_rows", "to_frame"))


def open_source(source: object, options: Options) -> Source:
    if is_frame(source):
        name = "the DataFrame"
        return Source(name, None, [Sheet(name, functools.partial(_frame_rows, source))])
    name, content = read_bytes(source, limits.FILE_BYTES)
    return Source(name, hashlib.sha256(content).hexdigest(), _sheets(name, content, options))


def _sheets(name: str, content: bytes, options: Options) -> list[Sheet]:
    if content.startswith(b"PK\x03\x04"):
        return worksheets(name, content, options.sheet)
    for signatures, problem in _NOT_TABLES.items():
        if content.startswith(signatures):
            raise InputError(f"{name} {problem}")
    if options.sheet is not None:
        raise InputError(f"{name} is not an xlsx workbook, so it has no sheet {options.sheet!r}.")
    text, delimiter = decode(name, content, options.encoding), options.delimiter
    if text.count("\n") > limits.ROWS + 1000:
        raise too_many_rows(name)
    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        text, delimiter = text[declared.end() - 1 :], delimiter or declared[1]
    if delimiter is not None:
        delimiter = "\t" if delimiter in ("tab", r"\t") else delimiter
        if len(delimiter) != 1 or delimiter in '"\r\n':
            raise InputError(f"The delimiter must be one character or 'tab', not {delimiter!r}.")
    return [
        Sheet(
            name,
            functools.partial(text_rows, name, text, mark),
            mark,
            columns=functools.partial(plain_columns, text, mark),
        )
        for mark in ([delimiter] if delimiter else _DELIMITERS)
    ]


def _frame_rows(given: object) -> Iterator[Row]:
    """The rows of a pandas or polars DataFrame or Series, from 0, under a header at -1."""
    frame: DataFrame = given.to_frame() if hasattr(given, "to_frame") else given
    if len(frame) > limits.ROWS:
        raise too_many_rows("The DataFrame")
    if hasattr(frame, "iter_rows"):
        rows = frame.iter_rows()
    else:
        # An index with a name, or one of text, says something about its rows.
        if any(frame.index.names) or frame.index.inferred_type in ("string", "mixed-integer"):
            names = [name if name not in frame.columns else None for name in frame.index.names]
            frame = frame.rename_axis([name or "index" for name in names])
            frame = frame.reset_index(allow_duplicates=True)
        rows = frame.itertuples(index=False, name=None)
    unnamed = hasattr(given, "to_frame") and list(frame.columns)[-1] in (0, "")
    titles = [str(label).strip() for label in frame.columns]
    yield -1, [*titles[:-1], "value" if unnamed else titles[-1]] if titles else []
    for number, values in enumerate(rows):
        yield number, [cell_of(value) for value in values]
