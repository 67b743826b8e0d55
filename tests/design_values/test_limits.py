"""Design values against closed forms and independent integrals."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import bayes_ssr as ssr
from bayes_ssr.decisions.design_values.distribution_free import hanson_koopmans_factor
from tests.helpers import Z

CLOSE = 2e-4  # of the value
STRENGTHS = 150 * np.random.default_rng(1).weibull(20, 18)


def factor(n, content=0.9, confidence=0.95, freedom=None):
    root = np.sqrt(n)
    return stats.nct.ppf(confidence, freedom or n - 1, stats.norm.ppf(content) * root) / root


def value(*arguments, **options):
    return ssr.design_value(*arguments, **options).value


@pytest.mark.cautions("few_specimens")
@pytest.mark.parametrize(
    ("n", "content", "confidence"), [(3, 0.9, 0.95), (18, 0.99, 0.95), (3000, 0.999999, 0.999)]
)
def test_normal_limits_are_those_of_the_noncentral_t(n, content, confidence):
    x = np.random.default_rng(n).normal(5e8, 2e7, n)
    reach = factor(n, content, confidence) * x.std(ddof=1)
    assert value(x, "normal", content, confidence) == pytest.approx(x.mean() - reach, rel=CLOSE)
    upper = value(np.exp(x / 1e8), "lognormal", content, confidence, "upper")
    assert upper == pytest.approx(np.exp((x.mean() + reach) / 1e8), rel=CLOSE)


@pytest.mark.cautions("outlier")
@pytest.mark.parametrize("failures", [18, 6, 3])
def test_weibull_limits_are_those_of_the_conditional_method(failures):
    """Given the shape, the cumulative hazard at any value is a gamma variable."""
    x = np.minimum(np.sort(STRENGTHS), np.sort(STRENGTHS)[failures - 1])
    shapes = np.exp(np.linspace(-12, 8, 4001))[:, None]
    relative = x / x.max()
    exposure = (relative**shapes).sum(axis=1)
    log_weight = (
        (failures - 1) * np.log(shapes[:, 0])
        + shapes[:, 0] * np.log(relative[:failures]).sum()
        - failures * np.log(exposure)
    )
    weight = np.exp(log_weight - log_weight.max())

    def shortfall(limit):
        with np.errstate(over="ignore"):
            hazard = -np.log(0.9) * exposure * (x.max() / limit) ** shapes[:, 0]
        return weight @ stats.gamma.cdf(hazard, failures) / weight.sum() - 0.95

    sample = ssr.Censored(x, np.arange(18) < failures)
    assert value(sample, "weibull") == pytest.approx(optimize.brentq(shortfall, 1, 150), rel=CLOSE)


def test_a_family_that_is_not_location_scale_agrees_with_its_draws():
    strength = ssr.datasets.load("fluid_and_device").strength
    limit = value(strength, "burr12")
    model = ssr.StressStrength(strength=strength, stress=limit, family="burr12")
    share = ssr.sample(model, "exact", draws=25_000, seed=1).probability(above=0.9)
    assert abs(share - 0.95) < Z * np.sqrt(0.95 * 0.05 / 100_000)


@pytest.mark.cautions("en1990")
@pytest.mark.parametrize("n", [3, 10])
def test_the_characteristic_value_is_that_of_en_1990(n):
    x, stretch = STRENGTHS[:n], np.sqrt(1 + 1 / n)
    unknown = x.mean() - stats.t.ppf(0.95, n - 1) * stretch * x.std(ddof=1)
    assert value(x, "normal", method="en1990") == pytest.approx(unknown, rel=CLOSE)
    known = np.exp(np.log(x).mean() + stats.norm.ppf(0.98) * stretch * 0.1)
    found = value(x, "lognormal", 0.98, side="upper", method="en1990", fixed={"sigma": 0.1})
    assert found == pytest.approx(known, rel=CLOSE)


@pytest.mark.cautions("outlier")
def test_with_no_family_the_least_favourable_governs():
    result = ssr.design_value(STRENGTHS)
    kept = result.table.query("plausible")
    each = {family: value(STRENGTHS, family) for family in kept.index}
    assert len(each) > 1
    assert each == kept["value"].to_dict()
    assert float(result) == each[result.family] == min(each.values())
    upper = ssr.design_value(STRENGTHS, side="upper")
    assert upper.value == upper.table["value"].max()
    assert value(STRENGTHS * 1e6) == pytest.approx(1e6 * result.value, rel=CLOSE)


@pytest.mark.cautions("prior_decides")
def test_survivors_alone_give_the_binomial_answer_or_weibayes():
    assert value(ssr.Censored([500], [0], [29]), "normal") == 500
    assert value(ssr.Censored([500, 500.1], [0, 0], [298, 1]), content=0.99) == 500
    with pytest.raises(ssr.EstimationError, match="Test 29 units"):
        ssr.design_value(ssr.Censored([500], [0], [28]), "weibull")
    weibayes = 500 * (59 * np.log(0.9) / np.log(0.05)) ** 0.1
    found = value(ssr.Censored([500], [0], [59]), "weibull", fixed={"shape": 10})
    assert found == pytest.approx(weibayes, rel=1e-3)


def test_one_failure_shows_no_scatter_so_it_is_counted():
    assert value(ssr.Censored([450, 500], [1, 0], [1, 30]), "weibull") == 450
    assert value(ssr.Censored([450, 500], [1, 0], [1, 45]), "weibull") == 500
    with pytest.raises(ssr.EstimationError, match="do not show the scatter"):
        value(ssr.Censored([450, 500], [1, 0], [1, 20]), "weibull")


@pytest.mark.parametrize(("n", "rank"), [(29, 1), (45, 1), (46, 2), (1000, 85)])
def test_the_distribution_free_limit_is_an_order_statistic(n, rank):
    assert stats.binom.cdf(rank - 1, n, 0.1) <= 0.05 < stats.binom.cdf(rank, n, 0.1)
    x = np.random.default_rng(1).permutation(n) + 1.0
    assert value(x, method="distribution_free") == rank
    assert value(x, side="upper", method="distribution_free") == n + 1 - rank


def test_units_withdrawn_early_do_not_count_as_survivors():
    x = np.arange(1.0, 47)
    assert value(ssr.Censored(x, x < 5), method="distribution_free") == 2
    early = ssr.Censored([0.5, *x[:-1]], [0, *[1] * 45])
    assert value(early, method="distribution_free") == 1


@pytest.mark.cautions("few_specimens")
@pytest.mark.parametrize(("n", "content"), [(2, 0.9), (18, 0.9), (40, 0.99)])
def test_hanson_koopmans_is_exact_in_its_worst_case(n, content):
    rank, z = hanson_koopmans_factor(n, n, content, 0.95)
    share = 1 - content

    def too_high(v):
        return stats.beta.pdf(v, rank, n - rank + 1) * (1 - (share / v) ** (1 / z)) ** (rank - 1)

    assert integrate.quad(too_high, share, 1)[0] == pytest.approx(0.05, rel=1e-6)
    x = np.sort(np.random.default_rng(1).uniform(1, 2, n))
    found = value(x, content=content, method="distribution_free")
    assert found == pytest.approx(x[rank - 1] * (x[0] / x[rank - 1]) ** z)


def test_hanson_koopmans_picks_vangels_rank():
    assert hanson_koopmans_factor(21, 21, 0.9, 0.95) == (10, pytest.approx(1.2177, abs=5e-5))


@pytest.mark.cautions("few_specimens", "heaped")
def test_the_anova_method_runs_between_its_two_limits():
    """With no difference between lots it pools them; with no scatter within, each is one value."""
    lot, within = np.repeat([0, 1, 2, 3], 5), np.tile([-2.0, -1, 0, 1, 2], 4)
    alike = value(ssr.Lots(100 + within, lot), method="anova")
    assert alike == pytest.approx(100 - factor(20) * within.std())
    means = np.array([90.0, 97, 103, 110])
    apart = value(ssr.Lots(means[lot] + 1e-4 * within, lot), method="anova", side="upper")
    assert apart == pytest.approx(100 + factor(4) * means.std(ddof=1))


def test_conditions_give_the_limit_of_a_normal_regression():
    rng, group = np.random.default_rng(1), np.repeat(list("abcde"), 6)
    x = 100 + 5 * np.repeat(np.arange(5), 6) + rng.normal(0, 4, 30)
    pooled = np.sqrt(x.reshape(5, 6).var(axis=1, ddof=1).mean())
    sample = ssr.Covariates(x, {"group": group}, at={"group": "b"})
    expected = x[6:12].mean() - factor(6, freedom=25) * pooled
    assert value(sample, "normal") == pytest.approx(expected, rel=CLOSE)


def test_lots_give_the_limit_of_a_brute_force_integral():
    rng, lot = np.random.default_rng(2), np.repeat([0, 1, 2, 3], [3, 6, 4, 7])
    x = 100 + rng.normal(0, 5, 4)[lot] + rng.normal(0, 3, 20)
    sizes = np.bincount(lot)
    means = np.bincount(lot, x) / sizes
    within, between = np.meshgrid(np.geomspace(1, 12, 120), np.geomspace(1e-4, 200, 400))
    variance = between[..., None] ** 2 + within[..., None] ** 2 / sizes
    precision = (1 / variance).sum(axis=2)
    centre = (means / variance).sum(axis=2) / precision
    log_weight = (
        -16 * np.log(within)
        - ((x - means[lot]) ** 2).sum() / (2 * within**2)
        - (np.log(variance) + (means - centre[..., None]) ** 2 / variance).sum(axis=2) / 2
        - np.log(precision) / 2
        + stats.halfnorm.logpdf(between, scale=20)
        + np.log(between)
    )
    weight = np.exp(log_weight - log_weight.max())
    percentile = stats.norm(
        centre + stats.norm.ppf(0.1) * np.hypot(within, between), precision**-0.5
    )
    expected = optimize.brentq(
        lambda v: np.average(percentile.cdf(v), weights=weight) - 0.05, 0, 99
    )
    found = value(ssr.Lots(x, lot), "normal", priors={"lot_sigma": "halfnormal(20)"})
    assert found == pytest.approx(expected, rel=CLOSE)


@pytest.mark.cautions("conditions", "misfit", "outlier")
def test_size_and_truncation_are_changes_of_content_and_origin():
    sized = value(ssr.Sized(STRENGTHS, sizes=10, at=50), "weibull")
    assert sized == pytest.approx(value(STRENGTHS, "weibull", 0.9**0.2), rel=CLOSE)
    # An exponential life forgets its age.
    late = value(ssr.Truncated(STRENGTHS + 30, entry=30), "exponential")
    assert late == pytest.approx(
        -np.log(0.9) * STRENGTHS.sum() / stats.gamma.ppf(0.95, 18), rel=CLOSE
    )


def test_the_largest_load_is_where_the_verdict_turns():
    def post(load):
        priors = {"shape": "jeffreys", "scale": "jeffreys"}
        model = ssr.StressStrength(strength=STRENGTHS, stress=load, family="weibull", priors=priors)
        return ssr.sample(model, "exact", seed=1)

    load = post(100.0).largest_load(0.999, 0.9)
    assert post(load * 0.9999).demonstrates(0.999, 0.9)
    assert not post(load * 1.0001).demonstrates(0.999, 0.9)


@pytest.mark.cautions("few_specimens")
def test_durations_keep_their_unit():
    hours = np.array([5, 7, 9, 12, 6])
    result = ssr.design_value(hours.astype("timedelta64[h]"), "weibull")
    assert result.value == value(hours, "weibull")
    assert " h" in str(result)
