"""False passes and power of the assessment, on data that are one step from the plain settings.

Each situation has a true Pf that is known by SciPy alone. The batches go through the code of
`assess`, as in `false_pass`.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize, stats

import bayes_ssr as ssr
from bayes_ssr.common.numerics.quadrature import DRAFT
from bayes_ssr.common.progress import Progress
from bayes_ssr.decisions.assessment.candidates import USUAL, Choices, Sampling, families_for
from bayes_ssr.decisions.assessment.pairings import Pairings
from bayes_ssr.inference.requirement import Requirement
from bayes_ssr.model.batch import Batch
from bayes_ssr.model.likelihood.joint import Likelihood
from bayes_ssr.samples.terms import Terms
from tools.generated import table, write_block

LIMIT, MARGIN, CREDIBILITY, DRAWS = 1e-3, 100, 0.95, 100
ROUND, ROUNDS = 250, 32
WEIBULL, GUMBEL = stats.weibull_min(12.15), stats.gumbel_r(0.9325, 0.117)


@dataclass
class Situation:
    """One role has data, and the other is a constant."""

    role: str
    n: int
    families: tuple[str, ...] | None = None

    def values(self, rng):
        """A round of samples, as (data sets, n)."""
        raise NotImplementedError

    def tail(self, x):
        """The true Pf against the constant x."""
        raise NotImplementedError

    def sample(self, values):
        return ssr.Complete(values)

    def constant(self, pf):
        return optimize.brentq(lambda x: self.tail(x) / pf - 1, 0.05, 20, xtol=1e-12)


@dataclass
class Mixed(Situation):
    """A share of the values are multiplied by a factor that makes them harmless."""

    law: object = WEIBULL
    share: float = 0.0
    factor: float = 1.0

    def values(self, rng):
        odd = rng.random((ROUND, self.n)) < self.share
        return self.law.rvs((ROUND, self.n), random_state=rng) * np.where(odd, self.factor, 1)

    def tail(self, x):
        unsafe = self.law.cdf if self.role == "strength" else self.law.sf
        return (1 - self.share) * unsafe(x) + self.share * unsafe(x / self.factor)


@dataclass
class TwoConditions(Situation):
    """Half of the specimens are tested at the condition of use, and half at another."""

    shapes: tuple[float, float] = (15, 28)  # in use, and at the other condition

    def values(self, rng):
        half = self.n // 2
        return rng.weibull(np.repeat(self.shapes, half), (ROUND, self.n)) * np.repeat(
            [1, 1.2], half
        )

    def tail(self, x):
        return stats.weibull_min(self.shapes[0]).cdf(x)

    def sample(self, values):
        heat = np.repeat([120, 20], self.n // 2)
        return ssr.Covariates(values, {"heat": heat}, at={"heat": 120})


@dataclass
class TwoModes(Situation):
    """A unit is as strong as its weaker mode. The wider one breaks about one unit in six."""

    laws: tuple = (stats.weibull_min(25), stats.weibull_min(6, scale=1.3))

    def values(self, rng):
        return np.min([law.rvs((ROUND, self.n), random_state=rng) for law in self.laws], axis=0)

    def tail(self, x):
        return -np.expm1(sum(law.logsf(x) for law in self.laws))


@dataclass
class InTimeOrder(Situation):
    """Gumbel loads whose normal scores follow one another."""

    correlation: float = 0.8

    def values(self, rng):
        scores = rng.standard_normal((ROUND, self.n))
        for column in range(1, self.n):
            fresh = np.sqrt(1 - self.correlation**2) * scores[:, column]
            scores[:, column] = self.correlation * scores[:, column - 1] + fresh
        return GUMBEL.ppf(stats.norm.cdf(scores))

    def tail(self, x):
        return GUMBEL.sf(x)


GEV = stats.genextreme(-0.1, 0.9325, 0.117)
WITH_FRECHET = (*USUAL["stress"], "frechet")
# Each with what guards against it.
SITUATIONS = {
    "80 Weibull strengths": (Mixed("strength", 80), ""),
    "the same, 7% of them 20% too strong": (
        Mixed("strength", 80, share=0.07, factor=1.2),
        "the dangerous tail",
    ),
    "30 Weibull strengths, 5% of them 15% too strong": (
        Mixed("strength", 30, share=0.05, factor=1.15),
        "the dangerous tail",
    ),
    "50 Gumbel loads": (Mixed("stress", 50, law=GUMBEL), ""),
    "the same, 6% of them idle at a twentieth": (
        Mixed("stress", 50, law=GUMBEL, share=0.06, factor=0.05),
        "the dangerous tail",
    ),
    "two conditions of 15, Weibull shape 15 in use and 28 in the other": (
        TwoConditions("strength", 30),
        "its own scatter",
    ),
    "the same, shape 15 in both": (TwoConditions("strength", 30, shapes=(15, 15)), ""),
    "100 loads in time order, lag-1 correlation 0.8": (
        InTimeOrder("stress", 100),
        "the caution `serial`",
    ),
    "the same, 0.95": (InTimeOrder("stress", 100, correlation=0.95), "the caution `serial`"),
    "30 strengths of two modes, pooled, shapes 25 and 6": (
        TwoModes("strength", 30),
        "the caution `pooled`, if a column names the modes",
    ),
    "60 GEV loads of shape 0.1": (
        Mixed("stress", 60, law=GEV),
        "the bound with Frechet, beside it",
    ),
    "the same, with Frechet a candidate": (Mixed("stress", 60, WITH_FRECHET, GEV), ""),
    "60 Gumbel loads, with Frechet a candidate": (Mixed("stress", 60, WITH_FRECHET, GUMBEL), ""),
}


def batch_of(situation, values):
    """The round under the model that the first sample has, against the constant 1."""
    roles = {"strength": 1.0, "stress": 1.0, situation.role: situation.sample(values[0])}
    problem = ssr.StressStrength(**roles, family="normal")._problem
    conditions = problem.likelihood.data[situation.role].conditions
    data = {situation.role: replace(Terms.of(values, density=1), conditions=conditions)}
    return Batch(Likelihood(problem.specification, data), {}, problem.designs)


def shares_that_pass(situation, rounds=ROUNDS):
    """At the limit, and with a true Pf that is `MARGIN` times lower."""
    passed = np.zeros(2)
    choices = Choices({situation.role: families_for(situation.role, situation.families)})
    for number in range(rounds):
        batch = batch_of(situation, situation.values(np.random.default_rng([situation.n, number])))
        sampling = Sampling(number, DRAWS, accuracy=DRAFT)
        candidates = Pairings.of(batch, choices, [], sampling).candidates
        required = Requirement("R", 1 - LIMIT, CREDIBILITY)
        for column, pf in enumerate((LIMIT, LIMIT / MARGIN)):
            constant = situation.constant(pf)
            factor = 1 / constant if situation.role == "strength" else constant
            pairings = Pairings(batch, candidates, choices, [], sampling, factor)
            bounds = pairings.lowest("R", CREDIBILITY, required.target).bounds
            passed[column] += pairings.passes(required, bounds).sum()
    return passed / (rounds * ROUND)


def main():
    rows = []
    with Progress("Ordinary data", len(SITUATIONS)) as progress:
        for label, (situation, guard) in SITUATIONS.items():
            false_pass, power = shares_that_pass(situation)
            rows.append([label, f"{false_pass:.3f}", f"{power:.2f}", guard])
            progress.advance()
    write_block(
        "validation.md", "ordinary", table(["data", "false PASS", "power", "the guard"], rows)
    )


if __name__ == "__main__":
    main()
