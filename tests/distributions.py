"""Independent statements of the families that `tests.helpers.SCIPY` lacks."""

import mpmath as mp
import numpy as np
from scipy import stats


class _Reciprocal:
    """1 / X, for a frozen SciPy distribution of X."""

    def __init__(self, base):
        self.base = base

    def logpdf(self, x):
        return self.base.logpdf(1 / x) - 2 * np.log(x)

    def logcdf(self, x):
        return self.base.logsf(1 / x)

    def logsf(self, x):
        return self.base.logcdf(1 / x)

    def ppf(self, p):
        return 1 / self.base.isf(p)


class _Powered:
    """F^power, for a frozen SciPy distribution F."""

    def __init__(self, base, power):
        self.base, self.power = base, power

    def logpdf(self, x):
        return np.log(self.power) + self.base.logpdf(x) + (self.power - 1) * self.base.logcdf(x)

    def logcdf(self, x):
        return self.power * self.base.logcdf(x)

    def logsf(self, x):
        return np.log(-np.expm1(self.logcdf(x)))

    def ppf(self, p):
        return self.base.ppf(p ** (1 / self.power))


class _Kumaraswamy:
    """x^shape has a beta(1, power) distribution."""

    def __init__(self, shape, power):
        self.shape, self.beta = shape, stats.beta(1, power)

    def logpdf(self, x):
        return self.beta.logpdf(x**self.shape) + np.log(self.shape * x ** (self.shape - 1))

    def ppf(self, p):
        return self.beta.ppf(p) ** (1 / self.shape)

    def __getattr__(self, tail):
        return lambda x: getattr(self.beta, tail)(x**self.shape)


def _from_hazard(hazard):
    return -mp.expm1(-hazard), mp.exp(-hazard)


def _powered(tails, power):
    below, above = tails
    return _from_hazard(-power * (mp.log(below) if below < 0.5 else mp.log1p(-above)))[::-1]


def _gamma(x, shape):
    return tuple(mp.gammainc(shape, *ends, regularized=True) for ends in ((0, x), (x, mp.inf)))


def _fatigue(x, shape, scale):
    z = (mp.sqrt(x / scale) - mp.sqrt(scale / x)) / shape
    return mp.ncdf(z), mp.ncdf(-z)


# By name: SciPy's version; (F, S) at x in mpmath; and parameters of a strength and of a stress.
MORE = {
    "rayleigh": (
        lambda scale: stats.rayleigh(scale=scale),
        lambda x, scale: _from_hazard(x**2 / (2 * scale**2)),
        ({"scale": 0.6}, {"scale": 0.25}),
    ),
    "lomax": (
        lambda scale, power: stats.lomax(power, scale=scale),
        lambda x, scale, power: _from_hazard(power * mp.log1p(x / scale)),
        ({"scale": 1.1, "power": 1.4}, {"scale": 0.5, "power": 2.0}),
    ),
    "kumaraswamy": (
        _Kumaraswamy,
        lambda x, shape, power: _from_hazard(-power * mp.log1p(-(x**shape))),
        ({"shape": 3.0, "power": 2.5}, {"shape": 1.8, "power": 6.0}),
    ),
    "birnbaum_saunders": (
        lambda shape, scale: stats.fatiguelife(shape, scale=scale),
        _fatigue,
        ({"shape": 0.3, "scale": 0.6}, {"shape": 0.8, "scale": 0.25}),
    ),
    "weibull3": (
        lambda shape, scale, threshold: stats.weibull_min(shape, threshold, scale),
        lambda x, shape, scale, threshold: _from_hazard(((x - threshold) / scale) ** shape),
        (
            {"shape": 2.6, "scale": 0.5, "threshold": 0.1},
            {"shape": 2.2, "scale": 0.3, "threshold": 0.03},
        ),
    ),
    "gev": (
        lambda mu, sigma, xi: stats.genextreme(-xi, mu, sigma),
        lambda x, mu, sigma, xi: _from_hazard((1 + xi * (x - mu) / sigma) ** (-1 / xi))[::-1],
        ({"mu": 0.5, "sigma": 0.15, "xi": -0.2}, {"mu": 0.25, "sigma": 0.1, "xi": 0.15}),
    ),
    "exponentiated_exponential": (
        lambda scale, power: stats.exponweib(power, 1, scale=scale),
        lambda x, scale, power: _powered(_from_hazard(x / scale), power),
        ({"scale": 0.3, "power": 4.0}, {"scale": 0.2, "power": 1.5}),
    ),
    "exponentiated_weibull": (
        lambda shape, scale, power: stats.exponweib(power, shape, scale=scale),
        lambda x, shape, scale, power: _powered(_from_hazard((x / scale) ** shape), power),
        ({"shape": 2.0, "scale": 0.5, "power": 2.0}, {"shape": 1.5, "scale": 0.3, "power": 0.8}),
    ),
    "exponentiated_lomax": (
        lambda scale, power, exponent: _Powered(stats.lomax(power, scale=scale), exponent),
        lambda x, scale, power, exponent: _powered(
            _from_hazard(power * mp.log1p(x / scale)), exponent
        ),
        (
            {"scale": 0.4, "power": 1.6, "exponent": 2.0},
            {"scale": 0.3, "power": 2.0, "exponent": 1.2},
        ),
    ),
    "inverse_weibull": (
        lambda shape, scale: stats.invweibull(shape, scale=scale),
        lambda x, shape, scale: _from_hazard((scale / x) ** shape)[::-1],
        ({"shape": 3.0, "scale": 0.5}, {"shape": 2.0, "scale": 0.2}),
    ),
    "inverse_gamma": (
        lambda shape, scale: stats.invgamma(shape, scale=scale),
        lambda x, shape, scale: _gamma(scale / x, shape)[::-1],
        ({"shape": 6.0, "scale": 3.0}, {"shape": 3.0, "scale": 0.7}),
    ),
    "inverse_burr12": (
        lambda shape, power: stats.burr(shape, power),
        lambda x, shape, power: _from_hazard(power * mp.log1p(x**-shape))[::-1],
        ({"shape": 3.0, "power": 0.7}, {"shape": 2.0, "power": 0.4}),
    ),
    "inverse_exponentiated_rayleigh": (
        lambda scale, power: _Reciprocal(stats.exponweib(power, 2, scale=2**0.5 / scale)),
        lambda x, scale, power: _powered(_from_hazard(scale**2 / (2 * x**2)), power)[::-1],
        ({"scale": 0.8, "power": 1.5}, {"scale": 0.4, "power": 2.5}),
    ),
}


def scipy_version(name, parameters):
    return MORE[name][0](**parameters)


def exact_tails(name, x, parameters):
    """F and S at x, each computed directly."""
    return MORE[name][1](x, **{key: mp.mpf(value) for key, value in parameters.items()})


def typical(name):
    return MORE[name][2]


def true_values(name):
    """The typical parameters under their full names."""
    roles = zip(("strength", "stress"), typical(name), strict=True)
    return {f"{key}_{role}": value for role, values in roles for key, value in values.items()}
