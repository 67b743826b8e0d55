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


@pytest.mark.parametrize("target", [0.9999, 0.999999], ids=["others pass", "others fail"])
def test_a_pass_under_a_contradicted_prior_says_so_and_blames_no_family(target):
    post = ssr.sample(brackets(shape="between(60, 80)"), "exact", seed=1)
    with pytest.warns(ssr.SSRWarning, match="prior on shape_strength: it says 60 to 80"):
        verdict = post.demonstrates(target)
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


def in_lots(**priors):
    rng, lot = np.random.default_rng(1), np.repeat(np.arange(6), 5)
    values = 500 + 30 * rng.normal(size=6)[lot] + 10 * rng.normal(size=30)
    return ssr.StressStrength(
        strength=ssr.Lots(values, lot), stress=350, family="normal", priors=priors
    )


def with_temperatures(**priors):
    heat = np.repeat([20.0, 60.0, 100.0], 8)
    values = 500 - (heat - 20) + np.random.default_rng(1).normal(0, 10, 24)
    sample = ssr.Covariates(values, {"heat": heat}, at={"heat": 100})
    return ssr.StressStrength(strength=sample, stress=350, family="normal", priors=priors)


def with_a_step(**priors):
    lives = np.random.default_rng(1).weibull(3, 60)
    sample = ssr.StepStress(np.where(lives > 0.8, 0.8 + (lives - 0.8) / 4, lives), change_time=0.8)
    return ssr.StressStrength(strength=sample, stress=0.1, family="weibull", priors=priors)


def paired(**priors):
    """The exact method does not cover it."""
    z = np.random.default_rng(1).normal(size=(2, 30))
    roles = {"strength": 500 + 20 * z[0], "stress": 400 + 16 * z[0] + 12 * z[1]}
    return ssr.StressStrength(**roles, family="normal", copula="gaussian", priors=priors)


def sharing(**priors):
    return fibres("weibull", 1).replace(shared="shape", priors=priors)


def with_a_threshold(**priors):
    values = 100 + 50 * np.random.default_rng(1).weibull(2, 30)
    return ssr.StressStrength(strength=values, stress=90, family="weibull3", priors=priors)


@pytest.mark.parametrize(
    ("build", "name", "right", "wrong"),
    [
        (in_lots, "lot_sigma_strength", "halfnormal(30)", "halfnormal(1)"),
        (in_lots, "mu_strength", "normal(500, 5)", "normal(700, 5)"),
        (with_temperatures, "slope_heat_strength", "normal(-1, 0.1)", "normal(0, 0.1)"),
        (with_a_step, "acceleration", "between(3, 5)", "between(30, 50)"),
        (paired, "dependence", "uniform(0.5, 0.9)", "uniform(-0.9, -0.5)"),
        (sharing, "shape", "preliz.Triangular(4, 5, 6)", "preliz.Triangular(9, 10, 11)"),
        (with_a_threshold, "threshold_strength", "normal(100, 5)", "normal(150, 5)"),
    ],
)
def test_every_kind_of_parameter_is_tested(build, name, right, wrong):
    if "preliz" in right:
        pytest.importorskip("preliz")
    assert blamed(build(**{name: right})) == []
    assert blamed(build(**{name: wrong})) == [name]
    assert codes(against_priors(build(**{name: wrong})._problem)) == ["prior_conflict"]


def test_the_command_line_says_it_at_the_top_and_beside_the_requirement(cli):
    families = ["--strength-family", "weibull", "--stress-family", "gumbel"]
    asked = ["--prior", "shape=between(60, 80)", "--require", "0.9999", "--method", "exact"]
    answer = json.loads(cli("fit", str(BRACKETS), *families, *asked, "--seed", "1", "--json")[1])
    for part in (answer, answer["requirement"]):
        assert [caution["code"] for caution in part["cautions"]] == ["prior_conflict"]


@pytest.mark.cautions("prior_conflict")
def test_a_design_value_says_it_and_gives_the_value_without_the_prior():
    values = stats.norm(500, 20).ppf((np.arange(30) * 7 % 30 + 0.5) / 30)
    found = ssr.design_value(values, family="normal", priors={"sigma": "between(8, 10)"})
    (said,) = (caution for caution in found.warnings if caution.code == "prior_conflict")
    factor = stats.nct.ppf(0.95, 29, stats.norm.ppf(0.9) * np.sqrt(30)) / np.sqrt(30)
    assert f"the value is {values.mean() - factor * values.std(ddof=1):.4g}." in said


def test_a_single_lot_cannot_speak_of_the_spread_between_lots():
    def one_lot(**priors):
        sample = ssr.Lots(np.random.default_rng(1).normal(500, 20, 40), [1] * 40)
        return ssr.StressStrength(strength=sample, stress=300, family="normal", priors=priors)

    assert blamed(one_lot(lot_sigma="between(100, 200)")) == []
    assert blamed(one_lot(lot_sigma="between(30, 50)", mu="normal(540, 3)")) == []
    assert "mu_strength" in blamed(one_lot(lot_sigma="between(3, 5)", mu="normal(600, 3)"))
    post = ssr.sample(one_lot(lot_sigma="between(30, 50)"), "exact", seed=1)
    assert ssr.power_scaling(post).loc["lot_sigma_strength", "diagnosis"].startswith("The prior")
