"""A packing program as a folder of three tables: entries, items and rows. It is read whole or in shards."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from distsim import InputError, InputFile, ParquetTable, require_memory

from ..instance import Packing
from .building import build_packing, repeated_entry

_TABLES = "entries", "items", "rows"
_ENDINGS = ".parquet", "", ".csv", ".csv.gz", ".tsv"
_BYTES_PER_TABLE_ROW = 120


def has_three_tables(path: Path) -> bool:
    """Even one of them, so that the error can name what is missing."""
    return path.is_dir() and any(_find(path, name) for name in _TABLES)


def read_three_tables(file: InputFile) -> Packing:
    tables = ThreeTables(file.path, file.notice, is_whole=True)
    blocks = map(tables.entries_of, range(tables.entries.blocks))
    items, rows, sizes = map(np.concatenate, zip(*blocks, strict=True))
    n, m = len(tables.item_names), len(tables.row_names)
    packing = build_packing(
        tables.weights(0, n),
        tables.capacities(0, m),
        rows,
        items,
        sizes,
        item_names=list(tables.item_names),
        row_names=list(tables.row_names),
    )
    if packing.nonzeros < len(sizes):
        places, times = np.unique(items * m + rows, return_counts=True)
        raise InputError(repeated_entry(str(tables.entries.path), packing, *divmod(places[times > 1][0], m)))
    file.read_as("the tables entries, items and rows")
    return packing


class ThreeTables:
    """Holds only the tables' layout and ids, so that it can go to the shards."""

    def __init__(self, folder: Path, notice: Callable[[str], None], is_whole: bool) -> None:
        paths = [path for name in _TABLES if (path := _find(folder, name))]
        if len(paths) < len(_TABLES):
            raise InputError(
                f"{folder}: a packing program in parts is a folder that holds entries.parquet "
                "(item, row, size), items.parquet (weight) and rows.parquet (capacity)"
            )
        if others := sorted(
            path.name + "/" * path.is_dir() for path in folder.iterdir() if path not in paths
        ):
            notice(f"skipped what is none of the three tables: {', '.join(others)}")
        self.entries, items, rows = (ParquetTable(path, notice) for path in paths)
        if is_whole:
            count = len(self.entries) + len(items) + len(rows)
            require_memory(count * _BYTES_PER_TABLE_ROW, f"{folder}: a program of {count:,} table rows")
        self._item_column, self._row_column = (
            _id_column(self.entries, name, f"{name}_id") or name for name in ("item", "row")
        )
        self.entries.require(self._item_column, self._row_column, "size")
        items.require("weight")
        rows.require("capacity")
        self._items, self._rows = (
            self._keys(table, name, notice, is_whole) for table, name in ((items, "item"), (rows, "row"))
        )
        self.item_names, self.row_names = _Names("x", self._items.ids), _Names("r", self._rows.ids)

    def _keys(self, table: ParquetTable, name: str, notice: Callable[[str], None], is_whole: bool) -> Any:
        if len(self.entries) and not len(table):
            raise InputError(f"{table.path}: this table is empty, and {self.entries.path.name} refers to it")
        column = _id_column(table, name, f"{name}_id", "id")
        if column is None and table.path.is_dir():
            notice(
                f"{table.path.name} has no column `{name}`, so its {name}s are numbered from 0 "
                "in the order of its parts' names"
            )
        return table.keyed(column, by_text_too=is_whole)

    def entries_of(self, block: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The items, rows and sizes of a block, without its zeros."""
        span = self.entries.block(block)
        items = self._items.find(self.entries, self._item_column, span)
        rows = self._rows.find(self.entries, self._row_column, span)
        sizes = self.entries.numbers("size", span, least=0)
        return items[sizes > 0], rows[sizes > 0], sizes[sizes > 0]

    def weights(self, start: int, stop: int) -> np.ndarray:
        return self._items.numbers("weight", start, stop, least=0)

    def capacities(self, start: int, stop: int) -> np.ndarray:
        return self._rows.numbers("capacity", start, stop, least=0)


class _Names(Sequence[str]):
    """The item with the id 7 is called x7. An id of text is a name as it is."""

    def __init__(self, prefix: str, ids: Sequence[int | str]) -> None:
        self._prefix, self._ids = prefix, ids

    def __len__(self) -> int:
        return len(self._ids)

    def __getitem__(self, position: Any) -> Any:
        id = self._ids[position]
        return id if isinstance(id, str) else f"{self._prefix}{id}"


def _find(folder: Path, name: str) -> Path | None:
    return next(filter(Path.exists, (folder / f"{name}{ending}" for ending in _ENDINGS)), None)


def _id_column(table: ParquetTable, *names: str) -> str | None:
    return next((name for name in names if name in table.columns), None)
