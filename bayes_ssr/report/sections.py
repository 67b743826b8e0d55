"""What the report says, section by section."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from bayes_ssr import plots, priors
from bayes_ssr.checking.goodness import goodness_of_fit
from bayes_ssr.checking.sensitivity import power_scaling, prior_sensitivity
from bayes_ssr.classical.estimators import mle
from bayes_ssr.common import display
from bayes_ssr.common.display import card_of, html_table
from bayes_ssr.common.errors import SSRError, collected_warnings
from bayes_ssr.model.stress_strength import problem_of
from bayes_ssr.plots.style import SMALL_PF
from bayes_ssr.quantities import Fuzzy, OutOf
from bayes_ssr.report.page import bullets, paragraph, picture
from bayes_ssr.results import intervals
from bayes_ssr.results.base import bound_text, draws_of, figures_of
from bayes_ssr.results.posterior import SampledPosterior
from bayes_ssr.studies.comparison import Comparison
from bayes_ssr.version import __version__

_MOST_ROWS_TO_REFIT = 5_000


@dataclass
class Sections:
    post: SampledPosterior
    require: float | None
    ci_prob: float
    ci_kind: str

    @property
    def _followed(self) -> str:
        return "Pf" if self.post.mean("Pf") < SMALL_PF else "R"

    def attempt(self, part: Callable[[], str]) -> str:
        """One part of the page, with its new warnings; or the reason that it cannot be made."""
        with collected_warnings() as messages:
            try:
                made = part()
            except SSRError as error:
                made = paragraph(f"Not shown. {error}", "note")
        fresh = [m for m in messages if not any(known[:60] in m for known in self.post.warnings)]
        return made + "".join(paragraph(message, "note") for message in fresh)

    def _plot(self, plot: Callable[..., Any], caption: str, **options: Any) -> str:
        return self.attempt(lambda: picture(plot(self.post, **options), caption))

    def answer(self) -> Iterator[str]:
        post, level = self.post, display.percent(self.ci_prob)
        r, lower, upper = figures_of(post, "R", self.ci_prob, self.ci_kind).texts()
        bound = bound_text(
            draws_of(post).quantiles("R", [1 - self.ci_prob]), self.ci_prob, "probability"
        )
        pf = post.mean("Pf")
        odds = f", about 1 unit in {float(f'{1 / pf:.2g}'):,.0f}" if 1e-15 < pf < 0.2 else ""
        yield paragraph(
            f"The probability that strength exceeds stress is R = {r}, and with {level} "
            f"probability it lies between {lower} and {upper}. The chance of failure is Pf = "
            f"{display.probability(pf, post.mean('R'))}{odds}. {bound}.",
            "answer",
        )
        if self.require is not None:
            verdict = post.demonstrates(self.require, self.ci_prob)
            yield paragraph(card_of(verdict).title, "answer" if verdict else "warning")
        yield from (paragraph(f"Warning: {message}", "warning") for message in post.warnings)
        index = intervals.Figures(post.reliability_index(self.ci_prob)).cells()
        yield html_table(card_of(post, self.ci_prob, self.ci_kind).table)
        yield paragraph(
            f"The reliability index has median {index[0]} and equal-tailed interval {index[1]}.",
            "note",
        )

    def pictures(self) -> Iterator[str]:
        level = {"ci_prob": self.ci_prob}
        yield self._plot(
            plots.posterior,
            "What the data say about the reliability.",
            ci_kind=self.ci_kind,
            **level,
        )
        yield self._plot(
            plots.densities,
            "The two distributions. The area of their overlap is not the failure probability.",
            **level,
        )
        yield self._plot(plots.cdf, "The fitted distributions against the data.", **level)
        yield self._plot(plots.qq, "Points far from the line speak against the family.", **level)
        quantities = self.post.model.quantities
        if systems := [q.k for q in quantities if isinstance(q, OutOf)]:
            yield self._plot(
                plots.out_of,
                "Systems that need s of k components to survive.",
                k=min(max(systems), 7),
                **level,
            )
        if fuzzy := [q.membership for q in quantities if isinstance(q, Fuzzy)]:
            yield self._plot(
                plots.fuzzy, "Fuzzy reliability against its constant.", membership=fuzzy[0], **level
            )

    def diagnostics(self) -> Iterator[str]:
        yield paragraph(f"Sampling: {self.post.diagnostics}.")
        if self.post.method != "exact":
            yield self._plot(plots.trace, "The chains should overlap and show no trend.")
            yield self._plot(plots.rank, "Each chain's line should stay near zero.")
        yield self._plot(
            plots.pair, "The draws, two variables at a time; any divergences are orange."
        )
        yield from self._if_small(self._goodness)

    def _if_small(self, *parts: Callable[[], str]) -> Iterator[str]:
        if problem_of(self.post.model).likelihood.rows > _MOST_ROWS_TO_REFIT:
            yield paragraph(
                f"Checks that refit the model are left out above {_MOST_ROWS_TO_REFIT:,} rows.",
                "note",
            )
        else:
            yield from map(self.attempt, parts)

    def _goodness(self) -> str:
        table = goodness_of_fit(
            mle(self.post.model, allow_limit=True), resamples=500, seed=self.post.seed
        )
        rows = [
            [role, f"{row.ks_p_value:.3f}", f"{row.ad_p_value:.3f}"]
            for role, row in table.iterrows()
        ]
        poor = " and ".join(table.index[table["ad_p_value"] < 0.05])
        verdict = (
            f"The Anderson-Darling test rejects the fitted distribution of {poor} at the 5% level. "
            "Try another family."
        )
        return html_table(
            [["Goodness of fit", "Kolmogorov-Smirnov p", "Anderson-Darling p"], *rows]
        ) + (paragraph(verdict, "warning") if poor else "")

    def sensitivity(self) -> Iterator[str]:
        yield self._plot(
            plots.prior_posterior, "A prior that is flat under its posterior has little influence."
        )
        yield from self._if_small(self._other_priors, self._power_scaling)

    def _other_priors(self) -> str:
        model, name = self.post.model, self._followed
        alternatives: dict[str, Any] = {"as fitted": {}}
        for label, factor in (("twice as wide", 2.0), ("half as wide", 0.5)):
            alternatives[label] = {
                n: _stretched(prior, factor) for n, prior in model.priors.items()
            }
        if problem_of(model).chosen_priors:
            alternatives["the defaults"] = dict(model.replace(priors=None).priors)
        table = prior_sensitivity(
            model,
            alternatives,
            name=name,
            ci_prob=self.ci_prob,
            ci_kind=self.ci_kind,
            seed=self.post.seed,
        )
        rows = [
            [
                label,
                *intervals.Figures(
                    values := row.iloc[:3].tolist(), [1 - v for v in values]
                ).cells(),
            ]
            for label, row in table.iterrows()
        ]
        return html_table([["Priors", f"mean of {name}", "interval"], *rows]) + paragraph(
            "Jeffreys, uniform, inverse gamma and PreliZ priors are not widened or narrowed.",
            "note",
        )

    def _power_scaling(self) -> str:
        rows = [
            [n, f"{r.prior:.3f}", f"{r.likelihood:.3f}", r.diagnosis]
            for n, r in power_scaling(self.post).iterrows()
        ]
        return html_table([["Power-scaling", "prior", "likelihood", "diagnosis"], *rows])

    def methods(self) -> Iterator[str]:
        def compared() -> str:
            comparison = Comparison(self.post, self.ci_prob, 1000, self.post.seed)
            card = comparison.card(self._followed)
            notes = "".join(paragraph(f"{label}: {text}", "note") for label, text in card.facts)
            figure = plots.forest(comparison.table(self._followed))
            return (
                picture(
                    figure,
                    "Methods that agree add confidence in the arithmetic, not in the family.",
                )
                + html_table(card.table)
                + notes
            )

        yield from self._if_small(compared)

    def assumptions(self) -> Iterator[str]:
        model = self.post.model
        yield html_table(
            [
                *problem_of(model).data_facts(),
                *(("Prior", f"{n} ~ {t}") for n, t in problem_of(model).prior_texts().items()),
            ],
            header=False,
        )
        points = [
            "Stress and strength are independent, and measured in the same unit.",
            "The specimens are a random sample of the units in service, and each unit meets one "
            "stress.",
            "The families hold in the tails, where failures happen and there are few data.",
        ]
        if any(sample.n_censored for sample in problem_of(model).samples.values()):
            points.append(
                "Whether a unit was censored or removed says nothing more about its value."
            )
        if any(
            terms.change_time is not None for terms in problem_of(model).likelihood.data.values()
        ):
            points.append(
                "After the step, time runs faster by one constant factor. R is for normal use."
            )
        if any(family.name == "burr12" for family in model.family.values()):
            points.append(
                "Burr XII has no scale, so the answer depends on the unit of measurement."
            )
        yield bullets(points)
        yield paragraph(
            f"Made by bayes-ssr {__version__}, method {self.post.method}, seed {self.post.seed}.",
            "note",
        )


def _stretched(prior: priors.Prior, factor: float) -> priors.Prior:
    """The same kind of prior, with about the same centre and `factor` times the width."""
    if isinstance(prior, priors.Normal | priors.LogNormal):
        return type(prior)(prior.mu, prior.sigma * factor)
    if isinstance(prior, priors.Exponential):
        prior = priors.Gamma(1, prior.rate)
    if isinstance(prior, priors.Gamma):
        return priors.Gamma(prior.shape / factor**2, prior.rate / factor**2)
    return (
        priors.HalfNormal(prior.sigma * factor) if isinstance(prior, priors.HalfNormal) else prior
    )
