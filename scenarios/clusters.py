"""Miller, Peng and Xu's decomposition by exponential shifts (2013), and a BFS tree in each cluster."""

import math

import networkx as nx

import distsim
from distsim_protocols import bfs_tree


def check(graph, outputs):
    for center in {center for center, _, _ in outputs.values()}:
        members = [node for node in graph if outputs[node][0] == center]
        depths = nx.single_source_shortest_path_length(graph.subgraph(members), center)
        assert depths == {node: outputs[node][2] for node in members}, f"wrong depths around {center}"
        parents = ((node, outputs[node][1]) for node in members if node != center)
        assert all(up in graph[node] and depths.get(up) == depths[node] - 1 for node, up in parents), (
            "no tree"
        )


def find_center(node, n, beta):
    """A node starts a cluster in a round that its shift decides, unless another cluster reaches it first."""
    start = max(0, math.ceil(2 * math.log(n) / beta) - int(node.rng().expovariate(beta)))
    inbox = (yield node.sleep(until=start)) if start else {}
    center = min(inbox.values(), default=node.id)
    node.broadcast(center)
    return center


@distsim.protocol(check=check, metrics=lambda graph, outputs: {"radius": max(o[2] for o in outputs.values())})
def clusters(node, beta=0.3):
    center = yield from node.call(find_center, {"beta": beta})
    node.broadcast(center)
    mates = [neighbor for neighbor, theirs in (yield).items() if theirs == center]
    parent, depth = yield from node.call(bfs_tree, {"is_root": center == node.id}, among=mates)
    return center, parent, depth
