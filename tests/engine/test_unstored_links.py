"""Links that no stored edge stands for: a complete network's, and the clique's."""

from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest

import distsim
from distsim import simulate
from distsim.engine.conditions import Conditions
from distsim.engine.ray import backend
from distsim.engine.ray.host import Host
from distsim.model.coins import Coins
from distsim.network.graph import CompleteNetwork

FAULTS = {"loss": 0.2, "delay": [0, 2], "crash": {"count": 1, "round": 2, "partial": True}}


def chat(node):
    node.broadcast(node.id)
    heard = yield
    node.send(node.choice(node.neighbors), [node.id])
    return list(heard.items()), list((yield).items())


def facts(run):
    return run.outputs, run.rounds, run.messages, run.bits, run.faults


class Method:
    """Stands for an actor's method, and answers at once."""

    def __init__(self, function):
        self.remote = function

    def options(self, **options):
        return self


@pytest.fixture
def hosts_in_process(monkeypatch):
    """The Ray back end with all its routing, but without Ray."""

    def pool(shards, address, timeout):
        actors = [
            SimpleNamespace(
                **{name: Method(getattr(host, name)) for name in ("hold", "start", "step", "ask")}
            )
            for host in (Host(store=lambda mail: mail) for _ in range(shards))
        ]
        return SimpleNamespace(actors=actors, hire=lambda pieces: shards, close=lambda: None)

    monkeypatch.setattr(backend, "ActorPool", pool)
    monkeypatch.setattr(backend, "fetch", list)


@pytest.mark.parametrize("faults", [None, FAULTS])
def test_a_complete_network_without_edges_is_the_stored_one_on_every_sharding(faults):
    bare, expected = CompleteNetwork(9), facts(simulate(nx.complete_graph(9), chat, faults=faults))
    for shards in (1, 2, 4, "per-node"):
        assert facts(simulate(bare, chat, faults=faults, shards=shards)) == expected, shards
    assert "stored" not in vars(bare)


@pytest.mark.parametrize("faults", [None, FAULTS])
@pytest.mark.parametrize(("graph", "clique"), [(CompleteNetwork(9), False), (nx.path_graph(9), True)])
def test_actors_that_share_no_edge_exchange_mail(graph, clique, faults, hosts_in_process):
    keys = {"clique": clique, "faults": faults}
    assert facts(simulate(graph, chat, backend="ray", shards=3, **keys)) == facts(
        simulate(graph, chat, **keys)
    )


def test_actors_can_observe_a_complete_network(hosts_in_process):
    trial = distsim.Trial(backend.RayBackend(2), Coins(0, 0), Conditions())
    degrees = trial.observe(CompleteNetwork(4), distsim.array_program(lambda nodes: nodes.degrees))
    assert np.concatenate(degrees).tolist() == [3] * 4
