"""Every way to read a packing program. docs/formats.md describes the formats."""

from collections.abc import Callable

from ..instance import Packing
from .benchmarks import read_cats, read_orlib, read_spp
from .detection import detect_packing_format
from .graph_files import with_graph_hint
from .hif import read_hif
from .hypergraphs import read_hgr, read_hyperedges
from .inline import from_items, from_matrix, read_npz
from .knapsacks import read_knapsack
from .programs import read_lp, read_mps
from .spreadsheets import read_csv, read_fractional

__all__ = ["PACKING_FORMATS", "PACKING_INLINE", "detect_packing_format", "read_fractional"]

PACKING_FORMATS: dict[str, Callable[..., Packing]] = {
    "mps": read_mps,
    "lp": read_lp,
    "orlib": read_orlib,
    "knapsack": read_knapsack,
    "cats": read_cats,
    "spp": read_spp,
    "hgr": read_hgr,
    "hif": with_graph_hint(read_hif),
    "hyperedges": read_hyperedges,
    "csv": with_graph_hint(read_csv),
    "npz": read_npz,
}
PACKING_INLINE: dict[str, Callable[..., Packing]] = {"items": from_items, "matrix": from_matrix}
