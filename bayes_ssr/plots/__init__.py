"""Plots. Each function returns its Matplotlib figure without showing it."""

from bayes_ssr.plots.answers import posterior, prior_posterior
from bayes_ssr.plots.borrowing import borrowing
from bayes_ssr.plots.chains import pair, rank, trace
from bayes_ssr.plots.comparisons import forest, sensitivity, study
from bayes_ssr.plots.curves import condition, fuzzy, out_of, repeated
from bayes_ssr.plots.distributions import densities, hazard, tails
from bayes_ssr.plots.fit import cdf, pp, probability, qq

__all__ = [
    "borrowing", "cdf", "condition", "densities", "forest", "fuzzy", "hazard", "out_of", "pair",
    "posterior", "pp", "prior_posterior", "probability", "qq", "rank", "repeated", "sensitivity",
    "study", "tails", "trace",
]  # fmt: skip
