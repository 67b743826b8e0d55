"""Samples from a step-stress test."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from bayes_ssr.common import checks
from bayes_ssr.common.errors import InputError
from bayes_ssr.samples.base import Sample, describe, terms_of
from bayes_ssr.samples.observed import Complete
from bayes_ssr.samples.terms import Terms


@dataclass(frozen=True, init=False, repr=False, eq=False)
class StepStress(Sample):
    """A sample from a partially accelerated step-stress test.

    A value w after the change counts as ``change_time + acceleration * (w - change_time)``
    of normal use. The model gains the parameter ``acceleration``.

    Parameters
    ----------
    sample : Sample or array_like
        The values as observed, of any other kind.
    change_time : float
        When the test switched from normal to accelerated use.
    """

    sample: Sample
    change_time: float

    def __init__(self, sample: Sample | ArrayLike, change_time: float) -> None:
        if isinstance(sample, StepStress):
            if sample.change_time != change_time:
                raise InputError("A StepStress sample has one step. Pass the sample it wraps.")
            sample = sample.sample
        self._set(
            sample=sample if isinstance(sample, Sample) else Complete(sample),
            change_time=checks.number("change_time", change_time),
        )

    def _terms(self, support: tuple[float, float] = (-np.inf, np.inf)) -> Terms:
        return replace(terms_of(self.sample, support), change_time=self.change_time)

    def _describe(self) -> str:
        return f"{describe(self.sample)}, step at {self.change_time:g}"


def without_step(sample: Sample) -> Sample:
    """The sample as it was observed, whether or not the test had a step."""
    return sample.sample if isinstance(sample, StepStress) else sample
