"""The checks of a sample that verdicts and design values share."""

import json

import numpy as np
import pytest
from scipy import optimize, signal, stats

import bayes_ssr as ssr
from bayes_ssr.checks.evidence import about_samples
from bayes_ssr.checks.rounding import as_intervals
from bayes_ssr.checks.serial import serial_correlation
from tests.helpers import Z

SCORES = stats.norm.ppf((np.arange(10) + 0.5) / 10)
SUPPLIER = {"Supplier": np.repeat(["A", "B"], 10)}


def series(rng, correlation, n=100):
    noise = np.sqrt(1 - correlation**2) * rng.normal(size=n + 100)
    return signal.lfilter([1], [1, -correlation], noise)[100:]


def codes(sample, role="stress"):
    sample = sample if isinstance(sample, ssr.Sample) else ssr.Complete(sample)
    return [caution.code for caution in about_samples({role: sample})]


SICK = {
    "unequal_scatter": ssr.Covariates(
        50 + np.append(1.1 * SCORES, 3.2 * SCORES), SUPPLIER, at={"Supplier": "B"}
    ),
    "serial": 50 + 2 * series(np.random.default_rng(1), 0.8, 40),
    "heaped": 50 + np.rint(SCORES),
}


@pytest.mark.cautions(*SICK, "far_tail", "few_specimens", "misfit", "other_family", "outlier")
@pytest.mark.parametrize("code", SICK)
def test_verdicts_and_design_values_give_the_same_caution(code):
    model = ssr.StressStrength(strength=SICK[code], stress=40, family="normal")
    verdict = ssr.sample(model, "exact", draws=250, seed=1).demonstrates(0.999999)
    (caution,) = (c for c in verdict.warnings if c.code == code)
    (of_value,) = (c for c in ssr.design_value(SICK[code], "normal").warnings if c.code == code)
    assert of_value.endswith(caution)
    assert ssr.design_value(SICK[code], "normal", override="all").warnings == []


def test_a_classical_verdict_has_them_too(cli, tmp_path):
    (path := tmp_path / "loads.csv").write_text("stress\n" + "\n".join(map(str, SICK["serial"])))
    options = ["--strength", 70, "--family", "normal", "--method", "mle", "--require", 0.9]
    answer = json.loads(cli("fit", path, *options, "--json")[1])
    assert "serial" in [caution["code"] for caution in answer["requirement"]["cautions"]]


def test_an_assessment_doubts_loads_in_time_order():
    loads = 30 + series(np.random.default_rng(1), 0.8)
    with pytest.warns(ssr.SSRWarning, match="maximum of each period"):
        result = ssr.assess(strength=36, stress=loads, draws=100, seed=1)
    assert "serial" in [caution.code for caution in result.demonstrates(0.99).warnings]


@pytest.mark.parametrize("correlation", [0.8, 0.95])
def test_serial_loads_are_noticed_whatever_their_distribution(correlation):
    rng = np.random.default_rng(1)
    assert all(codes(np.exp(3 * series(rng, correlation))) == ["serial"] for _ in range(20))
    loads = series(rng, correlation)
    assert codes(as_intervals(ssr.Complete(np.rint(loads)))) == ["serial"]
    assert codes(ssr.Censored(np.minimum(loads, 1), loads < 1)) == ["serial"]


@pytest.mark.parametrize("lots", [1, 10])
def test_the_serial_test_keeps_its_level(lots):
    rng, lot, count = np.random.default_rng(1), np.repeat(np.arange(lots), 40 // lots), 600
    found = []
    for _ in range(count):
        values = rng.normal(0, 3, lots)[lot] + rng.normal(size=40)
        serial = serial_correlation(ssr.Lots(values, lot) if lots > 1 else ssr.Complete(values))
        found.append(serial is not None and serial.p_value <= 0.1)
    assert abs(np.mean(found) - 0.1) < Z * np.sqrt(0.1 * 0.9 / count)


def test_an_order_with_another_cause_is_not_serial():
    rng = np.random.default_rng(1)
    x, lot, heat = rng.normal(100, 5, 60), np.repeat([0, 1, 2], 20), np.linspace(0, 1, 60)
    runs = np.sort(x.reshape(3, 20))
    ordered = [
        np.sort(x)[::-1],
        runs.ravel(),
        np.concatenate([runs[0], runs[1, ::-1], runs[2]]),
        ssr.Lots(np.sort(x.reshape(20, 3)).ravel(), np.repeat(np.arange(20), 3)),
        ssr.Complete(100 + series(rng, 0.9), np.full(100, 2)),
        ssr.Records(np.sort(x)),
        ssr.Progressive(np.sort(x), np.ones(60)),
        ssr.Lots(x + 30 * lot, lot),
        ssr.Covariates(x + 200 * heat, {"heat": heat}, at={"heat": 0}),
        ssr.Covariates(x * np.exp(4 * heat), {"heat": heat}, at={"heat": 0}),
    ]
    assert ["serial" in codes(sample) for sample in ordered] == [False] * len(ordered)
    assert "lots that were not named" in about_samples({"strength": ssr.Complete(x + 30 * lot)})[0]


def scatter_check(sample, family):
    return ssr.design_value(sample, family, override="all").checks["equal_scatter"]


def test_for_complete_normal_data_the_scatter_test_is_bartletts():
    lot = np.repeat([0, 1, 2], [5, 6, 9])
    x = np.random.default_rng(1).normal(100 + 9 * lot, 1 + 2 * lot)
    check = scatter_check(ssr.Lots(x, lot), "normal")
    expected = stats.bartlett(*(x[lot == k] for k in range(3))).pvalue
    assert check.p_value == pytest.approx(expected, rel=0.01)
    assert "2.9 times as wide for Supplier B as for Supplier A" in (
        scatter_check(SICK["unequal_scatter"], "normal").detail
    )


def test_censored_groups_are_compared_by_their_likelihood():
    """With its scale integrated out, a Weibull group's likelihood has a closed form."""
    lives = np.random.default_rng(1).weibull([[4], [14]], (2, 10))
    seen, failed = np.minimum(lives, 1.0), lives < 1.0
    freedom = failed.sum(axis=1) - 1

    def highest(groups):
        def loss(shape):
            exposure = np.log((seen**shape).sum(axis=1))
            logs = (failed * np.log(seen)).sum(axis=1)
            each = freedom * np.log(shape) + shape * logs - (freedom + 1) * exposure
            return -each[groups].sum()

        return -optimize.minimize_scalar(loss, bounds=(0.1, 100)).fun

    bartlett = 1 + ((1 / freedom).sum() - 1 / freedom.sum()) / 3
    expected = stats.chi2.sf(2 * (highest([0]) + highest([1]) - highest([0, 1])) / bartlett, 1)
    sample = ssr.Covariates(ssr.Censored(seen.ravel(), failed.ravel()), SUPPLIER, {"Supplier": "A"})
    assert not failed.all()
    assert scatter_check(sample, "weibull").p_value == pytest.approx(expected, rel=0.01)


def test_with_no_family_a_scatter_that_grows_with_the_mean_is_alike():
    sample = ssr.Covariates(
        np.append(100 + 5 * SCORES, 500 + 25 * SCORES), SUPPLIER, at={"Supplier": "B"}
    )
    assert codes(sample, "strength") == []
    assert scatter_check(sample, "normal").status == "overridden"
    assert codes(SICK["unequal_scatter"], "strength") == ["unequal_scatter"]
    by_lot = ssr.Lots(SICK["unequal_scatter"].sample, SUPPLIER["Supplier"])
    assert codes(by_lot, "strength") == ["unequal_scatter"]


def test_a_lot_of_ties_is_rounding_and_not_a_lack_of_scatter():
    values = [50, 50, 50, 50, 49, 50, 50, 51, 50, 51, 51, 50]
    assert codes(ssr.Lots(values, np.repeat([0, 1, 2], 4))) == ["heaped"]
