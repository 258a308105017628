"""Which nodes crash or lie in one trial, over all its stages."""

from collections import Counter
from typing import Any

import numpy as np

from distsim.engine.clock import NEVER
from distsim.engine.faults import Faults
from distsim.engine.kept import PIECE
from distsim.engine.shards.node_shard import Absent
from distsim.model.coins import Coins
from distsim.network.sharded import AnyNetwork, ids_of


class Casualties:
    def __init__(self, coins: Coins) -> None:
        self._coins = coins
        self.faults: Faults | None = None  # once drawn; a share of the nodes is drawn anew for each network
        self.crashed: set[int] = set()
        self.byzantine: set[int] = set()
        self._outputs: dict[int, Any] = {}
        self._had_outputs = self._were_outputs_asked = False

    @property
    def faulty(self) -> set[int]:
        return self.crashed | self.byzantine

    @property
    def hid_an_output(self) -> bool:
        """Whether a node had an output when it crashed, and nobody asked for such outputs."""
        return self._had_outputs and not self._were_outputs_asked

    def outputs(self) -> dict[int, Any]:
        """What the nodes that crashed in the latest stage had put out by then."""
        self._were_outputs_asked = True
        return dict(self._outputs)

    def note_outputs(self, outputs: dict[int, Any]) -> None:
        self._outputs = outputs
        self._had_outputs |= bool(outputs)

    def drawn_for(self, faults: Faults, network: AnyNetwork) -> Faults:
        """The faults of a stage on this network, with every node that they strike named."""
        if self.faults is None:
            is_counted = any(each and each.exactly for each in (faults.liars, faults.lottery))
            self.faults = faults.with_counts_drawn(ids_of(network, 0, None if is_counted else 0), self._coins)
            self.byzantine.update(self.faults.liars.nodes if self.faults.liars else ())
        pieces = (ids_of(network, start, start + PIECE) for start in range(0, len(network), PIECE))
        return self.faults.with_shares_drawn(pieces, self._coins)

    def note_due(self, faults: Faults, round: int) -> set[str]:
        """For outputs that do not tell who had halted: every crash up to this round counts.

        Returns the keys of those crashes.
        """
        ids, rounds = crashes_for_good(faults)
        self.crashed.update(ids[rounds <= round].tolist())
        return {each.key for each in faults.crashes if each.round <= round}

    def note_absent(self, outputs: list[Any], network: AnyNetwork) -> None:
        """A node program's outputs tell who crashed before it halted. They become None."""
        for position, id in enumerate(ids_of(network).tolist()):
            if outputs[position] is Absent:
                outputs[position] = None
                if id not in self.byzantine:
                    self.crashed.add(id)

    def counts(self, of_messages: Counter[str]) -> dict[str, int]:
        """The first four are always there, and the others only if such a fault is set."""
        faults = self.faults or Faults()
        crashes = [*faults.crashes, *([faults.lottery.example] if faults.lottery else [])]
        counted = of_messages + Counter(crashed=len(self.crashed), byzantine=len(self.byzantine))
        kinds = {
            **dict.fromkeys(("lost", "cut", "delayed", "crashed"), True),
            "duplicated": faults.duplicate or any(fate.copy >= 0 for fate in faults.fates.values()),
            "recovered": any(each.rounds_down for each in crashes),
            **dict.fromkeys(("byzantine", "byzantine_messages"), faults.liars),
        }
        return {kind: counted[kind] for kind, is_set in kinds.items() if is_set}


def crashes_for_good(faults: Faults) -> tuple[np.ndarray, np.ndarray]:
    """Rising ids, and the first round that each misses; NEVER for a node that recovers."""
    ids, rounds = faults.first_crashes()
    rounds[np.isin(ids, [each.node for each in faults.crashes if each.rounds_down])] = NEVER
    return ids, rounds
