"""`distsim --example`: the scenarios that come with the package."""

import re
import shutil
from importlib.util import find_spec
from pathlib import Path

from distsim.errors import InputError, did_you_mean

FIRST = "quickstart"
HINT = "`distsim --example` lists scenarios to start from"


def _folder() -> Path:
    spec = find_spec("distsim_examples")
    if spec is None or spec.origin is None:
        raise InputError("the examples are missing from this installation; install distsim again")
    return Path(spec.origin).parent


def examples() -> dict[str, Path]:
    """By name, with the one to begin with first."""
    paths = sorted(_folder().glob("*.yaml"), key=lambda path: (path.stem != FIRST, path.stem))
    return {path.stem: path for path in paths}


def listing() -> str:
    """An example's first line is a comment that says what it shows."""
    found = examples()
    width = max(map(len, found))
    lines = [
        f"{name:{width}}  {path.read_text('utf-8').splitlines()[0].removeprefix('# ')}"
        for name, path in found.items()
    ]
    return "\n".join([*lines, "", f"To copy one into this folder: distsim --example {FIRST}"])


def copy_example(name: str, destination: Path) -> str:
    """Copies all of its files or none, and returns what to tell the user."""
    found, name = examples(), name.lower().removesuffix(".yaml")
    if name not in found:
        raise InputError(f"there is no example '{name}'. {did_you_mean(name, found)}")
    folder, files = _folder(), _files_of(found[name])
    missing = [
        file for file in files if not (destination / file).exists() and not (destination / file).is_symlink()
    ]
    for file in files:
        if file not in missing and not _is_same(destination / file, folder / file):
            raise InputError(
                f"{file} is already here and differs from the example's, so nothing was copied. "
                "Move it away, or run this in another folder"
            )
    try:
        for file in missing:
            (destination / file).parent.mkdir(parents=True, exist_ok=True)
        for file in missing:
            shutil.copyfile(folder / file, destination / file)
    except OSError as error:
        raise InputError(f"cannot write {error.filename}: {error.strerror}") from None
    done = f"Copied {', '.join(missing)}." if missing else f"{', '.join(files)}: already here, and unchanged."
    return f"{done}\nTo run it: distsim {files[0]}"


def _files_of(scenario: Path) -> list[str]:
    """The scenario, and the programs and data that it names."""
    words = re.findall(r"[\w./-]+\.\w+", scenario.read_text("utf-8"))
    named = [word for word in words if not word.endswith(".yaml") and (scenario.parent / word).is_file()]
    return list(dict.fromkeys([scenario.name, *named]))


def _is_same(one: Path, other: Path) -> bool:
    return one.is_file() and one.read_bytes() == other.read_bytes()
