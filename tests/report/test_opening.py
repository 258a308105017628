"""The sentences that open a summary, and the rounds in which nothing is sent."""

import copy
import json

import pytest

from distsim.experiment.result import read_folder
from distsim.experiment.summary import summarize
from distsim.plain import plain
from distsim.report import wording
from distsim.report.opening import opening
from distsim.report.page import summary_html
from distsim.report.sweep_tables import left_out, sweep_table
from distsim.report.terminal import print_summary
from distsim.store.export import tidy_rows
from support import run

GAP = {"protocol": "kcs-pip", "input": {"generator": "integrality-gap", "k": 2}, "params": {"alpha": 4}}


@pytest.fixture(scope="module")
def result():
    return run(GAP, trials=2)


def with_quiet_rounds(result, *counts):
    """The same result, had each trial taken 40 rounds. None stands for a record without the count."""
    result = copy.deepcopy(dict(result))
    (point,) = result["points"]
    for trial, count in zip(point["trials"], counts, strict=True):
        trial |= {"rounds": 40, "quiet_rounds": count}
        if count is None:
            del trial["quiet_rounds"]
    point["summary"] = summarize(point["trials"], point["bound"])
    return result


def test_the_terminal_and_the_page_open_with_rounds_quality_and_a_next_step(result, capsys):
    text = opening(result["points"])
    assert (
        text.startswith("A trial takes") and "times the bound α·log2 n" in text and "params.complete" in text
    )
    assert "keeps 6.7% of the LP's value on average, and the sequential reference 7.7%." in text
    print_summary(result)
    lines = capsys.readouterr().out.splitlines()
    assert " ".join(lines[1:]).startswith(text) and all(line == line.rstrip() for line in lines)
    assert "keeps 6.7%" in summary_html(result)


def test_a_sweep_opens_with_its_ranges():
    text = opening(run(GAP, sweep={"params.alpha": [4, 64]})["points"])
    assert "LP / E[value] is 15 to 163 (reference: 13 to 161)." in text


def test_quiet_rounds_are_put_in_words_only_when_they_dominate(result):
    idle, busy = with_quiet_rounds(result, 28, 32), with_quiet_rounds(result, 4, 4)
    assert "most of them (75%) are spent waiting" in opening(idle["points"])
    assert "waiting" not in opening(busy["points"])
    assert "at 1 of the 2 points, most" in opening(idle["points"] + busy["points"])
    assert dict(wording.answers(busy["points"][0]))["quiet rounds"].startswith("4 of them")
    assert [row["quiet_rounds"] for row in tidy_rows(idle)] == [28, 32]


def test_quiet_rounds_are_left_out_unless_every_trial_has_them(result):
    mixed = with_quiet_rounds(result, 39, None)
    assert "quiet_rounds" not in mixed["points"][0]["summary"] and "waiting" not in opening(mixed["points"])
    assert not any("quiet_rounds" in row for row in tidy_rows(mixed))


def stalling(result, *rounds):
    """The same result, with a stalled trial for each of these counts of rounds."""
    (point,) = copy.deepcopy(result["points"])
    stalled = {**point["trials"][0], "valid": False, "reason": "stalled: all wait"}
    point["trials"] += [stalled | {"rounds": each} for each in rounds]
    point["summary"] = summarize(point["trials"], point["bound"])
    return point


def test_only_trials_that_finished_are_compared_with_the_bound(result):
    (whole,), point = result["points"], stalling(result, 1, 1000)
    assert point["summary"]["rounds_per_bound"] == whole["summary"]["rounds_per_bound"]
    assert point["summary"]["rounds"]["max"] == 1000
    first = opening([whole]).split(". ")[0]
    assert opening([point]).startswith(f"{first}; this leaves out 2 of the 4 trials, which did not finish.")
    assert "in the 2 of 4 trials that finished" in dict(wording.answers(point))["rounds"]


def test_no_ratio_is_given_if_no_trial_finished(tmp_path, capsys):
    scenario = {"protocol": "kcs-pip", "input": {"generator": "layered-packing", "n": 90, "k": 4}}
    result = run(scenario, trials=2, faults={"delay": [0, 2]}, params__alpha=3.9)
    assert all(trial["reason"].startswith("stalled:") for trial in result["points"][0]["trials"])
    print_summary(result)
    said = capsys.readouterr().out
    assert "None of the 2 trials finished" in said.splitlines()[1] and "times the bound" not in said
    assert "rounds_per_bound" not in result["points"][0]["summary"]


def test_a_broken_invariant_ends_a_trial_early_too():
    scenario = {"protocol": "luby-mis", "input": {"generator": "cycle", "n": 9}}
    assert run(scenario, invariant=lambda outputs: "no")["points"][0]["summary"]["unfinished"] == 1


def test_an_older_journal_gets_the_corrected_ratio(result, tmp_path):
    point = stalling(result, 1000)
    old = {**point["summary"], "rounds_per_bound": {"mean": 99}}
    del old["unfinished"], old["finished"]
    (tmp_path / "result.json").write_text(json.dumps(plain({**result, "points": [point | {"summary": old}]})))
    assert read_folder(tmp_path)["points"][0]["summary"] == plain(point["summary"])


def test_the_constants_that_the_nodes_know_are_printed(result, capsys):
    print_summary(result)
    assert "All nodes know these constants:" in (said := " ".join(capsys.readouterr().out.split()))
    for name in result["points"][0]["trials"][0]["constants"]:
        assert f" {name} " in said.partition("constants:")[2] and f" {name} " in summary_html(result)
    assert "alpha (varies)" in wording.constants(run(GAP, sweep={"params.alpha": [4, 64]})["points"])


def test_a_metric_is_in_the_table_or_is_named_below_it():
    points = run(GAP, sweep={"params.alpha": [4, 64]})["points"]
    header, remark = sweep_table(points)[0], left_out(points)
    assert all(name.replace("_", " ") in header or name in remark for name in points[0]["summary"]["metrics"])
    assert "expected value" in header and "lp_bound" in remark
