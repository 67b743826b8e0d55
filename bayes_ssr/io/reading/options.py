"""What the user has said about how to read a source, checked."""

import numbers
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace

from bayes_ssr.common import limits, validate
from bayes_ssr.common.errors import InputError
from bayes_ssr.io.reading.headers import NAMEABLE
from bayes_ssr.io.reading.vocabulary import text_of
from bayes_ssr.model.specification import ROLES

STATUS_LABELS = ("failed", "censored", "left", "interval")


@dataclass(frozen=True)
class Options:
    """The arguments of `read_data`, which documents them."""

    sheet: str | int | None
    delimiter: str | None
    encoding: str | None
    decimal: str | None
    skip_rows: int
    drop_rows: tuple[range, ...]
    keep_rows: tuple[range, ...]
    hidden_rows: str | None
    number_formats: str | None
    columns: dict[str, str]
    labels: dict[str, tuple[str, ...]]
    ignore: tuple[str, ...]
    where: dict[str, tuple[str, ...]]
    mode: tuple[str, ...]
    records: str | None
    record_k: int
    group_size: int
    set_size: int | None
    lots: bool | None
    at: dict[str, str | float]
    forms: dict[str, str]
    paired: bool | None

    @classmethod
    def checked(cls, stated: Mapping[str, object]) -> "Options":
        """Those that are not stated, or are None, take their defaults."""
        given = {name: stated.get(name) for name in OPTION_NAMES}

        def one_of(key: str, what: str, valid: Iterable[str]) -> str | None:
            return None if given[key] is None else validate.choice(what, given[key], valid)

        def whole(key: str, least: int) -> int:
            value = given[key]
            return least if value is None else validate.whole(key, value, least, limits.ROWS)

        def entries(key: str, example: str) -> dict[str, object]:
            return {str(k): v for k, v in validate.mapping(key, given[key], example).items()}

        def text(key: str) -> str | None:
            return None if given[key] is None else str(given[key])

        def flag(key: str) -> bool | None:
            if given[key] not in (None, True, False):
                raise InputError(f"{key} must be true or false, not {given[key]!r}.")
            return None if given[key] is None else bool(given[key])

        records = "upper" if given["records"] is True else given["records"] or None
        options = cls(
            sheet=text("sheet"),
            delimiter=text("delimiter"),
            encoding=text("encoding"),
            decimal=one_of("decimal", "decimal mark", ".,"),
            skip_rows=whole("skip_rows", 0),
            drop_rows=_row_ranges("drop_rows", given["drop_rows"]),
            keep_rows=_row_ranges("keep_rows", given["keep_rows"]),
            hidden_rows=one_of("hidden_rows", "choice for hidden rows:", ("skip", "read")),
            number_formats=one_of("number_formats", "choice of formats:", ("shown", "stored")),
            columns={
                validate.choice("column", key, NAMEABLE): str(title)
                for key, title in entries("columns", '{"strength": "Burst"}').items()
            },
            labels={
                validate.choice("role or status in labels:", key, ROLES + STATUS_LABELS): _texts(v)
                for key, v in entries("labels", '{"strength": "A"}').items()
            },
            ignore=_texts(given["ignore"]),
            where={k: _texts(v) for k, v in entries("where", '{"condition": "dry"}').items()},
            mode=_texts(given["mode"]),
            records=validate.choice("kind of record", records, ("upper", "lower"))
            if records
            else None,
            record_k=whole("record_k", 1),
            group_size=whole("group_size", 1),
            set_size=None if given["set_size"] is None else whole("set_size", 1),
            lots=flag("lots"),
            at={
                key: value if isinstance(value, str) else validate.number(f"{key} in at", value)
                for key, value in entries("at", '{"temperature": 130}').items()
            },
            forms={k: str(v) for k, v in entries("forms", '{"temperature": "arrhenius"}').items()},
            paired=flag("paired"),
        )
        if options.record_k > 1 and not options.records:
            raise InputError("--record-k needs --records or --lower-records (records= in Python).")
        if lacking := [name for name in options.forms if name not in options.at]:
            raise InputError(
                f"{lacking[0]} has a form but no value in use. Add --at {lacking[0]}=VALUE (at= in "
                "Python)."
            )
        return options

    @property
    def named_columns(self) -> list[str]:
        return [*self.columns.values(), *self.ignore, *self.where, *self.at]

    def without(self, conditions: set[str], lots: bool) -> "Options":
        """What is left for a file, when an inline sample has had these conditions, or the lots."""
        at = {name: value for name, value in self.at.items() if name not in conditions}
        return replace(self, at=at, lots=None if lots and self.lots else self.lots)


OPTION_NAMES = tuple(field.name for field in fields(Options))


def among(row: int, ranges: Iterable[range]) -> bool:
    return any(row in rows for rows in ranges)


def _texts(given: object) -> tuple[str, ...]:
    """One name or several."""
    if given is None:
        return ()
    if isinstance(given, Iterable) and not isinstance(given, str):
        return tuple(text for entry in given for text in _texts(entry))
    is_number = isinstance(given, numbers.Real) and not isinstance(given, bool)
    return (text_of(float(str(given))) if is_number else str(given),)


def _row_ranges(what: str, given: object) -> tuple[range, ...]:
    ranges = []
    for part in (part for text in _texts(given) for part in text.split(",")):
        if not (match := re.fullmatch(r"\s*(\d{1,9})\s*(?:-\s*(\d{1,9})\s*)?", part)):
            raise InputError(f"{what} takes row numbers such as 7 or 10-12, not {part!r}.")
        first, last = sorted((int(match[1]), int(match[2] or match[1])))
        ranges.append(range(first, last + 1))
    return tuple(ranges)
