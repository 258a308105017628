"""Tables as data tools write them, for the tests of whole and sharded reading."""

from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import numpy as np
import pyarrow as pa
from hypothesis import strategies as st
from pyarrow import csv, dataset, parquet

from distsim.engine.backend import LocalBackend
from distsim.graphs.kind import GRAPHS
from distsim.scenario.document import Document
from distsim.scenario.inputs import plan_input
from distsim.scenario.user_files import UserFiles

ID_TYPES = {
    "int64": lambda ids: pa.array(ids, pa.int64()),
    "smallest": lambda ids: pa.array(np.array(ids, np.min_scalar_type(-1 - max(map(abs, ids), default=0)))),
    "double": lambda ids: pa.array(map(float, ids), pa.float64()),
    "decimal": lambda ids: pa.array(map(Decimal, ids), pa.decimal128(20, 2)),
    "text": lambda ids: pa.array(map(str, ids), pa.string()),
    "category": lambda ids: pa.array(map(str, ids), pa.string()).dictionary_encode(),
}
NUMBER_TYPES = {
    "double": lambda values: pa.array(values, pa.float64()),
    "float": lambda values: pa.array(values, pa.float32()),
    "decimal": lambda values: pa.array((Decimal(str(value)) for value in values), pa.decimal128(9, 3)),
    "text": lambda values: pa.array(map(str, values), pa.string()),
}
LEFT_OVERS = ["_SUCCESS", ".part.0.parquet.crc", "_temporary/0/part.0.parquet", "README.md"]

ids = st.builds(
    lambda n, first, step: list(range(first, first + n * step, step)),
    st.integers(2, 14),
    st.sampled_from([0, 1, -5, 10**10]),
    st.sampled_from([1, 1, 7]),
)
tenths = st.integers(1, 40).map(lambda count: count / 10)


@dataclass
class Layout:
    """One way to store a table. Each part has its own column types, and its own order of columns."""

    writer: str
    parts: int
    group_rows: int
    seed: int

    def write(self, path: Path, id_columns: dict, number_columns: dict) -> list[str]:
        """Returns the names of the files that it leaves beside the parts."""
        rng, count = np.random.default_rng(self.seed), len(next(iter(number_columns.values())))

        def typed(rows):
            columns = {
                name: types[rng.choice(list(types))]([values[row] for row in rows])
                for given, types in ((id_columns, ID_TYPES), (number_columns, NUMBER_TYPES))
                for name, values in given.items()
            }
            return pa.table({name: columns[name] for name in rng.permutation(list(columns)).tolist()})

        if self.writer == "file":
            parquet.write_table(typed(range(count)), path, row_group_size=self.group_rows)
            return []
        path.mkdir()
        if self.writer == "partitions":
            by = [rng.choice([*id_columns, *number_columns])]
            dataset.write_dataset(
                typed(range(count)), path, format="parquet", partitioning=by, partitioning_flavor="hive"
            )
        else:
            for number, rows in enumerate(np.array_split(range(count), self.parts)):
                _PART_WRITERS[self.writer](typed(rows), path, number, self.group_rows)
        for name in LEFT_OVERS:
            (path / name).parent.mkdir(parents=True, exist_ok=True)
            parquet.write_table(typed([0]), path / name) if "/" in name else (path / name).write_text("x")
        return LEFT_OVERS


_PART_WRITERS = {
    "arrow": lambda table, path, number, rows: parquet.write_table(
        table, path / f"part-{number}.parquet", rows
    ),
    "pandas": lambda table, path, number, _: table.to_pandas().to_parquet(
        path / f"part.{number}.parquet", index=True
    ),
    "arrow csv": lambda table, path, number, _: csv.write_csv(table, path / f"part-{number}.csv"),
    "pandas csv": lambda table, path, number, _: table.to_pandas().to_csv(path / f"{number}.csv.gz"),
}


def layouts(partitions=True):
    writers = ["file", *_PART_WRITERS, *["partitions"] * partitions]
    return st.builds(
        Layout, st.sampled_from(writers), st.sampled_from([1, 2, 12]), st.integers(1, 9), st.integers(0, 999)
    )


def read(path, kind=GRAPHS, notices=None, directed=False, **keys):
    """The input as a run gets it. A sharded one is made on three shards, and then gathered."""
    given = {"file": str(path), **keys}
    planned = plan_input(kind, given, 0, UserFiles(Path()), Document({"input": given}), directed)
    instance = planned.build(([] if notices is None else notices).append)
    if keys.get("sharded"):
        LocalBackend(3).place(getattr(instance, "network", instance))
        assert kind.describe(instance) == kind.describe(instance.whole)
    return instance.whole


def by_label(network):
    """Each node's attributes and each arc's weight. An undirected edge is two arcs."""
    graph, labels = network.to_networkx(), [str(each) for each in network.labels_of(network.node_ids)]
    nodes = {labels[node]: data for node, data in graph.nodes(data=True)}
    for data in nodes.values():
        del data["label"]
    return nodes, {(labels[a], labels[b]): w for a, b, w in graph.to_directed().edges(data="weight")}
