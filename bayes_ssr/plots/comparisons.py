"""Plots of the tables that compare methods, priors and study cells."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bayes_ssr.common import checks, display
from bayes_ssr.common.errors import InputError
from bayes_ssr.model import StressStrength
from bayes_ssr.plots import style
from bayes_ssr.results.posterior import SampledPosterior
from bayes_ssr.studies.comparison import compare_methods

_MOST_PANELS = 24


def _require(table: Any, columns: Iterable[str], maker: str) -> None:
    if not isinstance(table, pd.DataFrame) or table.empty or not set(columns) <= set(table.columns):
        raise InputError(f"This plot takes the table that {maker} returns, with at least one row.")


def _label(table: Any) -> str:
    name = style.plain(table.attrs.get("quantity", "estimate"))
    level = table.attrs.get("ci_prob")
    return f"{name}, with its {display.percent(level)} interval" if level else name


def _small_probability(table: Any) -> bool:
    return table.attrs.get("quantity") == "Pf" and 0 < table["estimate"].median() < style.SMALL_PF


def _rows_of_intervals(table: Any, colours: list[str]) -> Figure:
    made, (ax,) = style.figure(size=(6.4, 0.9 + 0.28 * len(table)))
    rows = np.arange(len(table))
    ax.hlines(rows, table["lower"], table["upper"], colors=colours, linewidth=2)
    ax.scatter(table["estimate"], rows, c=colours, zorder=3)
    ax.set_yticks(rows, [style.plain(label) for label in table.index])
    ax.set(
        xlabel=_label(table),
        ylabel=style.plain(table.index.name or ""),
        ylim=(len(table) - 0.4, -0.6),
    )
    if _small_probability(table):
        style.log_axis(ax.xaxis)  # An interval that reaches 0 or below runs off the left edge.
    if str(table.attrs.get("quantity")).startswith(("R", "Pf")):
        left, right = ax.get_xlim()  # Nor may one far outside (0, 1) squeeze the others.
        ax.set_xlim(max(left, -0.1), min(right, 1.1))
    ax.grid(axis="x", alpha=0.3)
    return made


def forest(table: Any, seed: int | None = None) -> Figure:
    """Plot every method's estimate and interval, one above another.

    Parameters
    ----------
    table : pandas.DataFrame, StressStrength or Posterior
        The result of `compare_methods`, or what to run it on.
    seed : int, optional
        For that run.

    Returns
    -------
    matplotlib.figure.Figure
    """
    if isinstance(table, StressStrength | SampledPosterior):
        table = compare_methods(table, seed=seed)
    _require(table, ("estimate", "lower", "upper"), "compare_methods")
    colours = {"bayes": style.BLUE, "mle": style.VERMILION, "mann-whitney": style.GREY}
    return _rows_of_intervals(
        table, [colours.get(str(m).partition(":")[0], style.GREEN) for m in table.index]
    )


def sensitivity(table: Any) -> Figure:
    """Plot the answer under each prior: as intervals, or as a curve for a sweep.

    Parameters
    ----------
    table : pandas.DataFrame
        The result of `prior_sensitivity`.

    Returns
    -------
    matplotlib.figure.Figure
    """
    _require(table, ("estimate", "lower", "upper", "lower_bound"), "prior_sensitivity")
    if not pd.api.types.is_numeric_dtype(table.index):
        return _rows_of_intervals(table, [style.BLUE] * len(table))
    table = table.sort_index()
    made, (ax,) = style.figure()
    ax.fill_between(
        table.index,
        table["lower"],
        table["upper"],
        color=style.BLUE,
        alpha=0.2,
        linewidth=0,
        label="interval",
    )
    ax.plot(table.index, table["estimate"], color=style.BLUE, marker=".", label="mean")
    ax.plot(
        table.index,
        table["lower_bound"],
        color=style.VERMILION,
        linestyle="--",
        label="one-sided lower bound",
    )
    ax.set(xlabel=f"the number in {style.plain(table.index.name)}", ylabel=_label(table))
    if style.is_wide(table.index.to_numpy() ** 2) and table.index.min() > 0:
        style.log_axis(ax.xaxis)
    if _small_probability(table):
        style.log_axis(ax.yaxis)
    made.legend(loc="outside upper center", ncols=3, frameon=False)
    return made


def study(table: Any, metric: str = "coverage", quantity: str | None = None) -> Figure:
    """Plot a study's results against the sample size, with two Monte Carlo errors either side.

    Parameters
    ----------
    table : pandas.DataFrame
        The result of `study`, or some of its rows. Each setting gets a panel, up to 24.
    metric : {"coverage", "bias", "mse", "length"}
    quantity : str, optional
        By default the first in the table.

    Returns
    -------
    matplotlib.figure.Figure
    """
    checks.choice("metric", metric, ("coverage", "bias", "mse", "length"))
    _require(table, (metric, "method", "quantity", "design"), "study")
    quantity = checks.choice(
        "quantity", quantity or table["quantity"].iloc[0], table["quantity"].unique()
    )
    rows = table[table["quantity"] == quantity]
    sizes = [column for column in ("n_strength", "n_stress") if column in rows]
    settings = [c for c in rows.columns[: rows.columns.get_loc("design") + 1] if c not in sizes]
    varying = [column for column in settings if rows[column].nunique(dropna=False) > 1]
    groups = list(rows.groupby(varying or ["quantity"], sort=False, dropna=False))
    if len(groups) > _MOST_PANELS:
        raise InputError(
            f"The table has {len(groups)} settings, too many for one figure. Select at most "
            f"{_MOST_PANELS}."
        )
    columns = min(len(groups), 4 if len(groups) in (4, 7, 8) or len(groups) > 9 else 3)
    lines = -(-len(groups) // columns)
    made, axes = style.figure(
        columns, lines, (max(3.0 * columns, 5.5), 2.7 * lines + 0.5), sharey=True
    )
    methods, handles = list(rows["method"].unique()), {}
    pairs = sorted(
        {*rows[sizes].itertuples(index=False, name=None)}, key=lambda pair: (sum(pair), pair)
    )
    for ax, (key, group) in zip(axes, groups, strict=False):
        for method, line in group.groupby("method", sort=False):
            j = methods.index(method)
            x = np.array(
                [pairs.index(pair) for pair in line[sizes].itertuples(index=False, name=None)]
            )
            line = line.iloc[np.argsort(x)]
            handles[method] = ax.errorbar(
                np.sort(x) + 0.06 * (j - (len(methods) - 1) / 2),
                line[metric],
                2 * line[f"{metric}_mcse"],
                color=style.PALETTE[j % 7],
                marker=style.MARKERS[j % 7],
                markersize=4,
                linewidth=1,
            )
        if metric in ("coverage", "bias"):
            level = table.attrs.get("ci_prob", 0.95) if metric == "coverage" else 0
            ax.axhline(level, color=style.GREY, linewidth=0.8, linestyle=":")
        described = [
            str(value) if isinstance(value, str) else f"{name} = {value:.3g}"
            for name, value in zip(varying, key, strict=False)
            if not pd.isna(value)
        ]
        ax.set_title(style.plain("\n".join(described)), fontsize="small")
        ax.set_xticks(
            range(len(pairs)),
            ["/".join(map(str, dict.fromkeys(pair))) for pair in pairs],
            rotation=45 * (len(pairs) > 5),
        )
        ax.set(xlabel="sample size", ylabel=f"{metric} for {quantity}")
    for ax in axes[len(groups) :]:
        ax.remove()
    made.legend(
        handles.values(),
        handles,
        loc="outside upper center",
        ncols=min(len(methods), 4),
        frameon=False,
    )
    return made
