import re
import shlex

import networkx as nx

import distsim
from support import ROOT


def blocks(page):
    return re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


def test_the_second_tutorial_runs_as_written(command, tmp_path):
    commands = 0
    for language, text in blocks("breaking.md"):
        if language != "console":
            (tmp_path / {"python": "agree.py", "yaml": "agree.yaml"}[language]).write_text(text)
        for line, expected in re.findall(r"\$ distsim (.*)\n(.*)", text):
            status, out, _ = command(*shlex.split(line), "--set", "report=false")
            assert status == 0 and expected in out, line
            commands += 1
    assert commands == 6


def test_the_manuals_checker_and_event_driven_program_work():
    names = {"distsim": distsim}
    exec("".join(text for language, text in blocks("faults.md") if language == "python"), names)
    assert names["agree_uniformly"](None, {1: "b"}, {}) and not names["agree_uniformly"](
        None, {1: "b"}, {0: "a"}
    )
    assert distsim.simulate(nx.path_graph(2), names["ask"], faults={"loss": 0.6}).outputs == {0: 1, 1: 0}
