"""Stress-strength reliability: how likely is it that strength exceeds stress?

The names in ``__all__`` are the public interface. Modules not named there are private.
"""

import lazy_loader

# The names are listed in __init__.pyi. Each is imported on first use, so that nothing loads
# PyMC or Matplotlib until it must.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
