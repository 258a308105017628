"""The compiled loops give what the small runs' NumPy gives, bit for bit, on any number of threads."""

import subprocess
import sys

import numpy as np
import pytest

import distsim
from distsim import compiling
from distsim.graphs.generators.whole import erdos_renyi
from support import ROOT, new_trial


@distsim.array_program
def reductions(nodes):
    values, factors = nodes.random() - 0.5, np.sin(nodes.neighbors * 7.0 + nodes.ids[nodes.owners])
    factors[nodes.neighbors % 5 == 0] = 0
    nodes.broadcast(np.where(nodes.ids % 5 == 0, np.inf, values), nodes.ids % 7 > 0)
    inbox = yield
    return {
        "max": inbox.max(0.0),
        "min": inbox.min(values),
        "sum": inbox.sum(),
        "count": inbox.count(),
        "any": inbox.any(),
        "any of some": inbox.any(where=nodes.ids % 3 == 0),
        "weighted": inbox.sum(nodes.weights(factors)),
        "marked": inbox.sum(nodes.weights(factors > 0)),
        "listed": np.bincount(inbox.receivers, inbox.senders, len(nodes)),
    }


@pytest.mark.parametrize("threads", [1, 3])
def test_large_networks_get_the_same_floats(threads, monkeypatch):
    network = erdos_renyi(np.random.default_rng(0), 140_000, degree=4)
    assert len(network.neighbors) / 2 < compiling.LARGE < len(network.neighbors)
    monkeypatch.setattr(compiling, "cores", lambda: threads)
    compiled, plain = (new_trial(shards=shards).run(network, reductions) for shards in (1, 3))
    assert np.isfinite(plain["weighted"]).all() and plain["weighted"].any()
    assert all(np.array_equal(compiled[name], plain[name]) for name in plain)


@distsim.array_program
def extremes(nodes, scale, initial):
    nodes.broadcast((nodes.ids - 70_000) * scale, nodes.ids % 3 > 0)
    inbox = yield
    return {"max": inbox.max(-initial), "min": inbox.min(initial)}


@pytest.mark.parametrize(("scale", "initial"), [(1, 2**31 - 1), (1, 2**31 + 1), (2**16, 5)])
def test_integers_on_either_side_of_32_bits_keep_their_values(scale, initial):
    network = erdos_renyi(np.random.default_rng(0), 140_000, degree=4)
    params = {"scale": scale, "initial": initial}
    compiled, plain = (new_trial(shards=shards).run(network, extremes, params) for shards in (1, 3))
    assert all(np.array_equal(compiled[name], plain[name]) for name in plain)


def test_a_small_run_never_loads_numba():
    script = "import sys, distsim; distsim.run_scenario(sys.argv[1]); assert 'numba' not in sys.modules"
    subprocess.run([sys.executable, "-P", "-c", script, ROOT / "scenarios" / "quickstart.yaml"], check=True)


def test_a_batch_system_can_limit_the_threads(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert compiling.cores() == 1
