"""A first pass over an XML graph. It refuses, by line, what NetworkX would skip or invent."""

import warnings
from collections.abc import Callable
from typing import Any
from xml.parsers import expat

from distsim.graphs.readers.building import Edges, attribute_columns
from distsim.limits import MAX_NESTING
from distsim.text.input_file import InputFile


class XmlScan:
    """Collects the nodes and edges. A format adds its own checks in `opened` and `closed`."""

    def __init__(self, file: InputFile, root: str) -> None:
        self.file, self._root = file, root
        self.nodes: set[str] = set()
        self.edges: list[tuple[str, str, int]] = []
        self._open: list[str] = []
        self._content: list[str] = []
        self._graphs = 0
        # XML allows nothing before its declaration, not even a blank line.
        self.text = file.text.lstrip()
        self._lines_before = file.text.count("\n", 0, len(file.text) - len(self.text))

        self._parser = expat.ParserCreate()
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.CharacterDataHandler = self._content.append
        self._parser.EntityDeclHandler = self._refuse_entity
        try:
            self._parser.Parse(self.text, True)
        except expat.ExpatError as error:
            cause = expat.ErrorString(error.code)
            cut = "cut short, so " if cause in ("no element found", "unclosed token") else ""
            raise file.error(f"{cut}not valid XML: {cause}", error.lineno + self._lines_before) from None
        for tail, head, line in self.edges:
            for end in {tail, head} - self.nodes:
                raise file.error(f"the edge's end '{end[:40]}' is the id of no node", line)

    def opened(self, tag: str, parent: str, attributes: dict[str, str]) -> None: ...

    def closed(self, tag: str, text: str) -> None: ...

    @property
    def line(self) -> int:
        return self._parser.CurrentLineNumber + self._lines_before

    def required(self, tag: str, attributes: dict[str, str], name: str) -> str:
        if name not in attributes:
            raise self.file.error(f"the {tag} has no `{name}`", self.line)
        return attributes[name]

    def line_of(self, edge: int) -> int:
        return self.edges[edge][2]

    def read_with(self, parse: Callable[[], Any], name: str) -> Edges:
        """What NetworkX reads, with the edges in the file's order: a repeat keeps the first's data."""
        import networkx as nx

        try:
            with warnings.catch_warnings(action="ignore"):
                graph = parse()
        except (nx.NetworkXError, ValueError, KeyError, TypeError, AttributeError, SyntaxError) as error:
            raise self.file.error(f"not valid {name}: {error}") from None
        if len(graph) != len(self.nodes):
            raise self.file.error("it has graphs nested in nodes; flatten it first")
        edges, defaults = [], graph.graph.get("edge_default", {})
        for tail, head, _ in self.edges:
            if not graph.has_edge(tail, head):
                raise self.file.error("it has edges nested in nodes; flatten it first")
            data = graph[tail][head]
            edges.append(defaults | (next(iter(data.values())) if graph.is_multigraph() else data))
        position = {label: index for index, label in enumerate(graph)}
        nodes = [graph.graph.get("node_default", {}) | data for _, data in graph.nodes(data=True)]
        return Edges(
            list(position),
            [position[tail] for tail, _, _ in self.edges],
            [position[head] for _, head, _ in self.edges],
            graph.is_directed(),
            attribute_columns(nodes),
            attribute_columns(edges),
        )

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        parent = self._open[-1] if self._open else ""
        tag = tag.rpartition(":")[2] if parent != "data" else "data"  # an editor's own markup is just data
        if len(self._open) >= MAX_NESTING:
            raise self.file.error(f"nested more than {MAX_NESTING} deep, which is the limit", self.line)
        if not parent and tag != self._root:
            raise self.file.error(f"expected <{self._root}>, not <{tag[:40]}>", self.line)
        self._graphs += tag == "graph" and parent == self._root
        if self._graphs > 1 or tag == "hyperedge":
            raise self.file.error("expected one graph, without hyperedges", self.line)
        if tag == "node":
            if self.required(tag, attributes, "id") in self.nodes:
                raise self.file.error(f"node '{attributes['id'][:40]}' is declared twice", self.line)
            self.nodes.add(attributes["id"])
        elif tag == "edge":
            tail, head = (self.required(tag, attributes, end) for end in ("source", "target"))
            self.edges.append((tail, head, self.line))
        self.opened(tag, parent, attributes)
        self._open.append(tag)
        self._content.clear()

    def _end(self, _: str) -> None:
        self.closed(self._open.pop(), "".join(self._content).strip())

    def _refuse_entity(self, *_: Any) -> None:
        raise self.file.error("it declares XML entities, which could expand without limit", self.line)
