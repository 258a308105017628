"""Prints docs/api.md: the docstrings of all that distsim exports, as plain Markdown."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import griffe

ROOT = Path(__file__).parents[2]
OPENING = """# Python interface

This page lists everything that `import distsim` offers, and what its functions return. All of it
[keeps working](compatibility.md) in later releases. To learn how the parts fit together, read
[writing programs and protocols](protocols.md).

The page is generated from the docstrings by `scripts/update-docs`, and its examples run as tests.
"""
GROUPS = {
    "Running": [
        "simulate",
        "Run",
        "run_scenario",
        "Result",
        "check_locality",
        "find_counterexample",
        "Search",
    ],
    "Node programs": ["Node", "protocol", "on_line_graph", "on_power_graph", "event_driven", "EventNode"],
    "Array programs": ["array_program", "Nodes", "Inbox", "relayed", "compiled"],
    "Protocols with stages": ["Protocol", "Trial", "Setup", "Outcome", "Findings", "Kept", "format_estimate"],
    "Inputs": ["Network", "ShardedNetwork", "InputKind", "InputFile", "ParquetTable", "require_memory"],
    "Errors": ["InputError", "RunError"],
}
RETURNED = {"Run": "report.run.Run", "Result": "report.result.Result", "Search": "counterexample.Search"}
FOR_THE_ENGINE = ("ShardedNetwork.ports_of_block", "ShardedNetwork.part", "ShardedNetwork.measure")
HEADINGS = {"Protocol": "Protocol class"}  # an anchor ignores case, and `protocol` is a name too
# Their inherited members are listed under the parent.
WITHOUT_INHERITED = ("Setup", "EventNode", "Result")


def documented() -> dict[str, Any]:
    package = griffe.load("distsim", search_paths=[ROOT], docstring_parser="google")
    found = {name: package[RETURNED.get(name, name)] for names in GROUPS.values() for name in names}
    return {name: each.final_target if each.is_alias else each for name, each in found.items()}


def members_of(entry: Any) -> list[Any]:
    """Those that have a docstring. The others are no part of the interface."""
    if not entry.is_class:
        return []
    members = entry.members if entry.name in WITHOUT_INHERITED else entry.members | entry.all_members
    public = (each for name, each in members.items() if not name.startswith("_") and each.docstring)
    return [each for each in public if f"{entry.name}.{each.name}" not in FOR_THE_ENGINE]


def page() -> str:
    entries, contents = documented(), ""
    for group, names in GROUPS.items():
        contents += f"- **{group}:** " + ", ".join(f"[`{name}`](#{_anchor(name)})" for name in names) + "\n"
    parts = [OPENING, contents]
    for name, entry in entries.items():
        attributes = [each for each in members_of(entry) if each.is_attribute]
        listed = "".join(f"- `{each.name}`: {_one_line(each.docstring.value)}\n" for each in attributes)
        parts += [f"## {HEADINGS.get(name, name)}\n", *_described(entry, f"distsim.{name}", listed)]
        for method in (each for each in members_of(entry) if each.is_function):
            parts += [f"### {name}.{method.name}\n", *_described(method, method.name)]
    return "\n".join(parts)


def _anchor(name: str) -> str:
    return HEADINGS.get(name, name).lower().replace(" ", "-")


def _described(entry: Any, called: str, attributes: str = "") -> Iterator[str]:
    """`attributes` lists those with docstrings of their own. They join the list in the class's docstring."""
    if entry.is_function:
        yield f"```python\n{_signature(called, entry)}\n```\n"
    for section in entry.docstring.parse(
        warnings=False, returns_multiple_items=False, returns_named_value=False
    ):
        kind, value = section.kind.value, section.value
        if kind == "text":
            yield f"{value}\n"
        elif kind in ("parameters", "attributes"):
            yield "".join(f"- `{each.name}`: {_one_line(each.description)}\n" for each in value) + attributes
            attributes = ""
        elif kind == "returns":
            yield f"**Returns:** {_one_line(value[0].description)}\n"
        elif kind == "raises":
            yield (
                " ".join(f"**Raises `{each.annotation}`:** {_one_line(each.description)}" for each in value)
                + "\n"
            )
        elif kind == "examples":
            yield from (
                f"{text}\n" if part.value == "text" else f"```pycon\n{text}\n```\n" for part, text in value
            )
        else:
            raise ValueError(f"{entry.path}: the reference cannot show a section '{kind}'")
    if attributes:
        yield attributes


def _signature(called: str, function: Any) -> str:
    words, is_past_the_star = [], False
    for each in function.parameters:
        if each.kind.value == "keyword-only" and not is_past_the_star:
            words.append("*")
            is_past_the_star = True
        if each.kind.value == "variadic keyword":
            words.append(f"**{each.name}")
        elif each.kind.value == "variadic positional":
            words.append(f"*{each.name}")
            is_past_the_star = True
        elif each.name not in ("self", "cls"):
            words.append(each.name if each.default is None else f"{each.name}={each.default}")
    lines = [f"{called}("]
    for word in words:
        if len(lines[-1]) + len(word) > 84:
            lines[-1:] = [lines[-1].rstrip(), "    "]
        lines[-1] += f"{word}, "
    return "\n".join(lines).removesuffix(", ") + ")"


def _one_line(text: str) -> str:
    return " ".join(text.split())


if __name__ == "__main__":
    print(page(), end="")
