"""The Bluetooth SIG's Heart Rate service."""

from dataclasses import dataclass

from firmware_protocol.ble.fields import MalformedError, Reader, sig_uuid, unsigned

SERVICE_UUID = sig_uuid(0x180D)
MEASUREMENT_UUID = sig_uuid(0x2A37)
TICKS_PER_S = 1024

_WIDE, _CONTACT, _SENSES_CONTACT, _ENERGY, _INTERVALS = 1, 2, 4, 8, 16


@dataclass(frozen=True, slots=True)
class Measurement:
    rate_bpm: int
    contact: bool | None = None
    """None if the sensor cannot tell."""
    energy_kj: int | None = None
    intervals_ticks: tuple[int, ...] = ()


def encode(measurement: Measurement) -> bytes:
    wide = measurement.rate_bpm > 255
    flags, body = _WIDE * wide, unsigned(measurement.rate_bpm, 1 + wide)
    if measurement.contact is not None:
        flags |= _SENSES_CONTACT | _CONTACT * measurement.contact
    if measurement.energy_kj is not None:
        flags |= _ENERGY
        body += unsigned(measurement.energy_kj, 2)
    for ticks in measurement.intervals_ticks:
        flags |= _INTERVALS
        body += unsigned(ticks, 2)
    return bytes([flags]) + body


def decode(data: bytes) -> Measurement:
    reader = Reader(data)
    flags = reader.unsigned(1)
    rate_bpm = reader.unsigned(2 if flags & _WIDE else 1)
    contact = bool(flags & _CONTACT) if flags & _SENSES_CONTACT else None
    energy_kj = reader.unsigned(2) if flags & _ENERGY else None
    intervals = reader.several(reader.left // 2, 2) if flags & _INTERVALS else ()
    if intervals and reader.left:
        raise MalformedError("an interval is cut in half")
    return Measurement(rate_bpm, contact, energy_kj, intervals)
