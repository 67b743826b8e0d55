"""Samples, the likelihood terms they reduce to, and the designs that produce them."""

from bayes_ssr.samples.kinds import (
    Censored,
    Complete,
    Interval,
    Progressive,
    Records,
    Sample,
    StepStress,
)

__all__ = ["Censored", "Complete", "Interval", "Progressive", "Records", "Sample", "StepStress"]
