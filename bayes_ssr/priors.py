"""Prior distributions, as objects or as strings such as ``"gamma(2, 1)"``.

A prior that reaches outside its parameter's range, such as a normal prior on a scale, is
truncated to that range.
"""

import importlib.util
import inspect
import math
import re
from abc import ABC, abstractmethod
from dataclasses import astuple, dataclass, fields
from typing import Any, ClassVar

import numpy as np
from scipy import special

from bayes_ssr import checks
from bayes_ssr.errors import InputError
from bayes_ssr.families import BUILT_IN
from bayes_ssr.numerics.arrays import NUMPY, Array, Namespace

__all__ = [
    "Exponential",
    "Gamma",
    "HalfNormal",
    "InverseGamma",
    "Jeffreys",
    "LogNormal",
    "Normal",
    "Prior",
    "Uniform",
    "between",
]

_NORMAL, _LOGNORMAL, _GAMMA = BUILT_IN["normal"], BUILT_IN["lognormal"], BUILT_IN["gamma"]


@dataclass(frozen=True)
class Prior(ABC):
    """Base class of the priors. ``str(prior)`` is the string that stands for it."""

    _name: ClassVar[str]
    _signed: ClassVar[tuple[str, ...]] = ()  # the arguments that may be zero or negative
    _proper: ClassVar[bool] = True

    def __post_init__(self) -> None:
        for field in fields(self):
            check = checks.number if field.name in self._signed else checks.positive
            value = check(f"The {field.name} of a {self._name} prior", getattr(self, field.name))
            object.__setattr__(self, field.name, value)

    @property
    def _numbers(self) -> tuple[float, ...]:
        return astuple(self)

    @property
    def _bounds(self) -> tuple[float, float]:
        return 0.0, np.inf

    @abstractmethod
    def _logpdf(self, xp: Namespace, x: Any, *numbers: Any) -> Any:
        """The log density; `numbers` are passed in so that they can be arrays or graph inputs."""

    @abstractmethod
    def _cdf(self, x: Any) -> Any: ...

    @abstractmethod
    def _quantile(self, p: Any) -> Any: ...

    def _draw(self, rng: np.random.Generator, size: Any, lower: float, upper: float) -> Array:
        """Draws from the prior truncated to (lower, upper)."""
        low, high = self._bounds
        start = self._cdf(lower) if lower > low else 0.0
        stop = self._cdf(upper) if upper < high else 1.0
        return self._quantile(rng.uniform(start, stop, size))

    def _text(self, number_format: str) -> str:
        arguments = ", ".join(format(n, number_format).removesuffix(".0") for n in self._numbers)
        return f"{self._name}({arguments})" if arguments else self._name

    def __str__(self) -> str:
        return self._text("")


@dataclass(frozen=True)
class Gamma(Prior):
    """Gamma prior, ``"gamma(shape, rate)"``, with mean shape / rate.

    Parameters
    ----------
    shape, rate : float
        Both above 0. For the limit at (0, 0) use `Jeffreys`.
    """

    shape: float
    rate: float
    _name = "gamma"

    def _logpdf(self, xp: Namespace, x: Any, *numbers: Any) -> Any:
        shape, rate = numbers
        return shape * xp.log(rate) - xp.gammaln(shape) + (shape - 1) * xp.log(x) - rate * x

    def _cdf(self, x: Any) -> Any:
        return special.gammainc(self.shape, self.rate * x)

    def _quantile(self, p: Any) -> Any:
        return special.gammaincinv(self.shape, p) / self.rate


@dataclass(frozen=True)
class InverseGamma(Prior):
    """Inverse gamma prior, ``"inverse_gamma(shape, scale)"``: its reciprocal is gamma.

    Parameters
    ----------
    shape, scale : float
        The density is proportional to ``x**-(shape + 1) * exp(-scale / x)``.
    """

    shape: float
    scale: float
    _name = "inverse_gamma"

    def _logpdf(self, xp: Namespace, x: Any, *numbers: Any) -> Any:
        return _UNIT_GAMMA._logpdf(xp, 1 / x, *numbers) - 2 * xp.log(x)

    def _cdf(self, x: Any) -> Any:
        return special.gammaincc(self.shape, self.scale / x)

    def _quantile(self, p: Any) -> Any:
        return self.scale / special.gammainccinv(self.shape, p)


@dataclass(frozen=True)
class Exponential(Prior):
    """Exponential prior, ``"exponential(rate)"``.

    Parameters
    ----------
    rate : float
        The reciprocal of the mean.
    """

    rate: float
    _name = "exponential"

    def _logpdf(self, xp: Namespace, x: Any, *numbers: Any) -> Any:
        return xp.log(numbers[0]) - numbers[0] * x

    def _cdf(self, x: Any) -> Any:
        return -np.expm1(-self.rate * x)

    def _quantile(self, p: Any) -> Any:
        return -np.log1p(-p) / self.rate


@dataclass(frozen=True)
class Normal(Prior):
    """Normal prior, ``"normal(mu, sigma)"``.

    Parameters
    ----------
    mu, sigma : float
        Mean and standard deviation.
    """

    mu: float
    sigma: float
    _name = "normal"
    _signed = ("mu",)

    @property
    def _bounds(self) -> tuple[float, float]:
        return -np.inf, np.inf

    def _logpdf(self, xp: Namespace, x: Any, *numbers: Any) -> Any:
        return _NORMAL.logpdf(xp, x, mu=numbers[0], sigma=numbers[1])

    def _cdf(self, x: Any) -> Any:
        return special.ndtr((x - self.mu) / self.sigma)

    def _quantile(self, p: Any) -> Any:
        return self.mu + self.sigma * special.ndtri(p)


@dataclass(frozen=True)
class LogNormal(Prior):
    """Lognormal prior, ``"lognormal(mu, sigma)"``.

    Parameters
    ----------
    mu, sigma : float
        Mean and standard deviation of the logarithm.
    """

    mu: float
    sigma: float
    _name = "lognormal"
    _signed = ("mu",)

    def _logpdf(self, xp: Namespace, x: Any, *numbers: Any) -> Any:
        return _LOGNORMAL.logpdf(xp, x, mu=numbers[0], sigma=numbers[1])

    def _cdf(self, x: Any) -> Any:
        return Normal(self.mu, self.sigma)._cdf(np.log(x))

    def _quantile(self, p: Any) -> Any:
        return np.exp(Normal(self.mu, self.sigma)._quantile(p))


@dataclass(frozen=True)
class HalfNormal(Prior):
    """Half-normal prior, ``"halfnormal(sigma)"``.

    Parameters
    ----------
    sigma : float
        Standard deviation of the normal distribution that is folded at 0.
    """

    sigma: float
    _name = "halfnormal"

    def _logpdf(self, xp: Namespace, x: Any, *numbers: Any) -> Any:
        return _NORMAL.logpdf(xp, x, mu=0.0, sigma=numbers[0]) + math.log(2)

    def _cdf(self, x: Any) -> Any:
        return 2 * special.ndtr(x / self.sigma) - 1

    def _quantile(self, p: Any) -> Any:
        return self.sigma * math.sqrt(2) * special.erfinv(p)


@dataclass(frozen=True)
class Uniform(Prior):
    """Uniform prior, ``"uniform(lower, upper)"``.

    Parameters
    ----------
    lower, upper : float
        The ends of its range.
    """

    lower: float
    upper: float
    _name = "uniform"
    _signed = ("lower", "upper")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.lower >= self.upper:
            raise InputError(f"In {self}, lower must be below upper. Swap or correct them.")

    @property
    def _bounds(self) -> tuple[float, float]:
        return self.lower, self.upper

    def _logpdf(self, xp: Namespace, x: Any, *numbers: Any) -> Any:
        return 0 * x - xp.log(numbers[1] - numbers[0])

    def _cdf(self, x: Any) -> Any:
        return (x - self.lower) / (self.upper - self.lower)

    def _quantile(self, p: Any) -> Any:
        return self.lower + p * (self.upper - self.lower)


@dataclass(frozen=True)
class Jeffreys(Prior):
    """The improper prior ``"jeffreys"``: 1/x on a positive parameter, flat on a location.

    It is refused where it leaves the posterior improper.
    """

    _name = "jeffreys"
    _proper = False

    def _logpdf(self, xp: Namespace, x: Any, *numbers: Any) -> Any:
        return -xp.log(x)

    def _cdf(self, x: Any) -> Any:
        return self._quantile(x)

    def _quantile(self, p: Any) -> Any:
        raise InputError(
            "A jeffreys prior is improper, so nothing can be drawn from it. "
            "Use a proper prior, such as gamma(1, 1) or lognormal(0, 1)."
        )


@dataclass(frozen=True)
class _Flat(Jeffreys):
    """What `Jeffreys` means for a location."""

    @property
    def _bounds(self) -> tuple[float, float]:
        return -np.inf, np.inf

    def _logpdf(self, xp: Namespace, x: Any, *numbers: Any) -> Any:
        return 0 * x


@dataclass(frozen=True)
class _PreliZ(Prior):
    """A PreliZ distribution with no equivalent above. PreliZ is imported only to evaluate it."""

    kind: str
    arguments: tuple[float, ...]

    def __post_init__(self) -> None:
        pass

    @property
    def _distribution(self) -> Any:
        try:
            continuous = importlib.import_module("preliz.distributions").all_continuous
        except ImportError:
            raise InputError(f"The prior {self} needs PreliZ: pip install preliz.") from None
        kinds = {kind.__name__: kind for kind in continuous}
        kind = kinds[checks.choice("PreliZ distribution", self.kind, kinds)]
        try:
            return kind(*self.arguments)
        except (TypeError, ValueError) as error:
            raise InputError(f"PreliZ rejects the prior {self}: {error}") from None

    @property
    def _numbers(self) -> tuple[float, ...]:
        return ()

    @property
    def _bounds(self) -> tuple[float, float]:
        low, high = self._distribution.support
        return (0.0 if 0 < low < 1e-15 else float(low)), float(high)

    def _logpdf(self, xp: Namespace, x: Any, *numbers: Any) -> Any:
        if xp is NUMPY:
            return np.reshape(self._distribution.logpdf(np.ravel(x)), np.shape(x))
        return xp.preliz_logpdf(self._distribution, x)  # type: ignore[attr-defined]

    def _cdf(self, x: Any) -> Any:
        return self._distribution.cdf(x)

    def _quantile(self, p: Any) -> Any:
        return self._distribution.ppf(p)

    def _text(self, number_format: str) -> str:
        return f"preliz.{self.kind}({', '.join(format(n, number_format) for n in self.arguments)})"


_UNIT_GAMMA = Gamma(1, 1)
_KINDS: dict[str, type[Prior]] = {
    kind._name: kind
    for kind in (Gamma, Exponential, Jeffreys, LogNormal, Normal, HalfNormal, Uniform, InverseGamma)
}
_CALL = re.compile(r"\s*([A-Za-z_.]+)\s*(?:\((.*)\))?\s*", re.DOTALL)


def between(lower: float, upper: float, prob: float = 0.9, kind: str = "lognormal") -> Prior:
    """Make a prior from a statement such as "90% between 2 and 5".

    Parameters
    ----------
    lower, upper : float
        The range. The probability left over is split equally between the two sides.
    prob : float
        The probability of the range.
    kind : {"lognormal", "gamma", "normal"}
        "gamma" keeps a power conjugate; "normal" suits a location.

    Returns
    -------
    Prior

    Examples
    --------
    >>> between(-1.645, 1.645, kind="normal").mu
    0.0
    """
    checks.choice("kind of prior", kind, ("lognormal", "gamma", "normal"))
    check = checks.number if kind == "normal" else checks.positive
    if check(f"lower, for a {kind} prior,", lower) >= check("upper", upper):
        raise InputError(f"lower ({lower}) must be below upper ({upper}). Swap them.")
    tail = (1 - checks.probability("prob", prob)) / 2
    width = -2 * float(special.ndtri(tail))
    if kind == "normal":
        return Normal((lower + upper) / 2, (upper - lower) / width)
    log_ratio = math.log(upper) - math.log(lower)
    if kind == "lognormal":
        return LogNormal(math.log(lower) + log_ratio / 2, log_ratio / width)

    from scipy.optimize import brentq

    log_p = np.log([tail, 1 - tail])

    def log_ends(log_shape: float) -> Array:
        with np.errstate(divide="ignore"):
            return _GAMMA._line_quantile(log_p, log_p[::-1], shape=math.exp(log_shape), scale=1.0)

    log_shape = brentq(lambda u: np.diff(log_ends(u))[0] - log_ratio, -12, 80, xtol=1e-13)
    return Gamma(math.exp(log_shape), math.exp(log_ends(log_shape)[1]) / upper)


def _resolve(given: Any) -> Prior:
    """The prior meant by an object, a string or a PreliZ distribution."""
    if isinstance(given, Prior):
        return given
    if isinstance(given, str):
        return _parse(given)
    if type(given).__module__.startswith("preliz."):
        return _from_preliz(given)
    raise InputError(
        f"{given!r} is not a prior. Use a string such as 'gamma(2, 1)', an object from "
        "bayes_ssr.priors or a PreliZ distribution. To set a value, use fixed."
    )


def _parse(text: str) -> Prior:
    call = _CALL.fullmatch(text)
    if not call:
        raise InputError(f"Cannot read the prior {text!r}. Write it like 'gamma(2, 1)'.")
    name, inside = call[1], (call[2] or "").strip()
    positional, named = [], {}
    for part in inside.split(",") if inside else []:
        key, _, number = part.rpartition("=")
        try:
            value = float(number)
        except ValueError:
            raise InputError(
                f"In the prior {text!r}, {number.strip()!r} is not a number."
            ) from None
        if key:
            named[key.strip()] = value
        else:
            positional.append(value)
    if name.startswith("preliz."):
        prior = _PreliZ(name.removeprefix("preliz."), tuple(positional))
        # A saved result must open without PreliZ, so this is checked only where it can be.
        if importlib.util.find_spec("preliz") and (named or not prior._distribution.is_frozen):
            raise InputError(f"Give every parameter of the prior {text!r}, in order and unnamed.")
        return prior
    name = checks.choice(
        "prior", name.lower().replace("inversegamma", "inverse_gamma"), [*_KINDS, "between"]
    )
    build: Any = _KINDS.get(name, between)
    try:
        return build(*positional, **named)
    except TypeError:
        arguments = (
            [field.name for field in fields(build)]
            if name in _KINDS
            else ["lower", "upper", "prob"]
        )
        raise InputError(
            f"The prior {text!r} has the wrong arguments. Write {name}({', '.join(arguments)})."
        ) from None


def _from_preliz(given: Any) -> Prior:
    kind = type(given).__name__
    if not getattr(given, "is_frozen", False) or given.kind != "continuous":
        raise InputError(f"The PreliZ {kind} prior must be continuous and have its parameters set.")
    try:
        # The first parametrisation, whichever the user wrote.
        names = list(inspect.signature(type(given)).parameters)[: len(given.params)]
        numbers = tuple(float(getattr(given, name)) for name in names)
    except (AttributeError, TypeError, ValueError):
        raise InputError(
            f"The PreliZ {kind} prior must have single numbers for parameters. "
            "Use a plain distribution, not a mixture or a modifier."
        ) from None
    native = {own.__name__: own for own in _KINDS.values()}
    prior = native[kind](*numbers) if kind in native else _PreliZ(kind, numbers)
    if not math.isclose(prior._quantile(0.3), given.ppf(0.3), rel_tol=1e-5, abs_tol=1e-12):
        raise InputError(f"The PreliZ {kind} prior cannot be rebuilt from its parameters.")
    return prior
