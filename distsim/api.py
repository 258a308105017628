"""The two ways in from Python."""

import io
import json
import os
import tempfile
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

from distsim.engine.trace import TraceWriter
from distsim.engine.trial import execution_of
from distsim.errors import InputError, RunError
from distsim.experiment.budget import Budget, seconds_of
from distsim.experiment.preparation import Prepared, prepare
from distsim.experiment.protocol import Outcome
from distsim.experiment.result import assemble
from distsim.experiment.runner import Listener, Runner, open_backend, with_replays
from distsim.experiment.trials import Params
from distsim.network.graph import Network
from distsim.report.recording import Recording
from distsim.report.result import Result
from distsim.report.run import Run, run_of
from distsim.scenario.call import point_of_call
from distsim.scenario.idle_faults import idle_notices
from distsim.scenario.plan import Plan, Source, make_plan
from distsim.store.export import RESULT
from distsim.store.folder import claim

if TYPE_CHECKING:
    import networkx as nx


def simulate(
    graph: "nx.Graph | Network",
    program: Callable[..., Any] | str,
    params: Mapping[str, Any] | None = None,
    seed: int = 0,
    backend: str = "local",
    shards: int | str = 1,
    *,
    bandwidth: int | str | None = None,
    overflow: str | None = None,
    max_rounds: int | None = None,
    max_sends: int | None = None,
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
    measures: Sequence[str] = (),
    trace: bool = False,
) -> Run:
    """Run a program once on a graph. It calls no checker; a scenario does that.

    The keywords from `bandwidth` on mean what they do in a scenario. One that is None has the protocol's
    own default, or else that of a scenario.

    Args:
        graph: A NetworkX graph, or a `Network`.
        program: A node program, an array program, a `Protocol` class, or the name of a protocol on graphs.
        params: Its keyword arguments. If they give a protocol `seconds`, the result is the best of its runs
            in that time.
        seed: Fixes every coin.
        backend: "local" for this process, or "ray".
        shards: How many parts to cut the network into. This never changes a result.
        bandwidth: The bits that an edge carries each way in a round, or a form like "8 log n".
        overflow: What happens to a larger message: "error", "queue" or "stretch".
        max_rounds: A longer run is an error.
        max_sends: More sends by one node in one round are an error.
        faults: What goes wrong, such as `{"loss": 0.1}`.
        address: A Ray cluster to join.
        trial: Run with the coins of the trial that has this number.
        until: Ends a program that never halts: "quiet", a round, or a function of the outputs.
        ids: "ordered", "reversed", "random" or "labels".
        anonymous: Nodes have no ids, and know their neighbours by port numbers.
        directed: Keep the graph's directions. Messages follow them.
        oriented: On a ring, each node knows its successor and its predecessor.
        clique: Any two nodes can talk, and the graph is only their input.
        links: Links that come and go: a probability, a list of spells, or a function of the round.
        watch: A function of the outputs, whose numbers are recorded after every round as `series`.
        synchronizer: Run the program in the α-synchroniser, which hides delays from it.
        measures: Any of "finish", "awake" and "congestion".
        trace: Record the run, so that it has a `replay()`. So has a `RunError` then.

    Returns:
        A `Run`, with the outputs and the counts.

    Raises:
        InputError: An argument is wrong.
        RunError: The program raises, breaks the model or stalls.

    Examples:
        >>> import distsim, networkx as nx
        >>> def largest_neighbor(node):
        ...     node.broadcast(node.id)
        ...     inbox = yield
        ...     return max(inbox.values())
        >>> run = distsim.simulate(nx.path_graph("abc"), largest_neighbor)
        >>> run.outputs, run.rounds, run.messages, run.bits
        ({'a': 1, 'b': 2, 'c': 1}, 1, 4, 32)
    """
    for key, value in {"seed": seed, "trial": trial}.items():
        if not isinstance(value, Integral):
            raise InputError(f"simulate(): {key}: expected an integer, got {value!r}")
    if trace not in (True, False):
        raise InputError(f"simulate(): trace: expected True or False, got {trace!r}")
    model: dict[str, Any] = {"bandwidth": bandwidth, "overflow": overflow}
    model |= {"max_rounds": max_rounds, "max_sends": max_sends}
    model |= {"until": until, "ids": ids, "links": links, "synchronizer": synchronizer}
    model |= {"anonymous": anonymous, "directed": directed, "oriented": oriented, "clique": clique}
    point = point_of_call(
        "simulate",
        graph,
        program,
        params,
        seed,
        model={key: value for key, value in model.items() if value is not None},
        engine={"backend": backend, "shards": shards, "address": address},
        faults=faults,
        watch=watch,
        measures=measures,
    )
    notice, engine = Warner().notice, point.scenario.engine
    network = point.input.build(notice)

    def run() -> Run:
        budget = Budget(seconds) if (seconds := seconds_of(point)) else None
        prepared = prepare(point, network, workers, notice)
        _, chosen = (
            budget.best(prepared.protocol, workers, partial(once, prepared)) if budget else once(prepared)
        )
        return chosen

    def once(prepared: Prepared, earlier: int = 0, varied: Params = None) -> tuple[Outcome, Run]:
        stream, name, index = io.BytesIO(), point.definition.name, trial + earlier
        writer = TraceWriter(stream) if trace else None
        attempt = prepared.new_trial(index, writer, first_trial=-1)  # a first one also prepares solution.csv
        try:
            outcome, execution = prepared.run(attempt, varied), execution_of(attempt)
        except RunError as error:
            if trace:
                error.replay = Recording(name, index, stream.getvalue(), error=str(error)).replay
            raise
        if outcome.problem:
            notice(f"the protocol rejects its own output: {outcome.problem}")
        if execution.coin_use.notice:
            notice(execution.coin_use.notice)
        for text in idle_notices(point.scenario.faults, execution.effects):
            notice(text)
        record = {**execution.record(), "reason": outcome.problem}
        recording = Recording(name, index, stream.getvalue(), record) if trace else None
        return outcome, run_of(execution, outcome, network, point.definition.has_stages, recording)

    with closing(open_backend(engine)) as workers:
        return with_replays(run, workers, engine.retries, notice)


def run_scenario(
    scenario: Source,
    *,
    overrides: Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
) -> Result:
    """Run a scenario, as the command does. Notices come as warnings.

    Args:
        scenario: The path of a YAML file, or a dict with the same keys. In a dict, a function or a `Protocol`
            class can stand wherever `my_file.py:name` can.
        overrides: Values by dotted key, as with `--set`.
        out: A folder for everything that the command would write. Without it, nothing stays on disk.
        resume: Run only what an earlier run in `out` left undone.

    Returns:
        A `Result`. A rejected output is no error here: its trial has `valid: false` and a `reason`.

    Examples:
        >>> import distsim
        >>> scenario = {"protocol": "luby-mis", "input": {"generator": "cycle", "n": 30}, "trials": 5}
        >>> result = distsim.run_scenario(scenario, overrides={"input.n": 50})
        >>> result["points"][0]["summary"]["valid"]
        5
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
    draw = draw and plan.points[0].scenario.report
    with claim(folder, plan, resume) as journal:
        try:
            result = Runner(plan, journal, listener).run()
        except RunError as error:
            if draw and journal.error:
                page = _draw(assemble(journal), folder, plan, listener)
                error.args = (f"{error}\nThe replay up to the error is in {page}",)
            raise
        if draw:
            _draw(result, folder, plan, listener)
    return result


def _draw(result: dict[str, Any], folder: Path, plan: Plan, listener: Listener) -> Path:
    listener.status("drawing the report")
    from distsim.report.page import write_report

    return write_report(result, folder, plan.figures, listener.notice)


class Warner(Listener):
    def notice(self, text: str) -> None:
        warnings.warn(text, stacklevel=2)
