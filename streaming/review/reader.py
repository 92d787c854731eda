"""Feeds a journal's new batches to the index, and notes where their samples lie."""

import logging
import os
import zlib
from collections.abc import Iterator
from contextlib import suppress
from itertools import takewhile
from pathlib import Path
from typing import Any, TypedDict

import msgpack

from streaming.errors import InputError
from streaming.journal.files import Batch, read_batches
from streaming.recordings.journal.steps import Report, Steps
from streaming.review.index import Bed, Index
from streaming.review.indexer import Indexer
from streaming.review.source import FLUSH_BYTES
from streaming.text import printable

SLOT_S = 2
"""The index knows where in the files each so many seconds of a bed's samples lie."""
MAX_BLOCK_S = 600
MAX_BEDS = 256
MAX_REMARKS = 8

MALFORMED = (AttributeError, KeyError, TypeError, ValueError, ArithmeticError)
_SEAL_BYTES = 4096
_FULL_BEDS = 6  # More than these share their room in memory.
_STEP_BYTES = 1 << 19

log = logging.getLogger(__name__)


class Cursor(TypedDict):
    """How far a file has been indexed."""

    id: int
    end: int
    next_batch: int
    seal: int
    """A checksum of the bytes before `end`."""
    stamp: list[int] | None
    """Its size and time when it was last read to its end."""


class Reader:
    """One pass over the new batches."""

    def __init__(self, index: Index, root: Path) -> None:
        self._index = index
        self._root = root
        self._steps = steps_of(index)
        self._indexers = {(bed.gateway, bed.name): Indexer(index, bed) for bed in index.beds}
        self._places: dict[tuple[int, int, int], list[int]] = {}
        self._held_bytes = 0

    def read(self, stamps: dict[str, list[int]]) -> Iterator[int]:
        """Yields how many of the files' bytes are done."""
        done = pause = 0
        for name, stamp in stamps.items():
            file, path = self._index.notes["files"][name], self._root / name
            taken = self._index.notes.setdefault("taken", {})
            gateway = path.parent.name
            try:
                for batch in batches_between(path, file["end"], stamp[0]):
                    # After a failed write, a batch can be in two files.
                    if file["next_batch"] > taken.get(gateway, -1) and self._take(batch, file):
                        taken[gateway] = file["next_batch"]
                    done += batch.end - file["end"]
                    file["end"], file["next_batch"] = batch.end, file["next_batch"] + 1
                    if self._held_bytes > FLUSH_BYTES * min(len(self._indexers), _FULL_BEDS):
                        file["seal"], file["stamp"] = seal_of(path, file["end"]), None
                        yield from self._flush(done)
                    if done > pause:
                        pause = done + _STEP_BYTES
                        yield done
            except (InputError, OSError) as error:
                self._remark(f"A file was skipped: {error}")
            file["seal"], file["stamp"] = seal_of(path, file["end"]), stamp
        yield from self._flush(done)

    def _take(self, batch: Batch, file: Cursor) -> bool:
        gateway, place, payloads = batch.path.parent.name, (file["id"], batch.end), batch.payloads()
        if batch.lost or not payloads:
            self._remark(f"Part of {batch.path.name} is damaged, and shows as a gap.")
        slots = set()
        for payload in payloads:
            try:
                message = msgpack.unpackb(payload)
                if "bed" not in message:
                    continue
                key = gateway, message["bed"]
                indexer = self._indexers.get(key) or self._add_bed(*key)
                self._steps.correct(message, place)
                stop_s = indexer.take(message)
                if message["kind"] in ("raw", "vital"):  # A strap sends no samples.
                    slots.add((indexer.bed.id, message["t"] // SLOT_S, stop_s // SLOT_S))
            except MALFORMED as error:
                self._remark(f"Messages were skipped: {error}")
        for bed, first, last in slots:
            for slot in range(int(first), int(min(last, first + MAX_BLOCK_S // SLOT_S)) + 1):
                offsets = self._places.setdefault((bed, slot, file["id"]), [file["end"], 0])
                offsets[1] = batch.end
        self._held_bytes += sum(map(len, payloads))
        return bool(payloads)

    def _add_bed(self, gateway: str, name: str) -> Indexer:
        if len(self._indexers) == MAX_BEDS:
            raise ValueError(f"there are more than {MAX_BEDS} beds")
        bed = Bed(len(self._indexers), printable(name), gateway)
        self._index.beds.append(bed)
        self._indexers[gateway, name] = Indexer(self._index, bed)
        return self._indexers[gateway, name]

    def _flush(self, done: int) -> Iterator[int]:
        for indexer in self._indexers.values():
            indexer.flush()
            yield done
        self._index.database.executemany(
            "INSERT INTO places VALUES (?, ?, ?, ?, ?)"
            " ON CONFLICT DO UPDATE SET stop = excluded.stop",
            ((*key, *offsets) for key, offsets in self._places.items()),
        )
        self._places.clear()
        self._held_bytes = 0
        self._index.commit()

    def _remark(self, text: str) -> None:
        remarks = self._index.notes.setdefault("remarks", [])
        if (text := printable(text)) not in remarks and len(remarks) < MAX_REMARKS:
            log.warning("%s", text)
            remarks.append(text)


def steps_of(index: Index) -> Steps:
    rows: list[list[Any]] = index.notes.get("steps", [])
    return Steps(Report._make([*row[:-1], tuple(row[-1])]) for row in rows)


def batches_between(path: Path, start: int, stop: int) -> Iterator[Batch]:
    return takewhile(lambda batch: batch.end <= stop, read_batches(path, start))


def seal_of(path: Path, end: int) -> int:
    with suppress(OSError), path.open("rb") as file:
        return zlib.crc32(os.pread(file.fileno(), min(end, _SEAL_BYTES), max(end - _SEAL_BYTES, 0)))
    return 0
