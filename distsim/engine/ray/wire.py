"""What passes between actors: msgpack, with large arrays beside it as raw buffers.

Ray hands on bytes as they are and pickles a tuple, which takes a good share of a small round's time.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import fields
from operator import attrgetter
from typing import Any

import msgpack
import numpy as np

from distsim.engine.job import Mail, Report
from distsim.model.inbox import Batch

EncodedMail = bytes | tuple[bytes, list[np.ndarray]]
Answer = bytes | tuple[bytes, dict[int, Any]]

_ARRAY, _LONG, _RANGE = 3, 4, 5  # the other extension types are the payloads' own
_SMALL_BYTES = 2**17  # up to here, copying mail through the driver costs less than a reference to it
_report_fields = attrgetter(*(field.name for field in fields(Report)))


def encode_mail(mail: Mail) -> EncodedMail:
    buffers: list[np.ndarray] = []

    def encode_array(array: np.ndarray | range | int) -> msgpack.ExtType:
        if isinstance(array, int):
            return _encode_long(array)
        if isinstance(array, range):
            return msgpack.ExtType(_RANGE, msgpack.packb((array.start, array.stop)))
        if array.nbytes <= _SMALL_BYTES:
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


def encode_call(now: int, mail: Sequence[tuple[int, Any]]) -> tuple[Any, ...]:
    """The arguments of a step: one with all small mail, and then the references, which Ray resolves."""
    large = [each for _, each in mail if type(each) is not bytes]
    if large:
        mail = [(source, each if type(each) is bytes else None) for source, each in mail]
    return msgpack.packb((now, mail), default=_encode_long), *large


def decode_call(data: bytes, large: Iterable[EncodedMail]) -> tuple[int, list[tuple[int, EncodedMail]]]:
    (now, mail), remaining = msgpack.unpackb(data, ext_hook=_decode_long), iter(large)
    return now, [(source, next(remaining) if each is None else each) for source, each in mail]


def encode_answer(report: Report, sent: Mapping[int, Mail], store: Callable[[EncodedMail], Any]) -> Answer:
    """Small mail goes inside it. For large mail it has the reference that `store` gives."""
    encoded = {shard: encode_mail(mail) for shard, mail in sent.items()}
    large = {shard: store(encoded.pop(shard)) for shard in sent if not _is_small(encoded[shard])}
    data = msgpack.packb((_report_fields(report), encoded), default=_encode_long)
    return (data, large) if large else data


def decode_answer(answer: Answer) -> tuple[Report, dict[int, Any]]:
    """The mail stays encoded."""
    data, large = (answer, {}) if isinstance(answer, bytes) else answer
    values, small = msgpack.unpackb(data, use_list=False, strict_map_key=False, ext_hook=_decode_long)
    return Report(*values), small | large


def _is_small(mail: EncodedMail) -> bool:
    return isinstance(mail, bytes) and len(mail) <= _SMALL_BYTES


def _encode_long(round: int) -> msgpack.ExtType:
    """Sleepers can reach rounds beyond msgpack's 64 bits."""
    return msgpack.ExtType(_LONG, hex(round).encode())


def _decode_long(code: int, inner: bytes) -> Any:
    return int(inner, 16) if code == _LONG else msgpack.ExtType(code, inner)
