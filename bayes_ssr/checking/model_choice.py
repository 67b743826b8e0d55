"""Choose between models by leave-one-out cross-validation."""

import warnings
from collections.abc import Mapping
from typing import Any

import arviz_stats
import numpy as np
import xarray as xr

from bayes_ssr.common import checks
from bayes_ssr.common.errors import InputError, NotApplicableError, warn
from bayes_ssr.common.frames import for_display
from bayes_ssr.model.stress_strength import problem_of
from bayes_ssr.results import datatree
from bayes_ssr.results.base import draws_of, figures_of
from bayes_ssr.results.posterior import SampledPosterior, require_posterior
from bayes_ssr.samples import Censored, Progressive, Records, Sample, StepStress
from bayes_ssr.samples.base import terms_of
from bayes_ssr.samples.designs import one_row_a_unit
from bayes_ssr.samples.step_stress import without_step

_CLEAR_DIFFERENCE = 4  # in elpd


def compare_models(posteriors: Mapping[str, SampledPosterior], *, ci_prob: float = 0.95) -> Any:
    """Rank models of the same data by PSIS-LOO, over every unit of both roles at once.

    Parameters
    ----------
    posteriors : mapping of str to Posterior
    ci_prob : float

    Returns
    -------
    pandas.DataFrame
        Best first: ArviZ's ``rank``, ``elpd``, ``se``, ``p``, ``elpd_diff``, ``dse`` and
        ``weight``; the largest Pareto k and the number that are too large; then each model's
        ``R`` with its highest-density interval, and ``Pf``.

    Raises
    ------
    NotApplicableError
        For records, which are not exchangeable.

    Warns
    -----
    SSRWarning
        If a Pareto k is too large, or models that fit alike disagree widely on Pf.
    """
    posts = checks.mapping("posteriors", posteriors, '{"weibull": post1, "lognormal": post2}')
    if len(posts) < 2:
        raise InputError("compare_models needs at least two posteriors, each under a name.")
    data = [
        {
            role: without_step(s)
            for role, s in problem_of(
                require_posterior(post, "compare_models").model
            ).samples.items()
        }
        for post in posts.values()
    ]
    if any(other != data[0] for other in data):
        raise InputError(
            "The posteriors are not of the same data, so LOO cannot compare them. Refit on one "
            "data set."
        )
    if any(isinstance(sample, Records) for sample in data[0].values()):
        raise NotApplicableError(
            "LOO does not apply to records: each depends on the one before, so they are not "
            "exchangeable and none can be left out alone. Compare mle(model).aic, or use "
            "goodness_of_fit or test_shared."
        )
    with datatree.quiet_arviz():
        warnings.simplefilter("ignore", UserWarning)  # Said below, with the model's name.
        scores = {label: _loo(post) for label, post in posts.items()}
        table = arviz_stats.compare(scores, round_to="none")
    table = table[["rank", "elpd", "se", "p", "elpd_diff", "dse", "weight"]].copy()
    for label, score in scores.items():
        k = np.asarray(score.pareto_k)
        high = int((k > score.good_k).sum())
        figures = figures_of(posts[label], "R", ci_prob, "hdi").values
        columns = ["max_pareto_k", "high_pareto_k", "R", "R_lower", "R_upper", "Pf"]
        table.loc[label, columns] = [np.nanmax(k), high, *figures, posts[label].mean("Pf")]
        if high:
            warn(
                f"In the model {label!r}, {high} of {k.size} units have a Pareto k above "
                f"{score.good_k:.2f} (the largest is {np.nanmax(k):.2f}). Each sways the fit so "
                "much that its LOO score is unreliable; look at them in plots.qq."
            )
    alike = table[table["elpd_diff"].abs() < np.maximum(_CLEAR_DIFFERENCE, 2 * table["dse"])]
    if alike["Pf"].max() > 10 * alike["Pf"].min():
        warn(
            f"The data cannot tell {' from '.join(map(repr, alike.index))}, yet their Pf runs from "
            f"{alike['Pf'].min():.2g} to {alike['Pf'].max():.2g}. Report that range, not the "
            "winner."
        )
    return for_display(table.astype({"high_pareto_k": int}), posts, columns[2:])


def _by_unit(sample: Sample) -> Sample:
    """A row for each unit, so that a removed or grouped unit is left out on its own."""
    if isinstance(sample, StepStress):
        return StepStress(_by_unit(sample.sample), sample.change_time)
    if isinstance(sample, Progressive):
        counts = np.concatenate([np.ones(len(sample)), sample.removed])
        failed = np.arange(len(counts)) < len(sample)
        sample = Censored(
            np.tile(sample.values, 2)[counts > 0], failed[counts > 0], counts[counts > 0]
        )
    return one_row_a_unit(sample)


def _loo(post: SampledPosterior) -> Any:
    model, parameters = post.model, draws_of(post).parameters
    data = {
        r: terms_of(_by_unit(s), problem_of(model).specification.roles[r].bounds)
        for r, s in problem_of(model).samples.items()
    }
    table = datatree.pointwise(model, parameters, data)
    if table is None:
        raise InputError(
            "There are too many units and draws for LOO. Use fewer draws, or compare "
            "mle(model).aic."
        )
    tree = xr.DataTree.from_dict(
        {"posterior": datatree.by_draw(parameters), "log_likelihood": table}
    )
    return arviz_stats.loo(tree, pointwise=True)
