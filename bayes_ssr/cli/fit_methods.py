"""What `bayes-ssr fit` does with a named family, for each kind of method."""

import math
from collections.abc import Callable

from bayes_ssr.cli.fit_answer import Answer
from bayes_ssr.cli.options import PIVOTS, POINT_METHODS
from bayes_ssr.common import display
from bayes_ssr.common.cautions import Caution, collected, warn
from bayes_ssr.common.errors import EstimationError
from bayes_ssr.decisions.asked import decide
from bayes_ssr.decisions.borrowing import Borrowing, borrowed_in, of_bounds
from bayes_ssr.decisions.named_model import verdict_of_bound
from bayes_ssr.decisions.verdict import Verdict
from bayes_ssr.inference.classical.estimators import mle, mps, umvue
from bayes_ssr.inference.classical.pivotal import pivotal
from bayes_ssr.inference.intervals import Estimate
from bayes_ssr.inference.requirement import Requirement
from bayes_ssr.inference.result import Result
from bayes_ssr.inference.sampling import quickest_method, sample
from bayes_ssr.model import StressStrength


def by_named_family(answer: Answer, model: StressStrength) -> None:
    if answer.method in POINT_METHODS:
        _by_point_estimate(answer, model)
    elif answer.method in PIVOTS:
        _by_pivots(answer, model)
    else:
        _by_sampling(answer, model)


def _by_sampling(answer: Answer, model: StressStrength) -> None:
    options, level = answer.options, answer.options["ci_prob"]
    post = sample(
        model,
        quickest_method(model) if answer.method == "all" else answer.method,
        draws=options["draws"],
        tune=options["tune"],
        chains=4 if options["chains"] is None else options["chains"],
        seed=answer.seed,
    )
    if options["save"]:
        post.save(options["save"])
    for message in post.evidence():
        warn(message)
    if options["interval"]:  # Asking for it brings any warning about its coverage.
        post.interval("R", level, options["interval"])
    if answer.as_json:
        answer.data = post.to_dict(level, options["interval"] or "hdi")
    else:
        answer.cards = [post._card(level)]
    _add_mle(answer, model, post.warnings)
    if answer.method == "all":
        from bayes_ssr.studies.comparison import Comparison

        comparison = Comparison(post, level, options["resamples"], answer.seed)
        names = list(model._problem.specification.quantities)
        if answer.as_json:
            found = {name: comparison.of(name) for name in names}
            answer.data["methods"] = {
                name: {m: Estimate(*f.values)._asdict() for m, (f, _) in methods.items()}
                for name, (methods, _) in found.items()
            }
            answer.data["not_applicable"] = {name: left for name, (_, left) in found.items()}
        else:
            answer.cards += [comparison.card(name, reasons=name == "R") for name in names]
    answer.conclude(post)


def _add_mle(answer: Answer, model: StressStrength, already_said: list[Caution]) -> None:
    level = answer.options["ci_prob"]
    try:
        with collected() as messages:
            fit = mle(model)
            if answer.as_json:
                answer.data["mle"] = fit.to_dict(ci_prob=level)
            else:
                beside = {name: fit._figures(name, level).cells() for name in fit.estimates}
                beside[""] = ["MLE", f"{display.percent(level)} confidence"]
                card = answer.cards[0]
                card.table = [
                    [*row, *beside.get(row[0].split(" (")[0], ["", ""])] for row in card.table
                ]
    except EstimationError as error:
        answer.data["mle"] = None
        warn(Caution("no_answer", f"No MLE is shown. {error}"))
        return
    for caution in messages:
        # The posterior has had the same checks of the data and the model.
        repeated = caution.code in ("far_tail", "against_count", "coverage")
        if caution not in already_said and not repeated:
            warn(Caution(caution.code, f"MLE: {caution}"))


def _by_point_estimate(answer: Answer, model: StressStrength) -> None:
    options = answer.options
    fit = {"mle": mle, "mps": mps, "umvue": umvue}[answer.method](model)
    kind, level, resamples, seed = (
        options["interval"],
        options["ci_prob"],
        options["resamples"],
        answer.seed,
    )
    if answer.as_json:
        answer.data = fit.to_dict(kind, level, resamples=resamples, seed=seed)
    else:
        answer.cards = [fit._card(kind, level, resamples=resamples, seed=seed)]
    if str(kind).startswith("boot"):
        refits = fit.bootstrap(resamples, seed)
        keys = ("resamples", "seed", "infinite", "failed")
        answer.data["bootstrap"] = {key: getattr(refits, key) for key in keys}
        answer.cards.append(refits._card())

    def lower_bound(name: str) -> float:
        """NaN if there is none, unless a verdict needs it."""
        try:
            if name not in fit.estimates:
                raise EstimationError(
                    f"{answer.method} gives no bound for {name}, so it cannot judge it. Use "
                    "--method mle or exact, or name what is required, as in --require R=0.999."
                )
            return fit.lower_bound(name, kind, level, resamples=resamples, seed=seed)
        except EstimationError:
            if any(each.name == name for each in answer.asked):
                raise
            return math.nan

    answer.bound_on_pf = lambda: 1 - lower_bound("R")
    borrowing = None
    if borrowed_in(model._problem):
        borrowing = of_bounds(model, lambda other, name: mle(other).lower_bound(name, kind, level))
    _add_decision(answer, fit, lower_bound, borrowing)


def _by_pivots(answer: Answer, model: StressStrength) -> None:
    options, level = answer.options, answer.options["ci_prob"]
    draws = 10_000 if options["draws"] is None else options["draws"]
    fit, kind = (
        pivotal(model, answer.method, draws=draws, seed=answer.seed),
        options["interval"] or "hdi",
    )
    if answer.as_json:
        answer.data = fit.to_dict(level, kind)
    else:
        answer.cards = [fit._card(level, kind)]
    _add_decision(answer, fit, lambda name: fit.lower_bound(name, level))


def _add_decision(
    answer: Answer,
    fit: Result,
    lower_bound: Callable[[str], float],
    borrowing: Borrowing | None = None,
) -> None:
    """From confidence bounds, if a verdict was asked for."""

    def judge(requirement: Requirement) -> Verdict:
        with collected() as about_bound:
            bound = lower_bound(requirement.name)
        verdict = verdict_of_bound(fit, requirement, bound, about_bound)
        return borrowing.beside(verdict, fit.model) if borrowing else verdict

    if answer.asked:
        with collected():
            decision = decide(answer.asked, fit.model.quantities, judge, lower_bound)
        answer.add_decision(decision)
