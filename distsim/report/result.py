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
    """What `run_scenario` returns: the content of result.json, as a dict. A notebook shows its summary.

    Attributes:
        folder: Where it was written, if anywhere.
    """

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
        """Draw a sweep.

        Args:
            x: A swept key, such as "input.n".
            y: A count, a measure or a metric.
            lines: Swept keys, each of whose values gets a line. By default each algorithm does.
            panels: A swept key, each of whose values gets a panel. So do those of any key that is left.
            where: Keep only the points that have these values.
            labels: Your own words for keys and values.
            log: Which axes are logarithmic: "x", "y", "both", "none" or "auto".
            reference: A curve to compare with: "bound", a formula such as "3 * log2(n)", or a function of x.
            width: In inches. The default suits one column of a paper.

        Returns:
            matplotlib's figure, which you can adjust, and save with `savefig`.

        Examples:
            >>> import distsim
            >>> sweep = {"protocol": ["luby-mis", "ghaffari-mis"], "input.n": [20, 40]}
            >>> result = distsim.run_scenario({"input": {"generator": "cycle"}, "sweep": sweep})
            >>> result.plot(x="input.n", y="rounds", lines="protocol").axes[0].get_ylabel()
            'rounds'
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
