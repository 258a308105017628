"""Joins the shards' outputs of a stage, and shows them as plain values or as arrays."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from distsim.errors import RunError
from distsim.network.attributes import rows
from distsim.network.graph import Network
from distsim.network.partition import Partition, joined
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
        arrays = list(map(np.asanyarray, runs))
        return joined(arrays) if len(arrays) > 1 else arrays[0][:].copy()
    except (ValueError, TypeError, LookupError):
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
    return StageOutputs(outputs, network, faulty).by_id


class StageOutputs:
    """What a stage returned for each node. Nothing is converted until it is asked for."""

    def __init__(
        self, returned: Any, network: AnyNetwork, faulty: Collection[int], is_kept: bool = False
    ) -> None:
        self.returned, self.network, self.faulty, self._is_kept = returned, network, faulty, is_kept
        columns = returned.values() if isinstance(returned, dict) else [] if returned is None else [returned]
        if any(len(column) != len(network) for column in columns):
            raise RunError(
                "an array program returns an array with one entry per node, or a dict of such arrays"
            )

    @cached_property
    def by_id(self) -> dict[int, Any]:
        return {id: value for piece in self.pieces() for id, value in zip(*piece, strict=True)}

    @cached_property
    def arrays(self) -> Any:
        """An array, or a dict of arrays. Those of a stage that kept its outputs are still on the shards."""
        if isinstance(self.returned, list):
            return as_arrays(self.returned)
        if isinstance(self.returned, np.ndarray) and self.returned.dtype == object:
            return as_arrays(self.returned.tolist())
        is_empty = self.returned is None or (isinstance(self.returned, dict) and not self.returned)
        return np.ma.masked_all(len(self.network)) if is_empty else self.returned

    @property
    def columns(self) -> dict[str, Any]:
        """The same by name, as a later stage takes its inputs."""
        return self.arrays if isinstance(self.arrays, dict) else {"output": self.arrays}

    def pieces(self) -> Iterator[tuple[list[int], list[Any]]]:
        """The ids that are not faulty, and their plain values. Kept outputs are fetched piece by piece."""
        start = 0
        for values in self._plain_pieces():
            ids = ids_of(self.network, start, start + len(values)).tolist()
            start += len(values)
            if self.faulty:
                values = [value for id, value in zip(ids, values, strict=True) if id not in self.faulty]
                ids = [id for id in ids if id not in self.faulty]
            yield ids, values

    def _plain_pieces(self) -> Iterator[list[Any]]:
        if not (self._is_kept and self.returned):
            yield _plain(self.returned, len(self.network))
            return
        for piece in zip(*(each.pieces() for each in self.returned.values()), strict=True):
            named = dict(zip(self.returned, piece, strict=True))
            yield _plain(named if len(piece) > 1 else piece[0], len(piece[0]))


def _plain(outputs: Any, count: int) -> list[Any]:
    if isinstance(outputs, list):
        return outputs
    if isinstance(outputs, dict):
        return rows(outputs, np.arange(count))
    return [None] * count if outputs is None else outputs.tolist()


def as_arrays(values: Sequence[Any]) -> Any:
    """Numbers become an array, masked where a value is None, and dicts a dict of such arrays.

    Anything else becomes an array of objects.
    """
    given = [value for value in values if value is not None]
    kinds = set(map(type, given))
    if kinds == {dict} and all(value.keys() == given[0].keys() for value in given):
        return {key: as_arrays([value and value[key] for value in values]) for key in given[0]}
    if all(issubclass(kind, int | float | np.number | np.bool_) for kind in kinds):
        numbers = np.array(given)
        is_rounded = numbers.dtype == float and kinds == {int}  # beyond 63 bits
        if numbers.dtype != object and not is_rounded:
            if len(given) == len(values):
                return numbers
            masked = np.ma.masked_array(np.zeros(len(values), numbers.dtype), True)
            masked[np.array([value is not None for value in values])] = numbers
            return masked
    return np.fromiter(values, dtype=object, count=len(values))
