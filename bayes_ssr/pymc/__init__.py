"""The PyMC back end, and the pieces of it that go into a PyMC model of your own.

PyMC is imported when a piece is first used: a fit whose compiled code is on disk needs none of it.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
