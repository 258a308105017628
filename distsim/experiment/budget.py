"""A budget of wall time, in which a protocol chooses the params of one trial after another."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from distsim.engine.backend import Backend
from distsim.errors import RunError
from distsim.experiment.protocol import Outcome, Protocol
from distsim.experiment.trials import protocol_code
from distsim.scenario.plan import Point

Record = Mapping[str, Any]
T = TypeVar("T")
_GRACE = 0.05  # of the budget: how long a trial may run past its end before it is given up


class _OutOfTime(RunError):
    pass


def seconds_of(point: Point) -> float | None:
    """The param `seconds` is a budget if the protocol knows how to spend one."""
    chooses = getattr(point.definition.target, "next_params", Protocol.next_params)
    seconds = None if chooses is Protocol.next_params else point.params.get("seconds")
    cause = "params.seconds chooses each trial by comparing the earlier ones"
    if seconds and point.has_input_per_trial:
        raise point.document.error(("input", "seed"), f"{cause}, so they all need the same input")
    if seconds and point.scenario.engine.spread == "trials":
        raise point.document.error(("engine", "spread"), f"{cause}, so they cannot run side by side")
    return seconds


class Budget:
    """Its clock starts at once, and goes on from the last of the trials that are `done`."""

    def __init__(self, seconds: float, done: Sequence[Record] = ()) -> None:
        self._seconds, self._done = seconds, list(done)
        self._start = time.monotonic() - (done[-1]["timing"]["budget_spent"] if done else 0)

    @property
    def spent(self) -> float:
        return time.monotonic() - self._start

    def entries(
        self, protocol: Protocol, backend: Backend, run: Callable[[int, Record], dict[str, Any]]
    ) -> Iterator[dict[str, Any]]:
        """Gives what `run(trials done, params)` returns, whose `record` gains the params and the time spent.

        The first trial always finishes, so that there is a result.
        """
        with suppress(_OutOfTime):
            while not self._done or self.spent < self._seconds:
                with protocol_code():
                    params = protocol.next_params(self._done, self._seconds - self.spent)
                if params is None:
                    return
                with self._watching_the_clock(backend):
                    entry = run(len(self._done), params)
                entry["record"]["params"] = dict(params)
                entry["record"]["timing"]["budget_spent"] = self.spent
                self._done.append(entry["record"])
                yield entry

    def best(
        self, protocol: Protocol, backend: Backend, run: Callable[[int, Record], tuple[Outcome, T]]
    ) -> tuple[Outcome, T]:
        """For a caller that keeps no journal: the first valid trial with the highest score."""

        def recorded(done: int, params: Record) -> dict[str, Any]:
            start = self.spent
            outcome, _ = attempt = run(done, params)
            record = {"valid": outcome.problem is None, "metrics": outcome.metrics}
            return {"record": record | {"timing": {"seconds": self.spent - start}}, "attempt": attempt}

        attempts = (entry["attempt"] for entry in self.entries(protocol, backend, recorded))
        return max(attempts, key=lambda attempt: (attempt[0].problem is None, attempt[0].score))

    @contextmanager
    def _watching_the_clock(self, backend: Backend) -> Iterator[None]:
        """The round loop shows its status several times a second, and can be left safely there."""
        show = backend.status

        def status(text: str) -> None:
            if self._done and self.spent > (1 + _GRACE) * self._seconds:
                raise _OutOfTime
            show(f"{max(0, self._seconds - self.spent):.0f} s left, {text}")

        backend.status = status
        try:
            yield
        finally:
            backend.status = show
