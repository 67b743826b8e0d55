import pytest

import bayes_ssr as ssr
from tests.helpers import LOADS, VALUES, dataset_model

FLAT = {"power": "jeffreys", "shape": "jeffreys"}
SURVIVORS = ssr.Censored(VALUES, [0] * 6)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            {
                "family": "inverse_lomax",
                "shared": "scale",
                "priors": {"power": "jeffreys", "scale": "jeffreys"},
            },
            "scale goes to 0",
        ),
        ({"family": "inverse_lomax", "priors": {"scale": "jeffreys"}}, "scale_strength goes to 0"),
        ({"strength": VALUES + 1, "priors": FLAT}, "shape_strength grows.*no value is below 1"),
        (
            {
                "strength": VALUES + 1,
                "stress": LOADS + 1,
                "shared": "shape",
                "priors": {"shape": "jeffreys"},
            },
            "below 1",
        ),
        (
            {
                "strength": VALUES + 1,
                "priors": {"shape": "jeffreys", "power": "gamma(0.001, 0.001)"},
            },
            "below 1",
        ),
        (
            {"strength": ssr.Records([0.5, 0.6, 0.7, 0.8]), "family": "unit_burr3", "priors": FLAT},
            "below 1/e",
        ),
        ({"strength": SURVIVORS, "priors": {"power": "jeffreys"}}, "no failure in the strength"),
        ({"strength": SURVIVORS, "family": "normal", "priors": {"mu": "jeffreys"}}, "no failure"),
        (
            {"strength": ssr.StepStress(VALUES, 0.9), "priors": {"acceleration": "jeffreys"}},
            "no failure follows the step",
        ),
        (
            {
                "strength": ssr.Censored(VALUES, [0] * 5 + [1]),
                "family": "weibull",
                "priors": {"shape": "jeffreys"},
            },
            "shape_strength grows",
        ),
        (
            {
                "strength": ssr.Interval([1, 2], [2, 4]),
                "family": "lognormal",
                "priors": {"sigma": "jeffreys"},
            },
            "sigma_strength goes to 0",
        ),
        (
            {
                "strength": ssr.Interval([0, 0], [3, 4]),
                "family": "weibull",
                "fixed": {"shape": 2},
                "priors": {"scale": "jeffreys"},
            },
            "scale_strength goes to 0",
        ),
        (
            {
                "strength": ssr.Censored(VALUES, [1] + [0] * 5),
                "family": "normal",
                "priors": {"mu": "jeffreys", "sigma": "jeffreys"},
            },
            "fewer failures",
        ),
    ],
)
def test_improper_posteriors_are_refused_with_cause_and_remedy(settings, message):
    model = ssr.StressStrength(
        **({"strength": VALUES, "stress": LOADS, "family": "burr12"} | settings)
    )
    for use in (ssr.sample, ssr.to_pymc, lambda m: ssr.sample(m, "exact")):
        with pytest.raises(ssr.ImproperPosteriorError, match=f"improper.*{message}.*proper prior"):
            use(model)
    assert ssr.sample(model.replace(priors=None), "exact", seed=1).diagnostics.converged


@pytest.mark.parametrize(
    ("data", "settings"),
    [
        ("fluid_and_device", {"family": "burr12", "priors": FLAT}),
        ("fibre_records", {"family": "unit_burr3", "shared": "shape", "priors": FLAT}),
        (
            "carbon_fibre",
            {"family": "weibull", "priors": {"shape": "jeffreys", "scale": "jeffreys"}},
        ),
        ("carbon_fibre", {"family": "gamma", "priors": {"shape": "jeffreys", "scale": "jeffreys"}}),
        # A proper prior on the power cuts off the ridge along which the likelihood is level.
        (
            "jet_cooling",
            {
                "family": "inverse_lomax",
                "priors": {"scale": "jeffreys", "power": "exponential(0.5)"},
            },
        ),
    ],
)
def test_proper_posteriors_are_not(data, settings):
    assert ssr.sample(dataset_model(data, **settings), "exact", seed=1).diagnostics.converged
