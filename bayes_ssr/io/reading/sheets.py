"""Turn a file, a workbook or a DataFrame into rows of cells."""

import codecs
import csv
import io
import itertools
import numbers
import os
import re
import sys
import warnings
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from bayes_ssr.common import checks, limits
from bayes_ssr.common.errors import InputError

Cell = str | float  # a float was stored as a number, so its separators are not in doubt
Row = tuple[int, list[Cell]]  # the row's number as the user sees it, and its cells

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DELIMITERS = ("\t", ";", ",", "|", " ")
_WORDS = re.compile(r'"([^"]*)"|((?:[^\s(\[]+|\s*[(\[][^)\]]*[)\]]|[(\[])+)')


class Sheet(NamedTuple):
    """One way to read a source: a worksheet, or the text split at one delimiter."""

    name: str
    rows: Callable[[], Iterator[Row]]
    delimiter: str = ""
    is_worksheet: bool = False


def read_bytes(source: Any, most: int) -> tuple[str, bytes]:
    """The name and content of a path, an open file, or standard input for "-"."""
    name = str(getattr(source, "name", "the data") if hasattr(source, "read") else source)
    try:
        if hasattr(source, "read"):
            content = source.read(most + 1)
        elif not isinstance(source, str | os.PathLike):
            raise InputError(
                f"Give a file name, an open file or a DataFrame, not {type(source).__name__}."
            )
        elif name == "-":
            name, content = "standard input", getattr(sys.stdin, "buffer", sys.stdin).read(most + 1)
        else:
            path = Path(source).expanduser()
            if path.stat().st_size > most:
                raise _too_large(name, most)
            with path.open("rb") as stream:
                content = stream.read(most + 1)
    except OSError as error:
        raise InputError(f"Cannot read {name}: {error.strerror}. Check the path.") from None
    if len(content) > most:
        raise _too_large(name, most)
    return name, content.encode() if isinstance(content, str) else content


def _too_large(name: str, most: int) -> InputError:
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
    for codec in [encoding or marked] if encoding or marked else ["utf-8", "cp1252", "latin-1"]:
        try:
            text = content.decode(codec).replace("\ufeff", "")  # type: ignore[arg-type]
        except UnicodeError:
            continue
        except LookupError:
            raise InputError(
                f"Unknown encoding {encoding!r}. Try utf-8, utf-16 or cp1252."
            ) from None
        if "\0" not in text:
            return re.sub("\r+\n|\r", "\n", text.removesuffix("\x1a")) if "\r" in text else text
    raise InputError(f"{name} is not text in a known encoding. Save it as UTF-8 CSV or as xlsx.")


def sheets_of(
    source: Any, sheet: str | int | None, encoding: str | None, delimiter: str | None
) -> list[Sheet]:
    if hasattr(source, "itertuples"):
        return [Sheet("the DataFrame", lambda: _frame_rows(source))]
    name, content = read_bytes(source, limits.FILE_BYTES)
    if content.startswith(b"PK\x03\x04"):
        return _worksheets(name, content, sheet)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{name} is an old or password-protected Excel file. Save it as xlsx or CSV."
        )
    if sheet is not None:
        raise InputError(f"{name} is not an xlsx workbook, so it has no sheet {sheet!r}.")
    text = decode(name, content, encoding)
    if text.count("\n") > limits.ROWS + 1000:
        raise too_many_rows(name)
    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        text, delimiter = text[declared.end() - 1 :], delimiter or declared[1]
    if delimiter is not None:
        delimiter = "\t" if delimiter in ("tab", r"\t") else delimiter
        if not isinstance(delimiter, str) or len(delimiter) != 1 or delimiter in '"\r\n':
            raise InputError(f"The delimiter must be one character or 'tab', not {delimiter!r}.")
    return [
        Sheet(name, lambda mark=mark: _text_rows(name, text, mark), mark)  # type: ignore[misc]
        for mark in ([delimiter] if delimiter else _DELIMITERS)
    ]


def too_many_rows(name: str) -> InputError:
    return InputError(
        f"{name} has more than the limit of {limits.ROWS:,} rows. Group equal values with a count "
        "column."
    )


def _text_rows(name: str, text: str, delimiter: str) -> Iterator[Row]:
    if delimiter == " ":
        for number, line in enumerate(io.StringIO(text), start=1):
            yield number, [quoted or bare for quoted, bare in _WORDS.findall(line)]
        return
    reader, number = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True), 1
    try:
        for cells in reader:
            if reader.line_num > number and _swallowed_rows(cells, delimiter):
                raise csv.Error("a quotation mark opens there and takes in the rows below")
            yield number, [cell.strip() for cell in cells]
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{name}, row {number}: {error}. Close or remove the quotation mark."
        ) from None


def _swallowed_rows(cells: list[str], delimiter: str) -> bool:
    """A note may span lines, but not lines that are rows of numbers."""
    mark = re.escape(delimiter)
    row = re.compile(rf"\n(?:[^\n]*{mark}\s*[-+]?[\d.]+\s*(?:{mark}|\n|$)|\s*[-+]?[\d.]+\s*{mark})")
    return any(row.search(cell) for cell in cells)


def _cell(value: Any) -> Cell:
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return "" if value != value else float(value)
    return "" if value is None or str(value) in ("<NA>", "NaT") else str(value).strip()


def _frame_rows(frame: Any) -> Iterator[Row]:
    if len(frame) > limits.ROWS:
        raise too_many_rows("The DataFrame")
    yield -1, [str(label).strip() for label in frame.columns]
    for number, values in enumerate(frame.itertuples(index=False, name=None)):
        yield number, [_cell(value) for value in values]


def _worksheets(name: str, content: bytes, sheet: str | int | None) -> list[Sheet]:
    import openpyxl

    def workbook(data_only: bool) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            return openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=data_only)

    damaged = InputError(
        f"{name} is damaged, or is not an xlsx workbook. Save it again as xlsx or CSV."
    )
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        if sum(member.file_size for member in archive.infolist()) > 2 * limits.FILE_BYTES:
            raise _too_large(f"{name}, unpacked,", 2 * limits.FILE_BYTES)
        parts = (archive.read(part) for part in archive.namelist() if "worksheets/" in part)
        has_formulas = any(re.search(rb"<(\w+:)?f[ >]", part) for part in parts)
        values, formulas = workbook(True), workbook(False) if has_formulas else None
    except InputError:
        raise
    except Exception:  # openpyxl raises whatever its zip and XML layers do.
        raise damaged from None

    def rows(title: str) -> Iterator[Row]:
        books = [values[title], *([formulas[title]] if formulas else [])]
        for book in books:
            book.reset_dimensions()  # The stored size is often wrong, and would cut off rows.
        try:
            for number, pair in enumerate(
                zip(*(book.iter_rows() for book in books), strict=True), start=1
            ):
                # A formula that was never calculated must not pass for an empty cell.
                cells = [
                    _cell(
                        written.value
                        if shown.value is None and shown.data_type != "str"
                        else shown.value
                    )
                    for shown, written in itertools.zip_longest(pair[0], pair[-1])
                ]
                yield number, cells
        except Exception:
            raise damaged from None

    titles = [worksheet.title for worksheet in values.worksheets]
    if sheet is not None:
        by_name = {title.strip().casefold(): title for title in titles}
        wanted = by_name.get(str(sheet).strip().casefold(), sheet)
        if wanted not in titles and str(sheet).isdigit() and 1 <= int(sheet) <= len(titles):
            wanted = titles[int(sheet) - 1]
        titles = [checks.choice(f"sheet of {name}:", wanted, titles)]
    return [Sheet(f"{name}, sheet {t!r}", lambda t=t: rows(t), is_worksheet=True) for t in titles]  # type: ignore[misc]
