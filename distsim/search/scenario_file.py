"""A counterexample as a scenario of its own, and as the text of a file."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from distsim.errors import InputError
from distsim.scenario.inputs import with_seed
from distsim.scenario.options import validate
from distsim.scenario.plan import Point
from distsim.scenario.schema import FaultOptions, Scenario
from distsim.scenario.user_files import UserFiles
from distsim.search.hunt import Shrunk
from distsim.search.spelling import as_section

_REPLACED = ("sweep", "exhaustive", "engine", "seed", "trials", "first_trial", "trace", "faults", "figures")
_BARE_WORD = re.compile(r"(?!(true|false|null)$)[a-z_][\w-]*", re.ASCII | re.IGNORECASE)


def scenario_of(point: Point, shrunk: Shrunk) -> dict[str, Any]:
    """A sweep's point has a seed of its own for the coins, but makes its input from the scenario's."""
    given = {str(key).lower(): value for key, value in point.document.data.items()}
    scenario = {key: value for key, value in given.items() if key not in _REPLACED}
    trial, pattern, _ = shrunk.failure
    source = {key.lower(): value for key, value in point.scenario.input.items()}
    if "generator" in source and source.get("seed") is None and point.seed != point.scenario.seed:
        scenario["input"] = with_seed(point.scenario.input, point.scenario.seed)
    elif "generator" in source:  # under per-trial, the failing trial's own seed is written out
        scenario["input"] = (point.for_trial(trial) if point.has_input_per_trial else point).scenario.input
    scenario |= {"seed": point.seed, "first_trial": trial, "trials": 1, "trace": True}
    faults = given.get("faults")
    if shrunk.faults is not None:
        as_written = validate(Scenario, point.document.data, point.document).faults
        faults = as_section(shrunk.faults, as_written or FaultOptions.model_validate({}))
    else:  # the faults stay as drawn, and the pattern's come after them
        faults = {str(key).lower(): value for key, value in (faults or {}).items()}
        for kind, entry in pattern:
            earlier = faults.get(kind) or []
            faults[kind] = [earlier, entry] if isinstance(earlier, Mapping) else [*earlier, entry]
    return {**scenario, "faults": faults} if faults else scenario


def seen_from(folder: Path, value: Any, files: UserFiles) -> Any:
    """With the user's files named so that a scenario in `folder` finds them."""
    if isinstance(value, Mapping):
        return {key: seen_from(folder, each, files) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [seen_from(folder, each, files) for each in value]
    for name in files.digests if isinstance(value, str) else ():
        if value == name or (name.endswith(".py") and value.rpartition(":")[0] == name):
            path, home = files.find(name, folder_too=True), folder.resolve()
            path = path.parent.resolve() / path.name  # a link's own name may tell the format
            # Within the working folder, a relative path still holds when that is moved as a whole.
            is_near = all(each.is_relative_to(Path.cwd()) for each in (path, home))
            return (os.path.relpath(path, home) if is_near else str(path)) + value[len(name) :]
    return value


def as_yaml(scenario: Mapping[str, Any]) -> str:
    """Each fault has a line to itself, so that a reader can strike it out."""
    lines = [f"{_flow(key)}: {_flow(value)}" for key, value in scenario.items() if key != "faults"]
    if faults := scenario.get("faults"):
        lines.append("faults:")
        for key, value in faults.items():
            entries = "".join(f"\n    - {_flow(each)}" for each in value) if _is_entries(value) else ""
            lines.append(f"  {_flow(key)}:{entries or ' ' + _flow(value)}")
    return "\n".join(lines) + "\n"


def _is_entries(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(each, Mapping) for each in value)


def _flow(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_flow(key)}: {_flow(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list | tuple | range):
        return f"[{', '.join(map(_flow, value))}]"
    if isinstance(value, str):
        return value if _BARE_WORD.fullmatch(value) else f'"{"".join(map(_escaped, value))}"'
    if value is None or isinstance(value, int | float):
        return "null" if value is None else str(value).lower()
    raise InputError(f"a {type(value).__name__} cannot be written into a scenario file; leave out `out`")


def _escaped(character: str) -> str:
    if character in '"\\':
        return f"\\{character}"
    return character if character.isprintable() else f"\\U{ord(character):08x}"
