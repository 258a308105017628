"""A protocol with stages gets all that a single program gets."""

import networkx as nx
import numpy as np
import pytest
from cases import CASES, LAYERED

import distsim
from distsim import Outcome, Protocol, simulate
from support import flood_max, point


def spread(node):
    node.output = node.input.get("start", node.id)
    while True:
        node.broadcast(node.output)
        node.output = max([node.output, *(yield).values()])


class Twice(Protocol):
    """Floods the ids, and then what came out, less 100."""

    def run(self, trial):
        first = trial.run(self.instance, spread, name="first")
        second = trial.run(self.instance, spread, inputs={"start": np.array(first) - 100}, name="second")
        labels = self.instance.labels_of(self.instance.node_ids)
        return Outcome(output=lambda: {"best": dict(zip(labels, second, strict=True))})


class Election(Protocol):
    """Two stages of one round each, which is enough unless a node crashes."""

    def run(self, trial):
        trial.run(self.instance, flood_max, {"rounds": 1}, rounds=1)
        leaders = set(trial.run(self.instance, flood_max, {"rounds": 1}, rounds=1)) - {None}
        return Outcome(f"two leaders: {sorted(leaders)}" if len(leaders) > 1 else None)


PATH = nx.path_graph("abcdef")


def test_until_and_watch_apply_to_each_stage():
    run = simulate(PATH, Twice, until=2, watch=lambda outputs: outputs[0])
    assert [phase["rounds"] for phase in run.phases] == [2, 2]
    assert run.outputs == dict(zip("abcdef", [-96, -95, -95, -95, -95, -95], strict=True))
    assert run.series["value"] == {"rounds": (0, 1, 2, 2, 3, 4), "values": (0, 1, 2, -98, -97, -96)}
    agreed = simulate(PATH, Twice, until=lambda outputs: len(set(outputs.values())) == 1)
    assert [phase["rounds"] for phase in agreed.phases] == [5]


def test_an_invariant_stops_a_stage_and_fails_the_trial():
    scenario = {"protocol": Twice, "input": {"graph": PATH}, "model": {"until": 2}}
    (trial,) = point(scenario, invariant=lambda outputs: outputs[0] != -97)["trials"]
    assert trial["reason"].startswith("after round 3, the invariant fails") and trial["rounds"] == 3


def test_a_protocol_that_cannot_go_on_from_an_ended_stage_says_so():
    (trial,) = point({**CASES["kcs-pip"], "trials": 1}, model={"until": 2})["trials"]
    assert "ended stage 'sample' before it had any outputs" in trial["reason"]


def test_ids_rearrange_the_graph_that_the_protocol_gets():
    assert simulate(PATH, Twice, until=0, ids="reversed").outputs == dict(
        zip("abcdef", range(-95, -101, -1), strict=True)
    )
    drawn = [simulate(PATH, Twice, until=0, ids="random", trial=trial).outputs for trial in (0, 1)]
    assert drawn[0] != drawn[1] and sorted(drawn[0].values()) == list(range(-100, -94))


def test_the_synchronizer_hides_delays_in_every_stage():
    late = {"delay": [0, 3], "reorder": True}
    expected = simulate(PATH, Twice, until=2).outputs
    assert simulate(PATH, Twice, until=2, synchronizer=True, faults=late).outputs == expected
    assert simulate(PATH, Twice, until=2, faults={"delay": 1}).outputs != expected


def test_links_go_by_the_rounds_of_the_trial_and_a_clique_serves_every_stage():
    down = [{"edges": [["a", "b"]], "rounds": [3, 4]}]
    assert simulate(PATH, Twice, until=2, links=down).outputs["a"] == -98
    assert set(simulate(PATH, Twice, until=1, clique=True).outputs.values()) == {-95}


def test_the_search_and_the_locality_check_take_stages():
    scenario = {"protocol": Election, "input": {"generator": "complete", "n": 3}}
    assert (
        distsim.find_counterexample({**scenario, "exhaustive": {"crashes": 1, "rounds": 1}}).scenario is None
    )
    found = distsim.find_counterexample({**scenario, "exhaustive": {"crashes": 1, "rounds": 2}})
    assert found.scenario["faults"] == {"crash": [{"nodes": [2], "round": 2, "reaches": [0]}]}
    distsim.check_locality(nx.complete_graph(4), Election)
    distsim.check_locality(nx.petersen_graph(), "arb-color")


def test_every_lost_message_of_a_packing_scheme_can_be_tried():
    program = {"matrix": [[1, 1]], "w": [1, 1], "b": [1]}
    scenario = {"protocol": "bkns", "input": program, "params": {"alpha": 9, "fractional": "distributed"}}
    found = distsim.find_counterexample({**scenario, "exhaustive": {"losses": 2, "rounds": 4}})
    assert "a load of at most 1" in found.reason and all(
        each["lost"] for each in found.scenario["faults"]["messages"]
    )


@pytest.mark.parametrize("name", ["linial", "arb-color"])
def test_simulate_runs_a_built_in_protocol_with_stages(name):
    graph = nx.relabel_nodes(nx.petersen_graph(), str)
    colors = simulate(graph, name).outputs
    assert colors.keys() == set(graph) and all(colors[one] != colors[other] for one, other in graph.edges)


def test_without_an_output_of_its_own_a_protocol_gives_those_of_its_last_stage():
    assert simulate(nx.complete_graph("ab"), Election).outputs == {"a": 1, "b": 1}
    with pytest.raises(distsim.InputError, match="takes a packing program, not a graph"):
        simulate(PATH, "kcs-pip")


@pytest.mark.parametrize("ids", ["reversed", "random"])
def test_the_main_job_keeps_its_sets_under_other_ids(ids):
    scenario = {"protocol": "kcs-pip", "input": {**LAYERED, "n": 400}, "params": {"alpha": 3.9}, "trials": 4}
    usual, other, sharded = (
        point(scenario, model__ids=kind, engine__shards=shards)["trials"]
        for kind, shards in (("ordered", 1), (ids, 1), (ids, 3))
    )
    for one, two in zip(usual, other, strict=True):
        assert two["valid"] and two["metrics"]["matches_reference"]
        assert one["metrics"]["expected_value"] == two["metrics"]["expected_value"]
    assert [each["bits"] for each in usual] != [each["bits"] for each in other]
    assert [each["output"] for each in other] == [each["output"] for each in sharded]


def test_ids_are_permuted_within_each_kind():
    class Ids(Protocol):
        input_kind = distsim.InputKind("pair", lambda _: {}, generators={"pair": lambda rng: None})

        def run(self, trial):
            star = distsim.Network.from_edges(5, [0, 1, 2, 0], [3, 3, 3, 4])
            network = distsim.Network(star.offsets, star.neighbors, kinds=[("item", 3), ("row", 2)])
            outputs = trial.run(network, lambda node: [node.id, *node.neighbors])
            return Outcome(output=lambda: outputs)

    (trial,) = point({"protocol": Ids, "input": {"generator": "pair"}, "model": {"ids": "reversed"}})[
        "trials"
    ]
    assert trial["output"] == [[2, 3, 4], [1, 4], [0, 4], [4, 0, 1, 2], [3, 2]]
