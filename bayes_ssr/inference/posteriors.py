"""The one guarded fit: from a batch of data sets to their posteriors, or the reasons for none.

`sample`, an assessment, a study, a test plan and the validation all come through here.
"""

import itertools
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from bayes_ssr.common.errors import (
    EstimationError,
    SSRError,
    UnseenScatterError,
)
from bayes_ssr.common.numerics.arrays import Array, quiet
from bayes_ssr.common.numerics.lattice import EvenLevels
from bayes_ssr.common.numerics.quadrature import DRAFT, FULL, Accuracy
from bayes_ssr.inference.distribution_free import countable_rows, draw_steps
from bayes_ssr.inference.grid.exact import ExactDraws, exact_draws
from bayes_ssr.model.batch import Batch
from bayes_ssr.model.guard import refusals
from bayes_ssr.model.specification import Outcome, Specification
from bayes_ssr.quantities.base import Pair
from bayes_ssr.quantities.distributions import Constant, Distribution
from bayes_ssr.quantities.steps import Steps
from bayes_ssr.samples.terms import Terms

# Draws the parameters of every data set of a batch, in place of the grid.
type Sampler = Callable[[Batch], ExactDraws]

_DRAWS_WORTH_PICKING = range(2000, 20_000)
_DIMENSIONS_FOR_A_ROLE = 3  # of the evenly spread levels


class GridError(EstimationError):
    """The grid failed its own check, and another sampler may still serve."""


@dataclass
class Posteriors:
    """Draws for each data set of a batch.

    `values` are (data sets, draws). They are NaN for a data set that was refused, and for a role
    whose scatter is unseen. `steps` has, for each data set and role that needs them, the weight
    of the distribution-free draws and those draws.
    """

    specification: Specification
    values: dict[str, Array]
    steps: list[dict[str, tuple[float, Steps]]]
    refusals: list[SSRError | None]
    error: Array  # of the grid
    count: int  # of draws for each data set
    even: bool = True  # whether the draws were made from evenly spread levels

    @property
    def answered(self) -> Array:
        return np.array([refusal is None for refusal in self.refusals], dtype=bool)

    def require_answer(self) -> "Posteriors":
        """For a batch of one, where a refusal is an error."""
        if (refusal := self.refusals[0]) is not None:
            raise refusal
        return self

    def take(self, sets: Array) -> "Posteriors":
        return replace(
            self,
            values={name: table[sets] for name, table in self.values.items()},
            steps=[self.steps[index] for index in sets],
            refusals=[self.refusals[index] for index in sets],
            error=self.error[sets],
        )

    @classmethod
    def joined(cls, specification: Specification, roles: list["Posteriors"]) -> "Posteriors":
        """Those of independent roles, each fitted alone, as the posteriors of one model."""
        first, last = roles[0], roles[-1]
        return cls(
            specification,
            first.values | last.values,
            [own | other for own, other in zip(first.steps, last.steps, strict=True)],
            [own or other for own, other in zip(first.refusals, last.refusals, strict=True)],
            np.maximum(first.error, last.error),
            first.count,
            first.even and last.even,
        )

    @quiet
    def evaluate(
        self, names: Iterable[str] | None = None, accuracy: Accuracy = FULL, factor: float = 1.0
    ) -> Outcome:
        """Quantities at every draw, with each strength multiplied by `factor`."""
        outcome = self.specification.evaluate(self.values, names, accuracy, factor)
        wanted = dict.fromkeys("R" if name == "Pf" else name for name in outcome.logs)
        for index in (index for index, steps in enumerate(self.steps) if steps):
            for name in wanted.keys() & self.specification.quantities.keys():
                # R and Pf share their two tables, so to write one is to write both.
                log_p, log_q = outcome.logs.get(name) or outcome.logs["Pf"][::-1]
                log_p[index], log_q[index] = self._without_family(index, name, accuracy, factor)
        return outcome

    def _without_family(self, index: int, name: str, accuracy: Accuracy, factor: float) -> Array:
        """log p and log(1 - p) of one data set: the mean over each role's two distributions."""
        quantity, total = self.specification.quantities[name], np.full((2, self.count), -np.inf)
        if not set(self.steps[index]) <= set(quantity._monotone_in):
            return np.full((2, self.count), np.nan)
        for (weight, own), (other_weight, load) in itertools.product(
            self.distributions(index, "strength"), self.distributions(index, "stress")
        ):
            pair = Pair(own, load, set())
            if own.steps is None and load.steps is None:
                pair = self.specification.pair(self._columns(index))
            logs = quantity._evaluate(pair.with_strength_times(factor), self.count, accuracy)[:2]
            total = np.logaddexp(total, np.log(weight * other_weight) + np.array(logs))
        return np.minimum(total, 0.0)

    def distributions(self, index: int, role: str) -> list[tuple[float, Distribution]]:
        """What stands for a role in one data set: its family, its steps, or each with a weight."""
        if role in self.specification.known:
            return [(1.0, self.specification.known[role])]
        found: list[tuple[float, Distribution]] = []
        if role in self.steps[index]:
            found.append(self.steps[index][role])
        if (rest := 1 - sum(weight for weight, _ in found)) > 0:
            found.append((rest, self.specification.roles[role].distribution(self._columns(index))))
        return found

    def _columns(self, index: int) -> dict[str, Array]:
        return {name: table[index, :, None] for name, table in self.values.items()}


def fit_posteriors(
    batch: Batch, count: int, rng: np.random.Generator, sampler: Sampler | None = None
) -> Posteriors:
    """Draw `count` times from each data set's posterior, from the grid unless a sampler is given.

    Raises NotApplicableError if the grid does not cover the model.
    """
    specification = batch.specification
    found = Posteriors(
        specification,
        {name: np.full((batch.size, count), np.nan) for name in specification.parameters},
        [{} for _ in range(batch.size)],
        guard(batch),
        np.zeros(batch.size),
        count,
    )
    answered = found.answered
    for group in batch.rules.groups():
        sets = group[answered[group]]
        if sets.size and not batch.rules.no_family[sets[0]]:
            _draw_parameters(found, sets, batch.take(sets).as_fitted, rng, sampler)
    for index in np.flatnonzero(batch.rules.any_unseen & found.answered).tolist():
        found.steps[index] = steps_for(batch, index, count, rng)
    return found


def guard(batch: Batch) -> list[SSRError | None]:
    """For each data set, why it has no posterior that can be trusted; None if it has one."""
    found = refusals(batch.likelihood, batch.priors)
    for role, unseen in batch.rules.unseen.items():
        if unseen.max() < 1 or _countable(batch, role):
            continue
        scatter = " and ".join(batch.specification.roles[role].scatter_parameters)
        error = UnseenScatterError(
            f"The {role} sample has too few failures to show how much the units scatter. Nor can "
            "its units simply be counted, which takes a random sample like the part, unpaired and "
            f"tested at the conditions of use. Fix {scatter} from what you know, or test more."
        )
        for index in np.flatnonzero(unseen == 1):
            found[index] = found[index] or error
    return found


def _countable(batch: Batch, role: str) -> bool:
    rows = countable_rows(batch.specification.roles[role], _to_count(batch, role))
    return bool(rows.any()) and batch.specification.copula is None


def _to_count(batch: Batch, role: str) -> Terms:
    """The role's own rows, with any earlier ones that are a random sample too."""
    terms = batch.likelihood.data[role]
    return terms.with_earlier() if terms.earlier and terms.earlier.random_sample else terms


def steps_for(
    batch: Batch, index: int, count: int, rng: np.random.Generator
) -> dict[str, tuple[float, Steps]]:
    """The distribution-free draws of one data set, for each role that needs them."""
    found = {}
    for role, unseen in batch.rules.unseen.items():
        if unseen[index] > 0:
            terms = _to_count(batch, role).take(slice(index, index + 1))
            if not _countable(batch, role):
                terms = replace(terms, weights={"density": 0 * terms.value})
            # With nearly tied failures the parameters take the first dimensions.
            first = _first_dimension([role]) if unseen[index] == 1 else 2 * _DIMENSIONS_FOR_A_ROLE
            steps = draw_steps(
                batch.specification.roles[role], terms, EvenLevels(count, rng, first)
            )
            found[role] = (float(unseen[index]), steps)
    return found


def without_families(
    batch: Batch, count: int, rng: np.random.Generator, most_steps: int
) -> Posteriors:
    """Distribution-free draws of every role, for a batch of one whose units can be counted."""
    specification, steps = batch.specification, {}
    for role, population in specification.roles.items():
        levels = EvenLevels(count, rng, _first_dimension([role]))
        steps[role] = (1.0, draw_steps(population, batch.likelihood.data[role], levels, most_steps))
    values = {name: np.full((1, count), np.nan) for name in specification.parameters}
    return Posteriors(specification, values, [steps], [None], np.zeros(1), count)


def _first_dimension(roles: Iterable[str]) -> int:
    """A stress that is drawn by itself leaves room for a strength, to be joined with it later."""
    return 0 if "strength" in roles else _DIMENSIONS_FOR_A_ROLE


def _draw_parameters(
    found: Posteriors, sets: Array, fitted: Batch, rng: np.random.Generator, sampler: Sampler | None
) -> None:
    """Fill in the parameters of these data sets, from the model that the rules make of them."""
    own = fitted.specification
    drawn = ExactDraws({}, np.zeros(len(sets)), np.ones(len(sets), dtype=bool), even=True)
    if own.parameters and sampler is not None:
        drawn = sampler(fitted)
    elif own.parameters:
        drawn = _from_grid(fitted, found.count, rng)
    found.error[sets], found.even = drawn.error, found.even and drawn.even

    values: Mapping[str, Array | float] = {**own.fixed, **drawn.values}
    for name, parameter in own.declared.items():
        # A role that is fitted alone has its own name for a parameter that was shared.
        original = name if name in found.specification.declared else parameter.local
        if original in found.values:
            found.values[original][sets] = values[name]

    refused: dict[int, SSRError] = {index: GridError(_IRREGULAR) for index in sets[~drawn.accepted]}
    for name, draws in drawn.values.items():
        for index in sets[~own.parameters[name].allows(draws).all(axis=1)]:
            refused.setdefault(index, _beyond_floats(name))
    for index, error in refused.items():
        found.refusals[index] = error
        for table in found.values.values():
            table[index] = np.nan


def _from_grid(fitted: Batch, count: int, rng: np.random.Generator) -> ExactDraws:
    """Against a constant, Pf is cheap enough for the grid to pick its draws by."""
    specification = fitted.specification
    constant = any(isinstance(role, Constant) for role in specification.known.values())

    def log_odds_of_failure(values: dict[str, Array]) -> Array:
        log_r, log_pf = specification.evaluate(values, ["R"], DRAFT).logs["R"]
        return log_pf - log_r

    risk = log_odds_of_failure if constant and count in _DRAWS_WORTH_PICKING else None
    first = _first_dimension(specification.roles)
    return exact_draws(fitted.likelihood, fitted.priors, count, rng, first, risk)


_IRREGULAR = (
    "The exact method's grid failed its error check: this posterior is too irregular for it, as "
    "happens when the data say almost nothing about a parameter. Use more informative priors, or "
    "method='nuts'."
)


def _beyond_floats(name: str) -> EstimationError:
    return EstimationError(
        f"The posterior of {name} reaches beyond what a float can hold, so the data and its prior "
        "say almost nothing about it. Give it a more informative prior, or measure in a unit that "
        "brings the values nearer 1."
    )
