"""A plan and the validation judge a simulated test as the public calls would."""

import numpy as np
import pytest
from scipy import integrate, stats

import bayes_ssr as ssr
from bayes_ssr.decisions.assessment.candidates import Sampling
from bayes_ssr.inference.requirement import Requirement
from validation import false_pass

STRENGTHS = [512, 498, 530, 541, 487, 505, 523, 519, 476, 534, 509, 527]
TRUTH = {"shape": 28.0, "scale": 520.0}


def judged(samples, target, factor):
    sampling = Sampling(1, 500)
    candidates = {r: false_pass.candidates_of(r, s, None, sampling) for r, s in samples.items()}
    return false_pass.assessed(
        samples, candidates, Requirement("R", target, 0.95), factor, sampling
    )


@pytest.mark.cautions("few_failures")
@pytest.mark.parametrize(
    ("truth", "test", "load", "n"),
    [
        ("lognormal", "complete", "constant", 100),
        ("weibull", "censored", "gumbel", 20),
        ("normal", "failure-free", "normal", 20),
    ],
)
def test_the_validation_gives_the_verdicts_of_assess(monkeypatch, truth, test, load, n):
    """Each data set passes just on the safe side of the bound of assess, and fails on the other."""
    monkeypatch.setattr(false_pass, "ROUND", 3)
    rng, factor = np.random.default_rng(1), false_pass.load_factor(truth, load, 1e-3)
    samples = {"strength": false_pass.simulate(false_pass.STRENGTHS[truth], test, n, rng)}
    loads = np.ones(3)
    if load != "constant":
        samples["stress"] = false_pass.simulate(false_pass.LOADS[load], "complete", n, rng)
        loads = samples["stress"][0].value
    terms = samples["strength"][0]
    for k in range(3):
        sample = ssr.Censored(terms.value[k], terms.weight("density")[k])
        result = ssr.assess(strength=sample, stress=factor * loads[k], seed=k)
        for level, expected in ((0.96, result.fits), (0.94, False)):
            assert judged(samples, result.lower_bound("R", level), factor)[k] == expected


def test_a_data_set_that_no_family_fits_does_not_pass_in_a_batch(monkeypatch):
    monkeypatch.setattr(false_pass, "ROUND", 40)
    sample = false_pass.simulate(stats.norm(520, 8), "complete", 30, np.random.default_rng(1))
    sample[0].value[0, :3] = [415, 420, 425]
    passed = judged({"strength": sample}, 0.9, 100.0)
    assert not passed[0]
    assert passed.sum() >= 36


@pytest.mark.parametrize(("strength", "load"), [("gamma", "gumbel"), ("flawed", "normal")])
def test_the_study_puts_the_truth_at_the_limit(strength, load):
    factor = false_pass.load_factor(strength, load, 1e-6)
    own, other = false_pass.STRENGTHS[strength], false_pass.LOADS[load]
    pf = integrate.quad(lambda x: own.cdf(factor * x) * other.pdf(x), 0, 5, epsabs=0, points=[1, 2])
    assert pf[0] == pytest.approx(1e-6, rel=1e-5)


@pytest.mark.cautions("prior_conflict", "no_family_fits")
@pytest.mark.parametrize(
    ("method", "settings"),
    [
        ("assess", {"priors": {"shape": "lognormal(2.3, 0.15)"}}),
        ("assess", {"fixed": {"shape": 28}}),
        ("exact", {}),
    ],
    ids=["pessimistic prior", "fixed shape", "named family"],
)
def test_a_plan_promises_the_rate_at_which_the_public_call_passes(method, settings):
    model = ssr.StressStrength(strength=STRENGTHS, stress=400, family="weibull", **settings)
    truth = {name: value for name, value in TRUTH.items() if name not in settings.get("fixed", ())}
    plan = ssr.plan_test(
        model, truth, target=0.99, probability=0.6, method=method, replicates=200, seed=1
    )

    def passes(seed):
        test = ssr.simulate(model, truth, n=plan.n, seed=seed)
        result = (
            ssr.assess(test, seed=1) if method == "assess" else ssr.sample(test, method, seed=1)
        )
        return result.lower_bound() >= 0.99 and getattr(result, "fits", True)

    count = 60
    rate = np.mean([passes(seed) for seed in range(count)])
    error = np.sqrt(plan.probability * (1 - plan.probability) * (1 / count + 1 / 200))
    assert abs(rate - plan.probability) <= 3 * error
    if "priors" in settings:
        assert plan.n > 16
    if "fixed" in settings:
        assert plan.n <= 8


def test_a_plan_from_an_assessment_keeps_a_prior_whose_family_does_not_govern():
    firm = {"sigma": "lognormal(-3.2, 0.05)"}
    model = ssr.StressStrength(strength=STRENGTHS, stress=440, family="lognormal", priors=firm)
    families = ["lognormal", "normal"]
    with_prior = ssr.assess(model, families=families, seed=1)
    assert with_prior.governing.model.family["strength"].name == "normal"
    options = {"target": 0.99, "families": "lognormal", "replicates": 100, "seed": 1}
    without = ssr.assess(strength=STRENGTHS, stress=440, families=families, seed=1)
    sizes = [
        ssr.plan_test(each, {"mu": 515, "sigma": 20}, **options).n for each in (with_prior, without)
    ]
    assert sizes[0] < sizes[1] / 2
