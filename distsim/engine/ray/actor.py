"""A host as a Ray actor, whose process is made to look like the driver's to a user's program."""

import io
import sys
from collections import deque
from typing import Any

from distsim.engine.ray.host import Host
from distsim.engine.ray.private import restore_home
from distsim.engine.shards.whereabouts import whereabouts
from distsim.user_code import stacks
from distsim.version import VERSION

ASIDE = "aside"  # the concurrency group of the calls that are answered while a program runs
Print = tuple[str, str]  # the stream's name in `sys`, and the text


class Actor(Host):
    def __init__(self, import_folders: list[str]) -> None:
        import ray

        super().__init__(store=ray.put)
        restore_home()
        sys.path += [folder for folder in import_folders if folder not in sys.path]
        # Ray's own forwarding drops lines that look alike, and those printed just before the end.
        self._prints: deque[Print] = deque()
        for name in ("stdout", "stderr"):
            sink = _Sink(name, self._prints)
            setattr(sys, name, io.TextIOWrapper(sink, "utf-8", "backslashreplace", write_through=True))

    def introduce(self) -> tuple[str, str]:
        """Its version of distsim, and its machine."""
        import ray

        return VERSION, ray.get_runtime_context().get_node_id()

    def take_prints(self) -> list[Print]:
        return [self._prints.popleft() for _ in range(len(self._prints))]

    def whereabouts(self) -> str:
        return max(map(whereabouts, stacks()))


def aside(method: Any) -> Any:
    return method.options(concurrency_group=ASIDE).remote()


class _Sink(io.BytesIO):
    def __init__(self, name: str, prints: deque[Print]) -> None:
        self._stream, self._prints = name, prints

    def write(self, data: Any) -> int:
        self._prints.append((self._stream, bytes(data).decode(errors="replace")))
        return len(data)

    def fileno(self) -> int:
        return 1 if self._stream == "stdout" else 2
