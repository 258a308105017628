"""Makes a protocol of a single node or array program on a graph."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any

from distsim.engine.loop import Ending
from distsim.engine.trial import Trial
from distsim.errors import InputError
from distsim.experiment.estimates import format_estimate
from distsim.experiment.lone_program import LoneProgram, numbers, until_of
from distsim.experiment.protocol import Findings, Outcome, Protocol, Setup
from distsim.experiment.shrinking import blamed
from distsim.network.graph import Network
from distsim.network.sharded import MOST_WHOLE, ShardedNetwork
from distsim.plain import plain
from distsim.scenario.hooks import Hooks
from distsim.scenario.registry import Definition
from distsim.scenario.schema import Model


def create_protocol(
    definition: Definition, instance: Any, setup: Setup, params: Mapping[str, Any], is_sharded: bool = False
) -> Protocol:
    hooks = definition.hooks
    rearranges = {"ids", "directed", "oriented"}.intersection(model_of(setup).for_lone_programs)
    if is_sharded and not (
        definition.target.takes_sharded if hooks is None else not (hooks.prepare or rearranges)
    ):
        if (instance := instance.whole) is None:
            raise InputError(
                f"input.sharded: {definition.name} needs its whole input in one process, and this one has "
                f"more than {MOST_WHOLE:,} nodes and edges. Leave out input.sharded"
            )
        setup.notice(f"{definition.name} needs its whole input in one process, so that was gathered")
    if hooks is None:
        return definition.target(instance, setup, **params)
    if instance.whole is None:
        return UnjudgedProtocol(definition.target, hooks, instance, setup, **params)
    return FunctionProtocol(definition.target, hooks, instance, setup, **params)


class FunctionProtocol(Protocol):
    def __init__(
        self, program: Callable[..., Any], hooks: Hooks, network: Network, setup: Setup, /, **params: Any
    ) -> None:
        self._hooks, self._model = hooks, model_of(setup)
        self._arrange = partial(LoneProgram, program, hooks, network, params, self._model)
        self._lone = lone = self._arrange(setup.coins)
        self._reference = numbers(lone.call(hooks.reference))
        if hooks.bound:
            self.round_bound = hooks.bound[0], float(lone.call(hooks.bound[1]))
        if hooks.message_bound:
            self.message_bound = hooks.message_bound[0], float(lone.call(hooks.message_bound[1]))

    def run(self, trial: Trial) -> Outcome:
        hooks, lone, reference = self._hooks, self._lone, self._reference
        if self._model.ids == "random":
            lone = self._arrange(trial.coins)
            reference = numbers(lone.call(hooks.reference))
        outputs, problem, series = lone.run(trial)
        judge = hooks.invariant if problem else hooks.check
        problem = problem or lone.verdict(hooks.check, trial, outputs)
        if problem and trial._trace:
            trial._trace.blame(blamed(partial(lone.verdict, judge, trial), outputs), trial._main.rounds)

        def by_label() -> dict[str, Any]:
            shown = (
                lone.call(hooks.present, trial, outputs, whole=True)
                if hooks.present and not problem
                else outputs
            )
            return {"nodes": dict(zip(lone.network.labels_of(list(shown)), shown.values(), strict=True))}

        metrics = {} if problem else numbers(lone.call(hooks.metrics, trial, outputs))
        evidence = list(by_label()["nodes"].items()) if trial.is_first else None
        return Outcome(problem, metrics, reference, by_label, evidence, series=series)

    def summarize(self, summary: Mapping[str, Any], evidence: Iterable[tuple[int, Any]]) -> Findings:
        _, rows = next(iter(evidence), (None, None))
        facts = {}
        for name, stats in summary["metrics"].items():
            beside = (
                f" (reference {summary['reference'][name]['mean']:.6g})"
                if name in summary["reference"]
                else ""
            )
            facts[name.replace("_", " ")] = f"{_shown(stats)}{beside}"
        for name, stats in summary["reference"].items():
            if name not in summary["metrics"]:
                facts[f"reference {name.replace('_', ' ')}"] = f"{stats['mean']:.6g}"
        return Findings(
            facts=facts,
            headline=list(summary["metrics"])[:2],
            valid_means="valid" if self._hooks.check or self._hooks.invariant else None,
            solution=[("node", "output"), *rows] if rows is not None else (),
        )


class UnjudgedProtocol(Protocol):
    """The same for a sharded graph that is too large for NetworkX: the outputs stay on the shards."""

    def __init__(
        self,
        program: Callable[..., Any],
        hooks: Hooks,
        network: ShardedNetwork,
        setup: Setup,
        /,
        **params: Any,
    ) -> None:
        model = model_of(setup)
        if callable(model.until) or hooks.watch or hooks.invariant:
            raise InputError("input.sharded: this graph is too large to gather its outputs after every round")
        self._lone, self._ending = (
            LoneProgram(program, hooks, network, params, model, setup.coins),
            Ending(until_of(program, model)),
        )
        if hooks != Hooks(assumes=hooks.assumes, model=hooks.model):
            setup.notice(
                "the checker, metrics, reference and bound were skipped: NetworkX cannot hold this graph"
            )

    def run(self, trial: Trial) -> Outcome:
        lone = self._lone
        for text in lone.hooks.assumes:
            trial.assume(text)
        trial._wiring, trial._ending = lone.wiring, self._ending
        kept = trial.run(lone.network, lone.program, lone.constants, keep=True)
        faulty = trial.crashed | trial.byzantine

        def parts() -> Iterator[list[tuple[Any, ...]]]:
            ids = itertools.count()
            for columns in zip(*(each.pieces() for each in kept.values()), strict=True):
                rows = zip(*(plain(column.tolist()) for column in columns), ids, strict=False)
                yield [("node", *kept), *((id, *row) for *row, id in rows if id not in faulty)]

        def output() -> dict[str, Any]:
            rows = (row for part in parts() for row in part[1:])
            return {
                "nodes": {id: dict(zip(kept, row, strict=True)) if row[1:] else row[0] for id, *row in rows}
            }

        return Outcome(output=output, parts=parts if kept else None)

    def summarize(self, summary: Mapping[str, Any], evidence: Iterable[tuple[int, Any]]) -> Findings:
        return Findings(valid_means=None)


def _shown(stats: Mapping[str, Any]) -> str:
    return f"{stats['mean']:.6g}" if stats["min"] == stats["max"] else format_estimate(stats)


def model_of(setup: Setup) -> Any:
    return setup._conditions.model or Model.model_validate({})
