"""Shortest paths and PageRank along arcs, against NetworkX and LDBC Graphalytics' published outputs."""

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from distsim import RunError, simulate
from distsim_protocols import bellman_ford
from support import CORPUS, as_nodes, needs_corpus, point

LDBC = CORPUS / "ldbc"
UNREACHABLE = "9223372036854775807", "Infinity"
each_graph = pytest.mark.parametrize(("kind", "source"), [("directed", 1), ("undirected", 2)])
both_forms = pytest.mark.parametrize(
    "program", [bellman_ford, as_nodes(bellman_ford)], ids=["arrays", "nodes"]
)


def published(kind, algorithm):
    rows = map(str.split, (LDBC / f"example-{kind}-{algorithm}").read_text().splitlines())
    return {node: None if value in UNREACHABLE else float(value) for node, value in rows}


def on_ldbc(name, kind, directed, **params):
    files = {"file": str(LDBC / f"example-{kind}.e"), "nodes_file": str(LDBC / f"example-{kind}.v")}
    scenario = {"protocol": name, "input": files, "params": params, "model": {"directed": directed}}
    (trial,) = point(scenario)["trials"]
    assert trial["valid"]
    return trial["output"]["nodes"]


@needs_corpus
@each_graph
@pytest.mark.parametrize(("name", "algorithm"), [("bfs", "BFS"), ("bellman-ford", "SSSP")])
def test_distances_are_those_of_ldbc(name, algorithm, kind, source):
    assert on_ldbc(name, kind, kind == "directed", source=source) == pytest.approx(published(kind, algorithm))


@needs_corpus
@pytest.mark.parametrize("kind", ["directed", "undirected"])
def test_components_are_those_of_ldbc(kind):
    found, expected = on_ldbc("components", kind, False), published(kind, "WCC")
    assert found.keys() == expected.keys()
    assert all((found[u] == found[v]) == (expected[u] == expected[v]) for u in found for v in found)


@needs_corpus
def test_ranks_are_those_of_ldbc_unless_a_node_has_no_successor():
    undirected = on_ldbc("pagerank", "undirected", False, rounds=2)
    assert undirected == pytest.approx(published("undirected", "PR"), rel=1e-12)
    # LDBC shares such a node's rank among all in each iteration, which takes a global sum.
    assert on_ldbc("pagerank", "directed", True, rounds=2) != pytest.approx(
        published("directed", "PR"), rel=1e-3
    )
    web = nx.read_edgelist(LDBC / "example-directed.e", create_using=nx.DiGraph, data=False)
    assert on_ldbc("pagerank", "directed", True) == pytest.approx(nx.pagerank(web, tol=1e-14))


@both_forms
def test_opposite_arcs_have_their_own_weights(program):
    pair = nx.DiGraph([("a", "b", {"weight": 1}), ("b", "a", {"weight": 9})])
    assert simulate(pair, program, directed=True).outputs == {"a": 0, "b": 1}
    assert simulate(pair, program, {"source": "b"}, directed=True).outputs == {"a": 9, "b": 0}


@both_forms
@given(st.integers(1, 9), st.integers(0, 999), st.integers(-4, 0), st.sampled_from([1, 4]))
def test_negative_arcs_and_cycles_agree_with_networkx(program, n, seed, lightest, shards):
    web = nx.gnp_random_graph(n, 0.3, seed, directed=True)
    nx.set_edge_attributes(web, {(u, v): (u * seed + v * 7) % 9 + lightest for u, v in web.edges}, "weight")
    scenario = {"protocol": program, "input": {"graph": web}, "model": {"directed": True}}
    try:
        expected = nx.single_source_bellman_ford_path_length(web, 0)
    except nx.NetworkXUnbounded:
        with pytest.raises(RunError, match="the source reaches a negative cycle"):
            point(scenario, engine__shards=shards)
        return
    (trial,) = point(scenario, engine__shards=shards)["trials"]
    assert trial["valid"] and trial["output"]["nodes"] == {str(node): expected.get(node) for node in web}
    has_negative_arc = any(weight < 0 for *_, weight in web.edges(data="weight"))
    assert trial["rounds"] == n - 1 + has_negative_arc


def test_pagerank_says_when_it_takes_edges_for_arcs(tmp_path):
    (tmp_path / "friends.txt").write_text("a b\nb c\n")
    scenario = {"protocol": "pagerank", "input": {"file": str(tmp_path / "friends.txt")}}
    (notice,) = point(scenario)["notices"]
    assert "takes each edge as an arc" in notice and "model.directed" in notice
    for directed in True, False:
        assert not point(scenario, model={"directed": directed})["notices"]
