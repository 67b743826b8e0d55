"""The default priors.

Defaults are proper and wide, and they are centred on their own sample so that R does not depend
on the unit. None looks at the other role, unless the two share a parameter.
Their forms were chosen by simulated coverage: see docs/priors.md.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from bayes_ssr import priors
from bayes_ssr.common.numerics.arrays import NUMPY, Array, quiet
from bayes_ssr.families import untransformed
from bayes_ssr.families.extreme_value import GeneralisedExtremeValue, Weibull3
from bayes_ssr.families.hazard import HazardFamily
from bayes_ssr.families.transformed import Exponentiated, Inverse
from bayes_ssr.model.few_failures import censored_units, measured, staircase_step
from bayes_ssr.model.likelihood.joint import Likelihood
from bayes_ssr.model.likelihood.lots import LotLikelihood
from bayes_ssr.model.likelihood.one_sample import SampleLikelihood
from bayes_ssr.model.parameters import ACCELERATION, DEPENDENCE, Parameter, Population
from bayes_ssr.priors.base import BatchPrior

_LOG_WIDTH = 3.0  # of a shape, a spread or the acceleration
_LEANING_WIDTH = 1.5  # of the scatter, in logs, and how far below the data's its centre lies
_LOCATION_WIDTHS = 20.0  # in standard deviations of the data
_STAIRCASE_WIDTH = 0.9  # of the scatter about the step, in logs
_POWER_SHAPE = 0.02
_SHARED_SCALE_LIFT = 2.5  # in logs: small shared scales push R towards 0 or 1


@quiet
def batch_priors(
    likelihood: Likelihood, chosen: Mapping[str, priors.Prior]
) -> dict[str, BatchPrior]:
    """A prior for every free parameter: the chosen one, or else the default."""
    batched = {}
    for name, parameter in likelihood.specification.parameters.items():
        if name in chosen:
            batched[name] = BatchPrior.of(chosen[name], likelihood.size)
        else:
            kind, *found = _default(likelihood, parameter)
            numbers = np.array([np.broadcast_to(number, likelihood.size) for number in found])
            batched[name] = BatchPrior(
                kind(*numbers[:, 0]) if kind is priors.Uniform else kind(1, 1),
                numbers,
                is_default=True,
            )
    return batched


def _default(likelihood: Likelihood, parameter: Parameter) -> tuple:
    for special in (_for_specimens, _for_a_moving_support, _for_an_exponent):
        if found := special(likelihood, parameter):
            return found
    if parameter.kind == ACCELERATION:
        return priors.LogNormal, 0.0, _LOG_WIDTH
    by_role = [likelihood.by_role[role] for role in parameter.roles]
    start = likelihood.start[parameter.name]
    if parameter.kind == "power":
        return priors.Gamma, _POWER_SHAPE, _power_rate(likelihood, parameter)

    parameters = likelihood.specification.parameters
    powers = {n for part in by_role for n in part.role.free if parameters[n].kind == "power"}
    if powers and parameter.kind == "shape":
        # A flat log(power) weighs each shape by 1 / shape; this prior takes that back out.
        lean = _lean_to_less_scatter(by_role) / 2
        return priors.InverseGamma, len(powers) * (1 - lean), 0.01 * np.minimum(start, 1.0)
    if powers and parameter.kind == "scale":
        anchors, widths = zip(
            *(_scale_anchor(likelihood, role) for role in parameter.roles), strict=True
        )
        lift = _SHARED_SCALE_LIFT * (len(anchors) - 1)
        return (
            priors.LogNormal,
            np.mean(anchors, axis=0) + lift,
            max(widths),
        )
    if parameter.kind in ("shape", "spread"):
        if not (lean := _lean_to_less_scatter(by_role)).any():
            return priors.LogNormal, np.log(start), _LOG_WIDTH
        power = _scatter_power(by_role[0], parameter)
        width = ((1 - lean) / _LOG_WIDTH**2 + lean * (power / _LEANING_WIDTH) ** 2) ** -0.5
        width = np.minimum(width, _LOG_WIDTH)
        return priors.LogNormal, np.log(start) - lean * power * width**2 / _LEANING_WIDTH, width

    role = parameter.roles[0]
    centres = [likelihood.summaries[peer].centre for peer in likelihood.peers(role)]
    wide = _LOCATION_WIDTHS * np.maximum(likelihood.widest(role), np.ptp(centres, axis=0) / 4)
    if parameter.kind == "location":
        return priors.Normal, start, wide
    return priors.LogNormal, np.log(start), np.clip(wide, 10.0, 50.0)


def staircase_prior(part: SampleLikelihood, scatter: Parameter) -> BatchPrior:
    """For up-and-down tests: the log of the scatter is normal about the log of the step."""
    centre = part.role.family.start(part.summary.centre, staircase_step(part))[scatter.local]
    width = _STAIRCASE_WIDTH / abs(_scatter_power(part, scatter))
    numbers = np.array([np.log(centre), np.full(len(centre), width)])
    return BatchPrior(priors.LogNormal(1, 1), numbers, is_default=True)


def _scatter_power(part: SampleLikelihood, parameter: Parameter) -> float:
    """Roughly the power of the parameter with which the family's width grows."""
    if parameter.kind == "spread":
        return 1.0
    start = part.role.family.start(np.zeros(2), np.array([0.1, 0.2]))[parameter.local]
    doubling = float(np.log2(start[1] / start[0]))
    return 1 / doubling if doubling else -1.0


def _lean_to_less_scatter(parts: Sequence[SampleLikelihood]) -> Array:
    """From 0 to 1, how far the prior on the scatter is narrowed and lowered.

    Units that fall off both ends of the inspected range fit any great scatter, and in a small
    sample that drags the interval of R too low. In a larger one the same lean adds false passes.
    """
    if not any("cdf" in part.terms.weights for part in parts):
        return np.zeros(1)
    below, above = (
        sum(censored_units(part.terms, kind).sum(axis=1) for part in parts)
        for kind in ("cdf", "survival")
    )
    seen = sum(measured(part.terms) for part in parts)
    size = (below + above + seen) / len(parts)
    return ((below > 0) & (above > 0) & (seen > 1)) * np.clip(2 - size / 10, 0, 1)


def _scale_anchor(likelihood: Likelihood, role: str) -> tuple[Array, float]:
    """The centre and width, in logs, of the prior on a scale that stands beside a power.

    The likelihood levels off as that scale falls, so the prior must stay moderate. Lower records
    are the exception: they bound the scale only loosely from above.
    """
    terms, summary = likelihood.data[role], likelihood.summaries[role]
    if (terms.weight("cdf") < 0).any():
        return summary.highest + 2.5 * _LOG_WIDTH, 2 * _LOG_WIDTH
    if (terms.weight("survival") < 0).any():
        return summary.lowest, _LOG_WIDTH
    # With power 1 the logs have mean log(scale) and deviation 1.8; a smaller power lowers the
    # first about as much as it raises the second.
    return summary.centre + summary.width - 1.8, _LOG_WIDTH


def _power_rate(likelihood: Likelihood, parameter: Parameter) -> Array:
    """A rate far below the summed hazard at any plausible value of the other parameter."""
    smallest = np.zeros(likelihood.size)
    for role in parameter.roles:
        part, summary = likelihood.by_role[role], likelihood.summaries[role]
        family = part.role.family
        if not isinstance(family, HazardFamily):
            continue
        start = part.role.fill(likelihood.start) | {parameter.local: 1.0}
        stretch = {"shape": 4.0, "scale": 1e-3}
        far = {
            local: value * stretch.get(family.kind(local), 1.0)
            if isinstance(part.role.slots[local], str)
            else value
            for local, value in start.items()
        }
        end = summary.highest if family.tail == "survival" else summary.lowest
        for parameters in (start, far):
            smallest = np.minimum(smallest, family.log_cumulative(NUMPY, end, **parameters))
    return 1e-3 * np.exp(np.maximum(smallest, -650.0))


_COEFFICIENT_WIDTHS = 20.0
_LOT_WIDTHS = 10.0
_LOT_SHAPES = (2, 3, 5, 10), (0.7, 0.45, 0.45, 0.6)  # by the number of lots, from simulation
type _Default = tuple[type[priors.Prior], Array | float, Array | float]
# By the least value of the copula's parameter. Each is close to even in Kendall's tau.
_DEPENDENCE: dict[float, _Default] = {
    -1.0: (priors.Uniform, -1.0, 1.0),
    0.0: (priors.HalfStudentT, 1.0, 2.0),
    1.0: (priors.HalfStudentT, 1.0, 1.0),
    -np.inf: (priors.Normal, 0.0, 15.0),
}


def _for_specimens(likelihood: Likelihood, parameter: Parameter) -> _Default | None:
    """For what lots, conditions and pairing add; None for any other parameter."""
    if parameter.kind == DEPENDENCE:
        return _DEPENDENCE[parameter.lower]
    if parameter.kind not in ("coefficient", "lot_spread"):
        return None
    role = parameter.roles[0]
    part, width = likelihood.by_role[role], likelihood.summaries[role].width
    if isinstance(part, LotLikelihood) and parameter.kind == "lot_spread":
        # Against 1 / lot_sigma, this has more weight both near 0 and a few widths out. With few
        # lots the first lets a sound design pass, and the second keeps false passes down.
        if part.n_lots > 1:
            width = np.fmax(width, part.lot_means[1].std(axis=1, ddof=1))
        return priors.Gamma, np.interp(part.n_lots, *_LOT_SHAPES), 1 / (_LOT_WIDTHS * width)
    start = likelihood.start[parameter.name]
    return (
        priors.Normal,
        start,
        _COEFFICIENT_WIDTHS * (likelihood.units[parameter.name] + np.abs(start)),
    )


# The likelihood is level, or unbounded, at each end of the range of a threshold, an exponent or
# gev's shape. So their priors do more work than the others: see docs/families.md.
# How far below the data a threshold may lie, in their standard deviations. A distant threshold
# lengthens the lower tail and shortens the upper, so each role's choice errs on the safe side.
_THRESHOLD_WIDTHS = {"strength": 100.0, "stress": 2.0}
_USUAL_SHAPES = {"strength": 25.0, "stress": 1.0}
_REAL_WIDTH = 3.0
# A large exponent shortens the lower tail and a small one the upper, and neither may be favoured.
_EXPONENT_SHAPE, _EXPONENT_RATE, _SCALE_WIDTH = 0.05, 0.01, 10.0


def loose_exponent(role: Population) -> str | None:
    """The exponent's name, if with three unknowns it has ridges that lead to other families."""
    family = role.family.base if isinstance(role.family, Inverse) else role.family
    free = {
        local: slot for local in family.parameters if isinstance(slot := role.slots[local], str)
    }
    if isinstance(family, Exponentiated) and len(free) >= 3:
        return free.get(family.multiplier)
    return None


def _for_an_exponent(likelihood: Likelihood, parameter: Parameter) -> _Default | None:
    role = likelihood.specification.roles[parameter.roles[0]]
    if (exponent := loose_exponent(role)) is None:
        return None
    if parameter.name == exponent:
        return priors.Gamma, _EXPONENT_SHAPE, _EXPONENT_RATE
    if parameter.local in role.family.parameters and parameter.kind in ("shape", "scale"):
        width = _LOG_WIDTH if parameter.kind == "shape" else _SCALE_WIDTH
        return priors.LogNormal, np.log(likelihood.guesses[parameter.name]), width
    return None


def _for_a_moving_support(likelihood: Likelihood, parameter: Parameter) -> _Default | None:
    family = untransformed(likelihood.specification.families[parameter.roles[0]])
    if parameter.local not in family.parameters or not (
        family.moving_support or parameter.kind == "real"
    ):
        return None
    if parameter.kind == "real":
        # Below -1 the density of gev is unbounded, and above 1 it has no mean.
        is_gev = isinstance(family, GeneralisedExtremeValue)
        return (priors.Uniform, -1.0, 1.0) if is_gev else (priors.Normal, 0.0, _REAL_WIDTH)
    places = [_lowest_and_width(likelihood, role) for role in parameter.roles]
    lowest, width = np.min(places, axis=0)[0], np.max(places, axis=0)[1]
    if parameter.kind == "threshold":  # level near the first failure, where the data speak
        return priors.Normal, lowest, _THRESHOLD_WIDTHS[parameter.roles[0]] * width
    if isinstance(family, Weibull3):
        # As the threshold falls, the scale grows with the shape, to about shape * width.
        centre = _USUAL_SHAPES[parameter.roles[0]] * (width if parameter.local == "scale" else 1.0)
        return priors.LogNormal, np.log(centre), _LOG_WIDTH
    return None


def _lowest_and_width(likelihood: Likelihood, role: str) -> tuple[Array, Array]:
    """In the unit of the values, which is that of a threshold on any support."""
    line, summary = likelihood.specification.families[role].line, likelihood.summaries[role]
    width = summary.width * np.exp(-line.log_slope(NUMPY, summary.centre))
    return line.from_line(NUMPY, summary.lowest), width
