"""Wellue's (Viatom's) ECG recorders and rings, which answer each poll with what they have."""

import hashlib
import struct
from typing import NamedTuple

from firmware_protocol.ble.fields import MalformedError, Reader

RATE_HZ = 125
MV_PER_COUNT = 0.00246722
NO_COUNT = 0x7FFF
BEAT_MARK = 156
MAX_PAYLOAD_BYTES = 8192
LOG_IN, OPEN = 0xFF, 0x10

_HEAD = struct.Struct("<BBB2xH")
_ALL_LEADS = 0b111


class Service(NamedTuple):
    uuid: str
    write_uuid: str
    notify_uuid: str


SERVICE = Service(
    "14839ac4-7d7e-415c-9a42-167340cf2339",
    "8b00ace7-eb0b-49b0-bbe9-9aee0a26e1a3",
    "0734594a-a8e7-4b1a-a6b1-cd5243059a57",
)
RING_S_SERVICE = Service(*(f"e8fb000{n}-a14b-98f9-831b-4e2941d01248" for n in (1, 2, 3)))


class Live(NamedTuple):
    """The answer to a poll. Zero stands for no value."""

    worn: bool
    rate_bpm: int
    battery_percent: int
    counts: tuple[int, ...]
    spo2_percent: int = 0
    perfusion_percent: float = 0.0


class Dialect(NamedTuple):
    service: Service
    poll: bytes
    reply: tuple[int, int]
    """The first two bytes of the answer."""
    fields: struct.Struct
    names: tuple[str, ...]
    """Of the fields, which the number of samples and the samples follow."""
    sample: str


def crc(data: bytes) -> int:
    value = 0
    for byte in data:
        value ^= byte
        for _ in range(8):
            value = (value << 1 ^ (0x07 if value & 0x80 else 0)) & 0xFF
    return value


def encode(lead: int, command: int, payload: bytes = b"") -> bytes:
    body = _HEAD.pack(lead, command, command ^ 0xFF, len(payload)) + payload
    return body + bytes([crc(body)])


ECG = Dialect(
    SERVICE,
    encode(0xA5, 0x03, bytes([RATE_HZ])),
    (0xA5, 0x03),
    struct.Struct("<HxB4xB11x"),
    ("rate", "battery", "state"),
    "h",
)
RING = Dialect(
    SERVICE,
    encode(0xAA, 0x1B, b"\0"),
    (0x55, 0x00),
    struct.Struct("<BHBxBB3x"),
    ("spo2", "rate", "battery", "perfusion", "state"),
    "B",
)
RING_S = Dialect(
    RING_S_SERVICE,
    encode(0xA5, 0x04),
    (0xA5, 0x04),
    struct.Struct("<5xBBBH3xB10x"),
    ("state", "spo2", "perfusion", "rate", "battery"),
    "B",
)


def ring_s_greeting(unix_s: int) -> list[bytes]:
    """What an O2Ring-S must be sent before it answers polls."""
    key = hashlib.md5(b"lepucloud", usedforsecurity=False).digest()
    plain = key[::2] + b"0000" + bytes(unix_s >> shift & 0xFF for shift in range(4))
    secret = bytes(a ^ b for a, b in zip(plain, key, strict=True))
    return [encode(0xA5, LOG_IN, secret), encode(0xA5, OPEN, b"\0")]


def encode_live(dialect: Dialect, live: Live) -> bytes:
    values = {
        "rate": live.rate_bpm,
        "battery": live.battery_percent,
        "spo2": live.spo2_percent,
        "perfusion": round(live.perfusion_percent * 10),
        "state": _ALL_LEADS * (not live.worn) if dialect is ECG else live.worn,
    }
    samples = struct.pack(f"<H{len(live.counts)}{dialect.sample}", len(live.counts), *live.counts)
    return encode(*dialect.reply, dialect.fields.pack(*map(values.get, dialect.names)) + samples)


def decode_live(dialect: Dialect, payload: bytes) -> Live:
    reader = Reader(payload)
    fields = dialect.fields.unpack(reader.take(dialect.fields.size))
    values = dict(zip(dialect.names, fields, strict=True))
    samples = struct.Struct(f"<{reader.unsigned(2)}{dialect.sample}")
    state = values["state"]
    if dialect is ECG:
        worn = state & _ALL_LEADS != _ALL_LEADS
    else:
        worn = state == 1 if dialect is RING else state != 0
    counts = samples.unpack(reader.take(samples.size))
    light = values.get("spo2", 0), values.get("perfusion", 0) / 10
    return Live(worn, values["rate"], values["battery"], counts, *light)


class Joiner:
    """Joins notifications into frames. A frame starts with a notification."""

    def __init__(self) -> None:
        self._held = b""

    def feed(self, data: bytes) -> tuple[tuple[int, int], bytes] | None:
        """The first two bytes and the payload of the frame that this completes."""
        frame, self._held = self._held + data, b""
        if len(frame) >= _HEAD.size:
            lead, command, inverse, size = _HEAD.unpack_from(frame)
            if command ^ inverse != 0xFF or size > MAX_PAYLOAD_BYTES:
                raise MalformedError("no frame starts here")
            if len(frame) > (end := _HEAD.size + size):
                if crc(frame[:end]) != frame[end]:
                    raise MalformedError("the checksum is wrong")
                return (lead, command), frame[_HEAD.size : end]
        self._held = frame
        return None


class Marks:
    """Takes out the entry that a ring adds to its wave at each beat."""

    def __init__(self) -> None:
        self._before = BEAT_MARK
        self._held: tuple[int, ...] = ()

    def remove(self, counts: tuple[int, ...]) -> list[int]:
        """A true 156 is in line with its neighbours. One at the end waits for the next."""
        counts, kept = self._held + counts, []
        self._held = counts[-1:] if counts[-1:] == (BEAT_MARK,) else ()
        for at, count in enumerate(counts[: len(counts) - len(self._held)]):
            if count == BEAT_MARK:
                low, high = sorted((self._before, counts[at + 1]))
                if not low - 1 <= count <= high + 1:
                    continue
            kept.append(count)
            self._before = count
        return kept
