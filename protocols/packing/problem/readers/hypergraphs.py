"""Hypergraphs as packing programs: edges are items, and each vertex may be in one chosen edge."""

import re
from itertools import islice
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from distsim import InputFile

from ..instance import Packing
from .building import count, indices, last_line, numbered, require_room, set_packing
from .graph_files import FOR_GRAPHS, is_metis_graph, notice_if_graph

VertexWeights = Annotated[
    Literal["ignore", "capacity"],
    Field(description="Whether a vertex's weight is its capacity, in place of 1."),
]
IGNORED_VERTEX_WEIGHTS = "vertex weights are ignored; `input.vertex_weights: capacity` makes them capacities"

_MEMBER = re.compile(r'"([^"]*)"|([^\s,;]+)')
_WEIGHT = re.compile(r"[-+]?[\d.]+(e[-+]?\d+)?|weight", re.IGNORECASE)


def read_hgr(file: InputFile, vertex_weights: VertexWeights = "ignore") -> Packing:
    """A hypergraph in hMETIS format, with or without weights, or in PACE's, which starts `p hs`."""
    lines = ((line, text) for line, text in file.lines("%") if text.split(maxsplit=1)[0] != "c")
    line, text = next(lines, (1, ""))
    header = text.split()
    if len(header) == 4 and header[0] == "p" and header[1] in ("hs", "tw", "ds", "td"):
        header = [header[3], header[2]]  # PACE counts the vertices first
    layout = header[2].lstrip("0") if len(header) == 3 else ""
    if len(header) not in (2, 3) or layout not in ("", "1", "10", "11"):
        raise file.error("expected the header `EDGES VERTICES`, then perhaps 1, 10 or 11 for weights", line)
    n, m = (
        file.integer(header[0], "the count of edges", line),
        file.integer(header[1], "the count of vertices", line),
    )
    require_room(file, n + m, line)

    weights: list[float] = []
    rows: list[int] = []
    items: list[int] = []
    for line, text in islice(lines, n):
        tokens = text.split()
        items += [len(weights)] * (len(tokens) - layout.endswith("1"))
        weights.append(
            file.number(tokens.pop(0), "the edge's weight", line, low=0) if layout.endswith("1") else 1
        )
        rows += indices(file, tokens, "a vertex", line, 1, m)
    expected = m if len(layout) == 2 else 0
    given = [file.number(text, "a vertex's weight", line, low=0) for line, text in islice(lines, expected)]
    if len(weights) < n or len(given) < expected:
        found = (
            f"{len(weights):,} of {n:,} edges"
            if len(weights) < n
            else f"{len(given):,} of {m:,} vertex weights"
        )
        raise file.error(f"cut short: it ends after {found}", last_line(file))
    for line, _ in lines:
        raise file.error(f"there is more than the header declares, which is {n:,} edges", line)

    if vertex_weights == "ignore" and set(given) - {1}:
        file.notice(IGNORED_VERTEX_WEIGHTS)
    capacities = given if given and vertex_weights == "capacity" else np.ones(m)
    packing = set_packing(
        file,
        weights,
        capacities,
        np.array(rows) - 1,
        items,
        item_names=numbered("e", n),
        row_names=numbered("", m),
    )
    if is_metis_graph(file):
        file.notice(
            f"read as a hypergraph with an edge on each line, but it is a METIS graph too. {FOR_GRAPHS}"
        )
    else:
        notice_if_graph(file, packing)
    return packing


def read_hyperedges(file: InputFile) -> Packing:
    """A hyperedge on each line: its vertices, separated by commas or spaces."""
    lines = list(file.lines("#%"))
    # Where commas or tabs separate words, a space is part of a name.
    separators = next(
        (marks for marks in (",;", "\t") if any(set(marks) & set(text) for _, text in lines)), ""
    )
    spaced_names = separators and any(re.search(r"[^\d\s,;]", text) for _, text in lines)
    member = re.compile(rf'\s*"([^"]*)"|([^{separators}]+)') if spaced_names else _MEMBER
    vertices: dict[str, int] = {}
    rows: list[int] = []
    items: list[int] = []
    n, may_be_weighted_edges = 0, True
    for line, text in lines:
        if text.count('"') % 2:
            raise file.error("a quotation mark is opened and never closed", line)
        names = [name for quoted, plain in member.findall(text) if (name := quoted or plain.strip())]
        if "#" in text and any(name.startswith("#") or " # " in name for name in names):
            raise file.error("a comment needs a line of its own, and no vertex may start with #", line)
        rows += [vertices.setdefault(name, len(vertices)) for name in names]
        items += [n] * len(names)
        n += bool(names)
        may_be_weighted_edges &= len(names) == 2 or (len(names) == 3 and bool(_WEIGHT.fullmatch(names[2])))
    if not n:
        raise file.error("it holds no hyperedges")
    file.notice_lookalikes(vertices)
    if hidden := [line for line, text in file.lines() if re.match(r"[#%][^\s#%]+[\s,;]+\S", text)]:
        file.notice(f"skipped {count(len(hidden), 'comment')} that may be edges, first on line {hidden[0]}")
    if lines[1:] and lines[0][1].startswith(","):
        raise file.error(
            "this looks like a table with a header and an index; save it without them", lines[0][0]
        )
    packing = set_packing(
        file,
        np.ones(n),
        np.ones(len(vertices)),
        rows,
        items,
        item_names=numbered("e", n),
        row_names=list(vertices),
    )
    if may_be_weighted_edges and len(rows) > 2 * n:
        file.notice(
            "the third entry of a line is taken for a third vertex, not for a weight, and a packing is a "
            f"set of lines that share no entry. {FOR_GRAPHS}"
        )
    else:
        notice_if_graph(file, packing)
    return packing
