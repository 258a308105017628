"""The command. Heavy imports wait until they are needed."""

import argparse
import contextlib
import json
import logging
import os
import shutil
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from distsim import examples
from distsim.errors import InputError, RunError
from distsim.version import VERSION

if TYPE_CHECKING:
    from distsim.scenario.plan import Plan

DONE, FAILED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parse(argv)
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(AttributeError):
            stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        return _dispatch(arguments)
    except InputError as error:
        return _stop(arguments, f"error: {error}", BAD_INPUT)
    except RunError as error:
        return _stop(arguments, f"failed: {error}", FAILED)
    except KeyboardInterrupt as interrupt:
        _stop(arguments, f"interrupted{_during(interrupt)}", INTERRUPTED, resumable=True)
        if argv is None and threading.active_count() > 1:
            # A solver's abandoned thread would hold up the interpreter's shutdown, or abort it.
            os._exit(INTERRUPTED)
        return INTERRUPTED
    except BaseException as error:
        return _stop(arguments, f"failed: {_cause(error, arguments)}", FAILED, isinstance(error, OSError))


def _cause(error: BaseException, arguments: argparse.Namespace) -> str:
    """Of an error that nothing on the way has put into words. A bug of our own keeps its traceback."""
    from distsim.user_code import explain, frames_of, own_line, raised_in

    is_users = own_line(frames_of(error))
    if isinstance(error, OSError) and (raised_in(error, "distsim") or not is_users):
        return f"{error.filename or arguments.out or arguments.report}: {error.strerror or error}"
    if is_users or isinstance(error, MemoryError | SystemExit):
        return explain(error)
    raise error


def _during(interrupt: KeyboardInterrupt) -> str:
    from distsim.engine.shards.whereabouts import whereabouts
    from distsim.user_code import frames_of

    place = "".join(getattr(interrupt, "__notes__", ())) or whereabouts(frames_of(interrupt))
    return place and f": {place}"


@contextlib.contextmanager
def _reader_may_leave(stream: TextIO) -> Iterator[None]:
    """A closed pipe, as after `| head`, ends the printing and leaves the exit status alone."""
    try:
        yield
        stream.flush()
    except (BrokenPipeError, SystemExit):  # Rich turns the one into the other
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


class _Notices(logging.Handler):
    """Shows what the engine logs, such as where its actors run."""

    def __init__(self, notice: Callable[[str], None]) -> None:
        super().__init__()
        self._notice = notice

    def emit(self, record: logging.LogRecord) -> None:
        self._notice(record.getMessage())


@contextlib.contextmanager
def _showing_log(notice: Callable[[str], None], quiet: bool) -> Iterator[None]:
    log, handler = logging.getLogger("distsim"), _Notices(notice)
    log.setLevel(logging.WARNING if quiet else logging.INFO)
    log.propagate = False
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(logging.NOTSET)
        log.propagate = True


def _parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = _parser()
    arguments, rest = parser.parse_known_args(argv)
    if rest and arguments.file is None and not rest[0].startswith("-"):
        arguments.file = rest.pop(0)  # argparse misses it after a flag
    if rest:
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    is_listing = arguments.list is not None or arguments.example is not None or arguments.schema
    if not (arguments.scenario or arguments.report or is_listing):
        parser.error(
            f"name a scenario to run, or give --example, --list, --schema or --report. {examples.HINT}"
        )
    if arguments.report and (is_listing or arguments.file):
        parser.error("--report takes a results folder, and at most a scenario file for its figures")
    return arguments


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="distsim",
        description="Simulate a synchronous distributed algorithm, as a scenario file describes it, "
        "or straight on a file: distsim pack auction.lp. "
        "To begin, run `distsim --example quickstart`.",
        epilog="Exit status: 0 done, 1 a run failed or an output was rejected, 2 bad input, 130 interrupted.",
        allow_abbrev=False,
    )
    task = parser.add_mutually_exclusive_group()
    task.add_argument(
        "scenario",
        nargs="?",
        metavar="SCENARIO.yaml|PROTOCOL",
        help="the scenario to run; or a protocol from --list, or my_file.py:my_function",
    )
    parser.add_argument("file", nargs="?", metavar="FILE", help="the protocol's input")
    task.add_argument(
        "--list",
        nargs="?",
        const="",
        metavar="NAME",
        help="show protocols, generators and formats, or one of them",
    )
    task.add_argument(
        "--example",
        nargs="?",
        const="",
        metavar="NAME",
        help="list the examples, or copy one into this folder",
    )
    task.add_argument("--schema", action="store_true", help="print the scenario's JSON Schema, for editors")
    parser.add_argument(
        "--report",
        type=Path,
        metavar="DIR",
        help="rebuild a results folder's report, with the scenario's `figures` as they are now; nothing runs",
    )
    parser.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="override a key, such as input.n=1e5"
    )
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="the results folder (a new one under results/)"
    )
    parser.add_argument("--resume", action="store_true", help="run only what an earlier run left undone")
    parser.add_argument(
        "--counterexample", action="store_true", help="find a failing trial, and shrink its faults"
    )
    parser.add_argument("--json", action="store_true", help="print result.json instead of the summary")
    parser.add_argument("--quiet", action="store_true", help="print neither progress nor the summary")
    parser.add_argument("--version", action="version", version=f"distsim {VERSION}")
    return parser


def _dispatch(arguments: argparse.Namespace) -> int:
    if arguments.example is not None:
        text = examples.copy_example(arguments.example, Path()) if arguments.example else examples.listing()
        with _reader_may_leave(sys.stdout):
            print(text)
        return DONE
    if arguments.list is not None or arguments.schema:
        from distsim.report import catalogue

        text = (
            json.dumps(catalogue.json_schema(), indent=1)
            if arguments.schema
            else catalogue.listing(arguments.list)
        )
        with _reader_may_leave(sys.stdout):
            print(text)
        return DONE
    if arguments.report:
        from distsim.report.rebuilding import rebuild_report
        from distsim.report.terminal import ProgressBar
        from distsim.scenario.plan import parse_override

        overrides, notice = dict(map(parse_override, arguments.set)), ProgressBar(quiet=True).notice
        page = rebuild_report(arguments.report, arguments.scenario, overrides, notice)
        with _reader_may_leave(sys.stdout):
            print(page)
        return DONE
    return _run(arguments)


def _plan(arguments: argparse.Namespace) -> "Plan":
    from distsim.scenario.direct import direct_plan
    from distsim.scenario.plan import make_plan, parse_override
    from distsim.scenario.registry import installed

    first, overrides = arguments.scenario, dict(map(parse_override, arguments.set))
    if arguments.file is not None:
        return direct_plan(first, arguments.file, overrides)
    if not os.path.isfile(first) and (first.lower() in installed() or ".py:" in first):
        raise InputError(f"{first} is a protocol, so name its input too: distsim {first} FILE")
    if not os.path.lexists(first):
        name = Path(first).stem
        hint = (
            f"`distsim --example {name}` copies that example here"
            if name in examples.examples()
            else examples.HINT
        )
        raise InputError(f"{first}: there is no such file. {hint}")
    return make_plan(first, overrides)


def _run(arguments: argparse.Namespace) -> int:
    from distsim.api import execute
    from distsim.report.terminal import ProgressBar, print_summary, printable
    from distsim.report.wording import is_rejected, verdict
    from distsim.store.export import RESULT
    from distsim.store.folder import default_folder, keeping_scenario

    with contextlib.redirect_stdout(sys.stderr):  # a program's own prints must not spoil --json
        plan = _plan(arguments)
    if arguments.counterexample or any(point.scenario.exhaustive for point in plan.points):
        return _search(arguments, plan)
    with contextlib.redirect_stdout(sys.stderr):
        folder = arguments.out = arguments.out or default_folder(plan.name, arguments.resume)
        with (
            keeping_scenario(folder, plan, arguments.resume) if arguments.file else contextlib.nullcontext(),
            ProgressBar(arguments.quiet) as progress,
            _showing_log(progress.notice, arguments.quiet),
        ):
            result = execute(plan, folder, arguments.resume, progress)
    with _reader_may_leave(sys.stdout):
        if arguments.json:
            with (folder / RESULT).open() as stream:
                shutil.copyfileobj(stream, sys.stdout)
        elif not arguments.quiet:
            print_summary(result)
            start = folder / ("report.html" if plan.points[0].scenario.report else RESULT)
            print(printable(f"Results: {start}, with the other files beside it."))
    if is_rejected(result):
        reason = next(
            t["reason"] for p in result["points"] if not p["faulty"] for t in p["trials"] if not t["valid"]
        )
        return _stop(arguments, f"failed: {verdict(result['points'])}. The first reason: {reason}", FAILED)
    return DONE


def _search(arguments: argparse.Namespace, plan: "Plan") -> int:
    from distsim.counterexample import search_and_keep
    from distsim.plain import plain
    from distsim.report.terminal import ProgressBar, printable
    from distsim.store.folder import default_folder

    if arguments.resume:
        raise InputError("a search for a counterexample keeps no journal, so it cannot --resume")
    with (
        contextlib.redirect_stdout(sys.stderr),
        ProgressBar(arguments.quiet) as progress,
        _showing_log(progress.notice, arguments.quiet),
    ):
        found = search_and_keep(plan, arguments.out or (lambda: default_folder(plan.name, False)), progress)
    with _reader_may_leave(sys.stdout):
        if arguments.json:
            print(json.dumps(plain(vars(found)), indent=1))
        elif not arguments.quiet:
            print(printable(str(found)))
    return FAILED if found.scenario and "faults" not in found.scenario else DONE


def _stop(arguments: argparse.Namespace, message: str, status: int, resumable: bool = False) -> int:
    from distsim.report.terminal import printable
    from distsim.store.journal import JOURNAL

    if resumable and arguments.out and (arguments.out / JOURNAL).exists():
        message += (
            f"\nFinished trials are kept. To go on, repeat the command with --out {arguments.out} --resume"
        )
    with _reader_may_leave(sys.stderr):
        print(printable(f"distsim: {message}"), file=sys.stderr)
    return status
