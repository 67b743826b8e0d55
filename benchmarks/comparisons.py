"""What is timed against what. Each comparison runs in a process of its own.

A comparison is a generator, so that it can clean up after itself. With `small` it only shows that
it works.
"""

import contextlib
import csv
import itertools
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import bayes_ssr as ssr
from benchmarks import peers
from benchmarks.timing import Comparison, Job
from tools.generated import ROOT

COMPARISONS = {}  # by name: the context manager, and the names of its rows
DATA = ROOT / "bayes_ssr" / "datasets" / "fluid_and_device.csv"
ELECTRODES = ROOT / "bayes_ssr" / "datasets" / "electrode_connector.csv"
SAMPLES = {
    role: getattr(ssr.datasets.load("fluid_and_device"), role).values
    for role in ("strength", "stress")
}
_calls = itertools.count(1)


def comparison(*rows):
    def register(generator):
        COMPARISONS[generator.__name__] = contextlib.contextmanager(generator), rows

    return register


def nudge():
    """A new number near 1 at each call, for a hyperparameter, so that no result can be reused."""
    return 1 + next(_calls) / 1e4


def burr():
    prior = f"gamma(1, {nudge()})"
    return ssr.StressStrength(
        **SAMPLES, family="burr12", shared="shape", priors={"power": prior, "shape": prior}
    )


def exact(model, draws=4000):
    """From the model to an interval, as a user would go."""
    post = ssr.sample(model, "exact", draws=draws // 4, seed=1)
    post.interval()
    return post


def ess(result, name="R"):
    import arviz as az

    if isinstance(result, np.ndarray):
        return float(az.ess(result))
    return float(az.ess(getattr(result, "idata", result), var_names=[name])[name])


def process(*arguments):
    subprocess.run(
        [sys.executable, *map(str, arguments)], check=True, capture_output=True, cwd=ROOT
    )


def study(replicates, **options):
    truth = {"shape": 1.8, "power_strength": 0.29, "power_stress": 0.25}
    return ssr.study(
        burr(),
        parameters=truth,
        sizes=[(19, 20)],
        replicates=replicates,
        methods=["mle", "exact"],
        seed=1,
        progress=False,
        **options,
    )


@comparison("exact", "datatree", "log_likelihood", "nuts_refit", "study", "sweep")
def pymc_rebuild(small):
    from benchmarks import handwritten

    def with_tree():
        return ssr.sample(burr(), "exact", seed=1).idata

    def with_pointwise():
        tree = with_tree()
        tree["log_likelihood"].to_dataset().load()
        return tree

    replicates, priors = (50, 5) if small else (2000, 100)
    sweep = {"priors": {"power": "gamma({}, 1)"}, "sweep": np.linspace(0.5, 5, priors), "seed": 1}
    yield Comparison(
        {
            "exact": Job(
                "exact, to an interval", lambda: exact(burr()), 100, effective=ess, faster=100
            ),
            "datatree": Job("exact, with its DataTree", with_tree, 100, effective=ess, faster=300),
            "log_likelihood": Job(
                "the same, reading its log_likelihood too", with_pointwise, 50, effective=ess
            ),
            "nuts_refit": Job(
                "NUTS refit, with its checks", lambda: ssr.sample(burr(), seed=1), 5, faster=20
            ),
            "study": Job(
                "a replicate of a study, by MLE and exact",
                lambda: study(replicates),
                scale=1 / replicates,
                faster=500,
            ),
            "sweep": Job(
                f"`prior_sensitivity`, {priors} priors",
                lambda: ssr.prior_sensitivity(burr(), **sweep),
                faster=0.5,
            ),
        },
        Job("rebuild", lambda: handwritten.fit(rate=nudge()), 2, effective=ess),
    )


def _against_jags(draws, target):
    """Both sides make this many draws, since each has a fixed cost that more draws would spread."""
    ours = Job(
        f"exact, {draws:,} draws", lambda: exact(burr(), draws), 100, effective=ess, faster=target
    )
    theirs = Job("JAGS", lambda: peers.jags(SAMPLES, draws), 5, effective=ess, times_itself=True)
    return Comparison({f"jags_{draws}": ours}, theirs)


@comparison("jags_4000")
def jags_short(small):
    yield _against_jags(4000, 50)


@comparison("jags_10000")
def jags_long(small):
    yield _against_jags(10_000, 150)


@comparison("weibull_lognormal", "lognormal_gamma")
def no_closed_form(small):
    def job(strength, stress, target):
        family = {"strength": strength, "stress": stress}
        return Job(
            f"exact, {strength} against {stress}",
            lambda: exact(ssr.StressStrength(**SAMPLES, family=family)),
            30,
            slower=target,
        )

    yield Comparison(
        {
            "weibull_lognormal": job("weibull", "lognormal", 3),
            "lognormal_gamma": job("lognormal", "gamma", 6),
        },
        Job("Burr XII", lambda: exact(burr()), 100),
    )


@comparison("bootstrap", "pivots")
def scipy_loop(small):
    estimates, count = ssr.mle(burr()).estimates, 5 if small else 100
    records = ssr.read_model(ROOT / "models" / "records_unit_burr3.toml")
    yield Comparison(
        {
            "bootstrap": Job(
                "2,000 bootstrap refits",
                lambda: ssr.mle(burr()).interval("R", "boot-p", resamples=2000, seed=1),
                5,
                faster=50,
            ),
            "pivots": Job(
                "10,000 pivotal draws",
                lambda: ssr.pivotal(records, "cc", draws=10_000, seed=1).interval(),
                20,
                faster=100,
            ),
        },
        Job("2,000 SciPy refits", lambda: peers.scipy_refits(estimates, count), scale=2000 / count),
    )


@comparison("grouped_bootstrap")
def survivors(small):
    failures = np.sort(500 * np.random.default_rng(1).weibull(3, 12))

    def bootstrap(count):
        sample = ssr.Censored([*failures, 1.1 * failures[-1]], [1] * 12 + [0], [1] * 12 + [count])
        fit = ssr.mle(ssr.StressStrength(strength=sample, stress=300.0, family="weibull"))
        return fit.interval("R", "boot-p", resamples=100 if small else 2000, seed=1)

    many = Job("bootstrap, 200,000 survivors in a row", lambda: bootstrap(200_000), 3, slower=3)
    yield Comparison({"grouped_bootstrap": many}, Job("20 survivors", lambda: bootstrap(20), 3))


@comparison("nuts_process", "mle_process", "exact_process")
def pymc_script(small):
    flags = "--family burr12 --shared shape --prior power=gamma(1,1) --prior shape=gamma(1,1)"

    def job(method, target):
        arguments = [
            "-m",
            "bayes_ssr",
            "fit",
            DATA,
            *flags.split(),
            "--seed",
            1,
            "--method",
            method,
        ]
        label = f"`bayes-ssr fit --method {method}`, whole process"
        return Job(label, lambda: process(*arguments), faster=target)

    yield Comparison(
        {f"{m}_process": job(m, target) for m, target in (("nuts", 2), ("mle", 4), ("exact", 4))},
        Job("script", lambda: process(ROOT / "benchmarks" / "handwritten.py")),
    )


@comparison("assess", "assess_process", "design_value")
def assessment(small):
    data = ssr.datasets.load("electrode_connector")

    def assess():
        return ssr.assess(strength=data.strength, stress=data.stress, seed=1).demonstrates(0.99)

    command = ["-m", "bayes_ssr", "fit", ELECTRODES, "--require", 0.99, "--seed", 1]
    yield Comparison(
        {
            "assess": Job("`assess`, to a verdict", assess, 10, seconds=0.15),
            "assess_process": Job(
                "`bayes-ssr fit` with no family, whole process",
                lambda: process(*command),
                3,
                seconds=1.5,
            ),
            "design_value": Job(
                "`design_value` with no family", lambda: ssr.design_value(data.strength), 5
            ),
        }
    )


@comparison("redraw", "widget_checks")
def widget(small):
    data = ssr.datasets.load("carbon_fibre")
    model = ssr.StressStrength(strength=data.strength, stress=data.stress, family="weibull")
    explorer = ssr.explore(model, require=0.999)

    def redraw():
        explorer.choose(priors={"shape_strength": f"gamma({5 * nudge()}, 1)"})

    yield Comparison(
        {
            "redraw": Job("the widget's redraw for a new prior", redraw, 10, seconds=0.15),
            "widget_checks": Job(
                "the same, with the checks that follow it", lambda: (redraw(), explorer.check()), 5
            ),
        }
    )


def _in_lots(lots, each):
    rng, lot = np.random.default_rng(1), np.repeat(np.arange(lots), each)
    return 100 + rng.normal(0, 3, lots)[lot] + rng.normal(0, 4, lot.size), lot


def _lots_against_pymc(family):
    from benchmarks import handwritten_lots

    values, lot = _in_lots(5, 6)

    def model():
        priors = handwritten_lots.our_priors(family, nudge())
        return ssr.StressStrength(
            strength=ssr.Lots(values, lot),
            stress=handwritten_lots.LOAD,
            family=family,
            priors=priors,
        )

    def effective(result):  # Both sides name a parameter alike, and this one mixes worst.
        return ess(result, "lot_sigma_strength")

    label = f"5 {family} lots of 6"
    return Comparison(
        {
            f"{family}_lots": Job(
                f"{label}, exact", lambda: exact(model()), 3, effective=effective
            ),
            f"{family}_lots_nuts": Job(
                f"{label}, NUTS refit", lambda: ssr.sample(model(), seed=1), effective=effective
            ),
        },
        Job(
            "rebuild",
            lambda: handwritten_lots.fit(values, lot, family, nudge()),
            effective=effective,
        ),
    )


@comparison("normal_lots", "normal_lots_nuts")
def pymc_normal_lots(small):
    yield _lots_against_pymc("normal")


@comparison("weibull_lots", "weibull_lots_nuts")
def pymc_weibull_lots(small):
    yield _lots_against_pymc("weibull")


def _growth(name, what, make, sizes, repeats=1):
    """Ten times the size should take ten times as long; the target leaves room for the cache."""
    few, many = sizes
    label = f"{what}, {many:,}"
    large = Job(label, make(many), repeats, slower=12, shows_memory=True)
    return Comparison({name: large}, Job(f"{few:,}", make(few), repeats))


def _many_lots(family):
    def make(lots):
        sample = ssr.Lots(*_in_lots(lots, 10))
        return lambda: exact(ssr.StressStrength(strength=sample, stress=85.0, family=family))

    return make


@comparison("many_normal_lots")
def normal_lots_growth(small):
    what, sizes = "exact, normal lots of 10", (10, 100) if small else (100, 1000)
    yield _growth("many_normal_lots", what, _many_lots("normal"), sizes, 5)


@comparison("many_weibull_lots")
def weibull_lots_growth(small):
    what, sizes = "exact, Weibull lots of 10", (5, 50) if small else (100, 1000)
    yield _growth("many_weibull_lots", what, _many_lots("weibull"), sizes)


def _long_samples(estimate):
    def make(n):
        truth = {"shape": 2, "power_strength": 1, "power_stress": 3}
        model = ssr.simulate(parameters=truth, family="burr12", shared="shape", n=n, seed=1)
        return lambda: estimate(model.replace())

    return make


def _long(small):
    return (1000, 10_000) if small else (100_000, 1_000_000)


@comparison("long_mle")
def mle_growth(small):
    make = _long_samples(lambda model: ssr.mle(model).interval("R"))
    yield _growth("long_mle", "MLE with an interval, values a role", make, _long(small))


@comparison("long_exact")
def exact_growth(small):
    yield _growth("long_exact", "exact, values a role", _long_samples(exact), _long(small))


def _write_table(folder, rows):
    path, roles = Path(folder) / f"{rows}.csv", itertools.cycle(("strength", "stress"))
    with path.open("w") as file:
        file.write("role,value,status\n")
        values = np.random.default_rng(1).weibull(2, rows)
        file.writelines(f"{next(roles)},{value:.6f},1\n" for value in values)
    return path


@comparison("long_file")
def reading_growth(small):
    with tempfile.TemporaryDirectory() as folder:

        def make(rows):
            path = _write_table(folder, rows)
            return lambda: ssr.read_data(path)

        yield _growth("long_file", "`read_data`, rows of CSV", make, _long(small))


@comparison("read_data")
def csv_module(small):
    rows = _long(small)[1]
    with tempfile.TemporaryDirectory() as folder:
        path = _write_table(folder, rows)

        def bare():
            with path.open(newline="") as file:
                lines = itertools.islice(csv.reader(file), 1, None)
                return [(role, float(value), int(status)) for role, value, status in lines]

        ours = Job(f"`read_data`, {rows:,} rows", lambda: ssr.read_data(path), slower=0)
        yield Comparison({"read_data": ours}, Job("`csv.reader`, with no checks", bare))


@comparison("dask")
def dask_workers(small):
    from distributed import LocalCluster

    replicates = 100 if small else 2000
    local = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    local["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    local["env"] = {"PYTHONPATH": os.pathsep.join([str(ROOT), *sys.path])}
    with LocalCluster(n_workers=1, **local) as one, LocalCluster(n_workers=2, **local) as two:

        def job(label, cluster):
            return Job(label, lambda: study(replicates, scheduler=cluster.scheduler_address))

        ours = job(f"a study of {replicates:,} replicates on two Dask workers", two)
        yield Comparison({"dask": ours}, job("one worker", one))
