from .pieces import distribution as distribution
from .pieces import observe as observe
from .pieces import reliability as reliability

__all__ = ["distribution", "observe", "reliability"]
