"""The Bluetooth SIG's Pulse Oximeter service."""

from dataclasses import dataclass
from enum import IntFlag

from firmware_protocol.ble.fields import Reader, sig_uuid, unsigned

SERVICE_UUID = sig_uuid(0x1822)
SPOT_CHECK_UUID = sig_uuid(0x2A5E)
CONTINUOUS_UUID = sig_uuid(0x2A5F)
FEATURES_UUID = sig_uuid(0x2A60)

_NOT_A_NUMBER = 0x07FF
_NO_VALUES = range(0x07FE, 0x0803)
# The sizes of the unused fields that come before the status, by flag bit.
_LEADING_BYTES = {CONTINUOUS_UUID: (4, 4), SPOT_CHECK_UUID: (7,)}


class Feature(IntFlag):
    STATUS = 1 << 0
    SENSOR_STATUS = 1 << 1
    AMPLITUDE = 1 << 6


class Status(IntFlag):
    ONGOING = 1 << 5
    EARLY_ESTIMATE = 1 << 6
    VALIDATED = 1 << 7
    QUALIFIED = 1 << 8
    STORED = 1 << 9
    DEMONSTRATION = 1 << 10
    TEST = 1 << 11
    CALIBRATING = 1 << 12
    UNAVAILABLE = 1 << 13
    QUESTIONABLE = 1 << 14
    INVALID = 1 << 15


class Sensor(IntFlag):
    DISPLAY_UPDATE = 1 << 0
    EQUIPMENT_FAULT = 1 << 1
    IRREGULAR_PROCESSING = 1 << 2
    INADEQUATE_SIGNAL = 1 << 3
    POOR_SIGNAL = 1 << 4
    LOW_PERFUSION = 1 << 5
    ERRATIC_SIGNAL = 1 << 6
    NO_PULSATION = 1 << 7
    QUESTIONABLE_PULSE = 1 << 8
    ANALYSING = 1 << 9
    INTERFERENCE = 1 << 10
    NOT_WORN = 1 << 11
    UNKNOWN_SENSOR = 1 << 12
    SENSOR_DISPLACED = 1 << 13
    SENSOR_FAULT = 1 << 14
    SENSOR_UNPLUGGED = 1 << 15


@dataclass(frozen=True, slots=True)
class Measurement:
    spo2_percent: float | None
    pulse_bpm: float | None
    amplitude_percent: float | None = None
    status: int = 0
    """Bits of `Status`."""
    sensor: int = 0
    """Bits of `Sensor`."""


def encode_sfloat(value: float | None) -> bytes:
    """To a hundredth, where the mantissa has room."""
    if value is not None:
        for exponent in range(-2, 8):
            mantissa = round(value / 10.0**exponent)
            if abs(mantissa) < _NO_VALUES.start:
                return unsigned((exponent & 0xF) << 12 | mantissa & 0xFFF, 2)
    return unsigned(_NOT_A_NUMBER, 2)


def decode_sfloat(word: int) -> float | None:
    """None for not-a-number, the infinities and the reserved words."""
    if word in _NO_VALUES:
        return None
    exponent, mantissa = (word >> 12 ^ 8) - 8, (word & 0xFFF ^ 0x800) - 0x800
    return float(f"{mantissa}e{exponent}")


def encode(measurement: Measurement, channel: str) -> bytes:
    """`channel` is `CONTINUOUS_UUID` or `SPOT_CHECK_UUID`."""
    flags = 0
    body = encode_sfloat(measurement.spo2_percent) + encode_sfloat(measurement.pulse_bpm)
    if measurement.status:
        flags |= 1
        body += unsigned(measurement.status, 2)
    if measurement.sensor:
        flags |= 2
        body += unsigned(measurement.sensor, 3)
    if measurement.amplitude_percent is not None:
        flags |= 4
        body += encode_sfloat(measurement.amplitude_percent)
    return bytes([flags << len(_LEADING_BYTES[channel])]) + body


def decode(data: bytes, channel: str) -> Measurement:
    reader = Reader(data)
    flags = reader.unsigned(1)
    spo2_percent, pulse_bpm = map(decode_sfloat, reader.several(2, 2))
    for size in _LEADING_BYTES[channel]:
        reader.take(size * (flags & 1))
        flags >>= 1
    status = reader.unsigned(2) if flags & 1 else 0
    sensor = reader.unsigned(3) if flags & 2 else 0
    amplitude_percent = decode_sfloat(reader.unsigned(2)) if flags & 4 else None
    return Measurement(spo2_percent, pulse_bpm, amplitude_percent, status, sensor)


def encode_features(features: Feature) -> bytes:
    """Each kind of status is declared with all its bits."""
    status = unsigned(sum(Status), 2) if Feature.STATUS in features else b""
    sensor = unsigned(sum(Sensor), 3) if Feature.SENSOR_STATUS in features else b""
    return unsigned(features, 2) + status + sensor


def decode_features(data: bytes) -> Feature:
    return Feature(Reader(data).unsigned(2) & sum(Feature))
