"""R, Pf and the other probabilities that follow from the two distributions."""

from bayes_ssr.quantities.fuzzy import Fuzzy
from bayes_ssr.quantities.known import failure_probability
from bayes_ssr.quantities.repeated import Repeated
from bayes_ssr.quantities.systems import OutOf, System

__all__ = ["Fuzzy", "OutOf", "Repeated", "System", "failure_probability"]
