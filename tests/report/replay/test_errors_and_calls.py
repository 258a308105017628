"""The replay of a trial that raises, and that of a call of `simulate`."""

import html
import json
import re
import shlex
from pathlib import Path

import networkx as nx
import pytest

import distsim
from support import array_flood_max, flood_max

PROGRAM = """
def f(node):
    for _ in range(5):
        node.broadcast(node.id)
        yield
        if node.round == 2 and node.id == 6 and node.random() < {chance}:
            raise ValueError(node.random())
"""


def write(chance, keys):
    Path("p.py").write_text(PROGRAM.format(chance=chance))
    Path("s.yaml").write_text("protocol: p.py:f\ninput: {generator: cycle, n: 30}\n" + keys)


def data_of(page):
    return json.loads(re.search(r'<script id="replay-data"[^>]*>(.*?)</script>', page)[1])


def raisers(data):
    notes = ((frame["round"], *note) for frame in data["frames"] for note in frame["notes"])
    return [(round, node) for round, node, _, value in notes if data["values"][value] == "raised"]


def test_an_exception_keeps_its_replay_and_the_mended_program_may_use_the_folder(command):
    write(1, "trace: true")
    status, _, err = command("s.yaml", "--out", "out")
    assert status == 1 and "node 6, in round 3" in err and "trial 0" in err and "out/report.html" in err
    page = Path("out/report.html").read_text()
    assert raisers(data_of(page)) == [(2, 6)] and [each["sent"] for each in data_of(page)["frames"]] == [
        0,
        60,
        60,
    ]
    assert command("--report", "out")[0] == 0 and Path("out/report.html").read_text() == page
    write(0, "report: false")
    assert command("s.yaml", "--out", "out")[0] == 0 and not Path("out/report.html").exists()


@pytest.mark.parametrize("sweep", ["", 'sweep: {"input.n, model.max_rounds": [20], model.ids: [ordered]}'])
def test_the_flags_in_an_error_repeat_it(sweep, command):
    write(0.1, f"trials: 99\nreport: false\n{sweep}")
    first = command("s.yaml")[2]
    assert "This is trial 0" not in first
    assert command("s.yaml", *shlex.split(first.rpartition(" add ")[2]), "--out", "again")[2] == first
    assert '"type":"trial"' not in Path("again/journal.jsonl").read_text()
    assert Path("again/trace.msgpack").exists()


def test_an_exception_is_a_first_failure_and_a_counterexample(command):
    write(0.1, "trials: 99\ntrace: first-failure")
    for folder, *flags in (["plain"], ["search", "--counterexample"]):
        status, _, err = command("s.yaml", "--out", folder, *flags)
        assert status == 1 and f"{folder}/report.html" in err
        page = Path(folder, "report.html").read_text()
        assert raisers(data_of(page)) == [(2, 6)] and "stopped with an error" in page and "Valid" not in page


@pytest.mark.parametrize(
    ("program", "params"), [(flood_max, {"rounds": 3}), (array_flood_max, {"rounds": 3}), ("arb-color", None)]
)
def test_a_call_has_a_replay_for_a_notebook_or_a_file(program, params, tmp_path):
    run = distsim.simulate(nx.petersen_graph(), program, params, trace=True)
    page = run.replay(tmp_path / "run.html").read_text()
    data = data_of(page)
    assert data["whole"] and sum(frame["sent"] for frame in data["frames"]) == run.messages
    assert html.unescape(re.search(r'srcdoc="([^"]*)"', run.replay()._repr_html_())[1]) == page
    plain = distsim.simulate(nx.petersen_graph(), program, params)
    assert run == plain
    with pytest.raises(distsim.InputError, match="trace=True"):
        plain.replay()
    with pytest.raises(distsim.InputError, match="cannot write"):
        run.replay(tmp_path / "absent" / "run.html")


def test_the_error_of_a_traced_call_has_the_replay():
    def divide(node):
        yield
        return 1 / (node.id - 2)

    with pytest.raises(distsim.RunError) as caught:
        distsim.simulate(nx.path_graph(4), divide, trace=True, shards=2)
    page = caught.value.replay().html
    assert raisers(data_of(page)) == [(1, 2)] and "ZeroDivisionError" in page
