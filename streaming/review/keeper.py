"""Keeps the index up with its source, on the one thread that may touch either."""

import asyncio
import logging
import sqlite3
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from streaming.errors import InputError
from streaming.review.index import Index, StaleError
from streaming.review.source import Source
from streaming.text import printable

POLL_S = 1.0
REST = 4
"""The gateway may be on this machine, so following it rests so many times as long as it works."""
IDLE_S = 60.0
"""With no page open, a journal is looked at only this often."""
SHOWN_AFTER_S = 3.0
"""Following a growing journal takes less, and so shows no progress."""

T = TypeVar("T")

log = logging.getLogger(__name__)


class Keeper:
    """The indexing goes in short steps, and a question is answered between two."""

    def __init__(self, source: Source, index_dir: Path | None) -> None:
        self.source = source
        self.index = Index(source.path, source.recipe, index_dir)
        self.progress: float | None = 0.0
        """The share that is indexed; None once all is."""
        self.fault: str | None = None
        self.edition = time.time_ns() // 1_000_000
        """Changes when the index starts again, and with it the numbers of beds and series."""
        self._steps: Iterator[float] | None = None
        self._is_old = bool(self.index.beds or self.index.notes)
        self._thread = ThreadPoolExecutor(1, "review")
        self._wanted = asyncio.Event()

    async def keep_up(self) -> None:
        """After a fault, what has been indexed can still be seen."""
        try:
            while True:
                await asyncio.sleep(max(POLL_S, REST * await self._catch_up()))
                with suppress(TimeoutError):
                    async with asyncio.timeout(IDLE_S):
                        await self._wanted.wait()
        except Exception as error:
            is_foreseen = isinstance(error, InputError | OSError | sqlite3.OperationalError)
            log.error("the indexing has stopped: %s", error, exc_info=not is_foreseen)
            self.progress, self.fault = None, printable(str(error))

    async def ask(self, question: Callable[[], T]) -> T:
        """Raises `StaleError` if that showed the index to be damaged. It is then made again."""

        def answer() -> T:
            try:
                return question()
            except (sqlite3.DatabaseError, StaleError) as error:
                self._start_again(error)
                raise StaleError from error

        self._wanted.set()
        return await self._run(answer)

    async def close(self) -> None:
        await self._run(self.index.close)
        self._thread.shutdown()

    async def _run(self, job: Callable[[], T]) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._thread, job)

    async def _catch_up(self) -> float:
        """Returns how long it took, or 0 if it was long enough to show its progress."""
        self._wanted.clear()
        began_s = time.monotonic()
        while (share := await self._run(self._step)) is not None:
            if self.progress is not None or time.monotonic() - began_s > SHOWN_AFTER_S:
                self.progress = share
        was_shown, self.progress = self.progress is not None, None
        return 0.0 if was_shown else time.monotonic() - began_s

    def _step(self) -> float | None:
        self._steps = self._steps or self.source.catch_up(self.index)
        try:
            share = next(self._steps, None)
        except (sqlite3.DatabaseError, StaleError) as error:
            if not self._is_old:  # Then a new one would fare no better.
                raise
            self._start_again(error)
            return 0.0
        if share is None:
            self._steps, self._is_old = None, True
        else:
            self.index.require_room()
        return share

    def _start_again(self, reason: Exception) -> None:
        log.info("indexing again: %s", reason)
        self._steps, self._is_old = None, False
        self.progress = None if self.fault else 0.0
        self.edition += 1
        self.index.clear()
