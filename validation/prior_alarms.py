"""How often `power_scaling` blames the prior: on healthy fits, and where it changes the verdict."""

import itertools
import sys
import warnings

import numpy as np

import bayes_ssr as ssr
from tools.generated import table, write_block

# The true parameters of each role, and the parameter of scatter on which a prior is placed.
WORLDS = {
    "normal": ({"mu": (500, 330), "sigma": (40, 30)}, "sigma"),
    "lognormal": ({"mu": (6.2, 5.75), "sigma": (0.1, 0.1)}, "sigma"),
    "weibull": ({"shape": (12, 8), "scale": (520, 300)}, "shape"),
    "gamma": ({"shape": (100, 80), "scale": (5, 4)}, "shape"),
}
SIZES, TARGETS = (5, 10, 30, 100), 1 - np.logspace(-1, -6, 11)


def blames(post):
    """Whether the row of R says that the prior matters, and whether any row speaks of conflict."""
    said = ssr.power_scaling(post)["diagnosis"]
    return said["R"].startswith("The prior"), said.str.contains("conflict").any()


def trial(family, n, constant, rng):
    """One data set under the defaults, a weak prior and a firm one that may well be wrong."""
    truth, scatter = WORLDS[family]
    parameters = {
        f"{name}_{role}": values[j]
        for name, values in truth.items()
        for j, role in enumerate(("strength", "stress"))
    }
    seed = int(rng.integers(2**31))
    model = ssr.simulate(parameters=parameters, family=family, n=n, seed=seed)
    model = model.replace(stress=350.0) if constant else model
    true = np.log(truth[scatter][0])
    weak = f"lognormal({true + rng.normal(0, 0.5)}, 2)"
    firm = f"lognormal({true + rng.normal(0, 0.4)}, {rng.choice([0.05, 0.1, 0.2, 0.4])})"
    default, vague, chosen = (
        ssr.sample(
            model.replace(priors=prior and {f"{scatter}_strength": prior}), "exact", seed=seed
        )
        for prior in (None, weak, firm)
    )
    # Each requirement whose verdict the prior changes counts once.
    changed = np.sum((default.lower_bound() >= TARGETS) != (chosen.lower_bound() >= TARGETS))
    return *blames(default), *blames(vague), changed, changed * blames(chosen)[0]


def run(replicates=8):
    rng, rows = np.random.default_rng(1), []
    for n in SIZES:
        cells = itertools.product(WORLDS, (True, False), range(replicates))
        found = np.array([trial(family, n, constant, rng) for family, constant, _ in cells])
        default, default_conflict, weak, weak_conflict = found[:, :4].mean(axis=0)
        changed, caught = found[:, 4:].sum(axis=0)
        rows.append(
            (
                n,
                len(found),
                f"{default:.0%}",
                f"{weak:.0%}",
                f"{max(default_conflict, weak_conflict):.0%}",
                f"{caught / changed:.0%} of {changed}",
            )
        )
    header = ("n", "data sets", "default priors", "a weak prior", "either, as a conflict")
    return table((*header, "verdicts that a firm prior changed"), rows)


def main(replicates=8):
    warnings.simplefilter("ignore", ssr.SSRWarning)
    print(text := run(replicates))
    write_block("priors.md", "prior alarms", text)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
