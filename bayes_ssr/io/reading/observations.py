"""Turn one role's columns into intervals with counts: equal ends for a failure seen exactly."""

from dataclasses import dataclass, replace

import numpy as np

from bayes_ssr.common.errors import InputError
from bayes_ssr.common.numerics.arrays import Array
from bayes_ssr.io.reading import headers, vocabulary
from bayes_ssr.io.reading.assigning import Fields
from bayes_ssr.io.reading.claims import STATUS_FIELDS
from bayes_ssr.io.reading.column import Column
from bayes_ssr.io.reading.numbers import numbers, tallies
from bayes_ssr.io.reading.options import Options
from bayes_ssr.io.reading.splitting import Part
from bayes_ssr.io.reading.statuses import Status, statuses, survivors_among_modes
from bayes_ssr.io.reading.table import counted
from bayes_ssr.io.reading.vocabulary import words

_NO_VALUE = (-999, -9999, -99999)  # as data loggers write it
_AGAINST_THE_LEVEL = -3.0  # standard errors of the trend in a go/no-go table


@dataclass(frozen=True)
class Observations:
    lower: Array
    upper: Array
    counts: Array | None
    positions: Array  # the row of the part that each came from

    @property
    def survived(self) -> Array:
        return np.isposinf(self.upper)

    @property
    def values(self) -> Array:
        """The last finite end of each."""
        return np.where(self.survived, self.lower, self.upper)

    def take(self, kept: Array) -> "Observations":
        counts = None if self.counts is None else self.counts[kept]
        return Observations(self.lower[kept], self.upper[kept], counts, self.positions[kept])


def by_row(part: Part, mark: str, options: Options) -> Observations:
    """One observation for each row, as its values, marks, status and mode give it."""
    fields = part.fields
    told = [
        (fields[f], statuses(fields[f], f, options.labels)) for f in STATUS_FIELDS if f in fields
    ]
    has_ends = "value" not in fields or any(
        fields[f].extent for f in ("lower", "upper") if f in fields
    )
    lower, upper = _interval_ends(fields, mark) if has_ends else _value_ends(fields["value"], mark)
    if told:
        if has_ends:
            lower = _last_inspected(fields, *told[0], lower, upper)
        lower, upper = _with_status(told[0][1], lower, upper)
    for column, status in told:
        if not has_ends:
            column.reject(
                status == Status.INTERVAL,
                "needs the two ends of the interval. Name them with --column lower=NAME --column "
                "upper=NAME (columns= in Python).",
            )
        column.reject(
            ~_agrees(status, lower, upper),
            f"contradicts the rest of this {part.role} row. Correct one.",
        )
    counts = tallies(fields["count"], mark) if "count" in fields else None
    found = Observations(lower, upper, counts, np.arange(len(lower)))
    if modes := fields.get("mode"):
        # A status that is "Complete" in every row may be about the test, and not the unit.
        is_stated = any(words(column.cells[0]) != "complete" for column, _ in told)
        is_told = bool(is_stated or found.survived.any() or "failures" in fields)
        named = survivors_among_modes(modes, options.labels, found.values, is_told)
        modes.reject(
            named & ~found.survived & (is_told | (lower != upper)),
            f"contradicts the rest of this {part.role} row. Correct one.",
        )
        found = replace(found, upper=np.where(named, np.inf, upper))
    return found


def _value_ends(column: Column, mark: str) -> tuple[Array, Array]:
    values, sides = numbers(column, mark)
    column.reject(~np.isfinite(values), "is infinite. Correct it.")
    is_code = np.isin(values, _NO_VALUE)
    if is_code.any() and (values[~is_code] >= 0).all():
        row = column.rows[int(np.argmax(is_code))]
        column.reject(
            is_code,
            f"looks like a code for no value. Leave it out with --drop-rows {row} (drop_rows= in "
            "Python).",
        )
    return np.where(sides < 0, -np.inf, values), np.where(sides > 0, np.inf, values)


def _interval_ends(fields: Fields, mark: str) -> tuple[Array, Array]:
    present = fields.get("lower") or fields["upper"]
    if "lower" not in fields or "upper" not in fields:
        raise present.error(
            0,
            "an interval needs both a lower and an upper column. Add the other, or pass over this "
            f"one with --ignore {present.argument} (ignore= in Python).",
        )
    ends = []
    for field, open_end in (("lower", -np.inf), ("upper", np.inf), ("value", np.nan)):
        if field in fields:
            values, sides = numbers(fields[field], mark, open_end)
            fields[field].reject(
                sides != 0, "is beside lower and upper: leave an open end empty instead."
            )
            ends.append(values)
    lower, upper, *value = ends
    if value:
        observed = ~np.isnan(value[0])
        bounded = np.isfinite(lower) | np.isfinite(upper)
        both = observed & bounded & ((lower != value[0]) | (upper != value[0]))
        if both.any():
            raise present.error(
                int(np.argmax(both)),
                "the row has both a value and an interval. Keep one, or pass over columns with "
                "--ignore (ignore= in Python).",
            )
        lower, upper = np.where(observed, value[0], lower), np.where(observed, value[0], upper)
    return lower, upper


def _last_inspected(
    fields: Fields, column: Column, status: Array, lower: Array, upper: Array
) -> Array:
    """The lower ends, allowing for survivors that have two different ends."""
    start, end = fields["lower"], fields["upper"]
    survivor = (status == Status.CENSORED) | (status == Status.RIGHT)
    if start.name.startswith("last "):
        return np.where(survivor & np.isfinite(upper), upper, lower)
    closed = np.isfinite(lower) & np.isfinite(upper) & (lower < upper)
    # Under "lower" and "upper", a status may only tell exact values from the rest.
    means_inexact = (
        start.name in ("lower", "lower bound", "left")
        and not (closed & (status == Status.FAILED)).any()
    )
    doubtful = closed & ((status == Status.RIGHT) | (survivor & (not means_inexact)))
    if "stop" in end.name and closed.all():
        doubtful |= status == Status.FAILED
    column.reject(
        doubtful,
        f"stands beside a start and an end, which may be no inspection interval. If units entered "
        f"observation at the start, use --column entry={start.argument} --column "
        f"value={end.argument} (columns= in Python). Otherwise leave a survivor's end empty.",
    )
    return lower


def _with_status(status: Array, lower: Array, upper: Array) -> tuple[Array, Array]:
    """The ends, where a row gives one value and leaves its status to say which end that is."""
    single = lower == upper
    right = single & ((status == Status.CENSORED) | (status == Status.RIGHT))
    only_lower = np.isposinf(upper) & np.isfinite(lower)
    left = (single | only_lower) & (status == Status.LEFT)
    exact = only_lower & (status == Status.EXACT)
    return (
        np.where(left, -np.inf, lower),
        np.where(right, np.inf, np.where(left | exact, lower, upper)),
    )


def _agrees(status: Array, lower: Array, upper: Array) -> Array:
    closed = np.isfinite(upper)
    fits = {
        Status.FAILED: closed,
        Status.EXACT: lower == upper,
        Status.CENSORED: lower != upper,
        Status.RIGHT: ~closed,
        Status.LEFT: closed & (np.isneginf(lower) | (lower == 0)),
        Status.INTERVAL: closed,
    }
    return np.choose(status, [fits[kind] for kind in Status])


def with_tallies(
    part: Part, rows: Observations, mark: str, options: Options, notes: list[str]
) -> Observations:
    """The observations of units, where a row counts its failures and its survivors apart."""
    fields = part.fields
    if "failures" not in fields:
        return rows
    column = fields["failures"]
    if extra := next((fields[f] for f in STATUS_FIELDS if f in fields), None):
        raise InputError(
            f"{extra.place}: a status cannot stand beside numbers of failures ({column.label}). "
            "Pass over one with --ignore (ignore= in Python)."
        )
    has_partner = bool({"passed", "suspensions"} & set(fields))
    failures = tallies(column, mark, 0.0 if has_partner else None)
    counted_in: dict[str, Array] = {
        f: tallies(fields[f], mark, 0.0) for f in ("passed", "suspensions") if f in fields
    }
    lower = rows.lower
    if {"tested", "passed"} & set(fields):
        others = _passed(part, rows, failures, counted_in, mark, "tested" in options.columns)
        if "failures" not in options.columns:
            _require_rising(column, rows.values, failures, failures + others)
        lower = np.full(len(failures), -np.inf)
        notes.append(f"{part.role} read as a go/no-go table, with each unit tested once")
    else:
        others = counted_in.get("suspensions", np.zeros(len(failures)))
        if "at_risk" in fields:
            others = _leaving(fields["at_risk"], failures, counted_in.get("suspensions"), mark)
            notes.append(f"{part.role} read as a life table")
        column.reject(rows.survived & (failures > 0), "failures stand in a row with no upper end.")
        if others.any() and (rows.lower != rows.upper).any():
            notes.append("suspensions taken to leave at the end of their interval")
    if rows.counts is not None:
        fields["count"].reject(
            rows.counts != failures + others, "is not the sum of the row's units."
        )
    return Observations(
        np.column_stack([lower, rows.values]).ravel(),
        np.column_stack([rows.upper, np.full(len(lower), np.inf)]).ravel(),
        np.column_stack([failures, others]).ravel(),
        np.repeat(rows.positions, 2),
    )


def _passed(
    part: Part,
    rows: Observations,
    failures: Array,
    counted_in: dict[str, Array],
    mark: str,
    is_named: bool,
) -> Array:
    """In a go/no-go table, the units that withstood each level."""
    fields = part.fields
    part.main.reject(rows.lower != rows.upper, "is not one level, as a go/no-go table needs.")
    stated = counted_in.get("passed", counted_in.get("suspensions"))
    if "tested" not in fields:
        return counted_in["passed"]
    tested = tallies(fields["tested"], mark)
    fields["failures"].reject(failures > tested, "is more than the number tested. Correct one.")
    passed = tested - failures
    if stated is not None:
        fields["tested"].reject(passed != stated, "is not the sum of those that failed and passed.")
    # A life table's units at risk fall by the failures, and by any that leave.
    falling = (tested[1:] <= passed[:-1]).all() and len(tested) > 4 and not is_named
    is_followed = falling or ((tested[1:] == passed[:-1]).all() and not is_named)
    if len(tested) > 2 and failures[:-1].any() and is_followed:
        raise InputError(
            f"{fields['tested'].place}: each row tests the survivors of the row before, so these "
            "seem to be the same units, where a go/no-go table tests each once. Give each row's "
            "interval in lower and upper columns, with its count; or, if they are different units, "
            f"use --column tested={fields['tested'].argument} (columns= in Python)."
        )
    return passed


def _require_rising(column: Column, levels: Array, failures: Array, tested: Array) -> None:
    """More units must fail at higher levels, by Cochran and Armitage's test of trend."""
    if not tested.any():
        return
    share, centred = failures.sum() / tested.sum(), levels - np.average(levels, weights=tested)
    if (
        failures @ centred
        < _AGAINST_THE_LEVEL * np.sqrt(share * (1 - share) * tested @ centred**2) - 1e-9
    ):
        raise InputError(
            f"{column.place}: as it is read, fewer units fail at higher levels, which no strength "
            "can give. Name the column that counts the failures with --column failures=NAME, or "
            "the one that counts the others with --column passed=NAME (columns= in Python)."
        )


def _leaving(at_risk: Column, failures: Array, stated: Array | None, mark: str) -> Array:
    """In a life table, the units that leave unfailed at each time."""
    present = tallies(at_risk, mark)
    leaving = present - failures - np.append(present[1:], 0)
    if stated is None:  # Units lost between two rows left at times that the table does not give.
        stated = np.append(np.zeros(len(present) - 1), max(leaving[-1], 0))
    at_risk.reject(
        np.append(leaving[:-1] != stated[:-1], leaving[-1] < stated[-1]),
        "units at risk, less those that fail or leave in this row, are not those of the next. Give "
        "every suspension with its time.",
    )
    return leaving


def without_empty_rows(found: Observations, part: Part, notes: list[str]) -> Observations:
    if found.counts is None or found.counts.all():
        return found
    if not found.counts.any():
        failures = part.fields.get("failures")
        hint = (
            f" If each row is a survivor, use --column status={failures.argument}."
            if failures
            else ""
        )
        raise part.main.error(0, f"every count of {part.role} is 0, so there are no data.{hint}")
    kept = found.take(found.counts > 0)
    if empty := len(part.main) - len(np.unique(kept.positions)):
        notes.append(f"{counted(empty, f'{part.role} row')} with a count of 0")
    return kept


def require_seen_failures(part: Part, found: Observations, options: Options) -> None:
    """Stop where a failure is read at its value, but may be something else."""
    value = part.fields.get("value")
    failed = found.lower[found.lower == found.upper]
    if not value or not len(failed) or part.role != "strength":
        return
    is_named = bool({"value", "strength"} & set(options.columns))
    if vocabulary.INSPECTION.search(value.name) and not is_named:
        raise InputError(
            f"{value.place}: a failure that is found at an inspection happened since the one "
            "before. Give both times, in lower and upper columns; or, if these are the times of "
            f"failure, say so with --column value={value.argument} (columns= in Python)."
        )
    is_told = found.survived.any() or bool({*STATUS_FIELDS, "failures"} & set(part.fields))
    if vocabulary.WITHSTOOD.search(value.name) and not (is_told or is_named):
        raise InputError(
            f"{value.place}: the header speaks of survivors, but every value is read as a failure. "
            "Mark each survivor, as 15+ or in a status column; or, if all did fail, use --column "
            f"value={value.argument} (columns= in Python)."
        )
    is_load = headers.is_load(value.name) or vocabulary.TEST_LEVEL.search(value.name)
    is_set = is_load and not vocabulary.AT_FAILURE.search(value.name)
    if not is_set or is_named or "failed" in options.labels:
        return
    shared = np.intersect1d(failed, found.lower[found.survived])
    if len(shared) > 1 and 3 * len(shared) >= len(np.unique(found.values)):
        raise InputError(
            f"{value.place}: units both fail and survive at the same few levels. If each unit was "
            "only tried at one level, use --label left=CODE, where CODE marks a failure; if a "
            f"failure's level is its strength, use --column value={value.argument} (labels= or "
            "columns= in Python)."
        )
