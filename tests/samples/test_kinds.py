import numpy as np
import pandas as pd
import pytest

import bayes_ssr as ssr
from bayes_ssr.samples.empirical import kaplan_meier, turnbull


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: ssr.Complete([1, np.nan]), "position 1.*nan"),
        (lambda: ssr.Complete([1, 2, -np.inf]), "position 2.*-inf is infinite"),
        (lambda: ssr.Complete([]), "empty"),
        (lambda: ssr.Complete([1, "2"]), "position 1.*'2' is not a number"),
        (lambda: ssr.Complete([1, None]), "position 1"),
        (lambda: ssr.Complete(pd.Series([1, None], dtype="Int64")), "position 1"),
        (lambda: ssr.Complete(np.ma.masked_array([1, 2], [0, 1])), "position 1"),
        (lambda: ssr.Complete(np.ones((2, 2))), r"shape \(2, 2\)"),
        (lambda: ssr.Complete([[1, 2], [3]]), "position 0"),
        (lambda: ssr.Complete("123"), "list, array or Series"),
        (lambda: ssr.Complete([1, 2], counts=[1, 0]), "counts, position 1.*0 is not"),
        (lambda: ssr.Censored([1, 2], [1]), "length 1 but there are 2"),
        (lambda: ssr.Censored([1, 2], [1, 2]), "position 1.*2 is not a flag"),
        (lambda: ssr.Progressive([1, 2], [0, -1]), "position 1.*-1 is not"),
        (lambda: ssr.Progressive([1, 2], [0.5, 1]), "position 0.*0.5 is not"),
        (lambda: ssr.Progressive([2, 1], [0, 1]), "position 1.*rising order"),
        (lambda: ssr.Records([1, 3, 3]), "position 2.*3 is out of order"),
        (lambda: ssr.Records([3, 4], "lower"), "position 1.*below the one before"),
        (lambda: ssr.Records([1], "top"), "upper, lower"),
        (lambda: ssr.Interval([2], [1]), "position 0.*above its upper"),
        (lambda: ssr.Interval([None], [None]), "say nothing"),
        (lambda: ssr.StepStress([1, 2], np.nan), "change_time"),
        (lambda: ssr.StepStress(ssr.StepStress([1, 2], 1), 2), "one step"),
    ],
)
def test_bad_samples_are_refused_with_position_and_value(build, message):
    with pytest.raises(ssr.InputError, match=message):
        build()


def test_records_are_extracted_from_a_series():
    series = [3, 1, 4, 4, 0.5, 9, 2]
    assert ssr.Records.from_sequence(series) == ssr.Records([3, 4, 9])
    assert ssr.Records.from_sequence(series, "lower") == ssr.Records([3, 1, 0.5], "lower")
    raw, records = ssr.datasets.load("fibre_unit"), ssr.datasets.load("fibre_records")
    assert ssr.Records.from_sequence(raw.stress.values) == records.stress


def test_a_sample_keeps_its_own_frozen_copy():
    values = np.array([1.0, 2.0])
    sample = ssr.Complete(values)
    values[0] = 5
    assert sample.values[0] == 1
    with pytest.raises(ValueError, match="read-only"):
        sample.values[0] = 5
    with pytest.raises(AttributeError):
        sample.values = values


def test_units_are_counted():
    counted = [
        (s.n_units, s.n_censored)
        for s in (
            ssr.Censored([1, 2], [1, 0], counts=[2, 5]),
            ssr.Progressive([1, 2], [3, 1]),
            ssr.Records([1, 2, 3]),
            ssr.Interval([1, 1, None], [1, 2, 3]),
        )
    ]
    assert counted == [(7, 5), (6, 4), (3, 0), (3, 2)]


def test_empirical_curves_match_scipy():
    from scipy import stats

    rng = np.random.default_rng(1)
    values, failed = rng.integers(1, 12, 40).astype(float), rng.random(40) < 0.7
    expected = stats.ecdf(stats.CensoredData.right_censored(values, ~failed))
    times, log_survival = kaplan_meier(values, failed, np.ones(40))
    np.testing.assert_allclose(np.exp(log_survival), expected.sf.evaluate(times))
    times, cdf = turnbull(values, np.where(failed, values, np.inf), np.ones(40))
    np.testing.assert_allclose(cdf, expected.cdf.evaluate(times), atol=1e-5)


def test_only_a_sample_of_plain_values_acts_as_an_array():
    assert np.mean(ssr.Complete([1, 2, 6])) == 3
    assert ssr.Records(ssr.Complete([1, 2])) == ssr.Records(list(ssr.Records([1, 2])))
    for designed in (ssr.Complete([1, 2], counts=[1, 5]), ssr.Censored([1, 2], [1, 0])):
        with pytest.raises(ssr.InputError):
            ssr.Records(designed)
