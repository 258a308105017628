"""A shared register over messages, and a checker of its history.

H. Attiya, A. Bar-Noy and D. Dolev, Sharing memory robustly in message-passing systems, 1995.

Every node keeps a copy of the value, with the number of the write that made it. The one writer stores its
value at a majority. A reader asks a majority, and takes the newest copy. It then writes that copy back to a
majority before it returns, because otherwise a later reader could still find only older ones.
"""

import math
from typing import NamedTuple

import distsim

INITIAL = "old"
# By node: the round after which it starts its one operation, and the value that it writes, or None to read.
SCRIPT = {1: (0, "new"), 0: (0, None), 2: (3, None)}


class Operation(NamedTuple):
    node: int
    kind: str  # "write" or "read"
    value: str | None
    start: int
    end: int | None = None  # None until it returns

    def __str__(self):
        rounds = (
            f"from round {self.start} on" if self.end is None else f"in rounds {self.start} to {self.end}"
        )
        return f"node {self.node} {self.kind}s {self.value!r} {rounds}"


def is_linearizable(history, value=INITIAL):
    """Whether the operations can be put in one order in which each read returns the latest write's value.

    An operation that ended before another began must come first. One that never ended may be left out.
    """
    if all(each.end is None for each in history):
        return True
    first_end = min(math.inf if each.end is None else each.end for each in history)
    return any(
        is_linearizable([other for other in history if other is not each], each.value)
        for each in history
        if each.start <= first_end and (each.kind == "write" or each.value == value)
    )


def check(graph, outputs, crashed_outputs):
    """What a node did before it crashed is part of the history too."""
    history = sorted(
        filter(None, [*outputs.values(), *crashed_outputs.values()]), key=lambda each: each.start
    )
    if not is_linearizable(history):
        return "not linearizable: " + "; ".join(map(str, history))
    for each in filter(None, outputs.values()):
        if each.end is None:
            return f"the {each.kind} of node {each.node} never returns"
    return None


@distsim.protocol(check=check)
@distsim.event_driven
def register(node, n, write_back=True):
    copy = (0, INITIAL)  # the number of a write, and its value

    def next_event():
        """Waits for an event, and serves it if it is a request."""
        nonlocal copy
        sender, (kind, theirs) = yield
        if kind == "store":
            copy = max(copy, theirs)
        if kind in ("store", "query"):
            node.send(sender, (f"{kind} done", copy))
        node.note(copy=copy[1])
        return kind, theirs

    def ask_majority(request, argument=None):
        """Returns the copies of the first nodes to answer, of which this node is one."""
        node.broadcast((request, argument), to_self=True)
        answers = []
        while 2 * len(answers) <= n:
            kind, theirs = yield from next_event()
            if kind == f"{request} done":
                answers.append(theirs)
        return answers

    node.note(copy=INITIAL)
    if node.id in SCRIPT:
        start, value = SCRIPT[node.id]
        node.timer(start, ("start", None))
        while (yield from next_event())[0] != "start":
            pass
        # Only the checker reads the clock. The algorithm does not need it.
        node.output = Operation(node.id, "read" if value is None else "write", value, node.round)
        newest = max((yield from ask_majority("query"))) if value is None else (1, value)
        if value is not None or write_back:
            yield from ask_majority("store", newest)
        node.output = node.output._replace(value=newest[1], end=node.round)
    while True:
        yield from next_event()
