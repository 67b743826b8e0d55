"""How much the answer depends on the priors."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from bayes_ssr.common import checks
from bayes_ssr.common.errors import InputError, SSRError, collected_warnings, warn
from bayes_ssr.common.frames import for_display
from bayes_ssr.common.progress import Progress
from bayes_ssr.model import StressStrength
from bayes_ssr.model.problem import choose_priors
from bayes_ssr.model.stress_strength import problem_of, require_model
from bayes_ssr.results.base import draws_of, figures_of
from bayes_ssr.results.datatree import quiet_arviz
from bayes_ssr.results.posterior import SampledPosterior, require_posterior
from bayes_ssr.sampling.dispatch import draw_posterior, quickest_method

_THRESHOLD = 0.05  # ArviZ's
_DIAGNOSES = {
    (False, False): "Neither the prior nor the data move it much.",
    (False, True): "The data decide it; the prior has little influence.",
    (True, False): "The prior decides it; the data say little.",
    (True, True): "The prior matters too, and may conflict with the data. Try prior_sensitivity.",
}


def prior_sensitivity(
    model: StressStrength | SampledPosterior,
    priors: Mapping[str, Any],
    *,
    sweep: Iterable[float] | None = None,
    name: str = "R",
    ci_prob: float = 0.95,
    ci_kind: str = "hdi",
    draws: int = 1000,
    seed: int | None = None,
) -> Any:
    """Refit under other priors: by the exact method where it applies, and NUTS elsewhere.

    Parameters
    ----------
    model : StressStrength or Posterior
    priors : mapping
        Named alternatives, ``{"vague": {"shape": "gamma(0.1, 0.1)"}, "as is": {}}``; a
        parameter that is not named keeps the model's prior. With `sweep`, one set of priors
        with ``{}`` for the number to vary: ``{"shape": "gamma({}, 1)"}``.
    sweep : iterable of float, optional
    name : str
        The quantity or parameter to follow.
    ci_prob : float
    ci_kind : {"hdi", "eti"}
    draws : int
        In each of four chains.
    seed : int, optional
        One seed serves every row, so that their differences are not mostly noise.

    Returns
    -------
    pandas.DataFrame
        One row an alternative: ``estimate`` (the mean), ``lower``, ``upper``, ``lower_bound``,
        ``method`` and ``priors``.
    """
    model = require_model(
        model.model if isinstance(model, SampledPosterior) else model, "prior_sensitivity"
    )
    checks.choice("parameter or quantity", name, problem_of(model).specification.names)
    seed, rows = checks.seed(seed), {}
    variants = {
        label: model.replace(
            priors=problem_of(model).chosen_priors
            | choose_priors(problem_of(model).specification, changes)
        )
        for label, changes in _alternatives(priors, sweep).items()
    }
    said: set[str] = set()
    with Progress("Priors", len(variants)) as progress:
        for label, variant in variants.items():
            with collected_warnings() as messages:
                try:
                    post = draw_posterior(
                        variant, quickest_method(variant), draws=draws, seed=seed, progress=False
                    )
                except SSRError as error:
                    raise type(error)(f"Under the priors {label!r}: {error}") from None
            for message in (m for m in messages if m not in said):
                warn(f"Under the priors {label!r}: {message}")
            said.update(messages)
            figures = figures_of(post, name, ci_prob, ci_kind).values
            bound = draws_of(post).quantiles(name, [1 - ci_prob]).values[0]
            rows[label] = (*figures, bound, post.method, problem_of(variant).priors_text())
            progress.advance()
    columns = ["estimate", "lower", "upper", "lower_bound", "method", "priors"]
    table = pd.DataFrame(list(rows.values()), index=list(rows), columns=columns)
    table.index.name = (
        "prior" if sweep is None else "; ".join(f"{k} ~ {v}" for k, v in priors.items())
    )
    table.attrs = {"quantity": name, "ci_prob": ci_prob, "seed": seed}
    return for_display(
        table, rows if name in problem_of(model).specification.probabilities else (), columns[:4]
    )


def _alternatives(priors: Any, sweep: Iterable[float] | None) -> dict[Any, Any]:
    example = '{"vague": {"shape": "gamma(0.1, 0.1)"}}'
    entries = checks.mapping("priors", priors, example)
    if sweep is None:
        if not entries or not all(isinstance(entry, Mapping) for entry in entries.values()):
            raise InputError(f"Name each alternative, as in {example}, or give a sweep.")
        return entries
    values = [
        checks.number("Each value of sweep", value)
        for value in (sweep if isinstance(sweep, Iterable) else [sweep])
    ]
    if not values or not any(isinstance(text, str) and "{}" in text for text in entries.values()):
        raise InputError('A sweep needs values, and {} where they go: {"shape": "gamma({}, 1)"}.')
    return {
        value: {
            key: p.replace("{}", repr(value)) if isinstance(p, str) else p
            for key, p in entries.items()
        }
        for value in values
    }


def power_scaling(post: SampledPosterior) -> Any:
    """Diagnose the influence of prior and data by ArviZ's power-scaling, without refitting.

    Parameters
    ----------
    post : Posterior

    Returns
    -------
    pandas.DataFrame
        For each quantity and parameter, its sensitivity to the ``prior`` and to the
        ``likelihood`` (above 0.05 counts as sensitive) and a ``diagnosis`` in words.
    """
    import arviz_stats

    if "log_likelihood" not in require_posterior(post, "power_scaling").idata.children:
        raise InputError(
            "There are too many observations and draws to power-scale. Use prior_sensitivity."
        )
    names = [
        n for n in draws_of(post).names if not post.undefined_share(n) and post.draws(n).std() > 0
    ]
    table = pd.DataFrame(index=names)
    for group in ("prior", "likelihood"):
        terms = post.idata[f"log_{group}"].to_dataset()
        flat = all(float(values.std()) == 0 for values in terms.values())
        with quiet_arviz():
            found = None if flat else arviz_stats.psense(post.idata, var_names=names, group=group)
        table[group] = [0.0 if found is None else float(found[name]) for name in names]
    sensitive = (table > _THRESHOLD).itertuples(index=False, name=None)
    table["diagnosis"] = [_DIAGNOSES[pair] for pair in sensitive]
    return for_display(table)
