"""The base class that users subclass to define a family."""

from collections.abc import Mapping
from typing import Any

PARAMETER_KINDS = ("location", "spread", "scale", "shape", "power")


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

    name: str
    support: str = "positive"
    parameters: Mapping[str, str]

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
