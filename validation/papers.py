"""Regenerate the tables of docs/papers.md: each paper's printed figures beside ours."""

import sys
import warnings

import numpy as np

import bayes_ssr as ssr
from tools.generated import table, write_block
from validation import rao_tables

HEADER = ("figure", "paper", "ours")


def _study(name, **changes):
    return ssr.study(name, seed=1, progress=False, **changes)


def _text(*values, digits=4):
    return ", ".join(f"{value:.{digits}f}" for value in values)


def _interval(ends, digits=4):
    return f"({_text(*ends, digits=digits)})"


def _simulated(row, metric, digits):
    if np.isinf(row[metric]):
        return "infinite"
    return f"{row[metric]:.{digits}f} ± {row[f'{metric}_mcse']:.{digits}f}"


def step_stress():
    model = ssr.read_model("step_stress_burr12")
    fit, post = ssr.mle(model), ssr.sample(model, "exact", draws=25_000, seed=1)
    row = ssr.study(
        model,
        parameters={"power_stress": 0.5, "power_strength": 1.5, "shape": 1.5, "acceleration": 1.5},
        designs=[{"kind": "step_stress", "change_time": 0.5}],
        sizes=[15],
        methods=["mle:wald-diagonal"],
        replicates=1000,
        seed=1,
    ).iloc[0]
    rows = [
        ("MLE of R", "0.2701", _text(fit.estimates["R"])),
        ("Wald interval", "(0.1703, 0.3698)", _interval(fit.interval("R", "wald"))),
        (
            "the same, from the diagonal",
            "(0.1703, 0.3698)",
            _interval(fit.interval("R", "wald-diagonal")),
        ),
        ("boot-p interval", "(0.2752, 0.4215)", _interval(fit.interval("R", "boot-p", seed=1), 3)),
        ("posterior mean", "0.3208", _text(post.mean(), digits=3)),
        ("credible interval", "(0.2100, 0.3978)", _interval(post.interval(ci_kind="eti"), 3)),
        ("Table 2, n = 15: MSE of the MLE", "0.0345", _simulated(row, "mse", 4)),
    ]
    return table(HEADER, rows)


# Complete samples with the shape known: mean and MSE of the MLE, from 1,000 replicates.
PROGRESSIVE_PRINTED = {
    (5, 10): (0.341639, 0.00977),
    (5, 20): (0.337798, 0.00479),
    (5, 30): (0.335202, 0.00329),
    (8, 10): (0.446770, 0.01210),
    (8, 20): (0.445494, 0.00604),
}


def progressive_study():
    return (
        ssr.study(
            family="burr12",
            fixed={"shape": 1},
            parameters={"power_strength": 10, "power_stress": [5, 8]},
            sizes=[10, 20, 30],
            designs=["I", "II", "III"],
            methods=["mle:exact"],
            replicates=1000,
            seed=1,
        )
        .set_index(["power_stress", "n_strength", "design"])
        .sort_index()
    )


def progressive():
    found, rows = progressive_study(), []
    for (power, n), (mean, mse) in PROGRESSIVE_PRINTED.items():
        row = found.loc[power, n, "progressive(scheme=I)"]
        label = f"q = {power}, complete, m = {n}"
        rows.append(
            (f"{label}: mean", f"{mean:.4f}", f"{row['mean']:.4f} ± {row['bias_mcse']:.4f}")
        )
        rows.append((f"{label}: MSE", f"{mse:.5f}", _simulated(row, "mse", 5)))
    for scheme, printed in (("II", "0.00996"), ("III", "0.00504")):
        row = found.loc[5, 20, f"progressive(scheme={scheme})"]
        rows.append(
            (f"q = 5, scheme {scheme}, n = 20, m = 10: MSE", printed, _simulated(row, "mse", 5))
        )
    unbiased = ssr.study(
        family="burr12",
        fixed={"shape": 1},
        parameters={"power_strength": 10, "power_stress": 8},
        sizes=[10],
        methods=["umvue"],
        replicates=1000,
        seed=1,
    ).iloc[0]
    rows.append(
        (
            "q = 8, complete, m = 10: mean of the UMVUE (R = 0.4444)",
            "0.3931",
            f"{unbiased['mean']:.4f} ± {unbiased['bias_mcse']:.4f}",
        )
    )
    return table(HEADER, rows)


# Table 4, for complete samples of 20: the mean and MSE of the Bayes estimate, by its gamma prior.
PRIORS_PRINTED = {
    (0, 1): (0.380440, 0.00492),
    (1, 1): (0.380773, 0.00497),
    (2, 1): (0.378671, 0.00492),
    (20, 0): (0.337958, 0.00483),
}


def priors_study(replicates=1000):
    """The shipped grid's row for each of those priors."""
    names = {prior: f"Table 4, gamma{prior}" for prior in PRIORS_PRINTED}
    found = _study(
        "progressive_burr12",
        only=list(names.values()),
        sizes=20,
        designs="I",
        replicates=replicates,
    ).set_index("name")
    return {prior: found.loc[name] for prior, name in names.items()}


def progressive_priors():
    rows = [
        (
            f"gamma{prior}",
            f"{PRIORS_PRINTED[prior][0]:.4f}",
            f"{row['mean']:.4f} ± {row['bias_mcse']:.4f}",
            f"{PRIORS_PRINTED[prior][1]:.5f}",
            _simulated(row, "mse", 5),
        )
        for prior, row in priors_study().items()
    ]
    return table(("prior on both powers", "mean: paper", "ours", "MSE: paper", "ours"), rows)


# The CC method at m = 4: mean absolute error, MSE, length and coverage, from 1,000 replicates.
RECORDS_METRICS = ("mae", "mse", "length", "coverage")
RECORDS_CELLS = {
    "Tables 1 and 2": {"shape": 2, "power_strength": 1.5, "power_stress": 1},
    "Tables 3 and 4": {
        "shape_strength": 1.8,
        "shape_stress": 1.3,
        "power_strength": 0.6,
        "power_stress": 1.2,
    },
}
RECORDS_PRINTED = {
    ("Table 1", "Tables 1 and 2", "shape"): (0.8229, 1.1929, 5.0652, 0.9730),
    ("Table 1", "Tables 1 and 2", "R"): (0.1236, 0.0241, 0.5874, 0.9730),
    ("Table 4", "Tables 3 and 4", "shape_strength"): (0.8677, 0.9183, 3.5925, 0.7928),
    ("Table 4", "Tables 3 and 4", "R"): (0.2119, 0.0518, 0.8784, 0.9980),
}


def records_study(grid, bounded, replicates=1000, **changes):
    """The CC rows of one cell, as the method is stated or as its figures seem to be computed."""
    return _study(
        "records_unit_burr3",
        only=grid + ", shape at most 10" * bounded,
        parameters=RECORDS_CELLS[grid],
        sizes=4,
        methods="cc:eti" if bounded else "cc",
        replicates=replicates,
        **changes,
    ).set_index("quantity")


def records_cells():
    found = {(g, b): records_study(g, b) for g in RECORDS_CELLS for b in (False, True)}
    rows = []
    for (label, grid, name), printed in RECORDS_PRINTED.items():
        for metric, figure in zip(RECORDS_METRICS, printed, strict=True):
            ours = (
                _simulated(found[grid, bounded].loc[name], metric, 3) for bounded in (False, True)
            )
            rows.append((f"{label}, {name}: {metric}", f"{figure:.3f}", *ours))
    return table(("figure", "paper", "as stated", "equal-tailed, shape at most 10"), rows)


# Table 1 at powers (1.6, 0.5), scale 0.5 and n = 30: bias and MSE, from 5,000 replicates.
FUZZY_PRINTED = {
    ("mle:wald", "power_strength"): (0.2716, 0.4588),
    ("mle:wald", "scale"): (-0.0066, 0.0587),
    ("mle:wald", "R"): (0.0006, 0.0028),
    ("mle:wald", "R_F1"): (0.0473, 0.0082),
    ("mps:wald", "R"): (-0.0151, 0.0029),
    ("exact", "R"): (-0.0048, 0.0010),
    ("exact", "R_F1"): (0.0212, 0.0106),
}


def fuzzy_study(**changes):
    return _study(
        "fuzzy_inverse_lomax",
        only="Tables 1 to 3",
        parameters={"power_strength": 1.6, "power_stress": 0.5, "scale": 0.5},
        sizes=30,
        estimands=["power_strength", "scale", "R", "R_F1"],
        **changes,
    ).set_index(["method", "quantity"])


def fuzzy_cells():
    found, rows = fuzzy_study(), []
    for key, (bias, mse) in FUZZY_PRINTED.items():
        row = found.loc[key]
        figures = (
            f"{bias:.4f}",
            _simulated(row, "bias", 4),
            f"{mse:.4f}",
            _simulated(row, "mse", 4),
        )
        rows.append(
            (f"{key[1]} by {key[0].partition(':')[0]}", *figures, f"{row['undefined']:.0%}")
        )
    return table(("estimate", "bias: paper", "ours", "MSE: paper", "ours", "undefined"), rows)


def step_stress_cells():
    cell = {"sizes": 15, "designs": [{"kind": "step_stress", "change_time": 0.5}]}
    found = _study("step_stress_burr12", only=["Table 2", "Table 2, bootstrap"], **cell)
    printed = {
        "mle:wald-diagonal": (0.354, 0.89),
        "mle:boot-p": (0.374, 0.88),
        "exact:eti": (0.347, 0.9),
    }
    rows = [
        (
            method,
            length,
            _simulated(row, "length", 3),
            f"{coverage:.2f}",
            _simulated(row, "coverage", 3),
        )
        for method, (length, coverage) in printed.items()
        for row in [found.set_index("method").loc[method]]
    ]
    return table(("interval", "length: paper", "ours", "coverage: paper", "ours"), rows)


def records():
    model, rows = ssr.read_model("records_unit_burr3"), []
    printed = {
        "cc": ("0.5668", "(0.3003, 0.7803)", "2.1095"),
        "rc": ("0.5775", "(0.2976, 0.8049)", "3.4869"),
    }
    for kind, (mean, interval, shape) in printed.items():
        fit = ssr.pivotal(model, kind, draws=400_000, seed=1)
        rows.append((f"{kind.upper()} estimate of R", mean, _text(fit.estimates["R"], digits=3)))
        rows.append(
            (f"{kind.upper()} interval of R", interval, _interval(fit.interval(ci_kind="eti"), 3))
        )
        rows.append(
            (
                f"{kind.upper()} estimate of the shape",
                shape,
                _text(fit.estimates["shape"], digits=2),
            )
        )
    test, raw = ssr.test_shared(model, "shape"), ssr.datasets.load("fibre_unit")
    rows += [
        ("test of a shared shape", "0.0225", _text(test.statistic)),
        ("its p-value", "0.2335", _text(test.p_value)),
    ]
    fit = ssr.mle(model.replace(strength=raw.strength, stress=raw.stress, shared=None))
    for role, text in (("strength", "2.9760, 0.5812"), ("stress", "3.6960, 0.7742")):
        rows.append(
            (
                f"Table 6, {role}: shape, power",
                text,
                _text(fit.estimates[f"shape_{role}"], fit.estimates[f"power_{role}"]),
            )
        )
    return table(HEADER, rows)


def fuzzy():
    printed = {
        "capacity_factors": (
            "1.3341, 1.1091, 0.0954",
            "0.5609, 0.4289, 0.0598",
            "0.5461",
            "0.5418",
            "0.7665, 0.7761",
        ),
        "jet_cooling": (
            "3.3111, 2.2060, 16.5056",
            "1.5052, 0.8479, 8.4668",
            "0.6001",
            "0.5972",
            "0.3509, 0.5292",
        ),
    }
    base, names, rows = (
        ssr.read_model("fuzzy_inverse_lomax").replace(quantities=None),
        ("power_strength", "power_stress", "scale"),
        [],
    )
    for name, figures in printed.items():
        data = ssr.datasets.load(name)
        model = base.replace(strength=data.strength, stress=data.stress)
        fit = ssr.mle(model)
        separate = ssr.goodness_of_fit(
            ssr.mle(model.replace(shared=None), allow_limit=True), resamples=500, seed=1
        )
        ours = (
            _text(*(fit.estimates[n] for n in names)),
            _text(*(fit.standard_errors[n] for n in names)),
            _text(fit.estimates["R"]),
            _text(ssr.mps(model).estimates["R"]),
            _text(*separate["ks_plain_p_value"]),
        )
        labels = (
            "MLE of the powers and scale",
            "their standard errors",
            "MLE of R",
            "MPS estimate of R",
            "plain KS p-values",
        )
        rows += [
            (f"{name}: {label}", paper, text)
            for label, paper, text in zip(labels, figures, ours, strict=True)
        ]
        rows.append(
            (f"{name}: bootstrap KS p-values", "none", _text(*separate["ks_p_value"], digits=2))
        )
    at = {"power_strength": 1.5, "power_stress": 3, "scale": 1.5}
    quantities = [ssr.Fuzzy(0.15, "published"), ssr.Fuzzy(0.15, "inverse_square", "floored")]
    found = base.replace(quantities=quantities).evaluate(at)
    rows.append(
        (
            "equation 8, and the floored integral, at powers (1.5, 3), scale 1.5, k = 0.15",
            "none",
            _text(found["R_F"], found["floored"]),
        )
    )
    return table(HEADER, rows)


def multicomponent_study():
    """For each table and system, its printed figures, ours, and our Monte Carlo errors."""
    found = _study("multicomponent_burr12", methods=["mle:wald-diagonal"])
    found = found.set_index(["quantity", "n_strength", "power_strength", "power_stress"])
    return {
        (metric, name): (
            np.array(printed),
            *(
                np.array(
                    [
                        [found.loc[(name, n, *powers), column] for powers in rao_tables.POWERS]
                        for n in rao_tables.SIZES
                    ]
                )
                for column in (metric, f"{metric}_mcse")
            ),
        )
        for (metric, name), printed in rao_tables.TABLES.items()
    }


def multicomponent(compared=None):
    fit = ssr.mle(ssr.read_model("multicomponent_burr12"))
    printed = {
        "shape": "1.799809",
        "power_strength": "0.287835",
        "power_stress": "0.232784",
        "R_1_3": "0.689914",
        "R_2_4": "0.533462",
    }
    rows = [(name, text, _text(fit.estimates[name], digits=6)) for name, text in printed.items()]
    for name, text in (("R_1_3", "(0.5054, 0.8744)"), ("R_2_4", "(0.3376, 0.7293)")):
        ends = fit.interval(name, "wald-diagonal")
        rows.append((f"diagonal Wald interval of {name}", text, _interval(ends)))
    whole = []
    for (metric, name), (paper, ours, error) in (compared or multicomponent_study()).items():
        scores = (ours - paper) / (np.sqrt(2) * error)
        first = (f"{paper[0, 0]:.4f}", f"{ours[0, 0]:.4f} ± {error[0, 0]:.4f}")
        whole.append(
            (
                f"{metric} of {name}",
                *first,
                f"{(np.abs(scores) < 3).sum()} of {scores.size}",
                f"{np.abs(scores).max():.1f}",
            )
        )
    header = (
        "table",
        "paper, first cell",
        "ours",
        "cells within 3 errors",
        "largest gap, in errors",
    )
    return f"{table(HEADER, rows)}\n\n{table(header, whole)}"


BLOCKS = {
    block.__name__: block for block in (step_stress, progressive, records, fuzzy, multicomponent)
}

# These are slow, so the tests check their claims with fewer replicates.
SIMULATIONS = {
    block.__name__: block
    for block in (step_stress_cells, progressive_priors, records_cells, fuzzy_cells)
}


def main(names=()):
    blocks = BLOCKS | SIMULATIONS
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ssr.SSRWarning)
        for name in names or blocks:
            write_block("papers.md", name, blocks[name]())


if __name__ == "__main__":
    main(sys.argv[1:])
