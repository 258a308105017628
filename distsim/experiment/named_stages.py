"""`trial.run(network, "luby-mis")`: an installed protocol as a stage of another one."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from distsim.engine.stage import Stage
from distsim.engine.trial import Trial, execution_of, run_stage
from distsim.errors import InputError, RunError, did_you_mean
from distsim.experiment.protocol import Setup
from distsim.experiment.single_program import SingleProgram
from distsim.graphs.kind import GRAPHS
from distsim.model.arrangement import both_ways, oriented
from distsim.network.graph import Network
from distsim.scenario.document import Document
from distsim.scenario.needs import require_needs
from distsim.scenario.options import arguments, validate
from distsim.scenario.registry import Definition, define, installed, load_installed
from distsim.scenario.schema import Model
from distsim.scenario.user_files import UserFiles


def run_named(trial: Trial, name: str, stage: Stage) -> Any:
    """The stage's `constants` are the protocol's params, as a scenario would give them."""
    call, execution = Document(None, "trial.run()"), execution_of(trial)
    if name not in installed():
        raise call.error(("program",), f"there is no protocol '{name}'. {did_you_mean(name, installed())}")
    definition = define(name, load_installed(name))
    if definition.input_kind is not GRAPHS or not isinstance(stage.network, Network):
        raise call.error(("program",), f"a protocol runs as a stage on a whole graph, and {name} cannot here")
    conditions = execution.conditions
    model = {
        "anonymous": conditions.anonymous,
        "clique": conditions.clique,
        "directed": stage.network.is_directed,
    }
    require_needs(name, definition.hooks.needs, Model.model_construct(**model), stage.network)  # type: ignore[arg-type]
    params = arguments(validate(definition.params, stage.constants, call, ("constants",)))
    setup = Setup(execution.backend, trial.coins.seed, conditions, UserFiles(Path()), lambda text: None)
    stage = replace(stage, name=name if stage.name == "main" else stage.name)
    return (_with_stages if definition.has_stages else _single)(trial, definition, setup, params, stage)


def _single(trial: Trial, definition: Definition, setup: Setup, params: dict[str, Any], stage: Stage) -> Any:
    hooks, network = definition.hooks.without_judges(), stage.network
    assert isinstance(network, Network)
    network = both_ways(network) if hooks.model.get("directed") else network
    if hooks.model.get("oriented"):
        network = oriented(network)
        trial.assume("all nodes agree on the ring's direction")
    ready = SingleProgram(definition.target, hooks, network, setup, params)
    for text in hooks.assumes:
        trial.assume(text)
    own = {"network": ready.network, "program": definition.target, "constants": ready.constants}
    return run_stage(trial, replace(stage, **own, until=hooks.model.get("until")))


def _with_stages(
    trial: Trial, definition: Definition, setup: Setup, params: dict[str, Any], stage: Stage
) -> Any:
    """Returns the outputs of its last stage. Those stages keep their own names."""
    if (
        stage.inputs
        or stage.rounds is not None
        or stage.keep
        or stage.apart
        or stage.copies
        or stage.relay != 1
    ):
        raise InputError(f"trial.run(): {definition.name} has stages of its own, so it takes only a `stream`")
    execution = execution_of(trial)
    with execution.within(stage.stream):
        problem = definition.target(stage.network, setup, **params).run(trial).problem
    if problem and not execution.conditions.faults:
        raise RunError(f"{definition.name} rejects its own output: {problem}")
    return execution.last and execution.last[1]
