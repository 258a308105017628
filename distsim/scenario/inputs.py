"""From a scenario's `input` to the instance that a protocol takes."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from distsim.errors import InputError, TooLarge, did_you_mean
from distsim.graphs.kind import GRAPHS
from distsim.graphs.readers.node_tables import with_nodes
from distsim.input_kind import InputKind
from distsim.limits import rehearse
from distsim.network.graph import Network
from distsim.plain import plain
from distsim.scenario.document import Document
from distsim.scenario.options import Options, arguments, choose, options_of, validate
from distsim.scenario.schema import FileKeys, GeneratorKeys
from distsim.scenario.user_files import UserFiles
from distsim.text.tables.folders import holds_parquet

Notice = Callable[[str], None]
_KEY = ("input",)
_SHARDING_HINT = ". With input.sharded: true, the machines of a Ray cluster can share it"


@dataclass(frozen=True)
class Input:
    """Checked, but not yet built. Inputs with the same `identity` build the same instance."""

    identity: Any
    build: Callable[[Notice], Any]
    reading: list[str] = field(default_factory=list)  # once built from a file: how that was read
    is_sharded: bool = False


def plan_input(
    kind: InputKind,
    given: dict[str, Any],
    seed: int,
    files: UserFiles,
    document: Document,
    directed: bool = False,
) -> Input:
    names = {name.lower() for name in given}
    sources: list[str] = [key for key in ("file", "generator") if key in names] or [
        key for key in kind.inline if key in names
    ]
    if len(sources) != 1:
        choices = ["file", "generator", *kind.inline]
        for name in given if not sources else ():
            if (hint := did_you_mean(name, choices)).startswith("Did"):
                raise document.error((*_KEY, name), f"unknown key. {hint}")
        raise document.error(_KEY, f"a {kind.name} needs exactly one of: {', '.join(choices)}")
    if sources == ["file"]:
        return _from_file(kind, given, files, document, directed)
    if sources == ["generator"]:
        keys, rest = _take(GeneratorKeys, given, document)
        if callable(keys.generator) or ":" in keys.generator or keys.generator.endswith(".py"):
            return _from_function(kind, keys, rest, seed, files, document, directed)
        return _generated(kind, keys, rest, seed, document)
    reader = kind.inline[sources[0]]
    options = _options(reader, given, document)
    if kind is GRAPHS:
        if "directed" in names:
            raise document.error((*_KEY, "directed"), "this key belongs under `model`")
        options["directed"] = directed
    identity = kind, directed, {name: id(value) for name, value in given.items()}
    return Input(identity, lambda notice: _placed(document, reader, notice, **options))


def is_per_trial(given: Mapping[str, Any], document: Document) -> bool:
    is_generated = any(name.lower() == "generator" for name in given)
    return is_generated and _take(GeneratorKeys, dict(given), document)[0].seed == "per-trial"


def with_seed(given: Mapping[str, Any], seed: int) -> dict[str, Any]:
    return {**{name: value for name, value in given.items() if name.lower() != "seed"}, "seed": seed}


def _generated(kind: InputKind, keys: Any, rest: dict[str, Any], seed: int, document: Document) -> Input:
    name = choose(keys.generator, kind.generators, f"{kind.name} generator", document, (*_KEY, "generator"))
    if keys.sharded and name not in kind.sharded_generators:
        others = ", ".join(kind.sharded_generators)
        raise document.error(
            (*_KEY, "sharded"), f"{name} cannot be made in shards" + (others and f"; {others} can")
        )
    generator = (kind.sharded_generators if keys.sharded else kind.generators)[name]
    seed, options = seed if keys.seed is None else keys.seed, _options(generator, rest, document)

    def generate() -> Any:
        try:
            return generator(np.random.default_rng(seed), **options)
        except InputError as error:
            hint = _SHARDING_HINT if isinstance(error, TooLarge) and name in kind.sharded_generators else ""
            raise document.error(_KEY, str(error).removeprefix("input: ") + hint) from None

    if kind.checks_first:
        rehearse(generate)
    return Input((generator, seed, options), lambda _: generate(), is_sharded=keys.sharded)


def _from_function(
    kind: InputKind,
    keys: Any,
    rest: dict[str, Any],
    seed: int,
    files: UserFiles,
    document: Document,
    directed: bool,
) -> Input:
    """It returns a NetworkX graph, a `Network`, or the keys of an inline form."""
    try:
        function = files.load(keys.generator)
    except InputError as error:
        raise document.error((*_KEY, "generator"), str(error)) from error.__cause__
    name = getattr(function, "__name__", "the generator")
    if keys.sharded:
        raise document.error((*_KEY, "sharded"), f"{name} cannot be made in shards")
    seed = seed if keys.seed is None else keys.seed
    options = arguments(
        validate(options_of(function, 0, ("rng",)), rest | _seed_for(function, seed), document, _KEY)
    )
    if isinstance(options.get("n"), float) and options["n"].is_integer():  # YAML's 1e3
        options["n"] = int(options["n"])

    def generate(notice: Notice) -> Any:
        made = function(**options | ({"rng": np.random.default_rng(seed)} if "rng" in options else {}))
        if kind is GRAPHS and isinstance(made, Network):
            return made
        if kind is GRAPHS and hasattr(made, "adjacency"):
            made = {"graph": made}
        if not isinstance(made, Mapping) or made.keys().isdisjoint(kind.inline):
            forms = "a NetworkX graph, or " * (kind is GRAPHS) + f"a dict with {' or '.join(kind.inline)}"
            raise document.error(
                (*_KEY, "generator"), f"{name} must return {forms}, not {type(made).__name__}"
            )
        return plan_input(kind, dict(made), seed, files, document, directed).build(notice)

    return Input((kind, function, seed, directed, plain(options, digest=True)), generate)


def _seed_for(function: Callable[..., Any], seed: int) -> dict[str, int]:
    return {"seed": seed} if "seed" in inspect.signature(function).parameters else {}


def _in_parts(
    kind: InputKind, keys: Any, rest: dict[str, Any], files: UserFiles, document: Document, directed: bool
) -> Input:
    if kind.sharded_reader is None:
        raise document.error((*_KEY, "sharded"), f"a {kind.name} cannot be read in shards")
    if keys.encoding or keys.sheet or (keys.format or "csv").lower() not in ("parquet", "csv", "edgelist"):
        raise document.error((*_KEY, "sharded"), "only Parquet and folders of CSV parts are read in shards")
    reader, path = kind.sharded_reader, files.find(keys.file, folder_too=True)
    if kind is GRAPHS and "directed" in map(str.lower, rest):
        raise document.error((*_KEY, "directed"), "this key belongs under `model`")
    options = arguments(validate(options_of(reader, 2), rest, document, _KEY))
    reading = [
        f"{path.name} as {'Parquet' if holds_parquet(path) else 'CSV'}, in shards",
        *(f"{key} '{name}'" for key, name in options.items() if name),
    ]
    if kind is GRAPHS:
        nodes_file = keys.nodes_file and files.find(keys.nodes_file, folder_too=True)
        options |= {"directed": directed, "nodes_file": nodes_file}
    elif directed:
        raise document.error((*_KEY, "sharded"), f"a {kind.name} that is read in shards has no directions")
    return Input(
        (kind, keys, rest, directed), lambda notice: reader(path, notice, **options), reading, is_sharded=True
    )


def _from_file(
    kind: InputKind, given: dict[str, Any], files: UserFiles, document: Document, directed: bool
) -> Input:
    keys, rest = _take(FileKeys, given, document)
    if not kind.formats:
        raise document.error((*_KEY, "file"), f"a {kind.name} cannot be read from a file")
    if keys.nodes_file and kind is not GRAPHS:  # a user's own reader may have such an option
        rest["nodes_file"], keys = keys.nodes_file, keys.model_copy(update={"nodes_file": None})
    for key in ("file", "nodes_file") if keys.nodes_file else ("file",):
        try:
            files.find(getattr(keys, key), folder_too=True)
        except InputError as error:
            raise document.error((*_KEY, key), str(error)) from None
    if keys.sharded:
        return _in_parts(kind, keys, rest, files, document, directed)
    stated = keys.format and choose(
        keys.format, kind.formats, f"{kind.name} format", document, (*_KEY, "format")
    )
    any_format = {
        option.alias or ""
        for each in kind.formats.values()
        for option in options_of(each, 1).model_fields.values()
    }
    if keys.sheet is not None and "sheet" in any_format:  # a user's own reader may open workbooks itself
        rest["sheet"] = keys.sheet
    for name in rest:  # at once, since telling the format means reading the file
        if name.lower() not in any_format:
            if name == "nodes_file":
                raise document.error((*_KEY, name), f"only a graph has a table of nodes, not a {kind.name}")
            known = [*any_format, *FileKeys.model_fields]
            raise document.error((*_KEY, name), f"unknown key. {did_you_mean(name, known)}")

    reading: list[str] = []

    def read(notice: Notice) -> Any:
        try:
            return read_whole(notice)
        except TooLarge as error:
            raise InputError(
                f"{error}{_SHARDING_HINT + ', from Parquet' if kind.sharded_reader else ''}"
            ) from None

    def read_whole(notice: Notice) -> Any:
        file = files.open(keys.file, notice, keys.encoding)
        file.sheet, file.options = keys.sheet, frozenset(map(str.lower, rest))
        file.keeps_directions = directed
        name = stated or (kind.detect(file) if kind.detect else next(iter(kind.formats)))
        instance = kind.formats[name](file, **_options(kind.formats[name], rest, document))
        if keys.nodes_file:
            nodes_file = files.open(keys.nodes_file, notice, keys.encoding)
            instance = with_nodes(instance, nodes_file)
            file.reading += nodes_file.reading
        sizes = ", ".join(f"{what} = {size}" for what, size in kind.describe(instance).items())
        reading[:] = [f"{file.path.name} as {name}: {sizes}", *file.reading]
        return instance

    return Input((kind, keys, rest, directed), read, reading)


def _take(model: type[Options], given: dict[str, Any], document: Document) -> tuple[Any, dict[str, Any]]:
    own = {name: value for name, value in given.items() if name.lower() in model.model_fields}
    return validate(model, own, document, _KEY), {name: given[name] for name in given if name not in own}


def _options(function: Callable[..., Any], given: dict[str, Any], document: Document) -> dict[str, Any]:
    return arguments(validate(options_of(function, 1), given, document, _KEY))


def _placed(document: Document, function: Callable[..., Any], /, *args: Any, **options: Any) -> Any:
    try:
        return function(*args, **options)
    except InputError as error:
        raise document.error(_KEY, str(error).removeprefix("input: ")) from None
