"""What every family provides, and what follows from it."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from bayes_ssr.families.support import SUPPORTS, Support
from bayes_ssr.numerics.arrays import NUMPY, Array, Namespace, quiet

PARAMETER_KINDS = ("location", "spread", "scale", "shape", "power")
LogPair = tuple[Any, Any]  # log p and log(1 - p), each computed directly


class Family:
    """A family of distributions. Subclass it to define your own.

    Give the three attributes, `logpdf`, and `logsf` or `logcdf`; the rest is derived. Each
    formula receives ``xp``, which offers ``log``, ``exp``, ``log1p``, ``expm1``, ``sqrt``,
    ``abs``, ``where``, ``minimum``, ``maximum``, ``softplus``, ``log1mexp``, ``gammaln`` and
    ``log_ndtr`` on both NumPy and PyTensor, then the value, then the parameters by name.

    Attributes
    ----------
    name : str
        Shown with results.
    support : {"positive", "real", "unit"}
        Where values lie.
    parameters : mapping of str to str
        Each parameter's kind, which sets its range, starting value and default prior:
        "scale" (positive, in the data's unit), "shape" (positive, unitless), or "location"
        and "spread" (the centre and width of the values; of their logarithms on the positive
        support).
    """

    name: ClassVar[str]
    support: ClassVar[str] = "positive"
    parameters: ClassVar[Mapping[str, str]]

    def logpdf(self, xp: Any, x: Any, *args: Any, **parameters: Any) -> Any:
        """Log density at `x`."""
        raise NotImplementedError

    def logsf(self, xp: Any, x: Any, *args: Any, **parameters: Any) -> Any:
        """Log of the probability above `x`."""
        return xp.log1mexp(self.logcdf(xp, x, **parameters))

    def logcdf(self, xp: Any, x: Any, *args: Any, **parameters: Any) -> Any:
        """Log of the probability below `x`."""
        return xp.log1mexp(self.logsf(xp, x, **parameters))

    def __repr__(self) -> str:
        return f"{self.name}({', '.join(self.parameters)})"

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash(type(self))

    # The package works with the same distribution carried onto the real line by `_support`.

    @property
    def _support(self) -> Support:
        return SUPPORTS[self.support]

    def _kind(self, parameter: str) -> str:
        kind = self.parameters[parameter]
        return "spread" if kind == "scale" and self.support != "positive" else kind

    def _line_logpdf(self, xp: Namespace, t: Any, *args: Any, **parameters: Any) -> Any:
        x = self._support.from_line(xp, t)
        return self.logpdf(xp, x, **parameters) - self._support.log_slope(xp, t)

    def _line_logsf(self, xp: Namespace, t: Any, *args: Any, **parameters: Any) -> Any:
        return self.logsf(xp, self._support.from_line(xp, t), **parameters)

    def _line_logcdf(self, xp: Namespace, t: Any, *args: Any, **parameters: Any) -> Any:
        return self.logcdf(xp, self._support.from_line(xp, t), **parameters)

    def _line_quantile(self, log_p: Array, log_q: Array, *args: Any, **parameters: Any) -> Array:
        return self._bisect(log_p, log_q, self._support.reach, parameters)

    @quiet
    def _bisect(
        self, log_p: Array, log_q: Array, reach: tuple[float, float], parameters: dict[str, Any]
    ) -> Array:
        """Invert the nearer tail; on an arcsinh scale, 64 halvings reach every float."""
        shape = np.broadcast_shapes(np.shape(log_p), *map(np.shape, parameters.values()))
        low, high = np.arcsinh(reach)
        position, step = np.full(shape, (low + high) / 2), (high - low) / 4
        for _ in range(64):
            t = np.sinh(position)
            log_sf = self._line_logsf(NUMPY, t, **parameters)
            log_cdf = self._line_logcdf(NUMPY, t, **parameters)
            short = np.where(log_p < log_q, log_cdf < log_p, log_sf > log_q)
            # A formula that overflows does so far out, where the root is back towards the centre.
            short = np.where(np.isnan(log_sf + log_cdf), t < 0, short)
            position += np.where(short, step, -step)
            step /= 2
        return np.sinh(position)

    def _start(self, centre: Array, width: Array) -> dict[str, Array]:
        """Rough parameters for values with this centre and width on the line."""
        guess = {"location": centre, "spread": width, "scale": np.exp(centre)}
        return {name: guess.get(self._kind(name), np.ones_like(centre)) for name in self.parameters}

    def _closed_form(
        self, xp: Namespace, strength: dict[str, Any], stress: dict[str, Any], common: set[str]
    ) -> LogPair | None:
        """log R and log Pf when both roles are of this family and have `common` parameters."""
        return None

    def _unsuited(self, parameter: str, lowest: float) -> str:
        """Why data with this lowest point on the line cannot determine a parameter, if so."""
        return ""

    def _limit_note(self, parameter: str, rising: bool) -> str:
        """Why the likelihood may level off as this parameter rises or falls, if that is known."""
        return ""


class LineFamily(Family):
    """A built-in family: its formulas are written on the line, and those in x follow."""

    def logpdf(self, xp: Any, x: Any, *args: Any, **parameters: Any) -> Any:
        t = self._support.to_line(xp, x)
        return self._line_logpdf(xp, t, **parameters) + self._support.log_slope(xp, t)

    def logsf(self, xp: Any, x: Any, *args: Any, **parameters: Any) -> Any:
        return self._line_logsf(xp, self._support.to_line(xp, x), **parameters)

    def logcdf(self, xp: Any, x: Any, *args: Any, **parameters: Any) -> Any:
        return self._line_logcdf(xp, self._support.to_line(xp, x), **parameters)
