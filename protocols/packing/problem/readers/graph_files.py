"""Tells the user when a file is, or may be, a graph, and which packing is then read from it."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from itertools import islice
from typing import Any, TypeVar

import numpy as np

from distsim import InputError, InputFile, Protocol

from ..instance import Packing

Reader = TypeVar("Reader", bound=Callable[..., Any])
FOR_GRAPHS = "For a graph, run pack-independent-set or pack-matching"
_GRAPHS = Protocol.input_kind
_SAMPLE_LINES = 200


def with_graph_hint(read: Reader) -> Reader:
    """`read(file)`, whose refusal of what may be a graph names the protocols that take it."""

    @wraps(read)
    def hinting(file: InputFile, *args: Any, **options: Any) -> Any:
        try:
            return read(file, *args, **options)
        except InputError as error:
            if FOR_GRAPHS in str(error) or not (name := _graph_format(file)):
                raise
            raise InputError(f"{error}\nThe file may be a graph in the format {name}. {FOR_GRAPHS}") from None

    return hinting  # type: ignore[return-value]


def is_metis_graph(file: InputFile) -> bool:
    with suppress(InputError):
        return _GRAPHS.formats["metis"](file.silent_copy()).edge_count > 0
    return False


def may_list_edges(file: InputFile) -> bool:
    """Whether its first lines all hold two ends, and perhaps a weight."""
    lines = (re.split(r"[\s,;|]+", text.strip()) for _, text in islice(file.lines("#%"), _SAMPLE_LINES))
    return {len(cells) for cells in lines} in ({2}, {3}, {2, 3})


def notice_if_graph(file: InputFile, hypergraph: Packing) -> None:
    if np.diff(hypergraph.sizes.indptr).max(initial=0) == 2:
        file.notice(
            "no edge has more than two vertices, so this is a graph. Its edges are the items, and a packing "
            f"is a matching, not an independent set. {FOR_GRAPHS}"
        )


def _graph_format(file: InputFile) -> str | None:
    """An edge list is what the graph readers take any unknown text for, so it must also look like one."""
    with suppress(InputError):
        if file.extension == "hif" or '"incidences"' in file.text or not _GRAPHS.detect:
            return None
        name = _GRAPHS.detect(file.silent_copy())
        return name if name != "edgelist" or may_list_edges(file) else None
    return None
