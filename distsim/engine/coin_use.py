"""Notices a stage that draws the same coins as an earlier one, which is rarely what its author meant."""

from typing import NamedTuple

import numpy as np

from distsim.model.coins import Drawn
from distsim.network.sharded import AnyNetwork, ids_of


class _Use(NamedTuple):
    name: str
    network: AnyNetwork
    drawn: Drawn


class CoinUse:
    def __init__(self) -> None:
        self._stages: list[_Use] = []
        self.notice: str | None = None  # about the first repeat

    def add(self, name: str, network: AnyNetwork, by_shard: list[Drawn]) -> None:
        use = _Use(name, network, {})
        for stream, (low, high) in (each for drawn in by_shard for each in drawn.items()):
            known = use.drawn.get(stream, (low, high))
            use.drawn[stream] = min(known[0], low), max(known[1], high)
        for number, earlier in enumerate(self._stages, 1):
            if self.notice is None and _overlap(earlier, use):
                self.notice = (
                    f"stage {len(self._stages) + 1} ('{name}') draws the same coins as stage {number} "
                    f"('{earlier.name}'). For fresh ones, give each stage its own `stream`, "
                    'as in trial.run(..., stream="second")'
                )
        self._stages.append(use)


def _overlap(one: _Use, other: _Use) -> bool:
    spans = ((one.drawn[stream], other.drawn[stream]) for stream in one.drawn.keys() & other.drawn.keys())
    if not any(max(first[0], second[0]) <= min(first[1], second[1]) for first, second in spans):
        return False
    return one.network is other.network or bool(np.isin(ids_of(one.network), ids_of(other.network)).any())
