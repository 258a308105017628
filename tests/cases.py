"""Small scenarios that between them use every protocol and option, for the identity tests."""

PACKING = {"generator": "random-packing", "n": 40, "k": 3, "m": 14}
LAYERED = {"generator": "layered-packing", "n": 90, "k": 4, "growth": 12}
GRAPH = {"generator": "erdos-renyi", "n": 30, "degree": 4, "weighted": True}
STAIRS = {"generator": "staircase", "n": 110, "d": 2}
TREE_FLOW = {"generator": "random-tree-flow", "n": 30, "nodes": 8, "capacity": 2}
COMPLETE = {"generator": "complete", "n": 5}
FAULTS = {
    "loss": 0.05,
    "delay": [0, 2],
    "crash": {"share": 0.1, "round": [1, 6]},
    "partitions": {"nodes": [1, 2], "rounds": [2, 3], "one_way": True},
}


def case(protocol, input, **params):
    return {"protocol": protocol, "input": input, "params": params, "seed": 2, "trials": 2}


CASES = {
    "kcs-pip": case("kcs-pip", PACKING, alpha=3),
    "kcs-pip layers": case("kcs-pip", LAYERED, alpha=3.9),
    "kcs-pip lp": case("kcs-pip", PACKING, fractional="distributed", lp_iterations=12, coloring="arb-random"),
    "kcs-pip complete": case("kcs-pip", PACKING, coloring="near-negative", discard="overload", complete=True),
    "kcs-pip recolor": case("kcs-pip", LAYERED, alpha=3.9, coloring="recolor", palette=40, unfinished=1e-4),
    "kcs-pip cut": case("kcs-pip", PACKING, objective="cut", objective_steps=3, coloring="arb-random"),
    "bkns": case("bkns", PACKING, alpha=2, complete=True),
    "pack": case("pack", PACKING, steps=12, lp_iterations=5),
    **{
        name: case(
            name,
            {"generator": "geometric", "n": 12, "degree": 4, "weighted": "both"},
            steps=6,
            lp_iterations=5,
        )
        for name in ("pack-independent-set", "pack-matching")
    },
    "matching": case("hypergraph-matching", {**PACKING, "sizes": "unit"}),
    "sksp": case("sksp", {"generator": "random-stochastic", "n": 20, "k": 2, "m": 8}, chances=3, samples=2),
    "ufp-tree": case("ufp-tree", TREE_FLOW, beta=0.7, samples=2),
    "ufp-tree coverage": case(
        "ufp-tree", TREE_FLOW, beta=0.7, samples=2, objective="coverage", objective_steps=3
    ),
    **{
        name: case("arb-color", STAIRS, d=2, coloring=name)
        for name in ("arb-color", "arb-random", "near-negative")
    },
    "linial": case("linial", {"generator": "cycle", "n": 60}, halve=True),
    "forest-decomposition": case("forest-decomposition", STAIRS, d=2),
    **{name: case(name, {**GRAPH, "degree": 2}) for name in ("bfs", "components")},
    "cole-vishkin": case("cole-vishkin", {"generator": "tree", "n": 40}),
    **{name: case(name, GRAPH) for name in ("flood-max", "bfs-tree", "luby-mis", "maximal-matching")},
    **{
        name: case(name, GRAPH) for name in ("random-coloring", "bellman-ford", "boruvka-mst", "ghaffari-mis")
    },
    **{
        name: {**case(name, {"generator": "cycle", "n": 9}), "model": {"ids": "random"}}
        for name in ("lcr", "hirschberg-sinclair", "dijkstra-ring")
    },
    "gossip": case("gossip", {"generator": "complete", "n": 9}),
    "pagerank": case("pagerank", {"generator": "tree", "n": 9}, rounds=4),
    "bipartite-matching": case("bipartite-matching", {"generator": "grid", "n": 9}),
    **{name: case(name, COMPLETE) for name in ("floodset", "phase-king", "ben-or", "paxos")},
}
ASYNCHRONY = {"delay": [0, 3], "reorder": True, "duplicate": 0.2}
RESTARTS = {"count": 2, "round": [1, 5], "partial": True, "recover": 2}
HARSH_CASES = {
    "partial crashes": {
        **CASES["floodset"],
        "faults": {"crash": {"count": 3, "round": [1, 2], "partial": True}},
    },
    "state kept": {**CASES["ben-or"], "faults": {**ASYNCHRONY, "crash": RESTARTS}},
    "state lost": {**CASES["paxos"], "faults": {**ASYNCHRONY, "crash": {**RESTARTS, "state": "fresh"}}},
    **{
        behavior: {**CASES["phase-king"], "faults": {"byzantine": {"count": 2, "behavior": behavior}}}
        for behavior in ("silent", "random", "equivocate")
    },
    "single messages": {
        **CASES["floodset"],
        "faults": {
            "messages": [
                {"edge": [0, 4], "round": 1, "lost": True},
                {"edge": [4, 1], "round": 1, "delay": 1, "duplicate": 2},
            ]
        },
    },
    "arrays": {
        **case("linial", {"generator": "cycle", "n": 60}),
        "faults": {**ASYNCHRONY, "crash": {"count": 9, "partial": True}},
    },
    "synchronizer": {**CASES["luby-mis"], "model": {"synchronizer": True}, "faults": ASYNCHRONY},
}


def with_faults(scenario):
    is_graph = scenario["input"]["generator"] in ("erdos-renyi", "staircase", "cycle", "tree")
    faults = FAULTS if is_graph else {key: FAULTS[key] for key in ("loss", "delay", "crash")}
    return {**scenario, "faults": faults}
