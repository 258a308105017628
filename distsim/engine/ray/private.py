"""Starts a Ray of our own, which stays on this machine and leaves nothing behind."""

import json
import logging
import os
import secrets
import site
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil

from distsim.engine.ray import internals
from distsim.engine.ray.sweeper import sweeping
from distsim.errors import RunError
from distsim.limits import usable_cpus

# Under `uv run`, Ray would otherwise upload the working folder and rebuild the environment.
NO_UV_UPLOAD = {"RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0"}
_HOME_VARIABLES = "HOME", "USERPROFILE"
_REAL_HOME = "DISTSIM_REAL_HOME"
_LONGEST_FOLDER = 32  # bytes; Ray adds some 70 for a socket, whose path may have 103 on macOS
_SHORT_FOLDERS = "/tmp", "/var/tmp", "/dev/shm"

_raylets: list[psutil.Process] = []  # a process has one connection to Ray, so this is global too


def is_running() -> bool:
    return bool(_raylets)


def has_died() -> bool:
    try:
        return any(not each.is_running() or each.status() == psutil.STATUS_ZOMBIE for each in _raylets)
    except psutil.NoSuchProcess:
        return True


def start(stack: ExitStack) -> None:
    try:
        settings = _scratch(stack)
    except OSError as error:
        raise RunError(f"a local Ray needs a temporary folder: {error}. Set TMPDIR") from None
    with environment(settings):
        import ray

        stack.enter_context(internals.kept_on_loopback())
        cpus = max(1, min(usable_cpus(), internals.detected_cpus()))
        before = set(psutil.Process().children())
        stack.enter_context(internals.raylet_news_to_log())
        stack.callback(ray.shutdown)
        try:
            ray.init(
                address="local",
                num_cpus=cpus,
                include_dashboard=False,
                logging_level=logging.ERROR,
                job_config=internals.job_config(),
            )
        except Exception as error:
            raise RunError(f"a local Ray could not be started: {error}") from error
    stack.callback(_raylets.clear)
    for child in set(psutil.Process().children()) - before:
        with suppress(psutil.Error):
            if child.name().startswith("raylet"):
                _raylets.append(child)


def restore_home() -> None:
    """In a worker of a private Ray, let `~` be the user's home again."""
    _set(json.loads(os.environ.get(_REAL_HOME, "{}")))


@contextmanager
def environment(settings: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in settings}
    _set(settings)
    try:
        yield
    finally:
        _set(before)


def _set(settings: Mapping[str, str | None]) -> None:
    for name, value in settings.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value


def _scratch(stack: ExitStack) -> dict[str, str]:
    """One folder serves as Ray's home and holds its token, logs and spill. Gives Ray's environment."""
    home = Path(tempfile.mkdtemp(prefix="distsim-", dir=os.environ.get("RAY_TMPDIR") or None)).absolute()
    folders, reached_by = [home], home
    short = next((each for each in _SHORT_FOLDERS if os.access(each, os.W_OK)), None)
    if short and len(os.fsencode(home)) > _LONGEST_FOLDER:  # the files still go where the user wants them
        folders.append(Path(tempfile.mkdtemp(prefix="distsim-", dir=short)))
        reached_by = folders[-1] / "t"
    mark = stack.enter_context(sweeping(*map(str, folders)))
    if reached_by != home:
        reached_by.symlink_to(home)
    (home / internals.BOOTSTRAP_FILE).write_text("{}")
    (home / ".ray").mkdir(mode=0o700)
    (home / ".ray" / "auth_token").touch(mode=0o600)
    (home / ".ray" / "auth_token").write_text(secrets.token_hex(32))
    return {
        **dict.fromkeys(_HOME_VARIABLES, str(home)),
        _REAL_HOME: json.dumps({name: os.environ.get(name) for name in _HOME_VARIABLES}),
        "PYTHONUSERBASE": site.getuserbase(),  # workers still find packages installed with --user
        "RAY_TMPDIR": str(reached_by),
        "RAY_USAGE_STATS_ENABLED": "0",
        internals.CLUSTER_SWITCH: "0",
        **NO_UV_UPLOAD,
        **mark,
    }
