"""Runs a point's trials under faults of the search's choosing."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from distsim.engine.backend import LocalBackend
from distsim.engine.execution import Execution
from distsim.engine.trial import execution_of
from distsim.errors import InputError, RunError, Stall
from distsim.experiment.preparation import Prepared, prepare
from distsim.experiment.trials import protocol_code
from distsim.network.graph import Network
from distsim.scenario.conditions import faults_of
from distsim.scenario.options import validate
from distsim.scenario.plan import Point
from distsim.scenario.schema import FaultOptions, Model
from distsim.search.patterns import Patterns
from distsim.search.spelling import Fault


class Attempt(NamedTuple):
    """The `kind` of its failure is None if it passed."""

    trial: Execution
    kind: Literal["rejection", "stall", "exception"] | None
    problem: str | None

    @property
    def line(self) -> str:
        """Where an exception was raised."""
        return (self.problem or "").partition("\n")[2] if self.kind == "exception" else ""


@dataclass
class Attempts:
    """Picklable, so that actors can take batches of runs. It has `patterns` if they are known in advance."""

    prepared: Prepared
    model: Model
    faults: FaultOptions
    trials: range
    patterns: Patterns | None = None
    _last: tuple[int, Prepared] | None = None

    def joined_with(self, pattern: Sequence[Fault]) -> FaultOptions:
        """The scenario's faults, with the pattern's after them."""
        section: dict[str, list[Any]] = {}
        for kind, entry in pattern:
            section.setdefault(kind, []).append(entry)
        more = self.checked(section)
        joined = {kind: getattr(self.faults, kind) + getattr(more, kind) for kind in section}
        return self.faults.model_copy(update=joined)

    def checked(self, section: Mapping[str, Any]) -> FaultOptions:
        return validate(FaultOptions, section, self.prepared.document, ("faults",))

    def first_network(self) -> Network:
        """Of a protocol that makes its own networks: the one whose labels name the faults."""
        network = self.run(self.trials[0], self.faults).trial.first_network
        if not isinstance(network, Network):
            raise self.prepared.document.error(
                ("exhaustive",), "the protocol runs no stage on a whole network"
            )
        return network

    def _prepared_for(self, index: int) -> Prepared:
        """Shrinking runs one trial many times, and should not make that trial's input anew each time."""
        if self._last is None or self._last[0] != index:
            with protocol_code():
                self._last = index, self.prepared.for_trial(index, lambda text: None)
        return self._last[1]

    def run(self, index: int, faults: FaultOptions, **changes: Any) -> Attempt:
        """`changes` are to the conditions."""
        resolved = faults_of(faults, self.model, self.prepared.document)
        prepared = self._prepared_for(index)
        trial = prepared.new_trial(index, faults=resolved, first_trial=-1, **changes)
        execution = execution_of(trial)
        try:
            with protocol_code():
                problem = prepared.run(trial).problem
        except Stall as stall:
            return Attempt(execution, "stall", f"stalled: {stall.reason}")
        except RunError as error:
            return Attempt(execution, "exception", str(error))
        return Attempt(execution, None if problem is None else "rejection", problem)


def attempts_of(point: Point, notice: Callable[[str], None]) -> Attempts:
    scenario, document = point.scenario, point.document
    if point.input.is_sharded:
        raise document.error(("input", "sharded"), "a search for a counterexample needs the whole input")
    with protocol_code():
        instance = point.input.build(notice)
        prepared = prepare(point, instance, LocalBackend(), notice)
    faults = scenario.faults or FaultOptions.model_validate({})
    attempts = Attempts(prepared, scenario.model, faults, scenario.trial_numbers)
    if budget := scenario.exhaustive:
        network = instance if isinstance(instance, Network) else attempts.first_network()
        try:
            attempts.patterns = None if budget.delays else Patterns(network, scenario.model, budget)
        except InputError as error:
            raise document.error(("exhaustive",), str(error)) from None
    return attempts
