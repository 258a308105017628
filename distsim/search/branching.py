"""Patterns of faults that strike only messages which a run really sends.

What a run sends depends on the faults so far, so these patterns cannot be listed in advance. They form a
tree: a pattern's children each add one fault after its last, to a message of the pattern's own run. A fault
changes nothing that was sent before it, so every pattern is reached, and by one path only.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import combinations
from typing import Any, NamedTuple

from distsim.engine.execution import Execution
from distsim.scenario.schema import Exhaustive, FaultOptions, Model
from distsim.search.spelling import Fault, labels, receivers

_CRASH, _MESSAGE = 0, 1  # a crash comes first in its round, since it decides which messages get out


class Step(NamedTuple):
    """One fault of a pattern."""

    place: tuple[int, ...]  # the round, _CRASH or _MESSAGE, and the ids
    budget_key: str  # crashes, losses or delays
    fault: Fault


class Sent(NamedTuple):
    """What one run offers to further faults."""

    messages: list[tuple[int, int, int]]  # round, sender and receiver, in this order
    labels: dict[int, int | str]  # of all nodes, by id
    rounds: int
    has_unnamed: bool  # whether a later stage sent on edges that `faults` cannot name


def sent_in(trial: Execution, model: Model) -> Sent:
    """Of a trial that ran with `logs_messages_until`."""
    network: Any = trial.first_network
    ids, logged = network.node_ids.tolist(), sorted(trial.main.sent + trial.apart.sent)
    reached = {id: set(receivers(network, model, at).tolist()) for at, id in enumerate(ids)}
    named = [each for each in logged if each[2] in reached.get(each[1], ())]
    names = dict(zip(ids, labels(network, ids), strict=True))
    return Sent(named, names, trial.program_rounds, len(named) < len(logged))


def children(
    pattern: tuple[Step, ...], sent: Sent, budget: Exhaustive, given: FaultOptions
) -> Iterator[tuple[Step, ...]]:
    """The pattern with each fault that may follow its last one. `sent` is from its own run."""
    used = Counter(step.budget_key for step in pattern)
    last = pattern[-1].place if pattern else ()
    if used["crashes"] < budget.crashes:
        crashed = {step.place[2] for step in pattern if step.budget_key == "crashes"}
        yield from ((*pattern, step) for step in _crashes(sent, budget, last, crashed))
    fates: dict[str, dict[str, Any]] = {
        "losses": {"lost": True},
        "delays": {"delay": given.delays[0] + budget.delay},
    }
    for key, fate in fates.items():
        if used[key] < getattr(budget, key):
            for place, entry in _messages(sent, last, given):
                yield (*pattern, Step(place, key, Fault("messages", entry | fate)))


def _crashes(sent: Sent, budget: Exhaustive, last: tuple[int, ...], crashed: set[int]) -> Iterator[Step]:
    """A crash just after the last round still takes a node's output away, and a later one changes nothing."""
    addressed = defaultdict(list)
    for round, sender, receiver in sent.messages if budget.partial else ():
        addressed[round, sender].append(sent.labels[receiver])
    for round in range(1, min(budget.rounds, sent.rounds + 1) + 1):
        for id, label in sent.labels.items():
            place, others = (round, _CRASH, id), addressed[round, id]
            if place < last or id in crashed:
                continue
            for size in range(len(others) + 1):
                for reached in combinations(others, size):
                    entry = {"nodes": [label], "round": round} | ({"reaches": list(reached)} if size else {})
                    yield Step(place, "crashes", Fault("crash", entry))


def _messages(
    sent: Sent, last: tuple[int, ...], given: FaultOptions
) -> Iterator[tuple[tuple[int, ...], dict[str, Any]]]:
    """A message to which the scenario gives a fate keeps that."""
    fated = {each.name for each in given.messages}
    for round, sender, receiver in sent.messages:
        place, edge = (round, _MESSAGE, sender, receiver), [sent.labels[sender], sent.labels[receiver]]
        if place > last and (*map(str, edge), round) not in fated:
            yield place, {"edge": edge, "round": round}
