"""Pickles a user's code so that a process without the user's files can run it."""

import io
import linecache
import marshal
import operator
import sys
from functools import lru_cache
from types import CodeType, ModuleType
from typing import Any

import cloudpickle

from distsim.errors import InputError
from distsim.model.classes import adopt, token_of
from distsim.user_code import LIBRARY_FOLDERS

_INSTALLED_EVERYWHERE = ("distsim", "distsim_protocols", "__main__")
_CLASSES_SO_FAR = object()


def ship(value: Any) -> bytes:
    """Installed code goes by name, and all other code by value, with a copy of its globals."""
    modules = _users_modules(tuple(sys.modules))
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        stream = io.BytesIO()
        _Pickler(stream).dump(_Parcel(value))
        return stream.getvalue()
    except Exception as error:
        raise InputError(f"the program, or something that it refers to, cannot be pickled: {error}") from None
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


class _Parcel:
    """Unpickles as its value, and then tells the receiving process the tokens of the classes in it."""

    def __init__(self, value: Any) -> None:
        self._value = value

    def __reduce__(self) -> Any:
        return operator.getitem, ((self._value, _CLASSES_SO_FAR), 0)


class _Pickler(cloudpickle.Pickler):
    """Keeps file names and source lines, which cloudpickle drops, so that errors name the user's line."""

    def __init__(self, stream: io.BytesIO) -> None:
        super().__init__(stream)
        self._classes: list[type] = []

    def reducer_override(self, value: Any) -> Any:
        if value is _CLASSES_SO_FAR:
            return adopt, ([(token_of(kind), kind) for kind in self._classes],)
        if isinstance(value, type):
            self._classes.append(value)
        if isinstance(value, CodeType):
            return _load_code, (marshal.dumps(value), linecache.getlines(value.co_filename))
        return super().reducer_override(value)


def _load_code(data: bytes, lines: list[str]) -> CodeType:
    code = marshal.loads(data)
    linecache.cache[code.co_filename] = 0, None, lines, code.co_filename
    return code


@lru_cache(maxsize=1)
def _users_modules(_names: tuple[str, ...]) -> list[ModuleType]:
    return [
        module
        for name, module in list(sys.modules.items())
        if isinstance(module, ModuleType)
        and vars(module).get("__name__") == name
        and name.partition(".")[0] not in _INSTALLED_EVERYWHERE
        and (file := vars(module).get("__file__") or "").endswith(".py")
        and not file.startswith(LIBRARY_FOLDERS)
        and "-packages" not in file
    ]
