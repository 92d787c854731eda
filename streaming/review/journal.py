"""A journal as review's source. It is only ever read, so a gateway can go on writing it."""

import heapq
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from operator import itemgetter
from pathlib import Path

import msgpack

from streaming.errors import InputError
from streaming.recordings.journal import Annotated, JournalRecording, Selection
from streaming.recordings.journal.source import Fields, Progress, find_files
from streaming.recordings.journal.steps import Steps, find_reports
from streaming.review.index import Bed, Index, Series, StaleError
from streaming.review.indexer import MAX_TIME_S
from streaming.review.pyramid import Pyramid
from streaming.review.reader import (
    MALFORMED,
    SLOT_S,
    Cursor,
    Reader,
    batches_between,
    seal_of,
    steps_of,
)
from streaming.review.source import Source

LATE_S = 60.0
"""A beat or an event is recorded within this long of its samples."""

Place = tuple[int, Path, int, int]
"""A file's number and path, and two offsets in it."""


class JournalSource(Source):
    """A data_dir, a gateway's folder or one file. It may be empty, or not there yet."""

    is_journal = True
    recipe = "journal"

    def __init__(self, path: Path) -> None:
        self.path = path
        self._root = (path.parent if path.is_file() else path).resolve()

    def catch_up(self, index: Index) -> Iterator[float]:
        listed = self._list()
        files: dict[str, Cursor] = index.notes.setdefault("files", {})
        stamps = {name: _stamp(self._root / name) for name in listed}
        self._forget(index, [name for name in files if name not in listed])
        for name, first_batch in listed.items():
            if name not in files:
                if any(other > name for other in _beside(name, files)):
                    raise StaleError(f"{name} has appeared among older files")
                number = index.notes["count"] = index.notes.get("count", 0) + 1
                files[name] = Cursor(id=number, end=0, next_batch=first_batch, seal=0, stamp=None)
        due = [name for name in listed if files[name]["stamp"] != stamps[name]]
        if not due:
            return
        total = sum(max(stamps[name][0] - files[name]["end"], 0) for name in due) or 1
        for done, name in enumerate(due):
            self._survey(index, name, stamps[name])
            yield 0.05 * done / len(due)
        for size in Reader(index, self._root).read({name: stamps[name] for name in due}):
            yield 0.05 + 0.95 * min(size / total, 1)

    def blocks(
        self, index: Index, bed: Bed, wanted: Sequence[Series], from_s: float, to_s: float
    ) -> Iterator[Fields]:
        places = self._places(index, bed, from_s, to_s)
        messages = _messages(places, steps_of(index), bed.name, msgpack.packb("raw"))
        return (message for message in messages if message["kind"] == "raw")

    def excerpt(
        self, index: Index, bed: Bed, from_s: float, to_s: float
    ) -> Callable[[Progress], Annotated]:
        """Alarms and notes come from the index, since they can lie far from any samples."""
        places, steps = self._places(index, bed, from_s, to_s + LATE_S), steps_of(index)
        rows = index.database.execute(
            "SELECT kind, t, name, device, text FROM marks WHERE bed = ?1 AND ("
            "kind = 'alarm' AND t < ?2 AND coalesce(stop_s, ?3) > ?2"
            " OR kind = 'note' AND t >= ?2 AND t < ?3) ORDER BY t",
            (bed.id, from_s, to_s),
        )
        marked = [
            {"kind": "event", "t": t, "name": name, "device": device, "text": text}
            | ({"kind": "alarm", "state": "active", "cause": text} if kind == "alarm" else {})
            for kind, t, name, device, text in rows
        ]

        span = _Span(Selection(bed.name, None, from_s, to_s), bed.name, places, steps, marked)
        return lambda progress: JournalRecording(self.path, span.selection, False, progress, span)

    def remarks(self, index: Index) -> Sequence[str]:
        remarks = list(index.notes.get("remarks", []))
        if shift_s := max(steps_of(index).shifts_s, key=abs):
            remarks.append(
                "The gateway's clock was set while it ran. What that run recorded before is dated"
                f" by the later clock, up to {shift_s:+.0f} s from its own."
            )
        return remarks

    def _list(self) -> dict[str, int]:
        """Each file's first batch, by its path from the root."""
        if self.path.is_file():
            return {self.path.name: 0}
        try:
            found = find_files(self._root) if self._root.is_dir() else []
        except InputError:
            return {}
        return {str(path.relative_to(self._root)): first for first, path in found}

    def _survey(self, index: Index, name: str, stamp: list[int]) -> None:
        """See that a file has only grown, and find where its clock was set."""
        file, path = index.notes["files"][name], self._root / name
        known = index.notes.setdefault("steps", [])
        with suppress(InputError, OSError):  # The reader will say so.
            is_rewritten = file["end"] and file["stamp"] and file["stamp"][0] >= stamp[0]
            if is_rewritten or seal_of(path, file["end"]) != file["seal"]:
                raise StaleError(f"{name} has changed")
            batches = batches_between(path, file["end"], stamp[0])
            for report in find_reports(((file["id"], batch.end), batch) for batch in batches):
                if (row := [*report[:-1], list(report.place)]) not in known:
                    if any(bed.run == report.run for bed in index.beds):
                        raise StaleError("the gateway's clock was set")
                    known.append(row)

    def _forget(self, index: Index, gone: Sequence[str]) -> None:
        """A gateway deletes its oldest files. Any other loss needs a new index."""
        files: dict[str, Cursor] = index.notes["files"]
        execute = index.database.execute
        for name in sorted(gone):
            if name != min(_beside(name, files)):
                raise StaleError(f"{name} is gone")
            execute("DELETE FROM places WHERE file = ?", [files.pop(name)["id"]])
        for bed in index.beds if gone else ():
            [(slot,)] = execute("SELECT min(slot) FROM places WHERE bed = ?", [bed.id])
            bed.first_s = max(bed.first_s, MAX_TIME_S if slot is None else slot * SLOT_S)
            execute("DELETE FROM marks WHERE bed = ? AND stop_s < ?", (bed.id, bed.first_s))
            for series in bed.series:
                Pyramid(index.database, series).forget(bed.first_s)
                execute("DELETE FROM beats WHERE series = ? AND t < ?", (series.id, bed.first_s))
                execute(
                    "DELETE FROM labels WHERE series = ?1"
                    " AND t < (SELECT max(t) FROM labels WHERE series = ?1 AND t < ?2)",
                    (series.id, bed.first_s),
                )
        if gone:
            index.commit()

    def _places(self, index: Index, bed: Bed, from_s: float, to_s: float) -> list[Place]:
        paths = {file["id"]: self._root / name for name, file in index.notes["files"].items()}
        rows = index.database.execute(
            "SELECT file, min(start), max(stop) FROM places"
            " WHERE bed = ? AND slot BETWEEN ? AND ? GROUP BY file ORDER BY file",
            (bed.id, from_s // SLOT_S, to_s // SLOT_S),
        )
        return [(number, paths[number], start, stop) for number, start, stop in rows]


@dataclass
class _Span:
    """The messages for an export."""

    selection: Selection
    bed: str
    places: Sequence[Place]
    steps: Steps
    marked: Sequence[Fields]
    shift_s = 0.0  # The page has said it.

    def messages(self, progress: Progress) -> Iterator[Fields]:
        recorded = (
            message
            for message in _messages(self.places, self.steps, self.bed)
            if message.get("name") != "note"
            and (message["kind"] != "alarm" or message["t"] >= self.selection.start_s)
        )
        if (first := next(recorded, None)) is None:
            return
        run, start_s, stop_s = first["run"], self.selection.start_s, self.selection.stop_s
        for message in heapq.merge(self.marked, chain([first], recorded), key=itemgetter("t")):
            progress((message["t"] - start_s) / (stop_s - start_s))
            run = message.setdefault("run", run)
            yield message

    def contents(self) -> str:
        return "Select a span that has some"


def _messages(
    places: Sequence[Place], steps: Steps, bed: str, word: bytes = b""
) -> Iterator[Fields]:
    """A bed's messages. Unless they hold `word` or tell of the clock, they are not unpacked."""
    name = msgpack.packb(bed)
    for number, path, start, stop in places:
        with suppress(FileNotFoundError):  # It made way for the quota just now.
            for batch in batches_between(path, start, stop):
                for payload in batch.payloads():
                    if name in payload and (word in payload or b"clock_step" in payload):
                        try:
                            message = msgpack.unpackb(payload)
                            steps.correct(message, (number, batch.end))
                            if message["bed"] == bed:
                                yield message
                        except MALFORMED:  # The indexing has said so.
                            continue


def _beside(name: str, names: Iterable[str]) -> list[str]:
    """The files of the same gateway."""
    return [other for other in names if other.rpartition("/")[0] == name.rpartition("/")[0]]


def _stamp(path: Path) -> list[int]:
    try:
        status = path.stat()
    except FileNotFoundError:
        return [0, 0]
    return [status.st_size, status.st_mtime_ns]
