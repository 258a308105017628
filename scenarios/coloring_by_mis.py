"""A (Δ+1)-colouring: colour c goes to a maximal independent set of the nodes that are still uncoloured."""

import itertools

import distsim
from distsim_protocols import luby_mis


def check(graph, colors, max_degree):
    assert all(0 <= color <= max_degree for color in colors.values()), "a colour is above Δ"
    assert all(colors[one] != colors[other] for one, other in graph.edges), "two neighbours share a colour"


@distsim.protocol(check=check, metrics=lambda graph, colors: {"colors": len(set(colors.values()))})
def coloring(node):
    uncolored = node.neighbors
    for color in itertools.count():
        if (yield from node.call(luby_mis, among=uncolored)):
            return color
        node.broadcast("still uncoloured")
        uncolored = list((yield))
