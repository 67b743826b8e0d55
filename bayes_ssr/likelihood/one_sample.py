"""One role's log-likelihood, summed over its data for many parameter sets and data sets.

Parameter values are arrays that broadcast to (k, s): k problems, each on the data set named by
`rows`, at s points.
"""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bayes_ssr.families.hazard import HazardFamily
from bayes_ssr.likelihood.pointwise import log_jacobian, log_term, on_line
from bayes_ssr.numerics.arrays import NUMPY, Array, blocks, logsumexp, quiet
from bayes_ssr.samples.terms import Terms
from bayes_ssr.specification.parameters import ACCELERATION, Population

_LONG = 2_000  # rows of data from which one parameter set at a time fills the cache
_Formula = Callable[[Array, Array, dict[str, Any]], Array]


class _Piece(NamedTuple):
    """The rows with one kind of term, as (rows of data, data sets, 1)."""

    value: Array
    upper: Array
    weight: Array | None  # None when every weight is 1
    padded: bool

    @classmethod
    def of(cls, value: Array, upper: Array, weight: Array) -> "_Piece":
        plain = bool((weight == 1).all())
        if not plain:
            value, upper, weight = _merge_ties(value, upper, weight)
        value, upper, weight = (part.T[:, :, None] for part in (value, upper, weight))
        value = np.ascontiguousarray(value)
        return cls(value, upper, None if plain else weight, not plain and bool((weight == 0).any()))


def _merge_ties(value: Array, upper: Array, weight: Array) -> tuple[Array, Array, Array]:
    """Add up equal rows and drop weightless ones: 200 survivors cost one evaluation."""
    order = np.lexsort((upper, value, weight == 0), axis=1)
    value, upper, weight = (np.take_along_axis(a, order, axis=1) for a in (value, upper, weight))
    fresh = np.ones(value.shape, dtype=bool)
    fresh[:, 1:] = ((np.diff(value) != 0) | (np.diff(upper) != 0)) & (weight[:, 1:] != 0)
    slot = np.cumsum(fresh, axis=1) - 1
    count, width = len(value), int(slot.max()) + 1
    target = np.arange(count)[:, None] * width + slot
    total = np.bincount(target.ravel(), weight.ravel(), count * width).reshape(count, width)
    merged = np.repeat(np.stack([value[:, :1], upper[:, :1]]), width, axis=2)
    merged.reshape(2, -1)[:, target[fresh]] = value[fresh], upper[fresh]
    return merged[0], merged[1], total


class Summary(NamedTuple):
    """Where each data set lies on the line; `width` is NaN if it has no spread."""

    centre: Array
    width: Array
    lowest: Array
    highest: Array


class SampleLikelihood:
    """A role with its data."""

    def __init__(self, role: Population, terms: Terms) -> None:
        self.role, self.terms = role, terms
        self.failures = terms.failures.sum(axis=1)
        self.pieces = {
            kind: _Piece.of(terms.value, terms.top if kind == "between" else terms.value, weight)
            for kind, weight in terms.weights.items()
        }
        family = role.family
        fits = isinstance(family, HazardFamily) and set(terms.weights) <= {"density", family.tail}
        # Set when the log-likelihood is d * u - exp(u) * T + c in the family's multiplier.
        self.hazard: Any = family if fits else None

    @cached_property
    def _exposure(self) -> _Piece:
        weight = self.terms.weight("density") + self.terms.weight(self.hazard.tail)
        return _Piece.of(self.terms.value, self.terms.value, weight)

    @cached_property
    def observed(self) -> Array:
        """d, the number of values observed exactly."""
        return self.terms.weight("density").sum(axis=1)

    @cached_property
    @quiet
    def summary(self) -> Summary:
        terms = self.terms
        ends = terms.value if terms.upper is None else np.hstack([terms.value, terms.upper])
        t = np.sort(on_line(NUMPY, self.role, ends, terms.change_time, {ACCELERATION: 1.0}), axis=1)
        # Over distinct values, so that a crowd of survivors does not hide the spread.
        distinct = np.ones(t.shape)
        distinct[:, 1:] = t[:, 1:] > t[:, :-1]
        count = distinct.sum(axis=1)
        centre = (distinct * t).sum(axis=1) / count
        width = np.sqrt((distinct * (t - centre[:, None]) ** 2).sum(axis=1) / (count - 1))
        return Summary(centre, np.where(count > 1, width, np.nan), t[:, 0], t[:, -1])

    @cached_property
    def reference(self) -> Array:
        """The multiplier, as u, at which T and c are taken: near the data, to keep digits."""
        centre = self.summary.centre
        is_power = self.hazard.parameters[self.hazard.multiplier] == "power"
        return np.zeros_like(centre) if is_power else centre

    def loglik(self, values: Mapping[str, Any], rows: Array) -> Array:
        hazard = self.hazard
        if hazard and isinstance(slot := self.role.slots[hazard.multiplier], str):
            rest = [np.shape(values[name])[1] for name in self.role.free if name != slot]
            if values[slot].shape[1] > max(rest, default=1):
                # Only the multiplier varies along s, and it needs no pass over the data.
                log_total, constant, exponent = self.split(values, rows)
                u = exponent * (hazard.to_u(NUMPY, values[slot]) - self.reference[rows, None])
                return constant + self.observed[rows, None] * u - np.exp(u + log_total)
        used = {name: values[name] for name in self.role.free}
        return sum(self._term(kind, used, rows) for kind in self.pieces)  # type: ignore[return-value]

    def _term(self, kind: str, used: dict[str, Any], rows: Array) -> Array:
        def formula(x: Array, upper: Array, at: dict[str, Any]) -> Array:
            return log_term(NUMPY, self.role, kind, x, upper, self.terms.change_time, at)

        return self._reduce(self.pieces[kind], formula, used, rows, in_logs=False)

    def split(self, values: Mapping[str, Any], rows: Array) -> tuple[Array, Array, Any]:
        """log T, c and the exponent, with the multiplier at `reference`."""
        hazard, role, change = self.hazard, self.role, self.terms.change_time
        slot = role.slots[hazard.multiplier]
        used = {name: values[name] for name in role.free if name != slot}
        used["reference"] = hazard.from_u(self.reference[rows, None])

        def parameters(at: dict[str, Any]) -> dict[str, Any]:
            return role.fill(at, hazard.multiplier) | {hazard.multiplier: at["reference"]}

        def log_cumulative(x: Array, upper: Array, at: dict[str, Any]) -> Array:
            t = on_line(NUMPY, role, x, change, at)
            return hazard.log_cumulative(NUMPY, t, **parameters(at))

        def log_rate(x: Array, upper: Array, at: dict[str, Any]) -> Array:
            t = on_line(NUMPY, role, x, change, at)
            jacobian = log_jacobian(NUMPY, role, x, t, change, at)
            return hazard.log_rate(NUMPY, t, **parameters(at)) + jacobian

        log_total = self._reduce(self._exposure, log_cumulative, used, rows, in_logs=True)
        constant = np.zeros_like(log_total)
        if "density" in self.pieces:
            constant = self._reduce(self.pieces["density"], log_rate, used, rows, in_logs=False)
        return log_total, constant, hazard.exponent(parameters(used))

    def _reduce(
        self, piece: _Piece, formula: _Formula, used: dict[str, Any], rows: Array, in_logs: bool
    ) -> Array:
        """The weighted sum of a formula over the data, in blocks of bounded size."""
        length, sets, _ = piece.value.shape
        points = max((value.shape[1] for value in used.values()), default=1)

        def part(data: slice, problems: slice, at: dict[str, Any]) -> Array:
            which = (data, slice(None) if sets == 1 else rows[problems])
            x = piece.value[which]
            terms = formula(x, piece.upper[which], at)
            if piece.weight is not None:
                weight = piece.weight[which]
                terms = terms + np.log(weight) if in_logs else terms * weight
                if piece.padded:
                    terms = np.where(weight == 0, -np.inf if in_logs else 0.0, terms)
            return logsumexp(terms, axis=0) if in_logs else terms.sum(axis=0)

        total = np.empty((len(rows), points))
        if length < _LONG:
            for problems in blocks(len(rows), length * points):
                at = {name: value[problems] for name, value in used.items()}
                total[problems] = part(slice(None), problems, at)
            return total
        combine = np.logaddexp.reduce if in_logs else np.sum
        for k, s in np.ndindex(total.shape):
            at = {name: value[k, min(s, value.shape[1] - 1)] for name, value in used.items()}
            total[k, s] = combine(
                [part(data, slice(k, k + 1), at).item() for data in blocks(length, 4)]
            )
        return total
