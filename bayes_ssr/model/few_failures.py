"""What is done when a sample has few failures. The rules read the data, and never the load.

Survivors say nothing about scatter, and bound the location from one side only. So a wide prior
would decide the answer, and on the hopeful side. Instead:

- With the scatter unseen, no family is used: see `inference/distribution_free.py`.
- With the scatter known, one survivor counts as having failed just at its proof load, and the
  prior on the level is flat. For equal proof loads that gives the exact confidence bound in any
  location family. For a Weibull with no failure it is Weibayes:
  Pf <= 1 - exp(log(0.05) load^shape / sum(x^shape)).
- A staircase test seldom rules out an infinite scatter. Its tester chose the step to match the
  scatter, so the scatter's default prior is centred on the step.
- A step-stress test in which nothing failed before the step gets no credit for its acceleration.

For the stress, read "a load known only to lie below a level" for "a survivor".
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from bayes_ssr.common.numerics.arrays import Array, quiet
from bayes_ssr.model.likelihood.joint import Likelihood
from bayes_ssr.model.likelihood.one_sample import SampleLikelihood
from bayes_ssr.model.parameters import ACCELERATION
from bayes_ssr.priors.base import Prior
from bayes_ssr.samples.terms import OWN_LEVEL, Terms

# The kind of term that puts a unit on the safe side of its value, and on the unsafe side.
SAFE = {"strength": "survival", "stress": "cdf"}
UNSAFE = {"strength": "cdf", "stress": "survival"}

_FEW_FAILURES, _SURVIVORS_FOR_EACH = 5, 4
# The range of two failures as a share of their value: up to the first they count as one value,
# and from the second as two. More failures must lie closer, since that happens less by chance.
_TIED = (0.001, 0.02)
_TREND = (2.0, 3.5)  # z of the rise in failures with level: below the first there may be none


@dataclass(frozen=True)
class Rules:
    """Which rules apply to each data set of a batch. The mappings are by role."""

    unseen: dict[str, Array]  # from 0 to 1, the weight of the distribution-free answer
    one_more_failure: dict[str, Array]
    staircase: dict[str, Array]
    no_acceleration: Array
    open_ended: Array  # whether the data cannot keep a reliability below 1

    @property
    def any_unseen(self) -> Array:
        return np.any([share > 0 for share in self.unseen.values()], axis=0)

    @property
    def any_applies(self) -> Array:
        changed = [*self.one_more_failure.values(), *self.staircase.values(), self.no_acceleration]
        return self.any_unseen | np.any(changed, axis=0)

    @property
    def no_family(self) -> Array:
        """Whether the answer rests on no family at all."""
        return np.all([share == 1 for share in self.unseen.values()], axis=0)

    def groups(self) -> list[Array]:
        """The data sets whose parameters are fitted in the same way."""
        flags = [share == 1 for share in self.unseen.values()]
        flags += [*self.one_more_failure.values(), *self.staircase.values(), self.no_acceleration]
        pattern = 2 ** np.arange(len(flags)) @ np.array(flags)
        return [np.flatnonzero(pattern == each) for each in set(pattern.tolist())]


@quiet
def rules_for(likelihood: Likelihood, chosen: Mapping[str, Prior]) -> Rules:
    """`chosen` are the user's priors; a proper one counts as knowledge of its parameter."""
    parameters, nowhere = likelihood.specification.parameters, np.zeros(likelihood.size, bool)
    no_failure_in_use = nowhere
    if ACCELERATION in parameters and ACCELERATION not in chosen:
        stepped = parameters[ACCELERATION].roles
        failures = np.sum([likelihood.by_role[role].failures for role in stepped], axis=0)
        no_failure_in_use = likelihood.failures_after_step == failures

    hidden, staircase = {}, {}
    for role, part in likelihood.by_role.items():
        hidden[role], staircase[role] = _scatter_hidden(part), nowhere
        if _takes_staircase_prior(part, chosen):
            staircase[role] = ~np.isnan(staircase_step(part))
            hidden[role] = np.where(staircase[role], 0.0, hidden[role])
        if part.terms.change_time is not None:
            hidden[role] = np.where(no_failure_in_use, 1.0, hidden[role])

    unseen, one_more, open_ended = {}, {}, nowhere
    for role, part in likelihood.by_role.items():
        scatter = part.role.scatter_parameters
        unseen[role] = np.zeros(likelihood.size)
        for name in scatter:
            if name not in chosen:  # A shared one is hidden only if both samples hide it.
                share = np.prod([hidden[user] for user in parameters[name].roles], axis=0)
                unseen[role] = np.maximum(unseen[role], share)
        known = all(
            chosen[name]._proper if name in chosen else len(parameters[name].roles) == 2
            for name in scatter
        )
        known = known or OWN_LEVEL in part.terms.conditions.covariates
        level = part.role.own_level
        one_more[role] = nowhere
        if known and level is not None and level not in chosen:
            to_count = censored_units(likelihood.data[role], SAFE[role]).any(axis=1)
            one_more[role] = _nearly_all_survived(part) & to_count & (unseen[role] < 1)
        open_ended = open_ended | (unseen[role] > 0) | (one_more[role] & (others(part) <= 1))

    # A greater acceleration is safer for strength alone, so only there is 1 a cautious value.
    strength_alone = ACCELERATION in parameters and parameters[ACCELERATION].roles == ("strength",)
    return Rules(unseen, one_more, staircase, no_failure_in_use & strength_alone, open_ended)


def measured(terms: Terms) -> Array:
    """Units whose value was seen, exactly or between two inspections. Only they show scatter."""
    return (terms.weight("density") + terms.weight("between")).sum(axis=1)


def censored_units(terms: Terms, kind: str) -> Array:
    """Units in each row that lie above its value ("survival") or below it ("cdf")."""
    weight = np.maximum(terms.weight(kind), 0)
    return weight if kind == "survival" else np.where(terms.weight("density") > 0, 0.0, weight)


def survivors(part: SampleLikelihood) -> Array:
    """Units in each row that are known only to lie on the safe side of its value."""
    return censored_units(part.terms, SAFE[part.role.name]) * _about_the_level(part.terms)


def others(part: SampleLikelihood) -> Array:
    """The units of each data set that are no survivors."""
    terms = part.terms
    units = terms.weight("density") + terms.weight("between")
    units = units + censored_units(terms, UNSAFE[part.role.name])
    return (units * _about_the_level(terms)).sum(axis=1)


def _about_the_level(terms: Terms) -> Array:
    """Every row but those of earlier data that give only their scatter."""
    return np.equal(terms.conditions.covariates.get(OWN_LEVEL, 0), 0)


def with_one_more_failure(terms: Terms, role: str) -> Terms:
    """The data, with the safest survivor of each data set failing just where it was last seen."""
    survived = censored_units(terms, SAFE[role])
    safety = terms.value if role == "strength" else -terms.value
    safest = np.where(survived > 0, safety, -np.inf).argmax(axis=1)
    one = np.arange(terms.value.shape[1]) == safest[:, None]
    changed = {"density": terms.weight("density") + one, SAFE[role]: survived - one}
    return replace(terms, weights=terms.weights | changed)


def _nearly_all_survived(part: SampleLikelihood) -> Array:
    """Tests whose evidence is a small count of failures.

    That count is discrete. A prior that is exact for a test run to a set number of failures would
    pass up to a fifth of the designs at their limit. A test may have stopped at its last failure
    by design or by chance, so only a kind of sample that declares the former is spared.
    """
    traits, failures = part.role.effects.traits, others(part)
    few = _are_few(failures, survivors(part).sum(axis=1))
    return few & traits.random_sample & (not traits.set_failures)


def _are_few(failures: Array, survived: Array) -> Array:
    return (failures <= _FEW_FAILURES) & (_SURVIVORS_FOR_EACH * failures <= survived)


def _scatter_hidden(part: SampleLikelihood) -> Array:
    """From 0 to 1, how far each data set fails to show how much its units scatter.

    It moves gradually between the two, so that no small change in a value makes the answer jump.
    """
    terms, count = part.terms, measured(part.terms)
    if set(terms.weights) == {"density"} or not part.role.effects.traits.random_sample:
        return 1.0 * (count < 2)
    by_measured = tied(_range_of_failures(part), count)
    if count.min() >= 2:
        return by_measured
    no_trend = np.clip((_TREND[1] - np.nan_to_num(_trend(part))) / (_TREND[1] - _TREND[0]), 0, 1)
    by_counts = np.maximum(np.maximum(by_measured, no_trend), _separated(part))
    return np.where(count >= 2, by_measured, by_counts)


@quiet
def tied(relative_range: Array, count: Array | int = 2) -> Array:
    """From 0 to 1, how nearly so many values, with this range as a share of their size, are one."""
    closeness = np.log(np.maximum(relative_range, 0) * (np.maximum(count, 2) / 2) ** 3)
    start, end = np.log(_TIED)
    # Squared, the weight reaches 0 with no kink, which a bound on a log scale would show.
    return np.clip((end - closeness) / (end - start), 0, 1) ** 2


def _range_of_failures(part: SampleLikelihood) -> Array:
    """From the first measured failure to the safest value, as a share of the values' size.

    A few failures in one interval that ends at the proof load may all lie at that load. With no
    measured failure it is the range of the levels that were tested.
    """
    terms, summary = part.terms, part.summary
    near, far, safest = part.in_use(terms.value), part.in_use(terms.top), summary.highest
    if part.role.name == "stress":
        near, far, safest = -far, -near, -summary.lowest
    few = _are_few(others(part), survivors(part).sum(axis=1))
    seen = terms.weight("density") + terms.weight("between") > 0
    first = np.where(seen, np.where(few[:, None], far, near), np.inf).min(axis=1)
    first = np.where(seen.any(axis=1), first, near.min(axis=1))
    if part.role.family.support != "real":  # A distance between logarithms is a share already.
        return safest - first
    return np.where(safest > first, (safest - first) / np.maximum(abs(safest), abs(first)), 0.0)


def _separated(part: SampleLikelihood) -> Array:
    """Go/no-go results in which some units failed, but only above every level that one survived."""
    terms, levels = part.terms, part.in_use(part.terms.value)
    survived = np.where(censored_units(terms, "survival") > 0, levels, -np.inf).max(axis=1)
    failed = np.where(censored_units(terms, "cdf") > 0, levels, np.inf).min(axis=1)
    return (survived <= failed) & np.isfinite(failed - survived) & (measured(terms) == 0)


def _trend(part: SampleLikelihood) -> Array:
    """The Cochran-Armitage statistic of go/no-go results against their level x.

    With y failures of n units at each level, and p the share that failed in all, it is
    sum(y (x - mean x)) / sqrt(p (1 - p) sum(n (x - mean x)^2)).
    """
    failed = censored_units(part.terms, "cdf")
    units, levels = failed + censored_units(part.terms, "survival"), part.in_use(part.terms.value)
    total = units.sum(axis=1)
    centred = levels - ((units * levels).sum(axis=1) / total)[:, None]
    share = failed.sum(axis=1) / total
    variance = share * (1 - share) * (units * centred**2).sum(axis=1)
    return (failed * centred).sum(axis=1) / np.sqrt(variance)


def _takes_staircase_prior(part: SampleLikelihood, chosen: Mapping[str, Prior]) -> bool:
    """Whether the results may be go/no-go, and the role has one scatter left to the default."""
    role = part.role
    if not {"cdf", "survival"} <= set(part.terms.weights) or not role.effects.traits.random_sample:
        return False
    if len(role.scatter_parameters) != 1 or not role.can_be_displaced:
        return False
    (name,) = role.scatter_parameters
    return name not in chosen and name.endswith(role.name)


def staircase_step(part: SampleLikelihood) -> Array:
    """The step, on the line, of each data set that is an up-and-down test; NaN for any other.

    Such a test goes a step down after a failure and a step up after a survivor. So whatever the
    order of its rows, its levels are evenly spaced, and each has as many survivors as the next
    has failures, to within one. One more is allowed for a lost specimen.
    """
    terms, steps = part.terms, np.full(len(part.terms.value), np.nan)
    failed, survived = censored_units(terms, "cdf"), censored_units(terms, "survival")
    for index in np.flatnonzero(measured(terms) == 0):
        tested = failed[index] + survived[index] > 0
        levels, place = np.unique(terms.value[index, tested], return_inverse=True)
        gaps = np.diff(levels)
        if len(levels) < 3 or np.maximum(gaps[1:] / gaps[:-1], gaps[:-1] / gaps[1:]).max() > 1.5:
            continue
        downs = np.append(np.bincount(place, failed[index, tested]), 0)
        ups = np.append(0, np.bincount(place, survived[index, tested]))
        # Every step was crossed, which also tells it from one unit at each of many levels.
        crossed = (downs + ups)[1:-1].min() > 0 and (downs + ups).sum() >= 2 * len(levels)
        if crossed and np.abs(downs - ups).max() <= 2:
            steps[index] = np.median(np.diff(part.role.transform.from_value(levels)))
    return steps
