"""What counting alone says about R: estimates and bounds that assume no family."""

from typing import NamedTuple

import numpy as np
from scipy import special

from bayes_ssr.common import display
from bayes_ssr.common.cautions import Caution
from bayes_ssr.common.errors import NotApplicableError
from bayes_ssr.common.numerics.arrays import Array, quiet
from bayes_ssr.inference.cautions.priors import beliefs
from bayes_ssr.inference.intervals import Estimate
from bayes_ssr.model.stress_strength import StressStrength
from bayes_ssr.quantities.distributions import Constant
from bayes_ssr.samples.terms import Terms
from bayes_ssr.samples.units import like_the_part, units_in


class Count(NamedTuple):
    """The share of comparisons that strength lost, and the independent trials that they are worth.

    A comparison is a specimen against a known role, or a pair of specimens from two samples.
    Two samples are worth the smaller one's size for sure, and often more: `likely_trials`.
    """

    lost: float
    trials: float
    likely_trials: float = 0.0

    def upper_bound(self, ci_prob: float) -> float:
        """Clopper and Pearson's bound on Pf."""
        failures = self.lost * self.trials
        if self.lost >= 1:
            return 1.0
        return float(special.betaincinv(failures + 1, self.trials - failures, ci_prob))

    def lower_bound(self, ci_prob: float) -> float:
        failures = self.lost * self.trials
        if failures < 1e-3:
            return 0.0
        return float(special.betaincinv(failures, self.trials - failures + 1, 1 - ci_prob))

    def wilson(self, ci_prob: float) -> Estimate:
        """R, with Wilson's interval in forms that end exactly at 0 and 1."""
        r, pull = (
            1 - self.lost,
            special.ndtri((1 + ci_prob) / 2) ** 2 / max(self.trials, self.likely_trials),
        )
        reach = pull / 2 + np.sqrt(pull * r * self.lost + pull**2 / 4)
        return Estimate(
            r, float(r * r / (r + reach)), float(1 - self.lost**2 / (self.lost + reach))
        )


def count(model: StressStrength, hopeful: bool) -> Count | None:
    """The count with every censored value at its best for R if `hopeful`, or else at its worst.

    None where the specimens are no random sample of the units that R is about: records, ranked
    sets, a step, late entry, and other conditions or sizes.
    """
    problem = model._problem
    data = {role: sample._terms() for role, sample in problem.samples.items()}
    for role, terms in data.items():
        alike = like_the_part(terms, problem.specification.effects[role]).all()
        if not alike or terms.change_time is not None:
            return None
    units = {role: _ends(terms, hopeful == (role == "strength")) for role, terms in data.items()}
    if len(units) == 1:
        ((role, (values, counts)),) = units.items()
        found = Count(_share_lost(model, role, values, counts), float(counts.sum()))
    elif problem.specification.copula is not None:
        found = _count_rows(data["strength"], data["stress"], hopeful)
    else:
        found = _count_pairs(units["strength"], units["stress"])
    # However many specimens a lot gave, it may be worth no more than one.
    lots = [np.max(t.conditions.lot) + 1.0 for t in data.values() if t.conditions.lot is not None]
    return Count(found.lost, float(min([found.trials, *lots]))) if lots else found


def mann_whitney(model: StressStrength, ci_prob: float) -> Estimate:
    """The share of pairs in which strength wins, ties counting half, with a Wilson interval."""
    samples = model._problem.samples.values()
    counted = count(model, hopeful=False)
    paired = model._problem.specification.copula is not None
    if (
        counted is None
        or paired
        or len(samples) < 2
        or any(sample.n_censored for sample in samples)
    ):
        raise NotApplicableError(
            "The Mann-Whitney estimate needs two complete, independent samples with no step or "
            "conditions. For other designs use goodness_of_fit to check the family."
        )
    return counted.wilson(ci_prob)


def contradiction(
    model: StressStrength, r: float, pf: float, by_priors: bool = False
) -> list[Caution]:
    """A warning if the fitted R lies outside what the count allows, whatever censoring hides.

    If the fit was `by_priors` that could be wrong, only the costlier checks can place the blame.
    """
    worst = best = count(model, hopeful=False)
    if any(sample.n_censored for sample in model._problem.samples.values()):
        best = count(model, hopeful=True)
    if worst is None or best is None:
        return []
    advice = (
        f"The family{' or a shared parameter' * bool(model.shared)} may not suit these data: "
        "check goodness_of_fit, or let assess try other families."
    )
    if by_priors and beliefs(model._problem):
        advice = (
            "A prior may be at fault, or else the model: each verdict and evidence() test both."
        )
    specification = model._problem.specification
    if specification.known or specification.copula is not None:
        least, most = best.lower_bound(0.975), worst.upper_bound(0.975)
        if least <= pf <= most:
            return []
        return [
            Caution(
                "against_count",
                f"The fitted Pf, {display.probability(pf, r)}, contradicts the data: "
                f"{describe_count(model, best if pf < least else worst, pf < least)}, which puts "
                f"Pf between {least:.2g} and {most:.2g} (95% interval). {advice}",
            )
        ]
    low, high = worst.wilson(0.95), best.wilson(0.95)
    if low.lower <= r <= high.upper:
        return []
    estimate = f"{low.estimate:.3f}"
    if high.estimate > low.estimate:
        estimate = f"which censoring leaves between {estimate} and {high.estimate:.3f}"
    return [
        Caution(
            "against_count",
            f"The fitted R, {display.probability(r, pf)}, contradicts the distribution-free "
            f"Mann-Whitney estimate, {estimate} (95% interval {low.lower:.3f} to "
            f"{high.upper:.3f}). {advice}",
        )
    ]


def describe_count(model: StressStrength, counted: Count, hopeful: bool = True) -> str:
    """As in "2 of 42 specimens are weaker than the load of 410"."""
    problem = model._problem
    hedge = (
        "at most " if not hopeful and any(s.n_censored for s in problem.samples.values()) else ""
    )
    if not problem.specification.known:
        return f"strength loses {hedge}{100 * counted.lost:.2g}% of the pairs of measured values"
    ((role, sample),), (other,) = problem.samples.items(), problem.specification.known.values()
    lost, units = counted.lost * sample.n_units, f"{sample.n_units:,}"
    if not isinstance(other, Constant):
        known = "stress" if role == "strength" else "strength"
        return f"against the known {known}, {hedge}{lost:.2g} of the {units} measured would fail"
    some, verb = f"{hedge}{lost:,.0f} of {units}", "is" if round(lost) == 1 else "are"
    if role == "strength":
        return f"{some} specimens {verb} weaker than the load of {other.value:g}"
    return f"{some} loads {verb} above the strength of {other.value:g}"


@quiet
def _share_lost(model: StressStrength, role: str, values: Array, counts: Array) -> float:
    """The mean chance that a unit fails against the known role."""
    (other,) = model._problem.specification.known.values()
    finite = np.isfinite(values)
    chance = np.array((values < 0) == (role == "strength"), dtype=float)
    if isinstance(other, Constant):
        # A tie counts as withstood: a specimen that was proof tested at the load bore it.
        chance = 1.0 * (values < other.value if role == "strength" else values > other.value)
    else:
        chance[finite] = np.exp(other.log_tail_at(values[finite], upper=role == "strength"))
    return float(chance @ counts / counts.sum())


def _ends(terms: Terms, high: bool) -> tuple[Array, Array]:
    """The highest or lowest value that each unit can have, in order, and the units at each."""
    units = units_in(terms)
    values = units.high if high else units.low
    order = np.argsort(values)
    return values[order], units.number[order]


def _count_rows(strength: Terms, stress: Terms, hopeful: bool) -> Count:
    """Paired samples, in which a strength meets only the stress of its own row."""
    own = np.where(hopeful & (strength.weight("survival") > 0), np.inf, strength.value)
    load = np.where((not hopeful) & (stress.weight("survival") > 0), np.inf, stress.value)
    return Count(float((own < load).mean()), float(own.size))


def _count_pairs(strength: tuple[Array, Array], stress: tuple[Array, Array]) -> Count:
    """The likely number of trials comes from DeLong's variance.

    It is kept between the smaller sample's size, which no distribution can undercut, and its value
    for identical distributions, because that variance collapses when the samples barely overlap.
    """
    (own, own_counts), (load, load_counts) = strength, stress
    n, m = own_counts.sum(), load_counts.sum()
    wins, losses = _share_below(own, load, load_counts), 1 - _share_below(load, own, own_counts)
    r = float(wins @ own_counts / n)
    variance = sum(
        (shares - r) ** 2 @ counts / (size * max(size - 1, 1))
        for shares, counts, size in ((wins, own_counts, n), (losses, load_counts, m))
    )
    effective = min(r * (1 - r) / variance, 3 * n * m / (n + m + 1)) if variance > 1e-20 else 0
    return Count(float((1 - wins) @ own_counts / n), float(min(n, m)), float(effective))


def _share_below(points: Array, values: Array, counts: Array) -> Array:
    below = np.append(0.0, np.cumsum(counts))
    strictly, or_tied = np.searchsorted(values, points), np.searchsorted(values, points, "right")
    return (below[strictly] + below[or_tied]) / (2 * below[-1])
