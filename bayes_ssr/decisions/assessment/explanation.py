"""What an assessment says of its candidates: a row for each, and what would turn a FAIL."""

import math
from collections.abc import Iterator
from math import isnan, nan
from typing import NamedTuple

import numpy as np

from bayes_ssr.checks.family_fit import REJECTED_AT, highest_loglik
from bayes_ssr.common import display
from bayes_ssr.common.errors import EstimationError, InputError
from bayes_ssr.decisions.assessment.candidates import RULED_OUT_AT, Candidate
from bayes_ssr.decisions.assessment.dangerous_part import censored
from bayes_ssr.decisions.assessment.pairings import Pairing, Pairings
from bayes_ssr.inference.classical.maxima import fit_batch
from bayes_ssr.inference.requirement import Requirement
from bayes_ssr.model.likelihood.joint import Likelihood
from bayes_ssr.model.simulation.replicates import draw_data, representable
from bayes_ssr.samples.base import counted

_SIMULATED_ROWS, _MOST_REPEATS = 8_000, 400  # for the size of test that tells two families apart
_HOPELESS = 5_000  # specimens
_HARMLESS = {"strength": ("strongest specimens", "above"), "stress": ("lowest loads", "below")}


def what_would_settle(pairings: Pairings, requirement: Requirement, unlike: bool) -> str:
    """For a FAIL: the knowledge, or the further specimens, under which it would be a PASS.

    `unlike` says that the data show the conditions to differ in scatter.
    """
    worst = pairings.worst(requirement.name, requirement.credibility)
    passing = [each for each in pairings.plausible(requirement.name) if each.passes(requirement)]
    if not passing:
        return (
            "It fails under every plausible family, so knowing the family would not help. It "
            "takes more strength, less stress or, if the median Pf is small enough, more specimens."
        )
    if unlike:
        apart = [role for role, each in worst.candidates.items() if each.own_scatter]
        passing = [each for each in passing if all(each.candidates[r].own_scatter for r in apart)]
    if not passing:
        return (
            "It would pass only with one scatter for all the conditions, which the data speak "
            "against. Test more specimens at the conditions of use."
        )

    def changes(pairing: Pairing) -> list[str]:
        return [r for r, c in pairing.candidates.items() if c is not worst.candidates[r]]

    def support(pairing: Pairing) -> float:
        return math.prod(np.nan_to_num(c.support, nan=1) for c in pairing.candidates.values())

    nearest = min(passing, key=lambda each: (len(changes(each)), -support(each)))
    if not (roles := changes(nearest)):
        return f"It would pass as {nearest.label}, if that is known from beyond these data."
    clauses = []
    for role in roles:
        alike = [each.candidates[role] for each in passing if changes(each) == [role]]
        clauses.append(_knowledge(alike or [nearest.candidates[role]], worst.candidates[role]))
    text = f"It would pass if {' and '.join(clauses)}, from physics or from earlier tests."
    for role in roles:
        truth, rival = nearest.candidates[role], worst.candidates[role]
        if truth.own_scatter or rival.own_scatter:
            continue
        if (needed := _units_to_rule_out(truth, rival)) is not None:
            size = f"about {needed:,}" if needed < _HOPELESS else "thousands of"
            text += (
                f" If {role} is {truth.name}, ruling out {rival.name} would take {size} "
                f"{'specimens' if role == 'strength' else 'loads'} in all."
            )
    return text


def _knowledge(passing: list[Candidate], worst: Candidate) -> str:
    """What would have to be known of one role, for one of these candidates to stand alone."""
    one_scatter = "scatter alike under all the conditions"
    if any(each.name == worst.name and not each.own_scatter for each in passing):
        return f"{worst.role} were known to {one_scatter}"
    own = [each for each in passing if each.own_scatter == worst.own_scatter]
    names = display.listed(list(dict.fromkeys(each.name for each in own or passing)), "or")
    return f"{worst.role} were known to be {names}" + f" and to {one_scatter}" * (not own)


def how_fitted(pairing: Pairing) -> str:
    """How its data differ from those that were given, if they do. Rounding has its own caution."""
    return " ".join(text for each in pairing.candidates.values() for text in _changes(each))


def _changes(candidate: Candidate) -> Iterator[str]:
    if candidate.own_scatter:
        yield (
            f"The scatter of {candidate.role} may differ between the conditions, so the bound "
            "comes from the specimens that were tested nearest the conditions of use. Any slope "
            "is that of all the specimens."
        )
    if candidate.data.idle:
        loads = counted(candidate.data.idle, "load")
        yield f"It leaves out {loads} of 0, which errs on the safe side."
    if candidate.from_part:
        harmless, side = _HARMLESS[candidate.role]
        yield (
            f"The {harmless} do not follow {candidate.name} as the rest do. They are harmless, so "
            f"a fifth of the values count only as lying {side} the rest."
        )


def _units_to_rule_out(truth: Candidate, rival: Candidate) -> int | None:
    """The size of a like test at which the expected ratio of likelihoods reaches the limit."""
    fit, role = truth.fit, truth.role
    if not truth.takes_data_as_given:
        return None
    rows = fit.batch.likelihood.rows
    if np.isnan(fit.loglik) or np.isnan(rival.part_fit.loglik) or rows > _SIMULATED_ROWS / 8:
        return None
    repeats, units = (
        min(_MOST_REPEATS, _SIMULATED_ROWS // rows),
        truth.model._problem.samples[role].n_units,
    )
    values = {name: np.repeat(value, repeats, axis=0) for name, value in fit.estimates.items()}
    try:
        designs = fit.batch.designs
    except InputError:
        return None
    data = draw_data(fit.batch.specification, designs, values, repeats, np.random.default_rng(0))
    # They are compared as the real ones are, by their dangerous part.
    parts = data if truth.part_fit is fit else {role: censored(data[role], role)}
    specifications = [each.part_fit.batch.specification for each in (truth, rival)]
    if not (usable := np.all([representable(each, parts) for each in specifications], 0)).any():
        return None
    own, other = (Likelihood(each, parts).take(usable) for each in specifications)
    gains = highest_loglik(own, fit_batch(own)) - highest_loglik(other, fit_batch(other))
    if not np.isfinite(gains).any():
        return None
    needed = units * math.log(RULED_OUT_AT) / max(np.nanmean(gains), 1e-9)
    return int(float(f"{max(needed, 1.2 * units):.2g}"))


_LONG_SAMPLE = 1000  # rows, past which a family that is ruled out is not worth figures


class Row(NamedTuple):
    """One candidate, with the other role's family the governing one."""

    role: str
    family: str
    support: float
    fit: float
    Pf: float
    bound: float
    plausible: bool
    governs: bool
    fitted_to: str = ""


def rows_of(pairings: Pairings, level: float) -> list[Row]:
    governing = pairings.worst("R", level)

    def figures(pairing: Pairing) -> tuple[float, float, bool, bool]:
        try:
            median, bound = pairing.rough_pf(0.5), pairing.rough_pf(level)
        except (InputError, EstimationError):  # A family that is ruled out may be hopeless.
            median, bound = nan, nan
        return median, bound, pairing.plausible, pairing is governing

    rows = []
    for role, candidates in pairings.candidates.items():
        for each in candidates:
            if each.plausible or each.batch.likelihood.rows <= _LONG_SAMPLE:
                found = figures(pairings.with_families(governing.candidates | {role: each}))
                rows.append(
                    Row(role, each.name, each.support, each.rough_p_value, *found, each.fitted_to)
                )
            else:
                rows.append(Row(role, each.name, each.support, nan, nan, nan, False, False))
    shared = [each for each in pairings.every if each.shared]
    return rows + [Row("both", each.label, nan, nan, *figures(each)) for each in shared]


def as_text(rows: list[Row], level: float) -> list[list[str]]:
    """The cells of a printout, under their header."""

    def cells(row: Row) -> list[str]:
        support, fit = ("-" if isnan(x) else f"{x:.2g}" for x in (row.support, row.fit))
        fit = f"<={REJECTED_AT}" if row.fit <= REJECTED_AT else fit
        pf = ["-" if isnan(x) else display.probability(x) for x in (row.Pf, row.bound)]
        state = "governs" if row.governs else "" if row.plausible else "ruled out"
        family = f"{row.family} ({row.fitted_to})" if row.fitted_to else row.family
        return [row.role, family, support, fit, *pf, state]

    header = ["", "family", "support", "fit p", "median Pf", f"{display.percent(level)} bound", ""]
    return [header, *map(cells, rows)]
