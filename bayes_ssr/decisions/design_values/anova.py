"""The ANOVA basis value of CMH-17, for normal specimens in lots."""

import numpy as np
from scipy import special

from bayes_ssr.common.errors import NotApplicableError
from bayes_ssr.common.numerics.arrays import Array


def normal_factor(n: float, content: float, confidence: float) -> float:
    """The k of the tolerance limit mean - k s of n normal values.

    It is t / sqrt(n), where t is the `confidence` quantile of the noncentral t distribution on
    n - 1 degrees of freedom, with noncentrality sqrt(n) times the normal score of `content`.
    """
    root = np.sqrt(n)
    return float(special.nctdtrit(n - 1, special.ndtri(content) * root, confidence) / root)


def mean_squares(values: Array, counts: Array, group: Array) -> tuple[Array, float, float]:
    """The groups' sizes, and the mean squares between and within the groups."""
    group = np.unique(group, return_inverse=True)[1]
    sizes = np.bincount(group, counts)
    means = np.bincount(group, counts * values) / sizes
    between = sizes @ (means - np.average(means, weights=sizes)) ** 2 / (len(sizes) - 1)
    within = counts @ (values - means[group]) ** 2 / (sizes.sum() - len(sizes))
    return sizes, float(between), float(within)


def levene_p_value(values: Array, counts: Array, lot: Array) -> float:
    """Of the handbook's test of equal scatter: an ANOVA of distances from each lot's median."""
    distances = np.empty(len(values))
    for rows in (lot == label for label in np.unique(lot)):
        lower, minus_upper = (
            np.quantile(sign * values[rows], 0.5, weights=counts[rows], method="inverted_cdf")
            for sign in (1, -1)
        )
        distances[rows] = np.abs(values[rows] - (lower - minus_upper) / 2)
    sizes, between, within = mean_squares(distances, counts, lot)
    with np.errstate(all="ignore"):
        ratio = np.divide(between, within)
    return float(special.fdtrc(len(sizes) - 1, sizes.sum() - len(sizes), ratio))


def anova_limit(
    values: Array, counts: Array, lot: Array, content: float, confidence: float
) -> float:
    """The lower limit, whose factor runs from that for all specimens to that for the lots alone.

    It is the first when lots do not differ, and tends to the second as they come to dominate.
    """
    n, lots = counts.sum(), len(np.unique(lot))
    if not 1 < lots < n:
        raise NotApplicableError(
            "The ANOVA method needs at least two lots at the conditions of use, one of them with "
            "two specimens. Leave `method` out to use every specimen."
        )
    sizes, between, within = mean_squares(values, counts, lot)
    size = (n - sizes @ sizes / n) / (lots - 1)  # of a lot, had they all been equal
    deviation = np.sqrt((between + (size - 1) * within) / size)
    between = max(between, within)
    weight = np.sqrt(between / (between + (size - 1) * within))
    pooled, of_lots = (normal_factor(count, content, confidence) for count in (n, lots))
    factor = (pooled - of_lots / np.sqrt(size) + (of_lots - pooled) * weight) / (
        1 - 1 / np.sqrt(size)
    )
    return float(np.average(values, weights=counts) - factor * deviation)
