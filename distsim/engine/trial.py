"""One trial: the stages that a protocol runs, one after the other, on one account."""

import inspect
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from distsim.engine.backend import AnyNetwork, Backend, Inputs
from distsim.engine.clock import NEVER, Clock
from distsim.engine.faults import Faults
from distsim.engine.forgotten_yields import check_yields
from distsim.engine.job import Job
from distsim.engine.kept import PIECE
from distsim.engine.ledger import Ledger
from distsim.engine.loop import Ending, Stage
from distsim.engine.shards.node_shard import Absent
from distsim.engine.trace import TraceWriter
from distsim.errors import InputError, RunError
from distsim.model.coins import Coins
from distsim.model.nodes import is_array_program
from distsim.model.wiring import Wiring
from distsim.network.graph import LABEL, CompleteNetwork, Network, rows
from distsim.network.partition import Partition
from distsim.network.sharded import MOST_WHOLE


@dataclass(frozen=True)
class Conditions:
    """The model that a trial runs in. The functions get its first network, which fixes n and the labels."""

    bandwidth: Callable[[AnyNetwork], int] | None = None
    faults: Callable[[AnyNetwork], Faults] | None = None
    max_rounds: int | None = None
    shuffle: int | None = None
    model: Any = None  # the scenario's, for the options that only a lone program has
    logs_faults: bool = False
    first_trial: int = 0


class Trial:
    """What a protocol runs its stages on. `index` counts trials from 0, and `coins` are this trial's.

    `crashed` holds the ids of the nodes that have crashed; a node program's output is None for them.
    It is also None for the `byzantine` ones. `is_first` tells the trial with which a run begins.
    """

    def __init__(
        self, backend: Backend, coins: Coins, conditions: Conditions, trace: TraceWriter | None = None
    ) -> None:
        self.coins, self.index = coins, coins.trial
        self._backend, self._conditions, self._trace = backend, conditions, trace
        self.is_first = self.index == conditions.first_trial
        self._main = Ledger(per_round=[] if self.is_first else None)
        self._apart = Ledger()
        self._constants: dict[str, Any] = {}
        self._assumptions: dict[str, None] = {}
        self._barriers: dict[str, None] = {}
        self.crashed: set[int] = set()
        self._first_network: AnyNetwork | None = None
        self._open_stage: str | None = None
        self._seconds = 0.0
        self._label = ""
        self.byzantine: set[int] = set()
        self._faults: Faults | None = None  # with the nodes that this trial drew
        self._wiring, self._ending = Wiring(), Ending()

    @property
    def rounds(self) -> int:
        """Those of the stages so far, without any that are `apart`."""
        return self._main.rounds

    def assume(self, assumption: str) -> None:
        """Declare something that the nodes rely on but did not learn by messages. Results list it."""
        self._assumptions[assumption] = None

    def declare(self, constants: Mapping[str, Any]) -> None:
        """List constants that all nodes know, but that reach a program only through its inputs."""
        self._constants.update(constants)

    def progress(self, text: str) -> None:
        """Show this in the progress line, beside the round, in place of the phase."""
        self._label = text
        self._backend.status(text)

    def run(
        self,
        network: AnyNetwork,
        program: Callable[..., Any],
        constants: Mapping[str, Any] | None = None,
        *,
        inputs: Inputs | None = None,
        name: str = "main",
        phases: Sequence[str] = (),
        rounds: int | None = None,
        relay: int = 1,
        apart: bool = False,
        keep: bool = False,
        copies: int | None = None,
    ) -> Any:
        """Run one stage. Returns a list of the nodes' outputs, or an array program's arrays, joined.

        With `keep`, they stay on the shards, and a `Kept` for each is returned by name.
        `constants` are the program's keyword arguments, and results list them. `inputs` adds an array
        per node, or a `Kept`, to the network's own. `name` is the first phase, and `phases` is their order.
        `rounds` is the stage's length, if all nodes know it in advance; if not, a stage that follows
        is marked as assuming a barrier. Each round counts `relay` times, for a network whose edges
        stand for paths; `relayed` really passes the messages on. A stage that is `apart` is reported beside
        the trial's rounds, not in them. An array program's network may be `copies` of the real one, side by
        side: they count as run one after another, each for `rounds`, or else until its last message.
        """
        constants, inputs = dict(constants or {}), inputs or {}
        _check_call(network, program, constants, inputs)
        self.declare(constants)
        if self._open_stage is not None:
            self._barriers[self._open_stage] = None
        self._open_stage = name if rounds is None else None
        if relay != 1:
            self.assume(f"stage '{name}' runs on edges that stand for paths: each round counts {relay} times")
        ledger = self._apart if apart else self._main
        ledger.declare(phases)
        clock = Clock(self._main.rounds + self._apart.rounds, relay)
        if copies and self._first_network is None:  # a bit limit in log n goes by the real network's size
            self._first_network = Network(
                np.zeros(len(network) // copies + 1, dtype=int), np.zeros(0, dtype=int)
            )
        job, max_rounds = self._job(network, program, constants, name, clock)
        network, job, inputs = _for_style(network, job, inputs)
        if copies:
            job, max_rounds = replace(job, copy_size=len(network) // copies), clock.start + max_rounds
        is_collective = keep or is_array_program(program)  # then nobody can tell who had halted
        ids, crash_rounds = (job.faults or Faults()).first_crashes()
        if job.faults and (back := [each.node for each in job.faults.crashes if each.rounds_down]):
            crash_rounds[np.isin(ids, back)] = NEVER
        if self._trace:
            self._trace.stage(name, _to_trace(network), clock, apart, job.wiring, self.coins)
            if is_array_program(program):
                self._trace.expect_crashes(ids, crash_rounds, clock)

        def gathered(round: int, outputs: list[Any] | None) -> Any:
            if outputs is None or is_collective:
                self.crashed.update(ids[crash_rounds <= clock.trial_round(round)].tolist())
                crashes = job.faults.crashes if job.faults else ()
                ledger.effects.update(each.key for each in crashes if each.round <= clock.trial_round(round))
            return outputs if outputs is None or keep else self._joined(outputs, network, job)

        ending = self._ending
        if watcher := ending.after_round:
            ending = ending._replace(
                after_round=lambda round, outputs: watcher(round, gathered(round, outputs))
            )
        is_idle = not len(network) and rounds is None  # an array program can yield with no node at all
        account = Ledger() if is_idle else ledger
        stage = Stage(self._backend, network, job, account, max_rounds, self._trace, self._label, ending)
        start, outputs, quiet_before = time.perf_counter(), None, ledger.quiet_rounds
        try:
            outputs = stage.run(inputs, keep)
        finally:
            self._seconds += time.perf_counter() - start
            outputs = gathered(stage.now, outputs)
        if stage.was_ended:
            self.assume(
                "the simulator ended the run, which it sees as a whole; the nodes did not know it was over"
            )
        if rounds is not None and stage.now > rounds:
            raise RunError(f"stage '{name}' declared {rounds} rounds and took {stage.now}")
        if rounds is not None or copies:  # the nodes wait for the round that they all know
            length = rounds * (copies or 1) if rounds is not None else sum(stage.copy_rounds.values())
            if more := relay * (length - stage.now):
                ledger.add_rounds(ledger.earliest({phases[-1] if phases else name}), more, more)
            if copies:
                ledger.quiet_rounds = quiet_before + relay * (length - stage.busy_copy_rounds)
        return outputs

    def _joined(self, outputs: list[Any], network: AnyNetwork, job: Job) -> Any:
        partition = self._backend.place(network)
        if is_array_program(job.program):
            return _join(outputs, partition, network)
        joined = [each for some in partition.join(outputs) for each in some]
        for position, id in enumerate(_ids_of(network, 0, len(network)).tolist() if job.faults else ()):
            if joined[position] is Absent:
                joined[position] = None
                if id not in self.byzantine:
                    self.crashed.add(id)
        return joined

    def observe(
        self,
        network: AnyNetwork,
        program: Callable[..., Any],
        constants: Mapping[str, Any] | None = None,
        *,
        inputs: Inputs | None = None,
        keep: bool = False,
    ) -> Any:
        """Run a program that is no part of the algorithm: a checker, a sum, or the laying out of an input.

        It is not counted, traced or limited, and meets no faults. Returns each shard's output, in a list
        whose order and length mean nothing; or with `keep`, a `Kept` for each output by name.
        """
        job = Job(program, constants or {}, self.coins, "checking")
        network, job, inputs = _for_style(network, job, inputs or {})
        return Stage(self._backend, network, job, Ledger(), NEVER, label=self._label).run(inputs, keep)

    def _job(
        self,
        network: AnyNetwork,
        program: Callable[..., Any],
        constants: dict[str, Any],
        name: str,
        clock: Clock,
    ) -> tuple[Job, int]:
        if self._first_network is None:
            self._first_network = network
        first, conditions = self._first_network, self._conditions
        bandwidth = conditions.bandwidth(first) if conditions.bandwidth else None
        faults = self._drawn(conditions.faults(first), network) if conditions.faults else None
        if faults and isinstance(self._ending.until, int):  # a shard would crash a node just after the end
            faults = faults.up_to(self._ending.until)
        # Under faults a program may spin for ever, and that should be found in seconds.
        max_rounds = conditions.max_rounds or (10_000 if faults else 1_000_000) + 100 * len(first)
        job = Job(program, constants, self.coins, name, clock, bandwidth, faults, self._trace is not None)
        return replace(
            job, wiring=self._wiring, logs_faults=conditions.logs_faults, shuffle=conditions.shuffle
        ), max_rounds

    def _drawn(self, faults: Faults, network: AnyNetwork) -> Faults:
        if self._faults is None:
            is_counted = any(each and each.exactly for each in (faults.liars, faults.lottery))
            self._faults = faults.with_counts_drawn(
                _ids_of(network, 0, len(network) * is_counted), self.coins
            )
            self.byzantine = set(self._faults.liars.nodes if self._faults.liars else ())
        starts = range(0, len(network), PIECE)
        pieces = (_ids_of(network, start, min(start + PIECE, len(network))) for start in starts)
        return self._faults.with_shares_drawn(pieces, self.coins)


def run_alone(
    trial: Trial,
    network: AnyNetwork,
    program: Any,
    constants: Mapping[str, Any],
    wiring: Wiring,
    ending: Ending,
) -> dict[int, Any]:
    """A trial of one stage. Its outputs, also for `after_round`, are by id, and lack the faulty nodes'."""
    if watcher := ending.after_round:
        ending = ending._replace(
            after_round=lambda round, outputs: watcher(round, _by_id(trial, outputs, network))
        )
    trial._wiring, trial._ending = wiring, ending
    return _by_id(trial, trial.run(network, program, constants), network)


def counts(trial: Trial) -> dict[str, Any]:
    """The engine's part of a trial's record."""
    main, apart = trial._main, trial._apart
    record: dict[str, Any] = {
        "rounds": main.rounds,
        "quiet_rounds": main.quiet_rounds,
        "messages": main.messages,
        "sends": main.sends,
        "bits": main.bits,
        "largest_message": max(main.largest_message, apart.largest_message),
        "phases": main.rows(),
        "apart": apart.rows(),
        "constants": trial._constants,
        "assumptions": list(trial._assumptions),
    }
    if trial._barriers:
        record["assumed_barriers"] = list(trial._barriers)
        record["assumptions"].append("a barrier between stages: all nodes are told when the earlier one ends")
    if trial._conditions.faults:
        record["faults"] = _fault_counts(trial, trial._faults or Faults())
    if main.per_round is not None:
        record["per_round"] = main.per_round
    return record


def effects(trial: Trial) -> set[str]:
    """The keys of the fault settings that struck."""
    return trial._main.effects | trial._apart.effects


def _fault_counts(trial: Trial, faults: Faults) -> dict[str, int]:
    """The first four are always there, and the others only if such a fault is set."""
    crashes = [*faults.crashes, *([faults.lottery.example] if faults.lottery else [])]
    counted = trial._main.faults + trial._apart.faults
    counted.update(crashed=len(trial.crashed), byzantine=len(trial.byzantine))
    kinds = {
        **dict.fromkeys(("lost", "cut", "delayed", "crashed"), True),
        "duplicated": faults.duplicate or any(fate.copy >= 0 for fate in faults.fates.values()),
        "recovered": any(each.rounds_down for each in crashes),
        **dict.fromkeys(("byzantine", "byzantine_messages"), faults.liars),
    }
    return {kind: counted[kind] for kind, is_set in kinds.items() if is_set}


def _by_id(trial: Trial, outputs: Any, network: AnyNetwork) -> dict[int, Any]:
    if not isinstance(outputs, list):
        columns = {} if outputs is None else outputs if isinstance(outputs, dict) else {"": outputs}
        if any(len(column) != len(network) for column in columns.values()):
            raise RunError(
                "an array program returns an array with one entry per node, or a dict of such arrays"
            )
        if isinstance(outputs, dict):
            outputs = rows(columns, np.arange(len(network)))
        else:
            outputs = [None] * len(network) if outputs is None else outputs.tolist()
    by_id = dict(zip(_ids_of(network, 0, len(network)).tolist(), outputs, strict=True))
    for id in trial.crashed | trial.byzantine:
        del by_id[id]
    return by_id


def _check_call(
    network: AnyNetwork, program: Callable[..., Any], constants: dict[str, Any], inputs: Inputs
) -> None:
    if inspect.iscoroutinefunction(program) or inspect.isasyncgenfunction(program):
        raise InputError(f"{program.__name__} is async; write a plain `def`, in which `yield` ends a round")
    try:
        inspect.signature(program).bind(None, **constants)
    except TypeError as error:
        name = getattr(program, "__name__", program)
        raise InputError(f"cannot call {name} with a node and {sorted(constants)}: {error}") from None
    check_yields(program)
    for name, values in inputs.items():
        if len(values) != len(network):
            raise RunError(f"input '{name}' has {len(values)} entries for {len(network)} nodes")


def _ids_of(network: AnyNetwork, start: int, stop: int) -> np.ndarray:
    return network.node_ids[start:stop] if isinstance(network, Network) else np.arange(start, stop)


def _for_style(network: AnyNetwork, job: Job, inputs: Inputs) -> tuple[AnyNetwork, Job, Inputs]:
    """What a node program needs beside its graph, and what an array program cannot have."""
    if is_array_program(job.program):
        faults = job.faults or Faults()
        for key, is_set in {
            "model.anonymous": job.wiring.anonymous,
            "model.clique": job.wiring.everyone is not None,
            "faults.byzantine": faults.liars,
            "faults.crash.recover": any(each.rounds_down for each in faults.crashes),
        }.items():
            if is_set:
                raise InputError(f"{key}: this needs a node program, and an array program is running")
    if isinstance(network, CompleteNetwork):
        if is_array_program(job.program) or job.wiring.anonymous:
            network = network.stored
        else:
            network, job = (
                network.bare,
                replace(job, wiring=replace(job.wiring, everyone=range(len(network)), is_complete=True)),
            )
    if isinstance(network, Network) and network.labels is not None and not is_array_program(job.program):
        labels = network.labels_of(network.node_ids)
        if any(type(label) is not int for label in labels) or labels != network.node_ids.tolist():
            inputs = {**inputs, LABEL: np.fromiter(labels, dtype=object, count=len(labels))}
    return network, job, inputs


def _to_trace(network: AnyNetwork) -> Network:
    if network.whole is None:
        raise InputError(f"trace: a sharded input is traced only up to {MOST_WHOLE:,} nodes and edges")
    return network.whole


def _join(outputs: list[Any], partition: Partition, network: AnyNetwork) -> Any:
    if all(output is None for output in outputs):
        return None
    try:
        if isinstance(outputs[0], dict):
            return {key: _join([output[key] for output in outputs], partition, network) for key in outputs[0]}
        runs = partition.join(outputs)
        if len(runs) == len(outputs) and isinstance(network, Network):  # perhaps an entry for each port
            runs = replace(partition, bounds=tuple(network.offsets[partition.edges].tolist())).join(outputs)
        return np.concatenate(runs)
    except (ValueError, TypeError, KeyError):
        raise RunError("an array program returns an array, or a dict of arrays, from every shard") from None
