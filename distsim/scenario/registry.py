"""Finds a protocol: among the installed entry points, or in the user's file."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from distsim.errors import InputError
from distsim.graphs.kind import GRAPHS
from distsim.input_kind import InputKind
from distsim.scenario.document import Document
from distsim.scenario.hooks import Hooks, hooks_of, params_of
from distsim.scenario.needs import checked_needs
from distsim.scenario.options import Options, choose, class_options, summary_line
from distsim.scenario.schema import Scenario
from distsim.scenario.user_files import UserFiles


@dataclass(frozen=True)
class Definition:
    """A protocol before it has an input. The `target` is a `Protocol` class, or a single program."""

    name: str
    summary: str
    input_kind: InputKind
    params: type[Options]
    target: Any
    hooks: Hooks

    @property
    def has_stages(self) -> bool:
        return has_stages(self.target)

    @property
    def counting_revision(self) -> int:
        return getattr(self.target, "counting_revision", 1)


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


def has_stages(target: Any) -> bool:
    """Whether it is a `Protocol` class."""
    return isinstance(target, type) and hasattr(target, "input_kind")


def define(name: str, target: Any, **hooks: Any) -> Definition:
    if has_stages(target):
        if hooks.get("check") or hooks.get("reference"):
            raise InputError(f"'{name}' has its own checker and reference")
        own = Hooks(**hooks, needs=checked_needs(getattr(target, "needs", ())))
        return Definition(
            name, summary_line(target), target.input_kind, class_options(target, 3), target, own
        )
    return Definition(
        name, summary_line(target), GRAPHS, params_of(target), target, hooks_of(target, **hooks)
    )


def find_protocol(scenario: Scenario, files: UserFiles, document: Document) -> Definition:
    def placed(key: str, function: Callable[..., Any], *args: Any, **options: Any) -> Any:
        try:
            return function(*args, **options)
        except InputError as error:
            raise document.error((key,), str(error)) from error.__cause__

    name = target = scenario.protocol
    if not isinstance(name, str):
        name = getattr(target, "__name__", type(target).__name__)
    elif ":" in name or name.endswith(".py"):
        target = placed("protocol", files.load, name)
    else:
        name = choose(name, installed(), "protocol", document, ("protocol",))
        target = placed("protocol", load_installed, name)
    keys = {"check": "checker", "reference": "reference", "invariant": "invariant", "watch": "watch"}
    given = {hook: key for hook, key in keys.items() if getattr(scenario, key)}
    hooks = {hook: placed(key, files.load, getattr(scenario, key)) for hook, key in given.items()}
    return placed(next(iter(given.values()), "protocol"), define, name, target, **hooks)
