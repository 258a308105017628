"""The Ray that distsim starts stays on this machine, and ends with the command."""

import contextlib
import ipaddress
import json
import os
import re
import shutil
import subprocess
import sys
import uuid

import psutil
import pytest

from support import needs_namespace

PROGRAM = """
import os, pathlib
def home(node, spin=False):
    import late_sibling
    print("a line like all the others")
    while spin and node.id == 11:
        pathlib.Path("spinning").touch()
    return os.path.expanduser("~")
"""
SCENARIO = """
protocol: own.py:home
input: {generator: grid, n: 16}
keep_outputs: true
report: false
engine: {backend: ray}
"""
COMMAND = [sys.executable, "-m", "distsim", "s.yaml", "--out", "out"]


@pytest.fixture
def env(tmp_path):
    """As a batch system sets it, with a long TMPDIR. The working folder shadows a standard module."""
    files = {"s.yaml": SCENARIO, "own.py": PROGRAM, "late_sibling.py": "", "fractions.py": "1 / 0"}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    folders = {"HOME": tmp_path / "home", "TMPDIR": tmp_path / ("scratch" * 9)}
    for folder in folders.values():
        folder.mkdir()
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("RAY_")}
    return inherited | {name: str(folder) for name, folder in folders.items()} | {"MARK": uuid.uuid4().hex}


def outside_addresses(log):
    found = re.findall(r'inet_addr\("([^"]+)"|inet_pton\(AF_INET6, "([^"]+)"', log)
    addresses = {ipaddress.ip_address((four or six).removeprefix("::ffff:")) for four, six in found}
    assert addresses
    return {str(address) for address in addresses if not address.is_loopback}


def marked_processes(mark):
    found = []
    for process in psutil.process_iter(["environ", "status"]):
        if (process.info["environ"] or {}).get("MARK") == mark and process.info[
            "status"
        ] != psutil.STATUS_ZOMBIE:
            found.append(process)
    return found


def test_the_address_check_can_fail():
    log = (
        'connect(3, {sin_addr=inet_addr("192.0.2.1")}) bind(4, {inet_pton(AF_INET6, "::ffff:127.0.0.1", &a)})'
    )
    assert outside_addresses(log) == {"192.0.2.1"}


@needs_namespace
@pytest.mark.skipif(not shutil.which("strace"), reason="strace is not installed")
def test_it_uses_only_loopback_and_leaves_nothing_behind(env, tmp_path):
    strace = ["strace", "-f", "--seccomp-bpf", "-o", "calls.log", "-e", "trace=connect,bind,sendto,sendmmsg"]
    one_cpu = ["taskset", "--cpu-list", str(max(os.sched_getaffinity(0)))]
    # strace waits for every descendant, so the timeout also shows that none stays.
    command = [*strace, *one_cpu, *COMMAND, "--json"]
    done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True, timeout=240)
    assert done.returncode == 0, done.stderr
    assert outside_addresses((tmp_path / "calls.log").read_text(errors="replace")) == set()
    assert os.listdir(env["HOME"]) == os.listdir(env["TMPDIR"]) == []
    assert "1 actor on 1 machine" in done.stderr and done.stderr.count("a line like all the others\n") == 16
    assert set(json.loads(done.stdout)["points"][0]["trials"][0]["output"]["nodes"].values()) == {env["HOME"]}


def child_named(driver, name):
    for child in psutil.Process(driver.pid).children(recursive=True):
        with contextlib.suppress(psutil.Error):
            if name in child.name():
                return child
    return None


@pytest.mark.slow
@needs_namespace
@pytest.mark.parametrize(
    ("blow", "status", "words"),
    [
        ("Ctrl-C", 130, "the node with id 11 was running, in round 1 of its stage\n  at .*own.py, line [67]"),
        ("kill -9 in start-up", -9, ""),
        ("kill -9 of the raylet", 1, "the local Ray has died: its raylet was killed"),
    ],
)
def test_no_process_or_file_outlives_the_command(blow, status, words, env, tmp_path):
    command = [*COMMAND, "--set", "params.spin=true"]
    driver = subprocess.Popen(command, cwd=tmp_path, env=env, stderr=subprocess.PIPE, text=True)
    is_early = "start-up" in blow
    while not (child_named(driver, "Agent") if is_early else (tmp_path / "spinning").exists()):
        with pytest.raises(subprocess.TimeoutExpired):
            driver.wait(0.05)
    family = psutil.Process(driver.pid).children(recursive=True)
    assert len(family) > 3 and os.listdir(env["TMPDIR"])
    (child_named(driver, "raylet") if "raylet" in blow else driver).send_signal(2 if blow == "Ctrl-C" else 9)
    _, err = driver.communicate(timeout=120)  # the sweeper holds this pipe until it is done
    assert driver.returncode == status and re.search(words, err), err
    assert "Traceback" not in err and "replaying" not in err
    assert marked_processes(env["MARK"]) == [] and os.listdir(env["TMPDIR"]) == []
    psutil.wait_procs(family, timeout=5)
    assert [each for each in family if each.is_running() and each.status() != psutil.STATUS_ZOMBIE] == []
