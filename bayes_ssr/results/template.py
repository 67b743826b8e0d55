"""Fresh copies of a DataTree, in a tenth of the time that its own `copy` takes."""

import io
import pickle

import numpy as np
import pandas as pd
import xarray as xr


class TreeTemplate:
    """The copies share their arrays and indexes, and nothing else.

    `DataTree.copy` aligns every node again, twice. Unpickling does not. The bytes never leave
    this object.
    """

    def __init__(self, tree: xr.DataTree) -> None:
        shared: list[object] = []

        class Writer(pickle.Pickler):
            def persistent_id(self, part: object) -> int | None:
                if not isinstance(part, np.ndarray | pd.Index):
                    return None
                shared.append(part)
                return len(shared) - 1

        class Reader(pickle.Unpickler):
            def persistent_load(self, position: int) -> object:
                return shared[position]

        Writer(written := io.BytesIO()).dump(tree)
        self._bytes, self._reader = written.getvalue(), Reader

    def copy(self) -> xr.DataTree:
        return self._reader(io.BytesIO(self._bytes)).load()
