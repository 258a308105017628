"""`--report`: the page of an earlier run, with the figures that its scenario asks for now."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from distsim.errors import InputError
from distsim.experiment.result import read_folder
from distsim.report.page import write_report
from distsim.scenario.plan import figures_in
from distsim.store.journal import header_of


def rebuild_report(
    folder: Path, scenario: str | None, overrides: Mapping[str, Any], notice: Callable[[str], None]
) -> Path:
    """The figures come from `scenario`, else from the file that the run came from, else from its record."""
    for key in overrides:
        if key.split(".")[0].lower() != "figures":
            raise InputError(f"--set {key}: --report runs nothing, so it can only change `figures`")
    result = read_folder(folder)
    path = Path(scenario) if scenario else _original_file(folder)
    try:
        figures = figures_in(path or result["scenario"], overrides)
    except InputError as error:
        if scenario or not path:
            raise
        notice(f"{error}. The figures are those that the run recorded")
        figures = figures_in(result["scenario"], overrides)
    if figures.file and not scenario and figures.data != result["scenario"].get("figures"):
        notice(f"drawing the figures that {path} asks for now")
    # A folder must open whatever has become of its scenario file, so only a figure given here is an error.
    return write_report(result, folder, figures, None if scenario or overrides else notice)


def _original_file(folder: Path) -> Path | None:
    name = header_of(folder).get("scenario_file")
    path = name and Path(os.path.relpath((folder / name).resolve()))
    return path if path and path.is_file() else None
