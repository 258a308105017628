"""The keys of a scenario. docs/scenario.md and the JSON Schema are generated from these models."""

import math
import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator
from pydantic.json_schema import SkipJsonSchema

from distsim import limits
from distsim.engine.measures import MEASURES
from distsim.scenario.figures import FigureOptions, listed_figures
from distsim.scenario.options import Options

_LOG_FORM = re.compile(r"(\d+\.?\d*)?\s*[*·×]?\s*log_?2?\s*(n|\(\s*n\s*\))", re.IGNORECASE)

Round = Annotated[int, Field(ge=0, le=10**15)]
if TYPE_CHECKING:
    MeasureName = str
else:
    MeasureName = Literal[tuple(MEASURES)]
Label = str | int | float
Function = str | SkipJsonSchema[Callable[..., Any]]  # `my_file.py:my_function`, or from Python the function
Mapped = Annotated[dict[str, Any], BeforeValidator(lambda value: {} if value is None else value)]


def _span(value: Round | tuple[Round, Round]) -> tuple[int, int]:
    low, high = value if isinstance(value, tuple) else (value, value)
    if low > high:
        raise ValueError(f"a span is [first, last], and {low} is past {high}")
    return low, high


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, dict) else value


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value or []


class _Spell(Options):
    rounds: Round | tuple[Round, Round] | None = Field(None, description="[first, last]; absent means always")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        _span(self.rounds or 0)
        return self

    @property
    def span(self) -> tuple[int, int]:
        return (0, 2**62) if self.rounds is None else _span(self.rounds)


class LinkSpell(_Spell):
    edges: list[tuple[Label, Label]] = Field(min_length=1, description="pairs [a, b] of labels")


class Links(Options):
    down: Annotated[list[LinkSpell], BeforeValidator(_listed)] = Field(
        [], description="missing in these rounds"
    )
    up: Annotated[list[LinkSpell], BeforeValidator(_listed)] = Field(
        [], description="there only in these rounds"
    )
    churn: float = Field(
        0, ge=0, le=1, description="the probability that a link is missing, anew in each round"
    )
    function: Function | None = Field(
        None, description="`my_file.py:function(round)`, which returns the edges that are there, by label"
    )


def _links(value: Any) -> Any:
    """A list, a rate or a function stands for the one key that takes it."""
    if isinstance(value, str) or callable(value):
        return {"function": value}
    if isinstance(value, list):
        return {"down": value}
    return {"churn": value} if isinstance(value, int | float) else value


class Model(Options):
    bandwidth: Annotated[int, Field(ge=1)] | str | None = Field(
        None, description="bits per edge and round, or a form like `8 log n` (8·⌈log2 n⌉); absent means LOCAL"
    )
    overflow: Literal["error", "queue", "stretch"] = Field(
        "error",
        description="a message over the bandwidth is an error; or it queues on its edge, and arrives with "
        "its last bit; or its round stretches to as many real rounds as it needs",
    )
    max_sends: int | None = Field(
        None,
        ge=1,
        description="more sends by one node in one round are an error: 10^6 + 10 for each neighbour",
    )
    max_rounds: int | None = Field(
        None, ge=1, description="a longer run is an error: 10^6 + 100 n, or 10^4 + 100 n under faults"
    )
    until: Literal["quiet"] | Round | Function | None = Field(
        None, description="ends a program that never halts: quiet, a round, or `my_file.py:function(outputs)`"
    )
    ids: Literal["ordered", "reversed", "random", "labels"] = Field(
        "ordered",
        description="0 to n-1 in the graph's order, against it, or anew for each trial; or the labels",
    )
    anonymous: bool = Field(False, description="no ids: a node knows its neighbours by seeded port numbers")
    directed: bool = Field(False, description="keep the input's directions; messages follow them")
    oriented: bool = Field(False, description="on a ring, each node knows its successor and its predecessor")
    clique: bool = Field(False, description="any two nodes can talk, and the graph is only their input")
    links: Annotated[Links | None, BeforeValidator(_links)] = Field(
        None, description="links that come and go"
    )
    synchronizer: bool = Field(
        False,
        description="run the program in the α-synchroniser, which hides delays, reordering and duplicates",
    )

    @model_validator(mode="after")
    def _compatible(self) -> Self:
        for one, other in (
            ("clique", "anonymous"),
            ("clique", "oriented"),
            ("directed", "oriented"),
            ("synchronizer", "links"),
        ):
            if getattr(self, one) and getattr(self, other):
                raise ValueError(f"{one} and {other} cannot be combined")
        return self

    @property
    def given(self) -> dict[str, Any]:
        return {key: value for key, value in self if key in self.model_fields_set}

    @field_validator("bandwidth")
    @classmethod
    def _known_form(cls, value: Any) -> Any:
        if isinstance(value, str) and not _LOG_FORM.fullmatch(value.strip()):
            raise ValueError(f"expected a number of bits or a form like '8 log n', got '{value}'")
        return value

    def bits(self, nodes: int) -> int:
        if isinstance(self.bandwidth, int):
            return self.bandwidth
        factor = re.match(r"\s*([\d.]*)", self.bandwidth or "")
        return int(float((factor and factor[1]) or 1) * math.ceil(math.log2(max(nodes, 2))))


class Engine(Options):
    backend: Literal["local", "ray"] = Field("local", description="in this process, or on Ray actors")
    shards: Annotated[int, Field(ge=1)] | Literal["per-node"] | None = Field(
        None, description="parts to cut the network into: 1 in process, one per CPU on Ray"
    )
    address: str | None = Field(
        None, description="a Ray cluster to join; else RAY_ADDRESS, else a private Ray"
    )
    spread: Literal["auto", "shards", "trials"] = Field(
        "auto",
        description="what Ray's actors share out; auto takes trials of a small input if `shards` is absent",
    )
    retries: int = Field(3, ge=0, description="replays of a trial after an actor or a machine dies")
    timeout: float = Field(
        60, gt=0, le=10**6, description="seconds to wait for a cluster, and for its resources"
    )

    @model_validator(mode="after")
    def _address_needs_ray(self) -> Self:
        if self.address and self.backend != "ray":
            raise ValueError("an address needs backend: ray")
        return self


class Crash(Options):
    nodes: list[Label] = Field([], description="labels of the nodes that crash")
    share: float = Field(0, ge=0, le=1, description="or the probability that each node does")
    count: int = Field(0, ge=0, description="or exactly this many, drawn for each trial")
    round: Round | tuple[Round, Round] = Field(
        1, description="the first round that they miss; for drawn nodes, [first, last] draws it uniformly"
    )
    partial: bool = Field(
        False, description="each message of that round still gets out, with probability 1/2"
    )
    reaches: list[Label] = Field([], description="or exactly the messages to these nodes do")
    recover: Annotated[int, Field(ge=1, le=10**15)] | None = Field(
        None, description="back after this many rounds"
    )
    state: Literal["kept", "fresh"] = Field(
        "kept", description="a node that recovers goes on, or starts afresh with only `node.stable`"
    )

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        kinds = self.nodes, self.share, self.count
        if {"nodes", "share", "count"}.isdisjoint(self.model_fields_set) or sum(map(bool, kinds)) > 1:
            raise ValueError("give either nodes or share or count")
        if self.partial and self.reaches:
            raise ValueError("give either partial or reaches")
        if self.state == "fresh" and not self.recover:
            raise ValueError("state: fresh needs recover")
        if self.nodes and self.rounds[0] != self.rounds[1]:
            raise ValueError("given nodes crash at one given round; use a list of crashes for several")
        _span(self.round)
        return self

    @property
    def rounds(self) -> tuple[int, int]:
        return _span(self.round)


class _Outage(_Spell):
    one_way: bool = Field(False, description="block only a to b, or only what leaves the given nodes")


class LinkCut(_Outage):
    edges: list[tuple[Label, Label]] = Field(min_length=1, description="pairs [a, b] of labels")


class Partition(_Outage):
    nodes: list[Label] = Field(min_length=1, description="labels of the nodes cut off from the rest")


class Byzantine(Options):
    nodes: list[Label] = Field([], description="labels of the nodes that lie")
    count: int = Field(0, ge=0, description="or exactly this many, drawn for each trial")
    behavior: Literal["silent", "random", "equivocate"] = Field(
        "equivocate",
        description="send nothing; or the program's messages, with values drawn or split in two camps",
    )
    program: Function | None = Field(None, description="or a node program of your own, as `liar.py:function`")

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if {"nodes", "count"}.isdisjoint(self.model_fields_set) or (self.nodes and self.count):
            raise ValueError("give either nodes or count")
        if self.program and "behavior" in self.model_fields_set:
            raise ValueError("give either behavior or program")
        return self


class MessageFault(Options):
    edge: tuple[Label, Label] = Field(description="[sender, receiver], as labels")
    round: Annotated[int, Field(ge=1, le=10**15)] = Field(description="in which it is sent")
    lost: bool = Field(False, description="it never arrives")
    delay: Round = Field(0, description="or it takes this many extra rounds")
    duplicate: Round | None = Field(None, description="a copy arrives too, after this many extra rounds")

    @model_validator(mode="after")
    def _one_fate(self) -> Self:
        if self.lost == bool(self.delay or self.duplicate is not None):
            raise ValueError("give either lost, or delay or duplicate")
        return self

    @property
    def name(self) -> tuple[Any, ...]:
        """Tells this message from all others."""
        return (*map(str, self.edge), self.round)


class FaultOptions(Options):
    loss: float = Field(0, ge=0, le=1, description="the probability that a message is lost")
    delay: Round | tuple[Round, Round] = Field(
        0, description="extra rounds that each message takes, or [least, most] to draw them uniformly"
    )
    reorder: bool = Field(False, description="each message has its own delay, and may overtake earlier ones")
    duplicate: float = Field(0, ge=0, le=1, description="the probability that a message arrives again, later")
    byzantine: Byzantine | None = Field(None, description="nodes that lie; they are left out of the verdict")
    messages: Annotated[list[MessageFault], BeforeValidator(_listed)] = Field(
        [], description="the fates of single messages"
    )
    crash: Annotated[list[Crash], BeforeValidator(_listed)] = Field([], description="one crash, or a list")
    cuts: Annotated[list[LinkCut], BeforeValidator(_listed)] = Field([], description="links that fail")
    partitions: Annotated[list[Partition], BeforeValidator(_listed)] = Field(
        [], description="splits of the network"
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if sum(bool(crash.share or crash.count) for crash in self.crash) > 1:
            raise ValueError("at most one crash may have a share or a count")
        if len({each.name for each in self.messages}) < len(self.messages):
            raise ValueError("messages gives one message two fates")
        _span(self.delay)
        return self

    @property
    def delays(self) -> tuple[int, int]:
        return _span(self.delay)


class Exhaustive(Options):
    crashes: int = Field(0, ge=0, le=64, description="at most this many nodes crash")
    losses: int = Field(0, ge=0, le=64, description="at most this many messages are lost")
    delays: int = Field(0, ge=0, le=64, description="at most this many messages are late")
    delay: int = Field(1, ge=1, le=10**6, description="each of them by this many rounds")
    rounds: int = Field(ge=1, le=10**6, description="the faults strike in rounds 1 to this")
    partial: bool = Field(True, description="any subset of a crashing node's last messages may get out")
    limit: int = Field(
        100_000,
        ge=1,
        le=10**9,
        description="more patterns than this are refused; with `delays`, the search stops here",
    )

    @model_validator(mode="after")
    def _has_budget(self) -> Self:
        if "delay" in self.model_fields_set and "delays" not in self.model_fields_set:
            raise ValueError("delay says how late a message is; give delays too, which says how many are")
        if not (self.crashes or self.losses or self.delays):
            raise ValueError("give crashes or losses or delays")
        return self


class TracedTrial(Options):
    trial: int = Field(ge=0, description="its number")


class Scenario(Options):
    protocol: Function = Field(description="a name from `--list`, or `my_file.py:my_function`")
    input: Mapped = Field(description="a `file`, a `generator` or inline data, with its own keys")
    params: Mapped = Field({}, description="the protocol's parameters")
    checker: Function | None = Field(
        None, description="`my_file.py:function(graph, outputs)`, for a program of yours"
    )
    reference: Function | None = Field(
        None, description="`my_file.py:function(graph)`, whose numbers are shown beside it"
    )
    invariant: Function | None = Field(None, description="like the checker, but asked after every round")
    watch: Function | None = Field(
        None, description="`my_file.py:function(outputs)`, whose numbers are recorded round by round"
    )
    seed: int = Field(0, ge=0, description="fixes the generated input and every coin")
    trials: int = Field(
        1, ge=1, le=limits.MAX_TRIALS, description="runs per point, each with coins of its own"
    )
    first_trial: int = Field(
        0, ge=0, le=10**15, description="the number of the first trial, which fixes its coins"
    )
    sweep: Mapped = Field(
        {},
        description="lists of values by dotted key; every combination runs, and `a, b` sets both keys alike",
    )
    model: Model = Field(Model.model_validate({}), description="the limits that programs are held to")
    measures: Annotated[list[MeasureName], BeforeValidator(_as_list)] = Field(
        [],
        description="also measure when nodes finish, how long they are awake, or the load on edges",
    )
    faults: FaultOptions | None = Field(None, description="what goes wrong; a bad output is then a finding")
    exhaustive: Exhaustive | None = Field(
        None, description="search every pattern of faults within a budget for a counterexample"
    )
    engine: Engine = Field(
        Engine.model_validate({}), description="where it runs; this never changes a result"
    )
    keep_outputs: bool = Field(False, description="put each trial's `output` into result.json")
    trace: bool | Literal["first-failure"] | TracedTrial = Field(
        False,
        description="record a trial for the report's replay: the first, the first to fail, or {trial: N}",
    )
    report: bool = Field(True, description="write report.html and the figures")
    figures: Annotated[list[FigureOptions], BeforeValidator(listed_figures)] = Field(
        [], description="figures of your own for a sweep, which the report shows first"
    )

    @property
    def trial_numbers(self) -> range:
        return range(self.first_trial, self.first_trial + self.trials)

    @property
    def traced_trial(self) -> int | None:
        """If that is known before the run."""
        if isinstance(self.trace, TracedTrial):
            return self.trace.trial
        return self.first_trial if self.trace is True else None


Sharded = Annotated[
    bool, Field(description="the shards make or read it in parts; no process holds all of it")
]


class FileKeys(Options):
    file: str = Field(
        description="a file, which may be compressed, or a folder of parts; relative to the scenario"
    )
    nodes_file: str | None = Field(None, description="a table of a graph's nodes, with their attributes")
    format: str | None = Field(None, description="overrides detection")
    encoding: str | None = Field(None, description="such as cp1252, where it cannot be told")
    sheet: str | int | None = Field(None, description="its name, in a workbook that has several")
    sharded: Sharded = False


class GeneratorKeys(Options):
    generator: Function = Field(description="a name from `--list`, or `my_file.py:my_graph`")
    seed: Annotated[int, Field(ge=0)] | Literal["per-trial"] | None = Field(
        None,
        description="for the input alone, by default the scenario's; per-trial gives each trial a new input",
    )
    sharded: Sharded = False
