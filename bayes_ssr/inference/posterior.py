"""The result of sampling."""

import dataclasses
from functools import cached_property, partial
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np

from bayes_ssr.common import display, validate
from bayes_ssr.common.cautions import Caution, as_json, distinct, warn
from bayes_ssr.common.display import Card, Json
from bayes_ssr.common.errors import InputError
from bayes_ssr.common.numerics.arrays import normal_score
from bayes_ssr.inference import intervals
from bayes_ssr.inference.cautions.coverage import about_coverage
from bayes_ssr.inference.cautions.fit import beside_bound, beyond_the_data
from bayes_ssr.inference.cautions.priors import (
    about_priors,
)
from bayes_ssr.inference.diagnostics import Diagnostics
from bayes_ssr.inference.draws import LOT_SHARE, Draws
from bayes_ssr.inference.grid.tail_mean import Mean, posterior_mean
from bayes_ssr.inference.intervals import Estimate, Figures
from bayes_ssr.inference.requirement import Requirement
from bayes_ssr.inference.result import DrawsResult, bound_text
from bayes_ssr.model import StressStrength

if TYPE_CHECKING:
    from pandas import DataFrame
    from xarray import DataTree

    from bayes_ssr.decisions.asked import Decision
    from bayes_ssr.decisions.borrowing import Borrowing
    from bayes_ssr.decisions.verdict import Verdict

_METHOD_NAMES = {
    "nuts": "NUTS",
    "metropolis": "Metropolis",
    "exact": "the exact method",
    "pymc": "your PyMC model",
}


class Posterior(DrawsResult):
    """A posterior distribution, made by `sample`, `load` or `from_pymc`.

    In every method, `name` is "R", "Pf", another quantity or a parameter. Where the data
    have too few failures to show their scatter, the draws of the quantities assume no family, and
    that role's parameters are undefined (NaN).

    Attributes
    ----------
    model : StressStrength
    method : str
    seed : int
        The seed used, even if none was given.
    diagnostics : Diagnostics
    warnings : list of Caution
        Every reason for doubt that reading the data and fitting gave. The costlier checks wait for
        `evidence`.
    """

    def __init__(
        self,
        model: StressStrength | None,
        method: str,
        warnings: list[Caution],
        draws: Draws,
        seed: int | None,
        diagnostics: Diagnostics,
    ) -> None:
        if model is not None:
            derived = model._problem.specification.derived(draws.parameters)
            open_ended = bool(model._problem.rules.open_ended[0])
            draws = dataclasses.replace(draws, derived=derived, open_ended=open_ended)
        super().__init__(model, method, warnings, draws, seed)
        self.diagnostics = diagnostics
        self._means: dict[str, Mean] = {}
        # If it is of the specimens nearest use: the same families, fitted under every condition.
        self._one_scatter: Posterior | None = None

    def _complete_from(self, one_scatter: "Posterior") -> None:
        """Take the draws of what its own specimens cannot show, such as the slopes."""
        own, other = self._draws, one_scatter._draws
        lacking = [name for name in other.names if name not in own.names]
        beside = {name: other[name] for name in lacking if name in other.parameters}
        shares = {name: other[name] for name in lacking if name.startswith(LOT_SHARE)}
        self._draws = dataclasses.replace(own, beside=beside, derived={**own.derived, **shares})
        self._one_scatter = one_scatter

    @cached_property
    def idata(self) -> "DataTree":
        """The draws as an ``xarray.DataTree`` for ArviZ.

        Its groups are ``posterior``, ``sample_stats`` (not for exact draws), ``log_prior``,
        ``observed_data``, ``constant_data`` (the censoring), ``log_likelihood`` and
        ``posterior_predictive``. Both roles lie in one variable, ``value``, with an entry for each
        unit. The last two groups are computed when first read, and are left out for records, for
        lots and past 50 million entries.
        """
        from bayes_ssr.inference import datatree

        draws = {name: self._draws[name] for name in self._draws.names}
        attrs = {"method": self.method, "seed": self.seed}
        return datatree.build(self.model, draws, self._draws.statistics, attrs)

    def summary(
        self, ci_prob: float = 0.95, ci_kind: str = "hdi", **options: object
    ) -> "DataFrame":
        """Make ArviZ's summary table, unrounded.

        A quantity that is undefined at some draws is summarised over the rest, and the column
        ``undefined_share`` says how many those are.

        Parameters
        ----------
        ci_prob : float
        ci_kind : {"hdi", "eti"}
            Highest-density (shortest) or equal-tailed.
        **options
            Passed to ``arviz.summary``.

        Returns
        -------
        pandas.DataFrame
        """
        from bayes_ssr.inference.summary import summarise

        validate.probability("ci_prob", ci_prob)
        validate.choice("ci_kind", ci_kind, intervals.KINDS)
        means = {name: self._mean(name).values[0] for name in self._draws.logs}
        for name in self._draws.reliabilities:
            self._warn_if_mean_is_noise(name)
        return summarise(self._draws, means, {"ci_prob": ci_prob, "ci_kind": ci_kind} | options)

    def mean(self, name: str = "R") -> float:
        """Compute the posterior mean.

        That of a tiny Pf lies where the draws never reach, so it is integrated instead. If that
        cannot be done, a warning says that the figure is unreliable.

        Parameters
        ----------
        name : str

        Returns
        -------
        float
        """
        return self.estimate(name)

    def estimate(self, name: str = "R", loss: str = "squared", a: float | None = None) -> float:
        """Compute the Bayes point estimate under a loss function.

        Parameters
        ----------
        name : str
        loss : {"squared", "absolute", "linex"}
            These give the mean, the median and ``-log(E[exp(-a * value)]) / a``.
        a : float, optional
            The asymmetry of LINEX loss. Above 0, overestimating costs more.

        Returns
        -------
        float
        """
        validate.choice("loss", loss, ("squared", "absolute", "linex"))
        if (loss == "linex") != (a is not None) or (a is not None and validate.number("a", a) == 0):
            raise InputError("LINEX loss, and no other, takes an asymmetry `a`, which is not 0.")
        warn(*self._draws.about_undefined(name))
        values = self._draws.ordered(name)[0]
        if loss == "squared":
            self._warn_if_mean_is_noise(name)
            return self._mean(name).values[0]
        if a is None:
            return float(np.median(values))
        edge = values[0] if a > 0 else values[-1]
        return float(edge - np.log1p(np.expm1(-a * (values - edge)).mean()) / a)

    def probability(
        self, name: str = "R", *, above: float | None = None, below: float | None = None
    ) -> float:
        """Compute the share of draws above a value, below one, or between two.

        Parameters
        ----------
        name : str
        above, below : float, optional
            Give at least one.

        Returns
        -------
        float
        """
        if above is None and below is None:
            raise InputError("Say which probability: give above=..., below=... or both.")
        low = -np.inf if above is None else validate.number("above", above)
        high = np.inf if below is None else validate.number("below", below)
        if low >= high:
            raise InputError(f"Nothing is both above {above} and below {below}. Swap them.")
        warn(*self._draws.about_undefined(name))
        values = self._draws.ordered(name)[0]
        return np.nan if np.isnan(values[0]) else float(((values > low) & (values < high)).mean())

    def undefined_share(self, name: str = "R_F") -> float:
        """Compute the share of draws at which a quantity is undefined.

        Parameters
        ----------
        name : str

        Returns
        -------
        float
        """
        return self._draws.undefined_share(name)

    def reliability_index(self, ci_prob: float = 0.95) -> Estimate:
        """Compute the reliability index, beta = -Phi^-1(Pf).

        Parameters
        ----------
        ci_prob : float

        Returns
        -------
        Estimate
            The posterior median and the equal-tailed interval, which map exactly to those of Pf.
        """
        tail = (1 - validate.probability("ci_prob", ci_prob)) / 2
        index = Draws({"index": normal_score(*self._draws.logs["R"])}, {})
        return Estimate(*index.quantiles("index", [0.5, tail, 1 - tail]).values)

    def strength_factor(self, target: float, credibility: float = 0.95, name: str = "R") -> float:
        """Find the factor on every strength at which a requirement is just demonstrated.

        Parameters
        ----------
        target : float
            The least acceptable value.
        credibility : float
            The posterior probability with which it must hold.
        name : str
            R, or another reliability such as ``R_2_4``.

        Returns
        -------
        float
            Above 1 if strength must rise; below 1 if there is margin.
        """
        from bayes_ssr.decisions import margins

        return margins.strength_factor(self, Requirement.checked(name, target, credibility))

    def largest_load(self, target: float, credibility: float = 0.95, name: str = "R") -> float:
        """Find the largest constant stress at which a requirement would be demonstrated.

        Parameters
        ----------
        target : float
            The least acceptable value.
        credibility : float
            The posterior probability with which it must hold.
        name : str
            R, or a system such as ``R_2_4``. Repeated loads give the same as R, since a unit that
            bears a constant load once bears it every time.

        Returns
        -------
        float
            In the unit of the data. It comes from the draws; `design_value` needs none.
        """
        from bayes_ssr.decisions.margins import largest_load

        return largest_load(self, Requirement.checked(name, target, credibility))

    def evidence(self) -> list[Caution]:
        """Test the model against its data, once; verdicts, printouts and reports all ask for this.

        Returns
        -------
        list of Caution
            One for priors that the data contradict, for each family that does not fit its sample,
            and for a shared parameter that they reject. Empty if nothing speaks against the model.
        """
        from bayes_ssr.checks.evidence import against_model
        from bayes_ssr.checks.prior_conflict import against_priors

        if not self._has_model:
            return []
        return against_priors(self.model._problem) + against_model(self.model)

    def demonstrates(self, target: float, credibility: float = 0.95, name: str = "R") -> "Verdict":
        """State whether the data demonstrate a required reliability, given this model.

        Parameters
        ----------
        target : float
            The least acceptable value.
        credibility : float
            The posterior probability with which it must hold.
        name : str
            R, or another reliability such as ``R_2_4``.

        Returns
        -------
        Verdict
            Its `warnings` hold the evidence against the model, and say if a plausible other
            family, or not sharing a parameter, would reverse a PASS. A PASS for R also says if
            the model's repeated loads or systems fail the same target.

        Warns
        -----
        SSRWarning
            If it passes in spite of such evidence.
        """
        return self._decide([Requirement.checked(name, target, credibility)]).verdict

    def tipping_weight(
        self, target: float, credibility: float = 0.95, name: str = "R"
    ) -> float | None:
        """Find the least weight on the earlier data at which a reliability is demonstrated.

        The model is refitted at each weight that is tried. The bound need not rise with the
        weight, so see `plots.borrowing` too.

        Parameters
        ----------
        target : float
            The least acceptable value.
        credibility : float
            The posterior probability with which it must hold.
        name : str
            R, or another reliability such as ``R_2_4``.

        Returns
        -------
        float or None
            0 if the new data pass alone, and None if no weight up to 1 passes.
        """
        validate.choice("reliability", name, self._reliabilities)
        return self._borrowing.tipping_weight(Requirement.checked(name, target, credibility))

    def save(self, path: str | PathLike[str]) -> None:
        """Write one netCDF file, which `load` and ArviZ both open.

        Parameters
        ----------
        path : path-like
            An existing file is replaced only once the new one is complete.
        """
        from bayes_ssr.inference import saved

        saved.save(self, path)

    def report(
        self,
        path: str | PathLike[str],
        require: float | None = None,
        *,
        ci_prob: float = 0.95,
        ci_kind: str = "hdi",
        title: str | None = None,
        name: str = "R",
    ) -> None:
        """Write a self-contained HTML report.

        Parameters
        ----------
        path : path-like
        require : float, optional
            A required reliability, on which the report states a pass or fail.
        ci_prob : float
        ci_kind : {"hdi", "eti"}
        title : str, optional
            What was analysed, as the page's heading.
        name : str
            The reliability that is required, and that the page is about.
        """
        from bayes_ssr.report import report

        report(self, path, require, ci_prob, ci_kind, title=title, name=name)

    def to_dict(self, ci_prob: float = 0.95, ci_kind: str = "hdi") -> Json:
        """Collect the answer as plain data, as the command line's ``--json`` prints it.

        Parameters
        ----------
        ci_prob : float
        ci_kind : {"hdi", "eti"}

        Returns
        -------
        dict
        """

        def entry(name: str) -> dict[str, float]:
            mean, lower, upper = self._figures(name, ci_prob, ci_kind).values
            median, low, high = self._draws.quantiles(name, [0.5, 1 - ci_prob, ci_prob]).values
            with np.errstate(over="ignore"):
                sd = float(self._draws.ordered(name)[0].std())
            figures = {"estimate": mean, "lower": lower, "upper": upper, "median": median, "sd": sd}
            share = self.undefined_share(name)
            bounds = {"lower_bound": low, "upper_bound": high}
            flags = {"undefined_share": share} if share else {}
            return (
                figures
                | bounds
                | flags
                | ({} if self._mean_is_reliable(name) else {"mean_reliable": False})
            )

        warn(*self._draws.about_tail((1 - validate.probability("ci_prob", ci_prob)) / 2))
        priors = self.model.priors if self._has_model else {}
        return {
            "method": self.method,
            "ci_prob": ci_prob,
            "interval": ci_kind,
            "quantities": {name: entry(name) for name in (*self._draws.logs, *self._draws.derived)},
            "parameters": {
                name: entry(name) for name in (*self._draws.parameters, *self._draws.beside)
            },
            "reliability_index": self.reliability_index(ci_prob)._asdict(),
            "priors": {name: str(prior) for name, prior in priors.items()},
            "diagnostics": dataclasses.asdict(self.diagnostics),
            "seed": self.seed,
            **as_json(self._cautions(ci_prob)),
        }

    @property
    def _no_family_fits(self) -> bool:
        """Whether it governs an assessment that rejected every family. A saved file knows too."""
        return any(caution.code == "no_family_fits" for caution in self.warnings)

    @property
    def _reliabilities(self) -> list[str]:
        return list(self._draws.reliabilities)

    @cached_property
    def _borrowing(self) -> "Borrowing":
        from bayes_ssr.decisions.borrowing import of_posterior

        return of_posterior(self)

    def _decide(self, asked: list[Requirement]) -> "Decision":
        from bayes_ssr.decisions.asked import decide
        from bayes_ssr.decisions.named_model import verdict_of_posterior

        return decide(
            asked,
            self.model.quantities if self._has_model else (),
            partial(verdict_of_posterior, self),
            partial(self.lower_bound, ci_prob=asked[0].credibility),
        )

    def _cautions(self, ci_prob: float) -> list[Caution]:
        """All that stand beside its figures at this level."""
        found = distinct([*self.warnings, *self.evidence()])
        return beside_bound(found, self._draws.bound("Pf", ci_prob))

    def _about_interval(self, name: str, ci_kind: str) -> list[Caution]:
        measured = name in ("R", "Pf") and self._has_model
        if not measured or self.model._problem.chosen_priors or about_priors(self.model):
            return []
        return about_coverage(self.model, ci_kind)

    def _tail_mean(self, name: str) -> Mean | None:
        """The mean of a reliability or of Pf; None for anything else."""
        if name == "Pf":
            of_r = self._tail_mean("R")
            return of_r and of_r.swapped()
        if name not in self._draws.reliabilities:
            return None
        if name not in self._means:
            # An answer that uses no family, even in part, has no likelihood to integrate.
            problem = self.model._problem if self._has_model else None
            fitted = None if problem is None or problem.rules.any_unseen[0] else problem.as_fitted
            self._means[name] = posterior_mean(
                fitted.likelihood if fitted else None,
                fitted.priors if fitted else None,
                name,
                self._draws.logs[name],
                self.diagnostics.min_ess,
            )
        return self._means[name]

    def _mean(self, name: str) -> Figures:
        found = self._tail_mean(name)
        return Figures([found.value], [found.complement]) if found else self._draws.mean(name)

    def _mean_is_reliable(self, name: str) -> bool:
        found = self._tail_mean(name)
        return found is None or found.reliable

    def _warn_if_mean_is_noise(self, name: str) -> None:
        if not self._mean_is_reliable(name):
            subject = "Pf" if name in ("R", "Pf") else f"1 - {name}"
            warn(
                Caution(
                    "unreliable_mean",
                    f"The mean of {subject} rests on a few extreme draws, so it is unreliable and "
                    "may be wrong by orders of magnitude. Quote the bound or the median.",
                )
            )

    def _figures(self, name: str, ci_prob: float, interval: str | None = None) -> Figures:
        return self._mean(name).followed_by(self._draws.ends(name, ci_prob, interval or "hdi"))

    def _bound_text(self, ci_prob: float) -> str:
        text = bound_text(self._draws.quantiles("R", [1 - ci_prob]), ci_prob, "probability")
        if self._no_family_fits:
            return f"{text} if this family held, but it does not fit, so nothing can pass"
        return text

    def _card(self, ci_prob: float = 0.95) -> Card:
        level, draws = display.percent(ci_prob), self._draws
        warn(*draws.about_tail((1 - ci_prob) / 2))
        table = [["", "mean", f"{level} equal-tailed", f"{level} HDI"]]
        for name in draws.names:
            share = draws.undefined_share(name)
            if share == 1 and name not in draws.reliabilities:
                table.append([name, "undefined", "", ""])
                continue
            label = f"{name} (where defined: {1 - share:.2%})" if share else name
            mean, equal_tailed = self._figures(name, ci_prob, "eti").cells()
            mean += "" if self._mean_is_reliable(name) else " (unreliable)"
            table.append(
                [label, mean, equal_tailed, self._figures(name, ci_prob, "hdi").cells()[1]]
            )
        facts, source = [], f"by {_METHOD_NAMES[self.method]}"
        if self._has_model:
            problem = self.model._problem
            facts = [*problem.data_facts(), ("Priors", problem.priors_text())]
            if np.isnan(list(draws.typical().values())).all():
                source = "assuming no family"
            if not problem.rules.any_unseen[0]:
                facts += [("Note", text) for text in beyond_the_data(self.model, draws.typical())]
            facts += [("Note", f"{n} is {text}") for n in draws.names if (text := _meaning(n))]
        chains, count = draws["R"].shape
        seed = "" if self.seed is None else f", seed {self.seed}"
        facts.append(("Sampling", f"{self.diagnostics}; {chains} x {count:,} draws{seed}"))
        title = f"Posterior of R = P(stress < strength), {source}"
        return Card(
            title,
            table,
            facts,
            self._cautions(ci_prob),
            lead=[("Bound", self._bound_text(ci_prob))],
        )


def _meaning(name: str) -> str:
    """For the rows of a printout that are neither a reliability nor a parameter."""
    if name.startswith(LOT_SHARE):
        return f"the share of the variance of {name.removeprefix(LOT_SHARE)} that lies between lots"
    return "Kendall's rank correlation of strength and stress" if name == "tau" else ""


def require_posterior(given: object, caller: str) -> Posterior:
    if not isinstance(given, Posterior):
        raise InputError(f"{caller} takes the result of sample(model), not {type(given).__name__}.")
    return given
