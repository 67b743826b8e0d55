"""The options of `bayes-ssr fit`. Its work is imported only when it runs."""

from typing import Any

import click

from bayes_ssr.cli.options import JSON, MODEL, READING, SEED

_METHODS = ("nuts", "metropolis", "exact", "mle", "mps", "umvue", "all")


@click.command()
@click.argument("source", required=False)
@MODEL
@READING
@click.option("--method", type=click.Choice(_METHODS), default="nuts", show_default=True)
@click.option(
    "--interval",
    metavar="NAME",
    help=(
        "For a posterior: hdi (default) or eti. For mle: rstar (default), profile, logit, wald, "
        "exact, boot-p or boot-t."
    ),
)
@click.option(
    "--ci-prob",
    type=float,
    default=0.95,
    show_default=True,
    help="The level of intervals, bounds and --require.",
)
@click.option(
    "--require", type=float, metavar="R", help="State a pass or fail for this reliability."
)
@click.option("--draws", type=int, help="Draws in each chain.")
@click.option("--tune", type=int, help="Tuning steps in each chain.")
@click.option("--chains", type=int, help="4 by default.")
@click.option("--resamples", type=int, default=2000, show_default=True, help="For the bootstrap.")
@SEED
@JSON
@click.option("--save", metavar="FILE.nc", help="Save the posterior.")
@click.option("--report", metavar="FILE.html", help="Write a report with plots.")
def fit(**options: Any) -> None:
    """Estimate R = P(stress < strength).

    SOURCE is a data file (CSV, TSV, text or xlsx; - for standard input), a TOML model file,
    or the name of a bundled data set. Options override a model file.
    """
    from bayes_ssr.cli.fitting import run_fit

    run_fit(options)
