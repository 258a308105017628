"""A graph that the shards read from a table of edges, block by block."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from pydantic.json_schema import SkipJsonSchema

from distsim.errors import InputError
from distsim.graphs.readers.building import file_weight, with_candidates
from distsim.graphs.readers.detection import detect_graph_format
from distsim.graphs.readers.edge_columns import EdgeColumns, as_texts, attribute, edge_table
from distsim.graphs.readers.headings import ASK_FOR_ENDS, ASK_FOR_HEADER, is_header, named_ends
from distsim.graphs.readers.node_tables import attribute_names, check_overlap, node_table
from distsim.graphs.readers.table_options import Decimal, Delimiter, End, FromModel, Header
from distsim.graphs.readers.weights import IGNORING_WEIGHTS, Weight
from distsim.network.graph import Network
from distsim.network.sharded import Edges, ShardedNetwork
from distsim.text.sharded_file import SAMPLE_ROWS, ShardedFile
from distsim.text.tables.columns import positions_among
from distsim.text.tables.dataset import FIRST_LINE, Dataset
from distsim.text.tables.keyed import KeyedRows
from distsim.text.tables.numbering import ONLY_INTEGERS, Numbering
from distsim.text.tables.table import Table
from distsim.text.unpacking import is_parquet

_READ_IT_WHOLE = "without `input.sharded`, it is read whole"


def read_in_parts(
    path: Path,
    notice: Callable[[str], None],
    source: End = None,
    target: End = None,
    weight: Weight = None,
    header: Header = None,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    directed: FromModel = False,
    nodes_file: SkipJsonSchema[Path | None] = None,
) -> ShardedNetwork:
    """A table of edges between integer ids: a Parquet file, or a folder of Parquet or CSV parts."""
    file = ShardedFile(path, notice)
    if not (path.is_dir() or is_parquet(path)):
        raise file.error(f"only Parquet can be read in parts, or a folder of CSV parts; {_READ_IT_WHOLE}")
    columns = _edge_columns(file, header, delimiter, source, target, weight, decimal)
    weight_name, candidates = file_weight(
        file, columns, columns.weight, columns.faults, columns.weight_place, columns.indices
    )
    if unused := [name for name in columns if name != weight_name]:
        file.notice(f"a sharded graph keeps no other attribute of its edges: {', '.join(unused)}")

    dataset = file.dataset
    ids = (table.integers(end, ONLY_INTEGERS) for table in dataset.tables() for end in columns.ends)
    numbering, nodes = Numbering(ids, 2 * dataset.row_count), None
    if nodes_file:
        nodes = _Nodes(ShardedFile(nodes_file, notice), numbering)
        numbering = nodes.numbering
    file.notice(
        f"{', '.join(file.reading)}; {len(numbering):,} nodes, whose ids follow the rising order of their "
        f"labels; {'' if directed else 'directions, '}loops and repeats are dropped"
    )
    kinds = columns.columns.get("Type") if directed else None
    edges = _Edges(
        dataset,
        columns.ends,
        numbering,
        columns.columns.get(weight_name or ""),
        decimal or dataset.decimal,
        kinds,
    )
    return _ReadNetwork(
        (("node", len(numbering)),),
        dataset.blocks * (1 if kinds is None else 2),
        edges.of_block,
        dataset.row_count,
        make_nodes=nodes.attributes if nodes else None,
        labels=None if numbering.counts_from_zero else numbering,
        directed=directed,
        weight_candidates=candidates,
    )


@dataclass(eq=False)
class _ReadNetwork(ShardedNetwork):
    weight_candidates: tuple[str, ...] = ()

    @cached_property
    def whole(self) -> Network | None:
        network = super().whole
        return None if network is None else with_candidates(network, self.weight_candidates)


def _edge_columns(
    file: ShardedFile,
    header: Header,
    delimiter: Delimiter,
    source: End,
    target: End,
    weight: Weight,
    decimal: Decimal,
) -> EdgeColumns:
    """They are told from the first rows. Whatever the other rows could overturn is refused."""
    file.options = frozenset(
        name for name, given in (("header", header), ("source", source)) if given is not None
    )
    if detect_graph_format(file) != "edgelist":
        raise file.error(f"this is a matrix, not a list of edges; {_READ_IT_WHOLE}")
    if (source is None) != (target is None):  # the other end may have its usual name
        trial = file.silent_copy()
        headings = trial.typed_table(is_header, delimiter=delimiter, comments="#%", has_header=header).header
        if usual := named_ends(headings):
            source, target = source or headings[usual[0]], target or headings[usual[1]]
    table, counts = edge_table(file, header, delimiter, "#%", source, target, weight)
    if counts or table.lines[0] != FIRST_LINE:
        raise file.error(f"this row is not taken for an edge; {ASK_FOR_HEADER}", FIRST_LINE)
    columns = EdgeColumns(table, source, target, weight, decimal)
    if columns.has_dictionaries:
        raise file.error(f"its attributes are Python's dictionaries; {_READ_IT_WHOLE}")
    if file.dataset.row_count > SAMPLE_ROWS:
        if source is None and len(table.header) > 2 and named_ends(table.header) != columns.ends:
            raise file.error(f"its headings do not say which columns are the ends; {ASK_FOR_ENDS}")
        if weight is None and "weight" not in columns:
            for name in (name for name, column in columns.columns.items() if table.distinct(column) == [""]):
                raise file.error(
                    f"'{name}' is empty in its first rows; set `input.weight` to a column, or none"
                )
    file.read_as(f"ends {columns.described(columns.ends[0])} and {columns.described(columns.ends[1])}")
    return columns


@dataclass(frozen=True)
class _Edges:
    dataset: Dataset
    ends: tuple[int, int]
    numbering: Numbering
    weight: int | None
    decimal: str | None
    kinds: int | None  # Gephi's column that calls some edges of a directed graph undirected

    def of_block(self, block: int) -> Edges:
        """The blocks past the table's own hold the undirected edges again, the other way round."""
        is_back, block = divmod(block, self.dataset.blocks)
        table = self.dataset.table(self.dataset.block(block))
        tails, heads = (self.numbering.find(table.integers(end)) for end in self.ends)
        data = {} if self.weight is None else {"weight": self._weights(table, self.weight)}
        if not is_back or self.kinds is None:
            return tails, heads, data
        rows = positions_among(table.typed(self.kinds), ["Undirected"]) == 0
        return heads[rows], tails[rows], {name: values[rows] for name, values in data.items()}

    def _weights(self, table: Table, column: int) -> np.ndarray:
        try:
            return table.numbers([column], decimal=self.decimal)[:, 0]
        except InputError as fault:
            raise InputError(f"{fault}; {IGNORING_WEIGHTS}") from None


class _Nodes:
    """A table of nodes, of which each shard reads the blocks that hold its own."""

    def __init__(self, file: ShardedFile, of_edges: Numbering) -> None:
        first_rows, self._id_column = node_table(file)
        self._columns, dataset = attribute_names(first_rows, self._id_column), file.dataset
        if first_rows.lines[0] != FIRST_LINE:
            raise file.error("the column of the nodes' ids must be headed `id`")
        listed = Numbering(self._ids(dataset), dataset.row_count)
        self.numbering = Numbering(chain(of_edges.pieces(), listed.pieces()), len(of_edges) + len(listed))
        unlisted = (ids[listed.find(ids) < 0] for ids in of_edges.pieces())
        example = next((ids[0] for ids in unlisted if len(ids)), None)
        check_overlap(file, len(of_edges), len(self.numbering) - len(listed), example)
        self._rows = KeyedRows(dataset, self._id_column, self._positions, len(self.numbering))

        # Every shard must give an attribute the same type, so that is found from all the blocks.
        self._types = {name: _type_of(dataset, name, column) for name, column in self._columns.items()}
        self._has_gaps = example is not None

    def _ids(self, dataset: Dataset) -> Iterator[np.ndarray]:
        return (table.integers(self._id_column, ONLY_INTEGERS) for table in dataset.tables())

    def _positions(self, table: Table) -> np.ndarray:
        return self.numbering.find(table.integers(self._id_column))

    def attributes(self, start: int, stop: int) -> dict[str, np.ndarray]:
        return {name: self._attribute(name, start, stop) for name in self._columns}

    def _attribute(self, name: str, start: int, stop: int) -> np.ndarray:
        column, kind = self._columns[name], self._types[name]
        has_objects = self._has_gaps or kind in (str, object)
        values = np.full(stop - start, None) if has_objects else np.zeros(stop - start, kind)
        for table, rows, places in self._rows.within(start, stop):
            read = as_texts(table, column) if kind is str else attribute(table, column)[0]
            values[places] = np.asarray(read, values.dtype)[rows]
        return values


def _type_of(dataset: Dataset, name: str, column: int) -> Any:
    """`str` for text, `object` for numbers of which some are absent, and else `float` or `int`."""
    kinds: set[type] = set()
    for table in dataset.tables():
        values, fault = attribute(table, column)
        if fault and name == "weight":
            raise fault
        if fault:
            return str
        kinds.add(object if isinstance(values, list) else float if values.dtype.kind == "f" else int)
    return next(kind for kind in (object, float, int) if kind in kinds)
