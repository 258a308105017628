"""A user's `@compiled` function: the same machine code at every size, with checked indices."""

import ctypes
import inspect
import warnings
from collections.abc import Callable, Hashable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache, update_wrapper
from types import CodeType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core import compiler, compiler_machinery, errors, ir, untyped_passes

from distsim.user_code import Line, raised_in

_lines: dict[Line, int] = {}  # of all compiled functions, numbered
_running_line = ctypes.c_int64()  # machine code has no traceback, so it keeps its line's number here
_UNSUPPORTED = errors.NumbaError, getattr(errors, "UnsupportedBytecodeError", errors.NumbaError)


class UserLoop:
    """Its machine code never goes to disk, where it would outlive the constants that it was made from."""

    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function)
        self.function = function

    def __reduce__(self) -> tuple[Any, ...]:
        return UserLoop, (self.function,)

    def __get__(self, instance: Any, owner: type | None = None) -> Any:
        return self if instance is None else lambda *args, **keywords: self(instance, *args, **keywords)

    def __call__(self, *args: Any, **keywords: Any) -> Any:
        return self._code().run(args, keywords)

    @property
    def _numba_type_(self) -> Any:
        """Lets one such function call another."""
        return numba.typeof(self._code().dispatcher)

    def _code(self) -> "_MachineCode":
        return _machine_code(_Source(_fingerprint(self, (), ()), self.function))


@dataclass(frozen=True)
class _Source:
    """Equal for functions that compile alike, such as the copies that an actor gets with each stage."""

    fingerprint: Hashable
    function: Callable[..., Any] = field(compare=False)


class _MachineCode:
    def __init__(self, function: Callable[..., Any]) -> None:
        self.dispatcher = numba.njit(function, nogil=True, boundscheck=True, pipeline_class=_Compiler)
        self._function = function
        self._refused: set[tuple[Any, ...]] = set()  # types of arguments

    def run(self, args: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        if not self._refused or _types(args, keywords) not in self._refused:
            _running_line.value = 0
            try:
                return self.dispatcher(*args, **keywords)
            except _UNSUPPORTED as error:
                self._refused.add(_types(args, keywords))
                self._warn(error)
            except Exception as error:
                if raised_in(error, "distsim") and _running_line.value:
                    _raise_at(list(_lines)[_running_line.value - 1], self._function.__name__, error)
                raise
        return self._function(*args, **keywords)

    def _warn(self, error: Exception) -> None:
        lines = (line for line in str(error).splitlines() if line.strip() and "nopython mode" not in line)
        text = f"Numba cannot compile {self._function.__name__}, so it runs as Python: {next(lines, '')}"
        code = self._function.__code__
        warnings.warn_explicit(text, UserWarning, code.co_filename, code.co_firstlineno)


@lru_cache(maxsize=256)
def _machine_code(source: _Source) -> _MachineCode:
    return _MachineCode(source.function)


def _types(args: tuple[Any, ...], keywords: dict[str, Any]) -> tuple[Any, ...]:
    return tuple(
        (each.dtype, each.ndim) if isinstance(each, np.ndarray) else type(each)
        for each in (*args, *keywords.values())
    )


def _fingerprint(value: Any, names: tuple[str, ...], around: tuple[Any, ...]) -> Any:
    """Numba makes constants of all that a function refers to, so a change to any needs new machine code.

    `names` are those in the function's code, and `around` holds the functions and modules that led here.
    """
    if isinstance(value, UserLoop):
        value = value.function
        if value in around:
            return value.__name__
        names, parts = tuple(_names_in(value.__code__)), [value.__defaults__]
        parts += [value.__globals__.get(name) for name in names]
        for cell in value.__closure__ or ():
            with suppress(ValueError):  # it is not filled yet
                parts.append(cell.cell_contents)
        return value.__code__, value.__code__.co_filename, _fingerprint(tuple(parts), names, (*around, value))
    if isinstance(value, ModuleType):
        parts = [] if value in around else [vars(value).get(name) for name in names]
        return _fingerprint(tuple(parts), names, (*around, value))
    if isinstance(value, tuple):
        return type(value), *(each if each is None else _fingerprint(each, names, around) for each in value)
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, hash(value.tobytes())
    return value if callable(value) and isinstance(value, Hashable) else (type(value), repr(value))


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in filter(inspect.iscode, code.co_consts):
        yield from _names_in(inner)


def _raise_at(line: Line, name: str, error: Exception) -> None:
    """Adds the user's line to the traceback."""
    code = compile("raise error", line[0], "exec").replace(co_firstlineno=line[1], co_name=name)
    exec(code, {"error": error})


@numba.extending.intrinsic
def _enter_line(_typing: Any, number: Any) -> Any:
    def store(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        address = context.get_constant(numba.uintp, ctypes.addressof(_running_line))
        builder.store(args[0], builder.inttoptr(address, args[0].type.as_pointer()))
        return context.get_dummy_value()

    return numba.void(numba.int64), store


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=False)
class _EnterLines(compiler_machinery.FunctionPass):
    """Puts `_enter_line` before each line, and after each call, which may have entered other lines."""

    _name = "distsim_enter_lines"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            statements, block.body, entered = block.body, [], None
            for statement in statements:
                operation = getattr(getattr(statement, "value", None), "op", None)
                can_fail = operation not in (None, "phi") or isinstance(
                    statement, ir.SetItem | ir.StaticSetItem
                )
                if can_fail and entered != statement.loc.line:
                    block.body += _entering(block.scope, statement.loc)
                    entered = statement.loc.line
                block.body.append(statement)
                entered = None if operation == "call" else entered
        return True


def _entering(scope: Any, loc: Any) -> list[Any]:
    enter, number, result = (scope.make_temp(loc) for _ in range(3))
    return [
        ir.Assign(ir.Global("_enter_line", _enter_line, loc), enter, loc),
        ir.Assign(ir.Const(_lines.setdefault((loc.filename, loc.line), len(_lines) + 1), loc), number, loc),
        ir.Assign(ir.Expr.call(enter, [number], (), loc), result, loc),
    ]


class _Compiler(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_EnterLines, untyped_passes.ReconstructSSA)
        passes.finalize()
        return [passes]
