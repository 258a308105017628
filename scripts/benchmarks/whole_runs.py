"""The main job from its input to its results, each run in a process of its own, and the memory that takes."""

import contextlib
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import psutil
from measuring import Median, Row, at_least, at_most, in_turns

_RUN = """
import json, sys, time, warnings, distsim
warnings.simplefilter("ignore")
from distsim.experiment.runner import Runner
scenario, times, run_point = json.loads(sys.argv[1]), [], Runner._run_point
def timed(*args):
    start, _ = time.perf_counter(), run_point(*args)
    times.append(time.perf_counter() - start)
Runner._run_point = timed
point = distsim.run_scenario(scenario)["points"][-1]
assert all(trial["valid"] for trial in point["trials"])
print(json.dumps([times[-1], point]))
"""


class Measured(NamedTuple):
    seconds: float  # from making the input to the summary
    driver: float  # peak bytes
    everything: float
    point: dict[str, Any]


def whole_run(
    generator: str,
    n: int,
    k: int = 16,
    actors: int = 0,
    sharded: bool = False,
    warm: bool = False,
    trials: int = 3,
    **params: Any,
) -> Measured:
    given = {"generator": generator, "n": n, "k": k, **({"sharded": True} if sharded else {})}
    engine = {"backend": "ray", "shards": actors} if actors else {}
    scenario = {"protocol": "kcs-pip", "input": given, "params": params, "trials": trials, "engine": engine}
    if warm:  # a small point first starts the actors, and has them load their libraries
        scenario["sweep"] = {"input.n": [1_200_000 // k, n]}
    driver = everything = 0
    with tempfile.TemporaryFile() as answer:
        process = psutil.Popen([sys.executable, "-P", "-c", _RUN, json.dumps(scenario)], stdout=answer)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                driver = max(driver, _peak_of(process))
                others = [] if warm else process.children(recursive=True)  # listing them takes time
                everything = max(everything, driver, _shared_total([process, *others]))
            time.sleep(0.25)
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, json.dumps(scenario))
        answer.seek(0)
        seconds, point = json.loads(answer.read().splitlines()[-1])
    return Measured(seconds, driver, everything, point)


def _peak_of(process: psutil.Process) -> int:
    with contextlib.suppress(OSError, IndexError):
        return 1024 * int(Path(f"/proc/{process.pid}/status").read_text().partition("VmHWM:")[2].split()[0])
    return process.memory_info().rss


def _shared_total(processes: list[psutil.Process]) -> int:
    """Libraries and the object store are counted once."""
    sizes = [process.memory_info() for process in processes]
    shared = [getattr(size, "shared", 0) for size in sizes]
    return sum(size.rss for size in sizes) - sum(shared) + max(shared)


def on_actors() -> Iterator[Row]:
    def seconds(generator: str, actors: int) -> float:
        return whole_run(generator, 10**6, actors=actors, sharded=True, warm=True).seconds

    for generator in "random-packing", "layered-packing":
        one, two = in_turns(partial(seconds, generator, 1), partial(seconds, generator, 2))
        what = f"`kcs-pip` on a sharded `{generator}` of 10^6 items: speed on 2 actors against 1"
        yield at_least(what, one / two, 1.25, f"{two:.1f} against {one:.1f} s")


def checking() -> Iterator[Row]:
    timings = [trial["timing"] for trial in whole_run("layered-packing", 10**6, trials=6).point["trials"][1:]]
    trial, engine = (Median([each[key] for each in timings]) for key in ("seconds", "engine_seconds"))
    what = "checker and reference, as a share of a `layered-packing` trial in process"
    yield at_most(what, (trial - engine) / trial, 0.5, f"{trial - engine:.2f} of {trial:.2f} s", unit="")


def main_job() -> Iterator[Row]:
    whole_run("random-packing", 40_000, lp_iterations=2)  # so that the timed run compiles nothing
    run = whole_run("random-packing", 10**6)
    what = "a whole run of `kcs-pip`, 10^6 items, k = 16, in one process: memory"
    figures = f"one run of {run.seconds:.0f} s and {run.everything / 1e9:.1f} GB; {_outcome(run)}"
    yield at_most(what, run.everything / 16e6, 100, figures, " B a non-zero")


def sharded_job(n: int = 2 * 10**6, name: str = "2·10^6") -> Iterator[Row]:
    run = whole_run("random-packing", n, k=8, actors=2, sharded=True)
    what = f"a whole run of `kcs-pip`, {name} items, k = 8, sharded on 2 actors: the driver's memory"
    figures = f"one run of {run.seconds:.0f} s and {run.everything / 1e9:.1f} GB in all; {_outcome(run)}"
    yield at_most(what, run.driver / 1e9, 0.5, figures, " GB")


def ten_million() -> Iterator[Row]:
    return sharded_job(10**7, "10^7")


def _outcome(run: Measured) -> str:
    summary = run.point["summary"]
    value, bound = (summary["metrics"][key]["mean"] for key in ("lp_value", "lp_bound"))
    return f"LP within {1 - value / bound:.2%} after {summary['details']['lp']['iterations']} iterations"
