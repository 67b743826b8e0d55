"""Samples, the likelihood terms they reduce to, and the designs that produce them."""

from bayes_ssr.samples.base import Sample
from bayes_ssr.samples.observed import Censored, Complete, Interval, Progressive, Records
from bayes_ssr.samples.step_stress import StepStress

__all__ = ["Censored", "Complete", "Interval", "Progressive", "Records", "Sample", "StepStress"]

# By the name under which each is saved.
KINDS: dict[str, type[Sample]] = {
    kind.__name__: kind for kind in (Complete, Censored, Progressive, Records, Interval, StepStress)
}
