"""An in-process back end whose shards share no Python state, as if each were on its own machine."""

import pickle
from collections.abc import Iterator

from distsim.engine.backend import LocalBackend
from distsim.engine.job import Job
from distsim.engine.shipping import ship


class IsolatedBackend(LocalBackend):
    def jobs(self, job: Job) -> Iterator[Job]:
        shipped = ship(job)
        while True:
            yield pickle.loads(shipped)
