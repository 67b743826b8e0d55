"""What the methods built on exact gamma distributions need of a model."""

from bayes_ssr.common.errors import NotApplicableError
from bayes_ssr.families.hazard import HazardFamily
from bayes_ssr.model import StressStrength
from bayes_ssr.model.stress_strength import problem_of
from bayes_ssr.samples import Censored
from bayes_ssr.samples.designs import stopped_at_last_failure
from bayes_ssr.samples.step_stress import without_step
from bayes_ssr.specification.parameters import ACCELERATION

_INSTEAD = "Use mle with its default interval, a bootstrap, or the posterior."


def require_gamma_totals(model: StressStrength, method: str) -> None:
    """Each sample's summed hazard must have a gamma distribution with a fixed shape."""
    for role, part in problem_of(model).likelihood.by_role.items():
        family, sample = part.role.family, without_step(problem_of(model).samples[role])
        reason = ""
        if not part.role.free:
            continue
        if not isinstance(family, HazardFamily):
            reason = f"{family.name} has no parameter that only multiplies its hazard"
        elif not part.hazard:
            designs = "complete, Type II, progressive and upper-record"
            designs = designs if family.tail == "survival" else "complete and lower-record"
            reason = (
                f"for {family.name} it takes only {designs} samples, and {role} is none of these"
            )
        elif sample.n_censored and not (
            hasattr(sample, "removed")
            or (isinstance(sample, Censored) and stopped_at_last_failure(sample))
        ):
            reason = f"the number of failures in the {role} sample was not fixed in advance"
        elif ACCELERATION in part.role.free:
            reason = "the acceleration is unknown"
        elif f"{family.multiplier}_{role}" not in part.role.free:
            reason = f"{family.multiplier} is shared or fixed"
        if reason:
            raise NotApplicableError(f"{method} does not apply: {reason}. {_INSTEAD}")


def require_known_shape(model: StressStrength, method: str) -> None:
    require_gamma_totals(model, method)
    for part in problem_of(model).likelihood.by_role.values():
        if len(part.role.free) > 1:
            (other,) = part.hazard.others
            raise NotApplicableError(
                f"{method} does not apply: it needs a known {other}, as in fixed={{'{other}': 1}}. "
                f"With {other} unknown, use pivotal, or mle with its default interval."
            )
