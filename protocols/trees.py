"""Building blocks on a rooted tree or forest, for `node.call`. All of them are pipelined, one item a round.

Each takes the node's `parent`, which is None at a root, as `bfs_tree` gives it. Without `children` it spends
one round on finding them. Below, h is the tree's height and k the number of items.
"""

import operator
from collections import deque
from collections.abc import Callable, Collection, Generator, Iterable
from typing import Any

from distsim import Node

END = ()  # an item travels as a tuple of one, so any payload can be an item


def find_children(node: Node, parent: int | None) -> Generator[None, Any, list[int]]:
    """The node's children, in one round."""
    if parent is not None:
        node.send(parent, True)
    return list((yield))


def broadcast(
    node: Node, parent: int | None, items: Iterable[Any] = (), children: Collection[int] | None = None
) -> Generator[Any, Any, list[Any]]:
    """Every node learns its root's `items`, in their order, in h + k rounds."""
    children = (yield from find_children(node, parent)) if children is None else children
    heard: list[Any] = []

    def pass_down(message: tuple[Any, ...]) -> None:
        heard.extend(message)
        for child in children:
            node.send(child, message)

    if parent is None:
        for item in items:
            pass_down((item,))
            yield
    else:
        while (message := (yield node.sleep())[parent]) != END:
            pass_down(message)
    pass_down(END)
    return heard


def gather(
    node: Node, parent: int | None, items: Iterable[Any] = (), children: Collection[int] | None = None
) -> Generator[Any, Any, list[Any]]:
    """Every node learns the `items` of its whole subtree, and a root all, in at most h + k rounds."""
    unfinished = set((yield from find_children(node, parent)) if children is None else children)
    heard, passed_up = list(items), 0
    while True:
        is_busy = parent is not None and passed_up < len(heard)
        if parent is not None and (is_busy or not unfinished):
            node.send(parent, (heard[passed_up],) if is_busy else END)
            passed_up += 1
        if not is_busy and not unfinished:
            return heard
        for child, message in (yield None if is_busy else node.sleep()).items():
            heard += message
            if message == END:
                unfinished.remove(child)


def convergecast_each(
    node: Node,
    parent: int | None,
    values: Iterable[Any],
    combine: Callable[[Any, Any], Any] = operator.add,
    children: Collection[int] | None = None,
) -> Generator[Any, Any, list[Any]]:
    """Every node has k `values`. It learns each one combined over its subtree, in h + k - 1 rounds."""
    children = (yield from find_children(node, parent)) if children is None else children
    heard: dict[int, deque[Any]] = {child: deque() for child in children}
    totals, last_send = [], -1
    for value in values:
        while node.round == last_send or not all(heard.values()):
            for child, theirs in (yield None if all(heard.values()) else node.sleep()).items():
                heard[child].append(theirs)
        for queue in heard.values():
            value = combine(value, queue.popleft())
        totals.append(value)
        if parent is not None:
            node.send(parent, value)
            last_send = node.round
    return totals


def convergecast(
    node: Node,
    parent: int | None,
    value: Any,
    combine: Callable[[Any, Any], Any] = operator.add,
    children: Collection[int] | None = None,
) -> Generator[Any, Any, Any]:
    """Every node learns its subtree's `value`s combined, by default their sum, in h rounds."""
    (total,) = yield from convergecast_each(node, parent, [value], combine, children)
    return total
