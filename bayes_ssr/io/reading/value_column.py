"""Choose the column of measurements where a table has only one, among several of numbers."""

from collections.abc import Sequence

import numpy as np

from bayes_ssr.common.errors import InputError
from bayes_ssr.io.reading import headers, vocabulary
from bayes_ssr.io.reading.claims import Claim
from bayes_ssr.io.reading.column import Column
from bayes_ssr.io.reading.headers import HINTED, PROPER
from bayes_ssr.io.reading.pairs import rank_correlation


def choose_values(
    claims: Sequence[Claim], spare: Sequence[Column], others: Sequence[str], only: str | None
) -> Column | None:
    """The values, from the columns that claim to be them and the `spare` ones that claim nothing.

    `others` are the other fields that the table has. None means that the ends of intervals serve,
    or that nothing does.
    """
    claims = sorted(claims, key=lambda claim: claim.rank)
    if claims and _is_beyond_doubt(claims[0]):
        return _unrivalled(claims)
    numeric = [c for c in spare if c.is_numeric and not _is_label(c, others)]
    stand_ins = [c.column for c in claims if not c.role and _holds_values(c.column)]
    lives = stand_ins + [c for c in numeric if headers.is_life(c.name)]
    claimed = [claim for claim in claims if claim.role and claim.column.is_numeric]
    loads = [claim.column for claim in claimed] or [c for c in numeric if headers.is_load(c.name)]
    unknown = [c for c in numeric if c not in lives + loads and not _is_described(c)]
    if "lower" in others and "upper" in others:
        mixed = (
            c.column for c in claims if c.column.extent and not (c.role and c.column.is_levels)
        )
        return next(mixed, None)
    if loads:
        if claimed:
            _unrivalled(claimed)
        elif len(loads) > 1 and not lives:
            raise _either(loads[0], loads[1])
        elapsed = [c for c in numeric if vocabulary.ELAPSED.search(c.name) and c not in loads]
        load = loads[0]
        if life := next(iter(lives + elapsed), None):
            if _is_measured(load, life, bool(claimed), only):
                return load
            return _life(lives or elapsed, [], others)
        rivals = [c for c in unknown if not c.is_levels and (load.is_levels or _shortens(load, c))]
        if rivals and only != "stress" and "tested" not in others:
            raise _either(load, rivals[0])
        return load
    if lives:
        return _life(lives, unknown, others)
    return _only_candidate(numeric, spare) or next((claim.column for claim in claims), None)


def _is_beyond_doubt(claim: Claim) -> bool:
    """A load may be a level of the test, and a time may be a clock."""
    is_named = claim.rank <= PROPER or bool(claim.role)
    return claim.rank < PROPER or (is_named and not headers.is_load(claim.column.name))


def _either(first: Column, second: Column, key: str = "value") -> InputError:
    low, high = sorted((first, second), key=lambda column: column.position)
    ends = f", or give --column lower={low.argument} --column upper={high.argument} for intervals"
    may_be_ends = key == "value" and np.isin(high.levels, low.levels).any()
    return InputError(
        f"{first.place.rpartition(', column')[0]}: the columns {first.label} and {second.label} "
        f"could both be {key}. Rename one, or choose with --column {key}=NAME"
        f"{ends * bool(may_be_ends)} (columns= in Python)."
    )


def _unrivalled(claims: Sequence[Claim]) -> Column:
    """The column of the best claim. They are in order of rank."""
    best, *rest = claims
    if rest and rest[0].rank == best.rank:
        key = f"{best.role}_{best.field}".removesuffix("_value").lstrip("_")
        raise _either(best.column, rest[0].column, key if best.role == rest[0].role else best.field)
    return best.column


def best_of(claims: Sequence[Claim]) -> Column:
    """The column for a field that several claim. Of two mere hints of a label, the first serves."""
    ranked = sorted(claims, key=lambda claim: claim.rank)
    may_tie = ranked[0].rank >= HINTED and ranked[0].field in ("status", "lot", "mode", "number")
    return ranked[0].column if may_tie else _unrivalled(ranked)


def _holds_values(column: Column) -> bool:
    return column.is_numeric and not (column.name == "measurement" and column.is_numbering)


def _is_label(column: Column, others: Sequence[str]) -> bool:
    """Whether the numbers only name or date their rows."""
    if column.is_numbering or column.is_flags:
        return True
    if vocabulary.DATE.fullmatch(column.name) and others:  # "Week" beside a status may be a life.
        return bool(np.median(column.numbers) > 1800)
    is_index = not column.title and column.position == 0 and column.is_whole
    is_titled = headers.is_bookkeeping(column.name) and not headers.is_life(column.name)
    return is_index or (is_titled and (column.is_whole or column.is_evenly_spaced))


def _is_described(column: Column) -> bool:
    """Whether the header names something else that is measured or set."""
    patterns = (vocabulary.DIMENSION, vocabulary.PROPERTY, vocabulary.CONDITION, vocabulary.SIZE)
    return column.unit == "%" or any(pattern.search(column.name) for pattern in patterns)


def _is_measured(load: Column, life: Column, is_proper: bool, only: str | None) -> bool:
    """Beside a time or a life: whether the load is the result, and not the level of the test."""
    is_fatigue = headers.is_life(life.name) and not life.name.startswith("time")
    is_aside = not headers.is_life(life.name) and life.name != "hours"  # "Time", "Age"
    if len(life.levels) == 1:
        return True
    if only == "stress":
        is_log = bool((np.diff(life.numbers) >= 0).all()) and not load.is_levels
        if is_aside or is_log or life.is_evenly_spaced:
            return True
    elif vocabulary.AT_FAILURE.search(load.name) and len(load.levels) > 1:
        return True
    elif load.is_levels:
        is_peak = vocabulary.PEAK.search(load.name) and len(load.levels) > 1
        if is_fatigue or not (is_peak or (is_aside and life.is_levels and len(load.levels) > 1)):
            return False
    elif not is_fatigue:
        is_result = vocabulary.PEAK.search(load.name) or (is_aside and is_proper)
        if life.is_levels or (is_result and not _shortens(load, life)):
            return True
    raise _either(load, life)


def _shortens(load: Column, other: Column) -> bool:
    """Whether the other column falls steeply as the load rises, as a life does."""
    lives = other.numbers
    is_wide = len(lives) > 3 and lives.max() > 3 * lives.min() > 0
    if not is_wide:
        return False
    rho = rank_correlation(load.rough[:5000], other.rough[:5000])
    is_set = load.is_evenly_spaced or (load.numbers % 5 == 0).all()
    # Loads that look measured need a correlation that chance would hardly give.
    return rho < -0.5 and bool(is_set or rho * np.sqrt(len(lives) - 1) < -2.4)


def _life(lives: list[Column], unknown: list[Column], others: Sequence[str]) -> Column:
    first = lives[0]
    unranked = [c for c in lives[1:] if not headers.meaning_of(c.name) and not c.is_levels]
    if unranked:
        raise _either(first, unranked[0])
    # A clock that ticks, or a few set times, beside some result that we have no name for.
    if (
        not others
        and (first.is_evenly_spaced or first.is_levels)
        and not headers.is_life(first.name)
    ) and (rivals := [c for c in unknown if not c.is_levels and not c.is_whole]):
        raise _either(first, rivals[0])
    return first


def _only_candidate(numeric: list[Column], spare: Sequence[Column]) -> Column | None:
    """With no header that we know, the one column that can hold measurements."""
    candidates = numeric
    for is_aside in (
        lambda c: len(c.levels) == 1 or c.unit == "%" or "percent" in c.name,
        lambda c: c.is_levels and _is_described(c),
        lambda c: vocabulary.DIMENSION.search(c.name),
    ):
        candidates = [c for c in candidates if not is_aside(c)] or candidates
    if len(candidates) > 1:
        raise _either(candidates[0], candidates[1])
    numbers = [c for c in spare if c.is_numeric and c not in candidates]
    if not candidates:
        unnamed = [c for c in numbers if c.title and not vocabulary.IDENTIFIER.fullmatch(c.name)]
        return unnamed[0] if len(unnamed) == 1 else None
    # Small whole numbers beside "Week" are more likely counts than measurements.
    if (
        candidates[0].is_whole
        and np.median(candidates[0].numbers) <= 20
        and (
            rivals := [
                c for c in numbers if c.title and not vocabulary.IDENTIFIER.fullmatch(c.name)
            ]
        )
    ):
        raise _either(candidates[0], rivals[0])
    return candidates[0]
