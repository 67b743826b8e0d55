"""The validated specification of an analysis, and its log-likelihood."""

from bayes_ssr.model.specification import StressStrength

__all__ = ["StressStrength"]
