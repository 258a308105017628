"""Names the class of a payload, so that the receiver finds it, in this process or in another."""

import dataclasses
import uuid
from collections.abc import Iterable
from enum import Enum
from functools import lru_cache
from weakref import WeakKeyDictionary, WeakValueDictionary

from distsim.model.rules import BrokenRule

ClassName = tuple[bytes, str]  # a token unique to the class; then module, name and fields

_tokens: WeakKeyDictionary[type, bytes] = WeakKeyDictionary()
_classes: WeakValueDictionary[bytes, type] = WeakValueDictionary()


def token_of(kind: type) -> bytes:
    if kind not in _tokens:
        adopt([(uuid.uuid4().bytes, kind)])
    return _tokens[kind]


def adopt(classes: Iterable[tuple[bytes, type]]) -> None:
    """A class that came by value, inside a job, keeps the token that it has in the driver."""
    for token, kind in classes:
        _tokens[kind], _classes[token] = token, kind


def name_of(kind: type) -> ClassName:
    return token_of(kind), _signature(kind)


def find_class(token: bytes, signature: str) -> type:
    """Nothing is imported. A class that no job brought along is looked up among those that exist here."""
    if (kind := _classes.get(token)) is None:
        name = signature.partition("(")[0]
        namesakes = (each for each in _all_classes() if name.endswith(f".{each.__name__}"))
        if not (found := [each for each in namesakes if _signature(each) == signature]):
            raise BrokenRule(
                f"a message holds a {name}, and the receiver's process has no such class; "
                "define it at the top of the program's file"
            )
        kind = _classes[token] = found[-1]
    return kind


def fields_of(kind: type) -> tuple[str, ...]:
    if dataclasses.is_dataclass(kind):
        return tuple(each.name for each in dataclasses.fields(kind))
    return tuple(kind.__members__ if issubclass(kind, Enum) else getattr(kind, "_fields", ()))


@lru_cache(maxsize=1024)  # which also keeps a class alive while its messages travel
def _signature(kind: type) -> str:
    return f"{kind.__module__}.{kind.__name__}({', '.join(fields_of(kind))})"


def _all_classes() -> list[type]:
    classes: list[type] = [object]
    seen: set[int] = set()
    for kind in classes:
        children: list[type] = type.__subclasses__(kind)
        new = [each for each in children if id(each) not in seen]
        seen.update(map(id, new))
        classes += new
    return classes
