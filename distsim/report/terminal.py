"""The progress bar on stderr, and the summary on stdout."""

import bdb
import re
import sys
import textwrap
from collections.abc import Iterable, Iterator
from typing import Any, Self

from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from distsim.experiment.runner import Listener
from distsim.report import sweep_tables, wording
from distsim.report.opening import opening

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")
_WIDTH_WHEN_PIPED = 120


def printable(text: str) -> str:
    """Users' text with control characters spelled out, so that it cannot steer the terminal."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


class ProgressBar(Listener):
    def __init__(self, quiet: bool) -> None:
        self._console = Console(stderr=True, soft_wrap=True)
        columns = (
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            MofNCompleteColumn(),
            TimeElapsedColumn(),
        )
        hidden = quiet or not self._console.is_terminal or sys.gettrace() is not None
        self._bar = Progress(*columns, console=self._console, transient=True, disable=hidden)
        self._task = self._bar.add_task("starting", total=None)
        self._seen: set[str] = set()

    def __enter__(self) -> Self:
        self._bar.start()
        self._new_debugger = new_debugger = bdb.Bdb.__init__

        def make_way(*args: Any, **options: Any) -> None:
            self._leave()
            new_debugger(*args, **options)

        # `breakpoint()`, pdb and its kin all pass through here, before they take hold of the terminal.
        bdb.Bdb.__init__ = make_way  # type: ignore[method-assign]
        return self

    def __exit__(self, *_: object) -> None:
        bdb.Bdb.__init__ = self._new_debugger  # type: ignore[method-assign]
        self._leave()

    def _leave(self) -> None:
        if not self._bar.disable:
            self._bar.stop()
            self._bar.disable = True

    def begin(self, total: int, done: int) -> None:
        self._bar.update(self._task, total=total, completed=done)
        if done:
            self.notice(f"resuming with {done:,} of {total:,} trials done")

    def expect(self, total: int) -> None:
        self._bar.update(self._task, total=total)

    def status(self, text: str) -> None:
        self._bar.update(self._task, description=printable(text)[:60])

    def trial_done(self) -> None:
        self._bar.advance(self._task)

    def notice(self, text: str) -> None:
        if text not in self._seen or "replaying" in text:
            self._seen.add(text)
            self._console.print(Text.assemble(("notice: ", "yellow"), printable(text)))


def print_summary(result: wording.Record) -> None:
    console = Console()
    if not console.is_terminal:
        console = Console(width=max(console.width, _WIDTH_WHEN_PIPED))
    for part in _summary(result, console.width):
        for segments in console.render_lines(part, pad=False):
            line = Text.assemble(*((segment.text, segment.style or "") for segment in segments))
            line.rstrip()  # tables pad their cells, and wrapped text keeps the space at which it broke
            console.print(line, soft_wrap=True)


def _summary(result: wording.Record, width: int) -> Iterator[Text | Table]:
    points = result["points"]
    if len(points) == 1:
        yield _text(wording.title(points[0]), "bold")
        yield _text(f"{opening(points)}\n")
        yield _answers(wording.answers(points[0]))
        yield _table(wording.phase_table(points[0]))
    else:
        names = ", ".join(dict.fromkeys(point["protocol"] for point in points))
        yield _text(f"{names} at {len(points)} points: {wording.verdict(points)}", "bold")
        yield _text(opening(points, result.get("comparison")))
        table = sweep_tables.sweep_table(points)
        yield from map(_table, _fitted(table, table[0].index("valid"), width))
        if remark := sweep_tables.left_out(points):
            yield _text(remark, "dim")
        if (growth := sweep_tables.growth_table(result))[1]:
            yield _text("How the counts grow", "bold")
            yield from map(_table, _fitted(growth, growth[0].index("count") + 1, width))
            yield _text(sweep_tables.growth_note(result), "dim")
    for reading in wording.readings(points):
        yield _text(f"Read {reading}")
    for note in wording.notes(points):
        yield _text(f"Note: {note}", "yellow")
    yield _text(wording.constants(points), "dim")
    for assumption in wording.assumptions(points):
        yield _text(f"Assumed: {assumption}.", "dim")
    if footnote := wording.footnote(points):
        yield _text(footnote, "dim")


def _text(text: str, style: str = "") -> Text:
    return Text(printable(text), style, overflow="fold")


def _answers(rows: Iterable[tuple[str, str]]) -> Table:
    grid = Table.grid(padding=(0, 2), pad_edge=True)
    grid.add_column(no_wrap=True)
    for heading, answer in rows:
        grid.add_row(_text(heading, "cyan"), _text(answer, "red" if "FAILED" in answer else ""))
    return grid


def _width(content: wording.Table, column: int) -> int:
    header, rows = content
    return max(len(printable(text)) for text in [*header[column].split(), *(row[column] for row in rows)])


def _fitted(content: wording.Table, keys: int, width: int) -> Iterator[wording.Table]:
    """Too wide a table as several, each of which repeats the first `keys` columns."""
    header, rows = content
    widths = [3 + _width(content, column) for column in range(len(header))]
    groups: list[list[int]] = []
    for column in range(keys, len(header)):
        if not groups or sum(widths[at] for at in [*groups[-1], column]) > width:
            groups.append(list(range(keys)))
        groups[-1].append(column)
    for group in groups:
        yield [header[at] for at in group], [[row[at] for at in group] for row in rows]


def _table(content: wording.Table) -> Table:
    header, rows = content
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for position, name in enumerate(header):
        # A long heading wraps, so that no number has to.
        width = _width(content, position) if len(header) > 4 else len(name)
        heading = textwrap.fill(name, max(width, 1), break_long_words=False, break_on_hyphens=False)
        table.add_column(_text(heading), justify="right" if position else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(_text, row))
    return table
