"""One program on one graph, as the model arranges it, and the user's functions that look at it."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from distsim.adapters.events import is_event_driven
from distsim.adapters.synchronizer import synchronized
from distsim.engine.loop import Ending
from distsim.engine.trial import Trial, run_alone
from distsim.errors import InputError, RunError
from distsim.model.arrangement import both_ways, oriented, with_ids
from distsim.model.coins import Coins
from distsim.model.nodes import is_array_program
from distsim.model.wiring import Wiring, by_port
from distsim.network.graph import NEXT, OUT, CompleteNetwork, Network, rows
from distsim.scenario.conditions import changing_links
from distsim.scenario.hooks import GLOBAL_CONSTANTS, Hook, Hooks
from distsim.scenario.schema import Model
from distsim.user_code import users_line

Outputs = dict[int, Any]
_MOST_POINTS = 1000  # of a watched series


class LoneProgram:
    def __init__(
        self, program: Any, hooks: Hooks, network: Any, params: Mapping[str, Any], model: Model, coins: Coins
    ) -> None:
        self.program, self.hooks, self._model = program, hooks, model
        self.network, self.constants = _arranged(network, model, coins), dict(params)
        if hooks.prepare:
            self._prepare(hooks.prepare, params)
        known = {name: measure(self.network) for name, measure in GLOBAL_CONSTANTS.items()}
        for name, parameter in list(inspect.signature(program).parameters.items())[1:]:
            if (
                name in known
                and self.constants.get(name) is None
                and parameter.default in (parameter.empty, None)
            ):
                self.constants[name] = known[name]
        self._known = known | self.constants
        if model.synchronizer:
            self.program = _synchronized(program, model)
        ids = getattr(self.network, "ids", None)
        everyone = range(len(self.network)) if ids is None else ids.tolist()
        links = changing_links(model.links, self.network, model.clique) if model.links else None
        self.wiring = Wiring(model.anonymous, everyone if model.clique else None, links)

    @cached_property
    def graph(self) -> Any:
        """On the ids, and frozen, since it may serve every trial."""
        import networkx as nx

        return nx.freeze(self._to_networkx())

    def run(self, trial: Trial) -> tuple[Outputs, str | None, dict[str, Any]]:
        """The outputs by id, how the invariant broke if it did, and the watched series."""
        hooks, until = self.hooks, until_of(self.program, self._model)
        for text in (*hooks.assumes, *["all nodes agree on the ring's direction"] * self._model.oriented):
            trial.assume(text)
        broken, series = [], dict[str, list[tuple[int, Any]]]()

        def after_round(round: int, outputs: Outputs) -> bool:
            for name, value in numbers(self.call(hooks.watch, trial, outputs)).items():
                if not isinstance(value, int | float | np.number | np.bool_):
                    raise RunError(f"`watch` returns numbers, and its '{name}' is a {type(value).__name__}")
                points = series.setdefault(name, [])
                if not points or points[-1][1] != value:  # which rounds are executed depends on the sharding
                    points.append((round, value))
            if problem := self.verdict(hooks.invariant, trial, outputs):
                broken.append(f"after round {round}, the invariant fails: {problem}")
            return bool(broken or (callable(until) and self.call(until, trial, outputs)))

        is_watched = hooks.watch or hooks.invariant or callable(until)
        limit: Any = None if callable(until) else until
        ending = Ending(limit, after_round if is_watched else None)
        outputs = run_alone(trial, self.network, self.program, self.constants, self.wiring, ending)
        return outputs, next(iter(broken), None), {name: _thinned(points) for name, points in series.items()}

    def verdict(self, check: Hook, trial: Trial, outputs: Outputs) -> str | None:
        try:
            verdict = self.call(check, trial, outputs)
        except AssertionError as error:
            return str(error) or f"an assertion failed at {users_line(error)}"
        except Exception as error:
            is_ours = isinstance(
                error, NameError | ImportError | OSError | MemoryError | RunError | InputError
            )
            if trial._conditions.faults is None or is_ours:
                raise
            return f"the checker raised {type(error).__name__}: {error}, at {users_line(error)}"
        if isinstance(verdict, str):
            return verdict or None
        if verdict is not None and not isinstance(verdict, bool | np.bool_):
            raise RunError(
                "a checker returns None or True to accept, and False or a reason as text to reject; "
                f"{getattr(check, '__name__', 'this one')} returned a {type(verdict).__name__}"
            )
        return None if verdict is None or verdict else "the checker returned False"

    def call(
        self, hook: Hook, trial: Trial | None = None, outputs: Outputs | None = None, whole: bool = False
    ) -> Any:
        """Unless `whole`, the graph has only the nodes with outputs: they are judged among themselves."""
        if hook is None:
            return None
        signature, args = inspect.signature(hook), list[Any]()
        names = list(signature.parameters)
        extras: dict[str, Callable[[], Any]] = {"inputs": self._inputs, "successor": self._successor}
        if trial:
            extras["ports"] = lambda: self._ports(trial.coins)
            extras["faulty"] = lambda: frozenset(trial.crashed | trial.byzantine | trial._main.interrupted)
        given = [name for name in names if name not in self._known and name not in extras]
        is_per_round = hook in (self.hooks.watch, self.hooks.invariant, self._model.until)
        if not (is_per_round and (names[:1] == ["outputs"] or len(given) == 1)):
            is_all = whole or outputs is None or len(outputs) == len(self.network)
            args.append(self.graph if is_all else self.graph.subgraph(outputs))
        args += [] if outputs is None else [outputs]
        known = {name: make() for name, make in extras.items() if name in names[len(args) :]}
        known |= {name: self._known[name] for name in names[len(args) :] if name in self._known}
        try:
            signature.bind(*args, **known)
        except TypeError as error:
            call = f"{getattr(hook, '__name__', hook)}({'graph' if outputs is None else 'graph, outputs'})"
            raise RunError(
                f"cannot call {call}, even with any of {sorted({*self._known, *extras})}: {error}"
            ) from None
        with _needing_no_directions():
            return hook(*args, **known)

    def _inputs(self) -> dict[int, dict[str, Any]]:
        network = self.network.whole
        return dict(
            zip(network.node_ids.tolist(), rows(network.node_data, np.arange(len(network))), strict=True)
        )

    def _ports(self, coins: Coins) -> dict[int, dict[int, int]]:
        """With ids, a node calls each neighbour by its id."""
        network = self.network.whole
        ids, offsets = network.node_ids, network.offsets.tolist()
        ports = {}
        for id, (start, stop) in zip(ids.tolist(), pairwise(offsets), strict=True):
            others = ids[network.neighbors[start:stop]].tolist()
            is_anonymous = self._model.anonymous
            ports[id] = (
                dict(enumerate(by_port(id, others, coins))) if is_anonymous else {v: v for v in others}
            )
        return ports

    def _successor(self) -> dict[int, int]:
        network = self.network.whole
        if (leads_on := network.port_data.get(NEXT, network.port_data.get(OUT))) is None:
            raise InputError("model.oriented: a hook asks for each node's `successor`, which needs this")
        ends = (network.node_ids[end[leads_on]].tolist() for end in (network.owners, network.neighbors))
        return dict(zip(*ends, strict=True))

    def _to_networkx(self) -> Any:
        import networkx as nx

        network = self.network.whole
        graph = network.to_networkx()
        return (
            graph if network.ids is None else nx.relabel_nodes(graph, dict(enumerate(network.ids.tolist())))
        )

    def _prepare(self, prepare: Callable[..., Any], params: Mapping[str, Any]) -> None:
        before, graph = self.network, self._to_networkx()
        with _needing_no_directions():
            self.constants = dict(prepare(graph, **params) or {})
        for _, data in graph.nodes(data=True) if self._model.anonymous else ():
            data.pop("label", None)  # the hooks' own attribute would name the node
        if isinstance(before, CompleteNetwork):
            graph._adj = {node: {} for node in graph}
            self.network = CompleteNetwork(len(before), before.labels, Network.from_networkx(graph).node_data)
            return
        after = Network.from_networkx(graph, before.is_directed)
        turn = {NEXT: before.port_data[NEXT]} if NEXT in before.port_data else {}
        self.network = replace(
            after, labels=before.labels, ids=before.ids, port_data={**after.port_data, **turn}
        )


@contextmanager
def _needing_no_directions() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if type(error).__name__ == "NetworkXNotImplemented" and "for directed" in str(error):
            cause = f"this protocol is for undirected graphs, as NetworkX says at {users_line(error)}"
            raise InputError(f"model.directed: {cause}") from None
        raise


def numbers(result: Any) -> dict[str, Any]:
    return {} if result is None else dict(result) if isinstance(result, Mapping) else {"value": result}


def until_of(program: Any, model: Model) -> Any:
    if model.synchronizer and isinstance(model.until, int):
        return None  # those are pulses, which the nodes count themselves
    return "quiet" if model.until is None and is_event_driven(program) else model.until


def _synchronized(program: Any, model: Model) -> Any:
    for is_so, cause in (
        (is_array_program(program), "this needs a node program, and an array program is running"),
        (is_event_driven(program), "an event-driven program has no rounds to keep in step"),
        (model.until == "quiet", "its pulses never fall quiet, so give model.until a round"),
    ):
        if is_so:
            raise InputError(f"model.synchronizer: {cause}")
    return synchronized(program, model.until if isinstance(model.until, int) else None)


def _arranged(network: Any, model: Model, coins: Coins) -> Any:
    if not isinstance(network, Network):
        return network
    network = both_ways(network) if model.directed else oriented(network) if model.oriented else network
    return with_ids(network, model.ids, coins)


def _thinned(points: list[tuple[int, float]]) -> dict[str, Any]:
    """The rounds after which the value changed, and the new values."""
    step = -(-len(points) // _MOST_POINTS)
    rounds, values = zip(*points[:-1:step], points[-1], strict=True)
    return {"rounds": rounds, "values": values}
