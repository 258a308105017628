import collections
import enum

import msgpack
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from distsim.model.payload import column_bytes, new_packer, seal, thaw

EDGES = [
    sign * 2**power + offset
    for power in (5, 7, 8, 15, 16, 31, 32)
    for sign in (1, -1)
    for offset in (-1, 0, 1)
]
scalars = (
    st.none()
    | st.booleans()
    | st.integers(-(2**63), 2**64 - 1)
    | st.floats(allow_nan=False)
    | st.text()
    | st.binary()
)
payloads = st.recursive(
    scalars,
    lambda inner: (
        st.lists(inner) | st.lists(inner).map(tuple) | st.dictionaries(scalars | st.tuples(scalars), inner)
    ),
    max_leaves=8,
)


@given(payloads)
def test_a_payload_arrives_as_it_was_and_costs_its_msgpack_length(payload):
    sealed, size = seal(payload, new_packer())
    assert repr(thaw(sealed)) == repr(payload)
    assert size == len(msgpack.packb(payload))


@given(st.lists(st.sampled_from(EDGES) | st.integers(-(2**63), 2**63 - 1), min_size=1))
def test_array_sizes_are_msgpack_lengths(values):
    sizes = np.broadcast_to(column_bytes(np.array(values)), len(values))
    assert sizes.tolist() == [len(msgpack.packb(value)) for value in values]


def test_numpy_values_and_subclasses_arrive_as_plain_values():
    pair, level = collections.namedtuple("pair", "a b"), enum.IntEnum("level", "low")
    sent = pair(np.int32(3), [np.float64(0.5), np.arange(2), level.low, collections.Counter("a"), np.True_])
    assert repr(thaw(seal(sent, new_packer())[0])) == repr((3, [0.5, [0, 1], 1, {"a": 1}, True]))
