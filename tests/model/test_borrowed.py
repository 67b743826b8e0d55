"""Earlier data, a supplier's summary and a single lot, against closed forms and SciPy."""

import numpy as np
import pytest
from scipy import optimize, stats

import bayes_ssr as ssr

_rng = np.random.default_rng(1)
NEW, OLD = _rng.normal(500, 20, 6).round(1), _rng.normal(503, 20, 40).round(1)
SUMMARY = ssr.Summary(40, OLD.mean(), OLD.std(ddof=1))
OLD_LOT = np.arange(40) // 5
OLD_IN_LOTS = ssr.Lots(OLD + _rng.normal(0, 15, 8).round(1)[OLD_LOT], OLD_LOT)
FLAT = {"mu": "jeffreys", "sigma": "jeffreys"}


def normal_theory(weight, share):
    """The mean, the specimens behind it, the deviation and its degrees of freedom."""
    n = len(NEW) + weight * len(OLD)
    mean = (NEW.sum() + weight * OLD.sum()) / n
    own, theirs, size, freedom = mean, mean, n, n - 1
    if share == "scatter":
        own, theirs, size, freedom = NEW.mean(), OLD.mean(), len(NEW), n - 2
    squares = ((NEW - own) ** 2).sum() + weight * ((OLD - theirs) ** 2).sum()
    return own, size, np.sqrt(squares / freedom), freedom


def tolerance_limit(mean, size, deviation, freedom, content):
    root = np.sqrt(size)
    return mean - stats.nct.ppf(0.95, freedom, stats.norm.ppf(content) * root) / root * deviation


def model_of(strength, family="normal", stress=430, **settings):
    return ssr.StressStrength(strength=strength, stress=stress, family=family, **settings)


def exact(model):
    return ssr.sample(model, "exact", seed=1)


@pytest.mark.parametrize("earlier", [OLD, SUMMARY], ids=["values", "summary"])
@pytest.mark.parametrize("share", ["all", "scatter"])
@pytest.mark.parametrize("weight", [1, 0.37, 0.1])
def test_a_design_value_is_the_noncentral_t_with_the_weighted_n(earlier, share, weight):
    found = ssr.design_value(ssr.Borrowed(NEW, earlier, weight, share), "normal", override="all")
    expected = tolerance_limit(*normal_theory(weight, share), 0.9)
    assert found.value == pytest.approx(expected, rel=2e-4)


def test_a_summary_alone_gives_the_textbook_basis_value():
    found = ssr.design_value(ssr.Summary(n=30, mean=415.2, sd=21.7), "normal")
    assert found.value == pytest.approx(tolerance_limit(415.2, 30, 21.7, 29, 0.9), rel=2e-5)
    assert found.checks["fit"].status == "not run"


@pytest.mark.parametrize("share", ["all", "scatter"])
@pytest.mark.parametrize("method", ["exact", "nuts", "metropolis"])
def test_every_sampler_gives_the_posterior_of_normal_theory(method, share):
    model = model_of(ssr.Borrowed(NEW, OLD, 0.5, share), priors=FLAT)
    post = ssr.sample(model, method, seed=1, draws=10_000 if method == "metropolis" else 2000)
    theory = normal_theory(0.5, share)
    bound = optimize.brentq(lambda r: tolerance_limit(*theory, r) - 430, 0.9, 1 - 1e-9)
    error = np.sqrt(0.05 * 0.95 / post.diagnostics.min_ess)
    assert post.probability("R", below=bound) == pytest.approx(0.05, abs=4 * error)


def test_the_likelihood_weighs_censored_earlier_data():
    failed = OLD < 510
    earlier = ssr.Censored(np.minimum(OLD, 510), failed)
    model = model_of(ssr.Borrowed(ssr.Interval(NEW - 1, NEW + 1), earlier, 0.3), "weibull")
    law = stats.weibull_min(25, scale=512)
    expected = np.log(law.cdf(NEW + 1) - law.cdf(NEW - 1)).sum()
    expected += 0.3 * (law.logpdf(OLD[failed]).sum() + (~failed).sum() * law.logsf(510))
    assert model.loglik({"shape": 25, "scale": 512}) == pytest.approx(expected, rel=1e-10)

    built = ssr.to_pymc(model)
    point = {"shape_strength_log__": np.log(25), "scale_strength_log__": np.log(512)}
    assert built.compile_logp(built.observed_RVs)(point) == pytest.approx(expected, rel=1e-10)


def test_weight_1_is_pooling_and_weight_0_is_the_new_data_alone():
    def bound(strength):
        return exact(model_of(strength, "weibull")).upper_bound()

    assert bound(ssr.Borrowed(NEW, OLD)) == pytest.approx(bound(np.append(NEW, OLD)), rel=1e-9)
    assert bound(ssr.Borrowed(NEW, OLD, weight=0, share="scatter")) == bound(NEW)


def test_conditions_and_sizes_of_either_sample_are_carried_to_the_part():
    heat, size = np.arange(40) % 2 * 60 + 20, np.array([10.0, 20.0] * 3)
    earlier = ssr.Covariates(OLD, {"heat": heat}, at={"heat": 50})
    model = model_of(ssr.Borrowed(ssr.Sized(NEW, size, at=40), earlier), "weibull")
    pooled = ssr.Sized(np.append(NEW, OLD), np.append(size, [40] * 40), at=40)
    pooled = ssr.Covariates(pooled, {"heat": np.append([50] * 6, heat)}, at={"heat": 50})
    truth = {"shape": 22, "scale": 540, "slope_heat": -0.001}
    assert model.loglik(truth) == pytest.approx(model_of(pooled, "weibull").loglik(truth))
    assert model.evaluate(truth) == model_of(pooled, "weibull").evaluate(truth)


@pytest.mark.parametrize("new", [NEW, ssr.Lots(NEW, ["0"] * 6)], ids=["unnamed", "same label"])
def test_one_new_lot_is_enough_when_earlier_lots_give_their_spread(new):
    model = model_of(ssr.Borrowed(new, OLD_IN_LOTS))
    covariance = 18**2 * np.eye(6) + 12**2
    expected = stats.multivariate_normal(np.full(6, 498), covariance).logpdf(NEW)
    for lot in OLD_IN_LOTS.sample.values.reshape(8, 5):
        expected += stats.multivariate_normal(np.full(5, 498), covariance[1:, 1:]).logpdf(lot)
    assert model.loglik({"mu": 498, "sigma": 18, "lot_sigma": 12}) == pytest.approx(expected)
    assert exact(model).warnings == []


def test_nuts_agrees_with_the_grid_on_earlier_lots_at_a_weight():
    model = model_of(ssr.Borrowed(NEW, OLD_IN_LOTS, 0.6))
    post = ssr.sample(model, "nuts", seed=1)
    error = np.sqrt(0.05 * 0.95 / post.diagnostics.min_ess)
    share = post.probability("R", below=exact(model).lower_bound())
    assert share == pytest.approx(0.05, abs=4 * error)


def test_a_single_lot_with_a_known_spread_is_a_new_unit_from_a_new_lot():
    """With both deviations known, the level is normal about the lot's mean."""
    fixed = {"sigma": 20, "lot_sigma": 15}
    post = exact(model_of(ssr.Lots(NEW, ["A"] * 6), fixed=fixed, priors={"mu": "jeffreys"}))
    lowest = NEW.mean() - stats.norm.ppf(0.95) * np.sqrt(15**2 + 20**2 / 6)
    assert post.upper_bound() == pytest.approx(stats.norm.cdf(430, lowest, 25), rel=0.01)
    assert post.warnings == []


def test_a_single_lot_with_no_known_spread_is_fitted_alone_and_says_so(tmp_path):
    with pytest.warns(ssr.SSRWarning, match="one lot 'A'"):
        model = model_of(ssr.Lots(NEW, ["A"] * 6))
    post = exact(model)
    assert post.upper_bound() == exact(model_of(NEW)).upper_bound()
    assert "one_lot" in [caution.code for caution in post.demonstrates(0.5).warnings]


@pytest.mark.cautions("few_failures")
def test_earlier_survivors_count_at_their_weight():
    def survivors(count):
        return ssr.Censored([500], [False], counts=[count])

    post = exact(model_of(ssr.Borrowed(survivors(10), survivors(98), 0.5), "weibull"))
    assert post.upper_bound() == pytest.approx(1 - 0.05 ** (1 / 59), rel=0.01)


@pytest.mark.cautions("few_failures")
def test_a_borrowed_scatter_gives_survivors_credit_for_their_margin():
    """So many earlier values all but fix the shape, which leaves Weibayes."""
    earlier = stats.weibull_min(20, scale=300).ppf((np.arange(1500) + 0.5) / 1500)
    new = ssr.Censored([500], [False], counts=[10])
    post = exact(model_of(ssr.Borrowed(new, earlier, share="scatter"), "weibull", stress=450))
    weibayes = -np.expm1(np.log(0.05) * (450 / 500) ** 20 / 10)
    assert post.upper_bound() == pytest.approx(weibayes, rel=0.03)


def test_a_wrapper_around_borrowed_data_is_about_the_new_ones():
    labels = ["A", "B"] * 3
    outside = model_of(ssr.Lots(ssr.Borrowed(NEW, OLD_IN_LOTS), labels))
    assert outside == model_of(ssr.Borrowed(ssr.Lots(NEW, labels), OLD_IN_LOTS))


@pytest.mark.parametrize("earlier", [OLD_IN_LOTS, SUMMARY, ssr.Interval(None, OLD)], ids=repr)
def test_earlier_data_are_saved(earlier, tmp_path):
    post = exact(model_of(ssr.Borrowed(NEW, earlier, 0.25)))
    post.save(tmp_path / "post.nc")
    assert ssr.load(tmp_path / "post.nc").model.strength == ssr.Borrowed(NEW, earlier, 0.25)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: ssr.Borrowed(NEW, OLD, weight=1.5), "from 0 to 1"),
        (lambda: ssr.Borrowed(NEW, OLD, share="mean"), "scatter"),
        (lambda: ssr.Borrowed(ssr.Borrowed(NEW, OLD), OLD), "already Borrowed"),
        (lambda: ssr.Borrowed(ssr.StepStress(NEW, 490), OLD), "same step"),
        (lambda: ssr.Borrowed(ssr.Sized(NEW, 1, at=2), ssr.Sized(OLD, 1, at=3)), "same at"),
        (lambda: ssr.Summary(1, 400, 20), "Summary n"),
        (lambda: ssr.Summary(30, 400, 0), "Summary sd"),
        (lambda: ssr.Truncated(SUMMARY, 400), "needs the values"),
        (lambda: model_of(SUMMARY, "weibull"), "only the normal"),
        (lambda: model_of(ssr.Borrowed(NEW, SUMMARY), "lognormal"), "only the normal"),
        (lambda: model_of(ssr.Borrowed(NEW, [480, -1]), "gamma"), "earlier strength, position 1"),
        (lambda: ssr.mps(model_of(ssr.Borrowed(NEW, OLD))), "Use mle"),
        (lambda: ssr.mle(model_of(ssr.Borrowed(NEW, OLD))).bootstrap(50), "only the new test"),
    ],
)
def test_what_cannot_be_done_is_refused_with_its_cause(build, words):
    with pytest.raises(ssr.InputError, match=words):
        build()


def test_a_survivor_of_no_load_changes_nothing():
    with_zero = ssr.Censored([0, *OLD], [False] + [True] * 40)
    assert exact(model_of(with_zero, "weibull")).upper_bound() == pytest.approx(
        exact(model_of(OLD, "weibull")).upper_bound()
    )
    assert model_of(with_zero, "weibull").strength == with_zero
    with pytest.raises(ssr.InputError, match="position 2"):
        model_of(ssr.Censored([0, 480, -3, 510], [0, 1, 1, 1]), "weibull")
