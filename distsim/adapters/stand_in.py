"""What adapters share: the node that a program sees when another one runs it, and the running itself."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from distsim.model.abilities import Composing, Drawing
from distsim.model.coins import Coins
from distsim.model.known import signature_of
from distsim.model.payload import seal, thaw
from distsim.model.rules import BrokenRule, Sleep, as_generator, bad_yield, wake_round


class StandIn(Composing):
    """Whatever a subclass does not change is the outer node's."""

    def __init__(self, node: Any) -> None:
        self._node = node

    def __getattr__(self, name: str) -> Any:
        return getattr(self._node, name)

    def __repr__(self) -> str:
        return repr(self._node)

    @property
    def output(self) -> Any:
        return self._node.output

    @output.setter
    def output(self, value: Any) -> None:
        self._node.output = value

    def _copy(self, payload: Any) -> Any:
        """As a receiver would get it, whatever the sender does to it later."""
        return thaw(seal(payload, self._node._context.packer)[0])


class OwnRounds(StandIn):
    """A stand-in whose adapter counts its `round`, and tells it what it has `_heard` in that round."""

    def __init__(self, node: Any) -> None:
        super().__init__(node)
        self.round = 0
        self._heard: list[tuple[int, Any]] = []

    def messages(self) -> Iterator[tuple[int, Any]]:
        return iter(self._heard)

    def sleep(self, until: int | None = None, deaf: bool = False) -> Sleep:
        return Sleep(wake_round(until, self.round, deaf), is_deaf=deaf)

    def _forget_inbox(self) -> None:
        self._heard = []


class InnerNode(Drawing, OwnRounds):
    """One that has its own coins and output too, and whose barriers come before the outer node's."""

    output: Any = None

    def __init__(self, node: Any, coins: Coins) -> None:
        super().__init__(node)
        self._coins, self._draws, self._depth = coins, None, node._depth + 1

    @property
    def degree(self) -> int:
        return len(self.neighbors)


class Routine:
    """A program that an adapter runs, step by step. `request` is what it yielded last."""

    def __init__(self, program: Callable[..., Any], node: Any, params: Mapping[str, Any]) -> None:
        try:
            signature_of(program).bind(node, **params)
        except TypeError as error:
            raise BrokenRule(f"cannot call {name_of(program)} with {sorted(params)}: {error}") from None
        self._node, self._steps = node, as_generator(program)(node, **params)
        self.request: Sleep | None = None
        self.has_halted = False

    def resume(self, inbox: Any) -> None:
        """What the program returns becomes its node's `output`."""
        try:
            self.request = self._steps.send(inbox)
        except StopIteration as stop:
            self.request, self.has_halted = None, True
            if stop.value is not None:
                self._node.output = stop.value
        if self.request is not None and type(self.request) is not Sleep:
            self._steps.throw(BrokenRule(bad_yield(self.request)))


def name_of(program: Callable[..., Any]) -> str:
    return getattr(getattr(program, "func", program), "__name__", "the sub-routine")
