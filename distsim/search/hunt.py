"""Finds a point's first failing attempt, and shrinks its faults."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

from distsim.engine.backend import Backend
from distsim.errors import InputError
from distsim.experiment import runner
from distsim.experiment.shrinking import minimal
from distsim.scenario.plan import Point
from distsim.scenario.schema import Exhaustive
from distsim.search.attempts import Attempt, Attempts
from distsim.search.batches import Batches, EveryTrial, Finding
from distsim.search.branching import Step, children
from distsim.search.simpler import simpler
from distsim.search.spelling import REORDER, Fault, as_section, spelt_out, without_knock_on_delays


class Failure(NamedTuple):
    trial: int
    pattern: Sequence[Fault]
    rank: int  # among the patterns of its trial, from 1


@dataclass
class Tally:
    """What a point's runs showed, up to the first failure."""

    tried: int = 0
    failure: Failure | None = None
    effects: set[str] = field(default_factory=set)  # the keys of the fault settings that struck
    most_rounds: int = 0
    hid_an_output: bool = False
    has_unnamed: bool = False
    complete_up_to: int | None = None  # if it stopped at the limit: no pattern with so few faults is left

    def add(self, finding: Finding) -> None:
        self.tried += 1
        self.effects |= finding.effects
        self.most_rounds = max(self.most_rounds, finding.rounds)
        self.hid_an_output |= finding.hid_an_output
        self.has_unnamed |= bool(finding.sent and finding.sent.has_unnamed)


class Shrunk(NamedTuple):
    failure: Failure
    attempt: Attempt  # with the faults that are left
    met: int = 0  # faults, before any was left out
    faults: list[Fault] | None = None  # None if they cannot be spelt out


def first_failure(point: Point, attempts: Attempts, listener: runner.Listener) -> Tally:
    """Runs are taken in order, so it is the same failure however the batches are shared out."""
    engine, budget = point.scenario.engine, point.scenario.exhaustive

    def scan() -> Tally:
        hunt = _Hunt(attempts, backend, listener)
        if budget and budget.delays:
            for trial in attempts.trials:
                if hunt.tally.failure is None:
                    hunt.through_tree(trial, budget)
        else:
            hunt.through_list()
        return hunt.tally

    with closing(runner.open_backend(engine)) as backend:
        return runner.with_replays(scan, backend, engine.retries, listener.notice)


class _Hunt:
    def __init__(self, attempts: Attempts, backend: Backend, listener: runner.Listener) -> None:
        self._attempts, self._backend, self._listener = attempts, backend, listener
        self.tally = Tally()

    def through_list(self) -> None:
        runs = EveryTrial(self._attempts.trials, self._attempts.patterns)
        self._listener.status(f"searching {len(runs):,} runs")
        for number, finding in enumerate(self._findings(Batches(self._attempts, runs))):
            if finding.fails:
                self.tally.failure = Failure(*runs[number], number % runs.per_trial + 1)
                return

    def through_tree(self, trial: int, budget: Exhaustive) -> None:
        """All patterns with one number of faults, and then those with one more."""
        attempts, tally, before = self._attempts, self.tally, self.tally.tried
        level: list[tuple[Step, ...]] = [()]
        room, may_branch = budget.limit - 1, True
        while level:
            faults, deeper = len(level[0]), list[tuple[Step, ...]]()
            self._listener.status(f"{tally.tried:,} pass; trying {len(level):,} with {faults} faults")
            runs = [(trial, [step.fault for step in pattern]) for pattern in level]
            may_branch &= faults < budget.crashes + budget.losses + budget.delays
            for number, finding in enumerate(
                self._findings(Batches(attempts, runs, budget.rounds * may_branch))
            ):
                if finding.fails:
                    tally.failure = Failure(*runs[number], tally.tried - before)
                    return
                if finding.sent:
                    found = children(level[number], finding.sent, budget, attempts.faults)
                    deeper += islice(found, room + 1 - len(deeper))
            if len(deeper) > room:
                earlier, may_branch = tally.complete_up_to, False
                tally.complete_up_to = faults if earlier is None else min(earlier, faults)
            level = deeper[:room]
            room -= len(level)

    def _findings(self, batches: Batches) -> Iterator[Finding]:
        """In the order of the runs. Each is in the tally by the time that it is yielded."""
        starts = batches.starts
        self._listener.begin(len(starts), 0)
        early: dict[int, list[Finding]] = {}
        due = 0
        for start, findings in self._backend.spread(batches, starts):
            self._listener.trial_done()
            early[start] = findings
            while due in early:
                for finding in early.pop(due):
                    self.tally.add(finding)
                    yield finding
                due += starts.step


def shrink(attempts: Attempts, failure: Failure, status: Callable[[str], None]) -> Shrunk:
    index, given = failure.trial, attempts.joined_with(failure.pattern)
    first = attempts.run(index, given, logs_faults=True)

    def run(faults: list[Fault]) -> Attempt:
        status(f"shrinking: trying {len(faults):,} faults")
        return attempts.run(index, attempts.checked(as_section(faults, given)))

    def fails(faults: list[Fault]) -> bool:
        """An exception is most likely another bug, so it must not take the place of a wrong output."""
        kind = run(faults).kind
        return kind is not None and (kind != "exception" or first.kind == "exception")

    try:
        met = faults = spelt_out(first.trial, given, attempts.model)
        if any("delay" in each.entry for each in failure.pattern):
            met = faults = without_knock_on_delays(met, given)
        is_repeated = fails(faults)
    except (InputError, LookupError):  # a later stage has nodes or edges that `faults` cannot name
        is_repeated = False
    if not is_repeated:
        return Shrunk(failure, first)
    smaller: list[Fault] | None = faults
    while smaller is not None:
        faults = minimal(smaller, fails)
        smaller = next(filter(fails, simpler(faults, given)), None)
    return Shrunk(failure, run(faults), len(met) - (REORDER in met), faults)
