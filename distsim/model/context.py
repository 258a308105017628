"""What the nodes of one shard share with the engine. No program sees it."""

from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from distsim.model.coins import Coins
from distsim.model.payload import new_packer
from distsim.model.rules import most_sends
from distsim.model.wiring import Wiring
from distsim.network.graph import Network
from distsim.user_code import Line

Send = tuple[int, tuple[int, ...], Any, int, str]  # sender, receivers, payload, bytes, phase


class Call(NamedTuple):
    """That a node begins a sub-routine, for the simulator to check. No other node sees it."""

    id: int
    partners: tuple[int, ...]
    moment: tuple[str, int, int]  # the derived graph or "", the program's own round, and the depth of calls
    program: str
    line: Line | None


class NodeContext:
    def __init__(
        self,
        local: Network,
        inputs: Mapping[str, np.ndarray],
        coins: Coins,
        wiring: Wiring,
        max_sends: int | None,
        known: Mapping[str, int],
        run_call: Callable[..., Any],
    ) -> None:
        self.local, self.inputs, self.coins, self.wiring = local, inputs, coins, wiring
        self.max_sends = max_sends
        self.known = known  # `n` and `max_degree`, for sub-routines that name them
        self.declared: dict[str, int] = {}  # those of them that were asked for in this step
        self.run_call = run_call  # an adapter, which this layer does not know
        self.calls: list[Call] = []  # begun in this step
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
