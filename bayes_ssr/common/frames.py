"""A DataFrame that prints whole, and never shows a probability as 0 or 1."""

import html
import textwrap
from collections.abc import Hashable, Iterable

import pandas as pd

from bayes_ssr.common import display


class _Frame(pd.DataFrame):
    """Only its display differs; anything derived from it is a plain DataFrame."""

    def _texts(self) -> pd.DataFrame:
        rows, columns = self.attrs.get("probabilities", ((), ()))

        def text(row: Hashable, column: Hashable, value: object) -> object:
            if not isinstance(value, float):
                return value
            is_probability = row in rows and column in columns and not pd.isna(value)
            return display.probability(value) if is_probability else f"{value:.5g}"

        cells = [
            [text(row, *cell) for cell in zip(self.columns, values, strict=True)]
            for row, *values in self.itertuples(name=None)
        ]
        return pd.DataFrame(cells, index=self.index, columns=self.columns)

    def __repr__(self) -> str:
        note = textwrap.fill(self.attrs.get("note", ""), 100)
        return self._texts().to_string(max_rows=200) + (f"\n\n{note}" if note else "")

    def _repr_html_(self) -> str:
        note = html.escape(self.attrs.get("note", ""))
        return self._texts().to_html(max_rows=200, border=0) + (f"<p>{note}</p>" if note else "")


def for_display(
    table: pd.DataFrame, rows: Iterable[Hashable] = (), columns: Iterable[str] = ()
) -> pd.DataFrame:
    """The same table, in which these rows of these columns are probabilities."""
    frame = _Frame(table)
    frame.attrs = table.attrs | {"probabilities": (list(rows), list(columns))}
    return frame
