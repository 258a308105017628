"""`input.seed: per-trial`. The oracle is a run of one trial whose input has that trial's seed."""

import json

import networkx as nx
import numpy as np
import pytest

import distsim
from support import needs_namespace, point, run, without_timing

GRAPHS = {
    "protocol": "luby-mis",
    "input": {"generator": "erdos-renyi", "n": 20, "degree": 3, "seed": "per-trial"},
}
PACKINGS = {
    "protocol": "kcs-pip",
    "input": {"generator": "random-packing", "n": 40, "k": 2, "seed": "per-trial"},
}
SHARDED = {
    **PACKINGS,
    "input": {**PACKINGS["input"], "generator": "layered-packing", "k": 4, "sharded": True},
}
COMPARED = ("rounds", "messages", "bits", "metrics", "output")


@pytest.mark.parametrize(
    "scenario",
    [
        GRAPHS,
        {**GRAPHS, "model": {"ids": "random"}},
        PACKINGS,
        pytest.param({**PACKINGS, "protocol": "pack", "params": {"steps": 4}}, marks=pytest.mark.slow),
        SHARDED,
    ],
    ids=["graph", "ids", "packing", "pack", "sharded"],
)
def test_each_trial_is_the_run_on_its_own_seed(scenario):
    trials = point(scenario, trials=3, first_trial=5)["trials"]
    assert len({trial["input_seed"] for trial in trials}) == 3
    for trial in trials:
        alone = point(scenario, input__seed=trial["input_seed"], first_trial=trial["trial"])
        assert [alone["trials"][0][key] for key in COMPARED] == [trial[key] for key in COMPARED]
        assert [alone[key] for key in ("input", "bound", "setup")] == [
            trial[key] for key in ("input", "bound", "setup")
        ]
    assert point(scenario, first_trial=7)["trials"][0]["output"] == trials[2]["output"]


def test_all_algorithms_and_models_meet_the_same_inputs():
    sweep = {"protocol": ["luby-mis", "ghaffari-mis"], "model.ids": ["ordered", "reversed"]}
    edges = np.reshape([row["edges"] for row in run(GRAPHS, trials=4, sweep=sweep).rows()], (4, 4))
    assert (edges == edges[0]).all() and len(set(edges[0])) > 1
    assert [row["edges"] for row in run(GRAPHS, trials=4, seed=1).rows()] != edges[0].tolist()


def test_a_generator_of_ones_own_gets_each_seed_and_each_trial_its_bound():
    def tree(seed):
        return nx.random_labeled_tree(np.random.RandomState(seed).randint(4, 60), seed=seed)

    found = point({"protocol": "luby-mis", "input": {"generator": tree, "seed": "Per_Trial"}}, trials=4)
    sizes = [len(tree(trial["input_seed"])) for trial in found["trials"]]
    ratios = [trial["rounds"] for trial in found["trials"]] / np.log2(sizes)
    assert found["summary"]["rounds_per_bound"]["mean"] == pytest.approx(ratios.mean())
    assert found["summary"]["bound"]["value"] == pytest.approx(np.log2(sizes).mean())


def test_ratios_are_averaged_and_single_items_are_left_out():
    result = run(PACKINGS, trials=12)
    summary, rows = result["points"][0]["summary"], result.rows()
    assert len({row["lp_value"] for row in rows}) == 12
    for ratio, key in (
        (summary["quality"]["mean"], ""),
        (summary["quality"]["yardsticks"]["reference"], "reference."),
    ):
        assert 1 / ratio == pytest.approx(
            np.mean([row[f"{key}expected_value"] / row["lp_value"] for row in rows])
        )
    assert summary["quality"]["low"] < summary["quality"]["mean"] < summary["quality"]["high"]
    assert not summary["details"] and not {"worst item", "best trial"} & set(summary["facts"])
    assert "LP / E[value] is" in result._repr_html_()


def test_a_resumed_run_is_the_unbroken_one(tmp_path):
    scenario = {**PACKINGS, "trials": 4, "report": False}
    whole = distsim.run_scenario(scenario, out=tmp_path)
    solution, journal = (tmp_path / "solution.csv").read_text(), tmp_path / "journal.jsonl"
    journal.write_text("".join(journal.read_text().splitlines(keepends=True)[:4]))
    assert without_timing(distsim.run_scenario(scenario, out=tmp_path, resume=True)) == without_timing(whole)
    assert (tmp_path / "solution.csv").read_text() == solution


@pytest.mark.slow
@needs_namespace
def test_ray_gives_the_same_results():
    engines = [{}, {"backend": "ray", "spread": "trials"}, {"backend": "ray", "shards": 2}]
    for scenario, places in ((PACKINGS, engines), (SHARDED, engines[::2])):
        local, *others = without_timing(run(scenario, trials=3, sweep={"engine": places}))
        for each in others:
            assert each["trials"] == local["trials"]
            assert each["summary"] | {"solution": None} == local["summary"] | {"solution": None}


def test_the_locality_check_sees_each_trials_graph():
    seen = set()

    def graph(seed):
        seen.add(seed)
        return nx.random_labeled_tree(6, seed=seed)

    distsim.check_locality({**GRAPHS, "input": {"generator": graph, "seed": "per-trial"}, "trials": 2})
    assert len(seen) == 2


def lonely(node):
    node.broadcast(0)
    return len((yield))


@pytest.mark.parametrize(
    "search", [{}, {"exhaustive": {"losses": 1, "rounds": 1}}], ids=["drawn", "exhaustive"]
)
def test_a_counterexample_names_the_input_on_which_it_fails(search):
    def check(graph, heard):
        return "a star" if max(degree for _, degree in graph.degree) == 3 else None

    trees = {"generator": lambda seed: nx.random_labeled_tree(4, seed=seed), "seed": "per-trial"}
    scenario = {
        "protocol": lonely,
        "checker": check,
        "input": trees,
        "trials": 30,
        "sweep": {"model.ids": ["ordered"]},
    }
    failed = next(trial for trial in run(scenario)["points"][0]["trials"] if not trial["valid"])
    found = distsim.find_counterexample(scenario | search).scenario
    assert (found["first_trial"], found["input"]["seed"]) == (failed["trial"], failed["input_seed"])
    assert failed["trial"] > 0 and point(found)["trials"][0]["reason"] == "a star"


def test_a_file_has_no_seed(tmp_path):
    (tmp_path / "g.json").write_text(json.dumps([[0, 1]]))
    with pytest.raises(distsim.InputError, match=r"input\.seed: unknown key"):
        run({"protocol": "luby-mis", "input": {"file": str(tmp_path / "g.json"), "seed": "per-trial"}})
