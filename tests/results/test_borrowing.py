"""What a verdict says of the earlier data that it rests on."""

import json
import pickle

import arviz as az
import numpy as np
import pytest
from click.testing import CliRunner
from scipy import optimize, stats

import bayes_ssr as ssr
from bayes_ssr.cli.fit_command import fit
from tests.model.test_borrowed import (
    FLAT,
    NEW,
    OLD,
    OLD_IN_LOTS,
    SUMMARY,
    exact,
    model_of,
    normal_theory,
    tolerance_limit,
)

pytestmark = pytest.mark.cautions("other_family")


@pytest.fixture(scope="module")
def post():
    return exact(model_of(ssr.Borrowed(NEW, OLD), stress=420, priors=FLAT))


def codes(verdict):
    return [caution.code for caution in verdict.warnings]


@pytest.mark.parametrize(("share", "target"), [("all", 0.999), ("scatter", 0.9995)])
def test_the_tipping_weight_is_that_of_normal_theory(share, target):
    post = exact(model_of(ssr.Borrowed(NEW, OLD, share=share), stress=420, priors=FLAT))
    expected = optimize.brentq(
        lambda weight: tolerance_limit(*normal_theory(weight, share), target) - 420, 0.05, 1
    )
    assert post.tipping_weight(target) == pytest.approx(expected, abs=0.01)


def test_the_tipping_weight_has_its_two_ends(post):
    assert post.tipping_weight(0.9) == 0
    assert post.tipping_weight(1 - 1e-9) is None
    with pytest.raises(ssr.NotApplicableError, match="no earlier data"):
        exact(model_of(NEW)).tipping_weight(0.9)


def test_a_verdict_gives_the_answer_without_the_earlier_data(post):
    verdict, alone = post.demonstrates(0.999), exact(model_of(NEW, stress=420, priors=FLAT))
    assert verdict
    without = {"passed": False, "lower_bound": pytest.approx(alone.lower_bound())}
    assert verdict.borrowing["without"] == without
    notes = dict(verdict.notes)
    assert "Without the earlier data it fails" in notes["Alone"]
    assert f"to a PASS at a weight of {post.tipping_weight(0.999):.2g}" in notes["Weight"]
    assert "do not look weaker" in notes["New data"]
    assert pickle.loads(pickle.dumps(post)).tipping_weight(0.999) == post.tipping_weight(0.999)


def test_weak_earlier_data_turn_a_pass_to_a_fail():
    post = exact(model_of(ssr.Borrowed(NEW, OLD - 60), stress=400))
    verdict = post.demonstrates(0.99)
    assert not verdict
    assert post.tipping_weight(0.99) == 0
    assert "turns to a FAIL at a weight" in dict(verdict.notes)["Weight"]


def test_an_assessment_passes_just_from_its_tipping_weight():
    def assessed(weight):
        return ssr.assess(strength=ssr.Borrowed(NEW, OLD, weight), stress=375, seed=1)

    weight = assessed(1).tipping_weight(0.999)
    assert assessed(weight).lower_bound() >= 0.999 > assessed(weight - 0.02).lower_bound()
    alone = ssr.assess(strength=NEW, stress=375, seed=1).lower_bound()
    assert assessed(0.5).demonstrates(0.999).borrowing["without"]["lower_bound"] == pytest.approx(
        alone
    )


@pytest.mark.parametrize("earlier", [OLD, SUMMARY], ids=["values", "summary"])
def test_the_samples_are_compared_by_students_t_and_by_f(earlier):
    verdict = exact(model_of(ssr.Borrowed(NEW, earlier, 0.3))).demonstrates(0.5)
    change = verdict.borrowing["change"]["strength"]
    weaker = stats.ttest_ind(NEW, OLD, alternative="less").pvalue
    wider = stats.f(5, 39).sf(NEW.var(ddof=1) / OLD.var(ddof=1))
    assert (change["weaker"], change["more_scattered"]) == pytest.approx((weaker, wider), rel=1e-3)


@pytest.mark.cautions("prior_conflict", "other_family", "family_ruled_out", "far_tail", "outlier")
@pytest.mark.parametrize(
    ("new", "share", "words"),
    [
        (NEW - 45, "all", "look weaker"),
        (5 * NEW - 2000, "all", "more scattered"),
        (5 * NEW - 2000, "scatter", "more scattered"),
        (NEW - 45, "scatter", None),
        (NEW + 45, "all", None),
    ],
)
def test_a_change_for_the_worse_is_a_caution_and_blames_no_family(new, share, words):
    sample = ssr.Borrowed(new, OLD, share=share)
    results = [exact(model_of(sample, stress=200)), ssr.assess(strength=sample, stress=200, seed=1)]
    for result in (
        *(each.demonstrates(0.99) for each in results),
        ssr.design_value(sample, override="sample_size"),
    ):
        said = [caution for caution in result.warnings if caution.code == "prior_conflict"]
        assert [words in caution for caution in said] == [True] * bool(words)
        assert not {"misfit", "no_family_fits"} & set(codes(result))


@pytest.mark.cautions("prior_conflict", "other_family")
def test_for_loads_the_worse_side_is_the_higher():
    model = model_of(600.0, stress=ssr.Borrowed(NEW + 45, OLD))
    assert "look higher" in str(exact(model).demonstrates(0.99))


def test_the_answer_alone_says_that_it_is_for_one_lot():
    verdict = exact(model_of(ssr.Borrowed(NEW, OLD_IN_LOTS), stress=400)).demonstrates(0.999)
    assert "for the new lot only" in dict(verdict.notes)["Alone"]


def test_a_single_new_value_has_no_answer_alone_but_a_verdict():
    verdict = exact(model_of(ssr.Borrowed([505.0], OLD), stress=400)).demonstrates(0.999)
    assert verdict
    assert not verdict.borrowing["without"]["passed"]


@pytest.mark.cautions("family_left_out")
def test_an_assessment_of_a_summary_says_that_it_is_normal_only():
    result = ssr.assess(strength=SUMMARY, stress=400, seed=1)
    assert result.upper_bound() == pytest.approx(
        exact(model_of(OLD, stress=400)).upper_bound(), rel=0.02
    )
    assert "serves only the normal" in result.warnings[0]
    assert result.distribution_free() is None


@pytest.mark.cautions("family_left_out")
def test_a_pass_that_comes_from_the_family_of_a_summary_says_so():
    passes_if_normal = tolerance_limit(NEW.mean(), 6, NEW.std(ddof=1), 5, 0.999) - 10
    result = ssr.assess(strength=ssr.Borrowed(NEW, SUMMARY), stress=passes_if_normal, seed=1)
    notes = dict(result.demonstrates(0.999).notes)
    assert "it fails" in notes["Alone"]
    assert "any weight over 0. A summary at any weight takes the family" in notes["Weight"]
    assert "from the new data alone" in notes["Counting"]
    assert "every plausible family that could be tried" in " ".join(repr(result).split())


def test_a_design_value_gives_the_value_without_the_earlier_data():
    found = ssr.design_value(ssr.Borrowed(NEW, OLD, 0.5), "normal", override="outliers")
    alone = tolerance_limit(NEW.mean(), 6, NEW.std(ddof=1), 5, 0.9)
    assert found.without_earlier == pytest.approx(alone, rel=2e-4)
    with pytest.raises(ssr.NotApplicableError, match="weight"):
        ssr.design_value(ssr.Borrowed(NEW, OLD), method="distribution_free")


def test_the_earlier_data_are_in_the_log_prior_and_not_among_the_observations():
    post = exact(model_of(ssr.Borrowed(NEW, OLD, 0.4)))
    mu, sigma = (post.draws(name)[:, None] for name in ("mu_strength", "sigma_strength"))
    expected = 0.4 * stats.norm.logpdf(OLD, mu, sigma).sum(axis=1)
    np.testing.assert_allclose(post.idata.log_prior["earlier_strength"].values.ravel(), expected)
    assert post.idata.log_likelihood["value"].shape[-1] == len(NEW)
    assert ssr.power_scaling(post).prior["sigma_strength"] == pytest.approx(
        float(az.psense(post.idata)["sigma_strength"]), rel=0.01
    )
    assert "observed_data" not in exact(model_of(SUMMARY)).idata.children


def test_the_plot_passes_through_the_refits(post):
    (ax,) = ssr.plots.borrowing(post, require=0.999).axes
    curve = dict(zip(*ax.lines[0].get_data(), strict=True))
    half = exact(model_of(ssr.Borrowed(NEW, OLD, 0.45), stress=420, priors=FLAT))
    assert curve[0.45] == pytest.approx(half.upper_bound())
    assert curve[post.tipping_weight(0.999)] == pytest.approx(1e-3, rel=0.02)


def test_a_plan_counts_on_the_earlier_data():
    truth = {"mu": 500, "sigma": 20}

    borrowing, alone = (
        ssr.plan_test(model_of(strength, stress=420), truth, target=0.999, seed=1)
        for strength in (ssr.Borrowed(NEW, OLD), NEW)
    )
    assert borrowing.n < alone.n / 2
    assert "counts on the earlier data" in repr(borrowing)
    assert "earlier" not in repr(alone)


@pytest.mark.parametrize("method", ["exact", "mle", "assess"])
def test_the_command_line_says_it_by_every_method(method, tmp_path):
    for name, values in (("new", NEW), ("old", OLD)):
        (tmp_path / f"{name}.csv").write_text("Strength\n" + "\n".join(map(str, values)))
    words = [str(tmp_path / "new.csv"), "--earlier", str(tmp_path / "old.csv"), "--stress", "420"]
    words += ["--family", "normal", "--method", method, "--require", "0.999", "--json"]
    found = json.loads(CliRunner().invoke(fit, words, catch_exceptions=False).stdout)
    assert 0 < found["requirement"]["borrowing"]["without"]["lower_bound"] < 1
