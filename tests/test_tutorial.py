import re
import shlex
import subprocess
import sys

from support import ROOT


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
    assert commands == 8
