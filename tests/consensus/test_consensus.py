import itertools

import networkx as nx
import pytest

from distsim import InputError, find_counterexample, simulate
from distsim_protocols.consensus.problem import check_consensus, check_despite_liars, check_safety
from support import ROOT, point

PAXOS = ROOT / "scenarios" / "paxos.yaml"


def complete(protocol, n, **keys):
    return {"protocol": protocol, "input": {"generator": "complete", "n": n}, **keys}


@pytest.mark.parametrize(
    ("decisions", "safety", "consensus", "despite_liars"),
    [
        ({1: 1, 2: 1}, None, None, None),
        ({1: 0, 2: 0}, None, None, "not valid"),
        ({1: 0, 2: 1}, "no agreement", "no agreement", "not valid"),
        ({1: 1, 2: 0}, "no agreement", "no agreement", "no agreement"),
        ({1: 7, 2: 7}, "not valid", "not valid", "not valid"),
        ({1: 1, 2: None}, None, "node 2 never decides", "node 2 never decides"),
    ],
)
def test_the_checkers_reject_wrong_decisions(decisions, safety, consensus, despite_liars):
    """Node 0 is faulty, and alone had the input 0."""
    graph = nx.Graph()
    graph.add_nodes_from((node, {"label": node}) for node in decisions)
    given = graph, decisions, {0: {"value": 0}, 1: {"value": 1}, 2: {"value": 1}}
    verdicts = check_safety(*given), check_consensus(*given), check_despite_liars(*given, {0})
    assert [each and each.partition(":")[0] for each in verdicts] == [safety, consensus, despite_liars]


def test_a_decision_counts_though_its_node_crashes():
    graph, inputs = nx.Graph(), {0: {"value": 0, "label": "a"}, 1: {"value": 1}}
    graph.add_node(1, label="b")
    for check in (check_safety, check_consensus):
        assert check(graph, {1: 1}, inputs, {0: 1}) is None
        assert check(graph, {1: 1}, inputs, {0: 0}) == (
            "no agreement: node 'a' decides 0 before it crashes, and node 'b' decides 1"
        )
        assert check(graph, {1: None}, inputs, {0: 7}).startswith("not valid")


def test_survivors_may_decide_on_the_input_of_a_crashed_node():
    faults = {"crash": {"nodes": [0], "round": 2}}
    (trial,) = point(complete("floodset", 3, params={"values": [0, 1, 1]}, faults=faults))["trials"]
    assert trial["valid"] and trial["output"]["nodes"] == {"1": 0, "2": 0}


@pytest.mark.parametrize(("f", "rounds"), [(1, 1), (1, 2), (2, 2)])
def test_floodset_needs_one_round_more_than_there_are_crashes(f, rounds):
    """scenarios/floodset.yaml is the case of two crashes and three rounds."""
    budget = {"crashes": f, "rounds": rounds}
    found = find_counterexample(complete("floodset", f + 2, params={"rounds": rounds}, exhaustive=budget))
    if rounds > f:
        assert found.verdict.startswith("all 25 patterns pass") and found.scenario is None
    else:  # the chain of the lower bound: one crash in each round, which tells one node
        chain = [(each["round"], len(each["reaches"])) for each in found.scenario["faults"]["crash"]]
        assert chain == [(round, 1) for round in range(1, f + 1)] and "no agreement" in found.reason


def test_whole_crashes_do_not_break_floodset_in_one_round():
    budget = {"crashes": 1, "rounds": 1, "partial": False}
    found = find_counterexample(complete("floodset", 3, params={"rounds": 1}, exhaustive=budget))
    assert (found.tried, found.scenario) == (4, None)


def two_faced(node):
    while True:
        for other in node.neighbors:
            node.send(other, other % 2)
        yield


@pytest.mark.parametrize("how", [{"behavior": "random"}, {"behavior": "equivocate"}, {"program": two_faced}])
def test_phase_king_holds_within_its_bound_and_fails_beyond(how):
    def search(n, trials):
        values = [list(each) for each in itertools.product((0, 1), repeat=n)]
        keys = {"params": {"f": 1}, "trials": trials, "sweep": {"params.values": values}}
        return find_counterexample(
            complete("phase-king", n, faults={"byzantine": {"count": 1, **how}}, **keys)
        )

    within, beyond = search(5, 2), search(4, 10)
    assert (within.tried, within.scenario) == (64, None)
    assert (
        len(beyond.scenario["faults"]["byzantine"]["nodes"]) == 1
        and not point(beyond.scenario)["summary"]["valid"]
    )


def test_ben_or_decides_under_asynchrony_and_too_many_crashes_stop_it():
    faults = {
        "delay": [0, 3],
        "reorder": True,
        "duplicate": 0.2,
        "crash": {"count": 2, "round": [1, 9], "partial": True},
    }
    trials = point(complete("ben-or", 5, faults=faults, trials=12))["trials"]
    assert all(trial["valid"] for trial in trials)
    assert {value for trial in trials for value in trial["output"]["nodes"].values()} == {0, 1}
    assert (
        "never decides" in point(complete("ben-or", 5, faults={"crash": {"count": 3}}))["trials"][0]["reason"]
    )


def test_paxos_stays_safe_and_mostly_decides():
    """The planted bug shows in one of these trials."""
    summary = point(PAXOS, first_trial=280, trials=40)["summary"]
    assert summary["valid"] == 40 and summary["metrics"]["decided"]["mean"] > 2
    assert all(summary["faults"][kind]["mean"] for kind in ("lost", "delayed", "duplicated", "recovered"))


def test_an_acceptor_that_forgets_its_promise_is_found_and_shrunk():
    found = find_counterexample(PAXOS, overrides={"params.forgetful": True, "first_trial": 280})
    faults = found.scenario["faults"]
    assert "no agreement" in found.reason and len(faults["crash"]) + len(faults["messages"]) <= 3
    assert point(found.scenario, params__forgetful=False)["summary"]["valid"] == 1
    assert point(found.scenario)["trials"][0]["reason"] == found.reason
    for kind in ("crash", "messages"):
        for entry in faults[kind]:
            fewer = {**faults, kind: [each for each in faults[kind] if each != entry]}
            assert point(found.scenario, faults=fewer)["summary"]["valid"] == 1


@pytest.mark.parametrize(
    ("graph", "protocol", "params", "cause"),
    [
        (nx.path_graph(3), "paxos", {}, "needs a complete network"),
        (nx.complete_graph(3), "floodset", {"values": [1]}, "1 values for 3 nodes"),
        (nx.complete_graph(2), "phase-king", {"values": [0, 2]}, "node 1 must be 0 or 1, not 2"),
        (nx.complete_graph(4), "ben-or", {"f": 2}, "below half"),
    ],
)
def test_what_cannot_work_is_refused(graph, protocol, params, cause):
    with pytest.raises(InputError, match=cause):
        simulate(graph, protocol, params)
