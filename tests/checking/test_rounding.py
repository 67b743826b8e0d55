"""Reading the step of rounded values, and turning heaped ones into intervals."""

import numpy as np
import pytest

import bayes_ssr as ssr
from bayes_ssr.checks.rounding import as_intervals, rounding_of
from bayes_ssr.samples.base import innermost, with_unit

HEAPED = np.array([100.0] * 9 + [90])


@pytest.mark.parametrize(
    ("values", "step", "digits"),
    [
        ([480, 490, 490, 520, 570], 10, None),
        ([2.25, 2.75, 2.75, 3.25, 4.75], 0.5, None),
        (np.round(6.894757 * np.array([60, 61, 61, 63, 64, 69, 75]), 1), 6.9, None),
        ([97.1, 98.5, 98.6, 101, 101, 103, 104], 0.1, 3),
        ([420] * 3 + [520] * 27, 20, None),
        ([498, 498, 505, 512], 1, None),
        ([100] * 9 + [95], 5, None),
        ([0.1, 0.125, 0.125, 0.175], 0.025, None),
        (np.round(6.894757 * np.repeat([60, 61, 62], [4, 9, 3]), 1), 6.9, None),
    ],
)
def test_the_rounding_is_read_from_the_ties(values, step, digits):
    found = rounding_of(ssr.Complete(values)._terms(), (0, np.inf))
    assert (found.step, found.digits) == (pytest.approx(step, rel=0.002), digits)
    assert rounding_of(ssr.Complete(np.unique(values))._terms(), (0, np.inf)) is None


def test_heaped_values_become_the_intervals_that_round_to_them():
    found = as_intervals(with_unit(ssr.Complete(HEAPED), "MPa"))
    assert (found, found.unit) == (ssr.Interval(HEAPED - 5, HEAPED + 5), "MPa")
    assert as_intervals(found) is None
    grouped = ssr.Censored([90, 100, 110], [1, 1, 0], [2, 9, 4])
    assert as_intervals(grouped) == ssr.Interval([85, 95, 110], [95, 105, None], [2, 9, 4])
    withdrawn = as_intervals(ssr.Progressive([90, 100, 100], [0, 0, 3]))
    assert withdrawn == ssr.Interval([85, 95, 95, 100], [95, 105, 105, None], [1, 1, 1, 3])
    assert as_intervals(ssr.Complete([0, 1, 1, 2])).lower.tolist() == [0, 0.5, 0.5, 1.5]


def test_heaping_is_judged_against_the_scatter_within_lots_and_conditions():
    heat, lot = np.repeat([20, 80], 10), np.tile([0, 1], 10)
    values = np.append(HEAPED + 200, HEAPED)
    assert as_intervals(ssr.Complete(values)) is None
    found = as_intervals(ssr.Covariates(ssr.Lots(values, lot), {"heat": heat}, at={"heat": 50}))
    intervals = ssr.Interval(values - 5, values + 5)
    assert innermost(found) == intervals
    assert found == ssr.Covariates(ssr.Lots(intervals, lot), {"heat": heat}, at={"heat": 50})


@pytest.mark.parametrize("values", [[498, 498, 505, 512], [480, 490, 500], [7, 7, 7.5, 12, 3.5]])
def test_values_that_are_not_heaped(values):
    assert as_intervals(ssr.Complete(values)) is None
