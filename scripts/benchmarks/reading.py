"""Time and memory of reading a file, detection included. Each reading has a process of its own."""

import json
import multiprocessing
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import highspy
import numpy as np
import pandas as pd
import psutil
import scipy.sparse
from measuring import FEWEST_RUNS, Median, Row, at_most, no_target

from distsim import InputFile
from distsim.graphs.kind import GRAPHS
from distsim_protocols.packing.problem.kind import PACKINGS

ENTRIES = 10**6
_ENTRIES_PER_ITEM = 10


def _edges(entries: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    ends = rng.integers(entries // 5, size=(2, entries))
    return pd.DataFrame({"source": ends[0], "target": ends[1], "weight": rng.random(entries).round(6) + 1})


def _node_link(path: Path, entries: int) -> None:
    nodes = [{"id": node} for node in range(entries // 5)]
    path.write_text(json.dumps({"nodes": nodes, "edges": _edges(entries).to_dict("records")}))


def _npz(path: Path, entries: int) -> None:
    edges, n = _edges(entries), entries // 5
    scipy.sparse.save_npz(path, scipy.sparse.csr_array((edges.weight, (edges.source, edges.target)), (n, n)))


def _mps(path: Path, entries: int) -> None:
    n, rng = entries // _ENTRIES_PER_ITEM, np.random.default_rng(0)
    lines = ["NAME", "ROWS", " N cost", *(f" L r{row}" for row in range(n)), "COLUMNS"]
    for item in range(n):
        rows = rng.choice(n, _ENTRIES_PER_ITEM, replace=False)
        lines += [f" x{item} cost -1", *(f" x{item} r{row} 1" for row in rows)]
    lines += ["RHS", *(f" b r{row} 1" for row in range(n))]
    path.write_text("\n".join([*lines, "BOUNDS", *(f" BV b x{item}" for item in range(n)), "ENDATA"]))


def _items(path: Path, entries: int) -> None:
    sizes = np.random.default_rng(0).integers(1, 99, (entries // _ENTRIES_PER_ITEM, _ENTRIES_PER_ITEM))
    table = pd.DataFrame(sizes).add_prefix("r").assign(value=1.0).rename(index="x{}".format)
    table.loc["capacity"] = [*[1000] * _ENTRIES_PER_ITEM, np.nan]
    table.to_csv(path)


GRAPH_WRITERS: dict[str, Callable[[Path, int], object]] = {
    "edges.txt": lambda path, entries: _edges(entries).to_csv(path, sep=" ", header=False, index=False),
    "edges.csv": lambda path, entries: _edges(entries).to_csv(path),
    "edges.parquet": lambda path, entries: _edges(entries).to_parquet(path),
    "graph.json": _node_link,
    "graph.npz": _npz,
}
PACKING_WRITERS: dict[str, Callable[[Path, int], object]] = {"program.mps": _mps, "items.csv": _items}


def _read(path: Path) -> int:
    kind, file = GRAPHS if path.name in GRAPH_WRITERS else PACKINGS, InputFile(path)
    assert kind.detect
    sizes = kind.describe(kind.formats[kind.detect(file)](file))
    return sizes.get("edges", sizes.get("nonzeros", 0))


def _read_with_highs(path: Path) -> int:
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    return highs.getNumNz()


class Cost(NamedTuple):
    seconds: float
    megabytes: float  # the growth of resident memory at its peak


def _cost(read: Callable[[Path], int], path: Path) -> Cost:
    process, done = psutil.Process(), threading.Event()
    resident = [process.memory_info().rss]

    def watch() -> None:  # the system's own peak would include that of the parent
        while not done.wait(0.01):
            resident.append(process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    start = time.perf_counter()
    entries = read(path)
    seconds = time.perf_counter() - start
    done.set()
    assert entries > 0.99 * ENTRIES
    return Cost(seconds, (max(*resident, process.memory_info().rss) - resident[0]) / 1e6)


def _costs(*jobs: tuple[Callable[[Path], int], Path]) -> list[Cost]:
    """Each job's medians. They take turns, so that a slow spell hits all alike."""
    costs: list[list[Cost]] = [[] for _ in jobs]
    for _ in range(FEWEST_RUNS):
        for job, own in zip(jobs, costs, strict=True):
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                own.append(process.submit(_cost, *job).result())
    return [Cost(*map(Median, zip(*own, strict=True))) for own in costs]


def _time_row(what: str, own: Cost, rival: Cost, target: float) -> Row:
    return at_most(
        what, own.seconds / rival.seconds, target, f"{own.seconds:.2f} against {rival.seconds:.2f} s"
    )


def reading() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        paths = {name: Path(folder, name) for name in GRAPH_WRITERS | PACKING_WRITERS}
        for name, write in (GRAPH_WRITERS | PACKING_WRITERS).items():
            write(paths[name], ENTRIES)

        tables = "edges.txt", "edges.csv", "edges.parquet"
        npz, *others = _costs(*((_read, paths[name]) for name in ("graph.npz", *tables)))
        for name, own in zip(tables, others, strict=True):
            what = f"reading {name} with 10^6 entries"
            yield _time_row(f"{what}, time against npz", own, npz, 2)
            figures = f"{own.megabytes:.0f} against {npz.megabytes:.0f} MB"
            yield at_most(f"{what}, memory against npz", own.megabytes / npz.megabytes, 2, figures)

        own, highs = _costs((_read, paths["program.mps"]), (_read_with_highs, paths["program.mps"]))
        yield _time_row("reading program.mps with 10^6 entries, time against HiGHS", own, highs, 3)

        for name in "graph.json", "items.csv":
            [own] = _costs((_read, paths[name]))
            figures = f"{own.megabytes:.0f} MB, for a file of {paths[name].stat().st_size / 1e6:.0f} MB"
            yield no_target(f"reading {name} with 10^6 entries", own.seconds, figures, " s")
