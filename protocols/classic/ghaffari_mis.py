"""M. Ghaffari, An improved distributed algorithm for maximal independent set, 2016.

This is the paper's local algorithm, run until every node has decided. It leaves out the deterministic
algorithm with which the paper finishes the small components that remain.
"""

from collections.abc import Generator
from typing import Any

from distsim import Node, protocol

from .luby_mis import BOUND, JOINED, NEEDS, check, greedy_size, set_size

CROWDED = 2  # a node halves its desire if its neighbours' desires add up to this


@protocol(check=check, metrics=set_size, reference=greedy_size, bound=BOUND, needs=NEEDS)
def ghaffari_mis(node: Node) -> Generator[None, Any, bool]:
    """A maximal independent set in which each node decides in O(log Δ) rounds on average.

    A node marks itself with a probability, its desire, and joins if no neighbour is marked. It halves
    its desire in a crowded neighbourhood, and otherwise doubles it, up to 1/2.
    """
    halvings = 1  # the desire is 2^-halvings, which keeps the messages short
    while True:
        is_marked = node.random() < 2.0**-halvings
        node.broadcast((halvings, is_marked))
        inbox = yield
        rivals = [message for message in inbox.values() if message != JOINED]  # a delayed one may be here
        if is_marked and not any(marked for _, marked in rivals):
            node.broadcast(JOINED)
            node.note(state="in")
            return True
        desire_around = sum(2.0**-theirs for theirs, _ in rivals)
        halvings = halvings + 1 if desire_around >= CROWDED else max(halvings - 1, 1)
        inbox = yield
        if JOINED in inbox.values():
            node.note(state="out")
            return False
