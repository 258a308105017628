"""The nodes of one shard that wait at a barrier."""

from collections import Counter

from distsim.model.context import NodeContext
from distsim.model.rules import Barrier


class Waiters:
    """A node that waits for the others is in no phase meanwhile, so that the rounds count under theirs."""

    def __init__(self, context: NodeContext) -> None:
        self._context = context
        self.barriers: dict[int, Barrier] = {}  # by id
        self._phases: dict[int, str] = {}
        self._honest: Counter[Barrier] = Counter()  # nobody waits for a liar

    @property
    def honest_count(self) -> int:
        return self._honest.total()

    @property
    def deepest(self) -> Barrier | None:
        return max(+self._honest, default=None)

    def add(self, id: int, barrier: Barrier, phase: str) -> None:
        self.barriers[id] = barrier
        if id not in self._context.liars:
            self._honest[barrier] += 1
            if not barrier.is_closed:
                self._phases[id] = phase
                self._context.live_in_phase[phase] -= 1

    def remove(self, id: int) -> None:
        """If it waits at all."""
        if (barrier := self.barriers.pop(id, None)) and id not in self._context.liars:
            self._honest[barrier] -= 1
        if id in self._phases:
            self._context.live_in_phase[self._phases.pop(id)] += 1
