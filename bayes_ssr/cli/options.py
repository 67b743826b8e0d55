"""The options that several commands share."""

from collections.abc import Callable
from typing import TypedDict

import click


def _together[F: Callable[..., object]](*options: Callable[[F], F]) -> Callable[[F], F]:
    def apply(command: F) -> F:
        for option in reversed(options):
            command = option(command)
        return command

    return apply


JSON = click.option("--json", "as_json", is_flag=True, help="Print only JSON on standard output.")
SEED = click.option("--seed", type=int, help="Repeat a result exactly.")
DEFAULT_SEED = 0  # of `fit`, so that the same command gives the same verdict


MODEL = _together(
    click.option(
        "--strength",
        metavar="FILE|VALUE",
        help=(
            "A file for this role, a constant, or a distribution such as 'norm(loc=9, scale=1)'."
        ),
    ),
    click.option("--stress", metavar="FILE|VALUE", help="The same for stress."),
    click.option(
        "--family",
        metavar="NAME",
        help=(
            "For both roles: weibull, lognormal, normal, gumbel, gamma, exponential, loglogistic, "
            "burr12, unit_burr3, inverse_lomax, rayleigh, lomax, kumaraswamy, birnbaum_saunders, "
            "weibull3 or gev; or a form such as inverse_weibull or exponentiated_weibull."
        ),
    ),
    click.option("--strength-family", metavar="NAME", help="For strength alone."),
    click.option("--stress-family", metavar="NAME", help="For stress alone."),
    click.option(
        "--shared", multiple=True, metavar="NAME", help="A parameter common to both roles."
    ),
    click.option("--fixed", multiple=True, metavar="NAME=VALUE", help="A known parameter."),
    click.option(
        "--prior", multiple=True, metavar="NAME=PRIOR", help="Such as 'shape=gamma(2,1)'."
    ),
    click.option("--shift", multiple=True, metavar="[ROLE=]VALUE", help="A known threshold."),
    click.option(
        "--out-of", multiple=True, metavar="S,K", help="Also report an s-out-of-k system."
    ),
    click.option(
        "--system",
        multiple=True,
        metavar="FORM",
        help=(
            "Also report a system: its minimal path sets, such as '1,4;2,5;1,3,5', or series:N, "
            "parallel:N, consecutive:K,N (add ,G for type G and ,circular for a ring)."
        ),
    ),
    click.option(
        "--loads", multiple=True, type=int, metavar="N", help="Also report surviving N loads."
    ),
    click.option(
        "--copula",
        metavar="NAME",
        help="The rows are pairs, joined by: gaussian, clayton, gumbel or frank.",
    ),
    click.option(
        "--fuzzy", multiple=True, type=float, metavar="K", help="Also report fuzzy reliability."
    ),
    click.option(
        "--membership",
        default="exponential",
        metavar="NAME",
        help="For --fuzzy: exponential (default), inverse_square or published.",
    ),
    click.option("--records", is_flag=True, help="The values are upper records."),
    click.option("--lower-records", is_flag=True, help="The values are lower records."),
    click.option("--record-k", type=int, metavar="K", help="The records are k-records."),
    click.option(
        "--group-size", type=int, metavar="K", help="Each value is the first failure of K units."
    ),
    click.option(
        "--change-time",
        multiple=True,
        metavar="[ROLE=]T",
        help="The time of the step in a step-stress test.",
    ),
)
READING = _together(
    click.option(
        "--earlier", metavar="FILE", help="Earlier strengths to borrow, or their n, mean and SD."
    ),
    click.option(
        "--weight", type=float, metavar="W", help="What an earlier specimen is worth, from 0 to 1."
    ),
    click.option(
        "--borrow",
        type=click.Choice(["all", "scatter"]),
        help="Use the earlier data for all (default), or only for the scatter.",
    ),
    click.option(
        "--lots/--no-lots", default=None, help="Model the lots of a lot column, or pool them."
    ),
    click.option(
        "--at",
        multiple=True,
        metavar="COLUMN=VALUE",
        help="A condition of use, such as temperature=130, or the part's size, such as length=300.",
    ),
    click.option(
        "--form",
        multiple=True,
        metavar="COLUMN=FORM",
        help="How a condition acts: linear (default), arrhenius, inverse_power or categorical.",
    ),
    click.option(
        "--where", multiple=True, metavar="COLUMN=VALUE", help="Keep only the rows with this value."
    ),
    click.option(
        "--mode", multiple=True, metavar="NAME", help="Count only this mode of failure as failing."
    ),
    click.option("--set-size", type=int, metavar="K", help="A rank column ranks in sets of K."),
    click.option("--sheet", metavar="NAME", help="The worksheet of an xlsx file."),
    click.option(
        "--column",
        multiple=True,
        metavar="WHAT=HEADER",
        help="Such as 'strength=Burst' or 'count=Pieces'.",
    ),
    click.option(
        "--label",
        multiple=True,
        metavar="WHAT=TEXT",
        help="What cells call a role or a status, such as strength=A or censored=2.",
    ),
    click.option("--ignore", multiple=True, metavar="COLUMN", help="Pass over this column."),
    click.option("--skip-rows", type=int, metavar="N", help="Pass over the first N lines."),
    click.option(
        "--drop-rows", multiple=True, metavar="ROWS", help="Leave these out, such as 7,10-12."
    ),
    click.option(
        "--keep-rows", multiple=True, metavar="ROWS", help="These are specimens, not summaries."
    ),
    click.option(
        "--hidden-rows",
        type=click.Choice(["skip", "read"]),
        help="For a workbook's hidden or struck-through rows.",
    ),
    click.option(
        "--number-formats",
        type=click.Choice(["shown", "stored"]),
        help="Whether a workbook's 45% is 45 or 0.45.",
    ),
    click.option("--decimal", metavar="MARK", help="'.' or ','."),
    click.option("--delimiter", metavar="MARK", help="One character, or 'tab'."),
    click.option("--encoding", metavar="NAME", help="Such as cp1251."),
)


# The methods of `fit` that give no posterior.
POINT_METHODS, PIVOTS = ("mle", "mps", "umvue"), ("cc", "rc", "fc")


class FitOptions(TypedDict):
    """Those that `fit` reads itself; the options of the data and the model go to the recipe."""

    source: str | None
    strength: str | None
    stress: str | None
    families: tuple[str, ...]
    method: str | None
    interval: str | None
    ci_prob: float
    require: tuple[str, ...]
    exit_code: bool
    draws: int | None
    tune: int | None
    chains: int | None
    resamples: int
    seed: int | None
    as_json: bool
    save: str | None
    report: str | None
    title: str | None
