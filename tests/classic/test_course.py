"""Leader election, gossip, PageRank, the anonymous matching and Dijkstra's ring."""

import itertools
import math
import warnings

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import distsim
from distsim import InputError, simulate
from distsim_protocols.classic.dijkstra_ring import dijkstra_ring
from support import point, reason_against, run

few = settings(max_examples=15)


@few
@given(st.lists(st.integers(0, 99), min_size=3, max_size=14, unique=True))
def test_the_largest_id_is_elected_with_the_textbooks_messages(ids):
    n, ring = len(ids), nx.cycle_graph(ids)
    lcr, doubling = (simulate(ring, name, ids="labels") for name in ("lcr", "hirschberg-sinclair"))
    assert set(lcr.outputs.values()) == set(doubling.outputs.values()) == {max(ids)}
    hops = [next(hop for hop in range(1, n + 1) if ids[(at + hop) % n] >= ids[at]) for at in range(n)]
    assert (lcr.messages, lcr.rounds) == (sum(hops) + n, 2 * n)
    assert doubling.sends <= 8 * n * (1 + math.ceil(math.log2(n)))


def test_a_sweep_fits_messages_beside_their_bound():
    sweep = {"model.ids": ["reversed", "ordered"], "input.n": [4, 8, 16, 24, 32]}
    result = run({"protocol": "lcr", "input": {"generator": "cycle"}, "sweep": sweep})
    worst, control = result["message_growth"]
    assert 1.7 < worst["slope"] <= 2 and control["slope"] == 1 and "beside_bound" in worst
    assert result["points"][4]["summary"]["messages_per_bound"]["mean"] == 1
    assert control["law"] == "n" and "linear in n" in result._repr_html_()


def test_gossip_spreads_no_faster_than_the_graph_allows():
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(4, 4))
    gossip = simulate(grid, "gossip", {"source": 5})
    assert all(gossip.outputs[node] >= hops for node, hops in nx.shortest_path_length(grid, 5).items())
    assert gossip.rounds == max(gossip.outputs.values()) and gossip.series["informed"]["values"][-1] == 16
    assert gossip.messages == sum(gossip.rounds - heard for heard in gossip.outputs.values())


@settings(max_examples=5)
@given(st.integers(1, 9), st.integers(0, 99))
def test_pagerank_agrees_with_networkx(n, seed):
    web = nx.gnp_random_graph(n, 0.3, seed, directed=True)
    (trial,) = point({"protocol": "pagerank", "input": {"graph": web}})["trials"]
    expected = {str(node): rank for node, rank in nx.pagerank(web, tol=1e-12, max_iter=999).items()}
    assert trial["valid"] and trial["output"]["nodes"] == pytest.approx(expected, abs=1e-6)


@few
@given(st.integers(1, 6), st.integers(1, 6), st.integers(0, 99))
def test_the_anonymous_matching_is_maximal(left, right, seed):
    graph = nx.bipartite.random_graph(left, right, 0.4, seed)
    (trial,) = point({"protocol": "bipartite-matching", "input": {"graph": graph}, "seed": seed})["trials"]
    pairs = {tuple(sorted((int(a), b))) for a, b in trial["output"]["nodes"].items() if b is not None}
    assert trial["valid"] and nx.is_maximal_matching(graph, pairs)
    assert trial["rounds"] <= 2 * max(dict(graph.degree).values())


def test_dijkstras_ring_reaches_one_token_from_every_state_and_keeps_it():
    def tokens(outputs):
        return (outputs[0] == outputs[2]) + (outputs[1] != outputs[0]) + (outputs[2] != outputs[1])

    ring = nx.cycle_graph(3)
    for states in itertools.product(range(4), repeat=3):
        nx.set_node_attributes(ring, dict(enumerate(states)), "state")
        series = simulate(ring, dijkstra_ring, until=12, watch=tokens).series["value"]
        assert series["values"].index(1) == len(series["values"]) - 1 and series["rounds"][-1] <= 6


@pytest.mark.parametrize(
    ("name", "spoil", "reason"),
    [
        ("lcr", lambda outputs: outputs | {2: 0}, "takes id 0 for the leader"),
        ("hirschberg-sinclair", lambda outputs: dict.fromkeys(outputs, 4), "the largest is 5"),
        ("gossip", lambda outputs: outputs | {3: None}, "never heard"),
        ("gossip", lambda outputs: outputs | {3: 0}, "the source alone"),
        ("gossip", lambda outputs: outputs | {1: 1, 5: 1}, "at most double"),
        ("pagerank", lambda outputs: outputs | {0: outputs[0] + 1e-5}, "miss their equations"),
        ("bipartite-matching", lambda outputs: dict.fromkeys(outputs), "both unmatched"),
        ("bipartite-matching", lambda outputs: outputs | {0: 2}, "has no port 2"),
        ("bipartite-matching", lambda outputs: outputs | {0: 1 - (outputs[0] or 0)}, "that chose it too"),
        ("dijkstra-ring", lambda outputs: {node: node for node in outputs}, "5 nodes hold a token"),
    ],
)
def test_each_checker_rejects_a_wrong_output(name, spoil, reason):
    assert reason in reason_against({"protocol": name, "input": {"generator": "cycle", "n": 6}}, spoil)


@pytest.mark.parametrize(
    ("name", "edges", "cause"),
    [
        ("lcr", [[0, 1], [1, 2]], "single ring"),
        ("hirschberg-sinclair", [[0, 1], [1, 2]], "single undirected ring"),
        ("dijkstra-ring", [[0, 1]], "single ring"),
        ("gossip", [[0, 1], [2, 3]], "cannot reach every node"),
        ("bipartite-matching", [[0, 1], [1, 2], [2, 0]], "bipartite"),
    ],
)
def test_an_unfit_graph_is_refused(name, edges, cause):
    with pytest.raises(InputError, match=cause), warnings.catch_warnings(action="error"):
        distsim.run_scenario({"protocol": name, "input": {"edges": edges}})
