"""What a scenario may say, taken from the schemas: for `--list`, for editors, and for docs/scenario.md."""

import json
import textwrap
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from distsim.errors import InputError, did_you_mean
from distsim.input_kind import InputKind
from distsim.scenario import schema
from distsim.scenario.figures import FigureOptions
from distsim.scenario.options import Options, options_of, summary_line
from distsim.scenario.registry import Definition, define, installed, load_installed

Entry = tuple[str, str, type[Options]]  # name, summary, keys
_WIDTH = 110
_TYPE_NAMES = {"boolean": "true or false", "array": "list", "object": "keys", "string": "text"}
_SECTIONS: dict[str, type[Options]] = {
    "Top level": schema.Scenario,
    "`input`, from a file": schema.FileKeys,
    "`input`, from a generator": schema.GeneratorKeys,
    "`model`": schema.Model,
    "`model.links`": schema.Links,
    "`model.links.down` and `up`": schema.LinkSpell,
    "`engine`": schema.Engine,
    "`faults`": schema.FaultOptions,
    "`faults.crash`": schema.Crash,
    "`faults.byzantine`": schema.Byzantine,
    "`faults.messages`": schema.MessageFault,
    "`faults.cuts`": schema.LinkCut,
    "`faults.partitions`": schema.Partition,
    "`exhaustive`": schema.Exhaustive,
    "`figures`": FigureOptions,
}


def listing(wanted: str = "") -> str:
    """A line for each protocol and the names of all else, or everything about what is called `wanted`."""
    groups = list(_groups())
    if wanted:
        return _details(wanted, groups)
    lines = ["Protocols:"]
    for name, summary, _ in groups[0][1]:
        brief = textwrap.shorten(
            summary.rpartition(" Input: ")[0], max(_WIDTH - len(name) - 4, 20), placeholder=" …"
        )
        lines.append(f"  {name}: {brief}")
    lines.append("")
    for heading, entries in groups[1:]:
        names = f"{heading}: {', '.join(name for name, _, _ in entries)}"
        lines += textwrap.wrap(names, _WIDTH, subsequent_indent="  ", break_on_hyphens=False)
    return "\n".join([*lines, "", "`--list NAME` describes one of these, with its keys."])


def _details(wanted: str, groups: list[tuple[str, list[Entry]]]) -> str:
    lines = []
    for heading, entries in groups:
        for name, summary, model in entries:
            if name.lower() == wanted.lower().replace("_", "-") or name == wanted:
                lines += ["", f"{heading}:", f"  {name}: {summary}"]
                for key, kind, default, meaning in _keys(model):
                    lines.append(f"      {key} ({kind}; {default})" + (f": {meaning}" if meaning else ""))
    if not lines:
        names = {name for _, entries in groups for name, _, _ in entries}
        raise InputError(f"--list: nothing is called '{wanted}'. {did_you_mean(wanted, names)}")
    return "\n".join(lines[1:])


def _needs(definition: Definition) -> str:
    model = definition.hooks.model
    shown = (f"{key}: {getattr(value, '__name__', str(value).lower())}" for key, value in model.items())
    return f" Its model by default: {', '.join(shown)}." * bool(model)


def reference() -> str:
    lines = [
        "# Scenario reference",
        "",
        "Generated from the schemas by `scripts/update-docs`. Only `protocol` and `input` are required.",
        "Keys and named choices may be in any letter case. For completion in an editor, start a scenario",
        "with `# yaml-language-server: $schema=PATH/scenario.schema.json`. That file is beside this page,",
        "and `--schema` prints it.",
    ]
    for heading, model in _SECTIONS.items():
        lines += ["", f"## {heading}", *_key_table(model)]
    for heading, entries in _groups():
        lines += ["", f"## {heading}"]
        for name, summary, model in entries:
            lines += ["", f"**`{name}`**: {summary}", *_key_table(model)]
    return "\n".join(lines) + "\n"


def json_schema() -> dict[str, Any]:
    """Keys inside `params` and `input` are never required here, since a sweep may supply them."""
    root = _schema(schema.Scenario)
    root.pop("required")
    definitions = _definitions()
    root["properties"]["protocol"]["anyOf"] = [
        {"enum": [each.name for each in definitions]},
        {"pattern": r"\.py:"},
    ]
    faults = root["$defs"]["FaultOptions"]["properties"]
    for listed in (
        *map(faults.get, ("crash", "cuts", "partitions", "messages")),
        root["properties"]["figures"],
    ):
        listed["anyOf"] = [listed["items"], {"type": listed.pop("type"), "items": listed.pop("items")}]
    root["allOf"] = []
    for definition in definitions:
        kind = definition.input_kind
        name = kind.name.replace(" ", "-")
        root["$defs"][name] = _input_schema(kind, root)
        keys = {"params": _embedded(definition.params, root), "input": {"$ref": f"#/$defs/{name}"}}
        root["allOf"].append(_when("protocol", definition.name, {"properties": keys}))
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **root}


def _definitions() -> list[Definition]:
    definitions = []
    for name in installed():
        try:
            definitions.append(define(name, load_installed(name)))
        except InputError as error:  # one broken plug-in must not hide the others
            definitions.append(define(name, _broken(str(error))))
    return definitions


def _broken(cause: str) -> Callable[..., None]:
    def stand_in(node: Any) -> None: ...

    stand_in.__doc__ = f"Unusable: {cause}"
    return stand_in


def _groups() -> Iterator[tuple[str, list[Entry]]]:
    definitions = _definitions()
    yield (
        "Protocols",
        [
            (each.name, f"{each.summary} Input: a {each.input_kind.name}.{_needs(each)}", each.params)
            for each in definitions
        ],
    )
    for kind in dict.fromkeys(each.input_kind for each in definitions):
        for word, functions in (
            ("Generators", kind.generators),
            ("Formats", kind.formats),
            ("Inline forms", kind.inline),
        ):
            if functions:
                entries = [
                    (name, summary_line(each), options_of(each, 1)) for name, each in functions.items()
                ]
                yield f"{word} of a {kind.name}", entries


class _Lenient(GenerateJsonSchema):
    """Objects that only Python can pass, such as a sparse matrix, have no JSON type."""

    ignored_warning_kinds = {"skipped-choice", "non-serializable-default"}  # noqa: RUF012

    def handle_invalid_for_json_schema(self, schema: Any, error_info: str) -> dict[str, Any]:
        return {}

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def _schema(model: type[Options]) -> dict[str, Any]:
    return model.model_json_schema(schema_generator=_Lenient)


def _embedded(model: type[Options], root: dict[str, Any]) -> dict[str, Any]:
    inner = _schema(model)
    root["$defs"].update(inner.pop("$defs", {}))
    return {key: inner[key] for key in ("properties", "additionalProperties") if key in inner}


def _input_schema(kind: InputKind, root: dict[str, Any]) -> dict[str, Any]:
    generated, filed = (_schema(model)["properties"] for model in (schema.GeneratorKeys, schema.FileKeys))
    generated["generator"]["anyOf"] = [{"enum": list(kind.generators)}, {"pattern": r"\.py:"}]
    filed["format"]["enum"] = list(kind.formats)
    cases = []
    for name, generator in kind.generators.items():
        keys = _embedded(options_of(generator, 1), root)
        keys["properties"] |= dict.fromkeys(generated, True)
        cases.append(_when("generator", name, keys))
    for reader in kind.formats.values():
        filed |= _embedded(options_of(reader, 1), root)["properties"]
    cases.append({"if": {"required": ["file"]}, "then": {"properties": filed, "additionalProperties": False}})
    return {"properties": {**generated, "file": filed["file"]}, "allOf": cases}


def _when(key: str, value: str, then: dict[str, Any]) -> dict[str, Any]:
    return {"if": {"properties": {key: {"const": value}}, "required": [key]}, "then": then}


def _keys(model: type[Options]) -> Iterator[tuple[str, str, str, str]]:
    described = _schema(model)
    for key, field in described["properties"].items():
        default = field.get("default")
        shown = "required" if key in described.get("required", ()) else "optional"
        if isinstance(default, bool | int | float | str):
            shown = f"default {default if isinstance(default, str) else json.dumps(default)}"
        yield key, _kind(field), shown, field.get("description", "")


def _kind(field: Mapping[str, Any]) -> str:
    if "anyOf" in field:
        return " or ".join(
            dict.fromkeys(_kind(each) for each in field["anyOf"] if each.get("type") != "null")
        )
    if "enum" in field or "const" in field:
        return ", ".join(map(str, field.get("enum") or [field["const"]]))
    name = field.get("type", "object" if "$ref" in field else "any")
    return _TYPE_NAMES.get(name, name)


def _key_table(model: type[Options]) -> list[str]:
    rows = [
        f"| `{key}` | {kind} | {default.removeprefix('default ')} | {meaning} |"
        for key, kind, default, meaning in _keys(model)
    ]
    return ["", "| key | value | default | meaning |", "|---|---|---|---|", *rows] if rows else []
