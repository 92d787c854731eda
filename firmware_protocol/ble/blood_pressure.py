"""The Bluetooth SIG's Blood Pressure service, and the clock that stamps its readings."""

import struct
from datetime import datetime
from enum import IntFlag
from typing import NamedTuple

from firmware_protocol.ble.fields import Reader, sig_uuid, unsigned
from firmware_protocol.ble.oximeter import decode_sfloat, encode_sfloat

SERVICE_UUID = sig_uuid(0x1810)
MEASUREMENT_UUID = sig_uuid(0x2A35)
CLOCK_SERVICE_UUID = sig_uuid(0x1805)
CLOCK_UUID = sig_uuid(0x2A2B)
MMHG_PER_KPA = 7.50062

_KPA, _STAMP, _PULSE, _USER, _STATUS = (1 << bit for bit in range(5))
_TIME = struct.Struct("<H5B")
_YEARS = range(2000, 2200)
_PULSES_BPM = 20, 300


class Status(IntFlag):
    MOVEMENT = 1 << 0
    LOOSE_CUFF = 1 << 1
    IRREGULAR_PULSE = 1 << 2
    PULSE_HIGH = 1 << 3
    PULSE_LOW = 1 << 4
    WRONG_POSITION = 1 << 5


class Measurement(NamedTuple):
    pressures_mmhg: tuple[float | None, ...]
    """Systolic, diastolic and mean."""
    is_stamped: bool = False
    stamp: datetime | None = None
    """None also if the cuff's clock was not set."""
    pulse_bpm: float | None = None
    user: int | None = None
    status: int = 0


def encode_clock(time: datetime) -> bytes:
    return _TIME.pack(*time.timetuple()[:6]) + bytes([time.isoweekday(), 0, 0])


def decode_time(data: bytes) -> datetime | None:
    year, month, day, hour, minute, second = _TIME.unpack(Reader(data).take(_TIME.size))
    try:
        return datetime(year, month, day, hour, minute, second) if year in _YEARS else None
    except ValueError:
        return None


def encode(measurement: Measurement) -> bytes:
    flags, body = _PULSE | _STATUS, b"".join(map(encode_sfloat, measurement.pressures_mmhg))
    if measurement.stamp:
        flags, body = flags | _STAMP, body + encode_clock(measurement.stamp)[: _TIME.size]
    body += encode_sfloat(measurement.pulse_bpm) + unsigned(measurement.status, 2)
    return bytes([flags]) + body


def decode(data: bytes) -> Measurement:
    """A Beurer BM85 sends its pulse and status big-endian, and a user that it does not flag."""
    reader = Reader(data)
    flags = reader.unsigned(1)
    unit_mmhg = MMHG_PER_KPA if flags & _KPA else 1
    values = map(decode_sfloat, reader.several(3, 2))
    pressures = tuple(round(value * unit_mmhg, 1) if value else None for value in values)
    stamp = decode_time(reader.take(_TIME.size)) if flags & _STAMP else None
    pulse = reader.take(2) if flags & _PULSE else bytes(2)
    pulse_bpm = _pulse_bpm(pulse) or _pulse_bpm(pulse[::-1])
    is_beurer = flags & (_USER | _STATUS) == _STATUS and reader.left == 3
    user = reader.unsigned(1) if flags & _USER or is_beurer else None
    status = reader.take(2) if flags & _STATUS else b""
    bits = int.from_bytes(status, "big" if is_beurer else "little")
    return Measurement(pressures, bool(flags & _STAMP), stamp, pulse_bpm, user, bits)


def _pulse_bpm(field: bytes) -> float | None:
    value = decode_sfloat(int.from_bytes(field, "little"))
    return value if value and _PULSES_BPM[0] <= value <= _PULSES_BPM[1] else None
