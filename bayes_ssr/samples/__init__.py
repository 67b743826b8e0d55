"""Samples, the likelihood terms they reduce to, and the designs that produce them."""

from bayes_ssr.samples.base import Sample, layers
from bayes_ssr.samples.borrowed import Borrowed, Summary
from bayes_ssr.samples.covariates import Covariates
from bayes_ssr.samples.observed import Censored, Complete, Interval
from bayes_ssr.samples.ordered import Progressive, Ranked, Records
from bayes_ssr.samples.specimens import Lots, Sized, StepStress, Truncated

__all__ = [
    "Borrowed", "Censored", "Complete", "Covariates", "Interval", "Lots", "Progressive", "Ranked",
    "Records", "Sample", "Sized", "StepStress", "Summary", "Truncated",
]  # fmt: skip

_OBSERVED = (Complete, Censored, Progressive, Records, Interval, Ranked, Summary)
_WRAPPERS = (StepStress, Lots, Covariates, Sized, Truncated, Borrowed)
# By the name under which each is saved.
KINDS: dict[str, type[Sample]] = {kind.__name__: kind for kind in (*_OBSERVED, *_WRAPPERS)}


def is_registered(sample: Sample) -> bool:
    """Whether every layer is of a kind that can be built again from its name."""
    every = [layer for part in (sample, *sample._parts) for layer in layers(part)]
    return all(type(layer) in KINDS.values() for layer in every)
