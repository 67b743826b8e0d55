import json
import warnings

import numpy as np
import pytest
from scipy import integrate, stats

import bayes_ssr as ssr
from bayes_ssr.quantities.distributions import known_distribution
from bayes_ssr.quantities.registry import build_known, describe_known

N = stats.Normal
STRENGTHS = [4.1, 5.2, 5.6, 6.3, 7.4, 8.0]
WEIBULL = stats.make_distribution(stats.weibull_min)(c=2.5)
HISTOGRAM = stats.rv_histogram(([1, 4, 0, 2], [1.0, 2, 2.5, 3, 4.5]), density=False)
# Each of the newer distributions, with its density from the classic ones.
NEWER = {
    "normal": (N(mu=3, sigma=0.5), stats.norm(3, 0.5).pdf),
    "standard": (N() * -0.5 + 3, stats.norm(3, 0.5).pdf),
    "uniform": (stats.Uniform(a=1, b=4), stats.uniform(1, 3).pdf),
    "truncated": (stats.truncate(N(mu=3, sigma=1), lb=2), stats.truncnorm(-1, np.inf, 3).pdf),
    "made": (2 * WEIBULL + 1, stats.weibull_min(2.5, 1, 2).pdf),
    "exp": (stats.exp(N(mu=1, sigma=0.2)), stats.lognorm(0.2, scale=np.e).pdf),
    "log": (stats.log(WEIBULL) + 3, stats.gumbel_l(3, 0.4).pdf),
    "power": (WEIBULL**2, stats.weibull_min(1.25).pdf),
    "reciprocal": (1 / WEIBULL, stats.invweibull(2.5).pdf),
    "order": (stats.order_statistic(stats.Uniform(a=0, b=4), r=2, n=3), stats.beta(2, 2, 0, 4).pdf),
    "mixture": (
        stats.Mixture([N(mu=2, sigma=0.2), 4 * WEIBULL], weights=[2 / 3, 1 / 3]),
        lambda x: (2 * stats.norm(2, 0.2).pdf(x) + stats.weibull_min(2.5, scale=4).pdf(x)) / 3,
    ),
}


def strictly(**roles):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return ssr.failure_probability(**roles)


def test_a_mixture_gives_the_weighted_sum():
    strength = stats.Mixture([N(mu=30, sigma=3), N(mu=50, sigma=4)], weights=[0.1, 0.9])
    assert strictly(strength=strength, stress=N(mu=20, sigma=4)) == pytest.approx(
        0.00227506, rel=2e-6
    )
    rare = stats.Mixture([N(mu=0, sigma=1), N(mu=40, sigma=1)], weights=[1 - 1e-9, 1e-9])
    assert strictly(strength=stats.norm(20), stress=rare) == pytest.approx(1e-9, rel=1e-7)


@pytest.mark.parametrize("name", list(NEWER))
def test_a_newer_distribution_is_a_known_role_and_is_stored(name):
    stress, density = NEWER[name]
    strength = stats.norm(6, 0.8)
    expected = integrate.quad(
        lambda x: density(x) * strength.cdf(x), -9, 2e3, points=[0, 1, 2, 4, 9, 60], epsabs=0
    )[0]
    assert strictly(strength=strength, stress=stress) == pytest.approx(expected, rel=2e-6)

    known = known_distribution("stress", stress)
    entry = json.loads(json.dumps(describe_known("stress", known), allow_nan=False))
    assert known_distribution("stress", build_known("stress", entry)) == known
    others = [known_distribution("stress", d) for key, (d, _) in NEWER.items() if key != name]
    assert known not in others


def test_a_posterior_against_a_mixture_is_that_against_its_parts():
    def draws(stress):
        model = ssr.StressStrength(strength=STRENGTHS, stress=stress, family="weibull")
        return ssr.sample(model, "exact", draws=50, seed=1).draws("Pf")

    parts = 2 * draws(stats.norm(2, 0.2)) + draws(stats.weibull_min(2.5, scale=4))
    np.testing.assert_allclose(draws(NEWER["mixture"][0]), parts / 3, rtol=1e-6)


def test_histograms_are_told_apart_and_stored():
    def model(stress):
        return ssr.StressStrength(strength=STRENGTHS, stress=stress, family="weibull")

    other = stats.rv_histogram(([1, 4, 1, 2], [1.0, 2, 2.5, 3, 4.5]), density=False)
    assert model(HISTOGRAM()) == model(HISTOGRAM) != model(other())
    entry = json.loads(
        json.dumps(describe_known("stress", known_distribution("stress", HISTOGRAM)))
    )
    assert model(build_known("stress", entry)) == model(HISTOGRAM)


class Stretched(stats.rv_continuous):
    stretch = 1.0

    def _cdf(self, x):
        return -np.expm1(-x / self.stretch)

    def _ppf(self, p):
        return -self.stretch * np.log1p(-p)


def test_a_users_own_distribution_is_compared_by_value_and_not_stored():
    first, second = Stretched(a=0)(), Stretched(a=0)()
    assert known_distribution("stress", first) == known_distribution("stress", second)
    second.dist.stretch = 2.0
    assert known_distribution("stress", first) != known_distribution("stress", second)
    for own in (first, 2 ** N()):
        with pytest.raises(ssr.InputError, match="cannot be stored"):
            describe_known("stress", known_distribution("stress", own))


@pytest.mark.parametrize(
    "bad", [N, N(mu=[1, 2], sigma=1), N(mu=0, sigma=-1), stats.Binomial(n=3, p=0.5)]
)
def test_what_is_not_one_continuous_distribution_is_refused(bad):
    with pytest.raises(ssr.InputError, match="stress"):
        ssr.failure_probability(strength=stats.norm(), stress=bad)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"scipy": "Mixture", "components": [{"scipy": "norm"}], "weights": [0.5]}, "cannot build"),
        ({"scipy": "truncate", "lb": 0}, "Unknown SciPy distribution"),
        ({"scipy": "Normal", "loc": 3}, "Valid: mu, sigma"),
        ({"scipy": "rv_histogram", "heights": [1], "edges": [2, 1]}, "rising edges"),
        ({"scipy": "describe"}, "Unknown SciPy distribution"),
    ],
)
def test_a_wrong_entry_is_explained(entry, message):
    with pytest.raises(ssr.InputError, match=message):
        build_known("stress", entry)
