import numpy as np
import pytest
from scipy import special, stats

import bayes_ssr as ssr
from bayes_ssr.checks import family_fit
from bayes_ssr.checks.evidence import against_model, role_fits
from bayes_ssr.inference.cautions.distribution_free import contradiction, count

TWO_WEAK = [*range(481, 521), 400, 405]


def fit_p_value(model, role):
    return role_fits(model)[role].p_value


def scores(n):
    return special.ndtri(np.arange(0.5, n) / n)


def normal(strength, stress=380, **settings):
    return ssr.StressStrength(strength=strength, stress=stress, family="normal", **settings)


@pytest.fixture(scope="module")
def two_groups():
    strengths = np.append(520 + 8 * scores(27), [415, 420, 425])
    return ssr.sample(normal(strengths), "exact", seed=1)


def test_a_misfit_stands_beside_the_pass_everywhere(two_groups):
    with pytest.warns(ssr.SSRWarning) as caught:
        verdict = two_groups.demonstrates(0.99)
    (sentence,) = two_groups.evidence()
    assert verdict.passed
    assert "does not fit the strength sample" in sentence
    assert sentence in verdict.warnings
    assert sentence in [str(each.message) for each in caught]
    assert sentence in two_groups.to_dict()["warnings"]
    for shown in (verdict, two_groups):
        assert "does not fit" in repr(shown)
        assert "does not fit" in shown._repr_html_()


def test_the_fit_is_tested_once_and_only_when_asked_for(monkeypatch):
    calls, original = [], family_fit.p_values
    monkeypatch.setattr(family_fit, "p_values", lambda *given: calls.append(1) or original(*given))
    post = ssr.sample(normal(500 + 20 * scores(12)), "exact", seed=1)
    post.interval(), post.lower_bound()
    assert not calls
    repr(post), post.to_dict(), post.demonstrates(0.9), post.demonstrates(0.99999)
    assert len(calls) == 1


def test_a_sound_pass_is_clean():
    strengths = stats.weibull_min(12, scale=500).ppf(np.arange(0.5, 40) / 40)
    model = ssr.StressStrength(strength=strengths, stress=340, family="weibull")
    verdict = ssr.sample(model, "exact", seed=1).demonstrates(0.95)
    assert (verdict.passed, verdict.warnings) == (True, ())


@pytest.mark.cautions("against_count", "family_ruled_out", "misfit")
def test_specimens_weaker_than_a_constant_load_are_counted():
    with pytest.warns(ssr.SSRWarning, match="2 of 42 specimens are weaker than the load of 410"):
        post = ssr.sample(normal(TWO_WEAK, 410), "exact", seed=1)
    verdict = post.demonstrates(0.99)
    assert verdict.passed
    assert any("goes against the count" in text for text in verdict.warnings)


def test_the_count_against_any_known_role():
    expected = stats.binomtest(2, 42).proportion_ci(0.9, "exact")
    mirrored = normal(-410, -np.array(TWO_WEAK))
    for model in (normal(TWO_WEAK, 410), mirrored, normal(TWO_WEAK, stats.norm(410, 0.01))):
        counted = count(model, hopeful=False)
        assert (counted.lower_bound(0.95), counted.upper_bound(0.95)) == pytest.approx(expected)
        assert contradiction(model, 1 - 1e-4, 1e-4)
        assert contradiction(model, 0.7, 0.3)
        assert not contradiction(model, 0.97, 0.03)


def test_censoring_lots_and_pairs_are_counted_for_what_they_are_worth():
    early = normal(ssr.Censored([300, 410, 500, 520], [0, 0, 1, 1]), 410)
    assert (count(early, hopeful=False).lost, count(early, hopeful=True).lost) == (0.25, 0)
    values = 500 + 20 * scores(12)
    assert count(normal(ssr.Lots(values, [1, 2, 3] * 4)), hopeful=False).trials == 3
    assert count(normal(ssr.Sized(values, 1, at=9)), hopeful=False) is None
    paired = normal(values, values - np.tile([1, 2, 3, -1], 3), copula="gaussian")
    assert count(paired, hopeful=False)[:2] == (0.25, 12)


def test_a_wrongly_shared_or_fixed_parameter_is_evidence():
    wide, narrow = 500 + 40 * scores(20), 300 + 10 * scores(20)
    assert against_model(normal(wide, narrow)) == []
    assert "reject a shared sigma" in against_model(normal(wide, narrow, shared="sigma"))[0]
    assert "sigma_strength fixed" in against_model(normal(wide, fixed={"sigma": 10}))[0]


def test_one_stray_specimen_is_noticed():
    sound = 500 + 20 * scores(200)
    assert fit_p_value(normal(sound), "strength") > 0.5
    assert fit_p_value(normal(np.append(sound, 400)), "strength") <= 0.02


def test_a_huge_sample_is_tested_on_a_part():
    values = 500 * np.random.default_rng(1).weibull(12, 30_000)
    model = ssr.StressStrength(strength=values, stress=300, family="weibull")
    assert fit_p_value(model, "strength") > 0.02


@pytest.mark.cautions("far_tail")
@pytest.mark.parametrize("kind", ["complete", "censored", "grouped"])
def test_rounded_data_do_not_reject_their_own_family(kind):
    rng, found = np.random.default_rng(1), []
    for seed in range(12):
        values = 10 * np.rint(rng.normal(500, 20, 60) / 10)
        sample = {
            "complete": values,
            "censored": ssr.Censored(np.minimum(values, 515), values < 515),
            "grouped": ssr.Complete(*np.unique(values, return_counts=True)),
        }[kind]
        table = ssr.goodness_of_fit(ssr.mle(normal(sample)), resamples=59, seed=seed)
        found.append(table.loc["strength", ["ks_p_value", "ad_p_value"]].tolist())
    assert table.loc["strength", "rounding"] == 10
    # At the right rate, four or more rejections in twelve have a chance of 0.002.
    assert np.less_equal(found, 0.05).sum(axis=0).max() <= 3


def test_rounding_does_not_hide_a_wrong_family():
    values = 10 * np.rint(stats.gumbel_r(500, 16).ppf(np.arange(0.5, 200) / 200) / 10)
    table = ssr.goodness_of_fit(ssr.mle(normal(values)), resamples=100, seed=1)
    assert table.loc["strength", "ad_p_value"] < 0.02


@pytest.mark.parametrize("kind", ["lots", "covariates", "truncated", "ranked"])
def test_the_new_samples_do_not_reject_their_own_family(kind):
    rng, found = np.random.default_rng(2), []
    for _ in range(8):
        x, group = rng.normal(500, 10, (60, 3)), np.arange(60) % 3
        kept = x[:, 0][x[:, 0] > 497]
        sample = {
            "lots": lambda x=x, g=group: ssr.Lots(x[:, 0] + rng.normal(0, 30, 3)[g], g),
            "covariates": lambda x=x, g=group: ssr.Covariates(
                x[:, 0] - 60 * g, {"t": g}, at={"t": 1}
            ),
            "truncated": lambda kept=kept: ssr.Truncated(kept, 497),
            "ranked": lambda x=x: ssr.Ranked(x.min(axis=1), [1] * 60, set_size=3),
        }[kind]()
        found.append(fit_p_value(normal(sample), "strength"))
    assert np.isfinite(found).sum() >= 7
    assert np.less_equal(found, 0.02).sum() <= 2  # Three or more have a chance of 0.0004.


@pytest.mark.cautions("against_count", "family_ruled_out", "misfit")
def test_no_comfort_is_taken_from_other_families_that_do_not_fit_either():
    model = ssr.StressStrength(strength=[*range(481, 521), 400, 405], stress=410, family="normal")
    said = " ".join(ssr.sample(model, "exact", seed=1).demonstrates(0.99).warnings)
    assert "rule out the normal" in said
    assert "also holds" not in said
