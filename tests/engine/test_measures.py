"""The optional measures, against small cases worked by hand and against the trace."""

import csv
from collections import Counter

import networkx as nx
import pytest
from cases import CASES, with_faults

import distsim
from distsim import InputError, RunError, simulate
from support import array_flood_max, flood_max, traced

ALL = ["finish", "awake", "congestion"]
PATH = nx.path_graph(4)


def pass_along(node):
    """Node i wakes in round i, and passes the token on in round i + 1."""
    if node.id:
        yield node.sleep()
    if node.id < 3:
        node.send(node.id + 1, 1000)


@distsim.array_program
def array_pass_along(nodes):
    has_token = nodes.ids == 0
    while True:
        nodes.send(1000, has_token[nodes.owners] & (nodes.neighbors > nodes.ids[nodes.owners]))
        nodes.finish(has_token)
        if has_token[-1]:
            return
        has_token = (yield nodes.sleep()).any()


@pytest.mark.parametrize("shards", [1, 3])
def test_a_token_on_a_path(shards):
    # The nodes finish in rounds 1, 2, 3 and 3, and are awake in 1, 2, 2 and 1 rounds.
    assert simulate(PATH, pass_along, shards=shards, measures=ALL).measures == {
        "finish_mean": 2.25,
        "finish_median": 2.5,
        "awake_mean": 1.5,
        "awake_max": 2,
        "congestion_messages": 1,
        "congestion_bits": 24,
    }
    marked = simulate(PATH, array_pass_along, shards=shards, measures=["finish"]).measures
    assert marked == {"finish_mean": 2.25, "finish_median": 2.5}
    assert simulate(PATH, pass_along).measures == {}


def test_finishing_is_in_real_rounds_and_leaves_out_crashed_nodes():
    stretched = simulate(PATH, pass_along, measures="finish", bandwidth=8, overflow="stretch")
    assert stretched.measures["finish_mean"] == 3 * 2.25 and stretched.rounds == 9
    crash = {"crash": {"nodes": [0], "round": 2}}
    measures = simulate(PATH, flood_max, {"rounds": 5}, measures=ALL, faults=crash).measures
    assert (measures["finish_mean"], measures["awake_mean"]) == (5, 5)


def test_what_was_never_sent_does_not_count():
    measures = simulate(PATH, flood_max, {"rounds": 9}, until=3, measures=ALL).measures
    assert (measures["finish_mean"], measures["awake_max"], measures["congestion_messages"]) == (3, 3, 3)


def test_stages_add_up_and_the_last_one_decides_the_finish():
    class Stages(distsim.Protocol):
        def run(self, trial):
            trial.run(self.instance, flood_max, {"rounds": 2})
            trial.run(self.instance, flood_max, {"rounds": 7}, apart=True)
            trial.run(self.instance, pass_along)
            return distsim.Outcome()

    measures = simulate(PATH, Stages, measures=ALL).measures
    assert list(measures.values()) == [2 + 2.25, 2 + 2.5, 2 + 1.5, 2 + 2, 2 + 1, 16 + 24]


@pytest.mark.parametrize(
    ("measure", "cause"),
    [
        ("awake", "awake needs a node program"),
        ("finish", "nodes.finish"),
        ("wake", "'finish', 'awake' or 'congestion'"),
    ],
)
def test_what_cannot_be_known_is_refused(measure, cause):
    with pytest.raises(InputError, match=cause):
        simulate(PATH, array_flood_max, {"rounds": 1}, measures=[measure])


@pytest.mark.parametrize("name", ["luby-mis", "boruvka-mst", "arb-color", "kcs-pip layers"])
@pytest.mark.parametrize("is_faulty", [False, True])
def test_congestion_agrees_with_the_trace(name, is_faulty):
    scenario = {**CASES[name], "trials": 1, "measures": ["congestion"], "engine": {"shards": 2}}
    trial, messages = traced(with_faults(scenario) if is_faulty and name != "boruvka-mst" else scenario)
    counts, loads = Counter(), Counter()
    for _, sender, receiver, bits, _ in messages:
        counts[sender, receiver] += 1
        loads[sender, receiver] += bits
    if trial["valid"] or not trial["reason"].startswith("stalled"):
        assert list(trial["measures"].values()) == [max(counts.values()), max(loads.values())]
    else:
        assert "measures" not in trial


def test_finishing_and_waking_agree_with_the_trace():
    """In Luby's algorithm a node never sleeps. It ends by announcing itself, or on hearing that."""
    trial, messages = traced({**CASES["luby-mis"], "trials": 1, "measures": ALL})
    last_send = {sender: round for round, sender, *_ in messages}
    is_in = list(trial["output"]["nodes"].values())
    finish = [last_send[id] + (not is_in[id]) if id in last_send else 1 for id in range(len(is_in))]
    measures = trial["measures"]
    assert measures["finish_mean"] == measures["awake_mean"] == pytest.approx(sum(finish) / len(finish))
    assert measures["awake_max"] == max(finish) == trial["rounds"]


def napper(node):
    heard = []
    if node.id == 1:
        heard += (yield node.sleep(until=3, deaf=True)).values()
    while node.round < 5:
        node.broadcast(node.round + 1)
        heard += (yield).values()
    return heard


@pytest.mark.parametrize("options", [{}, {"shards": 2}, {"synchronizer": True}])
def test_a_deaf_sleeper_misses_its_messages(options):
    run = simulate(nx.path_graph(2), napper, measures=["awake"], **options)
    assert run.outputs == {0: [4, 5], 1: [4, 5]}
    assert "synchronizer" in options or run.measures == {"awake_mean": 3.5, "awake_max": 5}


def test_a_deaf_sleeper_needs_an_alarm():
    with pytest.raises(RunError, match="say when it wakes"):
        simulate(PATH, lambda node: (yield node.sleep(deaf=True)))


def test_measures_reach_the_summary_the_table_and_the_page(command, tmp_path):
    text = "{protocol: luby-mis, input: {generator: cycle, n: 30}, trials: 3, measures: [finish, congestion]}"
    (tmp_path / "s.yaml").write_text(text)
    status, said, _ = command("s.yaml", "--out", "out")
    assert status == 0 and "mean finishing round" in said and "rounds awake" not in said
    assert "most bits on a link" in (tmp_path / "out/report.html").read_text()
    with (tmp_path / "out/trials.csv").open() as stream:
        assert all(2 <= float(row["finish_mean"]) <= int(row["rounds"]) for row in csv.DictReader(stream))
