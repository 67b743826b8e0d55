"""The widget, driven by setting its controls as the browser would."""

import importlib.util
import itertools
import re

import numpy as np
import pytest
from scipy import stats

import bayes_ssr as ssr
from bayes_ssr.widget import answers
from bayes_ssr.widget.picture import rough_log_pf
from tests.helpers import LOADS, VALUES, Frechet
from tests.widget.driving import assert_code_repeats, found, is_dim, picture, refusals, shown

SMALL = ssr.StressStrength(strength=VALUES + 0.5, stress=0.5, family="weibull")


def test_moving_a_slider_refits_and_the_code_repeats_it(electrode):
    explorer = ssr.explore(electrode, require=0.95, seed=3)
    first, before = explorer.posterior, picture(explorer)
    assert (explorer.model, list(explorer.priors)) == (electrode, list(electrode.parameters))
    control = explorer.priors["shape_strength"]
    control.width.value, control.centre.value = 0.1, 2.0
    prior = explorer.model.priors["shape_strength"]
    assert (np.exp(prior.mu), prior.sigma) == pytest.approx((2, 0.1), rel=1e-3)
    assert_code_repeats(explorer)
    post = explorer.posterior
    assert post.lower_bound() < first.lower_bound() - 0.02
    assert shown(explorer, "answer").startswith("FAIL")
    answer = shown(explorer, "notes")
    assert f"at least {post.lower_bound():.4f}" in answer.partition("The starting model")[0]
    assert f"at least {first.lower_bound():.4f}" in answer.partition("The starting model")[2]
    assert (picture(explorer) != before).any()
    explorer.check()
    assert "rests on the chosen priors" in shown(explorer, "checks")
    control.kind.value = "default"
    assert explorer.model == electrode
    assert (picture(explorer) == before).all()


@pytest.fixture
def small():
    return ssr.explore(SMALL, require=0.7)


def test_the_requirement_changes_the_verdict_with_no_refit(small):
    post = small.posterior
    assert shown(small, "answer").startswith("PASS")
    small.requirement.slider.value = 0.999
    assert shown(small, "answer").startswith("FAIL: R >= 0.999 ")
    assert (small.posterior, small.requirement.box.value, bool(small.verdict)) == (
        post,
        0.999,
        False,
    )
    small.requirement.box.value = 99
    assert "between 0 and 1" in refusals(small)
    assert small.require == small.requirement.box.value == 0.999


@pytest.mark.parametrize("kind", ["lognormal", "gamma", "inverse_gamma", "normal", "uniform"])
def test_each_kind_of_prior_has_the_centre_and_width_of_the_sliders(small, kind):
    control = small.priors["shape_strength"]
    control.centre.value, control.width.value, control.kind.value = 6.0, 0.05, kind
    prior = small.model._problem.priors["shape_strength"]
    low, middle, high = (prior.quantile(p) for p in stats.norm.cdf([-1, 0, 1]))
    assert middle == pytest.approx(6, rel=0.01)
    assert (high - low) / 2 == pytest.approx(0.3, rel=0.2)  # A uniform one's is 1.18 times its sd.


def test_a_typed_prior_moves_the_sliders_and_stays_as_typed(small):
    control = small.priors["scale_strength"]
    control.text.value = "between(200, 800)"
    assert small.model.priors["scale_strength"] == ssr.priors.between(200, 800)
    assert (control.text.value, control.centre.value) == ("between(200, 800)", pytest.approx(400))


def test_an_invalid_choice_shows_its_message_and_no_verdict(small):
    small.priors["shape_strength"].text.value = "<b>gamma(2"
    assert "Cannot read the prior '<b>gamma(2'" in shown(small, "message")
    assert "<b>" not in found(small, "message").value
    assert (small.posterior, small.verdict, shown(small, "answer")) == (None, None, "")
    assert (small.model, is_dim(small, "picture"), shown(small, "code")) == (SMALL, True, "")
    small.priors["shape_strength"].text.value = ""
    assert (shown(small, "message"), bool(small.verdict)) == ("", True)


def test_an_improper_choice_shows_its_message():
    model = ssr.StressStrength(strength=VALUES + 2, stress=LOADS + 1, family="burr12")
    explorer = ssr.explore(model)
    explorer.choose(priors={"power": "jeffreys"})
    explorer.priors["shape_strength"].kind.value = "jeffreys"
    assert "improper" in shown(explorer, "message")
    assert explorer.posterior is None
    explorer.families["strength"].value = "unit_burr3"
    assert "between 0 and 1" in shown(explorer, "message") or "(0, 1)" in shown(explorer, "message")


def test_what_belongs_to_a_family_is_set_aside_with_it_and_returns():
    start = ssr.StressStrength(
        strength=VALUES + 0.5,
        stress=LOADS,
        family="normal",
        fixed={"sigma": 0.2},
        priors={"mu": "normal(0.6, 1)"},
    )
    explorer = ssr.explore(start)
    explorer.families["strength"].value = "lognormal"
    assert dict(explorer.model.fixed) == {"sigma_stress": 0.2}
    assert list(explorer.model._problem.chosen_priors) == ["mu_stress"]
    assert "the fixed sigma_strength and the prior on mu_strength" in shown(explorer, "notes")
    assert list(explorer.priors) == ["mu_strength", "sigma_strength", "mu_stress"]
    assert_code_repeats(explorer)
    explorer.choose(family={"strength": Frechet})
    assert_code_repeats(explorer, Frechet=Frechet)
    explorer.families["strength"].value = "normal"
    assert explorer.model == start
    assert explorer.priors["mu_strength"].text.value == "normal(0.6, 1)"


def test_a_model_that_the_grid_cannot_serve_waits_for_the_button(monkeypatch):
    model = ssr.StressStrength(strength=VALUES + 0.5, stress=0.5, family="weibull")
    asked = []

    def sample(model, method, **options):
        """NUTS has tests of its own, and would take seconds to compile."""
        asked.append(method)
        return ssr.sample(model, "exact", **options)

    monkeypatch.setattr(answers, "quickest_method", lambda model: "nuts")
    monkeypatch.setattr(answers, "sample", sample)
    explorer = ssr.explore(model, require=0.7)
    assert (asked, explorer.button.layout.display) == ([], None)
    explorer.button.click()
    assert (asked, explorer.button.layout.display) == (["nuts"], "none")
    assert shown(explorer, "answer").startswith("PASS")
    explorer.priors["shape_strength"].centre.value = 3.0
    assert (asked, shown(explorer, "answer")) == (["nuts"], "")
    assert "waits for the button" in shown(explorer, "message")
    assert explorer.model != model


def test_the_sketch_of_the_prior_is_near_the_closed_form():
    model = ssr.StressStrength(strength=VALUES, stress=LOADS, family="normal")
    rng = np.random.default_rng(1)
    index, ratio = rng.uniform(-2, 6, (500, 1)), np.exp(rng.normal(0, 2, (500, 1)))
    values = {"mu_stress": 0.0, "sigma_stress": 1.0, "sigma_strength": ratio}
    pair = model._problem.specification.pair(values | {"mu_strength": index * np.hypot(1, ratio)})
    error = rough_log_pf(pair, rng.random((500, 1))) - stats.norm.logsf(index[:, 0])
    # At worst the integrand is a step, which may fall anywhere between two nodes 0.4 apart.
    assert (np.abs(error) < 0.4 * np.maximum(index[:, 0], 0) + 0.4).all()
    assert np.median(np.abs(error)) < 0.01


def test_without_ipywidgets_it_says_what_to_install(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(ImportError, match="pip install ipywidgets"):
        ssr.explore(SMALL)


def test_with_no_failure_the_sliders_offer_a_shape_that_one_could_believe():
    survivors = ssr.Censored([500], [0], counts=[59])
    explorer = ssr.explore(ssr.StressStrength(strength=survivors, stress=450, family="weibull"))
    shape, scale = explorer.priors.values()
    assert shape.centre.min < np.log10(2) and shape.centre.max > np.log10(50)
    default = scale.text.placeholder
    shape.centre.value, shape.width.value = 10.0, 0.02
    weibayes = -np.expm1(np.log(0.05) / 59 * 0.9**10)
    assert explorer.posterior.upper_bound() == pytest.approx(weibayes, rel=0.1)
    assert scale.text.placeholder != default


def test_a_value_that_the_browser_sends_back_is_not_a_move(small):
    control = small.priors["shape_strength"]
    control.centre.value *= 1 + 1e-12
    assert small.model == SMALL
    small.choose(priors={"shape": "between(2, 4)"})
    late = control.centre.value
    small.choose(priors={"shape": "between(3, 6)"})
    for value in (np.sqrt(3 * 6), late * (1 + 1e-12)):
        control.centre.value = value
    assert control.centre.value == pytest.approx(np.sqrt(3 * 6))
    assert small.model.priors["shape_strength"] == ssr.priors.between(3, 6)


def test_a_proof_test_shows_its_bound_and_no_prior_until_the_scatter_is_given():
    survivors = ssr.Censored([500], [0], counts=[59])
    model = ssr.StressStrength(strength=survivors, stress=450, family="weibull")
    explorer = ssr.explore(model, require=0.9, seed=1)
    assert "R is at least 0.950" in shown(explorer, "notes")
    control = explorer.priors["shape_strength"]
    assert (control.text.placeholder, control.centre.layout.visibility) == (
        "none is used",
        "hidden",
    )
    scene = explorer._answers._picture._scene
    assert scene.prior is None
    assert stats.norm.cdf(scene.roles["strength"].band[1, 0]) == pytest.approx(0.0495, rel=0.01)
    explorer.choose(priors={"shape_strength": "lognormal(2.3, 0.1)"})
    assert explorer.posterior.lower_bound() > 0.97
    assert control.centre.layout.visibility is None
    assert "counts as knowledge" in shown(explorer, "notes")
    assert not explorer._answers._picture._scene.roles["strength"].note


def test_a_system_is_judged_and_drawn_by_its_name():
    model = SMALL.replace(quantities=[ssr.OutOf(1, 4), ssr.OutOf(4, 4)])
    explorer = ssr.explore(model, 0.9, name="R_1_4")
    r, before = explorer.posterior.lower_bound(), picture(explorer)
    # Against a constant load the four components fail independently.
    for name, bound, outcome in (("R_1_4", 1 - (1 - r) ** 4, "PASS"), ("R_4_4", r**4, "FAIL")):
        explorer.quantity.value = name
        assert explorer.verdict.lower_bound == pytest.approx(bound, rel=1e-4)
        assert shown(explorer, "answer").startswith(f"{outcome}: {name} >= 0.9 ")
        said = re.match(rf"{name} is at least ([\d.]+) ", shown(explorer, "notes"))
        assert float(said[1]) == pytest.approx(bound, abs=1e-4)
        assert f"at least {name[2]} of 4 components" in shown(explorer, "case")
        drawn = explorer._answers._picture
        failure = 10**drawn._scene.bound if drawn._logged else drawn._scene.bound
        assert failure == pytest.approx(1 - bound, rel=0.01)
    assert (picture(explorer) != before).any()
    assert_code_repeats(explorer)
    with pytest.raises(ssr.InputError, match="Valid: R, R_1_4, R_4_4"):
        ssr.explore(model, name="R_2_4")


@pytest.mark.parametrize(
    "model",
    [
        SMALL.replace(family="normal"),
        SMALL.replace(family="burr12"),
        SMALL.replace(strength=ssr.Lots(VALUES + 0.5, list("ababab")), family="normal"),
        SMALL.replace(priors={"shape": "gamma(2, 0.5)", "scale": "uniform(0.5, 3)"}),
    ],
    ids=["normal", "burr12", "lots", "chosen"],
)
def test_a_nudge_leaves_the_prior_in_use_nearly_as_it_was(model):
    explorer = ssr.explore(model, 0.7)
    for name, control in explorer.priors.items():
        before = explorer.model.priors[name]
        control.width.value *= 1.001
        after = explorer.model.priors[name]
        assert name in explorer.model._problem.chosen_priors
        assert type(after) is type(before)
        assert after._numbers == pytest.approx(before._numbers, rel=0.005)


def test_sliders_that_cannot_show_the_prior_are_hidden(small):
    control = small.priors["shape_strength"]
    for text, visible in (("halfstudentt(3, 5)", 0), ("exponential(0.2)", 1), ("", 2)):
        control.text.value = text
        sliders = control.centre, control.width
        assert sum(slider.layout.visibility is None for slider in sliders) == visible
    assert control.width.value == SMALL.priors["shape_strength"].sigma


def test_a_number_typed_beyond_a_slider_is_honoured(small):
    control = small.priors["shape_strength"]
    assert 10**control.centre.max < 5000 and 10**control.width.min > 1e-4
    control.centre_box.value, control.width_box.value = "5000", "1e-4"
    assert (control.centre.value, control.width.value) == pytest.approx((5000, 1e-4))
    prior = ssr.priors.parsing.resolve(control.text.value)
    assert (np.exp(prior.mu), prior.sigma) == pytest.approx((5000, 1e-4), rel=1e-5)


@pytest.mark.parametrize(
    ("text", "words"),
    [("-2", "above 0"), ("1,5", "not a number"), ("inf", "finite"), ("1e-200", "as extreme as")],
)
def test_a_number_that_cannot_be_honoured_is_refused_in_words(text, words, unmoved):
    box = unmoved.priors["shape_strength"].width_box
    box.value = text
    assert words in refusals(unmoved) and refusals(unmoved).endswith("It stays at 3.")
    assert (box.value, unmoved.model) == ("3", SMALL)


@pytest.fixture(scope="module")
def unmoved():
    return ssr.explore(SMALL, require=0.7)


def test_the_advice_to_use_more_draws_can_be_followed(small):
    small.choose(require=small.posterior.lower_bound() - 1e-4)
    assert "use more draws" in shown(small, "answer")
    small.sampling.value = "4 x 5,000"
    assert (small.draws, small.posterior.draws().size) == (5000, 20_000)
    assert_code_repeats(small)


def test_the_load_and_conditions_are_stated_and_no_label_is_cut_off():
    hot = {"temperature": [20, 80] * 3}
    sized = ssr.Sized(ssr.Covariates(VALUES + 0.5, hot, at={"temperature": 60}), [1] * 6, at=2)
    loads = ssr.Covariates(LOADS[:6], hot, at={"temperature": 60})
    for stress, words in ((loads, "Stress: weibull; 6 values"), (0.25, "Stress: constant, 0.25")):
        model = ssr.StressStrength(strength=sized, stress=stress, family="weibull")
        explorer = ssr.explore(model)
        case = shown(explorer, "case")
        assert words in case and "for use at temperature 60" in case and "part of size 2" in case
        pixels = picture(explorer)
        edges = np.concatenate([pixels[0], pixels[-1], pixels[:, 0], pixels[:, -1]])
        assert (edges == 255).all()
        labels = [
            ax.xaxis.label.get_window_extent() for ax in explorer._answers._picture._pf.figure.axes
        ]
        assert all(left.x1 < right.x0 for left, right in itertools.pairwise(labels))


def test_a_prior_that_the_data_contradict_is_the_first_warning_under_the_verdict(small):
    small.choose(priors={"shape": "between(60, 80)"})
    small.check()
    conflict = next(each for each in small.verdict.warnings if each.code == "prior_conflict")
    assert shown(small, "warnings").startswith(f"Warning: {conflict}")
    assert shown(small, "answer").startswith("PASS") and "Do not rely" in shown(small, "answer")


NEW, EARLIER = [502, 489, 511, 497, 520, 506], ssr.Summary(n=40, mean=505, sd=11)


@pytest.mark.parametrize("share", ["all", "scatter"])
def test_the_weight_of_earlier_data_has_a_slider(share):
    strength = ssr.Borrowed(NEW, EARLIER, share=share)
    model = ssr.StressStrength(strength=strength, stress=455, family="normal")
    explorer = ssr.explore(model, 0.998)
    assert shown(explorer, "answer").startswith("PASS")
    control, sigma = explorer.weights["strength"], explorer.priors["sigma_strength"]
    control.slider.value = 0.25
    assert explorer.model.strength == ssr.Borrowed(NEW, EARLIER, 0.25, share)
    assert "at weight 0.25" in shown(explorer, "case")
    assert explorer.priors["sigma_strength"] is sigma
    assert sigma.centre.value == pytest.approx(np.exp(explorer.model.priors["sigma_strength"].mu))
    assert_code_repeats(explorer)

    control.box.value = "1.5"
    assert refusals(explorer).endswith("It stays at 0.25.")
    explorer.choose(weight=0)
    alone = ssr.sample(model.replace(strength=NEW), "exact", seed=0)
    assert explorer.posterior.upper_bound() == pytest.approx(alone.upper_bound(), rel=0.02)
    assert (control.slider.value, shown(explorer, "answer")[:4]) == (0, "FAIL")
    control.slider.value = 1  # in one jump, back to where it started
    assert explorer.model == model


def test_without_earlier_data_there_is_no_weight_to_choose(unmoved):
    assert not unmoved.weights
    with pytest.raises(ssr.InputError, match="Start from a Borrowed"):
        unmoved.choose(weight=0.5)


@pytest.mark.cautions("size_effect")
def test_earlier_data_have_their_slider_at_weight_0_and_inside_a_wrapper():
    strength = ssr.Sized(ssr.Borrowed(NEW, [490, 500, 515], weight=0), [1] * 6, at=2)
    model = ssr.StressStrength(strength=strength, stress=455, family="weibull")
    explorer = ssr.explore(model, draws=100)
    explorer.weights["strength"].slider.value = 0.5
    assert "at weight 0.5" in shown(explorer, "case")
    assert_code_repeats(explorer)


def test_one_lot_keeps_the_prior_that_gives_it_a_spread_between_lots():
    strength, priors = ssr.Lots(NEW, ["a"] * 6), {"lot_sigma": "between(5, 15)"}
    model = ssr.StressStrength(strength=strength, stress=455, family="normal", priors=priors)
    explorer = ssr.explore(model, draws=100)
    assert explorer.model == model
    explorer.priors["lot_sigma_strength"].kind.value = "default"
    assert "for that lot only" in shown(explorer, "warnings")
    assert explorer.priors["lot_sigma_strength"].text.placeholder == "none is used"
