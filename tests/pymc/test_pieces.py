"""`observe`, `distribution` and `reliability` in a user's own model, against SciPy."""

import numpy as np
import pymc as pm
import pytensor
import pytest
from scipy import integrate, stats

import bayes_ssr as ssr
from bayes_ssr.pymc import distribution, observe, reliability
from tests.helpers import FAILED, SAMPLES, SCIPY, TYPICAL, VALUES, Frechet
from tests.pymc.cases import PAIRS, evaluate, observed_terms

SCALES = np.linspace(0.5, 0.9, 6)
BY_ROW = stats.weibull_min(2.5, scale=SCALES)
F, S, DENSITY = BY_ROW.logcdf(VALUES), BY_ROW.logsf(VALUES), BY_ROW.logpdf(VALUES)
COUNTS, RANKS = np.array([1, 2, 3, 1, 4, 1]), np.array([1, 2, 3, 1, 2, 3])
LOWER, UPPER = np.array([[0, 0.2, 0.4, 0.5, 0.3, 0.7], [0.25, 0.4, 0.4, 0.6, 0.8, np.inf]])
LIVES = np.where(VALUES > 0.5, 0.5 + 1.4 * (VALUES - 0.5), VALUES)


def draws(variable, count):
    return pm.draw(variable, count, random_seed=1, mode="FAST_COMPILE")


@pytest.mark.parametrize(
    ("sample", "extra", "expected"),
    [
        (list(VALUES), {}, DENSITY),
        (ssr.Censored(VALUES, FAILED, COUNTS), {}, COUNTS * np.where(FAILED, DENSITY, S)),
        (SAMPLES["progressive"], {}, DENSITY + SAMPLES["progressive"].removed * S),
        (
            SAMPLES["interval"],
            {},
            np.log(BY_ROW.cdf(UPPER) - BY_ROW.cdf(LOWER) + (LOWER == UPPER) * BY_ROW.pdf(LOWER)),
        ),
        (
            SAMPLES["step"],
            {"acceleration": 1.4},
            np.where(
                FAILED, BY_ROW.logpdf(LIVES) + np.log(1.4) * (VALUES > 0.5), BY_ROW.logsf(LIVES)
            ),
        ),
        (ssr.Truncated(VALUES, 0.2), {}, DENSITY - BY_ROW.logsf(0.2)),
        (ssr.Sized(VALUES, COUNTS, at=9), {}, DENSITY + np.log(COUNTS) + (COUNTS - 1) * S),
        (ssr.Ranked(VALUES, RANKS, set_size=3), {}, DENSITY + (RANKS - 1) * F + (3 - RANKS) * S),
        (
            ssr.Covariates(VALUES, {"load": RANKS}, at={"load": 2}),
            {"slope_load": -0.3},
            stats.weibull_min(2.5, scale=SCALES * np.exp(-0.3 * (RANKS - 2))).logpdf(VALUES),
        ),
        (VALUES + 3, {"shift": 3}, DENSITY),
    ],
)
def test_each_row_has_its_own_parameters(sample, extra, expected):
    with pm.Model() as model:
        observe("x", sample, "weibull", shape=2.5, scale=pm.HalfFlat("a") * SCALES / 2, **extra)
    np.testing.assert_allclose(observed_terms(model, {"a": 2.0})["x"], expected, rtol=1e-11)


def test_lots_add_a_score_for_each_lot():
    with pm.Model() as model:
        lots = ssr.Lots(VALUES, list("bbaacc"))
        observe("x", lots, Frechet, shape=3, scale=0.4, lot_sigma=pm.HalfNormal("tau"))
    assert model.coords["x_lots"] == ("a", "b", "c")
    found = observed_terms(model, {"tau": 0.2, "x_lot_score": [1.0, -2.0, 0.0]})["x"]
    scales = 0.4 * np.exp(0.2 * np.repeat([-2, 1, 0], 2))
    np.testing.assert_allclose(found, stats.invweibull(3, scale=scales).logpdf(VALUES))


def test_pairs_have_the_bivariate_density_and_its_r():
    with pm.Model() as model:
        rho = pm.Uniform("rho", -1, 1)
        first = observe("a", PAIRS[0], "normal", mu=9, sigma=2)
        pairing = {"paired_with": first, "copula": "gaussian", "dependence": rho}
        second = observe("b", PAIRS[1], "normal", mu=6, sigma=1, **pairing)
        nodes = reliability(strength=first, stress=second)
    joint = stats.multivariate_normal([9, 6], [[4, 1.2], [1.2, 1]])
    np.testing.assert_allclose(
        sum(observed_terms(model, {"rho": 0.6}).values()), joint.logpdf(PAIRS.T)
    )
    assert evaluate(nodes["Pf"], {rho: 0.6}) == pytest.approx(stats.norm.cdf(-3 / 2.6**0.5))
    fixed = pm.do(model, {"rho": 0.6})
    a, b = (values.ravel() for values in draws([fixed["a"], fixed["b"]], 100))
    assert stats.kstest(b - 6 - 0.3 * (a - 9), stats.norm(0, 0.8).cdf).pvalue > 1e-4


@pytest.mark.parametrize("family", TYPICAL)
def test_a_distribution_is_one_to_pymc(family):
    parameters, x = TYPICAL[family][0], np.array([0.05, 0.4, 0.9])
    ours, theirs = distribution(family, **parameters), SCIPY[family](**parameters)
    found = evaluate([function(ours, x) for function in (pm.logp, pm.logcdf, pm.logccdf)])
    np.testing.assert_allclose(found, [theirs.logpdf(x), theirs.logcdf(x), theirs.logsf(x)], 1e-9)
    many = distribution(family, **{name: np.full(2000, v) for name, v in parameters.items()})
    assert stats.kstest(draws(many, 1), theirs.cdf).pvalue > 1e-4


def test_a_distribution_outside_its_support_censored_and_across_lots():
    unit = distribution("weibull", shape=2, scale=3, shift=1)
    assert evaluate([pm.logp(unit, 0.5), pm.logcdf(unit, 0.5), pm.logccdf(unit, 0.5)]) == [
        -np.inf,
        -np.inf,
        0,
    ]
    assert evaluate(pm.logp(pm.Censored.dist(unit, None, 301.0), 301.0)) == pytest.approx(-1e4)
    part = distribution("lognormal", mu=0, sigma=0.5, relative_size=7)
    assert evaluate(pm.logccdf(part, 0.8)) == pytest.approx(7 * stats.lognorm(0.5).logsf(0.8))
    new_lot = distribution("normal", mu=np.zeros(2000), sigma=3, lot_sigma=4)
    assert evaluate(pm.logp(new_lot, 2.0))[0] == pytest.approx(stats.norm(0, 5).logpdf(2))
    assert stats.kstest(draws(new_lot, 1), stats.norm(0, 5).cdf).pvalue > 1e-4
    with pytest.raises(ssr.NotApplicableError, match="no formula"):
        pm.logp(distribution("weibull", shape=2, scale=3, lot_sigma=0.1), 1.0)


def by_quadrature(strength, stress):
    return integrate.quad(lambda x: strength.cdf(x) * stress.pdf(x), 0, 30, epsabs=0)[0]


@pytest.mark.parametrize(
    ("stress", "pf", "closed"),
    [
        (lambda: 0.002, lambda s: s.cdf(0.002), True),
        (lambda: pm.Data("load", 1.5), lambda s: s.cdf(1.5), True),
        (
            lambda: distribution("weibull", shape=6, scale=2),
            lambda s: by_quadrature(s, stats.weibull_min(6, scale=2)),
            True,
        ),
        (
            lambda: distribution("weibull", shape=3, scale=2),
            lambda s: by_quadrature(s, stats.weibull_min(3, scale=2)),
            False,
        ),
        (
            lambda: stats.gamma(9, scale=0.2),
            lambda s: by_quadrature(s, stats.gamma(9, 0, 0.2)),
            False,
        ),
    ],
)
def test_r_and_its_gradient(stress, pf, closed):
    with pm.Model():
        scale = pm.HalfFlat("scale")
        nodes = reliability(strength=distribution("weibull", shape=6, scale=scale), stress=stress())
    found = evaluate([*nodes.values(), pytensor.grad(nodes["Pf"], scale)], {scale: 5.0})
    low, middle, high = (pf(stats.weibull_min(6, scale=5 + h)) for h in (-1e-4, 0, 1e-4))
    np.testing.assert_allclose(found, [1 - middle, middle, (high - low) / 2e-4], rtol=1e-5)
    assert ("Integrate" not in pytensor.dprint(nodes["Pf"], file="str")) == closed


def test_r_at_several_conditions_and_loads_and_for_a_constant_strength():
    loads, unit = np.linspace(0.2, 0.4, 6), distribution("weibull", shape=2.5, scale=SCALES)
    with pm.Model(coords={"case": list("abcdef")}) as model:
        nodes = reliability(strength=unit, stress=loads, quantities=[ssr.OutOf(2, 4)], dims="case")
    assert model.named_vars_to_dims["R_2_4"] == ("case",)
    r = BY_ROW.sf(loads)
    np.testing.assert_allclose(evaluate(list(nodes.values())), [r, 1 - r, stats.binom(4, r).sf(1)])
    with pm.Model():
        nodes = reliability(strength=0.6, stress=unit)
    np.testing.assert_allclose(evaluate(nodes["R"]), BY_ROW.cdf(0.6))


def test_an_observed_sample_stands_for_the_part():
    with pm.Model():
        coupons = observe("x", ssr.Sized(VALUES, 10, at=70), "lognormal", mu=-0.7, sigma=0.4)
        nodes = reliability(strength=coupons, stress=0.2)
    assert evaluate(nodes["R"]) == pytest.approx(stats.lognorm(0.4, 0, np.exp(-0.7)).sf(0.2) ** 7)


WEIBULL = {"family": "weibull", "shape": 2, "scale": 1}


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda: observe("x", VALUES, "weibull", shape=2), "needs scale"),
        (lambda: observe("x", VALUES, "weibull", shape=2, scael=1), "scale"),
        (lambda: observe("x", VALUES, "weibull", shape=-2, scale=1), "above 0"),
        (lambda: observe("x", VALUES, "weibull", shape="two", scale=1), "finite numbers"),
        (lambda: observe("x", VALUES, "weibull", shape=2, scale=[1, 2]), "one for each row"),
        (lambda: observe("x", -VALUES, **WEIBULL), "outside the support"),
        (lambda: observe("x", SAMPLES["step"], **WEIBULL), "needs acceleration"),
        (
            lambda: observe("x", SAMPLES["upper"], "weibull", shape=2, scale=SCALES),
            "one population",
        ),
        (lambda: observe("x", pm.Data("d", VALUES), **WEIBULL), "not a tensor"),
        (lambda: observe("x", VALUES, copula="frank", dependence=2, **WEIBULL), "paired_with"),
        (lambda: reliability(strength=2.0, stress=stats.norm()), "Neither role"),
        (
            lambda: reliability(strength=distribution(**WEIBULL), stress=pm.Normal.dist()),
            "PyMC's own",
        ),
        (
            lambda: reliability(strength=distribution(**WEIBULL), stress=SAMPLES["censored"]),
            "is data",
        ),
        (
            lambda: [reliability(strength=distribution(**WEIBULL), stress=1) for _ in "12"],
            "already",
        ),
        (
            lambda: reliability(
                strength=observe("x", VALUES, "weibull", shape=2, scale=SCALES), stress=1
            ),
            "varies by row",
        ),
    ],
)
def test_mistakes_are_named(mistake, words):
    with pm.Model(), pytest.raises(ssr.InputError, match=words):
        mistake()


def test_a_model_must_be_open_and_parameters_valid():
    with pytest.raises(ssr.InputError, match="with pm.Model"):
        observe("x", VALUES, **WEIBULL)
    with pm.Model() as model:
        observe("x", VALUES, "weibull", shape=2, scale=pm.Normal("a"))
    assert model.compile_logp(mode="FAST_COMPILE")({"a": -1.0}) == -np.inf
