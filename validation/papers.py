"""Regenerate the tables of docs/papers.md: each paper's printed figures beside ours."""

import warnings

import numpy as np

import bayes_ssr as ssr
from tools.generated import ROOT, table, write_block
from validation import rao_tables

HEADER = ("figure", "paper", "ours")


def _model(name):
    return ssr.read_model(ROOT / "models" / f"{name}.toml")


def _text(*values, digits=4):
    return ", ".join(f"{value:.{digits}f}" for value in values)


def _interval(ends, digits=4):
    return f"({_text(*ends, digits=digits)})"


def _simulated(row, metric, digits):
    return f"{row[metric]:.{digits}f} ± {row[f'{metric}_mcse']:.{digits}f}"


def step_stress():
    model = _model("step_stress_burr12")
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
        ("boot-p interval", "(0.2752, 0.4215)", _interval(fit.interval("R", "boot-p", seed=1), 3)),
        ("posterior mean", "0.3208", _text(post.mean(), digits=3)),
        ("credible interval", "(0.2100, 0.3978)", _interval(post.interval(ci_kind="eti"), 3)),
        ("Table 2, n = 15: MSE of the MLE", "0.0345", _simulated(row, "mse", 4)),
        ("Table 2, n = 15: Wald length", "0.354", _simulated(row, "length", 3)),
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


def records():
    model, rows = _model("records_unit_burr3"), []
    printed = {
        "cc": ("0.5668", "(0.3003, 0.7803)", "2.1095"),
        "rc": ("0.5775", "(0.2976, 0.8049)", "3.4869"),
    }
    for kind, (mean, interval, shape) in printed.items():
        fit = ssr.pivotal(model, kind, draws=400_000, seed=1)
        rows.append((f"{kind.upper()} estimate of R", mean, _text(fit.estimates["R"], digits=3)))
        rows.append((f"{kind.upper()} shortest interval", interval, _interval(fit.interval(), 3)))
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
        _model("fuzzy_inverse_lomax").replace(quantities=None),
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
    found = ssr.study(
        ROOT / "models" / "multicomponent_burr12.toml",
        methods=["mle:wald-diagonal"],
        seed=1,
        progress=False,
    )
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
    fit = ssr.mle(_model("multicomponent_burr12"))
    printed = {
        "shape": "1.799809",
        "power_strength": "0.287835",
        "power_stress": "0.232784",
        "R_1_3": "0.689914",
        "R_2_4": "0.533462",
    }
    rows = [(name, text, _text(fit.estimates[name], digits=6)) for name, text in printed.items()]
    for name, text in (("R_1_3", "(0.5054, 0.8744)"), ("R_2_4", "(0.3376, 0.7293)")):
        rows.append((f"Wald interval of {name}", text, _interval(fit.interval(name, "wald"))))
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

if __name__ == "__main__":
    warnings.simplefilter("ignore", ssr.SSRWarning)
    for name, block in BLOCKS.items():
        write_block("papers.md", name, block())
