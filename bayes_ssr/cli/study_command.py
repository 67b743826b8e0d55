"""`bayes-ssr study`."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import click

from bayes_ssr.cli.options import JSON, SEED
from bayes_ssr.cli.output import print_json
from bayes_ssr.common import display


@click.command()
@click.argument("model_file")
@click.option("--out", metavar="FOLDER", help="Keep results here, and resume from them.")
@click.option("--only", metavar="NAME", multiple=True, help="Run only the grid of this name.")
@click.option("--replicates", type=int, help="Instead of the file's number.")
@click.option("--workers", type=int, default=-1, help="Processes; by default one a core.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster instead.")
@SEED
@JSON
def study(
    model_file: str,
    out: str | None,
    only: tuple[str, ...],
    replicates: int | None,
    workers: int,
    scheduler: str | None,
    seed: int | None,
    as_json: bool,
) -> None:
    """Run the simulation grids of a model file, or of a paper's model by its name."""
    from bayes_ssr.studies.running import study as run_study

    changes = {} if replicates is None else {"replicates": replicates}
    with _stopping_tidily():
        table = run_study(
            model_file,
            seed=seed,
            out=out,
            workers=workers,
            scheduler=scheduler,
            progress=True,
            only=only or None,
            **changes,
        )
    if as_json:
        print_json({**table.attrs, "rows": table.to_dict("records")})
        return
    hidden = [c for c in table if c.endswith("_mcse") or c in ("mean", "too_high", "too_low")]
    if "undefined" in table and not table["undefined"].any():
        hidden.append("undefined")
    print(table.drop(columns=hidden).to_string(index=False, float_format=_rounded, na_rep=""))
    kept = f"are in {out}/results.csv".replace("//", "/") if out else "are kept with --out"
    print(f"\nSeed {table.attrs['seed']}. Monte Carlo errors {kept}.")
    if table["bias"].isna().any():
        print("A row is blank where too few replicates gave an answer, or the truth is undefined.")


@contextmanager
def _stopping_tidily() -> Iterator[None]:
    """Make SIGTERM unwind as Ctrl-C does, so that the workers are stopped before the exit."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def stop(number: int, frame: object) -> None:
        signal.signal(number, signal.SIG_DFL)
        print("Terminated.", file=sys.stderr)
        sys.exit(128 + number)

    before = signal.signal(signal.SIGTERM, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def _rounded(value: float) -> str:
    return display.probability(value) if 0.999 < value < 1 else f"{value:.4g}"
