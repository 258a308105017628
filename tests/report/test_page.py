"""What report.html says, for finished and unfinished runs, and the notebook's summary."""

import html
import re
import subprocess
import sys

import pytest

from distsim import run_scenario
from distsim.cli import main
from distsim.report import wording
from distsim.report.page import summary_html, write_report
from distsim.report.sweep_tables import sweep_table

PACKING = {"protocol": "kcs-pip", "input": {"generator": "random-packing", "n": 200, "k": 4}, "trials": 3}
RING = {"protocol": "luby-mis", "input": {"generator": "cycle", "n": 12}}


def words(markup):
    markup = re.sub(r"<(style|script).*?</\1>", "", markup, flags=re.DOTALL)
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", markup)).split())


def page_words(folder):
    return words((folder / "report.html").read_text(encoding="utf-8"))


def test_the_answer_comes_first_and_the_figures_are_saved(tmp_path):
    result = run_scenario(PACKING, out=tmp_path)
    summary = result["points"][0]["summary"]
    expected = [
        "Feasible in all 3 trials",
        wording.interval(summary["rounds"]),
        summary["bound"]["label"],
        wording.interval(summary["quality"]),
        "2k = 8",
        "Rounds by phase",
        "protocol: kcs-pip",
        f"numpy {result['versions']['numpy']}",
        summary["assumptions"][0],
    ]
    places = list(map(page_words(tmp_path).index, expected))
    assert places == sorted(places)
    names = ("quality", "phases", "funnel", "per-round")
    assert {path.name for path in (tmp_path / "figures").iterdir()} == {
        f"{name}.{suffix}" for name in names for suffix in ("svg", "pdf")
    }


def test_the_scenario_on_the_page_repeats_the_run(tmp_path):
    scenario = {**RING, "sweep": {"seed": [4, 2], "input.n": [7]}, "faults": {"loss": 1e-9}}
    first = run_scenario(scenario, out=tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    (tmp_path / "again.yaml").write_text(html.unescape(re.search("<pre[^>]*>([^<]*)", page)[1]))
    again = run_scenario(tmp_path / "again.yaml")
    assert again["scenario"] == first["scenario"]
    assert [list(each["sweep"].items()) for each in again["points"]] == [
        list(each["sweep"].items()) for each in first["points"]
    ]


def test_rebuilding_gives_the_same_page(tmp_path):
    run_scenario({**RING, "trace": True}, out=tmp_path)
    page = tmp_path / "report.html"
    before = page.read_bytes()
    page.unlink()
    assert main(["--report", str(tmp_path)]) == 0
    assert page.read_bytes() == before


@pytest.mark.parametrize("sweep", [{}, {"input.n": [6, 12]}], ids=["single", "sweep"])
def test_a_run_stopped_at_any_line_has_a_report(tmp_path, sweep):
    result = run_scenario({**RING, "trials": 2, "trace": True, "report": False, "sweep": sweep}, out=tmp_path)
    assert not (tmp_path / "report.html").exists()
    journal = tmp_path / "journal.jsonl"
    lines = journal.read_text().splitlines(keepends=True)
    for kept in range(1, len(lines)):
        journal.write_text("".join(lines[:kept]))
        assert main(["--report", str(tmp_path)]) == 0
        done = sum('"timing"' in line for line in lines[:kept])
        assert f"Unfinished: {done} of {result['planned_trials']} trials are done" in page_words(tmp_path)


def test_a_faulty_run_gives_its_failures_and_their_reasons(tmp_path):
    scenario = {"protocol": "flood-max", "input": {"generator": "path", "n": 5}, "faults": {"loss": 1}}
    trial = run_scenario({**scenario, "trials": 2}, out=tmp_path)["points"][0]["trials"][0]
    assert "2 of 2 trials FAILED" in page_words(tmp_path)
    assert trial["reason"] in page_words(tmp_path)


def test_an_empty_packing_has_no_ratio_and_no_replay(tmp_path):
    run_scenario(
        {"protocol": "kcs-pip", "input": {"items": {}, "capacities": {}}, "trace": True}, out=tmp_path
    )
    assert "undefined" in page_words(tmp_path)
    assert "the network has no nodes" in page_words(tmp_path)


def test_the_page_stays_small_whatever_the_sweep_and_the_scenario(tmp_path):
    result = run_scenario(RING)
    (point,) = result["points"]
    result["points"] = [
        {**point, "sweep": {"params.x": f"x{x}"}, "notices": [f"{x} " + "long " * 1000]} for x in range(3000)
    ]
    result["scenario"]["input"] = {"edges": [[x, x + 1] for x in range(100_000)]}
    assert write_report(result, tmp_path).stat().st_size < 400_000
    for remark in ("first 200 of 3,000 rows", "2,980 more", "input is too long for this page"):
        assert remark in page_words(tmp_path)


def test_a_notebook_shows_the_answers_and_keeps_text_as_text():
    result = run_scenario(PACKING)
    result["points"][0]["summary"]["facts"]["</table>"] = "<script>$x_1$</script>"
    fragment = result._repr_html_()
    assert "<script" not in fragment
    for heading, answer in wording.answers(result["points"][0]):
        assert f"{heading.strip()} {answer}" in words(fragment)
    sweep = run_scenario({**RING, "sweep": {"input.n": [6, 12]}})
    for row in sweep_table(sweep["points"])[1]:
        assert " ".join(row) in words(summary_html(sweep))


def test_the_summary_needs_no_matplotlib_and_the_page_no_pyplot(tmp_path):
    script = f"""
import sys, distsim
result = distsim.run_scenario({RING!r})
assert "<table" in result._repr_html_() and "matplotlib" not in sys.modules
distsim.run_scenario({RING!r}, out={str(tmp_path)!r})
assert "matplotlib" in sys.modules and "matplotlib.pyplot" not in sys.modules
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
