"""The assessment on data that are one step from tidy: odd values, conditions, rounding."""

import numpy as np
import pytest
from scipy import special, stats

import bayes_ssr as ssr
from bayes_ssr.decisions.assessment import candidates
from bayes_ssr.decisions.assessment.dangerous_part import censored
from validation import ordinary_data


def evenly(law, n, seed=0):
    """Values at evenly spaced quantiles, in a random order."""
    return np.random.default_rng(seed).permutation(law.ppf((np.arange(n) + 0.5) / n))


STRENGTHS = evenly(stats.weibull_min(12, scale=500), 80)
LOADS = evenly(stats.gumbel_r(250, 20), 50)
TOO_STRONG = (
    np.where(np.arange(80) % 14 == 0, 1.25 * STRENGTHS.max(), STRENGTHS) + np.arange(80) / 100
)


def assess(strength, stress, **options):
    return ssr.assess(strength=strength, stress=stress, seed=1, **options)


def codes(result):
    return [caution.code for caution in result.warnings]


def test_specimens_that_are_too_strong_do_not_rule_out_weibull():
    result = assess(TOO_STRONG, 280)
    cut = np.sort(TOO_STRONG)[63]
    part = ssr.Censored(np.minimum(TOO_STRONG, cut), cut >= TOO_STRONG)
    model = ssr.StressStrength(strength=part, stress=280, family="weibull")
    assert result.governing.model == model
    assert result.fits
    assert result.table.query("governs")["fitted_to"].item() == "lower tail"
    assert "80 values" in str(result)
    assert "strongest specimens" in str(result)


def test_a_sound_sample_gives_its_bound_whole():
    model = ssr.StressStrength(strength=STRENGTHS, stress=280, family="weibull")
    assert assess(STRENGTHS, 280).governing.model == model


@pytest.mark.parametrize("idle", [[0.0] * 3, [4.0, 6.0, 5.0], [-0.3, 0.0, 0.2]], ids=str)
def test_idle_readings_keep_every_family_and_fail_no_safe_design(idle):
    loads = np.random.default_rng(1).permutation(np.append(LOADS, idle))
    result = assess(480.0, loads)
    assert result.demonstrates(0.999)
    assert codes(result) == []
    assert {each.name for each in result.candidates["stress"]} == set(candidates.USUAL["stress"])
    truth = stats.gumbel_r(250, 20).sf(480) * 50 / len(loads)
    assert truth < result.upper_bound() < 50 * truth


@pytest.mark.parametrize("zeros", [1, 20])
def test_loads_of_0_are_left_out_and_that_is_said(zeros):
    result = assess(480.0, np.insert(LOADS, 2 * np.arange(zeros), 0))
    assert result.upper_bound() == assess(480.0, LOADS).upper_bound()
    assert f"leaves out {zeros} load" in str(result)


def test_a_survivor_of_no_load_leaves_the_bound_and_the_basis_value_as_they_were():
    values = STRENGTHS[:20]
    with_zero = ssr.Censored([0, *values], [False] + [True] * 20)
    assert assess(with_zero, 280).upper_bound() == pytest.approx(assess(values, 280).upper_bound())
    assert ssr.design_value(with_zero).value == pytest.approx(ssr.design_value(values).value)


@pytest.mark.cautions("no_family_fits", "against_count")
def test_a_weak_outlier_is_not_forgiven():
    assert not assess(np.append(STRENGTHS, 150), 100).fits


def test_a_unit_is_harmless_for_its_own_lot():
    lot = np.repeat([0, 1], 10)
    values = np.tile(np.arange(100.0, 110.0), 2) * np.where(lot, 2, 1)
    part = censored(ssr.Lots(values, lot)._terms(), "strength")
    assert np.flatnonzero(part.weight("survival")[0]).tolist() == [8, 9, 18, 19]
    np.testing.assert_allclose(part.value[0, [9, 19]], [107, 214])


def test_go_no_go_results_are_never_censored():
    levels = np.arange(100.0, 120.0)
    failed = np.arange(20) % 3 == 1
    terms = ssr.Interval(np.where(failed, -np.inf, levels), np.where(failed, levels, np.inf))
    assert censored(terms := terms._terms(), "strength") is terms


WIDE, NARROW = evenly(stats.norm(50, 3.2), 12), evenly(stats.norm(50, 1.1), 12, seed=1)


@pytest.mark.cautions("unequal_scatter")
def test_the_conditions_of_use_may_have_a_scatter_of_their_own(tmp_path):
    supplier = {"Supplier": ["A"] * 12 + ["B"] * 12}
    sample = ssr.Covariates(np.append(NARROW, WIDE), supplier, at={"Supplier": "B"})
    result = assess(sample, 30)
    assert result.upper_bound() == pytest.approx(assess(WIDE, 30).upper_bound())
    assert "own scatter" in dict(result.demonstrates(0.9).notes)["Governs"]
    just_failing = result.demonstrates(1 - 0.9 * result.upper_bound())
    assert "scatter alike" not in dict(just_failing.notes)["To settle"]
    result.governing.save(tmp_path / "post.nc")
    assert ssr.load(tmp_path / "post.nc").model == result.governing.model


@pytest.mark.cautions("unequal_scatter")
def test_the_nearest_specimens_are_carried_to_conditions_that_were_not_tested():
    heat = np.repeat([20, 120], 12)
    sample = ssr.Covariates(np.append(NARROW + 10, WIDE), {"heat": heat}, at={"heat": 100})
    result = assess(sample, 30, families="normal")
    np.testing.assert_allclose(result.governing.model.strength.values, WIDE + 2, rtol=1e-6)


@pytest.mark.cautions("unequal_scatter")
def test_the_governing_own_scatter_still_has_its_slope_and_its_curve():
    heat = np.repeat([20, 120], 12)
    sample = ssr.Covariates(np.append(NARROW + 10, WIDE), {"heat": heat}, at={"heat": 100})
    result = assess(sample, 30, families="normal")
    post, slope = result.governing, "slope_heat_strength"
    least_squares = stats.linregress(heat, np.append(NARROW + 10, WIDE))
    error = least_squares.stderr / np.sqrt(post.draws().size)
    assert post.mean(slope) == pytest.approx(least_squares.slope, abs=5 * error)
    assert slope in result.to_dict()["governing"]["parameters"]
    assert slope in post.summary().index
    assert slope not in ssr.power_scaling(post).index
    assert ssr.plots.prior_posterior(post, slope).axes[0].lines

    (ax,) = ssr.plots.condition(post, ci_prob=0.9, quantity="Pf").axes
    (bar,) = ax.containers
    (_, (place, top)) = bar.lines[2][0].get_segments()[0]
    assert (place, top) == (100, pytest.approx(result.upper_bound()))
    assert top < ax.get_ylim()[1]


@pytest.mark.cautions("conditions")
def test_survivors_at_the_conditions_of_use_do_not_make_an_accelerated_test_a_count():
    lives = np.concatenate([[300.0] * 6, 20 * WIDE / 4, 20 * WIDE / 8])
    sample = ssr.Censored(lives, np.arange(30) >= 6)
    heat = {"heat": np.repeat([20, 80, 140], [6, 12, 12])}
    assert assess(ssr.Covariates(sample, heat, at={"heat": 20}), 150).demonstrates(0.999)


def test_heaped_values_are_intervals_and_give_the_bound_of_plain_quadrature():
    with pytest.warns(ssr.SSRWarning, match="analysed as an interval"):
        result = assess([100] * 9 + [90], 75)
    assert codes(result) == ["heaped"]
    assert result.governing.method == "exact"

    # At each shape, z is the log of the cumulative hazard at 95.
    log_shape, z = np.meshgrid(np.linspace(0, 14, 1500), np.linspace(-9, 3, 1500))
    shape, priors = np.exp(log_shape), result.governing.model.priors

    def survival(x):
        return np.exp(-np.exp(np.minimum(z + shape * np.log(x / 95), 50)))

    weight = (survival(85) - survival(95)) * (survival(95) - survival(105)) ** 9 / shape
    for name, value in (("shape", log_shape), ("scale", np.log(95) - z / shape)):
        weight *= stats.norm.pdf(value, *priors[f"{name}_strength"]._numbers)
    above = weight[1 - survival(75) > result.upper_bound()].sum() / weight.sum()
    assert above == pytest.approx(0.05, abs=0.002)


@pytest.mark.cautions("not_converged", "few_draws")
def test_chains_that_did_not_converge_give_no_pass():
    """Four parameters are too many for the grid, and 80 draws too few to converge."""
    lots = ssr.Lots(STRENGTHS[:20], np.arange(20) % 5)
    model = ssr.StressStrength(strength=ssr.StepStress(lots, 480), stress=50, family="normal")
    result = ssr.assess(model, families="normal", draws=20, seed=1)
    verdict = result.demonstrates(0.9)
    assert result.governing.method == "nuts"
    assert verdict.lower_bound > 0.9
    assert not verdict
    assert any("There is no PASS" in caution for caution in verdict.warnings)


def test_the_bound_with_frechet_stands_beside_a_pass():
    result = assess(480.0, LOADS)
    chosen = assess(480.0, LOADS, families=[*candidates.USUAL["stress"], "frechet"])
    assert result.to_dict()["frechet"]["bound"] == pytest.approx(chosen.upper_bound())
    assert chosen.to_dict()["frechet"] is None
    target = 1 - np.sqrt(result.upper_bound() * chosen.upper_bound())
    verdict = result.demonstrates(target)
    assert verdict
    assert not chosen.demonstrates(target)
    assert "would be a FAIL" in dict(verdict.notes)["Frechet"]


@pytest.mark.parametrize("knowledge", ["fixed", "priors"])
def test_the_spread_given_for_a_single_lot_holds_for_every_family(knowledge):
    spread = {"fixed": 15.0, "priors": "lognormal(2.7, 0.01)"}[knowledge]
    lot = ssr.Lots(STRENGTHS[:8], ["A"] * 8)
    model = ssr.StressStrength(
        strength=lot, stress=250, family="normal", **{knowledge: {"lot_sigma": spread}}
    )
    result = ssr.assess(model, seed=1)
    assert codes(result) == []
    in_logs = result.governing.model.fixed.get("lot_sigma_strength")
    in_logs = in_logs or result.governing.mean("lot_sigma_strength")
    assert in_logs == pytest.approx(15 / np.median(STRENGTHS[:8]), rel=0.02)


@pytest.mark.parametrize(
    "label",
    [
        "the same, 7% of them 20% too strong",
        "the same, 6% of them idle at a twentieth",
        "two conditions of 15, Weibull shape 15 in use and 28 in the other",
    ],
)
def test_a_design_at_its_limit_seldom_passes_and_a_safe_one_mostly_does(label):
    false_pass, power = ordinary_data.shares_that_pass(ordinary_data.SITUATIONS[label][0], 1)
    assert (
        special.bdtrc(round(false_pass * ordinary_data.ROUND) - 1, ordinary_data.ROUND, 0.05)
        > 0.001
    )
    assert power > 0.5
