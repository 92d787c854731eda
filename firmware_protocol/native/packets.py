"""Messages to packets and back. A packet is a type byte and its fields, without CRC or framing."""

import math
import struct
from dataclasses import astuple
from typing import Any

import numpy as np

import firmware_protocol.native.rice as rice
from firmware_protocol.native.messages import (
    VERSION,
    Ack,
    Command,
    Describe,
    Description,
    Message,
    Result,
    Samples,
    SetRate,
    Signal,
    Start,
    Status,
    Stop,
)

MAX_PACKET_BYTES = 2044
MAX_SIGNALS = 8
MAX_CHANNELS = 16

_COMMANDS: dict[int, tuple[type[Command], str]] = {
    0x01: (Describe, "B"),
    0x02: (Start, "BH"),
    0x03: (Stop, "B"),
    0x04: (SetRate, "BBH"),
}
_COMMAND_CODES = {command: (code, layout) for code, (command, layout) in _COMMANDS.items()}
_ACK, _DESCRIPTION, _SAMPLES, _STATUS = 0x40, 0x41, 0x42, 0x43

_SAMPLES_HEADER = struct.Struct("<BBIIHB")
_LEAD_OFF = struct.Struct("<H")
_HAS_LEAD_OFF = 0x80
_NO_BATTERY = 255
_U32 = 0xFFFF_FFFF


def max_samples(channels: int) -> int:
    """The most rows that one `Samples` frame may hold, whatever their values."""
    if not 1 <= channels <= MAX_CHANNELS:
        raise ValueError(f"a signal has 1 to {MAX_CHANNELS} channels, not {channels}")
    room = MAX_PACKET_BYTES - _SAMPLES_HEADER.size - _LEAD_OFF.size - channels
    return min(255, room // (4 * channels))


def pack(message: Message) -> bytes:
    """Raises ValueError if the message does not fit the protocol."""
    try:
        packet = _pack(message)
    except struct.error as error:
        raise ValueError(f"a field of {type(message).__name__} does not fit: {error}") from None
    if len(packet) > MAX_PACKET_BYTES:
        raise ValueError(f"a packet holds {MAX_PACKET_BYTES} bytes, not {len(packet)}")
    return packet


def unpack(packet: bytes) -> Message | None:
    """Gives None for an unknown type, and raises ValueError for a malformed packet."""
    try:
        return _unpack(packet)
    except struct.error:
        raise ValueError("the packet ends before its last field") from None


def _pack(message: Message) -> bytes:
    match message:
        case Samples():
            return _pack_samples(message)
        case Description():
            return _pack_description(message)
        case Ack(token, result, at_index):
            return struct.pack("<BBBI", _ACK, token, result, int(at_index) & _U32)
        case Status(percent, charging):
            if percent is not None and not 0 <= percent <= 100:
                raise ValueError(f"a battery cannot be at {percent} %")
            return struct.pack(
                "<BB?", _STATUS, _NO_BATTERY if percent is None else percent, charging
            )
        case _:
            code, layout = _COMMAND_CODES[type(message)]
            return struct.pack(f"<B{layout}", code, *astuple(message))


def _unpack(packet: bytes) -> Message | None:
    code = packet[0]
    if code == _SAMPLES:
        return _unpack_samples(packet)
    fields = _Fields(packet[1:])
    if code == _DESCRIPTION:
        return _unpack_description(fields)
    if code == _ACK:
        token, result, at_index = fields.take("BBI")
        return Ack(token, Result(min(result, Result.REFUSED)), at_index)
    if code == _STATUS:
        percent, flags = fields.take("BB")
        return Status(percent if percent <= 100 else None, bool(flags & 1))
    if code in _COMMANDS:
        command, layout = _COMMANDS[code]
        return command(*fields.take(layout))
    return None


def _check_samples(rows: int, channels: int, rate_hz: int, lead_off: int) -> None:
    if not 1 <= rows <= max_samples(channels):
        raise ValueError(f"a frame holds 1 to {max_samples(channels)} such samples, not {rows}")
    if rate_hz == 0:
        raise ValueError("samples cannot have a rate of 0 Hz")
    if lead_off >> channels:
        raise ValueError(f"the lead-off mask {lead_off:#x} does not fit {channels} channels")


def _pack_samples(samples: Samples) -> bytes:
    counts = samples.counts
    if counts.ndim != 2 or counts.dtype != np.int32:
        raise ValueError(f"counts must be 2-D int32, not {counts.ndim}-D {counts.dtype}")
    if not 0 <= samples.signal < MAX_SIGNALS:
        raise ValueError(f"signals are numbered 0 to {MAX_SIGNALS - 1}, not {samples.signal}")
    rows, channels = counts.shape
    _check_samples(rows, channels, samples.rate_hz, samples.lead_off)
    return samples_header(samples, samples.index, samples.time_us) + rice.compress(counts)


def samples_header(like: Samples, index: int, time_us: int) -> bytes:
    rows, channels = like.counts.shape
    header = _SAMPLES_HEADER.pack(
        _SAMPLES,
        (channels - 1) | like.signal << 4 | (_HAS_LEAD_OFF if like.lead_off else 0),
        int(index) & _U32,
        int(time_us) & _U32,
        like.rate_hz,
        rows,
    )
    return header + _LEAD_OFF.pack(like.lead_off) if like.lead_off else header


def _unpack_samples(packet: bytes) -> Samples:
    _, layout, index, time_us, rate_hz, rows = _SAMPLES_HEADER.unpack_from(packet)
    channels = (layout & 15) + 1
    at, lead_off = _SAMPLES_HEADER.size, 0
    if layout & _HAS_LEAD_OFF:
        (lead_off,) = _LEAD_OFF.unpack_from(packet, at)
        at += _LEAD_OFF.size
    _check_samples(rows, channels, rate_hz, lead_off)
    counts = rice.expand(packet[at:], rows, channels)
    return Samples(layout >> 4 & 7, index, time_us, rate_hz, counts, lead_off, len(packet) - at)


def _check_signals(signals: tuple[Signal, ...]) -> None:
    if len(signals) > MAX_SIGNALS:
        raise ValueError(f"a device has at most {MAX_SIGNALS} signals, not {len(signals)}")
    for signal in signals:
        if not 1 <= len(signal.channels) <= MAX_CHANNELS:
            raise ValueError(f"a signal has 1 to {MAX_CHANNELS} channels")
        if signal.scale == 0 or not math.isfinite(signal.scale):
            raise ValueError(f"a signal cannot have a scale of {signal.scale}")
        if not 2 <= signal.bits <= 32:
            raise ValueError(f"a converter has 2 to 32 bits, not {signal.bits}")
        if 0 in signal.rates_hz:
            raise ValueError("a signal cannot have a rate of 0 Hz")
        if signal.rate_hz not in signal.rates_hz:
            raise ValueError(f"{signal.rate_hz} Hz is not among the rates {signal.rates_hz}")


def _pack_description(description: Description) -> bytes:
    _check_signals(description.signals)
    head = (description.version, description.boot_id, description.time_us)
    parts = [
        struct.pack("<BBIQ", _DESCRIPTION, *head),
        _pack_text(description.name),
        struct.pack("<B", len(description.signals)),
    ]
    for signal in description.signals:
        rates = len(signal.rates_hz)
        parts += [
            struct.pack("<BBdH", signal.kind, signal.bits, signal.scale, signal.rate_hz),
            struct.pack(f"<B{rates}H", rates, *signal.rates_hz),
            _pack_text(signal.unit),
            struct.pack("<B", len(signal.channels)),
            *map(_pack_text, signal.channels),
        ]
    return b"".join(parts)


def _pack_text(text: str) -> bytes:
    data = text.encode()
    return struct.pack("<B", len(data)) + data


class _Fields:
    """Reads a packet from front to back. Later versions may add bytes that are left unread."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self._at = 0

    def take(self, layout: str) -> tuple[Any, ...]:
        values = struct.unpack_from(f"<{layout}", self._data, self._at)
        self._at += struct.calcsize(f"<{layout}")
        return values

    def byte(self) -> int:
        return int(self.take("B")[0])

    def text(self) -> str:
        return str(self.take(f"{self.byte()}s")[0], "utf-8", "replace")


def _unpack_description(fields: _Fields) -> Description:
    version = fields.byte()
    if version != VERSION:
        return Description(name="", boot_id=0, time_us=0, signals=(), version=version)
    boot_id, time_us = fields.take("IQ")
    name = fields.text()
    signals = tuple(_unpack_signal(fields) for _ in range(fields.byte()))
    _check_signals(signals)
    return Description(name, boot_id, time_us, signals)


def _unpack_signal(fields: _Fields) -> Signal:
    kind, bits, scale, rate_hz = fields.take("BBdH")
    rates_hz = fields.take(f"{fields.byte()}H")
    unit = fields.text()
    channels = tuple(fields.text() for _ in range(fields.byte()))
    return Signal(kind, channels, unit, scale, bits, rates_hz, rate_hz)
