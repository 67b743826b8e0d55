"""A small model for each kind of sample, and ways to evaluate graphs without compiling them."""

import numpy as np
import pytensor
from pymc.logprob.basic import conditional_logp
from scipy import stats

import bayes_ssr as ssr
from tests.helpers import FAILED, LOADS, SAMPLES, VALUES

UNCOMPILED = pytensor.compile.Mode(linker="py", optimizer=None)
REWRITTEN = pytensor.compile.Mode(linker="py", optimizer="fast_run").excluding("fusion", "inplace")
CHEAP = {"compile_kwargs": {"mode": "FAST_COMPILE"}}

_rng = np.random.default_rng(5)
LOT = np.repeat(list("abcd"), 6)
HEAT = np.tile([20.0, 60.0, 100.0], 8)
COUPONS = 50 * _rng.weibull(9, 24) * np.exp(np.repeat(_rng.normal(0, 0.15, 4), 6) - 0.002 * HEAT)
RUNOUT = ssr.Censored(np.minimum(COUPONS, 42), COUPONS < 42)
_SCORES = _rng.multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 20).T
PAIRS = stats.weibull_min(5, scale=[[10], [7]]).ppf(stats.norm.cdf(_SCORES))


def heated(sample):
    return ssr.Covariates(sample, {"heat": HEAT}, at={"heat": 80}, forms={"heat": "arrhenius"})


PLAIN = {"strength": VALUES, "stress": LOADS, "family": "weibull"}
KINDS = {
    "covariates": {"strength": heated(RUNOUT), "stress": 25.0},
    "sized": {
        "strength": ssr.Sized(SAMPLES["interval"], [1, 1, 2, 2, 5, 5], at=20),
        "family": "lognormal",
    },
    "truncated": {
        "strength": ssr.Truncated(ssr.Censored(VALUES, FAILED), [0, 0.1, 0.3, 0, 0.5, 0.2]),
        "stress": ssr.Ranked(LOADS[:6], [1, 1, 2, 2, 3, 3], set_size=3),
    },
    "k-records": {
        "strength": ssr.Records(VALUES, k=2),
        "stress": ssr.Ranked(LOADS[:6], [1, 1, 2, 2, 3, 3], records="upper"),
        "shared": "shape",
    },
    "first-failure": {
        "strength": ssr.Progressive(VALUES, [2, 0, 1, 0, 0, 3], group_size=3),
        "fixed": {"shape": 2.0},
        "quantities": [ssr.Repeated(30), ssr.System([[1, 2], [3]], name="R_net")],
    },
    "weibull3": {"strength": RUNOUT, "stress": 25.0, "family": "weibull3"},
    "gev": {"strength": 70.0, "stress": COUPONS, "family": "gev"},
    "transformed": {"family": {"strength": "exponentiated_weibull", "stress": "inverse_rayleigh"}},
    "lots": {"strength": ssr.Lots(heated(RUNOUT), LOT), "stress": 25.0},
    "one-sided lots": {
        "strength": ssr.Lots(
            ssr.Interval([None, None, 4, 4.2, 5, 5.1, 7, 7], [3, 3, 4, 4.2, 5, 5.1, None, None]),
            list("aabbccdd"),
        ),
        "stress": 1.0,
    },
    "two lots": {
        "strength": ssr.Lots(COUPONS, LOT),
        "stress": ssr.Lots(ssr.Censored(VALUES, FAILED, [1, 2, 1, 1, 3, 1]), list("xyzxyz")),
        "family": {"strength": "normal", "stress": "inverse_weibull"},
        "fixed": {"lot_sigma_stress": 0.2},
    },
    "gaussian pairs": {"strength": PAIRS[0], "stress": PAIRS[1], "copula": "gaussian"},
    **{
        f"{copula} pairs": {
            "strength": ssr.Censored(np.minimum(PAIRS[0], 10), PAIRS[0] < 10),
            "stress": ssr.Censored(np.minimum(PAIRS[1], 7.5), PAIRS[1] < 7.5),
            "copula": copula,
        }
        for copula in ("clayton", "gumbel", "frank")
    },
}


def model_of(kind, **changes):
    return ssr.StressStrength(**(PLAIN | KINDS[kind] | changes))


def evaluate(outputs, at=None):
    """At values for some of the graph's variables, which may be random ones."""
    at = at or {}
    function = pytensor.function(list(at), outputs, mode=UNCOMPILED, on_unused_input="ignore")
    return function(*at.values())


def observed_terms(built, at):
    """Each observed variable's log probability by row, at values of the free ones by name."""
    untransformed = {rv: rv.type(rv.name) for rv in built.free_RVs}
    data = {rv: built.rvs_to_values[rv] for rv in built.observed_RVs}
    terms = conditional_logp(untransformed | data)
    found = evaluate(
        [terms[value] for value in data.values()], {v: at[v.name] for v in untransformed.values()}
    )
    return {rv.name: rows for rv, rows in zip(data, found, strict=True)}
