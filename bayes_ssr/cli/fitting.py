"""The `fit` command: check the options, read the data, and hand them to the method."""

import contextlib
from collections.abc import Mapping, Sequence
from decimal import Decimal

from bayes_ssr.cli.fit_answer import Answer
from bayes_ssr.cli.options import DEFAULT_SEED, PIVOTS, POINT_METHODS, FitOptions
from bayes_ssr.cli.recipe import is_model_file, recipe_from
from bayes_ssr.common import limits, validate
from bayes_ssr.common.cautions import collected
from bayes_ssr.common.errors import InputError
from bayes_ssr.decisions.asked import requirements
from bayes_ssr.decisions.assessment.assess import assess
from bayes_ssr.inference import intervals
from bayes_ssr.io.model_file import Inputs, Recipe, naming_file
from bayes_ssr.io.reading.inline import is_known
from bayes_ssr.model import StressStrength
from bayes_ssr.model.specification import ROLES
from bayes_ssr.samples import Sample


def run_fit(options: FitOptions, command: str) -> int:
    """Print the answer, and return the exit status."""
    _check_values(options)
    targets = _targets(options["require"])
    source, seed = (
        options["source"],
        validate.seed(DEFAULT_SEED if options["seed"] is None else options["seed"]),
    )
    with collected() as warnings:
        recipe = recipe_from(options)
        method = _method(options, recipe)
        _check_fit_together(options, method)
        asked = requirements(targets, recipe.settings.get("quantities") or (), options["ci_prob"])
        with naming_file(source) if source and is_model_file(source) else contextlib.nullcontext():
            inputs = recipe.read(prefer_lots=method == "assess")
            model = (
                None if method == "assess" and _unnamed(recipe, inputs) else recipe.model(inputs)
            )
        if method != "assess" and options["families"]:
            raise InputError(
                f"--families chooses the candidates of the assessment, not of {method}."
            )
        command += f" --seed {seed}" * (options["seed"] is None)
        title = options["title"] or recipe.description or None
        answer = Answer(options, method, seed, command, title, inputs.statements, asked)
        if model is None or method == "assess":
            model = _by_assessment(answer, recipe, inputs, model)
        else:
            # Imported here, as the assessment starts sooner without it.
            from bayes_ssr.cli.fit_methods import by_named_family

            by_named_family(answer, model)
    answer.print(model, warnings)
    return int(options["exit_code"] and not answer.passed)


def _method(options: FitOptions, recipe: Recipe) -> str:
    family, chosen = recipe.settings.get("family"), options["method"]
    unnamed = family is None or (isinstance(family, Mapping) and _lacks_a_role(family, recipe))
    if chosen is None or (chosen == "exact" and unnamed):
        return "assess" if unnamed or options["families"] else "nuts"
    return chosen


def _lacks_a_role(family: Mapping[str, object], recipe: Recipe) -> bool:
    """Whether a role that has data is given no family."""
    return any(family.get(r) is None and not is_known(recipe.data.get(r)) for r in ROLES)


def _unnamed(recipe: Recipe, inputs: Inputs) -> bool:
    family = recipe.settings.get("family")
    with_data = [role for role, given in inputs.roles.items() if isinstance(given, Sample)]
    return family is None or (isinstance(family, Mapping) and not all(map(family.get, with_data)))


def _by_assessment(
    answer: Answer, recipe: Recipe, inputs: Inputs, model: StressStrength | None
) -> StressStrength:
    """Returns the governing families, with the data as they were given."""
    options, settings = answer.options, dict(recipe.settings)
    with_data = [role for role, given in inputs.roles.items() if isinstance(given, Sample)]
    families: dict[str, object] = dict(_families(options["families"], with_data))
    if model is None:
        # A family named for one role is that role's only candidate.
        families = {r: f for r, f in (settings.get("family") or {}).items() if f} | families
        if needing := [k for k in ("shared", "fixed", "priors", "copula") if settings.get(k)]:
            flag = needing[0].removesuffix("s")
            raise InputError(f"--{flag} needs a family for each role. Name one with --family.")
    with inputs.naming_rows():
        result = assess(
            model,
            strength=inputs.roles["strength"],
            stress=inputs.roles["stress"],
            families=families or None,
            quantities=settings.get("quantities"),
            shift=settings.get("shift"),
            ci_prob=options["ci_prob"],
            draws=1000 if options["draws"] is None else options["draws"],
            seed=answer.seed,
        )
    if answer.as_json:
        answer.data = result.to_dict()
    else:
        answer.cards = [result._card()]
    answer.conclude(result)
    return result._as_tested


def _families(entries: Sequence[str], with_data: Sequence[str]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for entry in entries:
        role, _, names = entry.rpartition("=")
        for each in [role.strip()] if role else with_data:
            found.setdefault(each, []).extend(name.strip() for name in names.split(","))
    return found


def _targets(entries: Sequence[str]) -> dict[str | None, float]:
    """Those of --require, by name. The one with no name is under None, and the last one holds."""
    found: dict[str | None, float] = {}
    for entry in entries:
        before, equals, text = entry.rpartition("=")
        name, text = before.strip() if equals else None, text.strip()
        try:
            # In decimals, so that 99.9% is the same float as 0.999.
            value = float(Decimal(text.removesuffix("%")) / (100 if text.endswith("%") else 1))
        except ArithmeticError:
            raise InputError(
                f"--require takes a reliability such as 0.999 or 99.9%, or a name and one such as "
                f"R_365=0.999, not {entry!r}."
            ) from None
        found[name] = validate.probability("--require", value)
    return found


def _check_values(options: FitOptions) -> None:
    """Refuse what would otherwise fail only after the fit."""
    validate.probability("--ci-prob", options["ci_prob"])
    validate.whole("--resamples", options["resamples"], 20, limits.RESAMPLES)
    if options["exit_code"] and not options["require"]:
        raise InputError("--exit-code reports a verdict, so it needs --require.")


def _check_fit_together(options: FitOptions, method: str) -> None:
    """Refuse the options that this method would ignore."""
    given = {flag for flag, value in options.items() if value is not None}
    if method == "assess":
        for flag in sorted(given & {"tune", "chains", "interval"}):
            raise InputError(
                f"--{flag} does not apply to the assessment, which gives one-sided bounds from "
                "independent draws. Leave it out, or choose a family with --family."
            )
    elif method in (*POINT_METHODS, *PIVOTS):
        unused = {"save", "report", "tune", "chains"} | (set() if method in PIVOTS else {"draws"})
        for flag in sorted(given & unused):
            raise InputError(f"--{flag} needs a posterior. Use --method exact, nuts or all.")
    if method not in POINT_METHODS:
        validate.choice(f"interval of {method}:", options["interval"] or "hdi", intervals.KINDS)
