"""How often a verdict or a design value is doubted: when the model is right, and when it is not.

Name blocks on the command line to rewrite only those.
"""

import sys
import warnings
from functools import partial

import numpy as np
from scipy import signal, stats

import bayes_ssr as ssr
from bayes_ssr.common.progress import Progress
from tools.generated import table, write_block
from validation.false_pass import LOADS, STRENGTHS, load_factor

REPLICATES, BOUND_REPLICATES = 150, 1000
REVERSAL = {"other_family"}
EVIDENCE = {
    "against_count",
    "family_ruled_out",
    "heaped",
    "impossible_values",
    "misfit",
    "no_family_fits",
    "outlier",
    "pooled",
    "prior_conflict",
    "serial",
    "sharing_rejected",
    "unequal_scatter",
}
SOUND = [  # the true family, n, how the specimens were tested, and the load
    ("weibull", 10, "plain", "constant"),
    ("weibull", 30, "plain", "gumbel"),
    ("weibull", 100, "rounded", "constant"),
    ("normal", 30, "rounded", "constant"),
    ("lognormal", 10, "plain", "lognormal"),
    ("gamma", 100, "plain", "constant"),
]
SOUND_GROUPS = [
    ("normal", 18, "in 3 lots", "constant"),
    ("weibull", 30, "under 3 conditions", "gumbel"),
]
SOUND_VALUES = [  # the true family, n, how the specimens were tested, the arguments, the replicates
    ("normal", 18, "plain", {"family": "normal"}, 2000),
    ("weibull", 30, "plain", {"family": "weibull"}, 2000),
    ("normal", 18, "in 3 like lots", {"family": "normal", "pool_lots": True}, 2000),
    ("normal", 18, "in 3 lots", {"family": "normal"}, 2000),
    ("normal", 30, "in 5 lots", {"method": "anova"}, 2000),
    ("normal", 30, "under 3 conditions", {"family": "normal"}, 2000),
    ("weibull", 30, "plain", {}, 600),
    ("lognormal", 30, "plain", {}, 600),
    ("weibull", 18, "in 3 lots", {}, 150),
]
MISLED = [  # the family named for Weibull strengths, n, and the limit on Pf
    ("lognormal", 10, 1e-3),
    ("lognormal", 30, 1e-6),
    ("lognormal", 100, 1e-2),
    ("normal", 30, 1e-3),
]


def specimens(truth, n, tested, rng):
    """Lots differ by half the deviation within them, and conditions by one deviation a step."""
    values, deviation = STRENGTHS[truth].rvs(n, random_state=rng), STRENGTHS[truth].std()
    if tested == "plain":
        return values
    if tested == "rounded":
        return rounded(values, 0.2 * deviation)
    count = int(tested.split()[1])
    group = np.repeat(np.arange(count), n // count)
    effects = -1.0 * group
    if tested.endswith("lots"):
        effects = rng.normal(0, 0.0 if "like" in tested else 0.5, count)[group]
    moves = deviation * effects
    values = values + moves if truth == "normal" else values * np.exp(moves)
    if tested.endswith("lots"):
        return ssr.Lots(values, group)
    return ssr.Covariates(values, {"heat": group}, at={"heat": 0})


def rounded(values, step):
    return step * np.rint(values / step)


def verdict_of(truth, named, n, tested, load, pf, target, rng):
    """With no family named, that of the assessment."""
    strength, stress = specimens(truth, n, tested, rng), load_factor(truth, load, pf)
    family, seed = {"strength": named}, int(rng.integers(2**31))
    if load != "constant":
        stress, family["stress"] = stress * LOADS[load].rvs(n, random_state=rng), load
    if named is None:
        result = ssr.assess(strength=strength, stress=stress, draws=250, seed=seed)
    else:
        model = ssr.StressStrength(strength=strength, stress=stress, family=family)
        result = ssr.sample(model, "exact", seed=seed)
    return result.demonstrates(target)


def wrongly_shared(rng):
    """Weibull shapes of 8 and 14, fitted with one shape, against the true Pf as the limit."""
    own, load = stats.weibull_min(8), stats.weibull_min(14, scale=0.45)
    model = ssr.StressStrength(
        strength=own.rvs(10, random_state=rng),
        stress=load.rvs(10, random_state=rng),
        family="weibull",
        shared="shape",
    )
    target = 1 - ssr.failure_probability(strength=own, stress=load)
    return ssr.sample(model, "exact", seed=int(rng.integers(2**31))).demonstrates(target)


def repeated(label, draw, count=REPLICATES):
    """Each row has its own stream, so that a block repeats whether or not the others are run."""
    rng, results = np.random.default_rng(list(label.encode())), []
    with Progress(label, count) as progress:
        for _ in range(count):
            results.append(draw(rng))
            progress.advance()
    return results


def share(results, codes):
    found = [any(caution.code in codes for caution in each.warnings) for each in results]
    return f"{np.mean(found):.2f}" if found else "-"


def described(truth, n, tested):
    return f"{truth}, n = {n}" + f", {tested}" * (tested != "plain")


def verdict_rows(cases, named):
    for truth, n, tested, load in cases:
        label = f"{described(truth, n, tested)}, {load} load"
        draw = partial(verdict_of, truth, truth if named else None, n, tested, load, 1e-4, 0.99)
        verdicts = repeated(label, draw)
        others = {c.code for each in verdicts for c in each.warnings} - EVIDENCE - REVERSAL
        reversal = share(verdicts, REVERSAL) if named else "-"
        shares = share(verdicts, EVIDENCE), reversal, share(verdicts, others)
        passed = f"{np.mean(list(map(bool, verdicts))):.2f}"
        yield [label, "named" if named else "assessed", passed, *shares]


def sound_rows():
    yield from verdict_rows([*SOUND, *SOUND_GROUPS], named=True)
    yield from verdict_rows([*SOUND[:2], *SOUND_GROUPS], named=False)


def value_of(truth, n, tested, options, rng):
    return ssr.design_value(specimens(truth, n, tested, rng), **options)


def value_rows(cases=SOUND_VALUES):
    for truth, n, tested, options, count in cases:
        label = described(truth, n, tested)
        given = ", ".join(f"`{key}={value!r}`" for key, value in options.items()) or "none"
        values = repeated(label + given, partial(value_of, truth, n, tested, options), count)
        codes = EVIDENCE, {"misfit"}, {"outlier"}, {"unequal_scatter", "pooled"}
        yield [label, given, count, *(share(values, each) for each in codes)]


def misled_rows():
    cases = {
        f"weibull named {named}, n = {n}, Pf {pf:g}": partial(
            verdict_of, "weibull", named, n, "plain", "constant", pf, 1 - pf
        )
        for named, n, pf in MISLED
    }
    cases["shapes 8 and 14 shared, n = 10"] = wrongly_shared
    for label, draw in cases.items():
        passes = [verdict for verdict in repeated(label, draw) if verdict]
        yield [label, f"{len(passes) / REPLICATES:.2f}", share(passes, REVERSAL | EVIDENCE)]


def loads_in_time(correlation, rng):
    """Gumbel loads whose normal scores are a first-order autoregression."""
    noise = np.sqrt(1 - correlation**2) * rng.normal(size=300)
    scores = signal.lfilter([1], [1, -correlation], noise)[200:]
    loads = LOADS["gumbel"].ppf(stats.norm.cdf(scores))
    return ssr.StressStrength(strength=2, stress=loads, family="gumbel")


def two_suppliers(truths, n, family, stopped_at, rng):
    values = np.concatenate([truth.rvs(n, random_state=rng) for truth in truths])
    seen = ssr.Censored(np.minimum(values, stopped_at), values < stopped_at)
    strength = ssr.Covariates(seen, {"supplier": np.repeat(["A", "B"], n)}, at={"supplier": "B"})
    return ssr.StressStrength(strength=strength, stress=0.5, family=family)


def one_wide_lot(rng):
    lot = np.repeat([0, 1, 2], 10)
    strength = ssr.Lots(rng.normal(1, np.array([0.02, 0.02, 0.06])[lot]), lot)
    return ssr.StressStrength(strength=strength, stress=0.5, family="normal")


def coarse(n, step, rng):
    values = rounded(rng.normal(50, 1, n) + rng.random(), step)
    return ssr.StressStrength(strength=values, stress=40, family="normal")


def sick_rows():
    normals = [stats.norm(50, deviation) for deviation in (1.1, 3.2)]
    weibulls = [stats.weibull_min(shape) for shape in (28, 15)]
    cases = {
        "serial": {
            f"100 loads, lag-1 correlation {r:g}": partial(loads_in_time, r) for r in (0, 0.8, 0.95)
        },
        "unequal_scatter": {
            "deviations 1.1 and 3.2, 10 of each": partial(two_suppliers, normals, 10, "normal", 99),
            "deviations 1.1 and 3.2, 20 of each": partial(two_suppliers, normals, 20, "normal", 99),
            "the same, half censored": partial(two_suppliers, normals, 20, "normal", 50),
            "Weibull shapes 28 and 15, 30 of each": partial(
                two_suppliers, weibulls, 30, "weibull", 99
            ),
            "one of 3 lots of 10 with thrice the deviation": one_wide_lot,
        },
        "heaped": {
            f"30 values, a step of {step:g} deviations": partial(coarse, 30, step)
            for step in (0.2, 0.5, 1)
        },
    }
    for code, models in cases.items():
        for label, model in models.items():

            def draw(rng, model=model):
                # The evidence is the same beside a FAIL, which tries no other family.
                return ssr.sample(model(rng), "exact", draws=100, seed=1).demonstrates(1 - 1e-12)

            yield [f"`{code}`", label, share(repeated(label, draw), {code})]


def bound_rows():
    """False passes of the frequentist bounds, for ten Weibull strengths against a constant."""
    methods = [f"mle:{name}" for name in ("wald", "boot-p", "logit", "profile", "rstar")]
    found = ssr.study(
        family="weibull",
        stress=load_factor("weibull", "constant", 1e-2),
        parameters={"shape": STRENGTHS["weibull"].args[0], "scale": 1},
        sizes=[10],
        estimands=["R"],
        methods=methods,
        replicates=BOUND_REPLICATES,
        resamples=199,
        seed=1,
        workers=1,
    )
    found = found.set_index("method")["false_pass"]
    return table([name[4:] for name in methods], [[f"{found[name]:.2f}" for name in methods]])


TABLES = {
    "sound": (
        ["true model", "family", "PASS", "evidence against", "a reversal", "any other caution"],
        sound_rows,
    ),
    "sound_values": (
        [
            "true model",
            "arguments",
            "tests",
            "evidence against",
            "fit",
            "outliers",
            "groups differ",
        ],
        value_rows,
    ),
    "misled": (["wrong model", "false PASS", "of those, warned"], misled_rows),
    "sick": (["caution", "data", "rings"], sick_rows),
}


def main(blocks=()):
    warnings.simplefilter("ignore", ssr.SSRWarning)
    for name in blocks or ("loose_bounds", *TABLES):
        if name == "loose_bounds":
            write_block("validation.md", name, bound_rows())
        else:
            header, rows = TABLES[name]
            write_block("validation.md", name, table(header, list(rows())))


if __name__ == "__main__":
    main(sys.argv[1:])
