"""The default priors of the parameters that lots and conditions add."""

import numpy as np

from bayes_ssr import priors
from bayes_ssr.likelihood.joint import Likelihood
from bayes_ssr.likelihood.lots import LotLikelihood
from bayes_ssr.numerics.arrays import Array
from bayes_ssr.specification.population import Parameter

_COEFFICIENT_WIDTHS = 20.0
_LOT_NU, _LOT_SCALE = 0.05, 2.0  # chosen by simulated false passes: see docs/specimens.md


def default(
    likelihood: Likelihood, parameter: Parameter
) -> tuple[type[priors.Prior], Array | float, Array | float] | None:
    """The kind of prior and its numbers for each data set; None for any other parameter."""
    if parameter.kind not in ("coefficient", "lot_spread"):
        return None
    role = parameter.roles[0]
    part, width = likelihood.by_role[role], likelihood.summaries[role].width
    if isinstance(part, LotLikelihood) and parameter.kind == "lot_spread":
        # Level while a lot's effect is lost in the noise of its mean, and near 1 / lot_sigma above.
        within = np.where(np.isnan(part.within_width), width, part.within_width)
        noise = within / np.sqrt(part.lot_means[0].mean(axis=1))
        return priors.HalfStudentT, _LOT_NU, _LOT_SCALE * noise / np.sqrt(_LOT_NU)
    start = likelihood.start[parameter.name]
    return (
        priors.Normal,
        start,
        _COEFFICIENT_WIDTHS * (likelihood.units[parameter.name] + np.abs(start)),
    )
