"""Default priors for samples with no failure, or too few to show their scatter.

Survivors bound a distribution from one side, so a wide prior puts nearly all its weight on very
safe values; and they say nothing of scatter, so no prior may take it from the proof loads. Here a
scatter that the data leave open is held at the value that is least favourable for the load at
hand. The prior on the level is then placed so that the bound on Pf is the classical one.
"""

from collections.abc import Mapping

import numpy as np
from scipy import special

from bayes_ssr import priors
from bayes_ssr.families.hazard import HazardFamily
from bayes_ssr.likelihood.joint import Likelihood
from bayes_ssr.likelihood.objective import Objective
from bayes_ssr.likelihood.one_sample import SampleLikelihood
from bayes_ssr.model import sparseness
from bayes_ssr.model.level_posterior import CONFIDENCE, LevelPosterior, Load, bisect
from bayes_ssr.numerics.arrays import Array, blocks, quiet
from bayes_ssr.priors.base import HELD_WIDTH, BatchPrior
from bayes_ssr.quantities.distributions import Constant
from bayes_ssr.specification.parameters import ACCELERATION, ROLES, Parameter

# Stands for the other role when one is fitted alone: a load on the safe side of all the data.
NO_LOAD = 1.0 + 2.0**-40
_PLAUSIBLE = 2.0  # the log-likelihood that a held value may give up against the best
_SCORES = np.linspace(-5, 5, 31)  # of the other role
_SPREAD_SCORES = np.linspace(-3.5, 3.5, 11)  # of a scatter that is known only roughly
_ALTERNATIVES, _MOST_LEVELS = 16, 500
_FURTHER = np.geomspace(12, 0.1, 14)  # in standard deviations of the level
_WIDEST_IN_LOGS = 25.0  # any wider, and a scale would overflow
type Priors = dict[str, BatchPrior]


def adapt(likelihood: Likelihood, ordinary: Priors) -> Priors:
    """The priors, with the defaults replaced for each data set that is sparse."""
    found = dict(ordinary)
    for role in likelihood.by_role:
        sparse = np.flatnonzero(_is_sparse(likelihood, role))
        for block in blocks(len(sparse), 1, 200):
            sets = sparse[block]
            own = {name: prior.take(sets) for name, prior in found.items()}
            for name, prior in _adapt_role(likelihood.take(sets), role, own).items():
                found[name] = found[name].put(sets, prior)
    if ACCELERATION in found and found[ACCELERATION].is_default:
        found[ACCELERATION] = _acceleration(likelihood, found)
    return found


@quiet
def depends_on_load(likelihood: Likelihood) -> Array:
    """For each data set, whether a role's default priors would look at the other role."""
    return np.any([_is_sparse(likelihood, role) for role in likelihood.by_role], axis=0)


def _is_sparse(likelihood: Likelihood, role: str) -> Array:
    part = likelihood.by_role[role]
    if not sparseness.may_be_sparse(part):
        return np.zeros(likelihood.size, dtype=bool)
    unseen = sparseness.scatter_unseen(part, _distance(part, _load(likelihood, role)))
    return (unseen > 0) | sparseness.stopped_with_few_failures(part)


def level_and_spreads(
    likelihood: Likelihood, role: str
) -> tuple[Parameter | None, list[Parameter]]:
    """The role's free level, if it has one to itself, and its other free parameters."""
    specification, population = likelihood.specification, likelihood.specification.roles[role]
    family = population.family
    slides = [local for local in family.parameters if family.kind(local) in ("location", "scale")]
    local = family.multiplier if isinstance(family, HazardFamily) else next(iter(slides), "")
    slots = {name: population.slots[name] for name in family.parameters}
    free = {n: specification.parameters[s] for n, s in slots.items() if isinstance(s, str)}
    level = free.pop(local, None)
    return level if level and level.roles == (role,) else None, list(free.values())


def _adapt_role(likelihood: Likelihood, role: str, given: Priors) -> Priors:
    part, load = likelihood.by_role[role], _load(likelihood, role)
    level, spreads = level_and_spreads(likelihood, role)
    distance = _distance(part, load)
    unseen = sparseness.scatter_unseen(part, distance)
    values = {name: _typical(likelihood, name, given)[:, None] for name in part.role.free}
    unknown = [p for p in spreads if _is_left_open(likelihood, p, role, given[p.name])]
    if level is None or not given[level.name].is_default:
        # The user's word on the level informs the scatter, whose prior only needs a centre.
        return {
            p.name: given[p.name].blend(
                given[p.name].about(_spreads(part, p, distance[:, None])[:, 0], 2.0), unseen
            )
            for p in unknown
        }
    del values[level.name]
    found, share, floor = {}, unseen, np.full(likelihood.size, -np.inf)
    log_weights = np.zeros((likelihood.size, 1))
    if unknown:
        searched = min(unknown, key=lambda p: p.kind not in ("shape", "spread"))
        widths = _least_favourable(part, level, searched, values, load)
        values[searched.name], floor = _spreads(part, searched, widths), _counted(part, load)
        # A gamma shape moves the mean too, and must not move it by more than the scatter.
        slack = HELD_WIDTH if part.role.family.support == "real" else widths[:, 0] / 10
        held = np.minimum(HELD_WIDTH, slack)
        found = {p.name: given[p.name].about(values[p.name][:, 0], held) for p in unknown}
    else:
        share = np.maximum(unseen * bool(spreads), sparseness.stopped_with_few_failures(part))
        if spreads:
            values[spreads[0].name] = _roughly_known(likelihood, spreads[0], role, given)
            log_weights = -0.5 * _SPREAD_SCORES[None] ** 2
    grid = LevelPosterior(part, level, values, load)
    found[level.name] = _calibrated(grid, given[level.name], log_weights, floor)
    return {name: given[name].blend(prior, share) for name, prior in found.items()}


def _is_left_open(likelihood: Likelihood, spread: Parameter, role: str, prior: BatchPrior) -> bool:
    """Whether neither the user nor the other sample says anything about it."""
    others = [likelihood.by_role[other] for other in spread.roles if other != role]
    shown = any(sparseness.measured(part.terms).min() > 1 for part in others)
    return prior.is_default and not shown and not prior.is_held.all()


def _typical(likelihood: Likelihood, name: str, given: Priors) -> Array:
    prior = given[name]
    if not prior.is_default and prior.proper:
        return np.full(likelihood.size, prior.quantile(0.5))
    return prior.started(likelihood.guesses[name])


def _roughly_known(likelihood: Likelihood, spread: Parameter, role: str, given: Priors) -> Array:
    """Values of a scatter that a chosen prior, or the other sample, speaks to."""
    prior, centre = given[spread.name], _typical(likelihood, spread.name, given)[:, None]
    if not prior.is_default and prior.proper:
        floor = prior.cdf(0.0) if prior.bounds[0] < 0 else 0.0
        levels = floor + (1 - floor) * special.ndtr(_SPREAD_SCORES)
        return np.array([[prior.quantile(p) for p in levels]])
    seen = sum(sparseness.measured(likelihood.data[other]) for other in spread.roles)
    deviation = np.where(prior.is_held, HELD_WIDTH, 0.8 / np.sqrt(np.maximum(seen, 1)))
    return centre * np.exp(deviation[:, None] * _SPREAD_SCORES)


def _load(likelihood: Likelihood, role: str) -> Load:
    """The other role; if it is measured, at the unfavourable end of what its data allow."""
    specification, other = likelihood.specification, ROLES[1 - ROLES.index(role)]
    transform, own = specification.roles[role].transform, likelihood.by_role[role].summary
    log_weights, towards = special.log_softmax(-0.5 * _SCORES**2), 1 if role == "strength" else -1
    if (known := specification.known.get(other)) == Constant(NO_LOAD):
        return Load((own.lowest if role == "strength" else own.highest)[:, None], np.zeros(1))
    if isinstance(known, Constant):
        points, log_weights = transform.from_value(np.array([known.value])), np.zeros(1)
    elif known is not None:
        points = transform.convert(known.at_score(_SCORES), known.transform)
    else:
        part = likelihood.by_role[other]
        fitted = part.role.parametric({n: v[:, None] for n, v in likelihood.start.items()})
        seen = sparseness.measured(part.terms)[:, None]
        doubt = 1.3 / np.sqrt(np.maximum(seen, 1))
        t = fitted.at_score(_SCORES * (1 + doubt) + towards * doubt)
        extreme = part.summary.highest if role == "strength" else part.summary.lowest
        points = transform.convert(np.where(seen > 1, t, extreme[:, None]), fitted.transform)
    return Load(np.broadcast_to(points, (likelihood.size, len(log_weights))), log_weights)


def _distance(part: SampleLikelihood, load: Load) -> Array:
    """How far apart the data and the bulk of the other role lie, on the line."""
    bulk = load.points[:, load.log_weights > load.log_weights.max() - 2.5]
    gaps = np.maximum(part.summary.highest[:, None] - bulk, bulk - part.summary.lowest[:, None])
    gap = np.where(np.isfinite(gaps), gaps, 0.0).max(axis=1)
    return np.where(gap > 0, gap, 1e-3 * (np.abs(part.summary.centre) + 1))


def _spreads(part: SampleLikelihood, spread: Parameter, widths: Array) -> Array:
    """The values of the parameter at which the family is about this wide on its line."""
    family, centre = part.role.family, part.summary.centre[:, None] + 0 * widths
    found, wider = (np.asarray(family.start(centre, w)[spread.local]) for w in (widths, 2 * widths))
    if (found != wider).any():
        return found
    return found * widths**3 if spread.kind == "scale" else 1 / widths


def _least_favourable(
    part: SampleLikelihood,
    level: Parameter,
    spread: Parameter,
    values: Mapping[str, Array],
    load: Load,
) -> Array:
    """The plausible width on the line that gives the highest bound, as (data sets, 1).

    As the width grows without end, every unit becomes one trial of the same probability.
    """
    distance = _distance(part, load)
    narrowest, widest = distance / 300, 100 * distance
    if part.role.family.support != "real":
        narrowest, widest = np.maximum(narrowest, 3e-4), np.full(len(distance), _WIDEST_IN_LOGS)
    widths = np.geomspace(narrowest, widest, _ALTERNATIVES, axis=1)
    candidates = _spreads(part, spread, widths)
    grid = LevelPosterior(part, level, {**values, spread.name: candidates}, load)
    # A measured value's density falls with the width alone, which is no evidence against it.
    evidence = grid.log_evidence + sparseness.measured(part.terms)[:, None] * np.log(widths)
    plausible = evidence > evidence.max(axis=1, keepdims=True) - _PLAUSIBLE
    plausible[:, -1] = True
    log_bounds = np.where(plausible, np.nan_to_num(grid.log_bounds(), nan=-np.inf), -np.inf)
    widest = np.maximum(np.log(binomial_bound(part)), log_bounds[:, -1])
    widest_wins = log_bounds.max(axis=1) < widest + 0.1
    chosen = np.where(widest_wins, _ALTERNATIVES - 1, log_bounds.argmax(axis=1))
    return np.take_along_axis(widths, chosen[:, None], axis=1)


def binomial_bound(part: SampleLikelihood) -> Array:
    """On the share of units that fail the test."""
    return _binomial(*sparseness.harmless_and_other(part))


def _binomial(harmless: Array, others: Array) -> Array:
    return special.betaincinv(others + 1, np.maximum(harmless, 1e-3), CONFIDENCE)


def _counted(part: SampleLikelihood, load: Load) -> Array:
    """The log of the bound on Pf with no family: a survivor vouches for loads up to its own."""
    towards = 1 if part.role.name == "strength" else -1
    levels, units = towards * part.in_use(part.terms.value), sparseness.harmless_units(part)
    others, bounds = sparseness.harmless_and_other(part)[1], np.empty(len(units))
    for k, points in enumerate(np.sort(towards * load.points, axis=1)):
        order = np.argsort(-levels[k])
        tried = np.linspace(0, len(order) - 1, min(len(order), _MOST_LEVELS)).round().astype(int)
        level, above = levels[k, order][tried], np.cumsum(units[k, order])[tried]
        if len(points) == 1:
            within = level >= points[0] - 1e-12 * abs(points[0])
        else:
            within = special.ndtr(np.interp(level, points, _SCORES, -np.inf, np.inf))
        bounds[k] = 1 - (within * (1 - _binomial(above, others[k]))).max()
    return np.log(bounds)


def _calibrated(
    grid: LevelPosterior, like: BatchPrior, log_weights: Array, floor: Array
) -> BatchPrior:
    """A prior of the ordinary kind under which the bound is the ideal one, or the `floor`."""
    weights = special.softmax(grid.log_ideal + log_weights[..., None], axis=(1, 2))
    # Pf orders the nodes; q breaks the ties where Pf has rounded to 0 or 1.
    risk = grid.log_pf(grid.values) + 1e-4 * grid.logit
    cell = np.abs(np.gradient(risk, axis=2)) + 1e-12

    def beyond(limit: Array, mass: Array) -> Array:
        return (mass * np.clip(0.5 + (risk - limit[:, None, None]) / cell, 0, 1)).sum(axis=(1, 2))

    ends = risk.min(axis=(1, 2)), risk.max(axis=(1, 2))
    ideal = bisect(lambda limit: 1 - CONFIDENCE - beyond(limit, weights), *ends)
    limit = np.maximum(ideal, np.minimum(floor + 1e-4 * floor, -0.02))
    mean, deviation = (moment[:, 0, 0] for moment in grid.moments(grid.u, weights, axes=(1, 2)))
    unsafe = np.sign(grid.u[:, 0, -1] - grid.u[:, 0, 0])
    # The prior may reach further to the safe side than the grid, where the likelihood is level.
    further = grid.u[..., :1] - (unsafe * deviation)[:, None, None] * _FURTHER
    u = np.concatenate([further, grid.u], axis=2)
    loglik = np.pad(grid.loglik, [(0, 0), (0, 0), (len(_FURTHER), 0)], "edge")
    log_cells = loglik + np.log(np.abs(np.gradient(u, axis=2))) + log_weights[..., None]
    # Against a scatter that varies, a wide prior would shift weight to the narrowest one.
    width = deviation * (3.0 if grid.shape[1] == 1 else 1.2)

    def numbers(x: Array) -> Array:
        """Hyperparameters that lean further to the unsafe side as x grows."""
        if not isinstance(like.prior, priors.Gamma):
            return np.array([mean + unsafe * x * width, width])
        shape = np.where(unsafe > 0, np.exp(x / 3), 1.0)
        return np.array([shape, np.exp(np.where(unsafe > 0, -9.0, x) - mean)])

    def excess(x: Array) -> Array:
        first, second = numbers(x)[..., None, None]
        if isinstance(like.prior, priors.Gamma):
            log_prior = first * u - second * np.exp(u)
        else:
            log_prior = -0.5 * ((u - first) / second) ** 2
        mass = special.softmax(log_cells + log_prior, axis=(1, 2))
        return beyond(limit, mass[..., len(_FURTHER) :]) - (1 - CONFIDENCE)

    found = numbers(bisect(excess, np.full(grid.sets, -4.0), np.full(grid.sets, 24.0)))
    start = mean if grid.level.lower < 0 else np.exp(mean)
    return BatchPrior(like.prior, found, is_default=True, start=start)


def _acceleration(likelihood: Likelihood, given: Priors) -> BatchPrior:
    """Held where the failures all fall on one side of the step, and so cannot measure it.

    With none at all, the test gets no credit for its acceleration. With none before the step,
    a greater acceleration always fits as well and is safer, so the least favourable one that
    fits is taken.
    """
    prior, stepped = given[ACCELERATION], likelihood.specification.parameters[ACCELERATION].roles
    failures = sum(likelihood.by_role[role].failures for role in stepped)
    prior = prior.blend(prior.about(np.ones(likelihood.size), HELD_WIDTH), failures == 0)
    sets = np.flatnonzero((likelihood.failures_after_step == failures) & (failures > 1))
    if not sets.size or ACCELERATION in likelihood.ceilings:
        return prior
    tried = np.exp(np.arange(0, 12.1, 0.5))
    copies = np.repeat(sets, len(tried))
    own = {name: each.take(copies) for name, each in given.items()}
    own[ACCELERATION] = own[ACCELERATION].about(np.tile(tried, len(sets)), HELD_WIDTH)
    objective = Objective(likelihood.take(copies), own, collapse=False)
    values = objective.complete(objective.mode(tolerance=1e-2).point)
    height = objective.likelihood(
        {n: v[:, None] for n, v in values.items()}, np.arange(len(copies))
    )
    log_pf = likelihood.specification.evaluate(values, ["Pf"]).logs["Pf"][0]
    height, log_pf = (
        np.nan_to_num(table, nan=-np.inf).reshape(len(sets), -1) for table in (height, log_pf)
    )
    plausible = height > height.max(axis=1, keepdims=True) - _PLAUSIBLE
    worst = tried[np.where(plausible, log_pf, -np.inf).argmax(axis=1)]
    return prior.put(sets, prior.take(sets).about(worst, HELD_WIDTH))
