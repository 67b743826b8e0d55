"""Intervals, and how to read them off a set of draws."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from bayes_ssr.common import display, validate
from bayes_ssr.common.numerics.arrays import Array, normal_score, quiet
from bayes_ssr.common.numerics.lattice import smoothing_window

KINDS = {"hdi": "highest-density", "eti": "equal-tailed"}


class Figures(NamedTuple):
    """Numbers about one quantity. For a probability, `complements` keeps the digits near 1."""

    values: Sequence[float]
    complements: Sequence[float] | None = None

    def texts(self) -> list[str]:
        if self.complements is not None:
            return list(map(display.probability, self.values, self.complements))
        spread = max(self.values) - min(self.values)
        return [display.number(value, spread) for value in self.values]

    def complement(self) -> "Figures":
        """The same figures for one minus the probability."""
        return Figures(self.complements or [1 - value for value in self.values], self.values)

    def followed_by(self, other: "Figures") -> "Figures":
        values = [*self.values, *other.values]
        if self.complements is None or other.complements is None:
            return Figures(values)
        return Figures(values, [*self.complements, *other.complements])

    def cells(self) -> list[str]:
        """An estimate and its interval, as two cells of a table."""
        estimate, lower, upper = self.texts()[:3]
        return [estimate, f"({lower}, {upper})"]


def from_draws(draws: Array, prob: float, kind: str, complements: Array | None = None) -> Array:
    """Ends along the last axis, as (..., 2). The shortest interval is ArviZ's "nearest" HDI.

    For a probability, `complements` resolves the draws that have rounded to 1.
    """
    return from_sorted(*sort_pair(draws, complements), prob, kind)[0]


def sort_pair(draws: Array, complements: Array | None) -> tuple[Array, Array | None]:
    rising = np.sort(draws, axis=-1)
    return rising, None if complements is None else np.sort(complements, axis=-1)[..., ::-1]


def from_sorted(
    rising: Array, falling: Array | None, prob: float, kind: str
) -> tuple[Array, Array | None]:
    """The ends, as ArviZ finds them, and the complements of the ends."""
    validate.probability("ci_prob", prob)
    if validate.choice("ci_kind", kind, KINDS) == "eti":
        return quantiles(rising, falling, [(1 - prob) / 2, (1 + prob) / 2])
    count = rising.shape[-1]
    span = min(int(prob * count), count - 1)
    with np.errstate(invalid="ignore"):
        widths = rising[..., span:] - rising[..., : count - span]
    if falling is not None:
        precise = falling[..., : count - span] - falling[..., span:]
        widths = np.where(rising[..., : count - span] > 0.5, precise, widths)
    first = np.argmin(np.where(np.isnan(widths), np.inf, widths), axis=-1)
    ranks = first[..., None] + np.array([0, span])
    return at_ranks(rising, ranks), None if falling is None else at_ranks(falling, ranks)


@quiet
def quantiles(
    rising: Array, falling: Array | None, levels: Sequence[float], even: bool = False
) -> tuple[Array, Array | None]:
    """Along the last axis, with the complements of a probability's quantiles.

    They are smoothed if the draws are `even`: a probability's on the scale of normal scores.
    """
    count = rising.shape[-1]
    ranks = np.broadcast_to(np.array(levels) * (count - 1), (*rising.shape[:-1], len(levels)))
    values = at_ranks(rising, ranks)
    complements = None if falling is None else at_ranks(falling, ranks)
    for column, level in enumerate(levels if even else ()):
        if (window := smoothing_window(count, level)) is None:
            continue
        near = rising[..., window.ranks]
        if falling is not None:
            near = normal_score(np.log(near), np.log(falling[..., window.ranks]))
        smoothed = window.estimate(near)
        usable = np.isfinite(smoothed)
        if complements is not None:
            np.copyto(complements[..., column], special.ndtr(-smoothed), where=usable)
            smoothed = special.ndtr(smoothed)
        np.copyto(values[..., column], smoothed, where=usable)
    return values, complements


def at_ranks(ordered: Array, ranks: Array) -> Array:
    """Linear interpolation between order statistics."""
    below = np.take_along_axis(ordered, np.floor(ranks).astype(int), axis=-1)
    above = np.take_along_axis(ordered, np.ceil(ranks).astype(int), axis=-1)
    with np.errstate(invalid="ignore"):
        return np.where(above == below, below, below + (ranks % 1) * (above - below))


class Bounds(NamedTuple):
    """The ends of an interval.

    Attributes
    ----------
    lower, upper : float
    """

    lower: float
    upper: float


class Estimate(NamedTuple):
    """A point estimate with its interval.

    Attributes
    ----------
    estimate, lower, upper : float
    """

    estimate: float
    lower: float
    upper: float
