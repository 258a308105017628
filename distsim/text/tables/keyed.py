"""A table with one row for each thing, such as a node or an item, in any order."""

from collections.abc import Callable, Iterator

import numpy as np

from distsim.text.tables.dataset import Dataset
from distsim.text.tables.table import Table

Locate = Callable[[Table], np.ndarray]


class KeyedRows:
    """Finds the rows of a span of things. `locate` gives the position of each row's thing, below `count`."""

    def __init__(self, dataset: Dataset, column: int, locate: Locate, count: int) -> None:
        self._dataset, self._locate = dataset, locate
        self._bounds = []  # each block's lowest and highest position
        has_row = np.zeros(count, dtype=bool)
        for table in dataset.tables():
            positions = locate(table)
            is_repeat = np.ones(len(positions), dtype=bool)
            is_repeat[np.unique(positions, return_index=True)[1]] = False
            for row in np.flatnonzero(is_repeat | has_row[positions])[:1]:
                raise table.cell_error(row, column, f"holds '{table.rows[row][column][:40]}' a second time")
            has_row[positions] = True
            self._bounds.append((positions.min(initial=count), positions.max(initial=-1)))

    def within(self, start: int, stop: int) -> Iterator[tuple[Table, np.ndarray, np.ndarray]]:
        """Each block that has some of these things, with their rows in it and their places from `start`."""
        for table, (lowest, highest) in zip(self._dataset.tables(), self._bounds, strict=True):
            if lowest < stop and highest >= start:
                positions = self._locate(table)
                rows = np.flatnonzero((positions >= start) & (positions < stop))
                yield table, rows, positions[rows] - start
