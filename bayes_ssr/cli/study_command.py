"""`bayes-ssr study`."""

from typing import Any

import click

from bayes_ssr.cli.options import JSON, SEED
from bayes_ssr.cli.output import print_json
from bayes_ssr.common import display


@click.command()
@click.argument("model_file")
@click.option("--out", metavar="FOLDER", help="Keep results here, and resume from them.")
@click.option("--replicates", type=int, help="Instead of the file's number.")
@click.option("--workers", type=int, default=-1, help="Processes; by default one a core.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster instead.")
@SEED
@JSON
def study(model_file: str, as_json: bool, replicates: int | None, **options: Any) -> None:
    """Run the simulation grids of a model file."""
    from bayes_ssr.studies.running import study as run_study

    if replicates is not None:
        options["replicates"] = replicates
    table = run_study(model_file, **options)
    if as_json:
        print_json({**table.attrs, "rows": table.to_dict("records")})
        return
    shown = table.drop(
        columns=[c for c in table if c.endswith("_mcse") or c in ("mean", "too_high", "too_low")]
    )
    print(shown.to_string(index=False, float_format=_rounded, na_rep=""))
    kept = (
        f"are in {options['out']}/results.csv".replace("//", "/")
        if options["out"]
        else "are kept with --out"
    )
    print(f"\nSeed {table.attrs['seed']}. Monte Carlo errors {kept}.")


def _rounded(value: float) -> str:
    return display.probability(value) if 0.999 < value < 1 else f"{value:.4g}"
