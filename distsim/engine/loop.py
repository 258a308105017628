"""The round loop. It is the same for both program styles and every back end."""

import time
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from distsim.engine.backend import Backend, Inputs, Steps
from distsim.engine.call_check import CallCheck
from distsim.engine.conditions import Until
from distsim.engine.job import Job, ProgramError, Report
from distsim.engine.ledger import Ledger
from distsim.engine.measures import Span
from distsim.engine.schedule import Schedule
from distsim.engine.shards.shard import NAMED_IN_A_STALL
from distsim.engine.stage import Stage
from distsim.engine.trace import TraceWriter
from distsim.errors import RunError, Stall
from distsim.model.coins import Drawn
from distsim.model.rules import Barrier
from distsim.network.sharded import AnyNetwork

_SECONDS_BETWEEN_NEWS = 0.25
_MOST_BARRIERS_IN_A_ROUND = 10_000


@dataclass
class RoundLoop:
    """Steps one stage, from its first step until its last node halts."""

    backend: Backend
    network: AnyNetwork
    job: Job
    ledger: Ledger
    max_rounds: int
    trace: TraceWriter | None = None
    label: str = ""  # what the progress line says
    until: Until = None
    after_round: Callable[[list[Any]], bool] | None = None  # gets the shards' outputs; True ends the stage

    def __post_init__(self) -> None:
        self.now = 0  # the stage's rounds that are over, as its program counts them
        self.was_ended = False  # by the simulator, while some nodes had not halted
        self.readings: list[list[Any]] = []  # of each shard's meters
        self.coins_drawn: list[Drawn] = []  # by each shard, if the job logs them
        self.declared: dict[str, int] = {}  # the known constants that sub-routines took
        self.crashed_outputs: dict[int, Any] = {}  # as of the last time that outputs were gathered
        self._phase, self._shards = "", range(0)
        self._calls = CallCheck(self.job, self._name)
        self._barriers_in_round: Counter[int] = Counter()
        self._rounds_before, self._quiet_before = self.ledger.rounds, self.ledger.totals["quiet_rounds"]
        self._stretches: dict[int, int] = {}  # the real rounds that were added to a round
        self._last_send_of_copy: dict[int, int] = {}
        self._busy_rounds_of_copies = 0

    def run(self, inputs: Inputs, keep: bool) -> Any:
        """Each shard's output, or else what they keep."""
        news_due = time.monotonic() + _SECONDS_BETWEEN_NEWS
        try:
            steps = self.backend.start(self.network, self.job, inputs)
            self._shards = shards = range(len(steps))
            schedule = Schedule()
            while self._advance(schedule, steps):
                steps = self.backend.step(self.now, schedule.take_calls(self.now))
                if time.monotonic() > news_due:
                    news_due = time.monotonic() + _SECONDS_BETWEEN_NEWS
                    round = self.job.clock.trial_round(self.now)
                    self.backend.status(f"{self.label or self._phase}, round {round:,}")
            if not self.was_ended:
                self._calls.require_agreement(self.now)
            if self.job.node_coins.drawn is not None:
                self.coins_drawn = self.backend.ask("coins_drawn", shards)
            if self.job.meters:
                self.readings = self.backend.ask("readings", shards, self.now)
            self._gather_crashed_outputs()
            if keep:
                return self.backend.keep(self.network, self.was_ended)
            return self.backend.ask("outputs", shards, self.was_ended)
        except ProgramError as error:
            if self.trace:
                self.trace.error(self.job.clock, self.now, error.node)
            raise RunError(self._explain(*error.args)) from error.__cause__

    def fill_timetable(self, stage: Stage) -> None:
        """Count the rounds that the nodes wait for the end that they all know, or for the other copies."""
        if stage.rounds is not None and self.now > stage.rounds:
            raise RunError(f"stage '{stage.name}' declared {stage.rounds} rounds and took {self.now}")
        if stage.rounds is not None:
            length = stage.rounds * (stage.copies or 1)
        else:
            length = sum(self._last_send_of_copy.values()) if stage.copies else self.now
        more = quiet = stage.relay * (length - self.now)
        if stage.copies:  # a round that is busy for one copy may be quiet for another
            booked = self.ledger.totals["quiet_rounds"] - self._quiet_before
            quiet = stage.relay * (length - self._busy_rounds_of_copies) - booked
        if more or quiet:
            phase = self.ledger.earliest({(stage.name, *stage.phases)[-1]}) if more else self._phase
            self.ledger.book(phase, Span(more, quiet))

    def real_rounds(self, own_rounds: np.ndarray) -> np.ndarray:
        """Rounds of this stage as the trial's `rounds` count them."""
        added = np.cumsum([0, *self._stretches.values()])
        stretches_so_far = np.searchsorted(list(self._stretches), own_rounds, side="right")
        return self._rounds_before + self.job.clock.relay * own_rounds + added[stretches_so_far]

    def _advance(self, schedule: Schedule, steps: Steps) -> bool:
        """Book a step, and move `now` to the next round in which a shard has work."""
        schedule.update(steps)
        reports = [report for report, _ in steps.values()]
        self._take_note(reports)
        barrier = schedule.reached_barrier()
        if barrier and schedule.last_arrival <= self.now:
            self._release(barrier, schedule, reports)
            return True
        sending = {name for report in reports for name in report.traffic}
        running = {name for name, shards in schedule.phases.items() if shards}
        is_running = bool(running or schedule.barriers)
        target = schedule.next_round(self.now)
        if barrier:  # it opens once the last message is in, even if that is for a node that has halted
            target = schedule.last_arrival if target is None else min(target, schedule.last_arrival)
        until, has_liars = self.until, bool(self.job.faults and self.job.faults.liars)
        is_ending = not is_running and (target is None or has_liars)  # liars keep no run alive
        if self._is_cut_short(schedule) or (is_ending and not sending):
            self.was_ended = is_running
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
            self._calls.require_agreement(self.now)
            problem = f"after round {clock.trial_round(self.now)} every remaining node waits for ever"
            raise self._stall(f"{problem}, in phase '{self._phase}'", schedule.live)
        return bool(schedule.live)

    def _take_note(self, reports: list[Report]) -> None:
        """Of what counts even if no round follows the step."""
        if self.job.faults:
            self.ledger.book_node_faults(reports)
        for report in reports:
            self.declared |= report.declared
            if report.calls:
                self._calls.add(report.calls)
        if self.job.is_in_step:  # otherwise a neighbour may yet come to the same round of its program
            self._calls.require_agreement(self.now)

    def _release(self, barrier: Barrier, schedule: Schedule, reports: list[Report]) -> None:
        """The shards take another step, but no round passes."""
        self._barriers_in_round = Counter({self.now: self._barriers_in_round[self.now] + 1})
        if self._barriers_in_round[self.now] > _MOST_BARRIERS_IN_A_ROUND:
            raise Stall(
                f"after round {self.job.clock.trial_round(self.now)} the nodes passed "
                f"{_MOST_BARRIERS_IN_A_ROUND:,} barriers, and no round. Does a loop never end?"
            )
        if self.trace:
            self.trace.step(self.job.clock, self.now, None, reports)
        self.ledger.book(self._phase, Span(0, barriers=1))
        self.backend.ask("release", sorted(schedule.live), barrier)
        schedule.step_all()

    def _is_cut_short(self, schedule: Schedule) -> bool:
        until = self.until
        if self.after_round:
            self._gather_crashed_outputs()
            if self.after_round(self.backend.ask("outputs", self._shards, bool(schedule.live))):
                return True
        if until == "quiet":
            return schedule.last_arrival <= self.now and not schedule.with_timers
        return until == self.now

    def _gather_crashed_outputs(self) -> None:
        if self.job.faults and self.job.faults.crashes:
            answers = self.backend.ask("crashed_outputs", self._shards, self.now)
            self.crashed_outputs = dict(sorted(pair for answer in answers for pair in answer.items()))

    def _book(
        self, reports: list[Report], sending: set[str], running: set[str], end: int, arrival: int
    ) -> None:
        """The rounds from `now` to `end`. While only late messages are left, the last phase goes on."""
        ledger, clock, now = self.ledger, self.job.clock, self.now
        if sending or running:
            self._phase = ledger.earliest(sending | running)
        elif end > now and not self._phase:  # every node waits at a barrier, and has sent nothing yet
            self._phase = ledger.earliest({self.job.phase})
        added = clock.relay * self._stretch(reports) if self.job.overflows_by("stretch") and end > now else 0
        if added:
            self._stretches[now + 1] = added
            ledger.stretched += added
        if end > now:
            ledger.book(self._phase, Span(clock.relay + added, clock.relay * (arrival <= now), reports))
        if self.job.nodes_per_copy:
            busy = {copy: now + 1 for report in reports for copy in report.copies}
            self._last_send_of_copy |= busy
            self._busy_rounds_of_copies += len(busy)
        if self.trace:
            self.trace.step(clock, now, self._phase if end > now else None, reports, 1 + added // clock.relay)
        if end > now + 1:
            phase, quiet = ledger.earliest(running) if running else self._phase, end - max(arrival, now + 1)
            ledger.book(phase, Span(clock.relay * (end - now - 1), clock.relay * max(quiet, 0)))
        self.now = end

    def _stretch(self, reports: list[Report]) -> int:
        """The real rounds that the largest message needs beyond the first. Copies need theirs one by one."""
        assert self.job.limit
        largest: Counter[int] = Counter()
        for report in reports:
            largest |= Counter(report.copies or {0: report.largest})
        return sum(self.job.limit.rounds_for(size) - 1 for size in largest.values())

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
