"""What the nodes of one shard share with the engine. No program sees it."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from distsim.model.coins import Coins
from distsim.model.payload import new_packer
from distsim.model.rules import most_sends
from distsim.model.wiring import Wiring
from distsim.network.graph import Network
from distsim.user_code import Line

Send = tuple[int, tuple[int, ...], Any, int, str]  # sender, receivers, payload, bytes, phase


class NodeContext:
    def __init__(
        self,
        local: Network,
        inputs: Mapping[str, np.ndarray],
        coins: Coins,
        wiring: Wiring,
        max_sends: int | None,
    ) -> None:
        self.local, self.inputs, self.coins, self.wiring = local, inputs, coins, wiring
        self.max_sends = max_sends
        self.liars: tuple[int, ...] = ()
        self.packer = new_packer()
        self.live_in_phase: Counter[str] = Counter()  # liars are not counted
        self.round = 0
        self.inbox: Any = None  # of the node that is running
        self.several: set[tuple[int, int]] = set()  # receivers and senders whose message is a list of sends
        self.notes: list[tuple[int, str, Any]] | None = None  # None unless the trial is traced
        self.outbox: list[Send] = []
        # Counting one node's sends takes a search, so that waits until the outbox is this long.
        self.count_sends_at = most_sends(max_sends, 0)
        # Where in the program each send was made. Kept only if the channel may refuse a message.
        self.lines: list[tuple[Send, Line | None]] | None = None

    def take_outbox(self) -> list[Send]:
        sends, self.outbox = self.outbox, []
        self.count_sends_at = most_sends(self.max_sends, 0)
        return sends
