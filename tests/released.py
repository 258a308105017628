"""What each release gave for fixed seeds, as digests. It uses only what the releases export.

`python tests/released.py FOLDER` records the installed distsim into a new folder, by its entry in `RELEASES`.
A recorded folder is never written again: a result that has been corrected is listed in
tests/compatibility/test_results.py instead.
"""

import hashlib
import json
import shutil
import sys
import warnings
from importlib.metadata import entry_points
from pathlib import Path
from typing import NamedTuple

import numpy as np

import distsim

GENERATORS = {
    "luby-mis": {
        **{
            name: {"n": 40, "weighted": True}
            for name in ("path", "cycle", "star", "complete", "grid", "tree")
        },
        **{name: {"n": 200} for name in ("erdos-renyi", "random-regular", "barabasi-albert", "geometric")},
        "staircase": {"n": 300, "d": 4},
    },
    "kcs-pip": {
        "random-packing": {"n": 300, "k": 5},
        "integrality-gap": {"k": 6},
        "layered-packing": {"n": 500, "k": 5},
        "projective-plane": {"order": 5},
    },
    "sksp": {"random-stochastic": {"n": 60, "k": 3}},
    "ufp-tree": {"random-tree-flow": {"n": 60}},
}
INSTANCE_FIELDS = (
    *("offsets", "neighbors", "port_data", "weights", "sizes", "capacities", "planted", "expected"),
    *("outcome_ends", "outcome_weights", "used_in", "parents", "ends", "meeting_depths", "packing"),
)

# HiGHS may return another optimum in another version, so x is planted or comes from messages.
PACKING = {"generator": "random-packing", "n": 300, "k": 4, "m": 80}
LAYERED = {"generator": "layered-packing", "n": 900, "k": 6, "growth": 7}
GRAPH = {"generator": "erdos-renyi", "n": 60, "degree": 5, "weighted": True}
STAIRS = {"generator": "staircase", "n": 400, "d": 4}
TREE_FLOW = {"generator": "random-tree-flow", "n": 60, "nodes": 12, "capacity": 2}
BY_MESSAGES = {"fractional": "distributed", "lp_iterations": 120}
COLORINGS = ("arb-color", "arb-random", "near-negative")
CLASSIC = ("flood-max", "bfs-tree", "luby-mis", "maximal-matching", "random-coloring", "bellman-ford")
FAULTS = {
    "loss": 0.05,
    "delay": [0, 2],
    "crash": [{"share": 0.1, "round": [1, 6]}, {"nodes": [3], "round": 2}],
    "partitions": {"nodes": [1, 2], "rounds": [2, 3], "one_way": True},
}


def case(protocol, input, faults=None, **params):
    return {"protocol": protocol, "input": input, "params": params, "faults": faults, "seed": 5, "trials": 6}


SCENARIOS = {
    **{f"kcs-pip {name}": case("kcs-pip", LAYERED, coloring=name, alpha=3) for name in COLORINGS},
    "kcs-pip lp": case("kcs-pip", PACKING, **BY_MESSAGES),
    "kcs-pip gap": case("kcs-pip", {"generator": "integrality-gap", "k": 16}, alpha=8),
    "kcs-pip complete": case("kcs-pip", PACKING, **BY_MESSAGES, discard="overload", complete=True),
    "kcs-pip cut": case("kcs-pip", LAYERED, fractional="planted", objective="cut"),
    "kcs-pip coverage": case("kcs-pip", PACKING, **BY_MESSAGES, objective="coverage", objective_steps=2),
    "bkns": case("bkns", PACKING, **BY_MESSAGES, alpha=2),
    "bkns complete": case("bkns", LAYERED, complete=True),
    "bkns lossy": case("bkns", PACKING, {"loss": 0.2}, fractional="planted", alpha=4),
    "matching": case("hypergraph-matching", {**PACKING, "sizes": "unit"}, **BY_MESSAGES),
    "matching alpha": case("hypergraph-matching", {"generator": "projective-plane", "order": 3}, alpha=0.8),
    "sksp": case("sksp", {"generator": "random-stochastic", "n": 80, "k": 8}, **BY_MESSAGES, samples=20),
    "ufp-tree": case("ufp-tree", TREE_FLOW, **BY_MESSAGES, beta=0.5, samples=20),
    **{name: case("arb-color", STAIRS, d=4, coloring=name) for name in COLORINGS},
    "linial": case("linial", {"generator": "random-regular", "n": 600, "degree": 4}),
    "linial halve": case("linial", {"generator": "random-regular", "n": 600, "degree": 4}, halve=True),
    "forest-decomposition": case("forest-decomposition", STAIRS, d=4),
    "cole-vishkin": case("cole-vishkin", {"generator": "tree", "n": 80}),
    **{name: case(name, GRAPH) for name in (*CLASSIC, "boruvka-mst")},
    **{f"{name} faulty": case(name, GRAPH, FAULTS) for name in CLASSIC},
    "arb-random faulty": case("arb-color", STAIRS, {"loss": 0.001}, d=4, coloring="arb-random"),
}
ASPECTS = {
    "outputs": ("valid", "output", "metrics", "reference"),
    "rounds": ("rounds",),
    "traffic": ("messages", "bits", "largest_message", "phases", "faults"),
    "apart": ("apart",),
}
# Later releases may add keys, so only these are compared.
METRICS = (
    *("value", "expected_value", "lp_value", "lp_bound", "chosen", "matches_reference", "r0", "r1", "r2"),
    *("palette", "colors_used", "layers", "rounded", "completed", "rounded_value", "sampled", "forests"),
    *("size", "weight", "edges", "height", "leaders", "reached", "farthest", "chances"),
)
KEYS = {"metrics": METRICS, "reference": METRICS, "faults": ("lost", "cut", "delayed", "crashed")}

# The folders. The unfinished ones stop in the middle of their second point.
SWEPT = {"seed": 3, "trials": 3, "report": False, "keep_outputs": True, "sweep": {"input.n": [40, 80]}}
FOLDERS = {
    "kcs-pip": {"protocol": "kcs-pip", "input": {"generator": "layered-packing", "k": 4}, **SWEPT},
    "luby-mis": {"protocol": "luby-mis", "input": {"generator": "grid"}, **SWEPT},
}

# What 0.2.0 added.
RING, CLIQUE = {"generator": "cycle", "n": 24}, {"generator": "complete", "n": 9}
SHARDED = {"generator": "random-packing", "n": 400, "k": 4, "m": 100, "sharded": True}
ASYNCHRONY = {"delay": [0, 3], "reorder": True, "duplicate": 0.1}
RESTART = {"count": 1, "round": [3, 8], "partial": True, "recover": 1, "state": "fresh"}


def in_model(protocol, input, faults=None, **model):
    return {**case(protocol, input, faults), "model": model}


SCENARIOS_0_2 = {
    **SCENARIOS,
    "kcs-pip fixed": case("kcs-pip", LAYERED, alpha=3, schedule="fixed"),
    "kcs-pip sharded": case("kcs-pip", SHARDED, **BY_MESSAGES),
    "kcs-pip faulty": case("kcs-pip", LAYERED, {"loss": 0.01, "crash": {"share": 0.02, "round": [1, 9]}}),
    "bkns sharded": case("bkns", SHARDED, **BY_MESSAGES, complete=True),
    "bkns late": case("bkns", LAYERED, ASYNCHRONY, complete=True),
    "pack": case("pack", PACKING, steps=30, lp_iterations=120),
    "pack sharded": case("pack", SHARDED, steps=10, lp_iterations=120),
    **{name: case(name, RING) for name in ("lcr", "hirschberg-sinclair", "dijkstra-ring")},
    **{name: case(name, GRAPH) for name in ("gossip", "pagerank")},
    "bipartite-matching": case("bipartite-matching", {"generator": "grid", "n": 36}),
    "floodset": case("floodset", CLIQUE, {"crash": {"count": 2, "round": [1, 2], "partial": True}}, f=2),
    **{
        f"phase-king {how}": case("phase-king", CLIQUE, {"byzantine": {"count": 2, "behavior": how}}, f=2)
        for how in ("silent", "random", "equivocate")
    },
    "ben-or": case("ben-or", {**CLIQUE, "n": 5}, {**ASYNCHRONY, "crash": {"count": 2, "round": [1, 10]}}),
    "paxos": case("paxos", {**CLIQUE, "n": 3}, {**ASYNCHRONY, "loss": 0.2, "crash": RESTART}),
    **{f"ids {ids}": in_model("luby-mis", GRAPH, ids=ids) for ids in ("reversed", "random", "labels")},
    "random ids, faulty": in_model("flood-max", GRAPH, FAULTS, ids="random"),
    "synchronizer": in_model("luby-mis", GRAPH, ASYNCHRONY, synchronizer=True),
    "churn": in_model("gossip", CLIQUE, links=0.3),
    "clique": in_model("gossip", RING, clique=True, bandwidth="12 log n"),
    "until": in_model("dijkstra-ring", RING, {"loss": 0.1}, until=12),
}
ASPECTS_0_2 = {**ASPECTS, "sends": ("sends", "quiet_rounds", "per_round", "series")}
# The LP of each point is saved, and each solution is written in parts.
IN_PARTS = {"protocol": "bkns", "input": SHARDED, "params": BY_MESSAGES, **SWEPT}


class Release(NamedTuple):
    scenarios: dict
    aspects: dict
    folders: dict


RELEASES = {
    "0.1.0": Release(SCENARIOS, ASPECTS, FOLDERS),
    "0.2.0": Release(SCENARIOS_0_2, ASPECTS_0_2, {**FOLDERS, "in-parts": IN_PARTS}),
}


def canonical(value):
    """Plain data, with floats cut to nine digits so that the order of a sum does not show."""
    if hasattr(value, "indptr"):
        return canonical([value.shape, value.indptr, value.indices, value.data])
    if isinstance(value, np.ndarray | np.generic):
        return canonical(value.tolist())
    if isinstance(value, dict):
        return {str(key): canonical(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [canonical(each) for each in value]
    if isinstance(value, int | float) and not isinstance(value, bool):
        return f"{value:.9g}" if isinstance(value, float) else str(value)
    if hasattr(value, "__dataclass_fields__"):
        return {name: canonical(getattr(value, name)) for name in INSTANCE_FIELDS if hasattr(value, name)}
    return value


def digest(value):
    return hashlib.sha256(json.dumps(canonical(value), sort_keys=True).encode()).hexdigest()[:16]


def input_digests():
    digests = {}
    for protocol, generators in GENERATORS.items():
        target = entry_points(group="distsim.protocols")[protocol].load()
        kind = getattr(target, "input_kind", distsim.Protocol.input_kind)
        for name, options in generators.items():
            digests[name] = digest(kind.generators[name](np.random.default_rng(7), **options))
    return digests


def result_digests(scenario, aspects):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        (point,) = distsim.run_scenario({**scenario, "keep_outputs": True})["points"]

    def kept(trial, key):
        value = trial.get(key)
        return {name: value[name] for name in KEYS[key] if name in value} if value and key in KEYS else value

    digests = {
        aspect: digest([[kept(trial, key) for key in keys] for trial in point["trials"]])
        for aspect, keys in aspects.items()
    }
    return {**digests, "setup": digest([point["setup"][key] for key in ("phases", "largest_message")])}


def record(folder):
    release = RELEASES[distsim.__version__]
    results = {name: result_digests(each, release.aspects) for name, each in release.scenarios.items()}
    with (folder / "digests.json").open("x") as stream:
        json.dump({"inputs": input_digests(), "results": results}, stream, indent=1)
    for name, scenario in release.folders.items():
        finished, unfinished = folder / f"{name}-finished", folder / f"{name}-unfinished"
        distsim.run_scenario(scenario, out=finished)
        # A sharded run writes its best solution so far after each trial, and others when a point is done.
        is_sharded = scenario["input"].get("sharded")
        last_written = ["result.json", "trials.csv"] + ([] if is_sharded else ["solution-1.csv"])
        shutil.copytree(finished, unfinished, ignore=shutil.ignore_patterns(*last_written))
        lines = (finished / "journal.jsonl").read_text().splitlines(keepends=True)
        (unfinished / "journal.jsonl").write_text("".join(lines[:-2]))


if __name__ == "__main__":
    record(Path(sys.argv[1]))
