"""Partial crashes, recovery, lies, reordering and duplicates, and the notice of a setting that is idle."""

import warnings
from collections import Counter, defaultdict
from dataclasses import dataclass

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from distsim import InputError, RunError, simulate
from distsim.engine.channel.lies import equivocated
from support import array_flood_max, point

pytestmark = pytest.mark.filterwarnings("ignore:.*never took effect")
PAIR = nx.path_graph(2)


def log(node, rounds=6, linger=0):
    """Each message that arrived, as (sender, round sent, round received)."""
    node.output = []
    while node.round < rounds + linger:
        if node.round < rounds:
            node.broadcast(node.round + 1)
        yield
        node.output += [(sender, sent, node.round) for sender, sent in node.messages()]


def test_exactly_so_many_crash_and_half_of_their_last_messages_get_out():
    """10 × 30 messages to survivors, within 4 standard deviations."""
    run = simulate(
        nx.complete_graph(40), log, {"rounds": 2}, faults={"crash": {"count": 10, "partial": True}}
    )
    last = [each for heard in run.outputs.values() for each in heard if each[0] not in run.outputs]
    assert len(run.outputs) == 30 and {sent for _, sent, _ in last} == {1}
    assert len(last) == pytest.approx(150, abs=35) and len(set(Counter(last).values())) > 1


@pytest.mark.parametrize(("state", "first"), [("kept", [1, 2]), ("fresh", [])])
def test_a_node_recovers_with_or_without_its_state(state, first):
    run = simulate(PAIR, log, faults={"crash": {"nodes": [1], "round": 3, "recover": 2, "state": state}})
    assert [sent for _, sent, _ in run.outputs[0]] == [1, 2, 5, 6]
    assert [sent for _, sent, _ in run.outputs[1]] == [*first, 5, 6] and run.faults["recovered"] == 1


def test_stable_storage_outlasts_a_restart():
    def count_starts(node):
        node.stable["starts"] = node.stable.get("starts", 0) + 1
        yield node.sleep(9)
        return node.stable["starts"]

    crashes = [{"nodes": [1], "round": round, "recover": 1, "state": "fresh"} for round in (2, 5)]
    assert simulate(PAIR, count_starts, faults={"crash": crashes}).outputs == {0: 1, 1: 3}


@pytest.mark.parametrize(
    ("second", "heard"), [({}, [1]), ({"recover": 3}, [1, 6]), ({"recover": 1}, [1, 5, 6])]
)
def test_a_crash_of_a_node_that_is_down_keeps_it_down(second, heard):
    crashes = [{"nodes": [1], "round": 2, "recover": 3}, {"nodes": [1], "round": 3, **second}]
    run = simulate(PAIR, log, faults={"crash": crashes})
    assert [sent for _, sent, _ in run.outputs[0]] == heard and (1 in run.outputs) == bool(second)


def test_a_node_whose_farewell_is_cut_keeps_its_output_and_is_faulty():
    def farewell(node):
        node.broadcast("bye")
        return True

    def check(graph, outputs, faulty):
        return f"{sorted(outputs)} {sorted(faulty)}"

    scenario = {"protocol": farewell, "checker": check, "input": {"generator": "path", "n": 3}}
    assert (
        point(scenario, faults={"crash": {"nodes": [1], "reaches": [0]}})["trials"][0]["reason"]
        == "[0, 1, 2] [1]"
    )


def test_a_crash_after_the_round_that_ends_the_run_is_none():
    run = simulate(PAIR, log, until=2, faults={"crash": {"nodes": [1], "round": 3}})
    assert len(run.outputs) == 2 and run.faults["crashed"] == 0


def test_with_reorder_each_message_has_its_own_delay():
    """2,000 messages, within 4 standard deviations."""
    run = simulate(
        nx.complete_graph(5), log, {"rounds": 100, "linger": 3}, faults={"delay": [0, 3], "reorder": True}
    )
    delays = Counter(got - sent for heard in run.outputs.values() for _, sent, got in heard)
    assert delays.total() == 2000 and [delays[each] for each in range(4)] == pytest.approx([500] * 4, abs=78)


def test_a_duplicate_arrives_later_and_is_not_counted_as_sent():
    run = simulate(PAIR, log, {"linger": 9}, faults={"duplicate": 1})
    assert [sent for _, sent, _ in run.outputs[0]] == sorted([*range(1, 7)] * 2)
    assert run.messages == run.faults["duplicated"] == 12


@pytest.mark.parametrize(("reorder", "heard"), [(False, [(1, 3), (2, 4)]), (True, [(2, 2), (1, 3)])])
def test_a_single_late_message_is_overtaken_only_with_reorder(reorder, heard):
    faults = {"messages": {"edge": [1, 0], "round": 1, "delay": 2}, "reorder": reorder}
    assert [
        each[1:] for each in simulate(PAIR, log, {"rounds": 2, "linger": 3}, faults=faults).outputs[0]
    ] == heard


def tell(node, value=1):
    node.broadcast(("vote", value))
    return (yield).get(0)


@pytest.mark.parametrize(
    ("behavior", "heard"),
    [("silent", {None}), *((each, {("vote", 0), ("vote", 1)}) for each in ("random", "equivocate"))],
)
def test_liars_are_left_out_and_counted_apart(behavior, heard):
    run = simulate(nx.star_graph(20), tell, faults={"byzantine": {"nodes": [0], "behavior": behavior}})
    assert set(run.outputs.values()) == heard and 0 not in run.outputs
    assert run.messages == 20 and run.faults["byzantine_messages"] == 20 * (behavior != "silent")


def test_a_lie_may_pass_64_bits():
    run = simulate(nx.star_graph(9), tell, {"value": 2**64 - 1}, faults={"byzantine": {"nodes": [0]}})
    assert set(run.outputs.values()) == {("vote", 2**64 - 1), ("vote", 2**64)}


def test_only_liars_know_each_other():
    def collude(node):
        node.broadcast(node.accomplices)

    faults = {"byzantine": {"nodes": [2, 0], "program": collude}}
    assert simulate(nx.path_graph(3), tell, faults=faults).outputs == {1: (0, 2)}
    with pytest.raises(RunError, match="only a Byzantine node"):
        simulate(PAIR, collude)


def test_an_invariant_ends_the_trial_in_the_round_that_breaks_it():
    def short(outputs):
        return all(len(each) < 3 for each in outputs.values())

    (trial,) = point({"protocol": log, "input": {"generator": "path", "n": 2}, "invariant": short})["trials"]
    assert trial["rounds"] == 3 and trial["reason"].startswith("after round 3, the invariant fails")


NODE, ROUND = st.integers(0, 4), st.integers(0, 6)
CRASH = st.fixed_dictionaries(
    {"nodes": st.tuples(NODE), "round": ROUND, "partial": st.booleans()},
    optional={"recover": st.integers(1, 3)},
).flatmap(
    lambda crash: st.sampled_from([crash, {**crash, "state": "fresh"}] if "recover" in crash else [crash])
)


def restless(node):
    node.output = []
    for _ in range(node.randint(1, 5)):
        node.broadcast(node.round)
        inbox = yield node.choice([None, node.sleep(), node.sleep(node.round + 3)])
        node.output.append((node.round, inbox))


@settings(max_examples=20)
@given(st.lists(CRASH, max_size=4), st.integers(0, 2), st.booleans(), st.sampled_from(["quiet", 5]), ROUND)
def test_any_mixture_is_the_same_for_every_sharding(crashes, liars, reorder, until, seed):
    faults = {
        "crash": crashes,
        "byzantine": {"count": liars},
        "delay": [0, 2],
        "reorder": reorder,
        "duplicate": 0.2,
    }
    one, many = (
        simulate(nx.cycle_graph(5), restless, seed=seed, shards=shards, faults=faults, until=until)
        for shards in (1, "per-node")
    )
    assert one == many


@pytest.mark.parametrize("seed", range(3))
def test_both_styles_meet_the_same_faults(seed):
    def by_messages(node, rounds):
        best = node.id
        for _ in range(rounds):
            node.broadcast(best)
            yield
            best = max([best, *(each for _, each in node.messages())])
        return best

    faults = {
        "delay": [0, 2],
        "reorder": True,
        "duplicate": 0.3,
        "crash": {"count": 5, "round": [1, 4], "partial": True},
    }
    one, other = (
        simulate(nx.cycle_graph(20), each, {"rounds": 5}, seed, faults=faults)
        for each in (by_messages, array_flood_max)
    )
    assert one == other


@pytest.mark.parametrize(
    ("faults", "idle"),
    [
        ({"loss": 1e-9, "duplicate": 1e-9}, ["loss", "duplicate"]),
        ({"loss": 0.5, "duplicate": 0.5, "delay": [0, 3], "reorder": True}, []),
        ({"crash": [{"nodes": [0]}, {"count": 1, "round": 99, "partial": True}]}, ["crash.1"]),
        ({"crash": {"nodes": [0], "reaches": [3]}}, ["crash.reaches"]),
        ({"cuts": {"edges": [[0, 1]], "rounds": 99}, "partitions": {"nodes": [0]}}, ["cuts"]),
        ({"messages": [{"edge": [0, 1], "round": each, "lost": True} for each in (99, 1)]}, ["messages.0"]),
        ({"messages": {"edge": [0, 1], "round": 6, "delay": 1}, "reorder": True}, ["reorder"]),
    ],
)
@pytest.mark.parametrize("program", [log, array_flood_max])
def test_a_setting_that_never_took_effect_gets_a_notice(faults, idle, program):
    scenario = {"protocol": program, "input": {"generator": "path", "n": 4}, "params": {"rounds": 6}}
    notices = point(scenario, faults=faults)["notices"]
    assert [text.partition(" never took effect")[0] for text in notices] == [f"faults.{key}" for key in idle]


def test_liars_with_nothing_to_change_get_a_notice():
    with pytest.warns(UserWarning, match="faults.byzantine never took effect"):
        simulate(PAIR, tell, {"value": "yes"}, faults={"byzantine": {"count": 1}})
    with warnings.catch_warnings(action="error"):
        simulate(nx.star_graph(9), tell, faults={"byzantine": {"nodes": [0]}})


@pytest.mark.parametrize(
    ("faults", "cause"),
    [
        ({"crash": {"count": 3}}, "only 2 nodes"),
        ({"crash": {"nodes": [0], "partial": True, "reaches": [1]}}, "either partial or reaches"),
        ({"messages": [{"edge": [0, 1], "round": 1, "lost": True}] * 2}, "two fates"),
        ({"reorder": True}, "needs delays that differ"),
    ],
)
def test_bad_settings_are_refused(faults, cause):
    with pytest.raises(InputError, match=cause):
        simulate(PAIR, log, faults=faults)


class Pair(list):
    def __init__(self, first, second):
        super().__init__([first, second])


class Table(dict):
    pass


@dataclass(frozen=True)
class Ballot:
    number: int

    def __post_init__(self):
        assert self.number == 5


@pytest.mark.parametrize(
    ("value", "lie"),
    [
        (Pair(5, "a"), [6, "a"]),
        (Table(a=5), {"a": 6}),
        (defaultdict(list, a=[5]), {"a": [6]}),
        (frozenset({5}), {6}),
    ],
)
def test_a_lie_keeps_its_class(value, lie):
    told = equivocated(value, 1)
    assert told == lie and type(told) is type(value)
    assert getattr(told, "default_factory", list) is list


def test_a_lie_is_not_put_to_its_class_for_approval():
    assert equivocated(Ballot(5), 1).number == 6
