"""Split text into rows of cells, at one delimiter."""

import csv
import io
import itertools
import re
from collections.abc import Iterator

from bayes_ssr.common.errors import InputError
from bayes_ssr.io.reading.rows import Row
from bayes_ssr.io.reading.vocabulary import Cell

_WORDS = re.compile(r'"([^"]*)"|((?:[^\s(\[]+|\s*[(\[][^)\]]*[)\]]|[(\[])+)')


def text_rows(name: str, text: str, delimiter: str) -> Iterator[Row]:
    if delimiter == " ":
        for number, line in enumerate(io.StringIO(text), start=1):
            yield number, _words(line)
        return
    reader, number = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True), 1
    try:
        for cells in reader:
            if reader.line_num > number and _swallowed_rows(cells, delimiter):
                raise csv.Error("a quotation mark opens there and takes in the rows below")
            yield number, list(map(str.strip, cells))
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{name}, row {number}: {error}. Close or remove the quotation mark."
        ) from None


def plain_columns(text: str, delimiter: str, start: int, width: int) -> list[list[Cell]] | None:
    """The columns below line `start`, if each line has `width` cells and needs no closer look.

    Most long files are like that, and splitting them whole is several times quicker.
    """
    *above, body = text.split("\n", start)
    body = body.rstrip("\n")
    body = _unquoted(body, delimiter) if '"' in body else body
    if delimiter == " " or len(above) < start or '"' in body or "#" in body:
        return None
    lines = body.split("\n")
    if set(map(str.count, lines, itertools.repeat(delimiter))) != {width - 1}:
        return None
    cells = body.replace("\n", delimiter).split(delimiter)
    if re.search(rf"[^\S\n{re.escape(delimiter)}]", body):
        cells = list(map(str.strip, cells))
    columns: list[list[Cell]] = [[*cells[position::width]] for position in range(width)]
    has_blank_row = all("" in column for column in columns) and not all(
        map(any, zip(*columns, strict=True))
    )
    return None if has_blank_row else columns


def _unquoted(body: str, delimiter: str) -> str:
    """Without its quotation marks, if each pair opens a cell and hides no separator, as R's do."""
    pieces = body.split('"')
    quoted = "".join(pieces[1::2])
    opening = body.startswith('"') + body.count(f'{delimiter}"') + body.count('\n"')
    is_plain = len(pieces) == 2 * opening + 1 and delimiter not in quoted and "\n" not in quoted
    return "".join(pieces) if is_plain else body


def _swallowed_rows(cells: list[str], delimiter: str) -> bool:
    """A note may span lines, but not lines that are rows of numbers."""
    mark = re.escape(delimiter)
    row = re.compile(rf"\n(?:[^\n]*{mark}\s*[-+]?[\d.]+\s*(?:{mark}|\n|$)|\s*[-+]?[\d.]+\s*{mark})")
    return any(row.search(cell) for cell in cells)


def _words(line: str) -> list[Cell]:
    """Quotes and brackets hold words together, as does a single space where columns have two."""
    if '"' not in line and re.search(r"[^\W\d] [^\s\d]|[^\W\d]\. \w", line):
        aligned = re.split(r"\s{2,}", line.strip())
        if len(aligned) > 1 and not any(re.search(r"\d [-+.\d]", cell) for cell in aligned):
            return list(aligned)
    return [quoted or bare for quoted, bare in _WORDS.findall(line)]
