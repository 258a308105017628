"""Pickles a user's code so that a process without the user's files can run it."""

import sys
from functools import lru_cache
from types import ModuleType
from typing import Any

import cloudpickle

from distsim.engine.shard import LIBRARY_FOLDERS
from distsim.errors import InputError

_INSTALLED_EVERYWHERE = ("distsim", "distsim_protocols", "__main__")


def ship(value: Any) -> bytes:
    """Installed code goes by name, and all other code by value, with a copy of its globals."""
    modules = _users_modules(len(sys.modules))
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(value)
    except Exception as error:
        raise InputError(f"the program, or something that it refers to, cannot be pickled: {error}") from None
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


@lru_cache(maxsize=1)
def _users_modules(_module_count: int) -> list[ModuleType]:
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
