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
    """Give a program what a scenario needs to judge it. The program itself is returned unchanged.

    Hooks get a NetworkX graph on the ids 0 to n-1, where each node's own name is its `label`, and the
    outputs by id. They also get `n`, `max_degree` or the program's constants if they name them;
    and so too `inputs`, every node's attributes by id, and `faulty`, the ids that crashed or lie;
    `crashed_outputs`, by id what nodes had put out before they crashed;
    `ports[id][port]`, the neighbour behind an anonymous node's port; and an oriented ring's `successor[id]`.

    - `check(graph, outputs)` returns None or True to accept; a reason, False or a failed assert rejects.
    - `invariant(graph, outputs)` is the same, but after every round, with each `node.output` so far.
    - `watch(graph, outputs)` returns numbers by name after every round. These two may leave out `graph`.
    - `metrics(graph, outputs)` and `reference(graph)` return numbers by name, shown side by side.
    - `bound` is a formula as text, and `function(graph)` for its value. So is `message_bound`.
    - `prepare(graph, **params)` may set node attributes, and returns the program's constants.
    - `present(graph, outputs)` returns the outputs by id as they should be stored, with labels for ids.
    - `assumes` says what the nodes are given beyond the model. Every trial lists it under `assumptions`.
    - `model` gives the keys of a scenario's `model` that it needs, as defaults: `{"oriented": True}`.
    - `needs` names what it cannot do without: "ids", "undirected", "two-way edges" or "own edges".
      A scenario whose `model` takes one of these away is refused.
    - `arrays` is an array program that gives the same outputs and counts as this node program. It runs in
      its place where the model allows, and where the hook `arrays_if`, if there is one, returns true.
    - `counting_revision` is to be raised when the same trial counts differently; `--resume` then repeats it.

    NetworkX is slow on large graphs, so two kinds of hook do without it:

    - `check`, `metrics` and `reference` may be array programs, which run uncounted on the shards. The first
      two get `(nodes, outputs)`. A checker returns whether each node is right, or a dict of such arrays by
      requirement. The others return arrays by name, which are added up, or pairs such as `("max", array)`.
    - A hook that takes only keywords, such as `lambda *, n: n - 1`, gets no graph. It may name the
      `network`, and `measure`, which runs an array program as a metric and returns its numbers. Such a
      `present` returns a function that converts a list of outputs.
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
