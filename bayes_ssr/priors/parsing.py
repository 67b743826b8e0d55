"""The prior that a user's argument stands for: a string, a range of belief or a PreliZ object.

PreliZ is not required, and is imported only to evaluate one of its own distributions.
"""

import importlib.util
import inspect
import math
import re
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Protocol, runtime_checkable

import numpy as np
from scipy import special

from bayes_ssr.common import validate
from bayes_ssr.common.errors import InputError
from bayes_ssr.common.numerics.arrays import Array, Namespace, Value
from bayes_ssr.families import BUILT_IN
from bayes_ssr.priors.base import BatchPrior, Prior
from bayes_ssr.priors.distributions import (
    KINDS,
    Exponential,
    Flat,
    Gamma,
    HalfNormal,
    HalfStudentT,
    InverseGamma,
    Jeffreys,
    LogNormal,
    Normal,
    Uniform,
)

if TYPE_CHECKING:
    from preliz.distributions.distributions import Continuous


_CALL = re.compile(r"\s*([A-Za-z_.]+)\s*(?:\((.*)\))?\s*", re.DOTALL)


def resolve(given: object) -> Prior:
    """The prior meant by an object, a string or a PreliZ distribution."""
    if isinstance(given, Prior):
        return given
    if isinstance(given, str):
        return _parse(given)
    if type(given).__module__.startswith("preliz."):
        return from_preliz(given)
    raise InputError(
        f"{given!r} is not a prior. Use a string such as 'gamma(2, 1)', an object from "
        "bayes_ssr.priors or a PreliZ distribution. To set a value, use fixed."
    )


def scaled(prior: Prior, factor: float) -> Prior:
    """The prior of the parameter times a positive factor."""
    if isinstance(prior, LogNormal):
        return replace(prior, mu=prior.mu + math.log(factor))
    if isinstance(prior, Gamma | Exponential):
        return replace(prior, rate=prior.rate / factor)
    if not isinstance(
        prior, Normal | HalfNormal | HalfStudentT | InverseGamma | Uniform | Jeffreys
    ):
        raise InputError(f"The prior {prior} cannot be put in another unit. Write it as a string.")
    in_its_unit = [
        name for name in ("mu", "sigma", "scale", "lower", "upper") if name in vars(prior)
    ]
    return replace(prior, **{name: vars(prior)[name] * factor for name in in_its_unit})


def for_range(prior: Prior, lower: float) -> Prior:
    """What a prior means for a parameter that lies above `lower`."""
    if isinstance(prior, Jeffreys):
        return Flat() if lower < 0 else Jeffreys()
    batched = BatchPrior.of(prior)
    if batched.proper:
        return prior
    if lower < 0:
        raise InputError(
            f"{prior} is an improper prior for a positive parameter, and this one may have either "
            "sign. Use 'jeffreys', which is flat for it, or a proper prior."
        )
    return prior if batched.numbers.any() else Jeffreys()


def _parse(text: str) -> Prior:
    call = _CALL.fullmatch(text)
    if not call:
        raise InputError(f"Cannot read the prior {text!r}. Write it like 'gamma(2, 1)'.")
    name = call[1]
    positional, named = _arguments(text, (call[2] or "").strip())
    if name.startswith("preliz."):
        prior = PreliZPrior(name.removeprefix("preliz."), tuple(positional))
        # A saved result must open without PreliZ, so this is checked only where it can be.
        if importlib.util.find_spec("preliz") and (named or not prior.distribution.is_frozen):
            raise InputError(f"Give every parameter of the prior {text!r}, in order and unnamed.")
        return prior
    name = name.lower().replace("inversegamma", "inverse_gamma")
    name = validate.choice("prior", name, [*KINDS, "between"])
    build: Callable[..., Prior] = KINDS.get(name, between)
    try:
        return build(*positional, **named)
    except TypeError:
        if name in KINDS:
            arguments = [field.name for field in fields(KINDS[name])]
        else:
            arguments = ["lower", "upper", "prob"]
        raise InputError(
            f"The prior {text!r} has the wrong arguments. Write {name}({', '.join(arguments)})."
        ) from None


def _arguments(text: str, inside: str) -> tuple[list[float], dict[str, float]]:
    """The unnamed and the named numbers `inside` the brackets of a prior's `text`."""
    positional: list[float] = []
    named: dict[str, float] = {}
    if not inside:
        return positional, named
    for part in inside.split(","):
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
    return positional, named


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

    Notes
    -----
    The two numbers of the prior solve F(lower) = (1 - prob) / 2 and F(upper) = (1 + prob) / 2.

    Examples
    --------
    >>> between(-1.645, 1.645, kind="normal").mu
    0.0
    """
    validate.choice("kind of prior", kind, ("lognormal", "gamma", "normal"))
    check = validate.number if kind == "normal" else validate.positive
    least = check(f"lower, for a {kind} prior,", lower)
    if least >= check("upper", upper):
        raise InputError(f"lower ({lower}) must be below upper ({upper}). Swap them.")
    tail = (1 - validate.probability("prob", prob)) / 2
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
            return BUILT_IN["gamma"].line_quantile(
                log_p, log_p[::-1], shape=math.exp(log_shape), scale=1.0
            )

    log_shape = brentq(lambda u: np.diff(log_ends(u))[0] - log_ratio, -12, 80, xtol=1e-13)
    return Gamma(math.exp(log_shape), math.exp(log_ends(log_shape)[1]) / upper)


@runtime_checkable
class _Symbolic(Protocol):
    """A namespace that builds graphs, and knows how to put a PreliZ density into one."""

    def preliz_logpdf(self, distribution: "Continuous", x: Value) -> Value: ...


@dataclass(frozen=True)
class PreliZPrior(Prior):
    """A PreliZ distribution with no equivalent of ours. PreliZ is imported only to evaluate it."""

    kind: str
    arguments: tuple[float, ...]

    def __post_init__(self) -> None:
        pass

    @property
    def distribution(self) -> "Continuous":
        try:
            continuous = importlib.import_module("preliz.distributions").all_continuous
        except ImportError:
            raise InputError(f"The prior {self} needs PreliZ: pip install preliz.") from None
        kinds = {kind.__name__: kind for kind in continuous}
        kind = kinds[validate.choice("PreliZ distribution", self.kind, kinds)]
        try:
            return kind(*self.arguments)
        except (TypeError, ValueError) as error:
            raise InputError(f"PreliZ rejects the prior {self}: {error}") from None

    @property
    def _numbers(self) -> tuple[float, ...]:
        return ()

    @property
    def _bounds(self) -> tuple[float, float]:
        low, high = self.distribution.support
        return (0.0 if 0 < low < 1e-15 else float(low)), float(high)

    def _logpdf(self, xp: Namespace, x: Value, *numbers: Value) -> Value:
        if isinstance(xp, _Symbolic):
            return xp.preliz_logpdf(self.distribution, x)
        return np.reshape(self.distribution.logpdf(np.ravel(x)), np.shape(x))

    def _cdf(self, x: Array | float) -> Array | float:
        return self.distribution.cdf(x)

    def _quantile(self, p: Array | float) -> Array | float:
        return self.distribution.ppf(p)

    def _text(self, number_format: str) -> str:
        return f"preliz.{self.kind}({', '.join(format(n, number_format) for n in self.arguments)})"


def from_preliz(given: "Continuous") -> Prior:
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
    native = {own.__name__: own for own in KINDS.values()}
    prior = native[kind](*numbers) if kind in native else PreliZPrior(kind, numbers)
    rebuilt = BatchPrior.of(prior).quantile(0.3)
    if not math.isclose(rebuilt, given.ppf(0.3), rel_tol=1e-5, abs_tol=1e-12):
        raise InputError(f"The PreliZ {kind} prior cannot be rebuilt from its parameters.")
    return prior
