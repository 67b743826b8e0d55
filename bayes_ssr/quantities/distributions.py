"""Distributions with their parameters filled in, for many parameter sets at once."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from bayes_ssr.common.errors import InputError
from bayes_ssr.families.line import LineFamily
from bayes_ssr.families.support import SUPPORTS, Support
from bayes_ssr.numerics.arrays import NUMPY, Array, Parameters

_REAL, _POSITIVE = SUPPORTS["real"], SUPPORTS["positive"]


@dataclass(frozen=True)
class Transform:
    """How a law's coordinate t gives a value: x = factor * (shift + from_line(t))."""

    support: Support = _REAL
    shift: float = 0.0
    factor: float = 1.0

    def to_value(self, t: Array) -> Array:
        return self.factor * (self.shift + self.support.from_line(NUMPY, t))

    def from_value(self, x: Array | float) -> Array:
        """Values outside the support go to the end of the line on their side."""
        inside = np.clip(np.asarray(x) / self.factor - self.shift, *self.support.bounds)
        return self.support.to_line(NUMPY, inside)

    def convert(self, t: Array, source: "Transform") -> Array:
        """Our coordinate for the source's, without passing through a value if that can be done."""
        if source == self:
            return t
        if source.support is self.support is _POSITIVE and source.shift == self.shift == 0:
            return t + np.log(source.factor / self.factor)
        return self.from_value(source.to_value(t))


class Distribution(ABC):
    """Tails and quantiles in the coordinate of `chart`; parameter sets run down the rows."""

    transform: Transform

    @abstractmethod
    def log_tail(self, t: Array, upper: bool) -> Array:
        """log P(X > t), or log P(X <= t)."""

    @abstractmethod
    def quantile(self, log_p: Array, log_q: Array) -> Array:
        """The t with log p below it and log q above it."""

    def take(self, rows: Array) -> "Distribution":
        return self

    def at_score(self, z: Array) -> Array:
        return self.quantile(special.log_ndtr(z), special.log_ndtr(-z))

    def log_tail_at(self, x: Array | float, upper: bool) -> Array:
        return self.log_tail(self.transform.from_value(x), upper)

    def above(self, t: Array, z: Array) -> Array:
        """The quantile at score `z`, given that the variable exceeds `t`."""
        log_above = self.log_tail(t, upper=True)
        log_p = np.logaddexp(self.log_tail(t, upper=False), log_above + special.log_ndtr(z))
        log_q = log_above + special.log_ndtr(-z)
        return self.quantile(np.where(log_q < -1, np.log1p(-np.exp(log_q)), log_p), log_q)

    def scaled(self, factor: float) -> "Distribution":
        return replace(self, transform=replace(self.transform, factor=factor))  # type: ignore[type-var]


@dataclass(frozen=True)
class Parametric(Distribution):
    """A family at parameters that are numbers or columns."""

    family: LineFamily
    parameters: Parameters
    transform: Transform

    def log_tail(self, t: Array, upper: bool) -> Array:
        formula = self.family.line_logsf if upper else self.family.line_logcdf
        value = formula(NUMPY, t, **self.parameters)
        if np.isnan(value).any():
            # A formula may overflow at or past the ends of the floats, where the tail is 0 or 1.
            low, high = self.transform.support.reach
            lost = np.isnan(value) & ((t <= low) | (t >= high))
            value = np.where(lost, np.where((t > 0) == upper, -np.inf, 0.0), value)
        return value

    def quantile(self, log_p: Array, log_q: Array) -> Array:
        return self.family.line_quantile(log_p, log_q, **self.parameters)

    def log_density_at(self, x: Array) -> Array:
        t = self.transform.from_value(x)
        value = self.family.line_logpdf(NUMPY, t, **self.parameters)
        return np.where(np.isfinite(t), value + self.transform.support.log_slope(NUMPY, t), -np.inf)

    def take(self, rows: Array) -> "Parametric":
        parameters = {
            k: np.asarray(v)[rows] if np.ndim(v) else v for k, v in self.parameters.items()
        }
        return Parametric(self.family, parameters, self.transform)


@dataclass(frozen=True)
class Known(Distribution):
    """A frozen continuous SciPy distribution."""

    frozen: Any
    transform: Transform = Transform()

    def log_tail(self, t: Array, upper: bool) -> Array:
        return self.frozen.logsf(t) if upper else self.frozen.logcdf(t)

    def quantile(self, log_p: Array, log_q: Array) -> Array:
        lower, value = log_p < log_q, np.empty(np.shape(log_p))
        # SciPy takes probabilities; what lies past 1e-300 has no weight in any result.
        nearer = np.exp(np.maximum(np.minimum(log_p, log_q), -690.0))
        value[lower] = self.frozen.ppf(nearer[lower])
        value[~lower] = self.frozen.isf(nearer[~lower])
        return value

    def log_density_at(self, x: Array) -> Array:
        return self.frozen.logpdf(x)

    @property
    def arguments(self) -> dict[str, float]:
        frozen = self.frozen
        names = [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
        given = dict(zip(names, frozen.args, strict=False)) | frozen.kwds
        return {name: float(given[name]) for name in names if name in given}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Known):
            return NotImplemented
        same_kind = type(self.frozen.dist) is type(other.frozen.dist)
        return same_kind and (self.arguments, self.transform) == (other.arguments, other.transform)

    def __str__(self) -> str:
        arguments = ", ".join(f"{name}={value:g}" for name, value in self.arguments.items())
        return f"known, {self.frozen.dist.name}({arguments})"


@dataclass(frozen=True)
class Constant(Distribution):
    """A value without scatter."""

    value: float
    transform: Transform = Transform()

    def log_tail(self, t: Array, upper: bool) -> Array:
        return np.where((self.value > t) == upper, 0.0, -np.inf)

    def quantile(self, log_p: Array, log_q: Array) -> Array:
        return np.full(np.shape(log_p), self.value)

    def __str__(self) -> str:
        return f"constant, {self.value:g}"


class OrderStatistic(Distribution):
    """The s-th largest of k independent copies of a law."""

    def __init__(self, single: Distribution, s: int, k: int) -> None:
        self.single, self.s, self.k, self.transform = single, s, k, single.transform

    def log_tail(self, t: Array, upper: bool) -> Array:
        a, b = (self.s, self.k - self.s + 1) if upper else (self.k - self.s + 1, self.s)
        log_x = self.single.log_tail(t, upper)
        value = special.betainc(a, b, np.exp(log_x))
        leading_term = a * log_x - np.log(a) - special.betaln(a, b)
        return np.where(value > 1e-290, np.log(value), np.minimum(leading_term, -667.0))

    def quantile(self, log_p: Array, log_q: Array) -> Array:
        s, rest = self.s, self.k - self.s + 1
        lower = log_p < log_q
        nearer = np.minimum(log_p, log_q)
        a, b = np.where(lower, rest, s), np.where(lower, s, rest)
        near = np.log(special.betaincinv(a, b, np.exp(np.maximum(nearer, -200.0))))
        near += np.minimum(nearer + 200, 0) / a  # the leading term carries on from there
        far = NUMPY.log1mexp(near)
        return self.single.quantile(np.where(lower, near, far), np.where(lower, far, near))

    def take(self, rows: Array) -> "OrderStatistic":
        return OrderStatistic(self.single.take(rows), self.s, self.k)


def known_distribution(role: str, given: Any) -> Known | Constant | None:
    """The law of a role given as a number or a frozen SciPy distribution; None for data."""
    if isinstance(given, int | float | np.integer | np.floating) and not isinstance(given, bool):
        if not np.isfinite(given):
            raise InputError(f"{role} is the constant {given}. A constant must be finite.")
        return Constant(float(given))
    if not hasattr(given, "cdf"):
        return None
    if not all(hasattr(given, name) for name in ("dist", "logpdf", "logsf", "isf")) or not hasattr(
        given.dist, "pdf"
    ):
        raise InputError(
            f"{role} must be a frozen continuous SciPy distribution, such as "
            f"scipy.stats.norm(100, 5), not {type(given).__name__}."
        )
    median = given.median()
    if np.ndim(median) or not np.isfinite(median):
        raise InputError(
            f"{role}: the parameters of {given.dist.name} are not valid, or are arrays. "
            "Give one distribution with numbers for parameters."
        )
    return Known(given)
