"""Results folders that a release wrote open whole, and resume without mixing two ways of counting."""

import json
import shutil

import pytest

import released
from distsim.experiment.result import read_folder
from distsim.store.saved import Saved
from support import fixtures_of, run, without_timing

every_folder = pytest.mark.parametrize(
    ("release", "protocol"),
    [(release, name) for release, each in released.RELEASES.items() for name in each.folders],
)


def copy_of(name, tmp_path, release="0.1.0"):
    (tmp_path / "s.yaml").write_text(json.dumps(released.RELEASES[release].folders[name.rpartition("-")[0]]))
    return shutil.copytree(fixtures_of(release) / name, tmp_path / "old")


def without(record, *keys):
    return {key: value for key, value in record.items() if key not in keys}


@every_folder
def test_a_finished_folder_opens_whole(release, protocol, command, tmp_path):
    folder = copy_of(f"{protocol}-finished", tmp_path, release)
    stored = json.loads((folder / "result.json").read_text())["points"]
    for point in stored:
        point["trials"] = [without(trial, "output") for trial in point["trials"]]
    assert read_folder(folder)["points"] == stored
    assert command("--report", "old")[0] == 0 and "in all 6 trials" in (folder / "report.html").read_text()


@every_folder
def test_an_unfinished_folder_opens_whole(release, protocol, command, tmp_path):
    folder = copy_of(f"{protocol}-unfinished", tmp_path, release)
    result = read_folder(folder)
    assert [point["summary"]["trials"] for point in result["points"]] == [3, 2] and not result["finished"]
    assert command("--report", "old")[0] == 0 and "in all 5 trials" in (folder / "report.html").read_text()


@every_folder
def test_an_unfinished_folder_resumes_to_the_outputs_of_an_unbroken_run(release, protocol, command, tmp_path):
    folder = copy_of(f"{protocol}-unfinished", tmp_path, release)
    assert command("s.yaml", "--out", "old", "--resume")[0] == 0
    before = (fixtures_of(release) / f"{protocol}-unfinished/journal.jsonl").read_text()
    assert (folder / "journal.jsonl").read_text().startswith(before)
    resumed, unbroken = (
        [
            [trial[key] for key in ("rounds", "bits", "output")]
            for p in result["points"]
            for trial in p["trials"]
        ]
        for result in (json.loads((folder / "result.json").read_text()), run("s.yaml"))
    )
    assert resumed == unbroken


def test_trials_that_still_count_the_same_are_not_run_again(command, tmp_path):
    folder = copy_of("luby-mis-unfinished", tmp_path)
    before = read_folder(folder)["points"]
    assert "again" not in command("s.yaml", "--out", "old", "--resume")[2]
    after = read_folder(folder)["points"]
    assert after[0] == before[0] and after[1]["trials"][:2] == before[1]["trials"]


def test_trials_that_count_differently_are_kept_and_run_again(command, tmp_path):
    folder = copy_of("kcs-pip-unfinished", tmp_path)
    before = read_folder(folder)
    status, _, said = command("s.yaml", "--out", "old", "--resume", "--set", "report=true")
    assert status == 0 and "runs 2 of its points again. The 5 earlier trials are kept in earlier-1/" in said
    assert "earlier trials are kept" in (folder / "report.html").read_text()
    assert read_folder(folder / "earlier-1") == before and (folder / "earlier-1/solution-0.csv").exists()
    resumed = json.loads((folder / "result.json").read_text())
    assert without_timing(resumed) == without_timing(run("s.yaml"))
    assert resumed["repeats"][0]["points"] == [0, 1]


@pytest.mark.parametrize("says_how", [True, False])
def test_a_point_is_run_again_unless_it_says_how_its_file_was_read(says_how, command, tmp_path):
    (tmp_path / "g.edgelist").write_text("a b\nb c\n")
    (tmp_path / "s.yaml").write_text(
        "{protocol: luby-mis, input: {file: g.edgelist}, trials: 3, report: false}"
    )
    command("s.yaml", "--out", "whole")
    header, point, first, *_ = (tmp_path / "whole/journal.jsonl").read_text().splitlines(keepends=True)
    assert '"reading":' in point
    (tmp_path / "old").mkdir()
    point = point if says_how else point.replace('"reading":', '"unknown":')
    (tmp_path / "old/journal.jsonl").write_text(header + point + first)
    status, _, said = command("s.yaml", "--out", "old", "--resume")
    assert status == 0 and ("runs 1 of its points again" in said) != says_how
    assert (tmp_path / "old/earlier-1").exists() != says_how
    assert without_timing(read_folder(tmp_path / "old")) == without_timing(read_folder(tmp_path / "whole"))


def test_a_finished_run_is_left_as_it_was_counted(command, tmp_path):
    folder = copy_of("kcs-pip-finished", tmp_path)
    before = json.loads((folder / "result.json").read_text())["points"]
    assert command("s.yaml", "--out", "old", "--resume")[0] == 0
    assert json.loads((folder / "result.json").read_text())["points"] == before


def test_a_saved_lp_is_read_back_and_a_solution_in_parts_is_kept(command, tmp_path, monkeypatch):
    folder = copy_of("in-parts-unfinished", tmp_path, "0.2.0")
    monkeypatch.setattr(Saved, "save", lambda *_: pytest.fail("the LP was solved again"))
    assert command("s.yaml", "--out", "old", "--resume")[0] == 0
    for part in ("solution-0/part-00000.csv", "solution-1/part-00000.csv"):
        assert (folder / part).read_text() == (fixtures_of("0.2.0") / "in-parts-finished" / part).read_text()
