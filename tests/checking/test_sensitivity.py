"""How far the prior must move to reverse a verdict, and when it is said to matter."""

import arviz as az
import numpy as np
import pytest
from scipy import stats

import bayes_ssr as ssr
from bayes_ssr.checks.reversal import Reversal, Tipping, prior_reversal
from bayes_ssr.inference.datatree import quiet_arviz
from tests.checking.test_prior_conflict import fibres, own_weibull
from tests.helpers import Z

STRENGTHS = 500 * np.random.default_rng(1).weibull(12, 15)


def fitted(family="weibull", draws=2000, **settings):
    model = ssr.StressStrength(strength=STRENGTHS, stress=300.0, family=family, **settings)
    return ssr.sample(model, "exact", draws=draws, seed=1)


@pytest.mark.parametrize("target", [0.9997, 0.99999999, 0.9], ids=["near", "far FAIL", "far PASS"])
def test_a_normal_prior_tips_where_the_conjugate_formula_says(target):
    post = fitted("normal", fixed={"sigma": 45}, priors={"mu": "normal(480, 10)"})
    precision = 15 / 45**2 + 1 / 10**2
    needed = 300 + 45 * stats.norm.ppf(target) + stats.norm.ppf(0.95) / np.sqrt(precision)
    centre = (needed * precision - STRENGTHS.sum() / 45**2) * 10**2
    reversal = prior_reversal(post, target)
    (tipping,) = reversal.tippings
    assert (reversal.passed, tipping.found, tipping.slid) == (centre < 480, True, True)
    # The error of a 5% quantile from the fewest effective draws, carried back to the prior.
    error = 2.1 / np.sqrt(750 * precision) * precision * 10**2
    assert abs(tipping.prior.mu - centre) < Z * error
    assert tipping.distance == pytest.approx(abs(tipping.prior.mu - 480) / 10, rel=1e-3)


def test_the_odds_factor_brings_the_probability_to_the_limit():
    post = fitted()
    for target in (0.95, 0.99):
        met, reversal = post.probability(above=target), prior_reversal(post, target)
        factor = reversal.odds_factor ** (1 if reversal.passed else -1)
        assert met / (met + factor * (1 - met)) == pytest.approx(0.95)


@pytest.mark.parametrize("prior", ["gamma(40, 3)", "uniform(10, 14)"])
def test_refitting_under_a_tipping_prior_lands_on_the_edge(prior):
    table = ssr.prior_sensitivity(fitted(priors={"shape": prior}), require=0.98, seed=2)
    assert list(table.index[:3]) == ["as is", "defaults", "tipping shape_strength"]
    assert list(table["passed"][:2]) == [True, False]
    assert "rests on the chosen priors" in table.attrs["note"]
    assert "To reverse the PASS" in repr(table)
    error = np.sqrt(0.95 * 0.05 * (1 / 750 + 1 / 4000))
    assert (np.abs(table["probability"][2:] - 0.95) < Z * error).all()


@pytest.mark.cautions("far_tail")
def test_a_verdict_that_no_near_prior_reverses_says_so():
    reversal = prior_reversal(fitted("normal", fixed={"sigma": 5}), 0.9)
    assert not reversal.tippings[0].found
    assert reversal.sentence.startswith("No prior on one parameter within 20.0 standard deviations")


@pytest.mark.parametrize("family", ["normal", "lognormal", "weibull", "gamma"])
def test_default_priors_raise_no_alarm(family):
    assert ssr.power_scaling(fitted(family))["diagnosis"].str.startswith("The data decide").all()


def test_a_prior_that_matters_is_named_and_a_conflict_only_if_there_is_one():
    def said(prior):
        return ssr.power_scaling(fitted(priors={"shape": prior})).loc["R", "diagnosis"]

    # So firm a prior hardly responds to power-scaling.
    assert "conflict with the data on shape_strength" in said("lognormal(3.2, 0.005)")
    agreeing = said("lognormal(2.35, 0.1)")
    assert agreeing.startswith("The prior")
    assert "conflict" not in agreeing
    assert said("lognormal(2, 2)").startswith("The data decide")


def by_arviz(post):
    with quiet_arviz():
        return az.psense(post.idata).to_pandas()


def test_the_log_prior_is_the_density_on_a_scale_with_no_end():
    post = fitted(priors={"shape": "uniform(10, 30)", "scale": "lognormal(6, 1)"})
    shape, scale = (post.draws(f"{name}_strength") for name in ("shape", "scale"))
    stored = {name: each.values.ravel() for name, each in post.idata["log_prior"].items()}
    assert stored["scale_strength"] == pytest.approx(stats.norm(6, 1).logpdf(np.log(scale)))
    logit = np.log((shape - 10) / (30 - shape))
    assert stored["shape_strength"] == pytest.approx(stats.logistic.logpdf(logit) + np.log(20))


@pytest.mark.cautions("against_count")
def test_arviz_finds_the_default_that_conflicts_and_none_on_a_healthy_fit():
    healthy, sick = (
        ssr.sample(fibres(family, 1000), "exact", seed=1)
        for family in ("weibull", own_weibull("shape"))
    )
    assert by_arviz(healthy).max() < 0.01 and by_arviz(sick)["R"] > 0.1
    table = ssr.power_scaling(sick)
    assert list(table.columns) == ["prior", "likelihood", "diagnosis", "shift"]
    assert table["prior"].to_dict() == pytest.approx(by_arviz(sick).to_dict(), rel=1e-4)
    assert "conflict with the data on rate_strength" in table.loc["R", "diagnosis"]


@pytest.mark.filterwarnings("ignore:Number of tail draws")
def test_priors_that_claim_nothing_have_no_sensitivity():
    truth = {"shape": 2, "power_strength": 1, "power_stress": 3}
    burr = ssr.simulate(parameters=truth, family="burr12", shared="shape", n=5, seed=5)
    flat = fitted(priors={"shape": "jeffreys", "scale": "jeffreys"})
    for post in (ssr.sample(burr, "exact", seed=1), flat):
        assert by_arviz(post).max() < 0.01
        assert ssr.power_scaling(post)["diagnosis"].str.startswith("The data decide").all()


@pytest.mark.cautions("far_tail")
def test_a_reliability_that_rounds_to_one_is_scaled_by_its_complement():
    table = ssr.power_scaling(fitted("normal", fixed={"sigma": 4}, priors={"mu": "normal(480, 1)"}))
    assert table.loc["R", "prior"] == table.loc["Pf", "prior"] > 0


@pytest.mark.cautions("far_tail")
def test_a_derived_quantity_is_power_scaled_too():
    values = np.random.default_rng(1).normal(100, 5, 12)
    model = ssr.StressStrength(
        strength=ssr.Lots(values, np.repeat([1, 2, 3], 4)), stress=80, family="normal"
    )
    assert "lot_share_strength" in ssr.power_scaling(ssr.sample(model, "exact", seed=1)).index


def test_a_parameter_that_could_not_be_searched_does_not_set_the_reach():
    tippings = tuple(
        Tipping(name, False, False, distance, ssr.priors.Normal(0, 1), 0.0, 0.0)
        for name, distance in (("dependence", 0.0), ("mu_stress", 2.6))
    )
    assert "No prior on mu_stress within 2.6" in Reversal(True, 5.0, None, tippings).sentence
    assert "needs a refit" in tippings[0].text()


@pytest.mark.cautions("few_failures", "far_tail")
def test_a_likelihood_that_is_level_at_its_top_can_be_scaled():
    model = ssr.StressStrength(
        strength=ssr.Censored([500], failed=[False], counts=[5]),
        stress=450,
        family="normal",
        fixed={"sigma": 5},
        priors={"mu": "normal(700, 100)"},
    )
    assert ssr.power_scaling(ssr.sample(model, "exact", seed=1)).notna()["likelihood"].all()
