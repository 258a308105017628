"""Finds a protocol: among the installed entry points, or in the user's file."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from distsim.errors import InputError
from distsim.experiment.document import Document
from distsim.experiment.files import UserFiles
from distsim.experiment.function_protocol import FunctionProtocol, hooks_of, params_of
from distsim.experiment.options import Options, choose, class_options, summary_line
from distsim.experiment.protocol import Protocol
from distsim.experiment.schema import Scenario
from distsim.formats.graphs import GRAPHS
from distsim.formats.input_kind import InputKind


@dataclass(frozen=True)
class Definition:
    """A protocol before it has an input. `create` takes the instance, the setup and the params."""

    name: str
    summary: str
    input_kind: InputKind
    params: type[Options]
    create: Callable[..., Protocol]


@cache
def installed() -> dict[str, EntryPoint]:
    return {
        point.name: point for point in sorted(entry_points(group="distsim.protocols"), key=lambda p: p.name)
    }


def load_installed(name: str) -> Any:
    point = installed()[name]
    try:
        return point.load()
    except Exception as error:
        raise InputError(f"the protocol '{name}' ({point.value}) cannot be imported: {error}") from error


def define(name: str, target: Any, **hooks: Any) -> Definition:
    if Protocol in getattr(target, "__mro__", ()):
        if any(hooks.values()):
            raise InputError(f"'{name}' has its own checker and reference")
        return Definition(name, summary_line(target), target.input_kind, class_options(target, 3), target)
    create = partial(FunctionProtocol, target, hooks_of(target, **hooks))
    return Definition(name, summary_line(target), GRAPHS, params_of(target), create)


def find_protocol(scenario: Scenario, files: UserFiles, document: Document) -> Definition:
    def placed(key: str, function: Callable[..., Any], *args: Any, **options: Any) -> Any:
        try:
            return function(*args, **options)
        except InputError as error:
            raise document.error((key,), str(error)) from error.__cause__

    name = scenario.protocol
    if ":" in name or name.endswith(".py"):
        target = placed("protocol", files.load, name)
    else:
        name = choose(name, installed(), "protocol", document, ("protocol",))
        target = placed("protocol", load_installed, name)
    check = scenario.checker and placed("checker", files.load, scenario.checker)
    reference = scenario.reference and placed("reference", files.load, scenario.reference)
    return placed("checker" if check else "reference", define, name, target, check=check, reference=reference)
