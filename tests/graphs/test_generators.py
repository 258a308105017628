import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from distsim import InputError
from distsim.graphs.kind import GRAPHS


def make(name, seed=0, **options):
    return GRAPHS.generators[name](np.random.default_rng(seed), **options).to_networkx()


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("path", nx.path_graph(9)),
        ("cycle", nx.cycle_graph(9)),
        ("star", nx.star_graph(8)),
        ("complete", nx.complete_graph(9)),
        ("grid", nx.grid_2d_graph(3, 3)),
    ],
)
def test_fixed_families(name, expected):
    assert nx.is_isomorphic(make(name, n=9), expected)


@pytest.mark.parametrize("n", [0, 1, 2])
@pytest.mark.parametrize("name", sorted(set(GRAPHS.generators) - {"staircase", "random-regular"}))
def test_tiny_graphs(name, n):
    assert len(make(name, n=n, weighted=True)) == n


@pytest.mark.parametrize("name", GRAPHS.generators)
def test_too_large_a_graph_is_refused_before_it_is_built(name):
    with pytest.raises(InputError, match="GiB of memory"):
        make(name, n=10**13)


@given(st.integers(1, 30), st.integers(0, 29), st.integers(0, 99))
def test_regular_graphs_are_regular(n, degree, seed):
    if degree >= n or n * degree % 2:
        with pytest.raises(InputError, match="no graph"):
            make("random-regular", n=n, degree=degree)
    else:
        assert {each for _, each in make("random-regular", seed, n=n, degree=degree).degree} == {degree}


def test_random_families_have_their_shape():
    assert nx.is_tree(make("tree", n=500))
    assert make("erdos-renyi", n=12, p=1).size() == 66
    assert make("erdos-renyi", n=3000, degree=6).size() == pytest.approx(9000, abs=4 * 95)
    assert make("geometric", n=3000, degree=6).size() == pytest.approx(9000, rel=0.06)
    hubs = make("barabasi-albert", n=3000, m=2)
    assert nx.is_connected(hubs) and max(degree for _, degree in hubs.degree) > 50


@pytest.mark.parametrize("d", [2, 4, 8])
def test_a_staircase_has_an_orientation_of_out_degree_d(d):
    graph = make("staircase", n=400, d=d)
    flow = nx.DiGraph()
    flow.add_edges_from((("source", edge) for edge in graph.edges), capacity=1)
    flow.add_edges_from((edge, end) for edge in graph.edges for end in edge)
    flow.add_edges_from(((node, "sink") for node in graph), capacity=d)
    assert 100 < len(graph) <= 400 and nx.maximum_flow_value(flow, "source", "sink") == graph.size()


@pytest.mark.parametrize("name", ["complete", "grid", "erdos-renyi", "geometric"])
def test_node_weights_leave_the_rest_of_a_graph_as_it_is(name):
    edges, nodes, both = (make(name, n=40, weighted=which) for which in (True, "nodes", "both"))
    assert list(both.edges(data=True)) == list(edges.edges(data=True)) and nodes.edges == edges.edges
    assert not nx.get_edge_attributes(nodes, "weight") and not nx.get_node_attributes(edges, "weight")
    for graph in nodes, both:
        weights = {weight for _, weight in graph.nodes(data="weight")}
        assert len(weights) > 20 and weights <= set(range(1, 101))
