"""Everything that is counted. The ledger, the journal, the summary, trials.csv and the report follow this."""

from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import NamedTuple

from distsim.engine.job import Report
from distsim.engine.meters import AwakeMeter, CongestionMeter, FinishMeter, Meter


class Span:
    """Some rounds in a row. The shards' `reports` tell what was sent in the first of them."""

    def __init__(
        self, rounds: int, quiet: int = 0, reports: Sequence[Report] = (), barriers: int = 0
    ) -> None:
        self.rounds, self.reports = rounds, reports
        self.quiet = quiet  # how many of them carry no message
        self.barriers = barriers  # that were released
        self.messages = self.sends = self.bits = self.largest = 0
        for report in reports:  # in one pass, since every round pays for it
            self.sends += report.sends
            self.largest = max(self.largest, 8 * report.largest)
            for messages, size in report.traffic.values():
                self.messages += messages
                self.bits += 8 * size


class Count(NamedTuple):
    """A number that every trial has: the sum, or for a peak the largest, of its value in each span."""

    label: str
    of: Callable[[Span], int]
    is_peak: bool = False


class Measure(NamedTuple):
    """Figures that a trial has only if the scenario's `measures` name them."""

    meter: type[Meter]
    labels: dict[str, str]  # by the name of each figure, in the meter's order
    needs_node_program: bool = False


COUNTS = {
    "rounds": Count("rounds", attrgetter("rounds")),
    "quiet_rounds": Count("quiet rounds", attrgetter("quiet")),
    "messages": Count("messages", attrgetter("messages")),
    "sends": Count("sends", attrgetter("sends")),
    "bits": Count("bits", attrgetter("bits")),
    "largest_message": Count("bits of the largest message", attrgetter("largest"), is_peak=True),
    "barriers": Count("barriers", attrgetter("barriers")),
}
BY_PHASE = "rounds", "messages", "bits"  # the counts that are also given for each phase

MEASURES = {
    "finish": Measure(
        FinishMeter, {"finish_mean": "mean finishing round", "finish_median": "median finishing round"}
    ),
    "awake": Measure(
        AwakeMeter,
        {"awake_mean": "mean rounds awake", "awake_max": "most rounds awake"},
        needs_node_program=True,
    ),
    "congestion": Measure(
        CongestionMeter,
        {"congestion_messages": "most messages on a link", "congestion_bits": "most bits on a link"},
    ),
}

LABELS = {name: count.label for name, count in COUNTS.items()} | {
    name: label for measure in MEASURES.values() for name, label in measure.labels.items()
}
