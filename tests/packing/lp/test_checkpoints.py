"""An LP that is cut short goes on from its last save, and nothing in the result shows it."""

import errno
import warnings

import pytest

import distsim
from distsim.engine.backend import LocalBackend
from distsim.errors import WorkerLost
from distsim.experiment import checkpoints
from distsim.store import saved
from distsim_protocols.packing.lp import primal_dual
from support import without_timing

SCENARIO = {
    "protocol": "kcs-pip",
    "input": {"generator": "random-packing", "n": 100, "k": 4, "sizes": "mixed"},
    "params": {"fractional": "distributed", "lp_iterations": 110, "lp_gap": 0},
    "keep_outputs": True,
    "report": False,
}
STAGES = 7  # 20, 20 and 10 iterations of each of two blocks, and a last block of 10


class Stages:
    """Counts the LP's stages, and raises `blow` at the start of the one numbered `fatal`."""

    count, fatal, blow = 0, None, KeyboardInterrupt


@pytest.fixture
def stages(monkeypatch):
    monkeypatch.setattr(primal_dual, "_WORK_PER_STAGE", 20 * 400)
    monkeypatch.setattr(checkpoints, "SECONDS_BETWEEN_SAVES", 0)
    seen, start = Stages(), LocalBackend.start

    def counted(backend, network, job, inputs):
        if job.program is primal_dual.iterate:
            seen.count += 1
            if seen.count == seen.fatal:
                raise seen.blow("cut short")
        return start(backend, network, job, inputs)

    monkeypatch.setattr(LocalBackend, "start", counted)
    return seen


def solve(folder, resume=False, **changes):
    with warnings.catch_warnings(action="ignore"):
        return without_timing(distsim.run_scenario(SCENARIO | changes, out=folder, resume=resume))


def cut_short(folder, stages, fatal, **changes):
    stages.count, stages.fatal = 0, fatal
    with pytest.raises(KeyboardInterrupt):
        solve(folder, **changes)
    stages.count, stages.fatal = 0, None


def test_pauses_change_no_float_and_no_count(tmp_path, request):
    (whole,) = solve(tmp_path / "whole")
    stages = request.getfixturevalue("stages")
    (paused,) = solve(tmp_path / "paused")
    assert stages.count == STAGES and paused["setup"]["phases"] == whole["setup"]["phases"]
    assert paused["trials"] == whole["trials"]
    assert len({(tmp_path / each / "setup" / "x-0.npy").read_bytes() for each in ("whole", "paused")}) == 1


@pytest.mark.parametrize(
    ("fatal", "model"), [(2, {}), (4, {"bandwidth": 80}), (6, {"bandwidth": 16, "overflow": "stretch"})]
)
def test_a_resumed_lp_runs_only_what_is_missing(fatal, model, stages, tmp_path):
    expected = solve(tmp_path / "whole", model=model)
    cut_short(tmp_path / "cut", stages, fatal, model=model)
    assert solve(tmp_path / "cut", resume=True, model=model, engine={"shards": 3}) == expected
    assert stages.count == STAGES - fatal + 1
    assert {path.name for path in (tmp_path / "cut" / "setup").iterdir()} == {"x-0.npy", "x-0.json"}


def test_two_lps_of_one_set_up_keep_their_own_saves(stages, tmp_path):
    pack = {"protocol": "pack", "params": SCENARIO["params"] | {"steps": 2}}
    expected = solve(tmp_path / "whole", **pack)
    assert stages.count == 2 * STAGES
    stages.count, stages.fatal, stages.blow = 0, STAGES + 3, WorkerLost
    assert solve(tmp_path / "lost", **pack) == expected
    assert stages.count == 2 * STAGES + 2  # the first LP's last stage, and the lost one


@pytest.mark.parametrize("flaw", ["truncated", "another version"])
def test_a_save_that_cannot_be_trusted_is_ignored(flaw, stages, tmp_path, monkeypatch):
    expected = solve(tmp_path / "whole")
    cut_short(tmp_path / "cut", stages, 5)
    (file,) = (tmp_path / "cut" / "setup").iterdir()
    if flaw == "truncated":
        file.write_bytes(file.read_bytes()[:-9])
    else:
        monkeypatch.setattr(saved, "VERSION", "99.0")
    assert solve(tmp_path / "cut", resume=True) == expected and stages.count == STAGES


def test_a_full_disk_costs_only_the_saves(stages, tmp_path, monkeypatch, caplog):
    def refuse(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    expected = solve(tmp_path / "whole")
    monkeypatch.setattr(saved.Saved, "save_checkpoint", refuse)
    assert solve(tmp_path / "full") == expected and "No space left on device" in caplog.text
