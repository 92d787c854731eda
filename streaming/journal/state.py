"""Small files beside the journal that carry state over a restart."""

import asyncio
import json
import logging
import os
from pathlib import Path
from typing import Generic, TypeVar

from pydantic import TypeAdapter

from streaming.journal.writer import private

VERSION = 1
MAX_BYTES = 4 << 20

T = TypeVar("T")

log = logging.getLogger(__name__)


class StateFile(Generic[T]):
    """Versioned JSON that is replaced whole, so that a crash leaves the old state or the new."""

    def __init__(self, path: Path, shape: type[T]) -> None:
        self._path = path
        self._shape = TypeAdapter(shape)
        self._saved: str | None = None
        self._busy = asyncio.Lock()

    def load(self, missing: T, damaged: T) -> T:
        try:
            with self._path.open("rb") as file:
                stored = json.loads(file.read(MAX_BYTES))
            if stored["version"] != VERSION:
                raise ValueError(f"it has version {stored['version']!r}")
            return self._shape.validate_python(stored["state"])
        except (FileNotFoundError, NotADirectoryError):
            return missing
        except (OSError, ValueError, KeyError, TypeError, RecursionError) as error:
            log.warning("%s cannot be read (%s)", self._path, str(error).partition("\n")[0])
            return damaged

    async def save(self, state: T) -> None:
        """Does nothing without a change. A failure is left for the journal to report."""
        text = json.dumps(
            {"version": VERSION, "state": self._shape.dump_python(state, mode="json")}
        )
        # Shielded, so that a cancelled save cannot overtake the next one.
        await asyncio.shield(self._save(text))

    async def _save(self, text: str) -> None:
        async with self._busy:
            if text != self._saved and await asyncio.to_thread(self._write, text):
                self._saved = text

    def _write(self, text: str) -> bool:
        draft = self._path.with_suffix(".new")
        try:
            with open(draft, "w", opener=private) as file:
                file.write(text)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(self._path)
        except OSError:
            return False
        return True
