"""Reads a scenario, applies overrides, and checks every point of its sweep before anything runs."""

import itertools
import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from distsim import limits
from distsim.errors import InputError, did_you_mean
from distsim.model.coins import stable_hash
from distsim.plain import plain
from distsim.scenario.conditions import require_delays_to_reorder, with_functions
from distsim.scenario.document import Document, lowered, parse_yaml
from distsim.scenario.figures import AskedFigures, checked_figure, fixed_keys
from distsim.scenario.hooks import with_model_defaults
from distsim.scenario.inputs import Input, is_per_trial, plan_input, with_seed
from distsim.scenario.options import arguments, validate
from distsim.scenario.registry import Definition, find_protocol
from distsim.scenario.schema import Scenario
from distsim.scenario.user_files import UserFiles
from distsim.text.input_file import InputFile

Source = str | os.PathLike[str] | Mapping[str, Any]

# Points that differ only in these keys get the same coins, so they can be compared exactly.
_SAME_COINS = ("seed", "trials", "first_trial", "engine", "keep_outputs", "trace", "report", "measures")


@dataclass(frozen=True)
class Point:
    index: int
    sweep: dict[str, Any]
    scenario: Scenario
    document: Document
    definition: Definition
    params: dict[str, Any]
    input: Input
    seed: int
    files: UserFiles
    has_input_per_trial: bool = False  # then `input` is the first trial's

    def for_trial(self, trial: int) -> "Point":
        """The point of this one trial, with the seed of that trial's input written out."""
        given = with_seed(self.scenario.input, input_seed(self.scenario.seed, trial))
        scenario = self.scenario.model_copy(update={"input": given, "first_trial": trial, "trials": 1})
        source = _input_of(scenario, self.definition, self.files, self.document)
        return replace(self, scenario=scenario, input=source, has_input_per_trial=False)


@dataclass(frozen=True)
class Plan:
    name: str
    scenario: dict[str, Any]  # as results record it
    points: list[Point]
    files: UserFiles
    notices: list[str]
    figures: AskedFigures


def make_plan(source: Source, overrides: Mapping[str, Any] | None = None) -> Plan:
    notices: list[str] = []
    if isinstance(source, Mapping):
        document, folder, name = Document(dict(source)), Path(), "scenario"
    else:
        document, folder, name = _read(Path(source), notices), Path(source).parent, Path(source).stem
    return plan_of(document, folder, name, overrides, notices)


def figures_in(source: Path | Mapping[str, Any], overrides: Mapping[str, Any]) -> AskedFigures:
    """A scenario's `figures` alone, without loading its protocol or its input."""
    document = _read(source, []) if isinstance(source, Path) else Document(dict(source))
    for key, value in overrides.items():
        document = _override(document, key, value)
    return AskedFigures(_section(document, "figures"), document)


def plan_of(
    document: Document, folder: Path, name: str, overrides: Mapping[str, Any] | None, notices: list[str]
) -> Plan:
    for key, value in (overrides or {}).items():
        document = _override(document, key, value)
    files = UserFiles(folder)
    axes = _axes(document)
    points = []
    for index, values in enumerate(itertools.product(*axes.values())):
        points.append(_point(index, dict(zip(axes, values, strict=True)), document, files))
    notices.extend(_unshared_params(points))
    total = sum(point.scenario.trials for point in points)
    if total > limits.MAX_TRIALS:
        raise document.error(("trials",), f"{total:,} trials in all; a run may have {limits.MAX_TRIALS:,}")
    recorded = plain({str(key).lower(): value for key, value in document.data.items()}, digest=True)
    first = points[0].scenario
    figures = AskedFigures(_section(document, "figures"), document)
    for place, figure in figures.each():
        checked_figure(figure, points[0].sweep, fixed_keys(recorded), document, place)
    scenario = {"seed": first.seed, "trials": first.trials, **recorded}
    return Plan(name, scenario, points, files, notices, figures)


def lone_point(scenario: Mapping[str, Any], files: UserFiles) -> Point:
    """Of a scenario without a sweep, whose files another plan has loaded."""
    return _point(0, {}, Document(dict(scenario)), files)


def parse_override(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--set takes KEY=VALUE, such as input.n=1000, not '{text}'")
    return key.strip(), parse_yaml(value, lambda cause, _: InputError(f"--set {key}: {cause}"))[0]


def _read(path: Path, notices: list[str]) -> Document:
    file = InputFile(path, notices.append, max_bytes=limits.MAX_SCENARIO_BYTES)
    data, lines = parse_yaml(file.text, file.error)
    if not isinstance(data, dict):
        raise file.error("a scenario is a YAML file of keys with values, at least `protocol:` and `input:`")
    return Document(data, str(path), {key: f"{path}, line {line}" for key, line in lines.items()})


def _section(document: Document, name: str) -> Any:
    return next((value for key, value in document.data.items() if str(key).lower() == name), None)


def _override(document: Document, dotted: str, value: Any) -> Document:
    place, key = f"--set {dotted}", tuple(dotted.split("."))
    if key[0].lower() == "sweep" and len(key) > 1:
        return document.with_value(("sweep", dotted.partition(".")[2]), value, place)
    sweep, given = _section(document, "sweep"), _section(document, "input")
    if isinstance(sweep, dict):  # setting a swept key fixes it
        kept = {name: values for name, values in sweep.items() if str(name).lower() != dotted.lower()}
        data = {name: kept if each is sweep else each for name, each in document.data.items()}
        document = Document(data, document.name, document.places)
    is_source = lowered(key) in (("input", "file"), ("input", "generator"))
    if is_source and isinstance(given, dict) and key[1].lower() not in lowered(tuple(given)):
        document = document.with_value(("input",), {}, place)  # the old source's keys mean nothing now
    return document.with_value(key, value, place)


def _axes(document: Document) -> dict[str, Sequence[Any]]:
    sweep = _section(document, "sweep") or {}
    if not isinstance(sweep, Mapping):
        raise document.error(("sweep",), "expected keys with lists, such as {input.n: [100, 1000]}")
    for name, values in sweep.items():
        if not isinstance(values, list | tuple | range | np.ndarray) or not len(values):
            hint = (
                f"; write a nested key with dots, as {name}.{next(iter(values))}"
                if values and isinstance(values, dict)
                else ""
            )
            raise document.error(("sweep", name), f"expected a list of one or more values{hint}")
        if any(key.split(".")[0] in ("sweep", "figures", "") for key in _keys(name)):
            raise document.error(("sweep", name), "this key cannot be swept")
    count = math.prod(map(len, sweep.values()))
    if count > limits.MAX_SWEEP_POINTS:
        raise document.error(("sweep",), f"{count:,} points; a sweep may have {limits.MAX_SWEEP_POINTS:,}")
    return {
        name: values.tolist() if isinstance(values, np.ndarray) else values for name, values in sweep.items()
    }


def _unshared_params(points: Sequence[Point]) -> list[str]:
    """A notice for each parameter that only some of the swept protocols take. It is an error if none does."""
    protocols = {point.definition.name: point.definition.params for point in points}
    documents = {key: point.document for point in points for key in point.scenario.params}
    notices = []
    for key, document in documents.items():
        takers = [name for name, params in protocols.items() if params.takes_key(key)]
        if not takers:
            hint = did_you_mean(key, {name for params in protocols.values() for name in params.key_names()})
            raise document.error(("params", key), f"unknown key for {' and '.join(protocols)}. {hint}")
        if len(takers) < len(protocols):
            notices.append(
                f"params.{key} goes only to {' and '.join(takers)}, since no other protocol takes it"
            )
    return notices


def _keys(axis: str) -> list[str]:
    return [key.strip().lower() for key in str(axis).split(",")]


def _point(index: int, choice: dict[str, Any], document: Document, files: UserFiles) -> Point:
    sweep = {}
    for axis, value in choice.items():
        place = document.places.get(lowered(("sweep", axis))) or document.places.get(
            ("sweep",), document.name
        )
        for key in _keys(axis):
            document = document.with_value(tuple(key.split(".")), value, place)
            is_whole = isinstance(value, float) and value.is_integer() and abs(value) < 2**53
            sweep[key] = int(value) if is_whole else plain(value, digest=True)
    scenario = validate(Scenario, document.data, document)
    numbers, traced = scenario.trial_numbers, scenario.traced_trial
    if traced is not None and traced not in numbers:
        raise document.error(
            ("trace",), f"there is no trial {traced}: they go from {numbers[0]} to {numbers[-1]}"
        )
    if not (scenario.exhaustive and "delays" in scenario.exhaustive.model_fields_set):
        require_delays_to_reorder(scenario.faults, document)
    definition = find_protocol(scenario, files, document)
    model = with_model_defaults(scenario.model, definition.hooks, document)
    has_unasked_arcs = model.directed and not scenario.model.directed
    model, faults = with_functions(model, scenario.faults, files, document)
    scenario = scenario.model_copy(update={"model": model, "faults": faults})
    own = scenario.params
    if "protocol" in sweep:  # the other keys are for the protocols that this one is compared with
        own = {key: value for key, value in own.items() if definition.params.takes_key(key)}
    params = arguments(validate(definition.params, own, document, ("params",)))
    per_trial, first = is_per_trial(scenario.input, document), scenario
    if per_trial:
        given = with_seed(scenario.input, input_seed(scenario.seed, scenario.first_trial))
        first = scenario.model_copy(update={"input": given})
    source = _input_of(first, definition, files, document)
    if has_unasked_arcs and {"file", "edges"}.intersection(lowered(tuple(scenario.input))):
        source = _saying_arcs(source, definition.name)
    varied = sorted(
        (key, str(value).lower()) for key, value in sweep.items() if key.split(".")[0] not in _SAME_COINS
    )
    seed = stable_hash(scenario.seed, varied) >> 16 if varied else scenario.seed
    return Point(index, sweep, scenario, document, definition, params, source, seed, files, per_trial)


def input_seed(seed: int, trial: int) -> int:
    """Under `input.seed: per-trial`. No swept key enters it, so that all points meet the same inputs.

    It has 32 bits, because a user's generator may hand it to a library that takes no more.
    """
    return stable_hash(seed, "input", trial) >> 32


def _input_of(scenario: Scenario, definition: Definition, files: UserFiles, document: Document) -> Input:
    kind, directed = definition.input_kind, scenario.model.directed
    return plan_input(kind, scenario.input, scenario.seed, files, document, directed)


def _saying_arcs(source: Input, protocol: str) -> Input:
    """For a list of edges that gets directions only because the protocol has those by default."""

    def build(notice: Callable[[str], None]) -> Any:
        graph = source.build(notice)
        if getattr(graph, "has_one_way_arcs", graph.is_directed):  # a sharded graph cannot tell yet
            notice(
                f"{protocol} takes each edge as an arc from its first end to its second. "
                "If the graph is undirected, set model.directed to false"
            )
        return graph

    return replace(source, build=build)
