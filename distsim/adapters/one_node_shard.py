"""Runs an array program as a node program: each node is a shard of its own."""

from collections import defaultdict
from collections.abc import Callable, Generator, Mapping, Sequence
from functools import partial, update_wrapper
from typing import Any

import numpy as np

from distsim.adapters.stand_in import Routine
from distsim.model.inbox import Batch, Inbox
from distsim.model.nodes import Nodes, Outgoing, is_array_program, on_ports
from distsim.model.payload import Tagged
from distsim.model.rules import RELEASED, Barrier, Sleep
from distsim.network.attributes import IN, NEXT, OUT, attribute_columns
from distsim.network.graph import Network
from distsim.network.part import PartWithoutSlots


def as_node_program(program: Callable[..., Any]) -> Callable[..., Any]:
    """With the same messages, of the same sizes. A node program is returned as it is."""
    if not is_array_program(program):
        return program
    return update_wrapper(partial(_on_one_node, program), program, updated=())


def _on_one_node(program: Callable[..., Any], node: Any, /, **params: Any) -> Generator[Any, Any, Any]:
    others = sorted({*node.neighbors, *node.predecessors, *node.graph_neighbors})
    nodes = _shard_of(node, others)
    routine, inbox = Routine(program, nodes, params), None
    while True:
        nodes._round, nodes._notes = node.round, node._context.notes
        routine.resume(inbox)
        node.output = _own_entry(nodes.output)
        _send(nodes, node, others)
        if routine.has_halted:
            return node.output
        request = routine.request
        if request and request.is_idle:  # it only relays, until the others are done
            request = Sleep(request.until, barrier=Barrier(node._depth))
        is_over = (yield request) is RELEASED
        inbox = None if is_over else Inbox(nodes._part, _batches(node, others), widths=dict(nodes._widths))


def _shard_of(node: Any, others: Sequence[int]) -> Nodes:
    far_ids, port_data = (
        np.array(others, dtype=np.int64),
        attribute_columns([node.edge(each) for each in others]),
    )
    port_data |= {OUT: np.isin(far_ids, node.neighbors), NEXT: np.isin(far_ids, node.successors)}
    port_data[IN] = np.ones(len(others), dtype=bool)  # the real channel has already decided what arrives
    local = Network(np.array([0, len(others)]), far_ids, port_data=port_data)
    part = PartWithoutSlots.of(local, np.array([node.id]))
    nodes = Nodes(part, attribute_columns([node.input]), node._coins, "", max_sends=node._context.max_sends)
    if not others:  # it cannot know which attributes edges have
        nodes.port_input = defaultdict(lambda: np.zeros(0))
    return nodes


def _send(nodes: Nodes, node: Any, others: Sequence[int]) -> None:
    outbox, nodes._outbox = nodes._outbox, []
    reachable = set(node.neighbors)
    for call in outbox:
        if call.phase:
            node.phase(call.phase)
        on_each_port = on_ports(call, nodes._part)
        for port, payload in zip(on_each_port.places.tolist(), _payloads(on_each_port), strict=True):
            if others[port] in reachable:
                node.send(others[port], payload)
    if nodes._phase:
        node.phase(nodes._phase)


def _payloads(call: Outgoing) -> list[Any]:
    fields = [values.tolist() for values in call.columns]
    payloads = list(zip(*fields, strict=True)) if call.is_tuple else fields[0]
    return payloads if call.tag is None else [Tagged(int(call.tag), each) for each in payloads]


def _batches(node: Any, others: Sequence[int]) -> list[Batch]:
    by_tag: dict[int | None, list[tuple[Any, ...]]] = defaultdict(list)
    for sender, payload in node.messages():
        tag, value = payload if type(payload) is Tagged else (None, payload)
        by_tag[tag].append((sender, *(value if type(value) is tuple else (value,))))
    batches = []
    for tag, records in by_tag.items():
        senders, *fields = map(np.array, zip(*records, strict=True))
        batches.append(Batch(tag, False, np.searchsorted(others, senders), tuple(fields), 0, ""))
    return batches


def _own_entry(output: Any) -> Any:
    """An array with an entry for each port becomes a list."""
    if isinstance(output, Mapping):
        return {name: _own_entry(each) for name, each in output.items()}
    values = np.asarray(output).tolist()
    return values[0] if isinstance(values, list) and len(values) == 1 else values
