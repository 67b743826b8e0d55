"""The peer for lots: a non-centred hierarchical model, as a PyMC user would write it."""

import numpy as np
import pymc as pm

LOAD = 85.0


def our_priors(family, width):
    """The priors of `fit`, in our words."""
    if family == "normal":
        return {
            "mu": "normal(100, 20)",
            "sigma": f"halfnormal({10 * width})",
            "lot_sigma": "halfnormal(10)",
        }
    return {
        "scale": "lognormal(4.6, 0.2)",
        "shape": f"lognormal(3, {width})",
        "lot_sigma": "halfnormal(0.1)",
    }


def fit(values, lot, family, width):
    """For Weibull lots it leaves out R, which has no closed form; ours includes that integral."""
    with pm.Model():
        lot_sigma = pm.HalfNormal("lot_sigma_strength", 10 if family == "normal" else 0.1)
        effect = lot_sigma * pm.Normal("z", shape=int(np.max(lot)) + 1)
        if family == "normal":
            mu, sigma = pm.Normal("mu", 100, 20), pm.HalfNormal("sigma", 10 * width)
            pm.Normal("strength", mu + effect[lot], sigma, observed=values)
            total = pm.math.sqrt(sigma**2 + lot_sigma**2)
            pm.Deterministic("R", pm.math.invprobit((mu - LOAD) / total))
        else:
            scale, shape = pm.LogNormal("scale", 4.6, 0.2), pm.LogNormal("shape", 3, width)
            pm.Weibull("strength", shape, scale * pm.math.exp(effect[lot]), observed=values)
        return pm.sample(chains=4, random_seed=1, progressbar=False)
