"""result.json and the CSV files, written whole or not at all."""

import csv
import json
import re
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

from distsim.engine.measures import COUNTS
from distsim.store.journal import Journal

RESULT, TRIALS, TRACE, SCENARIO = "result.json", "trials.csv", "trace.msgpack", "scenario.yaml"
_NUMBER = re.compile(r"[-+]?[0-9.]+([eE][-+]?[0-9]+)?")
PAGE, COUNTEREXAMPLE = "report.html", "counterexample.yaml"


def write_result(journal: Journal, result: Mapping[str, Any], folder: Path) -> None:
    """Streams the trials from the journal, so that only one output is in memory at a time."""
    with replacing(folder / RESULT) as stream:
        stream.write(_opened(result, "points"))
        for index, point in enumerate(result["points"]):
            stream.write(("," if index else "") + "\n" + _opened(point, "trials"))
            for position, entry in enumerate(journal.entries(index)):
                record = entry["record"] | ({"output": entry["output"]} if "output" in entry else {})
                stream.write(("," if position else "") + "\n  " + json.dumps(record))
            stream.write("]}")
        stream.write("]}\n")
    rows = tidy_rows(result)
    columns = list(dict.fromkeys(name for row in rows for name in row))
    write_csv(folder / TRIALS, [columns, *([row.get(name) for name in columns] for row in rows)])


def tidy_rows(result: Mapping[str, Any]) -> list[dict[str, Any]]:
    """One flat row per trial."""
    rows = []
    trials = [trial for point in result["points"] for trial in point["trials"]]
    counts = [name for name in COUNTS if all(name in trial for trial in trials)]  # an old run may lack some
    keys = ["trial", "valid", *counts]
    for index, point in enumerate(result["points"]):
        for trial in point["trials"]:
            row = {"point": index, **point["sweep"], **trial.get("input", point["input"])}
            row |= {"input_seed": trial["input_seed"]} if "input_seed" in trial else {}
            row |= {key: trial[key] for key in keys} | trial.get("measures", {})
            row |= {f"rounds.{phase['name']}": phase["rounds"] for phase in trial["phases"] + trial["apart"]}
            row |= {
                f"metrics.{name}" if name in row else name: value for name, value in trial["metrics"].items()
            }
            for group in ("reference", "faults", "timing"):
                row |= {f"{group}.{name}": value for name, value in trial.get(group, {}).items()}
            row |= {"reason": trial["reason"]} if "reason" in trial else {}
            rows.append({name: _flat(value) for name, value in row.items()})
    return rows


def write_csv(path: Path, rows: Iterable[Sequence[Any]]) -> None:
    with replacing(path) as stream:
        csv.writer(stream).writerows([_inert(_flat(cell)) for cell in row] for row in rows)


def write_parts(folder: Path, parts: Iterable[Iterable[Sequence[Any]]]) -> None:
    """A CSV file for each part. They replace an earlier solution only once all are written."""
    partial = folder.with_name(f"{folder.name}.partial")
    partial.mkdir(exist_ok=True)
    for number, rows in enumerate(parts):
        write_csv(partial / f"part-{number:05}.csv", rows)
    shutil.rmtree(folder, ignore_errors=True)
    partial.rename(folder)


@contextmanager
def replacing(path: Path) -> Iterator[TextIO]:
    partial = path.with_name(f"{path.name}.partial")
    try:
        with partial.open("w", encoding="utf-8", errors="backslashreplace", newline="") as stream:
            yield stream
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _opened(record: Mapping[str, Any], last: str) -> str:
    """A JSON object whose last key starts a list that the caller fills and closes."""
    head = {key: value for key, value in record.items() if key != last}
    return json.dumps(head, indent=1, allow_nan=False)[:-2] + f',\n "{last}": ['


def _flat(value: Any) -> Any:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, list | dict) else value


def _inert(cell: Any) -> Any:
    """A spreadsheet would run `=1+1`; behind an apostrophe it stays text."""
    is_formula = (
        isinstance(cell, str) and cell.lstrip().startswith(tuple("=+-@")) and not _NUMBER.fullmatch(cell)
    )
    return f"'{cell}" if is_formula else cell
