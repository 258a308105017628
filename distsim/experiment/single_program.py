"""A single node or array program on a graph, as a protocol with one stage."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from distsim.engine.outputs import by_id
from distsim.engine.trial import Trial, execution_of
from distsim.experiment.estimates import metric_facts
from distsim.experiment.hook_calls import HookCaller, graph_on_ids, needing_no_directions, numbers
from distsim.experiment.protocol import Findings, Outcome, Protocol, Setup
from distsim.model.known import GLOBAL_CONSTANTS, with_known
from distsim.network.graph import NEXT, CompleteNetwork, Network
from distsim.plain import plain
from distsim.scenario.hooks import Hooks

Program = Callable[..., Any]


def single_program(
    program: Program, hooks: Hooks, network: Any, setup: Setup, params: Mapping[str, Any]
) -> Protocol:
    constants = dict(params)
    if hooks.prepare:
        is_anonymous = execution_of(setup).conditions.anonymous
        network, constants = _prepared(hooks.prepare, network, params, is_anonymous)
    constants = with_known(program, constants, lambda name: GLOBAL_CONSTANTS[name](network))
    if network.whole is not None:
        return _Judged(program, hooks, network, constants)
    if hooks != hooks.without_judges():
        setup.notice(
            "the checker, metrics, reference and bound were skipped: NetworkX cannot hold this graph"
        )
    return _Unjudged(program, hooks, network, constants)


class SingleProgram(Protocol):
    def __init__(self, program: Program, hooks: Hooks, network: Any, constants: dict[str, Any]) -> None:
        self.program, self.hooks, self.network, self.constants = program, hooks, network, constants
        self.caller = HookCaller(network, constants)

    def stage(self, trial: Trial, keep: bool = False) -> Any:
        for text in self.hooks.assumes:
            trial.assume(text)
        return trial.run(self.network, self.program, self.constants, keep=keep)


class _Judged(SingleProgram):
    def __init__(self, program: Program, hooks: Hooks, network: Any, constants: dict[str, Any]) -> None:
        super().__init__(program, hooks, network, constants)
        self._reference = numbers(self.caller.call(hooks.reference))
        if hooks.bound:
            self.round_bound = hooks.bound[0], float(self.caller.call(hooks.bound[1]))
        if hooks.message_bound:
            self.message_bound = hooks.message_bound[0], float(self.caller.call(hooks.message_bound[1]))

    def run(self, trial: Trial) -> Outcome:
        hooks, caller, execution = self.hooks, self.caller, execution_of(trial)
        outputs = by_id(self.stage(trial), self.network, execution.casualties.faulty)
        problem = execution.violation
        if not problem and (problem := caller.verdict(hooks.check, execution, outputs)) and execution.trace:
            culprits = caller.culprits(hooks.check, execution, outputs)
            execution.trace.blame(culprits, execution.program_rounds)

        def by_label() -> dict[str, Any]:
            shown = (
                caller.call(hooks.present, execution, outputs, whole=True)
                if hooks.present and not problem
                else outputs
            )
            if self.network.labels is None:
                return {"nodes": shown}
            return {"nodes": dict(zip(self.network.labels_of(list(shown)), shown.values(), strict=True))}

        metrics = {} if problem else numbers(caller.call(hooks.metrics, execution, outputs))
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


class _Unjudged(SingleProgram):
    """For a sharded graph that is too large for NetworkX: the outputs stay on the shards."""

    def run(self, trial: Trial) -> Outcome:
        kept = self.stage(trial, keep=True)
        faulty = trial.crashed | trial.byzantine

        def parts() -> Iterator[list[tuple[Any, ...]]]:
            ids, labels = itertools.count(), self.network.labels or range(len(self.network))
            for columns in zip(*(each.pieces() for each in kept.values()), strict=True):
                rows = zip(*(plain(column.tolist()) for column in columns), ids, strict=False)
                yield [("node", *kept), *((labels[id], *row) for *row, id in rows if id not in faulty)]

        def output() -> dict[str, Any]:
            rows = (row for part in parts() for row in part[1:])
            return {
                "nodes": {id: dict(zip(kept, row, strict=True)) if row[1:] else row[0] for id, *row in rows}
            }

        return Outcome(output=output, parts=parts if kept else None)

    def summarize(self, summary: Mapping[str, Any], evidence: Iterable[tuple[int, Any]]) -> Findings:
        return Findings(valid_means=None)


def _prepared(
    prepare: Callable[..., Any], before: Network, params: Mapping[str, Any], is_anonymous: bool
) -> tuple[Network, dict[str, Any]]:
    """The network with the attributes that the hook gave it, and the program's constants."""
    graph = graph_on_ids(before)
    with needing_no_directions():
        constants = dict(prepare(graph, **params) or {})
    for _, data in graph.nodes(data=True) if is_anonymous else ():
        data.pop("label", None)  # the hooks' own attribute would name the node
    if isinstance(before, CompleteNetwork):
        graph._adj = {node: {} for node in graph}
        return CompleteNetwork(len(before), before.labels, Network.from_networkx(graph).node_data), constants
    after = Network.from_networkx(graph, before.is_directed)
    turn = {NEXT: before.port_data[NEXT]} if NEXT in before.port_data else {}
    return replace(
        after, labels=before.labels, ids=before.ids, port_data={**after.port_data, **turn}
    ), constants
