"""What `simulate` returns."""

import os
import reprlib
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, fields
from itertools import islice
from pathlib import Path
from typing import Any

from distsim.engine.execution import Execution
from distsim.engine.outputs import by_id, per_node_part
from distsim.errors import InputError
from distsim.experiment.protocol import Outcome
from distsim.network.graph import Network
from distsim.report.recording import Recording, ReplayView


@dataclass(frozen=True, repr=False)
class Run:
    """`outputs` is keyed by the graph's own labels, and lacks the nodes that crashed before halting.

    For a protocol with stages they are its `output`, or the one table by label in it. If it gives no
    `output`, they are those of its last stage.
    """

    outputs: dict[Hashable, Any]
    rounds: int
    messages: int
    bits: int
    largest_message: int
    phases: list[dict[str, Any]]
    constants: dict[str, Any]
    faults: dict[str, int]
    sends: int = 0
    quiet_rounds: int = 0
    assumptions: list[str] = field(default_factory=list)
    series: dict[str, Any] = field(default_factory=dict)
    barriers: int = 0
    measures: dict[str, float] = field(default_factory=dict)
    _recording: Recording | None = field(default=None, compare=False)

    def replay(self, path: str | os.PathLike[str] | None = None) -> ReplayView | Path:
        """The run round by round, after `simulate(..., trace=True)`.

        End a notebook's cell with `run.replay()` to see it there. `run.replay("run.html")` writes it to that
        file, which works offline, and returns the path.
        """
        if self._recording is None:
            raise InputError("replay(): this run was not recorded; call simulate(..., trace=True)")
        return self._recording.replay(path)

    def __repr__(self) -> str:
        counts = (f"{key}={getattr(self, key)}" for key in ("rounds", "messages", "bits", "largest_message"))
        return f"Run({', '.join(counts)}, outputs={_briefly(self.outputs)})"


def run_of(execution: Execution, outcome: Outcome, graph: Network, recording: Recording | None = None) -> Run:
    record = {"faults": {}, **execution.record(), "series": dict(outcome.series), "_recording": recording}
    record["outputs"] = _outputs(execution, outcome.output(), graph)
    return Run(**{each.name: record[each.name] for each in fields(Run) if each.name in record})


def _outputs(execution: Execution, output: Any, graph: Network) -> Any:
    if not isinstance(output, Mapping):
        return output
    if not output and execution.last:
        network, outputs = execution.last
        named = by_id(per_node_part(outputs, network), network, execution.casualties.faulty)
        return dict(zip(network.labels_of(list(named)), named.values(), strict=True))
    if list(output) == ["nodes"]:
        return output["nodes"]
    labels = set(graph.labels_of(graph.node_ids))
    tables = [each for each in output.values() if isinstance(each, Mapping) and labels.issuperset(each)]
    return tables[0] if len(tables) == 1 and not labels.issuperset(output) else output


def _briefly(outputs: Any) -> str:
    if not isinstance(outputs, Mapping):
        return reprlib.repr(outputs)
    first = [": ".join(map(reprlib.repr, each)) for each in islice(outputs.items(), 5)]
    return "{" + ", ".join(first + [f"… {len(outputs):,} in all"] * (len(outputs) > 5)) + "}"
