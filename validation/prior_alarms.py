"""How often `prior_conflict` rings: on priors that are right, and on those that turn a verdict."""

import sys
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

import bayes_ssr as ssr
from bayes_ssr.common.progress import Progress
from tools.generated import table, write_block

# Each parameter's usual value and its step, in logs. A step moves the level by one deviation of
# the values, and changes their scatter by a factor of 1.6, or that between lots by 2.5.
FAMILIES = {
    "weibull": {"shape": (12, 0.45), "scale": (520, 0.1)},
    "normal": {"sigma": (40, 0.45), "mu": (500, 0.08)},
    "lognormal": {"sigma": (0.1, 0.45), "mu": (6.2, 0.016)},
    "gamma": {"shape": (100, 0.9), "scale": (5, 0.9)},
}
LAWS = {
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "normal": lambda sigma, mu: stats.norm(mu, sigma),
    "lognormal": lambda sigma, mu: stats.lognorm(sigma, scale=np.exp(mu)),
    "gamma": lambda shape, scale: stats.gamma(shape, scale=scale),
}
LOT_SIGMA = (20, 0.9)
KINDS = ("between", "gamma", "normal", "uniform")
TARGETS = 1 - np.logspace(-1, -6, 6)


class Setting(NamedTuple):
    family: str
    n: int
    failing: float = 1.0  # the share expected to fail before the test stops
    lots: int = 0
    shared: bool = False  # whether loads are measured too, and share the scatter

    def __str__(self):
        label = f"{self.family}, n = {self.n}" + f" in {self.lots} lots" * bool(self.lots)
        label += f", {1 - self.failing:.0%} survive" * (self.failing < 1)
        return label + ", shape shared with the loads" * self.shared

    @property
    def parameters(self):
        return FAMILIES[self.family] | ({"lot_sigma": LOT_SIGMA} if self.lots else {})


SETTINGS = [
    Setting("weibull", 5),
    Setting("normal", 10),
    Setting("gamma", 15),
    Setting("weibull", 30),
    Setting("lognormal", 100),
    Setting("weibull", 20, failing=0.5),
    Setting("lognormal", 30, failing=0.1),
    Setting("normal", 18, lots=3),
    Setting("normal", 32, lots=8),
    Setting("weibull", 10, shared=True),
]


def prior_of(kind, centre, width):
    """The user's text and SciPy's law, for a prior of about this width in logs."""
    if kind == "between":
        law = stats.lognorm(width, scale=centre)
        return "between({}, {})".format(*law.interval(0.9)), law
    if kind == "gamma":
        shape = width**-2
        return f"gamma({shape}, {shape / centre})", stats.gamma(shape, scale=centre / shape)
    if kind == "normal":
        law = stats.truncnorm(-1 / width, np.inf, centre, centre * width)
        return f"normal({centre}, {centre * width})", law
    low, high = centre * np.exp(np.sqrt(3) * width * np.array([-1, 1]))
    return f"uniform({low}, {high})", stats.uniform(low, high - low)


def model_of(setting, truth, rng):
    """Data from these parameters, against a load that one unit in 1,000 of a lot cannot bear."""
    law = LAWS[setting.family](*(truth[name] for name in FAMILIES[setting.family]))
    strength, stress = law.rvs(setting.n, random_state=rng), law.ppf(1e-3)
    if setting.lots:
        lot = np.arange(setting.n) % setting.lots
        strength = ssr.Lots(strength + rng.normal(0, truth["lot_sigma"], setting.lots)[lot], lot)
    if setting.failing < 1:
        stop = law.ppf(setting.failing)
        strength = ssr.Censored(np.minimum(strength, stop), failed=strength < stop)
    if setting.shared:
        stress = law.rvs(setting.n, random_state=rng) * stress / truth["scale"]
    shared = "shape" if setting.shared else None
    return ssr.StressStrength(
        strength=strength, stress=stress, family=setting.family, shared=shared
    )


def full_name(name, setting):
    return name if setting.shared and name == "shape" else f"{name}_strength"


def fit(model, rng):
    return ssr.sample(model, "exact", seed=int(rng.integers(2**31)))


def rings(post):
    return any(caution.code == "prior_conflict" for caution in post.evidence())


def right_priors(setting, kind, rng):
    """Priors on some of the parameters, whose true values are drawn from them."""
    truth = {name: usual for name, (usual, _) in setting.parameters.items()}
    priors = {}
    for name in rng.choice(list(truth), rng.integers(len(truth)) + 1, replace=False):
        usual, step = setting.parameters[name]
        text, law = prior_of(kind, usual, step * rng.choice([0.1, 0.3, 1.0]))
        priors[full_name(name, setting)], truth[name] = text, law.rvs(random_state=rng)
    return {"false_alarm": rings(fit(model_of(setting, truth, rng).replace(priors=priors), rng))}


def wrong_prior(setting, kind, rng):
    """A firm prior on one parameter, from one to three steps off to either side."""
    truth = {name: usual for name, (usual, _) in setting.parameters.items()}
    name = rng.choice(list(truth))
    usual, step = setting.parameters[name]
    centre = usual * np.exp(step * rng.uniform(1, 3) * rng.choice([-1, 1]))
    text, law = prior_of(kind, centre, step * rng.choice([0.1, 0.3]))
    name, model = full_name(name, setting), model_of(setting, truth, rng)
    plain, misled = fit(model, rng), fit(model.replace(priors={name: text}), rng)
    if np.array_equal(plain.lower_bound() >= TARGETS, misled.lower_bound() >= TARGETS):
        return {}
    found = {"caught": rings(misled)}
    low, high = np.quantile(plain.draws(name), [0.025, 0.975])
    if high < law.ppf(0.025) or low > law.ppf(0.975):
        found["caught_if_apart"] = found["caught"]
    return found


def trials(trial, replicates, seed):
    rng, rows = np.random.default_rng(seed), []
    with Progress(trial.__name__.replace("_", " "), len(SETTINGS) * replicates) as progress:
        for setting in SETTINGS:
            for replicate in range(replicates):
                kind = KINDS[replicate % len(KINDS)]
                try:
                    found = trial(setting, kind, rng)
                except ssr.EstimationError:
                    found = {"refused": True}
                rows.append({"setting": str(setting), "kind": f"all, `{kind}` priors", **found})
                progress.advance()
    return pd.DataFrame(rows)


def summary(found):
    def row(label, part):
        columns = (part[key].dropna() for key in ("false_alarm", "caught_if_apart", "caught"))
        return [label, *(f"{c.mean():.0%} of {len(c):,}" if len(c) else "-" for c in columns)]

    groups = [*found.groupby("setting", sort=False), *found.groupby("kind"), ("all", found)]
    header = ("data", "right priors", "contradicted, and turns a verdict", "any that turns one")
    refused = int(found["refused"].count()) if "refused" in found else 0
    rows = [row(*group) for group in groups]
    return f"{table(header, rows)}\n\nThe exact method refused {refused} of {len(found):,} trials."


def main(replicates=200):
    warnings.simplefilter("ignore", ssr.SSRWarning)
    found = pd.concat([trials(right_priors, replicates, 1), trials(wrong_prior, replicates, 2)])
    print(text := summary(found))
    write_block("priors.md", "prior alarms", text)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
