"""What a search says about its end: what it found, or else what it varied and what it did not."""

from collections.abc import Iterator, Sequence

from distsim.scenario.plan import Point
from distsim.scenario.schema import Exhaustive, FaultOptions
from distsim.search.attempts import Attempts
from distsim.search.hunt import Failure, Shrunk, Tally
from distsim.search.smaller_input import EVERY_N_UP_TO, Smaller
from distsim.search.spelling import REORDER

_KINDS = {  # by their key under `faults`
    "crash": "crashes",
    "loss": "lost messages",
    "delay": "delays",
    "reorder": "overtaking",
    "duplicate": "duplicates",
    "byzantine": "liars",
}


def passed(point: Point, attempts: Attempts, tally: Tally) -> str:
    trials, budget = len(attempts.trials), point.scenario.exhaustive
    if budget is None:
        return f"no counterexample in {_some(trials, 'trial')}; more trials or harsher faults may find one"
    if tally.complete_up_to is not None:
        return (
            f"no counterexample in {_some(tally.tried, 'pattern')}, but the search was not complete: it "
            f"stopped at exhaustive.limit. Of the patterns with {_within(budget)}, it tried all with at most "
            f"{_some(tally.complete_up_to, 'fault')}"
        )
    if attempts.patterns:
        coins = f", in each of {trials:,} trials" * (trials > 1)
        return f"all {attempts.patterns.size:,} patterns pass: {_within(budget)}{coins}"
    coins = f", in {trials:,} trials together" * (trials > 1)
    return f"all {tally.tried:,} patterns pass: {_within(budget)}{coins}"


def _within(budget: Exhaustive) -> str:
    kinds = {
        _some(budget.crashes, "crash", "es") + " (partial ones too)" * budget.partial: budget.crashes,
        _some(budget.losses, "lost message"): budget.losses,
        f"{_some(budget.delays, 'late message')} ({_some(budget.delay, 'round')} late)": budget.delays,
    }
    return f"up to {' and '.join(text for text, most in kinds.items() if most)} by round {budget.rounds:,}"


def coverage(points: Sequence[Point], searched: Sequence[tuple[Point, Tally]]) -> Iterator[str]:
    """The lines that end a verdict which passes."""
    swept = [
        key for key, first in points[0].sweep.items() if any(each.sweep[key] != first for each in points)
    ]
    trials = max(point.scenario.trials for point in points)
    inputs, is_redrawn = _varied_inputs(points, swept), trials > 1 or "seed" in swept
    is_varied = {
        "inputs" + f" ({', '.join(inputs)})" * bool(inputs): bool(inputs),
        "coins" + f" ({trials:,} trials)" * (trials > 1): is_redrawn,
    }
    for key, name in _KINDS.items():
        is_swept = any(each == "faults" or each.split(".")[:2] == ["faults", key] for each in swept)
        is_varied[name] = any(_varies(key, point, tally, is_swept, is_redrawn) for point, tally in searched)
    for heading, wanted in (("varied", True), ("not varied", False)):
        names = [name for name, each in is_varied.items() if each == wanted]
        yield f"{heading}: {', '.join(names) or 'nothing'}"
    yield from dict.fromkeys(text for point, tally in searched for text in _blind_spots(point, tally))


def _varied_inputs(points: Sequence[Point], swept: Sequence[str]) -> list[str]:
    """The keys that varied them. The nodes' own inputs are often among the parameters."""
    keys = [key for key in swept if key.split(".")[0] in ("input", "params")]
    source = {key.lower(): value for key, value in points[0].scenario.input.items()}
    if "seed" in swept and "generator" in source and source.get("seed") is None:
        keys.append("seed")
    if any(point.has_input_per_trial and point.scenario.trials > 1 for point in points):
        keys.append("input.seed")
    if any(point.scenario.model.ids == "random" and point.scenario.trials > 1 for point in points):
        keys.append("model.ids")
    return [f"only {keys[0]}", *keys[1:]] if keys else []


def _varies(key: str, point: Point, tally: Tally, is_swept: bool, is_redrawn: bool) -> bool:
    """Whether such faults differed from run to run. One that is the same in all, or never struck, did not."""
    budget, faults = point.scenario.exhaustive, point.scenario.faults or FaultOptions.model_validate({})
    if budget and {"crash": budget.crashes, "loss": budget.losses, "delay": budget.delays}.get(key):
        return True
    if not any(effect.partition(".")[0] == key for effect in tally.effects):
        return False
    liars = faults.byzantine
    is_drawn = {
        "crash": any(each.share or each.count or each.partial for each in faults.crash),
        "loss": faults.loss < 1,
        "delay": faults.delays[0] < faults.delays[1],
        "reorder": True,
        "duplicate": faults.duplicate < 1,
        "byzantine": bool(liars and (liars.count or (liars.behavior != "silent" and not liars.program))),
    }
    is_enumerated = key == "reorder" and budget is not None
    return is_enumerated or is_swept or (is_drawn[key] and is_redrawn)


def _blind_spots(point: Point, tally: Tally) -> Iterator[str]:
    budget = point.scenario.exhaustive
    if budget and tally.most_rounds > budget.rounds:
        yield f"note: some runs go on after round {budget.rounds:,}, and no pattern has a fault there"
    if tally.has_unnamed:
        yield "note: no pattern strikes the messages that a later stage sends on edges which the first lacks"
    if tally.hid_an_output:
        yield (
            "note: a crash hid an output from the checks, so a node may have decided otherwise before it "
            "crashed. A checker or invariant sees such outputs if it has a parameter `crashed_outputs`, and "
            "a protocol with stages finds them in `trial.crashed_outputs`"
        )


def failed(attempts: Attempts, failure: Failure, shrunk: Shrunk, is_exhaustive: bool) -> str:
    what = f"trial {failure.trial}"
    if is_exhaustive:
        of_all = f" of {attempts.patterns.size:,}" if attempts.patterns else ""
        pattern = f"pattern {failure.rank:,}{of_all}"
        what = f"{pattern} in {what}" if len(attempts.trials) > 1 else pattern
    if shrunk.faults is None:
        return f"counterexample: {what} fails. Its faults stay as drawn: spelt out, they do not repeat it"
    if not shrunk.faults:
        least = attempts.faults.delays[0]
        return f"counterexample: {what} fails with no fault" + (
            f" but the least delay, {least}" if least else " at all"
        )
    left = len(shrunk.faults) - (REORDER in shrunk.faults)
    faults, origin = _some(left, "fault"), f", shrunk from {shrunk.met:,}" * (shrunk.met > left)
    return f"counterexample: {what} fails with {faults}{origin}; none can be left out"


def made_smaller(smaller: Smaller) -> str:
    n = smaller.scenario["input"]["n"] if smaller.scenario else smaller.original_n
    effort = f"{smaller.seeds} seeds each" if n <= EVERY_N_UP_TO + 1 else "some sizes and seeds"
    none_below = f"no smaller n was found to fail, with {effort}"
    if not smaller.scenario:
        return f"the input keeps n = {n:,}: {none_below}"
    sizes, seed = f"from n = {smaller.original_n:,} to n = {n:,}", smaller.scenario["seed"]
    return f"the input is shrunk {sizes}, with seed {seed}" + f"; {none_below}" * (n > 1)


def _some(count: int, noun: str, ending: str = "s") -> str:
    return f"{count:,} {noun}{ending * (count != 1)}"
