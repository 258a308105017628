"""Faults one by one, as a scenario spells them: nothing is left to chance, and each can be left out."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from distsim.engine.execution import Execution
from distsim.engine.faults import CUT, LOST, NO_COPY, Crash
from distsim.network.attributes import OUT
from distsim.network.graph import CompleteNetwork, Network
from distsim.scenario.schema import FaultOptions, MessageFault, Model


class Fault(NamedTuple):
    """An entry of the list under the key `kind` of `faults`. A liar's is {"nodes": [label]}."""

    kind: str
    entry: dict[str, Any]


REORDER = Fault("reorder", {})  # no fault by itself, but it can be left out like one


def as_section(faults: Sequence[Fault], given: FaultOptions) -> dict[str, Any]:
    """`faults` for a scenario. It allows no run that `given` rules out: hence the least delay."""
    section: dict[str, Any] = {"delay": given.delays[0]} if given.delays[0] else {}
    for kind, entry in faults:
        if kind != REORDER.kind:
            section.setdefault(kind, []).append(entry)
    if given.byzantine and "byzantine" in section:
        program, labels = given.byzantine.program, [each["nodes"][0] for each in section["byzantine"]]
        how = {"program": program} if program else {"behavior": given.byzantine.behavior}
        section["byzantine"] = {"nodes": labels, **how}
    if REORDER in faults and "messages" in section:
        section["reorder"] = True
    return section


def spelt_out(trial: Execution, given: FaultOptions, model: Model) -> list[Fault]:
    """All that a trial met, which ran with `logs_faults`."""
    network: Any = trial.first_network
    if trial.casualties.faults is None:
        return []
    drawn = trial.casualties.faults.with_shares_drawn([network.node_ids], trial.coins)
    faults = [
        Fault("byzantine", {"nodes": labels(network, [id])}) for id in sorted(trial.casualties.byzantine)
    ]
    faults += [_crash(each, network, model, trial) for each in drawn.crashes]
    for kind in ("cuts", "partitions"):
        faults += [Fault(kind, each.model_dump(exclude_defaults=True)) for each in getattr(given, kind)]
    for round, sender, receiver, delay, copy in sorted(trial.main.struck + trial.apart.struck):
        fate: dict[str, Any] = {} if copy == NO_COPY else {"duplicate": copy}
        if delay == LOST:
            fate = {"lost": True}
        elif delay > given.delays[0] or (fate and delay > 0):
            fate = {"delay": delay, **fate}
        if fate and delay != CUT:
            faults.append(
                Fault("messages", {"edge": labels(network, [sender, receiver]), "round": round, **fate})
            )
    return faults + [REORDER] * given.reorder


def without_knock_on_delays(faults: list[Fault], given: FaultOptions) -> list[Fault]:
    """If no delay is drawn, a late message that `given` does not name has only waited behind another."""
    if given.delays[0] < given.delays[1] or given.duplicate:
        return faults
    named = {each.name for each in given.messages}
    return [each for each in faults if "delay" not in each.entry or MessageFault(**each.entry).name in named]


def labels(network: Network, ids: Any) -> list[int | str]:
    return [each if type(each) is int else str(each) for each in network.labels_of(ids)]


def receivers(network: Network, model: Model, position: int) -> np.ndarray:
    """The ids that a node can send to."""
    if model.clique or isinstance(network, CompleteNetwork):
        return np.delete(network.node_ids, position)
    ports = slice(*network.offsets[position : position + 2])
    others = network.neighbors[ports]
    return network.node_ids[others[network.port_data[OUT][ports]] if network.is_directed else others]


def _crash(crash: Crash, network: Network, model: Model, trial: Execution) -> Fault:
    entry: dict[str, Any] = {"nodes": labels(network, [crash.node]), "round": crash.round}
    if crash.reaches != ():
        others = receivers(network, model, int(network.node_ids.searchsorted(crash.node)))
        if reached := others[crash.gets_out_to(others, trial.coins)].tolist():
            entry["reaches"] = labels(network, reached)
    if crash.rounds_down:
        entry |= {"recover": crash.rounds_down, **({"state": "fresh"} if crash.is_afresh else {})}
    return Fault("crash", entry)
