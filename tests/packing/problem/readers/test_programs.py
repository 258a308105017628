import highspy
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reading import QUICK, saved, typed
from scipy.sparse import csc_array

from distsim import InputError
from distsim_protocols.packing.problem.readers import PACKING_FORMATS
from distsim_protocols.packing.problem.readers.mps_syntax import mps_model

MPS = """NAME demo
OBJSENSE
    MAX
ROWS
 N obj
 L wood
 G time
COLUMNS
 M 'MARKER' 'INTORG'
 a obj 3 wood 2
 b obj 5 wood 1
 b time -4
 M 'MARKER' 'INTEND'
RHS
 rhs wood 2.5 time -6
BOUNDS
 UP set a 1
 BV set b
ENDATA
"""
LP = """Maximize
 obj: 3 a + 5 b
Subject To
 wood: 2 a + b <= 2.5
 time: -4 b >= -6
Binary
 a b
End
"""
TEXTS = {"mps": MPS, "lp": LP}
EXPECTED = [3, 5], [[2, 1], [0, 4]], [2.5, 6]


def read(name, *changes, notices=None, **options):
    text = TEXTS[name]
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return PACKING_FORMATS[name](typed(text, notices=notices), **options)


def numbers(packing):
    return packing.weights.tolist(), packing.sizes.toarray().tolist(), packing.capacities.tolist()


@pytest.mark.parametrize(
    "case",
    [
        ("mps",),
        ("mps", "OBJSENSE\n    MAX", "OBJSENSE MAXIMIZE"),
        ("mps", "OBJSENSE\n    MAX", "OBJSENSE MAX"),
        ("mps", "    MAX", "maximize"),
        ("mps", "OBJSENSE\n    MAX", "*SENSE:Maximize"),
        ("mps", "OBJSENSE\n    MAX\n", "", "obj 3", "obj -3", "obj 5", "obj -.5D1"),
        ("mps", " rhs wood", " wood", " set", ""),
        ("mps", "ROWS", "rows", " L ", " l ", "\n ", "\n"),
        ("mps", "RHS\n", "RANGES\n r wood 2.5\nRHS\n"),
        ("mps", " G time", " N other\nLAZYCONS\n G time", " b time -4", " b other 9 time -4"),
        ("mps", "ROWS\n", "OBJNAME obj\nROWS\n N other\n", " a obj", " a other 1\n a obj"),
        ("mps", "UP set a 1", "PL set a"),
        ("lp",),
        ("lp", "Binary", "Integer"),
        ("lp", "Binary", "Bounds\n 0 <= a <= 1\n 1 >= b >= 0\nGenerals"),
        ("lp", "2 a + b", "a + b + a", "3 a", "a + 2a"),
        ("lp", "2 a + b <= 2.5", "2 a + b + 1 <= 3.5"),
        ("lp", "Maximize\n obj:", "\\* PuLP\n*\\\nMAX:", "Subject To", "s.t.", "<=", "=<"),
        ("lp", "Maximize", "Minimise", "3 a + 5", "−3 * a − 5", ">=", "≥"),
        ("lp", " time:", "Lazy Constraints\n time:", "End", "semi\nsos\nend"),
    ],
    ids=str,
)
def test_ways_to_write_one_program(case):
    packing = read(*case)
    assert numbers(packing) == EXPECTED
    assert (packing.item_names, packing.row_names) == (["a", "b"], ["wood", "time"])


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize(
    "column", ["name", "RHS", "bin", "end", "max", "x[1,-2]", "x_(1,_2)", "C#", "é", "e1"]
)
def test_names_that_confuse_solvers(name, column):
    packing = read(name, " a ", f" {column} ")
    assert (numbers(packing), packing.item_names) == (EXPECTED, [column, "b"])


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_byte_order_mark(tmp_path, name, encoding):
    file = saved(tmp_path / "a", TEXTS[name].replace("\n", "\r\n").encode(encoding))
    assert numbers(PACKING_FORMATS[name](file)) == EXPECTED


def test_fixed_mps_with_spaces_in_names():
    text = (
        "NAME\nROWS\n N  cost\n L  row one\nCOLUMNS\n"
        "    item a    cost      -3             row one   2\n"
        "RHS\n              row one   5\nBOUNDS\n BV set       item a\nENDATA\n"
    )
    packing = PACKING_FORMATS["mps"](typed(text))
    assert (numbers(packing), packing.item_names) == (([3], [[2]], [5]), ["item a"])


def test_positive_costs_without_a_sense():
    unsensed = "mps", "OBJSENSE\n    MAX\n", ""
    with pytest.raises(InputError, match=r"as written, the optimum is 0.*`input.sense: max`"):
        read(*unsensed)
    assert numbers(read(*unsensed, sense="max")) == EXPECTED


@pytest.mark.parametrize(
    "case",
    [
        ("mps", "UP set a 1", "FX set a 0"),
        ("lp", "Binary", "Bounds\n a = 0\nBinary"),
        ("lp", "Binary\n a", "Bounds\n a = 0\nBinary\n", "2 a + ", ""),
    ],
)
def test_a_column_fixed_to_zero_stays_but_never_fits(case):
    notices = []
    packing = read(*case, notices=notices)
    assert (packing.oversize.tolist(), packing.m) == ([True, False], 2)
    assert "fixed to 0, first 'a'" in notices[0]


def test_a_row_that_limits_nothing_stays():
    assert numbers(read("lp", "-4 b >= -6", "4 b + a >= 0")) == ([3, 5], [[2, 1], [1, 4]], [2.5, 5])


def test_tiny_and_huge_sizes_are_kept():
    assert read("lp", "2 a + b", "1e-10 a + 1e16 b").sizes.data.tolist() == [1e-10, 1e16, 4]


@pytest.mark.parametrize(
    ("case", "cause"),
    [
        (("mps", "BOUNDS", "RANGES\n r wood 1\nBOUNDS"), "line 6: .*row 'wood' has a positive lower bound"),
        (("mps", "L wood", "E wood"), "row 'wood' is an equality"),
        (("mps", " M 'MARKER' 'INTORG'\n", "", " M 'MARKER' 'INTEND'\n", ""), "column 'a' is continuous"),
        (("mps", "a 1", "a 2", "2.5", "4"), "column 'a' is an integer that can reach 2"),
        (("mps", "UP set", "FX set"), "column 'a' is fixed to 1"),
        (("mps", "BOUNDS", " rhs obj -7\nBOUNDS"), "line 16: the objective has the constant 7"),
        (("mps", "wood 2\n", "wood nan\n"), "line 10: the coefficient of 'a' in row 'wood' must be a finite"),
        (("mps", "wood 2\n", "wood -2\n"), "line 6: .*row 'wood' has both .* 'a'"),
        (("mps", "wood 2\n", "wood\n"), "line 10: expected a column's name"),
        (("mps", "wood 2\n", "wool 2\n"), "line 10: row 'wool' is not declared"),
        (("mps", "wood 2\n", "wood 1e-13\n"), "line 10: .*outside what HiGHS reads"),
        (("mps", "b time", "b wood"), "line 12: 'b' has a second entry"),
        (("mps", "b time", "a time"), "line 12: column 'a' appears again"),
        (("mps", "set a", "set z"), "line 17: column 'z' is not in COLUMNS"),
        (("mps", "BV set b", "BV set a"), "line 18: column 'a' has a second upper bound"),
        (("mps", " time -6", "\n other time -6"), "line 16: 'other' starts a second RHS set"),
        (("mps", "ENDATA", "SOS\nENDATA"), "line 19: .*SOS section"),
        (("mps", "ENDATA\n", ""), "line 18: cut short"),
        (("lp", "End\n", ""), "line 7: cut short"),
        (("lp", " a b\n", " a\n"), "column 'b' is continuous"),
        (("lp", "5 b", "5 b + 2"), "line 2: the objective has the constant 2"),
        (("lp", "3 a", "-3 a"), "column 'a' has the cost -3"),
        (("lp", "2.5", "-1"), "line 4: .*row 'wood' has the negative capacity -1"),
        (("lp", "2.5", "2,5"), "line 4: .*not '2,5'"),
        (("lp", "2.5", "2 + 1", "time: -4 b >= -6", "b <= 1"), "line 4: expected the end of row 'wood'"),
        (("lp", "2 a", "nan a"), "line 4: expected a variable, found 'nan'"),
        (("lp", "2 a + b", "2 a b"), "line 4: expected .* in row 'wood', found 'b'"),
        (("lp", "5 b", "[ a * b ] / 2"), "line 2: .*quadratic"),
        (("lp", "Binary", "Bounds\n a = 1\nBinary"), "column 'a' is fixed to 1"),
        (("lp", "Binary", "Bounds\n b >= inf\nBinary"), "HiGHS cannot read it: .*'b'"),
        (("lp", "End", "SOS\n s: S1:: a:1 b:2\nEnd"), "line 9: .*SOS"),
    ],
    ids=str,
)
def test_a_refusal_names_its_cause(case, cause):
    with pytest.raises(InputError, match=cause):
        read(*case)


@pytest.mark.parametrize("name", TEXTS)
@settings(QUICK, max_examples=20)
@given(n=st.integers(1, 30), m=st.integers(1, 4), seed=st.integers(0, 99))
def test_what_highs_writes_is_read_back(tmp_path_factory, name, n, m, seed):
    rng = np.random.default_rng(seed)
    weights, sizes, capacities = (
        rng.integers(1, 99, n) / 4,
        rng.integers(0, 3, (m, n)) / 2,
        rng.integers(1, 9, m),
    )
    highs = highspy.Highs()
    highs.silent()
    for weight in weights:
        highs.addBinary(obj=-weight)
    for row, capacity, sign in zip(sizes, capacities, rng.choice([1, -1], m), strict=True):
        lower, upper = sorted([sign * capacity, -sign * np.inf])
        highs.addRow(lower, upper, n, np.arange(n), sign * row)
    path = tmp_path_factory.getbasetemp() / f"written.{name}"
    highs.writeModel(str(path))
    packing = PACKING_FORMATS[name](typed(path.read_text()))
    used = sizes.any(axis=1)
    assert numbers(packing)[:2] == (weights.tolist(), sizes.tolist())
    assert packing.capacities[used].tolist() == capacities[used].tolist()


_BOUNDS = ["", "UP 4", "LO 2", "FX 3", "PL", "MI", "FR", "BV", "UI 5", "LI 1", "SC 6", "SI 7", "UP 1e30"]
_BOUNDS += ["LO 1,UP 3", "UI 3,MI", "UP -2"]


@pytest.mark.parametrize("seed", range(3))
def test_every_kind_of_bound_and_range_is_read_as_highs_reads_it(tmp_path, seed):
    rng = np.random.default_rng(seed)
    rows = [(kind, width) for kind in "LGE" for width in (None, 0, 2, -3)]
    columns = [(bounds, marker) for bounds in _BOUNDS for marker in ("INTORG", "INTEND")]
    lines = ["NAME", "ROWS", " N obj", *(f" {kind} r{row}" for row, (kind, _) in enumerate(rows)), "COLUMNS"]
    for column, (_, marker) in enumerate(columns):
        one, other = rng.choice(len(rows), 2, replace=False)
        lines += [f" M 'MARKER' '{marker}'", f" c{column} r{one} +{rng.integers(3)} obj {rng.normal()}"]
        lines += [f" c{column} r{other} {rng.normal():e}"]
    lines += ["RHS", " b obj 2.5", *(f" b r{row} {rng.integers(-9, 9)}" for row in range(1, len(rows)))]
    lines += ["RANGES", *(f" w r{row} {width}" for row, (_, width) in enumerate(rows) if width is not None)]
    lines += ["BOUNDS"]
    for column, (bounds, _) in enumerate(columns):
        lines += [f" {bound[:2]} s c{column}{bound[2:]}" for bound in bounds.split(",") if bound]
    model = mps_model(saved(tmp_path / "a.mps", "\n".join([*lines, "ENDATA\n"]).encode()))
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / "a.mps"))
    expected, stored = highs.getLp(), highs.getLp().a_matrix_
    matrix = csc_array((stored.value_, stored.index_, stored.start_), shape=model.entries.shape)
    assert model.entries.toarray().tolist() == matrix.toarray().tolist()
    assert (model.costs.tolist(), model.offset) == (list(expected.col_cost_), expected.offset_)
    assert (model.lower.tolist(), model.upper.tolist()) == (expected.col_lower_, expected.col_upper_)
    assert (model.row_lower.tolist(), model.row_upper.tolist()) == (expected.row_lower_, expected.row_upper_)
    assert model.kinds.tolist() == [kind.name for kind in expected.integrality_]
