"""Directed networks: broadcasts follow the arcs, and each of two opposite arcs has its own attributes."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from distsim import Network, RunError, ShardedNetwork, array_program, compiling, simulate
from support import new_trial

webs = st.builds(
    nx.gnp_random_graph,
    st.integers(1, 40),
    st.floats(0, 0.4),
    seed=st.integers(0, 99),
    directed=st.just(True),
)


def weighed(web):
    nx.set_edge_attributes(web, {(u, v): 100 * u + v for u, v in web.edges}, "weight")
    return web


def as_nodes(node, share):
    if node.id * 37 % 100 < share:
        node.broadcast(node.id * 9)
    inbox = yield
    return {
        "max": max(inbox.values(), default=-1),
        "sum": sum(inbox.values()),
        "count": len(inbox),
        "weighted": sum(value * node.edge(u, incoming=True)["weight"] for u, value in inbox.items()),
        "listed": sum(node.edge(u, incoming=True)["weight"] for u in inbox),
    }


@array_program
def as_arrays(nodes, share):
    nodes.broadcast(nodes.ids * 9, nodes.ids * 37 % 100 < share)
    inbox = yield
    weights = nodes.edge(incoming=True).get("weight", np.zeros(len(nodes.neighbors)))
    return {
        "max": inbox.max(-1),
        "sum": inbox.sum(),
        "count": inbox.count(),
        "weighted": inbox.sum(nodes.weights(weights)),
        "listed": np.bincount(inbox.receivers, weights[inbox.ports], len(nodes)),
    }


@given(webs.map(weighed), st.sampled_from([0, 4, 40, 100]), st.sampled_from([1, 3, "per-node"]))
def test_both_styles_hear_their_predecessors_and_see_the_arcs_from_them(web, share, shards):
    run = simulate(web, as_arrays, {"share": share}, shards=shards, directed=True)
    assert run == simulate(web, as_nodes, {"share": share}, shards=shards, directed=True)
    for v, output in run.outputs.items():
        assert output["listed"] == sum(100 * u + v for u in web.pred[v] if u * 37 % 100 < share)


@pytest.mark.parametrize("share", [2, 100])
def test_a_large_sharded_network_agrees_with_its_list_of_arcs(share):
    n = 2000
    tails, heads = np.divmod(np.random.default_rng(0).choice(n * n, compiling.LARGE + n, replace=False), n)
    weights = 100 * tails + heads
    in_blocks = ShardedNetwork(
        [("node", n)],
        2,
        lambda block: (tails[block::2], heads[block::2], {"weight": weights[block::2]}),
        len(tails),
        directed=True,
    )
    whole = Network.from_edges(n, tails, heads, edge_data={"weight": weights}, directed=True)
    used = (tails * 37 % 100 < share) & (tails != heads)
    for network, shards in (whole, 1), (in_blocks, 3):
        outputs = new_trial(shards=shards).run(network, as_arrays, {"share": share})
        assert np.array_equal(outputs["listed"], np.bincount(heads[used], weights[used], n))
        assert np.array_equal(outputs["weighted"], np.bincount(heads[used], (9 * tails * weights)[used], n))
        assert np.array_equal(outputs["count"], np.bincount(heads[used], minlength=n))


def test_what_a_node_writes_on_an_arc_stays_on_that_arc():
    def marks(node):
        node.edge(1 - node.id, incoming=True)["seen"] = True
        return node.edge(1 - node.id), node.edge(1 - node.id, incoming=True)

    pair = nx.DiGraph([(0, 1, {"weight": 1}), (1, 0, {"weight": 9})])
    assert simulate(pair, marks, directed=True).outputs[0] == ({"weight": 1}, {"weight": 9, "seen": True})
    assert simulate(nx.path_graph(2), marks).outputs[0] == ({"seen": True}, {"seen": True})
    with pytest.raises(RunError, match=r"node 0.*there is no arc from 1"):
        simulate(nx.DiGraph([(0, 1)]), marks, directed=True)


def test_an_oversize_broadcast_is_blamed_on_an_arc_that_leads_out():
    web = nx.DiGraph([(0, 1), (1, 2)])
    shout = array_program(lambda nodes: nodes.broadcast(0.5, nodes.ids == 1))
    with pytest.raises(RunError, match="node 1, on its edge to 2"):
        simulate(web, shout, directed=True, bandwidth=8)
