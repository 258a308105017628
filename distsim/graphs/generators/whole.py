"""Seeded, vectorised graph families."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from distsim.errors import InputError
from distsim.limits import require_memory
from distsim.network.graph import Network

Rng = np.random.Generator
NodeCount = Annotated[int, Field(ge=0, le=10**15, description="number of nodes")]
Weighted = Annotated[
    bool | Literal["edges", "nodes", "both"],
    Field(description="which of them get a `weight` from 1 to 100; true stands for the edges"),
]
EDGES_WEIGHTED, NODES_WEIGHTED = (True, "edges", "both"), ("nodes", "both")
Probability = Annotated[float | None, Field(ge=0, le=1, description="probability of each edge")]
Degree = Annotated[float | None, Field(ge=0, description="mean degree, in place of p (8)")]
_BYTES_PER_ENTRY = 120


def path(rng: Rng, n: NodeCount, weighted: Weighted = False) -> Network:
    """A path."""
    nodes = _nodes(n, n)
    return _graph(rng, n, nodes[:-1], nodes[1:], weighted)


def cycle(rng: Rng, n: NodeCount, weighted: Weighted = False) -> Network:
    """A ring."""
    nodes = _nodes(n, n)
    return _graph(rng, n, nodes, np.roll(nodes, -1), weighted)


def star(rng: Rng, n: NodeCount, weighted: Weighted = False) -> Network:
    """Node 0 joined to all others."""
    nodes = _nodes(n, n)
    return _graph(rng, n, np.zeros_like(nodes), nodes, weighted)


def complete(rng: Rng, n: NodeCount, weighted: Weighted = False) -> Network:
    """All pairs joined."""
    _nodes(n, n * n // 2 if weighted else 0)
    return _graph(rng, n, *np.triu_indices(n, 1), weighted) if weighted else Network.complete(n)


def grid(rng: Rng, n: NodeCount, weighted: Weighted = False) -> Network:
    """A square grid, filled row by row."""
    nodes, width = _nodes(n, 2 * n), math.isqrt(max(n - 1, 0)) + 1
    left, top = nodes[:-1][nodes[1:] % width != 0], nodes[: max(n - width, 0)]
    return _graph(rng, n, np.concatenate([left, top]), np.concatenate([left + 1, top + width]), weighted)


def tree(rng: Rng, n: NodeCount, weighted: Weighted = False) -> Network:
    """A random tree: each node joins a uniformly chosen earlier one."""
    children = _nodes(n, n)[1:]
    return _graph(rng, n, children, rng.integers(children), weighted)


def erdos_renyi(
    rng: Rng,
    n: NodeCount,
    p: Probability = None,
    degree: Degree = None,
    weighted: Weighted = False,
) -> Network:
    """G(n, p): each pair is joined independently."""
    p = edge_probability(n, p, degree)
    pairs = n * (n - 1) // 2
    nodes = _nodes(n, pairs * p)
    chosen = rng.choice(pairs, rng.binomial(pairs, p), replace=False)
    first_pair = nodes * (nodes - 1) // 2
    high = first_pair.searchsorted(chosen, side="right") - 1
    return _graph(rng, n, high, chosen - first_pair[high], weighted)


def random_regular(
    rng: Rng,
    n: NodeCount,
    degree: Annotated[int, Field(ge=0, description="of every node")] = 8,
    weighted: Weighted = False,
) -> Network:
    """A random regular graph, by pairing stubs and switching away loops and repeats."""
    if degree >= max(n, 1) or n * degree % 2:
        raise InputError(
            f"no graph on {n} nodes has degree {degree}: it must be below n, and n × degree even"
        )
    nodes = _nodes(n, n * degree)
    sparse_degree = min(degree, n - 1 - degree)  # pairing rarely succeeds when dense, so take the complement
    stubs = _simple_pairing(rng, rng.permutation(nodes.repeat(sparse_degree)).reshape(-1, 2), n)
    if sparse_degree == degree:
        return _graph(rng, n, stubs[:, 0], stubs[:, 1], weighted)
    absent = np.zeros((n, n), dtype=bool)
    absent[stubs.min(axis=1), stubs.max(axis=1)] = True
    tails, heads = np.nonzero(np.triu(~absent, 1))
    return _graph(rng, n, tails, heads, weighted)


def barabasi_albert(
    rng: Rng,
    n: NodeCount,
    m: Annotated[int, Field(ge=1, description="edges of each new node; repeats are dropped")] = 3,
    weighted: Weighted = False,
) -> Network:
    """Preferential attachment, with a few large hubs."""
    tails = _nodes(n, n * m)[1:].repeat(m)
    # An end of an earlier edge, drawn uniformly, is a node drawn by degree. Odd ends are heads.
    end = rng.integers(np.maximum(2 * m * (tails - 1), 1))
    heads = np.where(tails == 1, 0, -1)
    while len(open_edges := np.flatnonzero(heads < 0)):
        edge, is_head = np.divmod(end[open_edges], 2)
        heads[open_edges] = np.where(is_head, heads[edge], tails[edge])
    return _graph(rng, n, tails, heads, weighted)


def geometric(
    rng: Rng,
    n: NodeCount,
    degree: Annotated[float, Field(ge=0, description="mean degree, away from the border")] = 8,
    weighted: Weighted = False,
) -> Network:
    """Random points in a square, joined when they are close."""
    from scipy.spatial import KDTree

    _nodes(n, n * min(degree, n))
    radius = math.sqrt(degree / (math.pi * max(n, 1)))
    pairs = KDTree(rng.random((n, 2))).query_pairs(radius, output_type="ndarray")
    pairs = pairs[np.lexsort(pairs.T)]
    return _graph(rng, n, pairs[:, 0], pairs[:, 1], weighted)


def staircase(
    rng: Rng,
    n: NodeCount,
    d: Annotated[int, Field(ge=2, le=10**6, multiple_of=2, description="the out-degree; even")] = 4,
) -> Network:
    """At most n nodes of out-degree d, in layers that an H-partition peels off one by one."""
    half, clique = d // 2, d + 1
    if n < clique:
        raise InputError(f"a staircase with d = {d} needs at least {clique} nodes")
    _nodes(n, n * d)
    sizes = [clique]
    # A node then has d + d/2 + (d/2 + 3) neighbours, one more than the 2d+2 that let it join a layer.
    while sum(sizes) + (size := -(-sizes[-1] * (half + 3) // (half * clique)) * clique) <= n:
        sizes.append(size)
    starts = np.cumsum([0, *sizes])
    members = np.arange(starts[-1]).reshape(-1, clique)
    tails, heads = ([members[:, side].ravel()] for side in np.triu_indices(clique, 1))
    for layer in range(1, len(sizes)):
        tails.append(np.arange(starts[layer], starts[layer + 1]).repeat(half))
        above = starts[layer - 1] + rng.permutation(sizes[layer - 1])
        heads.append(above[np.arange(sizes[layer] * half) % len(above)])
    name = rng.permutation(starts[-1])
    return Network.from_edges(starts[-1], name[np.concatenate(tails)], name[np.concatenate(heads)])


def edge_probability(n: int, p: float | None, degree: float | None) -> float:
    if p is not None and degree is not None:
        raise InputError("give p or degree, not both")
    return min(1.0, (8 if degree is None else degree) / max(n - 1, 1)) if p is None else p


def random_weights(rng: Rng, count: int) -> dict[str, np.ndarray]:
    return {"weight": rng.integers(1, 101, count)}


def _nodes(n: int, edges: float) -> np.ndarray:
    require_memory((n + edges) * _BYTES_PER_ENTRY, f"a graph with {n:,} nodes and about {edges:,.0f} edges")
    return np.arange(n)


def _graph(rng: Rng, n: int, tails: np.ndarray, heads: np.ndarray, weighted: Weighted) -> Network:
    edge_data = random_weights(rng, len(tails)) if weighted in EDGES_WEIGHTED else None
    node_data = random_weights(rng, n) if weighted in NODES_WEIGHTED else None
    return Network.from_edges(n, tails, heads, node_data=node_data, edge_data=edge_data)


def _simple_pairing(rng: Rng, pairs: np.ndarray, n: int) -> np.ndarray:
    """Trade ends between each loop or repeat and another pair, until none is left."""
    while True:
        keys, first = np.unique(pairs.min(axis=1) * n + pairs.max(axis=1), return_index=True)
        is_clash = np.ones(len(pairs), dtype=bool)
        is_clash[first] = pairs[first, 0] == pairs[first, 1]
        if not is_clash.any():
            return pairs
        clashes = np.flatnonzero(is_clash)
        for clash in clashes:
            for other in rng.integers(len(pairs), size=20):
                (a, b), (c, d) = pairs[clash].tolist(), rng.permutation(pairs[other]).tolist()
                new = np.array([min(a, c) * n + max(a, c), min(b, d) * n + max(b, d)])
                if a != c and b != d and (keys[keys.searchsorted(new) % len(keys)] != new).all():
                    break
            if other != clash:
                pairs[clash], pairs[other] = (a, c), (b, d)
