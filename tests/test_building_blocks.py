"""The programs on trees, and the examples that are built from other programs."""

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from distsim import simulate
from distsim.scenario.plan import make_plan
from distsim_protocols import broadcast, convergecast, convergecast_each, gather
from support import ROOT, point, spoiling


@given(st.integers(1, 12), st.integers(0, 99), st.integers(1, 4))
def test_the_tree_programs_are_right_and_pipelined(n, seed, k):
    graph = nx.random_labeled_tree(n, seed=seed)
    tree = nx.bfs_tree(graph, 0)
    height, below = nx.dag_longest_path_length(tree), {v: sorted({v, *nx.descendants(tree, v)}) for v in tree}

    def run(program, rounds, **own):
        def caller(node):
            params = {
                "parent": next(tree.predecessors(node.id), None),
                **{key: of(node.id) for key, of in own.items()},
            }
            return node.call(program, params, rounds=1 + rounds)

        return simulate(graph, caller, bandwidth=24).outputs

    assert run(broadcast, height + k, items=lambda id: range(id, id + k)) == {v: [*range(k)] for v in graph}
    gathered = run(gather, height + n, items=lambda id: [id])
    assert {node: sorted(items) for node, items in gathered.items()} == below
    assert run(convergecast, height, value=lambda id: id) == {v: sum(below[v]) for v in graph}
    largest = run(
        convergecast_each, height + k - 1, values=lambda id: range(id, id + k), combine=lambda _: max
    )
    assert largest == {v: [below[v][-1] + at for at in range(k)] for v in graph}


SPOILERS = {
    "coloring-by-mis": lambda outputs: dict.fromkeys(outputs, 0),
    "line-graph-matching": lambda outputs: dict.fromkeys(outputs),
    "ruling-set": lambda outputs: outputs | {0: not outputs[0]},
    "clusters": lambda outputs: {
        node: (center, up, depth + 1) for node, (center, up, depth) in outputs.items()
    },
    "k-broadcast": lambda outputs: outputs | {0: outputs[0][1:]},
}


@pytest.mark.parametrize("name", SPOILERS)
def test_each_example_is_the_same_on_three_shards_and_its_checker_can_fail(name):
    path = ROOT / "scenarios" / f"{name}.yaml"
    small = {
        "sweep": {},
        **make_plan(path).points[1 if "sweep" in path.read_text() else 0].sweep,
        "figures": [],
    }
    small |= {"input.n": 64, "trials": 2}
    one, three = (
        [{**trial, "timing": 0} for trial in point(path, **small, engine__shards=shards)["trials"]]
        for shards in (1, 3)
    )
    assert one == three and all(trial["valid"] for trial in one)
    with spoiling(SPOILERS[name]):
        assert not any(trial["valid"] for trial in point(path, **small)["trials"])


def test_broadcasting_k_items_takes_a_sum_of_rounds_and_not_a_product():
    def rounds(n, k):
        return point(ROOT / "scenarios/k-broadcast.yaml", sweep={}, input__n=n, params__k=k)["trials"][0][
            "rounds"
        ]

    for side in (8, 12):
        for k in (1, 32):
            assert rounds(side**2, k) <= 4 * 2 * (side - 1) + 2 * k + 4
