"""The parametric bootstrap, vectorised over resamples in bounded memory."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from bayes_ssr.common.cautions import Caution
from bayes_ssr.common.display import Card, Displayed
from bayes_ssr.common.errors import EstimationError, NotApplicableError, within_memory
from bayes_ssr.common.numerics.arrays import Array, blocks, quiet
from bayes_ssr.common.progress import Progress
from bayes_ssr.inference.classical.bounds import Ends
from bayes_ssr.inference.classical.maxima import Maxima
from bayes_ssr.model import StressStrength
from bayes_ssr.model.likelihood.joint import Likelihood
from bayes_ssr.model.simulation.replicates import draw_data, representable

Fitter = Callable[..., Maxima]  # with the arguments of `fit_batch`
_VALUES_AT_ONCE = 100_000


def refits(
    model: StressStrength, estimates: Mapping[str, float], fitter: Fitter, resamples: int, seed: int
) -> Iterator[tuple[Likelihood, Maxima]]:
    """Simulated data and their fits, a block at a time; data that overflow are left out."""
    rng, problem = np.random.default_rng(seed), model._problem
    specification, designs = problem.specification, problem.designs
    rows = sum(design.n for design in designs.values())
    with Progress("Bootstrap", resamples) as progress:
        for block in blocks(resamples, rows, _VALUES_AT_ONCE):
            count = block.stop - block.start
            data = draw_data(specification, designs, estimates, count, rng)
            usable = representable(specification, data)
            if usable.any():
                simulated = Likelihood(specification, {r: t.take(usable) for r, t in data.items()})
                yield simulated, fitter(simulated, estimates)
            progress.advance(count)


@dataclass(repr=False)
class Bootstrap(Displayed):
    """Refits to data simulated from a fit, under the same design.

    Attributes
    ----------
    resamples, seed : int
    infinite : int
        Refits whose maximum lay at infinity. Where the likelihood levels off there, the refit
        stays in the intervals with its limiting values; otherwise it is also in `failed`.
    failed : int
        Refits that gave no estimate and are left out.

    Notes
    -----
    The "boot-p" bound at level p is the p-quantile of the refits' estimates. The "boot-t" bound is
    estimate - se t, where t is the (1 - p)-quantile of (refit - estimate) / se(refit).

    References
    ----------
    .. [1] Tolba, A. H. et al. (2022). Statistical inference for stress-strength reliability using
       inverse Lomax lifetime distribution with mechanical engineering applications.
       doi:10.2298/TSCI22S1303T. The Boot-p and Boot-t methods.
    """

    resamples: int
    seed: int
    infinite: int
    failed: int
    _original: Maxima
    _blocks: list[tuple[Array, Maxima]]
    _found: dict[tuple[str, bool], Array] = field(default_factory=dict)

    @property
    def warnings(self) -> list[Caution]:
        """What to know about failed and infinite refits."""
        if not (self.failed or self.infinite):
            return []
        return [
            Caution(
                "failed_refits",
                f"Of {self.resamples:,} bootstrap refits, {self.infinite:,} ran to infinity and "
                f"{self.failed:,} gave no estimate. The interval keeps the limiting values of the "
                "former and leaves out the latter; if they are many, prefer the posterior.",
            )
        ]

    def estimates(self, name: str = "R") -> Array:
        """Return the estimate from each refit that gave one.

        Parameters
        ----------
        name : str

        Returns
        -------
        numpy.ndarray
        """
        self._original.require_name(name)
        return self._replicates(name, False)[0].copy()

    def _replicates(self, name: str, with_errors: bool) -> Array:
        if (name, with_errors) not in self._found:
            parts = [_figures(maxima, name, with_errors)[:, kept] for kept, maxima in self._blocks]
            self._found[name, with_errors] = np.hstack(parts)
        return self._found[name, with_errors]

    @quiet
    def _bounds(self, name: str, method: str, levels: Sequence[float]) -> tuple[Ends, int]:
        replicates = self._replicates(name, method == "boot-t")
        defined = ~np.isnan(replicates).any(axis=0)
        values, complements, errors = replicates[:, defined]
        mirrored, is_probability = 1 - np.array(levels), self._original.link(name).is_probability
        if not defined.any():
            ends = np.full((2, len(levels)), np.nan)
        elif method == "boot-p":
            ends = np.array([_quantile(values, levels), _quantile(complements, mirrored)])
        else:
            value, complement, error = _figures(self._original, name, True)[:, 0]
            # Differences of probabilities are taken at the end where they keep their digits.
            change = complement - complements if is_probability and value > 0.5 else values - value
            margin = error * _quantile(np.nan_to_num(change / errors), mirrored)
            ends = np.array([value - margin, complement + margin])
        return (ends[:1], ends[1:] if is_probability else None), int((~defined).sum())

    def _card(self) -> Card:
        title = f"Parametric bootstrap: {self.resamples:,} resamples, seed {self.seed}"
        return Card(title, facts=[("Infinite", str(self.infinite)), ("Failed", str(self.failed))])


def _figures(maxima: Maxima, name: str, with_errors: bool) -> Array:
    """Estimates, their complements if they are probabilities, and their standard errors."""
    link = maxima.link(name)
    centre, error = maxima.linked(name) if with_errors else (maxima.centre(name), 0.0)
    return np.array([link.inverse(centre), special.ndtr(-centre), error * link.slope(centre)])


def _quantile(values: Array, levels: Sequence[float] | Array) -> Array:
    return np.quantile(values, levels, method="weibull")


@within_memory("Use fewer resamples")
def bootstrap(
    model: StressStrength, original: Maxima, fitter: Fitter, resamples: int, seed: int
) -> Bootstrap:
    if any(terms.earlier for terms in model._problem.likelihood.data.values()):
        raise NotApplicableError(
            "The bootstrap does not apply: it repeats only the new test, and would take the "
            "earlier data to be free of error. Use mle's default interval, or the posterior."
        )
    estimates = {name: float(value[0]) for name, value in original.values().items()}
    kept, infinite = [], 0
    for _, maxima in refits(model, estimates, fitter, resamples, seed):
        infinite += int(maxima.optimum.unbounded.sum())
        kept.append((maxima.optimum.converged, maxima.without_data()))
    failed = resamples - sum(int(rows.sum()) for rows, _ in kept)
    if failed > resamples / 2:
        raise EstimationError(
            f"{failed:,} of {resamples:,} bootstrap refits gave no estimate, so the rest would "
            "mislead. Use the 'profile' interval, or the posterior."
        )
    return Bootstrap(resamples, seed, infinite, failed, original, kept)
