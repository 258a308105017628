import json
import subprocess
import sys

import pandas as pd
import pytest

import distsim
from support import ROOT, without_timing

SMALL = "protocol: kcs-pip\ninput: {generator: random-packing, n: 60, k: 4}\ntrials: 3\nreport: false\n"
OWN = """
import distsim
def echo(node, word="hi"):
    print("chatter")
    node.broadcast(word)
    return len((yield)), node.input.get("size")
def degrees(graph, outputs):
    assert all(outputs[node][0] == graph.degree[node] for node in graph)
def never(graph, outputs):
    assert not outputs
def crashing(graph, outputs):
    return outputs["x"]
def edges(graph):
    return {"edges": graph.size()}
class Twice(distsim.Protocol):
    def __init__(self, network, setup, word: str = "a"):
        self.network, self.word = network, word
    def run(self, trial):
        for name in "one", "two":
            trial.run(self.network, echo, {"word": self.word}, name=name, rounds=1)
        return distsim.Outcome()
"""


def test_the_summary_answers_the_main_questions(command, tmp_path):
    (tmp_path / "s.yaml").write_text(SMALL)
    status, out, err = command("s.yaml")
    wanted = [
        "feasible in all 3",
        "k^0.4·log2 n = 10.28",
        "of 2d+3 = 7",
        "(R1)",
        "h-partition",
        "LP / E[value]",
        "2k = 8",
        "finite-k value = 16.1",
    ]
    assert (status, err) == (0, "") and [text for text in wanted if text not in out] == []
    command("s.yaml")
    assert len(list(tmp_path.glob("results/s-*/result.json"))) == 2


def test_json_is_the_file_and_keeps_the_contract(command, tmp_path):
    (tmp_path / "s.yaml").write_text(SMALL)
    _, out, _ = command("s.yaml", "--json", "--out", "out", "--set", "keep_outputs=true")
    assert out == (tmp_path / "out/result.json").read_text()
    result = json.loads(out, parse_constant=pytest.fail)
    (point,) = result["points"]
    trial = point["trials"][0]
    assert (
        result["format"] == 1
        and {"scenario", "versions"} <= set(result)
        and {"n", "m", "k"} <= set(point["input"])
    )
    assert {"trial", "valid", "rounds", "messages", "bits", "phases", "output", "timing"} <= set(trial)
    assert {
        "value",
        "expected_value",
        "lp_value",
        "lp_bound",
        "palette",
        "colors_used",
        "layers",
        "round_bound",
    } <= set(trial["metrics"])
    assert {"value", "expected_value"} <= set(trial["reference"])
    assert without_timing(distsim.run_scenario("s.yaml", overrides={"keep_outputs": True})) == without_timing(
        result
    )
    assert command("s.yaml", "--quiet") == (0, "", "")
    assert "output" not in distsim.run_scenario("s.yaml")["points"][0]["trials"][0]


def test_the_solution_gives_the_files_own_names(command, tmp_path):
    command(
        ROOT / "scenarios/practical.yaml",
        "--out",
        "out",
        "--set",
        "report=false",
        "--set",
        "keep_outputs=true",
    )
    (point,) = json.loads((tmp_path / "out/result.json").read_text())["points"]
    solution, best = pd.read_csv(tmp_path / "out/solution.csv"), point["summary"]["details"]["best"]
    assert solution["weight"].sum() == pytest.approx(best["value"])
    assert solution["position"].tolist() == point["trials"][best["trial"]]["output"]["selected"]
    assert all(name in (ROOT / "scenarios/data/auction.lp").read_text() for name in solution["item"])


@pytest.mark.parametrize(
    ("settings", "status", "words"),
    [
        (["checker=own.py:degrees", "reference=own.py:edges", "params.word=hello"], 0, '"edges": 2'),
        (["protocol=own.py:Twice"], 0, '"rounds": 2'),
        (["checker=own.py:never"], 1, "an assertion failed at"),
        (["checker=own.py:never", "faults.loss=0"], 1, "1 of 1 trial FAILED"),
        (["checker=own.py:crashing"], 1, 'line 12: return outputs["x"]'),
        (["params.wort=1"], 2, "Did you mean 'word'"),
        (["protocol=own.py:eco"], 2, "Did you mean 'echo'"),
        (["protocol=bad.py:f"], 2, "bad.py, line 1: def f(:"),
    ],
)
def test_a_users_own_protocol(settings, status, words, command, tmp_path):
    (tmp_path / "own.py").write_text(OWN)
    (tmp_path / "bad.py").write_text("def f(:")
    (tmp_path / "s.yaml").write_text(
        "protocol: own.py:echo\ninput: {edges: [[a, b], [b, 007]]}\nreport: false"
    )
    found, out, err = command("s.yaml", "--json", *(word for each in settings for word in ("--set", each)))
    assert found == status and words in out + err and "chatter" not in out and "Traceback" not in err


def test_users_text_stays_text_in_the_terminal_and_csv_files(command, tmp_path):
    labels = ["=1+1", "</script>", "[red]$x_1$", "\x1b[2J", "-5", "@cmd"]
    scenario = {
        "protocol": "flood-max",
        "input": {"edges": [[label, "hub"] for label in labels]},
        "report": False,
    }
    (tmp_path / "s.yaml").write_text(
        json.dumps({**scenario, "protocol": "bfs-tree", "sweep": {"params.source": labels}})
    )
    status, out, _ = command("s.yaml", "--out", "out")
    assert (
        status == 0
        and "\x1b" not in out
        and all(label in out for label in ("=1+1", "</script>", "[red]$x_1$", r"\x1b[2J"))
    )
    stored = ["'=1+1", "</script>", "[red]$x_1$", "\x1b[2J", "-5", "'@cmd"]
    assert pd.read_csv(tmp_path / "out/trials.csv")["params.source"].tolist() == stored
    assert set(pd.read_csv(tmp_path / "out/solution-0.csv")["node"]) == {*stored, "hub"}


def test_list_is_short_and_gives_the_details_of_one_name(command):
    status, out, _ = command("--list")
    assert status == 0 and all(word in out for word in ("kcs-pip:", "staircase", "orlib"))
    assert "lp_gap" not in out and out.count("\n") < 60
    assert "lp_gap (number; default 0.005)" in command("--list", "KCS_PIP")[1]
    assert "problem (" in command("--list", "orlib")[1] and "oriented: true" in command("--list", "lcr")[1]
    status, _, said = command("--list", "gosip")
    assert status == 2 and "Did you mean 'gossip'?" in said


def test_the_progress_bar_makes_way_for_a_debugger(monkeypatch, capsys):
    import pdb

    from distsim.report.terminal import ProgressBar

    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setattr(sys, "gettrace", lambda: None)
    before = sys.stdout
    with ProgressBar(quiet=False):
        assert sys.stdout is not before  # the bar has taken over the terminal
        assert pdb.Pdb(readrc=False).stdout is sys.stdout is before


@pytest.mark.parametrize(
    ("arguments", "status"), [(["--help"], 0), (["--version"], 0), (["s.yaml"], 2), ([], 2)]
)
def test_help_and_errors_import_neither_ray_nor_matplotlib(arguments, status, tmp_path):
    (tmp_path / "s.yaml").write_text(SMALL + "engine: {backend: ray}\nparams: {colouring: x}")
    command = [sys.executable, "-X", "importtime", "-m", "distsim", *arguments]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.returncode == status and "argparse" in imported and not imported & {"ray", "matplotlib"}
