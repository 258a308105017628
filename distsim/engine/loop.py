"""The round loop. It is the same for both program styles and every back end."""

import heapq
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from distsim.engine.backend import AnyNetwork, Backend, Inputs, Steps
from distsim.engine.job import Job, ProgramError, Report
from distsim.engine.ledger import Ledger
from distsim.engine.shards.shard import NAMED_IN_A_STALL
from distsim.engine.trace import TraceWriter
from distsim.errors import RunError, Stall

_SECONDS_BETWEEN_NEWS = 0.25


class Ending(NamedTuple):
    """How the simulator ends a run whose nodes need not halt."""

    until: Literal["quiet"] | int | None = None
    after_round: Callable[[int, Any], bool] | None = None  # gets the round and the outputs; True ends the run


class _Schedule:
    """Which shards are live, when each is due, and the mail on its way to them."""

    def __init__(self) -> None:
        self.live: dict[int, tuple[int | None, list[str]]] = {}
        self.phases: Counter[str] = Counter()
        self.last_arrival = 0
        self.with_timers: set[int] = set()
        self._alarms: list[tuple[int, int]] = []
        self._mail: dict[int, list[tuple[int, Any]]] = defaultdict(list)

    def update(self, steps: Steps) -> None:
        for shard, (report, _) in steps.items():
            for name in self.live.pop(shard, (None, ()))[1]:
                self.phases[name] -= 1
            self.last_arrival = max(self.last_arrival, report.last_arrival)
            (self.with_timers.add if report.has_timer else self.with_timers.discard)(shard)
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


@dataclass
class Stage:
    """One program on one network, from its first step until its last node halts."""

    backend: Backend
    network: AnyNetwork
    job: Job
    ledger: Ledger
    max_rounds: int
    trace: TraceWriter | None = None
    label: str = ""  # what the progress line says
    ending: Ending = field(default_factory=Ending)
    was_ended: bool = False  # by the simulator, while some nodes had not halted
    now: int = 0
    copy_rounds: dict[int, int] = field(default_factory=dict)  # the last in which each copy sent
    busy_copy_rounds: int = 0  # those in which each copy sent, added up
    _phase: str = ""
    _shards: range = range(0)

    def run(self, inputs: Inputs, keep: bool) -> Any:
        """Each shard's output, or else what they keep."""
        news_due = time.monotonic() + _SECONDS_BETWEEN_NEWS
        try:
            steps = self.backend.start(self.network, self.job, inputs)
            self._shards = shards = range(len(steps))
            schedule = _Schedule()
            while self._advance(schedule, steps):
                steps = self.backend.step(self.now, schedule.take_calls(self.now))
                if time.monotonic() > news_due:
                    news_due = time.monotonic() + _SECONDS_BETWEEN_NEWS
                    round = self.job.clock.trial_round(self.now)
                    self.backend.status(f"{self.label or self._phase}, round {round:,}")
            return self.backend.keep(self.network) if keep else self.backend.ask("outputs", shards)
        except ProgramError as error:
            raise RunError(self._explain(*error.args)) from error.__cause__

    def _advance(self, schedule: _Schedule, steps: Steps) -> bool:
        """Book a step, and move `now` to the next round in which a shard has work."""
        schedule.update(steps)
        reports = [report for report, _ in steps.values()]
        for report in reports if self.job.faults else ():
            self.ledger.interrupted.update(report.interrupted)
            self.ledger.effects.update(report.effects)
            self.ledger.faults["recovered"] += report.faults.pop("recovered", 0)  # also if no round follows
        sending = {name for report in reports for name in report.traffic}
        running = {name for name, shards in schedule.phases.items() if shards}
        target = schedule.next_round(self.now)
        until, has_liars = self.ending.until, bool(self.job.faults and self.job.faults.liars)
        is_ending = not running and (target is None or has_liars)  # liars keep no run alive
        if self._is_cut_short(schedule) or (is_ending and not sending):
            self.was_ended = bool(running)
            if self.trace:
                self.trace.step(self.job.clock, self.now, None, reports)
            return False
        stalled = target is None and not is_ending and until is None
        if is_ending:
            target = self.now + 1
        elif target is None:
            target = until if isinstance(until, int) else max(self.now, schedule.last_arrival)
        if isinstance(until, int):
            target = min(target, until)
        clock = self.job.clock
        limit = (self.max_rounds - clock.start) // clock.relay
        self._book(reports, sending, running, min(target, limit), schedule.last_arrival)
        if target > limit:
            problem = f"the run passed max_rounds ({self.max_rounds}; model.max_rounds raises it)"
            raise self._stall(problem, schedule.live)
        if stalled:
            problem = f"after round {clock.trial_round(self.now)} every remaining node waits for ever"
            raise self._stall(f"{problem}, in phase '{self.ledger.earliest(running)}'", schedule.live)
        return bool(schedule.live)

    def _is_cut_short(self, schedule: _Schedule) -> bool:
        until, after_round = self.ending
        if after_round and after_round(self.now, self.backend.ask("snapshot", self._shards)):
            return True
        if until == "quiet":
            return schedule.last_arrival <= self.now and not schedule.with_timers
        return until == self.now

    def _book(
        self, reports: list[Report], sending: set[str], running: set[str], end: int, arrival: int
    ) -> None:
        """The rounds from `now` to `end`. While only late messages are left, the last phase goes on."""
        ledger, clock, now = self.ledger, self.job.clock, self.now
        if sending or running:
            self._phase = ledger.earliest(sending | running)
        if end > now:
            ledger.add_traffic(reports, clock.trial_round(now + 1))
            ledger.add_rounds(self._phase, clock.relay, quiet=clock.relay * (arrival <= now))
        if self.job.copy_size:
            busy = {copy: now + 1 for report in reports for copy in report.copies}
            self.copy_rounds |= busy
            self.busy_copy_rounds += len(busy)
        if self.trace:
            self.trace.step(clock, now, self._phase if end > now else None, reports)
        if end > now + 1:
            phase, quiet = ledger.earliest(running) if running else self._phase, end - max(arrival, now + 1)
            ledger.add_rounds(phase, clock.relay * (end - now - 1), quiet=clock.relay * max(quiet, 0))
        self.now = end

    def _stall(self, problem: str, shards: Iterable[int]) -> Stall:
        answers = self.backend.ask("waiting", sorted(shards))
        ids = sorted(id for some, _ in answers for id in some)[:NAMED_IN_A_STALL]
        if not ids:
            return Stall(problem)
        names = ", ".join(map(self._name, ids))
        if all(exact for _, exact in answers):
            return Stall(f"{problem}; the waiting nodes include {names}")
        return Stall(f"{problem}; the array program is still running for nodes such as {names}", problem)

    def _name(self, id: int) -> str:
        (label,) = self.network.labels_of([id])
        return str(id) if str(label) == str(id) else f"{label!r} (id {id})"

    def _explain(self, cause: str, place: str, node: int | None, neighbor: int | None) -> str:
        who = "the array program" if node is None else f"node {self._name(node)}"
        edge = "" if neighbor is None else f", on its edge to {self._name(neighbor)}"
        round = self.job.clock.trial_round(self.now + 1)
        return f"{who}{edge}, in round {round}: {cause}" + (f"\n  at {place}" if place else "")
