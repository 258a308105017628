"""Everything that is counted. The ledger, the journal, the summary, trials.csv and the report follow this."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from distsim.engine.job import Report
from distsim.engine.meters import AwakeMeter, CongestionMeter, FinishMeter, Meter


class Span(NamedTuple):
    """Some rounds in a row. The shards' `reports` tell what was sent in the first of them."""

    rounds: int
    quiet: int = 0  # how many of them carry no message
    reports: Sequence[Report] = ()
    barriers: int = 0  # that were released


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


def _traffic(span: Span, column: int) -> int:
    return sum(each[column] for report in span.reports for each in report.traffic.values())


COUNTS = {
    "rounds": Count("rounds", lambda span: span.rounds),
    "quiet_rounds": Count("quiet rounds", lambda span: span.quiet),
    "messages": Count("messages", lambda span: _traffic(span, 0)),
    "sends": Count("sends", lambda span: sum(report.sends for report in span.reports)),
    "bits": Count("bits", lambda span: 8 * _traffic(span, 1)),
    "largest_message": Count(
        "bits of the largest message",
        lambda span: 8 * max((report.largest for report in span.reports), default=0),
        is_peak=True,
    ),
    "barriers": Count("barriers", lambda span: span.barriers),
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
