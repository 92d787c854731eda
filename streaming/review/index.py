"""What review remembers of a source: one SQLite file, which can always be made again."""

import fcntl
import hashlib
import json
import logging
import math
import os
import shutil
import sqlite3
import tempfile
import time
from contextlib import ExitStack, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from streaming.errors import InputError
from streaming.journal.writer import MAX_RESERVE_BYTES, RESERVE_SHARE, private

VERSION = 1
KEEP_S = 30 * 86400
"""An index that nobody has opened for so long is deleted."""

_ENDING = ".review-index"
_SCHEMA = """
CREATE TABLE state (json);
CREATE TABLE tiles (series, level, number, cells, PRIMARY KEY (series, level, number));
CREATE TABLE beats (series, t, label, PRIMARY KEY (series, t)) WITHOUT ROWID;
CREATE TABLE labels (series, t, label, PRIMARY KEY (series, t)) WITHOUT ROWID;
CREATE TABLE marks (bed, kind, t, stop_s, name, device, priority, text);
CREATE INDEX by_time ON marks (bed, kind, t);
CREATE TABLE places (bed, slot, file, start, stop, PRIMARY KEY (bed, slot, file)) WITHOUT ROWID;
"""

log = logging.getLogger(__name__)


class StaleError(Exception):
    """The index is damaged, or no longer says what its source does."""


@dataclass(slots=True)
class Series:
    """One device's signal, vital or beats."""

    id: int
    kind: str
    """`raw`, `vital` or `beat`."""
    device: str
    name: str
    unit: str
    channels: list[str]
    first_s: float = math.inf
    last_s: float = -math.inf


@dataclass(slots=True)
class Bed:
    """A bed as one gateway recorded it. Two gateways may have had two patients."""

    id: int
    name: str
    gateway: str
    label: str | None = None
    run: str | None = None
    first_s: float = math.inf
    last_s: float = -math.inf
    series: list[Series] = field(default_factory=list)
    alarms: dict[str, int] = field(default_factory=dict)
    """The row in `marks` of each that is still on, by "device/name"."""


class Index:
    """`recipe` is all that the contents depend on, besides what the source checks by itself."""

    def __init__(self, source: Path, recipe: str, folder: Path | None) -> None:
        self.beds: list[Bed] = []
        self.committed: list[dict[str, Any]] = []
        """The beds as of the last commit. Of any later time, the samples may not be there yet."""
        self.notes: dict[str, Any] = {}
        """The source's own record of how far it has got."""
        self._source = source
        self._recipe = [VERSION, _digest(recipe)]
        self._stack = ExitStack()
        self.path = self._claim(folder)
        self.database = self._connect()
        try:
            self._load()
        except (sqlite3.Error, StaleError, ValueError, TypeError, KeyError):
            self.clear()

    def commit(self) -> None:
        self.committed = list(map(asdict, self.beds))
        state = {"recipe": self._recipe, "beds": self.committed, "notes": self.notes}
        self.database.execute("REPLACE INTO state (rowid, json) VALUES (1, ?)", [json.dumps(state)])
        self.database.commit()

    def clear(self) -> None:
        self.database.close()
        Path(f"{self.path}-journal").unlink(missing_ok=True)
        os.truncate(self.path, 0)
        self.database = self._connect()
        self.database.executescript(_SCHEMA)
        self.beds, self.committed, self.notes = [], [], {}

    def require_room(self) -> None:
        """A gateway deletes its oldest files when its disk runs short. We stop well before."""
        disk = shutil.disk_usage(self.path.parent)
        if disk.free < 2 * min(disk.total * RESERVE_SHARE, MAX_RESERVE_BYTES):
            raise InputError(
                f"{self.path.parent}: too little room for the index;"
                " free some, or choose another disk with --index-dir"
            )

    def close(self) -> None:
        self.database.close()
        self._stack.close()

    def _connect(self) -> sqlite3.Connection:
        return sqlite3.connect(self.path, check_same_thread=False)

    def _load(self) -> None:
        [(text,)] = self.database.execute("SELECT json FROM state")
        state = json.loads(text)
        if state["recipe"] != self._recipe:
            raise StaleError
        self.notes, self.committed = state["notes"], state["beds"]
        self.beds = [
            Bed(**bed | {"series": [Series(**series) for series in bed["series"]]})
            for bed in state["beds"]
        ]

    def _claim(self, chosen: Path | None) -> Path:
        name = _digest(str(self._source.resolve())) + _ENDING
        try:
            return self._lock((chosen or _cache_folder()) / name)
        except BlockingIOError:
            log.info("another review has this index open, so this one makes its own")
        except (OSError, RuntimeError) as error:
            if chosen:
                raise InputError(f"{chosen}: cannot keep an index there ({error})") from None
            log.warning("the index will not be kept (%s); choose a folder with --index-dir", error)
        scratch = self._stack.enter_context(tempfile.TemporaryDirectory(prefix="vitalgate-"))
        return self._lock(Path(scratch, name))

    def _lock(self, path: Path) -> Path:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        descriptor = private(str(path), os.O_RDWR | os.O_CREAT)
        self._stack.callback(os.close, descriptor)
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        os.utime(path)
        for other in path.parent.glob(f"*{_ENDING}"):
            with suppress(OSError):
                if other.stat().st_mtime < time.time() - KEEP_S:
                    other.unlink()
        return path


def _cache_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "vitalgate")


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:32]
