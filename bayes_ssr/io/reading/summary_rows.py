"""Leave out rows of means, deviations and totals, which look like further specimens."""

import itertools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bayes_ssr.common.errors import InputError
from bayes_ssr.common.numerics.arrays import Array
from bayes_ssr.io.reading import headers, vocabulary
from bayes_ssr.io.reading.column import Column
from bayes_ssr.io.reading.options import Options, among
from bayes_ssr.io.reading.table import Table
from bayes_ssr.io.reading.vocabulary import STATISTICS, Cell, text_of, words

_FORMULAS = {
    "mean": lambda x: [x.mean()],
    "sd": lambda x: [x.std(), x.std(ddof=1)],
    "total": lambda x: [x.sum()],
    "median": lambda x: [np.median(x)],
    "min": lambda x: [x.min()],
    "max": lambda x: [x.max()],
    "count": lambda x: [len(x)],
}
_UNMISTAKABLE = ("mean", "sd", "total", "median", "other")  # Max may be the operator.
_LETTERS = {"x": "mean", "s": "sd", "v": "other", "\u03bd": "other", "range": "other"}
_LETTERS |= {"\u03bc": "mean", "\u03c3": "sd"}
_STEMS = ("mean", "ave", "avg", "sd", "dev", "std", "tot", "sum", "median", "min", "max", "mittel")
_SPARE = re.compile(r"spare|extra|re-?test|repeat|control|reference|new|unmarked|unknown|^\w{1,2}$")
_TAIL = 20  # rows at the end that are examined one by one


class _Label(NamedTuple):
    column: Column
    statistic: str
    is_unmistakable: bool


def drop_summary_rows(table: Table, options: Options) -> None:
    measures = _measures(table)
    if not measures:
        return
    labels = {
        position: label
        for column in reversed(table.columns)
        for position, label in _labels(column)
        if not among(column.rows[position], options.keep_rows)
        if not _names_a_specimen(table, position, column)
    }
    found = _labelled(table, measures, labels, options.keep_rows)
    _leave_out(table, found, labels)
    _leave_out(table, _unlabelled(table, _measures(table), options), {})
    _check_top(table, _measures(table), options)


def _leave_out(table: Table, positions: set[int], labels: dict[int, _Label]) -> None:
    if positions:
        where = {p: [labels[p].column] if p in labels else table.columns for p in positions}
        firsts = (next((c.cells[p] for c in where[p] if c.cells[p] != ""), "") for p in positions)
        by_row = sorted(zip(positions, map(text_of, firsts), strict=True))
        named = ", ".join(f"{text[:20]!r} in row {table.rows[p]}" for p, text in by_row[:8])
        more = f" and {len(by_row) - 8} more" if len(by_row) > 8 else ""
        table.notes.append(f"summary row{'s' * (len(by_row) > 1)} left out: {named}{more}")
        table.drop(positions)


def _measures(table: Table) -> list[Column]:
    """The columns that a summary would be of, with those named as values first."""
    named = [c for c in table.columns if c.position in table.header.measured and len(c.numbers)]
    others = (c for c in table.columns if c not in named and not headers.is_bookkeeping(c.name))
    return named + [c for c in others if c.is_numeric and not c.is_numbering]


def _labels(column: Column) -> Iterator[tuple[int, _Label]]:
    """The cells that name a statistic."""
    if column.is_numeric:
        texts = {column.cells[p] for p in np.flatnonzero(np.isnan(column.rough)).tolist()}
    elif few := column.few(2000):
        texts = set(few)
    else:  # A long column of identifiers: a plain search is far quicker than a pattern for each.
        joined = "\n".join(map(str, column.cells)).lower()
        stems = [stem for stem in _STEMS if stem in joined]
        texts = (
            {c for c in column.cells if any(s in str(c).lower() for s in stems)} if stems else set()
        )
        texts |= set(column.cells[-_TAIL:])
    known = {text: label for text in texts if (label := _label(column, text))}
    if not any(label.is_unmistakable for label in known.values()):
        known = {text: label for text, label in known.items() if column.cells.count(text) == 1}
    if known:
        yield from ((p, known[cell]) for p, cell in enumerate(column.cells) if cell in known)


def _label(column: Column, cell: Cell) -> _Label | None:
    spelled = words(cell)
    if spelled in _LETTERS:
        return _Label(column, _LETTERS[spelled], False)
    is_remark = vocabulary.NOTE.search(column.name) or len(spelled.split()) > 5
    for statistic, pattern in STATISTICS.items():
        # "Mean (MPa)" and "Lot 2 mean" are labels; "SD-01" is a specimen and "10 min" a time.
        whole = is_remark or statistic == "count" or re.fullmatch(r"[^\W\d]+[-_]?\d+", str(cell))
        if pattern.fullmatch(spelled):
            return _Label(column, statistic, statistic in _UNMISTAKABLE)
        if not whole and (pattern.match if statistic in ("min", "max") else pattern.search)(
            spelled
        ):
            return _Label(column, statistic, statistic in _UNMISTAKABLE)
    return None


def _identifiers(table: Table) -> list[Column]:
    """The columns that give each specimen a number or a numbered name."""

    def numbers_specimens(column: Column) -> bool:
        is_titled = not column.title or bool(vocabulary.IDENTIFIER.fullmatch(column.name))
        if column.position in table.header.measured:
            return False
        first = column.cells[:3]
        if column.is_numeric:
            return is_titled or column.take(range(min(5, len(column)))).is_numbering
        return (is_titled or column.position == 0) and all(map(_has_digit, first))

    return [column for column in table.columns if numbers_specimens(column)]


def _is_numbered(cell: Cell) -> bool:
    """Whether a label is like "S-07" or "4b", and not like "Overall" or "5th percentile"."""
    return _has_digit(cell) and not re.search(r"\d\w* ?%? [^\W\d]{5}", text_of(cell))


def _has_digit(cell: Cell) -> bool:
    return isinstance(cell, float) or any(map(str.isdigit, cell))


def _names_a_specimen(table: Table, position: int, label: Column) -> bool:
    """Whether the row is numbered in a column before its label, which is then just a word."""
    before = (c for c in table.columns if c.position < label.position and c.name != "index")
    return any(
        c.title and vocabulary.IDENTIFIER.fullmatch(c.name) and _has_digit(c.cells[position])
        for c in before
    )


def _is_statistic(column: Column, position: int, statistic: str, of: Array) -> bool:
    """Whether the cell is that statistic of those values, to the digits that it has."""
    value, values = column.rough[position], of[~np.isnan(of)]
    if np.isnan(value) or len(values) < 2 or statistic not in _FORMULAS:
        return False
    rounding = 0.5001 * 10.0 ** -_decimals(column.cells[position]) + 1e-9 * abs(value)
    return any(abs(value - found) <= rounding for found in _FORMULAS[statistic](values))


def _decimals(cell: Cell) -> int:
    fraction = re.search(r"[.,](\d+)(?:[eE]([-+]?\d{1,3}))?", text_of(cell))
    return len(fraction[1]) - int(fraction[2] or 0) if fraction else 0


def _runs(positions: Sequence[int]) -> list[list[int]]:
    groups = itertools.groupby(enumerate(positions), lambda entry: entry[1] - entry[0])
    return [[position for _, position in group] for _, group in groups]


def _labelled(
    table: Table, measures: list[Column], labels: dict[int, _Label], kept: Sequence[range]
) -> set[int]:
    size, runs = len(table.rows), _runs(sorted(labels))
    is_data = np.ones(size, dtype=bool)
    is_data[list(labels)] = False
    if not runs:
        return set()
    if not is_data.any():
        _require_specimens(labels)
        return set()
    last_data = _end_of_data(table, is_data)
    ordinary = _ordinary_words(labels)
    found: set[int] = set()
    for run, start in zip(runs, [0, *(run[-1] + 1 for run in runs)], strict=False):
        run = [p for p in run if labels[p].column not in ordinary]
        if not run:
            continue
        at_end = run[-1] > last_data
        blocks = [
            slice(start, run[0]),
            *([slice(0, last_data + 1)] if at_end or not run[0] else []),
        ]
        agrees = [
            p
            for p in run
            for column in measures
            for block in blocks
            if _is_statistic(column, p, labels[p].statistic, column.rough[block][is_data[block]])
        ]
        while (
            run and _is_letter(labels[run[0]], run[0]) and (run[0] not in agrees or len(run) == 1)
        ):
            run = run[1:]  # The last of the specimens A to N.
        if not run:
            continue
        named = [p for p in run if labels[p].is_unmistakable]
        column = labels[(named or run)[0]].column
        leads = column.position <= min(c.position for c in measures)
        is_category = _is_category(column, is_data)
        if (agrees and (named or not is_category or len(set(agrees)) > 1)) or (
            named and at_end and leads and (len(run) > 1 or not is_category)
        ):
            found.update(run)
        elif named and column.name != "role":
            raise _doubt(
                column, named[0], "names a statistic, but the number is not that of the rows above"
            )
        is_cut_off = len(runs) == 1 and 0 < last_data - run[-1] <= 3 < run[0]
        if is_cut_off and found.issuperset(run):
            below = (p for p in range(run[-1] + 1, size) if not among(table.rows[p], kept))
            if (position := next(below, None)) is not None:
                raise _doubt(column, position, "stands below the summary, and may be part of it")
        if at_end and found.issuperset(run):
            found.update(
                range(last_data + 1 if _is_heading(table, last_data + 1) else run[0], size)
            )
    return found


def _require_specimens(labels: dict[int, _Label]) -> None:
    """Every row has a statistic's name: as a category, or because there are only summaries."""
    named = [position for position, label in labels.items() if label.is_unmistakable]
    if named and len({label.statistic for label in labels.values()}) == len(labels) > 1:
        column = labels[named[0]].column
        raise column.error(
            named[0],
            f"{column.shown(named[0])} and the other rows are summaries. Give each specimen's own "
            "value; n, the mean and the SD; or a known distribution such as "
            "--stress 'norm(loc=300, scale=20)'.",
        )


def _is_letter(label: _Label, position: int) -> bool:
    cell = text_of(label.column.cells[position])
    return len(cell) == 1 and cell.isupper()


def _is_heading(table: Table, position: int) -> bool:
    return all(np.isnan(c.rough[position]) for c in table.columns)


def _end_of_data(table: Table, is_data: Array) -> int:
    """The last row of a specimen. Further figures and a heading may stand among the summaries."""
    identifiers, last = _identifiers(table), len(is_data) - 1
    while last > 0 and last > len(is_data) - 2 * _TAIL:
        cells = [text_of(column.cells[last]) for column in identifiers]
        after_label = not is_data[max(0, last - _TAIL) : last].all()
        is_figure = after_label and cells and not any(re.search(r"^\d|\d$", c) for c in cells)
        repeats_titles = _is_heading(table, last) and all(
            words(c.cells[last]) in ("", words(c.title), c.name, words(c.unit))
            for c in table.columns
            if c.is_numeric and c not in identifiers
        )
        if is_data[last] and not (is_figure or repeats_titles):
            break
        last -= 1
    return last


def _ordinary_words(labels: dict[int, _Label]) -> set[Column]:
    """The columns in which "mean" or "average" is a category: it fills neighbouring rows."""
    return {
        label.column
        for p, label in labels.items()
        if (vocabulary.BOOKKEEPING.search(label.column.name) and not label.is_unmistakable)
        or (
            p + 1 in labels
            and label.column.cells[p] == label.column.cells[p + 1]
            and _is_category(label.column, None)
        )
    }


def _is_category(column: Column, is_data: Array | None) -> bool:
    """Whether the column's other cells recur, as names of groups do and identifiers do not."""
    cells = (
        column.cells[:1000] if is_data is None else itertools.compress(column.cells[:1000], is_data)
    )
    filled = [cell for cell in cells if cell != ""]
    return not column.is_numeric and len(set(filled)) < len(filled)


def _doubt(column: Column, position: int, problem: str) -> InputError:
    row = column.rows[position]
    return column.error(
        position,
        f"{column.shown(position)} {problem}. Say whether the row is a specimen with --drop-rows "
        f"{row} or --keep-rows {row} (drop_rows= or keep_rows= in Python).",
    )


def _unlabelled(table: Table, measures: list[Column], options: Options) -> set[int]:
    """Last rows that are a total or a mean by their numbers, under no label or an unknown one."""
    identifiers, size = _identifiers(table), len(table.rows)
    named = _main(table, measures)
    for position in range(max(3, size - 6), size):
        row = table.rows[position]
        names = [c for c in identifiers if not _is_numbered(c.cells[position])]
        if among(row, options.keep_rows) or len(names) < len(identifiers):
            continue
        is_apart = row > table.rows[position - 1] + 1 and table.rows[2] == table.rows[0] + 2
        is_apart &= not among(row - 1, options.drop_rows)
        label = next((c for c in names if c.cells[position] != ""), None)
        for column in named:
            above = column.rough[:position]
            is_total = _is_statistic(column, position, "total", above) and (names or position > 4)
            is_mean = _is_statistic(column, position, "mean", above)
            then_sd = position + 1 < size and _is_statistic(column, position + 1, "sd", above)
            if label and (is_total or (is_mean and then_sd)):
                return set(range(position, size))
            if is_total and position + 1 == column.extent and np.nanmin(above) > 0:
                raise _doubt(column, position, "is the total of the values above it")
            if is_mean and (names or then_sd or is_apart or _is_finer(column, position)):
                raise _doubt(column, position, "is the mean of the values above it")
            is_far = column.rough[position] < np.nanmin(above, initial=np.inf) / 2
            if (
                is_far
                and position + 1 == column.extent
                and _is_statistic(column, position, "sd", above)
            ):
                raise _doubt(column, position, "is the standard deviation of the values above it")
            for extreme in ("min", "max"):
                if label and _is_statistic(column, position, extreme, above):
                    raise _doubt(column, position, f"is the {extreme}imum of the values above it")
            is_foreign = label and not _SPARE.search(words(label.cells[position]))
            if label and is_foreign and not np.isnan(column.rough[position]):
                raise _doubt(label, position, "is not like the names of the specimens above it")
    return set()


def _main(table: Table, measures: list[Column]) -> list[Column]:
    named = [c for c in measures if c.position in table.header.measured]
    return named or [column for column in measures if not column.is_levels][:1]


def _check_top(table: Table, measures: list[Column], options: Options) -> None:
    """First rows with names unlike the specimens', or with the figures of the rows below."""
    for names in (c for c in table.columns[:1] if c not in _main(table, measures)):
        numbered = [_is_numbered(cell) for cell in names.cells[:_TAIL]]
        start = numbered.index(True) if any(numbered) else 0
        if not all(numbered[start:]) or len(numbered) < start + 3:
            return
        for position, column in itertools.product(range(start), _main(table, measures)):
            below, name = column.rough[start:], words(names.cells[position])
            if among(table.rows[position], options.keep_rows) or np.isnan(column.rough[position]):
                continue
            if any(_is_statistic(column, position, of, below) for of in ("mean", "sd", "total")):
                raise _doubt(column, position, "is a statistic of the values below it")
            if name and vocabulary.IDENTIFIER.fullmatch(names.name) and not _SPARE.search(name):
                raise _doubt(names, position, "is not like the names of the specimens below it")


def _is_finer(column: Column, position: int) -> bool:
    """Whether the last value has more decimals than any before it."""
    above = column.cells[max(0, position - 1000) : position]
    is_last = position + 1 == column.extent
    return is_last and _decimals(column.cells[position]) > max(map(_decimals, above))
