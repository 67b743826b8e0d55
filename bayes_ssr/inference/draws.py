"""Draws of parameters and quantities, and the figures read from them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from bayes_ssr.common import validate
from bayes_ssr.common.cautions import Caution
from bayes_ssr.common.numerics.arrays import Array
from bayes_ssr.inference import intervals
from bayes_ssr.inference.intervals import Figures

LOT_SHARE = "lot_share_"  # begins the name of a probability that is no reliability
_FEWEST_IN_TAIL = 5


@dataclass
class Draws:
    """Parameters by name, and for each probability its logarithm and that of its complement."""

    parameters: Mapping[str, Array]
    logs: Mapping[str, tuple[Array, Array]]
    statistics: Mapping[str, Array] = field(default_factory=dict)  # the sampler's, for each draw
    derived: Mapping[str, Array] = field(default_factory=dict)  # such as Kendall's tau
    open_ended: bool = False  # whether the data cannot keep any reliability below 1
    even: bool = False  # whether they were made from evenly spread levels
    beside: Mapping[str, Array] = field(default_factory=dict)  # a wider model's parameters
    _sorted: dict[str, tuple[Array, Array | None]] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        return [*self.logs, *self.parameters, *self.beside, *self.derived]

    @property
    def reliabilities(self) -> list[str]:
        """The quantities that a requirement can be set on."""
        return [name for name in self.logs if name != "Pf" and not name.startswith(LOT_SHARE)]

    def __getitem__(self, name: str) -> Array:
        validate.choice("parameter or quantity", name, self.names)
        if name in self.logs:
            return np.exp(self.logs[name][0])
        return {**self.parameters, **self.beside, **self.derived}[name]

    def typical(self) -> dict[str, float]:
        """A central draw. Medians taken one parameter at a time can fall off a curved ridge."""
        flat = np.stack([draws.ravel()[:400] for draws in self.parameters.values()])
        defined = flat[~np.isnan(flat[:, 0])]
        ranks = defined.argsort(axis=1).argsort(axis=1) - flat.shape[1] / 2
        central = (ranks**2).sum(axis=0).argmin()
        return dict(zip(self.parameters, flat[:, central].tolist(), strict=True))

    def undefined_share(self, name: str) -> float:
        return float(np.isnan(self[name]).mean())

    def about_undefined(self, name: str) -> list[Caution]:
        share = self.undefined_share(name)
        if not share:
            return []
        text = f"{name} is undefined for {share:.2%} of the draws; this describes only the rest."
        return [
            Caution("undefined", f"{name} is undefined for these data." if share == 1 else text)
        ]

    def about_tail(self, tail: float) -> list[Caution]:
        count = self.logs["R"][0].size
        if tail * count >= _FEWEST_IN_TAIL or tail >= 0.0249:
            return []
        text = (
            f"{count:,} draws cannot locate a tail of {tail:.2g}, so this bound is too close "
            f"in. Use at least {int(2 * _FEWEST_IN_TAIL / tail):,} draws."
        )
        return [Caution("few_draws", text)]

    def about_bound(self, name: str, level: float) -> list[Caution]:
        return self.about_undefined(name) + self.about_tail(min(level, 1 - level))

    def ordered(self, name: str) -> tuple[Array, Array | None]:
        """The defined draws in rising order, with their complements if they are probabilities."""
        if name not in self._sorted:
            values = self[name].ravel()
            defined = ~np.isnan(values)
            defined[0] |= not defined.any()  # A lone NaN makes every figure NaN.
            complements = np.exp(self.logs[name][1].ravel()[defined]) if name in self.logs else None
            self._sorted[name] = intervals.sort_pair(values[defined], complements)
        return self._sorted[name]

    def quantiles(self, name: str, levels: list[float]) -> Figures:
        smooth = self.even and name in self.logs  # A parameter's scale may be far from normal.
        values, complements = intervals.quantiles(*self.ordered(name), levels, smooth)
        return Figures(values.tolist(), None if complements is None else complements.tolist())

    def bound(self, name: str, level: float) -> float:
        return self.quantiles(name, [level]).values[0]

    def mean(self, name: str) -> Figures:
        rising, falling = self.ordered(name)
        return Figures([float(rising.mean())], None if falling is None else [float(falling.mean())])

    def ends(self, name: str, prob: float, kind: str) -> Figures:
        """The ends of an interval."""
        ends, complements = intervals.from_sorted(*self.ordered(name), prob, kind)
        if self.open_ended and complements is not None and name in ("Pf", *self.reliabilities):
            safe_end = int(name != "Pf")
            ends[safe_end], complements[safe_end] = safe_end, 1 - safe_end
        return Figures(ends.tolist(), None if complements is None else complements.tolist())

    def figures(self, name: str, prob: float, kind: str) -> Figures:
        """The mean and the ends of the interval."""
        return self.mean(name).followed_by(self.ends(name, prob, kind))
