"""What the nodes of an array program received in one round."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from distsim import compiling
from distsim.model.rules import BrokenRule
from distsim.model.weights import Weights
from distsim.network import kernels
from distsim.network.attributes import IN
from distsim.network.graph import ranges
from distsim.network.part import Part, widened
from distsim.network.partition import joined

# When broadcasts reach more than this share of the ports, a gather over all ports beats listing them.
_DENSE_SHARE = 1 / 16
_KERNELS = {np.maximum: kernels.largest, np.minimum: kernels.smallest, np.add: kernels.total}


class Batch(NamedTuple):
    """Records from one call in one segment. `places` are the senders' slots, or else the receiving ports.

    On its way, a batch counts them from the start of its segment's.
    """

    tag: int | None
    is_broadcast: bool
    places: Any  # an array; for a broadcast also a range
    columns: tuple[np.ndarray, ...]
    segment: int
    phase: str

    def select(self, records: np.ndarray) -> Batch:
        columns = tuple(each[records] for each in self.columns)
        return self._replace(places=self.places[records], columns=columns)


class Inbox:
    """The records that arrived: as parallel arrays in order of port, or reduced to one value per node.

    An inbox shows the untagged records and their first field. `tagged` and `field` show the others.
    Where the records are rows of a 2-D array, so are `values` and the results of `sum`, `max` and `min`.
    """

    def __init__(
        self,
        part: Part,
        batches: list[Batch],
        tag: int | None = None,
        field: int = 0,
        widths: Mapping[int | None, Sequence[int]] | None = None,
    ) -> None:
        self._widths = widths or {}
        self._part, self._all, self._tag, self._field = part, batches, tag, field
        self._batches = [batch for batch in batches if batch.tag == tag]
        self._tables: dict[range, np.ndarray] = {}  # for weighted sums, which often share one

    def __repr__(self) -> str:
        return f"<Inbox of {len(self.ports):,} records for {len(self._part.local):,} nodes>"

    def tagged(self, tag: int) -> Inbox:
        """The records that were sent with this `tag`."""
        return Inbox(self._part, self._all, tag, 0, self._widths)

    def field(self, index: int) -> Inbox:
        """Entry `index` of records that were sent as tuples."""
        other = Inbox(self._part, self._all, self._tag, index, self._widths)
        if "_layout" in self.__dict__:
            other._layout = self._layout
        return other

    @property
    def ports(self) -> np.ndarray:
        """The port at which each record arrived."""
        return self._layout[0]

    @cached_property
    def receivers(self) -> np.ndarray:
        """The position in this shard of each record's receiver."""
        return widened(self._part.local.owners[self.ports])

    @cached_property
    def senders(self) -> np.ndarray:
        """The id of each record's sender."""
        return widened(self._part.neighbor_ids[self.ports])

    @cached_property
    def values(self) -> np.ndarray:
        """Each record's value. Those of an empty inbox are integers, whatever was sent elsewhere."""
        if self._width and not self._batches:
            return np.zeros((0, self._width), dtype=np.int64)
        return self._sent[self._layout[1]]

    def max(self, initial: Any) -> np.ndarray:
        """For each node, the largest of what it received and `initial` (one value, or one per node)."""
        return self._extreme(np.maximum, initial)

    def min(self, initial: Any) -> np.ndarray:
        """For each node, the smallest of what it received and `initial`."""
        return self._extreme(np.minimum, initial)

    def sum(self, weights: Weights | None = None) -> np.ndarray:
        """For each node, the sum of what it received, as a float. `weights` come from `nodes.weights(...)`.

        Terms are added in order of port, so that rounding is the same for every sharding.
        """
        if self._width:
            return np.stack([self._entry(index).sum(weights) for index in range(self._width)], axis=1)
        size = len(self._part.local)
        if weights is None:
            if self._is_dense and self._is_large:
                return self._reduce(np.add, np.zeros(size), self._table(0.0))
            return np.bincount(self.receivers, self.values, size).astype(float)
        nodes = weights.nodes
        if not self._batches:
            return np.zeros(len(nodes))
        if self._has_table:
            if weights.slots not in self._tables:
                self._tables[weights.slots] = self._table(0.0, weights.slots)
            return weights.sums(self._tables[weights.slots])
        kept = np.flatnonzero(weights.per_port[self.ports])
        terms = weights.per_port[self.ports[kept]] * self.values[kept].astype(float)
        return np.bincount(self.receivers[kept], terms, size)[nodes.start : nodes.stop].astype(float)

    def count(self) -> np.ndarray:
        """For each node, how many records it received."""
        if self._is_dense:
            return self._reduce(np.add, np.zeros(len(self._part.local), int), self._has_sent.astype(int))
        return np.bincount(self.receivers, minlength=len(self._part.local))

    def any(self, where: np.ndarray | None = None) -> np.ndarray:
        """For each node, whether it received a record.

        `where` masks the nodes that want to know. The others get False, and their ports are not searched.
        """
        size = len(self._part.local)
        asking = np.ones(size, dtype=bool) if where is None else np.array(where)
        if asking.dtype != bool or asking.shape != (size,):
            raise BrokenRule("`where` takes one boolean per node")
        if self._is_dense and self._is_large:
            offsets, slots, _ = self._part.inward
            compiling.on_all_cores(kernels.keep_hearers, offsets, offsets, slots, self._has_sent, asking)
            return asking
        heard = np.zeros(size, dtype=bool)
        if self._is_dense:
            heard = self._reduce(np.logical_or, heard, self._has_sent)
        else:
            for batch in self._batches:
                heard[self._part.local.owners[self._deliveries(batch)[0]]] = True
        return heard & asking

    @property
    def _has_sent(self) -> np.ndarray:
        """For each slot. At a byte each, this table stays in the cache."""
        has_sent = np.zeros(self._part.slot_count, dtype=bool)
        for batch in self._batches:
            has_sent[_indexer(batch.places)] = True
        return has_sent

    @property
    def _width(self) -> int:
        """Of the rows, or 0 for single values. A shard that heard nothing goes by its own last call."""
        if not self._batches:
            widths = self._widths.get(self._tag, ())
            return widths[self._field] if self._field < len(widths) else 0
        shape = self._batches[0].columns[self._field].shape[1:]
        for batch in self._batches[1:]:
            if batch.columns[self._field].shape[1:] != shape:
                raise BrokenRule("rows of different lengths were sent in one round; give each length a tag")
        return shape[0] if shape else 0

    def _entry(self, index: int) -> Inbox:
        """The same records with one entry of each row."""
        batches = [each._replace(columns=(each.columns[self._field][:, index],)) for each in self._batches]
        other = Inbox(self._part, batches, self._tag)
        if not self._is_dense:
            other._layout = self._layout
        return other

    @cached_property
    def _sent(self) -> np.ndarray:
        return joined([batch.columns[self._field] for batch in self._batches])

    @cached_property
    def _slots(self) -> np.ndarray:
        return joined([as_array(batch.places) for batch in self._batches])

    @cached_property
    def _has_table(self) -> bool:
        """Whether every record is a broadcast, and nobody broadcast twice."""
        if not self._batches or not all(batch.is_broadcast for batch in self._batches):
            return False
        is_one_each = len({batch.segment for batch in self._batches}) == len(self._batches)
        return is_one_each or bool(np.bincount(self._slots).max(initial=0) <= 1)

    @cached_property
    def _is_dense(self) -> bool:
        if not self._has_table:
            return False
        if 4 * sum(len(batch.places) for batch in self._batches) > self._part.slot_count:
            return True
        return self._part.audience[self._slots].sum() > _DENSE_SHARE * len(self._part.neighbor_ids)

    @property
    def _is_large(self) -> bool:
        return len(self._part.neighbor_ids) >= compiling.LARGE

    @cached_property
    def _layout(self) -> tuple[np.ndarray, np.ndarray]:
        """The receiving ports in order, and for each the index of its record in `_sent`."""
        if self._is_dense:
            source = np.full(self._part.slot_count, -1, dtype=self._part.port_slots.dtype)
            source[self._slots] = np.arange(len(self._sent))
            _, slots, ports = self._part.inward
            heard = _arrivals(slots, source >= 0) if self._is_large else np.flatnonzero((source >= 0)[slots])
            return heard if ports is None else ports[heard], source[slots[heard]]
        port_lists, source_lists, start = [], [], 0
        for batch in self._batches:
            ports, records = self._deliveries(batch)
            port_lists.append(ports)
            source_lists.append(records + start)
            start += len(batch.places)
        ports, order = sort_stably(joined(port_lists))
        return ports, joined(source_lists)[order]

    def _deliveries(self, batch: Batch) -> tuple[np.ndarray, np.ndarray]:
        """The ports that a batch reaches, in no order, and for each the index of its record in the batch."""
        places, records = as_array(batch.places), np.arange(len(batch.places))
        if not batch.is_broadcast:
            return places, records
        offsets, listeners = self._part.listeners
        ports = listeners[ranges(offsets, places)]
        records = records.repeat(offsets[1:][places] - offsets[places])
        if self._part.local.has_one_way_arcs:
            leads_in = self._part.local.port_data[IN][ports]
            return ports[leads_in], records[leads_in]
        return ports, records

    def _table(self, missing: Any, window: range | None = None) -> np.ndarray:
        """The value of each slot, or of those in the window."""
        window = range(self._part.slot_count) if window is None else window
        kind = np.asarray(missing).dtype
        places, values = self._batches[0].places, self._batches[0].columns[self._field]
        if isinstance(places, range) and places.start <= window.start and window.stop <= places.stop:
            return values[window.start - places.start : window.stop - places.start].astype(kind, copy=False)
        table = np.empty(self._part.slot_count, dtype=kind)
        runs = (batch.places for batch in self._batches if isinstance(batch.places, range))
        if sum(len(range(max(run.start, window.start), min(run.stop, window.stop))) for run in runs) < len(
            window
        ):
            table[window.start : window.stop] = missing
        for batch in self._batches:
            table[_indexer(batch.places)] = batch.columns[self._field]
        return table[window.start : window.stop]

    def _reduce(self, ufunc: Any, result: np.ndarray, table: np.ndarray) -> np.ndarray:
        offsets, slots, _ = self._part.inward
        if self._is_large:
            compiling.on_all_cores(_KERNELS[ufunc], offsets, offsets, slots, table, result)
            return result
        connected, per_port = self._part.hearers, table.take(slots, mode="wrap")
        if len(connected) == len(result):
            return ufunc(result, ufunc.reduceat(per_port, offsets[:-1]), out=result)
        result[connected] = ufunc(result[connected], ufunc.reduceat(per_port, offsets[connected]))
        return result

    def _extreme(self, ufunc: Any, initial: Any) -> np.ndarray:
        if width := self._width or (
            getattr(initial, "ndim", 0) == 2 and not self._batches and initial.shape[1]
        ):
            start = np.asarray(initial)
            start = np.broadcast_to(
                start[:, None] if start.ndim == 1 else start, (len(self._part.local), width)
            )
            return np.stack([self._entry(at)._extreme(ufunc, start[:, at]) for at in range(width)], axis=1)
        # The result's type follows `initial`, since a shard that heard nothing has no other clue.
        kind = np.asarray(initial).dtype
        if kind == np.uint64:
            return self._unsigned_extreme(ufunc, np.asarray(initial))
        result = np.empty(len(self._part.local), float if kind.kind == "f" else np.int64)
        result[:] = initial
        if not self._batches:
            return result
        if result.dtype.kind != "f" and any(
            each.columns[self._field].dtype == float for each in self._batches
        ):
            raise BrokenRule("floats were sent, so `initial` must be a float too")
        if not self._is_dense:
            ufunc.at(result, self.receivers, self.values.astype(result.dtype, copy=False))
            return result
        lowest, highest = self._limits(result)
        return self._reduce(ufunc, result, self._table(lowest if ufunc is np.maximum else highest))

    def _limits(self, initial: np.ndarray) -> tuple[Any, Any]:
        """They stand for no record, and set the table's type. More of a narrow table stays in the cache."""
        if initial.dtype.kind == "f":
            return -np.inf, np.inf
        arrays = initial, *(batch.columns[self._field] for batch in self._batches)
        is_narrow = self._is_large and all(
            each.min(initial=0) >= -(2**31) and each.max(initial=0) < 2**31 for each in arrays
        )
        kind = np.int32 if is_narrow else np.int64
        return kind(np.iinfo(kind).min), kind(np.iinfo(kind).max)

    def _unsigned_extreme(self, ufunc: Any, initial: np.ndarray) -> np.ndarray:
        """`initial` may be too large for the signed integers that messages hold."""
        heard = self._extreme(ufunc, np.iinfo(np.int64).max if ufunc is np.minimum else 0)
        if heard.min(initial=0) < 0:
            raise BrokenRule("a negative number was sent, so `initial` cannot be of type uint64")
        return np.where(self.any(), ufunc(heard.astype(np.uint64), initial), initial)


def sort_stably(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sorted non-negative keys, and the stable order that sorts them."""
    if len(keys) < 2048 or len(keys) >= 2**31 or keys.max() >= 2**32:
        order = keys.argsort(kind="stable")
        return keys[order].astype(np.int64, copy=False), order
    # Sorting plain integers is several times as fast as an argsort, so the index rides in the low bits.
    packed = keys.astype(np.int64) << 31
    packed |= np.arange(len(keys))
    packed.sort()
    return packed >> 31, packed & (2**31 - 1)


def as_array(places: np.ndarray | range) -> np.ndarray:
    return np.arange(places.start, places.stop) if isinstance(places, range) else places


def _indexer(places: np.ndarray | range) -> np.ndarray | slice:
    return slice(places.start, places.stop) if isinstance(places, range) else places


@compiling.compiled
def _arrivals(slots: np.ndarray, has_sent: np.ndarray) -> np.ndarray:
    ports, count = np.empty(len(slots) + 1, dtype=np.int64), 0  # pages that stay unwritten cost nothing
    for port in range(len(slots)):
        ports[count] = port
        count += has_sent[np.uint64(slots[port])]
    return ports[:count]
