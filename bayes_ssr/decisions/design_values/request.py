"""What a design value is asked to be, and the specimens that speak for the part directly."""

from typing import NamedTuple

import numpy as np

from bayes_ssr.common import display
from bayes_ssr.common.numerics.arrays import Array
from bayes_ssr.samples import Sample
from bayes_ssr.samples.effects import effects_of
from bayes_ssr.samples.units import like_the_part, units_in

_LETTERS = {(0.9, 0.95): "B", (0.99, 0.95): "A"}


class Request(NamedTuple):
    """A limit with `content` of the population on its safe side, at this `confidence`.

    With no confidence it is a prediction limit: one new unit is on its safe side with probability
    `content`, the uncertainty of the parameters included.
    """

    content: float
    confidence: float | None
    side: str

    @property
    def sign(self) -> float:
        """The factor that turns an upper limit into a lower one."""
        return 1.0 if self.side == "lower" else -1.0

    @property
    def role(self) -> str:
        """Lower limits are asked of strengths, and upper ones of loads."""
        return "strength" if self.side == "lower" else "stress"

    @property
    def log_levels(self) -> tuple[Array, Array]:
        """The logs of the population's shares below and above the percentile."""
        unsafe, safe = np.log1p([-self.content]), np.log([self.content])
        return (unsafe, safe) if self.side == "lower" else (safe, unsafe)

    @property
    def name(self) -> str:
        if self.confidence is None:
            return "Characteristic value"
        letter = _LETTERS.get((self.content, self.confidence)) if self.side == "lower" else None
        return f"{letter}-basis value" if letter else f"{self.side.title()} tolerance limit"

    @property
    def meaning(self) -> str:
        where, share = "above" if self.side == "lower" else "below", display.percent(self.content)
        if self.confidence is None:
            return f"a new unit lies {where} it with probability {share}"
        return (
            f"at least {share} of the population lies {where} it, with "
            f"{display.percent(self.confidence)} confidence"
        )


class Specimens(NamedTuple):
    """For each row: the least and greatest value that it can have, its units, and its lot."""

    low: Array
    high: Array
    units: Array
    lot: Array | None

    @property
    def exact(self) -> Array:
        return self.low == self.high

    def oriented(self, sign: float) -> "Specimens":
        """Mirrored if `sign` is negative, so that the low side is the unsafe one."""
        return self if sign > 0 else self._replace(low=-self.high, high=-self.low)


def specimens_in_use(sample: Sample) -> Specimens | None:
    """Those that are a random sample of the part in use, with no step; None if there are none."""
    terms = sample._terms()
    units = units_in(terms, like_the_part(terms, effects_of(sample)))
    if terms.change_time is not None or not len(units.row):
        return None
    lot = None if terms.conditions.lot is None else np.asarray(terms.conditions.lot)[units.row]
    return Specimens(units.low, units.high, units.number, lot)
