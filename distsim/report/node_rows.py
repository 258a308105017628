"""The outputs that a result kept, as one flat row for each node and trial."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from distsim.report.wording import Record

_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")


def node_rows(result: Record) -> list[dict[str, Any]]:
    rows = []
    for index, point in enumerate(result["points"]):
        for trial in point["trials"]:
            start = {"point": index, **point["sweep"], "trial": trial["trial"], "valid": trial["valid"]}
            nodes: dict[Any, dict[str, Any]] = {}
            for name, values in _columns(trial.get("output"), trial.get("input", point["input"])):
                for node, value in values.items():
                    cells = _cells(name, value, taken={"node", *start})
                    nodes.setdefault(node, {}).update(cells)
            # JSON has only text for keys. Labels such as 7 and 007 stay text, so that they stay apart.
            is_numbered = all(_INTEGER.fullmatch(str(node)) for node in nodes)
            rows += [{**start, "node": int(node) if is_numbered else node, **nodes[node]} for node in nodes]
    return rows


def _columns(output: Any, sizes: Record) -> Iterator[tuple[str, Mapping[Any, Any]]]:
    """The parts of a trial's output that give a value for each node."""
    count = sizes.get("n", sizes.get("nodes"))
    for name, values in output.items() if isinstance(output, Mapping) else [("nodes", output)]:
        if name == "selected" and count is not None:  # the positions of a packing's items
            chosen = set(values)
            yield name, {str(item): item in chosen for item in range(count)}
        elif isinstance(values, Mapping):
            yield name, values
        elif isinstance(values, list) and "selected" not in output and len(values) == count:
            yield name, {str(node): value for node, value in enumerate(values)}


def _cells(name: str, value: Any, taken: set[str]) -> dict[str, Any]:
    """A program's output that is a dict gets a column for each of its keys."""
    if name == "nodes" and isinstance(value, Mapping):
        return {f"output.{key}" if key in taken else key: each for key, each in value.items()}
    return {"output" if name == "nodes" else f"output.{name}" if name in taken else name: value}
