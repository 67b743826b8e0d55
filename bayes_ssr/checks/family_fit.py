"""One role's data under one family: its maximum, and the quick test of fit behind a verdict.

The test is a parametric bootstrap with a fixed seed, so its answer depends on the data alone. It
stops as soon as no further resample could bring a rejection, which for a sound fit is at once.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np

from bayes_ssr.checks.distances import AD, EXTREME, distances, has_intervals
from bayes_ssr.checks.rounding import Rounding, rounding_of
from bayes_ssr.common.errors import InputError, NotApplicableError
from bayes_ssr.common.numerics.arrays import Array, quiet
from bayes_ssr.common.progress import Progress
from bayes_ssr.inference.classical.maxima import Maxima, fit_batch
from bayes_ssr.model.batch import Batch
from bayes_ssr.model.likelihood.joint import Likelihood
from bayes_ssr.model.simulation.replicates import draw_data, representable
from bayes_ssr.model.specification import Specification
from bayes_ssr.samples.designs import Design

REJECTED_AT = 0.02  # for each role, so that a sound model of two is doubted 4% of the time
RESAMPLES, FEW_RESAMPLES, _FIRST_RESAMPLES = 399, 99, 49
_ENOUGH_EXCEEDANCES = 4  # out of all the resamples, this many already give a p above the level
_VALUES_AT_ONCE = 100_000


def simulated_fits(
    specification: Specification,
    designs: Mapping[str, Design],
    truth: Mapping[str, Array],
    roundings: Mapping[str, Rounding | None],
    rng: np.random.Generator,
    fitter: Callable[..., Maxima] = fit_batch,
) -> tuple[Likelihood, Maxima] | None:
    """A data set for each row of `truth`, rounded as the real one was, and the fits to them.

    Data that overflow are left out; None if all do.
    """
    columns = {name: value[:, None] for name, value in truth.items()}
    data = draw_data(specification, designs, columns, len(next(iter(truth.values()))), rng)
    usable = representable(specification, data)
    if not usable.any():
        return None
    for role, terms in data.items():
        rounding = roundings.get(role)
        data[role] = (rounding.apply(terms) if rounding else terms).take(usable)
    simulated = Likelihood(specification, data)
    return simulated, fitter(simulated, {name: value[usable] for name, value in truth.items()})


@quiet
def p_values(
    likelihood: Likelihood, maxima: Maxima, design: Design, resamples: int = RESAMPLES
) -> Array:
    """For each data set of one role, the p-value of its family; NaN if it has too few failures.

    It joins the Anderson-Darling test and that of the most dangerous value. The data sets of a
    batch, which come from one simulated test, share their resamples.
    """
    specification = likelihood.specification
    ((role, population),) = specification.roles.items()
    terms, estimates = likelihood.data[role], maxima.values()
    enough = likelihood.by_role[role].failures > max(len(specification.parameters), 1)
    testable = np.flatnonzero(maxima.finite & enough)
    found = np.full(likelihood.size, np.nan)
    if not testable.size:
        return found
    rounding = rounding_of(terms, population.bounds) if likelihood.size == 1 else None
    intervals, rng = has_intervals(terms), np.random.default_rng(0)
    observed = distances(population, terms, estimates, intervals, rounding)[[AD, EXTREME]]
    observed = observed[:, testable, None]

    exceeded, usable, done = np.zeros(observed.shape[:2]), 0, 0
    with Progress("Testing the fit", resamples) as progress:
        for count in _block_sizes(design.n, resamples):
            rows = testable[np.arange(done, done := done + count) % testable.size]
            truth = {name: value[rows] for name, value in estimates.items()}
            if refitted := simulated_fits(
                specification, {role: design}, truth, {role: rounding}, rng
            ):
                simulated, refits = refitted
                null = distances(
                    population, simulated.data[role], refits.values(), intervals, rounding
                )
                null = null[[AD, EXTREME]][:, None, refits.optimum.converged]
                exceeded += (~(null < observed - 1e-9)).sum(axis=2)
                usable += null.shape[2]
            progress.advance(count)
            if exceeded.min() >= _ENOUGH_EXCEEDANCES:
                break
    if usable >= done / 2:
        smaller = (exceeded.min(axis=0) + 1) / (usable + 1)
        found[testable] = 1 - (1 - smaller) ** 2  # Sidak's allowance for taking the worse of two
    return found


def design_in(batch: Batch, role: str) -> Design:
    if role not in batch.designs:
        raise NotApplicableError(f"These {role} data are not those of a test that can be repeated.")
    return batch.designs[role]


def _worst_of(p_values: Sequence[float]) -> Array:
    """One p-value for several independent tests, of which some or all may be NaN."""
    made = [p for p in p_values if not np.isnan(p)]
    return np.array([1 - (1 - min(made)) ** len(made) if made else np.nan])


def p_value_words(p_value: float) -> str:
    """The smallest p-value that the resamples can give is only a bound."""
    return f"p {'<=' if p_value < 2.5 / RESAMPLES else '='} {p_value:.1g}"


def _block_sizes(rows: int, resamples: int) -> Sequence[int]:
    most = min(max(1, _VALUES_AT_ONCE // rows), resamples // 2)
    first = min(_FIRST_RESAMPLES, most)
    return np.diff([0, *range(first, resamples, most), resamples]).tolist()


def highest_loglik(likelihood: Likelihood, maxima: Maxima) -> Array:
    """The maximised log-likelihood of each data set; NaN where there is no finite maximum."""
    columns = {name: value[:, None] for name, value in maxima.values().items()}
    return np.where(maxima.finite, likelihood(columns, maxima.rows)[:, 0], np.nan)


class RoleFit:
    """The maximum likelihood fit of each data set of a batch that has data in one role.

    The attributes in the singular are those of the first data set.
    """

    def __init__(self, batch: Batch) -> None:
        self.batch = batch
        (self.role,) = batch.specification.roles
        self._with_failures = np.flatnonzero(batch.likelihood.by_role[self.role].failures)

    @cached_property
    def _likelihood(self) -> Likelihood:
        return self.batch.take(self._with_failures).likelihood

    @cached_property
    def maxima(self) -> Maxima:
        """Of the data sets that have a failure."""
        return fit_batch(self._likelihood)

    @cached_property
    def estimates(self) -> dict[str, Array]:
        """As (data sets, 1); NaN where there is no finite maximum."""
        found = {
            n: np.full((self.batch.size, 1), np.nan) for n in self.batch.specification.parameters
        }
        if self._with_failures.size:
            for name, values in self.maxima.values().items():
                found[name][self._with_failures, 0] = np.where(self.maxima.finite, values, np.nan)
        return found

    @cached_property
    def design(self) -> Design:
        """What the test of fit simulates."""
        return design_in(self.batch, self.role)

    @cached_property
    def logliks(self) -> Array:
        """NaN where there is no finite maximum."""
        found = np.full(self.batch.size, np.nan)
        if self._with_failures.size:
            found[self._with_failures] = highest_loglik(self._likelihood, self.maxima)
        return found

    @cached_property
    def p_values(self) -> Array:
        """Of the test of fit; NaN where the data cannot test the family."""
        return self._test(RESAMPLES)

    @property
    def loglik(self) -> float:
        return float(self.logliks[0])

    @property
    def p_value(self) -> float:
        return float(self.p_values[0])

    @property
    def rejected(self) -> bool:
        return self.p_value <= REJECTED_AT

    @cached_property
    def rough_p_value(self) -> float:
        """For a table, where nothing is decided by it. It does not go below 0.02."""
        return self.p_value if "p_values" in vars(self) else float(self._test(FEW_RESAMPLES)[0])

    def _test(self, resamples: int) -> Array:
        found = np.full(self.batch.size, np.nan)
        if not self.batch.specification.parameters or np.isnan(self.logliks).all():
            return found
        try:
            if (tests := self.batch.separate_tests()) != [self.batch]:
                return _worst_of([RoleFit(each)._test(resamples)[0] for each in tests])
            if (fewer := self.batch.for_test_of_fit()) is not self.batch:
                return RoleFit(fewer)._test(resamples)
            design = self.design
        except InputError:  # This test cannot be simulated.
            return found
        found[self._with_failures] = p_values(self._likelihood, self.maxima, design, resamples)
        return found
