"""Claims a results folder: a new one, or an unfinished one whose scenario and files have not changed."""

import itertools
import os
import platform
import re
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from distsim.errors import InputError
from distsim.scenario.direct import scenario_text
from distsim.scenario.plan import Plan
from distsim.store.export import COUNTEREXAMPLE, PAGE, RESULT, SCENARIO, TRACE, TRIALS, replacing
from distsim.store.journal import FORMAT, JOURNAL, Journal
from distsim.store.lock import lock_folder
from distsim.store.saved import SAVED, has_checkpoint
from distsim.version import VERSION

_RESULTS = Path("results")
_OUR_FILES = (
    RESULT,
    TRIALS,
    TRACE,
    PAGE,
    "figures",
    "solution.csv",
    "solution.sol",
    "solution",
    SAVED,
)
_MAY_CHANGE = ("engine", "report", "figures")  # where a run happens and what is drawn, never a result
_LIBRARIES = ("numpy", "scipy", "networkx", "msgpack", "highspy", "ray")


def default_folder(name: str, resume: bool) -> Path:
    if resume:
        ours = re.compile(rf"{re.escape(name)}-\d{{8}}-\d{{6}}(-\d+)?")
        earlier = [path for path in _RESULTS.glob(f"*/{JOURNAL}") if ours.fullmatch(path.parent.name)]
        if not earlier:
            raise InputError(
                f"there is no run of '{name}' under {_RESULTS}/ to resume; name its folder with --out"
            )
        return max(earlier, key=lambda path: path.stat().st_mtime).parent
    stem = f"{name}-{time.strftime('%Y%m%d-%H%M%S')}"
    for attempt in itertools.count(1):
        folder = _RESULTS / (stem if attempt == 1 else f"{stem}-{attempt}")
        with suppress(FileExistsError):
            _make(folder, exist_ok=False)
            break
    return folder


@contextmanager
def claim(folder: Path, plan: Plan, resume: bool) -> Iterator[Journal]:
    """Locks the folder. A run that fails before it has a result leaves at most its error's replay."""
    _make(folder, exist_ok=True)
    lock = lock_folder(folder)
    fresh = None
    try:
        journal = Journal(folder)
        if journal.error and not _is_worth_keeping(journal):  # the mended program may use the same folder
            _discard(folder, PAGE)
            journal = Journal(folder)
        if resume and journal.header:
            _check_unchanged(journal, plan, folder)
            _set_aside_other_counts(journal, plan, folder)
        elif journal.header or _holds_results(folder):
            raise InputError(
                f"{folder} already holds results; choose another --out, or --resume an unfinished run"
            )
        else:
            fresh = journal
            total = sum(point.scenario.trials for point in plan.points)
            journal.append(
                type="run",
                format=FORMAT,
                scenario=plan.scenario,
                versions=_versions(),
                files=plan.files.digests,
                points=len(plan.points),
                trials=total,
                scenario_file=plan.figures.file
                and os.path.relpath(Path(plan.figures.file).resolve(), folder.resolve()),
            )
        yield journal
    finally:
        is_empty = fresh and not fresh.error and not _is_worth_keeping(fresh)
        with suppress(OSError):
            if is_empty:
                _discard(folder)
            Path(lock.lock_file).unlink()
        lock.release()
        with suppress(OSError):
            if is_empty:
                folder.rmdir()


@contextmanager
def keeping_scenario(folder: Path, plan: Plan, resume: bool) -> Iterator[None]:
    """A run that had no scenario file leaves one, once it is through."""
    path = folder / SCENARIO
    if path.exists() and not (resume and (folder / JOURNAL).exists()):
        raise InputError(f"{folder} already holds a {SCENARIO}; choose another --out")
    yield
    if not path.exists():
        with replacing(path) as stream:
            stream.write(scenario_text(plan))


def require_unused(folder: Path) -> None:
    """For a search, which should not find out at its end."""
    if _holds_results(folder, JOURNAL, COUNTEREXAMPLE):
        raise InputError(f"{folder} already holds results; choose another --out")
    if not next(each for each in (folder, *folder.parents) if each.exists()).is_dir():
        raise InputError(f"cannot make the results folder {folder}: a file is in the way")


def _holds_results(folder: Path, *more: str) -> bool:
    """A point's solution in parts would replace the whole folder of its name."""
    in_parts = (path for path in folder.glob("solution-*") if re.fullmatch(r"solution-\d+", path.name))
    return any((folder / name).exists() for name in (*_OUR_FILES, *more)) or any(in_parts)


def _is_worth_keeping(journal: Journal) -> bool:
    """A saved LP is, solved or not, if the run was cut short and not refused."""
    folder = journal.path.parent
    is_saved = (journal.points and (folder / SAVED).exists()) or has_checkpoint(folder)
    return bool(journal.trials or (is_saved and not isinstance(sys.exception(), InputError)))


def _discard(folder: Path, *more: str) -> None:
    for name in (JOURNAL, TRACE, *more):
        (folder / name).unlink(missing_ok=True)
    shutil.rmtree(folder / SAVED, ignore_errors=True)


def _make(folder: Path, exist_ok: bool) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=exist_ok)
    except OSError as error:
        if isinstance(error, FileExistsError) and not exist_ok and folder.is_dir():
            raise
        raise InputError(f"cannot make the results folder {folder}: {error.strerror}") from None


def _check_unchanged(journal: Journal, plan: Plan, folder: Path) -> None:
    before, now = journal.header["scenario"], plan.scenario
    for key in dict.fromkeys([*before, *now]):
        # The order of a sweep's keys is the order of its points.
        reordered = key == "sweep" and list(before.get(key) or ()) != list(now.get(key) or ())
        if key not in _MAY_CHANGE and (before.get(key) != now.get(key) or reordered):
            raise InputError(
                f"cannot resume {folder}: the scenario has changed. "
                f"'{key}' was {_brief(before.get(key))} and is now {_brief(now.get(key))}"
            )
    for name, digest in journal.digests.items():
        plan.files.find(name, folder_too=True)
        if plan.files.digests[name] != digest:
            raise InputError(f"cannot resume {folder}: the file {name} has changed since that run began")
    if changed := [name for name, old in journal.header["versions"].items() if _versions().get(name) != old]:
        plan.notices.append(
            f"the run began with other versions of {', '.join(changed)}; its numbers may differ"
        )


def _set_aside_other_counts(journal: Journal, plan: Plan, folder: Path) -> None:
    """Points that this version counts differently run again, finished ones too, since a fit spans them.

    So do those whose file was read by a version that did not say how, since it may have read another input.
    The same holds for 0.2.0's sharded files, which it said were read "in parts".
    """
    points = [
        index
        for index, record in journal.points.items()
        if record.get("counting_revision", 1) != plan.points[index].definition.counting_revision
        or ("reading" not in record and "file" in map(str.lower, plan.points[index].scenario.input))
        or " as Parquet, in parts" in record.get("reading", "")
    ]
    if not points or journal.is_finished:
        return
    kept = folder / f"earlier-{len(journal.repeats) + 1}"
    kept.mkdir(exist_ok=True)
    solutions = [summary["solution"] for summary in journal.summaries.values() if "solution" in summary]
    stems = {Path(name).stem for name in solutions}
    for path in folder.iterdir():
        if path.is_dir() and path.name in stems:
            shutil.copytree(path, kept / path.name, dirs_exist_ok=True)
        elif path.is_file() and (path.name in (JOURNAL, TRACE) or path.stem in stems):
            shutil.copy2(path, kept)
    names = ", ".join(dict.fromkeys(journal.points[index]["protocol"] for index in points))
    trials = sum(len(journal.records(index)) for index in points)
    notice = (
        f"this run began under a version that counts {names}, or reads its file, differently, so distsim "
        f"{VERSION} runs {len(points):,} of its points again. "
        f"The {trials:,} earlier trials are kept in {kept.name}/"
    )
    record = {"points": points, "kept_in": kept.name, "versions": _versions(), "notice": notice}
    journal.append(type="repeat", record=record)
    plan.notices.append(notice)


def _brief(value: Any) -> str:
    return "absent" if value is None else str(value)[:200]


def _versions() -> dict[str, str]:
    versions = {"distsim": VERSION, "python": platform.python_version()}
    for library in _LIBRARIES:
        with suppress(PackageNotFoundError):
            versions[library] = version(library)
    return versions
