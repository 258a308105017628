"""The base of the nodes that a program sees when another program runs it."""

from typing import Any

from distsim.model.node import Node
from distsim.model.payload import seal, thaw


class StandIn:
    """Whatever a subclass does not change is the real node's."""

    def __init__(self, node: Node) -> None:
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
