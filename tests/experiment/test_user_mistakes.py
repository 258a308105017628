"""Ordinary slips in a user's checker or Protocol never pass for success, nor end in a traceback."""

import os
import sys

import networkx as nx
import pytest

import distsim
from distsim.model import rules

HEAD = """
import distsim
from distsim import Findings, Outcome
def program(node):
    yield
    return 1
class Base(distsim.Protocol):
    def run(self, trial):
        self.outputs = trial.run(self.instance, program)
        return Outcome()
"""
CHECKED = "{protocol: 'own.py:program', checker: 'own.py:check'"
PROGRAM = "{protocol: 'own.py:program'"
SUBCLASS = "{protocol: 'own.py:P'"
CRASH = ", faults: {crash: {nodes: [1]}}"


def method(name, body):
    return f"class P(Base):\n    def {name}(self, *args): {body}"


@pytest.mark.parametrize(
    ("scenario", "code", "status", "words"),
    [
        (CHECKED, "def check(g, o): return False, 'why'", 1, "check returned a tuple"),
        (CHECKED, "def check(g, o): return []", 1, "check returned a list"),
        (CHECKED, "def check(g, o): yield 'bad'", 1, "check returned a generator"),
        (CHECKED, "def check(g): pass", 1, "cannot call check(graph, outputs)"),
        (CHECKED, "def check(g, o, n, max_degree): return (n, max_degree) == (3, 2)", 0, "valid in its one"),
        (CHECKED, "def check(g, o): g.remove_node(0)", 1, "Frozen graph"),
        (CHECKED, "def check(g, o):\n    import late_sibling", 0, "valid in its one"),
        (CHECKED + CRASH, "def check(g, o): return typo", 1, "NameError"),
        (CHECKED + CRASH, "def check(g, o): return o[1]", 0, "the checker raised KeyError"),
        (CHECKED, "def check(g, o): raise SystemExit(0)", 1, "line 11: def check"),
        (CHECKED, "def check(g, o): raise BaseException('odd')", 1, "line 11: def check"),
        (CHECKED, "def check(g, o): raise MemoryError", 1, "line 11: def check"),
        (CHECKED, "def check(g, o): raise BrokenPipeError(32, 'pipe')", 1, "line 11: def check"),
        (CHECKED + CRASH, "def check(g, o): raise BrokenPipeError(32, 'pipe')", 1, "line 11: def check"),
        (CHECKED, "def check(g, o): raise KeyboardInterrupt", 130, "line 11: def check"),
        (PROGRAM, "def program(node): raise GeneratorExit", 1, "node 0, in round 1: GeneratorExit"),
        (PROGRAM, "def program(node): raise KeyboardInterrupt", 130, "the node with id 0 was running"),
        (PROGRAM, "def program(node):\n while 1: node.broadcast(1)", 1, "more than 1,000,010 sends"),
        (PROGRAM, "def program(node):\n while node.id: node.send(0, 1)", 1, "node 1, in round 1: more than"),
        (
            SUBCLASS,
            "class P(Base):\n    @property\n    def round_bound(self): raise SystemExit",
            1,
            "line 13",
        ),
        (CHECKED, "distsim.protocol(bound='log n')", 2, "bound is a formula and a function"),
        (SUBCLASS, "P = Base", 0, "no problem reported"),
        (SUBCLASS, "class P(Base): round_bound = 5", 1, "round_bound is a formula"),
        (SUBCLASS, method("run", "pass"), 1, "run returns distsim.Outcome, not NoneType"),
        (SUBCLASS, method("run", "return Outcome(False)"), 1, "Outcome.problem must be str"),
        (SUBCLASS, method("run", "return Outcome(metrics=3)"), 1, "Outcome.metrics must be Mapping"),
        (SUBCLASS, method("run", "return Outcome(output={})"), 1, "Outcome.output must be Callable"),
        (SUBCLASS, method("summarize", "return {}"), 1, "summarize returns distsim.Findings"),
        (SUBCLASS, method("summarize", "return Findings({'a': 1.5})"), 1, "are text"),
        (SUBCLASS, method("summarize", "return Findings(quality={'label': 'q'})"), 1, "lacks ['high'"),
        (
            SUBCLASS + CRASH,
            method("summarize", "return Findings({'a': str(self.outputs)})"),
            0,
            "[1, None, 1]",
        ),
    ],
)
def test_slips(scenario, code, status, words, command, tmp_path):
    (tmp_path / "own.py").write_text(HEAD + code)
    (tmp_path / "late_sibling.py").touch()
    (tmp_path / "s.yaml").write_text(scenario + ", input: {generator: path, n: 3}, report: false}")
    found, out, err = command("s.yaml")
    assert found == status and words in out + err


@pytest.mark.parametrize(("verdict", "flags", "status"), [("False", ["--json"], 1), ("True", [], 0)])
def test_a_reader_that_leaves_does_not_change_the_status(
    verdict, flags, status, command, tmp_path, monkeypatch
):
    (tmp_path / "own.py").write_text(f"{HEAD}def check(g, o): return {verdict}")
    (tmp_path / "s.yaml").write_text(CHECKED + ", input: {generator: path, n: 3}, report: false}")
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing, "w", buffering=1) as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        assert command("s.yaml", *flags)[0] == status


@pytest.mark.parametrize(("n", "words"), [(2, "12 sends"), (1000, "201,800 records")])
def test_an_array_program_without_a_yield_is_stopped(n, words, monkeypatch):
    monkeypatch.setattr(rules, "MOST_CALLS", 10)
    monkeypatch.setattr(rules, "MOST_RECORDS", 2000)

    @distsim.array_program
    def program(nodes):
        while True:
            nodes.broadcast(nodes.ids)

    with pytest.raises(distsim.RunError, match=f"more than {words} in one round"):
        distsim.simulate(nx.path_graph(n), program)


def test_the_limit_on_sends_is_for_each_node_and_round(monkeypatch):
    monkeypatch.setattr(rules, "MOST_SENDS", 5)

    def program(node, sends):
        for _ in range(3):
            for _ in range(sends):
                node.broadcast(1)
            yield

    assert distsim.simulate(nx.cycle_graph(9), program, {"sends": 25}).rounds == 3
    with pytest.raises(distsim.RunError, match="more than 25 sends"):
        distsim.simulate(nx.cycle_graph(9), program, {"sends": 26})


@pytest.mark.parametrize("synchronizer", [False, True])
def test_the_limit_on_sends_can_be_raised(synchronizer, monkeypatch):
    monkeypatch.setattr(rules, "MOST_SENDS", 5)

    def program(node):
        for _ in range(40):
            node.broadcast(1)
        yield
        return len(list(node.messages()))

    with pytest.raises(distsim.RunError, match=r"more than 15 sends.*model\.max_sends raises"):
        distsim.simulate(nx.path_graph(2), program, synchronizer=synchronizer)
    assert (
        distsim.simulate(nx.path_graph(2), program, synchronizer=synchronizer, max_sends=40).outputs[0] == 40
    )
