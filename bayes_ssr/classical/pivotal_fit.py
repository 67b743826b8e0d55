"""The result of a generalized pivotal method."""

from typing import Any

import numpy as np

from bayes_ssr.common.display import Card
from bayes_ssr.model import StressStrength
from bayes_ssr.model.stress_strength import problem_of
from bayes_ssr.numerics.arrays import Array, quiet
from bayes_ssr.results.base import DrawsResult, summary_table
from bayes_ssr.results.draws import Draws
from bayes_ssr.results.intervals import Figures


class PivotalFit(DrawsResult):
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
        super().__init__(model, method, warnings, draws, seed)
        self.no_root_share = float(1 - rooted.mean())
        self.estimates = {name: float(draws.ordered(name)[0].mean()) for name in draws.logs}
        for name, values in draws.parameters.items():
            self.estimates[name] = float(values[rooted].mean()) if rooted.any() else np.nan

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

        rows = {name: self._figures(name, ci_prob, ci_kind).values for name in self.estimates}
        return summary_table(rows, ("estimate", "lower", "upper"), self._draws.logs)

    @quiet
    def _figures(self, name: str, ci_prob: float, interval: str | None) -> Figures:
        figures = super()._figures(name, ci_prob, interval)
        return figures._replace(values=[self.estimates[name], *figures.values[1:]])

    def _card(self) -> Card:
        table = [["", "estimate", "95% shortest interval"]]
        table += [[name, *self._figures(name, 0.95, "hdi").cells()] for name in self.estimates]
        facts = [
            *problem_of(self.model).data_facts(),
            ("Draws", f"{self._draws['R'].size:,}, seed {self.seed}"),
        ]
        title = f"Generalized {self.method.upper()} pivotal estimate of R = P(stress < strength)"
        return Card(title, table, facts, self.warnings)
