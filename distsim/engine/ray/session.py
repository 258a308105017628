"""Connects to Ray: a private one, or a cluster within a time limit."""

import logging
import os
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib.util import find_spec
from urllib.parse import urlsplit

from distsim.engine.ray import internals, private
from distsim.errors import RunError

_CLIENT_ATTEMPTS = 3  # the client server's fork fails now and then (ray#63202)
_LASTING_CAUSES = "version", "authenticat", "token", "connection timeout"
_PROBE = """
import sys, ray
try:
    ray.init(address=sys.argv[1], logging_level="ERROR", log_to_driver=False)
except Exception as error:
    print(error.__cause__ or error)
    sys.exit(1)
"""


def is_connected() -> bool:
    return "ray" in sys.modules and sys.modules["ray"].is_initialized()


def cluster_address(address: str | None) -> str | None:
    """The cluster to join, or None for a private local Ray."""
    address = address or os.environ.get("RAY_ADDRESS")
    return None if address in ("", "local") else address


@contextmanager
def ray_session(address: str | None = None, timeout: float = 60) -> Iterator[None]:
    """Connect for the length of the block. A connection that the caller already has is used and kept."""
    if is_connected():
        yield
        return
    address = cluster_address(address)
    with ExitStack() as stack:
        with ExitStack() as starting:
            if threading.current_thread() is threading.main_thread():  # Ray replaces this handler for good
                starting.callback(signal.signal, signal.SIGTERM, signal.getsignal(signal.SIGTERM))
            if address is None:
                private.start(stack)
            else:
                _join(address, timeout, stack)
        yield


def _join(address: str, timeout: float, stack: ExitStack) -> None:
    is_client = address.startswith("ray://")
    if is_client and not find_spec("grpc"):
        raise _unreachable(address, 'a ray:// address needs Ray Client: pip install "distsim[client]"')
    # Actors wait for CPUs on purpose, and the autoscaler would warn of it again and again.
    with private.environment({**private.NO_UV_UPLOAD, "RAY_SCHEDULER_EVENTS": "0"}):
        if "RAY_JOB_CONFIG_JSON_ENV_VAR" not in os.environ:  # a submitted job is on its cluster already
            _knock(address, timeout)
            if not is_client:
                _probe(address, timeout)
        import ray

        stack.enter_context(internals.raylet_news_to_log())
        stack.callback(ray.shutdown)
        options = {} if is_client else {"job_config": internals.job_config()}
        for attempts_left in reversed(range(_CLIENT_ATTEMPTS if is_client else 1)):
            try:
                ray.init(address=address, logging_level=logging.ERROR, **options)
                return
            except Exception as error:
                cause = str(error).rpartition("\nRuntimeError: ")[2]  # a server sends its whole traceback
                if not attempts_left or any(word in cause.lower() for word in _LASTING_CAUSES):
                    raise _unreachable(address, cause) from error
            logging.getLogger(__name__).info(f"the connection to {address} failed; trying again")
            with suppress(Exception):
                ray.shutdown()


def _knock(address: str, timeout: float) -> None:
    if address == "auto":
        return
    try:
        url = urlsplit(address if "://" in address else f"//{address}")
        if url.scheme.startswith("http"):
            raise ValueError("that is the dashboard; use `ray job submit`, or the head's HOST:6379")
        if not url.hostname or not url.port:
            raise ValueError("an address is HOST:PORT, ray://HOST:PORT or auto")
        socket.create_connection((url.hostname, url.port), timeout=min(timeout, 10)).close()
    except (OSError, ValueError) as error:
        raise _unreachable(address, str(error)) from None


def _probe(address: str, timeout: float) -> None:
    """`ray.init` retries for many minutes and cannot be stopped, so another process tries first."""
    command = [sys.executable, "-P", "-c", _PROBE, address]
    try:
        probe = subprocess.run(command, capture_output=True, text=True, errors="replace", timeout=timeout)
    except subprocess.TimeoutExpired:
        raise _unreachable(address, f"no answer within {timeout:g} s (engine.timeout)") from None
    if probe.returncode:
        raise _unreachable(address, probe.stdout.strip() or probe.stderr[-500:].strip() or "Ray refused")


def _unreachable(address: str, cause: str) -> RunError:
    return RunError(f"cannot join the Ray cluster at {address}: {' '.join(cause.split())}")
