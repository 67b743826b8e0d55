"""Measure bayes-ssr against its peers in one run, and write docs/performance.md. Needs Linux."""

import itertools
import logging
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import arviz as az
import numpy as np

import bayes_ssr as ssr
from benchmarks import handwritten, peers
from tools.generated import ROOT, hardware, table, write_block

SAMPLES = handwritten.samples()
FLAGS = [
    "--family",
    "burr12",
    "--shared",
    "shape",
    "--prior",
    "power=gamma(1,1)",
    "--prior",
    "shape=gamma(1,1)",
    "--seed",
    "1",
]
_calls = itertools.count(1)


def model():
    """A new model with new hyperparameters each time, so that no result can be reused."""
    prior = f"gamma(1, {1 + next(_calls) / 1e4})"
    return ssr.StressStrength(
        **SAMPLES, family="burr12", shared="shape", priors={"power": prior, "shape": prior}
    )


def timed(*works, repeats):
    """The median seconds of each, after one run to warm up; they take turns, to share any drift."""
    seconds = [[] for _ in works]
    for _ in range(repeats + 1):
        for work, record in zip(works, seconds, strict=True):
            start = time.perf_counter()
            work()
            record.append(time.perf_counter() - start)
    return [statistics.median(record[1:]) for record in seconds]


def process(*arguments):
    return subprocess.run(
        [sys.executable, *map(str, arguments)], check=True, capture_output=True, cwd=ROOT
    ).stdout


def duration(seconds):
    return f"{seconds:.2f} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def row(work, ours, peer_name, peer, target, gain=1.0):
    ratio = gain * peer / ours
    verdict = "" if target is None else f"{target}x, {'met' if ratio >= target else '**missed**'}"
    return (
        work,
        duration(ours),
        f"{peer_name}: {duration(peer)}",
        f"{ratio:,.{0 if ratio > 20 else 1}f}x",
        verdict,
    )


def against_jags(draws, target):
    """Both sides make this many draws, since each has a fixed cost that more draws would spread."""

    def exact():
        return ssr.sample(model(), "exact", draws=draws // 4, seed=1)

    ours, runs = [], []
    for _ in range(7):
        if not (run := peers.jags(SAMPLES, draws)):
            return
        runs.append(run)
        ours += timed(lambda: exact().interval(), repeats=20)
    seconds, chains = sorted(runs, key=lambda run: run[0])[3]
    effective = float(az.ess(chains))
    yield row(
        f"exact, effective draws a second from {draws:,}",
        statistics.median(ours),
        f"JAGS, {effective:,.0f} effective",
        seconds,
        target,
        float(az.ess(exact().idata)["R"]) / effective,
    )


def in_process():
    rebuild, refit = timed(
        lambda: handwritten.fit(rate=1 + next(_calls) / 1e4),
        lambda: ssr.sample(model(), seed=1),
        repeats=5,
    )
    exact, with_tree = timed(
        lambda: ssr.sample(model(), "exact", seed=1).interval(),
        lambda: ssr.sample(model(), "exact", seed=1).idata,
        repeats=100,
    )
    ours, theirs = (
        float(az.ess(tree)["R"])
        for tree in (ssr.sample(model(), "exact", seed=1).idata, handwritten.fit())
    )
    yield row("exact, effective draws a second", exact, "rebuild", rebuild, 100, ours / theirs)
    yield row(
        "the same, building the whole DataTree too",
        with_tree,
        "rebuild",
        rebuild,
        None,
        ours / theirs,
    )
    yield from against_jags(4000, 50)
    yield from against_jags(10_000, None)
    yield row("NUTS refit, with its checks", refit, "rebuild", rebuild, 8)

    grid = {
        "parameters": {"shape": 1.8, "power_strength": 0.29, "power_stress": 0.25},
        "sizes": [(19, 20)],
        "replicates": 2000,
    }
    (study,) = timed(
        lambda: ssr.study(model(), **grid, methods=["mle", "exact"], seed=1, progress=False),
        repeats=2,
    )
    yield row(
        "study, MLE and exact, a replicate on one core", study / 2000, "rebuild", rebuild, 500
    )
    sweep = {"priors": {"power": "gamma({}, 1)"}, "sweep": np.linspace(0.5, 5, 100), "seed": 1}
    (priors,) = timed(lambda: ssr.prior_sensitivity(model(), **sweep), repeats=3)
    yield row("prior_sensitivity, 100 priors", priors, "two rebuilds", 2 * rebuild, 1)

    estimates, records = (
        ssr.mle(model()).estimates,
        ssr.read_model(ROOT / "models" / "records_unit_burr3.toml"),
    )
    loop, bootstrap, pivots = timed(
        lambda: peers.scipy_refits(estimates, 100),
        lambda: ssr.mle(model()).interval("R", "boot-p", resamples=2000, seed=1),
        lambda: ssr.pivotal(records, "cc", draws=10_000, seed=1).interval(),
        repeats=3,
    )
    yield row("2,000 bootstrap refits", bootstrap, "SciPy loop, 20 times 100 refits", 20 * loop, 50)
    yield row("10,000 pivotal draws", pivots, "20 SciPy refits", loop / 5, 1)


def whole_processes():
    def command(method):
        return lambda: process(
            "-m", "bayes_ssr", "fit", handwritten.DATA, *FLAGS, "--method", method
        )

    script, *ours = timed(
        lambda: process(handwritten.__file__), *map(command, ("nuts", "mle", "exact")), repeats=3
    )
    for method, seconds, target in zip(("nuts", "mle", "exact"), ours, (1, 4, 4), strict=True):
        yield row(
            f"`bayes-ssr fit --method {method}`, whole process", seconds, "script", script, target
        )


def scaling():
    with tempfile.TemporaryDirectory() as folder:
        for job, label in (
            ("mle", "MLE with an interval, n a role"),
            ("exact", "exact, n a role"),
            ("read", "read_data, n rows of CSV"),
        ):
            measured = []
            for n in (100_000, 1_000_000):
                path = Path(folder) / "data.csv"
                if job == "read":
                    values = np.random.default_rng(1).weibull(2, n)
                    path.write_text(
                        "role,value,status\n"
                        + "".join(
                            f"{('strength', 'stress')[i % 2]},{v:.6f},1\n"
                            for i, v in enumerate(values)
                        )
                    )
                measured.append(
                    [
                        float(x)
                        for x in process(
                            "-m", "benchmarks.scaling", job, path if job == "read" else n
                        ).split()
                    ]
                )
            (small, _), (large, memory) = measured
            yield (
                label,
                duration(small),
                duration(large),
                f"{large / small:.1f}x",
                f"{memory:.0f} MB",
            )


if __name__ == "__main__":
    warnings.simplefilter("ignore", ssr.SSRWarning)
    logging.getLogger("pymc").setLevel(logging.ERROR)
    speed = table(("work", "ours", "peer", "ratio", "target"), [*in_process(), *whole_processes()])
    growth = table(
        ("work", "n = 100,000", "n = 1,000,000", "growth", "peak memory"), list(scaling())
    )
    print(text := f"{speed}\n\n{growth}\n\n{hardware()}")
    write_block("performance.md", "benchmarks", text)
