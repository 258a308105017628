"""Our variant of the rounding, for CONGEST: items take random colours, and those in conflict try again.

docs/recolor.md explains it, and proves the bound.
"""

import math
from collections.abc import Generator
from enum import IntEnum

import numpy as np

from distsim import Inbox, Nodes, array_program

from ...coloring.common import NO_COLOR, distinct, pick
from .steps import discard_medium_and_tiny, drop_crowded, marks, sample

PIECE = 32  # a set of colours travels as a mask, this many bits a round
RECOLORING = "recoloring"
Arrays = Generator[None, Inbox, dict[str, np.ndarray]]


class _Says(IntEnum):
    COLOR = 0
    TAKEN = 1


@array_program
def round_by_recoloring(
    nodes: Nodes,
    k: int,
    alpha: float,
    ell: float,
    d: int,
    only_overload: bool,
    palette: int,
    steps: int,
    monotone: bool = False,
) -> Arrays:
    r0 = sample(nodes, alpha / k)  # step 1
    _finish_all_but(nodes, r0)
    r1 = yield from discard_medium_and_tiny(nodes, r0, ell, only_overload)  # step 2
    _finish_all_but(nodes, counted := r0 if monotone else r1)
    r2 = yield from drop_crowded(nodes, r1, d, counted, in_turn=True)  # step 3a
    _finish_all_but(nodes, r2)
    found = yield from recolor(nodes, r2, palette, steps)
    colored = np.flatnonzero(found["color"] != NO_COLOR)
    chosen = np.flatnonzero(found["color"] == 0)
    nodes.note(at=chosen, outcome="chosen")
    return marks(nodes, r0=r0, r1=r1, r2=r2, colored=colored, chosen=chosen) | found


def recolor(nodes: Nodes, items: np.ndarray, palette: int, steps: int) -> Arrays:
    """An item is in conflict if one that it points to has its colour. It then takes one that none has."""
    nodes.phase(RECOLORING)
    rows = _Rows(nodes, palette)
    color = np.full(len(nodes), NO_COLOR, dtype=np.int32)
    in_conflict = np.zeros((len(nodes), steps + 1), dtype=bool)  # after each step, for the results
    moving, wishes = items, (nodes.random("recolor", at=items) * palette).astype(int)
    for step in range(steps + 1):
        color[moving] = wishes
        nodes.note(at=moving, color=wishes)
        informed, taken = yield from rows.exchange(moving, wishes)
        clashes = taken[np.arange(len(informed)), color[informed]]  # only news can bring a conflict
        moving, free = informed[clashes], ~taken[clashes]
        in_conflict[moving, step] = True
        coins = nodes.random("recolor", at=moving, draw=step + 1)
        wishes = pick(free, (coins * free.sum(axis=1)).astype(int))
    color[moving] = NO_COLOR
    nodes.note(at=moving, outcome="dropped out")
    return {"color": color, "in_conflict": in_conflict}


def _finish_all_but(nodes: Nodes, items: np.ndarray) -> None:
    """The other items have no further part. The constraints stay to the end of the timetable."""
    nodes.finish(nodes.input["is_item"] & ~marks(nodes, left=items)["left"])


def conflict_bound(d: int, palette: int, step: int) -> float:
    """No item is in conflict after this step with a higher probability."""
    return d / palette * (d / (palette - d)) ** step


def steps_for(d: int, palette: int, unfinished: float) -> int:
    """The fewest steps that bring the bound down to `unfinished`."""
    if d / palette <= unfinished:
        return 0
    return math.ceil((math.log(d / palette) - math.log(unfinished)) / math.log((palette - d) / d) - 1e-9)


def pieces_of(palette: int) -> int:
    return -(-palette // PIECE)


def rounds_after(d: int, palette: int, step: int) -> int:
    """The timetable: R1 takes 2 rounds and R2 d + 2 more. The first colours count as step 0."""
    return d + 4 + (step + 1) * (1 + pieces_of(palette))


class _Rows:
    """Tells each item the colours of those that it points to, through the rows that they share."""

    def __init__(self, nodes: Nodes, palette: int) -> None:
        self._nodes, self._palette = nodes, palette
        ports = nodes.port_count
        self._colors = np.full(ports, NO_COLOR, dtype=np.int32)  # at a row's port, that member's colour
        # At a row's port, the mask that it last sent. At an item's port, the mask that it last heard.
        self._masks = np.zeros((pieces_of(palette), ports), dtype=np.uint32)

    def exchange(
        self, items: np.ndarray, colors: np.ndarray
    ) -> Generator[None, Inbox, tuple[np.ndarray, np.ndarray]]:
        """`items` announce new colours. Returns the items that hear of a change, and their taken colours."""
        nodes = self._nodes
        nodes.broadcast(colors, at=items, tag=_Says.COLOR)
        news = (yield).tagged(_Says.COLOR)
        self._colors[news.ports] = news.values
        members = nodes.ports_of(distinct(news.receivers))
        members = members[self._colors[members] != NO_COLOR]
        informed = []
        for last, masks in zip(self._masks, self._masks_for(members), strict=True):
            changed = masks != last[members]
            last[members] = masks
            nodes.send(masks[changed], at=members[changed], tag=_Says.TAKEN)
            news = (yield).tagged(_Says.TAKEN)
            last[news.ports] = news.values
            informed.append(news.receivers)
        items = distinct(*informed)
        return items, self._taken(items)

    def _masks_for(self, members: np.ndarray) -> np.ndarray:
        """By piece and then by member: the colours of the other big members of its row."""
        nodes, palette = self._nodes, self._palette
        owners = nodes.owners_of(members)
        rows = np.cumsum(np.diff(owners, prepend=owners[:1]) > 0)
        big = np.flatnonzero(2 * nodes.port_input["size"][members] > nodes.input["capacity"][owners])
        colors = self._colors[members[big]]
        pieces, bits = colors // PIECE, np.uint32(1) << (colors % PIECE).astype(np.uint32)
        of_rows = np.zeros((len(self._masks), rows.max(initial=0) + 1), dtype=np.uint32)
        np.bitwise_or.at(of_rows, (pieces, rows[big]), bits)
        masks = of_rows[:, rows]
        _, group, holders = np.unique(rows[big] * palette + colors, return_inverse=True, return_counts=True)
        alone = holders[group] == 1  # then its own colour is not taken
        masks[pieces[alone], big[alone]] ^= bits[alone]
        return masks

    def _taken(self, items: np.ndarray) -> np.ndarray:
        """For each item and colour, whether any of its rows has named that colour."""
        degrees = self._nodes.degrees[items]
        heard = self._masks[:, self._nodes.ports_of(items)]
        masks = np.bitwise_or.reduceat(heard, degrees.cumsum() - degrees, axis=1)
        as_bytes = np.ascontiguousarray(masks.T, dtype="<u4").view(np.uint8)
        return np.unpackbits(as_bytes, axis=1, count=self._palette, bitorder="little").view(bool)
