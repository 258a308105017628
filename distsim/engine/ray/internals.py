"""Every private name of Ray's that distsim uses, so that a release without one is refused in one place."""

import logging
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from operator import attrgetter
from pathlib import Path
from typing import Any

from distsim.errors import RunError

CLUSTER_SWITCH = "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"  # at 0 every listener binds loopback, on Linux too
BOOTSTRAP_FILE = "ray_bootstrap_config.yaml"  # in the home folder, it stops requests to cloud metadata
_USAGE_MODULE = "dashboard/modules/usage_stats/usage_stats_head.py"  # looks for that file
_INSTALL_FOLDER = str(Path(__file__).resolve().parents[3])
# The run itself says that an actor died, and how many actors share a CPU.
_EXPLAINED = "A worker died or was killed", "has been marked dead", "worker processes have been started"
_SWITCHES = "ENABLE_RAY_CLUSTER", "RAY_ENABLE_UV_RUN_RUNTIME_ENV"


@contextmanager
def kept_on_loopback() -> Iterator[None]:
    """Ray reads its switches at import and caches its token, and the caller may have imported it long ago."""
    import ray

    with _relied_on():
        from ray._private import ray_constants
        from ray._raylet import AuthenticationTokenLoader  # type: ignore[attr-defined]

        forget_token = AuthenticationTokenLoader.instance().reset_cache
        attrgetter(*_SWITCHES, "env_bool")(ray_constants)
        if ray_constants.ENABLE_RAY_CLUSTERS_ENV_VAR != CLUSTER_SWITCH:
            raise LookupError(f"it does not read {CLUSTER_SWITCH}")
        if BOOTSTRAP_FILE not in (Path(ray.__file__).parent / _USAGE_MODULE).read_text("utf-8"):
            raise LookupError(f"it does not look for {BOOTSTRAP_FILE}")
    try:
        for name in _SWITCHES:
            setattr(ray_constants, name, False)
        forget_token()
        yield
    finally:
        forget_token()
        ray_constants.ENABLE_RAY_CLUSTER = ray_constants.env_bool(CLUSTER_SWITCH, sys.platform == "linux")


@contextmanager
def raylet_news_to_log() -> Iterator[None]:
    """Ray prints such news on standard output, amid the results, and has no setting for that."""
    from ray._private import worker

    if (original := getattr(worker, "print_to_stdstream", None)) is None:
        yield
        return

    def divert(data: dict[str, Any], *args: Any, **keywords: Any) -> None:
        if data.get("pid") == "raylet":
            news = "\n".join(data["lines"])
            is_explained = any(words in news for words in _EXPLAINED)
            logging.getLogger(__name__).log(
                logging.DEBUG if is_explained else logging.WARNING, f"Ray: {news}"
            )
        else:
            original(data, *args, **keywords)

    vars(worker)["print_to_stdstream"] = divert
    try:
        yield
    finally:
        worker.print_to_stdstream = original


def detected_cpus() -> int:
    """Ray's own count, which knows a container's quota but not the process's affinity."""
    with _relied_on():
        from ray._private.utils import get_num_cpus

    return int(get_num_cpus(override_docker_cpu_warning=True))


def job_config() -> Any:
    """Ray puts the working folder first on the workers' path, where a fractions.py replaces the real one."""
    from ray.job_config import JobConfig

    config = JobConfig()
    config._py_driver_sys_path = _OnlyOurFolder()
    return config


class _OnlyOurFolder(list[str]):
    def extend(self, folders: Iterable[str]) -> None:
        super().extend(folder for folder in folders if folder == _INSTALL_FOLDER)


@contextmanager
def _relied_on() -> Iterator[None]:
    import ray

    try:
        yield
    except (ImportError, AttributeError, LookupError, OSError) as error:
        raise RunError(
            f"Ray {ray.__version__} lacks something that distsim needs to keep a private Ray on this machine "
            f"({error}), so none was started. Install ray==2.61.0, or start a cluster and give engine.address"
        ) from None
