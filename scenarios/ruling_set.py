"""An MIS of G² is a (3, 2)-ruling set: its nodes are 3 hops apart, and every node is within 2 hops of one."""

import networkx as nx

import distsim
from distsim_protocols import luby_mis


def check(graph, is_ruler):
    for node in graph:
        rulers = sum(is_ruler[other] for other in nx.single_source_shortest_path_length(graph, node, 2))
        assert rulers >= 1, f"no ruler is within 2 hops of {node}"
        assert rulers == 1 or not is_ruler[node], f"the ruler {node} has another one within 2 hops"


judged = distsim.protocol(check=check, metrics=lambda graph, is_ruler: {"size": sum(is_ruler.values())})
ruling_set = judged(distsim.on_power_graph(luby_mis, 2))
