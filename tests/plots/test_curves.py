"""What the plots draw, against SciPy and closed forms."""

import numpy as np
import pytest
from scipy import integrate, stats

import bayes_ssr as ssr

plots = ssr.plots
TRUTH = stats.lognorm(0.2, scale=10)


def xy(ax, start):
    (found,) = [each for each in ax.lines if each.get_label().startswith(start)]
    return found.get_xydata().T


def fit(strength, family, stress=1.0, **settings):
    return ssr.mle(ssr.StressStrength(strength=strength, stress=stress, family=family, **settings))


@pytest.mark.parametrize(
    "design",
    ["complete", "censored", "III", "upper_records", "lower_records", "interval", "step_stress"],
)
def test_a_right_model_lies_on_the_diagonal(design):
    truth = {"mu": 10, "sigma": 1, "acceleration": 5}
    found = ssr.mle(ssr.simulate(parameters=truth, family="normal", n=400, design=design, seed=1))
    for plot, tolerance in ((plots.pp, 2 / np.sqrt(200)), (plots.qq, 1.5)):
        x, y = xy(plot(found, role="strength").axes[0], "data")
        assert np.abs(x - y).max() < tolerance


def specimens(kind, rng, n=400):
    """Each stands for TRUTH, though its values as observed are far from that."""
    if kind == "conditions":
        heat = np.resize([20.0, 50.0], n)
        values = TRUTH.rvs(n, rng) * np.exp(0.01 * (80 - heat))
        return ssr.Covariates(values, {"heat": heat}, at={"heat": 80}), TRUTH.cdf
    if kind == "sizes":
        sizes = np.resize([1.0, 3.0], n)
        values = TRUTH.isf(rng.random(n) ** (1 / sizes))
        return ssr.Sized(values, sizes, at=8), lambda x: 1 - TRUTH.sf(x) ** 8
    if kind == "entry":
        entry = np.resize([0.0, 11.0], n)
        return ssr.Truncated(TRUTH.isf(rng.random(n) * TRUTH.sf(entry)), entry), TRUTH.cdf
    if kind == "ranks":
        return ssr.Ranked(np.sort(TRUTH.rvs((n, 5), rng))[:, 3], 4, 5), TRUTH.cdf
    lot = np.repeat(np.arange(n), 2)
    values = 10 * np.exp(rng.normal(0, 0.16, n)[lot] + rng.normal(0, 0.12, 2 * n))
    return ssr.Lots(values, lot), TRUTH.cdf


@pytest.mark.cautions("conditions", "far_tail")
@pytest.mark.parametrize("kind", ["conditions", "sizes", "entry", "ranks", "lots"])
@pytest.mark.cautions("conditions", "far_tail")
def test_data_and_fit_are_drawn_for_the_unit_that_r_is_about(kind):
    sample, true_cdf = specimens(kind, np.random.default_rng(1))
    (ax,) = plots.probability(fit(sample, "lognormal")).axes
    # Twice the 5% point of Kolmogorov's statistic, since the adjustment is estimated too.
    for x, p in (xy(ax, "observed"), xy(ax, "fitted")):
        assert np.abs(p - true_cdf(x)).max() < 2 * 1.36 / np.sqrt(400)


def test_k_records_stand_at_the_medians_of_their_levels():
    found = fit(ssr.Records([3.0, 4.5, 5.0, 7.0], k=3), "weibull")
    levels = xy(plots.probability(found).axes[0], "upper 3-records")[1]
    assert levels == pytest.approx(1 - np.exp(-stats.gamma([1, 2, 3, 4], scale=1 / 3).median()))


def test_the_band_for_chance_is_that_of_sorted_uniform_values():
    model = ssr.simulate(
        parameters={"mu": 10, "sigma": 1}, family="normal", n=7, design="upper_records", seed=1
    )
    (band,) = plots.pp(ssr.mle(model)).axes[0].collections
    x, y = band.get_paths()[0].vertices.T
    # Seven records leave six shares, and the largest of six uniform values has the CDF u^6.
    assert np.unique(y[x == x.max()]) == pytest.approx(np.array([0.025, 0.975]) ** (1 / 6))


@pytest.mark.cautions("far_tail")
@pytest.mark.parametrize("paper", ["weibull", "normal", "lognormal", "gumbel"])
@pytest.mark.cautions("far_tail")
def test_each_family_is_straight_on_its_own_paper_only(paper):
    values = TRUTH.ppf(np.linspace(0.03, 0.97, 15))

    def bend(family):
        (ax,) = plots.probability(fit(values, family), paper).axes
        x, y = ax.transScale.transform(xy(ax, "fitted").T).T
        return np.abs(y - np.interp(x, x[[0, -1]], y[[0, -1]])).max()

    assert bend(paper) < 1e-6
    assert bend("gamma") > 0.05


def test_censored_plotting_positions_are_halfway_up_the_kaplan_meier_steps():
    values, failed = np.array([3.0, 4, 5, 5, 6, 8, 9, 11]), np.array([1, 0, 1, 1, 0, 1, 1, 0], bool)
    (ax,) = plots.probability(ssr.Censored(values, failed)).axes
    estimate = stats.ecdf(stats.CensoredData.right_censored(values, ~failed)).cdf
    x, p = xy(ax, "observed")
    assert x.tolist() == [3, 5, 8, 9]
    assert p == pytest.approx((estimate.evaluate(x) + estimate.evaluate(x - 0.01)) / 2)
    assert xy(ax, "survivors")[0].tolist() == [4, 6, 11]


@pytest.mark.cautions("far_tail")
def test_the_band_of_a_classical_fit_is_the_delta_methods():
    values = stats.norm(50, 4).ppf(np.linspace(0.03, 0.97, 20))
    (ax,) = plots.probability(fit(values, "normal")).axes
    x, p = ax.collections[0].get_paths()[0].vertices.T
    z = (x - values.mean()) / values.std()
    error = np.sqrt((1 + z**2 / 2) / len(values))
    assert np.abs(stats.norm.ppf(p) - z) == pytest.approx(1.959964 * error, rel=1e-3)


def test_log_paper_refuses_values_that_it_cannot_show():
    with pytest.raises(ssr.InputError, match="not above 0.*normal or Gumbel"):
        plots.probability(fit([-1.0, 2, 3, 5], "normal"), "weibull")


def test_the_hazard_is_density_over_survival():
    found = fit(TRUTH.ppf(np.linspace(0.03, 0.97, 15)), "gamma", stats.expon(scale=4))
    (ax,) = plots.hazard(found).axes
    own = stats.gamma(found.estimates["shape_strength"], scale=found.estimates["scale_strength"])
    x, rate = xy(ax, "strength")
    assert rate == pytest.approx(own.pdf(x) / own.sf(x))
    assert xy(ax, "stress")[1] == pytest.approx(0.25)


def test_the_histogram_leaves_out_the_share_that_survived():
    values = TRUTH.ppf(np.linspace(0.03, 0.97, 20))
    sample = ssr.Censored(np.minimum(values, values[14] + 0.01), np.arange(20) < 15)
    (ax,) = plots.densities(fit(sample, "lognormal", 6.0)).axes
    heights, edges, _ = ax.patches[0].get_data()
    assert heights @ np.diff(edges) == pytest.approx(0.75)
    ticks = [line.get_xdata() for line in ax.lines if line.get_marker() == "|"]
    assert ticks[0] == pytest.approx(values[:15])


def test_pf_against_the_number_of_loads():
    load, found = stats.norm(5, 0.7), fit(np.linspace(9, 16, 12), "normal", stats.norm(5, 0.7))
    own = stats.norm(found.estimates["mu_strength"], found.estimates["sigma_strength"])
    n, pf = xy(plots.repeated(found, [1, 30, 1000]).axes[0], "one unit")
    expected = [
        integrate.quad(lambda x, k=k: own.pdf(x) * (1 - load.cdf(x) ** k), -10, 15, points=[5, 8])[
            0
        ]
        for k in n
    ]
    assert pf == pytest.approx(expected, rel=1e-3)


@pytest.mark.cautions("conditions")
@pytest.mark.parametrize(("family", "form"), [("weibull", "arrhenius"), ("normal", "linear")])
@pytest.mark.cautions("conditions")
def test_r_against_a_condition_is_what_a_refit_there_gives(family, form):
    conditions = {"heat": np.repeat([20.0, 50, 80], 6), "cure $": ["fast", "slow$"] * 9}
    values = TRUTH.rvs(18, np.random.default_rng(1)) - 0.03 * conditions["heat"]

    def at(heat, cure="fast"):
        in_use = {"heat": heat, "cure $": cure}
        sample = ssr.Covariates(values, conditions, in_use, forms={"heat": form})
        return fit(sample, family, stats.norm(5, 0.5))

    heats, pf = xy(plots.condition(at(60), values=[30, 110], quantity="Pf").axes[0], "estimate")
    assert pf == pytest.approx([at(heat).estimates["Pf"] for heat in heats], rel=2e-3)
    (ax,) = plots.condition(at(60), "cure $", quantity="Pf").axes
    expected = [at(60, cure).estimates["Pf"] for cure in ("fast", "slow$")]
    assert ax.containers[0][0].get_ydata().astype(float) == pytest.approx(expected, rel=2e-3)
    with pytest.raises(ssr.NotApplicableError, match="Covariates"):
        plots.condition(fit(values, family))


def test_each_candidates_tail_meets_a_constant_load_at_its_own_pf():
    values = stats.weibull_min(6, scale=500).ppf((np.arange(150) + 0.5) / 150)
    result = ssr.assess(strength=values, stress=130, draws=100, seed=1)
    (ax,) = plots.tails(result).axes
    assert not result.table["plausible"].all()
    for row in result.table.itertuples():
        status = ": governs" if row.governs else "" if row.plausible else ": ruled out"
        x, tail = xy(ax, row.family + status)
        assert np.interp(130, x, np.log(tail)) == pytest.approx(np.log(row.Pf), rel=0.03)


@pytest.mark.cautions("conditions")
def test_the_plots_of_a_requirement_follow_the_named_reliability():
    heat = np.resize([20.0, 50.0], 20)
    values = TRUTH.rvs(20, np.random.default_rng(1)) * np.exp(0.01 * (50 - heat))
    model = ssr.StressStrength(
        strength=ssr.Covariates(values, {"heat": heat}, at={"heat": 50}),
        stress=stats.norm(4, 0.5),
        family="lognormal",
        quantities=[ssr.Repeated(100), ssr.System.series(50)],
    )
    post, found = ssr.sample(model, "exact", draws=100, seed=1), ssr.mle(model)
    most = 1 - post.lower_bound("R_100")

    (ax,) = plots.posterior(post, "R_100", require=0.999).axes
    assert (ax.get_xlabel(), ax.get_xscale()) == ("1 - R_100", "log")
    assert xy(ax, "95% bound")[0, 0] == pytest.approx(most)
    assert xy(ax, "required")[0, 0] == pytest.approx(0.001)
    assert xy(ax, "MLE")[0, 0] == pytest.approx(1 - found.estimates["R_100"])

    (ax,) = plots.repeated(post, require=0.999, name="R_100").axes
    assert xy(ax, "95% bound for R_100").ravel() == pytest.approx([100, most])
    with pytest.raises(ssr.InputError, match=r"Valid: R, R_100\."):
        plots.repeated(post, name="R_series")

    (ax,) = plots.condition(found, values=[20, 50], quantity="R_series", require=0.999).axes
    assert ax.get_ylabel() == "1 - R_series"
    assert xy(ax, "estimate")[1, 1] == pytest.approx(1 - found.estimates["R_series"], rel=1e-3)
