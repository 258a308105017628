"""Checkers and metrics that are array programs. They run on the shards, uncounted and without faults."""

import math
from collections.abc import Callable, Generator, Mapping, Sequence
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from distsim.engine.execution import Execution
from distsim.engine.outputs import StageOutputs, as_arrays
from distsim.engine.stage import Stage
from distsim.model.nodes import Nodes, array_program
from distsim.model.rules import BrokenRule, as_generator
from distsim.network.attributes import OUTPUT
from distsim.user_code import users_line

_NAMED = 3  # of the nodes that a checker rejects


class Rejection(NamedTuple):
    reason: str
    culprits: Sequence[int] = ()


class _Failures(NamedTuple):
    """The nodes of one shard that fail one requirement."""

    number: int
    first: list[tuple[int, Any]]  # their ids and outputs


def rejection(hook: Callable[..., Any], trial: Execution, outputs: StageOutputs) -> Rejection | None:
    """It names the first requirement that fails anywhere, and the lowest ids, whatever the sharding."""
    answers = _observe(hook, _failures, trial, outputs.network, outputs)
    for answer in answers:
        if isinstance(answer, str):
            return Rejection(answer)
    for requirement in dict.fromkeys(chain(*answers)):
        failures = [answer[requirement] for answer in answers if requirement in answer]
        if first := sorted(chain(*(each.first for each in failures)))[:_NAMED]:
            ids = [id for id, _ in first]
            labels = outputs.network.labels_of(ids)
            named = ", ".join(f"{labels[rank]!r} (output {own!r})" for rank, (_, own) in enumerate(first))
            others = sum(each.number for each in failures) - len(first)
            what = f"expected that {requirement}, but that fails at" if requirement else "the checker rejects"
            return Rejection(f"{what} {named}" + f" and {others:,} more" * bool(others), ids)
    return None


def measured(
    hook: Callable[..., Any], trial: Execution, network: Any, outputs: StageOutputs | None
) -> dict[str, Any]:
    """The hook's values for each node, reduced to one number for each name."""
    answers = _observe(hook, _partial_results, trial, network, outputs)
    return {
        name: _REDUCTIONS[how].of_all([answer[name][1] for answer in answers if name in answer])
        for answer in answers
        for name, (how, _) in answer.items()
    }


def _observe(
    hook: Callable[..., Any],
    digest: Callable[..., Any],
    trial: Execution,
    network: Any,
    outputs: StageOutputs | None,
) -> list[Any]:
    columns = outputs.columns if outputs else {}
    faulty = np.array(sorted(outputs.faulty) if outputs else (), dtype=np.int64)
    program = partial(_run_hook, hook, digest, list(columns) if outputs else None, faulty)
    inputs = {f"{OUTPUT}{name}": column for name, column in columns.items()}
    return trial.observe(Stage(network, array_program(program), {}, inputs), without=faulty)


def _run_hook(
    hook: Callable[..., Any],
    digest: Callable[..., Any],
    names: list[str] | None,
    faulty: np.ndarray,
    nodes: Nodes,
) -> Generator[Any, Any, Any]:
    """Runs on each shard, and keeps all but a digest of the hook's answer there."""
    given: Any = names and {name: nodes._inputs[f"{OUTPUT}{name}"].copy() for name in names}
    if names == ["output"]:
        given = given["output"]
        given = as_arrays(given.tolist()) if given.dtype == object else given
    try:
        answer = yield from as_generator(hook)(nodes, *([] if names is None else [given]))
    except AssertionError as error:
        if digest is not _failures:
            raise
        return str(error) or f"an assertion failed at {users_line(error)}"
    return digest(answer, nodes, given, ~np.isin(nodes.ids, faulty))


def _failures(answer: Any, nodes: Nodes, outputs: Any, is_judged: np.ndarray) -> str | dict[str, _Failures]:
    if answer is None or isinstance(answer, str):
        return answer or {}
    if isinstance(answer, bool | np.bool_):
        return {} if answer else "the checker returned False"
    failures = {}
    for requirement, holds in answer.items() if isinstance(answer, Mapping) else [("", answer)]:
        holds = np.ma.filled(holds, False)  # nothing holds of an output that is None
        if holds.dtype != bool or holds.shape != is_judged.shape:
            raise BrokenRule("an array checker returns one boolean for each node, or a dict of such arrays")
        failing = np.flatnonzero(~holds & is_judged)
        first = [(nodes.ids.item(at), _output_at(outputs, at)) for at in failing[:_NAMED]]
        failures[requirement] = _Failures(len(failing), first)
    return failures


def _output_at(outputs: Any, position: int) -> Any:
    if isinstance(outputs, dict):
        return {name: _output_at(column, position) for name, column in outputs.items()}
    return outputs[position : position + 1].tolist()[0]


def _partial_results(answer: Any, nodes: Nodes, outputs: Any, is_judged: np.ndarray) -> dict[str, Any]:
    results = {}
    for name, given in answer.items() if isinstance(answer, Mapping) else [("value", answer)]:
        how, values = given if isinstance(given, tuple) and len(given) == 2 else ("sum", given)
        values = np.ma.asarray(values)
        is_per_node = values.shape == is_judged.shape and values.dtype.kind in "biuf"
        if not (is_per_node and isinstance(how, str) and how in _REDUCTIONS):
            raise BrokenRule(
                f"the metric '{name}' must be an array with a number for each node, which are added up, or "
                f'a pair such as ("max", array), with one of {", ".join(_REDUCTIONS)}'
            )
        results[name] = how, _REDUCTIONS[how].of_shard(values[is_judged].compressed())
    return results


def _terms(values: np.ndarray) -> list[Any]:
    """A few numbers with exactly the same sum, so that no sharding changes how the total is rounded."""
    if values.dtype.kind != "f":
        return [sum(values.tolist())]
    if not np.isfinite(values).all():
        return [float(values.sum())]
    floats, terms = values.astype(float).data, list[float]()
    while rest := math.fsum(chain(floats, (-term for term in terms))):
        terms.append(rest)
    return terms or [0.0]


def _total(by_shard: Sequence[list[Any]]) -> Any:
    terms = list(chain(*by_shard))
    is_rounded = any(isinstance(term, float) for term in terms) and all(map(math.isfinite, terms))
    return math.fsum(terms) if is_rounded else sum(terms)


def _mean(by_shard: Sequence[tuple[list[Any], int]]) -> float:
    terms, counts = zip(*by_shard, strict=True)
    return _total(terms) / max(sum(counts), 1)


class _Reduction(NamedTuple):
    of_shard: Callable[[np.ndarray], Any]
    of_all: Callable[[list[Any]], Any]


def _extreme(pick: Callable[[Any], Any]) -> _Reduction:
    return _Reduction(
        lambda values: [pick(values).item()] if len(values) else [],
        lambda by_shard: pick(list(chain(*by_shard)) or [0]).item(),
    )


_REDUCTIONS = {
    "sum": _Reduction(_terms, _total),
    "mean": _Reduction(lambda values: (_terms(values), len(values)), _mean),
    "min": _extreme(np.min),
    "max": _extreme(np.max),
    "distinct": _Reduction(np.unique, lambda by_shard: len(np.unique(np.concatenate(by_shard)))),
}
