"""What it means when a call to Ray fails: a loss that a replay can mend, or a cause to tell the user."""

from collections.abc import Iterator
from contextlib import contextmanager

from distsim.engine.ray import private
from distsim.errors import RunError, WorkerLost


@contextmanager
def explained() -> Iterator[None]:
    from ray.exceptions import RayError

    try:
        yield
    except RayError as error:
        raise _meaning(error) from None


def check_private_ray() -> None:
    if private.has_died():
        raise RunError(
            "the local Ray has died: its raylet was killed, perhaps for lack of memory. "
            "Finished trials are kept, and --resume runs the rest"
        )


def _meaning(error: BaseException) -> RunError:
    from ray import exceptions

    check_private_ray()
    cause = error
    while isinstance(cause, exceptions.RayTaskError):
        cause = cause.cause
    if isinstance(cause, exceptions.OutOfDiskError | exceptions.ObjectStoreFullError):
        return RunError(
            "Ray's object store is full, and so is the disk that it spills to. Free some space there, or "
            "choose a larger disk: by TMPDIR for a local Ray, by --object-spilling-directory on a cluster"
        )
    if isinstance(cause, exceptions.OutOfMemoryError):
        return WorkerLost("Ray ended an actor because its machine ran out of memory")
    if not isinstance(cause, exceptions.RayError):
        return RunError(f"an actor raised {type(cause).__name__}: {cause}")
    if cause is not error:  # the mail's sender died
        return WorkerLost("an actor's mail was lost")
    if "ModuleNotFoundError" in str(error):
        return RunError("an actor cannot import distsim: install it on every node of the cluster")
    return WorkerLost(
        "an actor died: it crashed or was killed, perhaps for lack of memory, or its machine was lost"
    )
