"""Finds calls that do nothing because their `yield` or `yield from` is missing, before a program runs.

It reads the compiled code of the program and of the user's functions that it names, so it needs no source.
"""

import dis
import inspect
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import pairwise
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

from distsim.errors import RunError
from distsim.user_code import LIBRARY_FOLDERS, show_line

_LOADS = "LOAD_GLOBAL", "LOAD_DEREF", "LOAD_FAST"
_ATTRIBUTES = "LOAD_ATTR", "LOAD_METHOD"
_BOOKKEEPING = "PUSH_NULL", "KW_NAMES", "EXTENDED_ARG", "NOP"


class _Dropped(NamedTuple):
    """A call of a dotted name, whose result is thrown away."""

    names: tuple[str, ...]
    is_global: bool
    line: int


def check_yields(program: Callable[..., Any]) -> None:
    inner = inspect.unwrap(program)
    functions: list[Any] = [each for each in (getattr(inner, "func", inner), program) if _is_users(each)]
    if not functions:
        return
    node_names = {"node", "nodes", *functions[0].__code__.co_varnames[:1]}
    for function in functions:
        cells, codes = _cells(function), list(_nested(function.__code__))
        sole = function.__code__.co_varnames[: function.__code__.co_argcount == 1]
        for code in codes:
            for call in _dropped_calls(code):
                text, head = ".".join(call.names), call.names[0]
                if call.names[1:] == ("sleep",) and not call.is_global:
                    if head in node_names or (head in sole and inspect.isgeneratorfunction(function)):
                        raise _mistake(text, "yield", code, call)
                elif (
                    call.names[1:] in (("call",), ("barrier",)) and not call.is_global and head in node_names
                ) or _makes_generator(call, function, cells, codes):
                    raise _mistake(text, "yield from", code, call)
        names = dict.fromkeys(name for code in codes for name in code.co_names)
        named = [*map(function.__globals__.get, names), *cells.values()]
        named += [vars(each).get(name) for each in named if isinstance(each, ModuleType) for name in names]
        functions += dict.fromkeys(each for each in named if _is_users(each) and each not in functions)


def _mistake(text: str, keyword: str, code: CodeType, call: _Dropped) -> RunError:
    return RunError(
        f"`{text}(...)` alone does nothing; write `{keyword} {text}(...)`\n"
        f"  at {show_line(code.co_filename, call.line)}"
    )


def _makes_generator(call: _Dropped, function: Any, cells: dict[str, Any], codes: list[CodeType]) -> bool:
    head, *attributes = call.names
    bindings = sum(_bindings(code).count(head) for code in codes)
    if not call.is_global and bindings:  # a local name is known only if one `def` alone gives it its value
        inner = [code for code in codes[1:] if code.co_name == head and _is_undecorated(code, codes)]
        is_known = bindings == len(inner) == 1 and not attributes
        return is_known and bool(inner[0].co_flags & inspect.CO_GENERATOR)
    value = (function.__globals__ if call.is_global else cells).get(head)
    for name in attributes:
        value = vars(value).get(name) if isinstance(value, ModuleType) else None
    return inspect.isgeneratorfunction(value)


def _is_undecorated(inner: CodeType, codes: list[CodeType]) -> bool:
    outer = next(code for code in codes if any(each is inner for each in code.co_consts))
    steps = iter(dis.get_instructions(outer))
    next(step for step in steps if step.argval is inner)
    return next(step for step in steps if step.opname.startswith(("STORE", "CALL"))).opname[0] == "S"


def _is_users(value: Any) -> bool:
    return (
        type(value) is FunctionType
        and str(value.__globals__.get("__name__")).partition(".")[0] not in ("distsim", "distsim_protocols")
        and not value.__code__.co_filename.startswith((*LIBRARY_FOLDERS, "<frozen"))
    )


def _cells(function: FunctionType) -> dict[str, Any]:
    cells = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not assigned yet
            cells[name] = cell.cell_contents
    return cells


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


@lru_cache(maxsize=1024)
def _bindings(code: CodeType) -> list[str]:
    """Each parameter, and each assignment to a variable."""
    names = list(code.co_varnames[: code.co_argcount + code.co_kwonlyargcount])
    for step in dis.get_instructions(code):
        if step.opname.startswith(("STORE_FAST", "STORE_DEREF")):
            names += step.argval if isinstance(step.argval, tuple) else [step.argval]
    return names


@lru_cache(maxsize=1024)
def _dropped_calls(code: CodeType) -> list[_Dropped]:
    """What is called is computed by the instructions that start where the call does, and end before it."""
    calls, by_start = [], defaultdict[Any, list[Any]](list)
    steps: Any = dis.get_instructions(code)
    for step, following in pairwise(steps):
        place = step.positions
        here = by_start[place.lineno, place.col_offset]
        if step.opname.startswith("CALL") and following.opname == "POP_TOP" and place.col_offset is not None:
            chain = [each for each in here if each.positions != place and each.opname not in _BOOKKEEPING]
            is_dotted = all(each.opname in _ATTRIBUTES for each in chain[1:])
            if chain and chain[0].opname.startswith(_LOADS) and is_dotted:
                names = tuple(str(each.argval) for each in chain)
                calls.append(_Dropped(names, chain[0].opname == "LOAD_GLOBAL", place.lineno))
        here.append(step)
    return calls
