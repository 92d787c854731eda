"""Nonin's WristOx2 3150 and 3230. Fields are big-endian, and byte 0 is the packet's length."""

import struct
from enum import IntFlag
from typing import NamedTuple

from firmware_protocol.ble.fields import MalformedError

SERVICE_UUID = "46a970e0-0d5f-11e2-8b5e-0002a5d5c51b"
OXIMETRY_UUID = "0aad7ea0-0d60-11e2-8e3c-0002a5d5c51b"
WAVE_UUID = "ec0a883a-4d24-11e7-b114-b2f933d5fe66"
STATUS_UUID = "ec0a9302-4d24-11e7-b114-b2f933d5fe66"

RATE_HZ = 75
WAVE_SAMPLES = 25
COUNTER_MODULUS = 1 << 16
ERRORS = {1: "sensor_unplugged", 5: "sensor_fault", 6: "equipment_fault"}

_NO_SPO2, _NO_PULSE = 127, 511
_OXIMETRY = struct.Struct(">BBBHHBH")
_WAVE = struct.Struct(f">B{WAVE_SAMPLES}HH")
_STATUS = struct.Struct(">BBBBBH")
WAVE_BYTES = _WAVE.size


class Flag(IntFlag):
    WEAK = 1 << 1
    GOOD = 1 << 2
    SEARCHING = 1 << 3
    IN_PLACE = 1 << 4


class Oximetry(NamedTuple):
    flags: int
    battery_v: float
    amplitude_percent: float
    second: int
    spo2_percent: int | None
    pulse_bpm: int | None


def encode_oximetry(reading: Oximetry) -> bytes:
    flags, battery_v, amplitude, second, spo2, pulse = reading
    fields = flags, round(battery_v * 10), round(amplitude * 100), second % COUNTER_MODULUS
    return _OXIMETRY.pack(_OXIMETRY.size, *fields, spo2 or _NO_SPO2, pulse or _NO_PULSE)


def decode_oximetry(data: bytes) -> Oximetry:
    flags, battery, amplitude, second, spo2, pulse = _unpack(_OXIMETRY, data)
    values = None if spo2 == _NO_SPO2 else spo2, None if pulse == _NO_PULSE else pulse
    return Oximetry(flags, battery / 10, amplitude / 100, second, *values)


def encode_wave(counter: int, counts: list[int]) -> bytes:
    return _WAVE.pack(_WAVE.size, *counts, counter % COUNTER_MODULUS)


def decode_wave(data: bytes) -> tuple[int, list[int]]:
    """The packet's number, and its samples."""
    *counts, counter = _unpack(_WAVE, data)
    return counter, counts


def encode_status(error: int, battery_percent: int) -> bytes:
    return _STATUS.pack(_STATUS.size, 1, error, 30, battery_percent, 0)


def decode_status(data: bytes) -> tuple[int, int]:
    """The error's code, and the battery's percentage."""
    _, error, _, battery_percent, _ = _unpack(_STATUS, data)
    return error, battery_percent


def _unpack(layout: struct.Struct, data: bytes) -> tuple[int, ...]:
    """Later firmware may add fields at the end."""
    if len(data) < layout.size or not layout.size <= data[0] <= len(data):
        raise MalformedError("the packet's length is wrong")
    return layout.unpack_from(data)[1:]
