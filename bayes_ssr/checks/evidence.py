"""Evidence against a model that costs too much to gather while it is being fitted."""

import weakref

import numpy as np
from scipy import special

from bayes_ssr.checks.family_fit import (
    REJECTED_AT,
    RoleFit,
    highest_loglik,
    p_value_words,
)
from bayes_ssr.common.cautions import Caution
from bayes_ssr.common.errors import InputError
from bayes_ssr.inference.cautions.distribution_free import count, describe_count
from bayes_ssr.inference.classical.maxima import fit_batch
from bayes_ssr.model import StressStrength
from bayes_ssr.model.problem import Problem

_FITS: weakref.WeakKeyDictionary[Problem, dict[str, RoleFit]] = weakref.WeakKeyDictionary()
_SHARING: weakref.WeakKeyDictionary[Problem, float] = weakref.WeakKeyDictionary()


def role_fits(model: StressStrength) -> dict[str, RoleFit]:
    """Each sample under its own family and fixed values, with nothing shared; found once."""
    problem = model._problem
    if problem not in _FITS:
        _FITS[problem] = {
            role: RoleFit(problem.alone(role, problem.settings_for(role) | {"priors": None}))
            for role in problem.samples
        }
    return _FITS[problem]


def against_model(model: StressStrength) -> list[Caution]:
    """One for each family that does not fit, and for sharing that the data reject."""
    found = [misfit(fit) for fit in role_fits(model).values() if fit.rejected]
    if model.shared and (p_value := _sharing_p_value(model)) <= REJECTED_AT:
        found.append(
            Caution(
                "sharing_rejected",
                f"The data reject a shared {' and '.join(model.shared)} (likelihood ratio test, "
                f"p = {p_value:.1g}). Give each role its own.",
            )
        )
    return found


def fixed_values_misfit(model: StressStrength) -> list[Caution]:
    """The part of `against_model` that comparing free families cannot stand in for."""
    if not model.fixed:
        return []
    fits = role_fits(model).values()
    return [misfit(fit) for fit in fits if fit.batch.specification.fixed and fit.rejected]


def misfit(fit: RoleFit) -> Caution:
    role, specification = fit.role, fit.batch.specification
    fixed = f", with {', '.join(specification.fixed)} fixed," if specification.fixed else ""
    return Caution(
        "misfit",
        f"The {specification.families[role].name} family{fixed} does "
        f"not fit the {role} sample (goodness of fit by Anderson-Darling and the most extreme "
        f"value, {p_value_words(fit.p_value)}), so its bound on Pf may be far out. Look for "
        "outliers or a second population in plots.probability, or let assess try other families.",
    )


def against_pass(model: StressStrength, name: str, target: float) -> list[Caution]:
    """One if the specimens themselves failed more often than a requirement on R allows."""
    counted = count(model, hopeful=True) if name == "R" else None
    if counted is None or counted.lost <= 1 - target:
        return []
    return [
        Caution(
            "against_count",
            f"This PASS rests on the fitted model and goes against the count: "
            f"{describe_count(model, counted)}, a share of {counted.lost:.2g} where the "
            f"requirement allows {1 - target:.2g}.",
        )
    ]


def _sharing_p_value(model: StressStrength) -> float:
    problem = model._problem
    if problem not in _SHARING:
        try:
            apart_model = problem.with_settings(
                problem.samples, problem.settings | {"shared": None}
            )
        except InputError:
            return np.nan
        likelihoods = [problem.likelihood, apart_model.likelihood]
        extra = len(likelihoods[1].specification.parameters) - len(model.parameters)
        if not (extra and model.parameters):
            return np.nan
        shared, apart = (highest_loglik(each, fit_batch(each))[0] for each in likelihoods)
        # In small samples the statistic runs high, by about this factor of Bartlett's.
        failures = min(part.failures[0] for part in problem.likelihood.by_role.values())
        statistic = 2 * np.maximum(apart - shared, 0) / (1 + 2.5 / max(failures, 1))
        _SHARING[problem] = float(special.chdtrc(extra, statistic))
    return _SHARING[problem]
