"""Checkers and metrics that are array programs, and hooks that take only keywords."""

import math

import networkx as nx
import numpy as np
import pytest

import distsim
from distsim import InputError, Network, RunError, array_program, protocol
from distsim.network import sharded
from support import point

PATH = {"graph": nx.path_graph("abcdefg")}


def trial_of(program, shards=1, input=PATH, **keys):
    (trial,) = point({"protocol": program, "input": input, "engine": {"shards": shards}, **keys})["trials"]
    return trial


def coloring(palette, **hooks):
    return protocol(**hooks)(array_program(lambda nodes: nodes.ids // 2 % palette))


@array_program
def is_proper(nodes, colors, n):
    nodes.broadcast(colors)
    inbox = yield
    clashes = np.bincount(inbox.receivers[inbox.values == colors[inbox.receivers]], minlength=len(nodes))
    return {"colours are below n": colors < n, "neighbours differ": clashes == 0}


@pytest.mark.parametrize("shards", [1, 3, 7])
def test_a_rejection_names_the_same_nodes_on_any_shards_and_costs_no_messages(shards):
    trial = trial_of(coloring(9, check=is_proper), shards)
    named = "'a' (output 0), 'b' (output 0), 'c' (output 1) and 3 more"
    assert trial["reason"] == f"expected that neighbours differ, but that fails at {named}"
    assert (trial["rounds"], trial["messages"]) == (0, 0)


@pytest.mark.parametrize(
    ("check", "reason"),
    [
        (lambda nodes, colors: colors < 3, "the checker rejects 'g' (output 3)"),
        (lambda nodes, colors: (colors < 3).all(), "the checker returned False"),
        (lambda nodes, colors: "too many" if (colors > 2).any() else None, "too many"),
        (lambda nodes, colors: np.testing.assert_(colors.max() < 3, "not below 3"), "not below 3"),
    ],
)
def test_each_way_to_reject(check, reason):
    assert trial_of(coloring(9, check=array_program(check)), 3)["reason"] == reason
    assert trial_of(coloring(3, check=array_program(check)), 3)["valid"]


def test_nodes_that_crashed_are_cut_off_and_left_out():
    def color(node):
        yield
        return node.id // 2

    judged = protocol(check=is_proper, metrics=array_program(lambda nodes, colors: nodes.ids))(color)
    trial = trial_of(judged, 3, faults={"crash": {"nodes": ["a", "c", "e"]}})
    assert trial["valid"] and trial["metrics"] == {"value": 1 + 3 + 5 + 6}


@pytest.mark.parametrize("shards", [1, 2, 7])
def test_metrics_are_reduced_exactly(shards):
    values = np.array([1e16, 1, -1e16, 0.1, 1, 0.2, 0.3])

    @array_program
    def metrics(nodes, outputs):
        return {how: (how, outputs) for how in ("sum", "mean", "min", "max", "distinct")} | {
            "large": outputs > 0.5
        }

    found = trial_of(protocol(metrics=metrics)(array_program(lambda nodes: values[nodes.ids])), shards)[
        "metrics"
    ]
    total = math.fsum(values)
    assert found == {"sum": total, "mean": total / 7, "min": -1e16, "max": 1e16, "distinct": 6, "large": 3}


@pytest.mark.parametrize("most_whole", [0, 1000])
def test_a_node_programs_outputs_become_arrays_in_which_none_is_masked(most_whole, monkeypatch):
    monkeypatch.setattr(sharded, "MOST_WHOLE", most_whole)

    @protocol(
        metrics=array_program(lambda nodes, outputs: {"odd": ("mean", outputs["odd"]), "id": outputs["id"]})
    )
    def describe(node):
        return {"id": node.id, "odd": node.id if node.id % 2 else None}

    trial = trial_of(describe, 4, {"generator": "grid", "n": 4, "sharded": True})
    assert trial["metrics"] == {"odd": 2, "id": 6}


def test_hooks_that_take_only_keywords_never_build_a_networkx_graph(monkeypatch):
    def prepare(*, measure, factor: int = 1):
        return {"step": factor * measure(lambda nodes: ("max", nodes.degrees))["value"]}

    @protocol(
        prepare=prepare,
        check=lambda *, measure, step: measure(lambda nodes, outputs: outputs)["value"] == 21 * step,
        reference=array_program(lambda nodes: {"ports": nodes.degrees}),
        bound=("m", lambda *, network: network.edge_count),
        present=lambda *, n: lambda outputs: [each + n for each in outputs],
    )
    def spaced(node, step):
        return node.id * step

    monkeypatch.delattr(Network, "to_networkx")
    found = point({"protocol": spaced, "input": PATH, "params": {"factor": 5}})
    (trial,) = found["trials"]
    assert trial["valid"] and trial["reference"] == {"ports": 12} and found["bound"]["value"] == 6
    assert trial["output"]["nodes"]["c"] == 2 * 10 + 7


@pytest.mark.parametrize(
    ("hooks", "error", "words"),
    [
        ({"check": array_program(lambda nodes, colors: colors)}, RunError, "one boolean for each node"),
        ({"metrics": array_program(lambda nodes, colors: colors.max())}, RunError, "a number for each node"),
        ({"metrics": array_program(lambda nodes, colors: ("median", colors))}, RunError, "one of sum, mean"),
        ({"invariant": is_proper}, InputError, "is_proper is called after every round"),
        ({"check": lambda *, colors: True}, RunError, "even with any of .*'measure'"),
        ({"prepare": is_proper}, TypeError, "prepare cannot be an array program"),
        ({"arrays": lambda nodes: None}, TypeError, "mark it with @distsim.array_program"),
    ],
)
def test_mistakes_are_explained(hooks, error, words):
    with pytest.raises(error, match=words):
        trial_of(coloring(3, **hooks))


def test_a_scenario_can_name_an_array_checker_for_a_built_in_protocol():
    assert "neighbours differ" in trial_of("flood-max", checker=is_proper)["reason"]
    assert distsim.check_locality({"protocol": "components", "input": PATH}) is None
