"""From data, or from a model that names its families, to an assessment."""

from collections.abc import Mapping, Sequence

from bayes_ssr.common import limits, validate
from bayes_ssr.common.cautions import collected, warn
from bayes_ssr.common.errors import InputError, within_memory
from bayes_ssr.datasets import Dataset, with_file_lots
from bayes_ssr.decisions.assessment.candidates import CHAINS, Choices, Sampling, families_for
from bayes_ssr.decisions.assessment.pairings import Pairings
from bayes_ssr.decisions.assessment.result import Assessment
from bayes_ssr.model import StressStrength
from bayes_ssr.model.problem import Problem
from bayes_ssr.model.specification import ROLES
from bayes_ssr.quantities.base import Quantity
from bayes_ssr.quantities.distributions import known_distribution
from bayes_ssr.samples.columns import in_one_unit
from bayes_ssr.samples.observed import as_sample


@within_memory("Use fewer draws or families")
def assess(
    model: StressStrength | Dataset | None = None,
    *,
    strength: object = None,
    stress: object = None,
    families: object = None,
    quantities: Sequence[Quantity] | None = None,
    shift: float | Mapping[str, float] | None = None,
    ci_prob: float = 0.95,
    draws: int = 1000,
    seed: int | None = None,
) -> Assessment:
    """Bound Pf without knowing the family, by the least favourable one that the data allow.

    Each candidate is fitted to each role. One is ruled out only if another's maximised likelihood
    is over 50 times its own. A requirement passes only if it does under all that remain, and only
    if one of them fits.

    Parameters
    ----------
    model : StressStrength or Dataset, optional
        A model's own families join the candidates, and keep its priors and fixed values. If it
        shares a parameter, that is one more candidate. A Dataset comes from `read_data`.
    strength, stress : array_like, Sample, frozen SciPy distribution or float, optional
        As for `StressStrength`. Either takes the place of that role of a model or a Dataset. A
        sample that was read with a column of lots is analysed by lot.
    families : list or mapping, optional
        The candidates, for both roles or as ``{"strength": [...], "stress": [...]}``. By default
        weibull, lognormal, normal and gamma, and for stress also gumbel.
    quantities, shift : optional
        As for `StressStrength`.
    ci_prob : float
        The level of the table, and the default of every bound and verdict.
    draws : int
        Draws in each of four chains.
    seed : int, optional
        The same seed gives the same answer. If left out, one is chosen and recorded.

    Returns
    -------
    Assessment

    Warns
    -----
    SSRWarning
        If no family fits, if one could not be tried, or there is another reason for doubt.

    Examples
    --------
    >>> strengths = [512, 498, 530, 541, 487, 505, 523, 519, 476, 534, 509, 527]
    >>> result = assess(strength=strengths, stress=400, seed=1)
    >>> result.governing.model.family["strength"].name
    'weibull'
    >>> bool(result.demonstrates(0.99)), bool(result.demonstrates(0.9999))
    (True, False)
    """
    ci_prob = float(validate.probability("ci_prob", ci_prob))
    sampling = Sampling(
        validate.seed(seed), validate.whole("draws", draws, 1, limits.DRAWS // CHAINS)
    )
    with collected() as about_roles:
        roles = _roles(model, {"strength": strength, "stress": stress})
    if isinstance(model, StressStrength):
        changes = {
            role: given for role, given in roles.items() if given is not getattr(model, role)
        }
        changes |= {
            k: v for k, v in (("quantities", quantities), ("shift", shift)) if v is not None
        }
        model = model.replace(**changes) if changes else model
        source, choices = model._problem, Choices.of_model(model._problem, families)
        wanted = list(model.quantities)
    else:
        source, choices = _of_data(roles, families, _shifts(shift, roles))
        wanted = _quantities(quantities)
        about_roles += source.own_cautions  # No model has warned of these.
    for role in source.specification.known:
        if isinstance(families, Mapping) and role in families:
            raise InputError(f"{role} is known, not data, so it takes no families.")
    pairings = Pairings.of(source, choices, wanted, sampling)
    result = Assessment(pairings, ci_prob, [*source.cautions, *about_roles])
    warn(*(each for each in result.warnings if each in about_roles or each not in source.cautions))
    return result


def _of_data(
    roles: Mapping[str, object], families: object, shifts: Mapping[str, float]
) -> tuple[Problem, Choices]:
    """The data under the normal family, which takes any values and plays no further part."""
    with_data = [role for role in ROLES if not known_distribution(role, roles[role])]
    if not with_data:
        raise InputError(
            "Neither strength nor stress is data, so there is nothing to assess. "
            "Use failure_probability(strength=..., stress=...) for two known distributions."
        )
    if extra := set(shifts) - set(with_data):
        raise InputError(f"{extra.pop()} is known, not data, so it takes no shift.")
    choices = Choices({role: families_for(role, families) for role in with_data}, shifts)
    return Problem(roles, {"family": "normal"}), choices


def _roles(source: object, given: Mapping[str, object]) -> dict[str, object]:
    if source is not None and not isinstance(source, StressStrength | Dataset):
        raise InputError(
            f"The first argument of assess is a model or a Dataset, not {type(source).__name__}. "
            "Name the roles: assess(strength=..., stress=...), or read a file with read_data."
        )
    roles = {r: getattr(source, r, None) if given[r] is None else given[r] for r in ROLES}
    if missing := [role for role in ROLES if roles[role] is None]:
        raise InputError(
            f"assess has no {' and no '.join(missing)}. Give {missing[0]}=: values, a constant "
            "or a SciPy distribution. For strengths alone, use design_value."
        )
    if not isinstance(source, StressStrength) or any(x is not None for x in given.values()):
        roles = in_one_unit(roles, as_sample)
    return {role: with_file_lots(value) for role, value in roles.items()}


def _quantities(given: object) -> list[Quantity]:
    found = [given] if isinstance(given, Quantity) else [] if given is None else given
    if not isinstance(found, list | tuple) or not all(isinstance(q, Quantity) for q in found):
        raise InputError(f"quantities must be a list such as [OutOf(2, 4)], not {given!r}.")
    return list(found)


def _shifts(given: object, roles: Mapping[str, object]) -> dict[str, float]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        given = {role: given for role in ROLES if not known_distribution(role, roles[role])}
    return {
        validate.choice("role in shift:", role, ROLES): validate.number(
            f"The shift of {role}", value
        )
        for role, value in given.items()
    }
