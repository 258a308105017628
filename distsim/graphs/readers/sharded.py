"""A graph that the shards read from a table of edges, block by block."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated

from pydantic import Field

from distsim.errors import InputError
from distsim.network.sharded import Edges, ShardedNetwork
from distsim.text.parquet_table import ParquetTable

_ENDS = (("source", "target"), ("from", "to"), ("src", "dst"), ("u", "v"), ("tail", "head"))
Column = Annotated[str | None, Field(description="the column's name")]


def read_in_parts(
    path: Path,
    notice: Callable[[str], None],
    source: Column = None,
    target: Column = None,
    weight: Column = None,
) -> ShardedNetwork:
    """A Parquet table of edges between nodes numbered from 0."""
    table = ParquetTable(path)
    usual = next((pair for pair in _ENDS if set(pair) <= table.columns.keys()), (None, None))
    source, target = source or usual[0], target or usual[1]
    if not source or not target:
        raise InputError(
            f"{path}: name the ends with input.source and input.target: {', '.join(table.columns)}"
        )
    if source.lower() == target.lower():
        raise InputError(f"{path}: both ends would be '{source}'; name input.source and input.target")
    others = [name for name in table.columns if name not in (source.lower(), target.lower())]
    if weight is None and "weight" not in others and others:
        notice(f"{path}: no column is taken as the weight. input.weight can name one of: {', '.join(others)}")
    weight = weight or ("weight" if "weight" in others else "none")
    names = [source, target, *[weight] * (weight.lower() != "none")]
    table.require(*names)
    spans = map(table.block, range(table.blocks))
    n = 1 + max(int(table.ids(name, span).max(initial=-1)) for span in spans for name in (source, target))
    if n > 2 * len(table) + 1000:
        raise InputError(
            f"{path}: {len(table):,} edges name nodes up to {n - 1:,}. Number them from 0, without gaps"
        )
    notice(f"{path}: the nodes are the numbers 0 to {n - 1:,}; directions, loops and repeats are dropped")
    return ShardedNetwork((("node", n),), table.blocks, partial(_read_block, table, names), len(table))


def _read_block(table: ParquetTable, names: list[str], block: int) -> Edges:
    span = table.block(block)
    data = {"weight": table.numbers(names[2], span)} if names[2:] else {}
    return table.ids(names[0], span), table.ids(names[1], span), data
