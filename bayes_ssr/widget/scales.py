"""What a prior's two sliders mean, and how far they should reach."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayes_ssr.common import display
from bayes_ssr.common.numerics.arrays import quiet
from bayes_ssr.inference.cautions.priors import unseen_roles
from bayes_ssr.inference.posterior import Posterior
from bayes_ssr.model.parameters import Parameter
from bayes_ssr.model.problem import Problem
from bayes_ssr.plots.fitted import varied_parameters

_USUAL_SCATTER = 0.1  # as a share of the values
_ROOT_3, _HALF_NORMAL_MEDIAN = math.sqrt(3), 0.6745


class Form(NamedTuple):
    """A kind of prior's numbers from a centre and a width, and the way back.

    `sliders` gives nothing for a prior that no centre and width describe.
    """

    numbers: Callable[[float, float], tuple[float, ...]]
    sliders: Callable[..., tuple[float, ...]]

    def text(self, kind: str, centre: float, width: float, positive: bool) -> str:
        numbers = self.numbers(centre, width)
        if not numbers:
            return kind
        # Enough digits that a narrow prior stays where it was put.
        fine = width if positive else width / max(abs(centre), width)
        written = [display.number(number, abs(number) * fine / 10) for number in numbers]
        return f"{kind}({', '.join(written)})"


@quiet
def _ends_in_logs(centre: float, width: float) -> tuple[float, ...]:
    return tuple(centre * np.exp([-_ROOT_3 * width, _ROOT_3 * width]))


def _of_ends_in_logs(low: float, high: float) -> tuple[float, ...]:
    if low <= 0:
        return ()
    return math.sqrt(low * high), math.log(high / low) / (2 * _ROOT_3)


def _of_lognormal(mu: float, sigma: float) -> tuple[float, ...]:
    return (math.exp(mu), sigma) if abs(mu) < 700 else ()


_JEFFREYS = Form(lambda centre, width: (), lambda: ())
# A positive parameter's width is a share of its centre.
_POSITIVE = {
    "lognormal": Form(lambda centre, width: (math.log(centre), width), _of_lognormal),
    "gamma": Form(
        lambda centre, width: (width**-2, width**-2 / centre),
        lambda shape, rate: (shape / rate, shape**-0.5) if shape and rate else (),
    ),
    "inverse_gamma": Form(
        lambda centre, width: (width**-2, width**-2 * centre),
        lambda shape, scale: (scale / shape, shape**-0.5) if shape and scale else (),
    ),
    "normal": Form(
        lambda centre, width: (centre, width * centre),
        lambda mu, sigma: (mu, sigma / mu) if mu > 0 else (),
    ),
    "uniform": Form(_ends_in_logs, _of_ends_in_logs),
    "exponential": Form(lambda centre, width: (1 / centre,), lambda rate: (1 / rate,)),
    "halfnormal": Form(
        lambda centre, width: (centre / _HALF_NORMAL_MEDIAN,),
        lambda sigma: (sigma * _HALF_NORMAL_MEDIAN,),
    ),
    "jeffreys": _JEFFREYS,
}
_SIGNED = {
    "normal": Form(lambda centre, width: (centre, width), lambda mu, sigma: (mu, sigma)),
    "uniform": Form(
        lambda centre, width: (centre - _ROOT_3 * width, centre + _ROOT_3 * width),
        lambda low, high: ((low + high) / 2, (high - low) / (2 * _ROOT_3)),
    ),
    "jeffreys": _JEFFREYS,
}


def forms_for(positive: bool) -> dict[str, Form]:
    """The kinds of prior that sliders can set, the most usual first."""
    return _POSITIVE if positive else _SIGNED


class SliderScale(NamedTuple):
    """Roughly where a parameter lies and how closely; in relative terms if it is positive."""

    positive: bool
    centre: float
    spread: float

    @property
    def centres(self) -> tuple[float, float]:
        """The ends of the slider for the centre."""
        if not self.positive:
            return self.centre - 12 * self.spread, self.centre + 12 * self.spread
        reach = math.exp(np.clip(12 * self.spread, 0.3, 4.6))
        return self.centre / reach, self.centre * reach

    @property
    def widths(self) -> tuple[float, float]:
        """The ends of the slider for the width."""
        return self.spread / 10, max(20, 10 * self.spread) if self.positive else 1000 * self.spread


def slider_scale(
    problem: Problem, parameter: Parameter, post: Posterior | None, is_chosen: bool
) -> SliderScale:
    name, positive = parameter.name, parameter.lower == 0
    role = problem.specification.roles[parameter.roles[0]]
    if role.name in unseen_roles(problem) and parameter.local in role.family.parameters:
        # The data then give no estimate to start from.
        centre = problem.likelihood.summaries[role.name].centre
        size = np.abs(centre) + (centre == 0) if role.family.support == "real" else np.ones(1)
        usual = role.family.start(centre, _USUAL_SCATTER * size)[parameter.local]
        spread = 0.2 if positive else _USUAL_SCATTER * float(size[0])
        return SliderScale(positive, float(np.ravel(usual)[0]), spread)
    spread = 0.2 if positive else float(problem.likelihood.units[name][0]) / 3
    if post is None or name not in varied_parameters(post):
        return SliderScale(positive, float(problem.likelihood.start[name][0]), spread)
    low, middle, high = np.quantile(post._draws[name], [0.16, 0.5, 0.84]).tolist()
    seen = float(np.log(high / low) if positive else high - low) / 2
    # A narrow prior must not confine the sliders to itself.
    return SliderScale(positive, middle, max(seen, spread / 2) if is_chosen else seen)
