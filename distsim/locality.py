"""A test helper that finds programs which use more than they were sent."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

from distsim.engine.backend import Shards
from distsim.engine.isolated_backend import IsolatedBackend
from distsim.errors import InputError, RunError
from distsim.experiment.preparation import prepare
from distsim.experiment.trials import TrialRunner
from distsim.plain import plain
from distsim.scenario.call import point_of_call
from distsim.scenario.plan import Point, make_plan

_SHARED_STATE = "hidden shared state: a node uses something that it was not sent"
_RERUNS: tuple[tuple[Shards, int | None, str, str], ...] = (
    (1, None, "the same run, repeated", "unseeded randomness, or state kept between runs; use node.random"),
    (1, None, "the same run, repeated", "unseeded randomness, or state kept between runs; use node.random"),
    (1, 1, "another order of execution", _SHARED_STATE),
    (2, 2, "2 shards", _SHARED_STATE),
    (7, 3, "7 shards", _SHARED_STATE),
    ("per-node", 4, "one shard per node", _SHARED_STATE),
)


def check_locality(
    subject: Any,
    program: Callable[..., Any] | str | None = None,
    params: Mapping[str, Any] | None = None,
    seed: int = 0,
) -> None:
    """Test that a program uses only what its nodes were sent. Give it a small input.

    It runs the program again in other orders and shardings, and gives each shard its own copy of the
    program's globals. State in an installed module or on a class is not copied, so that is found only if
    the order of execution matters to it.

    Args:
        subject: A graph. Without `program` it is a scenario instead, whose first three trials are tested.
        program: A program, a `Protocol` class or a protocol's name, as for `simulate`.
        params: Its keyword arguments.
        seed: Fixes every coin.

    Raises:
        AssertionError: An output or a count changed. It gives the first difference, and its likely cause.

    Examples:
        >>> import distsim, networkx as nx
        >>> distsim.check_locality(nx.path_graph(3), lambda node: node.random())
    """
    is_scenario = program is None
    points = (
        make_plan(subject).points
        if is_scenario
        else [point_of_call("check_locality", subject, program, params, seed)]
    )
    for point in points:
        _compare(partial(_attempt, point, point.input.build(lambda _: None)))


def _attempt(point: Point, instance: Any, shards: Shards, order: int | None) -> Any:
    backend = IsolatedBackend(shards)
    if point.input.is_sharded:
        backend.place(getattr(instance, "network", instance))
    prepared = prepare(point, instance, backend, lambda _: None, shuffle=order)
    entries = map(TrialRunner(prepared, keep_outputs=True), point.scenario.trial_numbers[:3])
    trials = [{"outputs": _by_node(each["output"]), **each["record"], "timing": None} for each in entries]
    return plain(
        {"setup": prepared.setup_record["phases"], **({"trials": trials} if trials[1:] else trials[0])}
    )


def _by_node(output: Any) -> Any:
    return output["nodes"] if isinstance(output, dict) and list(output) == ["nodes"] else output


def _compare(attempt: Callable[[Shards, int | None], Any]) -> None:
    expected = attempt(1, None)
    for shards, order, setting, cause in _RERUNS:
        try:
            difference = next(_differences(expected, attempt(shards, order), ""), None)
        except (InputError, RunError) as error:
            raise AssertionError(
                f"With {setting}, the run failed, though it had not before: {error}"
            ) from error
        if difference:
            raise AssertionError(f"With {setting}, {difference}. That points to {cause}.")


def _differences(first: Any, second: Any, path: str) -> Iterator[str]:
    if isinstance(first, dict) and isinstance(second, dict) and first.keys() == second.keys():
        for key in first:
            yield from _differences(first[key], second[key], f"{path}[{key}]" if path else key)
    elif isinstance(first, list) and isinstance(second, list) and len(first) == len(second):
        for index, pair in enumerate(zip(first, second, strict=True)):
            yield from _differences(*pair, f"{path}[{index}]")
    elif first != second:
        yield f"{path} was {str(second)[:80]} instead of {str(first)[:80]}"
