"""The flood job in PyDistSim, run by its own interpreter. Reads the graph, and prints seconds and outputs."""

import json
import sys
import time
from typing import Any

from pydistsim import Simulation
from pydistsim.algorithm.node_algorithm import NodeAlgorithm, StatusValues
from pydistsim.logging import disable_logger
from pydistsim.message import Message
from pydistsim.network import BidirectionalNetwork

NEIGHBORS, ROUNDS = json.load(sys.stdin)


class FloodMax(NodeAlgorithm):
    """PyDistSim hands over one message at a time, so a node counts them to know when a round is over."""

    class Status(StatusValues):
        RUNNING = "RUNNING"
        DONE = "DONE"

    S_init, S_term = (Status.RUNNING,), (Status.DONE,)

    def initializer(self) -> None:
        for position, node in enumerate(self.network.nodes_sorted()):
            node.status = self.Status.RUNNING
            node.memory.update(best=position, round=0, heard=[[] for _ in range(ROUNDS + 1)])
            node.push_to_inbox(Message(meta_header=NodeAlgorithm.INI, destination=node))

    def speak(self, node: Any) -> None:
        self.send(node, data=(node.memory["round"], node.memory["best"]), destination=list(node.neighbors()))

    @Status.RUNNING
    def spontaneously(self, node: Any, message: Message) -> None:
        self.speak(node)

    @Status.RUNNING
    def receiving(self, node: Any, message: Message) -> None:
        memory = node.memory
        memory["heard"][message.data[0]].append(message.data[1])
        while len(heard := memory["heard"][memory["round"]]) == len(NEIGHBORS[0]):
            memory["best"] = max(memory["best"], *heard)
            memory["round"] += 1
            if memory["round"] < ROUNDS:
                self.speak(node)
            else:
                node.status = self.Status.DONE


disable_logger()
network = BidirectionalNetwork()
nodes = [network.add_node() for _ in NEIGHBORS]
network.add_edges_from((nodes[one], nodes[other]) for one, others in enumerate(NEIGHBORS) for other in others)
simulation = Simulation(network, (FloodMax,), check_restrictions=False)
start = time.perf_counter()
simulation.run()
print(json.dumps([time.perf_counter() - start, [node.memory["best"] for node in nodes]]))
