"""Run a simulation study, in parallel and resumably."""

import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import joblib
import pandas as pd

from bayes_ssr.common import checks
from bayes_ssr.common.errors import InputError
from bayes_ssr.common.progress import Progress
from bayes_ssr.io.model_file import read_grids
from bayes_ssr.model import StressStrength
from bayes_ssr.specification.parameters import ROLES, SETTINGS
from bayes_ssr.studies.cells import GRID_DEFAULTS, Cell, Sums, expand
from bayes_ssr.studies.folder import Folder
from bayes_ssr.studies.scenario import settings_of


def study(
    source: StressStrength | str | os.PathLike[str] | None = None,
    *,
    seed: int | None = None,
    out: str | os.PathLike[str] | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    progress: bool = True,
    **grid: Any,
) -> Any:
    """Measure bias, MSE, interval length and coverage over a grid of simulated worlds.

    Parameters
    ----------
    source : StressStrength or path-like, optional
        A model, whose settings are used without its data, or a model file with ``[[study]]``
        grids. Keyword arguments override either.
    seed : int, optional
        Results depend on it alone, not on the workers. If left out, the folder's is reused,
        or one is chosen and recorded in ``table.attrs``.
    out : path-like, optional
        A folder for each block of replicates as it finishes, and for ``results.csv``. The same
        call resumes from it; other settings are refused.
    workers : int
        Processes on this machine; -1 for one a core.
    scheduler : str, optional
        The address of a Dask scheduler to use instead. Needs the ``dask`` extra.
    progress : bool
    **grid
        `parameters` (true values: a mapping or a list of them), `sizes` (numbers or (strength,
        stress) pairs), `designs`, `methods`, `estimands`, `replicates`, `ci_prob`, `draws`,
        `resamples` and `name`; and `family`, `shared`, `fixed`, `priors`, `quantities` and
        `shift` as for `StressStrength`. See docs/studies.md.

    Returns
    -------
    pandas.DataFrame
        One row for each cell, method and estimand. Figures are over the fits that succeeded;
        ``failed`` counts the others, and ``*_mcse`` are Monte Carlo standard errors.
    """
    if isinstance(source, str | os.PathLike):
        grids = read_grids(source)
    elif source is None or isinstance(source, StressStrength):
        grids = [settings_of(source) if source else {}]
    else:
        raise InputError(f"study takes a model or a model file first, not {type(source).__name__}.")
    return run([entry | grid for entry in grids], seed, out, workers, scheduler, progress)


def run(
    grids: list[dict[str, Any]],
    seed: int | None,
    out: str | os.PathLike[str] | None,
    workers: int,
    scheduler: str | None,
    progress: bool,
) -> Any:
    cells = []
    for grid in grids:
        for key in grid:
            checks.choice("setting of a study:", key, [*GRID_DEFAULTS, *SETTINGS, *ROLES])
        settings = {key: value for key, value in grid.items() if key not in GRID_DEFAULTS}
        cells += expand(
            settings, {key: value for key, value in grid.items() if key in GRID_DEFAULTS}
        )
    workers = -1 if workers == -1 else checks.whole("workers", workers, 1, 1024)
    folder = None if out is None else Folder(out)
    seed = checks.seed(folder.stored["seed"] if seed is None and folder and folder.stored else seed)
    sizes = {
        (i, j): size for i, cell in enumerate(cells) for j, size in enumerate(cell.block_sizes())
    }

    finished: dict[tuple[int, int], Sums] = {}
    with _pool(workers, scheduler) as pool, Progress("Study", sum(sizes.values()), progress) as bar:
        if folder:
            folder.claim(seed, [cell.describe() for cell in cells])
            finished = {k: sums for k in sizes if (sums := folder.read(*k, cells[k[0]].options))}
        bar.advance(sum(sizes[key] for key in finished))
        waiting = [key for key in sizes if key not in finished]
        for key, sums in pool(
            joblib.delayed(_run_block)(key, cells[key[0]], seed) for key in waiting
        ):
            finished[key] = sums
            if folder:
                folder.write(key[0], key[1], sums)
            bar.advance(sizes[key])

    rows = []
    for i, cell in enumerate(cells):
        rows += cell.rows([finished[i, j] for j in range(len(cell.block_sizes()))])
    table = pd.DataFrame(rows)
    # Grids may differ in their parameters; all of those go before the results.
    results = list(rows[0])[list(rows[0]).index("design") :]
    table = table[[*(column for column in table if column not in results), *results]]
    table = table if table["name"].any() else table.drop(columns="name")
    table.attrs = {"seed": seed, "ci_prob": cells[0].options["ci_prob"]}
    if folder:
        folder.finish(table)
    return table


def _run_block(key: tuple[int, int], cell: Cell, seed: int) -> tuple[tuple[int, int], Sums]:
    with Progress("", 1, enabled=False):  # keeps a worker's fits from showing their own
        return key, cell.run(seed, key[1])


def _leave_ctrl_c_to_the_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


@contextmanager
def _pool(workers: int, scheduler: str | None) -> Iterator[Any]:
    options = {"return_as": "generator_unordered", "batch_size": 1}
    if scheduler is None:
        yield joblib.Parallel(n_jobs=workers, initializer=_leave_ctrl_c_to_the_parent, **options)
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "A scheduler needs Dask. In the project's folder, run: pip install '.[dask]'"
        ) from None
    try:
        client = Client(scheduler, timeout=10)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {scheduler!r}: {error}. Check that it is running."
        ) from None
    with client, joblib.parallel_config(backend="dask"):
        yield joblib.Parallel(n_jobs=-1, **options)
