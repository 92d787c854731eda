"""The records of an MCAP file, found again after damage, where the library's reader gives up."""

import io
import logging
import os
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from mcap import records
from mcap.data_stream import ReadDataStream
from mcap.opcode import Opcode

from streaming.errors import InputError

MAX_RECORD_BYTES = 64 << 20
MIN_CHUNK_BYTES = 64

_MAGIC = b"\x89MCAP0\r\n"
FRAME = struct.Struct("<BQ")
_CHUNK = struct.Struct("<BQ28x8sQ")
_ZSTD = b"\x04\0\0\0zstd"
_ZSTD_AT = 37
_SEARCH_BYTES = 1 << 16
_WANTED: dict[int, type[records.Header | records.Metadata | records.Chunk]] = {
    Opcode.HEADER: records.Header,
    Opcode.METADATA: records.Metadata,
    Opcode.CHUNK: records.Chunk,
}

log = logging.getLogger(__name__)


def read_records(path: Path, start: int = 0) -> Iterator[tuple[records.McapRecord | int, int]]:
    """The header, metadata and chunks, and in place of damage the number of bytes passed over.

    Each comes with the offset of its end, which can be the `start` of a later call.
    """
    with path.open("rb") as file:
        size, magic = os.fstat(file.fileno()).st_size, file.read(len(_MAGIC))
        at = start or (len(magic) if magic == _MAGIC else 0)
        if not at and _find_chunk(file, 0) is None:
            if _MAGIC.startswith(magic):
                return
            raise InputError(f"{path}: not an MCAP file")
        while at + FRAME.size <= size:
            file.seek(at)
            opcode, length = FRAME.unpack(file.read(FRAME.size).ljust(FRAME.size, b"\0"))
            is_known = Opcode.HEADER <= opcode <= Opcode.DATA_END and length <= MAX_RECORD_BYTES
            end = at + FRAME.size + length
            if (
                is_known
                and end <= size
                and (found := _parse(opcode, file.read(length))) is not None
            ):
                yield from ((record, end) for record in found)
                at = end
            elif (resume := _find_chunk(file, at + 1)) is not None:
                log.warning("%s: damaged; skipping %d bytes at %d", path, resume - at, at)
                yield resume - at, resume
                at = resume
            else:
                # A record that is merely cut off is what a crash, or a running gateway, leaves.
                if not (is_known and end > size) and size - at > len(_MAGIC):
                    log.warning("%s: damaged; its last %d bytes cannot be read", path, size - at)
                    yield size - at, size
                return


def _parse(opcode: int, body: bytes) -> list[records.McapRecord] | None:
    """None if its length is wrong, so that trusting it could pass over good chunks."""
    if opcode == Opcode.CHUNK:
        if len(body) < 40:
            return None
        name_bytes = int.from_bytes(body[28:32], "little")
        data_at = 40 + name_bytes
        if data_at + int.from_bytes(body[data_at - 8 : data_at], "little") != len(body):
            return None
    elif _find_chunk(io.BytesIO(body), 0) is not None:
        return None
    if opcode not in _WANTED:
        return []
    try:
        return [_WANTED[opcode].read(ReadDataStream(io.BytesIO(body)))]
    except Exception:  # mcap has no common base for damage.
        return None


def _find_chunk(file: BinaryIO, start: int) -> int | None:
    """A chunk is known by the name of its compression, and two lengths that agree."""
    while True:
        file.seek(start)
        data = file.read(_SEARCH_BYTES + _CHUNK.size)
        mark = _ZSTD_AT - 1
        while 0 <= (mark := data.find(_ZSTD, mark + 1)) <= len(data) - _CHUNK.size + _ZSTD_AT:
            opcode, length, _, data_bytes = _CHUNK.unpack_from(data, mark - _ZSTD_AT)
            if opcode == Opcode.CHUNK and length + FRAME.size == data_bytes + _CHUNK.size:
                return start + mark - _ZSTD_AT
        if len(data) < _SEARCH_BYTES + _CHUNK.size:
            return None
        start += _SEARCH_BYTES
