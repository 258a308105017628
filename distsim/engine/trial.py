"""What a protocol runs its stages on."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from distsim.engine.backend import Backend, Inputs
from distsim.engine.conditions import Conditions
from distsim.engine.execution import Execution
from distsim.engine.renumbering import Renumbering
from distsim.engine.stage import Stage
from distsim.engine.trace import TraceWriter
from distsim.model.coins import Coins
from distsim.model.known import GLOBAL_CONSTANTS, with_known
from distsim.network.sharded import AnyNetwork


class Trial:
    """One run of a protocol, on which it runs its stages one after the other.

    Attributes:
        index: Its number, from 0.
        is_first: Whether the run begins with this trial.
        coins: Its coins. `coins.uniform(stream, ids, draw)` gives those of some nodes, for a sequential
            reference, and `coins.shared(stream)` gives one that belongs to no node.
    """

    def __init__(
        self, backend: Backend, coins: Coins, conditions: Conditions, trace: TraceWriter | None = None
    ) -> None:
        self.coins, self.index, self.is_first = coins, coins.trial, coins.trial == conditions.first_trial
        self._execution = Execution(backend, coins, conditions, trace)
        self._renumbering = conditions.renumbers and Renumbering(self._execution, conditions.renumbers)
        self._observed: AnyNetwork | None = None

    @property
    def rounds(self) -> int:
        """Those of the stages so far, without any that are `apart`."""
        return self._execution.main.rounds

    @property
    def crashed(self) -> set[int]:
        """The ids of the nodes that have crashed. A node program's output is None for them."""
        return self._own_ids(self._execution.casualties.crashed)

    @property
    def crashed_outputs(self) -> dict[int, Any]:
        """By id, what the nodes that crashed in the latest stage had in `output` by then, if anything."""
        outputs = self._execution.casualties.outputs()
        return {own: output for id, output in outputs.items() for own in self._own_ids({id})}

    @property
    def byzantine(self) -> set[int]:
        """The ids of the nodes that lie. Their output is None too."""
        return self._own_ids(self._execution.casualties.byzantine)

    @property
    def bandwidth(self) -> int | None:
        """The bits that an edge carries each way in a round, or None in the LOCAL model.

        A limit such as `8 log n` goes by the first network, so ask after running or observing a stage.
        """
        bits, network = self._execution.conditions.bandwidth, self._execution.first_network
        network = self._observed if network is None else network
        return None if bits is None or network is None else bits(network)

    def assume(self, assumption: str) -> None:
        """Declare an `assumption`: something that the nodes rely on, but did not learn by messages."""
        self._execution.assume(assumption)

    def declare(self, constants: Mapping[str, Any]) -> None:
        """List `constants` that all nodes know, but that reach a program only through its inputs."""
        self._execution.constants.update(constants)

    def progress(self, text: str) -> None:
        """Show this `text` in the progress line, in place of the phase."""
        self._execution.label = text
        self._execution.backend.status(text)

    def run(
        self,
        network: AnyNetwork,
        program: Callable[..., Any] | str,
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
        stream: str = "",
    ) -> Any:
        """Run one stage: one program on one network.

        Args:
            network: The nodes and edges that it runs on.
            program: A node program or an array program, or the name of a protocol on graphs.
            constants: The program's keyword arguments, or the named protocol's params. Every node knows
                them, so results list them. A missing `n` or `max_degree` is the network's.
            inputs: By name, an array with an entry per node, or a `Kept`. They join the network's own.
            name: The stage's name, which is also its first phase.
            phases: Its phases, in their order.
            rounds: Its length, if all nodes know that in advance. Otherwise a stage that follows is
                listed as assuming a barrier.
            relay: How many times each round counts, on a network whose edges stand for paths. That is
                listed as an assumption; `relayed` really passes the messages on.
            apart: Report the stage beside the trial's rounds, and not in them.
            keep: Leave the outputs on the shards.
            copies: For an array program whose network is this many copies of the real one, side by side.
                They count as run one after another, each for `rounds`, or else until its last message.
            stream: A name for the stage's coins. Stages with the same stream draw the same coins.

        Returns:
            A list of the nodes' outputs, or an array program's arrays. With `keep`, a `Kept` by name.
        """
        given = dict(constants or {}), inputs or {}
        own: Any = program
        stage = Stage(network, own, *given, name, phases, rounds, relay, apart, keep, copies, str(stream))
        if isinstance(program, str) and (run_named := self._execution.conditions.run_named):
            return run_named(self, program, stage)
        return run_stage(self, stage)

    def observe(
        self,
        network: AnyNetwork,
        program: Callable[..., Any],
        constants: Mapping[str, Any] | None = None,
        *,
        inputs: Inputs | None = None,
        keep: bool = False,
    ) -> Any:
        """Run a `program` that is no part of the algorithm: a checker, a sum, or the laying out of an input.

        It is not counted, traced or limited, and meets no faults. `network`, `constants`, `inputs` and `keep`
        are as for `run`.

        Returns:
            Each shard's output, in a list whose order and length mean nothing. With `keep`, a `Kept` by name.
        """
        self._observed = network
        return self._execution.observe(Stage(network, program, constants or {}, inputs or {}, keep=keep))

    def _own_ids(self, ids: set[int]) -> set[int]:
        return self._renumbering.old_ids(ids) if self._renumbering else ids


def execution_of(trial: Trial) -> Execution:
    """The engine's side of a trial. It is no attribute, since that would show it to protocols."""
    return trial._execution


def run_stage(trial: Trial, stage: Stage) -> Any:
    def value_of(name: str) -> int:
        return GLOBAL_CONSTANTS[name](stage.network)

    constants = with_known(stage.program, stage.constants, value_of, only_required=True)
    return (trial._renumbering or trial._execution).run(replace(stage, constants=constants))


def counts(trial: Trial) -> dict[str, Any]:
    return trial._execution.record()
