"""The bytes of an MCAP file, a chunk at a time.

They are those of the library's writer, which makes several objects and a dozen calls for each
message. Here the library writes only the records that are few.
"""

import struct
import zlib
from collections import Counter
from collections.abc import Iterable, Sequence

import zstandard
from mcap import records
from mcap.data_stream import RecordBuilder
from mcap.opcode import Opcode
from mcap.writer import LIBRARY_IDENTIFIER, MCAP0_MAGIC

from streaming.journal.files import MESSAGE_HEAD_BYTES, PROFILE, VERSION

_MESSAGE = struct.Struct("<BQHIQQ")
_CRC_BYTES = 4


Fields = tuple[str, bytes, int, float, int]
"""A message's topic, payload and `seq`, its own time in s, and when it was sent in ns."""
Entries = Sequence[Fields]


class Chunker:
    """A file is what `chunk` returns for each batch, and then what `end` returns."""

    def __init__(self) -> None:
        self._size = 0
        self._numbers: dict[str, int] = {}
        self._counts: Counter[str] = Counter()
        self._indexes: list[records.ChunkIndex] = []
        self._compressor = zstandard.ZstdCompressor()

    def chunk(self, entries: Entries) -> bytes:
        start = self._start()
        if not entries:
            return start
        topics, _, _, _, times_ns = zip(*entries, strict=True)
        self._counts.update(topics)
        data, first_ns, last_ns = self._messages(entries), min(times_ns), max(times_ns)
        packed = self._compressor.compress(data)
        chunk = records.Chunk("zstd", packed, last_ns, first_ns, zlib.crc32(data), len(data))
        whole = _bytes([chunk])
        self._indexes.append(
            records.ChunkIndex(
                chunk_start_offset=self._size,
                chunk_length=len(whole),
                compression="zstd",
                compressed_size=len(packed),
                uncompressed_size=len(data),
                message_start_time=first_ns,
                message_end_time=last_ns,
                message_index_length=0,
                message_index_offsets={},
            )
        )
        self._size += len(whole)
        return start + whole

    def end(self) -> bytes:
        """The summary, by which other tools find their way in the file."""
        start, data_end = self._start(), _bytes([records.DataEnd(0)])
        groups: dict[Opcode, Sequence[records.McapRecord]] = {
            Opcode.SCHEMA: [],
            Opcode.CHANNEL: [self._channel(topic) for topic in self._numbers],
            Opcode.STATISTICS: [self._statistics()],
            Opcode.CHUNK_INDEX: self._indexes,
        }
        at, summary, offsets = self._size + len(data_end), b"", []
        for opcode, group in groups.items():
            data = _bytes(group)
            offsets.append(records.SummaryOffset(opcode, at + len(summary), len(data)))
            summary += data
        footer = records.Footer(at, at + len(summary), 0)
        checked = summary + _bytes([*offsets, footer])[:-_CRC_BYTES]
        crc = zlib.crc32(checked).to_bytes(_CRC_BYTES, "little")
        return start + data_end + checked + crc + MCAP0_MAGIC

    def _start(self) -> bytes:
        if self._size:
            return b""
        version = records.Metadata(PROFILE, {"version": str(VERSION)})
        start = MCAP0_MAGIC + _bytes([records.Header(PROFILE, LIBRARY_IDENTIFIER), version])
        self._size = len(start)
        return start

    def _messages(self, entries: Entries) -> bytes:
        numbers, pack, opcode, parts = self._numbers, _MESSAGE.pack, Opcode.MESSAGE.value, []
        for topic, payload, seq, body_s, sent_ns in entries:
            if topic not in numbers:
                numbers[topic] = len(numbers) + 1
                parts.append(_bytes([self._channel(topic)]))
            size = MESSAGE_HEAD_BYTES + len(payload)
            body_ns = round(body_s * 1e9) if body_s > 0 else 0
            parts.append(pack(opcode, size, numbers[topic], seq & 0xFFFF_FFFF, sent_ns, body_ns))
            parts.append(payload)
        return b"".join(parts)

    def _channel(self, topic: str) -> records.Channel:
        return records.Channel(self._numbers[topic], topic, "msgpack", metadata={}, schema_id=0)

    def _statistics(self) -> records.Statistics:
        return records.Statistics(
            attachment_count=0,
            channel_count=len(self._numbers),
            channel_message_counts={self._numbers[t]: count for t, count in self._counts.items()},
            chunk_count=len(self._indexes),
            message_count=self._counts.total(),
            message_start_time=min((i.message_start_time for i in self._indexes), default=0),
            message_end_time=max((i.message_end_time for i in self._indexes), default=0),
            metadata_count=1,
            schema_count=0,
        )


def _bytes(some: Iterable[records.McapRecord]) -> bytes:
    builder = RecordBuilder()
    for record in some:
        record.write(builder)
    return bytes(builder.end())
