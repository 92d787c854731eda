"""Movesense's GATT SensorData Protocol."""

import struct
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from firmware_protocol.ble.fields import MalformedError, Reader, unsigned

SERVICE_UUID = "34802252-7185-4d5d-b431-630e7050e8f0"
COMMAND_UUID = "34800001-7185-4d5d-b431-630e7050e8f0"
DATA_UUID = "34800002-7185-4d5d-b431-630e7050e8f0"

PATHS = {"ecg": "/Meas/ECG", "accel": "/Meas/Acc"}
ECG_INFO_PATH = "/Meas/ECG/Info"
BATTERY_PATH = "/System/Energy/Level"
REBOOT = b"\x05"
ECG_RATES_HZ = (125, 128, 200, 250, 256, 500, 512)
ACCEL_RATES_HZ = (13, 26, 52, 104, 208, 416, 833, 1666)
ECG_SAMPLES = 16
ECG_COUNT_MV = 1000 / 20 / 2**17
GRAVITY = 9.80665

_HEADER_BYTES = 2
_ECG_FORMS = {4 * ECG_SAMPLES: ("<i4", ECG_COUNT_MV), 2 * ECG_SAMPLES: ("<i2", 0.001)}


class Code(IntEnum):
    SUBSCRIBE = 1
    UNSUBSCRIBE = 2
    GET = 4
    SYSTEM_MODE = 7


class Kind(IntEnum):
    REPLY = 1
    DATA = 2
    REMAINDER = 3


@dataclass(frozen=True, slots=True)
class Packet:
    """A command or a notification."""

    lead: int
    """A command's `Code`, or a notification's `Kind`."""
    reference: int
    payload: bytes = b""


@dataclass(frozen=True, slots=True)
class Reply:
    status: int
    """As in HTTP."""
    data: bytes = b""


@dataclass(frozen=True, slots=True, eq=False)
class Samples:
    time_ms: int
    """It wraps at 32 bits."""
    values: NDArray[np.float64]
    """Shape (samples, channels), in mV or g."""


@dataclass(frozen=True, slots=True)
class EcgInfo:
    rates_hz: tuple[int, ...]
    samples: int
    low_pass_hz: tuple[int, ...]
    high_pass_hz: tuple[float, ...]


def encode(packet: Packet) -> bytes:
    return bytes([packet.lead, packet.reference]) + packet.payload


def decode(data: bytes) -> Packet:
    reader = Reader(data)
    return Packet(reader.unsigned(1), reader.unsigned(1), reader.rest())


def fragments(notification: bytes, max_bytes: int) -> list[bytes]:
    """Data that does not fit goes on in one remainder. What still does not fit is lost."""
    first, rest = notification[:max_bytes], notification[max_bytes:]
    if not rest or first[0] != Kind.DATA:
        return [first]
    return [first, encode(Packet(Kind.REMAINDER, first[1], rest[: max_bytes - _HEADER_BYTES]))]


def encode_path(path: str) -> bytes:
    return path.encode() + b"\0"


def decode_path(payload: bytes) -> str:
    return payload.partition(b"\0")[0].decode(errors="replace")


def encode_reply(reply: Reply) -> bytes:
    return unsigned(reply.status, 2) + reply.data


def decode_reply(payload: bytes) -> Reply:
    reader = Reader(payload)
    return Reply(reader.unsigned(2), reader.rest())


def encode_samples(signal: str, samples: Samples) -> bytes:
    if signal == "ecg":
        body = np.rint(samples.values / ECG_COUNT_MV).astype("<i4").tobytes()
    else:
        body = (samples.values * GRAVITY).astype("<f4").tobytes()
    return unsigned(samples.time_ms % 2**32, 4) + body


def decode_samples(signal: str, payload: bytes) -> Samples:
    """The length tells 32-bit ECG counts from 16-bit microvolts."""
    reader = Reader(payload)
    time_ms, body = reader.unsigned(4), reader.rest()
    if signal == "ecg" and len(body) in _ECG_FORMS:
        form, scale = _ECG_FORMS[len(body)]
        return Samples(time_ms, np.frombuffer(body, form).reshape(-1, 1) * np.float64(scale))
    if signal == "accel" and body and len(body) % 12 == 0:
        values = np.frombuffer(body, "<f4").reshape(-1, 3)
        if np.isfinite(values).all():
            return Samples(time_ms, values.astype(np.float64) / GRAVITY)
    raise MalformedError(f"these {len(payload)} bytes are not samples of {signal}")


class Joiner:
    """Reads one subscription's samples, whether or not they come in two parts."""

    def __init__(self, signal: str) -> None:
        self._signal = signal
        self._first: bytes | None = None

    @property
    def waiting(self) -> bool:
        """Whether it holds a first part."""
        return self._first is not None

    def feed(self, packet: Packet) -> Samples | None:
        first, self._first = self._first, None
        if packet.lead == Kind.REMAINDER:
            # Two parts of one size mean that the end was cut off, whatever they add up to.
            if first is None or len(packet.payload) >= len(first):
                raise MalformedError("a remainder does not complete a packet")
            return decode_samples(self._signal, first + packet.payload)
        try:
            return decode_samples(self._signal, packet.payload)
        except MalformedError:
            self._first = packet.payload
            return None


def encode_ecg_info(info: EcgInfo) -> bytes:
    rates, lows, highs = info.rates_hz, info.low_pass_hz, info.high_pass_hz
    form = f"<B{len(rates)}HHB{len(lows)}HB{len(highs)}f"
    return struct.pack(form, len(rates), *rates, info.samples, len(lows), *lows, len(highs), *highs)


def decode_ecg_info(data: bytes) -> EcgInfo:
    reader = Reader(data)
    rates_hz = reader.several(reader.unsigned(1), 2)
    samples = reader.unsigned(2)
    low_pass_hz = reader.several(reader.unsigned(1), 2)
    high_pass_hz = tuple(reader.float32() for _ in range(reader.unsigned(1)))
    return EcgInfo(rates_hz, samples, low_pass_hz, high_pass_hz)
