"""The options that several commands share."""

from collections.abc import Callable

import click


def _together[F: Callable[..., None]](*options: Callable[[F], F]) -> Callable[[F], F]:
    def apply(command: F) -> F:
        for option in reversed(options):
            command = option(command)
        return command

    return apply


JSON = click.option("--json", "as_json", is_flag=True, help="Print only JSON on standard output.")
SEED = click.option("--seed", type=int, help="Repeat a result exactly.")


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
            "burr12, unit_burr3 or inverse_lomax."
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
    click.option(
        "--change-time",
        multiple=True,
        metavar="[ROLE=]T",
        help="The time of the step in a step-stress test.",
    ),
)
READING = _together(
    click.option("--sheet", metavar="NAME", help="The worksheet of an xlsx file."),
    click.option(
        "--column", multiple=True, metavar="WHAT=HEADER", help="Such as 'strength=Burst'."
    ),
    click.option(
        "--label", multiple=True, metavar="ROLE=TEXT", help="What the role column calls a role."
    ),
    click.option("--decimal", metavar="MARK", help="'.' or ','."),
    click.option("--delimiter", metavar="MARK", help="One character, or 'tab'."),
    click.option("--encoding", metavar="NAME", help="Such as cp1251."),
)
