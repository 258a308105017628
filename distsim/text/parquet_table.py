"""The public face of a table that is read a span of rows at a time, wherever that span is needed."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from distsim.errors import InputError, did_you_mean
from distsim.text.sharded_file import ShardedFile
from distsim.text.tables import columns as typed
from distsim.text.tables.dataset import Dataset
from distsim.text.tables.keyed import KeyedRows
from distsim.text.tables.numbering import ONLY_INTEGERS, Numbering
from distsim.text.tables.numerals import parse_id
from distsim.text.tables.table import Table


class ParquetTable:
    """A Parquet file, or a folder of Parquet or CSV parts, for a sharded reader.

    `ParquetTable(path, notice)` holds only the layout, so it can go to the shards. `notice` is told which
    files and columns are skipped. A *block* is a row group, or a CSV part. Columns are named in lower case.
    """

    def __init__(self, path: Path, notice: Callable[[str], None] = lambda text: None) -> None:
        self.path = path.absolute()
        file = ShardedFile(self.path, notice)
        file.typed_table(comments="", has_header=True)
        self._dataset = file.dataset
        self.columns = {name.lower(): name for name in (*self._dataset.headings, *self._dataset.unread)}

    def __len__(self) -> int:
        return self._dataset.row_count

    @property
    def blocks(self) -> int:
        """How many blocks it has."""
        return self._dataset.blocks

    def block(self, index: int) -> range:
        """The range of rows of the block with this `index`."""
        return self._dataset.block(index)

    def require(self, *names: str) -> None:
        """Raise an `InputError` unless it has columns with these `names`."""
        for name in names:
            self._column(name)

    def error(self, row: int, cause: str) -> InputError:
        """An error to raise, which names the file, the `row` and the `cause`."""
        return self._dataset.row_error(row, cause)

    def numbers(self, name: str, rows: range, least: float = -np.inf) -> np.ndarray:
        """These `rows` of the column with this `name`, as finite floats that are not below `least`."""
        return self._numbers(self._dataset.table(rows), name, least)

    def ids(self, name: str, rows: range, below: int = 2**53) -> np.ndarray:
        """These `rows` of the column with this `name`, as whole numbers from 0 that are `below` a limit."""
        table, column = self._dataset.table(rows), self._column(name)
        values = table.integers(column)
        for row in np.flatnonzero((values < 0) | (values >= below))[:1]:
            raise table.cell_error(row, column, f"holds {values[row]}, which is not from 0 to {below - 1:,}")
        return values.astype(np.int64)

    def keyed(self, name: str | None, *, by_text_too: bool = False) -> "Keys":
        """The things that this table has a row for, by the ids in the column `name`, or else by their order.

        Ids of text are allowed only with `by_text_too`, since this process then holds them all.
        """
        return Keys(self, name, by_text_too)

    def _column(self, name: str) -> int:
        if (heading := self.columns.get(name.lower())) is None:
            raise self._dataset.error(f"it has no column '{name}'. {did_you_mean(name, self.columns)}")
        if heading in self._dataset.unread:
            raise self._dataset.error(f"its column '{heading}' {self._dataset.unread[heading].why}")
        return self._dataset.headings.index(heading)

    def _numbers(self, table: Table, name: str, least: float) -> np.ndarray:
        column = self._column(name)
        values = table.numbers([column], decimal=self._dataset.decimal)[:, 0]
        for row in np.flatnonzero(values < least)[:1]:
            raise table.cell_error(row, column, f"holds {values[row]:.15g}, which is less than {least:g}")
        return values


class Keys:
    """Numbers a table's things from 0: integer ids in rising order, and other ids in the rows' order."""

    def __init__(self, table: ParquetTable, name: str | None, by_text_too: bool) -> None:
        self._table, dataset = table, table._dataset
        self.ids: Sequence[int] | Sequence[str]
        self._column = None if name is None else table._column(name)
        if self._column is None:
            for by in dataset.partition_columns:
                raise dataset.error(
                    f"partitioning by '{by}' has lost the order of its rows, so it needs a column `id`"
                )
            self.ids, self._rows = range(len(table)), None
            return
        if by_text_too and (names := _names(dataset, self._column)):
            self.ids = names
        else:
            blocks = (each.integers(self._column, ONLY_INTEGERS) for each in dataset.tables())
            self.ids = Numbering(blocks, len(table))
        self._rows = KeyedRows(dataset, self._column, self._own_positions, len(self.ids))

    def find(self, other: ParquetTable, name: str, rows: range) -> np.ndarray:
        """The positions of the things that a column of another table refers to."""
        return self._positions(other._dataset.table(rows), other._column(name))

    def numbers(self, name: str, start: int, stop: int, least: float = -np.inf) -> np.ndarray:
        """A column's values for the things from one position up to another."""
        if self._rows is None:
            return self._table.numbers(name, range(start, stop), least)
        values = np.empty(stop - start)
        for table, rows, places in self._rows.within(start, stop):
            values[places] = self._table._numbers(table, name, least)[rows]
        return values

    def _own_positions(self, table: Table) -> np.ndarray:
        return self._positions(table, self._column or 0)

    def _positions(self, table: Table, column: int) -> np.ndarray:
        if isinstance(self.ids, range):
            ids = table.integers(column, f"; {self._table.path.name} has no column of ids")
            positions = np.where((ids >= 0) & (ids < len(self.ids)), ids, -1).astype(np.int64)
        elif isinstance(self.ids, Numbering):
            positions = self.ids.find(table.integers(column))
        else:
            positions = typed.positions_among(table.typed(column), self.ids)  # type: ignore[arg-type]
        for row in np.flatnonzero(positions < 0)[:1]:
            counted = f", whose rows are numbered 0 to {len(self.ids) - 1:,}" * (self._rows is None)
            cell = table.part(row, row + 1).column(column)[0]
            cause = f"holds '{cell[:40]}', which is not in {self._table.path.name}{counted}"
            raise table.cell_error(row, column, cause if cell else "is empty")
        return positions


def _names(dataset: Dataset, column: int) -> list[str]:
    """The ids as text, unless all are integers."""
    table = dataset.table()
    if typed.plain_integers(table.typed(column)) is not None:
        return []
    names = [name for name in table.distinct(column) if name]
    return [] if all(parse_id(name) is not None for name in names) else names
