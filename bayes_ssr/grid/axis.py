"""One axis of a nested grid, from which a smooth density can be drawn.

A coordinate is centre + width * sinh(u) on evenly spaced u, so the nodes are dense at the peak
and still reach far into a heavy tail. Centre and width depend on the axes above, which
straightens ridges and funnels.
"""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bayes_ssr.numerics.arrays import Array

_SOFTENING = 12.0


def _lagrange(nodes: list[Array], x: Array) -> list[Array]:
    gaps = [x - node for node in nodes]
    weights = []
    for i, node in enumerate(nodes):
        above, below = 1.0, 1.0
        for j, other in enumerate(nodes):
            if j != i:
                above, below = above * gaps[j], below * (node - other)
        weights.append(np.asarray(above / below))
    return weights


@functools.lru_cache(maxsize=32)
def _refiner(size: int, factor: int) -> Array:
    """Six-point interpolation from `size` nodes to `factor` times as many, as a matrix."""
    x = np.arange((size - 1) * factor + 1) / factor
    first = np.clip(x.astype(int) - 2, 0, size - 6)
    matrix = np.zeros((size, len(x)))
    for offset, weight in enumerate(_lagrange([first + j for j in range(6)], x)):
        matrix[first + offset, np.arange(len(x))] = weight
    return matrix


def refine(log_density: Array, factor: int) -> Array:
    """Each row's log density, less its peak, at `factor` times as many nodes.

    What is interpolated is the log of the depth below the peak, which stays smooth where the log
    density itself plunges.
    """
    depth = log_density.max(axis=1, keepdims=True) - log_density
    depth = np.where(np.isnan(depth), 0.0, np.minimum(depth, 1e12))
    softened = np.log(depth + _SOFTENING) @ _refiner(depth.shape[1], factor)
    return np.maximum(_SOFTENING - np.exp(softened), -600.0)


class Position(NamedTuple):
    """Where each draw (data sets, draws) fell on an axis, and how to interpolate there."""

    place: Array  # in nodes, with a fraction
    first: Array  # the first of the four nodes around it
    weights: list[Array]
    size: int


def interpolate(table: Array, positions: Sequence[Position]) -> Array:
    """A table over (data sets, *nodes of each axis), flattened, at the draws."""
    sets = len(table) // int(np.prod([position.size for position in positions]))
    corner = np.arange(sets)[:, None]
    for position in positions:
        corner = corner * position.size + position.first

    def along(depth: int, offset: int) -> Array:
        if depth == len(positions):
            return table[offset:].take(corner)
        position = positions[depth]
        total = position.weights[0] * along(depth + 1, offset * position.size)
        for j in range(1, 4):
            total += position.weights[j] * along(depth + 1, offset * position.size + j)
        return total

    return along(0, 0)


@dataclass
class Axis:
    """`centre`, `width` and `log_density` have a row for each node of the axes above."""

    u: Array  # (data sets, nodes)
    centre: Array
    width: Array
    log_density: Array = field(init=False)  # of u given the axes above, up to a constant a row

    def _each_row(self, table: Array) -> Array:
        return np.repeat(table, len(self.centre) // len(self.u), axis=0)

    @property
    def nodes(self) -> Array:
        return self.centre[:, None] + self.width[:, None] * self._each_row(np.sinh(self.u))

    @property
    def log_slopes(self) -> Array:
        return np.log(self.width)[:, None] + self._each_row(np.log(np.cosh(self.u)))

    def draw(
        self, above: Sequence[Position], count: int, probes: int, rng: np.random.Generator
    ) -> tuple[Array, Position, Array]:
        """Coordinates, their positions, and the log density of the first `probes` of them."""
        sets, size = self.u.shape
        factor = 8 if len(above) < 2 else 4
        fine = refine(self.log_density, factor)
        density = np.exp(fine)
        cdf = np.zeros(density.shape)
        np.cumsum(density[:, 1:] + density[:, :-1], axis=1, out=cdf[:, 1:])
        fine -= np.log(cdf[:, -1:])
        cdf = (cdf / cdf[:, -1:] + np.arange(len(cdf))[:, None]).ravel()

        # Between two nodes above, the shape is a mixture of theirs.
        row = np.arange(sets)[:, None]
        for position in above:
            nearby = (position.place + rng.random((sets, count))).astype(int)
            row = row * position.size + np.minimum(nearby, position.size - 1)
        level = row + rng.uniform(1e-9, 1 - 1e-9, (sets, count))
        cell = np.searchsorted(cdf, level) - 1
        start = cdf.take(cell)
        spot = cell - row * fine.shape[1] + (level - start) / (cdf[1:].take(cell) - start)

        index = spot / factor
        u = self.u[:, :1] + (self.u[:, 1:2] - self.u[:, :1]) * index
        standard, log_width = np.sinh(u), interpolate(np.log(self.width), above)
        first = np.clip(index.astype(int) - 1, 0, size - 4)
        flat, offset = np.sinh(self.u).ravel(), first + size * np.arange(sets)[:, None]
        weights = _lagrange([flat[j:].take(offset) for j in range(4)], standard)
        log_density = (
            _mixture(fine, above, spot[:, :probes])
            - log_width[:, :probes]
            - np.log(np.cosh(u[:, :probes]))
        )
        value = interpolate(self.centre, above) + np.exp(log_width) * standard
        return value, Position(index, first, weights, size), log_density


def _mixture(fine: Array, above: Sequence[Position], spot: Array) -> Array:
    sets, probes = spot.shape
    cell = np.minimum(spot.astype(int), fine.shape[1] - 2)
    total = np.zeros(spot.shape)
    for corner in itertools.product((0, 1), repeat=len(above)):
        row, weight = np.arange(sets)[:, None], np.ones(spot.shape)
        for side, position in zip(corner, above, strict=True):
            index = position.place[:, :probes]
            node = np.minimum(index.astype(int), position.size - 2) + side
            row, weight = row * position.size + node, weight * (1 - np.abs(index - node))
        left, right = fine[row, cell], fine[row, cell + 1]
        total += weight * np.exp(left + (spot - cell) * (right - left))
    return np.log(total)
