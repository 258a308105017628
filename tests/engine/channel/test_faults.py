import math

import networkx as nx
import pytest

from distsim import simulate
from support import array_flood_max, flood_max, point


def log(node, rounds=8):
    """Each message that arrived, as (sender, round sent, round received)."""
    heard = []
    for round in range(1, rounds + 1):
        node.broadcast(round)
        heard += [(sender, sent, round) for sender, sent in (yield).items()]
    return heard


def heard_by(node, graph, **faults):
    return simulate(graph, log, faults=faults).outputs[node]


@pytest.mark.parametrize("loss", [0.02, 0.3, 1.0])
def test_measured_loss_matches_its_probability(loss):
    """19,600 messages, within 4 standard deviations."""
    run = simulate(nx.complete_graph(50), log, faults={"loss": loss}, seed=4)
    assert run.messages - sum(map(len, run.outputs.values())) == run.faults["lost"]
    assert abs(run.faults["lost"] - loss * run.messages) <= 4 * math.sqrt(run.messages * loss * (1 - loss))


def test_a_fixed_delay():
    assert heard_by(0, nx.path_graph(2), delay=3) == [(1, sent, sent + 3) for sent in range(1, 6)]


def test_a_random_delay_keeps_order_and_neither_loses_nor_repeats():
    run = simulate(nx.complete_graph(6), log, {"rounds": 12}, faults={"delay": [0, 3]})
    assert {got - sent for heard in run.outputs.values() for _, sent, got in heard} == {0, 1, 2, 3}
    for node, heard in run.outputs.items():
        for sender in set(range(6)) - {node}:
            sent = [sent for who, sent, _ in heard if who == sender]
            assert sent == list(range(1, len(sent) + 1)) and len(sent) >= 9


def test_a_crashed_node_is_silent_from_its_round_on_and_has_no_output():
    run = simulate(nx.path_graph("ab"), log, faults={"crash": {"nodes": ["b"], "round": 3}})
    assert run.outputs == {"a": [(1, 1, 1), (1, 2, 2)]}
    assert run.messages == 8 + 2 and run.faults["crashed"] == 1


def test_a_crash_ends_a_wait_and_both_styles_agree_on_it():
    def wait(node):
        if node.id:
            yield node.sleep()

    assert simulate(nx.path_graph(2), wait, faults={"crash": {"nodes": [1], "round": 9}}).outputs == {0: None}
    faults = {"crash": {"nodes": [5], "round": 2}}
    runs = [
        simulate(nx.path_graph(7), each, {"rounds": 6}, faults=faults)
        for each in (flood_max, array_flood_max)
    ]
    assert runs[0] == runs[1] and runs[0].outputs == {0: 5, 1: 5, 2: 5, 3: 5, 4: 5, 6: 6}


def test_a_share_of_the_nodes_crashes():
    """2,000 nodes, within 4 standard deviations."""
    run = simulate(nx.empty_graph(2000), log, faults={"crash": {"share": 0.25, "round": [1, 5]}})
    assert run.faults["crashed"] == 2000 - len(run.outputs) == pytest.approx(500, abs=78)


@pytest.mark.parametrize("one_way", [False, True])
@pytest.mark.parametrize("outage", [("cuts", {"edges": [[0, 1]]}), ("partitions", {"nodes": [0]})])
def test_cuts_and_partitions_span_rounds_and_may_be_one_way(outage, one_way):
    kind, where = outage
    run = simulate(nx.path_graph(3), log, faults={kind: {**where, "rounds": [2, 4], "one_way": one_way}})

    def sent(by, to):
        return [round for sender, round, _ in run.outputs[to] if sender == by]

    assert sent(0, 1) == [1, 5, 6, 7, 8] and len(sent(1, 2)) == len(sent(2, 1)) == 8
    assert len(sent(1, 0)) == (8 if one_way else 5) and run.faults["cut"] == (3 if one_way else 6)


@pytest.mark.parametrize(("protocol", "reason"), [("luby-mis", "both in the set"), ("bfs-tree", "stalled: ")])
def test_under_faults_a_failure_is_a_finding(protocol, reason, command, tmp_path):
    scenario = {
        "protocol": protocol,
        "input": {"generator": "grid", "n": 49},
        "trials": 4,
        "faults": {"loss": 0.3},
    }
    found = point(scenario)
    assert found["summary"]["failure_rate"]["mean"] == 1 and reason in found["trials"][0]["reason"]
    (tmp_path / "s.yaml").write_text(str(scenario))
    status, out, _ = command("s.yaml", "--set", "report=false")
    assert status == 0 and "4 of 4 trials FAILED; failure rate 1.0 [" in out


@pytest.mark.parametrize("program", [flood_max, array_flood_max])
def test_a_crash_after_the_end_is_none(program):
    with pytest.warns(UserWarning, match="faults.crash never took effect"):
        run = simulate(nx.path_graph(2), program, {"rounds": 1}, faults={"crash": {"nodes": [0], "round": 2}})
    assert run.outputs == {0: 1, 1: 1} and run.faults["crashed"] == 0
