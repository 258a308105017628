"""Installs from a wheel and from git, using the libraries that are already here."""

import json
import shutil
import subprocess
import sys
import sysconfig
import venv

import pytest

from support import ROOT

PACKAGES = {"distsim": "distsim", "protocols": "distsim_protocols", "scenarios": "distsim_examples"}
PLUGIN = "def census(node, n):\n    'Counts nothing.'\n    return n\n"


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    folder = tmp_path_factory.mktemp("source")
    for name in ("distsim", "protocols", "scenarios"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, folder)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for arguments in (["init"], ["add", "."], [*identity, "commit", "-m", "source"]):
        subprocess.run(["git", *arguments], cwd=folder, check=True, capture_output=True)
    return folder


def files_in(folder):
    return {path.relative_to(folder) for path in folder.rglob("*.*") if path.suffix != ".pyc"}


def pip(python, *arguments):
    offline = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--disable-pip-version-check"]
    subprocess.run([python, "-m", "pip", *arguments, *offline], check=True)


@pytest.mark.slow
@pytest.mark.parametrize("way", ["wheel", "git"])
def test_the_main_job_runs_outside_the_checkout(way, source, tmp_path):
    venv.create(tmp_path / "env")
    python, (packages,) = tmp_path / "env/bin/python", tmp_path.glob("env/lib/*/site-packages")
    (packages / "libraries.pth").write_text(sysconfig.get_path("purelib"))  # without this checkout's own hook
    target = f"git+{source.as_uri()}"
    if way == "wheel":
        pip(sys.executable, "wheel", source, "--wheel-dir", tmp_path)
        (target,) = tmp_path.glob("*.whl")
    pip(python, "install", "--ignore-installed", target)
    assert (packages / "distsim_protocols").is_dir() and not (packages / "protocols").exists()
    for ours, installed in PACKAGES.items():
        assert files_in(packages / installed) == files_in(source / ours), (
            "list each package in pyproject.toml"
        )

    home = tmp_path / "home"
    home.mkdir()
    for name in ("protocols.py", "numpy.py"):
        (home / name).write_text("raise SystemExit('the user file was imported')")
    start = [python, "-m", "distsim"] if way == "wheel" else [python.with_name("distsim")]
    subprocess.run([*start, "--example", "quickstart"], cwd=home, check=True)
    arguments = ["quickstart.yaml", "--set", "input.n=200", "--out", "out", "--json"]
    result = json.loads(
        subprocess.run([*start, *arguments], cwd=home, check=True, stdout=subprocess.PIPE).stdout
    )
    assert result["points"][0]["summary"]["valid"] == 20 and (home / "out" / "report.html").exists()

    (packages / "census.py").write_text(PLUGIN)
    (packages / "census-1.dist-info").mkdir()
    (packages / "census-1.dist-info/METADATA").write_text("Name: census\nVersion: 1\n")
    (packages / "census-1.dist-info/entry_points.txt").write_text(
        "[distsim.protocols]\ncensus = census:census\nbroken = gone:x\n"
    )
    listing = subprocess.run(
        [*start, "--list"], cwd=home, check=True, stdout=subprocess.PIPE, text=True
    ).stdout
    assert "census: Counts nothing." in listing and "broken: Unusable" in listing
