"""How often a named family's verdict is doubted: when the model is right, and when it misleads."""

import warnings

import numpy as np
from scipy import stats

import bayes_ssr as ssr
from bayes_ssr.common.progress import Progress
from tools.generated import table, write_block
from validation.false_pass import LOADS, STRENGTHS, load_factor

REPLICATES, BOUND_REPLICATES = 150, 1000
REVERSAL = "would reverse this PASS"
AGAINST = ("does not fit", "contradicts", "against the count", "rule out the", "reject a shared")
SOUND = [  # the true family, n, the load, and the rounding in standard deviations
    ("weibull", 10, "constant", 0),
    ("weibull", 30, "gumbel", 0),
    ("weibull", 100, "constant", 0.5),
    ("normal", 30, "constant", 0.5),
    ("lognormal", 10, "lognormal", 0),
    ("gamma", 100, "constant", 0),
]
MISLED = [  # the family named for Weibull strengths, n, and the limit on Pf
    ("lognormal", 10, 1e-3),
    ("lognormal", 30, 1e-6),
    ("lognormal", 100, 1e-2),
    ("normal", 30, 1e-3),
]


def verdict_of(truth, named, n, load, pf, target, rng, rounding=0):
    strengths = STRENGTHS[truth].rvs(n, random_state=rng)
    if step := rounding * STRENGTHS[truth].std():
        strengths = step * np.rint(strengths / step)
    stress, family = load_factor(truth, load, pf), {"strength": named}
    if load != "constant":
        stress, family["stress"] = stress * LOADS[load].rvs(n, random_state=rng), load
    model = ssr.StressStrength(strength=strengths, stress=stress, family=family)
    return ssr.sample(model, "exact", seed=int(rng.integers(2**31))).demonstrates(target)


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


def share(verdicts, *phrases):
    found = [any(p in text for text in each.warnings for p in phrases) for each in verdicts]
    return f"{np.mean(found):.2f}" if found else "-"


def sound_rows(rng):
    for truth, n, load, rounding in SOUND:
        verdicts = [
            verdict_of(truth, truth, n, load, 1e-4, 0.99, rng, rounding) for _ in range(REPLICATES)
        ]
        label = f"{truth}, n = {n}, {load} load" + ", rounded" * bool(rounding)
        passed = f"{np.mean(list(map(bool, verdicts))):.2f}"
        named = (*AGAINST, REVERSAL)
        other = [any(all(p not in t for p in named) for t in each.warnings) for each in verdicts]
        shares = share(verdicts, *AGAINST), share(verdicts, REVERSAL), f"{np.mean(other):.2f}"
        yield [label, passed, *shares]


def misled_rows(rng):
    cases = {
        f"weibull named {named}, n = {n}, Pf {pf:g}": (
            lambda named=named, n=n, pf=pf: verdict_of(
                "weibull", named, n, "constant", pf, 1 - pf, rng
            )
        )
        for named, n, pf in MISLED
    }
    cases["shapes 8 and 14 shared, n = 10"] = lambda: wrongly_shared(rng)
    for label, draw in cases.items():
        passes = [verdict for _ in range(REPLICATES) if (verdict := draw())]
        yield [label, f"{len(passes) / REPLICATES:.2f}", share(passes, REVERSAL, *AGAINST)]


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


def main():
    warnings.simplefilter("ignore", ssr.SSRWarning)
    rng = np.random.default_rng(1)
    write_block("validation.md", "loose_bounds", bound_rows())
    blocks = {
        "sound": (
            ["true and named model", "PASS", "evidence against", "a reversal", "any other warning"],
            sound_rows,
        ),
        "misled": (["wrong model", "false PASS", "of those, warned"], misled_rows),
    }
    with Progress("Warnings beside a verdict", len(SOUND) + len(MISLED) + 1) as progress:
        for name, (header, rows_of) in blocks.items():
            rows = []
            for row in rows_of(rng):
                rows.append(row)
                progress.advance()
            write_block("validation.md", name, table(header, rows))


if __name__ == "__main__":
    main()
