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

import zstandard
from mcap import records
from mcap.opcode import Opcode
from mcap.stream_reader import get_chunk_data_stream

from streaming.errors import InputError
from streaming.journal.records import FRAME, MAX_RECORD_BYTES, MIN_CHUNK_BYTES, read_records

PROFILE = "vitalgate"
VERSION = 1
MAX_BATCH_BYTES = MAX_RECORD_BYTES
MESSAGE_HEAD_BYTES = 22

_NAME = re.compile(r"(\d+)-\d{8}T\d{6}Z\.mcap")

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Batch:
    path: Path
    _chunk: records.Chunk
    end: int
    """The offset in its file from which `read_batches` gives the later ones."""
    lost: int = 0
    """At most so many batches before it in its file were lost to damage, and so not counted."""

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
            chunk = self._chunk
            # zstandard takes the size from the data, whatever the chunk says.
            stated = zstandard.frame_content_size(chunk.data) if chunk.compression == "zstd" else 0
            if max(chunk.uncompressed_size, stated) > MAX_BATCH_BYTES:
                raise ValueError("too large")
            stream, size = get_chunk_data_stream(chunk, validate_crc=True)
            return _payloads(stream.read(size)) if size else []
        except Exception:  # mcap and zstandard have no common base for damage.
            log.warning("%s: skipping a damaged batch", self.path)
            return []


def _payloads(data: bytes) -> list[bytes]:
    """The library makes an object of each record, which takes several times as long."""
    found, at, message = [], 0, Opcode.MESSAGE.value
    while at < len(data):
        opcode, length = FRAME.unpack_from(data, at)
        start = at + FRAME.size
        at = start + length
        if opcode == message:
            found.append(data[start + MESSAGE_HEAD_BYTES : at])
    if at > len(data):
        raise ValueError("its last record is cut off")
    return found


def file_name(first_batch: int, time_s: float) -> str:
    return f"{first_batch:010d}-{time.strftime('%Y%m%dT%H%M%SZ', time.gmtime(time_s))}.mcap"


def list_files(folder: Path) -> list[tuple[int, Path]]:
    """One gateway's files, oldest first, each with the number of its first batch."""
    matches = ((_NAME.fullmatch(path.name), path) for path in folder.iterdir())
    return sorted((int(match[1]), path) for match, path in matches if match)


def read_batches(path: Path, start: int = 0) -> Iterator[Batch]:
    """A file's batches up to its end, or to where a crash cut it off, on both sides of damage."""
    lost = 0
    for record, end in read_records(path, start):
        if isinstance(record, int):
            lost += record // MIN_CHUNK_BYTES + 1
        if isinstance(record, records.Header) and record.profile != PROFILE:
            raise InputError(f"{path}: an MCAP file, but not a vitalgate journal")
        if isinstance(record, records.Metadata) and record.name == PROFILE:
            if (version := record.metadata.get("version")) != str(VERSION):
                raise InputError(f"{path}: a journal of version {version!r}; upgrade vitalgate")
        elif isinstance(record, records.Chunk):
            yield Batch(path, record, end, lost)
