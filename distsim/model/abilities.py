"""What every node can do, whether the engine runs it or another program does: draw coins, and compose."""

import operator
import random
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from typing import Any, TypeVar

from distsim.model.coins import Coins
from distsim.model.rules import RELEASED, Barrier, Sleep
from distsim.user_code import calling_line

T = TypeVar("T")
_BITS_PER_COIN, _FAIR_BITS = 53, 48  # one coin chooses almost evenly among 2^48 options


class Drawing:
    """Coins are numbered within each stream, so a node needs only to count its draws."""

    __slots__ = ()
    _coins: Coins
    _id: int
    _draws: dict[str, int] | None

    def random(self, stream: str = "") -> float:
        """This node's next coin of `stream`, uniform in [0, 1)."""
        return self._coins.uniform(stream, self._id, self._count(stream))

    def choice(self, options: Sequence[T], stream: str = "") -> T:
        """One of `options`, uniformly, by this node's next coin of `stream`."""
        if isinstance(options, range):  # `len` fails beyond 2^63
            return options[self._below((options[-1] - options[0]) // options.step + 1, stream)]  # type: ignore[return-value]
        return options[self._below(len(options), stream)]

    def randint(self, low: int, high: int, stream: str = "") -> int:
        """A whole number from `low` to `high`, both included, by this node's next coin of `stream`."""
        if high < low:
            raise ValueError(f"randint({low}, {high}) has nothing to choose from")
        return low + self._below(operator.index(high - low + 1), stream)

    def rng(self, stream: str = "") -> "Rng":
        """A `random.Random`, for `expovariate`, `sample` and so on. The next coin of `stream` seeds it."""
        return Rng(int(self.random(stream) * 2**_BITS_PER_COIN))

    def _count(self, stream: str) -> int:
        """How often this node has asked for that stream before."""
        if self._draws is None:
            self._draws = {}  # type: ignore[misc]
        count = self._draws.get(stream, 0)
        self._draws[stream] = count + 1
        return count

    def _below(self, count: int, stream: str) -> int:
        if count <= 2**_FAIR_BITS:
            return int(self.random(stream) * count)
        bits, coins = 0, count.bit_length() // _BITS_PER_COIN + 2
        for _ in range(coins):
            bits = bits << _BITS_PER_COIN | int(self.random(stream) * 2**_BITS_PER_COIN)
        return bits * count >> _BITS_PER_COIN * coins


Rng = random.Random  # inside the class, `random` is the method


class Composing:
    __slots__ = ()

    def call(
        self: Any,
        program: Callable[..., Any],
        params: Mapping[str, Any] | None = None,
        among: Iterable[int] | None = None,
        rounds: int | None = None,
    ) -> Generator[Any, Any, Any]:
        """`output = yield from node.call(program)` runs a program as a sub-routine.

        The sub-routine has its own messages, its own phase and fresh coins, and its `node.round` starts at 0.
        Neighbours must begin a call in the same round, and all callers go on in the same round.

        Args:
            program: A node program or an array program.
            params: Its keyword arguments, which may differ from node to node. `n` and `max_degree` are
                filled in.
            among: The neighbours that it sees; all by default. Both ends of an edge must agree.
            rounds: Go on after so many rounds. Without it, the callers go on at a barrier, and a node that
                takes no part waits for them with one `node.barrier()`.

        Examples:
            >>> import distsim, networkx as nx
            >>> from distsim_protocols import luby_mis
            >>> def members_around(node):
            ...     is_member = yield from node.call(luby_mis)
            ...     node.broadcast(is_member)
            ...     return is_member + sum((yield).values())
            >>> distsim.simulate(nx.complete_graph(3), members_around).outputs
            {0: 1, 1: 1, 2: 1}
        """
        return self._context.run_call(self, program, dict(params or {}), among, rounds, calling_line())

    def barrier(self: Any) -> Generator[Any, Any, dict[int, Any]]:
        """`yield from node.barrier()` waits until all live nodes do, and no message is on its way.

        The simulator provides this, so the result lists it as an assumption. It takes no round of its own.

        Returns:
            What arrived meanwhile, as one inbox.
        """
        heard: list[tuple[int, Any]] = []
        self.note(barrier="waiting")
        while (yield Sleep(None, barrier=Barrier(self._depth))) is not RELEASED:
            heard += self.messages()
        self.note(barrier="passed")
        return as_inbox(heard)


def as_inbox(messages: Iterable[tuple[int, Any]]) -> dict[int, Any]:
    """In order of sender, with a list where one sent several times."""
    by_sender: dict[int, list[Any]] = {}
    for sender, payload in messages:
        by_sender.setdefault(sender, []).append(payload)
    return {sender: each if each[1:] else each[0] for sender, each in sorted(by_sender.items())}
