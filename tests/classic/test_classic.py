import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from distsim import InputError, simulate
from distsim.scenario.registry import load_installed
from support import CORPUS, needs_corpus, point, reason_against

WITHIN_THEIR_BOUND = ("flood-max", "bfs-tree", "bellman-ford", "boruvka-mst", "bfs", "components")
NAMES = (
    *WITHIN_THEIR_BOUND,
    "luby-mis",
    "ghaffari-mis",
    "maximal-matching",
    "cole-vishkin",
    "random-coloring",
)


@st.composite
def weighted_graphs(draw):
    graph = nx.gnp_random_graph(
        draw(st.integers(0, 25)), draw(st.sampled_from([0, 0.08, 0.2, 0.7])), seed=draw(st.integers(0, 999))
    )
    for u, v in graph.edges:
        graph[u][v]["weight"] = (u * 31 + v * 17) % 5 / 2
    return nx.relabel_nodes(graph, lambda node: f"v{node}")


def params_of(name):
    return {"spanning_forest": True} if name == "cole-vishkin" else {}


def agrees_with_networkx(name, graph, outputs):
    parts = list(nx.connected_components(graph))
    first = {node: min(part, key=list(graph).index) for part in parts for node in part}
    if name == "flood-max":
        return all(outputs[node] == max(part, key=list(graph).index) for part in parts for node in part)
    if name == "bfs-tree":
        return all(
            outputs[node]["depth"] == nx.shortest_path_length(graph, first[node], node) for node in graph
        )
    if name.endswith("-mis"):
        members = [node for node in graph if outputs[node]]
        return not graph.subgraph(members).edges and nx.is_dominating_set(graph, members)
    if name == "maximal-matching":
        return nx.is_maximal_matching(graph, {tuple(sorted(pair)) for pair in outputs.items() if pair[1]})
    if name == "random-coloring":
        return all(outputs[u] != outputs[v] for u, v in graph.edges) and all(
            outputs[v] <= graph.degree[v] for v in graph
        )
    if name == "bellman-ford":
        distances = nx.single_source_bellman_ford_path_length(graph, "v0") if graph else {}
        return outputs == {node: distances.get(node) for node in graph}
    if name == "bfs":
        hops = nx.single_source_shortest_path_length(graph, "v0") if graph else {}
        return outputs == {node: hops.get(node) for node in graph}
    if name == "components":
        return all(
            outputs[node] == outputs[first[node]] and outputs[node] in part for part in parts for node in part
        )
    if name == "boruvka-mst":
        forest = graph.edge_subgraph((u, v) for u in graph for v in outputs[u])
        best = nx.minimum_spanning_tree(graph, algorithm="prim")
        return (forest.size(), forest.size("weight")) == (best.size(), best.size("weight"))
    return set(outputs.values()) <= {0, 1, 2}


@pytest.mark.parametrize("name", NAMES)
@settings(max_examples=30)
@given(graph=weighted_graphs())
def test_on_random_disconnected_and_empty_graphs(name, graph):
    found = point({"protocol": name, "input": {"graph": graph}, "params": params_of(name)})
    (trial,) = found["trials"]
    assert trial["valid"] and agrees_with_networkx(name, graph, trial["output"]["nodes"])
    assert name not in WITHIN_THEIR_BOUND or trial["rounds"] <= found["bound"]["value"]


@pytest.mark.parametrize("n", [0, 1])
@pytest.mark.parametrize("name", NAMES)
def test_on_no_node_and_one(name, n):
    (trial,) = point({"protocol": name, "input": {"generator": "path", "n": n}})["trials"]
    assert trial["valid"] and len(trial["output"]["nodes"]) == n and trial["messages"] == 0


@pytest.mark.parametrize(
    "graph",
    [nx.cycle_graph(3), nx.cycle_graph(1001), nx.random_labeled_tree(700, seed=1), nx.lollipop_graph(3, 9)],
)
def test_cole_vishkin_colours_every_edge_of_trees_and_rings(graph):
    run = simulate(graph, load_installed("cole-vishkin"))
    assert all(run.outputs[u] != run.outputs[v] for u, v in graph.edges) and run.rounds <= 10


def test_the_root_of_a_bfs_tree_halts_last_and_each_edge_carries_two_messages():
    run = simulate(nx.path_graph(6), load_installed("bfs-tree"), {"source": 5})
    assert (run.rounds, run.messages, run.outputs[0]) == (10, 10, (1, 5))


@needs_corpus
@pytest.mark.parametrize(
    "file",
    [
        "metis/lesmis.graph",
        "dimacs/r125.1.col",
        "graphml/sk2-Cogentco.graphml",
        "edgelist/foodweb-baydry.konect",
    ],
)
@pytest.mark.parametrize("name", [*NAMES, "linial", "forest-decomposition", "arb-color"])
def test_on_real_networks(name, file):
    assert point({"protocol": name, "input": {"file": str(CORPUS / file)}, "params": params_of(name)})[
        "trials"
    ][0]["valid"]


@pytest.mark.parametrize("name", NAMES)
def test_they_are_congest(name):
    scenario = {
        "protocol": name,
        "input": {"generator": "tree", "n": 300, "weighted": True},
        "model": {"bandwidth": "16 log n"},
    }
    assert point(scenario)["trials"][0]["valid"]


WRONG_ON_A_TRIANGLE_WITH_A_TAIL = [
    ("flood-max", [3, 3, 2, 3], "learns the largest id within 3 hops, but that fails at 2 (output 2)"),
    ("bfs-tree", [(None, 0), (0, 1), (1, 2), (2, 3)], "expected depth 1"),
    ("bfs-tree", [(None, 0), (0, 1), (0, 1), (1, 2)], "not a neighbour"),
    ("luby-mis", [True, True, False, True], "both in the set"),
    (
        "luby-mis",
        [True, False, False, False],
        "one of its neighbours is in the set, but that fails at 3 (output False)",
    ),
    ("maximal-matching", [1, 0, None, None], "both unmatched"),
    ("maximal-matching", [1, 2, 1, None], "chose it too"),
    ("random-coloring", [0, 1, 1, 0], "both have colour 1"),
    ("random-coloring", [0, 1, 2, 4], "from 0 to 3"),
    ("cole-vishkin", [0, 1, 2, 2], "both have colour 2"),
    (
        "bellman-ford",
        [0, 1, 5, 6],
        "no path is shorter than a node's distance, but that fails at 2 (output 5)",
    ),
    (
        "bellman-ford",
        [0, 1, 2, None],
        "no path is shorter than a node's distance, but that fails at 3 (output None)",
    ),
    ("bellman-ford", [0, 1, 1.5, 2.5], "some path is as short as a node's distance, but that fails at 2"),
    ("bellman-ford", [1, 2, 3, 4], "the source is at distance 0"),
    ("bfs", [1, 2, 2, 3], "the source is 0 hops away"),
    ("bfs", [0, 1, 2, 3], "nearest predecessor, but that fails at 2 (output 2)"),
    ("bfs", [0, 1, 1, None], "nearest predecessor, but that fails at 3 (output None)"),
    ("components", [0, 0, 0, 3], "neighbours name the same node"),
    ("components", [7, 7, 7, 7], "one of its own component"),
    ("boruvka-mst", [[1, 2], [0], [0, 3], [2]], "expected {'weight': 3"),
    ("boruvka-mst", [[1], [0], [3], [2]], "do not span"),
    ("boruvka-mst", [[1], [0, 2], [3], [2]], "other end"),
]


@pytest.mark.parametrize(("name", "outputs", "words"), WRONG_ON_A_TRIANGLE_WITH_A_TAIL)
def test_each_checker_rejects_a_wrong_output(name, outputs, words):
    graph = nx.Graph([(0, 1), (1, 2), (0, 2, {"weight": 5}), (2, 3)])
    if name == "cole-vishkin":
        graph.remove_edge(0, 2)
    scenario = {"protocol": name, "input": {"graph": graph}}
    assert words in reason_against(scenario, lambda honest: dict(enumerate(outputs)))


@pytest.mark.parametrize(
    ("name", "params", "words"),
    [
        ("cole-vishkin", {}, "several cycles"),
        ("bfs-tree", {"source": "z"}, "params.source: the graph has no node 'z'"),
        ("bellman-ford", {}, "weight between 0 and 1 is negative, and going back and forth"),
    ],
)
def test_bad_input(name, params, words):
    graph = nx.complete_graph(4)
    graph[0][1]["weight"] = -1
    with pytest.raises(InputError, match=words):
        point({"protocol": name, "input": {"graph": graph}, "params": params})


def test_a_cycle_of_weight_0_cannot_vouch_for_its_own_distances():
    scenario = {"protocol": "bellman-ford", "input": {"edges": [(0, 1, 5), (1, 2, 0)]}}
    assert "some path is as short" in reason_against(scenario, lambda honest: {0: 0, 1: 3, 2: 3})


def test_two_components_cannot_share_a_name():
    scenario = {"protocol": "components", "input": {"edges": [(0, 1), (2, 3)]}}
    assert "its own component" in reason_against(scenario, lambda honest: dict.fromkeys(honest, 0))


@pytest.mark.parametrize(("name", "per_edge_and_halving"), [("boruvka-mst", 2), ("components", 4)])
@pytest.mark.parametrize("order", ["ordered", "reversed"])
def test_messages_on_a_path_are_far_from_quadratic(name, per_edge_and_halving, order):
    n = 1024
    assert simulate(nx.path_graph(n), name, ids=order).messages <= per_edge_and_halving * n * 10


@pytest.mark.parametrize("weight", [float("inf"), "heavy"])
@pytest.mark.parametrize("name", ["bellman-ford", "boruvka-mst"])
def test_a_weight_must_be_a_finite_number(name, weight):
    graph = nx.Graph([("a", "b", {"weight": 1.0}), ("b", "c", {"weight": weight})])
    with pytest.raises(InputError, match="between 'b' and 'c' must be a finite number"):
        simulate(graph, name)


def test_a_crash_does_not_shrink_the_palette():
    scenario = {"protocol": "random-coloring", "input": {"generator": "star", "n": 20}}
    assert point(scenario, faults={"crash": {"nodes": [0]}})["trials"][0]["valid"]


@pytest.mark.parametrize(("name", "given"), [("bfs-tree", "root"), ("cole-vishkin", "parent")])
def test_what_the_nodes_are_given_is_declared(name, given):
    found = point({"protocol": name, "input": {"generator": "tree", "n": 9}})
    (assumption,) = found["trials"][0]["assumptions"]
    assert given in assumption and found["summary"]["assumptions"] == [assumption]
