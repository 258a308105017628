"""What a node had put out before it crashed."""

import pytest

import distsim
from distsim import find_counterexample
from distsim.report.replay.trace_reader import Trace
from support import point

THREE = {"generator": "complete", "n": 3}
EVERY_CRASH = {"input": THREE, "exhaustive": {"crashes": 1, "rounds": 5, "partial": False}}


def commit(node, is_hasty=True):
    """Node 0 announces "a" in round 3, and whoever hears it passes it on in round 4."""
    yield
    if node.id == 0 and is_hasty:
        node.output = "a"
    yield
    if node.id == 0:
        node.broadcast("a")
    knows = bool((yield)) or node.id == 0
    if knows:
        node.broadcast("a")
    node.output = "a" if (yield) or knows else "b"
    yield


def agree(outputs):
    return len(set(outputs.values()) - {None}) < 2


def agree_uniformly(outputs, crashed_outputs):
    return agree(outputs | crashed_outputs)


def check_uniformly(graph, outputs, crashed_outputs):
    return agree(outputs | crashed_outputs)


@pytest.mark.parametrize("hook", [{"invariant": agree_uniformly}, {"checker": check_uniformly}])
def test_a_decision_that_a_crash_erases_is_caught(hook):
    scenario = {"protocol": commit, "input": THREE, "exhaustive": {"crashes": 1, "rounds": 5}, **hook}
    found = find_counterexample(scenario)
    assert found.scenario["faults"] == {"crash": [{"nodes": [0], "round": 2}]}
    assert point(found.scenario)["trials"][0]["reason"] == found.reason
    careful = find_counterexample(scenario, overrides={"params.is_hasty": False})
    assert careful.verdict.startswith("all 61 patterns pass") and "hid" not in careful.verdict


def test_the_verdict_says_if_a_crash_hid_an_output():
    scenario = {"protocol": commit, "invariant": agree, **EVERY_CRASH}
    assert "a crash hid an output" in find_counterexample(scenario).verdict
    assert "hid" not in find_counterexample(scenario, overrides={"exhaustive.rounds": 1}).verdict


def count(node):
    for step in range(6):
        node.output = node.id * 10 + step
        yield


@distsim.array_program
def array_count(nodes):
    nodes.output = nodes.ids * 10
    for _ in range(5):
        yield
        nodes.output += 1
    yield


@distsim.array_program
def sleepy_count(nodes):
    nodes.output = {"count": nodes.ids * 10}
    yield nodes.sleep(until=3)
    nodes.output["count"] += 3
    yield nodes.sleep(until=6)


@pytest.mark.parametrize("shards", [1, 3])
@pytest.mark.parametrize(
    ("program", "expected"),
    [
        (count, {0: 1, 2: 23}),
        (array_count, {0: 1, 2: 23}),
        (sleepy_count, {0: {"count": 0}, 2: {"count": 23}}),
    ],
)
def test_it_is_the_output_at_the_time_of_the_crash(program, expected, shards):
    seen = []

    def check(graph, outputs, crashed_outputs):
        seen.append((set(outputs), crashed_outputs))

    crashes = [{"nodes": [0], "round": 2}, {"nodes": [2], "round": 4}]
    point(
        {"protocol": program, "input": THREE, "checker": check, "faults": {"crash": crashes}},
        engine__shards=shards,
    )
    assert seen == [({1}, expected)]


@pytest.mark.parametrize(("state", "expected"), [("fresh", {1: 12}), ("kept", {})])
def test_a_fresh_start_erases_an_output_too_and_a_liar_has_none(state, expected):
    def check(graph, outputs, crashed_outputs):
        return 1 in outputs and crashed_outputs == expected

    crashes = [{"nodes": [1], "round": 3, "recover": 1, "state": state}, {"nodes": [2], "round": 2}]
    faults = {"crash": crashes, "byzantine": {"nodes": [2]}}
    assert point({"protocol": count, "input": THREE, "checker": check, "faults": faults})["summary"]["valid"]


class Staged(distsim.Protocol):
    def __init__(self, network, setup, looks: bool = True, keep: bool = False):
        self.network, self.looks, self.keep = network, looks, keep

    def run(self, trial):
        trial.run(self.network, lambda node: "warm", name="first", rounds=2)
        trial.run(self.network, commit, name="second", keep=self.keep)
        erased = trial.crashed_outputs if self.looks else {}
        return distsim.Outcome(f"erased: {erased}" if erased else None)


@pytest.mark.parametrize("keep", [False, True])
def test_a_protocol_with_stages_asks_its_trial(keep):
    scenario = {"protocol": Staged, "params": {"keep": keep}, **EVERY_CRASH}
    found = find_counterexample(scenario)
    assert (found.reason, found.scenario["faults"]["crash"]) == (
        "erased: {0: 'a'}",
        [{"nodes": [0], "round": 4}],
    )
    assert "a crash hid an output" in find_counterexample(scenario, overrides={"params.looks": False}).verdict


def test_the_crashed_node_is_among_those_at_fault(tmp_path):
    faults = {"crash": {"nodes": [0], "round": 3}}
    scenario = {"protocol": commit, "input": THREE, "invariant": agree_uniformly, "faults": faults}
    distsim.run_scenario({**scenario, "trace": True, "report": False}, out=tmp_path)
    *_, last = (each for each in Trace(tmp_path / "trace.msgpack") if "blamed" in getattr(each, "values", ()))
    assert last.ids.tolist() == [0, 2]
