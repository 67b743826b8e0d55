"""A prior that the data contradict is said beside the verdict, and a right one is left alone."""

import json

import numpy as np
import pytest
from scipy import stats

import bayes_ssr as ssr
from bayes_ssr.checks.prior_conflict import against_priors, conflicts
from tests.helpers import ROOT

BRACKETS = ROOT / "notebooks" / "bracket_tests.csv"
FAMILIES = {"strength": "weibull", "stress": "gumbel"}
SURVIVORS = ssr.Censored([500], failed=[False], counts=[59])


def brackets(**priors):
    data = ssr.read_data(BRACKETS)
    roles = {"strength": data.strength, "stress": data.stress}
    return ssr.StressStrength(**roles, family=FAMILIES, priors=priors)


def blamed(model):
    return [conflict.name for conflict in conflicts(model._problem)]


def codes(cautions):
    return [caution.code for caution in cautions]


def own_weibull(kind):
    class WithRate(ssr.Family):
        name, parameters = "own", {"shape": "shape", "rate": kind}

        def logpdf(self, xp, x, shape, rate):
            return xp.log(shape) + xp.log(rate) + (shape - 1) * xp.log(x) - rate * x**shape

        def logsf(self, xp, x, shape, rate):
            return -rate * x**shape

    return WithRate()


def fibres(family, unit):
    data = ssr.datasets.load("carbon_fibre")
    roles = {role: unit * getattr(data, role).values for role in ("strength", "stress")}
    return ssr.StressStrength(**roles, family=family)


def test_a_pass_under_a_contradicted_prior_says_so_and_blames_no_family():
    post = ssr.sample(brackets(shape="between(60, 80)"), "exact", seed=1)
    with pytest.warns(ssr.SSRWarning, match="prior on shape_strength: it says 60 to 80"):
        verdict = post.demonstrates(0.9999)
    assert verdict.passed
    assert codes(verdict.warnings) == codes(post.evidence()) == ["prior_conflict"]
    assert "prior_conflict" in json.dumps(post.to_dict()["cautions"])
    assert "The data contradict" in repr(post)
    plain = ssr.sample(brackets(), "exact", seed=1)
    quoted = float(verdict.warnings[0].split("Pf at most ")[1].split(")")[0])
    assert quoted == pytest.approx(plain.upper_bound("Pf"), rel=0.15)


@pytest.mark.cautions("prior_conflict")
def test_an_assessment_says_it_when_the_prior_keeps_its_family_from_governing():
    result = ssr.assess(brackets(shape="between(60, 80)"), seed=1)
    assert result.governing.model.family["strength"].name != "weibull"
    assert codes(result.demonstrates(0.99).warnings).count("prior_conflict") == 1


@pytest.mark.parametrize(
    "prior", ["between(2, 3)", "uniform(30, 40)", "halfnormal(1)", "normal(-5, 2)", "gamma(400, 5)"]
)
def test_only_the_wrong_prior_is_blamed(prior):
    assert blamed(brackets(shape=prior, scale="between(50, 58)")) == ["shape_strength"]


@pytest.mark.parametrize(
    "prior",
    ["between(10, 20)", "jeffreys", "gamma(0.001, 0.001)", "uniform(0, 1e4)", "halfnormal(3000)"],
)
def test_a_right_or_a_vague_prior_is_left_alone(prior):
    assert blamed(brackets(shape=prior)) == []


@pytest.mark.parametrize("n", [3, 5, 30])
@pytest.mark.parametrize("side", [-1, 1])
def test_the_limit_is_that_of_the_exact_law_of_the_variance(n, side):
    """Under a prior of no width, (n - 1) s^2 / sigma^2 is chi-squared."""
    values = np.random.default_rng(n).normal(500, 20, n)

    def rings(tail):
        squares = stats.chi2.ppf(0.5 + side * (0.5 - tail), n - 1)
        sigma = values.std(ddof=1) * np.sqrt((n - 1) / squares)
        priors = {"sigma": f"lognormal({np.log(sigma)}, 0.001)"}
        return blamed(
            ssr.StressStrength(strength=values, stress=400, family="normal", priors=priors)
        )

    assert rings(0.008) and not rings(0.025)


@pytest.mark.parametrize(
    "known", [{"fixed": {"shape": 10}}, {"priors": {"shape": "gamma(99, 10)"}}]
)
def test_survivors_contradict_a_low_level_and_no_high_one(known):
    def said(prior):
        settings = known | {"priors": known.get("priors", {}) | {"scale": prior}}
        model = ssr.StressStrength(strength=SURVIVORS, stress=450, family="weibull", **settings)
        return " ".join(against_priors(model._problem))

    assert "scale_strength: it says 300 to 350, but the data alone say over" in said(
        "between(300, 350)"
    )
    assert said("between(750, 800)") == said("between(5000, 6000)") == ""


def test_one_value_says_nothing_of_the_scatter_but_may_contradict_two_priors_together():
    def with_mean(mu):
        priors = {"sigma": "between(8, 12)", "mu": f"normal({mu}, 10)"}
        return ssr.StressStrength(strength=[500], stress=450, family="normal", priors=priors)

    assert blamed(with_mean(510)) == []
    assert blamed(with_mean(600)) == ["mu_strength"]


@pytest.mark.cautions("against_count")
@pytest.mark.parametrize("kind", ["shape", "scale"])
def test_a_default_conflicts_where_the_unit_carries_a_rate_away(kind):
    post = ssr.sample(fibres(own_weibull(kind), 1000), "exact", seed=1)
    assert blamed(post.model) == ["rate_strength", "rate_stress"]
    assert not any("family" in caution for caution in post.warnings)
    quoted = float(post.evidence()[0].split("R is at least ")[1].split()[0])
    right = ssr.sample(fibres("weibull", 1000), "exact", seed=1).lower_bound()
    assert quoted == pytest.approx(right, abs=0.005)
    assert blamed(fibres(own_weibull(kind), 1)) == []
