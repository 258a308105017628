"""What `simulate` returns."""

import os
import reprlib
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property, partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from distsim.engine.execution import Execution
from distsim.engine.outputs import StageOutputs, as_arrays, by_id, per_node_part
from distsim.errors import InputError
from distsim.experiment.protocol import Outcome
from distsim.network.graph import Network
from distsim.report.recording import Recording, ReplayView


class _MadeWhenRead:
    """A field that may be given as a `partial`, which is called the first time that the field is read."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __set__(self, run: object, value: Any) -> None:
        vars(run)[self._name] = value

    def __get__(self, run: object, owner: type | None = None) -> Any:
        if run is None:
            return self
        if isinstance(vars(run)[self._name], partial):
            vars(run)[self._name] = vars(run)[self._name]()
        return vars(run)[self._name]


@dataclass(frozen=True, repr=False)
class Run:
    """What `simulate` returns.

    Attributes:
        outputs: Each node's output by its label in the graph, without the nodes that crashed or lie. Ids
            inside an output stay ids. For a protocol with stages, this is its `output`, or the one table by
            label in that. If it gives no `output`, these are the outputs of its last stage.
        rounds: The rounds until the last node halted.
        quiet_rounds: Those of them in which no message travelled.
        messages: The messages that were sent. All that a node sends on one edge in one round is one message.
        sends: The single sends that those were made of.
        bits: The size of all messages together.
        largest_message: The bits of the largest one.
        phases: For each phase, its `name`, `rounds`, `messages` and `bits`.
        barriers: How many barriers the nodes passed.
        measures: The figures of the measures that were asked for.
        faults: By kind, how many faults struck.
        constants: What all nodes were told.
        assumptions: What else they relied on, without learning it by messages.
        series: For each number that `watch` returned, the `rounds` after which it changed, and its `values`.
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

    @cached_property
    def arrays(self) -> Any:
        """The outputs as a NumPy array in the graph's order of nodes, or as a dict of such arrays.

        For an array program that is far quicker than `outputs`. An array of numbers is masked where a node
        has crashed or its output is None. A protocol that gives no output for each node has None here.
        """
        make: Callable[[], Any] | None = vars(self).pop("_make_arrays", None)
        if make:
            return make()
        return as_arrays(list(self.outputs.values())) if isinstance(self.outputs, Mapping) else None

    def __getstate__(self) -> dict[str, Any]:
        made = {"outputs": self.outputs, "arrays": self.arrays}
        return vars(self) | made

    def replay(self, path: str | os.PathLike[str] | None = None) -> ReplayView | Path:
        """The run round by round, after `simulate(..., trace=True)`.

        End a notebook's cell with `run.replay()` to see it there. With a `path`, it is written to that
        file, which works offline, and the path is returned.
        """
        if self._recording is None:
            raise InputError("replay(): this run was not recorded; call simulate(..., trace=True)")
        return self._recording.replay(path)

    def __repr__(self) -> str:
        counts = (f"{key}={getattr(self, key)}" for key in ("rounds", "messages", "bits", "largest_message"))
        return f"Run({', '.join(counts)}, outputs={_briefly(self.outputs)})"


# In the class's body, this would be taken for the field's default value.
Run.outputs = _MadeWhenRead("outputs")  # type: ignore[assignment]


def run_of(
    execution: Execution,
    outcome: Outcome,
    graph: Network,
    has_stages: bool,
    recording: Recording | None = None,
) -> Run:
    """A protocol with stages may need its shards to make its output, so that cannot wait."""
    record = {"faults": {}, **execution.record(), "series": dict(outcome.series), "_recording": recording}
    if has_stages:
        record["outputs"] = outputs = _outputs(execution, outcome.output(), graph)
        make_arrays = partial(_arrays_by_label, outputs, graph)
    else:
        assert execution.last
        network, returned = execution.last
        record["outputs"] = partial(lambda: outcome.output()["nodes"])
        make_arrays = partial(_arrays, StageOutputs(returned, network, execution.casualties.faulty), graph)
    run = Run(**{each.name: record[each.name] for each in fields(Run) if each.name in record})
    vars(run)["_make_arrays"] = make_arrays
    return run


def _arrays_by_label(outputs: Any, graph: Network) -> Any:
    labels = graph.labels_of(graph.node_ids)
    is_by_label = isinstance(outputs, Mapping) and set(labels).issuperset(outputs)
    return as_arrays(list(map(outputs.get, labels))) if is_by_label else None


def _arrays(outputs: StageOutputs, graph: Network) -> Any:
    network, order = outputs.network, None
    if network.labels is not graph.labels:  # `ids` has put the nodes in another order
        position = {label: index for index, label in enumerate(network.labels_of(network.node_ids))}
        order = np.array([position[label] for label in graph.labels_of(graph.node_ids)], dtype=int)

    def arranged(values: Any) -> Any:
        if isinstance(values, dict):
            return {name: arranged(each) for name, each in values.items()}
        if outputs.faulty:
            values = np.ma.masked_array(values, copy=True)
            values[np.isin(network.node_ids, list(outputs.faulty))] = np.ma.masked
        return values.copy() if order is None else values[order]

    return arranged(outputs.arrays)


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
