"""Reads a trace piece by piece, as far as it is sound. docs/report.md gives the format."""

import io
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import msgpack
import numpy as np

from distsim.engine.trace import TRACE_FORMAT

_ROWS_AT_ONCE = 20_000
_LAST_ROUND = 2**52  # JavaScript counts exactly up to here


class Stage(NamedTuple):
    name: str
    start: int
    relay: int
    apart: bool
    ids: np.ndarray
    labels: tuple[Any, ...] | None
    edges: np.ndarray | None  # two rows of ids; None if the trace leaves them out
    kinds: tuple[tuple[str, int], ...]  # runs of nodes in order of id, such as 500 items and 100 constraints
    wiring: dict[
        str, np.ndarray
    ]  # rows of ids: arcs, successors, and ports with their numbers in a third row
    is_clique: bool
    bandwidth: int | None
    overflow: str


class MissingLinks(NamedTuple):
    round: int
    missing: np.ndarray  # two rows of ids


class Notes(NamedTuple):
    round: int
    ids: np.ndarray
    keys: tuple[Any, ...]
    values: tuple[Any, ...]


class Messages(NamedTuple):
    round: int
    phase: str
    senders: np.ndarray
    receivers: np.ndarray
    payloads: tuple[Any, ...]
    bits: np.ndarray
    delays: np.ndarray
    copies: dict[tuple[int, int], int]  # the delay of each duplicate, by sender and receiver
    takes: int  # the real rounds that this one was stretched to


Entry = Stage | MissingLinks | Notes | Messages


class Trace:
    """Iterate for the records; a long one comes as several. Then `problem` says why they ended early."""

    def __init__(self, source: Path | bytes) -> None:
        self._source = source
        self.name = source.name if isinstance(source, Path) else "the trace"
        self.problem: str | None = None

    def __iter__(self) -> Iterator[Entry]:
        source = self._source
        try:
            size = source.stat().st_size if isinstance(source, Path) else len(source)
            with source.open("rb") if isinstance(source, Path) else io.BytesIO(source) as stream:
                unpacker = msgpack.Unpacker(
                    stream,
                    use_list=False,  # a payload's keys may be tuples
                    strict_map_key=False,
                    unicode_errors="replace",
                    max_buffer_size=min(size + 1, 2**31 - 1),  # so a damaged length cannot claim more
                )
                if unpacker.unpack() != {"type": "trace", "format": TRACE_FORMAT}:
                    self.problem = "is not in a format that this version reads"
                    return
                yield from _in_order(unpacker, size)
        except OSError as error:
            self.problem = f"cannot be read ({error.strerror})"
        except msgpack.OutOfData:
            self.problem = "is cut short"
        except (msgpack.UnpackException, ValueError, TypeError, LookupError, OverflowError):
            self.problem = "is damaged or cut short"


def _in_order(unpacker: msgpack.Unpacker, size: int) -> Iterator[Entry]:
    latest = None
    while unpacker.tell() < size:
        for record in _record(unpacker):
            when = record.start if isinstance(record, Stage) else record.round
            if (not isinstance(record, Stage)) if latest is None else when < latest:
                raise ValueError("records out of order")
            latest = when
            yield record


def _record(unpacker: msgpack.Unpacker) -> Iterator[Entry]:
    head: dict[str, Any] = {}
    for _ in range(unpacker.read_map_header()):
        key = unpacker.unpack()
        if key == "notes":
            for ids, keys, values in _columns(unpacker):
                yield Notes(_whole(head["round"]), _integers(ids), keys, values)
        elif key == "messages":
            copies = {(one, other): _whole(delay) for one, other, delay in head.get("copies", ())}
            for senders, receivers, payloads, bits, delays in _columns(unpacker):
                ends = _integers(senders), _integers(receivers)
                when, phase = _whole(head["round"]), str(head["phase"])
                sizes_and_delays, takes = (
                    (_integers(bits), _integers(delays)),
                    _whole(head.get("takes", 1), least=1),
                )
                yield Messages(when, phase, *ends, payloads, *sizes_and_delays, copies, takes)
        else:
            head[key] = unpacker.unpack()
    if head["type"] == "stage":
        yield _stage(head)
    elif head["type"] == "links":
        yield MissingLinks(_whole(head["round"]), _ends(head["missing"]))


def _stage(head: dict[str, Any]) -> Stage:
    ids, labels, edges = _integers(head["ids"]), head["labels"], head["edges"]
    if labels is not None and (type(labels) is not tuple or len(labels) != len(ids)):
        raise ValueError("not one label for each node")
    if edges is not None:
        edges = _ends(edges)
    kinds = tuple((str(name), _whole(count)) for name, count in head.get("kinds") or ())
    if kinds and sum(count for _, count in kinds) != len(ids):
        raise ValueError("not one kind for each node")
    start, relay = _whole(head["start"]), _whole(head["relay"], least=1)
    wiring: dict[str, np.ndarray] = {key: _ends(head[key]) for key in ("arcs", "successors") if key in head}
    if "ports" in head:
        owned = zip(ids.tolist(), head["ports"], strict=True)
        ports = (each for id, far in owned for port, other in enumerate(far) for each in (id, other, port))
        wiring["ports"] = _integers(ports).reshape(-1, 3).T
    return Stage(
        str(head["name"]),
        start,
        relay,
        bool(head["apart"]),
        ids,
        labels,
        edges,
        kinds,
        wiring,
        "clique" in head,
        int(head["bandwidth"]) if "bandwidth" in head else None,
        str(head.get("overflow", "error")),
    )


def _ends(edges: Any) -> np.ndarray:
    return np.stack([_integers(edges[0]), _integers(edges[1])])


def _columns(unpacker: msgpack.Unpacker) -> Iterator[tuple[Any, ...]]:
    left = unpacker.read_array_header()
    while left:
        rows = list(islice(unpacker, wanted := min(left, _ROWS_AT_ONCE)))
        if len(rows) < wanted:
            raise msgpack.OutOfData
        left -= wanted
        yield tuple(zip(*rows, strict=True))


def _integers(values: Any) -> np.ndarray:
    return np.fromiter(values, dtype=np.int64)


def _whole(value: Any, least: int = 0) -> int:
    if type(value) is not int or not least <= value <= _LAST_ROUND:
        raise ValueError("not a round")
    return value
