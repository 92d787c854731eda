"""`vitalgate review`."""

import asyncio
import math
from contextlib import AbstractAsyncContextManager
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING

from streaming.journal.files import read_batches
from streaming.monitor.access import Access
from streaming.recordings.empatica import session_files
from streaming.recordings.journal import is_journal
from streaming.recordings.journal.source import find_files
from streaming.recordings.recording import reading
from streaming.review.file import FileSource, Signal
from streaming.review.journal import JournalSource
from streaming.review.server import reviewing
from streaming.review.source import Source

if TYPE_CHECKING:  # A journal opens sooner without the pipeline.
    from acquisition.alarms.limits import Bed
    from acquisition.offline import FileDevice
    from acquisition.options import Options


def journal_source(path: Path) -> Source | None:
    """None if `path` is some other recording."""
    with reading(path):
        if not (path.exists() and is_journal(path)) or (path.is_dir() and session_files(path)):
            return None
        if len(files := find_files(path)) == 1:
            next(read_batches(files[0][1]), None)
    return JournalSource(path)


def file_source(device: "FileDevice", options: "Options", bed: "Bed") -> FileSource:
    signals = [
        Signal(kind, track.channels, track.info.unit, track.info.rate_hz, track.factors)
        for kind, track in device.tracks.items()
    ]
    options = replace(options, waves=False)
    recipe = repr((version("vitalgate"), options, bed))
    with reading(device.recording.path):
        return FileSource(
            device.recording, signals, lambda sink: device.play(options, sink, bed), recipe
        )


def reviewing_journal(
    path: Path, access: Access, port: int, index_dir: Path | None = None
) -> AbstractAsyncContextManager[str]:
    """Serve for the block, which gets the page's address. The journal need not be there yet."""
    return reviewing(JournalSource(path), access, port, index_dir)


async def serve_review(
    source: Source, access: Access, port: int, index_dir: Path | None, duration_s: float = math.inf
) -> None:
    async with reviewing(source, access, port, index_dir) as url:
        print(f"The review is at {url}", flush=True)
        await asyncio.sleep(duration_s)
