"""Consensus: each node starts with a `value`, and all decide on the same one of those."""

from collections.abc import Collection, Mapping
from typing import Annotated, Any

import networkx as nx
from pydantic import Field

from distsim import InputError

Values = Annotated[
    list[int] | None, Field(description="the inputs in order of id, for nodes without an attribute `value`")
]
Decisions = Mapping[int, Any]
Inputs = Mapping[int, Mapping[str, Any]]


def hand_out(graph: nx.Graph, values: list[int] | None, binary: bool = False) -> None:
    """By default all inputs differ, or bits alternate."""
    if any(len(graph[node]) < len(graph) - 1 for node in graph):
        raise InputError("input: this protocol needs a complete network, such as {generator: complete, n: 5}")
    if values is not None and len(values) != len(graph):
        raise InputError(f"params.values: there are {len(values)} values for {len(graph)} nodes")
    for rank, (_, data) in enumerate(graph.nodes(data=True)):
        key = "input" if "value" in data else "params.values"
        value = data.setdefault("value", values[rank] if values else rank % 2 if binary else rank)
        if not isinstance(value, int) or (binary and value not in (0, 1)):
            wanted = "0 or 1" if binary else "a whole number"
            raise InputError(f"{key}: the value of node {data['label']!r} must be {wanted}, not {value!r}")


def check_safety(
    graph: nx.Graph, decisions: Decisions, inputs: Inputs, crashed_outputs: Decisions | None = None
) -> str | None:
    """Validity and uniform agreement: a decision counts even if its node crashes afterwards."""
    allowed = [each["value"] for each in inputs.values()]
    decided = [
        (f"node {inputs[node].get('label', node)!r} decides {value!r} before it crashes", value)
        for node, value in (crashed_outputs or {}).items()
    ]
    decided += [
        (f"node {graph.nodes[node]['label']!r} decides {value!r}", value)
        for node, value in decisions.items()
        if value is not None
    ]
    for decision, value in decided:
        if value != decided[0][1]:
            return f"no agreement: {decided[0][0]}, and {decision}"
        if value not in allowed:
            return f"not valid: {decision}, which is not among the inputs that count"
    return None


def check_consensus(
    graph: nx.Graph, decisions: Decisions, inputs: Inputs, crashed_outputs: Decisions | None = None
) -> str | None:
    """Every node that is left decides, too. The input of one that crashed may still win."""
    waiting = (graph.nodes[node]["label"] for node, value in decisions.items() if value is None)
    return check_safety(graph, decisions, inputs, crashed_outputs) or next(
        (f"node {each!r} never decides" for each in waiting), None
    )


def check_despite_liars(
    graph: nx.Graph, decisions: Decisions, inputs: Inputs, faulty: Collection[int]
) -> str | None:
    """Only the inputs and decisions of honest nodes count."""
    return check_consensus(graph, decisions, {node: inputs[node] for node in inputs if node not in faulty})


def count_decided(graph: nx.Graph, decisions: Decisions) -> dict[str, int]:
    return {"decided": sum(value is not None for value in decisions.values())}
