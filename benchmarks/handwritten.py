"""The peer: the multicomponent paper's model as a PyMC user would write it, with its defaults."""

import csv
from pathlib import Path

import numpy as np
import pymc as pm

DATA = Path(__file__).parent.parent / "bayes_ssr" / "datasets" / "fluid_and_device.csv"


def samples():
    rows = list(csv.DictReader(DATA.read_text().splitlines()))
    return {
        role: np.array([float(r["value"]) for r in rows if r["role"] == role])
        for role in ("strength", "stress")
    }


def burr_logp(x, shape, power):
    return (
        pm.math.log(shape * power)
        + (shape - 1) * pm.math.log(x)
        - (power + 1) * pm.math.log1p(x**shape)
    )


def fit(seed=1, rate=1.0):
    with pm.Model():
        shape, powers = pm.Gamma("shape", 1, rate), {}
        for role, values in samples().items():
            powers[role] = pm.Gamma(f"power_{role}", 1, rate)
            pm.CustomDist(role, shape, powers[role], logp=burr_logp, observed=values)
        pm.Deterministic("R", powers["stress"] / (powers["strength"] + powers["stress"]))
        return pm.sample(chains=4, random_seed=seed, progressbar=False)


if __name__ == "__main__":
    print(float(fit()["posterior"]["R"].mean()))
