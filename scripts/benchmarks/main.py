"""Runs the sections, each in a fresh process, and prints their rows as a table."""

import argparse
import importlib
import multiprocessing
import os
import platform
import re
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from importlib.metadata import version
from pathlib import Path

import psutil
from measuring import Row

PAGE = Path(__file__).parents[2] / "docs" / "performance.md"
HEAD = "| what | target | median (range) | figures |", "|---|---|---|---|"
SECTIONS = {
    "node_programs": "flooding",
    "peer": "flooding",
    "array_programs": "flooding",
    "graphblas": "built_in",
    "array_forms": "built_in",
    "sleepers": "flooding",
    "one_trial": "rounding",
    "scaling": "rounding",
    "lp": "rounding",
    "lp_iteration": "rounding",
    "pack_corpus": "packing",
    "pack_solvers": "packing",
    "pack_small": "packing",
    "pack_scaling": "packing",
    "pack_hard_graphs": "packing",
    "pack_sparse_graph": "packing",
    "reading": "reading",
    "shapes": "shapes",
    "actors": "actors",
    "many_actors": "actors",
    "large_mail": "actors",
    "on_actors": "whole_runs",
    "checking": "whole_runs",
    "main_job": "whole_runs",
    "sharded_job": "whole_runs",
    "ten_million": "whole_runs",
    "imports": "main",
}
# These guard targets that users need not know. The figures of `pack` stand in docs/results.md.
OFF_THE_PAGE = {"scaling", "lp", "shapes", "on_actors", "checking", "ten_million", "imports"}
OFF_THE_PAGE |= {name for name, module in SECTIONS.items() if module == "packing"}
ROWS_OFF_THE_PAGE = re.compile(r"reading (edges.txt|items.csv|edges.parquet.*memory)")


def imports() -> Iterator[Row]:
    quickstart = str(PAGE.parents[1] / "scenarios" / "quickstart.yaml")
    for what, arguments in (
        ("`--help`", ["--help"]),
        ("a scenario error", [quickstart, "--set", "input.k=0"]),
    ):
        log = subprocess.run(
            [sys.executable, "-X", "importtime", "-m", "distsim", *arguments], capture_output=True, text=True
        )
        heavy = sorted(set(re.findall(r"\| +(ray|matplotlib)$", log.stderr, re.MULTILINE)))
        seconds = sum(map(int, re.findall(r"time: +(\d+)", log.stderr))) / 1e6
        yield Row(
            f"{what} imports Ray or matplotlib",
            "neither",
            ", ".join(heavy) or "neither",
            not heavy,
            f"{seconds:.2f} s of imports",
        )


def run_section(name: str) -> list[str]:
    lines, before = [], psutil.cpu_times()
    for row in getattr(importlib.import_module(SECTIONS[name]), name)():
        after = psutil.cpu_times()
        # A virtual machine's host can take its cores away, which hurts most where actors wait for each other.
        stolen, elapsed = getattr(after, "steal", 0) - getattr(before, "steal", 0), sum(after) - sum(before)
        warning = (
            f"; the host took {stolen / elapsed:.0%} of the cores' time" if stolen > 0.05 * elapsed else ""
        )
        measured = row.measured + " **missed**" * (row.met is False)
        lines.append(f"| {row.what} | {row.target} | {measured} | {row.figures}{warning} |")
        before = after
    return lines


def write(rows: list[str], is_whole: bool) -> None:
    """Rows take the place of those with the same first cell, unless they are the whole table."""
    before, marker, rest = PAGE.read_text().partition("<!-- table -->\n")
    old = [] if is_whole else [line for line in rest.partition("\n\n")[0].splitlines() if line not in HEAD]
    table = {line.split("|")[1]: line for line in (*old, *rows) if not ROWS_OFF_THE_PAGE.search(line)}
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "ray"))
    machine = f"{os.cpu_count()} {platform.machine()} cores, Python {platform.python_version()}, {libraries}."
    lines = [*HEAD, *table.values(), "", machine, rest[rest.index("<!-- end -->") :]]
    PAGE.write_text(before + marker + "\n".join(lines))


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    parser.add_argument("sections", nargs="*", help=", ".join(SECTIONS))
    parser.add_argument("--write", action="store_true", help="put the rows into docs/performance.md")
    arguments = parser.parse_args()
    known = [name for name in SECTIONS if not (arguments.write and name in OFF_THE_PAGE)]
    if set(arguments.sections) - set(known):
        parser.error(f"name some of {', '.join(known)}")
    print(*HEAD, sep="\n")
    rows: list[str] = []
    for name in arguments.sections or known:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            for row in process.submit(run_section, name).result():
                rows.append(row)
                print(row, flush=True)
    if arguments.write:
        write(rows, is_whole=not arguments.sections)


if __name__ == "__main__":
    main()
