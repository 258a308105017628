import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from distsim import Network
from distsim.network.part import part_of, partition_of


@given(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9))))
def test_edges_are_simplified_and_ports_pair_up(edges):
    network = Network.from_edges(10, [a for a, _ in edges], [b for _, b in edges])
    assert {frozenset(edge) for edge in network.to_networkx().edges} == {
        frozenset(e) for e in edges if e[0] != e[1]
    }
    assert (network.owners[network.opposite] == network.neighbors).all()
    assert (network.neighbors[network.opposite] == network.owners).all()


def test_ports_pair_up_in_a_large_network():
    network = Network.from_networkx(nx.gnm_random_graph(2000, 9000, seed=1))
    assert (network.neighbors[network.opposite] == network.owners).all()
    assert (network.owners[network.opposite] == network.neighbors).all()


def split(network, shards):
    partition = partition_of(network, shards)
    return [part_of(network, partition, index) for index in range(partition.shards)]


@pytest.mark.parametrize("count", [2, 5, 50, 80])
def test_every_shard_gets_a_node_beside_a_hub(count):
    parts = split(Network.from_networkx(nx.star_graph(49)), count)
    assert len(parts) == min(count, 50) and all(len(part.ids) for part in parts)
    assert np.concatenate([part.ids for part in parts]).tolist() == list(range(50))


def test_shards_are_balanced_by_edges_and_hold_only_their_own():
    network = Network.from_networkx(nx.barabasi_albert_graph(3000, 10, seed=1))
    ports = [len(part.neighbor_ids) for part in split(network, 4)]
    assert sum(ports) == 2 * network.edge_count and max(ports) < 1.15 * min(ports)
