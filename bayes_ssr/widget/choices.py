"""What has been chosen in the widget, and the model and the code that follow from it."""

from bayes_ssr import families
from bayes_ssr.common import display
from bayes_ssr.decisions.borrowing import borrowed_in
from bayes_ssr.families import Family
from bayes_ssr.model import StressStrength
from bayes_ssr.model.parameters import LOT_SIGMA, Parameter
from bayes_ssr.priors import Prior
from bayes_ssr.report import code
from bayes_ssr.samples import Borrowed

_SAME_IN_EVERY_FAMILY = ("acceleration", "dependence")
type _Key = tuple[str, tuple[str, ...]]


class Choices:
    """A family for each role, the priors chosen under each family, and weights of earlier data.

    A name such as ``sigma`` means one thing in a normal family and another in a lognormal one. So
    a prior or a fixed value is set aside when its family is changed, and returns with it.
    """

    def __init__(self, start: StressStrength) -> None:
        self.start, self.family = start, dict(start.family)
        problem = start._problem
        self.borrowed = borrowed_in(problem)
        self.weights = {role: sample.weight for role, sample in self.borrowed.items()}
        self._priors: dict[_Key, Prior | str] = {
            self._key(problem.specification.parameters[name]): prior
            for name, prior in problem.chosen_priors.items()
        }

    def _key(self, parameter: Parameter) -> _Key:
        roles = () if parameter.name in _SAME_IN_EVERY_FAMILY else parameter.roles
        return parameter.name, tuple(self.family[role].name for role in roles)

    def offered(self, role: str) -> dict[str, Family]:
        """The families to choose from, by name: those built in, and the user's own."""
        own = (self.start.family[role], self.family[role])
        return {family.name: family for family in (*families.BUILT_IN.values(), *own)}

    def prior(self, parameter: Parameter) -> Prior | str | None:
        """None stands for the default."""
        return self._priors.get(self._key(parameter))

    def set_prior(self, parameter: Parameter, prior: Prior | str | None) -> None:
        if prior is None:
            self._priors.pop(self._key(parameter), None)
        else:
            self._priors[self._key(parameter)] = prior

    def set_weight(self, role: str, weight: float) -> None:
        self.weights[role] = self.borrowed[role].reweighted(weight).weight

    def _reweighted(self) -> dict[str, Borrowed]:
        """The samples whose weight is not the one that they started with."""
        return {
            role: sample.reweighted(self.weights[role])
            for role, sample in self.borrowed.items()
            if self.weights[role] != sample.weight
        }

    def structure(self) -> StressStrength:
        """A model of the chosen families and weights, with every parameter that takes a prior."""
        plain = self._with_default_priors()
        if any(caution.code == "one_lot" for caution in plain._problem.cautions):
            # One lot has a spread between lots only under a prior. Which one does not matter here.
            return plain.replace(priors={LOT_SIGMA: "halfnormal(1)"})
        return plain

    def _with_default_priors(self) -> StressStrength:
        start, samples = self.start, self._reweighted()
        kept = [role for role, family in self.family.items() if family == start.family[role]]
        if len(kept) == len(self.family):
            return start.replace(**samples, priors=None)
        fixed = {name: v for name, v in start.fixed.items() if name in _SAME_IN_EVERY_FAMILY}
        shared = [n for n in start.shared if all(n in f.parameters for f in self.family.values())]
        for role in kept:
            for local, slot in start._problem.specification.roles[role].slots.items():
                if not isinstance(slot, str) and local not in fixed:
                    fixed[f"{local}_{role}"] = slot
                    shared = [name for name in shared if name != local]
        return start.replace(**samples, family=self.family, shared=shared, fixed=fixed, priors=None)

    def model(self, structure: StressStrength) -> StressStrength:
        return structure.replace(priors=self._priors_of(structure) or None)

    def _priors_of(self, model: StressStrength) -> dict[str, Prior | str]:
        parameters = model._problem.specification.parameters
        chosen = {name: self.prior(parameter) for name, parameter in parameters.items()}
        return {name: prior for name, prior in chosen.items() if prior is not None}

    def set_aside(self, model: StressStrength) -> str:
        """A sentence on what the starting model said that does not carry over to these families."""
        problem = self.start._problem
        parameters = problem.specification.parameters
        lost = [f"the shared {name}" for name in self.start.shared if name not in model.shared]
        lost += [f"the fixed {name}" for name in self.start.fixed if name not in model.fixed]
        changed = {role for role in self.family if self.family[role] != self.start.family[role]}
        for name in problem.chosen_priors:
            if name in _SAME_IN_EVERY_FAMILY:
                continue
            if name not in model.parameters or changed.intersection(parameters[name].roles):
                lost.append(f"the prior on {name}")
        return f"Set aside from the starting model: {display.listed(lost)}." if lost else ""

    def other_rule(self, structure: StressStrength, model: StressStrength) -> str:
        """A sentence on why the least move away from a default prior may move the bound."""
        usual, chosen = structure._problem.rules, model._problem.rules
        if all(getattr(usual, rule) == getattr(chosen, rule) for rule in vars(usual)):
            return ""
        return (
            "These data have few failures, and a chosen prior counts as knowledge. So another rule "
            "applies than under the default, and even a wide prior may move the bound."
        )

    def replacement(self, model: StressStrength) -> str:
        """The expression that makes this model from the starting one, which it calls ``start``."""
        before, after = code.settings_code(self.start), code.settings_code(model)
        # The starting priors may be given by a bare name, which another family would take up too.
        if after["family"] != before["family"] and "priors" in before:
            before["priors"] = ""
        changes = {k: after.get(k, "None") for k in after | before if after.get(k) != before.get(k)}
        if changes.get("priors", "None") != "None":  # As they were typed, not as they resolved.
            changes["priors"] = code.literal(self._priors_of(model))
        for role, sample in self._reweighted().items():
            changes[role] = f"start.{role}.reweighted({sample.weight!r})"
            if not isinstance(getattr(self.start, role), Borrowed):  # It lies inside a wrapper.
                changes[role] = code.literal(sample)
        return code.call("start.replace", **changes) if changes else "start"
