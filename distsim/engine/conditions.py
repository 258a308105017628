"""The model that a trial runs in, as the engine enforces it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal

from distsim.engine.faults import Faults
from distsim.engine.job import Overflow
from distsim.model.wiring import ChangingLinks
from distsim.network.sharded import AnyNetwork

Until = Literal["quiet"] | int | None


@dataclass(frozen=True)
class Conditions:
    """They hold for every stage. The functions get the first network, which fixes n and the labels."""

    bandwidth: Callable[[AnyNetwork], int] | None = None
    faults: Callable[[AnyNetwork], Faults] | None = None
    links: Callable[[AnyNetwork], ChangingLinks] | None = None
    overflow: Overflow = "error"
    max_rounds: int | None = None
    max_sends: int | None = None
    until: Until = None
    anonymous: bool = False
    clique: bool = False
    synchronizer: bool = False
    renumbers: Literal["reversed", "random"] | None = None  # the stages' nodes; see renumbering.py
    assumptions: tuple[str, ...] = ()
    measures: tuple[str, ...] = ()
    run_named: Callable[..., Any] | None = (
        None  # for `trial.run` with a name, which this layer cannot look up
    )
    checks_coins: bool = False  # for stages that draw the same ones
    shuffle: int | None = None  # seeds another order of execution, for the locality check
    logs_faults: bool = False
    logs_messages_until: int = 0  # a round
    first_trial: int = 0

    def for_setup(self) -> "Conditions":
        """Work that all trials share runs to its end, on links that never fail, with the input's own ids."""
        plain = replace(
            self, faults=None, links=None, max_rounds=None, until=None, renumbers=None, first_trial=0
        )
        plain = replace(plain, measures=(), checks_coins=False)
        if self.overflow == "queue" and not self.synchronizer:  # late messages would spoil it for all trials
            return replace(plain, overflow="stretch")
        return plain
