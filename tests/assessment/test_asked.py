"""A requirement is judged, and its margins found, on the reliability that was asked about."""

import json
import re

import numpy as np
import pytest
from scipy import optimize, stats

import bayes_ssr as ssr
from bayes_ssr.common.cautions import collected


def typical(distribution, n):
    values = distribution.ppf((np.arange(n) + 0.5) / n)
    return np.random.default_rng(0).permutation(values).round(2)


def codes(result):
    return [caution.code for caution in result.warnings]


STRENGTHS = typical(stats.weibull_min(25, scale=540), 30)
LOADS = typical(stats.weibull_min(8, scale=300), 40)
TWO_KINDS = np.append(typical(stats.norm(520, 8), 27), [415, 420, 425])
SERVICE = [ssr.Repeated(7300), ssr.System.series(200), ssr.OutOf(2, 4)]
# Against a constant load, each as a function of one unit's chance to survive it.
BRIDGE = ssr.System([[1, 4], [2, 5], [1, 3, 5], [2, 3, 4]], name="R_bridge")
OF_ONE_UNIT = {
    "R_7300": lambda p: p,
    "R_series": lambda p: p**200,
    "R_2_4": lambda p: stats.binom.sf(1, 4, p),
    "R_bridge": lambda p: 2 * p**2 + 2 * p**3 - 5 * p**4 + 2 * p**5,
}


def fitted(strength=STRENGTHS, stress=LOADS, family="weibull", quantities=(*SERVICE, BRIDGE)):
    model = ssr.StressStrength(
        strength=strength, stress=stress, family=family, quantities=list(quantities)
    )
    return ssr.sample(model, "exact", draws=250, seed=1)


def assessed(strength=STRENGTHS, stress=LOADS):
    families = ["weibull", "lognormal"]
    return ssr.assess(
        strength=strength, stress=stress, families=families, quantities=SERVICE, draws=250, seed=1
    )


@pytest.fixture(scope="module")
def post():
    return fitted()


@pytest.fixture(scope="module")
def result():
    return assessed()


@pytest.fixture
def fit(cli, tmp_path):
    def run(*flags, strengths=STRENGTHS, stress=None):
        for name, values in (("s.csv", strengths), ("l.csv", LOADS)):
            (tmp_path / name).write_text("\n".join(["value", *map(str, values)]))
        roles = ["--strength", tmp_path / "s.csv", "--stress", stress or tmp_path / "l.csv"]
        return cli("fit", *roles, *flags)

    with collected():
        yield run


def requirement(output):
    return json.loads(output[1])["requirement"]


@pytest.mark.parametrize("method", ["assess", "exact", "mle", "mps", "cc"])
def test_a_plain_requirement_holds_for_loads_and_systems_by_every_method(fit, method):
    flags = ["--family", "weibull", "--method", method, "--require", 0.999, "--exit-code"]
    flags += ["--draws", 250] * (method not in ("mle", "mps"))
    flags += ["--families", "weibull"] * (method == "assess")
    status, out, _ = fit(*flags, "--loads", 10, "--system", "series:1000", "--json")
    answer = json.loads(out)
    found = answer["requirement"]
    assert (status, found["passed"], found["name"]) == (1, False, "R_series")
    assert [(e["name"], e["passed"]) for e in found["each"]] == [
        ("R", True),
        ("R_series", False),
        ("R_10", True),
    ]
    for each in found["each"]:
        bound = answer["quantities"][each["name"]]["lower_bound"]
        assert each["lower_bound"] == pytest.approx(bound, rel=1e-6)
    assert not any("PASS" in text for text in answer["warnings"])


def test_names_pick_reliabilities_and_a_fuzzy_one_is_judged_only_by_name(fit):
    flags = ["--family", "weibull", "--method", "exact", "--draws", 100, "--json"]
    flags += ["--system", "series:1000", "--fuzzy", 0.001]

    def judged(*targets):
        found = requirement(fit(*flags, *(word for t in targets for word in ("--require", t))))
        each = {entry["name"]: entry["target"] for entry in found.get("each", [found])}
        return found["passed"], found["name"], each, [c["code"] for c in found["cautions"]]

    passed, name, each, cautions = judged("99.9%", "R_series=0.5")
    assert (passed, each) == (True, {"R": 0.999, "R_series": 0.5})
    assert "other_quantity" not in cautions
    assert judged("R_F = 90%")[:3] == (False, "R_F", {"R_F": 0.9})
    passed, name, _, cautions = judged("R=0.999")
    assert (passed, name, "other_quantity" in cautions) == (True, "R", True)


@pytest.mark.parametrize(
    ("targets", "message"),
    [
        (["R_730=0.9"], "Did you mean 'R_7300'? Valid: R, R_7300."),
        (["Pf=0.001"], "Valid: R, R_7300."),
        (["high"], "such as 0.999 or 99.9%"),
        (["R_7300="], "such as 0.999 or 99.9%"),
        (["100%"], "between 0 and 1"),
    ],
)
def test_a_bad_requirement_is_refused_before_the_data_are_read(cli, targets, message):
    flags = [word for target in targets for word in ("--require", target)]
    status, _, err = cli("fit", "--strength", "absent.csv", "--stress", 1, "--loads", 7300, *flags)
    assert status == 2
    assert message in " ".join(err.split())


def test_a_method_with_no_bound_for_a_required_quantity_says_so(fit):
    flags = ["--family", "weibull", "--fixed", "shape=10", "--method", "umvue"]
    status, _, err = fit(*flags, "--system", "series:200", "--require", 0.9)
    assert status == 2
    assert "umvue gives no bound for R_series" in err


def test_the_printed_factor_brings_every_quantity_to_its_target(fit, tmp_path):
    flags = ["--families", "weibull,lognormal", "--draws", 250, "--require", 0.999]
    flags += ["--loads", 7300, "--system", "series:200"]
    found = requirement(fit(*flags, "--json", "--save", tmp_path / "fit.nc"))
    assert found["strength_factor"] == max(each["strength_factor"] for each in found["each"]) > 1
    saved = ssr.load(tmp_path / "fit.nc")
    assert saved.lower_bound(found["name"]) == found["lower_bound"]

    out = " ".join(fit(*flags, strengths=1.001 * found["strength_factor"] * STRENGTHS)[1].split())
    assert re.search(r"PASS: (R_\w+) >= 0.999 .* Decides \1, the least favourable of the 3", out)
    assert "R passes: its lower bound is" in out
    assert out.count("The system under all those loads is not judged") == 1
    assert float(re.search(r"Factor (\S+)", out)[1]) == pytest.approx(1 / 1.001, abs=5e-4)


@pytest.mark.cautions("other_quantity", "other_family", "family_ruled_out")
@pytest.mark.parametrize("kind", ["post", "result"])
def test_a_pass_for_r_is_cautioned_if_the_part_in_service_fails(kind, request):
    answer = request.getfixturevalue(kind)
    target = 1 - 2 * answer.upper_bound("Pf")
    with pytest.warns(ssr.SSRWarning, match="PASS is for R alone"):
        verdict = answer.demonstrates(target)
    (caution,) = (each for each in verdict.warnings if each.code == "other_quantity")
    assert verdict.passed
    for name in ("R_7300", "R_series", "R_2_4"):
        assert (name in caution) == (answer.lower_bound(name) < target)
    for other in (answer.demonstrates(0.01), answer.demonstrates(0.99, name="R_2_4")):
        assert other.passed
        assert "other_quantity" not in codes(other)


@pytest.mark.cautions("far_tail")
@pytest.mark.parametrize("name", ["R_7300", "R_series", "R_2_4"])
def test_the_factor_brings_the_named_bound_to_the_target(post, result, name):
    # Both families are scale families, so the same seed gives the same draws, scaled.
    for answer, again in ((post, fitted), (result, assessed)):
        scaled = again(answer.strength_factor(0.999, name=name) * STRENGTHS)
        assert 1 - scaled.lower_bound(name) == pytest.approx(1e-3, rel=0.01)


@pytest.mark.parametrize("name", OF_ONE_UNIT)
def test_the_largest_load_is_that_of_the_reliability_that_one_unit_needs(post, result, name):
    needed = optimize.brentq(lambda p: OF_ONE_UNIT[name](p) - 0.999, 0.5, 1, xtol=1e-15)
    for answer in (post, result)[: 1 if name == "R_bridge" else 2]:
        load = answer.largest_load(0.999, name=name)
        assert load == pytest.approx(answer.largest_load(needed), rel=1e-9)
    against_it = fitted(stress=post.largest_load(0.999, 0.95, name))
    assert 1 - against_it.lower_bound(name) == pytest.approx(1e-3, rel=0.02)


@pytest.mark.cautions("system_lots")
def test_margins_of_a_system_from_lots():
    lots = np.repeat(np.arange(6), 5)
    values = STRENGTHS + np.array([-20, 12, 0, 25, -8, 5])[lots]

    def against(load, factor=1.0):
        return fitted(ssr.Lots(factor * values, lots), load, "normal", [ssr.System.series(20)])

    post = against(400)
    load, factor = (
        post.largest_load(0.99, name="R_series"),
        post.strength_factor(0.99, name="R_series"),
    )
    assert factor == pytest.approx(400 / load, rel=2e-3)
    assert 1 - against(400, factor).lower_bound("R_series") == pytest.approx(0.01, rel=0.02)


@pytest.mark.cautions("few_failures")
def test_with_no_failure_a_system_passes_up_to_the_proof_load_or_at_none():
    # 300 survivors show 0.05^(1/300) = 0.99006 of one unit, and so 0.951 of five in series.
    proof = ssr.Censored([500], failed=[False], counts=[300])
    post = fitted(proof, 450, quantities=[ssr.System.series(5)])
    assert post.largest_load(0.95, name="R_series") == 500
    with pytest.raises(ssr.EstimationError, match="no load at which"):
        post.largest_load(0.96, name="R_series")


def test_margins_refuse_what_they_cannot_give(post, result):
    for answer in (post, result):
        for margin in (answer.strength_factor, answer.largest_load):
            with pytest.raises(ssr.InputError, match="Valid: R, R_7300, R_series, R_2_4"):
                margin(0.9, name="Pf")
    fuzzy = fitted(stress=400, quantities=[ssr.Fuzzy(0.05)])
    with pytest.raises(ssr.NotApplicableError, match="no largest load for R_F"):
        fuzzy.largest_load(0.9, name="R_F")
    scaled = fitted(
        fuzzy.strength_factor(0.9, name="R_F") * STRENGTHS, 400, "weibull", [ssr.Fuzzy(0.05)]
    )
    assert scaled.lower_bound("R_F") == pytest.approx(0.9, abs=1e-3)


@pytest.fixture(scope="module")
def unfit():
    with collected():
        quantities = [ssr.Repeated(100), ssr.System.series(5), ssr.OutOf(2, 4)]
        return ssr.assess(strength=TWO_KINDS, stress=200, quantities=quantities, seed=1)


def test_if_no_family_fits_every_reliability_has_its_distribution_free_floor(unfit):
    one = 0.05 ** (1 / 30)  # Clopper and Pearson's, for no failure in 30
    expected = {"R": one, "R_100": one, "R_series": one**5, "R_2_4": stats.binom.sf(1, 4, one)}
    for name, bound in expected.items():
        assert 1 - unfit.lower_bound(name) == pytest.approx(1 - bound, rel=0.01)
        assert unfit.demonstrates(0.5, name=name).lower_bound == unfit.lower_bound(name)
    assert unfit.lower_bound("R_100") <= unfit.lower_bound("R")


@pytest.mark.cautions("no_family_fits")
def test_the_floor_of_repeated_loads_assumes_no_family_for_the_loads_either():
    result = ssr.assess(strength=TWO_KINDS, stress=LOADS, quantities=[ssr.Repeated(10)], seed=1)
    # Every strength is above every load, so only the two outermost gaps can fail a unit.
    rng = np.random.default_rng(1)
    draws = rng.beta(30, 1, 200_000) * rng.beta(40, 1, 200_000) ** 10
    assert result.lower_bound("R_10") == pytest.approx(np.quantile(draws, 0.05), rel=0.02)


def test_a_posterior_that_no_family_fits_never_passes_saved_or_not(unfit, tmp_path):
    unfit.governing.save(tmp_path / "fit.nc")
    for post in (unfit.governing, ssr.load(tmp_path / "fit.nc")):
        for name in ("R", "R_series"):
            verdict = post.demonstrates(0.5, name=name)
            assert (verdict.passed, verdict.lower_bound) == (False, unfit.lower_bound(name))
            assert "no_family_fits" in codes(verdict)
        assert "nothing can pass" in " ".join(repr(post).split())
        for margin in (post.strength_factor, post.largest_load):
            with pytest.raises(ssr.EstimationError, match="No family fits"):
                margin(0.9)


@pytest.mark.cautions("far_tail")
@pytest.mark.parametrize("estimator", [ssr.mle, ssr.mps, lambda m: ssr.sample(m, "exact", seed=1)])
def test_only_a_very_small_bound_is_called_very_small(estimator):
    for strengths, very_small in (
        ([500, 510, 520], False),
        (typical(stats.norm(510, 8), 60), True),
    ):
        found = estimator(ssr.StressStrength(strength=strengths, stress=380, family="normal"))
        assert (found.upper_bound("Pf") < 1e-6) == very_small
        assert ("far_tail" in codes(found)) == very_small


def test_nor_is_it_said_beside_a_floor_another_level_or_another_quantity(unfit, fit):
    assert "far_tail" not in codes(unfit) + codes(unfit.demonstrates(0.9))
    flags = ["--family", "normal", "--method", "exact", "--json"]
    few = {"strengths": typical(stats.norm(510, 8), 8), "stress": "435"}
    for extra, said in (
        ([], True),
        (["--ci-prob", 0.999], False),
        (["--system", "series:1000", "--require", 0.9], False),
    ):
        answer = json.loads(fit(*flags, *extra, **few)[1])
        cautions = answer["cautions"] + answer.get("requirement", {}).get("cautions", [])
        assert any(caution["code"] == "far_tail" for caution in cautions) == said
