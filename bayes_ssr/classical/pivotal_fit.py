"""The result of a generalized pivotal method."""

from typing import Any

import numpy as np

from bayes_ssr import checks
from bayes_ssr.display import Card, Displayed
from bayes_ssr.intervals import Bounds, Figures
from bayes_ssr.model import StressStrength
from bayes_ssr.model.draws import Draws
from bayes_ssr.numerics.arrays import Array, quiet


class PivotalFit(Displayed):
    """Generalized estimates and intervals, made by `pivotal`.

    Attributes
    ----------
    model : StressStrength
    method : str
    seed : int
    estimates : dict
        The mean of each pivotal quantity; for a parameter, over the draws that had a root.
    no_root_share : float
        The share of draws whose pivot lay beyond its finite limit. They put the shape at
        infinity, and stay in every interval with their limiting values.
    warnings : list of str
    """

    def __init__(
        self,
        model: StressStrength,
        method: str,
        seed: int,
        draws: Draws,
        rooted: Array,
        warnings: list[str],
    ) -> None:
        self.model, self.method, self.seed, self.warnings = model, method, seed, warnings
        self._draws, self.no_root_share = draws, float(1 - rooted.mean())
        self.estimates = {name: float(draws.ordered(name)[0].mean()) for name in draws.logs}
        for name, values in draws.parameters.items():
            self.estimates[name] = float(values[rooted].mean()) if rooted.any() else np.nan

    def draws(self, name: str = "R") -> Array:
        """Return the draws of a pivotal quantity.

        Parameters
        ----------
        name : str

        Returns
        -------
        numpy.ndarray
        """
        return self._draws[name].copy()

    def interval(self, name: str = "R", ci_prob: float = 0.95, ci_kind: str = "hdi") -> Bounds:
        """Compute a generalized confidence interval.

        Parameters
        ----------
        name : str
        ci_prob : float
        ci_kind : {"hdi", "eti"}
            The shortest interval, or the equal-tailed one.

        Returns
        -------
        Bounds
        """
        self._draws.warn_if_undefined(name)
        return Bounds(*self._figures(name, ci_prob, ci_kind).values[1:])

    def lower_bound(self, name: str = "R", ci_prob: float = 0.95) -> float:
        """Compute a one-sided lower bound.

        Parameters
        ----------
        name : str
        ci_prob : float

        Returns
        -------
        float
        """
        return self._draws.bound(name, 1 - checks.probability("ci_prob", ci_prob))

    def upper_bound(self, name: str = "Pf", ci_prob: float = 0.95) -> float:
        """Compute a one-sided upper bound.

        Parameters
        ----------
        name : str
        ci_prob : float

        Returns
        -------
        float
        """
        return self._draws.bound(name, checks.probability("ci_prob", ci_prob))

    def summary(self, ci_prob: float = 0.95, ci_kind: str = "hdi") -> Any:
        """Tabulate the estimates and intervals.

        Parameters
        ----------
        ci_prob, ci_kind
            As for `interval`.

        Returns
        -------
        pandas.DataFrame
        """
        import pandas as pd

        from bayes_ssr.frames import for_display

        rows = {name: self._figures(name, ci_prob, ci_kind).values for name in self.estimates}
        table = pd.DataFrame.from_dict(rows, orient="index", columns=["estimate", "lower", "upper"])
        return for_display(table, self._draws.logs, table.columns)

    @quiet
    def _figures(self, name: str, ci_prob: float, ci_kind: str) -> Figures:
        figures = self._draws.figures(name, ci_prob, ci_kind)
        return figures._replace(values=[self.estimates[name], *figures.values[1:]])

    def _card(self) -> Card:
        table = [["", "estimate", "95% shortest interval"]]
        table += [[name, *self._figures(name, 0.95, "hdi").cells()] for name in self.estimates]
        facts = [
            *self.model._data_facts(),
            ("Draws", f"{self._draws['R'].size:,}, seed {self.seed}"),
        ]
        title = f"Generalized {self.method.upper()} pivotal estimate of R = P(stress < strength)"
        return Card(title, table, facts, self.warnings)
