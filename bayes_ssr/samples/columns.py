"""Turn what the user passed into checked, read-only columns, and keep its index and unit."""

import functools
import inspect
import numbers
from collections.abc import Callable, Iterable, Mapping, Set, Sized
from decimal import Decimal

import numpy as np

from bayes_ssr.common import limits, units
from bayes_ssr.common.cautions import Caution, warn
from bayes_ssr.common.errors import EntryError, InputError
from bayes_ssr.common.numerics.arrays import Array
from bayes_ssr.common.pairing import in_order_of, index_of
from bayes_ssr.samples.base import Notes, Sample, set_notes, with_notes


def reject(subject: str, bad: Array, values: Array, problem: str) -> None:
    """Raise for the first entry marked `bad`; `problem` follows its value in the message."""
    if bad.any():
        position = int(np.argmax(bad))
        raise EntryError(subject, position, f"{values[position]:.15g} {problem}")


def column(subject: str, given: object, open_end: float | None = None) -> Array:
    """Read a one-dimensional column of numbers; None and `open_end` mean no bound if allowed."""
    if given is None or isinstance(given, str | bytes | Mapping | Set | numbers.Number):
        raise InputError(f"{subject} must be a list, array or Series of numbers, not {given!r}.")
    has_design = hasattr(given, "n_censored") or hasattr(given, "num_censored")
    if has_design and not hasattr(given, "__array__"):
        raise InputError(f"{subject} must be plain numbers, but {given!r} already has a design.")
    names = list(getattr(given, "columns", ()))
    if len(names) == 1 and hasattr(given, "__getitem__"):
        return column(subject, given[names[0]], open_end)  # a pandas or polars frame
    if not isinstance(given, Iterable | Sized):
        raise InputError(f"{subject} must be a list of numbers, not {given!r}.")
    shape = getattr(given, "shape", (0,))
    if len(shape) != 1:
        raise InputError(f"{subject} has shape {shape}. Pass one column of numbers.")
    entries = given if isinstance(given, Sized) else list(given)
    if unit := units.carried_unit(entries):
        raise InputError(f"{subject} is in {unit}, and must be plain numbers here. Convert it.")
    size = len(entries)
    if size == 0:
        raise InputError(f"{subject} is empty. Give at least one value.")
    if size > limits.ROWS:
        raise InputError(
            f"{subject} has {size:,} values, past the limit of {limits.ROWS:,}. "
            "Group equal values with counts."
        )
    values = _floats(subject, entries, open_end)
    if open_end is not None and hasattr(given, "to_frame"):
        values[np.isnan(values)] = open_end  # A Series stores None as NaN.
    reject(subject, np.isnan(values), values, "is not a number (NaN). Remove or correct it.")
    infinite = np.isinf(values) & (values != open_end)
    reject(subject, infinite, values, "is infinite. Record a survivor as censored instead.")
    values.setflags(write=False)
    return values


def _floats(subject: str, given: object, open_end: float | None) -> Array:
    if isinstance(given, np.ma.MaskedArray):
        given = np.ma.filled(given.astype(float), np.nan)
    try:
        array = np.asarray(given)
        if array.ndim == 1 and array.dtype.kind in "biuf":
            return array.astype(float)
        if array.dtype.kind == "M":
            raise EntryError(subject, 0, f"{array[0]} is a date. Subtract the date of the start.")
    except EntryError:
        raise
    except ValueError:
        pass  # Ragged: the loop below names the entry.
    entries = [open_end if e is None or type(e).__name__ == "NAType" else e for e in _each(given)]
    for position, entry in enumerate(entries):
        if not isinstance(entry, numbers.Real | Decimal | np.bool_):
            raise EntryError(subject, position, f"{entry!r} is not a number. Remove or correct it.")
    return np.array(entries, dtype=float)


def _each(given: object) -> list[object]:
    return list(given if isinstance(given, Iterable) else np.asarray(given, dtype=object))


def beside(subject: str, given: object, values: Array, open_end: float | None = None) -> Array:
    """Read a column that must be as long as `values`."""
    other = column(subject, given, open_end)
    if len(other) != len(values):
        raise InputError(
            f"{subject} has length {len(other)} but there are {len(values)} values. "
            "Give one entry for each value."
        )
    return other


def tallies(subject: str, given: object, values: Array, least: int) -> Array:
    """Read a column of whole numbers of units."""
    counts = beside(subject, given, values)
    bad = (counts < least) | (counts != np.floor(counts))
    reject(subject, bad, counts, f"is not a number of units. Use whole numbers from {least} up.")
    reject(subject, counts > limits.UNITS, counts, f"is past the limit of {limits.UNITS:,}.")
    return counts


def numbers_by_row(
    subject: str, given: object, sample: Sample, open_end: float | None = None
) -> Array:
    """A column of numbers; a single number stands for every row."""
    if isinstance(given, numbers.Real):
        given = [given] * len(sample)
    return beside(subject, given, np.empty(len(sample)), open_end)


def labels_by_row(subject: str, given: object, sample: Sample) -> Array:
    """A column of names, as text."""
    if not isinstance(given, Iterable) or isinstance(given, str | bytes | Mapping | Set):
        raise InputError(f"{subject} must be a list, array or Series, not {given!r}.")
    if getattr(given, "ndim", 1) != 1:
        raise InputError(f"{subject} must be one column, not a table.")
    entries = list(given)
    if len(entries) != len(sample):
        raise InputError(
            f"{subject} has length {len(entries)} but there are {len(sample)} values. "
            "Give one entry for each value."
        )
    labels = np.array([as_label(entry) for entry in entries])
    missing = labels == ""
    if missing.any():
        raise EntryError(subject, int(missing.argmax()), "it is missing. Fill it in.")
    labels.setflags(write=False)
    return labels


def as_label(entry: object) -> str:
    """One spelling for 1 and 1.0; empty for anything that stands for a missing value."""
    if isinstance(entry, float | np.floating):
        return "" if np.isnan(entry) else str(float(entry)).removesuffix(".0")
    missing = entry is None or type(entry).__name__ in ("NAType", "NaTType")
    return "" if missing else str(entry).strip()


def labelled[**P](*measured: str) -> Callable[[Callable[P, None]], Callable[P, None]]:
    """Have a sample's constructor receive plain columns, and the sample remember their labels.

    Series are put in the order of the first one. The `measured` arguments are converted to the
    unit of the first that has one.
    """

    def decorate(constructor: Callable[P, None]) -> Callable[P, None]:
        signature = inspect.signature(constructor)

        @functools.wraps(constructor)
        def construct(*args: P.args, **kwargs: P.kwargs) -> None:
            call = signature.bind(*args, **kwargs)
            (_, sample), *given = call.arguments.items()
            plain, notes = plain_columns(type(sample).__name__, dict(given), measured)
            call.arguments.update(plain)
            constructor(*call.args, **call.kwargs)
            if notes.unit or notes.row_index is not None:
                set_notes(sample, notes)

        return construct

    return decorate


def plain_columns(
    kind: str, given: Mapping[str, object], measured: tuple[str, ...]
) -> tuple[dict[str, object], Notes]:
    """The arguments in one order and without units, and the notes that record both."""
    first = next(iter(given.values()))
    notes = first._notes if isinstance(first, Sample) else Notes()
    index = index_of(given) if notes.row_index is None else notes.row_index
    plain = {name: in_order_of(index, f"{kind} {name}", value) for name, value in given.items()}
    amounts = {name: plain[name] for name in measured if plain.get(name) is not None}
    carried = next(filter(None, map(units.carried_unit, amounts.values())), "")
    if not (carried or notes.unit_was_typed):
        return plain, notes._replace(row_index=index)
    unit = notes.unit or carried
    for name, value in amounts.items():
        if not (isinstance(value, Sample) and value.unit):
            plain[name] = units.magnitudes(f"{kind} {name}", value, unit)
    return plain, notes._replace(row_index=index, unit=unit, unit_was_typed=True)


def in_one_unit(
    roles: Mapping[str, object], as_sample: Callable[[str, object], Sample]
) -> dict[str, object]:
    """Strength and stress in the same unit, which is that of strength where there is a choice.

    A quantity or a duration is converted. A sample is not, and plain numbers are never given a
    unit by guesswork.
    """
    built = {role: given for role, given in roles.items() if isinstance(given, Sample)}
    labels = {role: sample.unit for role, sample in built.items() if sample.unit}
    carried = {role: unit for role, given in roles.items() if (unit := units.carried_unit(given))}
    typed = bool(carried) or any(sample._notes.unit_was_typed for sample in built.values())
    known = [unit for unit in labels.values() if typed or units.is_unit(unit)]
    if len(known) == 2 and not units.same_unit(*known):
        raise InputError(
            ", but ".join(f"{role} is in {unit}" for role, unit in labels.items())
            + ". Convert one before you build its sample."
        )
    found = dict(roles)
    if not typed:
        return found
    unit = next(iter((labels or carried).values()))
    for role, given in roles.items():
        if role in labels:
            # From here on the unit is a label, so that a variant of the model may use numbers.
            found[role] = with_notes(built[role], built[role]._notes._replace(unit_was_typed=False))
        elif any(hasattr(given, method) for method in ("cdf", "ccdf")):
            text = f"The distribution of {role} has no unit. It is taken to be in {unit}."
            warn(Caution("unit", text))
        else:
            plain = np.asarray(units.magnitudes(role, given, unit))
            if plain.ndim == 0:
                found[role] = float(plain)
            else:
                found[role] = with_notes(as_sample(role, plain), Notes(unit))
    return found


def ends_of_censored_data(given: object) -> tuple[Array, Array] | None:
    """The lower and upper end of each value of a ``scipy.stats.CensoredData``, or None."""
    if not hasattr(given, "num_censored"):
        return None
    # SciPy has no public way to get the values back.
    held = vars(given)
    exact, closed = held["_uncensored"], held["_interval"]
    left, right = held["_left"], held["_right"]
    return (
        np.concatenate([exact, np.full(len(left), -np.inf), right, closed[:, 0]]),
        np.concatenate([exact, left, np.full(len(right), np.inf), closed[:, 1]]),
    )
