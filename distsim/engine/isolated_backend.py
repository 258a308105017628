"""An in-process back end whose shards share no Python state, as if each were on its own machine."""

import pickle
from collections.abc import Mapping

import numpy as np

from distsim.engine.backend import LocalBackend, inputs_of, new_shard
from distsim.engine.shard import Job, Shard
from distsim.engine.shipping import ship
from distsim.model.network import Network


class IsolatedBackend(LocalBackend):
    def new_shards(self, network: Network, job: Job, inputs: Mapping[str, np.ndarray]) -> list[Shard]:
        shipped = ship(job)
        return [
            new_shard(part, pickle.loads(shipped), inputs_of(part, inputs)) for part in self.parts(network)
        ]
