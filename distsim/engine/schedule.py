"""What the round loop knows of the shards between two steps."""

import heapq
from collections import Counter, defaultdict
from typing import Any

from distsim.engine.backend import Steps
from distsim.model.rules import Barrier


class Schedule:
    """Which shards are live, when each is due, and the mail on its way to them."""

    def __init__(self) -> None:
        self.live: dict[int, tuple[int | None, list[str]]] = {}
        self.phases: Counter[str] = Counter()
        self.last_arrival = 0
        self.with_timers: set[int] = set()
        self.barriers: dict[int, Barrier] = {}  # the greatest at which a node of each shard waits
        self._busy: set[int] = set()  # the shards that have a node which waits at no barrier
        self._alarms: list[tuple[int, int]] = []
        self._mail: dict[int, list[tuple[int, Any]]] = defaultdict(list)

    def update(self, steps: Steps) -> None:
        for shard, (report, _) in steps.items():
            for name in self.live.pop(shard, (None, ()))[1]:
                self.phases[name] -= 1
            self.last_arrival = max(self.last_arrival, report.last_arrival)
            (self.with_timers.add if report.has_timer else self.with_timers.discard)(shard)
            (self._busy.discard if report.halted or report.are_all_waiting else self._busy.add)(shard)
            self.barriers.pop(shard, None)
            if report.barrier:
                self.barriers[shard] = Barrier(*report.barrier)
            if not report.halted:
                self.live[shard] = report.wake, report.phases
                for name in report.phases:
                    self.phases[name] += 1
                if report.wake is not None:
                    heapq.heappush(self._alarms, (report.wake, shard))
        for source, (_, mail) in steps.items():
            for shard, group in mail.items():
                if shard in self.live:
                    self._mail[shard].append((source, group))

    def reached_barrier(self) -> Barrier | None:
        """The one to open next, if every live node waits at some barrier."""
        barrier = None if self._busy else max(self.barriers.values(), default=None)
        return None if barrier is None or barrier.is_closed else barrier

    def step_all(self) -> None:
        for shard in self.live:
            self._mail.setdefault(shard, [])

    def next_round(self, now: int) -> int | None:
        if self._mail:
            return now + 1
        while self._alarms and not self._is_current(*self._alarms[0]):
            heapq.heappop(self._alarms)
        return self._alarms[0][0] if self._alarms else None

    def take_calls(self, now: int) -> dict[int, list[tuple[int, Any]]]:
        calls, self._mail = self._mail, defaultdict(list)
        while self._alarms and self._alarms[0][0] <= now:
            wake, shard = heapq.heappop(self._alarms)
            if self._is_current(wake, shard):
                calls.setdefault(shard, [])
        return dict(sorted(calls.items()))

    def _is_current(self, wake: int, shard: int) -> bool:
        return shard in self.live and self.live[shard][0] == wake
