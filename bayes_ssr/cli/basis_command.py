"""`bayes-ssr basis`. Its work is imported only when it runs."""

import contextlib
from collections.abc import Mapping
from typing import TYPE_CHECKING, TypedDict, Unpack

import click

from bayes_ssr.cli.options import JSON, READING

if TYPE_CHECKING:
    from bayes_ssr.io.model_file import Unchecked

_METHODS = ("posterior", "en1990", "distribution_free", "anova")


class _BasisOptions(TypedDict):
    """Those that `basis` reads itself; the options of the data and the model go to the recipe."""

    families: str | None
    content: float | None
    confidence: float
    side: str
    method: str
    role: str
    override: tuple[str, ...]
    exit_code: bool
    lots: bool | None
    as_json: bool


@click.command()
@click.argument("source")
@click.option("--family", metavar="NAME", help="By default, the worst of the plausible families.")
@click.option("--families", metavar="A,B,...", help="The candidates, with no --family.")
@click.option(
    "--content",
    type=float,
    help="The share on the safe side: 0.9 (B-basis, the default; 0.95 for en1990) or 0.99 (A).",
)
@click.option("--confidence", type=float, default=0.95, show_default=True)
@click.option("--side", type=click.Choice(["lower", "upper"]), default="lower", show_default=True)
@click.option(
    "--method",
    type=click.Choice(_METHODS),
    default="posterior",
    show_default=True,
    help="en1990 gives the characteristic value, and anova the CMH-17 value for lots.",
)
@click.option(
    "--role",
    type=click.Choice(["strength", "stress"]),
    default="strength",
    show_default=True,
    help="Which values to take from a file that has both.",
)
@click.option("--fixed", multiple=True, metavar="NAME=VALUE", help="A known parameter.")
@click.option("--prior", multiple=True, metavar="NAME=PRIOR", help="Such as 'shape=gamma(20,2)'.")
@click.option("--shift", multiple=True, metavar="VALUE", help="A known threshold.")
@click.option("--override", multiple=True, metavar="CHECK", help="Accept its failure; or 'all'.")
@click.option("--exit-code", is_flag=True, help="Exit with 1 if a check fails.")
@READING
@JSON
def basis(**options: Unpack[_BasisOptions]) -> int:
    """Compute a design value: B-basis, A-basis, or another tolerance limit.

    SOURCE is a data file (CSV, TSV, text or xlsx; - for standard input), a TOML model file,
    or the name of a bundled data set. A column of lots is used; --no-lots pools them.
    """
    from bayes_ssr.cli.output import print_json
    from bayes_ssr.cli.recipe import comma_separated, recipe_from
    from bayes_ssr.common.cautions import as_json, collected, warn
    from bayes_ssr.common.errors import EntryError, InputError
    from bayes_ssr.decisions.design_values.result import design_value
    from bayes_ssr.samples import Sample

    role, pooled = options["role"], options["lots"] is False
    with collected() as messages:
        recipe = recipe_from(options)
        inputs = recipe.read((role,), prefer_lots=True)
        statements = inputs.statements
        if pooled and "-" not in recipe.data.values():
            # Lots that can be read are compared, as a check of the pooling.
            with contextlib.suppress(InputError):
                inputs = recipe_from({**options, "lots": True}).read((role,), prefer_lots=True)
        if not isinstance(values := inputs.roles[role], Sample):
            raise InputError(f"A design value needs measured values, and {role} has none.")
        with inputs.naming_rows():
            try:
                result = design_value(
                    values,
                    content=options["content"],
                    confidence=options["confidence"],
                    side=options["side"],
                    method=options["method"],
                    families=comma_separated([options["families"] or ""]) or None,
                    pool_lots=pooled,
                    override=comma_separated(options["override"]),
                    **_settings_of(role, recipe.settings),
                )
            except EntryError as error:  # It names the role that goes with the side.
                subject = f"earlier {role}" if "earlier" in error.subject else role
                raise EntryError(subject, error.position, error.problem) from None
        data = result.to_dict()
    warn(*messages)
    if options["as_json"]:
        print_json(data | {"read": statements, **as_json(messages)})
    else:
        card = result._card()
        card.facts = [*card.facts, *(("Source", text) for text in statements)]
        print(card.text())
    return int(options["exit_code"] and bool(result._failures))


def _settings_of(role: str, settings: Mapping[str, object]) -> "Unchecked":
    """What a model file or the flags say of one role, under names that carry no role."""
    own: dict[str, object] = {}
    for key in ("family", "shift"):
        given = settings.get(key)
        if (value := given.get(role) if isinstance(given, Mapping) else given) is not None:
            own[key] = value
    for key in ("fixed", "priors"):
        if isinstance(given := settings.get(key), Mapping):
            bare = {n: v for n, v in given.items() if not n.endswith(("_strength", "_stress"))}
            suffix = f"_{role}"
            own[key] = bare | {
                n.removesuffix(suffix): v for n, v in given.items() if n.endswith(suffix)
            }
    return own
