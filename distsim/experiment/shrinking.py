"""Makes a failure small: by leaving out faults, or the nodes that have no part in it."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

T = TypeVar("T")
_MOST_CHECKS = 300  # a checker that needs every output would otherwise be asked once for each


def minimal(items: Sequence[T], fails: Callable[[list[T]], bool]) -> list[T]:
    """A part that still fails, of which no one item can be left out (Zeller's delta debugging)."""
    kept, length = list(items), len(items)
    while kept:
        before, start = len(kept), 0
        while start < len(kept):
            rest = kept[:start] + kept[start + length :]
            if fails(rest):
                kept = rest
            else:
                start += length
        if length == 1 and len(kept) == before:
            break
        length = max(1, min(length, len(kept)) // 2)
    return kept


def blamed(verdict: Callable[[dict[int, Any]], str | None], outputs: Mapping[int, Any]) -> list[int]:
    """The few nodes that are at fault, or none if the checker does not single any out.

    The checker rejects their outputs for the same reason as all outputs, but not those of the other nodes.
    """
    checks = 0

    def reason(ids: Sequence[int]) -> str | None:
        nonlocal checks
        checks += 1
        try:
            return verdict({id: outputs[id] for id in ids}) if checks <= _MOST_CHECKS else None
        except Exception:  # a checker need not cope with a part of the network
            return None

    whole = reason(list(outputs))
    few = minimal(list(outputs), lambda ids: reason(ids) == whole) if whole else []
    is_the_cause = reason(sorted(outputs.keys() - set(few))) != whole
    return few if is_the_cause and checks <= _MOST_CHECKS else []
