"""Gephi's GEXF, read by NetworkX once a scan has checked it."""

import io
import re

from distsim.graphs.readers.building import file_network
from distsim.graphs.readers.weights import Weight
from distsim.graphs.readers.xml_scan import XmlScan
from distsim.network.graph import Network
from distsim.text.input_file import InputFile

_NAMESPACE = "http://www.gexf.net/1.2draft"


def read_gexf(file: InputFile, weight: Weight = None) -> Network:
    """A GEXF graph. Nodes are named by their `id`."""
    import networkx as nx

    scan = _Scan(file, "gexf")
    if scan.is_dynamic:
        file.notice("its times are ignored: it is read with every node and edge that it ever has")
    # Each version has a namespace of its own, and NetworkX knows only some. The text is decoded already.
    text = re.sub(r"""^<\?xml[^>]*>|\sxmlns\s*=\s*("[^"]*"|'[^']*')""", "", scan.text)
    text = text.replace("<gexf", f'<gexf xmlns="{_NAMESPACE}"', 1)
    if scan.edge_types - {scan.default_type}:  # NetworkX refuses a graph of mixed edges
        text = re.sub(r"""(<(?:edge|graph)\b[^>]*?)\s(?:defaultedge)?type\s*=\s*["']\w+["']""", r"\1", text)
        text = re.sub(r"<graph\b", '<graph defaultedgetype="directed"', text, count=1)
    edges = scan.read_with(lambda: nx.read_gexf(io.BytesIO(text.encode())), "GEXF")
    return file_network(file, edges, weight, line_of=scan.line_of)


class _Scan(XmlScan):
    def __init__(self, file: InputFile, root: str) -> None:
        self.is_dynamic, self.default_type = False, "undirected"
        self.edge_types: set[str] = set()
        super().__init__(file, root)

    def opened(self, tag: str, parent: str, attributes: dict[str, str]) -> None:
        if tag == "graph":
            self.is_dynamic = attributes.get("mode") == "dynamic"
            self.default_type = attributes.get("defaultedgetype", "undirected")
        elif tag == "edge":
            self.edge_types.add(attributes.get("type", self.default_type))
            if "weight" in attributes:
                self.file.number(attributes["weight"], "the weight", self.line)
