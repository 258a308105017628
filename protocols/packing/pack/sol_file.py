"""A solution in MIPLIB's format, which solvers read as a start. What it does not list is 0."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from typing import Any

# A space would end a name, and the others would make its line a comment or the objective's.
_UNWRITABLE = re.compile(r"\s|^#|^=(?=obj=)|^$")


def sol_lines(rows: Callable[[], Iterable[Sequence[Any]]], all_names: Iterable[str]) -> Iterator[str]:
    """`rows()` gives each chosen item's name, position and weight."""

    @cache
    def uses() -> Counter[str]:
        return Counter(_UNWRITABLE.sub("_", name) for name in all_names)

    yield f"=obj= {math.fsum(weight for _, _, weight in rows())!r}"
    for given, position, _ in rows():
        name, changes = _UNWRITABLE.subn("_", given)
        if changes and uses()[name] > 1:  # then it could be taken for another item
            name += f"@{position}"
            while name in uses():
                name += "_"
        yield f"{name} 1"
