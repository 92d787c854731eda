"""Takes messages on the event loop, and has them written twice a second."""

import asyncio
import logging
import os
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from operator import itemgetter
from pathlib import Path
from typing import Self

from streaming.errors import InputError
from streaming.journal.chunks import Entries, Fields
from streaming.journal.writer import Deleted, FolderWriter
from streaming.messages import Message
from streaming.tasks import pause, race

BATCH_S = 0.5
SYNC_S = 5.0
SLOW_S = 5.0
"""A disk that keeps a batch waiting for longer counts as failing."""
MAX_WAITING_BYTES = 16 << 20
KINDS = frozenset({"raw", "beat", "vital", "event", "alarm", "status"})

log = logging.getLogger(__name__)


class Recorder:
    """Records while it is entered. It never blocks or raises for the disk: it sets `fault`."""

    def __init__(self, folder: Path, quota_bytes: int) -> None:
        self.folder = folder
        self.position = int(time.time() / BATCH_S)
        """The number of the batch being filled. It starts by the clock, so that it stays ahead of
        files that cannot be listed yet."""
        self.dropped = 0
        """Messages given up while the disk failed."""
        self.fault: str | None = None
        self.on_fault: Callable[[str | None], None] = lambda _: None
        self.on_deleted: Callable[[Deleted], None] = lambda _: None
        self._writer = FolderWriter(folder, quota_bytes)
        # A disk that hangs must not use up the threads that open ports and sockets.
        self._thread = ThreadPoolExecutor(1, "journal")
        self._entries: list[Fields] = []
        self._waiting: deque[tuple[int, Entries]] = deque()
        self._waiting_bytes = 0
        self._writing: Future[None] | None = None

    @property
    def written(self) -> int:
        """Batches below this number are on disk, or lost."""
        return self._waiting[0][0] if self._waiting else self.position

    @property
    def used_bytes(self) -> int:
        return self._writer.used_bytes

    def record(self, message: Message, topic: str, payload: bytes) -> None:
        if message.kind in KINDS:
            self._entries.append((topic, payload, message.seq, message.t, time.time_ns()))

    async def __aenter__(self) -> Self:
        try:
            self.position = max(self.position, await asyncio.to_thread(self._writer.open))
        except BlockingIOError as error:
            raise InputError(
                f"{self.folder}: {error.strerror}; stop it, or give each its own id or data_dir"
            ) from None
        except OSError as error:
            self._set_fault(error.strerror)
        self._task = asyncio.create_task(race(self._keep_writing(), self._keep_syncing()))
        return self

    async def __aexit__(self, *_: object) -> None:
        self._task.cancel()
        await asyncio.wait([self._task])
        await self._flush()
        await _ends(self._thread.submit(self._writer.close))
        self._thread.shutdown(wait=False)

    async def _keep_writing(self) -> None:
        while True:
            await pause(BATCH_S)
            await self._flush(leave=1)

    async def _flush(self, leave: int = 0) -> None:
        """Leaving the last batch's outcome for the next call saves a wake-up."""
        self._cut_batch()
        while self._waiting:
            if self._writing is None:
                self._writing = self._thread.submit(self._writer.write, *self._waiting[0])
                if len(self._waiting) <= leave:
                    break
            if not await _ends(self._writing):
                return self._set_fault("the disk does not answer")
            error, self._writing = self._writing.exception(), None
            for deleted in self._writer.take_deleted():
                self.on_deleted(deleted)
            if error:
                return self._set_fault(getattr(error, "strerror", None) or repr(error))
            self._waiting_bytes -= _size(self._waiting.popleft()[1])
            self._set_fault(None)
        return None

    def _cut_batch(self) -> None:
        entries, self._entries = self._entries, []
        if entries:
            self._waiting.append((self.position, entries))
            self._waiting_bytes += _size(entries)
            self.position += 1
        # The first may be with the writer, so the oldest after it gives way.
        while self._waiting_bytes > MAX_WAITING_BYTES and len(self._waiting) > 1:
            _, lost = self._waiting[1]
            del self._waiting[1]
            self._waiting_bytes -= _size(lost)
            self.dropped += len(lost)

    async def _keep_syncing(self) -> None:
        """Against a loss of power. It can be slow, so the batches do not wait for it."""
        synced: set[Path] = set()
        while True:
            await pause(SYNC_S)
            current = {path} if (path := self._writer.path) else set()
            new_name = {self.folder} if current - synced else set()
            await asyncio.to_thread(_sync, current | synced | new_name)
            synced = current

    def _set_fault(self, reason: str | None) -> None:
        fault = f"cannot record: {reason}" if reason else None
        if fault != self.fault:
            self.fault = fault
            log.warning("%s: %s", self.folder, fault or "recording again")
            self.on_fault(fault)


async def _ends(work: Future[None]) -> bool:
    """Whether it ends within `SLOW_S`, however."""
    if not work.done():
        waiter = asyncio.wrap_future(work)
        waiter.add_done_callback(asyncio.Future.exception)  # The caller reads it from `work`.
        await asyncio.wait([waiter], timeout=SLOW_S)
    return work.done()


def _size(entries: Entries) -> int:
    return sum(map(len, map(itemgetter(1), entries)))


def _sync(paths: set[Path]) -> None:
    for path in paths:
        # A disk that fails here fails the next write too, and that is reported.
        with suppress(OSError):
            descriptor = os.open(path, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)
