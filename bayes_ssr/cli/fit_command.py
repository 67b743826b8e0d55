"""The options of `bayes-ssr fit`. Its work is imported only when it runs."""

import shlex
from typing import Unpack

import click
from click.core import ParameterSource

from bayes_ssr.cli.options import (
    DEFAULT_SEED,
    JSON,
    MODEL,
    PIVOTS,
    POINT_METHODS,
    READING,
    FitOptions,
)

_METHODS = ("assess", "nuts", "metropolis", "exact", *POINT_METHODS, *PIVOTS, "all")


@click.command()
@click.argument("source", required=False)
@MODEL
@READING
@click.option(
    "--families",
    multiple=True,
    metavar="[ROLE=]A,B",
    help="The candidates of the assessment, instead of the usual ones.",
)
@click.option(
    "--method",
    type=click.Choice(_METHODS),
    help="By default nuts if a family is named, and otherwise assess.",
)
@click.option(
    "--interval",
    metavar="NAME",
    help=(
        "For a posterior or a pivot: hdi (default) or eti. For mle: rstar (default), profile, "
        "logit, wald, wald-diagonal, exact, boot-p or boot-t."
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
    "--require",
    multiple=True,
    metavar="[NAME=]R",
    help=(
        "State a pass or fail for this reliability, such as 0.999 or 99.9%. It must hold for R and "
        "for each of --loads, --system and --out-of; with a name, as in R_365=0.999, for that one."
    ),
)
@click.option("--exit-code", is_flag=True, help="Exit with 1 if --require fails.")
@click.option("--draws", type=int, help="Draws in each chain, or of a pivot.")
@click.option("--tune", type=int, help="Tuning steps in each chain.")
@click.option("--chains", type=int, help="4 by default.")
@click.option("--resamples", type=int, default=2000, show_default=True, help="For the bootstrap.")
@click.option(
    "--seed", type=int, help=f"{DEFAULT_SEED} by default, so that a command repeats exactly."
)
@JSON
@click.option("--save", metavar="FILE.nc", help="Save the posterior, or the governing one.")
@click.option("--report", metavar="FILE.html", help="Write a report with plots.")
@click.option("--title", metavar="TEXT", help="What was analysed, as the heading.")
def fit(**options: Unpack[FitOptions]) -> int:
    """Estimate R = P(stress < strength).

    SOURCE is a data file (CSV, TSV, text or xlsx; - for standard input), a TOML model file, or
    the name of a bundled data set or model. Options override a model file.

    With no family, it tries the usual ones and reports the least favourable that the data allow.
    """
    from bayes_ssr.cli.fitting import run_fit

    return run_fit(options, _as_typed(click.get_current_context()))


def _as_typed(context: click.Context) -> str:
    """The command line that gave these options, quoted for a shell."""
    words = ["bayes-ssr", "fit"]
    for parameter in context.command.params:
        name = parameter.name or ""
        if context.get_parameter_source(name) is not ParameterSource.COMMANDLINE:
            continue
        given = context.params[name]
        if not isinstance(parameter, click.Option):
            words.append(given)
        elif parameter.is_flag:
            words.append(
                (parameter.opts if given else parameter.secondary_opts or parameter.opts)[0]
            )
        else:
            for value in given if parameter.multiple else [given]:
                words += [parameter.opts[0], str(value)]
    return shlex.join(words)
