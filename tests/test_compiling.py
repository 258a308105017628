"""`@distsim.compiled` never changes an answer: not by size, sharding, history or Numba's cache."""

import importlib.util
import pickle
import sys

import numpy as np
import pytest
from cases import CASES

import distsim
from distsim import RunError, compiling, limits
from distsim.engine.shipping import ship
from support import run, without_timing

LOOPS = """\
import numpy as np, distsim, constants

@distsim.compiled
def pick(values, at):
    return values[at] * constants.FACTOR

@distsim.compiled
def spread(values, shift, divisor):
    result = np.empty(len(values))
    for at in range(len(values)):
        picked = pick(values, at)
        result[at + shift] = picked
        result[at] /= divisor
    return result

@distsim.array_program
def program(nodes, shift=0, divisor=1):
    return spread(nodes.random(), shift, divisor)
"""


def load(path):
    spec = importlib.util.spec_from_file_location(path.stem, path)
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("loops")
    (folder / "loops.py").write_text(LOOPS)
    (folder / "constants.py").write_text("FACTOR = 2\n")
    return folder


@pytest.fixture
def loops(folder, monkeypatch):
    monkeypatch.setitem(sys.modules, "constants", load(folder / "constants.py"))
    return load(folder / "loops.py")


def test_a_changed_constant_counts_and_nothing_is_kept_on_disk(loops, folder):
    assert loops.pick(np.ones(compiling.LARGE), 0) == 2
    loops.constants.FACTOR = 100
    assert loops.pick(np.ones(compiling.LARGE), 0) == 100
    assert not list(folder.rglob("*.nb[ic]"))


def test_the_copies_that_an_actor_gets_are_compiled_once(loops):
    first, second = (pickle.loads(ship(loops.pick)) for _ in range(2))
    assert first.function is not second.function and first._code() is second._code()
    assert second(np.ones(1), 0) == 2


def test_floats_do_not_depend_on_the_size():
    @distsim.compiled(least=1000)
    def total(values):
        return values.sum()

    values = np.random.default_rng(0).random(500)
    in_order = values.cumsum()[-1]
    assert in_order != values.sum()  # NumPy adds in pairs
    assert total(values) == total(np.pad(values, (0, compiling.LARGE))) == total(values) == in_order


@pytest.mark.parametrize("n", [4, compiling.LARGE])
@pytest.mark.parametrize(
    ("params", "words"),
    [
        ({"shift": 10**12}, r"IndexError.*\n  at .*loops.py, line 12: result\[at \+ shift\] = picked"),
        ({"divisor": 0}, r"ZeroDivisionError.*\n  at .*loops.py, line 13: result\[at\] /= divisor"),
    ],
)
def test_a_mistake_names_the_users_line_at_every_size(n, params, words, loops):
    network = distsim.Network(np.zeros(n + 1, dtype=int), np.zeros(0, dtype=int))
    with pytest.raises(RunError, match=words):
        distsim.simulate(network, loops.program, params)


def test_what_numba_refuses_runs_as_python_at_every_size():
    @distsim.compiled
    def first(values):
        return f"{values[0]:.1f}".encode()

    with pytest.warns(UserWarning, match="Numba cannot compile first, so it runs as Python"):
        assert first(np.ones(1)) == b"1.0"
    assert first(np.ones(compiling.LARGE)) == b"1.0"


@pytest.mark.slow
def test_our_own_loops_give_the_same_compiled_or_not(monkeypatch):
    results = []
    for pays in False, True:
        monkeypatch.setattr(compiling, "_pays_to_compile", lambda args, least, pays=pays: pays)
        results.append({name: without_timing(run(case)) for name, case in CASES.items()})
    assert results[0] == results[1]


@pytest.mark.parametrize("flaw", ["unreadable", "unwritable"])
def test_our_own_loops_do_without_a_broken_cache(flaw, tmp_path, monkeypatch):
    from numba import config

    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "own.py").write_text("def count(values):\n    values[0] += 1\n")
    values = np.zeros(1)
    compiling.machine_code(load(tmp_path / "own.py").count)(values)
    (index,), (code,) = (tmp_path.rglob(f"*.{suffix}") for suffix in ("nbi", "nbc"))
    if flaw == "unreadable":
        index.write_bytes(index.read_bytes()[:-20])
    else:
        index.unlink(), code.unlink(), code.mkdir()
    compiling.machine_code(load(tmp_path / "own.py").count)(values)
    assert values[0] == 2


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({"cpu.max": "max 100000"}, 64),
        ({"cpu.max": "150000 100000"}, 2),
        ({"cpu.max": "5000 100000"}, 1),
        ({"job/cpu.max": "400000 100000", "job/step/cpu.max": "max 100000", "other/cpu.max": "1 100"}, 4),
        ({"cpu/cpu.cfs_quota_us": "300000", "cpu/cpu.cfs_period_us": "100000"}, 3),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64),
    ],
)
def test_cores_are_counted_by_the_containers_quota(files, cores, tmp_path, monkeypatch):
    for name, text in {**files, "own": "0::/job/step\n"}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(limits, "_CONTROL_GROUPS", tmp_path)
    monkeypatch.setattr(limits, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr("os.sched_getaffinity", lambda process: range(64), raising=False)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    assert compiling.cores() == cores
