"""The one way from a point to its trials, for the command, `simulate`, the search and the locality check."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from distsim.engine.backend import Backend
from distsim.engine.conditions import Conditions
from distsim.engine.execution import Execution
from distsim.engine.trace import TraceWriter
from distsim.engine.trial import Trial, counts, execution_of
from distsim.errors import InputError, RunError
from distsim.experiment.named_stages import run_named
from distsim.experiment.protocol import Outcome, Protocol, Setup, returned
from distsim.experiment.single_program import SingleProgram
from distsim.experiment.watching import Watcher
from distsim.model.arrangement import both_ways, oriented, with_ids
from distsim.model.coins import Coins
from distsim.network.graph import Network
from distsim.network.sharded import MOST_WHOLE, ShardedNetwork, is_too_large
from distsim.scenario.conditions import conditions_of
from distsim.scenario.document import Document
from distsim.scenario.hooks import Hook, Hooks, takes_graph
from distsim.scenario.needs import require_needs
from distsim.scenario.plan import Point, input_seed
from distsim.scenario.registry import Definition, has_stages
from distsim.scenario.schema import Model
from distsim.scenario.user_files import UserFiles
from distsim.store.saved import Saved

Notice = Callable[[str], None]


@dataclass
class Prepared:
    """A protocol that is set up for its input. It can be pickled, so that actors can run whole trials."""

    protocol: Protocol
    seed: int
    conditions: Conditions
    backend: Backend
    setup_record: dict[str, Any]
    hooks: Hooks
    until: Hook
    document: Document
    set_up_for: Callable[[Trial], Protocol] | None = None  # if each trial has ids of its own
    fresh_inputs: Point | None = None  # if each trial has an input of its own; this one has the first
    input_record: dict[str, Any] = field(default_factory=dict)  # then, that input's seed and sizes

    def for_trial(self, index: int, notice: Notice) -> "Prepared":
        """What to run this trial on: this, unless the trial has an input of its own to be set up for."""
        if self.fresh_inputs is None or index == self.fresh_inputs.scenario.first_trial:
            return self
        point = self.fresh_inputs.for_trial(index)
        instance = point.input.build(notice)
        if point.input.is_sharded:
            self.backend.place(getattr(instance, "network", instance))
        prepared = prepare(point, instance, self.backend, notice, shuffle=self.conditions.shuffle)
        conditions = replace(prepared.conditions, first_trial=self.conditions.first_trial)
        return replace(prepared, conditions=conditions, input_record=_input_record(point, instance))

    def bounds_and_setup(self) -> dict[str, Any]:
        """As a result records them."""
        protocol, setup = self.protocol, self.setup_record
        return {
            "bound": _bound_of(protocol, "round_bound"),
            **({"message_bound": _bound_of(protocol, "message_bound")} if protocol.message_bound else {}),
            "setup": {
                "phases": setup["phases"] + setup["apart"],
                **{key: setup[key] for key in ("largest_message", "constants", "assumptions")},
            },
        }

    def new_trial(self, index: int, trace: TraceWriter | None = None, **changes: Any) -> Trial:
        """`changes` are to the conditions."""
        return Trial(self.backend, Coins(self.seed, index), replace(self.conditions, **changes), trace)

    def run(self, trial: Trial, params: Mapping[str, Any] | None = None) -> Outcome:
        """`params` come from a time budget. The trial has its counts afterwards, even if this raises."""
        execution = execution_of(trial)
        with _placing_errors(self.document):
            protocol = self.set_up_for(trial) if self.set_up_for else self.protocol
            watcher = self._watcher(protocol, execution)
            execution.watcher = watcher
            outcome = _outcome(protocol, trial, params or {})
            outcome = watcher.added_to(outcome) if watcher else outcome
            execution.take_measures()
        if outcome.problem and (cause := _likely_cause(execution)):
            return replace(outcome, problem=f"{outcome.problem}. {cause}")
        return outcome

    def _watcher(self, protocol: Protocol, execution: Execution) -> Watcher | None:
        if not (self.hooks.watch or self.hooks.invariant or self.until):
            return None
        caller = protocol.caller if isinstance(protocol, SingleProgram) else None
        return Watcher(self.hooks, self.until, execution, caller)


def prepare(
    point: Point,
    instance: Any,
    backend: Backend,
    notice: Notice,
    saved: Saved | None = None,
    shuffle: int | None = None,
) -> Prepared:
    """Arrange the input as the model asks, and set the protocol up. Its set-up runs on `backend` too."""
    scenario, definition, model = point.scenario, point.definition, point.scenario.model
    document, until = replace(point.document, data=None), model.until if callable(model.until) else None
    conditions = replace(
        conditions_of(model, scenario.faults, document),
        measures=tuple(dict.fromkeys(scenario.measures)),
        first_trial=scenario.first_trial,
        shuffle=shuffle,
        run_named=run_named,
        # The built-in protocols keep the coins that they were released with.
        checks_coins=definition.has_stages
        and not definition.target.__module__.startswith("distsim_protocols."),
    )
    input_record = _input_record(point, instance) if point.has_input_per_trial else {}
    with _placing_errors(document):
        if point.input.is_sharded:
            instance = _gathered_if_needed(definition, instance, model, notice)
        require_needs(definition.name, definition.hooks.needs, model, instance)
        if isinstance(instance, Network):
            instance = (
                both_ways(instance) if model.directed else oriented(instance) if model.oriented else instance
            )
        elif not isinstance(instance, ShardedNetwork):
            conditions = replace(conditions, renumbers=_renumbering(definition, model))
        maker = _Maker(definition.target, definition.hooks, point.params, instance, model.ids)
        setup = Setup(backend, point.seed, conditions, point.files, notice, saved)
        protocol = maker.protocol(setup, setup.coins)
    prepared = Prepared(
        protocol, point.seed, conditions, backend, counts(setup), definition.hooks, until, document
    )
    if isinstance(instance, Network) and model.ids == "random":
        prepared.set_up_for = partial(maker.anew, point.files)
    if point.has_input_per_trial:
        prepared.fresh_inputs, prepared.input_record = replace(point, document=document), input_record
    return prepared


def _input_record(point: Point, instance: Any) -> dict[str, Any]:
    seed = input_seed(point.scenario.seed, point.scenario.first_trial)
    return {"input_seed": seed, "input": point.definition.input_kind.describe(instance)}


def _bound_of(protocol: Protocol, name: str) -> dict[str, Any] | None:
    if getattr(protocol, name) is None:
        return None
    try:
        label, value = getattr(protocol, name)
        return {"label": str(label), "value": float(value), "caveat": protocol.bound_caveat}
    except (TypeError, ValueError):
        raise RunError(f'{name} is a formula and its value, such as ("log2 n", 10.0)') from None


@dataclass(frozen=True)
class _Maker:
    """Sets a protocol up. One whose input is a graph gets that graph with the ids that the model asks for."""

    target: Any
    hooks: Hooks
    params: dict[str, Any]
    instance: Any
    ids: str

    def protocol(self, setup: Setup, coins: Coins) -> Protocol:
        instance = (
            with_ids(self.instance, self.ids, coins) if isinstance(self.instance, Network) else self.instance
        )
        if has_stages(self.target):
            return self.target(instance, setup, **self.params)
        return SingleProgram(self.target, self.hooks, instance, setup, self.params)

    def anew(self, files: UserFiles, trial: Trial) -> Protocol:
        """The point has given the set-up's notices and counts already."""
        execution = execution_of(trial)
        setup = Setup(execution.backend, trial.coins.seed, execution.conditions, files, lambda text: None)
        return self.protocol(setup, trial.coins)


def _gathered_if_needed(definition: Definition, instance: Any, model: Model, notice: Notice) -> Any:
    hooks = definition.hooks
    if (hooks.watch or hooks.invariant or callable(model.until)) and instance.whole is None:
        raise InputError("input.sharded: this graph is too large to gather its outputs after every round")
    takes_sharded = (
        definition.target.takes_sharded if definition.has_stages else not takes_graph(hooks.prepare)
    )
    # To its nodes, an edge is the same as two opposite arcs. Only central code can tell them apart.
    needs_arcs = model.directed and (
        definition.has_stages or (hooks.on_networkx and not is_too_large(instance))
    )
    is_rearranged = isinstance(instance, ShardedNetwork) and (
        model.oriented or (needs_arcs and not instance.directed)
    )
    if takes_sharded and not is_rearranged and model.ids == "ordered":
        return instance
    if instance.whole is None:
        raise InputError(
            f"input.sharded: {definition.name} needs its whole input in one process, and this one has "
            f"more than {MOST_WHOLE:,} nodes and edges. Leave out input.sharded"
        )
    notice(f"{definition.name} needs its whole input in one process, so that was gathered")
    return instance.whole


def _renumbering(definition: Definition, model: Model) -> Any:
    """For an input that is no graph. The keys that rearrange a graph are refused."""
    for key, is_set in {
        "directed": model.directed,
        "oriented": model.oriented,
        "ids": model.ids == "labels",
    }.items():
        if is_set:
            takes = f"{definition.name} takes a {definition.input_kind.name}"
            raise InputError(f"model.{key}: this needs a graph as the input, and {takes}")
    return None if model.ids == "ordered" else model.ids


def _outcome(protocol: Protocol, trial: Trial, params: Mapping[str, Any]) -> Outcome:
    execution = execution_of(trial)
    try:
        return returned(protocol.run(trial, **params), Outcome, "run")
    except (RunError, TypeError, LookupError, AttributeError) as error:
        # A protocol cannot be expected to go on from outputs that are not there.
        if execution.violation or (execution.ended_empty and not isinstance(protocol, SingleProgram)):
            return Outcome(f"model.until ended stage '{execution.ended_empty}' before it had any outputs")
        if isinstance(error, RunError) and (cause := _likely_cause(execution)):
            error.args = (f"{error}\n{cause}",)
        raise


def _likely_cause(execution: Execution) -> str | None:
    """Of a failure, where the model lets messages be late or missing. Most programs count on neither."""
    conditions = execution.conditions
    if execution.main.queued and not conditions.synchronizer:
        return (
            "Messages waited in queues and came late; model.synchronizer: true hides that from a node "
            "program, and model.overflow: stretch from any program"
        )
    if conditions.links:
        return "Links came and went under model.links, which only a program that is written for it withstands"
    return None


@contextmanager
def _placing_errors(document: Document) -> Iterator[None]:
    """A protocol names the key at fault by starting its message with it, as in "params.d: ..."."""
    try:
        yield
    except InputError as error:
        key, colon, cause = str(error).partition(": ")
        if colon and key.split(".")[0] in ("params", "input", "model", "measures") and " " not in key:
            raise document.error(tuple(key.split(".")), cause) from None
        raise
