"""The `fit` command: build the model, estimate, and print the answer."""

import contextlib
import dataclasses
import os
from collections.abc import Mapping
from typing import Any

from bayes_ssr.analysis.posterior import Posterior, sample
from bayes_ssr.classical.estimators import mle, mps
from bayes_ssr.classical.umvue import umvue
from bayes_ssr.cli.output import print_json
from bayes_ssr.cli.recipe import is_model_file, recipe_from
from bayes_ssr.common import checks, display, limits
from bayes_ssr.common.display import Card, card_of
from bayes_ssr.common.errors import EstimationError, InputError, collected_warnings, warn
from bayes_ssr.io.model_file import naming_file
from bayes_ssr.io.writing import writable
from bayes_ssr.model import StressStrength
from bayes_ssr.model.stress_strength import problem_of
from bayes_ssr.results import intervals
from bayes_ssr.results.base import figures_of
from bayes_ssr.sampling.dispatch import quickest_method
from bayes_ssr.studies.comparison import Comparison

_CLASSICAL: dict[str, Any] = {"mle": mle, "mps": mps, "umvue": umvue}
Answer = tuple[dict[str, Any], list[Card]]  # for --json, and for people; only one is filled in


def run_fit(options: Mapping[str, Any]) -> None:
    _check(options)
    with collected_warnings() as messages:
        recipe = recipe_from(options)
        with (
            naming_file(options["source"])
            if is_model_file(options["source"])
            else contextlib.nullcontext()
        ):
            model, read = recipe.build()
        data, cards = (_classical if options["method"] in _CLASSICAL else _bayesian)(model, options)
    for message in messages:
        warn(message)
    if options["as_json"]:
        samples = {
            role: {"family": model.family[role].name, "n": s.n_units, "censored": s.n_censored}
            for role, s in problem_of(model).samples.items()
        }
        print_json(
            data
            | {"method": options["method"], "data": samples, "read": read, "warnings": messages}
        )
        return
    cards[0].warnings = []
    cards[0].facts = [*cards[0].facts, *(("Data", text) for text in read)]
    if messages:
        cards[0].facts.append(
            ("Warnings", f"{len(messages)}, on standard error: read them before you rely on this")
        )
    print("\n\n".join(card.text() for card in cards))


def _check(options: Mapping[str, Any]) -> None:
    """Refuse what would otherwise fail, or be ignored, only after the fit."""
    checks.probability("--ci-prob", options["ci_prob"])
    checks.whole("--resamples", options["resamples"], 20, limits.RESAMPLES)
    checks.seed(options["seed"])
    if options["require"] is not None:
        checks.probability("--require", options["require"])
    if options["method"] in _CLASSICAL:
        for flag in ("save", "report", "draws", "tune", "chains"):
            if options[flag] is not None:
                raise InputError(f"--{flag} needs a posterior. Use --method exact, nuts or all.")
    else:
        checks.choice("interval of a posterior:", options["interval"] or "hdi", intervals.KINDS)
    taken = {
        os.path.realpath(options[key]) for key in ("source", "strength", "stress") if options[key]
    }
    for flag in ("save", "report"):
        if options[flag] is not None:
            if (path := str(writable(options[flag]))) in taken:
                raise InputError(
                    f"--{flag} would overwrite {options[flag]}, which this run uses. Choose "
                    "another name."
                )
            taken.add(path)


def _classical(model: StressStrength, options: Mapping[str, Any]) -> Answer:
    fit, level, target = (
        _CLASSICAL[options["method"]](model),
        options["ci_prob"],
        options["require"],
    )
    seed = checks.seed(options["seed"])
    how = {
        "method": options["interval"],
        "ci_prob": level,
        "resamples": options["resamples"],
        "seed": seed,
    }
    data: dict[str, Any]
    data, cards = (fit.to_dict(**how), []) if options["as_json"] else ({}, [card_of(fit, **how)])
    if str(options["interval"]).startswith("boot"):
        refits = fit.bootstrap(options["resamples"], seed)
        data["bootstrap"] = {
            key: getattr(refits, key) for key in ("resamples", "seed", "infinite", "failed")
        }
        cards.append(card_of(refits))
    if target is not None:
        bound = fit.lower_bound("R", **how)
        passed = bound >= target
        data["requirement"] = {
            "passed": passed,
            "name": "R",
            "target": target,
            "lower_bound": bound,
        }
        cards.append(
            Card(
                f"{'PASS' if passed else 'FAIL'}: R >= {target:.15g} is "
                f"{'' if passed else 'not '}demonstrated at {display.percent(level)} confidence. "
                f"The lower bound is {display.probability(bound)}."
            )
        )
    return data, cards


def _bayesian(model: StressStrength, options: Mapping[str, Any]) -> Answer:
    method, level, kind = options["method"], options["ci_prob"], options["interval"] or "hdi"
    sizes = {key: options[key] for key in ("draws", "tune", "chains") if options[key] is not None}
    post = sample(
        model, quickest_method(model) if method == "all" else method, seed=options["seed"], **sizes
    )
    if options["save"]:
        post.save(options["save"])
    data, cards = (
        (post.to_dict(level, kind), [])
        if options["as_json"]
        else ({}, [card_of(post, level, kind)])
    )
    _add_mle(model, level, data, cards)
    if method == "all":
        _add_comparison(Comparison(post, level, options["resamples"], post.seed), data, cards)
    if options["require"] is not None:
        _add_verdict(post, options["require"], level, data, cards)
    if options["report"]:
        post.report(options["report"], options["require"], ci_prob=level, ci_kind=kind)
    return data, cards


def _add_mle(model: StressStrength, level: float, data: dict[str, Any], cards: list[Card]) -> None:
    try:
        with collected_warnings() as messages:
            fit = mle(model)
            if not cards:
                data["mle"] = fit.to_dict(ci_prob=level)
            else:
                beside = [["MLE", f"{display.percent(level)} confidence"]]
                beside += [figures_of(fit, name, level).cells() for name in fit.estimates]
                cards[0].table = [
                    [*row, *more] for row, more in zip(cards[0].table, beside, strict=True)
                ]
    except EstimationError as error:
        data["mle"] = None
        warn(f"No MLE is shown. {error}")
        return
    for message in messages:
        # The posterior has had the same checks of the data and the model.
        if not message.startswith(("Pf rests", "The fitted R", "A sample has fewer")):
            warn(f"MLE: {message}")


def _add_comparison(comparison: Comparison, data: dict[str, Any], cards: list[Card]) -> None:
    names = list(problem_of(comparison.model).specification.quantities)
    if cards:
        cards += [comparison.card(name, reasons=name == "R") for name in names]
        return
    data["methods"], data["not_applicable"] = {}, {}
    for name in names:
        found, data["not_applicable"][name] = comparison.of(name)
        data["methods"][name] = {
            m: intervals.Estimate(*f.values)._asdict() for m, (f, _) in found.items()
        }


def _add_verdict(
    post: Posterior, target: float, level: float, data: dict[str, Any], cards: list[Card]
) -> None:
    verdict = post.demonstrates(target, level)
    data["requirement"], card = (
        dataclasses.asdict(verdict) | {"strength_factor": None},
        card_of(verdict),
    )
    try:
        factor = data["requirement"]["strength_factor"] = post.strength_factor(target, level)
        card.facts = [("Factor", f"{factor:.4g} on every strength would just meet the requirement")]
    except EstimationError as error:
        warn(str(error))
    cards.append(card)
