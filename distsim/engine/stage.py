"""One program on one network. A trial is a list of such stages."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from distsim.engine.backend import Inputs
from distsim.engine.forgotten_yields import check_yields
from distsim.errors import InputError, RunError
from distsim.network.sharded import AnyNetwork


@dataclass(frozen=True)
class Stage:
    """`Trial.run` explains each field."""

    network: AnyNetwork
    program: Callable[..., Any]
    constants: Mapping[str, Any] = field(default_factory=dict)
    inputs: Inputs = field(default_factory=dict)
    name: str = "main"
    phases: Sequence[str] = ()
    rounds: int | None = None
    relay: int = 1
    apart: bool = False
    keep: bool = False
    copies: int | None = None
    stream: str = ""
    until: Any = None  # a named protocol's own default for `model.until`

    def check(self) -> None:
        """Refuse what cannot start."""
        program, constants = self.program, self.constants
        name = getattr(program, "__name__", program)
        if inspect.iscoroutinefunction(program) or inspect.isasyncgenfunction(program):
            raise InputError(f"{name} is async; write a plain `def`, in which `yield` ends a round")
        try:
            inspect.signature(program).bind(None, **constants)
        except TypeError as error:
            raise InputError(f"cannot call {name} with a node and {sorted(constants)}: {error}") from None
        check_yields(program)
        for key, values in self.inputs.items():
            if len(values) != len(self.network):
                raise RunError(f"input '{key}' has {len(values)} entries for {len(self.network)} nodes")
