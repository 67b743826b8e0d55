"""Lets a result save and report itself without importing the higher layers that do the work."""

from collections.abc import Callable

# Filled in by the package's __init__.
REGISTERED: dict[str, Callable[..., None]] = {}
