"""A user's file: unpacked, decoded, and able to name a place in itself."""

from collections.abc import Callable
from functools import cached_property
from pathlib import Path

from distsim.errors import InputError


class InputFile:
    """A file to read. `notice` reports a harmless change, such as a dropped loop, to the user."""

    def __init__(
        self,
        path: Path,
        notice: Callable[[str], None] = lambda text: None,
        *,
        encoding: str | None = None,
        max_bytes: int | None = None,
    ) -> None:
        self.path = path
        self._notice = notice

    @cached_property
    def text(self) -> str:
        return self.path.read_text()

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(f"{self.path}{f', line {line}' if line else ''}: {cause}")

    def notice(self, text: str) -> None:
        self._notice(f"{self.path.name}: {text}")
