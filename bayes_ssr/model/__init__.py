"""The validated specification of an analysis, and its log-likelihood."""

from bayes_ssr.model.stress_strength import StressStrength

__all__ = ["StressStrength"]
