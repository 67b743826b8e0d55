"""What EN 1990 Annex D asks beyond the predictive percentile: its families, and a least scatter."""

import numpy as np
from scipy import special

from bayes_ssr.checks.family_fit import RoleFit
from bayes_ssr.common.cautions import Caution
from bayes_ssr.decisions.design_values.request import Request

FAMILIES = ("normal", "lognormal")
LEAST_VARIATION = 0.10


def floored_value(value: float, fit: RoleFit, request: Request) -> float | None:
    """The worse of `value` and the standard's m (1 - k V) at the least V, with k for V unknown.

    The mean m is the fitted one, and k is that for the number of failures. None for another
    family, and for a scatter that is known or that no failures show.
    """
    population = fit.batch.specification.roles[fit.role]
    n = float(fit.batch.likelihood.by_role[fit.role].failures[0])
    if population.family.name not in FAMILIES or not population.scatter_parameters:
        return None
    if n < 2 or np.isnan(fit.loglik):
        return None
    fitted = population.distribution({k: v[:, None] for k, v in fit.maxima.values().items()})
    centre = fitted.at_score(np.zeros((1, 1)))
    if population.family.name == "normal":
        deviation = LEAST_VARIATION * np.abs(population.transform.to_value(centre))
    else:
        deviation = np.sqrt(np.log1p(LEAST_VARIATION**2))
    factor = special.stdtrit(n - 1, request.content) * np.sqrt(1 + 1 / n)
    at_least = population.transform.to_value(centre - request.sign * factor * deviation).item()
    return request.sign * min(request.sign * value, request.sign * at_least)


def about_value(family: str | None, value: float, floored: float | None) -> list[Caution]:
    """Why the standard may ask for another value than this one."""
    if family not in FAMILIES:
        source = f"under the {family} family" if family else "that rests on no family"
        text = (
            f"This is a prediction limit {source}, and not the characteristic value of EN 1990: "
            "its Annex D covers only the normal and the lognormal family."
        )
        return [Caution("en1990", text)]
    if floored is None or floored == value:
        return []
    text = (
        f"EN 1990 may ask for {floored:.6g} in place of {value:.6g}. Its clause D7.1 is recalled "
        "as asking that an unknown coefficient of variation be taken as at least "
        f"{LEAST_VARIATION:.2f}, and these data show less. That was not checked against the text "
        "of the standard: look it up, with your national annex, before you use either value."
    )
    return [Caution("en1990", text)]
