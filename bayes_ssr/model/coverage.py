"""Warn where the default intervals were measured to cover too seldom."""

import functools
import json
from importlib import resources

from bayes_ssr.model.specification import StressStrength
from bayes_ssr.samples import Interval, Progressive, Records, Sample, StepStress
from bayes_ssr.samples.kinds import without_step

LEAST_COVERAGE = 0.925
_SMALLEST_MEASURED = 5


@functools.cache
def _shortfalls() -> dict[str, list[float]]:
    """By "method family design sharing": the size from which all is well, and the worst coverage.

    `make validation` writes the file.
    """
    return json.loads(resources.files(__package__).joinpath("coverage.json").read_text())


def _designs(sample: Sample) -> list[str]:
    inner = without_step(sample)
    name = "censored" if inner.n_censored else "complete"
    if isinstance(inner, Records):
        name = f"{inner.kind}_records"
    elif isinstance(inner, Progressive | Interval) and inner.n_censored:
        name = type(inner).__name__.lower()
    return [name, "step_stress"] if isinstance(sample, StepStress) else [name]


def about_coverage(model: StressStrength, method: str) -> list[str]:
    """The warning, if any, for the default interval of "bayes" or "mle"."""
    worst, smallest = 1.0, float("inf")
    for role, arm in model._likelihood.arms.items():
        if len(arm.role.free) < 2:
            continue  # With its shape known a sample is far better behaved than those measured.
        sample = model._samples[role]
        # The measured censored designs lose a fifth to a third of their units.
        size = min(sample.n_units, 1.5 * arm.failures[0])
        smallest = min(smallest, size)
        for design in _designs(sample):
            key = f"{method} {arm.role.family.name} {design} {'shared' if model.shared else 'own'}"
            enough, coverage = _shortfalls().get(key, (0, 1.0))
            worst = min(worst, coverage if size < enough else 1.0)
    if worst < LEAST_COVERAGE:
        other = "the equal-tailed interval (ci_kind='eti')" if method == "bayes" else "the posterior"
        return [
            f"In simulations of this family and design at about this size, the default 95% interval "
            f"held the true R as seldom as {worst:.0%} of the time. Treat it as too narrow, and "
            f"compare it with {other}."
        ]
    if 0 < smallest < _SMALLEST_MEASURED:
        return [
            "A sample has fewer failures than any for which the coverage of the default intervals "
            "was measured, so they may be too narrow. Add data, or share or fix a parameter."
        ]
    return []
