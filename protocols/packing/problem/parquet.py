"""A packing program as a folder of three tables, which the shards read in parts."""

from collections.abc import Callable
from pathlib import Path

from .readers.three_tables import ThreeTables
from .sharded import ShardedPacking


def read_in_parts(folder: Path, notice: Callable[[str], None]) -> ShardedPacking:
    """entries (item, row, size), items (weight) and rows (capacity); each a file, or a folder of files."""
    tables = ThreeTables(folder, notice, is_whole=False)
    return ShardedPacking(
        len(tables.item_names),
        len(tables.row_names),
        tables.entries.blocks,
        tables.entries_of,
        len(tables.entries),
        tables.weights,
        tables.capacities,
        source=str(tables.entries.path),
        item_names=tables.item_names,
        row_names=tables.row_names,
    )
