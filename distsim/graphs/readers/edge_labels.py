"""From an edge list's two columns of ends to its nodes."""

import re

import numpy as np

from distsim.graphs.readers.building import count, numbered_labels
from distsim.graphs.readers.headings import Counts
from distsim.text.input_file import InputFile
from distsim.text.tables import columns as typed
from distsim.text.tables.numerals import AS_FLOAT, parse_id
from distsim.text.tables.table import Table

_DIGITS = re.compile(r"-?[0-9]+")


def numbered_ends(table: Table, ends: tuple[int, int], bipartite: bool) -> tuple[list[str], np.ndarray]:
    """The labels in order of first mention, and each row's two ends as positions among them."""
    both = typed.joined([table.typed(end) for end in ends])
    if (integers := typed.plain_integers(both)) is not None:  # which are told apart more quickly than text
        both = typed.from_numbers(integers)
    labels, numbers = typed.distinct(both.take(np.arange(len(both)).reshape(2, -1).T.ravel()))
    numbers = numbers.reshape(-1, 2)
    if (plain := as_integers(table, labels)) is not labels:
        labels, merged = typed.distinct(typed.from_cells(plain))
        numbers = merged[numbers]
    if bipartite:
        table.file.notice(
            "its two columns number the two sides of a bipartite graph; they are labelled L and R"
        )
        sided, numbers = typed.distinct(typed.from_numbers((2 * numbers + [0, 1]).ravel()))
        labels = ["LR"[key % 2] + labels[key // 2] for key in map(int, sided)]
    return labels, numbers.reshape(-1, 2)


def are_integers(labels: list[str]) -> bool:
    """Whether all are plain integers, which need no check and no other spelling."""
    return typed.plain_integers(typed.from_cells(labels)) is not None


def as_integers(table: Table, labels: list[str]) -> list[str]:
    """Equal numbers are one node. One empty cell, or one float beside it, makes pandas write 1 as 1.0."""
    if are_integers(labels) or not all(
        _DIGITS.fullmatch(label) or AS_FLOAT.fullmatch(label) for label in labels
    ):
        return labels
    floats = {label: parse_id(label) for label in labels if not _DIGITS.fullmatch(label)}
    is_mixed = len(floats) < len(labels)
    # A text file that writes all its nodes as floats keeps their spelling.
    if not floats or not (is_mixed or table.file.container in ("parquet", "folder")):
        return labels
    if any(float(label) % 1 for label in floats):
        return labels
    for label in (label for label, number in floats.items() if number is None):
        raise table.file.error(
            f"the node {label} is a float so large that it may have lost digits; write the ids as integers"
        )
    if is_mixed:
        example = next(iter(floats))
        table.file.notice(f"some nodes are written as floats; {example} is read as {floats[example]}")
    return [str(floats.get(label, label)) for label in labels]


def isolated_nodes(file: InputFile, nodes: set[str], counts: Counts) -> list[str]:
    """The nodes that a line of counts declares and no edge has."""
    if counts.nodes in (0, len(nodes)):
        return []
    if counts.nodes < len(nodes):
        raise file.error(
            f"it declares {counts.nodes:,} nodes, and the edges have {len(nodes):,}", counts.line
        )
    labels = numbered_labels(file, counts.nodes, counts.line, start=int("0" not in nodes))
    isolated = [label for label in labels if label not in nodes]
    if len(nodes) + len(isolated) != counts.nodes:
        raise file.error(
            f"it declares {counts.nodes:,} nodes, but the edges have {len(nodes):,}, "
            f"which are not numbered {labels[0]} to {labels[-1]}",
            counts.line,
        )
    file.notice(f"numbered from {labels[0]}, it has {count(len(isolated), 'node')} without an edge")
    return isolated


def check_labels(table: Table, labels: list[str], numbers: np.ndarray, comments: str) -> None:
    if table.file.container == "parquet":  # its cells cannot run into each other
        return
    for node, label in enumerate(labels):
        if label[0] in comments or (" " in label and any(word[0] in comments for word in label.split())):
            cause = "looks like a comment; if it is a label, set `input.comments: ''`"
        elif table.delimiter == " " and (label[-1] in ",;" or label[0] in ",;"):
            cause = "has a delimiter at its end; separate the cells of every row alike"
        elif label in ("--", "->", "<->", "-"):
            cause = "is no label; write just the two ends of each edge"
        elif label[0] == "{" and (label == "{}" or label[1:2] == "'"):
            cause = "is no label; for NetworkX's multi-line lists, set `input.format: multiline-adjlist`"
        else:
            continue
        raise table.file.error(f"'{label[:40]}' {cause}", table.lines[int(np.argmax(numbers == node)) // 2])
