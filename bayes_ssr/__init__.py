"""Stress-strength reliability."""
