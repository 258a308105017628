"""Pajek's networks. NetworkX's reader is not used: it skips *Arcslist, and merges nodes of one label."""

import re
from typing import Any

from distsim.graphs.readers.building import Edges, attribute_columns, file_network, last_line, numbered_labels
from distsim.graphs.readers.weights import Weight
from distsim.network.graph import Network
from distsim.text.input_file import InputFile
from distsim.text.tables.numerals import parse_number

_TOKEN = re.compile(r'"([^"]*)"|(\S+)')
_EDGE_SECTIONS = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")


def read_pajek(file: InputFile, weight: Weight = None) -> Network:
    """A Pajek network: `*Vertices N`, then `*Edges`, `*Arcs`, their lists, or a `*Matrix`."""
    reader = _Reader(file)
    for line, text in file.lines("%#"):
        tokens = [quoted or plain for quoted, plain in _TOKEN.findall(text)]
        if text[0] == "*":
            reader.start_section(tokens, line)
        else:
            reader.read(tokens, line)
    reader.end_section(last_line(file))
    if not reader.has_edge_section:
        raise file.error("cut short: it has no *Edges or *Arcs", last_line(file))
    labels = [reader.names.get(node, number) for node, number in enumerate(reader.numbers)]
    node_data: dict[str, Any] = {"id": reader.numbers} if labels != reader.numbers else {}
    if len(set(labels)) < len(labels):
        file.notice("some labels are repeated, so nodes are named by their numbers")
        labels, node_data = reader.numbers, {"name": labels}
    edges = Edges(
        labels,
        reader.tails,
        reader.heads,
        reader.directed,
        node_data,
        attribute_columns(reader.data),
        two_way=reader.two_way,
    )
    return file_network(file, edges, weight, line_of=reader.lines.__getitem__)


class _Reader:
    def __init__(self, file: InputFile) -> None:
        self.file, self.section, self.matrix_row = file, "", 0
        self.numbers: list[str] = []
        self.names: dict[int, str] = {}
        self.tails: list[int] = []
        self.heads: list[int] = []
        self.data: list[dict[str, Any]] = []
        self.lines: list[int] = []
        self.two_way: list[int] = []
        self.directed = self.has_edge_section = False

    def start_section(self, tokens: list[str], line: int) -> None:
        self.end_section(line)
        section, is_first = tokens[0].lower(), self.section in ("", "*network")
        if section == "*vertices" and is_first and tokens[1:]:
            n = self.file.integer(tokens[1], "the count of vertices", line)
            self.numbers = numbered_labels(self.file, n, line)
        elif not (section == "*network" if is_first else section in _EDGE_SECTIONS):
            expected = "`*Vertices N`" if is_first else "*Edges or *Arcs of one network"
            raise self.file.error(f"expected {expected}, not '{tokens[0][:40]}'", line)
        self.section, self.matrix_row = section, 0
        self.has_edge_section |= section in _EDGE_SECTIONS

    def end_section(self, line: int) -> None:
        if self.section == "*matrix" and self.matrix_row != len(self.numbers):
            raise self.file.error(f"the matrix has {self.matrix_row} rows, not {len(self.numbers)}", line)

    def read(self, tokens: list[str], line: int) -> None:
        if self.section in ("", "*network"):
            raise self.file.error("expected `*Vertices N`", line)
        if self.section == "*matrix":
            if len(tokens) != len(self.numbers):
                raise self.file.error(f"this row has {len(tokens)} numbers, not {len(self.numbers)}", line)
            for head, token in enumerate(tokens):
                if self.file.number(token, "each entry", line):
                    self._add(self.matrix_row, head, {"weight": token}, line)
            self.matrix_row += 1
            return
        node = self._node(tokens[0], line)
        if self.section == "*vertices":
            if node in self.names:
                raise self.file.error(f"vertex {node + 1} is declared twice", line)
            self.names[node] = "".join(tokens[1:2]) or self.numbers[node]
        elif self.section.endswith("list"):
            for token in tokens[1:]:
                self._add(node, self._node(token, line), {}, line)
        elif len(tokens) < 2:
            raise self.file.error("an edge needs two vertices", line)
        else:
            self._add(node, self._node(tokens[1], line), _attributes(tokens[2:]), line)

    def _node(self, token: str, line: int) -> int:
        return self.file.integer(token, "a vertex", line, low=1, high=len(self.numbers)) - 1

    def _add(self, tail: int, head: int, data: dict[str, Any], line: int) -> None:
        if self.section.startswith("*edges"):
            self.two_way.append(len(self.tails))
        self.tails.append(tail)
        self.heads.append(head)
        self.data.append(data)
        self.lines.append(line)
        self.directed |= not self.section.startswith("*edges")


def _attributes(tokens: list[str]) -> dict[str, Any]:
    """A weight, then pairs of a name and a value. Either may be absent."""
    has_weight = bool(tokens) and (len(tokens) % 2 == 1 or parse_number(tokens[0]) is not None)
    pairs = tokens[has_weight:]
    named = {name: value for name, value in zip(pairs[::2], pairs[1::2], strict=False) if len(name) > 2}
    return named | {"weight": tokens[0]} if has_weight else named
