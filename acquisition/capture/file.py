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
MAX_TIME_S = 31 * 86_400

Action = Literal["open", "offers", "in", "out", "read", "rate", "close"]


class Entry(NamedTuple):
    time_s: FiniteFloat
    """Since the capture began."""
    action: Action
    channel: str = ""
    """A characteristic's UUID; for `rate`, the signal."""
    data: bytes = b""
    """The bytes; as text, the flags for `offers`, the Hz for `rate` and the cause for `close`."""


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
            f"{path}: a capture of version {header.get('version')!r}; update vitalgate"
        )

    def entries() -> Iterator[Entry]:
        try:
            for entry in map(_ENTRY.validate_python, unpacker):
                if not 0 <= entry.time_s <= MAX_TIME_S:
                    raise ValueError("time out of range")
                yield entry
        except (ValueError, msgpack.UnpackException):
            raise InputError(f"{path}: damaged near byte {unpacker.tell()}") from None

    return header.get("config"), entries()
