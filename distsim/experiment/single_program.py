"""A single node or array program on a graph, as a protocol with one stage."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from distsim.engine.execution import Execution
from distsim.engine.outputs import StageOutputs
from distsim.engine.trial import Trial, execution_of
from distsim.experiment.estimates import metric_facts
from distsim.experiment.hook_calls import HookCaller, graph_on_ids, needing_no_directions, numbers
from distsim.experiment.protocol import Findings, Outcome, Protocol, Setup
from distsim.model.known import GLOBAL_CONSTANTS, with_known
from distsim.network.attributes import NEXT
from distsim.network.graph import CompleteNetwork, Network
from distsim.network.sharded import MOST_WHOLE, is_too_large
from distsim.plain import plain
from distsim.scenario.hooks import Hooks, takes_graph

Program = Callable[..., Any]

_SLOW_IN_NETWORKX = 1_000_000  # nodes and edges
_ARRAY_HOOKS = "A checker or a metric that is an array program runs on the shards instead"


class SingleProgram(Protocol):
    """The outputs on a graph that is too large to gather stay on the shards, and are written in parts."""

    def __init__(
        self, program: Program, hooks: Hooks, network: Any, setup: Setup, params: Mapping[str, Any]
    ) -> None:
        central = execution_of(setup)
        network, constants = _prepared(hooks, network, central, params)
        constants = with_known(program, constants, lambda name: GLOBAL_CONSTANTS[name](network))
        hooks = _affordable(hooks, network, setup.notice)
        self.program, self.hooks, self.network, self.constants = program, hooks, network, constants
        self.caller = caller = HookCaller(network, constants)
        if hooks.arrays_if and not caller.before_trials(hooks.arrays_if, central):
            self.hooks = replace(hooks, arrays=None)
        self._reference = numbers(caller.before_trials(hooks.reference, central))
        if hooks.bound:
            self.round_bound = hooks.bound[0], float(caller.before_trials(hooks.bound[1], central))
        if hooks.message_bound:
            label, bound = hooks.message_bound
            self.message_bound = label, float(caller.before_trials(bound, central))

    def run(self, trial: Trial) -> Outcome:
        hooks, caller, execution = self.hooks, self.caller, execution_of(trial)
        for text in hooks.assumes:
            trial.assume(text)
        is_kept = is_too_large(self.network)
        program = hooks.arrays if hooks.arrays and _forms_agree(execution, self.network) else self.program
        returned = trial.run(self.network, program, self.constants, keep=is_kept)
        outputs = StageOutputs(returned, self.network, execution.casualties.faulty, is_kept)
        problem = execution.violation or caller.problem(hooks.check, execution, outputs)
        metrics = {} if problem else numbers(caller.after_trial(hooks.metrics, execution, outputs))
        pieces = partial(self._presented, None if problem else hooks.present, execution, outputs)

        def by_label() -> dict[str, Any]:
            return {"nodes": {label: each for piece in pieces() for label, each in piece}}

        if is_kept:
            parts = partial(_parts, pieces, list(returned)) if returned else None
            return Outcome(problem, metrics, self._reference, by_label, parts=parts)
        evidence = list(by_label()["nodes"].items()) if trial.is_first else None
        return Outcome(problem, metrics, self._reference, by_label, evidence)

    def summarize(self, summary: Mapping[str, Any], evidence: Iterable[tuple[int, Any]]) -> Findings:
        _, rows = next(iter(evidence), (None, None))
        return Findings(
            facts=metric_facts(summary["metrics"], summary["reference"]),
            headline=list(summary["metrics"])[:2],
            valid_means="valid" if self.hooks.check or self.hooks.invariant else None,
            solution=[("node", "output"), *rows] if rows is not None else (),
        )

    def _presented(
        self, present: Any, execution: Execution, outputs: StageOutputs
    ) -> Iterator[Iterable[tuple[Any, Any]]]:
        """Labels with their outputs as they are stored, a piece at a time."""
        if takes_graph(present):
            shown = self.caller.call(present, execution, outputs.by_id, whole=True)
            yield zip(self.network.labels_of(list(shown)), shown.values(), strict=True)
            return
        convert = self.caller.after_trial(present, execution, outputs)
        for ids, values in outputs.pieces():
            yield zip(self.network.labels_of(ids), convert(values) if convert else values, strict=True)


def _forms_agree(execution: Execution, network: Any) -> bool:
    """Whether a program's array form gives all that its node form would: outputs, counts and replay."""
    model = execution.conditions
    is_looked_into = execution.trace or execution.watcher or model.until is not None
    meets_surprises = model.faults or model.links or (model.bandwidth and model.overflow == "queue")
    needs_nodes = (
        model.anonymous or model.clique or model.synchronizer or set(model.measures) - {"congestion"}
    )
    return len(network) > 0 and not (is_looked_into or meets_surprises or needs_nodes)


def _parts(pieces: Callable[[], Iterable[Any]], names: list[str]) -> Iterator[list[tuple[Any, ...]]]:
    for piece in pieces():
        if len(names) == 1:
            yield [("node", *names), *((label, plain(output)) for label, output in piece)]
        else:
            yield [("node", *names), *((label, *plain(list(map(row.get, names)))) for label, row in piece)]


def _affordable(hooks: Hooks, network: Any, notice: Callable[[str], None]) -> Hooks:
    """Without the hooks that take a NetworkX graph, if no process can hold that."""
    if not (central := hooks.on_networkx):
        return hooks
    names = ", ".join(f"`{name}`" for name in central)
    if is_too_large(network):
        too_many = f"more than {MOST_WHOLE:,} nodes and edges"
        notice(f"skipped {names}: NetworkX cannot hold a sharded graph of {too_many}. {_ARRAY_HOOKS}")
        left_out: dict[str, Any] = dict.fromkeys(central)
        return replace(hooks, **left_out)
    if len(network) + network.edge_count > _SLOW_IN_NETWORKX and not isinstance(network, CompleteNetwork):
        notice(f"a NetworkX graph is built for {names}, which is slow at this size. {_ARRAY_HOOKS}")
    return hooks


def _prepared(
    hooks: Hooks, before: Any, central: Execution, params: Mapping[str, Any]
) -> tuple[Any, dict[str, Any]]:
    """The network with the attributes that the `prepare` hook gave it, and the program's constants."""
    if hooks.prepare is None:
        return before, dict(params)
    if not takes_graph(hooks.prepare):
        return before, dict(HookCaller(before, {}).before_trials(hooks.prepare, central, params) or {})
    graph = graph_on_ids(before)
    with needing_no_directions():
        constants = dict(hooks.prepare(graph, **params) or {})
    for _, data in graph.nodes(data=True) if central.conditions.anonymous else ():
        data.pop("label", None)  # the hooks' own attribute would name the node
    if isinstance(before, CompleteNetwork):
        graph._adj = {node: {} for node in graph}
        return CompleteNetwork(len(before), before.labels, Network.from_networkx(graph).node_data), constants
    after = Network.from_networkx(graph, before.is_directed)
    turn = {NEXT: before.port_data[NEXT]} if NEXT in before.port_data else {}
    return replace(
        after, labels=before.labels, ids=before.ids, port_data={**after.port_data, **turn}
    ), constants
