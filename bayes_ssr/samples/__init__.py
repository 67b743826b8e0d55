"""Samples, the likelihood terms they reduce to, and the designs that produce them."""

from bayes_ssr.samples.base import Sample
from bayes_ssr.samples.covariates import Covariates
from bayes_ssr.samples.observed import Censored, Complete, Interval, Progressive, Records
from bayes_ssr.samples.ranked import Ranked
from bayes_ssr.samples.specimens import Lots, Sized, Truncated
from bayes_ssr.samples.step_stress import StepStress

__all__ = [
    "Censored", "Complete", "Covariates", "Interval", "Lots", "Progressive", "Ranked", "Records",
    "Sample", "Sized", "StepStress", "Truncated",
]  # fmt: skip

_OBSERVED = (Complete, Censored, Progressive, Records, Interval, Ranked)
_WRAPPERS = (StepStress, Lots, Covariates, Sized, Truncated)
# By the name under which each is saved.
KINDS: dict[str, type[Sample]] = {kind.__name__: kind for kind in (*_OBSERVED, *_WRAPPERS)}
