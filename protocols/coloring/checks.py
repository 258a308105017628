"""Checkers. Each returns None, or what it expected and what it got."""

import numpy as np

from distsim import Network


def coloring_problem(network: Network, colors: np.ndarray, palette: int) -> str | None:
    outside = np.flatnonzero((colors < 0) | (colors >= palette))
    if len(outside):
        node = outside[0]
        return f"expected a colour from 0 to {palette - 1} at {_name(network, node)}, got {colors[node]}"
    clashes = np.flatnonzero(colors[network.owners] == colors[network.neighbors])
    if len(clashes):
        one, other = network.owners[clashes[0]], network.neighbors[clashes[0]]
        return (
            f"the neighbours {_name(network, one)} and {_name(network, other)} both have colour {colors[one]}"
        )
    return None


def forests_problem(network: Network, is_parent: np.ndarray, forests: int) -> str | None:
    """An acyclic orientation with at most f parents a node is a decomposition into f forests."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    unoriented = np.flatnonzero(is_parent == is_parent[network.opposite])
    if len(unoriented):
        ends = (_name(network, end[unoriented[0]]) for end in (network.owners, network.neighbors))
        return f"expected one of {' and '.join(ends)} to be the other's parent"
    children, parents = network.owners[is_parent], network.neighbors[is_parent]
    counts = np.bincount(children, minlength=len(network))
    if counts.max(initial=0) > forests:
        return f"expected at most {forests} parents at {_name(network, counts.argmax())}, got {counts.max()}"
    arcs = csr_array((np.ones(len(children)), (children, parents)), shape=(len(network), len(network)))
    if len(children) and connected_components(arcs, connection="strong")[0] < len(network):
        return "following parents leads round a cycle"
    return None


def _name(network: Network, node: np.integer) -> str:
    return repr(network.labels_of([network.node_ids[node]])[0])
