"""The search over late messages, and the register that needs it."""

import itertools
import runpy
import warnings

import pytest
from hypothesis import given
from hypothesis import strategies as st

import distsim
from distsim import InputError, find_counterexample
from support import ROOT, array_flood_max, flood_max, point

REGISTER = ROOT / "scenarios" / "register.yaml"
EXAMPLE = runpy.run_path(str(REGISTER.with_suffix(".py")))
PAIR, THREE = ({"generator": "complete", "n": n} for n in (2, 3))

pytestmark = pytest.mark.filterwarnings("ignore:the program has no checker")


@pytest.mark.slow
def test_the_register_needs_its_write_back(command):
    status, out, _ = command(REGISTER, "--set", "params.write_back=false", "--out", "stale")
    assert status == 0 and "2 faults" in out and "node 2 reads 'old'" in out and "report.html" in out
    assert "not linearizable" in command("stale/counterexample.yaml", "--set", "report=false")[1]
    assert find_counterexample(REGISTER).verdict.startswith("all ")


def test_without_reordering_the_stale_read_cannot_happen():
    found = find_counterexample(REGISTER, overrides={"params.write_back": False, "faults": None})
    assert found.scenario is None and "overtaking" in found.verdict.partition("not varied")[2]


OPERATIONS = st.tuples(
    st.sampled_from(["read", "write"]),
    st.sampled_from(["old", "x", "y"]),
    st.integers(0, 4),
    st.none() | st.integers(0, 2),
)


@given(st.lists(OPERATIONS, max_size=4))
def test_the_checker_of_histories_agrees_with_trying_every_order(drawn):
    history = [
        EXAMPLE["Operation"](node, kind, value, start, None if length is None else start + length)
        for node, (kind, value, start, length) in enumerate(drawn)
    ]

    def is_legal(order):
        writes = itertools.accumulate(
            order, lambda last, each: each.value if each.kind == "write" else last, initial="old"
        )
        return (
            all(each in order for each in history if each.end is not None)
            and all(
                later.end is None or later.end >= each.start
                for each, later in itertools.combinations(order, 2)
            )
            and all(
                each.kind == "write" or each.value == last for each, last in zip(order, writes, strict=False)
            )
        )

    orders = (each for size in range(len(history) + 1) for each in itertools.permutations(history, size))
    assert EXAMPLE["is_linearizable"](history) == any(map(is_legal, orders))


def rally(node):
    """What is sent, and when, depends on the faults so far."""
    inbox = {1: 0} if node.id == 0 else {}
    for _ in range(4):
        if inbox:
            node.broadcast(0)
        inbox = yield


def test_the_patterns_are_those_in_which_every_fault_strikes():
    scenario = {"protocol": rally, "input": PAIR}
    places = [{"edge": edge, "round": round} for round in (1, 2, 3, 4) for edge in ([0, 1], [1, 0])]
    fates = [(), ("lost",), ("delay",), ("delay", "lost"), ("lost", "delay"), ("delay", "delay")]
    fates += [("delay", "delay", "lost"), ("delay", "lost", "delay"), ("lost", "delay", "delay")]
    graph, striking = distsim.Network.complete(2), 0
    for kinds in fates:
        for chosen in itertools.combinations(places, len(kinds)):
            messages = [
                each | {kind: True if kind == "lost" else 1} for each, kind in zip(chosen, kinds, strict=True)
            ]
            with warnings.catch_warnings(record=True, action="always") as idle:
                distsim.simulate(graph, rally, faults={"messages": messages})
            striking += not idle
    found = find_counterexample({**scenario, "exhaustive": {"delays": 2, "losses": 1, "rounds": 4}})
    assert found.tried == striking > 10


@pytest.mark.parametrize("program", [flood_max, array_flood_max])
def test_delays_combine_with_crashes(program):
    """Each pattern of crashes counts once as it is, and once for each message that is then sent."""
    scenario = {"protocol": program, "input": THREE, "params": {"rounds": 2}}
    crashes = [[]] + [
        [{"nodes": [node], "round": round, "reaches": [(node + step) % 3 for step in steps]}]
        for node, round, steps in itertools.product(range(3), (1, 2), [(), (1,), (2,), (1, 2)])
    ]
    expected = sum(1 + point(scenario, faults={"crash": each})["trials"][0]["messages"] for each in crashes)
    assert (
        find_counterexample({**scenario, "exhaustive": {"crashes": 1, "delays": 1, "rounds": 2}}).tried
        == expected
    )


def listen(node):
    node.output = []
    for number in range(8):
        if node.id == 0 and number < 3:
            node.broadcast(number)
        yield
        node.output += [each for _, each in node.messages()]


def test_a_late_message_is_overtaken_only_with_reorder_and_the_fewest_faults_come_first():
    scenario = {"protocol": listen, "input": PAIR, "exhaustive": {"delays": 3, "delay": 2, "rounds": 3}}
    scenario["checker"] = lambda graph, outputs: outputs[1] == [0, 1, 2]
    assert find_counterexample(scenario).verdict.startswith("all 8 patterns pass")
    found = find_counterexample({**scenario, "faults": {"reorder": True}})
    assert found.tried == 2 and found.scenario["faults"] == {
        "messages": [{"edge": [0, 1], "round": 1, "delay": 2}],
        "reorder": True,
    }


def test_messages_that_wait_behind_a_late_one_are_no_faults_of_their_own():
    scenario = {"protocol": listen, "input": PAIR, "exhaustive": {"delays": 1, "delay": 6, "rounds": 3}}
    found = find_counterexample({**scenario, "checker": lambda graph, outputs: len(outputs[1]) == 3})
    assert found.verdict == "counterexample: pattern 2 fails with 1 fault; none can be left out"


@pytest.mark.parametrize(
    ("limit", "faults"), [(1, "0 faults"), (4, "1 fault"), (6, "1 fault"), (7, "2 faults"), (8, None)]
)
def test_a_search_that_stops_at_its_limit_says_so(limit, faults):
    found = find_counterexample(
        {"protocol": listen, "input": PAIR, "exhaustive": {"delays": 3, "rounds": 3, "limit": limit}}
    )
    assert found.tried == limit and found.stopped_at_limit == bool(faults) == (
        "not complete" in found.verdict
    )
    assert (f"at most {faults}\n" if faults else "all 8 patterns pass") in found.verdict


class Detour(distsim.Protocol):
    def __init__(self, network, setup):
        self.network = network

    def run(self, trial):
        trial.run(self.network, flood_max, {"rounds": 1}, rounds=1)
        trial.run(distsim.Network.complete(3), flood_max, {"rounds": 1}, name="second")
        return distsim.Outcome()


def test_the_messages_of_later_stages_are_delayed_where_faults_can_name_them():
    scenario = {"protocol": Detour, "input": {"generator": "path", "n": 3}}
    found = find_counterexample({**scenario, "exhaustive": {"delays": 1, "rounds": 9}})
    assert found.tried == 1 + 4 + 4 and "edges which the first lacks" in found.verdict


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"exhaustive": {"crashes": 1, "delay": 2, "rounds": 1}}, "give delays too"),
        ({"exhaustive": {"crashes": 1, "rounds": 1}, "faults": {"reorder": True}}, "reorder needs delays"),
    ],
)
def test_half_a_setting_is_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        find_counterexample({"protocol": listen, "input": PAIR, **keys})
