"""Add to a sample what its table says about the specimens: entry, size, conditions and lots."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from bayes_ssr.common.cautions import Caution, warn
from bayes_ssr.common.errors import EntryError, InputError
from bayes_ssr.common.numerics.arrays import Array
from bayes_ssr.io.reading import vocabulary
from bayes_ssr.io.reading.cell_values import key_of, roughly
from bayes_ssr.io.reading.column import Column
from bayes_ssr.io.reading.numbers import decimal_mark, exact_numbers
from bayes_ssr.io.reading.options import Options
from bayes_ssr.io.reading.splitting import Part
from bayes_ssr.io.reading.vocabulary import Cell, text_of, words
from bayes_ssr.model.fitted_sample import LOT_PRIOR_WORDS
from bayes_ssr.samples import Covariates, Lots, Sample, Sized, Truncated

# "arrhenius" is in Celsius, unless the header says otherwise.
_ARRHENIUS = {
    **dict.fromkeys(("k", "kelvin", "deg k", "degk"), "arrhenius_kelvin"),
    **dict.fromkeys(("f", "fahrenheit", "deg f", "degf"), "arrhenius_fahrenheit"),
}


@contextmanager
def _naming(*columns: Column) -> Iterator[None]:
    """Make a wrapper's complaint name the column, and the row if it is about one."""
    try:
        yield
    except EntryError as error:
        column = next((c for c in columns if c.name in words(error.subject)), columns[0])
        raise column.error(error.position, error.problem) from None
    except InputError as error:
        raise type(error)(f"{columns[0].place}: {error}") from None


def with_entry(sample: Sample, part: Part, rows: Sequence[int], mark: str) -> Sample:
    if "entry" not in part.fields:
        return sample
    column = part.fields["entry"].take(rows)
    entry = exact_numbers(column, mark, -np.inf)
    if ((entry == 0) | np.isneginf(entry)).all():
        return sample
    with _naming(column):
        return Truncated(sample, entry)


def is_size(name: str, column: Column, part: Part, options: Options) -> bool:
    if "size" in part.fields and part.fields["size"].position == column.position:
        return True
    return (
        bool(vocabulary.SIZE.fullmatch(column.name))
        and column.is_numeric
        and name not in options.forms
    )


def varies(column: Column) -> bool:
    return len(set(map(key_of, column.distinct))) > 1


def with_conditions(
    sample: Sample, part: Part, rows: Sequence[int], options: Options, delimiter: str
) -> Sample:
    columns: dict[str, Array | list[str]] = {}
    at: dict[str, float | str] = {}
    forms: dict[str, str] = {}
    for name, whole in part.conditions.items():
        column, in_use, form = whole.take(rows), options.at[name], options.forms.get(name)
        if not column.is_numeric or form == "categorical":
            labels = _spellings(column)
            columns[name] = [labels[key_of(cell)] for cell in column.cells]
            at[name], forms[name] = (
                labels.get(key_of(in_use), text_of(in_use)),
                form or "categorical",
            )
            continue
        values = exact_numbers(column, options.decimal or decimal_mark([column], delimiter))
        if math.isnan(value := roughly(in_use)) or "," in str(in_use):
            raise InputError(
                f"--at {name}: {in_use!r} is not a number. Use a decimal point, and no unit."
            )
        if is_size(name, column, part, options):
            with _naming(column):
                sample = Sized(sample, values, value)
            continue
        columns[name], at[name] = values, value
        forms[name] = (
            _ARRHENIUS.get(words(column.unit), form) if form == "arrhenius" else form or "linear"
        )
    if not columns:
        return sample
    with _naming(*(part.conditions[name].take(rows) for name in columns)):
        return Covariates(sample, columns, at, forms=forms)


def _spellings(column: Column) -> dict[Cell, str]:
    """One spelling for each label, so that "Dry" and "dry " are one condition."""
    return {key_of(cell): text_of(cell) for cell in reversed(column.distinct)}


def with_lots(
    sample: Sample, part: Part, rows: Sequence[int], lots: bool | None, prefer: bool
) -> tuple[Sample, list[str] | None]:
    """The sample with its lots if they are wanted; otherwise any lots that it pools."""
    if "lot" not in part.fields or lots is False:
        return sample, None
    column = part.fields["lot"].take(rows)
    # Lots 1.1 and 1.10 are different lots, so these labels are never read as numbers.
    spelling = {text_of(cell).casefold(): text_of(cell) for cell in reversed(column.distinct)}
    label_of = {cell: spelling[text_of(cell).casefold()] for cell in column.distinct}
    labels = [label_of[cell] for cell in column.cells]
    is_one = len(spelling) == 1
    is_idle = words(labels[0]) in vocabulary.MISSING if is_one else len(spelling) >= sample.n_units
    if is_idle and not lots:
        return sample, None
    if lots or prefer:
        column.reject(
            np.array(labels) == "",
            "names no lot. Fill it in, or pool the lots with --no-lots (lots=False in Python).",
        )
        with _naming(column):
            return Lots(sample, labels), None
    warn(one_lot(column, part.role) if is_one else _pooled(column, part.role, labels))
    return sample, labels


def one_lot(column: Column, role: str) -> Caution:
    return Caution(
        "one_lot",
        f"{column.place}: every {role} value is from the one lot {text_of(column.cells[0])!r}, so "
        "the answer holds for that lot alone, and may be far too hopeful for the next. Test other "
        "lots; or give the spread between lots, by --lots with earlier data in lots or with "
        f"{LOT_PRIOR_WORDS}; or accept this with --no-lots (lots=True or lots=False in Python).",
    )


def _pooled(column: Column, role: str, labels: list[str]) -> Caution:
    return Caution(
        "pooled",
        f"{column.place} names {len(set(labels) - {''})} lots. A fit pools the {role} values as if "
        "they were one lot, and is too confident if lots differ; an assessment or a design value "
        "uses the lots. Model them with --lots, or accept the pooling with --no-lots (lots=True or "
        "lots=False in Python).",
    )
