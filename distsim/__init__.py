"""distsim: a simulator of synchronous distributed algorithms. What is not in `__all__` is private."""

import importlib
from typing import TYPE_CHECKING, Any

from distsim.version import VERSION

if TYPE_CHECKING:
    from distsim.adapters.derived_graphs import on_line_graph, on_power_graph
    from distsim.adapters.events import EventNode, event_driven
    from distsim.adapters.relaying import relayed
    from distsim.api import run_scenario, simulate
    from distsim.compiling import compiled
    from distsim.counterexample import find_counterexample
    from distsim.engine.kept import Kept
    from distsim.engine.trial import Trial
    from distsim.errors import InputError, RunError
    from distsim.experiment.estimates import format_estimate
    from distsim.experiment.protocol import Findings, Outcome, Protocol, Setup
    from distsim.input_kind import InputKind
    from distsim.limits import require_memory
    from distsim.locality import check_locality
    from distsim.model.inbox import Inbox
    from distsim.model.node import Node
    from distsim.model.nodes import Nodes, array_program
    from distsim.network.graph import Network
    from distsim.network.sharded import ShardedNetwork
    from distsim.scenario.hooks import protocol
    from distsim.text.input_file import InputFile
    from distsim.text.parquet_table import ParquetTable

__version__ = VERSION
__all__ = [
    "EventNode",
    "Findings",
    "Inbox",
    "InputError",
    "InputFile",
    "InputKind",
    "Kept",
    "Network",
    "Node",
    "Nodes",
    "Outcome",
    "ParquetTable",
    "Protocol",
    "RunError",
    "Setup",
    "ShardedNetwork",
    "Trial",
    "array_program",
    "check_locality",
    "compiled",
    "event_driven",
    "find_counterexample",
    "format_estimate",
    "on_line_graph",
    "on_power_graph",
    "protocol",
    "relayed",
    "require_memory",
    "run_scenario",
    "simulate",
]

# Names load on first use, which keeps `--help` and every actor's start quick.
_HOMES = {
    "adapters.derived_graphs": ("on_line_graph", "on_power_graph"),
    "api": ("run_scenario", "simulate"),
    "compiling": ("compiled",),
    "engine.kept": ("Kept",),
    "adapters.relaying": ("relayed",),
    "network.sharded": ("ShardedNetwork",),
    "engine.trial": ("Trial",),
    "errors": ("InputError", "RunError"),
    "scenario.hooks": ("protocol",),
    "experiment.estimates": ("format_estimate",),
    "experiment.protocol": ("Findings", "Outcome", "Protocol", "Setup"),
    "text.input_file": ("InputFile",),
    "text.parquet_table": ("ParquetTable",),
    "input_kind": ("InputKind",),
    "limits": ("require_memory",),
    "locality": ("check_locality",),
    "counterexample": ("find_counterexample",),
    "adapters.events": ("EventNode", "event_driven"),
    "model.inbox": ("Inbox",),
    "network.graph": ("Network",),
    "model.node": ("Node",),
    "model.nodes": ("Nodes", "array_program"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(importlib.import_module(f"distsim.{home}"), name)
        raise AttributeError(f"module 'distsim' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
