"""Stages by name, with coins of their own, on subgraphs."""

import warnings

import networkx as nx
import pytest

import distsim
from distsim import InputError, Network, simulate
from distsim_protocols import luby_mis

GRAPH = nx.convert_node_labels_to_integers(nx.random_regular_graph(4, 40, seed=1))


def staged(stages, graph=GRAPH, **options):
    class Stages(distsim.Protocol):
        def run(self, trial):
            outputs = stages(trial, self.instance)
            return distsim.Outcome(output=lambda: [outputs])

    with warnings.catch_warnings(record=True) as notices:
        warnings.simplefilter("always")
        run = simulate(graph, Stages, **options)
    return run.outputs[0], run, [str(each.message) for each in notices]


@pytest.mark.parametrize("name", ["luby-mis", "flood-max", "bfs-tree", "bellman-ford", "gossip", "pagerank"])
def test_a_named_stage_gives_what_the_protocol_gives(name):
    outputs, run, _ = staged(lambda trial, network: trial.run(network, name))
    alone = simulate(GRAPH, name)
    assert (list(outputs), run.rounds, run.assumptions) == (
        [*alone.outputs.values()],
        alone.rounds,
        alone.assumptions,
    )


def test_a_named_stage_takes_params_and_may_have_stages():
    colors, _, _ = staged(lambda trial, network: trial.run(network, "linial", {"halve": True}))
    assert colors.tolist() == list(simulate(GRAPH, "linial", {"halve": True}).outputs.values())
    with pytest.raises(InputError, match="Did you mean 'luby-mis'"):
        staged(lambda trial, network: trial.run(network, "luby"))
    with pytest.raises(InputError, match="Did you mean 'rounds'"):
        staged(lambda trial, network: trial.run(network, "flood-max", {"round": 2}))


@pytest.mark.parametrize("shards", [1, 3])
def test_stages_that_draw_the_same_coins_get_a_notice_and_streams_part_them(shards):
    same, _, notices = staged(lambda trial, net: [trial.run(net, luby_mis) for _ in range(3)], shards=shards)
    assert (
        same[0] == same[2] and len(notices) == 1 and "stage 2 ('main') draws the same coins as" in notices[0]
    )
    fresh, _, notices = staged(
        lambda trial, net: [trial.run(net, "luby-mis", stream=f"{at}") for at in range(3)]
    )
    assert len(set(map(tuple, fresh))) == 3 and not notices


def test_other_nodes_or_other_draws_are_no_repeat():
    draw = distsim.array_program(lambda nodes, number: nodes.random(draw=number))
    assert not staged(lambda trial, net: [trial.run(net, draw, {"number": at}) for at in (0, 1)])[2]
    assert staged(lambda trial, net: [trial.run(net, draw, {"number": at}) for at in (1, 1)])[2]
    halves = range(20), range(20, 40)
    assert not staged(lambda trial, net: [trial.run(net.subgraph(ids), luby_mis) for ids in halves])[2]


def test_the_notice_reaches_the_result():
    class Twice(distsim.Protocol):
        def run(self, trial):
            return distsim.Outcome(
                metrics={"same": trial.run(self.instance, luby_mis) == trial.run(self.instance, luby_mis)}
            )

    with pytest.warns(UserWarning, match="same coins"):
        result = distsim.run_scenario({"protocol": Twice, "input": {"graph": GRAPH}, "trials": 3})
    assert len(result["points"][0]["notices"]) == 1


def test_a_subgraph_keeps_ids_labels_attributes_and_coins():
    graph = nx.Graph([("a", "b", {"weight": 2}), ("b", "c", {"weight": 3}), ("c", "d", {"weight": 4})])
    nx.set_node_attributes(graph, {"c": 9}, "x")

    def look(node):
        return (
            node.id,
            node.input,
            {each: node.edge(each)["weight"] for each in node.neighbors},
            node.random(),
        )

    whole = simulate(graph, look).outputs
    part = simulate(Network.from_networkx(graph).subgraph({3, 2, 0}), look, shards=2).outputs
    assert part == {
        "a": (0, {}, {}, whole["a"][3]),
        "c": (2, {"x": 9}, {3: 4}, whole["c"][3]),
        "d": whole["d"],
    }
    assert simulate(Network.complete(5).subgraph([]), look).outputs == {}
    for ids, cause in (([7], "no node with the id 7"), (["a"], "whole numbers")):
        with pytest.raises(InputError, match=cause):
            Network.from_networkx(graph).subgraph(ids)
