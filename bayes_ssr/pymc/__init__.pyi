from .nodes import reliability as reliability
from .pieces import distribution as distribution
from .pieces import observe as observe

__all__ = ["distribution", "observe", "reliability"]
