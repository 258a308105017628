"""How a program's nodes are joined, where that is more than a fixed graph with ids."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from distsim.model.coins import Coins
from distsim.model.rules import BrokenRule


class Spell(NamedTuple):
    """Some links, and the rounds from `first` to `last`."""

    links: tuple[tuple[int, int], ...]
    first: int
    last: int


@dataclass(frozen=True)
class ChangingLinks:
    """A link exists in a round unless one of these takes it away. Nodes are ids, but labels for `present`."""

    down: tuple[Spell, ...] = ()
    up: tuple[Spell, ...] = ()
    churn: float = 0
    present: Callable[[int], Iterable[Any]] | None = None
    ids: Mapping[str, int] = field(default_factory=dict)
    coins: Coins = field(default_factory=lambda: Coins(0))
    start: int = 0  # the trial's rounds before this stage
    absent: np.ndarray | None = None  # nodes that have no links at all
    _latest: dict[int, np.ndarray] = field(default_factory=dict)

    def are_up(self, one: np.ndarray, other: np.ndarray, stage_round: int) -> np.ndarray:
        round = self.start + stage_round
        keys, is_up = _keys(one, other), np.ones(len(one), dtype=bool)
        if self.absent is not None:
            is_up &= ~np.isin(one, self.absent) & ~np.isin(other, self.absent)
        if self.churn:
            coins = self.coins.uniform("links", np.minimum(one, other), np.maximum(one, other), round)
            is_up &= coins >= self.churn
        if self.down or self.up:
            is_up &= ~np.isin(keys, _during(self.down, round))
            is_up &= ~np.isin(keys, _during(self.up, None)) | np.isin(keys, _during(self.up, round))
        if self.present:
            listed = self._listed(self.present, round)
            is_up &= listed[listed[:-1].searchsorted(keys)] == keys
        return is_up

    def _listed(self, present: Callable[[int], Iterable[Any]], round: int) -> np.ndarray:
        if round not in self._latest:
            links = present(round)
            edges = getattr(links, "edges", links)  # it may be a NetworkX graph
            try:
                pairs = [(self.ids[str(one)], self.ids[str(other)]) for one, other, *_ in edges]
            except (KeyError, TypeError, ValueError) as error:
                problem = f"there is no node {error}" if isinstance(error, KeyError) else error
                raise BrokenRule(
                    f"model.links: the function returns pairs of labels, but {problem}"
                ) from None
            self._latest.clear()
            self._latest[round] = np.append(np.sort(_keys(*np.array(pairs, dtype=int).reshape(-1, 2).T)), -1)
        return self._latest[round]


@dataclass(frozen=True)
class Wiring:
    anonymous: bool = False
    everyone: Sequence[int] | None = None  # all ids, if any two nodes can talk
    links: ChangingLinks | None = None
    is_complete: bool = False  # the graph itself joins everyone, and stores no edges
    coins: Coins = field(default_factory=lambda: Coins(0))  # they number an anonymous node's ports

    @property
    def is_plain(self) -> bool:
        return not self.anonymous and self.everyone is None and self.links is None

    def by_port(self, id: int, neighbors: Sequence[int]) -> list[int]:
        """An anonymous node's neighbours, in the order of its port numbers."""
        keys = self.coins.uniform("ports", np.full(len(neighbors), id), np.array(neighbors, int))
        return [neighbors[rank] for rank in np.argsort(keys).tolist()]


def _keys(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return np.minimum(one, other).astype(np.int64) << 32 | np.maximum(one, other)


def _during(spells: Iterable[Spell], round: int | None) -> np.ndarray:
    links = [
        link for each in spells if round is None or each.first <= round <= each.last for link in each.links
    ]
    return _keys(*np.array(links, dtype=int).reshape(-1, 2).T)
