"""The capture file: a msgpack header, then one array for each thing that happened."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO, Literal, NamedTuple

import msgpack
from pydantic import FiniteFloat, TypeAdapter

from streaming.errors import InputError

FORMAT = "vitalgate-capture"
VERSION = 1
MAX_ENTRY_BYTES = 1 << 20
MAX_PAUSE_S = 600.0
"""Between entries. Even an absent or silent device gives one every minute."""

Action = Literal["open", "offers", "in", "out", "read", "unread", "rate", "close"]


class Entry(NamedTuple):
    time_s: FiniteFloat
    """Since the capture began."""
    action: Action
    channel: str = ""
    """A characteristic's UUID; for `rate`, the signal."""
    data: bytes = b""
    """The bytes; as text, the flags for `offers`, the Hz for `rate`, or a failure's cause."""


_ENTRY = TypeAdapter(Entry)


def pack_header(config: dict[str, Any]) -> bytes:
    return msgpack.packb({"format": FORMAT, "version": VERSION, "config": config})


def pack(entry: Entry) -> bytes:
    return msgpack.packb(entry)


def read(path: Path, file: BinaryIO) -> tuple[object, Iterator[Entry]]:
    """The gateway's configuration, and the entries. A torn last entry is left out."""
    unpacker = msgpack.Unpacker(file, max_buffer_size=MAX_ENTRY_BYTES)
    try:
        header = next(unpacker)
    except (StopIteration, ValueError, msgpack.UnpackException):
        header = None
    if not isinstance(header, dict) or header.get("format") != FORMAT:
        raise InputError(f"{path}: not a capture; make one with `vitalgate capture`")
    if header.get("version") != VERSION:
        raise InputError(
            f"{path}: a capture of version {header.get('version')!r:.20}, and this vitalgate "
            f"reads version {VERSION}; use the release that made it"
        )

    def entries() -> Iterator[Entry]:
        last_s = 0.0
        try:
            for entry in map(_ENTRY.validate_python, unpacker):
                if not last_s <= entry.time_s <= last_s + MAX_PAUSE_S:
                    raise ValueError("time out of order")
                last_s = entry.time_s
                yield entry
        except (ValueError, msgpack.UnpackException):
            raise InputError(f"{path}: damaged near byte {unpacker.tell()}") from None

    return header.get("config"), entries()
