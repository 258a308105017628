"""The two ways in from Python."""

import json
import os
import reprlib
import tempfile
import warnings
from collections.abc import Callable, Hashable, Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, fields, replace
from itertools import islice
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

from distsim.engine.trial import Trial, counts, effects
from distsim.experiment.lone_program import LoneProgram
from distsim.experiment.runner import Listener, Runner, open_backend, with_replays
from distsim.model.coins import Coins
from distsim.network.graph import Network
from distsim.report.result import Result
from distsim.scenario.conditions import conditions_of, with_functions
from distsim.scenario.document import Document
from distsim.scenario.hooks import hooks_of, with_needs
from distsim.scenario.idle_faults import idle_notices
from distsim.scenario.options import arguments, validate
from distsim.scenario.plan import Plan, Source, make_plan
from distsim.scenario.registry import find_protocol
from distsim.scenario.schema import Engine, FaultOptions, Model, Scenario
from distsim.scenario.user_files import UserFiles
from distsim.store.export import RESULT
from distsim.store.folder import claim

if TYPE_CHECKING:
    import networkx as nx


@dataclass(frozen=True, repr=False)
class Run:
    """`outputs` is keyed by the graph's own labels, and lacks the nodes that crashed before halting."""

    outputs: dict[Hashable, Any]
    rounds: int
    messages: int
    bits: int
    largest_message: int
    phases: list[dict[str, Any]]
    constants: dict[str, Any]
    faults: dict[str, int]
    sends: int = 0
    quiet_rounds: int = 0
    assumptions: list[str] = field(default_factory=list)
    series: dict[str, Any] = field(default_factory=dict)

    def __repr__(self) -> str:
        first = [": ".join(map(reprlib.repr, each)) for each in islice(self.outputs.items(), 5)]
        first += [f"… {len(self.outputs):,} in all"] * (len(self.outputs) > 5)
        counts = (f"{key}={getattr(self, key)}" for key in ("rounds", "messages", "bits", "largest_message"))
        return f"Run({', '.join(counts)}, outputs={{{', '.join(first)}}})"


def simulate(
    graph: "nx.Graph | Network",
    program: Callable[..., Any] | str,
    params: Mapping[str, Any] | None = None,
    seed: int = 0,
    backend: str = "local",
    shards: int | str = 1,
    *,
    bandwidth: int | str | None = None,
    max_rounds: int | None = None,
    faults: Mapping[str, Any] | None = None,
    address: str | None = None,
    trial: int = 0,
    until: int | str | Callable[..., Any] | None = None,
    ids: str | None = None,
    anonymous: bool | None = None,
    directed: bool | None = None,
    oriented: bool | None = None,
    clique: bool | None = None,
    links: Any = None,
    watch: Callable[..., Any] | None = None,
    synchronizer: bool = False,
) -> Run:
    """Run a program, or the protocol of that name, once. The keywords mean what they do in a scenario.

    A keyword of the model that is None has the protocol's own default, or else that of a scenario.
    Raises `InputError` for a bad argument, and `RunError` if the program raises, breaks the model or stalls.
    """
    call = Document(None, "simulate()")
    for key, value in {"seed": seed, "trial": trial}.items():
        if not isinstance(value, Integral):
            raise call.error((key,), f"expected an integer, got {value!r}")
    engine = validate(Engine, {"backend": backend, "shards": shards, "address": address}, call)
    options = {"bandwidth": bandwidth, "max_rounds": max_rounds, "until": until, "ids": ids, "links": links}
    options |= {"anonymous": anonymous, "directed": directed, "oriented": oriented, "clique": clique}
    options["synchronizer"] = synchronizer
    files = UserFiles(Path())
    if isinstance(program, str):
        program, params = _named(program, params, files, call)
    hooks, coins = replace(hooks_of(program, watch=files.load(watch)), invariant=None), Coins(seed, trial)
    model = validate(Model, {key: value for key, value in options.items() if value is not None}, call)
    model, failing = with_functions(
        with_needs(model, hooks, call), validate(FaultOptions, faults, call, ("faults",)), files, call
    )
    lone = LoneProgram(program, hooks, as_network(graph, model.directed), params or {}, model, coins)
    conditions = conditions_of(model, failing, call)
    notice = Warner().notice

    def run() -> Run:
        attempt = Trial(workers, coins, conditions)
        result = run_once(lone, attempt)
        for text in idle_notices(failing, effects(attempt)):
            notice(text)
        return result

    with closing(open_backend(engine)) as workers:
        return with_replays(run, workers, engine.retries, notice)


def _named(
    name: str, params: Any, files: UserFiles, call: Document
) -> tuple[Callable[..., Any], dict[str, Any]]:
    definition = find_protocol(validate(Scenario, {"protocol": name, "input": {}}, call), files, call)
    if definition.hooks is None:
        raise call.error(("program",), f"{name} has stages of its own, so it needs run_scenario")
    return definition.target, arguments(validate(definition.params, params, call, ("params",)))


def run_scenario(
    scenario: Source,
    *,
    overrides: Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
) -> Result:
    """Run a scenario file or dict. `overrides` sets dotted keys, as `--set` does.

    With `out`, that folder gets everything that the command writes; without it, nothing stays on disk.
    A rejected output is reported in the result, as `valid: false`.
    """
    plan = make_plan(scenario, overrides)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()) if out is None else out)
        execute(plan, folder, resume, Warner(), draw=out is not None)
        return Result(json.loads((folder / RESULT).read_bytes()), None if out is None else folder)


def execute(plan: Plan, folder: Path, resume: bool, listener: Listener, draw: bool = True) -> dict[str, Any]:
    for point in plan.points:
        if point.scenario.exhaustive:
            raise point.document.error(("exhaustive",), "a search is run by distsim.find_counterexample")
    with claim(folder, plan, resume) as journal:
        result = Runner(plan, journal, listener).run()
        if draw and plan.points[0].scenario.report:
            listener.status("drawing the report")
            from distsim.report.page import write_report

            write_report(result, folder, plan.figures, listener.notice)
    return result


def as_network(graph: "nx.Graph | Network", directed: bool = False) -> Network:
    if isinstance(graph, Network):
        return graph
    network = Network.from_networkx(graph, directed)
    if graph.is_directed() and not directed:
        warnings.warn("the graph's directions were dropped; directed=True keeps them", stacklevel=3)
    kept = network.link_count if directed and graph.is_directed() else network.edge_count
    if (directed or not graph.is_directed()) and kept != graph.number_of_edges():
        warnings.warn("a network is simple: loops and repeats were dropped", stacklevel=3)
    return network


def run_once(lone: LoneProgram, trial: Trial) -> Run:
    outputs: dict[Any, Any]
    outputs, _, series = lone.run(trial)
    if lone.network.labels is not None:
        outputs = dict(zip(lone.network.labels_of(list(outputs)), outputs.values(), strict=True))
    record = {"faults": {}, **counts(trial), "outputs": outputs, "series": series}
    return Run(**{each.name: record[each.name] for each in fields(Run)})


class Warner(Listener):
    def notice(self, text: str) -> None:
        warnings.warn(text, stacklevel=2)
