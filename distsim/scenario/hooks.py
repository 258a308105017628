"""What a program carries to be prepared and judged."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from distsim.errors import InputError
from distsim.model.known import GLOBAL_CONSTANTS
from distsim.model.nodes import Program
from distsim.scenario.document import Document
from distsim.scenario.needs import checked_needs
from distsim.scenario.options import Options, options_of, validate
from distsim.scenario.schema import Model

Hook = Callable[..., Any] | None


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

    def without_judges(self) -> "Hooks":
        """Only what it takes to run the program, and to watch it."""
        return Hooks(
            prepare=self.prepare, assumes=self.assumes, watch=self.watch, model=self.model, needs=self.needs
        )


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
    """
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
    )

    def attach(program: Program) -> Program:
        program.hooks = hooks  # type: ignore[attr-defined]
        return program

    return attach


def hooks_of(program: Callable[..., Any], **overrides: Hook) -> Hooks:
    given: dict[str, Any] = {name: hook for name, hook in overrides.items() if hook}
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
    return options_of(hooks_of(program).prepare or program, 1, tuple(GLOBAL_CONSTANTS))
