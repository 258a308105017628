"""k items start at the last k nodes. They go up a BFS tree and come down again, one an edge and round."""

import networkx as nx

import distsim
from distsim_protocols import bfs_tree, broadcast, gather


def check(graph, outputs, k):
    expected = list(range(len(graph)))[-k:]
    assert all(sorted(items) == expected for items in outputs.values()), "a node lacks an item"


@distsim.protocol(check=check, bound=("D + k", lambda graph, k: nx.diameter(graph, usebounds=True) + k))
def k_broadcast(node, n, k=10):
    parent, _ = yield from node.call(bfs_tree, {"is_root": node.id == 0})
    mine = [node.id] if node.id >= n - k else []
    items = yield from node.call(gather, {"parent": parent, "items": mine})
    return (yield from node.call(broadcast, {"parent": parent, "items": items}))
