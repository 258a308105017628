"""GraphML, read by NetworkX once a scan has checked it."""

import re
from collections import defaultdict
from dataclasses import replace
from typing import Any

from distsim.graphs.readers.building import file_network
from distsim.graphs.readers.weights import Weight, is_weight
from distsim.graphs.readers.xml_scan import XmlScan
from distsim.network.graph import Network
from distsim.text.input_file import InputFile
from distsim.text.tables.numerals import parse_number

_NUMBER_TYPES = ("int", "integer", "short", "long", "float", "double")
_HEXADECIMAL = re.compile(r"\s*[-+]?0x[\da-f]+(\.[\da-f]*)?p[-+]?\d{1,4}\s*", re.IGNORECASE)
_UNNAMED_KEY = re.compile(
    r"""<key(?![^>]*(?:attr\.name|yfiles\.type))(?=[^>]*?\sid\s*=\s*("[^"]*"|'[^']*'))"""
)


def read_graphml(file: InputFile, weight: Weight = None) -> Network:
    """A GraphML graph. Nodes are named by their `id`."""
    scan = _Scan(file, checks_weights=weight is None)
    text = _UNNAMED_KEY.sub(r"<key attr.name=\1", scan.text)  # NetworkX needs a name, which GraphML does not
    edges = scan.read_with(lambda: _parse(text), "GraphML")
    node_data = dict(edges.node_data)
    for name in [name for name in node_data if name.lower() == "weight"]:
        values = node_data.pop(name)
        node_data["weight"] = [value if is_weight(value) else parse_number(str(value)) for value in values]
    return file_network(file, replace(edges, node_data=node_data), weight, line_of=scan.line_of)


def _parse(text: str) -> Any:
    from networkx.readwrite.graphml import GraphMLReader

    reader = GraphMLReader(force_multigraph=True)
    # graph-tool has types of its own. Those that are no number, such as its vectors, are kept as text.
    numbers = {"short": int, "float": _float, "double": _float}
    reader.python_type = defaultdict(lambda: str, reader.python_type | numbers)
    graphs = [*reader(string=text.replace("<graphml>", f'<graphml xmlns="{reader.NS_GRAPHML}">', 1))]
    if not graphs:
        raise ValueError("it has no graph in GraphML's namespace")
    return graphs[0]


def _float(text: Any) -> float:
    """graph-tool writes floats in hexadecimal, which loses no digit."""
    if not _HEXADECIMAL.fullmatch(str(text)):  # NetworkX converts a default twice
        return float(text)
    try:
        return float.fromhex(text)
    except OverflowError:
        return float("inf")


class _Scan(XmlScan):
    def __init__(self, file: InputFile, checks_weights: bool) -> None:
        self._checks_weights = checks_weights
        self._numeric: dict[str, str | None] = {}  # each key's name, if its values must be numbers
        self._names: list[str | None] = [None]  # the same, for each open element
        super().__init__(file, "graphml")

    def opened(self, tag: str, parent: str, attributes: dict[str, str]) -> None:
        numeric = self._names[-1] if tag == "default" else None
        if tag == "key":
            key = self.required(tag, attributes, "id")
            name = attributes.get("attr.name", key)
            is_numeric = attributes.get("attr.type") in _NUMBER_TYPES or self._is_weight(name)
            numeric = self._numeric[key] = name if is_numeric else None
        elif tag == "data" and parent != "data":
            if self.required(tag, attributes, "key") not in self._numeric:
                raise self.file.error(f"the key '{attributes['key'][:40]}' is not declared", self.line)
            numeric = self._numeric[attributes["key"]]
        self._names.append(numeric)

    def closed(self, tag: str, text: str) -> None:
        name = self._names.pop()
        if name and _HEXADECIMAL.fullmatch(text):
            text = str(_float(text))
        # Other attributes may be NaN, which is how igraph writes a missing value.
        may_pass = text.lower().lstrip("+-") in ("nan", "inf")
        if name and text and tag != "key" and (self._is_weight(name) or not may_pass):
            self.file.number(text, f"'{name}'", self.line)

    def _is_weight(self, name: str) -> bool:
        return self._checks_weights and name.lower() == "weight"
