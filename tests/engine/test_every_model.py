"""Every protocol under every key of `model`: a valid run, or a refusal from the table in docs/model.md."""

import re

import networkx as nx
import pytest
from cases import CASES

import distsim
from distsim.scenario.registry import installed
from distsim.scenario.schema import Model
from support import ROOT, point

SETTINGS = {
    "bandwidth": [{"bandwidth": 10**6}],
    "overflow": [{"bandwidth": 16, "overflow": "stretch"}, {"bandwidth": 10**6, "overflow": "queue"}],
    "max_rounds": [{"max_rounds": 10**5}],
    "max_sends": [{"max_sends": 10**7}],
    "until": [{"until": 300}],
    "ids": [{"ids": kind} for kind in ("reversed", "random", "labels")],
    "anonymous": [{"anonymous": True}],
    "directed": [{"directed": True}],
    "oriented": [{"oriented": True}],
    "clique": [{"clique": True}],
    "links": [{"links": {"churn": 1e-12}}],
    "synchronizer": [{"synchronizer": True}],
}
SMALL = {each["protocol"]: {**each, "trials": 1, "model": {}} for each in reversed(CASES.values())}


def documented_refusals():
    """The keys in the table's first column, and the words of the error in its last."""
    table = (ROOT / "docs/model.md").read_text().partition("## What cannot be combined")[2]
    rows = [line.split("|") for line in table.splitlines() if line.startswith("| `")]
    return [(re.findall(r"`([\w.]+)", row[1]), row[-2].strip(' "')) for row in rows]


def valid_or_refused(scenario, model):
    try:
        (trial,) = point(scenario, model=model)["trials"]
    except distsim.InputError as error:
        listed = [words for keys, words in documented_refusals() if model.keys() & keys]
        assert any(words in str(error) for words in listed), error
        assert ".py" not in str(error)
    else:
        assert trial["valid"], (model, trial["reason"])
        assert trial["metrics"].get("matches_reference", True)


def test_the_walk_covers_every_key_and_every_protocol():
    assert SETTINGS.keys() == Model.model_fields.keys() and SMALL.keys() == installed().keys()


@pytest.mark.parametrize("name", SMALL)
def test_each_key_gives_a_valid_run_or_a_documented_refusal(name):
    for models in SETTINGS.values():
        for model in models:
            valid_or_refused(SMALL[name], model)


@pytest.mark.parametrize(
    "name", [name for name in SMALL if "-packing" not in SMALL[name]["input"]["generator"]]
)
def test_one_way_arcs_and_labels_with_gaps(name):
    if SMALL[name]["input"]["generator"] in ("random-stochastic", "random-tree-flow"):
        return valid_or_refused(SMALL[name], {"directed": True})
    is_complete = SMALL[name]["input"]["generator"] == "complete"
    graph = nx.complete_graph([40, 7, 19, 3, 88]) if is_complete else nx.cycle_graph([40, 7, 19, 3, 88, 12])
    valid_or_refused({**SMALL[name], "input": {"graph": graph}}, {"ids": "labels"})
    if not is_complete:
        valid_or_refused({**SMALL[name], "input": {"graph": graph}}, {"oriented": True})
        arcs = nx.DiGraph([(0, 1), (1, 2), (2, 0), (2, 3), (3, 0)])
        valid_or_refused({**SMALL[name], "input": {"graph": arcs}}, {"directed": True})


def test_a_need_that_does_not_exist_is_refused():
    with pytest.raises(distsim.InputError, match=r"cannot need 'undirect'\. Did you mean 'undirected'"):
        distsim.protocol(needs="undirect")
