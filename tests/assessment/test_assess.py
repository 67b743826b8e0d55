import json

import numpy as np
import pytest
from scipy import special, stats

import bayes_ssr as ssr
from bayes_ssr.decisions.assessment.candidates import USUAL, relative_likelihoods


def typical(distribution, n):
    return distribution.ppf(np.arange(0.5, n) / n)


STRENGTHS = typical(stats.norm(500, 25), 30)
LOADS = typical(stats.gumbel_r(300, 15), 25)


@pytest.fixture(scope="module")
def constant():
    return ssr.assess(strength=STRENGTHS, stress=380, seed=1)


@pytest.fixture(scope="module")
def sampled():
    return ssr.assess(strength=STRENGTHS, stress=LOADS, seed=1)


def bound_of(strength, stress, family, level=0.95, **settings):
    model = ssr.StressStrength(strength=strength, stress=stress, family=family, **settings)
    return ssr.sample(model, "exact", seed=1).upper_bound("Pf", level)


def test_the_bound_is_the_worst_that_sample_gives(constant):
    table = constant.table.set_index("family")
    bounds = [bound_of(STRENGTHS, 380, family) for family in USUAL["strength"]]
    assert table["bound"].tolist() == pytest.approx(bounds, rel=0.01)
    assert constant.upper_bound() == max(bounds) == table.loc["weibull", "bound"]
    assert constant.lower_bound() == pytest.approx(1 - max(bounds))
    assert table["governs"].tolist() == [True, False, False, False]
    assert isinstance(constant.governing, ssr.Posterior)
    assert constant.upper_bound("Pf", 0.99) == bound_of(STRENGTHS, 380, "weibull", 0.99)
    assert constant.distribution_free() == pytest.approx(1 - 0.05 ** (1 / 30))


def test_the_support_is_scipys_ratio_of_likelihoods(constant):
    fits = [stats.weibull_min, stats.lognorm, stats.norm, stats.gamma]
    held = [{"floc": 0}, {"floc": 0}, {}, {"floc": 0}]
    weakest = np.sort(STRENGTHS)[:24]
    part = stats.CensoredData(weakest, right=[weakest[-1]] * 6)
    laws = [family(*family.fit(part, **h)) for family, h in zip(fits, held, strict=True)]
    logliks = [law.logpdf(weakest).sum() + 6 * law.logsf(weakest[-1]) for law in laws]
    expected = np.exp(logliks - np.max(logliks))
    assert constant.table["support"].tolist() == pytest.approx(expected, rel=1e-3)


def test_a_family_without_a_maximum_or_with_more_parameters_rules_out_less():
    found = relative_likelihoods(np.array([[-10.0], [-7.0], [np.nan]]), [2, 3, 2])[:, 0]
    np.testing.assert_allclose(found, [np.exp(-2), 1, np.nan])


def test_with_two_samples_no_plausible_pairing_is_worse(sampled):
    table = sampled.table
    governing = {row.role: row.family for row in table.itertuples() if row.governs}
    assert sampled.upper_bound() == bound_of(STRENGTHS, LOADS, governing)
    assert table.loc[table["plausible"], "bound"].max() == sampled.upper_bound()
    for row in table.itertuples():
        if row.family in ("normal", "weibull"):
            expected = bound_of(STRENGTHS, LOADS, governing | {row.role: row.family})
            # log Pf has a deviation under 3, so these bounds differ by under 3 * 2.1 / 40 in error.
            assert abs(np.log(row.bound / expected)) < 0.6


def test_the_answer_is_free_of_the_unit(sampled):
    other = ssr.assess(strength=1e6 * STRENGTHS, stress=1e6 * LOADS, seed=1)
    assert other.upper_bound() == pytest.approx(sampled.upper_bound(), rel=0.01)
    np.testing.assert_allclose(other.table["support"], sampled.table["support"], rtol=1e-4)


def test_roles_in_different_units_are_converted():
    hours = np.round(STRENGTHS).astype("timedelta64[h]")
    result = ssr.assess(strength=hours, stress=np.timedelta64(380 * 60, "m"), seed=1)
    assert result.upper_bound() == pytest.approx(
        bound_of(np.round(STRENGTHS), 380, "weibull"), rel=0.01
    )


def test_a_fail_says_what_would_settle_it(constant):
    verdict = constant.demonstrates(0.9999)
    notes = dict(verdict.notes)
    assert not verdict
    assert notes["Governs"] == "weibull strength"
    assert "known to be lognormal, normal or gamma" in notes["To settle"]
    assert "ruling out weibull would take about" in notes["To settle"]
    assert "29,956 independent trials" in notes["Counting"]
    assert "every plausible family" in dict(constant.demonstrates(1 - 1e-12).notes)["To settle"]
    assert constant.demonstrates(0.99).passed


def test_enough_specimens_rule_the_governing_family_out():
    result = ssr.assess(strength=typical(stats.norm(500, 25), 300), stress=380, seed=1)
    assert result.table.set_index("family")["plausible"].to_dict()["weibull"] is False
    assert result.governing.model.family["strength"].name == "normal"
    assert result.demonstrates(0.9999)


def test_the_factor_and_the_largest_load_just_pass(constant):
    factor, load = constant.strength_factor(0.9999), constant.largest_load(0.9999)
    assert 380 / factor == pytest.approx(load, rel=1e-4)
    assert ssr.assess(strength=STRENGTHS, stress=load, seed=1).upper_bound() == pytest.approx(
        1e-4, rel=0.01
    )


def test_the_factor_follows_the_family_that_governs_further_out():
    settings = {"stress": 700, "families": ["lognormal", "weibull"], "seed": 1}
    result = ssr.assess(strength=STRENGTHS, **settings)
    scaled = ssr.assess(strength=result.strength_factor(0.999) * STRENGTHS, **settings)
    assert scaled.upper_bound() == pytest.approx(1e-3, rel=0.01)


@pytest.mark.cautions("far_tail")
def test_nothing_passes_if_no_family_fits():
    strengths = np.append(typical(stats.norm(520, 8), 27), [415, 420, 425])
    with pytest.warns(ssr.SSRWarning, match="No family fits the strength sample"):
        result = ssr.assess(strength=strengths, stress=200, seed=1)
    verdict = result.demonstrates(0.9)
    assert result.governing.lower_bound() > 0.999
    assert (result.fits, verdict.passed) == (False, False)
    assert result.upper_bound() == pytest.approx(1 - 0.05 ** (1 / 30))
    assert "No family fits" in repr(verdict)
    assert "nothing can pass" in repr(result)
    with pytest.raises(ssr.EstimationError, match="No family fits"):
        result.strength_factor(0.9)


@pytest.mark.cautions("few_failures")
def test_a_test_with_no_failure_keeps_every_family_and_the_binomial_bound():
    result = ssr.assess(strength=ssr.Censored([500], [0], [59]), stress=480, seed=1)
    assert result.table["plausible"].all()
    assert result.table["support"].isna().all()
    # The bound is a quantile of 4,000 draws, whose relative error is 2.3%.
    assert result.upper_bound() > 0.93 * (1 - 0.05 ** (1 / 59))
    assert not result.demonstrates(0.99)


def test_a_family_that_cannot_hold_the_data_is_named():
    with pytest.warns(ssr.SSRWarning, match="leaves out lognormal, gamma and weibull"):
        result = ssr.assess(strength=stats.norm(150, 10), stress=LOADS - 300, seed=1)
    assert result.table["family"].tolist() == ["gumbel", "normal"]


def test_a_model_brings_its_family_its_knowledge_and_its_quantities():
    model = ssr.StressStrength(
        strength=STRENGTHS,
        stress=380,
        family="loglogistic",
        fixed={"shape": 35},
        quantities=[ssr.OutOf(2, 2)],
    )
    result = ssr.assess(model, seed=1)
    row = result.table.set_index("family").loc["loglogistic"]
    assert row["bound"] == pytest.approx(ssr.sample(model, "exact", seed=1).upper_bound(), rel=0.01)
    assert result.governing.model.family["strength"].name == "weibull"
    assert 1 - result.lower_bound("R_2_2") == pytest.approx(2 * result.upper_bound(), rel=0.01)
    assert not result.demonstrates(result.lower_bound(), name="R_2_2")


@pytest.mark.cautions("misfit")
def test_a_wrong_fixed_value_is_reported():
    model = ssr.StressStrength(
        strength=STRENGTHS, stress=380, family="weibull", fixed={"shape": 60}
    )
    assert "shape_strength fixed" in " ".join(ssr.assess(model, families="weibull").warnings)


@pytest.mark.cautions("pooled")
def test_a_dataset_from_a_file_is_assessed_by_lot(tmp_path):
    values = 500 + 5 * np.tile(special.ndtri(np.arange(0.5, 6) / 6), 3) + np.repeat([-20, 0, 20], 6)
    rows = (f"{value},{'ABC'[k // 6]}" for k, value in enumerate(values))
    (path := tmp_path / "tests.csv").write_text("\n".join(["strength,lot", *rows]))
    data, settings = ssr.read_data(strength=path), {"families": "normal", "draws": 250, "seed": 1}
    result = ssr.assess(data, stress=400, **settings)
    assert isinstance(result.governing.model.strength, ssr.Lots)
    assert (
        result.upper_bound()
        > 10 * ssr.assess(strength=values, stress=400, **settings).upper_bound()
    )
    assert "lies between lots" in repr(result.governing)
    with pytest.raises(ssr.InputError, match="reliability"):
        result.governing.demonstrates(0.5, name="lot_share_strength")


@pytest.mark.cautions("few_failures", "size_effect")
@pytest.mark.parametrize(
    "sample",
    [
        ssr.Records([450, 480, 505, 520, 533]),
        ssr.Progressive(STRENGTHS[:20:2], [1] * 10),
        ssr.Interval([None, 450, None, 500], [450, None, 500, None], [2, 18, 11, 9]),
        ssr.Truncated(STRENGTHS, 400),
        ssr.Sized(STRENGTHS, 10, at=50),
        ssr.Covariates(STRENGTHS, {"t": [1, 2, 3] * 10}, at={"t": 2}),
    ],
    ids=lambda sample: type(sample).__name__,
)
def test_every_kind_of_sample(sample):
    result = ssr.assess(strength=sample, stress=380, families=["normal", "weibull"], seed=1)
    worst = max(bound_of(sample, 380, family) for family in ("normal", "weibull"))
    whole = result.table.query("fitted_to == ''")
    assert whole["bound"].max() == worst
    assert result.upper_bound() == result.table["bound"].max()


def test_plain_data_and_html(sampled):
    data = json.loads(json.dumps(sampled.to_dict()))
    assert data["quantities"]["Pf"]["upper_bound"] == sampled.upper_bound()
    assert len(data["candidates"]) == len(sampled.table) == 9
    assert data["distribution_free"] == pytest.approx(1 - 0.05 ** (1 / 25))
    assert "governs" in sampled._repr_html_()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"strength": STRENGTHS}, "no stress"),
        ({"model": STRENGTHS, "stress": 3}, "Name the roles"),
        ({"strength": 5, "stress": 3}, "failure_probability"),
        ({"strength": STRENGTHS, "stress": 3, "families": []}, "empty"),
        ({"strength": STRENGTHS, "stress": 3, "families": ["weibul"]}, "weibull"),
        ({"strength": STRENGTHS, "stress": 3, "families": {"stress": "gumbel"}}, "is known"),
        ({"strength": [5, 5, 5], "stress": 3}, "all values are equal"),
        ({"strength": STRENGTHS, "stress": 3, "quantities": ["R"]}, "quantities must be"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ssr.InputError, match=message):
        ssr.assess(**arguments)


def test_a_named_family_keeps_its_pass_and_is_told_of_the_reversal(constant):
    model = ssr.StressStrength(strength=STRENGTHS, stress=380, family="lognormal")
    post = ssr.sample(model, "exact", seed=1)
    with pytest.warns(ssr.SSRWarning, match="would reverse this PASS.* weibull strength"):
        verdict = post.demonstrates(0.9999)
    assert (verdict.passed, verdict.lower_bound) == (True, post.lower_bound())
    assert f"{constant.upper_bound():.3g}" in repr(verdict)
    assert "reverse" not in repr(post.demonstrates(0.99))


@pytest.mark.cautions("other_family")
def test_a_pass_that_rests_on_sharing_says_so():
    strengths = typical(stats.weibull_min(8, scale=500), 10)
    loads = typical(stats.weibull_min(14, scale=280), 10)
    model = ssr.StressStrength(strength=strengths, stress=loads, family="weibull", shared="shape")
    shared, apart = (ssr.sample(m, "exact", seed=1) for m in (model, model.replace(shared=None)))
    verdict = shared.demonstrates((shared.lower_bound() + apart.lower_bound()) / 2)
    assert verdict.passed
    assert "sharing shape" in " ".join(verdict.warnings)
    result = ssr.assess(model, families="weibull", seed=1)
    assert result.upper_bound() == apart.upper_bound()
    assert result.table["bound"].iloc[-1] == pytest.approx(shared.upper_bound(), rel=0.01)
