"""Independent sets and matchings, against NetworkX and brute force."""

import csv
import itertools

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from packing_programs import subsets

import distsim
from distsim_protocols.packing.pack import graphs
from distsim_protocols.packing.problem.cliques import covering_cliques
from support import point

QUICK = {"steps": 60, "lp_iterations": 50}


def trial_on(graph, protocol, **params):
    return point({"protocol": protocol, "input": {"graph": graph}, "params": QUICK | params})["trials"][0]


def weighted_graph(seed):
    rng, graph = np.random.default_rng(seed), nx.gnp_random_graph(10, 0.35, seed)
    for attributes in [*graph.nodes.values(), *graph.edges.values()]:
        attributes["weight"] = int(rng.integers(1, 30))
    return nx.relabel_nodes(graph, lambda node: f"v{9 - node}")


@pytest.mark.parametrize("seed", range(5))
def test_a_small_independent_set_is_the_heaviest(seed):
    graph = weighted_graph(seed)
    choices = (graph.subgraph(np.take(list(graph), each).tolist()) for each in subsets(10) if each)
    best = max(sum(dict(each.nodes(data="weight")).values()) for each in choices if not each.edges)
    trial = trial_on(graph, "pack-independent-set")
    chosen = graph.subgraph(trial["output"]["selected"])
    assert trial["valid"] and not chosen.edges
    assert trial["metrics"]["value"] == sum(dict(chosen.nodes(data="weight")).values()) == best


@pytest.mark.parametrize("seed", range(5))
def test_a_small_matching_is_as_heavy_as_that_of_networkx(seed):
    graph = weighted_graph(seed)
    trial = trial_on(graph, "pack-matching")
    ours, theirs = set(map(tuple, trial["output"]["selected"])), nx.max_weight_matching(graph)
    assert trial["valid"] and nx.is_matching(graph, ours)
    weights = [graph.edge_subgraph(each).size("weight") for each in (ours, theirs)]
    assert weights == [trial["metrics"]["value"]] * 2


@settings(max_examples=40)
@given(st.integers(0, 14), st.floats(0, 1), st.integers(0, 99))
def test_the_cliques_cover_exactly_the_edges(n, p, seed):
    graph = nx.gnp_random_graph(n, p, seed)
    rows = covering_cliques(distsim.Network.from_networkx(graph)).toarray()
    pairs = {pair for row in rows for pair in itertools.combinations(np.flatnonzero(row).tolist(), 2)}
    assert pairs == set(graph.edges) and set(rows.ravel()) <= {0, 1}
    assert p < 1 or len(rows) == (n > 1)


@pytest.mark.parametrize("protocol", ["pack-independent-set", "pack-matching"])
@pytest.mark.parametrize("n", [0, 1, 3])
def test_a_graph_without_edges(protocol, n):
    trial = trial_on(nx.empty_graph(n), protocol, steps=2)
    assert trial["valid"] and trial["output"]["selected"] == list(range(n)) * (protocol != "pack-matching")


def test_a_missing_weight_is_1_and_a_negative_one_is_never_chosen():
    graph = nx.empty_graph("abc")
    graph.nodes["a"]["weight"], graph.nodes["b"]["weight"] = -2, 2.5
    trial = trial_on(graph, "pack-independent-set", steps=2)
    assert (trial["output"]["selected"], trial["metrics"]["value"]) == (["b", "c"], 3.5)
    graph.nodes["c"]["weight"] = "heavy"
    with pytest.raises(distsim.InputError, match="the node 'c' must be a finite number, not 'heavy'"):
        trial_on(graph, "pack-independent-set")


def test_a_wrong_restatement_is_caught_on_the_graph(monkeypatch):
    monkeypatch.setattr(graphs, "covering_cliques", lambda graph: covering_cliques(graph)[:1])
    assert "are both chosen" in trial_on(nx.path_graph(4), "pack-independent-set", steps=0)["reason"]
    matching = graphs.PackMatching.__new__(graphs.PackMatching)
    matching._graph = distsim.Network.from_networkx(nx.path_graph("abc"))
    assert matching.problem_of(np.array([[0, 1], [1, 2]])) == "two chosen edges meet at 'b'"


@pytest.mark.parametrize(
    ("protocol", "name", "text", "expected"),
    [
        ("pack-independent-set", "g.dimacs", "p edge 3 2\nn 1 2\nn 2 7\nn 3 2\ne 1 2\ne 2 3\n", [["2"]]),
        ("pack-independent-set", "g.graph", "3 2 10\n2 2\n7 1 3\n2 2\n", [["2"]]),
        ("pack-independent-set", "g.gr", "p tw 4 3\n1 2\n1 3\n1 4\n", [["2"], ["3"], ["4"]]),
        ("pack-matching", "g.txt", "a b 2\nb c 7\nc d 2\n", [["b", "c"]]),
    ],
)
def test_files_are_answered_in_their_own_labels(protocol, name, text, expected, tmp_path):
    (tmp_path / name).write_text(text)
    scenario = {"protocol": protocol, "input": {"file": str(tmp_path / name)}, "params": {"steps": 10}}
    (found,) = distsim.run_scenario({**scenario, "report": False}, out=tmp_path / "out")["points"]
    _, *rows = csv.reader((tmp_path / "out" / "solution.csv").read_text().splitlines())
    assert [row[:-1] for row in rows] == expected
    assert "which is optimal" in found["summary"]["conclusion"]
    assert ("cliques" in found["setup"]["assumptions"][0]) == (protocol != "pack-matching")


def test_random_ids_leave_the_solution_in_the_graphs_labels(tmp_path):
    scenario = {"protocol": "pack-independent-set", "input": {"graph": nx.path_graph("abcde")}, "trials": 2}
    scenario |= {"params": {"steps": 10}, "model": {"ids": "random"}, "report": False}
    distsim.run_scenario(scenario, out=tmp_path)
    assert sorted((tmp_path / "solution.sol").read_text().splitlines()) == ["=obj= 3.0", "a 1", "c 1", "e 1"]
