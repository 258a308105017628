"""Messages over the bandwidth: queued or stretched. The small cases are worked by hand."""

import math
from collections import defaultdict

import networkx as nx
import numpy as np
import pytest
from cases import CASES
from hypothesis import given
from hypothesis import strategies as st

import distsim
from distsim import RunError, simulate
from support import point, traced

PAIR = nx.path_graph(2)


def scripted(node, sizes, rounds=12):
    """Node 0 sends a message of sizes[r] bytes in round r + 1. All note when which one arrives."""
    arrivals = []
    for round in range(rounds):
        if node.id == 0 and round < len(sizes) and sizes[round]:
            node.broadcast([round] * (sizes[round] - 1) if sizes[round] > 1 else round)
        yield
        arrivals += [(node.round, np.ravel(each).tolist()[0]) for _, each in node.messages()]
    return arrivals


@distsim.array_program
def array_scripted(nodes, sizes, rounds=12):
    total = np.zeros(len(nodes))  # of each record's round of arrival
    for round in range(rounds):
        for _ in range(sizes[round] if round < len(sizes) else 0):
            nodes.broadcast(True, nodes.ids == 0)
        total += (yield).count() * nodes.round
    return total


def test_the_error_names_the_size_that_would_do_and_the_other_choices():
    with pytest.raises(RunError, match=r"model.bandwidth: 40 would carry it.*queue.*stretch"):
        simulate(PAIR, scripted, {"sizes": [5]}, bandwidth=16)


def test_a_message_arrives_with_its_last_bit():
    # At 2 bytes a round: bytes 1-5 end in round 3, byte 6 too, and 7-9 in round 5. The link idles until 8.
    sizes = [5, 1, 3, 0, 0, 0, 0, 2]
    run = simulate(PAIR, scripted, {"sizes": sizes}, bandwidth=16, overflow="queue")
    assert run.outputs[1] == [(3, 0), (3, 1), (5, 2), (8, 7)]
    assert (run.messages, run.bits, run.largest_message, run.quiet_rounds) == (4, 88, 40, 6)
    assert run.assumptions == []
    arrays = simulate(PAIR, array_scripted, {"sizes": sizes}, bandwidth=16, overflow="queue")
    assert arrays.outputs[1] == 5 * 3 + 1 * 3 + 3 * 5 + 2 * 8 and arrays.quiet_rounds == 6


def test_faults_strike_a_message_when_it_leaves_the_queue():
    def arrivals(**faults):
        run = simulate(PAIR, scripted, {"sizes": [5, 3]}, bandwidth=16, overflow="queue", faults=faults)
        return run.outputs[1], run.faults

    assert arrivals(delay=2)[0] == [(5, 0), (6, 1)]
    assert arrivals(messages={"edge": [0, 1], "round": 1, "lost": True})[0] == [
        (4, 1)
    ]  # it still took its turn
    heard, counted = arrivals(crash={"nodes": [0], "round": 4})
    assert heard == [(3, 0)] and (counted["cut"], counted["delayed"]) == (1, 0)


@given(st.integers(0, 99), st.integers(8, 90), st.sampled_from([1, 3]))
def test_in_the_trace_each_link_is_a_queue(seed, bandwidth, shards):
    def chatter(node):
        for _ in range(4):
            for neighbor in node.neighbors:
                if node.random() < 0.7:
                    node.send(neighbor, "x" * node.randint(0, 12))
            yield

    scenario = {"protocol": chatter, "input": {"generator": "cycle", "n": 5}, "seed": seed}
    _, messages = traced(scenario, model={"bandwidth": bandwidth, "overflow": "queue"}, engine__shards=shards)
    carried = defaultdict(int)  # bits of each link's capacity that are used up or gone by
    for round, sender, receiver, bits, delay in messages:
        carried[sender, receiver] = max(carried[sender, receiver], (round - 1) * bandwidth) + bits
        assert round + delay == math.ceil(carried[sender, receiver] / bandwidth)


def learn_the_graph(node):
    edges = {frozenset((node.id, other)) for other in node.neighbors}
    for _ in range(3):
        node.broadcast(edges)
        edges = edges.union(*(yield).values())
    return len(edges)


@pytest.mark.parametrize("faults", [None, {"delay": [0, 2], "reorder": True, "duplicate": 0.2}])
def test_queues_and_the_synchronizer_run_a_local_program_in_congest(faults):
    graph = nx.grid_2d_graph(3, 4)
    local = simulate(graph, learn_the_graph)
    options = {"bandwidth": "4 log n", "overflow": "queue", "synchronizer": True, "faults": faults}
    run = simulate(graph, learn_the_graph, **options)
    assert run.outputs == local.outputs and run.assumptions == []
    assert run.rounds >= local.largest_message / 16 and run == simulate(
        graph, learn_the_graph, shards=3, **options
    )


def test_a_program_that_fails_for_late_messages_is_told_why():
    (trial,) = point({**CASES["luby-mis"], "trials": 1}, model={"bandwidth": 8, "overflow": "queue"})[
        "trials"
    ]
    assert "Messages waited in queues and came late; model.synchronizer" in trial["reason"]


@pytest.mark.parametrize("program", [scripted, array_scripted])
def test_a_stretched_round_costs_what_its_largest_message_needs(program):
    params = {"sizes": [5, 1, 0, 4], "rounds": 5}
    run = simulate(PAIR, program, params, bandwidth=16, overflow="stretch")
    assert (run.rounds, run.quiet_rounds) == (3 + 1 + 1 + 2 + 1, 2) and run.phases[0]["rounds"] == 8
    assert run.outputs == simulate(PAIR, program, params).outputs and "real rounds" in run.assumptions[0]


@pytest.mark.parametrize("name", ["kcs-pip complete", "pack", "boruvka-mst"])
def test_stretching_changes_nothing_but_the_rounds_even_under_faults(name):
    scenario = {**CASES[name], "trials": 1, "faults": {"crash": {"count": 1, "round": [30, 40]}}}
    local, messages = traced(scenario)
    stretched, same_messages = traced(scenario, model={"bandwidth": 20, "overflow": "stretch"})
    largest = defaultdict(int)
    for round, _, _, bits, _ in messages:
        largest[round] = max(largest[round], bits)
    added = sum(math.ceil(bits / 20) - 1 for bits in largest.values())
    before, after = (
        sum(phase["rounds"] for phase in each["phases"] + each["apart"]) for each in (local, stretched)
    )
    assert (
        same_messages == messages
        and stretched["output"] == local["output"]
        and after == before + added > before
    )


def test_each_copy_is_stretched_by_itself():
    @distsim.array_program
    def uneven(nodes):
        nodes.broadcast(np.where(nodes.ids < 2, 1, 2**20))  # one byte, or five
        yield

    class Copies(distsim.Protocol):
        def run(self, trial):
            trial.run(distsim.Network.from_edges(4, [0, 2], [1, 3]), uneven, copies=2)
            return distsim.Outcome()

    assert simulate(PAIR, Copies, bandwidth=16, overflow="stretch").rounds == 1 + 3
