"""Packing programs as a kind of input."""

from distsim import InputKind

from . import generators, sharded
from .bad_ids import bad_ids_packing
from .instance import AnyPacking
from .parquet import read_in_parts
from .readers import PACKING_FORMATS, PACKING_INLINE, detect_packing_format

PACKINGS = InputKind(
    name="packing program",
    describe=AnyPacking.describe,
    generators={
        "random-packing": generators.random_packing,
        "integrality-gap": generators.integrality_gap,
        "layered-packing": generators.layered_packing,
        "staircase-packing": generators.staircase_packing,
        "bad-ids-packing": bad_ids_packing,
        "projective-plane": generators.projective_plane,
    },
    checks_first=True,
    sharded_generators={"random-packing": sharded.random_packing, "layered-packing": sharded.layered_packing},
    sharded_reader=read_in_parts,
    formats=PACKING_FORMATS,
    detect=detect_packing_format,
    inline=PACKING_INLINE,
)
