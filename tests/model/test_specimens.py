"""Lots, conditions, sizes, truncation and ranks, against likelihoods written again from SciPy."""

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import bayes_ssr as ssr
from bayes_ssr.model.likelihood.joint import Likelihood
from bayes_ssr.model.likelihood.pointwise import equivalent_terms
from bayes_ssr.model.simulation.replicates import draw_data
from tests.helpers import FAILED, SCIPY, TYPICAL, VALUES, Z
from tests.model.independent import lots_loglik, moved, row_terms

DISPLACEABLE = [family for family in TYPICAL if "burr" not in family]
CENSORED = ssr.Censored(VALUES, FAILED)
ENTRY = np.array([0.1, 0.3, 0.05, 0.2, 0.6, 0.4])
SIZES = np.array([2.0, 2.0, 5.0, 20.0, 5.0, 2.0])
HEAT = np.array([20.0, 80.0, 20.0, 50.0, 80.0, 50.0])
LOT = np.array(["b", "a", "b", "c", "a", "b"])
RANKS = np.array([1, 2, 3, 1, 4, 3])
EFFECTS = {"slope_heat": -0.002, "lot_sigma": 0.12, "acceleration": 1.3}


def heated(sample):
    return ssr.Covariates(sample, {"heat": HEAT}, at={"heat": 40})


def fitted(sample, family, stress=0.2, **settings):
    """The model, and its typical parameters under their local names."""
    model = ssr.StressStrength(strength=sample, stress=stress, family=family, **settings)
    locals_ = {name.removesuffix("_strength") for name in model.parameters}
    return model, {k: v for k, v in (TYPICAL[family][0] | EFFECTS).items() if k in locals_}


def weighted_cases(d):
    x, hazard = VALUES, d.logpdf(VALUES) - d.logsf(VALUES)
    removed = np.array([2, 0, 1, 0, 0, 3])
    cdf = d.cdf
    return [
        (ssr.Truncated(CENSORED, ENTRY), row_terms(d, x, FAILED, ENTRY).sum()),
        (ssr.Sized(CENSORED, SIZES, at=300), row_terms(d, x, FAILED, size=SIZES / 2).sum()),
        (
            ssr.Sized(ssr.Truncated(CENSORED, ENTRY), SIZES, at=3, reference=1),
            row_terms(d, x, FAILED, ENTRY, SIZES).sum(),
        ),
        (
            ssr.Truncated(ssr.Interval([None, 0.2, 0.5], [0.4, 0.6, None]), [0.1, 0.3, None]),
            np.log(
                (cdf(0.4) - cdf(0.1)) / d.sf(0.1) * (cdf(0.6) - cdf(0.3)) / d.sf(0.3) * d.sf(0.5)
            ),
        ),
        (
            ssr.Sized(ssr.Interval([None, 0.2], [0.4, 0.6]), [1, 3], at=1),
            np.log(cdf(0.4) * (d.sf(0.2) ** 3 - d.sf(0.6) ** 3)),
        ),
        (ssr.Records(x, k=3), hazard.sum() + 3 * d.logsf(x[-1])),
        (ssr.Records(x[::-1], "lower", 2), (d.logpdf(x) - d.logcdf(x)).sum() + 2 * d.logcdf(x[0])),
        (ssr.Truncated(ssr.Records(x), 0.1), hazard.sum() + d.logsf(x[-1]) - d.logsf(0.1)),
        (
            ssr.Progressive(x, removed, group_size=4),
            d.logpdf(x).sum() + d.logsf(x) @ (4 * (removed + 1) - 1),
        ),
        (
            ssr.Ranked(x, RANKS, 4),
            (d.logpdf(x) + (RANKS - 1) * d.logcdf(x) + (4 - RANKS) * d.logsf(x)).sum(),
        ),
        (
            ssr.Ranked(x, RANKS, records="upper"),
            (d.logpdf(x) + (RANKS - 1) * np.log(-d.logsf(x))).sum(),
        ),
        (
            ssr.Ranked(x, RANKS, records="lower"),
            (d.logpdf(x) + (RANKS - 1) * np.log(-d.logcdf(x))).sum(),
        ),
    ]


def assert_loglik(model, at, expected, rel=1e-9):
    assert model.loglik(at) == pytest.approx(expected, rel=rel), model.strength
    # Varying the multiplier alone takes the path through d, T and c.
    problem = model._problem
    multiplier = getattr(problem.specification.families["strength"], "multiplier", "none")
    grid = {
        name: np.full((1, 2 if name.startswith(multiplier) else 1), value)
        for name, value in problem.specification.truth(at).items()
    }
    np.testing.assert_allclose(problem.likelihood(grid, np.zeros(1, int)), expected, rtol=rel)


@pytest.mark.parametrize("family", list(TYPICAL))
def test_sizes_entries_ranks_and_k_records_match_scipy(family):
    for sample, expected in weighted_cases(SCIPY[family](**TYPICAL[family][0])):
        assert_loglik(*fitted(sample, family), expected)


@pytest.mark.parametrize("family", DISPLACEABLE)
def test_conditions_and_lots_match_scipy_however_they_nest(family):
    own, amounts = TYPICAL[family][0], -0.002 * (HEAT - 40)
    expected = row_terms(moved(family, own, amounts), VALUES, FAILED).sum()
    assert_loglik(*fitted(heated(CENSORED), family), expected)

    complete = lots_loglik(family, own, 0.12, LOT, lambda d: d.logpdf(VALUES), amounts)
    assert_loglik(*fitted(ssr.Lots(heated(VALUES), LOT), family), complete, 1e-5)

    def terms(d):
        return row_terms(d, VALUES, FAILED, ENTRY, SIZES / 2)

    everything = lots_loglik(family, own, 0.12, LOT, terms, amounts)
    for sample in (
        ssr.Lots(heated(ssr.Sized(ssr.Truncated(CENSORED, ENTRY), SIZES, 9)), LOT),
        ssr.Truncated(ssr.Sized(heated(ssr.Lots(CENSORED, LOT)), SIZES, 9), ENTRY),
    ):
        assert_loglik(*fitted(sample, family), everything, 1e-5)


def test_normal_lots_with_counts_are_a_multivariate_normal():
    counts = np.array([1, 2, 1, 3, 1, 2])
    x, lot = np.repeat(VALUES, counts), np.repeat(LOT, counts)
    covariance = 0.2**2 * np.eye(len(x)) + 0.12**2 * (lot[:, None] == lot)
    expected = stats.multivariate_normal(np.full(len(x), 0.6), covariance).logpdf(x)
    assert_loglik(*fitted(ssr.Lots(ssr.Complete(VALUES, counts), LOT), "normal"), expected)


@pytest.mark.parametrize("family", ["weibull", "gamma", "normal", "gumbel"])
@pytest.mark.parametrize("lot_sigma", [0.02, 0.9])
def test_pf_is_for_the_part_from_a_new_lot(family, lot_sigma):
    sample, own = ssr.Lots(ssr.Sized(VALUES, 2, at=30), LOT), TYPICAL[family][0]
    z = np.linspace(-12, 12, 4001)
    weights, lots = stats.norm.pdf(z) * (z[1] - z[0]), moved(family, own, lot_sigma * z)

    def pf_at(load):
        with np.errstate(all="ignore"):
            return -np.expm1(15 * lots.logsf(load)) @ weights

    model, at = fitted(sample, family, stress=0.01)
    at["lot_sigma"] = lot_sigma
    assert model.evaluate(at)["Pf"] == pytest.approx(pf_at(0.01), rel=1e-5)
    scores, mass = np.polynomial.hermite_e.hermegauss(40)
    expected = sum(m * pf_at(0.05 * np.exp(0.2 * s)) for s, m in zip(scores, mass, strict=True))
    found = model.replace(stress=stats.lognorm(0.2, scale=0.05)).evaluate(at)["Pf"]
    assert found == pytest.approx(expected / mass.sum(), rel=1e-5)


def test_lots_in_both_roles_and_the_share_between_them():
    model = ssr.StressStrength(
        strength=ssr.Lots(VALUES, LOT), stress=ssr.Lots(VALUES / 2, LOT), family="weibull"
    )
    at = {"shape": 8, "scale_strength": 1, "scale_stress": 0.4}
    found = model.evaluate(at | {"lot_sigma_strength": 0.3, "lot_sigma_stress": 0.05})
    # Given both lots, Pf is logistic in the gap between the log scales.
    gap = stats.norm(np.log(1 / 0.4), np.hypot(0.3, 0.05))
    expected = integrate.quad(lambda g: special.expit(-8 * g) * gap.pdf(g), -3, 5)[0]
    assert found["Pf"] == pytest.approx(expected, rel=1e-5)
    assert found["lot_share_strength"] == pytest.approx(0.09 / (0.09 + np.pi**2 / 6 / 64), rel=1e-6)


SIMULATED = {
    "lots": ssr.Lots(heated(CENSORED), LOT),
    "stepped lots": ssr.Lots(ssr.StepStress(VALUES, 0.5), LOT),
    "grouped": heated(ssr.Censored(VALUES, FAILED, [1, 2, 40, 1, 1, 3])),
    "sized": ssr.Sized(ssr.Interval(VALUES, VALUES + 0.1), SIZES, at=9),
    "truncated": ssr.Truncated(ssr.Sized(CENSORED, SIZES, at=9), ENTRY),
    "ranked": ssr.Ranked(VALUES, RANKS, 4),
    "record ranked": ssr.Truncated(ssr.Ranked(VALUES, RANKS, records="lower"), 0.1),
    "k-records": ssr.Records(VALUES, k=3),
    "first failures": ssr.Progressive(VALUES, [2, 0, 1, 0, 0, 3], group_size=3),
}


@pytest.mark.parametrize("family", ["weibull", "lognormal"])
@pytest.mark.parametrize("kind", list(SIMULATED))
def test_simulation_agrees_with_the_likelihood(kind, family):
    """Under the true parameters, the score of each has mean 0."""
    model, at = fitted(SIMULATED[kind], family)
    problem, count = model._problem, 3000
    truth = problem.specification.truth(at)
    data = draw_data(problem.specification, problem.designs, truth, count, np.random.default_rng(5))
    likelihood = Likelihood(problem.specification, data)
    for name in truth:
        around = {n: np.full((count, 2), v) for n, v in truth.items()}
        around[name] = around[name] * [0.999, 1.001]
        score = np.diff(likelihood(around, np.arange(count)))
        assert abs(score.mean()) < Z * score.std() / np.sqrt(count), name
    assert type(ssr.simulate(model, at, seed=1).strength) in (type(model.strength), ssr.StepStress)


@pytest.mark.parametrize("kind", ["truncated", "ranked", "record ranked"])
def test_equivalent_values_follow_the_distribution_that_r_is_about(kind):
    sample = ssr.Truncated(ssr.Sized(heated(VALUES), SIZES, at=9), ENTRY)
    model, at = fitted(sample if kind == "truncated" else SIMULATED[kind], "weibull")
    problem, rng = model._problem, np.random.default_rng(2)
    truth, role = problem.specification.truth(at), problem.specification.roles["strength"]
    terms = draw_data(problem.specification, problem.designs, truth, 500, rng)["strength"]
    part = stats.weibull_min(3, scale=0.7 * (4.5 if kind == "truncated" else 1) ** (-1 / 3))
    assert stats.kstest(equivalent_terms(role, terms, truth).value.ravel(), part.cdf).pvalue > 1e-4


def balanced_lots(lot_sigma, seed, lots=5, each=4):
    rng, labels = np.random.default_rng(seed), np.repeat(np.arange(lots), each)
    values = 50 + lot_sigma * rng.normal(size=lots)[labels] + rng.normal(size=len(labels))
    return values, labels


@pytest.mark.parametrize(("lot_sigma", "on_the_boundary"), [(2.0, False), (0.0, True)])
def test_the_mle_of_balanced_normal_lots_is_the_textbook_one(lot_sigma, on_the_boundary):
    values, labels = balanced_lots(lot_sigma, seed=1)
    table = values.reshape(5, 4)
    within = table.var(axis=1, ddof=1).mean()
    between = table.mean(axis=1).var() - within / 4
    assert (between < 0) == on_the_boundary
    if on_the_boundary:
        within, between = values.var(), 0.0
    model = ssr.StressStrength(strength=ssr.Lots(values, labels), stress=45, family="normal")
    with pytest.warns(ssr.SSRWarning, match="only 5 lots"):
        fit = ssr.mle(model)
    assert fit.estimates["sigma_strength"] ** 2 == pytest.approx(within, rel=1e-6)
    assert fit.estimates["lot_sigma_strength"] == pytest.approx(between**0.5, abs=1e-5)
    assert fit.estimates["lot_share_strength"] == pytest.approx(
        between / (within + between), abs=1e-6
    )
    pf = stats.norm.cdf(45, values.mean(), np.sqrt(within + between))
    assert fit.estimates["Pf"] == pytest.approx(pf, rel=1e-5)

    def drop(lot_sigma):
        best = optimize.minimize_scalar(
            lambda s: -model.loglik({"mu": values.mean(), "sigma": s, "lot_sigma": lot_sigma}),
            bounds=(0.1, 5),
        )
        return fit.loglik + best.fun

    lower, upper = fit.interval("lot_sigma_strength", "profile")
    assert drop(upper) == pytest.approx(1.92073, abs=2e-3)
    assert lower == 0 if on_the_boundary else drop(lower) == pytest.approx(1.92073, abs=2e-3)


def test_the_posterior_of_unbalanced_lots_matches_a_direct_integral():
    values, labels = (column[2:-1] for column in balanced_lots(1.5, seed=2))
    model = ssr.StressStrength(
        strength=ssr.Lots(values, labels),
        stress=44,
        family="normal",
        priors={"mu": "jeffreys", "sigma": "jeffreys", "lot_sigma": "halfnormal(3)"},
    )
    post = ssr.sample(model, "exact", seed=1)
    sigma, tau = np.meshgrid(np.linspace(0.3, 3, 200), np.linspace(0.02, 14, 350))
    n, means = np.bincount(labels), np.bincount(labels, values) / np.bincount(labels)
    precision = 1 / (tau[..., None] ** 2 + sigma[..., None] ** 2 / n)
    mu, mu_precision = (precision @ means) / precision.sum(-1), precision.sum(-1)
    squares = ((values - means[labels]) ** 2).sum() / sigma**2
    squares += (precision * (means - mu[..., None]) ** 2).sum(-1) + (tau / 3) ** 2
    weight = np.exp(-squares / 2) * np.sqrt(precision.prod(-1) / mu_precision)
    weight /= sigma ** (len(values) - len(n) + 1)
    index = stats.norm.isf(post.upper_bound("Pf"))
    safer = stats.norm.cdf((mu - 44 - index * np.hypot(sigma, tau)) * np.sqrt(mu_precision))
    assert abs((weight * safer).sum() / weight.sum() - 0.95) < Z * np.sqrt(0.95 * 0.05 / 4000)


def test_the_default_bound_at_a_condition_is_the_regression_tolerance_bound():
    rng, heat = np.random.default_rng(3), np.repeat([20.0, 60.0, 100.0], 5)
    values = 60 - 0.1 * heat + rng.normal(size=15)
    sample = ssr.Covariates(values, {"heat": heat}, at={"heat": 130})
    with pytest.warns(ssr.SSRWarning, match="heat 130 is outside the tested 20 to 100"):
        post = ssr.sample(
            ssr.StressStrength(strength=sample, stress=42, family="normal"), "exact", seed=1
        )
    line = stats.linregress(heat - 130, values)
    s = np.std(values - line.intercept - line.slope * (heat - 130), ddof=2)
    index = stats.norm.isf(post.upper_bound("Pf"))
    level = stats.nct.cdf(
        (line.intercept - 42) / line.intercept_stderr, 13, index * s / line.intercept_stderr
    )
    assert abs(level - 0.95) < Z * np.sqrt(0.95 * 0.05 / 4000)


def test_forms_and_categories_are_the_regressors_that_they_name():
    lives, kelvin = np.exp(VALUES * 3), HEAT + 273.15

    def fit(column, at, **forms):
        sample = ssr.Covariates(lives, {"c": column}, at={"c": at}, forms=forms)
        return ssr.mle(ssr.StressStrength(strength=sample, stress=2, family="lognormal")).estimates

    reciprocal = fit(11604.518 / kelvin, 11604.518 / 313.15)
    assert fit(HEAT, 40, c="arrhenius") == pytest.approx(reciprocal, rel=1e-6)
    assert fit(kelvin, 313.15, c="arrhenius_kelvin") == pytest.approx(reciprocal, rel=1e-6)
    assert fit(HEAT * 1.8 + 32, 104, c="arrhenius_fahrenheit") == pytest.approx(
        reciprocal, rel=1e-6
    )
    assert fit(HEAT, 40, c="inverse_power") == pytest.approx(
        fit(-np.log(HEAT), -np.log(40)), rel=1e-6
    )
    by_level, means = fit(LOT, "b"), {k: np.log(lives[k == LOT]).mean() for k in "abc"}
    assert by_level["mu_strength"] == pytest.approx(means["b"], rel=1e-6)
    assert by_level["effect_c_a_strength"] == pytest.approx(means["a"] - means["b"], rel=1e-6)


@pytest.mark.parametrize("family", ["weibull", "normal"])
def test_r_is_free_of_the_units_of_strength_condition_and_size(family):
    def bound(strength_unit, other_unit):
        sample = ssr.Sized(VALUES * strength_unit, SIZES * other_unit, at=30 * other_unit)
        sample = ssr.Covariates(sample, {"heat": HEAT * other_unit}, at={"heat": 40 * other_unit})
        model = ssr.StressStrength(strength=sample, stress=0.1 * strength_unit, family=family)
        return ssr.sample(model, "exact", seed=1).upper_bound()

    assert bound(1e6, 1e-3) == pytest.approx(bound(1, 1), rel=1e-3)


@pytest.mark.cautions("size_effect")
def test_the_weakest_link_check_objects_only_to_data_that_break_it():
    rng, sizes = np.random.default_rng(4), np.repeat([1.0, 10.0, 100.0], 15)

    def objects(exponent):
        values = rng.weibull(8, 45) * sizes**exponent
        model = ssr.StressStrength(
            strength=ssr.Sized(values, sizes, at=50), stress=0.4, family="weibull"
        )
        return any("do not obey weakest-link" in message for message in ssr.mle(model).warnings)

    assert sum(objects(-1 / 8) for _ in range(40)) <= stats.binom.ppf(0.9999, 40, 0.05)
    assert all(objects(0.0) for _ in range(5))


def test_k_records_of_a_series():
    series = [3, 1, 4, 1, 5, 9, 2, 6]
    assert ssr.Records.from_sequence(series, k=2) == ssr.Records([1, 3, 4, 5, 6], k=2)
    assert ssr.Records.from_sequence(series, "lower", 3) == ssr.Records([4, 3, 2], "lower", 3)


@pytest.mark.parametrize("kind", list(SIMULATED))
def test_each_is_saved_and_loaded(kind, tmp_path):
    model, at = fitted(SIMULATED[kind], "lognormal")
    extra = {name: value for name, value in at.items() if name in EFFECTS}
    post = ssr.sample(model.replace(fixed=extra), "exact", draws=50, seed=1)
    post.save(tmp_path / "fit.nc")
    loaded = ssr.load(tmp_path / "fit.nc")
    assert loaded.model == post.model
    assert loaded.to_dict() == post.to_dict()


def model_of(sample, family="normal"):
    return ssr.StressStrength(strength=sample, stress=0.1, family=family)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: ssr.Lots(VALUES, range(6)), "Every lot has one specimen"),
        (lambda: ssr.Lots(VALUES, [1, 1, None, 2, 2, 2]), "position 2.*missing"),
        (lambda: ssr.Lots(VALUES, LOT[:5]), "length 5"),
        (lambda: ssr.Lots(ssr.Lots(VALUES, LOT), LOT), "only once"),
        (lambda: ssr.Lots(ssr.Records(VALUES), LOT), "one population"),
        (lambda: ssr.Covariates(VALUES, {"t": [5] * 6}, at={"t": 9}), "t is 5 for every specimen"),
        (lambda: ssr.Covariates(VALUES, {"t": HEAT}, at={}), "no value for t"),
        (lambda: ssr.Covariates(VALUES, {"t": LOT}, at={"t": "d"}), "Valid: a, b, c"),
        (
            lambda: ssr.Covariates(VALUES, {"t": HEAT, "u": 2 * HEAT + 1}, at={"t": 1, "u": 1}),
            "only ever change together",
        ),
        (
            lambda: ssr.Covariates(VALUES, {"t": HEAT}, at={"t": 0}, forms={"t": "inverse_power"}),
            "not above 0",
        ),
        (
            lambda: model_of(ssr.Lots(ssr.Covariates(VALUES, {"t": LOT}, at={"t": "a"}), LOT)),
            "confounded",
        ),
        (lambda: model_of(ssr.Lots(VALUES, LOT), "burr12"), "has neither"),
        (lambda: ssr.Sized(VALUES, SIZES - 2, at=1), "not a size"),
        (lambda: ssr.Truncated(VALUES, 0.3), "position 0.*could not have entered"),
        (lambda: ssr.Ranked(VALUES, RANKS, 3), "position 4.*above the size"),
        (lambda: ssr.Ranked(VALUES, RANKS), "needs set_size"),
        (lambda: ssr.mps(model_of(heated(VALUES))), "not spacings of one distribution"),
    ],
)
def test_bad_input_names_its_cause(build, message):
    with pytest.raises(ssr.InputError, match=message):
        build()


def test_a_use_that_only_survivors_speak_to_needs_a_prior():
    sample = heated(ssr.Censored(VALUES, HEAT == 80))
    with pytest.raises(ssr.EstimationError, match="slope_heat_strength"):
        ssr.sample(model_of(sample), "exact")
    assert ssr.sample(model_of(sample).replace(fixed={"slope_heat": 0}), "exact", seed=1).mean() < 1
