"""The communication graph, stored as compressed rows."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from operator import methodcaller
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from distsim.errors import InputError
from distsim.limits import require_memory
from distsim.network.attributes import (
    IN,
    OUT,
    as_column,
    incoming_key,
    rows,
    values_by_name,
)

if TYPE_CHECKING:
    import networkx as nx
    from scipy.sparse import csr_array

_MOST_STORED_NODES = 2000  # of a complete network


@dataclass(frozen=True, eq=False)
class Network:
    """A simple graph on the nodes 0 to n-1, stored as arrays. It is far smaller than a NetworkX graph.

    An edge has two *ports*, one at each end. To make a network, use `from_edges` or `from_networkx`.

    Attributes:
        offsets: Node v owns the ports from `offsets[v]` up to `offsets[v + 1]`.
        neighbors: For each port, the node at its other end. They rise within each node.
        labels: The nodes' own names, by id, or None.
        node_data: An array for each attribute of the nodes, with None where a node lacks it.
        port_data: The same for the edges' attributes, with an entry for each port.
        ids: The nodes' rising ids, if those are not 0 to n-1, as in a `subgraph`.
        kinds: Runs of nodes by name and length, such as items and then constraints. Each shard gets its
            share of each kind, and a replay draws them differently.

    Examples:
        >>> import distsim
        >>> path = distsim.Network.from_edges(3, [0, 1], [1, 2])
        >>> len(path), path.edge_count, path.degrees.tolist()
        (3, 2, [1, 2, 1])
    """

    offsets: np.ndarray
    neighbors: np.ndarray
    labels: Sequence[Hashable] | None = None
    node_data: Mapping[str, np.ndarray] = field(default_factory=dict)
    port_data: Mapping[str, np.ndarray] = field(default_factory=dict)
    ids: np.ndarray | None = None
    kinds: Sequence[tuple[str, int]] = ()

    @classmethod
    def from_edges(
        cls,
        n: int,
        tails: ArrayLike,
        heads: ArrayLike,
        *,
        labels: Sequence[Hashable] | None = None,
        node_data: Mapping[str, Iterable[Any]] | None = None,
        edge_data: Mapping[str, Iterable[Any]] | None = None,
        ids: np.ndarray | None = None,
        directed: bool = False,
    ) -> Network:
        """A network from its edges. Loops are dropped, and a repeated edge keeps its first data.

        Args:
            n: The number of nodes.
            tails: One end of each edge.
            heads: Its other end.
            labels: The nodes' own names, by id.
            node_data: By name, a value for each node.
            edge_data: By name, a value for each edge.
            ids: The nodes' rising ids, if those are not 0 to n-1.
            directed: Each edge is an arc from its tail to its head.
        """
        tail, head = np.asarray(tails, dtype=np.int64), np.asarray(heads, dtype=np.int64)
        edges = np.flatnonzero(tail != head)
        incoming: dict[str, np.ndarray] = {}
        columns = {name: as_column(values) for name, values in (edge_data or {}).items()}
        if directed:  # a port has its own arc's data, or else that of the arc that comes in
            keys = np.concatenate([tail[edges] * n + head[edges], head[edges] * n + tail[edges]])
            keys, first = np.unique(keys, return_index=True)
            (owners, neighbors), edge_of_port = np.divmod(keys, max(n, 1)), np.tile(edges, 2)[first]
            leads_out = first < len(edges)
            opposite = keys.searchsorted(neighbors * n + owners)
            arcs = {OUT: leads_out, IN: leads_out[opposite]}
            if (arcs[OUT] & arcs[IN]).any():
                incoming = {
                    incoming_key(name): each[edge_of_port[opposite]] for name, each in columns.items()
                }
        elif not edge_data:  # then it does not matter which of two repeats stays, and a plain sort will do
            keys = np.sort(np.concatenate([tail[edges] * n + head[edges], head[edges] * n + tail[edges]]))
            (owners, neighbors), arcs = np.divmod(keys[np.diff(keys, prepend=-1) > 0], max(n, 1)), {}
        else:
            low, high = np.minimum(tail, head)[edges], np.maximum(tail, head)[edges]
            _, first = np.unique(low * n + high, return_index=True)
            owners = np.concatenate([high[first], low[first]])
            order = np.argsort(owners, kind="stable")
            neighbors, arcs = np.concatenate([low[first], high[first]])[order], {}
            edge_of_port = np.tile(edges[first], 2)[order]
        return cls(
            offsets=np.concatenate([[0], np.cumsum(np.bincount(owners, minlength=n))]),
            neighbors=neighbors.astype(index_type(n)),
            labels=labels,
            node_data={name: as_column(values) for name, values in (node_data or {}).items()},
            port_data={name: values[edge_of_port] for name, values in columns.items()} | arcs | incoming,
            ids=ids,
        )

    @classmethod
    def from_networkx(cls, graph: nx.Graph, directed: bool = False) -> Network:
        """Number a NetworkX `graph`'s nodes in its own order. With `directed`, its edges are arcs.

        Loops and repeated edges are dropped.
        """
        if not hasattr(graph, "adjacency"):
            raise InputError(f"expected a NetworkX graph, got {type(graph).__name__}")
        position = {label: index for index, label in enumerate(graph)}
        graph = graph.to_directed(as_view=True) if directed and not graph.is_directed() else graph
        adjacency = dict(graph.adjacency())
        data: Any = chain.from_iterable(map(methodcaller("values"), adjacency.values()))
        tails: Any
        heads: Any
        if any(data):  # also true of a multigraph, whose edges have keys
            edges = list(graph.edges(data=True))
            tails, heads = ([position[edge[end]] for edge in edges] for end in (0, 1))
            data = values_by_name([edge[2] for edge in edges])
        else:
            tails = np.repeat(list(map(position.__getitem__, adjacency)), list(map(len, adjacency.values())))
            others = chain.from_iterable(adjacency.values())
            heads, data = np.fromiter(map(position.__getitem__, others), int, len(tails)), None
        node_data = values_by_name([data for _, data in graph.nodes(data=True)])
        return cls.from_edges(
            len(position),
            tails,
            heads,
            labels=list(position),
            node_data=node_data,
            edge_data=data,
            directed=directed,
        )

    @classmethod
    def complete(cls, n: int) -> Network:
        """All pairs of `n` nodes. A large one stores no edges, so a node program costs only its messages."""
        return CompleteNetwork(n) if n > _MOST_STORED_NODES else CompleteNetwork(n).stored

    def subgraph(self, ids: Iterable[int]) -> Network:
        """The network that the nodes with these `ids` induce. They keep ids, labels, attributes and coins.

        Examples:
            >>> import distsim
            >>> ring = distsim.Network.from_edges(4, [0, 1, 2, 3], [1, 2, 3, 0], labels="abcd")
            >>> part = ring.subgraph([3, 0, 1])
            >>> part.node_ids.tolist(), part.labels_of(part.node_ids), part.edge_count
            ([0, 1, 3], ['a', 'b', 'd'], 2)
        """
        wanted = np.asarray(ids if isinstance(ids, np.ndarray) else list(ids))
        if len(wanted) and wanted.dtype.kind not in "iu":
            raise InputError(f"subgraph() takes ids, which are whole numbers, unlike {wanted.tolist()[0]!r}")
        if len(missing := np.setdiff1d(wanted, self.node_ids)):
            raise InputError(f"subgraph(): the network has no node with the id {missing[0]}")
        stays = np.isin(self.node_ids, wanted)
        ports = np.flatnonzero(stays[self.owners] & stays[self.neighbors])
        runs = np.split(stays, np.cumsum([count for _, count in self.kinds], dtype=int))
        return Network(
            offsets=np.append(0, np.bincount(self.owners[ports], minlength=len(self))[stays].cumsum()),
            neighbors=(stays.cumsum() - 1)[self.neighbors[ports]].astype(self.neighbors.dtype),
            labels=self.labels,
            node_data={name: values[stays] for name, values in self.node_data.items()},
            port_data={name: values[ports] for name, values in self.port_data.items()},
            ids=self.node_ids[stays],
            kinds=[(name, int(run.sum())) for (name, _), run in zip(self.kinds, runs, strict=False)],
        )

    def to_networkx(self) -> nx.Graph:
        """The graph on nodes 0 to n-1 with its attributes; each node's own name is its `label`."""
        import networkx as nx

        graph = nx.DiGraph() if self.is_directed else nx.Graph()
        nodes = np.arange(len(self))
        names = self.labels_of(self.node_ids)
        graph.add_nodes_from(
            (node, {**data, "label": names[node]}) for node, data in enumerate(rows(self.node_data, nodes))
        )
        ports = np.flatnonzero(self.port_data[OUT] if self.is_directed else self.owners < self.neighbors)
        ends = self.owners[ports].tolist(), self.neighbors[ports].tolist()
        graph.add_edges_from(zip(*ends, rows(self.port_data, ports), strict=True))
        return graph

    def to_scipy(self, weight: str | None = None) -> csr_array:
        """The adjacency matrix, for `scipy.sparse.csgraph`. Row v has the edges or arcs out of position v.

        An entry is the edge's attribute `weight`, or 1 where there is none.
        """
        from scipy.sparse import csr_array

        ports = self.port_data[OUT] if self.has_one_way_arcs else slice(None)
        others, offsets = self.neighbors[ports], np.append(0, self.out_degrees.cumsum())
        values = (
            self.port_data[weight][ports] if weight and weight in self.port_data else np.ones(len(others))
        )
        if values.dtype == object:
            values = np.array([1 if value is None else value for value in values])
        return csr_array((values.astype(float), others, offsets), shape=(len(self), len(self)))

    @property
    def is_directed(self) -> bool:
        """Whether it has arcs. Two ports then stand for an arc, or for a pair of opposite arcs."""
        return OUT in self.port_data

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __repr__(self) -> str:
        return (
            f"<{'directed ' * self.is_directed}Network of {len(self):,} nodes and {self.link_count:,} edges>"
        )

    @cached_property
    def node_ids(self) -> np.ndarray:
        """For each node, its id."""
        return np.arange(len(self)) if self.ids is None else self.ids

    @property
    def edge_count(self) -> int:
        """The number of its edges."""
        return len(self.neighbors) // 2

    @property
    def link_count(self) -> int:
        """Its arcs if it is directed, where two opposite ones share an edge; else its edges."""
        return int(self.port_data[OUT].sum()) if self.is_directed else self.edge_count

    @property
    def max_degree(self) -> int:
        """The largest number of neighbours that a node has."""
        return int(self.degrees.max(initial=0))

    @property
    def whole(self) -> Network:
        """Itself, so that code can take a `ShardedNetwork` too."""
        return self

    @cached_property
    def degrees(self) -> np.ndarray:
        """For each node, its number of neighbours."""
        return np.diff(self.offsets)

    @cached_property
    def has_one_way_arcs(self) -> bool:
        return self.is_directed and not (self.port_data[OUT].all() and self.port_data[IN].all())

    @cached_property
    def out_degrees(self) -> np.ndarray:
        """For each node, how many of its ports lead out."""
        if not self.has_one_way_arcs:
            return self.degrees
        return np.diff(np.flatnonzero(self.port_data[OUT]).searchsorted(self.offsets))

    @cached_property
    def owners(self) -> np.ndarray:
        """The node that owns each port."""
        return np.repeat(np.arange(len(self), dtype=self.neighbors.dtype), self.degrees)

    @cached_property
    def opposite(self) -> np.ndarray:
        """The port at the other end of each port's edge."""
        return group_by_value(self.offsets, self.neighbors, len(self))[1]

    def ports_of(self, nodes: np.ndarray) -> np.ndarray:
        return ranges(self.offsets, nodes)

    def labels_of(self, ids: ArrayLike) -> list[Hashable]:
        """The own names of the nodes with these `ids`."""
        numbers = np.asarray(ids).tolist()
        return numbers if self.labels is None else list(map(self.labels.__getitem__, numbers))


class CompleteNetwork(Network):
    """Its edges are made only for code that asks for them."""

    def __init__(
        self,
        n: int,
        labels: Sequence[Hashable] | None = None,
        node_data: Mapping[str, np.ndarray] | None = None,
    ) -> None:
        self.bare: Network
        bare = Network(np.zeros(n + 1, dtype=np.int64), np.zeros(0, index_type(n)), labels, node_data or {})
        vars(self).update(bare=bare, labels=labels, node_data=bare.node_data, port_data={})

    def __len__(self) -> int:
        return len(self.bare)

    def __repr__(self) -> str:
        return f"Network.complete({len(self)})"

    def __getattr__(self, name: str) -> np.ndarray:
        if name not in ("offsets", "neighbors"):
            raise AttributeError(name)
        return getattr(self.stored, name)

    @cached_property
    def stored(self) -> Network:
        n = len(self)
        require_memory(
            60 * n * n, f"anything but a plain node program, on a complete network of {n:,} nodes,"
        )
        others: np.ndarray = np.tile(np.arange(max(n - 1, 0), dtype=index_type(n)), (n, 1))
        others += others >= np.arange(n)[:, None]
        return replace(self.bare, offsets=np.arange(n + 1) * max(n - 1, 0), neighbors=others.ravel())

    @property
    def edge_count(self) -> int:
        return len(self) * (len(self) - 1) // 2

    @property
    def max_degree(self) -> int:
        return max(len(self) - 1, 0)

    def to_networkx(self) -> nx.Graph:
        graph = self.bare.to_networkx()
        graph._adj = {node: _Unweighted(Others(range(len(self)), node)) for node in graph}
        return graph


class Others(Sequence[int]):
    """All of the rising `ids` but the one at `position`, without a copy."""

    def __init__(self, ids: Sequence[int], position: int) -> None:
        self._ids, self._position = ids, position

    def __len__(self) -> int:
        return len(self._ids) - 1

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return tuple(map(self.__getitem__, range(len(self))[index]))
        index = range(len(self))[index]
        return self._ids[index + (index >= self._position)]

    def __iter__(self) -> Iterator[int]:
        return chain(self._ids[: self._position], self._ids[self._position + 1 :])

    def __contains__(self, id: Any) -> bool:
        rank = bisect_left(self._ids, id) if isinstance(id, int | np.integer) else len(self._ids)
        return rank < len(self._ids) and rank != self._position and self._ids[rank] == id

    def __repr__(self) -> str:
        return f"<all {len(self):,} other nodes>"


class _Unweighted(Mapping[int, dict[str, Any]]):
    """A node's neighbours as NetworkX keeps them."""

    def __init__(self, others: Others) -> None:
        self._others = others

    def __len__(self) -> int:
        return len(self._others)

    def __iter__(self) -> Iterator[int]:
        return iter(self._others)

    def __getitem__(self, node: int) -> dict[str, Any]:
        if node not in self._others:
            raise KeyError(node)
        return {}


def index_type(size: int) -> type:
    return np.int32 if size < 2**31 else np.int64


def ranges(offsets: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """`offsets[i]` up to `offsets[i + 1]` for each chosen i, end to end."""
    starts = offsets[chosen]
    lengths = offsets[1:][chosen] - starts
    ends = lengths.cumsum()
    return (starts - ends + lengths).repeat(lengths) + np.arange(ends[-1] if len(ends) else 0)


def group_by_value(offsets: np.ndarray, values: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The ports in stable order of their value (0 to count-1), and where each value's ports start."""
    if len(values) < 10_000:  # below this, SciPy's set-up costs more than the sort
        starts = np.concatenate([[0], np.cumsum(np.bincount(values, minlength=count))])
        return starts, np.argsort(values, kind="stable")
    from scipy.sparse import csr_array

    # A transpose is a counting sort, in linear time.
    kind = index_type(len(values))
    ports: np.ndarray = np.arange(len(values), dtype=kind)
    transposed = csr_array((ports, values, offsets.astype(kind)), shape=(len(offsets) - 1, count)).tocsc()
    return transposed.indptr, transposed.data
