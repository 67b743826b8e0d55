"""Read samples from files as engineers save them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

from bayes_ssr.common.errors import EntryError, InputError
from bayes_ssr.datasets import Dataset
from bayes_ssr.io.reading import steps
from bayes_ssr.io.reading.earlier import EarlierData, read_earlier, with_earlier
from bayes_ssr.io.reading.options import Options

type Names = str | Iterable[str]
type Rows = int | str | Iterable[int | str]


def read_data(
    source: object = None,
    *,
    strength: object = None,
    stress: object = None,
    sheet: str | int | None = None,
    columns: Mapping[str, str] | None = None,
    labels: Mapping[str, object] | None = None,
    records: str | bool | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    ignore: Names | None = None,
    where: Mapping[str, object] | None = None,
    mode: Names | None = None,
    lots: bool | None = None,
    at: Mapping[str, float | str] | None = None,
    forms: Mapping[str, str] | None = None,
    paired: bool | None = None,
    record_k: int | None = None,
    group_size: int | None = None,
    set_size: int | None = None,
    skip_rows: int | None = None,
    drop_rows: Rows | None = None,
    keep_rows: Rows | None = None,
    hidden_rows: str | None = None,
    number_formats: str | None = None,
    earlier: object = None,
    weight: float | Mapping[str, float] | None = None,
    borrow: str | Mapping[str, str] | None = None,
) -> Dataset:
    """Read strength and stress from CSV, TSV, text, xlsx, or a pandas or polars DataFrame.

    A table is long (``role`` and ``value``), wide (``strength`` and ``stress``) or for one role.
    One that gives only n, the mean and the SD is a `Summary`.
    Every column and row is used, or plainly cannot matter, or raises an error that names it and
    the argument that settles it. See docs/files.md.

    Parameters
    ----------
    source : path-like, open file or DataFrame, optional
        A table with both roles; "-" is standard input.
    strength, stress : path-like, open file or DataFrame, optional
        Instead, a file for each role. A role that is not given is None in the result.
    sheet : str or int, optional
        A worksheet's name, or its number from 1. Needed only if several hold data.
    columns : mapping, optional
        The headers to use, such as ``{"strength": "Burst", "count": "Pieces"}``.
    labels : mapping, optional
        What cells call the roles or the statuses ("failed", "censored", "left", "interval"), such
        as ``{"strength": "A", "stress": "B"}`` or ``{"failed": 2}``. Each may be a list.
    records : {"upper", "lower"} or bool, optional
        Read the values as records; True means upper.
    decimal : {".", ","}, optional
    delimiter : str, optional
    encoding : str, optional
        These three are detected unless given.
    ignore : str or list of str, optional
        Columns to pass over, whatever they hold.
    where : mapping, optional
        Keep only the rows with these values, such as ``{"condition": "wet"}``.
    mode : str or list of str, optional
        Count only these failure modes; units that failed otherwise are survivors.
    lots : bool, optional
        True returns `Lots` for a lot or batch column, and False pools the lots. By default they
        are pooled with a warning, and `assess` and `design_value` still use them.
    at : mapping, optional
        The value in use of condition columns, which gives `Covariates`; for a length, area or
        volume, the size of the part, which gives `Sized`.
    forms : mapping, optional
        How a condition acts, as for `Covariates`.
    paired : bool, optional
        Whether the rows of a wide table are pairs. Either answer ends the warning about them.
    record_k : int, optional
        The k of k-records.
    group_size : int, optional
        Each value is the first failure in a group of this size.
    set_size : int, optional
        The size of the sets that a rank column refers to.
    skip_rows : int, optional
        Lines to pass over at the top.
    drop_rows, keep_rows : int, str or list, optional
        Rows that are, or are not, to be left out: numbers as in the messages, or ``"10-12"``.
    hidden_rows : {"skip", "read"}, optional
        What to do with a workbook's rows that are hidden or struck through.
    number_formats : {"shown", "stored"}, optional
        Whether a workbook's 45% is 45 or 0.45. "stored" disregards every number format.
    earlier : path-like, open file, DataFrame, Sample, array_like or mapping, optional
        Earlier strengths, which make the strength `Borrowed`. The options that name columns apply
        to their file too, if it has those columns; options that name rows do not. A mapping such as
        ``{"file": "old.xlsx", "sheet": "2023"}`` gives the file options of its own, and
        ``{"stress": "loads.csv"}`` names the role.
    weight : float or mapping, optional
        What an earlier specimen is worth against a new one, from 0 to 1; by default 1.
    borrow : {"all", "scatter"} or mapping, optional
        What the earlier data speak for; by default all. Either may be given by role.

    Returns
    -------
    Dataset
        Its description says what was read and what was passed over.

    Examples
    --------
    >>> import io
    >>> table = io.StringIO("Hours,Mode,Qty\\n120,wear,1\\n340,crack,2\\n500,suspended,9\\n")
    >>> read_data(strength=table, mode="crack").strength
    <Censored: 12 values, 10 censored>
    """
    stated = dict(locals())
    options = Options.checked(stated)
    sources = {r: s for r, s in (("strength", strength), ("stress", stress)) if s is not None}
    if (source is None) != bool(sources):
        raise InputError(
            "Give one table with both roles, or strength= and stress= files, but not both."
        )
    old = read_earlier(stated, prefer_lots=False)
    new = read_sources(list(sources.items()) or [(None, source)], options, False, old)
    roles = with_earlier({"strength": new.strength, "stress": new.stress}, old)
    read = [new, *(each.dataset for each in old.values() if each.dataset)]
    return Dataset(
        roles["strength"],
        roles["stress"],
        description=". ".join(each.description for each in read),
        source=" and ".join(each.source for each in read),
        unit=next((each.unit for each in read if each.unit), ""),
        provenance={key: origin for each in read for key, origin in each.provenance.items()},
    )


def read_sources(
    sources: Sequence[tuple[str | None, object]],
    options: Options,
    prefer_lots: bool,
    earlier: Mapping[str, EarlierData],
) -> Dataset:
    """Each source is for one role, or for both if that is None.

    An option that found its use in the `earlier` data need not find one here.
    """
    optional = {name for old in earlier.values() for name in old.answered}
    are_text = all(str(given).lower().endswith((".csv", ".tsv", ".txt")) for _, given in sources)
    if "--sheet" in optional and are_text:
        options = replace(options, sheet=None)
    prefer_lots |= any(old.has_lots for old in earlier.values())
    files = [steps.open_file(only, given, options) for only, given in sources]
    return steps.dataset_of(files, options, prefer_lots, optional)


@contextmanager
def naming_rows(*datasets: Dataset) -> Iterator[None]:
    """Turn an error about a position in a role's sample into one about a row of its file."""
    try:
        yield
    except EntryError as error:
        for dataset in datasets:
            if (origin := dataset.provenance.get(error.subject)) and origin.place:
                raise InputError(
                    f"{origin.place}, row {origin.rows[error.position]}, column "
                    f"{origin.column!r}: the {error.subject} value {error.problem}"
                ) from None
        raise
