import math

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from distsim import InputError, Network
from distsim.engine.trial import counts
from distsim.graphs.generators.whole import staircase
from distsim_protocols.coloring.checks import coloring_problem, forests_problem
from distsim_protocols.coloring.linial import linial, linial_palette, linial_schedule
from distsim_protocols.coloring.reference import greedy_colors, smallest_last
from support import new_trial, point

COLORINGS = ["arb-color", "arb-random", "near-negative"]
seeds = st.integers(0, 999)
graphs = (
    st.builds(nx.gnp_random_graph, st.integers(0, 40), st.floats(0, 0.5), seed=seeds)
    | st.builds(nx.barabasi_albert_graph, st.integers(5, 400), st.integers(1, 3), seed=seeds)
    | st.builds(nx.balanced_tree, st.integers(2, 6), st.integers(1, 3))
)


def trial_on(graph, protocol, **params):
    return point({"protocol": protocol, "input": {"graph": graph}, "params": params})["trials"][0]


def assert_proper(graph, trial, palette):
    colors = trial["output"]["colors"]
    assert trial["valid"] and trial["metrics"]["palette"] == palette
    assert all(colors[str(u)] != colors[str(v)] for u, v in graph.edges)
    assert len(colors) == len(graph) and all(0 <= color < palette for color in colors.values())


def peeled_layers(graph, d):
    graph, layers = graph.copy(), 0
    while graph:
        graph.remove_nodes_from([node for node, degree in graph.degree if degree <= 2 * d + 2])
        layers += 1
    return layers


@given(graphs, st.sampled_from(COLORINGS), st.booleans())
def test_colourings_are_proper_within_the_palette(graph, coloring, least_d):
    degeneracy = max(nx.core_number(graph).values(), default=0)
    d = max(0, math.ceil(degeneracy / 2) - 1) if least_d else degeneracy
    trial = trial_on(graph, "arb-color", coloring=coloring, **({"d": d} if least_d else {}))
    assert_proper(graph, trial, 2 * d + 2 + (max(1, math.ceil(d**0.5)) if coloring == "near-negative" else 1))
    assert trial["constants"]["d"] == d and trial["metrics"]["layers"] == peeled_layers(graph, d)


@pytest.mark.parametrize("coloring", COLORINGS)
@pytest.mark.parametrize("d", [2, 4, 8])
def test_a_staircase_has_many_layers(coloring, d):
    graph = staircase(np.random.default_rng(0), 1100, d).to_networkx()
    trial = trial_on(graph, "arb-color", d=d, coloring=coloring)
    assert_proper(graph, trial, trial["metrics"]["palette"])
    assert trial["phases"][0]["rounds"] == trial["metrics"]["layers"] == peeled_layers(graph, d) >= 3


def test_too_small_a_d_is_a_clear_error():
    with pytest.raises(InputError, match=r"params.d: 3 is too small.*give 9"):
        trial_on(nx.complete_graph(10), "arb-color", d=3)


@given(graphs, st.booleans())
def test_linial(graph, halve):
    degree = max((degree for _, degree in graph.degree), default=0)
    trial = trial_on(graph, "linial", halve=halve)
    assert_proper(graph, trial, min(len(graph), degree + 1) if halve else linial_palette(len(graph), degree))


def test_linial_takes_very_few_rounds_to_a_palette_that_ignores_n():
    trial, ring = new_trial(), np.arange(20_000)
    network = Network.from_edges(len(ring), ring, np.roll(ring, 1))
    colors = trial.run(network, linial, {"n": len(ring), "max_degree": 2, "halve": False})
    assert coloring_problem(network, colors, 25) is None
    assert counts(trial)["rounds"] == len(linial_schedule(20_000, 2)) <= 3
    assert linial_palette(20_000, 2) == linial_palette(2**62, 2) == 25


@given(graphs)
def test_forest_decomposition(graph):
    trial = trial_on(graph, "forest-decomposition")
    parents = trial["output"]["parents"]
    assert trial["valid"] and trial["metrics"]["forests"] <= 2 * trial["constants"]["d"] + 2
    arcs = [(int(child), parent, index) for child, ups in parents.items() for index, parent in enumerate(ups)]
    assert sorted(sorted(arc[:2]) for arc in arcs) == sorted(map(sorted, graph.edges))
    for forest in {index for *_, index in arcs}:
        assert nx.is_forest(nx.Graph(arc[:2] for arc in arcs if arc[2] == forest))


@given(graphs, st.integers(0, 2))
def test_the_sequential_colouring(graph, skip):
    network = Network.from_networkx(graph)
    order, degeneracy = smallest_last(network.offsets, network.neighbors)
    found = greedy_colors(network.offsets, network.neighbors, order, np.full(len(graph), skip))
    colors = dict(zip(graph, found.tolist(), strict=True))
    assert degeneracy == max(nx.core_number(graph).values(), default=0)
    assert all(colors[u] != colors[v] for u, v in graph.edges) and all(
        skip <= c <= degeneracy + skip for c in colors.values()
    )


def test_the_checkers_reject_wrong_outputs():
    triangle = Network.from_networkx(nx.cycle_graph("abc"))
    assert coloring_problem(triangle, np.array([0, 1, 2]), 3) is None
    assert (
        coloring_problem(triangle, np.array([0, 1, 0]), 3) == "the neighbours 'a' and 'c' both have colour 0"
    )
    assert "from 0 to 1 at 'c', got 2" in coloring_problem(triangle, np.array([0, 1, 2]), 2)
    upward = triangle.neighbors > triangle.owners
    assert forests_problem(triangle, upward, 2) is None
    assert "at most 1 parents at 'a'" in forests_problem(triangle, upward, 1)
    assert "cycle" in forests_problem(triangle, triangle.neighbors == (triangle.owners + 1) % 3, 2)
    assert "the other's parent" in forests_problem(triangle, np.zeros(6, dtype=bool), 2)
