"""Likelihoods of unlike specimens written again from SciPy, to check the package against."""

import numpy as np
from scipy import special

from tests.helpers import SCIPY


def moved(family, own, amount):
    """The SciPy distribution with its location, or its log scale, raised by `amount`."""
    if "mu" in own:
        return SCIPY[family](**own | {"mu": own["mu"] + amount})
    return SCIPY[family](**own | {"scale": own["scale"] * np.exp(amount)})


def row_terms(law, values, failed, entry=None, size=1.0):
    log_survival = size * law.logsf(values)
    log_density = np.log(size) + law.logpdf(values) + (size - 1) * law.logsf(values)
    terms = np.where(failed, log_density, log_survival)
    return terms if entry is None else terms - size * law.logsf(entry)


def lots_loglik(family, own, lot_sigma, lots, terms, amounts=0.0):
    """By a fine fixed rule over each lot's effect; `terms(law)` gives each row's term."""
    z = np.linspace(-12, 12, 4001)
    with np.errstate(all="ignore"):
        table = terms(moved(family, own, lot_sigma * z[:, None] + amounts))
    table = np.where(np.isnan(table), -np.inf, table)
    log_weight = -0.5 * z**2 + np.log((z[1] - z[0]) / np.sqrt(2 * np.pi))
    return sum(
        special.logsumexp(table[:, lots == lot].sum(axis=1) + log_weight) for lot in np.unique(lots)
    )
