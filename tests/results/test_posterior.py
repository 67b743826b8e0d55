import dataclasses
import json
import re

import arviz as az
import numpy as np
import pytest
from scipy import integrate, stats

import bayes_ssr as ssr
from bayes_ssr.inference.draws import Draws
from tests.helpers import Z, dataset_model, reference_model


def test_figures_agree_with_arviz(posterior):
    table = posterior.summary()
    assert list(table.index) == ["R", "Pf", *posterior.model.parameters]
    for name in ("R", "Pf", "shape_strength"):
        assert table.loc[name, "mean"] == pytest.approx(posterior.mean(name))
        assert tuple(table.loc[name, ["hdi95_lb", "hdi95_ub"]]) == pytest.approx(
            posterior.interval(name)
        )
    expected = az.eti(posterior.idata, prob=0.8)["R"].to_numpy()
    assert posterior.interval("R", 0.8, "eti") == pytest.approx(expected)
    # A bound is smoothed over the draws around it, so it agrees to their Monte Carlo error.
    bound = posterior.lower_bound("R", 0.9)
    assert posterior.probability("R", below=bound) == pytest.approx(0.1, abs=(0.09 / 4000) ** 0.5)
    assert posterior.upper_bound("Pf", 0.9) == pytest.approx(1 - bound)
    assert posterior.probability("R", above=expected[0], below=expected[1]) == pytest.approx(
        0.8, abs=1e-3
    )


def test_the_datatree_is_complete(posterior):
    tree, model = posterior.idata, posterior.model
    at = {name: tree["posterior"][name].item(5) for name in model.parameters}
    assert float(tree["log_likelihood"]["value"][0, 5].sum()) == pytest.approx(model.loglik(at))
    prior = model.priors["mu_stress"]
    assert tree["log_prior"]["mu_stress"].item(5) == pytest.approx(
        stats.norm(prior.mu, prior.sigma).logpdf(at["mu_stress"])
    )
    assert az.loo(tree).n_data_points == 68


def test_point_estimates_match_the_integral_of_the_known_shape_posterior():
    """Equation 4.9 of Abd-Elfattah and Abu-Moussa, under Jeffreys priors."""
    model = reference_model("progressive_known_shape")
    post = ssr.sample(model, "exact", draws=50_000, seed=1)
    t, e = (np.log1p(s.values) @ (1 + s.removed) for s in (model.strength, model.stress))

    def mean_of(function, top=1):
        def density(r):
            return r**7 * (1 - r) ** 9 / (r * e + (1 - r) * t) ** 18

        total = integrate.quad(density, 0, 1, epsabs=0)[0]
        return integrate.quad(lambda r: function(r) * density(r), 0, top, epsabs=0)[0] / total

    error = Z * 0.102 / np.sqrt(200_000)
    assert post.estimate("R") == pytest.approx(mean_of(lambda r: r), abs=error)
    for a in (-3, 2):
        expected = -np.log(mean_of(lambda r, a=a: np.exp(-a * r))) / a
        assert post.estimate("R", "linex", a) == pytest.approx(expected, abs=1.2 * error)
    assert mean_of(lambda r: 1, post.estimate("R", "absolute")) == pytest.approx(
        0.5, abs=Z * 0.5 / np.sqrt(200_000)
    )
    with pytest.raises(ssr.InputError, match="LINEX"):
        post.estimate("R", "linex")


def test_an_undefined_fuzzy_value_is_never_silent():
    with pytest.warns(
        ssr.SSRWarning, match=r"R_F_published is undefined for \d+\.\d+% of the draws"
    ):
        post = ssr.sample(reference_model("capacity_factors"), "exact", seed=1)
    share = np.isnan(post.draws("R_F_published")).mean()
    assert (
        0.5
        < share
        == post.undefined_share("R_F_published")
        == post.to_dict()["quantities"]["R_F_published"]["undefined_share"]
    )
    assert np.isnan(post.summary().loc["R_F_published", "mean"])  # Too few are defined.
    assert "where defined" in repr(post)
    for figure in (post.mean, post.interval, post.lower_bound):
        with pytest.warns(ssr.SSRWarning, match="undefined"):
            figure("R_F_published")


@pytest.mark.cautions("undefined")
def test_the_summary_describes_the_defined_draws():
    rng = np.random.default_rng(1)
    odds = [rng.uniform(size=40) ** (-1 / power) - 1 for power in (1.5, 1.0)]
    model = ssr.StressStrength(
        strength=1 / odds[0],
        stress=1 / odds[1],
        family="inverse_lomax",
        shared="scale",
        quantities=[ssr.Fuzzy(0.15, "published")],
    )
    post = ssr.sample(model, "exact", seed=1)
    assert 0.05 < (share := post.undefined_share("R_F")) < 0.95
    row, values = post.summary().loc["R_F"], post.draws("R_F")
    assert (row["mean"], row["undefined_share"]) == pytest.approx((np.nanmean(values), share))
    assert row["hdi95_lb"] == pytest.approx(az.hdi(values[~np.isnan(values)], prob=0.95)[0])


def test_the_reliability_index_is_the_normal_score_of_pf(posterior):
    index = posterior.reliability_index()
    assert stats.norm.sf([index.upper, index.lower]) == pytest.approx(
        posterior.interval("Pf", ci_kind="eti"), rel=1e-4
    )


@pytest.mark.parametrize(
    ("family", "target"), [("weibull", 0.999), ("normal", 0.99), ("lognormal", 0.3)]
)
def test_scaling_strength_by_the_factor_just_meets_the_target(family, target):
    model = dataset_model("carbon_fibre", family=family)
    post = ssr.sample(model, "exact", seed=1)
    factor = post.strength_factor(target, credibility=0.9)
    assert (factor > 1) == (not post.demonstrates(target, 0.9))
    scaled = ssr.sample(model.replace(strength=factor * model.strength.values), "exact", seed=2)
    assert scaled.probability("R", above=target) == pytest.approx(
        0.9, abs=Z * np.sqrt(2 * 0.09 / 4000)
    )


def test_an_unreachable_target_says_so():
    post = ssr.sample(
        ssr.StressStrength(strength=[1, 3, 8], stress=[0.5, 1], family="normal"), "exact", seed=1
    )
    with pytest.raises(ssr.EstimationError, match="negative"):
        post.strength_factor(0.9999)


@pytest.mark.cautions("other_family", "serial")
def test_verdicts(posterior):
    bound = posterior.lower_bound()
    assert posterior.demonstrates(0.9).passed
    assert repr(posterior.demonstrates(0.999)).startswith("FAIL")
    assert posterior.demonstrates(bound - 1e-6).marginal
    with pytest.raises(ssr.InputError, match="between 0 and 1"):
        posterior.demonstrates(99.9)
    with pytest.warns(ssr.SSRWarning, match="cannot locate a tail"):
        posterior.lower_bound(ci_prob=0.99999)


@pytest.mark.cautions("serial")
@pytest.mark.parametrize("number", [np.float64, np.float32])
def test_a_verdict_on_numpy_numbers_is_a_bool_and_plain_data(posterior, number):
    verdict = posterior.demonstrates(number(0.9), number(0.95))
    assert bool(verdict) is verdict.passed is True
    assert not posterior.demonstrates(number(0.999))
    assert json.loads(json.dumps(dataclasses.asdict(verdict)))["target"] == pytest.approx(0.9)


def test_a_printout_leads_with_the_bound_and_the_equal_tailed_interval(posterior):
    text = repr(posterior)
    places = [text.index(part) for part in ("R is at least", "95% equal-tailed", "95% HDI")]
    assert places == sorted(places)
    ends = [*posterior.interval(ci_kind="eti"), *posterior.interval()]
    row = next(line for line in text.splitlines() if line.startswith("R "))
    assert list(map(float, re.findall(r"0\.\d+", row)))[1:] == pytest.approx(ends, abs=1e-4)


def test_draws_without_a_model_give_every_figure(posterior):
    draws = Draws({}, posterior._draws.logs, even=True)
    post = ssr.Posterior(None, "pymc", [], draws, None, posterior.diagnostics)
    assert post.interval() == posterior.interval()
    assert post.demonstrates(0.9).lower_bound == posterior.lower_bound()
    assert post.to_dict()["quantities"]["R"] == pytest.approx(
        posterior.to_dict()["quantities"]["R"], rel=1e-3
    )
    assert list(post.summary().index) == ["R", "Pf"]
    assert "your PyMC model" in repr(post)
    with pytest.raises(ssr.NotApplicableError, match="no StressStrength model"):
        post.strength_factor(0.9)


def test_a_warning_points_at_the_caller(posterior):
    with pytest.warns(ssr.SSRWarning, match="cannot locate a tail") as caught:
        posterior.lower_bound(ci_prob=0.99999)
    assert caught[0].filename == __file__


@pytest.mark.cautions("far_tail")
def test_the_mean_of_a_tiny_pf_is_the_same_everywhere_and_flagged_without_a_model():
    values = np.arange(471, 530, 2.0)
    model = ssr.StressStrength(strength=values, stress=290, family="normal")
    post = ssr.sample(model, "exact", seed=1)
    expected = stats.t(29).sf((500 - 290) / (values.std(ddof=1) * np.sqrt(1 + 1 / 30)))
    means = [
        post.mean("Pf"),
        post.summary().loc["Pf", "mean"],
        post.to_dict()["quantities"]["Pf"]["estimate"],
    ]
    assert means == pytest.approx([expected] * 3, rel=0.1, abs=0)
    bare = ssr.Posterior(None, "pymc", [], Draws({}, post._draws.logs), None, post.diagnostics)
    with pytest.warns(ssr.SSRWarning, match="few extreme draws"):
        bare.mean("Pf")
    assert "(unreliable)" in repr(bare)
    assert bare.to_dict()["quantities"]["Pf"]["mean_reliable"] is False


def test_kendalls_tau_is_reported_beside_the_parameters(posterior):
    model = ssr.StressStrength(
        strength=[5, 6, 8, 9], stress=[1, 3, 2, 4], family="normal", copula="gaussian"
    )
    rho = np.linspace(0.1, 0.9, 4000).reshape(4, -1)
    draws = Draws(dict.fromkeys(model.parameters, rho), posterior._draws.logs)
    post = ssr.Posterior(model, "nuts", [], draws, 1, posterior.diagnostics)
    expected = np.mean(2 / np.pi * np.arcsin(rho))
    assert post.mean("tau") == post.summary().loc["tau", "mean"] == pytest.approx(expected)
    assert post.to_dict()["quantities"]["tau"]["estimate"] == pytest.approx(expected)
    assert "Kendall" in repr(post)


def test_changing_one_datatree_leaves_the_next_alone():
    model = ssr.StressStrength(strength=[9, 11, 12, 14], stress=6.0, family="weibull")
    first = ssr.sample(model, "exact", seed=1).idata
    kept = first["posterior"]["R"].to_numpy().copy()
    first["posterior"].attrs["note"], first["posterior"]["R"].attrs["note"] = "mine", "mine"
    first["posterior"]["twice"] = 2 * first["posterior"]["R"]
    second = ssr.sample(model, "exact", seed=2).idata["posterior"]
    assert "note" not in second.attrs | second["R"].attrs
    assert "twice" not in second
    assert (first["posterior"]["R"] == kept).all()
    assert (second["R"] != kept).any()
