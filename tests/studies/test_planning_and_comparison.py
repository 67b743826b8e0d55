import numpy as np
import pytest
from scipy import stats

import bayes_ssr as ssr
from bayes_ssr.cautions.distribution_free import mann_whitney
from tests.helpers import VALUES, Z, dataset_model, reference_model


def test_a_plan_matches_the_chi_square_power_of_an_exponential_test():
    model = ssr.StressStrength(
        strength=VALUES, stress=1.0, family="exponential", priors={"scale": "jeffreys"}
    )
    plan = ssr.plan_test(model, {"scale": 20}, target=0.9, probability=0.8, replicates=2000, seed=1)

    def power(n):
        return stats.gamma(n).sf(stats.gamma(n).ppf(0.95) / 20 / -np.log(0.9))

    error = Z * np.sqrt(0.25 / 2000)
    assert all(abs(chance - power(n)) < error for n, chance in plan.curve.items())
    assert power(plan.n) > 0.8 - error
    assert plan.probability >= 0.8 > plan.curve[plan.n - 1]


def test_a_plan_from_a_posterior_allows_for_its_uncertainty(posterior):
    with pytest.raises(ssr.EstimationError, match="No number of specimens"):
        ssr.plan_test(posterior, target=0.98, seed=1)
    with pytest.raises(ssr.EstimationError, match="Even 10 specimens"):
        ssr.plan_test(posterior, target=0.95, max_n=10, replicates=50, seed=1)
    assert "and 30 stress" in repr(
        ssr.plan_test(posterior, target=0.8, n_stress=30, replicates=50, seed=1)
    )


def test_compare_methods_holds_each_estimator_and_explains_the_rest():
    model = reference_model("records")
    table = ssr.compare_methods(model, resamples=200, seed=1)
    assert table.loc["bayes:hdi", "estimate"] == ssr.sample(model, "exact", seed=1).mean()
    assert tuple(table.loc["mle:profile", ["lower", "upper"]]) == ssr.mle(model).interval(
        "R", "profile"
    )
    assert table.loc["pivotal:rc", "estimate"] == ssr.pivotal(model, "rc", seed=1).estimates["R"]
    reasons = table.attrs["not_applicable"]
    assert set(reasons) == {"mle:exact", "mps", "umvue", "pivotal:fc", "mann-whitney"}
    assert all("use " in reason.lower() for reason in reasons.values())


def test_compare_methods_survives_a_maximum_at_infinity():
    with pytest.warns(ssr.SSRWarning, match="mle gave no answer"):
        table = ssr.compare_methods(
            dataset_model("jet_cooling", family="inverse_lomax"), resamples=50, seed=1
        )
    assert {"bayes:hdi", "mann-whitney"} <= set(table.index)


def test_mann_whitney_counts_ties_as_half():
    model = dataset_model("jet_cooling", family="weibull")
    expected = stats.mannwhitneyu(model.strength.values, model.stress.values).statistic / (27 * 29)
    assert mann_whitney(model, 0.95).estimate == pytest.approx(expected)
    grouped = model.replace(
        strength=ssr.Complete(*np.unique(model.strength.values, return_counts=True))
    )
    assert mann_whitney(grouped, 0.95) == pytest.approx(mann_whitney(model, 0.95))
    apart = mann_whitney(model.replace(strength=model.strength.values + 1000), 0.95)
    assert apart[1:] == pytest.approx(tuple(stats.binomtest(27, 27).proportion_ci(method="wilson")))


@pytest.mark.parametrize(("gap", "spread"), [(0, 1), (2, 1), (3, 10)])
def test_the_mann_whitney_interval_covers(gap, spread):
    rng, r = np.random.default_rng(1), stats.norm.cdf(gap / np.hypot(1, spread))
    models = (
        ssr.StressStrength(
            strength=rng.normal(gap, spread, 12), stress=rng.normal(0, 1, 20), family="normal"
        )
        for _ in range(600)
    )
    covered = [
        found.lower <= r <= found.upper for found in (mann_whitney(model, 0.95) for model in models)
    ]
    assert np.mean(covered) > 0.95 - Z * np.sqrt(0.0475 / 600)
