"""Writes one trial as a msgpack stream of changes. docs/results-folder.md gives the format."""

from collections.abc import Sequence
from typing import Any, BinaryIO

import numpy as np

from distsim.engine.faults import Clock
from distsim.engine.shard import Report
from distsim.model.network import Network
from distsim.model.payload import new_packer

TRACE_FORMAT = 1
_MOST_EDGES = 500_000  # beyond this a replay draws only the edges that carried a message


class TraceWriter:
    def __init__(self, stream: BinaryIO) -> None:
        self._stream, self._packer = stream, new_packer()
        self._write(type="trace", format=TRACE_FORMAT)

    def stage(self, name: str, network: Network, clock: Clock, apart: bool) -> None:
        ids = np.arange(len(network)) if network.ids is None else network.ids
        edges = None
        if network.edge_count <= _MOST_EDGES:
            forward = network.owners < network.neighbors
            edges = ids[network.owners[forward]], ids[network.neighbors[forward]]
        labels = None if network.labels is None else [str(label) for label in network.labels_of(ids)]
        self._write(
            type="stage",
            name=name,
            start=clock.start,
            relay=clock.relay,
            apart=apart,
            ids=ids,
            labels=labels,
            edge_count=network.edge_count,
            edges=edges,
        )

    def step(self, clock: Clock, now: int, phase: str | None, reports: Sequence[Report]) -> None:
        """What the nodes noted after round `now`, then what they sent, if another round took place."""
        notes = sorted((note for report in reports for note in report.notes), key=lambda note: note[0])
        if notes:
            self._write(type="notes", round=clock.trial_round(now), notes=notes)
        messages = [message for report in reports for message in report.messages]
        if messages and phase is not None:
            messages.sort(key=lambda message: message[:2])
            self._write(type="messages", round=clock.trial_round(now + 1), phase=phase, messages=messages)

    def _write(self, **record: Any) -> None:
        self._stream.write(self._packer.pack(record))
