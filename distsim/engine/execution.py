"""Runs the stages of one trial, one after the other, and keeps their account."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from distsim.engine.backend import Backend
from distsim.engine.casualties import Casualties, crashes_for_good
from distsim.engine.clock import NEVER, Clock
from distsim.engine.coin_use import CoinUse
from distsim.engine.conditions import Conditions, Until
from distsim.engine.fitting import refuse_impossible, wired, with_ending
from distsim.engine.job import BitLimit, Job
from distsim.engine.kept import Kept
from distsim.engine.ledger import Ledger
from distsim.engine.loop import RoundLoop
from distsim.engine.measures import COUNTS, MEASURES
from distsim.engine.meters import NOBODY, Readings
from distsim.engine.outputs import by_id, joined_arrays, joined_lists, per_node_part
from distsim.engine.stage import Stage
from distsim.engine.trace import TraceWriter
from distsim.errors import InputError
from distsim.model.coins import Coins
from distsim.model.known import GLOBAL_CONSTANTS
from distsim.model.nodes import Nodes, array_program, is_array_program
from distsim.model.wiring import ChangingLinks, Wiring
from distsim.network.graph import Network
from distsim.network.sharded import MOST_WHOLE, AnyNetwork

Watcher = Callable[[Stage, int, dict[int, Any]], bool]  # gets the trial's round and the outputs by id


class Execution:
    """The engine's side of a `Trial`. Its `watcher` is asked after every round; True ends the stage."""

    def __init__(
        self, backend: Backend, coins: Coins, conditions: Conditions, trace: TraceWriter | None = None
    ) -> None:
        self.backend, self.coins, self.conditions, self.trace = backend, coins, conditions, trace
        self.node_coins = coins
        self.coin_use = CoinUse()
        self.watcher: Watcher | None = None
        self.main = Ledger(per_round=[] if coins.trial == conditions.first_trial else None)
        self.apart = Ledger()
        self.casualties = Casualties(coins)
        self.constants: dict[str, Any] = {}
        self.assumptions: dict[str, None] = {}
        self.first_network: AnyNetwork | None = None
        self.last: tuple[AnyNetwork, Any] | None = None  # a stage's network and outputs, unless they are kept
        self.ended_empty: str | None = None  # a stage that was ended before it had any outputs
        self.violation: str | None = None  # how the invariant failed, if the watcher saw it fail
        self.measures: dict[str, float] = {}
        self.label = ""  # for the progress line
        self.seconds = 0.0
        self._open_stage: str | None = None  # the last one, if its length was not known in advance
        self._barriers: dict[str, None] = {}
        self._readings: dict[str, list[Readings]] = {name: [] for name in conditions.measures}

    @property
    def program_rounds(self) -> int:
        """Those of all stages so far, as the programs, the faults and the trace count them."""
        return sum(ledger.rounds - ledger.stretched for ledger in (self.main, self.apart))

    @property
    def effects(self) -> set[str]:
        """The keys of the fault settings that struck."""
        return self.main.effects | self.apart.effects

    def assume(self, assumption: str) -> None:
        self.assumptions[assumption] = None

    @contextmanager
    def within(self, stream: str) -> Iterator[None]:
        """The stages that run meanwhile have coins of their own."""
        before, self.node_coins = self.node_coins, self.node_coins.within(stream)
        try:
            yield
        finally:
            self.node_coins = before

    def run(self, given: Stage) -> Any:
        given.check()
        self._declare(given)
        stage, job, until = self._fitted(given)
        if self.trace:
            self._trace_stage(self.trace, stage, job)
        loop = self._loop(stage, job, until)
        if self.watcher or callable(stage.until):
            loop.after_round = partial(self._watched, given, loop)
        start, outputs = time.perf_counter(), None
        try:
            outputs = loop.run(stage.inputs, stage.keep)
        finally:  # the faults of a stalled trial are counted too
            self.seconds += time.perf_counter() - start
            outputs = self._gathered(loop, outputs, stage.keep)
        loop.fill_timetable(stage)
        self.constants = loop.declared | self.constants
        if job.node_coins.drawn is not None:
            self.coin_use.add(stage.name, stage.network, loop.coins_drawn)
        if loop.was_ended:
            if outputs is None or (len(outputs) == 0 and stage.keep):
                self.ended_empty = stage.name
            self.assume(
                "the simulator ended the run, which it sees as a whole; the nodes did not know it was over"
            )
        for name, by_shard in zip(self._readings, zip(*loop.readings, strict=True), strict=False):
            self._readings[name].append(Readings(stage.name, list(by_shard), loop.real_rounds))
        self.last = None if stage.keep else (given.network, outputs)
        return outputs

    def observe(self, stage: Stage, without: np.ndarray = NOBODY) -> Any:
        """Run a stage that is not counted, traced or limited, and meets no faults. `without` cuts ids off."""
        stage, wiring = wired(stage, Wiring(links=ChangingLinks(absent=without) if len(without) else None))
        job = Job(
            stage.program,
            stage.constants,
            self.coins,
            self.coins,
            "checking",
            known=_known(stage),
            wiring=wiring,
        )
        loop = RoundLoop(self.backend, stage.network, job, Ledger(), NEVER, label=self.label)
        return loop.run(stage.inputs, stage.keep)

    def hold(self, network: AnyNetwork, arrays: Mapping[str, np.ndarray]) -> dict[str, Kept]:
        """Put arrays with an entry per node on the shards, as if a stage had kept them."""
        return self.observe(Stage(network, _hold, {"names": list(arrays)}, arrays, keep=True))

    def record(self) -> dict[str, Any]:
        """The engine's part of a trial's record."""
        main, apart = self.main, self.apart
        peaks = [name for name, count in COUNTS.items() if count.is_peak]
        record: dict[str, Any] = {
            **main.totals,
            **{name: max(main.totals[name], apart.totals[name]) for name in peaks},
            "phases": main.rows(),
            "apart": apart.rows(),
            "constants": self.constants,
            "assumptions": list(self.assumptions),
        }
        if main.totals["barriers"] or apart.totals["barriers"]:
            record["assumptions"].append(
                "barriers: the simulator tells the nodes when all have arrived and no message is on its way"
            )
        if self._barriers:
            record["assumed_barriers"] = list(self._barriers)
            record["assumptions"].append(
                "a barrier between stages: all nodes are told when the earlier one ends"
            )
        if self.conditions.faults:
            record["faults"] = self.casualties.counts(main.faults + apart.faults)
        if self.measures:
            record["measures"] = self.measures
        if main.per_round is not None:
            record["per_round"] = main.per_round
        return record

    def take_measures(self) -> None:
        """Work out the figures that the conditions ask for, once the last stage is over."""
        for name, stages in self._readings.items():
            meter, labels, _ = MEASURES[name]
            self.measures |= zip(labels, meter.figures(stages, self.casualties.faulty), strict=True)

    def _declare(self, stage: Stage) -> None:
        self.constants.update(stage.constants)
        self.assumptions |= dict.fromkeys(self.conditions.assumptions)
        if self.conditions.bandwidth and self.conditions.overflow == "stretch":
            self.assume(
                "all nodes know how many real rounds each round takes: as many as its largest message needs"
            )
        if stage.relay != 1:
            counted = f"each round counts {stage.relay} times"
            self.assume(f"stage '{stage.name}' runs on edges that stand for paths: {counted}")
        if self._open_stage is not None:
            self._barriers[self._open_stage] = None
        self._open_stage = stage.name if stage.rounds is None else None
        (self.apart if stage.apart else self.main).declare(stage.phases)
        if self.first_network is None:
            self.first_network = _one_copy(stage) if stage.copies else stage.network

    def _fitted(self, given: Stage) -> tuple[Stage, Job, Until]:
        stage, conditions, first = given, self.conditions, self.first_network
        assert first is not None
        clock = Clock(self.program_rounds, stage.relay)
        faults = conditions.faults and self.casualties.drawn_for(conditions.faults(first), stage.network)
        refuse_impossible(stage, conditions, faults)
        stage, until = with_ending(stage, conditions)
        if faults and isinstance(until, int):  # a shard would crash a node just after the end
            faults = faults.up_to(clock.trial_round(until))
        links = conditions.links and replace(conditions.links(first), coins=self.coins, start=clock.start)
        stage, wiring = wired(
            stage, Wiring(conditions.anonymous, links=links, coins=self.coins), conditions.clique
        )
        job = Job(
            stage.program,
            stage.constants,
            self.coins,
            replace(self.node_coins.within(stage.stream), drawn={} if conditions.checks_coins else None),
            phase=stage.name,
            clock=clock,
            limit=conditions.bandwidth and BitLimit(conditions.bandwidth(first), conditions.overflow),
            max_sends=conditions.max_sends,
            known=_known(given),
            is_in_step=not conditions.synchronizer,
            faults=faults,
            wiring=wiring,
            meters=() if stage.apart else tuple(MEASURES[name].meter for name in self._readings),
            trace=self.trace is not None,
            logs_faults=conditions.logs_faults,
            logs_messages_until=conditions.logs_messages_until,
            nodes_per_copy=len(stage.network) // stage.copies if stage.copies else 0,
            shuffle=conditions.shuffle,
        )
        return stage, job, until

    def _loop(self, stage: Stage, job: Job, until: Until) -> RoundLoop:
        assert self.first_network is not None
        # Under faults a program may spin for ever, and that should be found in seconds.
        usual = (10_000 if job.faults else 1_000_000) + 100 * len(self.first_network)
        max_rounds = (self.conditions.max_rounds or usual) + (job.clock.start if stage.copies else 0)
        ledger = self.apart if stage.apart else self.main
        if not len(stage.network) and stage.rounds is None:  # an array program can yield with no node at all
            ledger = Ledger()
        return RoundLoop(self.backend, stage.network, job, ledger, max_rounds, self.trace, self.label, until)

    def _trace_stage(self, trace: TraceWriter, stage: Stage, job: Job) -> None:
        if (whole := stage.network.whole) is None:
            raise InputError(f"trace: a sharded input is traced only up to {MOST_WHOLE:,} nodes and edges")
        trace.stage(stage.name, whole, stage.apart, job)
        if job.faults and is_array_program(job.program):
            trace.expect_crashes(*crashes_for_good(job.faults), job.clock)

    def _watched(self, stage: Stage, loop: RoundLoop, outputs: list[Any]) -> bool:
        so_far = per_node_part(self._gathered(loop, outputs, are_kept=False), stage.network)
        named = by_id(so_far, stage.network, self.casualties.faulty)
        if self.watcher and self.watcher(stage, loop.job.clock.trial_round(loop.now), named):
            return True
        return callable(stage.until) and bool(stage.until(named))

    def _gathered(self, loop: RoundLoop, outputs: Any, are_kept: bool) -> Any:
        """The shards' outputs as one, with the crashes so far noted. None are there after a stall."""
        job, network = loop.job, loop.network
        is_by_node = outputs is not None and not are_kept and not is_array_program(job.program)
        self.casualties.note_outputs(loop.crashed_outputs)
        if job.faults and not is_by_node:
            loop.ledger.effects |= self.casualties.note_due(job.faults, job.clock.trial_round(loop.now))
        if outputs is None or are_kept:
            return outputs
        if not is_by_node:
            return joined_arrays(outputs, self.backend.place(network), network)
        outputs = joined_lists(outputs, self.backend.place(network))
        if job.faults:
            self.casualties.note_absent(outputs, network)
        return outputs


@array_program
def _hold(nodes: Nodes, names: list[str]) -> dict[str, np.ndarray]:
    return {name: np.array(nodes.input[name], subok=True) for name in names}


def _known(stage: Stage) -> dict[str, int]:
    """The stage's own value for `n` or `max_degree` comes first, since it may be only a bound."""
    if is_array_program(stage.program):  # only node programs call sub-routines
        return {}
    return {name: stage.constants.get(name) or of(stage.network) for name, of in GLOBAL_CONSTANTS.items()}


def _one_copy(stage: Stage) -> Network:
    """Without its edges. A bit limit in log n goes by the size of the real network."""
    assert stage.copies
    return Network(np.zeros(len(stage.network) // stage.copies + 1, dtype=int), np.zeros(0, dtype=int))
