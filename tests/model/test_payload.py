import collections
import dataclasses
import enum
from fractions import Fraction

import msgpack
import networkx as nx
import numpy as np
import pytest
from course_programs import Kind, Letter, Pair
from hypothesis import given
from hypothesis import strategies as st

import distsim
from distsim.model.classes import find_class, name_of
from distsim.model.encoding import shown
from distsim.model.payload import column_bytes, new_packer, seal, thaw
from distsim.model.rules import BrokenRule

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


Level = enum.IntEnum("Level", "LOW HIGH")
Access = enum.Flag("Access", "READ WRITE")
Word = enum.StrEnum("Word", "yes")


class Path(list):
    def __init__(self, start, end):
        super().__init__([start, end])


@dataclasses.dataclass(slots=True)
class Edge:
    weight: float
    ends: tuple = dataclasses.field(init=False, default=(1, 2))


@pytest.mark.parametrize(
    ("payload", "counts_as"),
    [
        (np.array([[1.0, 2.0]], dtype=np.float32).T, [[1.0], [2.0]]),
        (np.zeros((0, 3), dtype=bool), []),
        (np.array(5), 5),
        (np.array(["a", "bc"]), ["a", "bc"]),
        (np.array([(1, 2.0)], dtype=[("a", "i2"), ("b", "f8")]), [[1, 2.0]]),
        (np.array([Fraction(1, 3), None]), [[1, 3], None]),
        ([np.int32(300), np.float64(0.5), np.True_, np.str_("")], [300, 0.5, True, ""]),
        (Pair(1, [Level.HIGH]), [1, [2]]),
        ({Word.yes: Access.READ | Access.WRITE, Kind.TELL: 0}, {"yes": 3, ("tell", 2): 0}),
        (collections.Counter("aab"), {"a": 2, "b": 1}),
        (collections.OrderedDict(b=1, a=2), {"b": 1, "a": 2}),
        (collections.defaultdict(list, a=[1]), {"a": [1]}),
        ({frozenset({1}): {2, 3}}, {(1,): [2, 3]}),
        (Path(1, 2), [1, 2]),
        ([bytearray(b"ab"), {1: bytearray()}], [b"ab", {1: b""}]),
        (Letter(Kind.ASK, Edge(0.5)), ["ask", [0.5, [1, 2]]]),
        ([2**64, -(2**127) - 1], [msgpack.ExtType(0, bytes(9)), msgpack.ExtType(0, bytes(17))]),
    ],
    ids=lambda value: type(value).__name__,
)
def test_other_types_arrive_as_they_were_at_their_documented_size(payload, counts_as):
    sealed, size = seal(payload, new_packer())
    arrived = thaw(sealed)
    assert type(arrived) is type(payload) and repr(arrived) == repr(payload)
    assert size == len(msgpack.packb(counts_as))
    assert not isinstance(arrived, np.ndarray) or arrived.flags.writeable
    msgpack.unpackb(msgpack.packb(shown(payload)), use_list=False, strict_map_key=False)


def test_what_would_not_arrive_whole_is_refused():
    marked, loop = Path(1, 2), []
    marked.secret = "uncounted"
    loop.append(loop)
    for payload in (marked, loop, object(), collections.defaultdict(lambda: 1), np.ma.array([1]), Letter):
        with pytest.raises(BrokenRule, match="cannot be encoded"):
            seal([payload], new_packer())


def test_a_class_of_another_process_is_found_by_its_name_and_fields():
    _, signature = name_of(Edge)
    assert find_class(b"another process", signature)(0.5).ends == (1, 2)
    with pytest.raises(BrokenRule, match="no such class"):
        find_class(b"a third", signature.replace("weight", "length"))


def test_a_memoryview_arrives_as_the_bytes_that_it_showed():
    def program(node):
        buffer = bytearray(b"abc")
        node.broadcast([memoryview(buffer), (memoryview(b"d"),)] if node.id else memoryview(buffer))
        buffer[0] = 0
        return (yield)[1 - node.id]

    run = distsim.simulate(nx.path_graph(2), program)
    assert run.outputs == {0: [b"abc", (b"d",)], 1: b"abc"} and run.bits == 8 * (5 + 10)
