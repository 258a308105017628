"""A run's result, in Python."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from distsim.report import wording
from distsim.report.node_rows import node_rows
from distsim.scenario.document import Document
from distsim.store.export import tidy_rows

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result(dict[str, Any]):
    """The content of result.json. `folder` is where it was written, if anywhere."""

    def __init__(self, content: dict[str, Any], folder: Path | None) -> None:
        super().__init__(content)
        self.folder = folder

    def rows(self) -> list[dict[str, Any]]:
        """One flat dict per trial, as in trials.csv, for `pandas.DataFrame`."""
        return tidy_rows(self)

    def node_rows(self) -> list[dict[str, Any]]:
        """One flat dict per node and trial, for `pandas.DataFrame`. It needs `keep_outputs: true`.

        Each has the `point`, the swept keys, the `trial`, whether that was `valid`, the `node`'s label and
        its `output`. An output that is a dict gives a column for each key. A packing has a row for each
        item, with `selected` true or false.
        """
        if not any("output" in trial for point in self["points"] for trial in point["trials"]):
            warnings.warn("this run kept no outputs; set keep_outputs: true in its scenario", stacklevel=2)
        return node_rows(self)

    def plot(
        self,
        x: str | None = None,
        y: str = "rounds",
        lines: str | Sequence[str] | None = None,
        panels: str | Sequence[str] | None = None,
        *,
        where: Mapping[str, Any] | None = None,
        labels: Mapping[Any, str] | None = None,
        log: str = "auto",
        reference: str | Callable[[float], float] | None = None,
        width: float = 3.3,
    ) -> "Figure":
        """Draw a sweep, and return matplotlib's figure, which you can adjust and save with `savefig`.

        `x` is a swept key, and `y` is a count, a measure or a metric. Each value of the keys in `lines` gets
        a line, by default each algorithm. Each value of `panels`, and of any key that is left, gets a panel.
        `where` keeps only the points with the given values. `labels` has your own words for keys and values.
        `log` is "x", "y", "both", "none" or "auto". `reference` is "bound", a formula such as "3 * log2(n)",
        or a function of x. `width` is in inches.
        """
        from distsim.report.figures import draw
        from distsim.report.trends import own_trend

        asked: dict[str, Any] = {"x": x, "y": y, "lines": lines, "panels": panels, "where": where or {}}
        asked |= {"labels": labels or {}, "log": log, "reference": reference, "width": width}
        return draw(own_trend(self, asked, Document(None, "plot()")))

    def __repr__(self) -> str:
        points = self["points"]
        if len(points) > 1:
            names = ", ".join(dict.fromkeys(point["protocol"] for point in points))
            return f"<Result: {wording.verdict(points)}; {names} at {len(points):,} points>"
        summary = points[0]["summary"]
        counts = ", ".join(
            f"{wording.mean_text(summary[key]['mean'])} {key}" for key in ("rounds", "messages")
        )
        return f"<Result: {wording.verdict(points)}; {wording.title(points[0])}; {counts}>"

    def _repr_html_(self) -> str:
        from distsim.report.page import summary_html

        return summary_html(self)
