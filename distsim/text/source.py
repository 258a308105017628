"""What the decoder and the parsers need of a file: its text, and a way to report on it."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from distsim.errors import InputError


class Source(ABC):
    def __init__(self, path: Path, notice: Callable[[str], None]) -> None:
        self.path = Path(path)
        self._notice = notice
        self.reading: list[str] = []

    @property
    @abstractmethod
    def text(self) -> str: ...

    @property
    @abstractmethod
    def container(self) -> str | None: ...

    def error(self, cause: str, line: int | None = None) -> InputError:
        if not line:
            return InputError(f"{self.path}: {cause}")
        return InputError(f"{self.path}, {self.place(line)}: {cause}")

    def place(self, line: int) -> str:
        return f"{'row' if self.container else 'line'} {line}"

    def read_as(self, detail: str) -> None:
        """Add a `detail` to the line that says how the file was read, as in "weight 'km'"."""
        self.reading.append(detail)

    def notice(self, text: str) -> None:
        self._notice(f"{self.path.name}: {text}")

    def lines(self, comments: str = "", *, blank: bool = False) -> Iterator[tuple[int, str]]:
        """Each trimmed line with its number, except those that start with a character of `comments`.

        Empty lines are left out, unless `blank` is set.
        """
        text, start, number = self.text, 0, 0
        while start < len(text):  # in blocks, so that a look at the first lines is cheap
            end = text.find("\n", start + 2**16)
            end = len(text) - text.endswith("\n") if end < 0 else end
            for line in map(str.strip, text[start:end].split("\n")):
                number += 1
                if line[0] not in comments if line else blank:
                    yield number, line
            start = end + 1


@contextmanager
def named_damage(file: Source, container: str | None) -> Iterator[None]:
    """Around a library that reads a binary file, and may raise nearly anything if that is damaged."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        raise file.error(f"cannot be read as {container}: {str(error)[:200]}") from None
