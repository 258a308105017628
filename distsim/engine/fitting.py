"""Fits a stage to the model: what its program runs inside, how its nodes are wired, and what is refused."""

from dataclasses import replace

import numpy as np

from distsim.adapters.events import is_event_driven
from distsim.adapters.synchronizer import synchronized
from distsim.engine.conditions import Conditions, Until
from distsim.engine.faults import Faults
from distsim.engine.measures import MEASURES
from distsim.engine.stage import Stage
from distsim.errors import InputError
from distsim.model.nodes import is_array_program
from distsim.model.wiring import Wiring
from distsim.network.attributes import LABEL
from distsim.network.graph import CompleteNetwork, Network


def refuse_impossible(stage: Stage, conditions: Conditions, faults: Faults | None) -> None:
    """docs/model.md has a table of these."""
    if is_array_program(stage.program):
        faults = faults or Faults()
        for key, is_set in {
            "model.anonymous": conditions.anonymous,
            "model.clique": conditions.clique,
            "model.synchronizer": conditions.synchronizer,
            "faults.byzantine": faults.liars,
            "faults.crash.recover": any(each.rounds_down for each in faults.crashes),
        }.items():
            if is_set:
                raise InputError(f"{key}: this needs a node program, and an array program is running")
        for name in conditions.measures if not stage.apart else ():
            if MEASURES[name].needs_node_program:
                raise InputError(f"measures: {name} needs a node program, and an array program is running")
    if conditions.synchronizer and is_event_driven(stage.program):
        raise InputError("model.synchronizer: an event-driven program has no rounds to keep in step")
    if conditions.synchronizer and conditions.until == "quiet":
        raise InputError("model.synchronizer: its pulses never fall quiet, so give model.until a round")


def with_ending(stage: Stage, conditions: Conditions) -> tuple[Stage, Until]:
    """The stage as it runs, and when the round loop is to end it."""
    until = stage.until if conditions.until is None and not callable(stage.until) else conditions.until
    if conditions.synchronizer:  # a number then means pulses, which the nodes count themselves
        pulses = until if isinstance(until, int) else None
        return replace(stage, program=synchronized(stage.program, pulses)), None
    return stage, "quiet" if until is None and is_event_driven(stage.program) else until


def wired(stage: Stage, wiring: Wiring, is_clique: bool = False) -> tuple[Stage, Wiring]:
    """Adds what node programs need beside the stored edges: who else is there, and their own labels."""
    network, inputs, is_by_node = stage.network, stage.inputs, not is_array_program(stage.program)
    if is_clique:
        ids = getattr(network, "ids", None)
        wiring = replace(wiring, everyone=range(len(network)) if ids is None else ids.tolist())
    if isinstance(network, CompleteNetwork):
        if is_by_node and not wiring.anonymous:
            network, wiring = network.bare, replace(wiring, everyone=range(len(network)), is_complete=True)
        else:
            network = network.stored
    if is_by_node and network.labels is not None and (isinstance(network, Network) or not network.kinds[1:]):
        labels = network.labels_of(network.node_ids)
        if any(type(label) is not int for label in labels) or labels != network.node_ids.tolist():
            inputs = {**inputs, LABEL: np.fromiter(labels, dtype=object, count=len(labels))}
    return replace(stage, network=network, inputs=inputs), wiring
