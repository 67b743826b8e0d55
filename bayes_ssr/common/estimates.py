"""The small values in which intervals are handed out."""

from typing import NamedTuple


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
