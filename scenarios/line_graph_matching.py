"""A maximal matching is a maximal independent set of the line graph."""

import networkx as nx

import distsim
from distsim_protocols import luby_mis


def check(graph, partners):
    pairs = {(node, partner) for node, partner in partners.items() if node < (partner or 0)}
    assert all(partners[other] == node for node, other in partners.items() if other is not None), "one-sided"
    assert nx.is_maximal_matching(graph, pairs), "these edges are no maximal matching"


@distsim.protocol(check=check)
def matching(node):
    is_matched = yield from node.call(distsim.on_line_graph(luby_mis))
    return next((neighbor for neighbor in is_matched if is_matched[neighbor]), None)
