"""Sample, then add in order what is safe: the core of matching, sksp and ufp-tree."""

from collections.abc import Generator

import numpy as np

from distsim import Inbox, Nodes, array_program

from .contest import Contest


@array_program
def add_in_order(
    nodes: Nodes, draw: int = 0, reserve: bool = False, monotone: bool = False
) -> Generator[None, Inbox, dict[str, np.ndarray]]:
    """Items hold their `probability` of being sampled and of passing attenuation (`keep`), and perhaps a
    fixed `rank`; otherwise the order is random. Rows hold their `room`, and every size is 0 or 1.

    With `reserve`, an attenuated item still holds room until the stage ends, so that attenuation changes
    no other item's chance. With `monotone`, an item takes room in a row even if another row refuses it.
    """
    given = nodes.input
    sampled = nodes.random("sample", draw=draw) < given["probability"]
    kept = nodes.random("attenuate", draw=draw) < given["keep"] if "keep" in given else sampled
    rank = given["rank"] if "rank" in given else nodes.random("order", draw=draw)
    nodes.note(sampled, state="sampled")
    pending = np.flatnonzero(sampled if reserve else sampled & kept)
    contest = Contest(nodes, pending, np.broadcast_to(1.0, nodes.port_count), given["room"])
    added_in, outcome = np.zeros(len(nodes), dtype=np.int64), np.zeros(len(nodes), dtype=np.int64)
    while contest.is_running:
        safe = yield from contest.bid(rank[contest.pending])
        added_in[safe[kept[safe]]] = nodes.round
        nodes.note(at=safe, state=np.where(kept[safe], "chosen", "attenuated"))
        if monotone:
            contest.reserve_admitted()
            break
        ports = nodes.ports_of(safe)
        if "outcome_ends" in given:
            outcome[safe] = _probe(nodes, safe, kept[safe], draw)
            ports = ports[nodes.port_input["used_in"][ports] >> outcome[nodes.owners_of(ports)] & 1 == 1]
        contest.take(ports, for_good=kept[nodes.owners_of(ports)])
    return {
        "sampled": sampled,
        "added_in": added_in,
        "outcome": outcome,
        "rank": rank,
        "room": given["room"] - contest.kept,
        "closed_at": np.where((contest.room < 1) & ~given["is_item"], contest.last_rank, np.inf),
    }


def _probe(nodes: Nodes, items: np.ndarray, for_real: np.ndarray, draw: int) -> np.ndarray:
    """Only this reveals an item's outcome. An attenuated item is not probed: it imagines an outcome."""
    coins = np.where(
        for_real, nodes.random("probe", at=items, draw=draw), nodes.random("imagine", at=items, draw=draw)
    )
    return (nodes.input["outcome_ends"][items] <= coins[:, None]).sum(axis=1)
