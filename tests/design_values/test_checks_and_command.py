"""The checks behind a design value, bad arguments, and `bayes-ssr basis`."""

import json
import pickle
import warnings

import numpy as np
import pytest
from scipy import stats

import bayes_ssr as ssr
from bayes_ssr.checks.evidence import against_model

EVEN = stats.norm.ppf((np.arange(24) + 0.5) / 24, 100, 5)
LOT = np.tile([0, 1, 2, 2, 1, 0], 4)


def failed(*arguments, **options):
    checks = ssr.design_value(*arguments, **options).checks
    return {name for name, check in checks.items() if check.status == "failed"}


@pytest.mark.cautions(
    "against_count", "conditions", "few_specimens", "misfit", "outlier", "pooled", "unequal_scatter"
)
def test_each_check_fails_on_its_own_fault():
    assert failed(EVEN) == failed(ssr.Lots(EVEN, LOT), "normal", pool_lots=True) == set()
    assert failed(EVEN, "normal", 0.99) == failed(EVEN[::2], "normal") == {"sample_size"}
    assert "fit" in failed(EVEN, "exponential")
    assert "lots_alike" in failed(ssr.Lots(EVEN + 8 * LOT, LOT), "normal", pool_lots=True)
    assert "equal_scatter" in failed(ssr.Lots(100 + (EVEN - 100) / 5**LOT, LOT), "normal")
    assert "beyond_limit" in failed(EVEN, "normal", fixed={"sigma": 1})
    hot = ssr.Covariates(EVEN, {"temperature": 20.0 * LOT}, at={"temperature": 200})
    assert "conditions" in failed(hot, "normal")


@pytest.mark.cautions("misfit", "outlier")
def test_the_outlier_check_is_grubbs_test():
    x, n = np.append(EVEN, 78), 25
    g = np.abs(x - x.mean()).max() / x.std(ddof=1)
    t = np.sqrt(n * (n - 2) * g**2 / ((n - 1) ** 2 - n * g**2))
    check = ssr.design_value(x, "normal").checks["outliers"]
    assert (check.status, check.p_value) == ("failed", pytest.approx(2 * n * stats.t.sf(t, n - 2)))


@pytest.mark.cautions("few_specimens")
def test_the_scatter_check_is_levenes_test():
    x = 100 + (EVEN - 100) * (1 + LOT)
    check = ssr.design_value(ssr.Lots(x, LOT), method="anova").checks["equal_scatter"]
    assert check.p_value == pytest.approx(stats.levene(*(x[k == LOT] for k in range(3))).pvalue)


@pytest.mark.cautions("few_specimens", "misfit", "outlier", "unequal_scatter")
@pytest.mark.parametrize(
    "options",
    [{"families": ["normal"]}, {"family": "normal", "pool_lots": True}, {"method": "anova"}],
)
def test_an_outlier_within_a_tight_lot_is_found_on_the_dangerous_side(options):
    """The other lots are so wide that it would pass among them."""
    tight = np.append(100 + (EVEN[2::4] - 100) / 4, 90)
    values, lot = np.concatenate([tight, EVEN[::2], EVEN[1::2]]), np.repeat([0, 1, 2], [7, 12, 12])
    g = (tight.mean() - 90) / tight.std(ddof=1)
    one_value = stats.t.sf(np.sqrt(7 * 5 * g**2 / (36 - 7 * g**2)), 5)
    for side, x in (("lower", values), ("upper", 200 - values)):
        check = ssr.design_value(ssr.Lots(x, lot), side=side, **options).checks["outliers"]
        assert (check.status, check.p_value) == ("failed", pytest.approx(2 * 31 * one_value))
    harmless = ssr.design_value(ssr.Lots(200 - values, lot), **options)
    assert harmless.checks["outliers"].status == "passed"


@pytest.mark.cautions("misfit", "outlier")
def test_the_fit_of_a_design_value_is_rejected_at_five_percent_and_a_verdicts_at_two():
    between = 0
    for weakest in np.arange(76, 84.0):
        x = np.append(EVEN, weakest)
        check = ssr.design_value(x, "normal").checks["fit"]
        doubts = against_model(ssr.StressStrength(strength=x, stress=50, family="normal"))
        assert (check.status == "failed") == (check.p_value <= 0.05)
        assert bool(doubts) == (check.p_value <= 0.02)
        between += 0.02 < check.p_value <= 0.05
    assert between


def test_a_family_with_weight_on_negative_values_is_no_candidate():
    lives = stats.weibull_min(1.6, scale=4e5).ppf((np.arange(20) + 0.5) / 20)
    result = ssr.design_value(lives)
    positive = ssr.design_value(lives, families=["weibull", "lognormal", "gamma"])
    assert result.value == positive.value > 0
    assert result.table["support"].dropna().equals(positive.table["support"])
    assert list(result.to_dict()["set_aside"]) == ["normal"]
    assert not result.table.loc["normal", "plausible"]
    assert f"{100 * stats.norm.cdf(0, lives.mean(), lives.std()):.2g}% of the" in repr(result)
    assert ssr.design_value(lives, method="en1990").family == "lognormal"
    assert not ssr.design_value(lives, side="upper").set_aside
    assert not ssr.design_value(EVEN - 95).set_aside


WIDE = stats.weibull_min(2, scale=100).ppf((np.arange(24) + 0.5) / 24)


@pytest.mark.cautions("few_specimens", "impossible_values")
@pytest.mark.parametrize(
    ("sample", "options"),
    [
        (WIDE, {"family": "normal"}),
        (WIDE, {"families": ["normal"]}),
        (WIDE, {"family": "normal", "method": "en1990"}),
        (ssr.Lots(WIDE, LOT), {"method": "anova"}),
        (ssr.Lots(EVEN - 20 + 20 * LOT, LOT), {"method": "anova"}),  # Few lots bring it near 0.
        ([85, 100, 115], {"family": "normal"}),
        (np.append(0, WIDE[::3]), {"method": "distribution_free"}),
    ],
)
def test_no_value_leans_on_negative_values_in_silence(sample, options):
    result = ssr.design_value(sample, **options)
    assert result.checks["impossible_values"].status == "failed"
    assert "impossible_values" in [caution.code for caution in result.warnings]


COUPONS = [412, 431, 398, 445, 420, 407, 436, 417, 389, 428, 440, 423, 402, 433, 415, 426, 409, 421]


def test_en_1990_gives_the_value_with_the_least_variation_beside_ours(cli, tmp_path):
    with pytest.warns(ssr.SSRWarning, match="D7.1.*not checked against the text"):
        result = ssr.design_value(COUPONS, method="en1990")
    k = stats.t.ppf(0.95, 17) * np.sqrt(1 + 1 / 18)
    assert list(result.table.index) == ["normal", "lognormal"]
    assert result.floored_value == pytest.approx(np.mean(COUPONS) * (1 - 0.1 * k))
    assert (round(result.value, 1), round(result.floored_value, 1)) == (392.7, 344.6)
    assert "344.5" in repr(result)
    with pytest.warns(ssr.SSRWarning):
        upper = ssr.design_value(COUPONS, "lognormal", side="upper", method="en1990")
    expected = stats.gmean(COUPONS) * np.exp(k * np.sqrt(np.log(1.01)))
    assert upper.floored_value == pytest.approx(expected)

    (path := tmp_path / "coupons.csv").write_text("strength\n" + "\n".join(map(str, COUPONS)))
    status, out, _ = cli("basis", path, "--method", "en1990", "--json", "--exit-code")
    answer = json.loads(out)
    assert (status, answer["floored_value"]) == (0, pytest.approx(result.floored_value))
    assert [caution["code"] for caution in answer["cautions"]] == ["en1990"]


def test_the_floor_is_quiet_where_it_does_not_bind():
    wide = ssr.design_value(100 + 3 * (EVEN - 100), "normal", method="en1990")
    assert (wide.floored_value, wide.warnings) == (wide.value, [])
    known = ssr.design_value(COUPONS, "normal", method="en1990", fixed={"sigma": 15})
    assert (known.floored_value, known.warnings) == (None, [])


def test_another_family_is_not_called_the_standards():
    with pytest.warns(ssr.SSRWarning, match="only the normal and the lognormal"):
        result = ssr.design_value(COUPONS, "weibull", method="en1990")
    assert (result.name, result.floored_value) == ("Prediction limit", None)
    assert [caution.code for caution in result.warnings] == ["en1990"]
    assert "EN 1990" not in repr(result)


def test_an_override_silences_a_check_and_changes_nothing_else():
    with pytest.warns(ssr.SSRWarning, match="'sample_size' failed"):
        plain = ssr.design_value(EVEN, "normal", 0.99)
    with warnings.catch_warnings(action="error"):
        accepted = ssr.design_value(EVEN, "normal", 0.99, override="sample_size")
    assert (accepted.value, accepted.checks["sample_size"].status) == (plain.value, "overridden")
    assert "FAILED" in repr(plain)
    assert "FAILED" not in repr(accepted)
    assert pickle.loads(pickle.dumps(accepted)).to_dict()["value"] == plain.value


@pytest.mark.cautions("few_specimens", "misfit", "outlier")
def test_when_no_family_fits_the_value_is_no_better_than_the_distribution_free_one():
    result = ssr.design_value([*range(481, 521), 400, 405], content=0.99)
    assert result.checks["fit"].status == "failed"
    assert result.value == result.distribution_free < 400


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"content": 0.1}, "content=0.9"),
        ({"confidence": 95}, "between 0 and 1"),
        ({"side": "both"}, "lower, upper"),
        ({"override": "outlier"}, "Did you mean 'outliers'"),
        ({"fixed": {"shape": 10}}, "no family named"),
        ({"method": "anova"}, "needs lots"),
        ({"method": "en1990", "confidence": 0.75}, "no confidence"),
        ({"method": "distribution_free", "family": "normal"}, "takes no family"),
    ],
)
def test_bad_arguments_name_their_remedy(options, message):
    with pytest.raises(ssr.InputError, match=message):
        ssr.design_value(EVEN, **options)


@pytest.mark.cautions("serial")
def test_the_command_uses_lots_and_prints_json(cli, tmp_path):
    x, path = EVEN + 8 * LOT, tmp_path / "coupons.csv"
    path.write_text(
        "batch,strength (MPa)\n" + "".join(f"{k},{v}\n" for k, v in zip(LOT, x, strict=True))
    )
    status, out, _ = cli("basis", path, "--family", "normal", "--json")
    answer = json.loads(out)
    assert (status, answer["name"], answer["unit"]) == (0, "B-basis value", "MPa")
    assert answer["value"] == pytest.approx(ssr.design_value(ssr.Lots(x, LOT), "normal").value)

    pooled = ["basis", path, "--family", "normal", "--no-lots", "--exit-code"]
    status, out, err = cli(*pooled)
    assert status == 1
    assert f"{ssr.design_value(x, 'normal').value:.6g} MPa" in out
    assert "lots_alike" in err
    assert cli(*pooled, "--override", "lots_alike")[0] == 0

    status, _, err = cli("basis", path, "--method", "anova", "--family", "weibull")
    assert status == 2
    assert "normal or lognormal" in err


@pytest.mark.cautions("pooled", "unequal_scatter")
@pytest.mark.parametrize(("apart", "status"), [(0, "passed"), (15, "failed")])
def test_pooled_lots_are_compared_when_none_was_tested_at_the_conditions_of_use(apart, status):
    heat, lot = np.tile([20, 60, 100], 12), np.repeat([0, 1, 2], 12)
    values = 500 - heat + apart * lot + np.random.default_rng(1).normal(0, 4, 36)
    sample = ssr.Covariates(ssr.Lots(values, lot), {"heat": heat}, at={"heat": 80})
    assert ssr.design_value(sample, "normal", pool_lots=True).checks["lots_alike"].status == status
