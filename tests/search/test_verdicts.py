"""What a search says that it varied, and how small it makes an input."""

import networkx as nx
import pytest

from distsim import find_counterexample
from support import point

FLOODSET = {"protocol": "floodset", "input": {"generator": "complete", "n": 3}, "params": {"f": 2}}
KINDS = ["inputs", "coins", "crashes", "lost messages", "delays", "overtaking", "duplicates", "liars"]


@pytest.mark.filterwarnings("ignore:.*never took effect")
@pytest.mark.parametrize(
    ("keys", "varied"),
    [
        ({}, "nothing"),
        ({"exhaustive": {"crashes": 1, "rounds": 1}}, "crashes"),
        ({"exhaustive": {"losses": 1, "delays": 1, "rounds": 1}}, "lost messages, delays"),
        ({"trials": 5, "faults": {"crash": {"count": 1}, "loss": 1e-9}}, "coins (5 trials), crashes"),
        ({"trials": 5, "faults": {"crash": {"nodes": [0]}}}, "coins (5 trials)"),
        ({"faults": {"crash": {"count": 1}}}, "nothing"),
        (
            {"trials": 2, "faults": {"byzantine": {"count": 1, "behavior": "silent"}}},
            "coins (2 trials), liars",
        ),
        ({"sweep": {"params.values": [[0, 0, 1], [1, 0, 0]], "input.n": [3]}}, "inputs (only params.values)"),
        ({"sweep": {"faults.crash.nodes": [[0], [1]]}}, "crashes"),
    ],
)
def test_a_verdict_that_passes_lists_what_was_varied_and_what_was_not(keys, varied):
    lines = find_counterexample(FLOODSET | keys).verdict.splitlines()
    others = ", ".join(kind for kind in KINDS if kind not in varied)
    assert f"varied: {varied}" in lines and f"not varied: {others}" in lines


def degree(node):
    return node.degree


def test_a_bug_that_needs_no_fault_gets_the_smallest_input():
    def has_no_triangle(graph, outputs):
        return not any(nx.triangles(graph).values())

    source = {"generator": "erdos-renyi", "n": 30, "p": 0.5, "seed": 9}
    found = find_counterexample({"protocol": degree, "input": source, "checker": has_no_triangle})
    assert found.tried == 1 and found.scenario["input"]["n"] == 3 and "from n = 30 to n = 3" in found.verdict
    assert point(found.scenario)["trials"][0]["reason"] == found.reason


@pytest.mark.parametrize(("given", "least"), [pytest.param(90, 41, marks=pytest.mark.slow), (6, 6)])
def test_a_bug_that_needs_many_nodes_is_found_by_bisection(given, least):
    scenario = {"protocol": degree, "input": {"generator": "path", "n": given}}
    found = find_counterexample({**scenario, "checker": lambda graph, outputs: len(graph) < least})
    assert found.scenario["input"]["n"] == least


def test_another_exception_on_a_tiny_input_is_not_the_same_bug():
    def fragile(node):
        first = node.neighbors[0]
        return first / (node.id - 4)

    found = find_counterexample(
        {"protocol": fragile, "input": {"generator": "path", "n": 30}, "checker": lambda g, o: True}
    )
    assert found.scenario["input"]["n"] == 5 and "ZeroDivisionError" in found.reason
