"""`model.ids` for a protocol that makes its own networks, as a packing scheme does from its matrix.

The protocol keeps its own numbering. Each stage runs on a copy of its network in which the ids are
permuted within each kind of node, and the outputs come back in the protocol's order. A node keeps its coins,
so a sequential reference still draws the same ones, and runs differ in nothing but their ids.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from distsim.engine.execution import Execution
from distsim.engine.kept import Kept
from distsim.engine.stage import Stage
from distsim.errors import InputError
from distsim.model.arrangement import id_order, in_order
from distsim.model.coins import Coins
from distsim.network.graph import Network
from distsim.network.sharded import MOST_WHOLE


@dataclass(frozen=True, eq=False)
class _KeptCoins(Coins):
    old_ids: Any = None  # by new id

    def uniform(self, stream: str, ids: Any, *draws: Any) -> Any:
        is_of_the_network = np.max(ids, initial=0) < len(self.old_ids)  # and not of a derived graph
        return super().uniform(stream, self.old_ids[ids] if is_of_the_network else ids, *draws)


class Renumbering:
    def __init__(self, execution: Execution, kind: str) -> None:
        self._execution, self._kind = execution, kind
        self._new_ids: np.ndarray | None = None  # by old id; the first stage's network decides them
        self._last: tuple[Network, Network, np.ndarray, np.ndarray] | None = None

    def old_ids(self, ids: set[int]) -> set[int]:
        return set() if self._new_ids is None else set(np.argsort(self._new_ids)[list(ids)].tolist())

    def run(self, stage: Stage) -> Any:
        if (network := stage.network.whole) is None:
            raise InputError(
                f"model.ids: a sharded input is renumbered only up to {MOST_WHOLE:,} nodes and edges"
            )
        stage.check()
        if self._last is None or self._last[0] is not network:
            self._last = network, *self._renumbered(network)
        _, renumbered, order, port_order = self._last
        inputs = {name: _gathered(values)[order] for name, values in stage.inputs.items()}
        outputs = self._execution.run(replace(stage, network=renumbered, inputs=inputs))
        if not stage.keep:
            return _restored(outputs, order, port_order)
        inputs = {name: _restored(each.gather(), order, port_order) for name, each in outputs.items()}
        return self._execution.hold(stage.network, inputs)

    def _renumbered(self, network: Network) -> tuple[Network, np.ndarray, np.ndarray]:
        execution, ids = self._execution, network.node_ids
        count = int(ids.max(initial=-1)) + 1
        if self._new_ids is None:
            self._new_ids = np.arange(count)
            self._new_ids[ids[id_order(network, self._kind, execution.coins)]] = ids
        self._new_ids = np.append(self._new_ids, np.arange(len(self._new_ids), count))
        execution.node_coins = _KeptCoins(**vars(execution.coins), old_ids=np.argsort(self._new_ids))
        order = np.argsort(self._new_ids[ids])
        renumbered, port_order = in_order(network, order, self._new_ids[ids][order])
        return renumbered, order, port_order


def _gathered(values: np.ndarray | Kept) -> np.ndarray:
    return values.gather() if isinstance(values, Kept) else np.asanyarray(values)


def _restored(outputs: Any, order: np.ndarray, port_order: np.ndarray) -> Any:
    """Whatever has an entry for each node, or else for each port, in the protocol's own order."""
    if isinstance(outputs, dict):
        return {name: _restored(each, order, port_order) for name, each in outputs.items()}
    if isinstance(outputs, list):
        return [outputs[position] for position in np.argsort(order).tolist()]
    for permutation in order, port_order:
        if outputs is not None and len(outputs) == len(permutation):
            return outputs[np.argsort(permutation)]
    return outputs
