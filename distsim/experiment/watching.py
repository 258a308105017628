"""The user's functions that look at the outputs after every round: `watch`, `invariant` and `until`."""

from dataclasses import replace
from typing import Any

import numpy as np

from distsim.engine.execution import Execution
from distsim.engine.stage import Stage
from distsim.errors import RunError
from distsim.experiment.hook_calls import HookCaller, Outputs, numbers
from distsim.experiment.protocol import Outcome
from distsim.scenario.hooks import Hook, Hooks

_MOST_POINTS = 1000  # of a watched series


class Watcher:
    """Watches each stage of one trial. A single program brings its own `caller`, which keeps its graph."""

    def __init__(self, hooks: Hooks, until: Hook, trial: Execution, caller: HookCaller | None) -> None:
        self._hooks, self._until, self._trial = hooks, until, trial
        self._own_caller = caller
        self._current: tuple[Stage, HookCaller] | None = None
        self._series: dict[str, list[tuple[int, Any]]] = {}

    def __call__(self, stage: Stage, round: int, outputs: Outputs) -> bool:
        caller, trial = self._caller_for(stage), self._trial
        self._record(round, numbers(caller.call(self._hooks.watch, trial, outputs, is_per_round=True)))
        invariant = self._hooks.invariant
        if not trial.violation and (problem := caller.verdict(invariant, trial, outputs, is_per_round=True)):
            trial.violation = f"after round {round}, the invariant fails: {problem}"
            if trial.trace:
                trial.trace.blame(caller.culprits(invariant, trial, outputs, is_per_round=True), round)
        return bool(trial.violation or caller.call(self._until, trial, outputs, is_per_round=True))

    def added_to(self, outcome: Outcome) -> Outcome:
        series = {name: _thinned(points) for name, points in self._series.items()}
        return replace(
            outcome, problem=self._trial.violation or outcome.problem, series={**series, **outcome.series}
        )

    def _caller_for(self, stage: Stage) -> HookCaller:
        if self._current is None or self._current[0] is not stage:
            self._current = stage, self._own_caller or HookCaller(stage.network, stage.constants)
        return self._current[1]

    def _record(self, round: int, values: dict[str, Any]) -> None:
        for name, value in values.items():
            if not isinstance(value, int | float | np.number | np.bool_):
                raise RunError(f"`watch` returns numbers, and its '{name}' is a {type(value).__name__}")
            points = self._series.setdefault(name, [])
            if not points or points[-1][1] != value:  # which rounds are executed depends on the sharding
                points.append((round, value))


def _thinned(points: list[tuple[int, float]]) -> dict[str, Any]:
    """The rounds after which the value changed, and the new values."""
    step = -(-len(points) // _MOST_POINTS)
    rounds, values = zip(*points[:-1:step], points[-1], strict=True)
    return {"rounds": rounds, "values": values}
