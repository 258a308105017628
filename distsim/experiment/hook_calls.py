"""Calls a user's hooks with whichever of the graph, the outputs and the constants they name."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

import numpy as np

from distsim.engine.execution import Execution
from distsim.engine.outputs import StageOutputs
from distsim.errors import InputError, RunError
from distsim.experiment.array_hooks import Rejection, measured, rejection
from distsim.experiment.shrinking import blamed
from distsim.model.known import GLOBAL_CONSTANTS
from distsim.model.nodes import is_array_program
from distsim.model.wiring import Wiring
from distsim.network.attributes import NEXT, OUT, rows
from distsim.scenario.hooks import Hook, takes_graph
from distsim.user_code import users_line

Outputs = dict[int, Any]


class HookCaller:
    """For one network, and the constants of the program that runs on it."""

    def __init__(self, network: Any, constants: Mapping[str, Any]) -> None:
        self.network = network
        self._known = {name: measure(network) for name, measure in GLOBAL_CONSTANTS.items()} | dict(constants)

    @cached_property
    def graph(self) -> Any:
        """Frozen, since it may serve every trial."""
        import networkx as nx

        return nx.freeze(graph_on_ids(self.network))

    def before_trials(self, hook: Hook, setup: Execution, params: Mapping[str, Any] | None = None) -> Any:
        """Call a hook of any kind that sees no outputs."""
        return self.call(hook) if takes_graph(hook) else self._call_without_graph(hook, setup, None, params)

    def after_trial(self, hook: Hook, trial: Execution, outputs: StageOutputs) -> Any:
        """Call a hook of any kind that sees the outputs."""
        if takes_graph(hook):
            return self.call(hook, trial, outputs.by_id)
        return self._call_without_graph(hook, trial, outputs)

    def problem(self, check: Hook, trial: Execution, outputs: StageOutputs) -> str | None:
        """Why a checker of any kind rejects the outputs, or None. A trace is told which nodes to blame."""
        found = None
        if check and is_array_program(check):
            found = rejection(self._with_constants(check), trial, outputs)
        elif reason := self._verdict(check, trial, partial(self.after_trial, check, trial, outputs)):
            looks_for_culprits = trial.trace and takes_graph(check)
            found = Rejection(
                reason, self.culprits(check, trial, outputs.by_id) if looks_for_culprits else ()
            )
        if found and trial.trace:
            trial.trace.blame(found.culprits, trial.program_rounds)
        return found.reason if found else None

    def verdict(
        self,
        check: Hook,
        trial: Execution,
        outputs: Outputs,
        is_per_round: bool = False,
        crashed: Outputs | None = None,
    ) -> str | None:
        """Why an invariant, or a checker that takes the graph, rejects the outputs; or None."""
        ask = partial(self.call, check, trial, outputs, is_per_round=is_per_round, crashed=crashed)
        return self._verdict(check, trial, ask)

    def _verdict(self, check: Hook, trial: Execution, ask: Callable[[], Any]) -> str | None:
        try:
            verdict = ask()
        except AssertionError as error:
            return str(error) or f"an assertion failed at {users_line(error)}"
        except Exception as error:
            is_ours = isinstance(
                error, NameError | ImportError | OSError | MemoryError | RunError | InputError
            )
            if trial.conditions.faults is None or is_ours:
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

    def culprits(
        self, check: Hook, trial: Execution, outputs: Outputs, is_per_round: bool = False
    ) -> list[int]:
        """A few nodes, crashed or not, whose outputs alone get the same reason."""
        crashed = trial.casualties.outputs()

        def verdict_on(ids: Mapping[int, Any]) -> str | None:
            alive, dead = ({id: each[id] for id in ids if id in each} for each in (outputs, crashed))
            return self.verdict(check, trial, alive, is_per_round, dead)

        return sorted(blamed(verdict_on, outputs | crashed))

    def call(
        self,
        hook: Hook,
        trial: Execution | None = None,
        outputs: Outputs | None = None,
        *,
        whole: bool = False,
        is_per_round: bool = False,
        crashed: Outputs | None = None,
    ) -> Any:
        """Unless `whole`, the graph has only the nodes with outputs: they are judged among themselves.

        A hook that is called after every round may do without the graph. `crashed` stands in for the
        trial's own `crashed_outputs`.
        """
        if hook is None:
            return None
        if is_array_program(hook):
            raise InputError(f"{_name(hook)} is called after every round, so it cannot be an array program")
        signature, args = inspect.signature(hook), list[Any]()
        names, extras = list(signature.parameters), self._extras(trial, crashed)
        given = [name for name in names if name not in self._known and name not in extras]
        if not (is_per_round and (names[:1] == ["outputs"] or len(given) == 1)):
            is_all = whole or outputs is None or len(outputs) == len(self.network)
            args.append(self.graph if is_all else self.graph.subgraph(outputs))
        args += [] if outputs is None else [outputs]
        known = {name: make() for name, make in extras.items() if name in names[len(args) :]}
        known |= {name: self._known[name] for name in names[len(args) :] if name in self._known}
        try:
            signature.bind(*args, **known)
        except TypeError as error:
            call = f"{_name(hook)}({'graph' if outputs is None else 'graph, outputs'})"
            raise RunError(
                f"cannot call {call}, even with any of {sorted({*self._known, *extras})}: {error}"
            ) from None
        with needing_no_directions():
            return hook(*args, **known)

    def _call_without_graph(
        self,
        hook: Hook,
        trial: Execution,
        outputs: StageOutputs | None,
        params: Mapping[str, Any] | None = None,
    ) -> Any:
        """An array program is measured. A hook that takes only keywords can measure programs of its own."""

        def measure(program: Callable[..., Any]) -> dict[str, Any]:
            return measured(self._with_constants(program), trial, self.network, outputs)

        if hook is None:
            return None
        if is_array_program(hook):
            return measure(hook)
        call = self._with_constants(hook, network=self.network, measure=measure)
        try:
            inspect.signature(call).bind(**params or {})
        except TypeError as error:
            known = sorted({*self._known, "network", "measure"})
            raise RunError(f"cannot call {_name(hook)}, even with any of {known}: {error}") from None
        return call(**params or {})

    def _with_constants(self, hook: Callable[..., Any], **extras: Any) -> Callable[..., Any]:
        known, names = self._known | extras, inspect.signature(hook).parameters
        return partial(hook, **{name: known[name] for name in names if name in known})

    def _extras(self, trial: Execution | None, crashed: Outputs | None) -> dict[str, Callable[[], Any]]:
        """What a hook gets by having a parameter of that name."""
        extras: dict[str, Callable[[], Any]] = {"inputs": self._inputs, "successor": self._successor}
        if trial:
            extras["ports"] = lambda: self._ports(Wiring(trial.conditions.anonymous, coins=trial.coins))
            extras["faulty"] = lambda: frozenset(trial.casualties.faulty | trial.main.interrupted)
            extras["crashed_outputs"] = trial.casualties.outputs if crashed is None else crashed.copy
        return extras

    def _inputs(self) -> dict[int, dict[str, Any]]:
        network = self.network.whole
        return dict(
            zip(network.node_ids.tolist(), rows(network.node_data, np.arange(len(network))), strict=True)
        )

    def _ports(self, wiring: Wiring) -> dict[int, dict[int, int]]:
        """With ids, a node calls each neighbour by its id."""
        network = self.network.whole
        ids, offsets = network.node_ids, network.offsets.tolist()
        ports = {}
        for id, (start, stop) in zip(ids.tolist(), pairwise(offsets), strict=True):
            others = ids[network.neighbors[start:stop]].tolist()
            ports[id] = (
                dict(enumerate(wiring.by_port(id, others))) if wiring.anonymous else {v: v for v in others}
            )
        return ports

    def _successor(self) -> dict[int, int]:
        network = self.network.whole
        if (leads_on := network.port_data.get(NEXT, network.port_data.get(OUT))) is None:
            raise InputError("model.oriented: a hook asks for each node's `successor`, which needs this")
        ends = (network.node_ids[end[leads_on]].tolist() for end in (network.owners, network.neighbors))
        return dict(zip(*ends, strict=True))


def _name(hook: Callable[..., Any]) -> str:
    return getattr(hook, "__name__", str(hook))


def graph_on_ids(network: Any) -> Any:
    import networkx as nx

    whole = network.whole
    graph = whole.to_networkx()
    return graph if whole.ids is None else nx.relabel_nodes(graph, dict(enumerate(whole.ids.tolist())))


@contextmanager
def needing_no_directions() -> Iterator[None]:
    """For a user's protocol that does not declare this need."""
    try:
        yield
    except Exception as error:
        if type(error).__name__ == "NetworkXNotImplemented" and "for directed" in str(error):
            raise InputError(
                "model.directed: this protocol needs an undirected graph, since one of its hooks does"
            ) from None
        raise


def numbers(result: Any) -> dict[str, Any]:
    return {} if result is None else dict(result) if isinstance(result, Mapping) else {"value": result}
