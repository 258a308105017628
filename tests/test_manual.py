"""The code on the manual's pages runs as it is written, and the site is strict about links."""

import re
import shutil
import subprocess
import sys

import numpy as np
import pytest

from support import ROOT, run


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


@pytest.mark.parametrize("page", ["README.md", "docs/protocols.md", "docs/composing.md"])
def test_the_python_on_a_page_runs_and_prints_what_it_says(page, capsys):
    names = {"__name__": "page", "np": np}
    whole = [
        code for code in blocks(page, "python") if not re.match(r"(if )?is_", code)
    ]  # not parts of a program
    for code in whole:
        exec(code, names)
        printed = capsys.readouterr().out
        assert all(promised in printed for promised in re.findall(r"print\(.*\)  # (.*)", code))
    assert whole


def test_the_protocol_with_stages_is_valid_and_gets_compared(tmp_path):
    (tmp_path / "staged.py").write_text(blocks("docs/protocols.md", "python")[-1])
    (tmp_path / "s.yaml").write_text(blocks("docs/protocols.md", "yaml")[0])
    result = run(tmp_path / "s.yaml", input__n=64)
    assert [point["summary"]["valid"] for point in result["points"]] == [10, 10] and result["comparison"]


def test_the_readme_shows_the_quickstart_as_it_is():
    assert (ROOT / "scenarios/quickstart.yaml").read_text().endswith(blocks("README.md", "yaml")[0])


@pytest.mark.slow
def test_the_readme_shows_what_the_quickstart_prints(command):
    printed = " ".join(command(ROOT / "scenarios/quickstart.yaml", "--set", "report=false")[1].split())
    (shown,) = re.findall(r"```\n(result .*?)```", (ROOT / "README.md").read_text(), re.DOTALL)
    assert all(" ".join(line.split()) in printed for line in shown.splitlines())


@pytest.mark.slow
@pytest.mark.parametrize("link", ["gone.md", "model.md#gone", "../scenarios/gone.yaml"])
def test_a_broken_link_fails_the_site(link, tmp_path):
    for name in ("docs", "scenarios", "protocols", "scripts"):
        shutil.copytree(ROOT / name, tmp_path / name)
    for name in ("README.md", "CONTRIBUTING.md", "mkdocs.yml"):
        shutil.copy(ROOT / name, tmp_path)
    with (tmp_path / "docs/tutorial.md").open("a") as page:
        page.write(f"\n[a link]({link})\n")
    built = subprocess.run(
        [sys.executable, "-m", "mkdocs", "build"], cwd=tmp_path, capture_output=True, text=True
    )
    assert (
        built.returncode
        and "gone" in built.stderr
        and "Aborted with 1 warning" in built.stdout + built.stderr
    )
