"""Joins the shards' outputs of a stage."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from distsim.errors import RunError
from distsim.network.graph import Network, rows
from distsim.network.partition import Partition
from distsim.network.sharded import AnyNetwork, ids_of


def joined_lists(outputs: list[list[Any]], partition: Partition) -> list[Any]:
    return [each for some in partition.join(outputs) for each in some]


def joined_arrays(outputs: list[Any], partition: Partition, network: AnyNetwork) -> Any:
    if all(output is None for output in outputs):
        return None
    try:
        if isinstance(outputs[0], dict):
            return {
                key: joined_arrays([each[key] for each in outputs], partition, network) for key in outputs[0]
            }
        runs = partition.join(outputs)
        if len(runs) == len(outputs) and isinstance(network, Network):  # perhaps an entry for each port
            runs = replace(partition, bounds=tuple(network.offsets[partition.edges].tolist())).join(outputs)
        return np.concatenate(runs)
    except (ValueError, TypeError, KeyError):
        raise RunError("an array program returns an array, or a dict of arrays, from every shard") from None


def per_node_part(outputs: Any, network: AnyNetwork) -> Any:
    """Joined outputs, less any array that has not one entry for each node."""
    if isinstance(outputs, dict):
        return {
            name: each for name, each in outputs.items() if each is not None and len(each) == len(network)
        }
    return outputs if outputs is not None and len(outputs) == len(network) else None


def by_id(outputs: Any, network: AnyNetwork, faulty: Collection[int]) -> dict[int, Any]:
    """Joined outputs as a plain value for each node that is not faulty."""
    if not isinstance(outputs, list):
        columns = {} if outputs is None else outputs if isinstance(outputs, dict) else {"": outputs}
        if any(len(column) != len(network) for column in columns.values()):
            raise RunError(
                "an array program returns an array with one entry per node, or a dict of such arrays"
            )
        if isinstance(outputs, dict):
            outputs = rows(columns, np.arange(len(network)))
        else:
            outputs = [None] * len(network) if outputs is None else outputs.tolist()
    named = dict(zip(ids_of(network).tolist(), outputs, strict=True))
    for id in faulty:
        named.pop(id, None)
    return named
