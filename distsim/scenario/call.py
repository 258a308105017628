"""The point that a call from Python stands for, as in `simulate(graph, program)`."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from distsim.graphs.kind import GRAPHS
from distsim.network.graph import Network
from distsim.scenario.conditions import require_delays_to_reorder, with_functions
from distsim.scenario.document import Document
from distsim.scenario.hooks import hooks_of, with_model_defaults
from distsim.scenario.inputs import Input
from distsim.scenario.options import Options, arguments, validate
from distsim.scenario.plan import Point
from distsim.scenario.registry import Definition, find_protocol, has_stages
from distsim.scenario.schema import Engine, FaultOptions, Model, Scenario
from distsim.scenario.user_files import UserFiles


def point_of_call(
    caller: str,
    graph: Any,
    protocol: Any,
    params: Mapping[str, Any] | None,
    seed: int,
    *,
    model: Mapping[str, Any] | None = None,
    engine: Mapping[str, Any] | None = None,
    faults: Mapping[str, Any] | None = None,
    **keys: Any,
) -> Point:
    """`keys` are further keys of a scenario. The hooks that judge a single program are left out."""
    call, files = Document(None, f"{caller}()"), UserFiles(Path())
    scenario = validate(Scenario, {"protocol": protocol, "input": {}, **keys}, call)
    if isinstance(protocol, str) or has_stages(protocol):
        definition = find_protocol(scenario, files, call)
        params = arguments(validate(definition.params, params, call, ("params",)))
    else:  # a function takes its arguments as they are
        hooks = hooks_of(protocol, watch=files.load(scenario.watch))
        definition = Definition(
            getattr(protocol, "__name__", "the program"), "", GRAPHS, Options, protocol, hooks
        )
    if definition.input_kind is not GRAPHS:
        cause = (
            f"{definition.name} takes a {definition.input_kind.name}, not a graph, so it needs run_scenario"
        )
        raise call.error(("program",), cause)
    own_model = with_model_defaults(validate(Model, model, call), definition.hooks, call)
    own_model, own_faults = with_functions(
        own_model, validate(FaultOptions, faults, call, ("faults",)), files, call
    )
    require_delays_to_reorder(own_faults, call)
    sections = {"model": own_model, "faults": own_faults, "engine": validate(Engine, engine, call)}
    network = _as_network(graph, own_model.directed)
    return Point(
        0,
        {},
        scenario.model_copy(update=sections),
        call,
        replace(definition, hooks=definition.hooks.without_judges()),
        dict(params or {}),
        Input(None, lambda notice: network),
        seed,
        files,
    )


def _as_network(graph: Any, directed: bool) -> Network:
    if isinstance(graph, Network):
        return graph
    network = Network.from_networkx(graph, directed)
    if graph.is_directed() and not directed:
        warnings.warn("the graph's directions were dropped; directed=True keeps them", stacklevel=4)
    kept = network.link_count if directed and graph.is_directed() else network.edge_count
    if (directed or not graph.is_directed()) and kept != graph.number_of_edges():
        warnings.warn("a network is simple: loops and repeats were dropped", stacklevel=4)
    return network
