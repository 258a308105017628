"""Graphs as a kind of input."""

from distsim.graphs.generators import sharded, whole
from distsim.graphs.readers.formats import GRAPH_FORMATS, GRAPH_INLINE, detect_graph_format
from distsim.graphs.readers.sharded import read_in_parts
from distsim.input_kind import InputKind
from distsim.network.graph import Network


def _describe(network: Network) -> dict[str, int]:
    return {"nodes": len(network), "edges": network.link_count}


GRAPHS = InputKind(
    name="graph",
    describe=_describe,
    generators={
        "path": whole.path,
        "cycle": whole.cycle,
        "star": whole.star,
        "complete": whole.complete,
        "grid": whole.grid,
        "tree": whole.tree,
        "erdos-renyi": whole.erdos_renyi,
        "random-regular": whole.random_regular,
        "barabasi-albert": whole.barabasi_albert,
        "geometric": whole.geometric,
        "staircase": whole.staircase,
    },
    checks_first=True,
    sharded_generators={"grid": sharded.grid, "erdos-renyi": sharded.erdos_renyi},
    sharded_reader=read_in_parts,
    formats=GRAPH_FORMATS,
    detect=detect_graph_format,
    inline=GRAPH_INLINE,
)
