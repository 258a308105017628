"""Annealing by messages, on the network of items and constraints. docs/pack.md explains it."""

from collections.abc import Generator
from fractions import Fraction
from typing import Any

import numpy as np

from distsim import Inbox, Nodes, array_program

from ..problem.shards import exact_sum
from .items import Items
from .memory import COMPARISON_ROUNDS, better_of
from .rows import Rows
from .style import Style
from .words import Says

_COLD_SHARE = 20  # the last of this many parts of the steps accepts only gains
_STEPS_PER_COMPARISON, _STEPS_PER_OFFER = 10, 5
_STEP_ROUNDS, _SETTLING_ROUNDS, _OFFER_ROUNDS = 6, 2, 4
_MOST_MARKS = 63  # bits of an integer


class Timetable:
    """What follows from the steps and the style, which all nodes know. Items note their state at `marks`."""

    def __init__(self, steps: int, style: Style) -> None:
        self._style = style
        self.warm_steps = steps + -steps // _COLD_SHARE
        self.marks = sorted({-(-steps * mark // _MOST_MARKS) for mark in range(1, _MOST_MARKS + 1)})

    def temperature(self, step: int) -> float:
        hottest, coolest = self._style.hottest, self._style.coolest
        return hottest * (coolest / hottest) ** (step / self.warm_steps) if step < self.warm_steps else 0.0

    def has_offers(self, step: int) -> bool:
        return self._style.heirs > 0 and step < self.warm_steps and step % _STEPS_PER_OFFER == 0

    def compares_after(self, done: int) -> bool:
        return done == self.warm_steps or (done < self.warm_steps and done % _STEPS_PER_COMPARISON == 0)

    def rounds_after(self, done: int) -> int:
        comparisons = done // _STEPS_PER_COMPARISON
        if done >= self.warm_steps:
            comparisons = -(-self.warm_steps // _STEPS_PER_COMPARISON)
        settlings = 1 + (done > self.warm_steps)
        offers = -(-min(done, self.warm_steps) // _STEPS_PER_OFFER) if self._style.heirs else 0
        moving = _STEP_ROUNDS * done + _OFFER_ROUNDS * offers
        return moving + COMPARISON_ROUNDS * comparisons + _SETTLING_ROUNDS * settlings


@array_program
def local_search(
    nodes: Nodes, steps: int, discount: float, **settings: Any
) -> Generator[None, Inbox, dict[str, np.ndarray]]:
    """Gives `chosen`, and a `history` with a bit for each mark, which only the measurements read."""
    style = Style(**settings)
    items, rows, timetable = Items(nodes, discount, style), Rows(nodes), Timetable(steps, style)
    remembered, history = items.chosen.copy(), np.zeros(len(nodes), dtype=np.int64)
    yield from _settle(items, rows, remembered, at_face_value=False)
    for step in range(steps):
        if step == timetable.warm_steps:
            yield from _settle(items, rows, remembered, at_face_value=True)
        if timetable.has_offers(step):
            yield from _find_heirs(items, rows, step, timetable.temperature(step))
        yield from _move(items, rows, step, timetable.temperature(step))
        if timetable.compares_after(step + 1):
            remembered = yield from better_of(nodes, remembered, items.chosen, items.weights)
        if step + 1 in timetable.marks:
            history[np.flatnonzero(items.chosen)] |= 1 << timetable.marks.index(step + 1)
    return {"chosen": np.pad(items.chosen, (0, len(nodes) - len(items.chosen))), "history": history}


def _move(items: Items, rows: Rows, step: int, temperature: float) -> Generator[None, Inbox, None]:
    items.bid(step, temperature)
    rows.grant((yield).tagged(Says.BID))
    items.enter((yield).tagged(Says.GRANT), step)
    rows.admit((yield).tagged(Says.PRESENT))
    rows.evict()
    items.leave((yield).tagged(Says.EVICT), step, rests=temperature > 0)
    rows.release((yield).tagged(Says.GONE))
    rows.quote()
    items.hear((yield).tagged(Says.QUOTE))


def _find_heirs(items: Items, rows: Rows, step: int, temperature: float) -> Generator[None, Inbox, None]:
    items.offer(step, temperature)
    rows.recommend((yield).tagged(Says.HEIR))
    items.yield_to_heirs((yield).tagged(Says.HEIR))
    rows.admit((yield).tagged(Says.PRESENT))
    rows.quote()
    items.hear((yield).tagged(Says.QUOTE))


def _settle(
    items: Items, rows: Rows, chosen: np.ndarray, at_face_value: bool
) -> Generator[None, Inbox, None]:
    items.settle(chosen, at_face_value)
    inbox = yield
    rows.admit(inbox.tagged(Says.PRESENT))
    rows.release(inbox.tagged(Says.GONE))
    rows.quote()
    items.hear((yield).tagged(Says.QUOTE))


@array_program
def shares_of(nodes: Nodes) -> Generator[None, Inbox, dict[str, np.ndarray]]:
    """One round, in which each item learns the largest and the total share that it takes of its rows."""
    capacity = nodes.input["capacity"]
    nodes.broadcast(capacity, capacity > 0)
    inbox = yield
    shares, largest = nodes.port_input["size"][inbox.ports] / inbox.values, np.zeros(len(nodes))
    np.maximum.at(largest, inbox.receivers, shares)
    return {"largest_share": largest, "total_share": np.bincount(inbox.receivers, shares, len(nodes))}


@array_program
def values_at_marks(nodes: Nodes, count: int) -> dict[str, Fraction]:
    ever = np.flatnonzero(nodes.input["history"])
    history, weights = nodes.input["history"][ever], nodes.input["weight"][ever]
    return {str(mark): exact_sum(weights[history >> mark & 1 == 1]) for mark in range(count)}
