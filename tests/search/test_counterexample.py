import itertools
import json
import math
from pathlib import Path

import msgpack
import networkx as nx
import pytest
from cases import CASES
from hypothesis import given, settings
from hypothesis import strategies as st

from distsim import InputError, Network, find_counterexample, run_scenario
from distsim.experiment.shrinking import blamed, minimal
from distsim.report.replay.reel import replay_of
from distsim.scenario.document import parse_yaml
from distsim.scenario.plan import make_plan
from distsim.scenario.schema import Exhaustive, Model
from distsim.search.attempts import attempts_of
from distsim.search.patterns import Patterns
from distsim.search.scenario_file import as_yaml
from distsim.search.spelling import as_section, spelt_out
from support import point, run, without_timing

LOSSY = {
    "protocol": "luby-mis",
    "input": {"generator": "erdos-renyi", "n": 20, "degree": 4},
    "faults": {"loss": 0.02},
    "trials": 12,
    "report": False,
}


def patterns(graph, **budget):
    found = Patterns(Network.from_networkx(graph), Model(), Exhaustive(**budget))
    return [found[number] for number in range(found.size)]


@pytest.mark.parametrize(
    ("n", "f", "rounds", "losses"), [(3, 1, 2, 0), (4, 2, 3, 0), (3, 0, 2, 3), (2, 5, 1, 5)]
)
def test_the_number_of_patterns_has_a_closed_form(n, f, rounds, losses):
    found = patterns(nx.complete_graph(n), crashes=f, rounds=rounds, losses=losses)
    crashing = sum(math.comb(n, k) * (rounds * 2 ** (n - 1)) ** k for k in range(f + 1))
    losing = sum(math.comb(rounds * n * (n - 1), k) for k in range(losses + 1))
    assert len(found) == len({frozenset(map(repr, each)) for each in found}) == crashing * losing


def test_the_patterns_are_those_of_a_plain_enumeration():
    graph = nx.Graph(["ab", "bc", "bd", "cd"])
    crashes = [
        (node, round, frozenset(reached))
        for node, round in itertools.product(graph, (1, 2))
        for size in range(graph.degree[node] + 1)
        for reached in itertools.combinations(graph[node], size)
    ]
    chosen = (each for size in range(3) for each in itertools.combinations(crashes, size))
    assert {frozenset(each) for each in chosen if len({crash[0] for crash in each}) == len(each)} == {
        frozenset((*crash["nodes"], crash["round"], frozenset(crash.get("reaches", ()))) for _, crash in each)
        for each in patterns(graph, crashes=2, rounds=2)
    }


def test_a_search_over_losses_finds_the_fewest_that_break_it():
    scenario = {"protocol": "floodset", "input": {"generator": "complete", "n": 2}, "params": {"rounds": 3}}
    safe, broken = (
        find_counterexample({**scenario, "exhaustive": {"losses": k, "rounds": 3}}) for k in (2, 3)
    )
    assert safe.verdict.startswith("all 22 patterns pass: up to 2 lost messages by round 3\n")
    assert broken.scenario["faults"] == {
        "messages": [{"edge": [0, 1], "round": r, "lost": True} for r in (1, 2, 3)]
    }


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("input.n=9", "line 3: exhaustive: there are 21,240,577 patterns"),
        ("input.n=1000", "there are about 10^608 patterns"),
        ("exhaustive.crashes=0", "give crashes or losses"),
        ("trace={trial: 1}", "there is no trial 1"),
    ],
)
def test_what_cannot_be_searched_is_refused(setting, cause, command, tmp_path):
    text = "protocol: floodset\ninput: {generator: complete, n: 3}\nexhaustive: {crashes: 2, rounds: 3}"
    (tmp_path / "s.yaml").write_text(text)
    status, _, err = command("s.yaml", "--set", setting)
    assert status == 2 and cause in err and not (tmp_path / "results").exists()


@settings(max_examples=25)
@given(st.sets(st.integers(0, 30), max_size=4), st.sets(st.integers(0, 30), min_size=1, max_size=4))
def test_no_item_of_a_minimal_part_can_be_left_out(one, other):
    def fails(items):
        return one <= set(items) or other <= set(items)

    kept = minimal(range(31), fails)
    assert fails(kept) and not any(fails(set(kept) - {each}) for each in kept)


def test_nobody_is_blamed_for_what_any_part_would_be_rejected_for():
    assert (
        blamed(lambda some: None if sum(some.values()) == 1 else "not one leader", {0: 0, 1: 1, 2: 1}) == []
    )
    assert blamed(lambda some: "two leaders" if sum(some.values()) > 1 else None, {0: 0, 1: 1, 2: 1}) == [
        1,
        2,
    ]


def chatter(node):
    node.output = []
    while node.round < 8:
        node.broadcast(node.round)
        node.output.append((yield))


@settings(max_examples=6)
@given(st.integers(0, 99), st.integers(0, 1), st.booleans(), st.sampled_from(["ordered", "random"]))
def test_faults_that_are_spelt_out_give_the_same_run(seed, least, reorder, ids):
    faults = {
        "loss": 0.2,
        "delay": [least, 2],
        "reorder": reorder,
        "duplicate": 0.2,
        "byzantine": {"count": 1},
    }
    faults |= {
        "crash": {"share": 0.4, "round": [1, 5], "partial": True, "recover": 2},
        "partitions": {"nodes": [1], "rounds": 2},
    }
    scenario = {
        "protocol": chatter,
        "input": {"generator": "cycle", "n": 4},
        "seed": seed,
        "model": {"ids": ids},
    }
    plan = make_plan({**scenario, "faults": faults})
    attempts = attempts_of(plan.points[0], print)
    met = spelt_out(attempts.run(0, attempts.faults, logs_faults=True).trial, attempts.faults, attempts.model)
    drawn, spelt = (
        point(scenario, faults=each)["trials"][0] for each in (faults, as_section(met, attempts.faults))
    )
    assert all(drawn[key] == spelt[key] for key in ("output", "rounds", "messages", "bits"))


@pytest.mark.parametrize(
    "text", ["007", "tRue", "1e3", "a: b #", "~", "", "<<", "'\"\\\n\x85\u2028é😀", "true\n"]
)
def test_a_users_text_stays_text_in_the_file(text):
    scenario = {
        "params": {"x": [text, 1e-9, None]},
        "faults": {"crash": [{"nodes": [text]}], "reorder": True},
    }
    assert parse_yaml(as_yaml(scenario), InputError)[0] == scenario


def test_a_counterexample_runs_alone_with_the_users_files(command, tmp_path, monkeypatch):
    work = tmp_path / "my work"
    work.mkdir()
    (work / "g.edgelist").write_text("007 true\ntrue c\nc 007\n")
    (work / "mine.py").write_text(
        "def least(node):\n    node.broadcast(node.id)\n    return min(node.id, *(yield).values())\n"
        "def agree(graph, outputs):\n    return len(set(outputs.values())) < 2\n"
    )
    (work / "s.yaml").write_text(
        "Protocol: mine.py:least\nchecker: mine.py:agree\ninput: {file: g.edgelist}\ntrials: 50\n"
        "report: false\nfaults: {crash: {count: 1}}\nsweep: {faults.crash.partial: [false, true]}"
    )
    status, out, _ = command(work / "s.yaml", "--counterexample", "--out", "found")
    assert (
        status == 0
        and "no counterexample in 50 trials" in out
        and '{nodes: ["007"], round: 1, reaches: [' in out
    )
    assert "already holds results" in command(work / "s.yaml", "--counterexample", "--out", "found")[2]
    monkeypatch.chdir("found")
    assert "1 of 1 trial FAILED" in command("counterexample.yaml")[1]


def test_a_sweeps_counterexample_keeps_its_input_and_coins(tmp_path):
    scenario = {**LOSSY, "seed": 5, "sweep": {"input.n": [24]}}
    failed = next(each for each in point(scenario)["trials"] if not each["valid"])
    found = find_counterexample(scenario, out=tmp_path)
    alone = point(tmp_path / "counterexample.yaml")
    assert found.tried == failed["trial"] + 1 and len(found.scenario["faults"]["messages"]) == 1
    assert [(each["trial"], each["valid"]) for each in alone["trials"]] == [(failed["trial"], False)]
    assert alone["input"] == point(scenario, trials=1)["input"]


def test_an_exception_and_a_failure_without_faults_are_counterexamples(command, tmp_path):
    (tmp_path / "p.py").write_text(
        "def f(node):\n    node.broadcast(1)\n    return (yield)[1 - node.id]\ndef no(g, o): return False"
    )
    (tmp_path / "s.yaml").write_text(
        "protocol: p.py:f\ninput: {generator: path, n: 2}\nfaults: {loss: 1}\nreport: false"
    )
    status, _, err = command("s.yaml", "--counterexample", "--out", "raises")
    assert (
        status == 1
        and "KeyError" in err
        and Path("raises/counterexample.yaml").read_text().count("lost") == 1
    )
    status, out, _ = command(
        "s.yaml", "--counterexample", "--set", "faults={}", "--set", "checker=p.py:no", "--json"
    )
    assert status == 1 and "no fault at all" in json.loads(out)["verdict"]


def test_a_protocol_with_stages_can_be_searched():
    found = find_counterexample({**CASES["linial"], "faults": {"loss": 0.2}, "trials": 20})
    assert not point(found.scenario)["summary"]["valid"] and "shrunk from" in found.verdict


def test_trace_still_takes_yes():
    assert make_plan({**LOSSY, "trace": "yes", "first_trial": 4}).points[0].scenario.traced_trial == 4


def test_first_trial_picks_out_the_same_trials():
    whole, later = (without_timing(run(LOSSY, **keys))[0] for keys in ({}, {"first_trial": 9, "trials": 3}))
    assert later["trials"][0].pop("per_round") and later["trials"] == whole["trials"][9:]


@pytest.mark.filterwarnings("ignore:.*never took effect")
def test_the_first_failure_or_a_given_trial_is_traced(tmp_path):
    scenario = {**LOSSY, "seed": 1, "sweep": {"faults.loss": [0, 0.02, 0.5]}}
    result = run_scenario({**scenario, "trace": "first-failure"}, out=tmp_path / "first")
    failed = next(each for each in result["points"][1]["trials"] if not each["valid"])
    replay = replay_of(result, result.folder)
    assert failed["trial"] and replay.remarks[0].startswith(f"Trial {failed['trial']} at faults.loss = 0.02")
    given = {**scenario, "sweep": {"faults.loss": [0.02]}, "trace": {"trial": failed["trial"]}}
    trace = (run_scenario(given, out=tmp_path / "given").folder / "trace.msgpack").read_bytes()
    assert replay.data["whole"] and trace == (result.folder / "trace.msgpack").read_bytes()
    (unpacker := msgpack.Unpacker()).feed(trace)
    one, other = (id for id, _, mark in list(unpacker)[-1]["notes"] if mark == "blamed")
    assert f"fails at {one} (output True), {other} (output True)" in failed["reason"]
    passing = run_scenario({**LOSSY, "faults": None, "trace": "first-failure"}, out=tmp_path / "none")
    assert "no trial has failed" in replay_of(passing, passing.folder).remarks[0]
