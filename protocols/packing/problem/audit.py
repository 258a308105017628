"""The checkers of `checks.py` on the shards: every constraint adds up its own load."""

from collections.abc import Generator
from typing import Any

import numpy as np

from distsim import Inbox, Kept, Nodes, Trial, array_program

from .checks import is_overloaded, overload_wording, room_wording
from .instance import AnyPacking
from .shards import earliest

Finding = Generator[None, Inbox, tuple[Any, ...] | None]  # sorts by kind, and then by id
_OVERLOAD, _ROOM, _PALETTE, _CLASH = range(4)


def selection_problem(trial: Trial, program: AnyPacking, chosen: Kept, maximal: bool = False) -> str | None:
    found = earliest(
        trial.observe(program.network, _selection, {"maximal": maximal}, inputs={"chosen": chosen})
    )
    if found is None:
        return None
    kind, node, *figures = found
    if kind == _ROOM:
        return room_wording(program.item_name(node))
    return overload_wording(program.row_name(node - program.n), *figures)


def classes_problem(
    trial: Trial, program: AnyPacking, members: Kept, color: Kept, palette: int
) -> str | None:
    """`expected_value` counts every colour class, so each must be feasible, whichever was drawn."""
    inputs = {"member": members, "color": color}
    found = earliest(trial.observe(program.network, _classes, {"palette": palette}, inputs=inputs))
    if found is None:
        return None
    kind, node, color, *figures = found
    if kind == _PALETTE:
        return f"expected a colour from 0 to {palette - 1} at '{program.item_name(node)}', got {color}"
    row = program.row_name(node - program.n)
    if kind == _CLASH:
        item = program.item_name(figures[0])
        return f"'{item}' has colour {color}, as has another item that is big in '{row}'"
    return f"had colour {color} been drawn: {overload_wording(row, *figures)}"


@array_program
def _selection(nodes: Nodes, maximal: bool) -> Finding:
    chosen, capacity, sizes = nodes.input["chosen"], nodes.input["capacity"], nodes.port_input["size"]
    nodes.broadcast(True, chosen)
    inbox = yield
    loads = np.bincount(inbox.receivers, sizes[inbox.ports], len(nodes))
    findings: list[Any] = [
        (_OVERLOAD, int(nodes.ids[row]), float(capacity[row]), float(loads[row]))
        for row in np.flatnonzero(is_overloaded(loads, capacity))[:1]
    ]
    if maximal:
        is_item = nodes.input["is_item"]
        nodes.send(True, sizes > np.where(is_item, np.inf, capacity - loads).repeat(nodes.degrees))
        fitting = is_item & ~chosen & ~(yield).any()
        findings += [(_ROOM, int(id)) for id in nodes.ids[fitting][:1]]
    return earliest(findings)


@array_program
def _classes(nodes: Nodes, palette: int) -> Finding:
    members, color, capacity = (nodes.input[name] for name in ("member", "color", "capacity"))
    strays = members & ((color < 0) | (color >= palette))
    findings: list[Any] = [
        (_PALETTE, int(nodes.ids[at]), int(color[at])) for at in np.flatnonzero(strays)[:1]
    ]
    nodes.broadcast(color, members & ~strays)
    inbox = yield
    rows, sizes = inbox.receivers, nodes.port_input["size"][inbox.ports]
    classes = rows.astype(np.int64) * palette + inbox.values

    crowded = is_overloaded(np.bincount(rows, sizes, len(nodes)), capacity)[rows]
    keys, of_record = np.unique(classes[crowded], return_inverse=True)
    loads = np.bincount(of_record, sizes[crowded], len(keys))
    for at in np.flatnonzero(is_overloaded(loads, capacity[keys // palette]))[:1]:
        row, shared = divmod(int(keys[at]), palette)
        findings.append((_OVERLOAD, int(nodes.ids[row]), shared, float(capacity[row]), float(loads[at])))

    is_big = 2 * sizes > capacity[rows]
    with_big = np.append(np.sort(classes[is_big]), [-1, -1])
    clashing = (
        with_big[with_big[:-2].searchsorted(classes) + is_big] == classes
    )  # a big one finds itself first
    for at in np.flatnonzero(clashing)[:1]:
        findings.append((_CLASH, int(nodes.ids[rows[at]]), int(inbox.values[at]), int(inbox.senders[at])))
    return earliest(findings)
