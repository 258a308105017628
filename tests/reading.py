"""Helpers for the tests of file readers."""

import csv
import re
from pathlib import Path

from hypothesis import settings
from hypothesis import strategies as st

from distsim import InputFile
from distsim.graphs.readers.formats import GRAPH_FORMATS, detect_graph_format
from support import CORPUS

QUICK = settings(max_examples=40, derandomize=True, deadline=None, database=None)

_STRAYS = ["", "0", "-1", "7", "nan", "1e999", "9" * 30, "x", "1,5", "²", "\n", " ", *'"#%[]{}<>=:;,+-\\']


def typed(text, name="input.txt", notices=None):
    """An InputFile with this text, without touching the disk."""
    file = InputFile(Path(name), (notices if notices is not None else []).append)
    file.text = text
    return file


def saved(path, data, notices=None):
    path.write_bytes(data)
    return InputFile(path, (notices if notices is not None else []).append)


def corpus_rows(table, folders):
    """The rows of one of the corpus's tables, for files in these folders. None without the corpus."""
    if not CORPUS.is_dir():
        return []
    with open(CORPUS / table, encoding="utf-8") as stream:
        rows = list(csv.DictReader(stream, delimiter="\t"))
    return [row for row in rows if next(iter(row.values())).split("/")[0] in folders]


@st.composite
def damaged(draw, text):
    """The text with a few tokens replaced or copied, and perhaps cut short."""
    tokens = re.findall(r"\w+|\W", text)
    places = st.integers(0, len(tokens) - 1)
    for _ in range(draw(st.integers(1, 3))):
        tokens[draw(places)] = draw(st.sampled_from(_STRAYS + tokens))
    return "".join(tokens[: draw(st.none() | places)])


def graph_of(file, format=None, **options):
    file.options = frozenset(options)
    return GRAPH_FORMATS[format or detect_graph_format(file)](file, **options)


def weighted_edges(network):
    """Each edge's labels in rising order, with its weight."""
    found = network.to_networkx().edges(data="weight")
    return {tuple(sorted(network.labels_of([a, b]))): weight for a, b, weight in found}
