"""The journal's files: their names, their version, and reading them however they ended.

Messages are written in numbered batches, one MCAP chunk each. A file's name begins with the
number of its first batch, so a number is a place in the journal.
"""

import logging
import re
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from mcap import records
from mcap.exceptions import EndOfFile, InvalidMagic
from mcap.stream_reader import StreamReader, breakup_chunk

from streaming.errors import InputError

PROFILE = "vitalgate"
VERSION = 1
MAX_BATCH_BYTES = 64 << 20

_NAME = re.compile(r"(\d+)-\d{8}T\d{6}Z\.mcap")

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Batch:
    path: Path
    _chunk: records.Chunk

    @property
    def start_s(self) -> float:
        """When the gateway sent the first message, in Unix seconds by its wall clock."""
        return self._chunk.message_start_time / 1e9

    @property
    def stop_s(self) -> float:
        return self._chunk.message_end_time / 1e9

    def payloads(self) -> list[bytes]:
        """The messages as MQTT carries them; none, with a warning, if the batch is damaged."""
        try:
            if self._chunk.uncompressed_size > MAX_BATCH_BYTES:
                raise ValueError("too large")
            found = breakup_chunk(self._chunk, validate_crc=True)
        except Exception:  # mcap and zstandard have no common base for damage.
            log.warning("%s: skipping a damaged batch", self.path)
            return []
        return [record.data for record in found if isinstance(record, records.Message)]


def file_name(first_batch: int, time_s: float) -> str:
    return f"{first_batch:010d}-{time.strftime('%Y%m%dT%H%M%SZ', time.gmtime(time_s))}.mcap"


def list_files(folder: Path) -> list[tuple[int, Path]]:
    """One gateway's files, oldest first, each with the number of its first batch."""
    matches = ((_NAME.fullmatch(path.name), path) for path in folder.iterdir())
    return sorted((int(match[1]), path) for match, path in matches if match)


def read_batches(path: Path) -> Iterator[Batch]:
    """A file's batches up to its end, or to where a crash cut it off."""
    for record in _records(path):
        if isinstance(record, records.Header) and record.profile != PROFILE:
            raise InputError(f"{path}: an MCAP file, but not a vitalgate journal")
        if isinstance(record, records.Metadata) and record.name == PROFILE:
            if (version := record.metadata.get("version")) != str(VERSION):
                raise InputError(f"{path}: a journal of version {version!r}; upgrade vitalgate")
        elif isinstance(record, records.Chunk):
            yield Batch(path, record)


def _records(path: Path) -> Iterator[records.McapRecord]:
    with path.open("rb") as file:
        try:
            yield from StreamReader(
                file, emit_chunks=True, record_size_limit=MAX_BATCH_BYTES
            ).records
        except OSError:
            raise
        except Exception as error:
            if isinstance(error, InvalidMagic) and file.tell() <= 8:
                raise InputError(f"{path}: not an MCAP file") from None
            if not isinstance(error, EndOfFile) and (rest := len(file.read(MAX_BATCH_BYTES))):
                log.warning("%s: damaged; its last %d bytes cannot be read", path, rest)
