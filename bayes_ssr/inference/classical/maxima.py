"""Maximum likelihood or product of spacings for a batch of data sets, and the delta method."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from bayes_ssr.common import validate
from bayes_ssr.common.errors import NotApplicableError
from bayes_ssr.common.numerics.arrays import Array, quiet
from bayes_ssr.common.numerics.optimize import Optimum, derivatives, maximize, slopes
from bayes_ssr.common.numerics.quadrature import FULL, Accuracy
from bayes_ssr.inference.classical.coordinates import Link, LogLikelihood, link_of
from bayes_ssr.model.likelihood.joint import Likelihood
from bayes_ssr.model.likelihood.objective import Objective
from bayes_ssr.model.parameters import ACCELERATION, Population
from bayes_ssr.samples.terms import Terms

_LOG_LIMIT = 25.0  # a shape or spread this many e-folds from its start has run away
_RESTARTS = (-1.5, 1.5, -4.0, 3.0)
_STEP = 2e-3  # in standard errors


@dataclass
class Maxima:
    """The maximum for each data set, in the coordinates of `surface`, which has every parameter."""

    objective: LogLikelihood
    optimum: Optimum
    accuracy: Accuracy = FULL

    @property
    def finite(self) -> Array:
        return self.optimum.converged & ~self.optimum.unbounded

    @property
    def rows(self) -> Array:
        return np.arange(len(self.optimum.point))

    def values(self) -> dict[str, Array]:
        return self.objective.complete(self.optimum.point)

    def require_name(self, name: str) -> None:
        validate.choice("parameter or quantity", name, self.objective.specification.names)

    def without_data(self) -> "Maxima":
        """A copy that still gives estimates and standard errors, but holds no data."""
        objective = copy.copy(self.objective)
        del objective.likelihood
        return Maxima(objective, self.optimum, self.accuracy)

    def link(self, name: str) -> Link:
        return link_of(self.objective, name, self.accuracy)

    @quiet
    def centre(self, name: str) -> Array:
        """The estimate on the scale of `Link`."""
        return self.link(name)(self.rows, self.optimum.point[:, None])[:, 0]

    @quiet
    def linked(self, name: str) -> tuple[Array, Array]:
        """That estimate and its standard error, from the whole information matrix."""
        point, basis = self.optimum.point, self.optimum.basis
        steps = 1e-3 / np.maximum(
            np.linalg.norm(basis / self.objective.units[:, :, None], axis=1), 1
        )
        gradient = slopes(self.link(name), self.rows, point, basis * steps[:, None]) / steps
        return self.centre(name), np.linalg.norm(gradient, axis=1)

    def estimate(self, name: str) -> tuple[Array, Array]:
        """The estimate and its standard error on their own scale."""
        centre, error = self.linked(name)
        link = self.link(name)
        return link.inverse(centre), error * link.slope(centre)


def _limits(objective: LogLikelihood) -> Array:
    kinds = [objective.parameters[name].kind for name in objective.names]
    return np.array([_LOG_LIMIT if k in ("shape", "spread", ACCELERATION) else 1e6 for k in kinds])


def _climb(likelihood: Likelihood, start: Mapping[str, Array]) -> Optimum:
    """Search with the multipliers profiled out, then take the curvature in every parameter."""
    full, reduced = LogLikelihood(likelihood, collapse=False), LogLikelihood(likelihood)
    point = reduced.off_the_fold(reduced.coordinates(start), np.arange(likelihood.size))
    optimum = maximize(reduced, point, reduced.units, limit=_limits(reduced))
    for column in reduced.folded.values():  # Of the two mirror images, keep the positive one.
        sign = np.where(optimum.point[:, column] < 0, -1.0, 1.0)
        optimum.point[:, column] *= sign
        optimum.basis[:, column] *= sign[:, None]
    if not reduced.collapsed:
        return optimum
    point = full.coordinates(reduced.complete(optimum.point))
    basis = _extend(reduced, optimum, full)
    return Optimum(
        point,
        optimum.value,
        basis,
        optimum.converged & np.isfinite(point).all(axis=1) & np.isfinite(basis).all(axis=(1, 2)),
        optimum.unbounded,
    )


def _extend(reduced: LogLikelihood, optimum: Optimum, full: LogLikelihood) -> Array:
    """A square root of the full covariance, from that of the profile likelihood.

    Each multiplier follows its conditional maximum as the others move, and has variance
    1 / (d exponent^2) about it.
    """
    count, size = optimum.point.shape
    basis = np.zeros((count, len(full.names), len(full.names)))
    lengths = np.linalg.norm(optimum.basis / reduced.units[:, :, None], axis=1)
    for column in range(size):
        h = 1e-4 / np.maximum(lengths[:, column, None], 1)
        step = h * optimum.basis[:, :, column]
        ahead = full.coordinates(reduced.complete(optimum.point + step))
        behind = full.coordinates(reduced.complete(optimum.point - step))
        basis[:, :, column] = (ahead - behind) / (2 * h)
    values = reduced.complete(optimum.point)
    for column, (role, name) in enumerate(reduced.collapsed.items(), start=size):
        part = reduced.likelihood.by_role[role]
        exponent = part.hazard.exponent(part.role.fill(values))
        basis[:, full.names.index(name), column] = 1 / (np.abs(exponent) * np.sqrt(part.observed))
    return basis


def without_information(likelihood: Likelihood) -> dict[str, Array]:
    """For each parameter that needs failures, the data sets that have none for it."""
    found = {}
    for name, parameter in likelihood.specification.parameters.items():
        if name == ACCELERATION:
            found[name] = likelihood.failures_after_step == 0
        else:
            found[name] = sum(likelihood.by_role[role].failures for role in parameter.roles) == 0
    return found


@quiet
def fit_batch(
    likelihood: Likelihood,
    start: Mapping[str, float] | None = None,
    thorough: bool = False,
    accuracy: Accuracy = FULL,
) -> Maxima:
    """Maximise for every data set. Doubtful ones, or all if `thorough`, are restarted elsewhere."""
    first = likelihood.start
    if start is not None:
        first = {name: np.full(likelihood.size, start[name], dtype=float) for name in first}
    optimum = _climb(likelihood, first)
    blind = np.any(list(without_information(likelihood).values()), axis=0)
    doubtful = np.flatnonzero((thorough | ~optimum.converged | optimum.unbounded) & ~blind)
    if doubtful.size:
        _restart(likelihood, doubtful, optimum)
    optimum.converged &= ~blind
    optimum.unbounded |= blind
    return Maxima(LogLikelihood(likelihood, collapse=False), optimum, accuracy)


def _restart(likelihood: Likelihood, doubtful: Array, optimum: Optimum) -> None:
    copies = likelihood.take(np.repeat(doubtful, len(_RESTARTS)))
    factor = np.exp(np.tile(_RESTARTS, len(doubtful)))
    parameters = likelihood.specification.parameters
    direction = {"shape": 1, "spread": -1, "scale": 1, ACCELERATION: 0.5}
    start = {n: v * factor ** direction.get(parameters[n].kind, 0) for n, v in copies.start.items()}
    again = _climb(copies, copies.with_multipliers(start))

    moving_support = any(f.moving_support for f in likelihood.specification.families.values())

    def merit(found: Optimum) -> Array:
        # Between equal heights, prefer a search that finished, and a finite point to a ridge.
        value = np.where(np.isnan(found.value), -np.inf, found.value)
        if moving_support:
            # The likelihood has no top where a value meets the edge of the support, so the
            # estimate is the regular peak, however much higher that edge is.
            value = value + 1e6 * (found.converged & ~found.unbounded)
        return value + 1e-6 * found.converged * (2 - found.unbounded)

    merits = merit(again).reshape(len(doubtful), -1)
    better = merits.max(axis=1) > merit(optimum)[doubtful] + 1e-7
    chosen = np.arange(len(doubtful)) * len(_RESTARTS) + merits.argmax(axis=1)
    optimum.merge(doubtful[better], again, chosen[better])


@quiet
def fit_spacings(
    likelihood: Likelihood, start: Mapping[str, float] | None = None, thorough: bool = False
) -> Maxima:
    """Maximise the product of the two samples' geometric mean spacings, as Tolba et al. do."""
    if likelihood.specification.copula:
        raise NotApplicableError("MPS does not apply: spacings ignore the pairing. Use mle.")
    roles = likelihood.specification.roles
    data = {role: _spacings(roles[role], terms) for role, terms in likelihood.data.items()}
    counts = {
        role: sum(w.sum(axis=1) for w in terms.weights.values()) for role, terms in data.items()
    }
    typical = np.mean(list(counts.values()), axis=0)

    def weighted(power: int) -> Likelihood:
        scaled = {}
        for role, terms in data.items():
            factor = ((typical / counts[role]) ** power)[:, None]
            weights = {kind: weight * factor for kind, weight in terms.weights.items()}
            scaled[role] = replace(terms, weights=weights)
        return Likelihood(likelihood.specification, scaled)

    maxima = fit_batch(weighted(1), start, thorough)
    # Samples of unequal size are weighted unequally, so the covariance is a sandwich.
    optimum, rows = maxima.optimum, np.flatnonzero(maxima.finite)
    if rows.size:
        squared = Objective(weighted(2), collapse=False)
        hessian = derivatives(squared, rows, optimum.point[rows], _STEP * optimum.basis[rows])[2]
        size, rotation = np.linalg.eigh(np.nan_to_num(hessian) / _STEP**2)
        optimum.basis[rows] = optimum.basis[rows] @ rotation * np.sqrt(np.abs(size))[:, None]
    return maxima


def _spacings(population: Population, terms: Terms) -> Terms:
    """The probability between neighbouring failures, and beyond the last and each survivor.

    A tie has a spacing of zero, so its density stands in.
    """
    role = population.name
    right_censored = set(terms.weights) <= {"density", "survival"}
    if not (right_censored and population.effects.traits.random_sample):
        raise NotApplicableError(
            f"MPS does not apply: the {role} sample must be a random one, complete or right "
            "censored: records, ranks or intervals have no spacings of this kind. Use mle, or "
            "pivotal for records."
        )
    if terms.earlier:
        raise NotApplicableError(
            f"MPS does not apply: the earlier {role} data have a weight, and spacings take none. "
            "Use mle."
        )
    if terms.conditions:
        raise NotApplicableError(
            f"MPS does not apply: the {role} specimens differ in lot, condition, size or entry, so "
            "the gaps between them are not spacings of one distribution. Use mle."
        )
    order = np.argsort(terms.value, axis=1)
    value = np.take_along_axis(terms.value, order, axis=1)
    failures = np.take_along_axis(terms.weight("density"), order, axis=1)
    survivors = np.take_along_axis(terms.weight("survival"), order, axis=1)
    latest = np.maximum.accumulate(np.where(failures > 0, value, -np.inf), axis=1)
    before = np.hstack([np.full((len(value), 1), -np.inf), latest[:, :-1]])
    fresh = (failures > 0) & (value > before)
    first, between = fresh & np.isinf(before), fresh & np.isfinite(before)
    last = fresh & (value == latest[:, -1:])
    nothing = np.zeros(value.shape)
    spacings = Terms.of(
        np.hstack([value, np.where(between, before, value)]),
        np.hstack([value, value]),
        density=np.hstack([failures - fresh, nothing]),
        survival=np.hstack([survivors + last, nothing]),
        cdf=np.hstack([first, nothing]),
        between=np.hstack([nothing, between]),
    )
    return replace(spacings, change_time=terms.change_time)
