"""Whether the data contradict a prior.

The question is Box's: how surprising is the data's estimate, had the truth been drawn from the
prior? Its sampling error is carried by C(x), the confidence from the data alone that the parameter
lies below x. The mean of C over the prior is the chance of an estimate as high as this one, and is
uniform if the prior is right. It needs neither a normal prior nor a finite estimate.

C comes from the profile likelihood, which every model has. That is rough in a small sample, so a
suspect prior is judged again by the exact posterior without it, where there is one.
"""

import math
import weakref
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from bayes_ssr.checks.reversal import quick_refit
from bayes_ssr.common import display
from bayes_ssr.common.cautions import Caution
from bayes_ssr.common.numerics.arrays import NUMPY, Array, quiet
from bayes_ssr.common.numerics.optimize import maximize
from bayes_ssr.inference.cautions.priors import beliefs
from bayes_ssr.inference.draws import Draws
from bayes_ssr.inference.requirement import Requirement
from bayes_ssr.inference.result import bound_text
from bayes_ssr.model.likelihood.lots import LotLikelihood
from bayes_ssr.model.likelihood.objective import Objective
from bayes_ssr.model.problem import Problem
from bayes_ssr.priors import Jeffreys, LogNormal, Normal, Prior
from bayes_ssr.priors.base import BatchPrior
from bayes_ssr.priors.parsing import for_range

_FALSE_ALARMS = 0.03  # of fits whose priors are right; the priors of one model share it
_SUSPECT = 0.15  # a tail from the profile likelihood that is worth a refit
_TAIL = 0.05  # of the ranges that are quoted, as in `between`
_SHARES = (np.arange(1000) + 0.5) / 1000  # the quantiles that stand for a prior
_OFFSETS = 2.0 ** np.arange(-7, 6)  # from the estimate, in sizeable moves
_LEVEL = 1.0  # a change in log density that, across the data's range, pulls 0.3 standard errors
_WIDE = 50.0  # in sizeable moves: the prior that stands in for a default at fault
_DRAWS = 1600
_FIRST = np.zeros(1, dtype=int)


class Conflict(NamedTuple):
    """A prior against the data, with the range in which each puts the parameter.

    An end that the data leave open is NaN. If `joint`, their range relies on the other priors.
    """

    name: str
    estimate: float
    by_prior: tuple[float, float]
    by_data: tuple[float, float]
    too_high: bool
    tail: float  # the chance of an estimate this far to that side
    joint: bool


class _Findings:
    """One model's conflicts, and the refits that they needed. It holds no reference to it."""

    def __init__(self) -> None:
        self.conflicts: list[Conflict] = []
        self._refits: dict[frozenset[tuple[str, Prior]], Draws | None] = {}

    def refit(self, problem: Problem, chosen: Mapping[str, Prior]) -> Draws | None:
        if (key := frozenset(chosen.items())) not in self._refits:
            self._refits[key] = quick_refit(problem, chosen, 0, _DRAWS)
        return self._refits[key]


_FOUND: weakref.WeakKeyDictionary[Problem, _Findings] = weakref.WeakKeyDictionary()


def conflicts(problem: Problem) -> list[Conflict]:
    """The priors that the data contradict; found once."""
    if problem not in _FOUND:
        findings = _Findings()
        findings.conflicts = _search(problem, findings)
        _FOUND[problem] = findings
    return _FOUND[problem].conflicts


def against_priors(problem: Problem) -> list[Caution]:
    """One if the data contradict any prior, with the bound without it where that is cheap."""
    if not conflicts(problem):
        return []
    if (draws := _draws_without(problem)) is None:
        return [conflict_caution(problem)]
    families = problem.specification.families
    model = " and ".join(f"{family.name} {role}" for role, family in families.items())
    bound = bound_text(draws.quantiles("R", [0.05]), 0.95, "probability")
    for name in list(problem.specification.quantities)[1:]:
        bound += f", and {name} at least {draws.quantiles(name, [0.05]).texts()[0]}"
    return [conflict_caution(problem, f"and with {model}, {bound}")]


def conflict_caution(problem: Problem, without: str = "") -> Caution:
    """For a model that has conflicts. `without` ends the sentence "Without that prior, ..."."""
    found = conflicts(problem)
    sentences = [_sentence(problem, conflict) for conflict in found]
    those = "that prior" if len(found) == 1 else "those priors"
    if without:
        sentences.append(f"Without {those}, {without}.")
    if any(conflict.name in problem.chosen_priors for conflict in found):
        sentences.append(
            f"Check the unit and the source of {those}, and whether these specimens are like the "
            "ones that you had in mind. Until then, do not rely on the answer."
        )
    else:
        sentences.append(
            f"Give {display.listed([conflict.name for conflict in found])} a prior that covers "
            "what the data say, or write the family with a scale in the unit of the data."
        )
    return Caution("prior_conflict", " ".join(sentences))


def pass_rests_on_conflict(problem: Problem, requirement: Requirement) -> bool:
    """Whether the requirement is missed once the contradicted priors are dropped."""
    draws = _draws_without(problem) if conflicts(problem) else None
    return draws is not None and not requirement.met_in(draws)


def _sentence(problem: Problem, conflict: Conflict) -> str:
    name = conflict.name
    prior = "the prior" if name in problem.chosen_priors else "the default prior"
    data = "the data and the other priors" if conflict.joint else "the data alone"
    return (
        f"The data contradict {prior} on {name}: it says {_range_words(*conflict.by_prior)}, but "
        f"{data} say {_range_words(*conflict.by_data)} (each with 90% probability)."
    )


def _range_words(low: float, high: float) -> str:
    digits = 3
    if 0 < high - low < abs(high):
        digits = max(3, 1 + math.ceil(math.log10(abs(high) / (high - low))))
    first, last = (f"{float(f'{end:.{digits}g}'):.{max(digits, 6)}g}" for end in (low, high))
    if math.isnan(low) or math.isnan(high):
        return f"under {last}" if math.isnan(low) else f"over {first}"
    return f"{first} to {last}"


def without_conflicts(problem: Problem) -> Problem:
    """The same model, less the priors that the data contradict."""
    chosen = _without(problem, conflicts(problem))
    return problem.with_settings(problem.samples, problem.settings | {"priors": chosen})


def _without(problem: Problem, dropped: Collection[Conflict]) -> dict[str, Prior]:
    """A chosen prior gives way to the default, and a default to a wide one about the estimate."""
    chosen = dict(problem.chosen_priors)
    for name, estimate, *_ in dropped:
        if name in chosen:
            del chosen[name]
        elif problem.specification.parameters[name].lower == 0:
            chosen[name] = LogNormal(math.log(estimate), _WIDE)
        else:
            chosen[name] = Normal(estimate, _WIDE * problem.likelihood.units[name][0])
    return chosen


def _draws_without(problem: Problem) -> Draws | None:
    return _FOUND[problem].refit(problem, _without(problem, conflicts(problem)))


@quiet
def _search(problem: Problem, findings: _Findings) -> list[Conflict]:
    """Each prior by itself first, so that a wrong one does not put the blame on a right one.

    Priors may also be wrong only together, and a few failures may need the other priors before
    they say anything. So if none is wrong by itself, each is tried with the others in place.
    """
    names = beliefs(problem)
    if not names:
        return []
    chosen = [name for name in names if name in problem.chosen_priors]
    most = _FALSE_ALARMS / 2 / max(len(chosen), 1)

    alone = {name: _Profile(problem, name, joint=False) for name in names}
    suspects = [each for profile in alone.values() if (each := profile.suspicion())]
    neutral = {n: prior for n, prior in _without(problem, suspects).items() if n not in chosen}
    found = [s for s in suspects if _tail(problem, s, findings.refit(problem, neutral)) < most]
    if found:
        return found
    for name in chosen:
        among_others = len({*chosen} & {*alone[name].names}) > 1
        if alone[name].can_tell and not among_others:
            continue
        if suspect := _Profile(problem, name, joint=True).suspicion():
            draws = findings.refit(problem, _without(problem, [suspect]))
            if _tail(problem, suspect, draws) < most / 2:
                found.append(suspect)
    return found


def _tail(problem: Problem, suspect: Conflict, draws: Draws | None) -> float:
    """By draws made without its prior, if there are any and they define the parameter."""
    values = np.ravel(draws.parameters.get(suspect.name, np.nan) if draws else np.nan)
    if np.isnan(values).any():
        return suspect.tail
    above = np.searchsorted(_quantiles(problem, suspect.name), values).mean() / len(_SHARES)
    return float(above if suspect.too_high else 1 - above)


def _quantiles(problem: Problem, name: str, levels: Array = _SHARES) -> Array:
    """Of the prior, cut to the values that the parameter can take."""
    prior, parameter = problem.priors[name], problem.specification.parameters[name]
    start = prior.cdf(parameter.lower) if parameter.lower > prior.bounds[0] else 0.0
    stop = prior.cdf(parameter.upper) if parameter.upper < prior.bounds[1] else 1.0
    return np.asarray(prior.first()._quantile(start + levels * (stop - start)))


class _Profile:
    """The likelihood of one parameter, with the others at their best for each of its values.

    If `joint`, the others keep their priors.
    """

    def __init__(self, problem: Problem, name: str, joint: bool) -> None:
        self.problem, self.name, self.joint = problem, name, joint
        likelihood, parameters = problem.likelihood, problem.specification.parameters
        self.parameter = parameters[name]
        flat = BatchPrior.of(for_range(Jeffreys(), self.parameter.lower))
        priors = problem.priors | {name: flat} if joint else None
        self.objective = Objective(likelihood, priors)
        if name not in self.objective.names:
            self.objective = Objective(likelihood, priors, collapse=False)
        tied = any(len(parameter.roles) == 2 for parameter in parameters.values())
        self.roles = list(likelihood.by_role) if tied else list(self.parameter.roles)
        self.names = [each for each in parameters if parameters[each].roles[0] in self.roles]
        self.others = [n for n in self.objective.names if n in self.names and n != name]

        columns = [self.objective.names.index(each) for each in (name, *self.others)]
        self.start = self.objective.coordinates(likelihood.start)[:, columns]
        self.units = self.objective.units[:, columns]
        self.peak = maximize(
            lambda _, points: self._height(points[..., 0], points[..., 1:]),
            self.start,
            self.units,
            tolerance=1e-4,
        )

    @property
    def can_tell(self) -> bool:
        """A single value's likelihood has no top. A single lot's level needs the other priors."""
        one_lot = any(self._lots(role) == 1 for role in self.parameter.roles)
        return bool(self.peak.converged[0]) and (self.joint or not one_lot)

    def suspicion(self) -> Conflict | None:
        """None if the prior is plainly in keeping with the data, or if nothing can be told."""
        by_prior = _quantiles(self.problem, self.name, np.array([_TAIL, 1 - _TAIL]))
        estimate = self._value(self.peak.point[0, :1])[0]
        if not self.can_tell or by_prior[0] <= estimate <= by_prior[1]:
            return None
        believed = self._coordinate(_quantiles(self.problem, self.name))
        nodes, roots = self._curve(believed)
        below = special.ndtr(np.interp(believed, nodes, roots)).mean()
        if self._value(nodes[:1]) > self._value(nodes[-1:]):  # as below a ceiling
            below, nodes, roots = 1 - below, nodes[::-1], -roots[::-1]
        ends = np.interp(special.ndtri([_TAIL, 1 - _TAIL]), roots, nodes, np.nan, np.nan)
        by_data, tail = self._value(ends), min(below, 1 - below)
        if not tail < _SUSPECT or np.isnan(by_data).all():
            return None
        if self._is_level(np.append(by_data, estimate)):
            return None
        ranges = (by_prior[0], by_prior[1]), (by_data[0], by_data[1])
        return Conflict(self.name, estimate, *ranges, below > 0.5, tail, self.joint)

    def _is_level(self, values: Array) -> bool:
        """Whether the prior is about as high at all these values that the data allow.

        A default then pulls nothing, and is nobody's belief. A chosen prior must be as high at its
        own median too, on the parameter's scale or its logarithm's. It is then merely vague, as
        uniform(0, 1000) is for a shape of 10.
        """
        prior, values = self.problem.priors[self.name], values[~np.isnan(values)]
        if not prior.is_default:
            values = np.append(values, _quantiles(self.problem, self.name, np.array([0.5])))
        if (values < prior.bounds[0]).any() or (values > prior.bounds[1]).any():
            return False
        if self.parameter.lower != 0:
            return bool(np.ptp(prior.logpdf(NUMPY, values)) < _LEVEL)
        values = np.maximum(values, np.finfo(float).tiny)
        heights = prior.logpdf(NUMPY, values)
        level_as_is = not prior.is_default and np.ptp(heights) < _LEVEL
        return bool(level_as_is or np.ptp(heights + np.log(values)) < _LEVEL)

    def _curve(self, believed: Array) -> tuple[Array, Array]:
        """Rising coordinates, and the normal score of C at each, which is nearly straight."""
        around = self.peak.point[0, 0] + self.units[0, 0] * np.append(-_OFFSETS, _OFFSETS)
        within = np.quantile(believed, special.ndtr(np.arange(-3.0, 4.0)), method="nearest")
        nodes = np.unique([self.peak.point[0, 0], *around, *within[np.isfinite(within)]])
        roots = self._roots(nodes)
        # Far from an estimate that lies on a level stretch, the nodes are too sparse.
        crossed = np.flatnonzero(np.diff(np.abs(roots) > special.ndtri(1 - _TAIL)))
        sparse = crossed[np.diff(roots)[crossed] > 2]
        if sparse.size:
            added = np.linspace(nodes[sparse], nodes[sparse + 1], 18)[1:-1].ravel()
            nodes, roots = np.append(nodes, added), np.append(roots, self._roots(added))
        order = np.argsort(nodes)
        nodes, roots = nodes[order], roots[order]
        # A search that fell short, or a dip between two peaks, is no evidence.
        from_right = np.minimum.accumulate(roots[::-1])[::-1]
        return nodes, np.where(roots > 0, from_right, np.maximum.accumulate(roots))

    def _roots(self, nodes: Array) -> Array:
        """The signed root of the likelihood ratio statistic, with Bartlett's rough factor."""
        held = np.tile(nodes, 2)
        starts = np.repeat([self.start[0, 1:], self.peak.point[0, 1:]], len(nodes), axis=0)
        best = maximize(
            lambda rows, points: self._height(held[rows, None], points),
            starts,
            np.broadcast_to(self.units[:, 1:], starts.shape),
            tolerance=1e-2,
            most_steps=25,
        )
        drop = np.clip(self.peak.value - best.value.reshape(2, -1).max(axis=0), 0, 1e4)
        by_role = self.problem.likelihood.by_role
        count = sum(min(by_role[r].failures[0], self._lots(r)) for r in self.parameter.roles)
        factor = 1 + 2.5 / max(count, 1)
        return np.sign(nodes - self.peak.point[0, 0]) * np.sqrt(2 * drop / factor)

    def _lots(self, role: str) -> float:
        """Infinite if there are none, or if the parameter is the scatter within them."""
        part = self.problem.likelihood.by_role[role]
        if isinstance(part, LotLikelihood) and self.name not in part.role.scatter_parameters:
            return part.n_lots
        return np.inf

    def _height(self, own: Array, others: Array) -> Array:
        shape = others.shape[:2]
        free = {name: others[..., j].reshape(1, -1) for j, name in enumerate(self.others)}
        free[self.name] = np.broadcast_to(own, shape).reshape(1, -1)
        return self.objective.partial(free, _FIRST, self.roles, self.others).reshape(shape)

    def _value(self, coordinates: Array) -> Array:
        return self.objective.constrain(self.name, coordinates[None], _FIRST)[0][0]

    def _coordinate(self, values: Array) -> Array:
        """Infinite for a value that the data make impossible."""
        lower, upper = self.objective.bounds[self.name]
        if lower is None and upper is None:
            return values
        above = 0.0 if lower is None else np.log(np.maximum(values - lower, 0))
        below = 0.0 if upper is None else np.log(np.maximum(upper - values, 0))
        return np.asarray(below if lower is None else above - below)
