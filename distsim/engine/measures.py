"""Everything that is counted. The ledger, the journal, the summary, trials.csv and the report follow this."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from distsim.engine.job import Report


class Span(NamedTuple):
    """Some rounds in a row. The shards' `reports` tell what was sent in the first of them."""

    rounds: int
    quiet: int = 0  # how many of them carry no message
    reports: Sequence[Report] = ()


class Count(NamedTuple):
    """A number that every trial has: the sum, or for a peak the largest, of its value in each span."""

    label: str
    of: Callable[[Span], int]
    is_peak: bool = False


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
}
BY_PHASE = "rounds", "messages", "bits"  # the counts that are also given for each phase
