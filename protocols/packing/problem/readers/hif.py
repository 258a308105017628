"""The Hypergraph Interchange Format, which is JSON. Edges are items, and nodes are constraints."""

import json
from collections.abc import Collection
from typing import Annotated, Any, Literal

from pydantic import Field

from distsim import InputFile

from ..instance import Packing
from .building import build_packing, count
from .graph_files import notice_if_graph
from .hypergraphs import IGNORED_VERTEX_WEIGHTS, VertexWeights

_Id = str | int
_Path = tuple[str | int, ...]
_ID_KEYS = {"edges": ("edge",), "nodes": ("node",), "incidences": ("edge", "node")}
_CHOICES = {"network-type": ("undirected", "directed", "asc"), "direction": ("head", "tail")}
_TYPES = {
    **dict.fromkeys(["edge", "node"], ("text or a whole number", (str, int))),
    **dict.fromkeys(["attrs", "metadata"], ("an object", (dict,))),
    **dict.fromkeys(_ID_KEYS, ("a list", (list,))),
    "weight": ("a number", (int, float)),
}


def read_hif(
    file: InputFile,
    vertex_weights: VertexWeights = "ignore",
    incidence_weights: Annotated[
        Literal["ignore", "size"],
        Field(description="Whether an incidence's weight is a size, in place of 1."),
    ] = "ignore",
) -> Packing:
    """A hypergraph in the JSON Hypergraph Interchange Format."""
    document = file.json()
    _check_record(file, document, (), ["incidences"], ["network-type", "metadata", *_ID_KEYS])
    for section, keys in _ID_KEYS.items():
        allowed = [*keys, "weight", "attrs", *["direction"] * (section == "incidences")]
        for position, record in enumerate(document.get(section, [])):
            _check_record(file, record, (section, position), keys, allowed)

    edges = _weights(file, document, "edges", used=True)
    nodes = _weights(file, document, "nodes", used=vertex_weights == "capacity")
    sizes = _weights(file, document, "incidences", used=incidence_weights == "size")
    if repeats := len(document["incidences"]) - len(sizes):
        file.notice(f"{count(repeats, 'repeated incidence')} counted once")
    if document.get("network-type") == "directed":
        file.notice("directions are ignored: heads and tails alike are members of their edge")
    item_of = {edge: item for item, edge in enumerate(dict.fromkeys(key[0] for key in [*edges, *sizes]))}
    row_of = {node: row for row, node in enumerate(dict.fromkeys(key[-1] for key in [*nodes, *sizes]))}
    packing = build_packing(
        [_or_one(edges.get((edge,))) for edge in item_of],
        [_or_one(nodes.get((node,))) for node in row_of],
        [row_of[node] for _, node in sizes],
        [item_of[edge] for edge, _ in sizes],
        [_or_one(size) for size in sizes.values()],
        item_names=_names(file, item_of, "edge"),
        row_names=_names(file, row_of, "node"),
    )
    notice_if_graph(file, packing)
    return packing


def _check_record(
    file: InputFile, record: Any, path: _Path, required: Collection[str], allowed: Collection[str]
) -> None:
    def refuse(cause: str, *key: str) -> Exception:
        where = f"{path[0]}[{path[1]}]" if path else "the top level"
        return file.error(f"not valid HIF: {where} {cause}", (*path, *key))

    if not isinstance(record, dict):
        raise refuse("must be an object")
    for key, value in record.items():
        if key not in allowed:
            raise refuse(f"has the unknown key '{key[:40]}'; the keys are {', '.join(allowed)}", key)
        if key in required and isinstance(value, float) and value.is_integer():
            value = record[key] = int(value)  # JSON does not tell 2.0 from 2
        if value not in _CHOICES[key] if key in _CHOICES else type(value) not in _TYPES[key][1]:
            expected = " or ".join(_CHOICES[key]) if key in _CHOICES else _TYPES[key][0]
            raise refuse(f"has {json.dumps(value):.40} as its '{key}', which must be {expected}", key)
    for key in required:
        if key not in record:
            raise refuse(f"lacks '{key}'")


def _weights(file: InputFile, document: Any, section: str, used: bool) -> dict[tuple[_Id, ...], float | None]:
    """The section's distinct records by their ids, each with the weight on the record or else in `attrs`."""
    weights: dict[tuple[_Id, ...], float | None] = {}
    ignored = outranked = False
    for position, record in enumerate(document.get(section, [])):
        ids = tuple([record[key] for key in _ID_KEYS[section]])
        in_attrs = _weight_attribute(record["attrs"]) if "attrs" in record else None
        weight = record.get("weight", in_attrs)
        if not used:
            ignored |= weight not in (None, 1)
            weight = None
        if weight is None:
            weights.setdefault(ids, None)
            continue
        outranked |= in_attrs not in (None, weight)
        if type(weight) not in (int, float) or weight < 0:
            cause = f"has the weight {json.dumps(weight):.40}, which must be a number of at least 0"
            raise file.error(f"{section}[{position}] {cause}", (section, position))
        if weights.get(ids) not in (None, weight):
            raise file.error(
                f"{section}[{position}] repeats a record with another weight", (section, position)
            )
        weights[ids] = weight
    if outranked:
        file.notice(f"some {section} have a different weight in `attrs`; the one on the record is used")
    if ignored:
        sizes = "incidence weights are ignored; `input.incidence_weights: size` makes them sizes"
        file.notice(IGNORED_VERTEX_WEIGHTS if section == "nodes" else sizes)
    return weights


def _weight_attribute(attributes: dict[str, Any]) -> Any:
    return next((value for key, value in attributes.items() if key.strip().lower() == "weight"), None)


def _or_one(weight: float | None) -> float:
    return 1 if weight is None else weight


def _names(file: InputFile, ids: Collection[_Id], kind: str) -> list[str]:
    # JSON can spell half of a surrogate pair, which no file could hold.
    names = [str(name).encode(errors="backslashreplace").decode() for name in ids]
    file.notice_lookalikes(names)
    if len(set(names)) == len(names):
        return names
    file.notice(
        f'some {kind} ids differ only as 1 and "1" do; they stay distinct, and text is named in quotes'
    )
    return [json.dumps(name) for name in ids]
