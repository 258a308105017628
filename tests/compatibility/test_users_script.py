"""A user's script for each release, which uses every name, flag and scenario key that the release added."""

import json
import re
import shutil
import subprocess
import sys

import pytest

import released
from support import fixtures_of, needs_namespace


@pytest.fixture(params=released.RELEASES)
def script(request):
    return fixtures_of(request.param) / "user" / "script.py"


def uncorrected(printed):
    """The lines, less what docs/compatibility.md lists as corrected: the traffic after Borůvka's rounds."""
    return [re.sub(r"^(boruvka-mst .*}}, \d+),.*", r"\1", line) for line in printed.splitlines()]


@pytest.mark.slow
@needs_namespace
def test_the_script_prints_what_it_did(script, tmp_path):
    shutil.copy(script, tmp_path)
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert uncorrected(done.stdout) == uncorrected(script.with_name("printed.txt").read_text())


@pytest.mark.parametrize("kind", ["names", "flags", "keys"])
def test_the_script_uses_the_whole_interface(script, kind):
    offered = json.loads(script.with_name("interface.json").read_text())[kind]
    words = set(re.findall(r"[\w-]+", script.read_text()))
    assert offered and [word for word in offered if word not in words] == []
