"""The log-likelihood of one row of data, written once for NumPy and PyTensor."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayes_ssr.numerics.arrays import Array, Namespace
from bayes_ssr.specification.parameters import Population


def at_normal_use(xp: Namespace, observed: Any, change_time: Any, acceleration: Any) -> Any:
    """The life at normal use that a value from a step-stress test stands for."""
    if change_time is None:
        return observed
    return xp.minimum(observed, change_time) + acceleration * xp.maximum(observed - change_time, 0)


def as_observed(life: Array, change_time: float | None, acceleration: Any) -> Array:
    """The inverse of `at_normal_use`."""
    if change_time is None:
        return life
    return np.minimum(life, change_time) + np.maximum(life - change_time, 0) / acceleration


def on_line(
    xp: Namespace, role: Population, x: Any, change_time: Any, values: Mapping[str, Any]
) -> Any:
    life = at_normal_use(xp, x, change_time, role.acceleration(values))
    return role.family.line.to_line(xp, life - role.shift if role.shift else life)


def log_jacobian(
    xp: Namespace, role: Population, x: Any, t: Any, change_time: Any, values: Mapping[str, Any]
) -> Any:
    """What turns a density on the line into a density of the observed value."""
    slope = role.family.line.log_slope(xp, t)
    if change_time is None:
        return slope
    return slope + (x > change_time) * xp.log(role.acceleration(values))


def log_term(
    xp: Namespace,
    role: Population,
    kind: str,
    x: Any,
    upper: Any,
    change_time: Any,
    values: Mapping[str, Any],
) -> Any:
    """log f, log S, log F or log P(x < X <= upper), as `kind` says."""
    family, parameters = role.family, role.fill(values)
    t = on_line(xp, role, x, change_time, values)
    if kind == "density":
        jacobian = log_jacobian(xp, role, x, t, change_time, values)
        return family.line_logpdf(xp, t, **parameters) + jacobian
    if kind == "survival":
        return family.line_logsf(xp, t, **parameters)
    if kind == "cdf":
        return family.line_logcdf(xp, t, **parameters)
    # Subtract within the tail that the interval lies in, where both terms keep their digits.
    top = on_line(xp, role, upper, change_time, values)
    below, above = (
        family.line_logcdf(xp, top, **parameters),
        family.line_logsf(xp, t, **parameters),
    )
    lower_tail = below < above
    outer = xp.where(lower_tail, below, above)
    inner = xp.where(
        lower_tail,
        family.line_logcdf(xp, t, **parameters),
        family.line_logsf(xp, top, **parameters),
    )
    return outer + xp.log1mexp(xp.where(upper > x, inner - outer, -1.0))


def log_rows(
    xp: Namespace,
    role: Population,
    x: Any,
    upper: Any,
    weights: Mapping[str, Any],
    change_time: Any,
    values: Mapping[str, Any],
) -> Any:
    """Each row's whole contribution to the log-likelihood."""
    terms = [
        xp.where(
            xp.abs(weight) > 0,
            weight * log_term(xp, role, kind, x, upper, change_time, values),
            0.0,
        )
        for kind, weight in weights.items()
    ]
    return sum(terms[1:], terms[0])
