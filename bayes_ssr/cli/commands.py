"""The commands and their options."""

import sys
from typing import Any

import click

from bayes_ssr import display
from bayes_ssr.cli.output import print_json
from bayes_ssr.errors import SSRError, collected_warnings
from bayes_ssr.version import __version__

_METHODS = ("nuts", "metropolis", "exact", "mle", "mps", "umvue", "all")
_JSON = click.option("--json", "as_json", is_flag=True, help="Print only JSON on standard output.")
_SEED = click.option("--seed", type=int, help="Repeat a result exactly.")


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="bayes-ssr")
def _commands() -> None:
    """How likely is it that strength exceeds stress, and how sure can we be?

    To see it work: bayes-ssr fit carbon_fibre --family weibull
    """


@_commands.command()
@click.argument("source", required=False)
@click.option(
    "--strength",
    metavar="FILE|VALUE",
    help=(
        "A file for this role, a constant, or a SciPy distribution such as 'norm(loc=9, scale=1)'."
    ),
)
@click.option("--stress", metavar="FILE|VALUE", help="The same for stress.")
@click.option(
    "--family",
    metavar="NAME",
    help=(
        "For both roles: weibull, lognormal, normal, gumbel, gamma, exponential, loglogistic, "
        "burr12, unit_burr3 or inverse_lomax."
    ),
)
@click.option("--strength-family", metavar="NAME", help="For strength alone.")
@click.option("--stress-family", metavar="NAME", help="For stress alone.")
@click.option("--shared", multiple=True, metavar="NAME", help="A parameter common to both roles.")
@click.option("--fixed", multiple=True, metavar="NAME=VALUE", help="A known parameter.")
@click.option("--prior", multiple=True, metavar="NAME=PRIOR", help="Such as 'shape=gamma(2,1)'.")
@click.option("--shift", multiple=True, metavar="[ROLE=]VALUE", help="A known threshold.")
@click.option("--out-of", multiple=True, metavar="S,K", help="Also report an s-out-of-k system.")
@click.option(
    "--fuzzy", multiple=True, type=float, metavar="K", help="Also report fuzzy reliability."
)
@click.option(
    "--membership",
    default="exponential",
    metavar="NAME",
    help="For --fuzzy: exponential (default), inverse_square or published.",
)
@click.option("--records", is_flag=True, help="The values are upper records.")
@click.option("--lower-records", is_flag=True, help="The values are lower records.")
@click.option(
    "--change-time",
    multiple=True,
    metavar="[ROLE=]T",
    help="The time of the step in a step-stress test.",
)
@click.option("--sheet", metavar="NAME", help="The worksheet of an xlsx file.")
@click.option("--column", multiple=True, metavar="WHAT=HEADER", help="Such as 'strength=Burst'.")
@click.option(
    "--label", multiple=True, metavar="ROLE=TEXT", help="What the role column calls a role."
)
@click.option("--decimal", metavar="MARK", help="'.' or ','.")
@click.option("--delimiter", metavar="MARK", help="One character, or 'tab'.")
@click.option("--encoding", metavar="NAME", help="Such as cp1251.")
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
@_SEED
@_JSON
@click.option("--save", metavar="FILE.nc", help="Save the posterior.")
@click.option("--report", metavar="FILE.html", help="Write a report with plots.")
def fit(**options: Any) -> None:
    """Estimate R = P(stress < strength).

    SOURCE is a data file (CSV, TSV, text or xlsx; - for standard input), a TOML model file,
    or the name of a bundled data set. Options override a model file.
    """
    from bayes_ssr.cli.fitting import run_fit

    run_fit(options)


@_commands.command()
@click.argument("model_file")
@click.option("--out", metavar="FOLDER", help="Keep results here, and resume from them.")
@click.option("--replicates", type=int, help="Instead of the file's number.")
@click.option("--workers", type=int, default=-1, help="Processes; by default one a core.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster instead.")
@_SEED
@_JSON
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


@_commands.command()
@_JSON
def datasets(as_json: bool) -> None:
    """List the bundled data sets, with their credits."""
    from bayes_ssr import datasets as bundled

    sets = {name: bundled.load(name) for name in bundled.names()}
    if as_json:
        print_json(
            {name: {"description": d.description, "source": d.source} for name, d in sets.items()}
        )
        return
    facts = [
        (
            name,
            f"{d.description}. Strength: {d.strength._describe()}. Stress: "
            f"{d.stress._describe()}. Source: {d.source}.",
        )
        for name, d in sets.items()
    ]
    print(
        display.Card(
            "Bundled data sets; fit one with: bayes-ssr fit NAME --family FAMILY", facts=facts
        ).text()
    )


def run(arguments: list[str]) -> int:
    """The exit status. Errors and warnings become single messages on standard error."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(
                errors="backslashreplace"
            )  # for a header that the console cannot show
    try:
        with (
            collected_warnings() as messages,
            _commands.make_context("bayes-ssr", list(arguments)) as context,
        ):
            _commands.invoke(context)
    except click.exceptions.Exit as stop:
        return stop.exit_code
    except click.ClickException as error:
        error.show()
        return 2
    except SSRError as error:
        print(f"Error: {error}", file=sys.stderr)
        return 2
    sys.stdout.flush()
    for message in messages:
        print(f"Warning: {message}", file=sys.stderr)
    return 0
