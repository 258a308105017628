"""The fate of each message on a faulty link: on time, late, repeated, lost or cut."""

from collections.abc import Sequence

import numpy as np

from distsim.engine.channel.queues import grown
from distsim.engine.clock import Clock
from distsim.engine.faults import CUT, LOST, NO_COPY, Crash, Fate, Faults, between
from distsim.model.coins import Coins


class Fates:
    """The faulty links out of one shard during one stage. The caller numbers them as it likes, from 0."""

    def __init__(self, faults: Faults, coins: Coins, clock: Clock) -> None:
        self._faults, self._coins, self._clock = faults, coins, clock
        self._last_arrival = np.zeros(0, dtype=np.int64)
        self._scripted_rounds = {round for round, _, _ in faults.fates}
        self._may_be_late = bool(faults.delay[1] or faults.duplicate) or any(
            fate.delay != LOST for fate in faults.fates.values()
        )
        self.effects: set[str] = set()  # the keys of the settings that have struck

    def draw(
        self,
        links: np.ndarray,
        senders: np.ndarray,
        receivers: np.ndarray,
        stage_round: int,
        waits: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        """For the message on each of these distinct links: its delay or LOST or CUT, and its copy's delay.

        The delays come on top of the `waits`, which are the rounds that each spends in a queue.
        """
        faults, now, leaves = self._faults, self._clock.trial_round(stage_round), stage_round + waits

        def coins(kind: str) -> np.ndarray:
            return self._coins.uniform(f"fault: {kind}", senders, receivers, now)

        delays, copies = np.zeros(len(links), dtype=np.int64), np.full(len(links), NO_COPY)
        if faults.delay[1]:
            delays = between(faults.delay, coins("delay"))
            self._strikes("delay", delays > 0)
        if faults.loss:
            delays[self._strikes("loss", coins("loss") < faults.loss)] = LOST
        scripted = self._scripted(senders, receivers, now)
        for at, fate in scripted:
            delays[at] = fate.delay
        for cut in faults.cuts:
            if cut.first <= now and now - self._clock.relay < cut.last:
                delays[self._strikes(cut.key, cut.blocks(senders, receivers))] = CUT
        if not self._may_be_late:
            return delays, copies
        passed, free = delays >= 0, self._first_free(links) - leaves
        if faults.reorder:
            self._strikes("reorder", passed & (delays < free))
        else:  # a link then delivers one message a round, so an inbox keeps its shape
            delays = np.where(passed, np.maximum(delays, free), delays)
        if faults.duplicate:
            later = 1 + between((0, faults.delay[1] - faults.delay[0]), coins("copy"))
            repeated = self._strikes("duplicate", passed & (coins("duplicate") < faults.duplicate))
            copies = np.where(repeated, delays + later, NO_COPY)
        for at, fate in scripted:
            is_copied = passed[at] and fate.copy != NO_COPY
            copies[at] = max(fate.copy, 0 if faults.reorder else delays[at] + 1) if is_copied else NO_COPY
        last = leaves + np.maximum(np.maximum(delays, copies), free - 1)
        self._last_arrival[links[passed]] = last[passed]
        return delays, copies

    def dies_in_queue(self, senders: np.ndarray, stage_round: int, waits: np.ndarray) -> np.ndarray:
        """Which messages are still in their sender's queue when it crashes."""
        in_stage = self._clock.stage_round
        later = {
            each.node: each for each in reversed(self._faults.crashes) if in_stage(each.round) > stage_round
        }
        dying = np.zeros(len(senders), dtype=bool)
        for at in np.flatnonzero(np.isin(senders, list(later))).tolist():
            crash = later[senders[at]]
            if in_stage(crash.round) <= stage_round + waits[at]:
                dying[at] = True
                self.effects.add(crash.key)
        return dying

    def last_heard_by(self, crash: Crash, receivers: Sequence[int] | np.ndarray) -> np.ndarray:
        """Which of them get the node's messages of the round in which it crashes."""
        heard = crash.gets_out_to(np.asarray(receivers, dtype=int), self._coins)
        return self._strikes(f"{crash.key}.{'reaches' if crash.reaches else 'partial'}", heard)

    def _first_free(self, links: np.ndarray) -> np.ndarray:
        """The round after the last in which something arrives on each."""
        self._last_arrival = grown(self._last_arrival, links)
        return self._last_arrival[links] + 1

    def _scripted(self, senders: np.ndarray, receivers: np.ndarray, now: int) -> list[tuple[int, Fate]]:
        if now not in self._scripted_rounds:
            return []
        fates, ends = self._faults.fates, zip(senders.tolist(), receivers.tolist(), strict=True)
        found = [(at, fates[now, *each]) for at, each in enumerate(ends) if (now, *each) in fates]
        self.effects.update(fate.key for _, fate in found)
        return found

    def _strikes(self, key: str, mask: np.ndarray) -> np.ndarray:
        if key not in self.effects and mask.any():
            self.effects.add(key)
        return mask
