"""Graphs that the shards make block by block. They depend on the seed alone."""

import math
from collections.abc import Callable

import numpy as np

from distsim.errors import InputError
from distsim.graphs.generators.whole import (
    EDGES_WEIGHTED,
    NODES_WEIGHTED,
    Degree,
    NodeCount,
    Probability,
    Rng,
    Weighted,
    edge_probability,
    random_weights,
)
from distsim.network.sharded import Edges, ShardedNetwork

_EDGES_PER_BLOCK, _FEWEST_BLOCKS = 2**18, 16
_NODES_PER_BLOCK = 2**16


def grid(rng: Rng, n: NodeCount, weighted: Weighted = False) -> ShardedNetwork:
    width = math.isqrt(max(n - 1, 0)) + 1

    def ends(_: Rng, start: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
        tails = np.arange(start, stop).repeat(2)
        steps = np.tile([1, width], stop - start)
        inside = (tails + steps < n) & ((steps == width) | ((tails + 1) % width != 0))
        return tails[inside], (tails + steps)[inside]

    return _in_blocks(rng, n, 2 * n, n, ends, weighted)


def erdos_renyi(
    rng: Rng, n: NodeCount, p: Probability = None, degree: Degree = None, weighted: Weighted = False
) -> ShardedNetwork:
    p, pairs = edge_probability(n, p, degree), n * (n - 1) // 2
    if pairs >= 2**62:
        raise InputError("a sharded random graph has fewer than 3 billion nodes")

    def ends(own: Rng, start: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
        """Pair number h(h-1)/2 + l joins h to l < h."""
        chosen = start + np.sort(own.choice(stop - start, own.binomial(stop - start, p), replace=False))
        high = (np.sqrt(2.0 * chosen) + 0.5).astype(np.int64) + 1
        for _ in range(2):  # the root may be one off in either direction
            high -= high * (high - 1) // 2 > chosen
        return high, chosen - high * (high - 1) // 2

    return _in_blocks(rng, n, pairs * p, pairs, ends, weighted)


def _in_blocks(
    rng: Rng,
    n: int,
    edges: float,
    units: int,
    ends: Callable[..., tuple[np.ndarray, np.ndarray]],
    weighted: Weighted,
) -> ShardedNetwork:
    """Each block has an equal run of the `units`, and random numbers of its own."""
    seed, blocks = int(rng.integers(2**63)), max(_FEWEST_BLOCKS, math.ceil(edges / _EDGES_PER_BLOCK))

    def make_edges(block: int) -> Edges:
        own = np.random.default_rng([seed, block])
        tails, heads = ends(own, units * block // blocks, units * (block + 1) // blocks)
        return tails, heads, random_weights(own, len(tails)) if weighted in EDGES_WEIGHTED else {}

    def make_nodes(start: int, stop: int) -> dict[str, np.ndarray]:
        """Shards ask for any run of nodes, so the weights are drawn in fixed blocks and then cut."""
        first, skipped = divmod(start, _NODES_PER_BLOCK)
        drawn = [
            random_weights(np.random.default_rng([seed, blocks + block]), _NODES_PER_BLOCK)["weight"]
            for block in range(first, stop // _NODES_PER_BLOCK + 1)
        ]
        return {"weight": np.concatenate(drawn)[skipped : skipped + stop - start]}

    return ShardedNetwork(
        (("node", n),), blocks, make_edges, edges, make_nodes if weighted in NODES_WEIGHTED else None
    )
