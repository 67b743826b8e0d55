"""The assessment's verdict for many simulated tests at once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from bayes_ssr.assessment.candidates import families_for, is_plausible, support_of
from bayes_ssr.assessment.screening import PILOTS, rough_log_pf, shared_nodes, tabulate
from bayes_ssr.checking.family_test import REJECTED_AT, p_values
from bayes_ssr.checking.one_role import OTHER_ROLE, PLACEHOLDER, highest_loglik
from bayes_ssr.classical.maxima import fit_batch
from bayes_ssr.common import checks
from bayes_ssr.families.line import LineFamily
from bayes_ssr.grid.exact import exact_draws
from bayes_ssr.likelihood.joint import Likelihood
from bayes_ssr.likelihood.replicates import representable
from bayes_ssr.model.default_priors import batch_priors
from bayes_ssr.numerics.arrays import NUMPY, Array, blocks, normal_score, quiet
from bayes_ssr.numerics.quadrature import DRAFT
from bayes_ssr.quantities.base import Pair, Quantity, Reliability, evaluate_quantity
from bayes_ssr.quantities.distributions import Constant, Distribution
from bayes_ssr.samples.designs import Design
from bayes_ssr.specification.parameters import ACCELERATION, ROLES, Specification

_FIRST_DRAWS = (40, 120)  # after each of which the clear cases are settled
_CLEAR = 1.2  # posterior deviations of the index between the bound and the target
_STANDARD_ERRORS = 4.5
_NEAR = 0.12  # in log Pf: a draw this close to the limit is integrated in full


class Contender(NamedTuple):
    """One family's posteriors. The distribution has a row for each draw of each data set."""

    distribution: Distribution
    plausible: Array
    drawn: Array  # False where the grid failed, which allows no PASS


class RoleBatch(NamedTuple):
    """One role's contenders, the usually least favourable first, and where some family fits."""

    contenders: Sequence[Contender]
    fits: Array

    @classmethod
    def known(cls, distribution: Distribution, size: int) -> "RoleBatch":
        everywhere = np.ones(size, dtype=bool)
        return cls([Contender(distribution, everywhere, everywhere)], everywhere)

    def scaled(self, factor: float) -> "RoleBatch":
        """As if every value of the role had been this many times as large."""
        moved = [c._replace(distribution=c.distribution.scaled(factor)) for c in self.contenders]
        return self._replace(contenders=moved)


def passes(
    likelihood: Likelihood,
    designs: Mapping[str, Design],
    target: float,
    credibility: float,
    rng: np.random.Generator,
    *,
    families: object = None,
    name: str = "R",
    draws: int = 399,
) -> Array:
    """Whether each data set's assessment would pass. The likelihood's families play no part."""
    specification = likelihood.specification
    quantity = specification.quantities[
        checks.choice("reliability", name, specification.quantities)
    ]
    strength, stress = (
        RoleBatch.known(specification.known[role], likelihood.size)
        if role in specification.known
        else weigh_batch(likelihood, role, designs[role], families, draws, rng)
        for role in ROLES
    )
    return all_pass(strength, stress, quantity, target, credibility, draws)


@quiet
def weigh_batch(
    likelihood: Likelihood,
    role: str,
    design: Design,
    families: object,
    draws: int,
    rng: np.random.Generator,
) -> RoleBatch:
    """What `weigh` does for one sample: support, the test of fit, and each family's posterior."""
    size, terms = likelihood.size, likelihood.data[role]
    specifications = [_alone(likelihood, role, family) for family in families_for(role, families)]
    possible = np.array([representable(each, {role: terms}) for each in specifications])
    logliks, rejected = np.full(possible.shape, np.nan), np.zeros(possible.shape, dtype=bool)
    for k, specification in enumerate(specifications):
        if (rows := np.flatnonzero(possible[k] & (likelihood.by_role[role].failures > 0))).size:
            own = Likelihood(specification, {role: terms.take(rows)})
            maxima = fit_batch(own)
            logliks[k, rows] = highest_loglik(own, maxima)
            rejected[k, rows] = p_values(own, maxima, design) <= REJECTED_AT
    support = support_of(logliks, [len(each.parameters) for each in specifications])
    plausible = possible & is_plausible(support)

    contenders = []
    for specification, kept in zip(specifications, plausible, strict=True):
        values = {name: np.full((size, draws), np.nan) for name in specification.parameters}
        drawn = np.zeros(size, dtype=bool)
        if kept.any():
            own = Likelihood(specification, {role: terms.take(kept)})
            found = exact_draws(own, batch_priors(own, {}), draws, rng)
            drawn[kept] = found.accepted
            for name, table in values.items():
                table[kept] = found.values[name]
        columns = {name: table.reshape(-1, 1) for name, table in values.items()}
        contenders.append(Contender(specification.roles[role].distribution(columns), kept, drawn))
    return RoleBatch(contenders, (plausible & ~rejected).any(axis=0))


def _alone(likelihood: Likelihood, role: str, family: LineFamily) -> Specification:
    given, other = likelihood.specification, OTHER_ROLE[role]
    stepped = ACCELERATION in given.roles[role].slots
    return Specification(
        family=family.as_given,
        shift=given.roles[role].shift,
        fixed={n: v for n, v in given.fixed.items() if stepped and n == ACCELERATION},
        known={other: given.known.get(other, Constant(PLACEHOLDER))},
        stepped=[role] * stepped,
        effects={role: given.effects[role]},
    )


@quiet
def all_pass(
    strength: RoleBatch,
    stress: RoleBatch,
    quantity: Quantity,
    target: float,
    credibility: float,
    draws: int,
) -> Array:
    """Whether some family fits each role and every plausible pairing passes."""
    passed = strength.fits & stress.fits
    for own in strength.contenders:
        for load in stress.contenders:
            rivals = own.plausible & load.plausible
            passed &= ~rivals | (own.drawn & load.drawn)
            if (sets := np.flatnonzero(passed & rivals)).size:
                pair = Pair(own.distribution, load.distribution, set())
                passed[sets] = _Trial(pair, quantity, target, credibility, draws).passes(sets)
    return passed


@dataclass
class _Trial:
    """One pairing against the requirement."""

    pair: Pair
    quantity: Quantity
    target: float
    credibility: float
    draws: int

    def passes(self, sets: Array) -> Array:
        """Further draws are integrated only for the data sets that earlier ones leave in doubt."""
        wanted, tail = special.ndtri(self.target), 1 - self.credibility
        # A rank counted out of draws + 1 passes as often as the whole posterior would.
        allowed = int(tail * (self.draws + 1) + 1e-9) - 1
        passed, doubtful = np.zeros(len(sets), dtype=bool), np.arange(len(sets))
        nodes, index = self._nodes(sets), np.empty((len(sets), 0))
        for stop in (*(size for size in _FIRST_DRAWS if size < self.draws), self.draws):
            rows = sets[doubtful, None] * self.draws + np.arange(index.shape[1], stop)
            index = np.hstack([index, self._index(rows.ravel(), nodes).reshape(rows.shape)])
            short = (~(index >= wanted)).sum(axis=1)
            if stop == self.draws:
                passed[doubtful] = short <= allowed
                break
            moderate = np.clip(index, -40, 40)
            reach = (special.ndtri(self.credibility) + _CLEAR) * moderate.std(axis=1)
            passed[doubtful] = (short == 0) & (moderate.mean(axis=1) - reach > wanted)
            most = stop * tail + _STANDARD_ERRORS * np.sqrt(stop * tail * (1 - tail)) + 1
            still = ~passed[doubtful] & (short <= min(allowed, most))
            doubtful, index = doubtful[still], index[still]
            if not doubtful.size:
                break
        return passed

    def _nodes(self, sets: Array) -> Array | None:
        roles = (self.pair.strength, self.pair.stress)
        if self.quantity != Reliability() or any(isinstance(role, Constant) for role in roles):
            return None
        pilots = self.pair.take(
            np.resize(sets, PILOTS) * self.draws + np.arange(PILOTS) % self.draws
        )
        return shared_nodes(pilots.strength, pilots.stress)

    def _index(self, rows: Array, nodes: Array | None) -> Array:
        """The reliability index at these draws; rough where it is far from the target."""
        index, near = np.empty(rows.size), np.ones(rows.size, dtype=bool)
        if nodes is not None:
            for block in blocks(rows.size, len(nodes)):
                pair = self.pair.take(rows[block])
                log_pf = rough_log_pf(*(tabulate(getattr(pair, r), r, nodes) for r in ROLES))
                index[block] = normal_score(NUMPY.log1mexp(log_pf), log_pf)
                # The rough integral errs on the low side.
                near[block] = np.abs(log_pf + _NEAR / 2 - np.log1p(-self.target)) < _NEAR
        if near.any():
            found = evaluate_quantity(
                self.quantity, self.pair.take(rows[near]), int(near.sum()), DRAFT
            )
            index[near] = normal_score(*found[:2])
        return index
