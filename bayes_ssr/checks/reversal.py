"""How far would the prior have to move to reverse a verdict?

There are three answers, from the most general to the most concrete. The odds factor bounds what
any prior at all must do. The verdict under the default priors shows whether the chosen ones carry
it. And for each parameter a tipping prior puts the verdict exactly on the edge.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayes_ssr import priors
from bayes_ssr.common import display, validate
from bayes_ssr.common.display import Card, Displayed
from bayes_ssr.common.errors import InputError, NotApplicableError
from bayes_ssr.common.numerics.arrays import NUMPY, Array, normal_score, quiet
from bayes_ssr.common.numerics.quadrature import DRAFT
from bayes_ssr.inference.cautions.priors import unseen_roles
from bayes_ssr.inference.draws import Draws
from bayes_ssr.inference.posterior import Posterior
from bayes_ssr.inference.posteriors import fit_posteriors
from bayes_ssr.inference.requirement import Requirement
from bayes_ssr.model.problem import Problem
from bayes_ssr.priors.base import BatchPrior
from bayes_ssr.priors.parsing import scaled

_DISTANCES = 0.5 * np.sinh(np.linspace(0, np.arcsinh(40), 64))  # 0 to 20 standard deviations
_LEAST_EFFECTIVE = 0.25  # the share of the draws that reweighting must leave
_LEAST_SEARCH = 0.3  # standard deviations; a search that stopped nearer has shown nothing
_MOST_REFITS, _REFIT_DRAWS, _MOST_DRAWS = 7, 3000, 8000
_VAGUE = 4.0  # a prior this many times as wide as the posterior is too weak to be worth sliding
_FEWEST_DISSENTERS = 10  # draws on the other side of the target, to estimate their odds
# The priors that can be moved: along the parameter itself, and along its logarithm.
_ON_THE_LINE = priors.Normal | priors.Uniform
_IN_LOGS = (
    priors.LogNormal | priors.Gamma | priors.Exponential | priors.InverseGamma | priors.HalfNormal
)


class Tipping(NamedTuple):
    """The nearest prior on one parameter that puts the verdict on the edge.

    If `slid`, it is the model's own prior moved by `distance` of its standard deviations.
    Otherwise that prior was too weak to matter, and this one is as firm as the posterior and
    `distance` of the posterior's standard deviations from its median. If not `found`, no such
    prior within `distance` tips it.
    """

    parameter: str
    found: bool
    slid: bool
    distance: float
    prior: priors.Prior
    centre: float
    former_centre: float

    def text(self) -> str:
        width = f"{self.distance:.1f} standard deviations"
        if not self.found and self.distance < _LEAST_SEARCH:
            return f"another prior on {self.parameter} needs a refit: name it in prior_sensitivity"
        if not self.found:
            return f"no prior on {self.parameter} alone within {width} reverses it"
        now, then = (
            display.number(centre, abs(self.centre - self.former_centre) * 10)
            for centre in (self.former_centre, self.centre)
        )
        prior = BatchPrior.of(self.prior).text()
        if self.distance < 0.05 and not self.slid:
            return (
                f"it would be enough to be as sure of {self.parameter} beforehand as these data "
                f"make one, about the same value {now} ({prior})"
            )
        if self.slid:
            return (
                f"the prior on {self.parameter} would have to move from a median of {now} to "
                f"{then}, which is {width} of its own ({prior})"
            )
        return (
            f"it would be enough to believe beforehand, as firmly as these data tell, that "
            f"{self.parameter} is {then} and not {now}, which is {width} away ({prior})"
        )


@dataclass(frozen=True, repr=False)
class Reversal(Displayed):
    """What it would take to reverse a verdict. `tippings` has the nearest first.

    A reversing prior must favour some parameter values over others at least `odds_factor` times
    more than the present one does. `passed_by_default` is None if no prior was chosen, or if the
    exact method cannot refit the model.
    """

    passed: bool
    odds_factor: float
    passed_by_default: bool | None
    tippings: tuple[Tipping, ...]
    held: tuple[str, ...] = ()  # parameters of a scatter that the data do not show

    @property
    def sentence(self) -> str:
        verdict, other = ("PASS", "FAIL") if self.passed else ("FAIL", "PASS")
        parts = []
        if self.passed_by_default is not None:
            parts.append(
                f"The {verdict} also holds under the default priors."
                if self.passed_by_default == self.passed
                else f"The {verdict} rests on the chosen priors: the defaults give a {other}."
            )
        if self.held:
            gain = (
                "No prior need be trusted for it" if self.passed else "Knowing it may give a PASS"
            )
            return " ".join(
                [*parts, f"The {verdict} assumes nothing of {' and '.join(self.held)}. {gain}."]
            )
        if self.tippings and self.tippings[0].found:
            parts.append(f"To reverse the {verdict}, {self.tippings[0].text()}.")
        elif searched := [each for each in self.tippings if each.distance >= _LEAST_SEARCH]:
            reach = min(tipping.distance for tipping in searched)
            names = display.listed([each.parameter for each in searched], "or")
            which = "one parameter" if len(searched) == len(self.tippings) else names
            parts.append(
                f"No prior on {which} within {reach:.1f} standard deviations reverses the "
                f"{verdict}."
            )
        factor = float(f"{self.odds_factor:.2g}")
        parts.append(
            f"Any prior that reverses it must raise the odds that the requirement is "
            f"{'missed' if self.passed else 'met'} at least {factor:,g}-fold."
        )
        return " ".join(parts)

    def to_dict(self) -> dict[str, object]:
        tippings = [each._asdict() | {"prior": str(each.prior)} for each in self.tippings]
        return vars(self) | {"tippings": tippings}

    def _card(self) -> Card:
        others = [(tipping.parameter, tipping.text()) for tipping in self.tippings[1:]]
        return Card(self.sentence, facts=others)


class _Draws(NamedTuple):
    """Draws in rising order of their reliability index."""

    parameters: dict[str, Array]
    beta: Array

    @classmethod
    def of(cls, parameters: Mapping[str, Array], logs: tuple[Array, Array]) -> "_Draws":
        # A draw at which the quantity is undefined demonstrates nothing.
        index = np.clip(np.nan_to_num(normal_score(*logs).ravel(), nan=-np.inf), -40, 40)
        kept = np.arange(0, index.size, -(-index.size // _MOST_DRAWS))
        order = kept[np.argsort(index[kept])]
        return cls({name: draws.ravel()[order] for name, draws in parameters.items()}, index[order])


class _Question(NamedTuple):
    problem: Problem
    name: str
    wanted: float  # the target as a reliability index
    credibility: float
    seed: int

    def margin(self, draws: _Draws, weights: Array) -> Array:
        """How far the lower bound lies above the target, under each row of weights."""
        below = np.cumsum(weights, axis=1) < (1 - self.credibility) * weights.sum(axis=1)[:, None]
        return draws.beta[np.minimum(below.sum(axis=1), len(draws.beta) - 1)] - self.wanted

    def refit(self, chosen: Mapping[str, priors.Prior], count: int = _REFIT_DRAWS) -> _Draws | None:
        drawn = quick_refit(self.problem, chosen, self.seed, count, [self.name])
        return None if drawn is None else _Draws.of(drawn.parameters, drawn.logs[self.name])


def quick_refit(
    problem: Problem,
    chosen: Mapping[str, priors.Prior],
    seed: int,
    count: int,
    names: list[str] | None = None,
) -> Draws | None:
    """Draws under other priors, with no warnings; None where the exact method cannot serve."""
    try:
        problem = problem.with_settings(problem.samples, problem.settings | {"priors": chosen})
        posteriors = fit_posteriors(problem, min(count, _MOST_DRAWS), np.random.default_rng(seed))
    except InputError:
        return None
    if not posteriors.answered[0]:
        return None
    logs, values = posteriors.evaluate(names, DRAFT).logs, posteriors.values
    return Draws(values, logs, derived=problem.specification.derived(values), even=posteriors.even)


@quiet
def prior_reversal(
    post: Posterior,
    target: float,
    credibility: float = 0.95,
    name: str = "R",
    *,
    every_parameter: bool = False,
) -> Reversal:
    """Find what would reverse `post.demonstrates(target, credibility, name)`.

    Near priors are judged by reweighting the draws, and far ones by refitting with the exact
    method. That is done only for the most promising parameter, unless `every_parameter`.
    """
    if not post._has_model:
        raise NotApplicableError("This posterior holds no priors. Change them in your PyMC model.")
    problem, all_draws = post.model._problem, post._draws
    validate.choice("reliability", name, problem.specification.quantities)
    requirement = Requirement.checked(name, target, credibility)
    wanted = float(normal_score(np.log([target]), np.log1p([-target]))[0])
    question = _Question(problem, name, wanted, credibility, post.seed or 0)
    draws = _Draws.of(all_draws.parameters, all_draws.logs[name])
    passed = requirement.met_in(all_draws)
    roles = problem.specification.roles
    held = tuple(each for role in unseen_roles(problem) for each in roles[role].scatter_parameters)
    movable = [] if held else problem.as_fitted.specification.parameters
    searches = [_Search(question, each, draws, passed) for each in movable]
    searches.sort(key=_Search.expected_distance)
    searches = [s for s in searches if every_parameter or s is searches[0] or s.settled]
    for search in searches:
        search.finish()
        if every_parameter:
            search.sharpen()
    tippings = sorted((s.result() for s in searches), key=lambda t: (not t.found, t.distance))

    by_default = None
    if problem.chosen_priors:
        by_default = quick_refit(problem, {}, question.seed, _REFIT_DRAWS, [name])
    passed_by_default = None if by_default is None else requirement.met_in(by_default)
    met = all_draws[name] > target
    return Reversal(
        passed, _odds_factor(met, credibility, passed), passed_by_default, tuple(tippings), held
    )


def _odds_factor(met: Array, credibility: float, passed: bool) -> float:
    """The posterior odds over those required, or the reverse; understated if few draws dissent."""
    dissenters = float(met.size - met.sum() if passed else met.sum())
    if dissenters < _FEWEST_DISSENTERS:
        dissenters += 2 + 1.65 * math.sqrt(dissenters + 0.5)  # near the Poisson 95% upper limit
    needed = credibility / (1 - credibility) if passed else (1 - credibility) / credibility
    return max(1.0, (met.size - dissenters) / dissenters / needed)


class _Search:
    """The margin of the verdict as one parameter's prior moves in the direction that hurts it."""

    def __init__(self, question: _Question, parameter: str, draws: _Draws, passed: bool) -> None:
        self.question, self.parameter, self.sign = question, parameter, 1.0 if passed else -1.0
        problem = question.problem
        self.chosen, own = problem.chosen_priors, problem.priors_in_use[parameter]
        positive = problem.specification.parameters[parameter].lower == 0
        move, self.slid = _mover(own, draws.parameters[parameter], positive)
        trials = [BatchPrior.of(move(step)) for step in (-0.5, 0.5)]
        down, up = self._reweighted(draws, own, trials)[0]
        self.move: Callable[[float], priors.Prior] = move if up < down else lambda d: move(-d)
        self.candidates = [BatchPrior.of(self.move(distance)) for distance in _DISTANCES]
        # Positive while the verdict stands; NaN where no draws speak for that prior yet.
        self.margins = np.full(len(_DISTANCES), np.nan)
        self.effective = np.full(len(_DISTANCES), _LEAST_EFFECTIVE)
        self._learn(draws, own, 0)

    def _reweighted(
        self, draws: _Draws, drawn_under: BatchPrior, others: list[BatchPrior]
    ) -> tuple[Array, Array]:
        """The margin under each other prior, and the effective share of the draws behind it."""
        values = draws.parameters[self.parameter]
        log_weights = np.array([_log_density(other, values) for other in others])
        log_weights -= _log_density(drawn_under, values)
        weights = np.exp(log_weights - log_weights.max(axis=1, keepdims=True))
        effective = weights.mean(axis=1) ** 2 / (weights**2).mean(axis=1)
        return self.sign * self.question.margin(draws, weights), effective

    def _learn(self, draws: _Draws, drawn_under: BatchPrior, near: int) -> None:
        """Fill in the margins outwards from `near`, as far as these draws can speak for them."""
        low, high = drawn_under.bounds
        for run in (range(near, len(_DISTANCES)), range(near - 1, -1, -1)):
            for first in range(0, len(run), 8):
                spots = np.array(run[first : first + 8])
                others = [self.candidates[spot] for spot in spots]
                margins, effective = self._reweighted(draws, drawn_under, others)
                if np.isfinite(high):  # Draws cannot speak for values that their prior forbade.
                    effective *= [low <= p.bounds[0] and p.bounds[1] <= high for p in others]
                better = effective > self.effective[spots]
                self.margins[spots[better]] = margins[better]
                self.effective[spots[better]] = effective[better]
                if not effective[-1] > _LEAST_EFFECTIVE or self.settled:
                    break

    def _bracket(self) -> tuple[int | None, int | None]:
        """The last spot at which the verdict stands before the first at which it has reversed."""
        reversed_at = np.flatnonzero(self.margins < 0)
        first = int(reversed_at[0]) if reversed_at.size else None
        standing = np.flatnonzero(self.margins[:first] >= 0)
        return (int(standing[-1]) if standing.size else None), first

    @property
    def settled(self) -> bool:
        last, first = self._bracket()
        return (len(_DISTANCES) if first is None else first) == (0 if last is None else last + 1)

    def expected_distance(self) -> float:
        """Where the margin crosses zero, by a straight line through what is known of it."""
        last, first = self._bracket()
        if last is None:
            return 0.0
        known = np.flatnonzero(self.margins[: last + 1] >= 0)
        other = first if first is not None else known[np.searchsorted(known, last - 12)]
        if other == last:
            return _DISTANCES[last] + 1.0
        slope = (self.margins[other] - self.margins[last]) / (_DISTANCES[other] - _DISTANCES[last])
        return float(_DISTANCES[last] - self.margins[last] / slope) if slope < 0 else np.inf

    def finish(self) -> None:
        for _ in range(_MOST_REFITS):
            if self.settled:
                return
            last, first = self._bracket()
            nearest = 0 if last is None else last + 1
            farthest = min(len(_DISTANCES) - 1, nearest + 24) if first is None else first - 1
            spot = int(
                np.clip(np.searchsorted(_DISTANCES, self.expected_distance()), nearest, farthest)
            )
            if not self._refit_at(spot, _REFIT_DRAWS):
                return

    def sharpen(self) -> None:
        """Refit at the tipping point itself, since reweighting leaves few draws in a far tail."""
        if (first := self._bracket()[1]) is not None and self.effective[first] < 0.8:
            self._refit_at(first, _MOST_DRAWS)
            self.finish()

    def _refit_at(self, spot: int, count: int) -> bool:
        chosen = self.chosen | {self.parameter: self.candidates[spot].prior}
        if (draws := self.question.refit(chosen, count)) is not None:
            self._learn(draws, self.candidates[spot], spot)
        return draws is not None

    def result(self) -> Tipping:
        last, first = self._bracket()
        distance = self.expected_distance() if first is not None else _DISTANCES[last or 0]
        prior = self.move(distance)
        former, centre = (BatchPrior.of(p).quantile(0.5) for p in (self.move(0.0), prior))
        found = first is not None
        return Tipping(self.parameter, found, self.slid, float(distance), prior, centre, former)


def _log_density(prior: BatchPrior, values: Array) -> Array:
    low, high = prior.bounds
    return np.where((values >= low) & (values <= high), prior.logpdf(NUMPY, values), -np.inf)


def _mover(
    own: BatchPrior, values: Array, positive: bool
) -> tuple[Callable[[float], priors.Prior], bool]:
    """The prior at any signed distance, and whether it is the model's own prior, slid."""
    prior, levels = own.first(), (0.1587, 0.5, 0.8413)
    if own.proper and isinstance(prior, _ON_THE_LINE | _IN_LOGS):
        scale = (lambda x: x) if isinstance(prior, _ON_THE_LINE) else np.log
        low, _, high = scale(np.array([own.quantile(level) for level in levels]))
        if high - low < _VAGUE * np.ptp(np.quantile(scale(values), levels)):
            return lambda distance: _slid(prior, distance * (high - low) / 2), True
    low, centre, high = np.quantile(np.log(values) if positive else values, levels).tolist()
    kind, width = priors.LogNormal if positive else priors.Normal, (high - low) / 2
    return lambda distance: kind(centre + distance * width, width), False


def _slid(prior: priors.Prior, move: float) -> priors.Prior:
    """The same prior, moved along the parameter itself or along its logarithm."""
    if isinstance(prior, priors.Normal):
        return priors.Normal(prior.mu + move, prior.sigma)
    if isinstance(prior, priors.Uniform):
        return priors.Uniform(prior.lower + move, prior.upper + move)
    return scaled(prior, math.exp(min(max(move, -300), 300)))
