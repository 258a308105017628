"""Says which node and line a stack is at, for a run that is interrupted."""

from distsim.model.node import Node
from distsim.user_code import Frame, own_line


def whereabouts(frames: list[Frame]) -> str:
    """Empty if no program, checker or other code of the user's is running."""
    line = own_line(frames)
    values = (value for frame, _ in reversed(frames) for value in list(frame.f_locals.values()))
    node = next((value for value in values if issubclass(type(value), Node)), None)
    if line and node:
        return f"the node with id {node._id} was running, in round {node.round + 1} of its stage\n  at {line}"
    return line and f"it was running\n  at {line}"
