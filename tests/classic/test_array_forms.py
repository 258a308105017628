"""A built-in protocol's array form gives all that its node form gives, and runs only where that is so."""

import csv
import functools
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import distsim
from distsim import simulate
from distsim.model.coins import Coins
from distsim.network import sharded
from distsim.scenario.registry import load_installed
from support import as_nodes, point

NAMES = "flood-max", "pagerank", "bellman-ford", "luby-mis", "bfs", "components"
FOLLOW_ARCS = "pagerank", "bellman-ford", "bfs"
WEIGHTS = {
    "none": lambda salt: None,
    "integers": lambda salt: salt % 7 * 60,
    "floats": lambda salt: salt % 7 / 3,
    "mixed": lambda salt: salt % 7 / 3 if salt % 2 else salt % 5,
    "some absent": lambda salt: salt % 3 or None,
    "huge": lambda salt: 2**52 + salt,
}
MODELS = [
    {},
    {"ids": "random"},
    {"ids": "labels"},
    {"bandwidth": 8, "overflow": "stretch"},
    {"bandwidth": 72},
]


@st.composite
def graphs(draw, directed):
    n, density = draw(st.integers(1, 24)), draw(st.sampled_from([0, 0.08, 0.2, 0.7]))
    graph = nx.gnp_random_graph(n, density, seed=draw(st.integers(0, 999)), directed=directed)
    weight_of = WEIGHTS[draw(st.sampled_from(list(WEIGHTS)))]
    for u, v, data in graph.edges(data=True):
        if (weight := weight_of(u * 31 + v * 17)) is not None:
            data["weight"] = weight
    return nx.relabel_nodes(graph, lambda node: node * 37 % 41 * 9)


def record(program, scenario):
    (trial,) = point({**scenario, "protocol": program, "report": False})["trials"]
    return {**trial, "timing": None}


@pytest.mark.parametrize("name", NAMES)
@settings(max_examples=25)
@given(data=st.data())
def test_both_forms_give_the_same_record(name, data):
    directed = name in FOLLOW_ARCS and data.draw(st.booleans())
    scenario = {
        "input": {"graph": data.draw(graphs(directed))},
        "model": {**data.draw(st.sampled_from(MODELS)), "directed": directed},
        "params": {"rounds": data.draw(st.integers(0, 4))} if name in ("flood-max", "pagerank") else {},
        "measures": data.draw(st.sampled_from([[], ["congestion"]])),
        "engine": {"shards": data.draw(st.sampled_from([1, 3, 24]))},
    }
    program = load_installed(name)
    found = record(program, scenario)
    assert found["valid"] and repr(found) == repr(record(as_nodes(program), {**scenario, "engine": {}}))


def test_equal_coins_are_decided_by_id_in_both_forms(monkeypatch):
    uniform, program = Coins.uniform, load_installed("luby-mis")
    monkeypatch.setattr(Coins, "uniform", lambda *given: np.floor(uniform(*given) * 2) / 2)
    graph = nx.gnp_random_graph(40, 0.2, seed=1)
    assert simulate(graph, program, shards=3) == simulate(graph, as_nodes(program))


@pytest.fixture
def form_used(monkeypatch):
    """Runs a protocol by name, and tells whether its array form ran."""

    def run(name, graph=None, **options):
        program, calls = load_installed(name), []
        arrays = program.hooks.arrays
        spy = functools.wraps(arrays)(
            lambda *given, **constants: calls.append(1) or arrays(*given, **constants)
        )
        monkeypatch.setattr(program, "hooks", replace(program.hooks, arrays=spy))
        simulate(graph or nx.cycle_graph(5), name, **options)
        return "arrays" if calls else "nodes"

    return run


@pytest.mark.parametrize("name", NAMES)
def test_the_array_form_is_the_usual_one(name, form_used):
    assert form_used(name) == form_used(name, bandwidth=72, ids="random", shards=2) == "arrays"


@pytest.mark.parametrize(
    "options",
    [
        {"faults": {"loss": 0.5}},
        {"links": 0.5},
        {"bandwidth": 8, "overflow": "queue"},
        {"synchronizer": True},
        {"until": 2},
        {"watch": lambda outputs: 1},
        {"measures": ["finish"]},
        {"trace": True},
        {"graph": nx.Graph([(0, 1, {"weight": 1}), (1, 2, {"weight": 0.5})])},
    ],
    ids=lambda options: next(iter(options)),
)
def test_the_node_form_runs_where_the_two_would_differ(options, form_used):
    assert form_used("bellman-ford", **options) == "nodes"


@pytest.mark.parametrize("name", NAMES)
def test_each_runs_and_is_checked_on_a_graph_too_large_to_gather(name, tmp_path, monkeypatch):
    given = {"generator": "erdos-renyi", "n": 60, "degree": 2, "weighted": True, "sharded": True}
    scenario = {"protocol": name, "input": given, "report": False, "keep_outputs": True}
    (expected,) = point(scenario)["trials"]
    monkeypatch.setattr(sharded, "MOST_WHOLE", 0)
    (found,) = distsim.run_scenario({**scenario, "engine": {"shards": 3}}, out=tmp_path)["points"]
    (trial,) = found["trials"]
    assert found["summary"]["valid_means"] == "valid" and trial["valid"] and not found["notices"]
    assert (trial["output"], trial["metrics"]) == (expected["output"], expected["metrics"])
    rows = csv.DictReader((tmp_path / "solution" / "part-00000.csv").read_text().splitlines())
    outputs = expected["output"]["nodes"]
    assert {row["node"]: row["output"] for row in rows} == {
        node: "" if output is None else str(output) for node, output in outputs.items()
    }
