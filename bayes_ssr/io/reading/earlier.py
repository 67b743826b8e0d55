"""Earlier data: what was asked for, which options reach their file, and the `Borrowed` sample."""

import io
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from bayes_ssr.common import limits, validate
from bayes_ssr.common.errors import InputError
from bayes_ssr.common.units import is_unit, same_unit
from bayes_ssr.datasets import Dataset
from bayes_ssr.io.reading import steps
from bayes_ssr.io.reading.inline import conditions_of, inline_role
from bayes_ssr.io.reading.options import OPTION_NAMES, Options
from bayes_ssr.io.reading.sheets import is_frame, open_source
from bayes_ssr.io.reading.sources import read_bytes
from bayes_ssr.io.reading.vocabulary import HINTS
from bayes_ssr.model.specification import ROLES
from bayes_ssr.samples import Borrowed, Lots, Sample
from bayes_ssr.samples.base import find, innermost
from bayes_ssr.samples.borrowed import SHARES
from bayes_ssr.samples.observed import as_sample

EARLIER_KEYS = ("earlier", "weight", "borrow")
_OF_ROWS = ("skip_rows", "drop_rows", "keep_rows")  # These mean nothing in another file.
_OF_FORMAT = ("decimal", "delimiter", "encoding", "hidden_rows", "number_formats")
_OWN_OPTIONS = (
    " Options that name rows do not reach the earlier file. To give it options of its own, write "
    'earlier = { file = "old.csv", drop_rows = 7 } under [data] in a model file, or pass such a '
    "mapping as earlier= in Python."
)
_LEAST_RUN = 4  # different values that two tests will not give in the same order by chance


@dataclass(frozen=True)
class EarlierData:
    """One role's earlier data, read."""

    sample: Sample
    weight: float
    share: str
    dataset: Dataset | None = None  # if they came from a file
    answered: frozenset[str] = frozenset()  # the options and the columns that found a use there

    @property
    def has_lots(self) -> bool:
        return find(self.sample, Lots) is not None


def by_role(given: object, roles: tuple[str, ...] = ("strength",)) -> dict[str, object]:
    """A setting for each role. One that names no role is for these `roles`."""
    if isinstance(given, Mapping) and set(given) & set(ROLES):
        return {validate.choice("role", role, ROLES): entry for role, entry in given.items()}
    return {} if given is None else dict.fromkeys(roles, given)


def file_of(given: object) -> object:
    """The file or data frame of earlier data; None if they are written out."""
    if isinstance(given, Mapping):
        return given.get("file")
    is_file = isinstance(given, str | os.PathLike) or hasattr(given, "read") or is_frame(given)
    return given if is_file else None


def read_earlier(
    stated: Mapping[str, object], prefer_lots: bool, needed: tuple[str, ...] = ROLES
) -> dict[str, EarlierData]:
    """`stated` is the arguments of `read_data`, or a model file's [data]."""
    earlier = by_role(stated.get("earlier"))
    weights, shares = (by_role(stated.get(key), tuple(earlier)) for key in ("weight", "borrow"))
    for key, setting in (("weight", weights), ("borrow", shares)):
        if stated.get(key) is not None and not (setting and set(setting) <= set(earlier)):
            raise InputError(
                f"--{key} is about earlier data, and there are none for it. Give them with "
                "--earlier FILE (earlier= in Python or a model file), or leave it out."
            )
    found = {}
    for role in (role for role in earlier if role in needed):
        given = earlier[role]
        weight = validate.number("The weight of the earlier data", weights.get(role, 1.0))
        share = validate.choice("thing to borrow:", shares.get(role, "all"), SHARES)
        if file_of(given) is None:
            sample = _written_out(f"earlier {role}", given, Options.checked(stated))
            answered = {*conditions_of(given), *(["--lots"] if find(sample, Lots) else [])}
            found[role] = EarlierData(sample, weight, share, answered=frozenset(answered))
        else:
            dataset, answered = _from_file(role, given, stated, prefer_lots)
            sample = getattr(dataset, role)
            found[role] = EarlierData(sample, weight, share, dataset, frozenset(answered))
    return found


def _written_out(name: str, given: object, options: Options) -> Sample:
    is_plain = isinstance(given, Mapping | int | float)
    sample = inline_role(name, given, options) if is_plain else as_sample(name, given)
    if not isinstance(sample, Sample):
        raise InputError(
            f"{name} must be data: a file, a list of values, or their n, mean and sd. What else "
            "is known goes in a prior."
        )
    return sample


def _from_file(
    role: str, given: object, stated: Mapping[str, object], prefer_lots: bool
) -> tuple[Dataset, set[str]]:
    own = {k: v for k, v in given.items() if k != "file"} if isinstance(given, Mapping) else {}
    for key in own:
        validate.choice(f"key of earlier {role}:", key, OPTION_NAMES)
    source = _rereadable(file_of(given))
    shared = {k: stated[k] for k in OPTION_NAMES if k not in _OF_ROWS and stated.get(k) is not None}
    if "sheet" in shared and ("sheet" in own or not _has_sheet(source(), shared["sheet"])):
        del shared["sheet"]
    unformatted = {key: value for key, value in shared.items() if key not in _OF_FORMAT}
    try:
        return _read(role, source(), unformatted, own, prefer_lots)
    except InputError as error:
        problem = str(error)
    if shared != unformatted:  # The file may ask what the new one did.
        try:
            return _read(role, source(), shared, own, prefer_lots)
        except InputError as error:
            if any(f"--{key.replace('_', '-')}" in problem for key in _OF_FORMAT if key in shared):
                problem = str(error)
    raise InputError(f"The earlier data: {problem}{_OWN_OPTIONS if '--' in problem else ''}")


def _rereadable(given: object) -> Callable[[], object]:
    """A stream can be read only once, so each reading gets a copy."""
    if not (hasattr(given, "read") or (isinstance(given, str) and given == "-")):
        return lambda: given
    name, content = read_bytes(given, limits.FILE_BYTES)

    def copy() -> io.BytesIO:
        stream = io.BytesIO(content)
        stream.name = name
        return stream

    return copy


def _has_sheet(source: object, sheet: object) -> bool:
    try:
        return open_source(source, Options.checked({"sheet": sheet})).sheets[0].is_worksheet
    except InputError:
        return False


def _read(
    role: str,
    source: object,
    shared: Mapping[str, object],
    own: Mapping[str, object],
    prefer_lots: bool,
) -> tuple[Dataset, set[str]]:
    """A shared option that names a column applies if the file has it; its own must all apply."""
    theirs = Options.checked(shared)
    # A column's number means nothing in another file.
    by_name = {
        "ignore": [name for name in theirs.ignore if not name.isdigit()],
        "columns": {key: name for key, name in theirs.columns.items() if not name.isdigit()},
    }
    options = Options.checked({**shared, **by_name, **own})
    file = steps.open_file(role, source, options)
    file.is_earlier = True
    if "where" not in own and not file.is_summary:
        # Lots of different tests are different lots, so a choice of lots is among the new ones.
        lots = {c for c in file.table.columns if HINTS["lot"].fullmatch(c.name)}
        kept = {n: v for n, v in options.where.items() if file.table.find(n) not in lots}
        options = replace(options, where=kept)
    if file.is_summary:
        options = replace(options, records=None, record_k=1, group_size=1)
    optional = {*theirs.named_columns, "--lots", "--mode", "--set-size"}
    dataset = steps.dataset_of([file], options, prefer_lots, optional)
    answered = {name for name in options.named_columns if steps.has_column(file, name, options)}
    answered |= {"--sheet"} if "sheet" in shared else set()
    answered |= {"--lots"} if find(getattr(dataset, role), Lots) else set()
    return dataset, answered


def with_earlier[T](
    roles: Mapping[str, T], earlier: Mapping[str, EarlierData]
) -> dict[str, T | Sample]:
    """The roles, with each that has earlier data as `Borrowed`."""
    found: dict[str, T | Sample] = dict(roles)
    for role, old in earlier.items():
        if not isinstance(new := roles.get(role), Sample):
            raise InputError(
                f"There are earlier data for {role}, but no new values of {role} to add them to. "
                f"Give those, or give the earlier data as the {role} itself."
            )
        _require_same_unit(new, old.sample)
        for other in roles.values():
            if isinstance(other, Sample) and _overlap(other, old.sample):
                raise InputError(
                    f"{_name(old.sample, 'The earlier sample')} repeats the values of "
                    f"{_name(other, 'the new one')}, so they would count twice. Give as earlier "
                    "data only specimens that are not among the new ones."
                )
        found[role] = Borrowed(new, old.sample, old.weight, old.share)
    return found


def _name(sample: Sample, otherwise: str) -> str:
    return sample.provenance.name if sample.provenance else otherwise


def _require_same_unit(new: Sample, old: Sample) -> None:
    if not same_unit(new.unit, old.unit) and (is_unit(new.unit) or is_unit(old.unit)):
        raise InputError(
            f"{_name(old, 'The earlier sample')} is in {old.unit}, but {_name(new, 'the new one')} "
            f"is in {new.unit}. Convert one, or correct its header."
        )


def _overlap(new: Sample, old: Sample) -> bool:
    """Whether they share cells of one file, or the values of one recur in order in the other."""
    if not (new._has_values and old._has_values):
        return new == old
    ours, theirs = new.provenance, old.provenance
    if ours and theirs and ours.sha256 and ours.sha256 == theirs.sha256:
        sheets = {origin.place.removeprefix(origin.name) for origin in (ours, theirs)}
        is_one_column = len(sheets) == 1 and ours.column == theirs.column
        if is_one_column and set(ours.rows) & set(theirs.rows):
            return True
    short, long = sorted((innermost(new), innermost(old)), key=len)
    if short._counts is not None or long._counts is not None:
        return False
    sought, values = (each._terms().value[0] for each in (short, long))
    return len(np.unique(sought)) >= _LEAST_RUN and sought.tobytes() in values.tobytes()
