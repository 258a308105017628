"""The constants of the whole network that a program gets by naming them as parameters."""

import inspect
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

GLOBAL_CONSTANTS: dict[str, Callable[[Any], int]] = {
    "n": len,
    "max_degree": lambda network: network.max_degree,
}


def with_known(
    program: Callable[..., Any],
    params: Mapping[str, Any],
    value_of: Callable[[str], int],
    only_required: bool = False,
) -> dict[str, Any]:
    """The params, with each such constant that the program names, and that is missing or None."""
    filled = dict(params)
    for name, parameter in list(signature_of(program).parameters.items())[1:]:
        if name not in GLOBAL_CONSTANTS:
            continue
        if only_required:
            is_open = name not in filled and parameter.default is parameter.empty
        else:
            is_open = filled.get(name) is None and parameter.default in (parameter.empty, None)
        if is_open:
            filled[name] = value_of(name)
    return filled


def signature_of(program: Callable[..., Any]) -> inspect.Signature:
    """Every node asks for a sub-routine's, and working one out is slow."""
    return _remembered(program) if inspect.isfunction(program) else inspect.signature(program)


_remembered = lru_cache(maxsize=64)(inspect.signature)
