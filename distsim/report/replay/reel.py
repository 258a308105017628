"""Turns a trace into the data of the page's replay, whose size is bounded whatever the run's."""

import json
import math
import reprlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from distsim.report import wording
from distsim.report.replay.neighborhood import Neighborhood, choose_nodes, positions, ring
from distsim.report.replay.trace_reader import Entry, Messages, MissingLinks, Notes, Stage, Trace
from distsim.report.terminal import printable
from distsim.report.wording import Record
from distsim.store.export import TRACE

# Bytes of the page for each kind of content. When one runs out, the others go on.
_ALLOWANCES = {"messages": 1_800_000, "notes": 800_000, "rounds": 800_000}
_BYTES_PER_ROW, _BYTES_PER_FRAME = 20, 110
_MOST_LAYOUTS = 6
_LONGEST_TEXT = 160
_BRIEF = reprlib.Repr()
_BRIEF.maxtuple = _BRIEF.maxdict = 24
_BRIEF.maxlevel = 3
_BRIEF.maxstring = _BRIEF.maxother = _LONGEST_TEXT


@dataclass(frozen=True)
class Replay:
    """`data` is None if nothing can be shown. `remarks` say what is shown, and what is missing."""

    data: dict[str, Any] | None
    remarks: list[str]


def replay_of(result: Record, folder: Path) -> Replay | None:
    """None if the scenario asked for no trace."""
    trace, default = Trace(folder / TRACE), result["scenario"].get("trace")
    if error := result.get("error"):
        name = _name(result["points"][error["point"]], error["trial"])
        return replay_of_trial(trace, name, None, error["message"])
    asking = [each for each in result["points"] if each.get("trace") or each["sweep"].get("trace", default)]
    if not asking:
        return None
    traced = ((each, number) for each in asking if (number := _traced_trial(each)) is not None)
    point, number = next(traced, (None, None))
    if point is None or number is None:
        return Replay(
            None, ["There is no replay: it was to show the first failure, and no trial has failed."]
        )
    trial = next((each for each in point["trials"] if each["trial"] == number), None)
    return replay_of_trial(trace, _name(point, number), trial)


def replay_of_trial(trace: Trace, name: str, trial: Record | None, error: str | None = None) -> Replay:
    """A trial that did not finish has no record, and perhaps an `error`."""
    shown = choose_nodes(trace)
    reel = _Reel(shown.ids)
    for record in trace:
        reel.add(record)
        if "rounds" in reel.ran_out:
            break
    if not reel.stages:
        return Replay(None, [f"There is no replay: {trace.name} {trace.problem or 'holds no stage'}."])
    if not shown.total:
        return Replay(None, ["There is no replay: the network has no nodes."])
    phases = trial["phases"] + trial["apart"] if trial else []
    phases = [{**each, "rounds": each["rounds"] - reel.stretched.pop(each["name"], 0)} for each in phases]
    rounds = sum(phase["rounds"] for phase in phases)
    is_whole = (
        trial is not None
        and not trace.problem
        and "rounds" not in reel.ran_out
        and sum(frame["sent"] for frame in reel.frames)
        == sum(phase["messages"] for phase in phases) + trial.get("faults", {}).get("byzantine_messages", 0)
        and reel.frames[-1]["round"] <= rounds
    )
    data = reel.data()
    data["whole"], data["rounds"] = is_whole, rounds if is_whole else reel.frames[-1]["round"]
    data["phases"] = _phase_spans(phases, reel.frames, data["rounds"])
    remarks = [f"{name}, round by round.", *_limits(shown, reel)]
    if reel.overflow:
        remarks.append(_overflow(*reel.overflow, trial))
    if trial and trial.get("reason") is not None:
        remarks.insert(1, f"It fails: {trial['reason'].rstrip('.')}.")
    if error:
        remarks.insert(1, f"It stops with an error: {error.splitlines()[0].rstrip('.')}.")
    if not is_whole and "rounds" not in reel.ran_out and (trace.problem or not error):
        cause = trace.problem or ("does not hold the whole trial" if trial else "is of an unfinished trial")
        remarks.append(f"The replay ends at round {data['rounds']:,}, because {trace.name} {cause}.")
    return Replay(data, remarks)


def _name(point: Record, trial: int) -> str:
    return f"Trial {trial}" + (f" at {wording.settings(point['sweep'])}" if point["sweep"] else "")


def _overflow(bandwidth: int, overflow: str, trial: Record | None) -> str:
    limit = f"An edge carries {bandwidth:,} bits each way in a round."
    if overflow == "queue":
        return f"{limit} What does not fit waits in a queue, so a message can be late without any fault."
    in_all = f", which makes {trial['rounds']:,} real rounds in all" if trial else ""
    stretched = "The rounds here are the program's own. Each lasts until its largest message is through"
    return f"{limit} {stretched}{in_all}."


def _traced_trial(point: Record) -> int | None:
    if point.get("trace") != "first-failure":
        return point.get("trace", 0)
    return next((each["trial"] for each in point["trials"] if not each["valid"]), None)


def _limits(shown: Neighborhood, reel: "_Reel") -> Iterator[str]:
    if shown.center is not None:
        center = reel.labels[int(shown.ids.searchsorted(shown.center))]
        yield (
            f"The network is too large to draw. This is a neighbourhood: {len(shown.ids):,} of its "
            f"{shown.total:,} nodes, the nearest to node {center}, all within {shown.hops:,} "
            f"hop{'s' * (shown.hops != 1)} of it. Only messages between these are drawn and listed; "
            "the counts are those of the whole network."
        )
    if reel.lacks_edges:
        yield "Where the trace lists no edges, only those that carried a message are drawn."
    consequences = {
        "messages": "messages are counted but not drawn",
        "notes": "the nodes' states are not updated",
        "rounds": "nothing is shown",
    }
    for kind, when in reel.ran_out.items():
        yield f"To keep the page small, {consequences[kind]} from round {when:,} on."


def _phase_spans(phases: list[Record], frames: list[dict[str, Any]], last: int) -> list[tuple[str, int]]:
    """Each phase with its last round.

    The trace names a phase only in rounds with messages. If the trial's phases, laid end to end, agree with
    all of those, they place the quiet rounds too; otherwise a quiet round goes with the phase before it.
    """
    names = [_text(phase["name"]) for phase in phases if phase["rounds"]]
    ends = np.cumsum([phase["rounds"] for phase in phases if phase["rounds"]])
    named = [(frame["phase"], frame["round"]) for frame in frames if frame["phase"] is not None]
    if names and last <= ends[-1] and all(names[ends.searchsorted(when)] == name for name, when in named):
        return list(zip(names, ends.clip(max=last).tolist(), strict=True))[: ends.searchsorted(last) + 1]
    spans: list[tuple[str, int]] = []
    for name, when in named:
        if not spans or spans[-1][0] != name:
            spans[-1:] = [*((before, when - 1) for before, _ in spans[-1:]), (name, last)]
    return spans


class _Reel:
    """Collects a frame for each round in which something happens. Nodes are positions in `ids` here."""

    def __init__(self, ids: np.ndarray) -> None:
        self._ids = ids
        self._left = dict(_ALLOWANCES)
        self._values: dict[tuple[type, Any], int] = {}
        self._networks: list[tuple[list[int], set[tuple[int, int]]]] = []
        self._learned_edges: set[tuple[int, int]] | None = None
        self.labels = [str(id) for id in ids]
        self._kinds: dict[int, str] = {}
        self.stages: list[dict[str, Any]] = []
        self.frames: list[dict[str, Any]] = []
        self.ran_out: dict[str, int] = {}
        self.lacks_edges = False
        self.stretched: Counter[str] = Counter()  # the real rounds that each phase takes beyond its own
        self.overflow: tuple[int, str] | None = None  # a bandwidth that messages may exceed, and how
        self._wiring: dict[str, Any] = {}

    def add(self, record: Entry) -> None:
        if isinstance(record, Stage):
            self._add_stage(record)
        elif isinstance(record, MissingLinks):
            self._add_links(record)
        elif isinstance(record, Notes):
            self._add_notes(record)
        else:
            self._add_messages(record)

    def data(self) -> dict[str, Any]:
        networks = []
        for index, (nodes, edges) in enumerate(self._networks):
            pairs = np.array(sorted(edges), dtype=int).reshape(-1, 2)
            pairs = pairs[np.isin(pairs, nodes).all(axis=1)]
            places = ring(len(nodes))
            if index < _MOST_LAYOUTS:
                places = positions(len(nodes), np.searchsorted(nodes, pairs))
            networks.append({"nodes": nodes, "edges": pairs.tolist(), "places": places.round(3).tolist()})
        return {
            "ids": self._ids.tolist(),
            "labels": self.labels,
            "kinds": [self._kinds.get(node) for node in range(len(self._ids))],
            "values": [value for _, value in self._values],
            "networks": networks,
            "wiring": self._wiring,
            "stages": self.stages,
            "frames": self.frames,
        }

    def _add_stage(self, stage: Stage) -> None:
        rows, (nodes,) = self._shown(stage.ids)
        for row, node in zip(rows, nodes, strict=True) if stage.labels else ():
            self.labels[node] = _text((stage.labels or ())[row])
        if stage.kinds:
            names, counts = zip(*stage.kinds, strict=True)
            runs = np.cumsum(counts).searchsorted(np.sort(stage.ids).searchsorted(stage.ids[rows]), "right")
            self._kinds |= {node: _text(names[run]) for node, run in zip(nodes, runs, strict=True)}
        edges = set() if stage.edges is None else set(zip(*self._shown(*stage.edges)[1], strict=True))
        network = sorted(set(nodes)), edges
        self._learned_edges = edges if stage.edges is None else None
        self.lacks_edges |= stage.edges is None
        if stage.edges is None or network not in self._networks:
            self._networks.append(network)
            self._left["rounds"] -= _BYTES_PER_ROW * (len(nodes) + len(edges))
        index = len(self._networks) - 1 if stage.edges is None else self._networks.index(network)
        described = {"name": _text(stage.name), "start": stage.start, "relay": stage.relay}
        self.stages.append({**described, "apart": stage.apart, "network": index})
        self._left["rounds"] -= _BYTES_PER_FRAME + _size(described["name"])
        self._frame(stage.start)
        self._add_wiring(stage)
        if stage.bandwidth and stage.overflow != "error":
            self.overflow = stage.bandwidth, stage.overflow

    def _add_wiring(self, stage: Stage) -> None:
        self._wiring = {"clique": stage.is_clique, "anonymous": "ports" in stage.wiring}
        for key, (tails, heads, *numbers) in stage.wiring.items():
            rows, (near, far) = self._shown(tails, heads)
            self._wiring[key] = list(zip(near, *(each[rows].tolist() for each in numbers), far, strict=True))

    def _add_links(self, links: MissingLinks) -> None:
        missing = list(zip(*self._shown(*links.missing)[1], strict=True))
        self._frame(links.round)["missing"] = missing
        self._has_room("rounds", links.round + 1, len(missing) // 2)

    def _add_notes(self, notes: Notes) -> None:
        rows, (nodes,) = self._shown(notes.ids)
        if rows and self._has_room("notes", notes.round, len(rows)):
            frame = self._frame(notes.round)
            for row, node in zip(rows, nodes, strict=True):
                if self._has_room("notes", notes.round, 0):
                    key, value = _text(notes.keys[row]), _noted(notes.values[row])
                    frame["notes"].append((node, self._index("notes", key), self._index("notes", value)))

    def _add_messages(self, messages: Messages) -> None:
        frame = self._frame(messages.round)
        if frame["phase"] is None:
            frame["phase"] = _text(messages.phase)
            self._left["rounds"] -= 2 * _size(frame["phase"])
            if messages.takes > 1:
                frame["takes"] = messages.takes
                self.stretched[messages.phase] += (messages.takes - 1) * self.stages[-1]["relay"]
        if messages.takes > 1:
            frame["largest"] = max(frame.get("largest", 0), int(messages.bits.max()))
        frame["sent"] += len(messages.senders)
        frame["undelivered"] += int((messages.delays < 0).sum())
        if "messages" in self.ran_out:
            return
        rows, ends = self._shown(messages.senders, messages.receivers)
        for row, sender, receiver in zip(rows, *ends, strict=True):
            if not self._has_room("messages", messages.round, 1):
                frame["messages"].clear()  # half a round would mislead
                return
            payload = self._index("messages", _text(_BRIEF.repr(messages.payloads[row])))
            copy = messages.copies.get((messages.senders.item(row), messages.receivers.item(row)))
            fate = messages.delays.item(row), *([] if copy is None else [copy])
            frame["messages"].append((sender, receiver, payload, messages.bits.item(row), *fate))
            if self._learned_edges is not None:
                self._learned_edges.add((min(sender, receiver), max(sender, receiver)))

    def _frame(self, when: int) -> dict[str, Any]:
        stage = len(self.stages) - 1
        if not self.frames or (self.frames[-1]["stage"], self.frames[-1]["round"]) != (stage, when):
            self._left["rounds"] -= _BYTES_PER_FRAME
            self._has_room("rounds", when + 1, 0)
            counts = {"phase": None, "sent": 0, "undelivered": 0}
            self.frames.append({"stage": stage, "round": when, **counts, "messages": [], "notes": []})
        return self.frames[-1]

    def _shown(self, *columns: np.ndarray) -> tuple[list[int], list[list[int]]]:
        """The rows whose ids are all on show, and those ids as nodes."""
        rows = np.flatnonzero(np.logical_and.reduce([np.isin(column, self._ids) for column in columns]))
        return rows.tolist(), [self._ids.searchsorted(column[rows]).tolist() for column in columns]

    def _has_room(self, kind: str, when: int, rows: int) -> bool:
        self._left[kind] -= _BYTES_PER_ROW * rows
        if self._left[kind] < 0:
            self.ran_out.setdefault(kind, when)
        return kind not in self.ran_out

    def _index(self, kind: str, value: Any) -> int:
        """Each distinct key, state and payload is stored once."""
        if (type(value), value) not in self._values:
            self._values[type(value), value] = len(self._values)
            self._left[kind] -= _size(value)
        return self._values[type(value), value]


def _noted(value: Any) -> Any:
    """Numbers that JavaScript holds exactly stay numbers, so that they can be put in order."""
    if type(value) in (int, float) and math.isfinite(value) and abs(value) < 2**53:
        return value
    return _text(value)


def _text(value: Any) -> str:
    text = printable((value if isinstance(value, str) else _BRIEF.repr(value))[: _LONGEST_TEXT + 1])
    return text if len(text) <= _LONGEST_TEXT else f"{text[:_LONGEST_TEXT]}…"


def _size(value: Any) -> int:
    """Its length in the page, where the characters that matter to HTML are escaped."""
    text = json.dumps(value)
    return len(text) + 1 + 5 * sum(map(text.count, "<>&'"))
