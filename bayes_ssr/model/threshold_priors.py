"""Default priors for families whose support moves with their parameters.

Their likelihood is unbounded at one end of a parameter's range and level at the other, so these
priors do more work than the other defaults. They were chosen by simulated false passes: see
docs/families.md.
"""

import numpy as np

from bayes_ssr import priors
from bayes_ssr.likelihood.joint import Likelihood
from bayes_ssr.numerics.arrays import NUMPY, Array
from bayes_ssr.specification.population import Parameter

_THRESHOLD_WIDTHS = 10.0  # in standard deviations of the data
_LOG_WIDTH = 3.0
_REAL_WIDTH = 0.5


def default(
    likelihood: Likelihood, parameter: Parameter
) -> tuple[type[priors.Prior], Array | float, Array | float] | None:
    """The kind of prior and its numbers for each data set; None for any other parameter."""
    if parameter.kind == "real":
        return priors.Normal, 0.0, _REAL_WIDTH
    if parameter.kind != "threshold":
        return None
    # Level near the first failure, where the data speak, and cut off far below it.
    lowest, widths = zip(*(_lowest_and_width(likelihood, role) for role in parameter.roles), strict=True)
    return priors.Normal, np.min(lowest, axis=0), _THRESHOLD_WIDTHS * np.max(widths, axis=0)


def _lowest_and_width(likelihood: Likelihood, role: str) -> tuple[Array, Array]:
    """In the unit of the values, which is that of a threshold on any support."""
    line, summary = likelihood.specification.families[role].line, likelihood.summaries[role]
    width = summary.width * np.exp(-line.log_slope(NUMPY, summary.centre))
    return line.from_line(NUMPY, summary.lowest), width
