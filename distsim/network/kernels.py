"""The inbox's loops over all ports, for `on_all_cores`. Unsigned indices spare Numba a test for each."""

import numpy as np
from numpy import ndarray as Array
from numpy import uint64 as index

NODE_BITS, SLOT_BITS = 16, 15  # a tile's sums and its senders' values fit in a core's cache together


def largest(first: int, last: int, offsets: Array, slots: Array, table: Array, result: Array) -> None:
    for node in range(index(first), index(last)):
        best = result[node]
        for port in range(index(offsets[node]), index(offsets[node + index(1)])):
            best = np.maximum(best, table[index(slots[port])])
        result[node] = best


def smallest(first: int, last: int, offsets: Array, slots: Array, table: Array, result: Array) -> None:
    for node in range(index(first), index(last)):
        best = result[node]
        for port in range(index(offsets[node]), index(offsets[node + index(1)])):
            best = np.minimum(best, table[index(slots[port])])
        result[node] = best


def total(first: int, last: int, offsets: Array, slots: Array, table: Array, result: Array) -> None:
    for node in range(index(first), index(last)):
        running = result[node]
        for port in range(index(offsets[node]), index(offsets[node + index(1)])):
            running += table[index(slots[port])]
        result[node] = running


def keep_hearers(first: int, last: int, offsets: Array, slots: Array, has_sent: Array, marked: Array) -> None:
    for node in range(index(first), index(last)):
        if marked[node]:
            heard = False
            for port in range(index(offsets[node]), index(offsets[node + index(1)])):
                heard |= has_sent[index(slots[port])]
            marked[node] = heard


def count_tiles(
    first: int, last: int, bands: Array, slots: Array, lowest: int, weights: Array, counts: Array
) -> None:
    for band in range(first, last):
        own = counts[band]
        for port in range(index(bands[band]), index(bands[band + 1])):
            own[index(slots[port] - lowest) >> index(SLOT_BITS)] += weights[port] != 0


def fill_tiles(
    first: int,
    last: int,
    offsets: Array,
    slots: Array,
    lowest: int,
    weights: Array,
    starts: Array,
    entries: Array,
    factors: Array,
) -> None:
    """An entry holds a node's place in its band, and below that a slot's place in its tile."""
    for band in range(first, last):
        free = starts[band].copy()
        for node in range(band << NODE_BITS, min(band + 1 << NODE_BITS, len(offsets) - 1)):
            for port in range(offsets[node], offsets[node + 1]):
                if weights[port] != 0:
                    tile, slot = divmod(slots[port] - lowest, 1 << SLOT_BITS)
                    entries[free[tile]] = node % (1 << NODE_BITS) << SLOT_BITS | slot
                    if len(factors):
                        factors[free[tile]] = weights[port]
                    free[tile] += 1


def add_tiles(
    first: int, last: int, starts: Array, entries: Array, factors: Array, table: Array, result: Array
) -> float:
    """Tiles come in order of slot, so each node still adds its terms in order of port."""
    shift, mask, unused = index(SLOT_BITS), index(2**SLOT_BITS - 1), 0.0
    for band in range(first, last):
        sums = result[band << NODE_BITS :]
        for tile in range(starts.shape[1] - 1):
            values = table[tile << SLOT_BITS :]
            span = range(index(starts[band, tile]), index(starts[band, tile + 1]))
            if starts[band, tile + 1] - starts[band, tile] > 2**SLOT_BITS // 16:
                for slot in range(0, min(len(values), 2**SLOT_BITS), 8):
                    unused += values[slot]  # reading it in order brings the tile into the cache far sooner
            if len(factors):
                for at in span:
                    sums[entries[at] >> shift] += factors[at] * values[entries[at] & mask]
            else:
                for at in span:
                    sums[entries[at] >> shift] += values[entries[at] & mask]
    return unused
