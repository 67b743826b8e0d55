import numpy as np
import pytest
from scipy import stats

import bayes_ssr as ssr
from tests.helpers import Z, dataset_model


def test_a_complete_sample_matches_scipy():
    model = dataset_model("carbon_fibre", family="gumbel")
    fit = ssr.mle(model)
    row, x = ssr.goodness_of_fit(fit, resamples=2000, seed=1).loc["strength"], model.strength.values
    for name in ("ks", "ad"):
        expected = stats.goodness_of_fit(stats.gumbel_r, x, statistic=name, n_mc_samples=500, rng=1)
        assert row[name] == pytest.approx(expected.statistic, rel=1e-5)
        assert row[f"{name}_p_value"] == pytest.approx(
            expected.pvalue, abs=Z * 0.5 * np.sqrt(1 / 2000 + 1 / 500)
        )


def test_the_plain_p_values_are_those_that_tolba_et_al_print():
    fit = ssr.mle(dataset_model("capacity_factors", family="inverse_lomax"))
    table = ssr.goodness_of_fit(fit, resamples=200, seed=1)
    plain = table[["ks", "ks_plain_p_value"]]
    np.testing.assert_allclose(plain.loc["strength"], [0.1389, 0.7665], atol=5e-4)
    # Their stress fit stops just short of the maximum, so SciPy stands in for it.
    fitted = stats.burr(1, fit.estimates["power_stress"], scale=fit.estimates["scale_stress"])
    np.testing.assert_allclose(
        plain.loc["stress"], stats.kstest(fit.model.stress.values, fitted.cdf, method="asymp")
    )
    assert (table["ks_p_value"] < table["ks_plain_p_value"]).all()


@pytest.mark.parametrize(
    "design", ["censored", "IV", "upper_records", "lower_records", "interval", "step_stress"]
)
def test_p_values_are_uniform_under_the_model(design):
    values = []
    for seed in range(30):
        model = ssr.simulate(
            parameters={"mu": 0, "sigma": 1, "acceleration": 2},
            family="normal",
            n=20,
            design=design,
            seed=seed,
        )
        values += ssr.goodness_of_fit(ssr.mle(model), resamples=60, seed=seed)[
            "ad_p_value"
        ].tolist()
    assert stats.kstest(values, "uniform").pvalue > 1e-4


@pytest.mark.parametrize("design", ["censored", "upper_records"])
def test_a_wrong_family_is_rejected(design):
    model = ssr.simulate(
        parameters={"shape": 5, "scale": 1}, family="weibull", n=40, design=design, seed=1
    )
    table = ssr.goodness_of_fit(ssr.mle(model.replace(family="exponential")), resamples=200, seed=1)
    assert (table[["ks_p_value", "ad_p_value"]] < 0.02).all(axis=None)
    assert table["ks_plain_p_value"].isna().all()
