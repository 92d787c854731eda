"""Puts batches into rotating files, within a quota and the disk. Every call waits for the disk."""

import errno
import fcntl
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import suppress
from itertools import accumulate
from operator import sub
from pathlib import Path
from typing import NamedTuple

from streaming.errors import InputError
from streaming.journal.chunks import Chunker, Entries
from streaming.journal.files import file_name, list_files, read_batches

MAX_FILE_BYTES = 16 << 20
MAX_FILE_BATCHES = 7200
FILES_PER_QUOTA = 8
"""A small quota makes for small files, so that deleting one leaves most of the journal."""
RESERVE_SHARE, MAX_RESERVE_BYTES = 0.05, 256 << 20
"""Of the disk, this stays free for the system. Recording stops when a quarter of it is left."""


class Entry(NamedTuple):
    """`Fields`, with names."""

    topic: str
    payload: bytes
    seq: int
    body_s: float
    sent_ns: int


class Deleted(NamedTuple):
    file: str
    bytes: int


class FolderWriter:
    def __init__(self, folder: Path, quota_bytes: int) -> None:
        self.used_bytes = 0
        self._folder = folder
        self._quota_bytes = quota_bytes
        self._file_bytes = min(MAX_FILE_BYTES, quota_bytes // FILES_PER_QUOTA)
        self._most_bytes = 0
        self._lock: int | None = None
        self._file: _File | None = None
        self._deleted: list[Deleted] = []

    @property
    def path(self) -> Path | None:
        file = self._file
        return file.path if file else None

    def open(self) -> int:
        """Claim the folder, and return the number after its last batch."""
        self._claim()
        for first, path in list_files(self._folder)[-1:]:
            with suppress(InputError):
                counts = (count + batch.lost for count, batch in enumerate(read_batches(path), 1))
                return first + max(counts, default=1)
            return first + MAX_FILE_BATCHES
        return 0

    def write(self, number: int, entries: Entries) -> None:
        """After an OSError the same batch can be written again, and starts a new file."""
        self._claim()
        disk = shutil.disk_usage(self._folder)
        reserve_bytes = min(round(disk.total * RESERVE_SHARE), MAX_RESERVE_BYTES)
        file_bytes = min(self._file_bytes, reserve_bytes // 2 or self._file_bytes)
        is_full = disk.free < reserve_bytes // 4
        if self._file and (is_full or not self._file.takes(number, file_bytes)):
            self._end_file()
        if self._file is None:
            self._make_room(reserve_bytes - disk.free)
            if shutil.disk_usage(self._folder).free < reserve_bytes // 4:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            self._file = _File(self._folder / file_name(number, time.time()), number)
        try:
            self.used_bytes += self._file.write(entries)
        except OSError:
            file, self._file = self._file, None
            file.abandon()
            raise

    def take_deleted(self) -> Iterator[Deleted]:
        while self._deleted:
            yield self._deleted.pop(0)

    def close(self) -> None:
        with suppress(OSError):
            self._end_file()
        self._release()

    def _claim(self) -> None:
        """Also after the folder was removed, or another disk was put in its place."""
        if self._lock is not None:
            with suppress(OSError):
                if os.path.samestat(os.fstat(self._lock), self._folder.stat()):
                    return
        self._release()
        self._folder.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        self._folder.mkdir(mode=0o700, exist_ok=True)
        self._lock = os.open(self._folder, os.O_RDONLY)
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self._release()
            raise BlockingIOError(errno.EAGAIN, "another gateway records there") from None

    def _release(self) -> None:
        if self._lock is not None:
            os.close(self._lock)
            self._lock = None

    def _end_file(self) -> None:
        file, self._file = self._file, None
        if file:
            file.finish()

    def _make_room(self, short_bytes: int) -> None:
        """Delete the oldest files until one more fits the quota, and the disk has its reserve.

        Something else may be filling the disk, so the reserve never costs more than half of the
        journal, and costs nothing if that would not be enough.
        """
        sizes = {path: path.stat().st_size for _, path in list_files(self._folder)}
        self.used_bytes = sum(sizes.values())
        self._most_bytes = max(self._most_bytes, self.used_bytes)
        limit_bytes = self._quota_bytes - 2 * self._file_bytes
        for left_bytes in accumulate(sizes.values(), sub, initial=self.used_bytes):
            if left_bytes <= self.used_bytes - short_bytes:
                if left_bytes >= self._most_bytes / 2:
                    limit_bytes = min(limit_bytes, left_bytes)
                break
        for path, size in sizes.items():
            if self.used_bytes <= limit_bytes:
                break
            path.unlink()
            self.used_bytes -= size
            self._deleted.append(Deleted(path.name, size))


class _File:
    def __init__(self, path: Path, first: int) -> None:
        self.path = path
        self._first = self._next = first
        self._stream = open(path, "xb", opener=private)  # noqa: SIM115
        self._chunker = Chunker()

    def takes(self, number: int, max_bytes: int) -> bool:
        return (
            number == self._next < self._first + MAX_FILE_BATCHES
            and self._stream.tell() < max_bytes
            and os.fstat(self._stream.fileno()).st_nlink > 0
        )

    def write(self, entries: Entries) -> int:
        size = self._stream.write(self._chunker.chunk(entries))
        self._stream.flush()
        self._next += 1
        return size

    def finish(self) -> None:
        with self._stream:
            self._stream.write(self._chunker.end())

    def abandon(self) -> None:
        with suppress(OSError):
            self._stream.close()
        if self._next == self._first:
            self.path.unlink(missing_ok=True)


def private(path: str, flags: int) -> int:
    """An opener for files that only their owner can read."""
    return os.open(path, flags, 0o600)
