"""Errors, argument checks, limits, printing and progress: what every layer needs."""
