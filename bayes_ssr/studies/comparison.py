"""Every method that is valid for a model, side by side."""

import functools
from collections.abc import Callable, Iterator
from typing import Any

from bayes_ssr.cautions.distribution_free import mann_whitney
from bayes_ssr.classical.estimators import MLE, mle, mps
from bayes_ssr.classical.fit import fit_figures
from bayes_ssr.classical.pivotal import pivotal
from bayes_ssr.classical.umvue import umvue
from bayes_ssr.common import checks, display, limits
from bayes_ssr.common.display import Card
from bayes_ssr.common.errors import NotApplicableError, SSRError, collected_warnings, warn
from bayes_ssr.model import StressStrength
from bayes_ssr.model.stress_strength import problem_of, require_model
from bayes_ssr.results.base import figures_of
from bayes_ssr.results.intervals import KINDS, Figures
from bayes_ssr.results.posterior import SampledPosterior
from bayes_ssr.sampling.dispatch import draw_posterior, quickest_method


def compare_methods(
    model: StressStrength | SampledPosterior,
    name: str = "R",
    *,
    ci_prob: float = 0.95,
    resamples: int = 2000,
    seed: int | None = None,
) -> Any:
    """Estimate one quantity by every method that is valid for the model.

    Parameters
    ----------
    model : StressStrength or Posterior
        For a model, the posterior is exact where that applies, and from NUTS elsewhere.
    name : str
        A quantity or a parameter.
    ci_prob : float
    resamples : int
        For the bootstrap intervals.
    seed : int, optional

    Returns
    -------
    pandas.DataFrame
        One row a method: ``estimate``, ``lower``, ``upper`` and ``description``. Its
        ``attrs["not_applicable"]`` says why each other method is missing, and what to use.
    """
    return Comparison(model, ci_prob, resamples, seed).table(name)


class Comparison:
    """Fits each estimator once, and then answers for any quantity."""

    def __init__(
        self,
        source: StressStrength | SampledPosterior,
        ci_prob: float,
        resamples: int,
        seed: int | None,
    ) -> None:
        post = source if isinstance(source, SampledPosterior) else None
        self.model = model = require_model(post.model if post else source, "compare_methods")
        self.ci_prob = checks.probability("ci_prob", ci_prob)
        self.resamples = checks.whole("resamples", resamples, 20, limits.RESAMPLES)
        self.seed = checks.seed(post.seed if post and seed is None else seed)
        makers: dict[str, Callable[[], Any]] = {
            "bayes": lambda: post or draw_posterior(model, quickest_method(model), seed=self.seed),
            "mle": lambda: mle(model),
            "mps": lambda: mps(model),
            "umvue": lambda: umvue(model),
            **{
                kind: functools.partial(pivotal, model, kind, seed=self.seed)
                for kind in ("cc", "rc", "fc")
            },
        }
        self._fit = functools.cache(lambda key: makers[key]())

    def _methods(self, name: str) -> Iterator[tuple[str, str, Callable[[], Figures]]]:
        def classical(key: str, interval: str | None) -> Figures:
            fit = self._fit(key)
            if name not in fit.estimates:
                raise NotApplicableError(f"{key} gives no estimate of {name}. Use mle.")
            return fit_figures(
                fit,
                name,
                self.ci_prob,
                interval,
                strict=True,
                resamples=self.resamples,
                seed=self.seed,
            )

        def counted() -> Figures:
            if name not in ("R", "Pf"):
                raise NotApplicableError("The Mann-Whitney estimate is of R and Pf only. Use mle.")
            r, lower, upper = mann_whitney(self.model, self.ci_prob)
            return Figures([r, lower, upper] if name == "R" else [1 - r, 1 - upper, 1 - lower])

        for kind, words in KINDS.items():
            yield (
                f"bayes:{kind}",
                f"posterior mean, {words} interval",
                functools.partial(
                    lambda kind: figures_of(self._fit("bayes"), name, self.ci_prob, kind), kind
                ),
            )
        for interval in MLE.intervals:
            yield (
                f"mle:{interval}",
                f"maximum likelihood, {_INTERVALS[interval]}",
                functools.partial(classical, "mle", interval),
            )
        yield (
            "mps",
            "maximum product of spacings, logit interval",
            functools.partial(classical, "mps", None),
        )
        yield (
            "umvue",
            "minimum-variance unbiased, exact interval",
            functools.partial(classical, "umvue", None),
        )
        for kind in ("cc", "rc", "fc"):
            yield (
                f"pivotal:{kind}",
                f"generalized {kind.upper()} pivot, shortest interval",
                functools.partial(
                    lambda kind: figures_of(self._fit(kind), name, self.ci_prob, "hdi"), kind
                ),
            )
        yield "mann-whitney", "distribution-free, Wilson interval", counted

    def of(self, name: str) -> tuple[dict[str, tuple[Figures, str]], dict[str, str]]:
        """Each method's figures and description, and the reason for each that gave none."""
        checks.choice("parameter or quantity", name, problem_of(self.model).specification.names)
        found, missing = {}, {}
        with collected_warnings() as messages:
            for method, description, compute in self._methods(name):
                try:
                    found[method] = compute(), description
                except SSRError as error:
                    missing[method] = str(error)
                    if not isinstance(error, NotApplicableError):
                        warn(f"{method.partition(':')[0]} gave no answer. {error}")
        for message in messages:
            warn(message)
        return found, missing

    def table(self, name: str) -> Any:
        import pandas as pd

        from bayes_ssr.common.frames import for_display

        found, missing = self.of(name)
        rows = {method: (*figures.values, text) for method, (figures, text) in found.items()}
        table = pd.DataFrame.from_dict(
            rows, orient="index", columns=["estimate", "lower", "upper", "description"]
        )
        table.index.name = "method"
        table.attrs = {
            "quantity": name,
            "ci_prob": self.ci_prob,
            "seed": self.seed,
            "not_applicable": missing,
        }
        is_probability = name in problem_of(self.model).specification.probabilities
        return for_display(table, found if is_probability else (), ("estimate", "lower", "upper"))

    def card(self, name: str, reasons: bool = True) -> Card:
        found, missing = self.of(name)
        table = [["method", name, f"{display.percent(self.ci_prob)} interval", ""]]
        table += [[method, *figures.cells(), text] for method, (figures, text) in found.items()]
        sharing: dict[str, list[str]] = {}
        for method, reason in missing.items() if reasons else ():
            cause = reason.rpartition("does not apply: ")[2]
            sharing.setdefault(cause[0].upper() + cause[1:], []).append(method)
        facts = [
            ("Left out", f"{', '.join(methods)}. {reason}") for reason, methods in sharing.items()
        ]
        return Card(f"{name} by every method that applies", table, facts)


_INTERVALS = {
    "rstar": "corrected profile interval (the default)",
    "profile": "profile likelihood interval",
    "logit": "logit interval",
    "wald": "Wald interval",
    "exact": "exact interval",
    "boot-p": "percentile bootstrap",
    "boot-t": "studentised bootstrap",
}
