"""Time and memory of reading a file, detection included. Each reading has a process of its own."""

import json
import multiprocessing
import statistics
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
from measuring import Row, at_most

from distsim import InputFile
from distsim.graphs.kind import GRAPHS
from distsim_protocols.packing.problem.kind import PACKINGS

ENTRIES, REPEATS = 10**6, 5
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


def _costs(jobs: list[tuple[Callable[[Path], int], Path]], repeats: int) -> list[list[Cost]]:
    """The jobs take turns, so that a slow spell hits all alike."""
    costs: list[list[Cost]] = [[] for _ in jobs]
    for _ in range(repeats):
        for job, own in zip(jobs, costs, strict=True):
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                own.append(process.submit(_cost, *job).result())
    return costs


def _compared(what: str, costs: list[Cost], rivals: list[Cost], measure: str, target: float) -> Row:
    own, other = ([getattr(cost, measure) for cost in each] for each in (costs, rivals))
    ratios = [mine / theirs for mine, theirs in zip(own, other, strict=True)]
    unit = "s" if measure == "seconds" else "MB"
    figures = (
        f"{statistics.median(own):.3g} against {statistics.median(other):.3g} {unit}; "
        f"{min(ratios):.2f} to {max(ratios):.2f} × over {len(ratios)} runs"
    )
    return at_most(what, statistics.median(ratios), target, figures)


def reading() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        paths = {name: Path(folder, name) for name in GRAPH_WRITERS | PACKING_WRITERS}
        for name, write in (GRAPH_WRITERS | PACKING_WRITERS).items():
            write(paths[name], ENTRIES)

        tables = "edges.txt", "edges.csv", "edges.parquet"
        npz, *others = _costs([(_read, paths[name]) for name in ("graph.npz", *tables)], REPEATS)
        for name, costs in zip(tables, others, strict=True):
            yield _compared(f"reading {name} with 10^6 entries, time against npz", costs, npz, "seconds", 2)
            yield _compared(
                f"reading {name} with 10^6 entries, memory against npz", costs, npz, "megabytes", 2
            )

        own, highs = _costs([(read, paths["program.mps"]) for read in (_read, _read_with_highs)], REPEATS)
        yield _compared("reading program.mps with 10^6 entries, time against HiGHS", own, highs, "seconds", 3)

        for name in "graph.json", "items.csv":
            [[cost]] = _costs([(_read, paths[name])], 1)
            measured, size = f"{cost.seconds:.2f} s, {cost.megabytes:.0f} MB", paths[name].stat().st_size
            yield Row(
                f"reading {name} with 10^6 entries", "none", measured, None, f"a file of {size / 1e6:.0f} MB"
            )
