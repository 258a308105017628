import pytest

from distsim_protocols.packing.common.findings import shown_as_bound


@pytest.mark.parametrize(
    ("bound", "text"), [(123.451, "123.46"), (1_234_567.2, "1,234,568"), (240 + 1e-10, "240"), (0.0, "0")]
)
def test_a_bound_is_rounded_upwards(bound, text):
    assert shown_as_bound(bound) == text
