"""The ProtoCentral HealthyPi, models 4 and 5."""

from enum import IntEnum
from typing import NamedTuple

from firmware_protocol.healthypi.frames import Decoder, encode

__all__ = ["Decoder", "encode"]

BAUD = 115_200
FACTORS = (256, 64, 1)
"""What model 5's firmwares multiply the ECG's counts by: Zephyr from 1, Zephyr 0, and Arduino."""
BATCH = 8

START, STOP = b"\xaa\x55\x10\x00\x00", b"\xaa\x55\x11\x00\x00"
"""For model 5's Arduino firmware 2. The others send without being asked."""


class Form(IntEnum):
    """What a frame holds."""

    MODEL_4 = 4
    MODEL_5 = 5
    ARDUINO_1 = 6
    ECG_BATCH = 7
    """Zephyr 1 sends only this and the next. Their rows have `BATCH` samples after the form."""
    RED_BATCH = 8


class Ecg(NamedTuple):
    rate_hz: int
    bits: int
    counts_per_mv: float
    """Worked out from the firmware's gain and reference, not measured."""
    delay: int = 0
    """Samples by which it trails the PPG."""


ECGS = {
    Form.MODEL_4: Ecg(125, 14, 40.6, 80),  # It passes a filter of 161 taps.
    Form.MODEL_5: Ecg(128, 18, 10_486),
    Form.ARDUINO_1: Ecg(125, 18, 10_486),
    Form.ECG_BATCH: Ecg(128, 18, 10_486),
}


class Column(IntEnum):
    FORM = 0
    ECG = 1
    RED = 2
    INFRARED = 3
    LEAD_OFF = 4
    BREATHING = 5
    CENTIDEGREES = 6
    SPO2 = 7
    HEART_RATE = 8
    BREATHING_RATE = 9
