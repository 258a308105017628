"""Runs a point's trials under faults of the search's choosing."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from distsim.engine.execution import Execution
from distsim.engine.trial import execution_of
from distsim.errors import RunError, Stall
from distsim.experiment.preparation import Prepared
from distsim.experiment.trials import protocol_code
from distsim.network.graph import Network
from distsim.scenario.conditions import faults_of
from distsim.scenario.options import validate
from distsim.scenario.schema import FaultOptions, Model
from distsim.search.patterns import Patterns

_MOST_IN_A_BATCH, _FEWEST_BATCHES = 200, 64


class Attempt(NamedTuple):
    trial: Execution
    problem: str | None
    has_raised: bool = False


@dataclass
class Attempts:
    """Each trial under each pattern, by number. Picklable, so that actors can take batches of them."""

    prepared: Prepared
    model: Model
    faults: FaultOptions
    trials: range
    patterns: Patterns | None = None
    _last: tuple[int, Prepared] | None = None

    @property
    def per_trial(self) -> int:
        return self.patterns.size if self.patterns else 1

    @property
    def total(self) -> int:
        return self.per_trial * len(self.trials)

    @property
    def batch_size(self) -> int:
        return max(1, min(_MOST_IN_A_BATCH, self.total // _FEWEST_BATCHES))

    def __call__(self, start: int) -> tuple[int, int | None, set[str]]:
        """Of the batch from `start`: that number, its first failure, and the fault settings that struck."""
        struck: set[str] = set()
        for number in range(start, min(start + self.batch_size, self.total)):
            attempt = self.run(*self.conditions(number))
            if attempt.problem is not None:
                return start, number, struck
            struck |= attempt.trial.effects
        return start, None, struck

    def conditions(self, number: int) -> tuple[int, FaultOptions]:
        """The trial, and the scenario's faults with the pattern's after them."""
        trial, pattern = divmod(number, self.per_trial)
        section: dict[str, list[Any]] = {}
        for kind, entry in self.patterns[pattern] if self.patterns else ():
            section.setdefault(kind, []).append(entry)
        more = self.checked(section)
        joined = {kind: getattr(self.faults, kind) + getattr(more, kind) for kind in section}
        return self.trials[trial], self.faults.model_copy(update=joined)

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

    def run(self, index: int, faults: FaultOptions, logs_faults: bool = False) -> Attempt:
        resolved = faults_of(faults, self.model, self.prepared.document)
        prepared = self._prepared_for(index)
        trial = prepared.new_trial(index, faults=resolved, logs_faults=logs_faults, first_trial=-1)
        execution = execution_of(trial)
        try:
            with protocol_code():
                return Attempt(execution, prepared.run(trial).problem)
        except Stall as stall:
            return Attempt(execution, f"stalled: {stall.reason}")
        except RunError as error:
            return Attempt(execution, str(error), has_raised=True)
