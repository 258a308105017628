"""Payloads as bytes that keep every type, and as plain data for a trace. Nothing here is pickled."""

import dataclasses
import operator
from collections import OrderedDict, defaultdict
from enum import Enum
from fractions import Fraction
from typing import Any

import msgpack
import numpy as np
from numpy.lib.format import descr_to_dtype, dtype_to_descr

from distsim.model.classes import fields_of, find_class, name_of

SCALARS = frozenset({int, float, str, bytes, bool, type(None)})
# msgpack's extension types. 1 and 6 mark a whole payload, and 3 to 5 belong to the wire between actors.
_TUPLE, _INTEGER, _NUMPY, _INSTANCE = 2, 7, 8, 9
_BASES: tuple[Any, ...] = (tuple, list, dict, set, frozenset, int, float, str, bytes, bytearray, Fraction)


def encode(value: Any) -> bytes:
    data = msgpack.packb(value, strict_types=True, default=_extension)
    # msgpack writes a bytearray as bytes, which loses its type. The value is searched for one only if the
    # result holds one of msgpack's three headers for bytes, since that search is slow.
    if (0xC4 in data or 0xC5 in data or 0xC6 in data) and (guarded := _guarded(value)) is not value:
        return msgpack.packb(guarded, strict_types=True, default=_extension)
    return data


def decode(data: bytes) -> Any:
    return msgpack.unpackb(data, strict_map_key=False, ext_hook=_restored)


def counted_as(value: Any) -> Any:
    """What msgpack lacks, as the data whose length is its size. Types and field names are free."""
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, int):
        return _integer(int(value))
    if isinstance(value, Enum):
        return msgpack.unpackb(_sized(value.value), strict_map_key=False, use_list=False)
    if isinstance(value, set | frozenset):
        return list(value)
    if isinstance(value, Fraction):
        return value.as_integer_ratio()
    if dataclasses.is_dataclass(type(value)):
        return list(attributes(value).values())
    raise TypeError(f"a {type(value).__name__}")


def shown(value: Any) -> Any:
    """A copy that any msgpack reader takes, and that is the same in every process."""
    kind = type(value)
    if kind in SCALARS and (kind is not int or -(2**63) <= value < 2**64):
        return value
    if kind is memoryview:
        return bytes(value)
    if isinstance(value, Enum):
        return f"{kind.__name__}.{value.name}"
    if isinstance(value, np.generic | np.ndarray):
        return shown(value.tolist())
    if dataclasses.is_dataclass(kind) or (isinstance(value, tuple) and fields_of(kind)):
        return {kind.__name__: {name: shown(getattr(value, name)) for name in fields_of(kind)}}
    if isinstance(value, dict):
        return {_shown_key(shown(key)): shown(each) for key, each in value.items()}
    if isinstance(value, set | frozenset):
        return tuple(map(shown, _in_order(value)))
    if isinstance(value, tuple | list):
        return tuple(map(shown, value))
    if isinstance(value, Fraction):
        return f"{shown(value.numerator)}/{shown(value.denominator)}"
    if kind is int:
        return str(value) if value.bit_length() < 2000 else hex(value)  # Python refuses long decimals
    return shown(bytes(value) if isinstance(value, bytearray) else _content(value, _base_of(kind)))


def refilled(value: Any, content: Any) -> Any:
    """A container of the same class, as a receiver would build it. A dataclass's content is a dict."""
    if isinstance(value, defaultdict):
        content = content, _state(value)[1]
    return _instance(type(value), content)


def _shown_key(key: Any) -> Any:
    try:
        hash(key)
    except TypeError:
        return repr(key)
    return key


def _sized(value: Any) -> bytes:
    return msgpack.packb(value, default=counted_as)


def _integer(value: int) -> msgpack.ExtType:
    return msgpack.ExtType(_INTEGER, value.to_bytes(value.bit_length() // 8 + 1, signed=True))


def _guarded(value: Any) -> Any:
    """The value itself, unless it holds a bytearray."""
    kind = type(value)
    if kind is not list and kind is not dict:
        return _extension(value) if kind is bytearray else value
    items = value if kind is list else value.values()
    if SCALARS.issuperset(map(type, items)) or all(map(operator.is_, items, new := [*map(_guarded, items)])):
        return value
    return new if kind is list else dict(zip(value, new, strict=True))


def _extension(value: Any) -> msgpack.ExtType:
    kind = type(value)
    if kind is tuple:
        return msgpack.ExtType(_TUPLE, encode(list(value)))
    if kind is int:
        return _integer(value)
    if kind is np.ndarray or isinstance(value, np.generic):
        if value.dtype.hasobject and value.dtype != object:
            raise TypeError(f"an array of {value.dtype}")
        data = value.ravel().tolist() if value.dtype == object else value.tobytes()
        shape = list(value.shape) if kind is np.ndarray else None
        return msgpack.ExtType(_NUMPY, encode([dtype_to_descr(value.dtype), shape, data]))
    return msgpack.ExtType(_INSTANCE, encode([*name_of(kind), _state(value)]))


def _state(value: Any) -> Any:
    kind = type(value)
    if isinstance(value, Enum):
        return value.value
    if dataclasses.is_dataclass(kind) and not isinstance(value, _BASES):
        return attributes(value)
    base = _base_of(kind)
    if extra := [name for name in attributes(value) if base is not Fraction or name[0] != "_"]:
        raise TypeError(f"a {kind.__name__} with the attribute '{extra[0]}'; use a dataclass")
    if not isinstance(value, defaultdict):
        return _content(value, base)
    factory = value.default_factory
    if factory is not None and not isinstance(factory, type):
        raise TypeError("a defaultdict whose default is not a class; send dict(...) of it")
    return [_content(value, base), factory and name_of(factory)]


def _base_of(kind: type) -> Any:
    if (base := next((base for base in _BASES if issubclass(kind, base)), None)) is None:
        raise TypeError(f"a {kind.__name__}")
    return base


def _content(value: Any, base: Any) -> Any:
    if base in (set, frozenset):
        return _in_order(value)
    if base is Fraction:
        return list(value.as_integer_ratio())
    if base is dict:
        return dict(value.items())
    return str.__str__(value) if base is str else {tuple: list, bytearray: bytes}.get(base, base)(value)


def _in_order(items: Any) -> list[Any]:
    """A set's own order depends on its history and on the process."""
    if {int, bool}.issuperset(map(type, items)):
        return sorted(items)
    return sorted(items, key=lambda item: repr(shown(item)))


def attributes(value: Any) -> dict[str, Any]:
    state: Any = object.__getstate__(value)
    parts = state if isinstance(state, tuple) else (state,)  # its dict, and its slots
    return {name: each for part in parts for name, each in (part or {}).items() if name != "__orig_class__"}


def _restored(code: int, data: bytes) -> Any:
    if code == _TUPLE:
        return tuple(decode(data))
    if code == _INTEGER:
        return int.from_bytes(data, signed=True)
    if code == _NUMPY:
        return _array(*decode(data))
    token, signature, state = decode(data)
    return _instance(find_class(token, signature), state)


def _array(description: Any, shape: list[int] | None, data: Any) -> Any:
    dtype = descr_to_dtype(description)
    if dtype.hasobject:
        return np.fromiter(data, object, len(data)).reshape(shape or ())
    array = np.ndarray(shape or (), dtype, bytearray(data))
    return array[()] if shape is None else array


def _instance(kind: Any, state: Any) -> Any:
    """Made without its own `__new__` and `__init__`, whose parameters may be anything."""
    if issubclass(kind, Enum):
        return kind(state)
    if not issubclass(kind, _BASES):
        value = object.__new__(kind)
        for name, each in state.items():
            object.__setattr__(value, name, each)
        return value
    base = _base_of(kind)
    if base is Fraction:
        return Fraction.__new__(kind, *state)
    if base not in (list, dict, set, bytearray):
        return base.__new__(kind, state)
    base = OrderedDict if issubclass(kind, OrderedDict) else base
    value = base.__new__(kind)
    if isinstance(value, defaultdict):
        state, factory = state
        value.default_factory = factory and find_class(*factory)
    base.__init__(value, state)
    return value
