"""Plots. Each function returns its Matplotlib figure without showing it."""

from bayes_ssr.plots.answers import fuzzy, out_of, posterior, prior_posterior
from bayes_ssr.plots.chains import pair, rank, trace
from bayes_ssr.plots.comparisons import forest, sensitivity, study
from bayes_ssr.plots.data import cdf, densities, pp, qq

__all__ = [
    "cdf", "densities", "forest", "fuzzy", "out_of", "pair", "posterior", "pp", "prior_posterior",
    "qq", "rank", "sensitivity", "study", "trace",
]  # fmt: skip
