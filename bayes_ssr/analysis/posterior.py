"""The posterior that a user holds, and the two ways to get one."""

import os
from collections.abc import Iterable
from os import PathLike

from bayes_ssr.families import Family
from bayes_ssr.model import StressStrength
from bayes_ssr.results.posterior import SampledPosterior
from bayes_ssr.sampling.dispatch import draw_posterior


class Posterior(SampledPosterior):
    """A posterior distribution, made by `sample` or `load`.

    In every method, `name` is "R", "Pf", another quantity or a parameter.

    Attributes
    ----------
    model : StressStrength
    method : str
    seed : int
        The seed used, even if none was given.
    diagnostics : Diagnostics
    warnings : list of str
        Every warning issued for this fit.
    """

    def save(self, path: str | PathLike[str]) -> None:
        """Write one netCDF file, which `load` and ArviZ both open.

        Parameters
        ----------
        path : path-like
            An existing file is replaced only once the new one is complete.
        """
        from bayes_ssr.io import saved

        saved.save(self, path)

    def report(
        self,
        path: str | PathLike[str],
        require: float | None = None,
        *,
        ci_prob: float = 0.95,
        ci_kind: str = "hdi",
    ) -> None:
        """Write a self-contained HTML report.

        Parameters
        ----------
        path : path-like
        require : float, optional
            A required R, on which the report states a pass or fail.
        ci_prob : float
        ci_kind : {"hdi", "eti"}
        """
        from bayes_ssr.report import report

        report(self, path, require, ci_prob, ci_kind)


def publish(sampled: SampledPosterior) -> Posterior:
    """The same draws, with the methods that need the upper layers."""
    post = Posterior.__new__(Posterior)
    vars(post).update(vars(sampled))
    return post


def sample(
    model: StressStrength,
    method: str = "nuts",
    *,
    draws: int | None = None,
    tune: int | None = None,
    chains: int = 4,
    seed: int | None = None,
    target_accept: float | None = None,
    progress: bool = True,
) -> Posterior:
    """Draw from the posterior, and check the draws.

    Parameters
    ----------
    model : StressStrength
    method : {"nuts", "metropolis", "exact"}
        NUTS compiles once for each model structure. "exact" gives independent draws from a grid
        in milliseconds, wherever that grid has at most three dimensions.
    draws : int, optional
        Draws in each chain: 1,000, or 5,000 for Metropolis.
    tune : int, optional
        Tuning steps in each chain: 400, or 1,000 for Metropolis. Exact draws need none.
    chains : int
    seed : int, optional
        The same seed gives the same draws. If left out, one is chosen and recorded.
    target_accept : float, optional
        For NUTS. By default 0.85, with one more run at 0.99 if any transition diverges.
    progress : bool
        Whether to show progress when sampling takes long.

    Returns
    -------
    Posterior

    Raises
    ------
    ImproperPosteriorError
        If a Jeffreys prior leaves no posterior.
    NotApplicableError
        If the exact method does not cover the model.

    Warns
    -----
    SSRWarning
        If sampling did not converge, or there is another reason to doubt the answer.
    """
    return publish(
        draw_posterior(
            model,
            method,
            draws=draws,
            tune=tune,
            chains=chains,
            seed=seed,
            target_accept=target_accept,
            progress=progress,
        )
    )


def load(
    path: str | os.PathLike[str], *, families: Iterable[Family | type[Family]] = ()
) -> Posterior:
    """Open a posterior written by `Posterior.save`, in this or any earlier release.

    Parameters
    ----------
    path : path-like
    families : list of Family, optional
        The user-defined families that the model uses; a file never holds code.

    Returns
    -------
    Posterior
    """
    from bayes_ssr.io import saved

    return publish(saved.read(path, families))
