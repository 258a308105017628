"""What passes between actors: msgpack, with large arrays beside it as raw buffers.

Ray hands on bytes as they are and pickles a tuple, which takes a good share of a small round's time.
"""

from dataclasses import fields
from operator import attrgetter
from typing import Any

import msgpack
import numpy as np

from distsim.engine.job import Mail, Report
from distsim.model.inbox import Batch

EncodedMail = bytes | tuple[bytes, list[np.ndarray]]

_ARRAY, _LONG, _RANGE = 3, 4, 5  # the other extension types are the payloads' own
_INLINE_BYTES = 4096
_report_fields = attrgetter(*(field.name for field in fields(Report)))


def encode_mail(mail: Mail) -> EncodedMail:
    buffers: list[np.ndarray] = []

    def encode_array(array: np.ndarray | range | int) -> msgpack.ExtType:
        if isinstance(array, int):
            return _encode_long(array)
        if isinstance(array, range):
            return msgpack.ExtType(_RANGE, msgpack.packb((array.start, array.stop)))
        if array.nbytes <= _INLINE_BYTES:
            return msgpack.ExtType(_ARRAY, msgpack.packb((array.dtype.str, array.tobytes(), array.shape)))
        buffers.append(array)
        return msgpack.ExtType(_ARRAY, msgpack.packb(len(buffers) - 1))

    data = msgpack.packb(mail, default=encode_array)
    return (data, buffers) if buffers else data


def decode_mail(encoded: EncodedMail, *, batches: bool) -> Mail:
    data, buffers = (encoded, []) if isinstance(encoded, bytes) else encoded

    def decode_array(code: int, inner: bytes) -> Any:
        if code == _RANGE:
            return range(*msgpack.unpackb(inner))
        if code != _ARRAY:
            return _decode_long(code, inner)
        entry = msgpack.unpackb(inner)
        return buffers[entry] if isinstance(entry, int) else np.ndarray(entry[2], entry[0], entry[1])

    # A payload that holds a list is still frozen here, so every array that msgpack sees was a tuple.
    mail = msgpack.unpackb(data, use_list=False, ext_hook=decode_array)
    return [(arrival, list(map(Batch._make, group)) if batches else group) for arrival, group in mail]


def encode_call(now: int, sources: list[int]) -> bytes:
    return msgpack.packb((now, sources), default=_encode_long)


def decode_call(data: bytes) -> tuple[int, list[int]]:
    return msgpack.unpackb(data, ext_hook=_decode_long)


def encode_report(report: Report, destinations: list[int]) -> bytes:
    return msgpack.packb((_report_fields(report), destinations), default=_encode_long)


def decode_report(data: bytes) -> tuple[Report, tuple[int, ...]]:
    values, destinations = msgpack.unpackb(data, use_list=False, strict_map_key=False, ext_hook=_decode_long)
    return Report(*values), destinations


def _encode_long(round: int) -> msgpack.ExtType:
    """Sleepers can reach rounds beyond msgpack's 64 bits."""
    return msgpack.ExtType(_LONG, hex(round).encode())


def _decode_long(code: int, inner: bytes) -> Any:
    return int(inner, 16) if code == _LONG else msgpack.ExtType(code, inner)
