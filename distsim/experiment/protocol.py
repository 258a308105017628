"""What a protocol is to the simulator: set up once for an input, then run trial by trial."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from types import NoneType
from typing import Any, ClassVar, TypeVar

import numpy as np

from distsim.engine.backend import Backend
from distsim.engine.conditions import Conditions
from distsim.engine.kept import Kept
from distsim.engine.trial import Trial
from distsim.errors import RunError
from distsim.experiment.checkpoints import Checkpoints
from distsim.graphs.kind import GRAPHS
from distsim.input_kind import InputKind
from distsim.model.coins import Coins
from distsim.network.sharded import AnyNetwork
from distsim.scenario.user_files import UserFiles
from distsim.store.saved import Saved
from distsim.text.input_file import InputFile

T = TypeVar("T")
Remembered = tuple[np.ndarray | Kept, dict[str, Any]]


class Setup(Trial):
    """A `Trial` for work that all trials share, such as an LP. It counts apart, and meets no faults."""

    def __init__(
        self,
        backend: Backend,
        seed: int,
        conditions: Conditions,
        files: UserFiles,
        notice: Callable[[str], None],
        saved: Saved | None = None,
    ) -> None:
        super().__init__(backend, Coins(seed, -1), conditions.for_setup())
        self._files, self._notice, self._saved = files, notice, saved

    def remember(self, name: str, compute: Callable[[], Remembered]) -> Remembered:
        """Save a long computation under this `name` in the results folder, and return its result.

        `compute()` returns an array of floats and a dict of plain facts. A resumed run reads them back.
        """
        if earlier := self._saved and self._saved.load(name):
            return earlier
        values, facts = compute()
        if self._saved:
            self._saved.save(
                name, values.pieces() if isinstance(values, Kept) else [values], len(values), facts
            )
        return values, facts

    def checkpoints(self, network: AnyNetwork) -> Checkpoints:
        """Lets a long loop of stages on this `network` go on after an interruption.

        Call `restore()` on the result before the loop, and `offer(state, done)` before each stage.
        """
        return Checkpoints(self._execution, network, self._saved)

    def notice(self, text: str) -> None:
        """Show this `text` to the user, now and in the results."""
        self._notice(text)

    def open(self, path: str) -> InputFile:
        """The `InputFile` at this `path`, which is relative to the scenario."""
        return self._files.open(path, self._notice)

    def load(self, reference: str) -> Any:
        """The function that a `reference` such as `my_file.py:my_function` names."""
        return self._files.load(reference)


@dataclass(frozen=True)
class Outcome:
    """What one trial found. Every field may be left out.

    Attributes:
        metrics: Numbers by name, such as the size of the set. Summaries and figures show them.
        reference: The same numbers for a sequential algorithm, which are shown beside them.
    """

    problem: str | None = None
    """Why the checker rejected the output, if it did."""
    metrics: Mapping[str, Any] = field(default_factory=dict)
    reference: Mapping[str, Any] = field(default_factory=dict)
    output: Callable[[], Any] = dict
    """Makes the trial's `output`, when the scenario keeps it."""
    evidence: Any = None
    """Plain data that `summarize` gets back, through the disk."""
    parts: Callable[[], Iterable[Sequence[Sequence[Any]]]] | None = None
    """For a sharded input: makes the solution a part at a time, each as rows with the header first."""
    score: float = 0
    """The solution on disk is that of the first valid trial with the highest score: its `parts`, or else
    what `Protocol.solution_of` makes of its evidence."""
    series: Mapping[str, Any] = field(default_factory=dict)
    """By name, the `rounds` after which a watched number changed, and its `values` then."""

    def __post_init__(self) -> None:
        _expect(self, problem=(str, NoneType), metrics=Mapping, reference=Mapping, output=Callable)


@dataclass(frozen=True)
class Findings:
    """What a point's trials show together. The terminal and the report draw these as they are.

    Attributes:
        notes: Remarks, as whole sentences.
    """

    facts: Mapping[str, str] = field(default_factory=dict)
    """Short answers by heading."""
    notes: Sequence[str] = ()
    funnel: Mapping[str, float] = field(default_factory=dict)
    """How many things are left after each step."""
    quality: Mapping[str, Any] | None = None
    """A ratio: `label`, `mean`, `low`, `high`, and `yardsticks` by name."""
    headline: Sequence[str] = ()
    """The metrics that a sweep's table shows."""
    valid_means: str | None = "valid"
    """The word for an accepted output, or None if nothing checked it."""
    details: Mapping[str, Any] = field(default_factory=dict)
    """For result.json alone."""
    solution: Sequence[Sequence[Any]] = ()
    """The rows of solution.csv, header first."""
    conclusion: str | None = None
    """A plain sentence on how good the outputs are. The summary opens with the rounds, this, and the next."""
    next_step: str | None = None
    """A sentence on what to try next."""
    trajectory: Mapping[str, Any] | None = None
    """A measure in one trial: `label`, `trial`, `rounds`, `values`, and `yardsticks` by name."""

    def __post_init__(self) -> None:
        _expect(self, facts=Mapping, funnel=Mapping, details=Mapping, quality=(Mapping, NoneType))
        _expect(self, notes=(list, tuple), headline=(list, tuple), solution=(list, tuple))
        _expect(self, conclusion=(str, NoneType), next_step=(str, NoneType))
        if not all(isinstance(text, str) for text in (*self.facts, *self.facts.values(), *self.notes)):
            raise TypeError("the facts and notes of Findings are text")
        if self.quality and (missing := {"label", "mean", "low", "high", "yardsticks"} - set(self.quality)):
            raise TypeError(f"the quality of Findings lacks {sorted(missing)}")
        _expect(self, trajectory=(Mapping, NoneType))
        if self.trajectory and (
            missing := {"label", "trial", "rounds", "values", "yardsticks"} - set(self.trajectory)
        ):
            raise TypeError(f"the trajectory of Findings lacks {sorted(missing)}")


def returned(value: Any, kind: type[T], method: str) -> T:
    if not isinstance(value, kind):
        raise RunError(f"a protocol's {method} returns distsim.{kind.__name__}, not {type(value).__name__}")
    return value


def _expect(record: object, **kinds: Any) -> None:
    for name, kind in kinds.items():
        if not isinstance(value := getattr(record, name), kind):
            wanted = " or ".join(each.__name__ for each in (kind if isinstance(kind, tuple) else (kind,)))
            raise TypeError(f"{type(record).__name__}.{name} must be {wanted}, not {type(value).__name__}")


class Protocol:
    """Subclass this for an algorithm with several stages, another kind of input, or findings of its own.

    `__init__(self, instance, setup, ...)` runs once for an input, and gets a `Setup`. Its further keyword
    parameters are the scenario's `params`, and `**keywords` stands for those of the parent class. A single
    program needs none of this, but only the decorator `protocol`.

    Attributes:
        instance: The input, which is a `Network` unless `input_kind` says otherwise.
        input_kind: An `InputKind`; graphs by default.
        bound_caveat: What the summary says about the limits of `round_bound`.

    Examples:
        >>> import distsim
        >>> class TwoSets(distsim.Protocol):
        ...     def run(self, trial):
        ...         graph = self.instance
        ...         first = trial.run(graph, "luby-mis")
        ...         rest = graph.subgraph(id for id, is_in in zip(graph.node_ids, first) if not is_in)
        ...         second = trial.run(rest, "luby-mis", stream="second")
        ...         return distsim.Outcome(metrics={"size": sum(first) + sum(second)})
        >>> result = distsim.run_scenario({"protocol": TwoSets, "input": {"generator": "complete", "n": 5}})
        >>> result["points"][0]["trials"][0]["metrics"]
        {'size': 2}
    """

    input_kind: ClassVar[InputKind] = GRAPHS
    takes_sharded: ClassVar[bool] = False
    """Whether it runs on an input that is never whole. If not, only a small one is gathered for it."""
    needs: ClassVar[Sequence[str]] = ()
    """What it needs of the model, as for `distsim.protocol`. A scenario that takes one away is refused."""
    round_bound: tuple[str, float] | None = None
    """A formula for the rounds, and its value on this input."""
    message_bound: tuple[str, float] | None = None
    """The same for the messages."""
    bound_caveat: str = "the bound hides constant factors"
    payoffs: ClassVar[Sequence[str]] = ()
    """The metrics that only an accepted output earns: the summary counts a failed trial's as 0."""
    counting_revision: ClassVar[int] = 1
    """Raise it when a change makes the same trial count differently: `--resume` then repeats older ones."""

    def __init__(self, instance: Any, setup: Setup) -> None:
        self.instance = instance

    def run(self, trial: Trial) -> Outcome:
        """Run the stages on `trial`, check the output, and return an `Outcome`.

        Keep no state from one trial to the next, since trials run in any order and any place.
        """
        raise NotImplementedError(f"{type(self).__name__} must define run(trial)")

    def next_params(self, done: Sequence[Mapping[str, Any]], seconds_left: float) -> Mapping[str, Any] | None:
        """Define this to make the param `seconds` a budget of wall time, which then decides the trials.

        From the records of the trials that are `done` and the `seconds_left`, it returns the next trial's
        params, or None to stop. `run` gets them as keywords, and the trial's record keeps them as `params`.
        """
        return None

    def summarize(self, summary: Mapping[str, Any], evidence: Iterable[tuple[int, Any]]) -> Findings:
        """Return the `Findings` of all trials together.

        `summary` has their means and intervals. `evidence` yields each valid one's index and evidence.
        """
        return Findings(valid_means="no problem reported")

    def solution_of(self, evidence: Any) -> Sequence[Sequence[Any]]:
        """The rows of solution.csv, header first, from the `evidence` of the best trial so far.

        They are written at once, so that they outlast an interruption.
        """
        return ()

    def solution_files(self, rows: Callable[[], Iterable[Sequence[Any]]]) -> Mapping[str, Iterable[str]]:
        """The solution in other formats, as lines by suffix. `rows` yields its rows, with no header."""
        return {}
