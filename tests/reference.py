"""Answers from independent quadrature. Posterior figures are good to 0.002; fuzzy k is 0.15."""

REFERENCE = {
    "step_stress": {
        "data": "step_stress_example",
        "family": "burr12",
        "shared": "shape",
        "mle": {
            "shape": 0.45396,
            "acceleration": 1.98358,
            "power_strength": 1.56722,
            "power_stress": 0.610778,
            "R": 0.28043,
            "loglik": -163.46025,
        },
        "priors": {"power": "gamma(1, 1)", "shape": "gamma(1, 1)", "acceleration": "jeffreys"},
        "posterior": {
            "R": {"mean": 0.291, "sd": 0.054, "eti95": [0.194, 0.404], "hdi95": [0.189, 0.398]}
        },
    },
    "progressive": {
        "data": "progressive_example",
        "family": "burr12",
        "shared": "shape",
        "mle": {
            "shape": 0.854462,
            "power_strength": 6.30271,
            "power_stress": 3.02445,
            "R": 0.324263,
            "loglik": 14.243222,
        },
        "priors": {"power": "gamma(1, 0.1)", "shape": "gamma(1, 1)"},
        "posterior": {
            "R": {"mean": 0.339, "sd": 0.099, "eti95": [0.165, 0.549], "hdi95": [0.153, 0.534]}
        },
    },
    "progressive_known_shape": {
        "data": "progressive_example",
        "family": "burr12",
        "fixed": {"shape": 1},
        "mle": {"R": 0.315302},
        "umvue": 0.302006,
        "exact95": [0.146595, 0.539738],
        "priors": {"power": "jeffreys"},
        "posterior": {
            "R": {"mean": 0.321, "sd": 0.102, "eti95": [0.147, 0.54], "hdi95": [0.134, 0.522]}
        },
    },
    "records": {
        "data": "fibre_records",
        "family": "unit_burr3",
        "shared": "shape",
        "mle": {
            "shape": 3.20435,
            "power_strength": 1.60938,
            "power_stress": 2.13536,
            "R": 0.570229,
            "loglik": 20.200345,
        },
        "priors": {"power": "gamma(1, 0.5)", "shape": "gamma(1, 0.5)"},
        "posterior": {
            "R": {"mean": 0.556, "sd": 0.12, "eti95": [0.315, 0.778], "hdi95": [0.32, 0.783]}
        },
        "shared_shape_test": {"statistic": 0.02248, "p": 0.8808},
    },
    "records_own_shapes": {
        "data": "fibre_records",
        "family": "unit_burr3",
        "mle": {
            "shape_strength": 3.00985,
            "shape_stress": 3.42021,
            "power_strength": 1.71142,
            "power_stress": 2.00634,
            "R": 0.5209,
        },
        "priors": {"power": "gamma(1, 0.5)", "shape": "gamma(1, 0.5)"},
        "posterior": {
            "R": {"mean": 0.512, "sd": 0.219, "eti95": [0.103, 0.907], "hdi95": [0.112, 0.915]}
        },
    },
    "jet_cooling": {
        "data": "jet_cooling",
        "family": "inverse_lomax",
        "shared": "scale",
        "mle": {
            "scale": 16.5086,
            "power_strength": 2.20603,
            "power_stress": 3.31099,
            "R": 0.399859,
            "loglik": -308.81843,
            "R_F_published": 0.399854,
            "R_F_inverse_square": 0.39954,
            "R_F_exponential": 0.36801,
        },
        "priors": {"power": "exponential(0.5)", "scale": "exponential(0.05)"},
        "posterior": {
            "R": {"mean": 0.409, "sd": 0.064, "eti95": [0.287, 0.538], "hdi95": [0.284, 0.535]}
        },
    },
    "capacity_factors": {
        "data": "capacity_factors",
        "family": "inverse_lomax",
        "shared": "scale",
        "mle": {
            "scale": 0.0954324,
            "power_strength": 1.10905,
            "power_stress": 1.33419,
            "R": 0.453926,
            "loglik": 9.3812249,
            "R_F_published": None,
            "R_F_inverse_square": 0.015045,
            "R_F_exponential": 0.042549,
        },
        "priors": {"power": "exponential(0.5)", "scale": "exponential(1)"},
        "posterior": {
            "R": {"mean": 0.457, "sd": 0.072, "eti95": [0.32, 0.6], "hdi95": [0.318, 0.599]}
        },
    },
    "multicomponent": {
        "data": "fluid_and_device",
        "family": "burr12",
        "shared": "shape",
        "mle": {
            "shape": 1.79981,
            "power_strength": 0.287835,
            "power_stress": 0.245035,
            "R": 0.459841,
            "loglik": -154.03228,
            "R_1_3": 0.704865,
            "R_2_4": 0.549494,
        },
        "priors": {"power": "gamma(1, 1)", "shape": "gamma(1, 1)"},
        "posterior": {
            "R": {"mean": 0.462, "sd": 0.077, "eti95": [0.315, 0.615], "hdi95": [0.314, 0.613]},
            "R_1_3": {"mean": 0.702, "sd": 0.088, "eti95": [0.517, 0.86], "hdi95": [0.528, 0.868]},
            "R_2_4": {"mean": 0.552, "sd": 0.096, "eti95": [0.368, 0.74], "hdi95": [0.366, 0.739]},
        },
    },
}
