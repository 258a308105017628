"""Independent sets and matchings: a graph is restated as a packing program, and the answer in its labels."""

import math
from abc import abstractmethod
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any, ClassVar

import numpy as np
from scipy.sparse import csc_array

from distsim import InputError, Network, Outcome, Protocol, Setup, Trial

from ..problem.cliques import covering_cliques
from ..problem.instance import Packing
from .protocol import Pack
from .searches import WITH_HEIRS


class _OnGraph(Pack):
    """Each item stands for a node or an edge, and each row admits one item."""

    input_kind = Protocol.input_kind
    takes_sharded = False
    needs = (*Pack.needs, "undirected")  # type: ignore[assignment]
    usual_style = WITH_HEIRS
    usual_coloring = "recolor"
    item: ClassVar[str]
    heading: ClassVar[tuple[str, ...]]  # of the labels in solution.csv

    def __init__(self, graph: Network, setup: Setup, **params: Any) -> None:
        self._graph = graph
        ends, given, rows = self._restated(setup)
        weights = self._checked(given, ends)
        useful = np.flatnonzero(weights >= 0)
        if negative := len(weights) - len(useful):
            setup.notice(f"{negative:,} of the {self.item}s have a negative weight, and are never chosen")
        self._ends, self._weights, sizes = ends[useful], weights[useful], rows[:, useful]
        sizes.sort_indices()
        names = _Names(graph, self._ends), self._row_names()
        super().__init__(Packing(self._weights, sizes, np.ones(rows.shape[0]), *names), setup, **params)

    def _row_names(self) -> Sequence[str] | None:
        return None

    @abstractmethod
    def _restated(self, setup: Setup) -> tuple[np.ndarray, np.ndarray | None, csc_array]:
        """The nodes of each item, the items' weights if the graph has any, and the rows."""

    @abstractmethod
    def problem_of(self, ends: np.ndarray) -> str | None:
        """Judges a choice on the graph itself, so that a fault in the restating cannot hide."""

    def run(self, trial: Trial, **params: Any) -> Outcome:
        outcome = super().run(trial, **params)
        items = outcome.evidence["selected"]
        labels = [_labels(self._graph, column) for column in self._ends[items].T]
        # The evidence names the items, since `model.ids` may number them anew for each trial.
        columns = [*(list(map(str, column)) for column in labels), self._weights[items]]
        return replace(
            outcome,
            problem=self.problem_of(self._ends[items]) or outcome.problem,
            output=lambda: {"selected": list(zip(*labels, strict=True)) if labels[1:] else labels[0]},
            evidence={**outcome.evidence, "selected": columns},
        )

    def solution_of(self, evidence: Any) -> Sequence[Sequence[Any]]:
        return [(*self.heading, "weight"), *zip(*evidence["selected"], strict=True)]

    def solution_files(self, rows: Callable[[], Iterable[Sequence[Any]]]) -> Mapping[str, Iterable[str]]:
        return super().solution_files(
            lambda: ((" ".join(labels), place, weight) for place, (*labels, weight) in enumerate(rows()))
        )

    def _checked(self, given: np.ndarray | None, ends: np.ndarray) -> np.ndarray:
        """What has no weight weighs 1."""
        if given is None:
            return np.ones(len(ends))
        weights = given.astype(float) if given.dtype.kind in "biuf" else np.array(list(map(_number, given)))
        for item in np.flatnonzero(~np.isfinite(weights))[:1]:
            name = " - ".join(map(repr, _labels(self._graph, ends[item])))
            raise InputError(
                f"input: the weight of the {self.item} {name} must be a finite number, "
                f"not {given.tolist()[item]!r:.40}"
            )
        return weights


class PackIndependentSet(_OnGraph):
    """Finds a heavy independent set by `pack`'s search. A node's weight is its attribute `weight`, or 1."""

    noun, item, heading = "independent set", "node", ("node",)

    def _restated(self, setup: Setup) -> tuple[np.ndarray, np.ndarray | None, csc_array]:
        graph = self._graph
        if "weight" in graph.port_data and "weight" not in graph.node_data:
            setup.notice("only the edges have weights, so every node counts as 1")
        setup.assume(
            "cliques that cover the edges are found centrally, at no cost in rounds; "
            "messages pass between the nodes and a constraint for each clique"
        )
        nodes = np.arange(len(graph))[:, None]
        return nodes, graph.node_data.get("weight"), csc_array(covering_cliques(graph))

    def problem_of(self, ends: np.ndarray) -> str | None:
        graph = self._graph
        ports = graph.ports_of(ends.ravel())
        for port in ports[np.isin(graph.neighbors[ports], ends)][:1]:
            one, other = _labels(graph, np.array([graph.owners[port], graph.neighbors[port]]))
            return f"the neighbours {one!r} and {other!r} are both chosen"
        return None


class PackMatching(_OnGraph):
    """Finds a heavy matching by `pack`'s search. An edge without a weight weighs 1."""

    noun, item, heading = "matching", "edge", ("source", "target")

    def _restated(self, setup: Setup) -> tuple[np.ndarray, np.ndarray | None, csc_array]:
        graph = self._graph
        if candidates := getattr(graph, "weight_candidates", ()):
            raise InputError(
                "input: it is not evident which attribute holds the edges' weights; "
                f"set `input.weight` to one of {', '.join(candidates)}, or to none"
            )
        if "weight" in graph.node_data and "weight" not in graph.port_data:
            setup.notice("only the nodes have weights, so every edge counts as 1")
        setup.assume("each edge acts as a node of its own, and messages pass between it and its two ends")
        ports = np.flatnonzero(graph.owners < graph.neighbors)
        ends = np.column_stack([graph.owners[ports], graph.neighbors[ports]])
        columns = np.ones(ends.size), ends.ravel(), 2 * np.arange(len(ends) + 1)
        weights = graph.port_data["weight"][ports] if "weight" in graph.port_data else None
        return ends, weights, csc_array(columns, shape=(len(graph), len(ends)))

    def _row_names(self) -> Sequence[str]:
        return _Names(self._graph, np.arange(len(self._graph))[:, None])

    def problem_of(self, ends: np.ndarray) -> str | None:
        for label in _labels(self._graph, np.flatnonzero(np.bincount(ends.ravel()) > 1)[:1]):
            return f"two chosen edges meet at {label!r}"
        return None


class _Names(Sequence[str]):
    """Names made on demand: a node's label, or those of an edge's ends."""

    def __init__(self, graph: Network, ends: np.ndarray) -> None:
        self._graph, self._ends = graph, ends

    def __len__(self) -> int:
        return len(self._ends)

    def __getitem__(self, item: int) -> str:  # type: ignore[override]
        return " ".join(map(str, _labels(self._graph, self._ends[item])))


def _labels(graph: Network, nodes: np.ndarray) -> list[Hashable]:
    return graph.labels_of(graph.node_ids[nodes])


def _number(weight: Any) -> float:
    return 1.0 if weight is None else float(weight) if isinstance(weight, Real) else math.nan
