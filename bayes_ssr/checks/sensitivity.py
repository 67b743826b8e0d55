"""How much the answer depends on the priors."""

from collections.abc import Hashable, Iterable, Mapping

import numpy as np
import pandas as pd
import xarray as xr

from bayes_ssr.checks.prior_conflict import conflicts
from bayes_ssr.checks.reversal import Reversal, prior_reversal, quick_refit
from bayes_ssr.common import validate
from bayes_ssr.common.cautions import Caution, silenced, warn
from bayes_ssr.common.errors import InputError, NotApplicableError, SSRError
from bayes_ssr.common.frames import for_display
from bayes_ssr.common.numerics.arrays import Array, normal_score, quiet
from bayes_ssr.common.progress import Progress
from bayes_ssr.inference import datatree
from bayes_ssr.inference.cautions.priors import require_scatter
from bayes_ssr.inference.draws import Draws
from bayes_ssr.inference.posterior import Posterior, require_posterior
from bayes_ssr.inference.requirement import Requirement
from bayes_ssr.inference.sampling import Chains, draw_posterior, quickest_method
from bayes_ssr.model import StressStrength
from bayes_ssr.model.batch import choose_priors
from bayes_ssr.model.problem import Problem
from bayes_ssr.model.stress_strength import require_model

_SENSITIVE = 0.05  # ArviZ's threshold
_SHIFTED = 0.3  # posterior standard deviations; as far as a 95% bound is from a 91% one
_MOST_EVALUATIONS = 500_000_000  # rows of data times draws


def prior_sensitivity(
    model: StressStrength | Posterior,
    priors: Mapping[str, object] | None = None,
    *,
    require: float | None = None,
    sweep: Iterable[float] | None = None,
    name: str = "R",
    ci_prob: float = 0.95,
    ci_kind: str = "hdi",
    draws: int = 1000,
    seed: int | None = None,
) -> pd.DataFrame:
    """Refit under other priors: by the exact method where it applies, and NUTS elsewhere.

    Parameters
    ----------
    model : StressStrength or Posterior
    priors : mapping, optional
        Named alternatives, ``{"vague": {"shape": "gamma(0.1, 0.1)"}, "as is": {}}``; a
        parameter that is not named keeps the model's prior. With `sweep`, one set of priors
        with ``{}`` for the number to vary: ``{"shape": "gamma({}, 1)"}``. If left out, the rows
        are the model's priors, the defaults, and each parameter's tipping prior for `require`.
    require : float, optional
        A required reliability. Each row gets a verdict, and the table says how far the prior
        would have to move to reverse the model's own.
    sweep : iterable of float, optional
    name : str
        The quantity or parameter to follow.
    ci_prob : float
        The level of the intervals, the bound and the verdict.
    ci_kind : {"hdi", "eti"}
    draws : int
        In each of four chains.
    seed : int, optional
        One seed serves every row, so that their differences are not mostly noise.

    Returns
    -------
    pandas.DataFrame
        One row an alternative: ``estimate`` (the mean), ``lower``, ``upper``, ``lower_bound``,
        ``method`` and ``priors``. With `require` also ``probability`` (that it is met) and
        ``passed``; ``attrs["reversal"]`` then has the answer as data, and ``attrs["note"]`` in
        words.

    Examples
    --------
    >>> model = StressStrength(strength=[452, 471, 488, 503, 515, 540], stress=300, family="normal")
    >>> table = prior_sensitivity(model, require=0.99, seed=1)
    >>> list(table.index)
    ['as is', 'tipping sigma_strength', 'tipping mu_strength']
    """
    given = model if isinstance(model, Posterior) else None
    model = require_model(_model_of(given) if given else model, "prior_sensitivity")
    problem, seed = model._problem, validate.seed(seed)
    validate.choice("parameter or quantity", name, problem.specification.names)
    if priors is None and (require is None or sweep is not None):
        raise InputError("Give the priors to compare, or require=... to find those that matter.")
    changes = {} if priors is None else _alternatives(priors, sweep)
    variants = {
        label: model.replace(priors=problem.chosen_priors | choose_priors(problem.specification, c))
        for label, c in changes.items()
    }
    said = set(problem.cautions)

    def fit(label: Hashable, variant: StressStrength) -> Posterior:
        try:
            asked = Chains.checked(quickest_method(variant), draws, progress=False)
            post = draw_posterior(variant, asked, seed)
        except SSRError as error:
            raise type(error)(f"Under the priors {label!r}: {error}") from None
        for caution in post.warnings:
            if caution not in said:
                warn(Caution(caution.code, f"Under the priors {label!r}: {caution}"))
        said.update(post.warnings)
        return post

    attrs: dict[Hashable, object] = {"quantity": name, "ci_prob": ci_prob, "seed": seed}
    own = given
    if require is not None:
        own = given or fit("as is", model)
        reversal = prior_reversal(own, require, ci_prob, name, every_parameter=True)
        attrs |= {"require": require, "reversal": reversal.to_dict(), "note": reversal.sentence}
        variants = variants or _telling_variants(model, reversal)

    rows = {}
    with Progress("Priors", len(variants)) as progress:
        for label, variant in variants.items():
            post = own if own and variant is model else fit(label, variant)
            rows[label] = _row(post, name, ci_prob, ci_kind, require)
            progress.advance()
    table = pd.DataFrame(list(rows.values()), index=list(rows))
    swept = "; ".join(f"{key} ~ {text}" for key, text in (priors or {}).items())
    table.index.name, table.attrs = "prior" if sweep is None else swept, attrs
    probabilities = rows if name in problem.specification.probabilities else ()
    return for_display(table, probabilities, ("estimate", "lower", "upper", "lower_bound"))


def _model_of(post: Posterior) -> StressStrength:
    if not post._has_model:
        raise NotApplicableError(
            "This posterior came from your own PyMC model, which holds its priors. Change them "
            "there, or use arviz.psense_summary."
        )
    return post.model


def _row(
    post: Posterior, name: str, ci_prob: float, ci_kind: str, require: float | None
) -> dict[str, object]:
    figures = post._figures(name, ci_prob, ci_kind).values
    row: dict[str, object] = dict(zip(("estimate", "lower", "upper"), figures, strict=True))
    row["lower_bound"] = post._draws.quantiles(name, [1 - ci_prob]).values[0]
    if require is not None:
        passed = Requirement.checked(name, require, ci_prob).met_in(post._draws)
        row |= {"probability": float((post._draws[name] > require).mean()), "passed": passed}
    return row | {"method": post.method, "priors": _model_of(post)._problem.priors_text()}


def _telling_variants(model: StressStrength, reversal: Reversal) -> dict[Hashable, StressStrength]:
    chosen = model._problem.chosen_priors
    variants: dict[Hashable, StressStrength] = {"as is": model}
    if chosen:
        variants["defaults"] = model.replace(priors=None)
    for tipping in reversal.tippings:
        if tipping.found:
            changed = chosen | {tipping.parameter: tipping.prior}
            variants[f"tipping {tipping.parameter}"] = model.replace(priors=changed)
    return variants


def _alternatives(
    priors: object, sweep: Iterable[float] | None
) -> dict[Hashable, Mapping[str, object]]:
    example = '{"vague": {"shape": "gamma(0.1, 0.1)"}}'
    entries = validate.mapping("priors", priors, example)
    if sweep is None:
        if not entries or not all(isinstance(entry, Mapping) for entry in entries.values()):
            raise InputError(f"Name each alternative, as in {example}, or give a sweep.")
        return dict(entries.items())
    values = [
        validate.number("Each value of sweep", value)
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


@quiet
def power_scaling(post: Posterior) -> pd.DataFrame:
    """Diagnose whether the prior or the data decide each quantity and parameter.

    It uses ``arviz.psense``, which raises the prior or the likelihood to a power near 1 and sees
    how far the posterior moves. A very firm prior hardly responds to that, so priors that you
    chose are also compared with the defaults, where the exact method can refit the model. A
    conflict is named only if `Posterior.evidence` finds one.

    Parameters
    ----------
    post : Posterior

    Returns
    -------
    pandas.DataFrame
        For each quantity and parameter, its sensitivity to the ``prior`` and to the
        ``likelihood`` (above 0.05 counts as sensitive), a ``diagnosis`` in words, and the
        ``shift`` of its one-sided 95% bound from that under the default priors, in posterior
        standard deviations (above 0.3 counts).
    """
    problem, draws = _model_of(require_posterior(post, "power_scaling"))._problem, post._draws
    require_scatter(problem, "prior to scale")
    names = [n for n in draws.names if n not in draws.beside and not draws.undefined_share(n)]
    lines = {name: line for name in names if np.ptp(line := _on_line(problem, draws, name))}
    logs, seed = _scalable(post), post.seed or 0
    table = _sensitivities(logs, {name: _with_all_digits(draws, name) for name in lines})
    table["diagnosis"], table["shift"] = "", np.nan if problem.chosen_priors else 0.0
    if problem.chosen_priors and (refit := quick_refit(problem, {}, seed, draws["R"].size)):
        table["shift"] = [_shift(problem, draws, refit, name) for name in lines]

    # A few extreme draws rule ArviZ's figure for a skewed quantity, such as a small Pf.
    in_bulk = _sensitivities(logs, lines, ["prior"]).prior
    matters = (in_bulk > _SENSITIVE) | (table["shift"] > _SHIFTED)
    contradicted = [conflict.name for conflict in conflicts(problem)]
    if contradicted:  # With no refit to say otherwise, such a prior may move anything.
        matters |= table.index.isin(contradicted) | table["shift"].isna()
    table["diagnosis"] = [_diagnosis(table.loc[n], matters[n], contradicted) for n in lines]
    return for_display(table)


def _scalable(post: Posterior) -> dict[str, xr.Dataset]:
    """The likelihood goes in as one sum, since that of lots or records has no term for a unit."""
    problem, draws = post.model._problem.as_fitted, post._draws
    if problem.likelihood.rows * draws["R"].size > _MOST_EVALUATIONS:
        raise InputError(
            "There are too many observations and draws to power-scale. Use prior_sensitivity."
        )
    values = {name: draws[name].reshape(1, -1) for name in problem.specification.parameters}
    total = problem.likelihood(values, np.zeros(1, int)).reshape(draws["R"].shape)
    total = total - sum(datatree.log_power_priors(problem, draws.parameters).values())
    return {
        "log_prior": datatree.by_draw(datatree.log_prior(post.model._problem, draws.parameters)),
        "log_likelihood": datatree.by_draw({"value": total + datatree.tie_break(total)}),
    }


def _sensitivities(
    logs: Mapping[str, xr.Dataset],
    followed: Mapping[str, Array],
    groups: Iterable[str] = ("prior", "likelihood"),
) -> pd.DataFrame:
    from arviz_stats import psense

    tree = datatree.assemble({"posterior": datatree.by_draw(followed), **logs}, {})
    with datatree.quiet_arviz(), silenced(UserWarning, "Number of tail draws"):
        return pd.DataFrame({group: psense(tree, group=group).to_pandas() for group in groups})


def _with_all_digits(draws: Draws, name: str) -> Array:
    """A probability is as sensitive as its complement, and the smaller is not lost to rounding."""
    if name not in draws.logs:
        return draws[name]
    smaller = min(draws.logs[name], key=np.max)
    return np.exp(smaller - smaller.max())


def _diagnosis(row: pd.Series, prior_matters: bool, contradicted: list[str]) -> str:
    data_matter = row.likelihood > _SENSITIVE
    if not prior_matters:
        if row.prior > _SENSITIVE:
            return "The data decide its bounds; the prior reaches only its far tail."
        if data_matter:
            return "The data decide it; the prior has little influence."
        return "Neither the prior nor the data move it much."
    if contradicted:
        weight = "matters too" if data_matter else "decides it"
        names = " and ".join(contradicted)
        return f"The prior {weight}, and is in conflict with the data on {names}."
    if data_matter:
        return "The prior matters too. Try prior_sensitivity."
    return "The prior decides it; the data say little."


def _shift(problem: Problem, draws: Draws, other: Draws, name: str) -> float:
    """Of the bound that a verdict reads; for a parameter, of whichever bound moves more."""
    if name not in other.names:  # A single lot has a spread between lots only by its prior.
        return np.nan
    levels = [0.95] if name == "Pf" else [0.05] if name in draws.logs else [0.05, 0.95]
    ours, theirs = (_on_line(problem, each, name) for each in (draws, other))
    moves = np.quantile(ours, levels) - np.quantile(theirs, levels)
    return float(np.abs(moves).max() / (np.ptp(np.quantile(ours, [0.1587, 0.8413])) / 2))


def _on_line(problem: Problem, draws: Draws, name: str) -> Array:
    """The draws on a scale where they are roughly normal."""
    if name in draws.logs:
        return np.nan_to_num(normal_score(*draws.logs[name]), nan=np.nan, posinf=40, neginf=-40)
    parameter, values = problem.specification.parameters.get(name), draws[name]
    return np.log(values) if parameter and parameter.lower == 0 else values
