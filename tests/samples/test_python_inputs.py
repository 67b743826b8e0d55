"""What a user hands over in Python keeps its meaning: its index, its unit and its censoring."""

import datetime

import numpy as np
import pandas as pd
import pint
import polars as pl
import pytest
from scipy import stats

import bayes_ssr as ssr

Q = pint.UnitRegistry().Quantity
TABLE = pd.DataFrame(
    {
        "life": [50.0, 20, 40, 10, 30, 60],
        "failed": [0, 1, 1, 1, 1, 0],
        "lot": list("AABBCC"),
        "heat": [20, 80, 20, 80, 50, 20],
        "entry": [45, 5, 0, 2, 25, 55],
    }
)
HOURS, MINUTES = np.array([3, 5, 6, 9]), np.array([90, 150, 240, 60])


def model(strength, stress):
    return ssr.StressStrength(strength=strength, stress=stress, family="weibull")


@pytest.mark.parametrize(
    "build",
    [
        lambda life, t: ssr.Censored(life, t.failed, counts=t.heat),
        lambda life, t: ssr.Interval(t.entry.loc[life.index], t.life),
        lambda life, t: ssr.Lots(life, t.lot),
        lambda life, t: ssr.Truncated(ssr.Lots(ssr.Censored(life, t.failed), t.lot), t.entry),
        lambda life, t: ssr.Covariates(life, t[["heat"]], at={"heat": 30}),
        lambda life, t: ssr.Covariates(life, {"heat": t.heat}, at={"heat": 30}),
        lambda life, t: ssr.Sized(life, t.heat, at=100),
        lambda life, t: ssr.Progressive(life, t.entry),
    ],
)
def test_series_are_paired_by_their_index(build):
    ordered = TABLE.sort_values("life").reset_index(drop=True)
    assert build(TABLE.life.sort_values(), TABLE) == build(ordered.life, ordered)


@pytest.mark.parametrize("index", [range(1, 7), [0, 0, 1, 2, 3, 4]])
def test_series_that_cannot_be_paired_are_refused(index):
    with pytest.raises(ssr.InputError, match="Censored failed.*different indexes.*to_numpy"):
        ssr.Censored(TABLE.life, TABLE.failed.set_axis(index))


@pytest.mark.parametrize(
    ("strength", "stress"),
    [
        (HOURS.astype("m8[h]"), MINUTES.astype("m8[m]")),
        (pd.to_timedelta(pd.Series(HOURS), "h"), pd.to_timedelta(MINUTES, "min")),
        ([datetime.timedelta(hours=int(h)) for h in HOURS], list(MINUTES.astype("m8[m]"))),
        (pl.Series([datetime.timedelta(hours=int(h)) for h in HOURS]), Q(MINUTES, "min")),
        (Q(HOURS, "hour"), MINUTES.astype("m8[m]")),
        (ssr.Complete(Q(HOURS, "hour")), [Q(1.5, "hour"), *Q(MINUTES[1:], "min")]),
    ],
)
def test_durations_are_converted(strength, stress):
    converted = model(strength, stress)
    np.testing.assert_allclose(converted.strength.values, HOURS, rtol=1e-14)
    np.testing.assert_allclose(converted.stress.values, MINUTES / 60, rtol=1e-14)
    assert (converted.strength.unit, converted.stress.unit) == ("h", "h")


def test_constants_and_columns_of_one_sample_are_converted():
    hours = HOURS.astype("m8[h]")
    assert model(hours, np.timedelta64(90, "m")).stress == 1.5
    assert model(Q(HOURS, "kN"), Q(1500, "N")).replace(family="gamma").stress == 1.5
    assert model(hours, datetime.timedelta(hours=1)).replace(stress=Q(30, "min")).stress == 0.5
    assert ssr.Interval(MINUTES.astype("m8[m]"), hours) == ssr.Interval(MINUTES, HOURS * 60)
    assert ssr.Truncated(hours, np.timedelta64(30, "m")) == ssr.Truncated(HOURS, 0.5)
    assert ssr.StepStress(hours, Q(270, "min")) == ssr.StepStress(HOURS, 4.5)
    assert ssr.Records.from_sequence(hours).unit == "h"
    with pytest.warns(ssr.SSRWarning, match="taken to be in kN"):
        model(Q(HOURS, "kN"), stats.norm(1, 0.1))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: model(Q(HOURS, "kN"), Q(MINUTES, "MPa")), "cannot be converted to kN"),
        (lambda: model(Q(HOURS, "kN"), 1500), "stress has plain numbers"),
        (lambda: model(HOURS, MINUTES.astype("m8[m]")), "strength has plain numbers"),
        (lambda: model(ssr.Complete(HOURS), Q(2, "h")), "strength has plain numbers"),
        (lambda: model(ssr.Complete(Q(HOURS, "h")), 2), "stress has plain numbers"),
        (lambda: model(ssr.Complete(Q(HOURS, "kN")), ssr.Complete(Q(HOURS, "N"))), "is in N"),
        (lambda: model(HOURS.astype("m8[M]"), HOURS.astype("m8[D]")), "cannot be converted"),
        (lambda: ssr.Complete([Q(1, "kN"), 2]), "plain numbers"),
        (lambda: ssr.Complete(HOURS.astype("M8[D]")), "is a date"),
        (lambda: ssr.Sized(HOURS, Q(MINUTES, "mm"), at=3), "must be plain numbers"),
        (lambda: ssr.Complete(pl.DataFrame({"a": [1, 2], "b": [3, 4]})), "one column"),
    ],
)
def test_units_are_never_dropped(build, message):
    with pytest.raises(ssr.InputError, match=message):
        build()


def test_scipys_censored_data():
    data = stats.CensoredData([3, 5, 6], left=[2], right=[8, 9], interval=[[4, 7]])
    shape, _, scale = stats.weibull_min.fit(data, floc=0)
    fit = ssr.mle(model(data, 2))
    assert fit.estimates["Pf"] == pytest.approx(stats.weibull_min.cdf(2, shape, 0, scale), rel=1e-3)
    survivors = stats.CensoredData.right_censored([3, 5, 8], [False, False, True])
    assert model(survivors, 2).strength == ssr.Censored([3, 5, 8], [1, 1, 0])


@pytest.mark.parametrize(
    "kind",
    [list, pd.Series, pl.Series, lambda v: pd.Series(v, dtype="Float64"), np.array],
)
def test_none_is_an_open_end(kind):
    expected = ssr.Interval([-np.inf, 2, 3], [1, 4, np.inf])
    assert ssr.Interval(kind([None, 2, 3]), kind([1, 4, None])) == expected
    assert ssr.Interval(None, kind([1, 2])) == ssr.Interval([-np.inf] * 2, [1, 2])
    assert ssr.Interval(kind([1, 2]), None) == ssr.Interval([1, 2], [np.inf] * 2)
    with pytest.raises(ssr.InputError, match="position 1"):
        ssr.Complete(kind([1, None]))


def test_polars_series():
    table = pl.DataFrame({"life": [3, 5, 8], "failed": [True, True, False]})
    assert ssr.Censored(table["life"], table["failed"]) == ssr.Censored([3, 5, 8], [1, 1, 0])


def test_a_large_seed_is_kept_exactly(tmp_path):
    fitted, seed = model(HOURS, 2), 2**63 - 1
    post = ssr.sample(fitted, "exact", seed=seed, draws=100)
    post.save(tmp_path / "fit.nc")
    assert ssr.load(tmp_path / "fit.nc").seed == seed
    other = ssr.sample(fitted, "exact", seed=seed - 1, draws=100)
    assert not np.array_equal(other.idata.posterior["R"], post.idata.posterior["R"])


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_a_frame_of_one_column_is_that_column(frame):
    assert ssr.Complete(frame({"x": [3.0, 5.0]})) == ssr.Complete([3, 5])
    with pytest.raises(ssr.InputError, match="one column"):
        ssr.Complete(frame({"x": [3.0, 5.0], "n": [1, 2]}))
