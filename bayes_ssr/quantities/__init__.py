"""R, Pf and the other probabilities that follow from the two distributions."""

from bayes_ssr.quantities.kinds import Fuzzy, OutOf
from bayes_ssr.quantities.known import failure_probability

__all__ = ["Fuzzy", "OutOf", "failure_probability"]
