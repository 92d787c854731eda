"""`vitalgate analyze` on many files: each in a process of its own, and a table of them all."""

import csv
import io
import logging
import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from acquisition.alarms.limits import Bed
from acquisition.cli.progress import progress_bar
from acquisition.offline import FileDevice
from acquisition.options import Options
from acquisition.reports.summary import Summary
from streaming.errors import InputError
from streaming.export.csv import as_text
from streaming.export.output import new_files
from streaming.text import printable

_LAST_COLUMNS = ("notes", "error")

Row = dict[str, str | float]

log = logging.getLogger(__name__)
_analyse: Callable[[Path], Summary]
"""In a worker: what to do with a file."""


def analyze_files(
    files: Sequence[Path],
    opener: Callable[[Path], FileDevice],
    options: Options,
    bed: Bed,
    table: Path | None,
    force: bool,
    jobs: int | None,
) -> None:
    """A file that fails has its reason in its row, and fails the command at the end."""

    def analyse(path: Path) -> Summary:
        device = opener(path)
        summary = Summary(device.signals, device.duration_s, device.recording)
        for _ in device.play(replace(options, waves=False), summary.take, bed):
            pass
        return summary

    if table and table.resolve() in (file.resolve() for file in files):
        raise InputError(f"{table}: is one of the files to analyse; choose another name")
    with ExitStack() as stack:
        out = stack.enter_context(new_files([table], force))[0] if table else sys.stdout.buffer
        rows = _run(files, analyse, jobs or len(os.sched_getaffinity(0)))
        out.write(_as_csv(rows).encode())
    if failed := sum("error" in row for row in rows):
        raise InputError(f"{failed} of {len(rows)} files failed; the column `error` says why")


def _run(files: Sequence[Path], analyse: Callable[[Path], Summary], jobs: int) -> list[Row]:
    # Forked workers need not load the analyses again.
    context = multiprocessing.get_context("fork")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with ProcessPoolExecutor(min(jobs, len(files)), context, _start_worker, (analyse,)) as pool:
        try:
            futures = [pool.submit(_row, file) for file in files]
            with progress_bar("Analysing") as show:
                for done, _ in enumerate(as_completed(futures), start=1):
                    show(done / len(files))
        except KeyboardInterrupt:
            for worker in context.active_children():
                worker.kill()
            raise
    killed: Row = {"error": "a process was killed, perhaps for lack of memory; try --jobs 1"}
    return [
        {"file": str(file)}
        | (killed if isinstance(future.exception(), BrokenProcessPool) else future.result())
        for file, future in zip(files, futures, strict=True)
    ]


def _start_worker(analyse: Callable[[Path], Summary]) -> None:
    global _analyse
    _analyse = analyse
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _row(path: Path) -> Row:
    try:
        summary = _analyse(path)
    except InputError as error:
        return {"error": str(error).removeprefix(f"{path}: ")}
    except Exception as error:  # One file must not cost the results of the others.
        log.exception("%s: the analysis failed", path)
        return {"error": f"the analysis failed: {error!r}"}
    return summary.cells() | ({"error": failure} if (failure := summary.failure()) else {})


def _as_csv(rows: Sequence[Row]) -> str:
    names = dict.fromkeys(name for row in rows for name in row if name not in _LAST_COLUMNS)
    subjects = list(dict.fromkeys(name.split()[0] for name in names))
    columns = [*sorted(names, key=lambda name: subjects.index(name.split()[0])), *_LAST_COLUMNS]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    for row in rows:
        cells = (row.get(name, _absent(name, row)) for name in columns)
        writer.writerow(as_text(printable(c)) if isinstance(c, str) else c for c in cells)
    return text.getvalue()


def _absent(name: str, row: Row) -> str | float:
    """An alarm that an analysed file never had counts 0 times; a value that it lacks is empty."""
    is_count = name.removesuffix(" [s]").endswith((" alarms", " events"))
    return 0 if is_count and "error" not in row else ""
