"""Saves a long set-up now and then, so that a kill or a lost actor costs only its last stretch."""

import logging
import time
from collections.abc import Mapping

from distsim.engine.execution import Execution
from distsim.engine.kept import Kept
from distsim.network.sharded import AnyNetwork
from distsim.store.saved import Saved

SECONDS_BETWEEN_SAVES = 40

_log = logging.getLogger(__name__)


class Checkpoints:
    """For one loop of stages, whose state is a float per node under each of a few names."""

    def __init__(self, execution: Execution, network: AnyNetwork, saved: Saved | None) -> None:
        self._execution, self._network, self._saved = execution, network, saved
        self._name = str(execution.program_rounds)  # tells a set-up's loops apart
        self._last_save = time.monotonic()

    def restore(self) -> tuple[dict[str, Kept], int]:
        """The state and the steps done, as last saved, or else nothing and 0. The counts go on from there."""
        if not (earlier := self._saved and self._saved.load_checkpoint(self._name)):
            return {}, 0
        arrays, facts = earlier
        state: dict[str, Kept] = {}
        for name, values in arrays.items():  # one by one, to spare the driver's memory
            state |= self._execution.hold(self._network, {name: values})
        self._execution.main.restore(facts["main"])
        self._execution.apart.restore(facts["apart"])
        _log.info(f"the set-up goes on from where it was saved, after {self._execution.main.rounds:,} rounds")
        return state, facts["done"]

    def offer(self, state: Mapping[str, Kept], done: int) -> None:
        """Call this before each stage. It saves the state if the last save is long enough ago."""
        if not self._saved or time.monotonic() < self._last_save + SECONDS_BETWEEN_SAVES:
            return
        ledgers = {"main": self._execution.main.counts(), "apart": self._execution.apart.counts()}
        pieces = {name: values.pieces() for name, values in state.items()}
        try:
            self._saved.save_checkpoint(self._name, pieces, len(self._network), {"done": done, **ledgers})
        except OSError as error:
            _log.warning(f"the unfinished set-up could not be saved ({error.strerror}); the run goes on")
        self._last_save = time.monotonic()
