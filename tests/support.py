"""Helpers that several test modules share."""

import functools
import os
import tempfile
import warnings
from pathlib import Path
from unittest import mock

import msgpack
import pytest

import distsim
from distsim.engine.backend import LocalBackend
from distsim.engine.conditions import Conditions
from distsim.engine.outputs import StageOutputs
from distsim.model.coins import Coins
from distsim.scenario.user_files import UserFiles

ROOT = Path(__file__).parents[1]
CORPUS = Path(os.environ.get("DISTSIM_CORPUS", ROOT.parent / "shared" / "corpus"))
needs_corpus = pytest.mark.skipif(not CORPUS.is_dir(), reason="no public corpus: set DISTSIM_CORPUS")
needs_namespace = pytest.mark.skipif(
    "DISTSIM_TESTS_ON_LOOPBACK" not in os.environ, reason="no network namespace to keep Ray on loopback"
)


def fixtures_of(release):
    return ROOT / "tests" / "fixtures" / f"release-{release}"


def run(scenario, **overrides):
    """A scenario's result with outputs kept and notices silent. `input__n=5` sets input.n."""
    dotted = {key.replace("__", "."): value for key, value in overrides.items()}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return distsim.run_scenario(scenario, overrides={"keep_outputs": True, **dotted})


def point(scenario, **overrides):
    (only,) = run(scenario, **overrides)["points"]
    return only


def spoiling(spoil):
    """Meanwhile, a single program's checker sees `spoil(outputs)`, where both are by id."""

    def spoiled(returned, network, faulty, is_kept):
        honest = StageOutputs(returned, network, faulty, is_kept).by_id
        return StageOutputs(list(spoil(honest).values()), network, faulty)

    return mock.patch("distsim.experiment.single_program.StageOutputs", spoiled)


def reason_against(scenario, spoil):
    assert point(scenario)["trials"][0]["valid"]
    with spoiling(spoil):
        return point(scenario)["trials"][0]["reason"]


def as_nodes(program):
    """The same protocol without its array form."""
    return functools.wraps(program)(lambda node, **constants: program(node, **constants))


def without_timing(result):
    return [
        {**each, "trials": [{**trial, "timing": None} for trial in each["trials"]]}
        for each in result["points"]
    ]


def new_setup(seed=0):
    return distsim.Setup(LocalBackend(), seed, Conditions(), UserFiles(Path()), lambda text: None)


def prepare(protocol, instance, seed=0, **params):
    return protocol(instance, new_setup(seed), **params)


def new_trial(index=0, seed=0, shards=1):
    return distsim.Trial(LocalBackend(shards), Coins(seed, index), Conditions())


def flood_max(node, rounds):
    best = node.id
    for _ in range(rounds):
        node.broadcast(best)
        inbox = yield
        best = max([best, *inbox.values()])
    return best


@distsim.array_program
def array_flood_max(nodes, rounds):
    best = nodes.ids
    for _ in range(rounds):
        nodes.broadcast(best)
        best = (yield).max(best)
    return best


def traced(scenario, **overrides):
    """The only trial, and its trace's messages as round, sender, receiver, bits and delay."""
    dotted = {key.replace("__", "."): value for key, value in overrides.items()}
    settings = {"keep_outputs": True, "trace": True, "report": False, **dotted}
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        (trial,) = distsim.run_scenario(scenario, overrides=settings, out=folder)["points"][0]["trials"]
        with Path(folder, "trace.msgpack").open("rb") as stream:
            records = list(msgpack.Unpacker(stream, use_list=False, strict_map_key=False))
    rows = ((each["round"], row) for each in records for row in each.get("messages", ()))
    return trial, [
        (round, sender, receiver, bits, delay) for round, (sender, receiver, _, bits, delay) in rows
    ]
