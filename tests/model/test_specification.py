import pickle

import numpy as np
import pytest
from scipy import stats

import bayes_ssr as ssr
from tests.helpers import LOADS, VALUES

BASE = {"strength": VALUES, "stress": LOADS, "family": "burr12"}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"strength": [1, np.nan, 2]}, "strength, position 1.*nan"),
        ({"stress": [1, 2, np.inf]}, "stress, position 2.*inf"),
        ({"stress": []}, "stress is empty"),
        ({"stress": [1, -2.5]}, "stress, position 1.*-2.5 is outside the support of burr12"),
        ({"strength": [0.5, 1.0], "family": "unit_burr3"}, "strength, position 1.*between 0 and 1"),
        ({"strength": ssr.Interval([-1, 1], [2, 3])}, "strength, position 0.*-1 is outside"),
        ({"strength": ssr.StepStress(VALUES, -1)}, "strength: the change time -1"),
        ({"shift": {"strength": 0.3}}, "strength, position 0.*above 0.3"),
        ({"stress": [2, 2, 2]}, r"stress: all values are equal \(2\)"),
        ({"family": "weibul"}, "Did you mean 'weibull'.*burr12, unit_burr3"),
        ({"family": None}, "No family is given"),
        ({"family": {"strength": "weibull"}}, "No family is given for stress"),
        ({"family": {"x": "weibull", "y": "weibull"}}, "'x'.*strength, stress"),
        ({"shared": "scale"}, "'scale'.*Valid: shape, power"),
        ({"fixed": {"shap": 1}}, "Did you mean 'shape'"),
        ({"fixed": {"shape": 0}}, "shape_strength must be above 0"),
        (
            {"shared": "shape", "priors": {"shape_stress": "jeffreys"}},
            "Unknown parameter in priors",
        ),
        ({"priors": {"acceleration": "jeffreys"}}, "Unknown parameter in priors"),
        ({"priors": {"shape": "gama(1, 1)"}}, "Prior on shape_strength.*Did you mean 'gamma'"),
        ({"priors": {"shape": "uniform(-2, -1)"}}, "is positive"),
        ({"quantities": [ssr.Fuzzy(1), ssr.Fuzzy(2)]}, "named R_F"),
        ({"quantities": [ssr.Fuzzy(1, "published")]}, "inverse_lomax with shared='scale'"),
        ({"quantities": [ssr.Fuzzy(1, "inverse_square")], "family": "normal"}, "always positive"),
        ({"quantities": ["R"]}, "always reported"),
        ({"strength": 3, "stress": stats.norm()}, "failure_probability"),
        ({"stress": 3, "shared": "shape"}, "Nothing can be shared"),
        ({"family": type("Empty", (ssr.Family,), {})}, "must define name, parameters, logpdf"),
    ],
)
def test_bad_models_are_refused(changes, message):
    with pytest.raises(ssr.InputError, match=message):
        ssr.StressStrength(**(BASE | changes))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: ssr.OutOf(5, 4), "s > k"),
        (lambda: ssr.OutOf(0, 4), "at least 1"),
        (lambda: ssr.OutOf(1.5, 4), "whole number"),
        (lambda: ssr.OutOf(1, 10**9), "limit of 1,000"),
        (lambda: ssr.Fuzzy(-1), "above 0"),
        (lambda: ssr.Fuzzy(1, "linear"), "exponential, inverse_square, published"),
        (lambda: ssr.Fuzzy(1, name="Pf"), "cannot name"),
    ],
)
def test_bad_quantities_are_refused(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def test_names_and_overrides():
    model = ssr.StressStrength(
        strength=ssr.StepStress(VALUES, 0.5),
        stress=LOADS,
        family="burr12",
        shared="shape",
        priors={"power": "gamma(1, 1)", "power_stress": "exponential(2)"},
    )
    assert model.parameters == ("shape", "acceleration", "power_strength", "power_stress")
    assert model.priors["power_strength"] == ssr.priors.Gamma(1, 1)
    assert model.priors["power_stress"] == ssr.priors.Exponential(2)
    with pytest.warns(ssr.SSRWarning, match="power_stress is not used"):
        assert "power_stress" not in model.replace(fixed={"power_stress": 2}).parameters


def test_a_model_is_an_immutable_value():
    priors = {"shape": "gamma(1, 1)"}
    model = ssr.StressStrength(**BASE, priors=priors)
    priors["shape"] = "jeffreys"
    assert model.replace() == model == pickle.loads(pickle.dumps(model))
    assert ssr.mle(pickle.loads(pickle.dumps(model))).estimates == ssr.mle(model).estimates
    assert model.replace(priors=None) != model
    with pytest.raises(AttributeError, match="replace"):
        model.shared = "shape"
    with pytest.raises(TypeError):
        ssr.StressStrength(VALUES, LOADS)


def test_every_bundled_data_set_loads_with_a_credit():
    sizes = {name: len(ssr.datasets.load(name).strength) for name in ssr.datasets.names()}
    assert sizes["carbon_fibre"] + sizes["jet_cooling"] == 63 + 27
    assert len(sizes) == 9
    assert all(ssr.datasets.load(name).source for name in sizes)
    with pytest.raises(ssr.InputError, match="jet_cooling"):
        ssr.datasets.load("jets")
