"""What is shown of data that have too few failures to fit a family."""

import numpy as np
import pytest
from scipy import stats

import bayes_ssr as ssr

plots = ssr.plots
SURVIVORS = ssr.Censored([500], [0], counts=[59])
LOADS = [310, 333, 340, 348, 355, 362, 371, 390, 402]
BOUND = "95% bound, assuming no family"
CASES = {
    "no failure": {"strength": SURVIVORS, "stress": 450},
    "measured loads": {"strength": SURVIVORS, "stress": LOADS},
    "one failure": {"strength": ssr.Censored([470, 500], [1, 0], counts=[1, 9]), "stress": 450},
    "nearly tied": {
        "strength": ssr.Censored([498, 499, 500], [1, 1, 0], counts=[1, 1, 28]),
        "stress": 450,
    },
}


def model(**arguments):
    return ssr.StressStrength(family="weibull", **arguments)


def posterior(**arguments):
    with pytest.warns(ssr.SSRWarning, match="Rely on the"):
        return ssr.sample(model(**arguments), "exact", draws=250, seed=1)


def xy(ax, label):
    (found,) = [each for each in ax.lines if each.get_label().startswith(label)]
    return found.get_xydata().T


@pytest.fixture(scope="module")
def proof():
    return posterior(**CASES["no failure"])


@pytest.mark.parametrize("plot", [plots.cdf, plots.probability])
def test_survivors_get_the_binomial_bound_up_to_their_load_and_nothing_above(proof, plot):
    (ax,) = plot(proof).axes
    x, p = xy(ax, BOUND)
    assert "scatter not measured" in ax.get_title()
    assert 400 < x.min() < 500 < x.max() < 600
    assert p[x <= 500] == pytest.approx(1 - 0.05 ** (1 / 59), rel=0.01)
    assert (p[x > 500] == 1).all()


def test_loads_known_only_to_lie_below_a_level_are_bounded_from_the_other_side():
    below = ssr.Interval([0], [400], counts=[30])
    post = posterior(strength=[500, 520, 540, 555, 580], stress=below)
    x, p = xy(plots.cdf(post, role="stress").axes[0], BOUND)
    assert p[x >= 400] == pytest.approx(0.05 ** (1 / 30), rel=0.001)
    assert (p[x < 399.99] == 0).all()


@pytest.mark.parametrize("case", CASES)
def test_no_plot_has_a_missing_curve_or_a_fit_of_the_unseen_role(case):
    post = posterior(**CASES[case])
    for name in ("cdf", "densities", "out_of", "pair", "posterior", "pp", "probability", "qq"):
        for ax in getattr(plots, name)(post).axes:
            assert not any(np.isnan(line.get_xydata()).any() for line in ax.lines), name
            if ax.get_title().startswith("strength"):
                assert not {"fitted", "data"} & {li.get_label().split(",")[0] for li in ax.lines}


def test_what_needs_a_family_is_refused(proof):
    assert not xy(plots.densities(proof).axes[0], "strength: scatter not measured").size
    for needs_family in (plots.hazard, plots.fuzzy, ssr.posterior_predictive):
        with pytest.raises(ssr.EstimationError, match="how much the units scatter"):
            needs_family(proof)
    with pytest.raises(ssr.EstimationError, match="no fitted family to compare"):
        ssr.compare_models({"one": proof, "other": proof})
    with pytest.raises(ssr.NotApplicableError, match="no prior to plot"):
        plots.prior_posterior(proof)
    for plot in (plots.posterior, plots.trace):
        with pytest.raises(ssr.NotApplicableError, match="shape_strength is undefined"):
            plot(proof, "shape_strength")


def test_repeated_loads_count_every_load_above_the_proof_load_as_a_failure():
    load = stats.gumbel_r(350, 25)
    n, pf = xy(plots.repeated(posterior(strength=SURVIVORS, stress=load)).axes[0], "one unit")
    assert pf == pytest.approx(1 - 0.5 ** (1 / 59) * load.cdf(500) ** n, rel=0.02)


@pytest.mark.cautions("few_failures")
def test_the_tails_of_an_assessment_show_one_bound_in_place_of_the_families():
    result = ssr.assess(strength=SURVIVORS, stress=450, seed=1)
    (ax,) = plots.tails(result).axes
    assert np.interp(450, *xy(ax, BOUND)) == pytest.approx(result.upper_bound("Pf"), rel=0.01)
    assert not any("weibull" in line.get_label() for line in ax.lines)


def test_with_the_scatter_fixed_the_prior_shown_is_the_flat_one_in_use():
    post = posterior(strength=SURVIVORS, stress=450, fixed={"shape": 10})
    (ax,) = plots.prior_posterior(post).axes
    scale, height = xy(ax, "prior (not to scale)")
    assert scale * height == pytest.approx(scale[0] * height[0])
    log_prior = post.idata["log_prior"]["scale_strength"]
    assert np.ptp(log_prior.values) < 1e-9
    assert "rely on the unfavourable edge" in plots.cdf(post).axes[0].get_title()


def test_undefined_parameters_are_marked_and_nothing_is_computed_from_them(tmp_path):
    post = posterior(**CASES["measured loads"])
    post.save(tmp_path / "proof.nc")
    for each in (post, ssr.load(tmp_path / "proof.nc")):
        assert not {"log_likelihood", "posterior_predictive"} & set(each.idata.children)
        assert set(each.idata["log_prior"].data_vars) == {"shape_stress", "scale_stress"}
        shares = each.summary()["undefined_share"]
        assert list(shares[shares > 0].index) == ["shape_strength", "scale_strength"]
