"""A posterior or a classical fit, in the one form that the plots of distributions need."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from bayes_ssr.common import display, validate
from bayes_ssr.common.errors import InputError, NotApplicableError
from bayes_ssr.common.numerics.arrays import Array
from bayes_ssr.inference.cautions.priors import require_scatter, unseen_roles
from bayes_ssr.inference.classical.fit import Fit
from bayes_ssr.inference.posterior import Posterior
from bayes_ssr.inference.posteriors import Posteriors, steps_for
from bayes_ssr.model.parameters import Population
from bayes_ssr.model.problem import Problem
from bayes_ssr.model.specification import ROLES
from bayes_ssr.plots import style
from bayes_ssr.plots.empirical import Empirical, as_tested, empirical
from bayes_ssr.priors.base import BatchPrior
from bayes_ssr.quantities.base import Pair
from bayes_ssr.quantities.distributions import Distribution

type Fitting = Posterior | Fit

UNMEASURED = "scatter not measured"
_CURVES = 400
_DRAWS_FOR_BOUND = 2000
_CURVES_WITH_LOTS = 200  # each point of such a curve may be an integral over lots


@dataclass(frozen=True)
class Fitted:
    """Evenly spaced draws, or the one estimate of a fit, as columns; and a typical set.

    A role is `unmeasured` if its data cannot show its scatter, as when nothing failed. No family's
    curve is drawn for it, only its `step_bound`.
    """

    problem: Problem
    columns: dict[str, Array]
    typical: dict[str, float]
    unmeasured: tuple[str, ...] = ()

    @classmethod
    def of(cls, result: object, most: int = _CURVES) -> "Fitted":
        if not isinstance(result, Posterior | Fit):
            raise InputError(
                f"This plot takes a Posterior or a Fit, not {type(result).__name__}. Pass the "
                "result of sample(model) or mle(model), or an assessment's governing posterior."
            )
        problem, typical = result.model._problem, result._typical()
        if isinstance(result, Fit):
            return cls(problem, {name: np.full((1, 1), v) for name, v in typical.items()}, typical)
        if any(role.effects.lots for role in problem.specification.roles.values()):
            most = min(most, _CURVES_WITH_LOTS)
        columns = thinned(result._draws.parameters, most)
        return cls(problem, columns, typical, tuple(unseen_roles(problem)))

    @property
    def count(self) -> int:
        return len(next(iter(self.columns.values())))

    @property
    def pair(self) -> Pair:
        return self.problem.specification.pair(self.columns)

    @property
    def central(self) -> Pair:
        return self.problem.specification.pair(self.typical)

    @property
    def weighted_pairs(self) -> list[tuple[float, Pair]]:
        """Those that the answer is the mean over: each role as its family, its steps, or both."""
        if not self.unmeasured:
            return [(1.0, self.pair)]
        values = {name: column.T for name, column in self.columns.items()}
        steps = steps_for(self.problem, 0, self.count, np.random.default_rng(0))
        specification = self.problem.specification
        found = Posteriors(specification, values, [steps], [None], np.zeros(1), self.count)
        both = itertools.product(
            found.distributions(0, "strength"), found.distributions(0, "stress")
        )
        return [
            (weight * other_weight, Pair(strength, stress, set()))
            for (weight, strength), (other_weight, stress) in both
        ]

    def data(self, role: str) -> Empirical:
        if role in self.unmeasured:
            return as_tested(self.problem, role)
        return empirical(self.problem, role, self.typical)

    def extent(self, role: str, *scores: float) -> Array:
        """Values that an axis should hold: the fit's quantiles, or else those around the data."""
        if role not in self.unmeasured:
            return values_at(getattr(self.central, role), *scores)
        seen = [
            self.data(r).reach if r in self.unmeasured else self.extent(r, -2, 2) for r in ROLES
        ]
        low, high = np.min(seen), np.max(seen)
        margin = 0.1 * (high - low or abs(low) or 1)
        return np.linspace(
            max(low - margin, low / 2) if low > 0 else low, high + margin, len(scores)
        )

    def require_measured(self, what: str) -> None:
        """Refuse a curve that needs the fit to hold away from the present load."""
        if self.unmeasured:
            require_scatter(self.problem, what)

    def value_label(self, *roles: str) -> str:
        return style.value_label(self.problem, *roles, as_tested=self.unmeasured)

    def band_words(self, ci_prob: float) -> str:
        return f", {display.percent(ci_prob)} band" if self.count > 1 else ""

    def _is_one_sided(self, role: str) -> bool:
        """Whether the band's hopeful edge comes from the rule for few failures, not the data."""
        rules = self.problem.rules
        return self.count > 1 and bool(rules.one_more_failure[role][0] and rules.open_ended[0])

    def role_panels(
        self, role: str | None, ax: style.GivenAxes, height: float = 3.6
    ) -> list[tuple[Axes, Population]]:
        """A titled panel for the role that was asked for, or for each role that has data."""
        roles = self.problem.specification.roles
        asked = list(roles) if role is None else [validate.choice("role with data:", role, roles)]
        names = [name for name in asked if self.problem.samples[name]._has_values]
        if not names:
            raise NotApplicableError("A Summary has no values to plot. Use plots.densities.")
        size = (max(3.9 * len(names), 4.8), height)
        axes = style.panels(ax, len(names), size, ', or choose one with role="strength"')
        for panel, name in zip(axes, names, strict=True):
            title = f"{name}: {style.plain(roles[name].family.name)}"
            if name in self.unmeasured:
                title = f"{name}: {UNMEASURED}"
            elif self._is_one_sided(name):
                title += "\nfew failures: rely on the unfavourable edge alone"
            panel.set_title(title, fontsize="medium")
        return [(panel, roles[name]) for panel, name in zip(axes, names, strict=True)]


def step_bound(problem: Problem, role: str, x: Array, ci_prob: float) -> tuple[Array, Array]:
    """The distribution-free upper bound on the share of weaker strengths, or of greater stresses.

    Returns `x` with both sides of each step added, so that a line through it rises upright, and
    the bound there.
    """
    steps = steps_for(problem, 0, _DRAWS_FOR_BOUND, np.random.default_rng(0))[role][1]
    inside = steps.points[(steps.points > x[0]) & (steps.points < x[-1])]
    x = np.unique(np.concatenate([x, inside, np.nextafter(inside, -np.inf)]))
    shares = np.exp(log_tails(steps, x, upper=role == "stress"))
    return x, np.quantile(shares, ci_prob, axis=0)


def cdf_bound(problem: Problem, role: str, x: Array, ci_prob: float) -> tuple[Array, Array, Array]:
    """The same as a CDF: the points, the bound, and the far edge of the side that it allows."""
    x, share = step_bound(problem, role, x, ci_prob)
    if role == "stress":
        return x, 1 - share, np.ones(len(x))
    return x, share, np.zeros(len(x))


def bound_words(ci_prob: float) -> str:
    return f"{display.percent(ci_prob)} bound, assuming no family"


def used_priors(problem: Problem) -> dict[str, BatchPrior]:
    """Those that play a part in the answer. A role that assumes no family uses none."""
    parameters, unseen = problem.specification.parameters, problem.rules.unseen
    return {
        name: prior
        for name, prior in problem.priors_in_use.items()
        if any(unseen[role][0] < 1 for role in parameters[name].roles)
    }


def varied_parameters(post: Posterior) -> list[str]:
    """Those with draws to plot. With few failures some are undefined, or set to one value."""
    return [name for name, draws in post._draws.parameters.items() if np.ptp(draws) > 0]


def require_defined(post: Posterior, name: str) -> None:
    if post._draws.undefined_share(name) == 1:
        raise NotApplicableError(
            f"{name} is undefined for these data, so there is nothing to plot. The posterior's "
            "warnings say why. Plot R or Pf instead."
        )


def thinned(draws: Mapping[str, Array], most: int) -> dict[str, Array]:
    """Up to so many evenly spaced draws of each parameter, as columns."""
    total = next(iter(draws.values())).size
    picks = np.linspace(0, total - 1, min(most, total)).astype(int)
    return {name: values.ravel()[picks, None] for name, values in draws.items()}


def values_at(distribution: Distribution, *scores: float) -> Array:
    """The quantiles of one distribution at these normal scores."""
    return np.ravel(distribution.transform.to_value(distribution.at_score(np.array(scores))))


def log_tails(distribution: Distribution, x: Array, upper: bool) -> Array:
    """log P(X > x) or log P(X <= x), as (parameter sets, x)."""
    return np.atleast_2d(distribution.log_tail_at(x, upper))
