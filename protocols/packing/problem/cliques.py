"""Cliques that cover a graph's edges. As rows, they are fewer than the edges and give a tighter LP."""

import numpy as np
from scipy.sparse import csr_array

from distsim import Network, compiled

_COMPILE_FROM = 2000  # ports


def covering_cliques(graph: Network) -> csr_array:
    """A row of ones for each clique, with a column for each node."""
    busiest_first = np.argsort(-graph.degrees, kind="stable")
    members, starts = _cover(graph.offsets, graph.neighbors, graph.opposite, busiest_first)
    return csr_array((np.ones(len(members)), members, starts), shape=(len(starts) - 1, len(graph)))


@compiled(least=_COMPILE_FROM)
def _cover(
    offsets: np.ndarray, neighbors: np.ndarray, opposite: np.ndarray, order: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each edge that is not yet covered grows into a clique, by the node that covers the most new edges."""
    count = len(order)
    is_open = np.ones(len(neighbors), dtype=np.bool_)
    # Every member but a clique's first covers a new edge, so two entries for each edge are enough.
    members, starts = np.empty(len(neighbors), dtype=np.int64), np.zeros(len(neighbors) // 2 + 1, np.int64)
    port_from_first = np.full(count, -1)
    candidates, gains = np.empty(count, dtype=np.int64), np.empty(count, dtype=np.int64)
    cliques, end = 0, 0
    for first in order:
        own_ports = np.arange(offsets[first], offsets[first + 1])
        port_from_first[neighbors[own_ports]] = own_ports
        for port in own_ports:
            if not is_open[port]:
                continue
            members[end], newest, left = first, neighbors[port], 0
            end += 1
            for node in neighbors[offsets[newest] : offsets[newest + 1]]:
                if port_from_first[node] >= 0:
                    candidates[left], gains[left] = node, is_open[port_from_first[node]]
                    left += 1
            while True:
                around = neighbors[offsets[newest] : offsets[newest + 1]]
                for member in members[starts[cliques] : end]:
                    covered = offsets[newest] + np.searchsorted(around, member)
                    is_open[covered] = is_open[opposite[covered]] = False
                members[end], kept = newest, 0
                end += 1
                for place in range(left):  # keep the candidates that the newest member is joined to
                    rank = np.searchsorted(around, candidates[place])
                    if rank < len(around) and around[rank] == candidates[place]:
                        gains[kept] = gains[place] + is_open[offsets[newest] + rank]
                        candidates[kept] = candidates[place]
                        kept += 1
                left = kept
                if not left or not gains[:left].max():
                    break
                newest = candidates[gains[:left].argmax()]
            cliques += 1
            starts[cliques] = end
        port_from_first[neighbors[own_ports]] = -1
    return members[:end], starts[: cliques + 1]
