"""Find the least favourable of the plausible models, without integrating them all in full.

The roles are independent, so each family's posterior is drawn once and its draws serve every
pairing. A few draws set most pairings aside; only those that may be the worst get more, and the
worst is then fitted as `sample` would fit it.
"""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np

from bayes_ssr.assessment.candidates import CHAINS, Candidate, Candidates, Sampling
from bayes_ssr.checking.one_role import build_model
from bayes_ssr.common.errors import InputError, collected_warnings
from bayes_ssr.common.progress import waiting
from bayes_ssr.model import StressStrength
from bayes_ssr.model.stress_strength import problem_of
from bayes_ssr.numerics.arrays import Array, normal_score, quiet
from bayes_ssr.numerics.quadrature import DRAFT
from bayes_ssr.quantities.base import (
    Pair,
    Quantity,
    Reliability,
    check_quantity,
    evaluate_quantity,
    label_of,
)
from bayes_ssr.quantities.distributions import Constant, Distribution
from bayes_ssr.results.base import draws_of
from bayes_ssr.results.posterior import SampledPosterior
from bayes_ssr.specification.parameters import ACCELERATION, ROLES

_STAGES = (200, 1000)  # draws; then all of them, and then the posterior itself
_STANDARD_ERRORS = 2.5  # by which a pairing must be better than the worst to be set aside
_LARGEST_INDEX = 1e150  # stands in for an infinite one, which would spoil a quantile


class Pairing:
    """A family for each role that has data.

    Its figures are reliability indices, the normal scores of a reliability, which keep their
    digits however small Pf is.
    """

    def __init__(
        self, among: "Pairings", candidates: Mapping[str, Candidate], shared: Sequence[str] = ()
    ) -> None:
        self.among, self.candidates, self.shared = among, dict(candidates), tuple(shared)
        self._indices: dict[str, Array] = {}
        self._posterior: SampledPosterior | None = None

    @property
    def label(self) -> str:
        words = " with ".join(f"{each.name} {role}" for role, each in self.candidates.items())
        return words + f", sharing {' and '.join(self.shared)}" * bool(self.shared)

    @property
    def plausible(self) -> bool:
        return all(candidate.plausible for candidate in self.candidates.values())

    @cached_property
    def pair(self) -> Pair:
        both = self.among.known | {role: c.distribution for role, c in self.candidates.items()}
        return Pair(both["strength"], both["stress"], set())

    @cached_property
    def quantities(self) -> dict[str, Quantity]:
        """Those asked for that have a meaning under these families."""
        if self.shared:
            return self.among.quantities
        found = {}
        for name, quantity in self.among.quantities.items():
            try:
                if name != "R":  # which spares the draws of a family that is ruled out
                    check_quantity(quantity, self.pair)
                found[name] = quantity
            except InputError:
                continue
        return found

    @property
    def posterior(self) -> SampledPosterior:
        if self._posterior is None:
            self.adopt(self.among.sampling.posterior(self._model()))
        assert self._posterior is not None
        return self._posterior

    def adopt(self, posterior: SampledPosterior) -> None:
        """Take every figure from this posterior from now on."""
        self._posterior = posterior
        self._indices = {n: _index(*logs).ravel() for n, logs in draws_of(posterior).logs.items()}

    def _model(self) -> StressStrength:
        arguments = self.among.roles | {"quantities": list(self.quantities.values())[1:]}
        own = {role: candidate.model for role, candidate in self.candidates.items()}
        fixed = {name: value for model in own.values() for name, value in model.fixed.items()}
        priors = {n: p for m in own.values() for n, p in problem_of(m).chosen_priors.items()}
        with collected_warnings():
            return build_model(
                arguments
                | {
                    "family": {role: model.family[role] for role, model in own.items()},
                    "shift": {role: m.shift[role] for role, m in own.items() if m.shift[role]}
                    or None,
                    "fixed": fixed or None,
                    "priors": priors or None,
                }
            )

    def index(self, name: str, level: float, draws: int = _STAGES[-1]) -> float:
        """The index that is exceeded with probability `level`, from at least this many draws."""
        self._extend(name, draws)
        return float(np.quantile(self._indices[name], 1 - level))

    def at_worst(self, name: str, level: float) -> float:
        """How low that index may be, given the draws so far."""
        if (count := len(self._indices.get(name, ()))) == 0:
            return -np.inf
        margin = _STANDARD_ERRORS * np.sqrt(level * (1 - level) / count)
        level += 0 if self._posterior is not None or count >= self.among.count else margin
        return self.index(name, level, count) if level < 1 else -np.inf

    def falls_short(self, factor: float, target: float, level: float) -> bool:
        """Whether R >= `target` might fail with every strength multiplied by `factor`."""
        if self.shared or self.among.linked:
            return True
        rows = np.arange(min(2 * _STAGES[0], self.among.count))
        pair = Pair(self.pair.strength.scaled(factor), self.pair.stress, set()).take(rows)
        log_pf = evaluate_quantity(Reliability(), pair, rows.size, DRAFT)[1]
        margin = _STANDARD_ERRORS * np.sqrt(level * (1 - level) / rows.size)
        return bool((log_pf > np.log1p(-target)).mean() >= 1 - level - margin)

    def refine(self, name: str) -> bool:
        """Go one stage further; False if the figures are already those of the posterior."""
        if self._posterior is not None:
            return False
        count, every = len(self._indices.get(name, ())), self.among.count
        if count >= every:
            self.adopt(self.posterior)
        else:
            self._extend(name, min(size for size in (*_STAGES, every) if size > count))
        return True

    def _extend(self, name: str, draws: int) -> None:
        if self._posterior is not None:
            return
        if self.among.linked:
            self.adopt(self.posterior)
            return
        known = self._indices.get(name, np.empty(0))
        # Against a constant there is no integral, so all the draws cost no more than a few.
        wanted = self.among.count if self.among.is_cheap(name) else min(draws, self.among.count)
        if (rows := np.arange(len(known), wanted)).size:
            logs = evaluate_quantity(self.quantities[name], self.pair.take(rows), rows.size, DRAFT)
            self._indices[name] = np.append(known, _index(*logs[:2]))


class Pairings:
    """Every way to give each role one of its candidates."""

    def __init__(
        self,
        roles: Mapping[str, object],
        candidates: Mapping[str, Candidates],
        quantities: Iterable[Quantity],
        sampling: Sampling,
    ) -> None:
        self.roles, self.candidates, self.sampling = dict(roles), dict(candidates), sampling
        self.count = CHAINS * sampling.draws
        self.quantities = {label_of(q): q for q in (Reliability(), *quantities)}
        models = [each.fitted[0].model for each in candidates.values()]
        known = problem_of(models[0]).specification.known
        self.known: dict[str, Distribution] = {r: known[r] for r in ROLES if r not in candidates}
        # A step in both tests gives the roles one acceleration, so their draws cannot be mixed.
        self.linked = sum(ACCELERATION in model.parameters for model in models) == 2
        self.every = [
            Pairing(self, dict(zip(candidates, chosen, strict=True)))
            for chosen in itertools.product(*candidates.values())
        ]
        self._worst: dict[tuple[str, float], Pairing] = {}

    def is_cheap(self, name: str) -> bool:
        return name == "R" and any(isinstance(d, Constant) for d in self.known.values())

    def of(self, chosen: Mapping[str, Candidate]) -> Pairing:
        return next(each for each in self.every if each.candidates == chosen)

    def plausible(self, name: str = "R") -> list[Pairing]:
        return [each for each in self.every if each.plausible and name in each.quantities]

    def worst(self, name: str, level: float) -> Pairing:
        """The plausible pairing whose lower bound of this reliability is lowest."""
        if (name, level) not in self._worst:
            if not (rivals := self.plausible(name)):
                raise InputError(f"{name} is defined for none of the plausible families.")
            with waiting("Comparing the families"):
                lows = [each.at_worst(name, level) for each in rivals]
                while rivals[at := int(np.argmin(lows))].refine(name):
                    lows[at] = rivals[at].at_worst(name, level)
            self._worst[name, level] = rivals[at]
        return self._worst[name, level]


@quiet
def _index(log_r: Array, log_pf: Array) -> Array:
    """A draw at which the reliability is undefined counts as the worst."""
    index = np.nan_to_num(normal_score(log_r, log_pf), nan=-np.inf)
    return np.clip(index, -_LARGEST_INDEX, _LARGEST_INDEX)
