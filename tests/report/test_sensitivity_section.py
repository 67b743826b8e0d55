"""The report gives one answer about the priors, which its own figures bear out."""

import re

import numpy as np
import pytest
from scipy import stats

import bayes_ssr as ssr
from bayes_ssr.report.sensitivity import _stretched
from tests.checking.test_prior_conflict import brackets
from tests.report.test_report import no_pictures, read  # noqa: F401

pytestmark = pytest.mark.usefixtures("no_pictures")


def report_of(model, require, folder):
    ssr.sample(model, "exact", seed=1).report(folder / "fit.html", require)
    page = read(folder / "fit.html")
    return page, page.between("Sensitivity to the priors", "Methods side by side")


@pytest.mark.cautions("few_lots", "failed_refits")
def test_three_lots_leave_the_answer_to_the_prior_and_a_wider_one_is_less_hopeful(tmp_path):
    rng, lot = np.random.default_rng(2), np.repeat([1, 2, 3], 6)
    values = 500 + 10 * rng.normal(size=4)[lot] + 15 * rng.normal(size=18)
    model = ssr.StressStrength(strength=ssr.Lots(values, lot), stress=380, family="normal")
    text = report_of(model, 0.9999, tmp_path)[1]
    assert "The priors matter" in text and "little influence" not in text
    half, fitted, twice = (
        float(re.search(rf"{row}\s*(\d\.\d\de-\d\d|0\.\d{{4}})", text)[1])
        for row in ("half as wide", "as fitted", "twice as wide")
    )
    assert half < fitted < twice


@pytest.mark.cautions("prior_conflict")
def test_a_conflict_stands_at_the_top_and_a_healthy_fit_has_none(tmp_path):
    page, text = report_of(brackets(shape="between(60, 80)"), 0.9999, tmp_path)
    assert "contradict the prior on shape" in page.between("The answer", "What was analysed")
    assert "The data contradict a prior" in text and 'turns under "the defaults"' in text
    assert "little influence" in report_of(brackets(), 0.9999, tmp_path)[1]


@pytest.mark.parametrize("shape", [0.45, 1, 2, 40])
@pytest.mark.parametrize("factor", [0.5, 2])
def test_a_gamma_is_stretched_by_the_factor(shape, factor):
    stretched = _stretched(ssr.priors.Gamma(shape, 3), factor)
    before = stats.gamma(shape, scale=1 / 3).ppf([0.05, 0.95])
    after = stats.gamma(stretched.shape, scale=1 / stretched.rate).ppf([0.05, 0.95])
    scale = np.log if shape > 1 else np.asarray
    assert np.ptp(scale(after)) == pytest.approx(factor * np.ptp(scale(before)))
