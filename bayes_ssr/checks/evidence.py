"""Evidence against a model that costs too much to gather while it is being fitted."""

import weakref
from collections.abc import Collection, Mapping

import numpy as np
from scipy import special

from bayes_ssr.checks.family_fit import REJECTED_AT, RoleFit, highest_loglik
from bayes_ssr.checks.rules import Case, cautions
from bayes_ssr.common.cautions import Caution
from bayes_ssr.common.errors import InputError
from bayes_ssr.inference.cautions.distribution_free import count, describe_count
from bayes_ssr.inference.classical.maxima import fit_batch
from bayes_ssr.model import StressStrength
from bayes_ssr.model.problem import Problem
from bayes_ssr.samples import Sample

_FITS: weakref.WeakKeyDictionary[Problem, dict[str, RoleFit]] = weakref.WeakKeyDictionary()
_DOUBTS: weakref.WeakKeyDictionary[Problem, list[Caution]] = weakref.WeakKeyDictionary()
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
    """One for each check that a sample fails under its family, and for rejected sharing."""
    problem = model._problem
    if problem not in _DOUBTS:
        _DOUBTS[problem] = [each for case in _cases(model) for each in _with_earlier(case)]
    found = list(_DOUBTS[problem])
    if model.shared and (p_value := _sharing_p_value(model)) <= REJECTED_AT:
        found.append(
            Caution(
                "sharing_rejected",
                f"The data reject a shared {' and '.join(model.shared)} (likelihood ratio test, "
                f"p = {p_value:.1g}). Give each role its own.",
            )
        )
    return found


def about_samples(
    samples: Mapping[str, Sample], own_scatter: Collection[str] = ()
) -> list[Caution]:
    """Doubts about an assessment's specimens, whatever the family: serial, heaped, and so on.

    `own_scatter` are the roles that have candidates with a scatter of their own.
    """
    cases = [
        Case(sample, role, as_intervals=True, own_scatter=role in own_scatter)
        for role, sample in samples.items()
    ]
    return [each for case in cases for each in _with_earlier(case)]


def about_earlier_data(model: StressStrength) -> list[Caution]:
    """One for each role whose new data look worse than those that they borrow."""
    if not any(terms.earlier for terms in model._problem.likelihood.data.values()):
        return []
    return [each for case in _cases(model) for each in cautions(case, ["earlier_data"])]


def _with_earlier(case: Case) -> list[Caution]:
    """The cautions about a sample, and those about its earlier data that need no fit."""
    found = cautions(case)
    for earlier in case.sample._parts[1:]:
        about = cautions(Case(earlier, case.role, as_intervals=case.as_intervals))
        found += [Caution(each.code, f"Of the earlier data: {each}") for each in about]
    return found


def fixed_values_misfit(model: StressStrength) -> list[Caution]:
    """The part of `against_model` that comparing free families cannot stand in for."""
    if not model.fixed:
        return []
    fixing = [case for case in _cases(model) if model._problem.settings_for(case.role)["fixed"]]
    return [each for case in fixing for each in cautions(case, ["fit"])]


def _cases(model: StressStrength) -> list[Case]:
    samples = model._problem.samples
    return [Case(samples[role], role, fit, named=True) for role, fit in role_fits(model).items()]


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
