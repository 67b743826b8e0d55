"""Stress-strength reliability: how likely is it that strength exceeds stress?

The names in ``__all__`` are the public interface. Modules not named there are private.
"""

import importlib
from typing import TYPE_CHECKING, Any

from bayes_ssr import writers
from bayes_ssr.version import __version__

if TYPE_CHECKING:
    from bayes_ssr import datasets, plots, priors
    from bayes_ssr.bayes.decisions import Verdict
    from bayes_ssr.bayes.diagnostics import Diagnostics
    from bayes_ssr.bayes.model_choice import compare_models
    from bayes_ssr.bayes.posterior import Posterior
    from bayes_ssr.bayes.predictive import implied_prior, posterior_predictive, prior_predictive
    from bayes_ssr.bayes.pymc_model import to_pymc
    from bayes_ssr.bayes.sampling import sample
    from bayes_ssr.bayes.sensitivity import power_scaling, prior_sensitivity
    from bayes_ssr.classical.bootstrap import Bootstrap
    from bayes_ssr.classical.estimators import mle, mps
    from bayes_ssr.classical.fit import Fit
    from bayes_ssr.classical.goodness import goodness_of_fit
    from bayes_ssr.classical.pivotal import pivotal
    from bayes_ssr.classical.pivotal_fit import PivotalFit
    from bayes_ssr.classical.shared_test import SharedTest, test_shared
    from bayes_ssr.classical.umvue import umvue
    from bayes_ssr.errors import (
        ConvergenceWarning,
        EstimationError,
        ImproperPosteriorError,
        InputError,
        NotApplicableError,
        SSRError,
        SSRWarning,
    )
    from bayes_ssr.families import Family
    from bayes_ssr.intervals import Bounds, Estimate
    from bayes_ssr.io.model_file import read_model
    from bayes_ssr.io.saved import load
    from bayes_ssr.io.tables import read_data
    from bayes_ssr.model import StressStrength
    from bayes_ssr.quantities import Fuzzy, OutOf, failure_probability
    from bayes_ssr.samples import (
        Censored,
        Complete,
        Interval,
        Progressive,
        Records,
        Sample,
        StepStress,
    )
    from bayes_ssr.studies.comparison import compare_methods
    from bayes_ssr.studies.planning import TestPlan, plan_test
    from bayes_ssr.studies.running import study
    from bayes_ssr.studies.simulate import simulate

# Each name is imported on first use, so that nothing loads PyMC or Matplotlib until it must.
_HOMES = {
    "bayes.decisions": "Verdict",
    "bayes.diagnostics": "Diagnostics",
    "bayes.model_choice": "compare_models",
    "bayes.posterior": "Posterior",
    "bayes.predictive": "implied_prior posterior_predictive prior_predictive",
    "bayes.pymc_model": "to_pymc",
    "bayes.sampling": "sample",
    "bayes.sensitivity": "power_scaling prior_sensitivity",
    "classical.bootstrap": "Bootstrap",
    "classical.estimators": "mle mps",
    "classical.fit": "Fit",
    "classical.goodness": "goodness_of_fit",
    "classical.pivotal": "pivotal",
    "classical.pivotal_fit": "PivotalFit",
    "classical.shared_test": "SharedTest test_shared",
    "classical.umvue": "umvue",
    "errors": (
        "ConvergenceWarning EstimationError ImproperPosteriorError InputError NotApplicableError "
        "SSRError SSRWarning"
    ),
    "families": "Family",
    "intervals": "Bounds Estimate",
    "io.model_file": "read_model",
    "io.saved": "load",
    "io.tables": "read_data",
    "model": "StressStrength",
    "quantities": "Fuzzy OutOf failure_probability",
    "samples": "Censored Complete Interval Progressive Records Sample StepStress",
    "studies.comparison": "compare_methods",
    "studies.planning": "TestPlan plan_test",
    "studies.running": "study",
    "studies.simulate": "simulate",
}

__all__ = [
    "Bootstrap", "Bounds", "Censored", "Complete", "ConvergenceWarning", "Diagnostics", "Estimate",
    "EstimationError", "Family", "Fit", "Fuzzy", "ImproperPosteriorError", "InputError", "Interval",
    "NotApplicableError", "OutOf", "PivotalFit", "Posterior", "Progressive", "Records", "SSRError",
    "SSRWarning", "Sample", "SharedTest", "StepStress", "StressStrength", "TestPlan", "Verdict",
    "__version__", "compare_methods", "compare_models", "datasets", "failure_probability",
    "goodness_of_fit", "implied_prior", "load", "mle", "mps", "pivotal", "plan_test", "plots",
    "posterior_predictive", "power_scaling", "prior_predictive", "prior_sensitivity", "priors",
    "read_data", "read_model", "sample", "simulate", "study", "test_shared", "to_pymc", "umvue",
]  # fmt: skip


def _module(name: str) -> Any:
    return importlib.import_module(f"{__name__}.{name}")


def __getattr__(name: str) -> Any:
    if name in ("datasets", "plots", "priors"):
        return _module(name)
    for home, names in _HOMES.items():
        if name in names.split():
            return getattr(_module(home), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)


writers.REGISTERED["save"] = lambda *args: _module("io.saved").save(*args)
writers.REGISTERED["report"] = lambda *args: _module("report").report(*args)
