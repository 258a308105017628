"""What a message may hold, how large it is, and how it is kept apart from its sender."""

from typing import Any, NamedTuple

import msgpack
import numpy as np

from distsim.model.encoding import SCALARS, counted_as, decode, encode
from distsim.model.rules import BrokenRule

Frozen = msgpack.ExtType  # a payload with mutable parts travels encoded, and each receiver decodes its own
_FROZEN = 1
SEVERAL = 6  # marks a frozen list that stands for several sends on one edge
_ENCODABLE = (
    "None, booleans, integers, floats, fractions, text, bytes, enums and NumPy arrays, "
    "and tuples, lists, sets, dicts and dataclasses of these"
)

# msgpack's integer formats: a value at or past each edge takes this many more bytes.
_LONGER_ABOVE = ((2**7, 1), (2**8, 1), (2**16, 2), (2**32, 4))
_LONGER_BELOW = ((-(2**5) - 1, 1), (-(2**7) - 1, 1), (-(2**15) - 1, 2), (-(2**31) - 1, 4))


class Tagged(NamedTuple):
    """An array program's tagged record, as a node sends it. The tag costs one byte there, and so here."""

    tag: int
    value: Any


def new_packer() -> msgpack.Packer:
    return msgpack.Packer(default=counted_as)


def seal(payload: Any, packer: msgpack.Packer) -> tuple[Any, int]:
    """The payload in a form that nobody can change, and its msgpack length in bytes."""
    try:
        size = len(packer.pack(payload)) - (type(payload) is Tagged)
        is_shareable = type(payload) in SCALARS or _is_immutable(payload)
        return (payload if is_shareable else Frozen(_FROZEN, encode(payload))), size
    except (TypeError, ValueError, OverflowError, RecursionError) as error:
        raise BrokenRule(f"the payload cannot be encoded ({error}); a message holds {_ENCODABLE}") from None


def thaw(payload: Any) -> Any:
    return decode(payload.data) if type(payload) is Frozen else payload


def column(values: Any) -> np.ndarray:
    """A private copy of an array program's values, as booleans, 64-bit integers or floats."""
    array = np.asarray(values)
    kind = {"b": np.bool_, "i": np.int64, "u": np.int64, "f": np.float64}.get(array.dtype.kind)
    is_shaped = array.ndim < 2 or (array.ndim == 2 and array.shape[1])
    if kind is None or not is_shaped or (array.dtype == np.uint64 and array.max(initial=0) >= 2**63):
        raise BrokenRule(
            f"the payload cannot be encoded (dtype {array.dtype}, shape {array.shape}); an array program "
            "sends one boolean, signed 64-bit integer or float per record, a row of them, "
            "or a tuple of such arrays"
        )
    return array.astype(kind)


def column_bytes(values: np.ndarray) -> Any:
    """Each value's msgpack length; a plain integer when all lengths are equal."""
    if values.ndim == 2:
        header = 1 if values.shape[1] < 2**4 else 3 if values.shape[1] < 2**16 else 5
        return header + np.broadcast_to(column_bytes(values.ravel()), values.size).reshape(values.shape).sum(
            axis=1, dtype=np.int64
        )
    if values.dtype.kind != "i":
        return 9 if values.dtype.kind == "f" else 1
    if not values.size:
        return 1
    low, high = values.min(), values.max()
    size: Any = 1
    for edge, more in _LONGER_ABOVE:
        if high >= edge:
            size = size + (more if low >= edge else (values >= edge) * np.uint8(more))
    for edge, more in _LONGER_BELOW:
        if low <= edge:
            size = size + (more if high <= edge else (values <= edge) * np.uint8(more))
    return size


def _is_immutable(value: Any) -> bool:
    kind = type(value)
    if kind is tuple:
        return SCALARS.issuperset(map(type, value)) or all(map(_is_immutable, value))
    return kind in SCALARS
