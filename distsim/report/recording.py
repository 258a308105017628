"""The trace of one call of `simulate`, and its replay in a notebook or in a file of its own."""

import html
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from distsim.errors import InputError

_FRAME_PIXELS = 800  # the player, its heading and a few lines of remarks


class ReplayView:
    """A notebook shows this as the replay. `html` is the whole page."""

    def __init__(self, page: str) -> None:
        self.html = page

    def __repr__(self) -> str:
        return '<Replay: end a notebook cell with it, or write it to a file with replay("run.html")>'

    def _repr_html_(self) -> str:
        # In a frame, neither the notebook's styles and keys nor those of other replays get in the way.
        style = f"width: 100%; height: {_FRAME_PIXELS}px; border: 0"
        page = html.escape(self.html)
        return f'<iframe title="Replay" sandbox="allow-scripts" style="{style}" srcdoc="{page}"></iframe>'


@dataclass(frozen=True, repr=False)
class Recording:
    """It has the trial's `record` if that ran to its end, and otherwise the `error`."""

    protocol: str
    trial: int
    trace: bytes
    record: dict[str, Any] | None = None
    error: str | None = None

    def replay(self, path: str | os.PathLike[str] | None = None) -> ReplayView | Path:
        from distsim.report.page import replay_html
        from distsim.report.replay.reel import replay_of_trial
        from distsim.report.replay.trace_reader import Trace

        replay = replay_of_trial(Trace(self.trace), f"Trial {self.trial}", self.record, self.error)
        page = replay_html(self.protocol, replay)
        if path is None:
            return ReplayView(page)
        try:
            Path(path).write_text(page, encoding="utf-8")
        except OSError as error:
            raise InputError(f"replay(): cannot write {path}: {error.strerror}") from None
        return Path(path)
