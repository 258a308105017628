"""The user's files that a scenario names: finding them, importing them, and noticing when they change."""

import hashlib
import linecache
import sys
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any

from distsim.errors import InputError, did_you_mean
from distsim.model.coins import stable_hash
from distsim.text.input_file import InputFile
from distsim.text.tables.folders import could_be_part
from distsim.user_code import show_line, users_lines


class UserFiles:
    """Paths are relative to the scenario's folder, or failing that to the working folder."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._modules: dict[Path, types.ModuleType] = {}
        self.digests: dict[str, str] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_modules": {}}  # another process imports them anew

    def find(self, name: str, folder_too: bool = False) -> Path:
        try:
            candidates = self._folder / Path(name).expanduser(), Path(name)
            path = next(
                (path for path in candidates if path.is_file() or (folder_too and path.is_dir())), None
            )
            if path is None:
                raise InputError(_missing(candidates[0]))
            if name not in self.digests:
                self.digests[name] = _digest(path)
        except (OSError, RuntimeError) as error:
            raise InputError(f"cannot read {name}: {getattr(error, 'strerror', error)}") from None
        return path

    def load(self, reference: Any) -> Any:
        """The object that `my_file.py:name` refers to. From Python, it may be given itself."""
        if not isinstance(reference, str):
            return reference
        file, _, name = reference.rpartition(":")
        if not file.endswith(".py") or not name.isidentifier():
            raise InputError(f"expected my_file.py:my_function, got '{reference}'")
        path = self.find(file).resolve()
        if path not in self._modules:
            self._modules[path] = _import(path)
        defined = {key: value for key, value in vars(self._modules[path]).items() if callable(value)}
        if name not in defined:
            raise InputError(f"{file} defines no function '{name}'. {did_you_mean(name, defined)}")
        return defined[name]

    def open(self, name: str, notice: Callable[[str], None], encoding: str | None = None) -> InputFile:
        return InputFile(self.find(name, folder_too=True), notice, encoding=encoding)


def _digest(path: Path) -> str:
    if path.is_dir():
        parts = sorted(file for file in path.rglob("*") if file.is_file() and could_be_part(file))
        tables = [(file.relative_to(path).as_posix(), _digest(file)) for file in parts]
        return hashlib.sha256(repr(tables).encode()).hexdigest()
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _missing(path: Path) -> str:
    if path.exists():
        return f"{path} is not a regular file"
    siblings = [each.name for each in path.parent.iterdir()] if path.parent.is_dir() else []
    hint = did_you_mean(path.name, siblings)
    return f"there is no file {path}." + (f" {hint}" if hint.startswith("Did") else "")


def _import(path: Path) -> types.ModuleType:
    # A name of its own, so that a user's random.py or protocols.py shadows nothing.
    module = types.ModuleType(f"_distsim_user_{stable_hash(str(path)):x}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    linecache.cache.pop(str(path), None)  # the file may have been edited since an earlier run
    # The folder stays on the path, since a function may import a file beside it only when it runs.
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    try:
        exec(compile(InputFile(path).text, path, "exec", dont_inherit=True), vars(module))
    except (InputError, KeyboardInterrupt):
        raise
    except SyntaxError as error:
        raise InputError(
            f"{show_line(error.filename or str(path), error.lineno or 1)}\n  {error.msg}"
        ) from None
    except BaseException as error:
        raise InputError(f"{users_lines(error)}\n  {type(error).__name__}: {error}") from error
    return module
