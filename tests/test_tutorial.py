import ast
import json
import re
import shlex
import subprocess
import sys

import pytest

from support import ROOT


def test_the_notebook_runs_as_written(capsys):
    names, shown = {"__name__": "__main__"}, []
    for cell in json.loads((ROOT / "docs" / "tutorial.ipynb").read_text())["cells"]:
        if cell["cell_type"] == "code":
            code = ast.parse("".join(cell["source"]))
            last = code.body.pop().value if isinstance(code.body[-1], ast.Expr) else ast.Constant(None)
            exec(compile(code, cell["id"], "exec"), names)
            shown.append(eval(ast.unparse(last), names))
    first, checked, swept, _, lossy, reason, series, messages = shown
    assert repr(first).startswith("Run(rounds=") and "valid in all 5 trials" in repr(checked)
    assert "rounds per doubling of n" in swept._repr_html_()
    assert "72 bits exceeds the bandwidth" in capsys.readouterr().out
    assert "FAILED" in repr(lossy) and "in the set too" in reason
    assert series["values"][-1] == 256 and messages == {"ordered": 95, "reversed": 560}


@pytest.mark.slow
def test_the_tutorial_runs_as_written(tmp_path):
    commands = 0
    for language, text in re.findall(
        r"```(\w+)\n(.*?)```", (ROOT / "docs" / "tutorial.md").read_text(), re.DOTALL
    ):
        if language != "console":
            with (tmp_path / {"python": "mis.py", "yaml": "mis.yaml"}[language]).open("a") as file:
                file.write(text + "\n")
            continue
        for line, expected in re.findall(r"\$ (.*)\n(.*)", text):
            program, *arguments = shlex.split(line)
            if program == "distsim":
                arguments = ["-m", "distsim", *arguments, "--set", "report=false"]
            done = subprocess.run([sys.executable, *arguments], cwd=tmp_path, capture_output=True, text=True)
            assert expected in done.stdout + done.stderr, line
            assert done.returncode == ("exceeds" in expected) and "Traceback" not in done.stderr
            commands += 1
    assert commands == 9
