"""Ordinary slips in a user's checker or Protocol never pass for success, nor end in a traceback."""

import pytest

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
