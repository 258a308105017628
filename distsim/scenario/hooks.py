"""What a program carries to be prepared and judged."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from distsim.errors import InputError
from distsim.model.known import GLOBAL_CONSTANTS
from distsim.model.nodes import Program, is_array_program
from distsim.scenario.document import Document
from distsim.scenario.needs import checked_needs
from distsim.scenario.options import Options, options_of, validate
from distsim.scenario.schema import Model

Hook = Callable[..., Any] | None
_JUDGES = "check", "metrics", "reference", "bound", "message_bound", "present"


@dataclass(frozen=True)
class Hooks:
    check: Hook = None
    reference: Hook = None
    metrics: Hook = None
    bound: tuple[str, Callable[..., float]] | None = None
    prepare: Hook = None
    present: Hook = None
    assumes: tuple[str, ...] = ()
    invariant: Hook = None
    watch: Hook = None
    message_bound: tuple[str, Callable[..., float]] | None = None
    model: Mapping[str, Any] = field(default_factory=dict)
    needs: tuple[str, ...] = ()
    arrays: Hook = None
    arrays_if: Hook = None

    @property
    def on_networkx(self) -> list[str]:
        """The names of the judging hooks that take a NetworkX graph."""
        hooks = {name: getattr(self, name) for name in _JUDGES}
        return [name for name, hook in hooks.items() if takes_graph(hook[1] if type(hook) is tuple else hook)]

    def without_judges(self) -> "Hooks":
        """Only what it takes to run the program, and to watch it."""
        left_out: dict[str, Any] = dict.fromkeys((*_JUDGES, "invariant"))
        return replace(self, **left_out)


def takes_graph(hook: Hook) -> bool:
    """Array programs do not, nor do functions that take only keywords."""
    if hook is None or is_array_program(hook):
        return False
    first = next(iter(inspect.signature(hook).parameters.values()), None)
    return first is None or first.kind is not first.KEYWORD_ONLY


def protocol(
    *,
    check: Hook = None,
    reference: Hook = None,
    metrics: Hook = None,
    bound: tuple[str, Callable[..., float]] | None = None,
    prepare: Hook = None,
    present: Hook = None,
    assumes: str | Sequence[str] = (),
    invariant: Hook = None,
    watch: Hook = None,
    message_bound: tuple[str, Callable[..., float]] | None = None,
    model: Mapping[str, Any] | None = None,
    needs: str | Sequence[str] = (),
    arrays: Hook = None,
    arrays_if: Hook = None,
    counting_revision: int = 1,
) -> Callable[[Program], Program]:
    """Give a program the *hooks* that a scenario needs to judge it. The program itself is unchanged.

    Hooks get a NetworkX graph on the ids, in which each node's own name is its `label`, and the outputs by
    id. A hook gets more by having a parameter of that name:

    - `n`, `max_degree`, or any of the program's constants;
    - `inputs`, every node's attributes by id;
    - `faulty`, the ids that crashed or lie;
    - `crashed_outputs`, by id what nodes had put out before they crashed;
    - `ports[id][port]`, the neighbour behind an anonymous node's port;
    - `successor[id]`, the next node of an oriented ring.

    NetworkX is slow on large graphs, so two kinds of hook do without it. `check`, `metrics` and `reference`
    may be array programs, which run uncounted on the shards. And a hook that takes only keywords, such as
    `lambda *, n: n - 1`, gets no graph. It may name the `network`, and `measure`, which runs an array program
    as a metric. Such a `present` returns a function that converts a list of outputs.

    Args:
        check: `check(graph, outputs)` returns None or True to accept. A reason as text, False or a failed
            `assert` rejects.
        reference: `reference(graph)` returns numbers by name, which are shown beside the metrics.
        metrics: `metrics(graph, outputs)` returns numbers by name.
        bound: For the rounds, a formula as text and `function(graph)` for its value.
        prepare: `prepare(graph, **params)` may set node attributes, and returns the program's constants.
        present: `present(graph, outputs)` returns the outputs as they should be stored, as with labels in
            place of ids.
        assumes: What the nodes are given beyond the model. Every trial lists it under `assumptions`.
        invariant: Like `check`, but asked after every round, about each `node.output` so far. It may leave
            out the parameter `graph`.
        watch: Like `metrics`, but recorded after every round. It too may leave out `graph`.
        message_bound: Like `bound`, for the messages.
        model: Defaults for a scenario's `model`, such as `{"oriented": True}`.
        needs: What it cannot do without: "ids", "undirected", "two-way edges" or "own edges". A scenario
            whose `model` takes one of these away is refused.
        arrays: An array program that gives the same outputs and counts as this node program. It runs in its
            place wherever the model allows.
        arrays_if: A hook that says whether `arrays` may run on this input.
        counting_revision: Raise it when the same trial comes to count differently. `--resume` then repeats
            the older trials.

    Examples:
        >>> import distsim
        >>> @distsim.protocol(check=lambda graph, outputs: outputs == dict(graph.degree))
        ... def count_neighbors(node):
        ...     node.broadcast(True)
        ...     return len((yield))
        >>> scenario = {"protocol": count_neighbors, "input": {"generator": "star", "n": 5}}
        >>> distsim.run_scenario(scenario)["points"][0]["trials"][0]["valid"]
        True
    """
    if arrays is not None and not is_array_program(arrays):
        raise TypeError("arrays is the program's array form, so mark it with @distsim.array_program")
    for name, hook in {"prepare": prepare, "present": present, "arrays_if": arrays_if}.items():
        if hook is not None and is_array_program(hook):
            raise TypeError(
                f"{name} cannot be an array program; let it take only keywords, such as `measure`"
            )
    for name, given in {"bound": bound, "message_bound": message_bound}.items():
        if given is not None and not (isinstance(given, tuple) and len(given) == 2 and callable(given[1])):
            raise TypeError(f'{name} is a formula and a function, such as ("n", lambda graph: len(graph))')
    defaults = validate(Model, model, Document(None, "protocol()"), ("model",)).given
    assumed = tuple(assumes) if isinstance(assumes, list | tuple) else (assumes,)
    if not all(isinstance(text, str) for text in assumed):
        raise TypeError('assumes is text or a list of texts, such as "each node knows its parent"')
    hooks = Hooks(
        check,
        reference,
        metrics,
        bound,
        prepare,
        present,
        assumed,
        invariant,
        watch,
        message_bound,
        defaults,
        checked_needs(needs),
        arrays,
        arrays_if,
    )

    def attach(program: Program) -> Program:
        vars(program).update(hooks=hooks, hooked=program, counting_revision=counting_revision)
        return program

    return attach


def hooks_of(program: Callable[..., Any], **overrides: Hook) -> Hooks:
    given: dict[str, Any] = {name: hook for name, hook in overrides.items() if hook}
    if getattr(program, "hooked", None) is not program:  # a wrapper that copied the hooks does more than that
        given["arrays"] = None
    return replace(getattr(program, "hooks", Hooks()), **given)


def with_model_defaults(model: Model, hooks: Hooks, document: Document) -> Model:
    """The model with the protocol's own defaults, where it leaves a key open."""
    if not hooks.model:
        return model
    try:
        return validate(Model, {**hooks.model, **model.given}, document, ("model",))
    except InputError as error:
        raise InputError(f"{error}; the protocol sets {', '.join(hooks.model)} by default") from None


def params_of(program: Callable[..., Any]) -> type[Options]:
    prepare = hooks_of(program).prepare
    if prepare is None or takes_graph(prepare):
        return options_of(prepare or program, 1, tuple(GLOBAL_CONSTANTS))
    return options_of(prepare, 0, hidden=("network", "measure", *GLOBAL_CONSTANTS))
