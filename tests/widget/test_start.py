"""Whatever `explore` is given, its code runs and judges the model on the screen."""

import pandas as pd
import pytest
from scipy import stats

import bayes_ssr as ssr
from tests.helpers import LOADS, VALUES, Frechet
from tests.widget.driving import assert_code_repeats, shown

STRENGTHS = [512, 498, 530, 541, 487, 505, 523, 519, 476, 534, 509, 527]
MODEL = ssr.StressStrength(strength=STRENGTHS, stress=stats.norm(470, 20), family="normal")
OTHER = MODEL.replace(stress=100)


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("kind", ["model", "posterior", "assessment", "saved"])
def test_the_code_depends_on_no_variable(kind):
    given, expected = MODEL, MODEL
    if kind == "assessment":
        given = ssr.assess(MODEL, seed=1)
        expected = given.governing.model
    elif kind != "model":
        given = ssr.sample(MODEL, "exact", seed=1)
    if kind == "saved":
        given.save("post.nc")
        given = "post.nc"
    explorer = ssr.explore(given, 0.999)
    assert explorer.model == expected
    assert_code_repeats(explorer, model=OTHER)
    explorer.choose(family="lognormal", priors={"sigma": "between(0.02, 0.08)"})
    assert_code_repeats(explorer)


def test_a_model_with_code_of_the_users_is_taken_from_the_variable_that_holds_it():
    load = stats.Mixture([stats.Normal(mu=0.5, sigma=0.1), stats.Normal(mu=0.7, sigma=0.1)])
    model = ssr.StressStrength(strength=VALUES + 0.5, stress=load, family=Frechet)
    result = ssr.sample(model, "exact", draws=50, seed=1)
    explorer = ssr.explore(result, 0.999, draws=50)
    assert_code_repeats(explorer, result=result, model=OTHER)
    unnamed = ssr.explore(model.replace(family="normal"), 0.999, draws=50)
    assert_code_repeats(unnamed, load=load, model=OTHER)


def test_a_model_file_starts_with_its_priors_and_quantities():
    explorer = ssr.explore("multicomponent_burr12", 0.9, name="R_2_4")
    assert explorer.model == ssr.read_model("multicomponent_burr12")
    assert_code_repeats(explorer)


def test_a_workbook_starts_from_the_family_that_governs(tmp_path):
    pd.DataFrame({"strength": VALUES + 0.3, "stress": LOADS[5::-1]}).to_excel("t.xlsx", index=False)
    explorer = ssr.explore(tmp_path / "t.xlsx", 0.999, paired=False)
    assessment = ssr.assess(strength=VALUES + 0.3, stress=LOADS[5::-1], seed=0)
    assert explorer.verdict.lower_bound == assessment.lower_bound()
    assert "t.xlsx" in shown(explorer, "notes") and "least favourable" in shown(explorer, "notes")
    assert_code_repeats(explorer)


@pytest.mark.parametrize("load", [480, stats.norm(470, 20), "loads.csv"])
def test_a_file_of_strengths_takes_its_load_as_stress(load):
    pd.DataFrame({"Strength (MPa)": STRENGTHS}).to_csv("tests.csv", index=False)
    pd.DataFrame({"Load (MPa)": 400 + 200 * LOADS}).to_csv("loads.csv", index=False)
    with pytest.raises(ssr.InputError, match=r'ssr.explore\("tests.csv", stress=...\)'):
        ssr.explore("tests.csv")
    explorer = ssr.explore("tests.csv", 0.999, stress=load)
    assert "Unit: MPa" in shown(explorer, "case")
    assert_code_repeats(explorer)
    if load == 480:
        data = ssr.read_data(strength="tests.csv")
        assert ssr.explore(data, stress=load).model == explorer.model


def test_the_lots_of_a_file_are_kept():
    pd.DataFrame({"strength": STRENGTHS, "lot": list("abcd") * 3}).to_csv("tests.csv", index=False)
    explorer = ssr.explore("tests.csv", 0.999, stress=480, draws=100)
    assert "lot_sigma_strength" in explorer.priors
    assert "pooled" not in shown(explorer, "notes") + shown(explorer, "warnings")


@pytest.mark.parametrize(
    ("given", "options", "words"),
    [
        (STRENGTHS, {}, "or the name of a file, not list"),
        (MODEL, {"stress": 400}, "no use for stress="),
        (MODEL, {"sheet": 2}, "no use for sheet="),
        ("tests.csv", {"shet": 2}, "Did you mean 'sheet'"),
        ("missing.xlsx", {}, "missing.xlsx"),
    ],
)
def test_what_it_cannot_start_from_is_refused(given, options, words):
    with pytest.raises(ssr.InputError, match=words):
        ssr.explore(given, **options)


@pytest.mark.cautions("no_family_fits")
def test_it_is_said_beside_the_verdict_if_the_assessment_found_no_family_that_fits():
    two_kinds = [mean + offset for offset in range(12) for mean in (500, 700)]
    explorer = ssr.explore(ssr.assess(strength=two_kinds, stress=50, seed=1), 0.9)
    assert "the assessment passes nothing" in shown(explorer, "warnings")
