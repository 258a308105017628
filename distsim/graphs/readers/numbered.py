"""Graph formats that number their nodes from 1: DIMACS, METIS and Matrix Market."""

from itertools import islice
from typing import Any

import numpy as np

from distsim.graphs.readers.building import Edges, file_network, last_line, numbered_labels
from distsim.graphs.readers.weights import Weight, whole_if_possible
from distsim.network.graph import Network
from distsim.text.input_file import InputFile

_AFTER_THE_ENDS = "the number after an edge's ends"


def read_dimacs(file: InputFile, weight: Weight = None) -> Network:
    """A DIMACS graph: `p edge N M`, then `e u v` lines, `a u v w` arcs, or PACE's bare `u v`."""
    lines = file.lines("cC%#")
    header_line, text = next(lines, (1, ""))
    header = text.split()
    if len(header) != 4 or header[0].lower() != "p":
        raise file.error("expected the line `p edge NODES EDGES`", header_line)
    if "cnf" in header[1].lower():
        raise file.error("this is a formula in CNF, and a graph is needed", header_line)
    n = file.integer(header[2], "the count of nodes", header_line)
    declared = file.integer(header[3], "the count of edges", header_line)
    labels = numbered_labels(file, n, header_line)

    ends: list[int] = []
    weights: list[float] = []
    node_weights: dict[int, Any] = {}
    directed, two_way = False, []
    for line, text in lines:
        kind, *tokens = text.lower().split()
        if kind.isdecimal() and len(tokens) == 1:
            kind, tokens = "e", [kind, *tokens]
        elif kind.isdecimal() and header[1].lower() == "hs":
            raise file.error("this is a hyperedge, and a graph is needed; packing protocols read it", line)
        if kind in ("e", "a") and len(tokens) in (2, 3):
            ends += [file.integer(token, "a node", line, low=1, high=n) - 1 for token in tokens[:2]]
            weights += [file.number(token, "the weight", line) for token in tokens[2:]]
            directed |= kind == "a"
            if kind == "e":
                two_way.append(len(ends) // 2 - 1)
            if weights and 2 * len(weights) != len(ends):
                raise file.error("some edges have a weight, and some have none", line)
        elif kind == "n" and len(tokens) == 2:
            value = whole_if_possible(file.number(tokens[1], "the node's weight", line)).item()
            node_weights[file.integer(tokens[0], "a node", line, low=1, high=n)] = value
        else:
            raise file.error(f"expected `e NODE NODE`, not '{text[:40]}'", line)

    edges = Edges(
        labels,
        ends[::2],
        ends[1::2],
        directed=directed,
        two_way=two_way,
        node_data={"weight": map(node_weights.get, range(1, n + 1))} if node_weights else {},
        edge_data={"weight": whole_if_possible(weights)} if weights else {},
    )
    network = file_network(file, edges, weight, weight_place=_AFTER_THE_ENDS)
    held = len(ends) // 2
    if declared == 2 * held != 0 and held == network.edge_count:
        file.notice(
            f"it declares {declared:,} edges and holds {held:,}: it counts both directions, or is cut short"
        )
    elif declared not in (held, network.edge_count):
        raise _wrong_count(file, declared, held, "edges")
    return network


def read_metis(file: InputFile, weight: Weight = None) -> Network:
    """A METIS graph: `NODES EDGES [FMT]`, then line i lists the neighbours of node i."""
    lines = file.lines("%", blank=True)
    header_line, text = next(((line, text) for line, text in lines if text), (1, ""))
    header = text.split()
    layout = "".join(header[2:3]).zfill(3)
    if not 2 <= len(header) <= 4 or len(layout) > 3 or layout.strip("01"):
        raise file.error("expected the header `NODES EDGES`, then perhaps a format such as 011", header_line)
    n = file.integer(header[0], "the count of nodes", header_line)
    declared = file.integer(header[1], "the count of edges", header_line)
    each = file.integer(header[3], "the count of node weights", header_line, high=1000) if header[3:] else 1
    node_fields = ["size"] * int(layout[0]) + ["weight", *(f"weight{i + 1}" for i in range(1, each))] * int(
        layout[1]
    )
    skip, step = len(node_fields), 1 + int(layout[2])

    tails: list[int] = []
    heads: list[int] = []
    weights: list[float] = []
    node_values, node_lines = [], []
    for node, (line, text) in enumerate(islice(lines, n)):
        tokens = text.split()
        if len(tokens) < skip or (len(tokens) - skip) % step:
            raise file.error(f"a weight is missing: the header's format is {layout}", line)
        node_values += [file.number(token, "the node's weight", line) for token in tokens[:skip]]
        node_lines.append(line)
        heads += [file.integer(token, "a neighbour", line, low=1, high=n) - 1 for token in tokens[skip::step]]
        tails += [node] * (len(heads) - len(tails))
        if step == 2:
            weights += [file.number(token, "an edge's weight", line) for token in tokens[skip + 1 :: 2]]
    for line, text in lines:
        if text:
            raise file.error(f"there is more than the header declares, which is {n:,} nodes", line)

    tail, head, values = np.array(tails, dtype=int), np.array(heads, dtype=int), whole_if_possible(weights)
    once = tail <= head
    complete = len(tail) in (2 * declared, 2 * declared - (tail == head).sum())  # a loop may be listed once
    # Editors strip the blank lines of isolated nodes from a file's end; then no edge is missing.
    if len(node_lines) < n and (skip or not complete):
        raise _wrong_count(file, n, len(node_lines), "nodes")
    labels = numbered_labels(file, n, header_line)
    _require_both_ends(file, tail, head, values if weights else np.zeros_like(tail), node_lines)
    if not complete:
        raise file.error(f"it declares {declared:,} edges and holds {once.sum():,}", header_line)
    if len(node_lines) < n:
        file.notice(f"nodes from {len(node_lines) + 1} on have no line, and are taken as isolated")
    edges = Edges(
        labels,
        tail[once],
        head[once],
        node_data={name: whole_if_possible(node_values[i::skip]) for i, name in enumerate(node_fields)},
        edge_data={"weight": values[once]} if weights else {},
    )
    return file_network(file, edges, weight, weight_place="the number after each neighbour")


def _require_both_ends(
    file: InputFile, tail: np.ndarray, head: np.ndarray, weight: np.ndarray, lines: list[int]
) -> None:
    low, high = np.minimum(tail, head), np.maximum(tail, head)
    order = np.lexsort((weight, high, low))
    new_edge = np.ones(len(order), dtype=bool)
    new_edge[1:] = (np.diff(low[order]) != 0) | (np.diff(high[order]) != 0) | (np.diff(weight[order]) != 0)
    balance = np.bincount(new_edge.cumsum() - 1, np.sign(head - tail)[order])
    for entry in order[new_edge][balance != 0][:1]:
        raise file.error(
            f"node {tail[entry] + 1} lists {head[entry] + 1}, which does not list it back alike",
            lines[tail[entry]],
        )


def read_mtx(file: InputFile, weight: Weight = None) -> Network:
    """A square Matrix Market matrix: each entry off the diagonal is an edge, and its value the weight."""
    # SciPy's reader skips what follows a number, so it would take 2,5 for 2.
    line, text = next(file.lines(), (1, ""))
    banner = text.lower().lstrip("%").split()
    if (
        len(banner) != 5
        or banner[:2] != ["matrixmarket", "matrix"]
        or banner[2] not in ("coordinate", "array")
    ):
        raise file.error(
            "expected a first line such as `%%MatrixMarket matrix coordinate real symmetric`", line
        )
    sparse, field, symmetry = banner[2] == "coordinate", banner[3], banner[4]
    if field not in ("real", "double", "integer", "unsigned-integer", *["pattern"] * sparse):
        raise file.error(f"the entries must be real, integer or a pattern, not {field}", line)
    if symmetry not in ("general", "symmetric", "skew-symmetric"):
        raise file.error(f"the matrix must be general, symmetric or skew-symmetric, not {symmetry}", line)

    lines = file.lines("%")
    line, text = next(lines, (line, ""))
    shape = [file.integer(token, "each size", line) for token in text.split()]
    if len(shape) != 2 + sparse:
        raise file.error(
            f"expected the counts of rows{', columns and entries' if sparse else ' and columns'}", line
        )
    n = shape[0]
    if shape[1] != n:
        raise file.error(f"a graph's matrix is square, but this one is {n:,} by {shape[1]:,}", line)
    labels = numbered_labels(file, n, line)

    indices, width = 2 * sparse, 2 * sparse + (field != "pattern")
    ends: list[int] = []
    values: list[float] = []
    for line, text in lines:
        tokens = text.split()
        if len(tokens) != width:
            raise file.error(f"an entry of this matrix has {width} numbers, not {len(tokens)}", line)
        ends += [file.integer(token, "an index", line, low=1, high=n) - 1 for token in tokens[:indices]]
        values += [file.number(token, "the value", line) for token in tokens[indices:]]
    skew = symmetry == "skew-symmetric"
    declared = shape[2] if sparse else n * n if symmetry == "general" else n * (n + 1) // 2 - n * skew
    held = len(ends) // 2 if sparse else len(values)
    if held != declared:
        raise _wrong_count(file, declared, held, "entries")

    tails, heads, weights = np.array(ends[::2]), np.array(ends[1::2]), whole_if_possible(values)
    if not sparse:  # by columns, and only the lower triangle of a symmetric matrix
        heads, tails = divmod(np.arange(held), n) if symmetry == "general" else np.triu_indices(n, int(skew))
        tails, heads, weights = tails[weights != 0], heads[weights != 0], weights[weights != 0]
    edges = Edges(
        labels, tails, heads, symmetry != "symmetric", edge_data={"weight": weights} if values else {}
    )
    return file_network(file, edges, weight, weight_place="the entries")


def _wrong_count(file: InputFile, declared: int, held: int, things: str) -> Exception:
    cut = "cut short: " if held < declared else ""
    return file.error(f"{cut}it declares {declared:,} {things} and holds {held:,}", last_line(file))
